"""Checks that a reported system is the estimated one, and that its normalisation can be read."""

from collections.abc import Callable, Sequence

import numpy as np

from sm_echelon.analysis.checks.roots import seasonal_notes, stability_notes
from sm_echelon.analysis.fitted import FittedSystem
from sm_echelon.cointegration.normalisation import (
    STRONG,
    Vector,
    change_scales,
    lead_ratio,
    strong_rows,
)
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.data.sample import Sample
from sm_echelon.dynamics.coefficients import SystemEstimates
from sm_echelon.relations.directions import relation_names

# Asymptotic errors of beta are too small in short samples, so the bar is above the usual 2.
_CLEAR_LEAD = 3.0


def final_checks(fit: FittedSystem, reached: float) -> list[Note]:
    """What every fit ends with: a check of its likelihood, and the notes on its roots."""
    require_same_likelihood(fit, reached)
    return [*stability_notes(fit), *seasonal_notes(fit)]


def require_same_likelihood(fit: FittedSystem, reached: float) -> None:
    """Refuse coefficients that do not give the likelihood that the estimation reached."""
    reported = fit.system.filtered.llf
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
    """For a beta without restrictions: a note if its identity block may as well be singular."""
    coefs, unit_rows, names = (
        estimates.coefficients,
        [v.unit_row for v in vectors],
        sample.endog.names,
    )
    if not 0 < len(unit_rows) < len(names):
        return []
    strong = strong_rows(coefs.beta, change_scales(sample.endog.values), unit_rows)
    if set(strong) == set(unit_rows):
        return []
    cov = estimates.free.covariance_of(coefs.positions().beta.ravel(), joint_cov())
    ratio = lead_ratio(coefs.beta, cov, strong)
    if ratio > _CLEAR_LEAD:
        return []
    weak, better = ", ".join(names[row] for row in unit_rows), [names[row] for row in strong]
    return [_weak_note("beta", weak, ratio, f"normalize_on={better}")]


def weak_vector_notes(
    sample: Sample, estimates: SystemEstimates, joint_cov: Callable[[], Array]
) -> list[Note]:
    """For a restricted beta: a note on each vector whose fixed entries may as well be zero.

    Normalised on its strongest series, their weight would have that entry's t ratio.
    """
    coefs, names, notes, cov = estimates.coefficients, sample.endog.names, [], None
    weights = np.abs(coefs.beta[: len(names)]).T * change_scales(sample.endog.values)
    places = coefs.positions().beta[: len(names)].T
    for column, label in enumerate(relation_names(len(weights))):
        is_free = estimates.free.derivatives(places[column]).any(axis=1)
        fixed, strongest = np.where(is_free, 0.0, weights[column]), int(weights[column].argmax())
        if not 0 < fixed.max() < STRONG * weights[column, strongest]:
            continue
        cov = joint_cov() if cov is None else cov
        variance = estimates.free.covariance_of(places[column, [strongest]], cov)[0, 0]
        ratio = abs(coefs.beta[strongest, column]) / np.sqrt(variance)
        if ratio <= _CLEAR_LEAD:
            remedy = f"normalising it on {names[strongest]}"
            notes.append(_weak_note(label, names[int(fixed.argmax())], ratio, remedy))
    return notes


def _weak_note(subject: str, series: str, ratio: float, remedy: str) -> Note:
    return Note(
        f"{subject} is normalised on {series}, whose weight may be zero (t ratio {ratio:.2f}), so "
        "its entries can be huge and their standard errors mislead. The fit and the forecasts are "
        f"not affected. Consider {remedy}."
    )
