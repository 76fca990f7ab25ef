"""The notes and warnings of a fitted VARMA."""

import numpy as np

from sm_echelon.analysis.checks.after_estimation import weak_normalisation_notes, weak_vector_notes
from sm_echelon.core.notes import Note
from sm_echelon.data.sample import Sample
from sm_echelon.dynamics.process import radius
from sm_echelon.relations.options import is_identified, normalisation_notes
from sm_echelon.varma.estimation.problem import VARMAFit
from sm_echelon.varma.specification import VARMASpecification

PENALISED_INSTEAD = Note(
    "Plain maximum likelihood did not converge with its MA roots inside the unit circle, so this "
    "is the penalised estimate. Its MA roots are biased inward.",
    advice=(
        "Compare its likelihood and criteria only with those of other fits with method='penalized'."
    ),
)


def on_the_circle(modulus: float, nobs: int) -> bool:
    """Return whether an MA root is indistinguishable from a unit root in this sample."""
    return modulus > 1 - max(0.5 / nobs, 1e-3)


def fit_notes(sample: Sample, spec: VARMASpecification, method: str, fit: VARMAFit) -> list[Note]:
    """Return the notes on one fit's convergence, MA roots and identification."""
    coefs = fit.estimates.coefficients
    notes = []
    if not fit.estimates.converged:
        text = f"The likelihood did not converge in {fit.iterations} iterations."
        notes.append(Note(text, "convergence", "Raise maxiter, or lower the Kronecker indices."))
    largest = radius(-coefs.reduced(coefs.ma))
    if on_the_circle(largest, len(sample)):
        text = (
            f"An MA root lies on the unit circle (modulus {largest:.4f}), so standard errors are "
            "unreliable."
        )
        detail = "The Kronecker indices may be too high, the rank too low, or the sample too short."
        notes.append(Note(text, "estimation", "method='penalized' keeps the roots inside.", detail))
    elif fit.repaired and method == "ls":
        text = "The least-squares MA part was not invertible and was shrunk until it is."
        notes.append(Note(text, "estimation", "Prefer method='mle'."))
    if method == "ls" and coefs.ma.any():
        notes.append(Note("After least squares the portmanteau test rejects too often."))
    if fit.singular:
        text = (
            "The information matrix is singular, so some coefficients are not identified in this "
            "sample."
        )
        notes.append(Note(text, "estimation", "Lower the Kronecker indices."))
    assert spec.echelon is not None
    if spec.echelon.static_rows and coefs.differenced:
        static = ", ".join(sample.endog.names[row] for row in spec.echelon.static_rows)
        notes.append(Note(f"The first relations are the equations with index zero: {static}."))
    elif coefs.differenced:
        names = sample.beta_names
        notes += normalisation_notes(
            spec.relations, fit.vectors, names, sample.endog.width, bool(spec.unit_rows)
        )
        notes += _fixed_loading_notes(spec, fit)
        if spec.relations:
            notes += weak_vector_notes(sample, fit.estimates, lambda: fit.estimates.cov)
        else:
            notes += weak_normalisation_notes(
                sample, fit.estimates, fit.vectors, lambda: fit.estimates.cov
            )
    return notes


def _fixed_loading_notes(spec: VARMASpecification, fit: VARMAFit) -> list[Note]:
    coefs = fit.estimates.coefficients
    size, rank = coefs.beta.shape
    loadings = coefs.positions().alpha
    is_fixed = ~np.isin(loadings, fit.estimates.free.positions)
    whole_rows = np.array_equal(is_fixed.any(axis=1), is_fixed.all(axis=1))
    if rank == 0 or whole_rows or (spec.relations and is_identified(spec.relations, rank, size)):
        return []
    text = (
        "Entries of alpha are fixed in this normalisation of beta, so its zeros are restrictions "
        "too. Another normalisation would give another model."
    )
    return [Note(text)]
