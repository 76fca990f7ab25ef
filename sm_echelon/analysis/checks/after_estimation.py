"""Checks that the reported coefficients reproduce the fit, and that beta is well normalised."""

from collections.abc import Callable, Sequence

import numpy as np

from sm_echelon.analysis.checks.roots import seasonal_notes, stability_notes
from sm_echelon.analysis.fitted import FittedSystem
from sm_echelon.cointegration.normalisation import STRONG, Vector, change_scales
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.data.sample import Sample
from sm_echelon.dynamics.coefficients import SystemEstimates
from sm_echelon.relations.directions import relation_names
from sm_echelon.relations.options import CLEAR_WEIGHT, weak_block_notes, weak_note
from sm_echelon.selection.row_doubts import tiny_weight_notes, unbounded_notes


def final_checks(fit: FittedSystem, reached: float, reported: float | None = None) -> list[Note]:
    """Check the likelihood of a finished fit, and return the notes on its roots and weights."""
    require_same_likelihood(fit, reached, reported)

    return [
        *unbounded_notes(fit.sample, fit.estimates.sigma),
        *stability_notes(fit),
        *seasonal_notes(fit),
        *tiny_weight_notes(fit.sample, fit.estimates.presample),
    ]


def require_same_likelihood(
    fit: FittedSystem, reached: float, reported: float | None = None
) -> None:
    """Refuse coefficients that do not give the likelihood that the estimation reached."""
    reported = fit.system.filtered.llf if reported is None else reported
    if not abs(reported - reached) <= 1e-3 + 1e-6 * fit.nobs:
        raise ValueError(
            f"The coefficients give a log-likelihood of {reported:.3f}, but the estimation reached "
            f"{reached:.3f}, so they are not reported. Rounding can do this if beta is normalised "
            "on a series that the relations do not need, or if the levels are huge beside their "
            "changes. Pass normalize_on, or subtract a constant from the series."
        )


def weak_normalisation_notes(
    sample: Sample,
    estimates: SystemEstimates,
    vectors: Sequence[Vector],
    joint_cov: Callable[[], Array],
) -> list[Note]:
    """Return a note if an unrestricted beta is normalised on a block that may be singular."""
    coefs = estimates.coefficients
    unit_rows = [vector.unit_row for vector in vectors]

    def beta_cov() -> Array:
        return estimates.free.covariance_of(coefs.positions().beta.ravel(), joint_cov())

    return weak_block_notes(coefs.beta, beta_cov, unit_rows, sample)


def weak_vector_notes(
    sample: Sample, estimates: SystemEstimates, joint_cov: Callable[[], Array]
) -> list[Note]:
    """Return a note on each restricted vector normalised on a coefficient that may be zero.

    The test uses the t ratio of the vector's largest standardised entry. That is also the t ratio
    that the fixed entry would have if the vector were normalised on the largest one.
    """
    coefs = estimates.coefficients
    names = sample.endog.names
    notes = []
    cov = None
    weights = np.abs(coefs.beta[: len(names)]).T * change_scales(sample.endog.values)
    places = coefs.positions().beta[: len(names)].T
    for column, label in enumerate(relation_names(len(weights))):
        is_free = estimates.free.derivatives(places[column]).any(axis=1)
        fixed = np.where(is_free, 0.0, weights[column])
        strongest = int(weights[column].argmax())
        if not 0 < fixed.max() < STRONG * weights[column, strongest]:
            continue
        cov = joint_cov() if cov is None else cov
        variance = estimates.free.covariance_of(places[column, [strongest]], cov)[0, 0]
        ratio = abs(coefs.beta[strongest, column]) / np.sqrt(variance)
        if ratio <= CLEAR_WEIGHT:
            remedy = f"normalising it on {names[strongest]}"
            notes.append(weak_note(label, names[int(fixed.argmax())], ratio, remedy))
    return notes
