"""A VECM under any linear equations in alpha and beta."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from sm_echelon.cointegration.linear_restrictions import LinearRestrictions
from sm_echelon.cointegration.reduced_rank import ReducedRank
from sm_echelon.cointegration.restricted_search import RestrictedSearch, separate_optimum
from sm_echelon.core.linalg import Array
from sm_echelon.vecm.estimation.separate import LongRunSolution

_SAME_RATIO = 1e-7


@dataclass(frozen=True)
class GeneralRestrictions:
    """The user's equations; the rows on which each vector prefers a leading 1; an earlier beta."""

    restrictions: LinearRestrictions
    preferences: Sequence[Sequence[int]]
    near: Array | None = None
    progress: bool | None = False
    restricts: ClassVar[bool] = True

    @property
    def rank(self) -> int:
        return self.restrictions.rank

    @cached_property
    def normalised(self) -> tuple[LinearRestrictions, list[tuple[int, int, float]]]:
        """See `LinearRestrictions.pinned`."""
        return self.restrictions.pinned(self.preferences)

    def solve(self, problem: ReducedRank, normalisation: object = None) -> LongRunSolution:
        """The maximum as it is reported. The equations settle the normalisation."""
        seeds = separate_optimum(problem, self.restrictions)
        stack = replace(problem, factor=problem.factor[None])
        alpha, beta, ratio, settled = self._maximum(stack, seeds, True)
        alpha, beta = self._as_reported(stack, alpha, beta, True)
        if np.isnan(beta).any():
            raise ValueError(
                "The restrictions do not identify the vectors, and no normalisation that was tried "
                "reaches their maximum. Add equations such as 'beta.ec1.<series> = 1' and zeros."
            )
        found = self.laid_out(beta[0], problem.n_series)
        return replace(found, alpha=alpha[0], ratio=float(ratio[0]), converged=bool(settled[0]))

    def laid_out(self, beta: Array, size: int, normalisation: object = None) -> LongRunSolution:
        """Return an admissible beta and alpha, with the parameters that the equations leave."""
        parts = self.normalised[0].alpha, self.normalised[0].beta
        blocks = [[(np.arange(part.offset.size), part.free, part.directions)] for part in parts]
        alpha = parts[0].through(np.zeros((size, self.rank)))
        return LongRunSolution(alpha, parts[1].through(beta), blocks[0], blocks[1], vectors=[])

    def refit(self, problem: ReducedRank) -> tuple[Array, Array, Array]:
        """Alpha, beta and the likelihood ratio for a stack of problems, starting from ``near``.

        A problem on which a few starts disagree gets the full search.
        """
        assert self.near is not None
        *found, settled = self._maximum(problem, [self.near], False)
        if not settled.all():
            again = self._maximum(
                replace(problem, factor=problem.factor[~settled]), [self.near], True
            )
            better = again[2] < found[2][~settled]
            for own, other in zip(found, again, strict=False):
                own[np.flatnonzero(~settled)[better]] = other[better]
        return found[0], found[1], found[2]

    def refit_as_reported(self, problem: ReducedRank) -> tuple[Array, Array]:
        return self._as_reported(problem, *self.refit(problem)[:2], False)

    def _maximum(
        self, problem: ReducedRank, seeds: list[Array], thorough: bool
    ) -> tuple[Array, Array, Array, Array]:
        return RestrictedSearch(problem, self.restrictions).maximise(
            seeds, thorough, progress=self.progress
        )

    def _as_reported(
        self, problem: ReducedRank, alpha: Array, beta: Array, thorough: bool
    ) -> tuple[Array, Array]:
        """The same Pi under the added ones and zeros; NaN if they cannot express it."""
        pinned, added = self.normalised
        if not added:
            return alpha, beta
        search = RestrictedSearch(problem, pinned)
        alpha, beta, distance, _ = search.maximise([beta], thorough, (alpha, beta), self.progress)
        missed = distance > _SAME_RATIO * (1 if thorough else 1e4)
        return alpha, np.where(missed[:, None, None], np.nan, beta)
