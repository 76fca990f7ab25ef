"""Fit a settled specification to a dataset: as it is, against free relations, or pruned."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from sm_echelon.analysis import design
from sm_echelon.base.hypothesis import HypothesisTest, chi_squared_test
from sm_echelon.core.notes import Note
from sm_echelon.data.sample import Dataset
from sm_echelon.dynamics.coefficients import SystemEstimates
from sm_echelon.dynamics.process import forgets
from sm_echelon.varma.estimation.problem import Estimation, Fit, Start
from sm_echelon.varma.estimation.pruning import weakest_coefficients
from sm_echelon.varma.estimation.structure import NotFreeError
from sm_echelon.varma.specification import (
    VARMASpecification,
    sample_of,
    structure_of,
    with_free_long_run,
)
from sm_echelon.varma.start_params import read_start


def estimation_of(data: Dataset, spec: VARMASpecification, method: str) -> Estimation:
    """The numerical problem of a settled specification."""
    sample = sample_of(data, spec.terms, spec.coint_rank is not None)
    return Estimation(sample, structure_of(data, spec, sample), method)


def start_of(fit: Fit) -> Start:
    return fit.estimates.coefficients, fit.estimates.sigma


def estimate_as_asked(
    data: Dataset, spec: VARMASpecification, method: str, maxiter: int, start_params: Any
) -> tuple[Fit, str]:
    """The fit and its method. ``"auto"`` is the plain maximum if that is clear of the circle."""
    if method != "auto":
        return estimate(data, spec, method, maxiter, start_params), method
    plain = estimate(data, spec, "mle", maxiter, start_params, leave_circle=True)
    if is_clear(plain, len(data)):
        return plain, "mle"
    try:
        starts = (start_of(plain),)
        return estimate(data, spec, "penalized", maxiter, start_params, starts), "penalized"
    except ValueError:
        if not spec.fixed:
            raise
        return estimate(
            data, spec, "mle", maxiter, start_params
        ), "mle"  # roots fixed on the circle


def is_clear(fit: Fit, nobs: int) -> bool:
    """Whether a plain maximum converged with its MA roots off the unit circle."""
    return forgets(fit.ma_radius, nobs) and (fit.estimates.converged or fit.ma_radius == 0)


def estimate(
    data: Dataset,
    spec: VARMASpecification,
    method: str,
    maxiter: int,
    start_params: Any = None,
    starts: tuple[Start, ...] = (),
    leave_circle: bool = False,
) -> Fit:
    """Estimates from the user's starting values or from ours, and from any further starts."""
    estimation = estimation_of(data, spec, method)
    try:
        if method == "ls":
            return estimation.least_squares()
        if start_params is None:
            return estimation.maximum_likelihood(maxiter, starts, leave_circle=leave_circle)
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
    data: Dataset, spec: VARMASpecification, method: str, maxiter: int, fit: Fit, automatic: bool
) -> tuple[Fit, HypothesisTest]:
    """Test the relations against the same model with alpha and beta free, fitted alike.

    If the method was ``automatic`` and the free maximum is on the circle, the test penalises both.
    """
    free_spec = with_free_long_run(data, spec)
    free = estimate(
        data, free_spec, method, maxiter, starts=(start_of(fit),), leave_circle=automatic
    )
    if automatic and method == "mle" and not is_clear(free, len(data)):
        penalised = estimate(data, spec, "penalized", maxiter, starts=(start_of(fit),))
        return fit, with_relations_tested(data, spec, "penalized", maxiter, penalised, False)[1]
    if fit.doubtful or free.doubtful:  # the free fit may have found a better mode of the dynamics
        own = fit.estimates.coefficients
        borrowed = replace(free.estimates.coefficients, alpha=own.alpha, beta=own.beta)
        again = estimate(data, spec, method, maxiter, starts=(start_of(fit), (borrowed, None)))
        if again.objective > fit.objective + 1e-4 and (not automatic or is_clear(again, len(data))):
            fit = again
    notes = []
    if not free.estimates.converged:
        text = "The fit without the restrictions did not converge, so the LR test is unreliable."
        notes.append(Note(text, "convergence"))
    test = chi_squared_test(
        ratio_test_name(method),
        "the restrictions on alpha and beta hold",
        2 * (free.objective - fit.objective),
        len(free.estimates.cov) - len(fit.estimates.cov),
        notes=notes,
    )
    return fit, test


def ratio_test_name(method: str) -> str:
    """What to call twice the difference of two maxima of one kind."""
    return "Penalised likelihood-ratio test" if method == "penalized" else "Likelihood-ratio test"


def pruned(
    data: Dataset,
    spec: VARMASpecification,
    method: str,
    maxiter: int,
    estimates: SystemEstimates,
    penalty: float,
    report: Callable[[int], None],
) -> tuple[VARMASpecification, Fit, tuple[str, ...]]:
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
            report(1)
            promised = sum(ratios[position] for position in batch)
            allowed = min(promised + penalty / 2, penalty * len(batch)) if batch[1:] else penalty
            if 2 * (fit.objective - trial.objective) < allowed:
                break
            batch = batch[: len(batch) // 2]
        if batch:
            spec, fit = smaller, trial
            removed += list(names[batch])
        else:
            kept.append(next(iter(ratios)))
    return spec, fit, tuple(removed)
