"""Linear equations in the entries of alpha and of beta (Boswijk and Doornik 2004).

Entries are numbered row by row, so entry ``i * rank + j`` is row i of vector j.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from sm_echelon.cointegration.normalisation import echelon_basis
from sm_echelon.core.linalg import Array, column_norms, transposed


@dataclass(frozen=True)
class Affine:
    """The matrices ``offset + directions @ entries[free]``, flattened, if ``possible``."""

    equations: Array
    rank: int
    offset: Array
    directions: Array
    free: list[int]
    possible: bool

    @classmethod
    def solving(cls, equations: Array, rank: int) -> Self:
        """From rows [weights, value]. Earlier entries stay free, and later ones follow them."""
        count = equations.shape[1] - 1
        reduced, pivots = echelon_basis(equations.T, [*range(count - 1, -1, -1), count])
        free = [entry for entry in range(count) if entry not in pivots]
        offset = np.zeros(count)
        directions = np.eye(count)[:, free]
        possible = count not in pivots
        if possible:
            offset[pivots] = reduced[count]
            directions[pivots] = 0.0 - reduced[free].T
        return cls(
            equations=equations,
            rank=rank,
            offset=offset,
            directions=directions,
            free=free,
            possible=possible,
        )

    def fixing(self, row: int, column: int, value: float) -> Self:
        equation = np.zeros(self.equations.shape[1])
        equation[[row * self.rank + column, -1]] = 1.0, value
        return self.solving(np.vstack([self.equations, equation]), self.rank)

    def through(self, matrix: Array) -> Array:
        """The matrix, or each of a stack, with the same free entries that obeys exactly."""
        flat = matrix.reshape(*matrix.shape[:-2], -1)
        return (self.offset + flat[..., self.free] @ self.directions.T).reshape(matrix.shape)

    @property
    def moves(self) -> Array:
        """The directions, by (parameter, row, vector)."""
        return self.directions.T.reshape(len(self.free), len(self.offset) // self.rank, self.rank)

    @property
    def fixed_scales(self) -> Array:
        """Whether each vector has a non-zero constant in it."""
        return np.count_nonzero(self.offset.reshape(-1, self.rank), axis=0) > 0

    def generic(self, seed: int) -> Array:
        weights = np.random.default_rng(seed).standard_normal(len(self.free))
        return (self.offset + self.directions @ weights).reshape(-1, self.rank)

    def column_span(self, columns: Sequence[int]) -> Array:
        """A basis of all values that those vectors can take, and their multiples."""
        every = np.concatenate([self.moves, self.offset.reshape(1, -1, self.rank)])
        vectors = every[:, :, list(columns)].transpose(1, 0, 2).reshape(every.shape[1], -1)
        return echelon_basis(vectors, range(len(vectors)))[0]


@dataclass(frozen=True)
class LinearRestrictions:
    """What alpha and beta may be. Its properties are those at a generic admissible point."""

    alpha: Affine
    beta: Affine

    @property
    def rank(self) -> int:
        return self.beta.rank

    @cached_property
    def _generic(self) -> tuple[Array, Array]:
        return self.alpha.generic(0), self.beta.generic(1)

    @property
    def has_full_rank(self) -> bool:
        """Whether Pi can have its rank, in the series alone."""
        if not (self.alpha.possible and self.beta.possible):
            return False
        alpha, beta = self._generic
        return min(_rank(alpha), _rank(beta[: len(alpha)])) == self.rank

    @cached_property
    def dimension(self) -> int:
        """The number of directions in which Pi can move."""
        alpha, beta = self._generic
        moves = np.concatenate([self.alpha.moves @ beta.T, alpha @ transposed(self.beta.moves)])
        return _rank(moves.reshape(len(moves), len(alpha) * len(beta)).T)

    @property
    def df(self) -> int:
        alpha, beta = self._generic
        return (len(alpha) + len(beta) - self.rank) * self.rank - self.dimension

    @property
    def n_missing(self) -> int:
        """The further restrictions that identification needs."""
        return len(self.alpha.free) + len(self.beta.free) - self.dimension

    @property
    def n_rotations(self) -> int:
        """The number of directions in which beta can move within its own span."""
        rotations = np.kron(self._generic[1], np.eye(self.rank))
        together = _rank(np.hstack([self.beta.directions, rotations]))
        return len(self.beta.free) + self.rank**2 - together

    @property
    def beta_stands_alone(self) -> bool:
        """Whether beta's own restrictions identify it, which makes it superconsistent."""
        return self.n_rotations == 0

    def pinned(
        self, preferences: Sequence[Sequence[int]]
    ) -> tuple[Self, list[tuple[int, int, float]]]:
        """With ones and zeros added to beta until it is identified, none of which binds.

        Each vector prefers to lead with the rows listed for it. Also gives each addition, as
        (row, vector, value).
        """
        current = self
        added = []
        series = range(len(self._generic[0]))
        columns = range(self.rank)

        def add(rows: Sequence[int], column: int, value: float) -> bool:
            nonlocal current
            for row in dict.fromkeys(rows) if current.n_missing else ():
                trial = replace(current, beta=current.beta.fixing(row, column, value))
                if (
                    trial.has_full_rank
                    and trial.dimension == self.dimension
                    and trial.n_missing < current.n_missing
                ):
                    current = trial
                    added.append((row, column, value))
                    return True
            return False

        for column in columns:
            if not current.beta.fixed_scales[column]:
                wishes = [*preferences[column], *series]
                add(sorted(wishes, key=current.unit_rows.__contains__), column, 1.0)
        for column in columns:
            while add([*current.unit_rows, *series], column, 0.0):
                continue
        for column in columns:
            while add(series, column, 1.0):
                continue
        return current, added

    @property
    def unit_rows(self) -> list[int]:
        """For each vector that has one, the first series whose weight is a non-zero constant."""
        beta = self.beta
        size = len(self.alpha.offset) // self.rank
        held = (beta.offset.reshape(-1, self.rank) != 0) & ~beta.moves.any(axis=0)
        return [int(np.argmax(column)) for column in held[:size].T if column.any()]

    def linked(self) -> list[Array]:
        """The groups of vectors that equations tie together, as masks."""
        touched = np.concatenate([part.moves.any(axis=1) for part in (self.alpha, self.beta)])
        reach = (touched.T @ touched) | np.eye(self.rank, dtype=bool)
        return list(np.unique(np.linalg.matrix_power(reach, self.rank), axis=0))


def _rank(matrix: Array) -> int:
    """Of a matrix whose rows and columns may be in any units."""
    for _ in range(4):
        matrix = matrix / column_norms(matrix)
        matrix = matrix / column_norms(matrix.T)[:, None]
    values = np.linalg.svd(matrix, compute_uv=False)
    return int(np.sum(values > 1e-10 * values.max(initial=0.0)))
