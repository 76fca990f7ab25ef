"""Estimates carried over to an extended or another sample."""

from dataclasses import replace

from sm_echelon.analysis.fitted import FittedSystem
from sm_echelon.core.notes import Note
from sm_echelon.data.placing import is_mostly_new
from sm_echelon.data.sample import Sample
from sm_echelon.dynamics.coefficients import SystemEstimates
from sm_echelon.dynamics.process import forgets, radius
from sm_echelon.report.doubts import warn_about


def carried_over(
    fit: FittedSystem, notes: tuple[Note, ...], sample: Sample
) -> tuple[SystemEstimates, tuple[Note, ...]]:
    """The estimates as they stand on the new data, and their notes. New doubts are warned of."""
    sample.require_rows(fit.estimates.presample + fit.process.order, "filtering")
    new_notes = (*sample.notes, *_memory_notes(fit))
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
    return estimates, notes


def _memory_notes(fit: FittedSystem) -> list[Note]:
    largest = radius(-fit.process.ma)
    if forgets(largest, fit.estimation_nobs):
        return []
    text = (
        f"An inverse MA root has modulus {largest:.4f}, so the filter does not forget, and errors "
        "in the parameters pile up over new rows. Pass refit=True, or fit with method='penalized'."
    )
    return [Note(text, "estimation")]
