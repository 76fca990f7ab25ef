"""The impact matrix B of structural shocks, from zeros in B and in the long-run matrix Xi B.

With P the Cholesky factor of Sigma, B = P Q. The zeros of a shock confine its column of Q to a
subspace, and the likelihood is highest where Q is nearest to orthogonal. Arrays are stacks.
"""

from dataclasses import dataclass

import numpy as np

from sm_echelon.cointegration.switching import descent_steps
from sm_echelon.core.linalg import Array, transposed
from sm_echelon.core.tags import saved_as

NEGLIGIBLE = 1e-8
_MOST_STEPS = 200
_STARTS = 24
_STARTS_OF_A_REFIT = 4


@saved_as("zero pattern")
@dataclass(frozen=True)
class Pattern:
    """Where B and Xi B are zero, by (series, shock), and how many zeros of each shock bind."""

    impact: Array
    long_run: Array
    counts: Array

    @classmethod
    def counted(cls, impact: Array, long_run: Array, sigma: Array, xi: Array) -> "Pattern":
        """Ranks are counted, not zeros: Xi is singular, so some zeros imply others."""
        rows = _restricted_rows(impact, long_run, sigma[None], xi[None])[0]
        values = np.linalg.svd(rows, compute_uv=False)
        counts = np.sum(values > NEGLIGIBLE * np.maximum(values[:, :1], 1.0), axis=1)
        return cls(impact, long_run, counts)

    @property
    def df(self) -> int:
        """The zeros beyond those that exact identification needs."""
        size = len(self.counts)
        return int(self.counts.sum()) - size * (size - 1) // 2

    @property
    def order(self) -> Array:
        """The shocks, from the most to the least restricted."""
        return np.argsort(-self.counts, kind="stable")

    @property
    def shortfalls(self) -> Array:
        """The zeros that each shock lacks for a recursive scheme, which has one solution only."""
        needed = np.empty_like(self.counts)
        needed[self.order] = np.arange(len(needed))[::-1]
        return np.maximum(needed - self.counts, 0)

    def subspaces(self, sigma: Array, xi: Array) -> "Subspaces":
        rows = _restricted_rows(self.impact, self.long_run, sigma, xi)
        size = len(self.counts)
        owners, places = np.nonzero(np.arange(size) >= self.counts[:, None])
        return Subspaces(
            transposed(np.linalg.svd(rows, full_matrices=False)[2][:, owners, places]), owners
        )

    def solve(
        self, sigma: Array, xi: Array, near: Array | None = None
    ) -> tuple[Array, Array, Array]:
        """B; the misfit, which times N is the likelihood ratio; and whether the search settled.

        Given ``near``, an earlier B, the search starts there and the signs follow it.
        """
        root = np.linalg.cholesky(sigma)
        spaces = self.subspaces(sigma, xi)
        if self.df == 0 and not self.shortfalls.any():
            q = spaces.recursive(self.order)
            misfit = np.zeros(len(sigma))
            settled = np.ones(len(sigma), bool)
        else:
            count = _STARTS if near is None else _STARTS_OF_A_REFIT
            starts = spaces.random(count)
            starts[:, 0] = spaces.coordinates(spaces.recursive(self.order))
            if near is not None:
                starts[:, 1] = spaces.coordinates(np.linalg.solve(root, near[None]))
            found = spaces.descend(starts)
            best = np.arange(len(sigma)), found[1].argmin(axis=1)
            q, misfit, settled = (part[best] for part in found)
        impact = np.where(self.impact, 0.0, root @ q)
        if near is not None:
            impact *= np.where(
                np.diagonal(np.linalg.inv(near) @ impact, axis1=1, axis2=2) < 0, -1, 1
            )[:, None]
        return impact, misfit, settled


def _restricted_rows(impact: Array, long_run: Array, sigma: Array, xi: Array) -> Array:
    """By (sample, shock): the rows of P and Xi P, in standard deviations; zero if unrestricted."""
    root = np.linalg.cholesky(sigma)
    scale = np.linalg.norm(root, axis=-1, keepdims=True)
    rows = np.concatenate([root / scale, xi @ root / scale], axis=1)
    return rows[:, None] * np.vstack([impact, long_run]).T[:, :, None]


