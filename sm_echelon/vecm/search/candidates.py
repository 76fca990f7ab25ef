"""The spans that unit vectors and theory directions generate, and which sets of them identify."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations, compress

import numpy as np

from sm_echelon.cointegration.identification import RANK_TOLERANCE, balanced, matrix_rank
from sm_echelon.core.linalg import Array, transposed
from sm_echelon.core.options import within_limit

MOST_CANDIDATES = 50_000


@dataclass(frozen=True)
class SpanCandidate:
    """A span: the directions that form its H, and a bit for each direction that lies in it."""

    columns: tuple[int, ...]
    members: int


def require_few_candidates(n_directions: int, most_columns: int) -> None:
    """Refuse a search with too many sets of directions, before forming any."""
    count = sum(math.comb(n_directions, size) for size in range(1, most_columns + 1))
    way_out = "Use fewer series or theory directions."
    within_limit(count, MOST_CANDIDATES, "candidate restrictions for the search", way_out)


class Directions:
    """Unit vectors, then theory directions, as columns. The first ``n_series`` rows are series."""

    def __init__(self, theory: Array, n_series: int) -> None:
        self.size = len(theory)
        self._n_series = n_series
        self.matrix = np.hstack([np.eye(self.size), theory])
        self.balanced = balanced([self.matrix])[0]
        self._units = (1 << self.size) - 1
        self._not_series = self._units >> n_series << n_series
        self._ranks: dict[int, int] = {}
        self._both_ranks = cache(lambda members: (self._rank(members), self._series_rank(members)))

    def candidates(self, most_columns: int) -> list[SpanCandidate]:
        """One per span of 1 to ``most_columns`` directions that holds a series; units first."""
        count = self.matrix.shape[1]
        require_few_candidates(count, most_columns)
        found: dict[int, tuple[int, ...]] = {}
        for width in range(1, most_columns + 1):
            subsets = np.array(list(combinations(range(count), width)))
            basis, triangle = np.linalg.qr(transposed(self.balanced.T[subsets]))
            independent = np.abs(np.einsum("nii->ni", triangle)).min(axis=1) > RANK_TOLERANCE
            outside = self.balanced - basis @ (transposed(basis) @ self.balanced)
            inside = np.linalg.norm(outside, axis=1) < RANK_TOLERANCE
            for subset, flags in zip(subsets[independent], inside[independent], strict=True):
                members = sum(1 << int(column) for column in np.flatnonzero(flags))
                found.setdefault(members, tuple(subset.tolist()))
        return [
            SpanCandidate(c, members) for members, c in found.items() if self._series_rank(members)
        ]

    def _rank(self, members: int) -> int:
        if members <= self._units:
            return members.bit_count()
        if members not in self._ranks:
            rows = [row for row in range(self.size) if not members >> row & 1]
            columns = [c for c in range(self.size, self.matrix.shape[1]) if members >> c & 1]
            rest = matrix_rank(self.balanced[rows][:, columns]) if rows else 0
            self._ranks[members] = self.size - len(rows) + rest
        return self._ranks[members]

    def basis(self, members: int) -> Array:
        """Independent directions that span the same as those members."""
        chosen = 0
        for column in range(self.matrix.shape[1]):
            if members >> column & 1 and self._rank(chosen | 1 << column) > chosen.bit_count():
                chosen |= 1 << column
        return self.matrix[:, [c for c in range(self.matrix.shape[1]) if chosen >> c & 1]]

    def _series_rank(self, members: int) -> int:
        return self._rank(members | self._not_series) - (self.size - self._n_series)

    def keeping_identified(
        self, held: Sequence[SpanCandidate], last: SpanCandidate, others: Sequence[SpanCandidate]
    ) -> list[bool]:
        """Return which others meet Johansen's rank condition with ``last`` and any of ``held``."""
        kept = [True] * len(others)
        groups = [(last.members, len(last.columns), 1)]
        for member in held:
            groups += [
                (union | member.members, max(widest, len(member.columns)), count + 1)
                for union, widest, count in groups
            ]
        for union, widest, count in groups:
            for place in compress(range(len(others)), kept):
                new = others[place]
                rank, series_rank = self._both_ranks(union | new.members)
                kept[place] = (
                    series_rank > count
                    and rank - count >= widest
                    and rank - count >= len(new.columns)
                )
        return kept
