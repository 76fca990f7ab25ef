"""Fit the error-correction form at every rank, so that no rank falls short of a lower one."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sm_echelon.core.linalg import Array, column_norms, partial_out
from sm_echelon.dynamics.coefficients import Coefficients
from sm_echelon.varma.estimation.optimiser import Optimum
from sm_echelon.varma.estimation.problem import Start, VARMAProblem

_TOLERANCE = 1e-7


def fit_each_rank(
    problems: list[VARMAProblem], maxiter: int, report: Callable[[int], None]
) -> list[Optimum]:
    """The optimum of each estimation, given in order of rising rank.

    Each is fitted alone, then from the rank above and from the rank below; ``report`` counts those.
    """
    optima = []
    for problem in problems:
        optima.append(problem.maximise(maxiter, tolerance=_TOLERANCE))
        report(1)

    def retry(target: int, source: int) -> None:
        report(1)
        problem, own = problems[target], optima[target].point
        borrowed = replace(own, coefs=_at_rank(optima[source].point.coefs, own.coefs.beta))
        start: Start = (problem.in_user_units(borrowed)[0], None)
        if source < target:  # an exact copy of the nested optimum, which may lie on the circle
            start = (start[0], problem.in_user_units(optima[source].point)[1])
        try:
            again = problem.maximise(maxiter, (start,), search=False, tolerance=_TOLERANCE)
        except np.linalg.LinAlgError:
            return
        if again.point.value < own.value - 1e-6:
            optima[target] = again

    for higher in range(len(optima) - 1, 0, -1):
        retry(higher - 1, higher)
    for higher in range(1, len(optima)):
        retry(higher, higher - 1)
    return optima


def _at_rank(coefs: Coefficients, own_beta: Array) -> Coefficients:
    """The nearest model with one relation more or less, guided by that rank's own beta."""
    size = len(coefs.a0)
    if own_beta.shape[1] < coefs.beta.shape[1]:
        weights = np.linalg.lstsq(own_beta[:size], coefs.beta[:size], rcond=None)[0]
        return replace(coefs, alpha=coefs.alpha @ weights.T, beta=own_beta)
    unit = own_beta[:size] / column_norms(own_beta[:size])
    new = np.argmax(np.linalg.norm(partial_out(unit, coefs.beta[:size]), axis=0))
    beta = np.hstack([coefs.beta, own_beta[:, [new]]])
    return replace(coefs, alpha=np.hstack([coefs.alpha, np.zeros((size, 1))]), beta=beta)
