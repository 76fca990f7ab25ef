"""Kronecker indices from canonical-correlation tests (Akaike 1976; Tsay 1989)."""

import numpy as np
from scipy import special

from sm_echelon.core.linalg import Array, lagged, partial_out
from sm_echelon.core.rows import weighted
from sm_echelon.varma.estimation.units import VARMAArrays
from sm_echelon.varma.indices.row_regressions import RowChoice, of_one_round


def canonical_correlation_indices(
    arrays: VARMAArrays, past_lags: int, max_index: int, level: float
) -> RowChoice:
    """Add future values until one's forecast is a linear combination of the earlier forecasts.

    The horizon at which that happens is the Kronecker index of the series. The criteria are the
    p-values of the tests that the smallest canonical correlation is zero.
    """
    size = arrays.size
    indices = np.full(size, -1)
    pvalues = np.full((size, max_index + 1), np.nan)
    independent: list[int] = []
    for horizon in range(max_index + 1):
        past, future = _blocks(arrays, past_lags, horizon)
        for row in np.flatnonzero(indices < 0):
            column = horizon * size + int(row)
            pvalues[row, horizon] = _zero_correlation_pvalue(
                past, future[:, [*independent, column]], horizon
            )
            if pvalues[row, horizon] > level or horizon == max_index:
                indices[row] = horizon
            else:
                independent.append(column)
        if indices.min() >= 0:
            break
    rounds = [of_one_round(pvalues, range(size), [tried]) for tried in range(horizon + 1)]
    return RowChoice(indices, pvalues, rounds)


def _blocks(arrays: VARMAArrays, past_lags: int, horizon: int) -> tuple[Array, Array]:
    """Return an orthonormal basis of the past, and the future, with regressors partialled out."""
    first = past_lags + horizon
    regressors = lagged(arrays.regressors, range(horizon + 1), first)
    series = lagged(arrays.y, [*range(horizon, -1, -1), *range(horizon + 1, first + 1)], first)
    # A row holds the errors of all periods up to the horizon, so their variances are averaged.
    weights = (
        None
        if arrays.weights is None
        else 1 / lagged(1 / arrays.weights[:, None], range(horizon + 1), first).mean(axis=1)
    )
    both = partial_out(weighted(series, weights), weighted(regressors, weights))
    width = arrays.size * (horizon + 1)
    return np.linalg.qr(both[:, width:])[0], both[:, :width]


def _zero_correlation_pvalue(past: Array, future: Array, horizon: int) -> float:
    nobs, n_past = past.shape
    n_future = future.shape[1]
    if n_future > n_past:
        return 1.0
    future = np.linalg.qr(future)[0]
    left, correlations, right = np.linalg.svd(past.T @ future, full_matrices=False)
    x = past @ left[:, -1]
    y = future @ right[-1]
    # Under the null the future variate is a moving average, which inflates the variance.
    inflation = 1 + 2 * sum((x[j:] @ x[:-j]) * (y[j:] @ y[:-j]) for j in range(1, horizon + 1))
    unexplained = 1 - correlations[-1] ** 2 / max(inflation, 1e-3)
    if unexplained <= 0:
        return 0.0
    statistic = -(nobs - 1 - (n_past + n_future - 1) / 2) * np.log(unexplained)
    return float(special.chdtrc(n_past - n_future + 1, statistic))
