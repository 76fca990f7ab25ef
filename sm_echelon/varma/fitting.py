"""Fit a settled specification to a dataset, and say what is doubtful about the outcome."""

from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.analysis import design
from sm_echelon.analysis.checks.reported import weak_normalisation_notes
from sm_echelon.base.hypothesis import HypothesisTest
from sm_echelon.core.notes import Note
from sm_echelon.data.dataset import Dataset, label_index
from sm_echelon.dynamics.coefficients import SystemEstimates
from sm_echelon.dynamics.process import radius
from sm_echelon.relations.directions import relation_names
from sm_echelon.relations.options import normalisation_notes
from sm_echelon.relations.rank_test import (
    RankTestResults,
    crowding_notes,
    effective_case,
    first_accepted,
    inexact_note,
    rank_table,
)
from sm_echelon.varma.estimation.each_rank import fit_each_rank
from sm_echelon.varma.estimation.problem import Estimation, Fit, Start
from sm_echelon.varma.estimation.pruning import weakest_coefficients
from sm_echelon.varma.estimation.structure import NotFreeError
from sm_echelon.varma.specification import (
    Specification,
    sample_of,
    structure_of,
    with_free_long_run,
)
from sm_echelon.varma.start_params import read_start

_CLEARLY_REJECTED = 1e-3
_MOST_STEPS_PER_RANK = 200


def estimation_of(data: Dataset, spec: Specification, method: str) -> Estimation:
    """The numerical problem of a settled specification."""
    sample = sample_of(data, spec.terms, spec.coint_rank is not None)
    return Estimation(sample, structure_of(data, spec, sample), exact=method == "exact")


def start_of(fit: Fit) -> Start:
    return fit.estimates.coefficients, fit.estimates.sigma


def estimate(
    data: Dataset,
    spec: Specification,
    method: str,
    maxiter: int,
    start_params: Any = None,
    starts: tuple[Start, ...] = (),
) -> Fit:
    """Estimates from the user's starting values or from ours, and from any further starts."""
    estimation = estimation_of(data, spec, method)
    try:
        if method == "ls":
            return estimation.least_squares()
        if start_params is None:
            return estimation.maximum_likelihood(maxiter, starts)
        first = estimation_of(data, spec, "ls").least_squares().estimates
        names = design.parameter_names(data, spec.terms, first.coefficients)
        start = read_start(start_params, first, list(names)), None
        return estimation.maximum_likelihood(maxiter, (start,), search=False)
    except NotFreeError as error:
        name = design.parameter_names(data, spec.terms, estimation.mask)[error.position]
        raise ValueError(
            f"fixed names {name!r}, which the normalisation or the relations already set. Fix only "
            "entries that appear in params, or use relations."
        ) from None


def with_relations_tested(
    data: Dataset, spec: Specification, method: str, maxiter: int, fit: Fit
) -> tuple[Fit, HypothesisTest]:
    """Test the relations against the same model with alpha and beta free."""
    free_spec = with_free_long_run(data, spec)
    free = estimate(data, free_spec, method, maxiter, starts=(start_of(fit),))
    if fit.doubtful or free.doubtful:  # the free fit may have found a better mode of the dynamics
        own = fit.estimates.coefficients
        borrowed = replace(free.estimates.coefficients, alpha=own.alpha, beta=own.beta)
        again = estimate(data, spec, method, maxiter, starts=(start_of(fit), (borrowed, None)))
        fit = again if again.llf > fit.llf + 1e-4 else fit
    notes = []
    if not free.estimates.converged:
        text = "The fit without the restrictions did not converge, so the LR test is unreliable."
        notes.append(Note(text, "convergence"))
    test = HypothesisTest._chi_squared(
        "Likelihood-ratio test",
        "the restrictions on alpha and beta hold",
        2 * (free.llf - fit.llf),
        len(free.estimates.cov) - len(fit.estimates.cov),
        _notes=tuple(notes),
    )
    return fit, test