@dataclass(frozen=True)
class Subspaces:
    """``basis[:, :, i]`` is one of the orthonormal directions open to shock ``owners[i]``."""

    basis: Array
    owners: Array

    def rotation(self, coordinates: Array) -> Array:
        """Q, for one row of coordinates per sample."""
        chosen = self.owners[:, None] == np.arange(self.basis.shape[1])
        return (self.basis * coordinates[:, None]) @ chosen.astype(float)

    def coordinates(self, q: Array) -> Array:
        return np.sum(self.basis * q[..., self.owners], axis=1)

    def random(self, count: int) -> Array:
        """Coordinates of unit columns, by (sample, draw). The seed is fixed."""
        draws = np.random.default_rng(0).standard_normal((count, len(self.owners)))
        lengths = np.sqrt(draws**2 @ (self.owners[:, None] == self.owners))
        return np.tile(draws / lengths, (len(self.basis), 1, 1))

    def recursive(self, order: Array) -> Array:
        """Each column in turn, as nearly orthogonal to the earlier ones as its subspace allows."""
        count, size, _ = self.basis.shape
        q = np.zeros((count, size, size))
        for shock in order:
            own = self.basis[..., self.owners == shock]
            weights = np.linalg.svd(transposed(q) @ own)[2][:, -1, :, None]
            q[..., shock] = (own @ weights)[..., 0]
        return q

    def jacobian(self, q: Array) -> Array:
        """How Q^-1 (QQ') Q^-T moves with each coordinate, by (sample, entry, coordinate)."""
        moved = np.linalg.solve(q, self.basis)
        size = q.shape[-1]
        half = moved[:, :, None] * (np.arange(size)[:, None] == self.owners)
        return (half + half.swapaxes(1, 2)).reshape(len(q), size * size, -1)

    def descend(self, starts: Array) -> tuple[Array, Array, Array]:
        """Q, the misfit and convergence from each start, by (sample, start)."""
        shape = starts.shape[:2]
        every = Subspaces(np.repeat(self.basis, shape[1], axis=0), self.owners)
        x = starts.reshape(len(every.basis), -1).copy()
        values = _misfit(every.rotation(x))
        active = np.flatnonzero(np.isfinite(values))
        for _ in range(_MOST_STEPS):
            if active.size == 0:
                break
            step = Subspaces(every.basis[active], self.owners).step(x[active])
            lengths = np.abs(step).max(axis=1)
            step /= np.maximum(lengths, 1.0)[:, None]
            pending = np.arange(len(active))
            for halving in range(12):
                rows = active[pending]
                trial = x[rows] + step[pending] / 2**halving
                reached = _misfit(Subspaces(every.basis[rows], self.owners).rotation(trial))
                better = reached < values[rows] + 1e-14
                x[rows[better]] = trial[better]
                values[rows[better]] = reached[better]
                pending = pending[~better]
                if pending.size == 0:
                    break
            going = lengths > 1e-10
            going[pending] = False
            active = active[going]
        settled = np.isfinite(values) & ~np.isin(np.arange(len(x)), active)
        q = every.rotation(x)
        return q.reshape(*shape, *q.shape[1:]), values.reshape(shape), settled.reshape(shape)

    def step(self, coordinates: Array) -> Array:
        """Newton's step, with each curvature made positive."""
        inverse = np.linalg.inv(self.rotation(coordinates))
        moved = inverse @ self.basis
        precision = inverse @ transposed(inverse)
        pulled = precision @ moved
        gradient = (moved - pulled)[:, self.owners, np.arange(len(self.owners))]
        own = moved[:, self.owners]
        weighted = pulled[:, self.owners]
        hessian = own * transposed(weighted) + weighted * transposed(own) - own * transposed(own)
        hessian += (transposed(moved) @ moved) * precision[:, self.owners][:, :, self.owners]
        return descent_steps(hessian, gradient)[0]


def _misfit(q: Array) -> Array:
    """log det QQ' + tr (QQ')^-1 - K, which is zero for an orthogonal Q; infinite if singular."""
    squares = np.linalg.svd(q, compute_uv=False) ** 2
    regular = squares[:, -1] > 1e-14
    squares = np.where(regular[:, None], squares, 1.0)
    return np.where(regular, np.sum(np.log(squares) + 1 / squares - 1, axis=1), np.inf)
