"""The roots of a fitted system, and the long run that they imply."""

import numpy as np
import pandas as pd

from sm_echelon.analysis.fitted import FittedSystem
from sm_echelon.cointegration.normalisation import identity_normalised, leading_rows
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.rows import unweighted
from sm_echelon.dynamics.process import eigenvalues, free_radius
from sm_echelon.dynamics.system import from_flat

# An eigenvalue this close to zero is a structural zero, whose root lies at infinity.
_ZERO_EIGENVALUE = 1e-7


def inverse_roots(coefs: Array, most: int) -> Array:
    """Return at most ``most`` non-zero inverse roots of a lag polynomial, largest first."""
    values = eigenvalues(coefs)[:most]
    return values[np.abs(values) > _ZERO_EIGENVALUE]


def roots_table(ar: Array, ma: Array) -> pd.DataFrame:
    """The inverse roots of both polynomials, with their moduli."""
    values = np.concatenate([ar, ma])
    names = [f"{kind}.{i + 1}" for kind, n in (("AR", len(ar)), ("MA", len(ma))) for i in range(n)]
    imaginary = np.where(np.abs(values.imag) > 1e-7, values.imag, 0.0)
    return pd.DataFrame(
        {"real": values.real, "imaginary": imaginary, "modulus": np.abs(values)}, names
    )


def _trend_basis(fit: FittedSystem) -> tuple[Array, list[int]]:
    """Return the loadings of the common trends, and the series on which they are normalised."""
    scales = np.sqrt(np.diag(fit.estimates.sigma))[:, None]
    impact = fit.long_run_impact / scales * scales.T
    basis = np.linalg.svd(impact)[0][:, : fit.size - fit.rank]
    rows = leading_rows(basis, np.ones(fit.size), 1e-3)
    return identity_normalised(basis * scales, rows), rows


def common_trends(fit: FittedSystem) -> pd.DataFrame:
    """Return the cumulated permanent shocks to K - r of the series."""
    rows = _trend_basis(fit)[1]
    shocks = (
        unweighted(fit.system.completed.comparable_errors, fit.weights)
        @ fit.long_run_impact[rows].T
    )
    return fit.dated(shocks.cumsum(axis=0), fit.labels[rows])


def trend_loadings(fit: FittedSystem) -> pd.DataFrame:
    """The weight of each common trend in each series."""
    loadings, rows = _trend_basis(fit)
    return fit.by_equation(loadings, fit.labels[rows])


def _free_radius(fit: FittedSystem) -> float:
    """Return the largest modulus of an AR eigenvalue, apart from the imposed unit roots."""
    return free_radius(fit.process.ar, fit.size - fit.rank)


def seasonal_notes(fit: FittedSystem) -> list[Note]:
    """Suggest seasonal dummies if there are none and a large root has a seasonal frequency."""
    if fit.sample.terms.seasons:
        return []
    per_year = fit.sample.timeline.per_year or 4
    values = eigenvalues(fit.process.ar)
    turns = np.abs(np.angle(values[np.abs(values) > 0.95])) * per_year / (2 * np.pi)
    if not np.any((turns > 0.5) & (np.abs(turns - turns.round()) < 0.03)):
        return []
    return [
        Note("An AR root lies near a seasonal frequency.", advice=f"Consider seasons={per_year}.")
    ]


def stability_notes(fit: FittedSystem) -> list[Note]:
    """Return a warning note if an unimposed inverse AR root is on or outside the unit circle."""
    largest = _free_radius(fit)
    if largest < 1 - 1e-3:
        return []
    place = "outside" if largest > 1 + 1e-3 else "on"
    way_out = (
        "Lower coint_rank, or difference a series that is I(2)."
        if fit.coefficients.differenced
        else "If the series are integrated, pass coint_rank."
    )
    text = (
        f"An inverse AR root that the model does not impose lies {place} the unit circle "
        f"(modulus {largest:.4f}), so tests and forecasts are unreliable."
    )
    return [Note(text, "unit root", way_out)]


def long_run_doubts(fit: FittedSystem) -> list[Note]:
    """Return a warning note if an unimposed near-unit root makes long-run effects unreliable."""
    if _free_radius(fit) < 1 - 5 / fit.estimation_nobs:
        return []
    text = (
        "The long-run effects are unreliable: an AR root that the model does not impose lies "
        "near or beyond the unit circle."
    )
    return [Note(text, "unit root", "Fit the error-correction form with a lower coint_rank.")]


def explosive_draw_doubts(fit: FittedSystem, draws: Array, tail: float) -> list[Note]:
    """Return a warning note if enough bootstrap refits are explosive to distort a band.

    An explosive refit has no long run, and the formula for its long-run effects changes sign.
    """
    stack = from_flat(fit.coefficients, draws)[0]
    radii = [free_radius(ar, fit.size - fit.rank) for ar in stack.reduced(stack.levels())]
    count = int(np.sum(np.array(radii) > 1))
    if count <= tail * len(draws) / 2:
        return []
    text = (
        f"{count} of {len(draws)} refits are explosive, so they have no long run, and these bands "
        "are unreliable."
    )
    return [Note(text, "estimation", "Read the bands at a finite horizon, or lower coint_rank.")]