def rank_test(data: Dataset, spec: Specification, level: float, maxiter: int) -> RankTestResults:
    """Likelihood-ratio tests of each rank that the indices allow."""
    assert spec.echelon is not None
    base, lowest = with_free_long_run(data, spec), len(spec.echelon.static_rows)
    estimations = [
        estimation_of(
            data,
            replace(
                base, coint_rank=rank, leads=base.leads[:rank] if rank <= len(base.leads) else ()
            ),
            "mle",
        )
        for rank in range(lowest, data.endog.width + 1)
    ]
    optima = fit_each_rank(estimations, min(maxiter, _MOST_STEPS_PER_RANK))
    ratios = np.maximum(-np.diff([optimum.point.value for optimum in optima]), 0.0)
    nobs = estimations[0].likelihood.nobs
    case, notes = effective_case(data, spec.terms)
    table = rank_table(ratios, nobs, case, lowest)
    rank = first_accepted(table["trace_pvalue"], level)
    chosen = estimations[rank - lowest].finished(optima[rank - lowest]).estimates.coefficients
    rows = label_index(design.beta_labels(data, spec.terms))
    notes += inexact_note(["exog"] if data["exog"].width else [])
    notes += crowding_notes(nobs, sum(spec.echelon.indices), case, len(ratios))
    if lowest:
        notes.append(
            Note(f"Each zero Kronecker index is a relation, so the rank is at least {lowest}.")
        )
    if spec.fixed:
        notes.append(
            Note(f"{len(base.fixed)} fixed short-run coefficients stay fixed; any others are free.")
        )
    # Too low a rank overdifferences, so trouble there is expected and a clear rejection stands.
    unclear = np.append(table["trace_pvalue"] > _CLEARLY_REJECTED, True)
    deciding = list(compress(optima, unclear))
    if not all(optimum.converged for optimum in deciding):
        notes.append(Note("A fit did not converge, so the rank test is unreliable.", "convergence"))
    if any(_on_the_circle(optimum.point.ma_radius, nobs) for optimum in optima[rank - lowest :]):
        text = (
            "At an accepted rank an MA root lies on the unit circle, where the limit distributions "
            "of the rank test do not hold. Compare with johansen_test."
        )
        notes.append(Note(text, "estimation"))
    facts = data.facts(spec.terms.description, spec.echelon.degree)
    facts |= {**spec.echelon.facts(data.endog.names), "P-values": "asymptotic"}
    beta = pd.DataFrame(chosen.beta, rows, relation_names(rank))
    title = "Cointegration rank tests in the echelon VARMA"
    return RankTestResults(table, level, case, nobs, None, beta, title, facts, tuple(notes))


def _on_the_circle(modulus: float, nobs: int) -> bool:
    """Whether the likelihood, which is flat across the circle, cannot tell a root from it."""
    return modulus > 1 - max(0.5 / nobs, 1e-3)


def fit_notes(data: Dataset, spec: Specification, method: str, fit: Fit) -> list[Note]:
    """Remarks and doubts about one fit."""
    coefs, notes = fit.estimates.coefficients, []
    if not fit.estimates.converged:
        text = (
            f"The likelihood did not converge in {fit.iterations} iterations. Raise maxiter, or "
            "lower the Kronecker indices."
        )
        notes.append(Note(text, "convergence"))
    largest = radius(-coefs.reduced(coefs.ma))
    if _on_the_circle(largest, len(data)):
        text = (
            f"An MA root lies on the unit circle (modulus {largest:.4f}), so standard errors are "
            "unreliable. The Kronecker indices may be too high, the rank too low, or the sample "
            "too short."
        )
        notes.append(Note(text, "estimation"))
    elif fit.repaired and method == "ls":
        text = (
            "The least-squares MA part was not invertible and was shrunk until it is. Prefer "
            "method='mle'."
        )
        notes.append(Note(text, "estimation"))
    if method == "ls" and coefs.ma.any():
        notes.append(Note("After least squares the portmanteau test rejects too often."))
    if fit.singular:
        text = (
            "The information matrix is singular, so some coefficients are not identified in this "
            "sample. Lower the Kronecker indices."
        )
        notes.append(Note(text, "estimation"))
    assert spec.echelon is not None
    if spec.echelon.static_rows and coefs.differenced:
        static = ", ".join(data.endog.names[row] for row in spec.echelon.static_rows)
        notes.append(Note(f"The first relations are the equations with index zero: {static}."))
    elif coefs.differenced:
        names = [str(label) for label in design.beta_labels(data, spec.terms)]
        notes += normalisation_notes(
            spec.relations, fit.vectors, names, data.endog.width, bool(spec.leads)
        )
        if not spec.relations:
            notes += weak_normalisation_notes(
                data, fit.estimates, fit.vectors, lambda: fit.estimates.cov
            )
    return notes


def pruned(
    data: Dataset,
    spec: Specification,
    method: str,
    maxiter: int,
    estimates: SystemEstimates,
    penalty: float,
) -> tuple[Specification, Fit, tuple[str, ...]]:
    """Remove coefficients in rounds, each confirmed by a refit. Also gives their names."""
    names = design.parameter_names(data, spec.terms, estimates.coefficients)
    start = estimates.coefficients, estimates.sigma
    fit = estimation_of(data, spec, method).maximum_likelihood(maxiter, (start,), search=False)
    removed: list[str] = []
    kept: list[int] = []
    while ratios := weakest_coefficients(fit.estimates, penalty, kept):
        batch = list(ratios)
        while batch:  # the quadratic approximation may promise too much: then try fewer
            smaller = replace(spec, fixed={**spec.fixed, **dict.fromkeys(names[batch], 0.0)})
            estimation = estimation_of(data, smaller, method)
            trial = estimation.maximum_likelihood(maxiter, (start_of(fit),), search=False)
            promised = sum(ratios[position] for position in batch)
            allowed = min(promised + penalty / 2, penalty * len(batch)) if batch[1:] else penalty
            if 2 * (fit.llf - trial.llf) < allowed:
                break
            batch = batch[: len(batch) // 2]
        if batch:
            spec, fit = smaller, trial
            removed += list(names[batch])
        else:
            kept.append(next(iter(ratios)))
    return spec, fit, tuple(removed)
