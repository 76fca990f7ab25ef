"""Kronecker indices by penalised likelihood: climb from given vectors to a local best."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np

from sm_echelon.dynamics.process import eigenvalues
from sm_echelon.varma.estimation.echelon import Echelon
from sm_echelon.varma.estimation.long_var import LongVar
from sm_echelon.varma.estimation.multistart import Race, is_doubtful
from sm_echelon.varma.estimation.problem import VARMAProblem
from sm_echelon.varma.estimation.structure import MOST_PARAMETERS, Structure
from sm_echelon.varma.indices.row_regressions import RowRegressions

Indices = tuple[int, ...]

_STEPS = 25
_TOLERANCE = 0.05
# A second start is tried if the first ends within this much of the bound.
_SECOND_START = 10.0
# An MA root within this many 1 / T of the circle cannot be told from one on it.
_NEAR_CIRCLE = 12
# More neighbours than this are first screened by least squares.
_MOST_NEIGHBOURS = 8


@dataclass(frozen=True)
class IndexCandidate:
    """-2 log L without its constant, and what ``"auto"`` adds to it besides the penalty."""

    deviance: float
    n_coefficients: int
    surcharge: float


class IndexSearch:
    """Fits candidates in levels, all given the first ``rows.max_index`` rows.

    Without ``auto`` the criterion is the plain penalised likelihood in the given variable order.
    With it, a vector refers to the variables sorted by falling index, and three things are added:
    a short-sample factor on the penalty, as in AICc; a charge for each MA root near the circle and
    for slow convergence, the marks of a needless state that gains more likelihood than its
    coefficients explain; and a small charge on A0, to choose among permutations that are one model.
    """

    def __init__(
        self,
        long_var: LongVar,
        rows: RowRegressions,
        auto: bool,
        report: Callable[[int], None] | None,
    ) -> None:
        self._report = report
        self._long_var = long_var
        self._rows = rows
        self._auto = auto
        self.candidates: dict[Indices, IndexCandidate] = {}

    @property
    def form(self) -> Callable[[Indices], Echelon]:
        return Echelon.descending if self._auto else Echelon.as_given

    def _fit(self, indices: Indices, bound: float) -> IndexCandidate:
        """Fit a candidate, but only as far as its value might still fall below the bound."""
        echelon = self.form(indices)
        count = echelon.n_coefficients()
        if count > MOST_PARAMETERS:
            return IndexCandidate(np.inf, count, 0.0)
        arrays = self._long_var.arrays
        problem = VARMAProblem(
            arrays,
            Structure(echelon),
            "penalized" if self._auto else "mle",
            presample=self._rows.max_index,
            long_var=self._long_var,
        )
        race = Race(problem, _STEPS, _TOLERANCE, bound)
        try:
            first = race.enter_own(with_ma=True)
            behind = first.point.value - first.point.penalty - bound
            if problem.has_ma_terms and is_doubtful(first) and behind < _SECOND_START:
                # A near miss often crosses a plateau before it wins, so this run goes to its end.
                race.enter_own(with_ma=False, races=False)
        except np.linalg.LinAlgError:
            return IndexCandidate(np.inf, count, 0.0)
        optimum = race.best
        point = optimum.point
        nobs = len(arrays.y)
        near = np.abs(eigenvalues(-point.process.ma)) > max(1 - _NEAR_CIRCLE / nobs, 0.75)
        skew = np.log1p(point.coefs.a0[echelon.a0_mask()] ** 2).sum()
        surcharge = np.log(nobs) * (2 * near.sum() + (not optimum.converged)) + skew
        # The barrier steadies the fit. In the score it would hide real roots near the circle.
        return IndexCandidate(point.value - point.penalty, count, float(surcharge))

    def score(self, indices: Indices, penalty: float, to_beat: float = np.inf) -> float:
        """Return a candidate's criterion. With ``auto``, that of a clear loser is only rough."""
        count = self.form(indices).n_coefficients()
        if self._auto:
            nobs = len(self._long_var.arrays.y) - self._rows.max_index
            size = len(indices)
            penalty *= nobs / max(nobs - count / size - self._rows.n_regressors - size, 1)
        if indices not in self.candidates:
            self.candidates[indices] = self._fit(
                indices, to_beat - penalty * count if self._auto else np.inf
            )
            if self._report is not None:
                self._report(1)
        found = self.candidates[indices]
        return found.deviance + penalty * count + (found.surcharge if self._auto else 0.0)

    def climb(self, starts: Iterable[Indices], penalty: float) -> Indices:
        """Move from the best start to the best neighbour until none is better."""

        score = partial(self.score, penalty=penalty)
        best, *others = starts
        # All rivals of a round face the same bound, so that their order decides nothing.
        best = min([best, *others], key=partial(score, to_beat=score(best)))
        while True:
            rival = min(self._neighbours(best, penalty), key=partial(score, to_beat=score(best)))
            if not score(rival) < score(best):
                break
            best = rival
        if not np.isfinite(score(best)):
            raise np.linalg.LinAlgError("no candidate could be fitted")
        return best

    def _neighbours(self, indices: Indices, penalty: float) -> list[Indices]:
        """One index moved by one, or two swapped."""
        found = []
        for row, index in enumerate(indices):
            for moved in (index - 1, index + 1):
                if 0 <= moved <= self._rows.max_index:
                    found.append((*indices[:row], moved, *indices[row + 1 :]))
        for first, second in combinations(range(len(indices)), 2):
            if indices[first] != indices[second]:
                swapped = list(indices)
                swapped[first] = indices[second]
                swapped[second] = indices[first]
                found.append(tuple(swapped))
        if self._auto and len(found) > _MOST_NEIGHBOURS:
            found.sort(key=lambda vector: self._rough_score(vector, penalty))
            return found[:_MOST_NEIGHBOURS]
        return found

    def _rough_score(self, indices: Indices, penalty: float) -> float:
        fit = self._rows.nobs * self._rows.log_determinant(indices)
        return fit + penalty * self.form(indices).n_coefficients()
