"""Statistics for autocorrelation, non-normality and ARCH (Luetkepohl 2005, 4.4, 4.5, 16.5)."""

import numpy as np

from sm_echelon.core.linalg import Array, lagged, least_squares, r_factor, solve_upper
from sm_echelon.core.rows import complete_windows


def _standardised(residuals: Array) -> Array:
    """Centred residuals with identity covariance, by a Cholesky factor."""
    centred = residuals - residuals.mean(axis=0)
    lower = np.linalg.cholesky(centred.T @ centred / len(centred))
    return solve_upper(lower.T, centred.T, transpose=True).T


def portmanteau(residuals: Array, nlags: int, adjusted: bool) -> float:
    """The Box-Pierce statistic or, adjusted, Hosking's."""
    white = _standardised(residuals)
    nobs = len(residuals)
    lags = np.arange(1, nlags + 1)
    squares = np.array([np.sum((white[lag:].T @ white[:-lag]) ** 2) for lag in lags])
    return float(np.sum(squares / (nobs - lags * adjusted)))


def jarque_bera(residuals: Array) -> float:
    """The sum of the components' skewness and kurtosis statistics."""
    white = _standardised(residuals)
    skewness = np.mean(white**3, axis=0)
    excess = np.mean(white**4, axis=0) - 3
    return float(len(white) * (skewness @ skewness / 6 + excess @ excess / 24))


def arch_lm(residuals: Array, nlags: int) -> float:
    """The LM statistic from a regression of all squares and products on their own lags.

    Rows whose own residuals or lagged ones are missing are left out.
    """
    complete = np.isfinite(residuals).all(axis=1)
    white = np.full_like(residuals, np.nan)
    white[complete] = _standardised(residuals[complete])
    rows, columns = np.tril_indices(white.shape[1])
    products = white[:, rows] * white[:, columns]
    kept = complete_windows(np.isnan(residuals), nlags)
    response = products[nlags:][kept]
    design = lagged(products, range(1, nlags + 1), nlags)[kept]
    response = response - response.mean(axis=0)
    design = design - design.mean(axis=0)
    explained = design @ least_squares(design, response)
    shares = solve_upper(r_factor(response), explained.T, transpose=True)
    return float(len(response) * np.sum(shares**2))


def _of_observed_cells(values: Array) -> tuple[Array, Array]:
    """Return columns of mean 0 and variance 1 with zeros for NaN, and ones where they are seen."""
    seen = np.isfinite(values)
    values = values[:, seen.sum(axis=0) > 2]
    seen = seen[:, seen.sum(axis=0) > 2]
    return np.nan_to_num(
        (values - np.nanmean(values, axis=0)) / np.nanstd(values, axis=0)
    ), seen * 1.0


def pairwise_portmanteau(white: Array, nlags: int, adjusted: bool = True) -> tuple[float, int]:
    """For uncorrelated columns with gaps: the sum of squared autocorrelations, and their number.

    Each is scaled by the number of pairs behind it, and one that no pair shows is left out.
    """
    values, seen = _of_observed_cells(white)
    sums, pairs = (
        np.array([x[lag:].T @ x[:-lag] for lag in range(1, nlags + 1)]) for x in (values, seen)
    )
    if not adjusted:
        sums = sums * np.sqrt(1 - np.arange(1, nlags + 1) / len(white))[:, None, None]
    return float(np.sum(sums[pairs > 0] ** 2 / pairs[pairs > 0])), int(np.count_nonzero(pairs))


def jarque_bera_with_gaps(white: Array) -> float:
    """Return `jarque_bera` of uncorrelated columns, each over its observed cells."""
    values, seen = _of_observed_cells(white)
    counts = seen.sum(axis=0)
    skewness = np.sum(values**3, axis=0) / counts
    excess = np.sum(values**4, axis=0) / counts - 3
    return float(counts @ (skewness**2 / 6 + excess**2 / 24))


def arch_with_gaps(white: Array, nlags: int) -> tuple[float, int]:
    """Return `pairwise_portmanteau` of the squares and products, which `arch_lm` tends to."""
    rows, columns = np.tril_indices(white.shape[1])
    return pairwise_portmanteau(white[:, rows] * white[:, columns], nlags)
