"""Estimates carried over to an extended or another sample."""

from dataclasses import replace

import numpy as np

from sm_echelon.analysis.fitted import FittedSystem
from sm_echelon.core.notes import Note
from sm_echelon.core.rows import geometric_mean
from sm_echelon.data.placing import is_mostly_new
from sm_echelon.data.sample import Sample
from sm_echelon.data.weights import Weights
from sm_echelon.dynamics.coefficients import SystemEstimates
from sm_echelon.dynamics.process import forgets, radius
from sm_echelon.dynamics.volatility import DOMINANT, typical_level
from sm_echelon.report.doubts import warn_about


def carried_over(
    fit: FittedSystem, notes: tuple[Note, ...], sample: Sample
) -> tuple[Sample, SystemEstimates, tuple[Note, ...]]:
    """Return the sample, estimates and notes with which a fit is applied to a new sample.

    Any missing weights are filled in, and new problems are issued as warnings.
    """
    sample.require_rows(fit.estimates.presample + fit.process.order, "filtering")
    sample = _with_all_weights(fit, sample)
    new_notes = (*sample.notes, *_memory_notes(fit), *_new_crisis_notes(fit, sample))
    warn_about(new_notes)
    if not fit.estimates.from_another_sample:
        text = "The parameters, standard errors and likelihood-ratio tests come from the sample"
        notes += (Note(f"{text} {fit.sample.timeline.span()}."),)
    notes += tuple(note for note in new_notes if note not in notes)
    estimates = replace(
        fit.estimates,
        estimation_nobs=fit.estimation_nobs,
        held_out=is_mostly_new(sample),
        invariant=fit.invariant_estimates,
    )
    return sample, estimates, notes


def _with_all_weights(fit: FittedSystem, sample: Sample) -> Sample:
    """Fill in each missing weight from the volatility forecast made in the row before."""
    own = fit.sample.weights
    weights = sample.weights
    home = sample.home and sample.home.weights
    if own is None or weights is None or not isinstance(home, Weights):
        return sample
    first = fit.estimates.presample
    unknown = np.isnan(weights.values)
    level = own.level or typical_level(*fit.system.squared_errors)
    equal = np.ptp(home.values) == 0
    unit = home.values[0] if equal else geometric_mean(home.values[first:])
    steady = fit.system.steady_scale
    if equal and not weights.automatic:
        steady = 1.0
    weights = replace(
        weights, values=np.where(unknown, unit, weights.values), level=level, steady=steady
    )
    sample = sample.changed(weights=weights)
    if not unknown.any():
        return sample
    values = weights.values
    if not equal:
        scales = FittedSystem(sample, fit.estimates).system.volatility.scales
        values = np.where(unknown, unit / np.append(np.full(first, scales[0]), scales[:-1]), values)
    sample = sample.changed(weights=replace(weights, values=values, guessed=unknown))
    text = "New rows get their weights from the volatility of the rows before them."
    if steady is not None:
        text = "New rows get one weight, that of the sample's mean variance."
    if weights.automatic:
        return sample.with_notes([] if equal else [Note(text)])
    return sample.with_notes([Note(text, "value", "To give your own, pass weights.")])


def _new_crisis_notes(fit: FittedSystem, sample: Sample) -> list[Note]:
    """Return a doubt if a weighted model that holds its variance constant meets a crisis."""
    if sample.weights is None or sample.home is None:
        return []
    system = FittedSystem(sample, fit.estimates).system
    if system.weights is not None and system.steady_scale is None:
        return []  # the volatility filter follows it
    rows = np.arange(system.presample, len(sample))
    is_new = ~np.isin(sample.origin + rows, sample.home.origin + np.arange(len(sample.home)))
    surprises = system.surprises * is_new
    if surprises.max() <= DOMINANT:
        return []
    text = (
        f"The errors of {sample.event_at(int(rows[surprises.argmax()])).label} are "
        f"{np.sqrt(surprises.max()):,.0f} standard deviations, but the fit found a constant "
        "variance, so forecast intervals may be far too narrow."
    )
    return [Note(text, "dominant rows", "Pass refit=True.")]


def _memory_notes(fit: FittedSystem) -> list[Note]:
    largest = radius(-fit.process.ma)
    if forgets(largest, fit.estimation_nobs):
        return []
    text = (
        f"An inverse MA root has modulus {largest:.4f}, so the filter does not forget, and errors "
        "in the parameters pile up over new rows."
    )
    return [Note(text, "estimation", "Pass refit=True, or fit with method='penalized'.")]
