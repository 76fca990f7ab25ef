"""Runs of the optimiser from several starts, each stopped as soon as it cannot win."""

import contextlib
from dataclasses import replace
from typing import Protocol

import numpy as np

from sm_echelon.core.linalg import Array
from sm_echelon.dynamics.coefficients import Coefficients
from sm_echelon.varma.estimation.optimiser import JOINED, Optimum, Rival

Start = tuple[Coefficients, Array | None]

SHORT_RUN = 60
# A run that needs more steps than this has met a flat likelihood, which may have other maxima.
_QUICK_RUN = 15


class Runnable(Protocol):
    """What a race needs of `VARMAProblem`."""

    mask: Coefficients

    @property
    def has_ma_terms(self) -> bool: ...

    def own_start(self, with_ma: bool) -> Coefficients: ...

    def run(
        self, start: Start, maxiter: int, tolerance: float, rival: Rival | None, refit: bool
    ) -> Optimum: ...


def is_doubtful(run: Optimum) -> bool:
    """Return whether the likelihood may have other maxima."""
    return run.iterations > _QUICK_RUN or run.point.ma_radius > 0.98 or not run.converged


def agree(first: Optimum, second: Optimum) -> bool:
    """Return whether two runs found the same maximum, with no MA root near the unit circle."""
    same = abs(first.point.value - second.point.value) < JOINED
    return same and (first.converged or second.converged) and first.point.ma_radius <= 0.98


class Race:
    """The runs on one problem, of at most ``steps`` steps each. Starts are in standard units.

    A deviance above ``bound`` is of no use to the caller, so a run that cannot reach it is stopped.
    """

    def __init__(
        self, problem: Runnable, steps: int, tolerance: float, bound: float = np.inf
    ) -> None:
        self._problem = problem
        self._steps = steps
        self._tolerance = tolerance
        self._bound = bound
        self.runs: list[Optimum] = []

    @property
    def best(self) -> Optimum:
        """The run with the highest likelihood; among equal ones, the first that converged."""
        best, *others = [run for run in self.runs if not run.outrun] or self.runs
        for run in others:
            if run.point.value < best.point.value + (
                1e-4 if run.converged > best.converged else -1e-4
            ):
                best = run
        return best

    def enter(self, start: Start, refit: bool = False, races: bool = True) -> Optimum:
        """Run from one more start; unless it ``races``, for all its steps."""
        rival = (
            Rival(self.best.point.value, self.best.converged, self._bound)
            if self.runs
            else Rival(bound=self._bound)
        )
        self.runs.append(
            self._problem.run(start, self._steps, self._tolerance, rival if races else None, refit)
        )
        return self.runs[-1]

    def enter_own(self, with_ma: bool, races: bool = True) -> Optimum:
        """Run from the least-squares estimate or, without MA terms, from an autoregression."""
        return self.enter((self._problem.own_start(with_ma), None), races=races)

    def search(self, thorough: bool = True) -> None:
        """Run from least squares, and from further starts for as long as the runs leave doubt.

        A ``thorough`` search also doubts two runs that agree, if both were slow.
        """
        first = self.enter_own(with_ma=True)
        joined = first.outrun and agree(first, self.best)
        if self._problem.has_ma_terms and is_doubtful(self.best if joined else first):
            second = self.enter_own(with_ma=False)
            # A run that joins another stops a third short of its end.
            steps = min(run.iterations * (1.5 if run.outrun else 1) for run in (first, second))
            if not agree(first, second) or (thorough and steps > _QUICK_RUN):
                self.enter_further()

    def enter_further(self) -> None:
        """Run from three more starts, as far as they are admissible.

        They are the autoregression with a negative and with a positive MA root added to every
        series, and the best run so far with its MA terms halved.
        """
        plain = self._problem.own_start(with_ma=False)
        free = self._problem.mask.ma
        best = self.best.point.coefs
        factor = np.zeros_like(plain.ma)
        factor[0] = np.eye(len(plain.a0)) * free[0]
        starts = [replace(plain, ma=plain.ma + root * factor) for root in (-0.8, 0.6)]
        for start in [*starts, replace(best, ma=np.where(free, 0.5, 1.0) * best.ma)]:
            with contextlib.suppress(np.linalg.LinAlgError):
                self.enter((start, None), refit=True)

    def finish(self, maxiter: int) -> Optimum:
        """Return the best run, continued if need be until it has taken that many steps."""
        best = self.best
        if not best.converged and self._steps < maxiter:
            start = (best.point.coefs, best.point.process.sigma)
            spent = best.iterations
            rest = self._problem.run(start, maxiter - spent, self._tolerance, None, False)
            self.runs = [replace(rest, iterations=spent + rest.iterations)]
        return self.best
