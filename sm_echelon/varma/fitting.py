"""Fit a VARMA whose indices and rank are chosen: as it is, against free relations, or pruned."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sm_echelon.analysis.names import parameter_names
from sm_echelon.base.hypothesis import HypothesisTest, chi_squared_test
from sm_echelon.core.notes import Note
from sm_echelon.data.annotations import Data
from sm_echelon.data.sample import Sample
from sm_echelon.dynamics.coefficients import SystemEstimates
from sm_echelon.dynamics.process import forgets
from sm_echelon.relations.options import NormalisationError
from sm_echelon.varma.estimation.multistart import Start
from sm_echelon.varma.estimation.optimiser import NotInvertibleError
from sm_echelon.varma.estimation.problem import VARMAFit, VARMAProblem
from sm_echelon.varma.estimation.pruning import weakest_coefficients
from sm_echelon.varma.estimation.structure import NotFreeError
from sm_echelon.varma.specification import (
    VARMASpecification,
    arrays_of,
    structure_of,
    with_free_long_run,
)
from sm_echelon.varma.start_params import read_start


def problem_of(sample: Sample, spec: VARMASpecification, method: str) -> VARMAProblem:
    """Return the numerical problem of a specification whose indices and rank are chosen."""
    arrays = arrays_of(sample, spec.coint_rank is not None)
    return VARMAProblem(arrays, structure_of(sample, spec, arrays), method)


def start_of(fit: VARMAFit) -> Start:
    return fit.estimates.coefficients, fit.estimates.sigma


def estimate_as_asked(
    sample: Sample, spec: VARMASpecification, method: str, maxiter: int, start_params: Data | None
) -> tuple[VARMAFit, str]:
    """Return the fit, and the method that gave it.

    ``"auto"`` keeps the maximum of the likelihood if its MA roots lie well inside the unit circle,
    and otherwise adds the penalty.
    """
    if method != "auto":
        return estimate(sample, spec, method, maxiter, start_params), method
    plain = estimate(sample, spec, "mle", maxiter, start_params, leave_circle=True)
    if is_clear(plain, len(sample)):
        return plain, "mle"
    try:
        starts = (start_of(plain),)
        return estimate(sample, spec, "penalized", maxiter, start_params, starts), "penalized"
    except (NotInvertibleError, np.linalg.LinAlgError):
        if not spec.fixed:
            raise
    # The fixed coefficients hold an MA root on the unit circle, where the penalty is infinite.
    return estimate(sample, spec, "mle", maxiter, start_params), "mle"


def is_clear(fit: VARMAFit, nobs: int) -> bool:
    """Return whether an unpenalised fit converged with its MA roots off the unit circle."""
    return forgets(fit.ma_radius, nobs) and (fit.estimates.converged or fit.ma_radius == 0)


def estimate(
    sample: Sample,
    spec: VARMASpecification,
    method: str,
    maxiter: int,
    start_params: Data | None = None,
    starts: tuple[Start, ...] = (),
    leave_circle: bool = False,
) -> VARMAFit:
    """Estimates from the user's starting values or from ours, and from any further starts."""
    problem = problem_of(sample, spec, method)
    try:
        if method == "ls":
            return problem.least_squares()
        if start_params is None:
            return problem.maximum_likelihood(maxiter, starts, leave_circle=leave_circle)
        first = problem_of(sample, spec, "ls").least_squares().estimates
        names = parameter_names(sample, first.coefficients)
        start = read_start(start_params, first, list(names)), None
        return problem.maximum_likelihood(maxiter, (start,), search=False)
    except NotFreeError as error:
        name = parameter_names(sample, problem.mask)[error.position]
        raise NormalisationError(
            f"fixed names {name!r}, which the normalisation or the relations already set. Fix only "
            "entries that appear in params, or use relations."
        ) from None


def with_relations_tested(
    sample: Sample,
    spec: VARMASpecification,
    method: str,
    maxiter: int,
    fit: VARMAFit,
    automatic: bool,
) -> tuple[VARMAFit, HypothesisTest]:
    """Test the relations against the same model with alpha and beta free, fitted alike.

    If the method was ``automatic`` and the free maximum is on the circle, the test penalises both.
    """
    free_spec = with_free_long_run(sample, spec)
    free = estimate(
        sample, free_spec, method, maxiter, starts=(start_of(fit),), leave_circle=automatic
    )
    if automatic and method == "mle" and not is_clear(free, len(sample)):
        penalised = estimate(sample, spec, "penalized", maxiter, starts=(start_of(fit),))
        return fit, with_relations_tested(sample, spec, "penalized", maxiter, penalised, False)[1]
    if fit.doubtful or free.doubtful:  # the free fit may have found a better mode of the dynamics
        own = fit.estimates.coefficients
        borrowed = replace(free.estimates.coefficients, alpha=own.alpha, beta=own.beta)
        again = estimate(sample, spec, method, maxiter, starts=(start_of(fit), (borrowed, None)))
        if again.objective > fit.objective + 1e-4 and (
            not automatic or is_clear(again, len(sample))
        ):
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
    sample: Sample,
    spec: VARMASpecification,
    method: str,
    maxiter: int,
    estimates: SystemEstimates,
    penalty: float,
    report: Callable[[int], None],
) -> tuple[VARMASpecification, VARMAFit, tuple[str, ...]]:
    """Remove coefficients in rounds, each confirmed by a refit. Also gives their names."""
    names = parameter_names(sample, estimates.coefficients)
    start = estimates.coefficients, estimates.sigma
    fit = problem_of(sample, spec, method).maximum_likelihood(maxiter, (start,), search=False)
    removed: list[str] = []
    kept: list[int] = []
    while ratios := weakest_coefficients(fit.estimates, penalty, kept):
        batch = list(ratios)
        while batch:  # the quadratic approximation may promise too much: then try fewer
            smaller = replace(spec, fixed={**spec.fixed, **dict.fromkeys(names[batch], 0.0)})
            problem = problem_of(sample, smaller, method)
            trial = problem.maximum_likelihood(maxiter, (start_of(fit),), search=False)
            report(1)
            promised = sum(ratios[position] for position in batch)
            allowed = min(promised + penalty / 2, penalty * len(batch)) if batch[1:] else penalty
            if 2 * (fit.objective - trial.objective) < allowed:
                break
            batch = batch[: len(batch) // 2]
        if batch:
            spec = smaller
            fit = trial
            removed += list(names[batch])
        else:
            kept.append(next(iter(ratios)))
    return spec, fit, tuple(removed)
