"""Fit the error-correction form at every rank, so that no rank falls short of a lower one."""

import contextlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sm_echelon.core.linalg import Array, column_norms, partial_out
from sm_echelon.dynamics.coefficients import Coefficients
from sm_echelon.varma.estimation.multistart import SHORT_RUN, Race, agree
from sm_echelon.varma.estimation.optimiser import Optimum
from sm_echelon.varma.estimation.problem import VARMAProblem

_TOLERANCE = 1e-6


def fit_each_rank(
    problems: list[VARMAProblem], maxiter: int, report: Callable[[int], None]
) -> list[Optimum]:
    """Return the optimum of each problem. They come in order of rising rank, and share their units.

    Going down, each rank starts from the one above and from least squares, and from more starts
    only if those two disagree. Going up, a maximum that the rank above did not give is passed on.
    ``report`` counts the ranks in both directions.
    """
    races = [Race(problem, min(maxiter, SHORT_RUN), _TOLERANCE) for problem in problems]
    races[-1].search(thorough=False)
    optima = [races[-1].finish(maxiter)]
    is_new: list[bool] = []
    for problem, race in zip(problems[-2::-1], races[-2::-1], strict=True):
        report(1)
        own = problem.own_start(with_ma=True)
        borrowed = None
        with contextlib.suppress(np.linalg.LinAlgError):
            borrowed = race.enter((_at_rank(optima[0].point.coefs, own.beta), None))
        alone = race.enter((own, None))
        if problem.has_ma_terms and not (borrowed and agree(borrowed, alone)):
            race.enter_own(with_ma=False)
            race.enter_further()
        optima.insert(0, race.finish(maxiter))
        is_new.insert(0, not (borrowed and agree(borrowed, optima[0])))
    for rank, race in enumerate(races[1:], start=1):
        report(1)
        below = optima[rank - 1].point
        before = optima[rank]
        if is_new[rank - 1] or below.value < before.point.value:
            with contextlib.suppress(np.linalg.LinAlgError):  # an exact copy of the nested optimum
                race.enter((_at_rank(below.coefs, before.point.coefs.beta), below.process.sigma))
            optima[rank] = race.finish(maxiter)
            is_new[rank : rank + 1] = [
                any(is_new[rank : rank + 1]) or not agree(before, optima[rank])
            ]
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
