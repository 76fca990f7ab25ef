"""The maximum of Johansen's likelihood under linear equations in alpha and beta, from many starts.

Local maxima are common. A normalisation also puts a wall into the likelihood where its weight
passes through zero, so each group of linked vectors is searched at a free scale, and brought to
the user's scale afterwards.

In the coordinates in which the levels and the unrestricted errors are white, the criterion is
f = log|I + D'D|, with D = S - b a', over affine sets of a and of b. Each iteration switches between
a and b, and then takes a damped Newton step in both. Every array is a stack, with one start of one
problem in each row.
"""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from sm_echelon.cointegration.linear_restrictions import LinearRestrictions
from sm_echelon.cointegration.reduced_rank import ReducedRank
from sm_echelon.cointegration.switching import restricted_beta
from sm_echelon.core.linalg import Array, column_norms, solve_upper, transposed
from sm_echelon.core.progress import progress_bar

_STARTS = 64
_STARTS_OF_A_REFIT = 6
_MOST_STEPS = 150
_WORK = 4e7  # starts times the cube of the parameters
_DAMPINGS = np.array([1e-11, 1e-7, 1e-5, 1e-3, 3e-2, 1.0])


@dataclass(frozen=True)
class Plane:
    """The matrices ``offset + sum x[p] basis[p]``, for an orthonormal basis."""

    offset: Array
    basis: Array

    def take(self, rows: Array) -> Self:
        return type(self)(self.offset[rows], self.basis[rows])

    def along(self, x: Array) -> Array:
        """The move for coordinates shaped (row, ..., parameter)."""
        count, size = self.basis.shape[:2]
        flat = x.reshape(count, math.prod(x.shape[1:-1]), size)
        moved = flat @ self.basis.reshape(count, size, self.offset[0].size)
        return moved.reshape(*x.shape[:-1], *self.offset.shape[1:])

    def coordinates(self, matrix: Array) -> Array:
        return np.einsum("npij,nij->np", self.basis, matrix)

    def nearest(self, matrix: Array) -> Array:
        return self.offset + self.along(self.coordinates(matrix))


def criterion_at(signal: Array, a: Array, b: Array) -> Array:
    gap = signal - b @ transposed(a)
    values = np.linalg.slogdet(np.eye(gap.shape[-1]) + transposed(gap) @ gap)[1]
    return np.where(np.isfinite(values), values, np.inf)


def minimise_bilinear(
    signal: Array,
    a_plane: Plane,
    b_plane: Plane,
    b: Array,
    tolerance: float,
    most_steps: int,
    report: Callable[[int], None],
) -> tuple[Array, Array, Array, Array]:
    """From admissible b: a, b, the criterion, and whether each start settled."""
    a = a_plane.offset.copy()
    b = b.copy()
    values = np.full(len(b), np.inf)
    active = np.arange(len(b))
    for step in range(most_steps):
        own = signal[active]
        planes = (a_plane.take(active), b_plane.take(active))
        pair = a[active], b[active]
        for _ in range(1 if step else 3):
            pair = _switch(own, *planes, *pair)
        a[active], b[active], reached = _newton(own, *planes, *pair)
        falling = values[active] - reached > tolerance
        values[active] = reached
        active = active[falling]
        report(1)
        if active.size == 0:
            break
    return a, b, values, ~np.isin(np.arange(len(b)), active)


def _whitener(gap: Array) -> Array:
    """U with UU' the inverse of I + D'D."""
    return transposed(
        np.linalg.inv(np.linalg.cholesky(np.eye(gap.shape[-1]) + transposed(gap) @ gap))
    )


def _rows(stack: Array) -> Array:
    """Each matrix of (row, parameter, ...) as a vector."""
    return stack.reshape(*stack.shape[:2], stack.shape[2] * stack.shape[3])


def _switch(
    signal: Array, a_plane: Plane, b_plane: Plane, a: Array, b: Array
) -> tuple[Array, Array]:
    """Generalised least squares for a given b, and then for b given a."""

    def best_move(plane: Plane, effects: Array) -> Array:
        gap = signal - b @ transposed(a)
        weight = _whitener(gap)
        design = _rows(effects @ weight[:, None])
        gram = design @ transposed(design)
        diagonal = np.einsum("nii->ni", gram)
        diagonal += 1e-12 * diagonal.max(axis=1, keepdims=True, initial=1e-100)
        pull = design @ (gap @ weight).reshape(len(gap), -1, 1)
        return plane.along(np.linalg.solve(gram, pull)[..., 0])

    a = a + best_move(a_plane, b[:, None] @ transposed(a_plane.basis))
    return a, b + best_move(b_plane, b_plane.basis @ transposed(a)[:, None])


def _newton(
    signal: Array, a_plane: Plane, b_plane: Plane, a: Array, b: Array
) -> tuple[Array, Array, Array]:
    """The best of several dampings, or no step."""
    gap = signal - b @ transposed(a)
    split = a_plane.basis.shape[1]
    weight = _whitener(gap)
    white = gap @ weight
    effects = [b[:, None] @ transposed(a_plane.basis), b_plane.basis @ transposed(a)[:, None]]
    moves = np.concatenate(effects, axis=1) @ weight[:, None]
    seen = transposed(white)[:, None] @ moves
    pull = np.trace(seen, axis1=2, axis2=3)
    flat = _rows(moves)
    both = _rows(seen + transposed(seen))
    hessian = flat @ transposed(flat)
    scale = 1 / np.sqrt(np.maximum(np.einsum("nii->ni", hessian), 1e-100))
    hessian -= both @ transposed(both) / 2
    mixed = _rows((white @ transposed(weight))[:, None] @ a_plane.basis) @ transposed(
        _rows(b_plane.basis)
    )
    hessian[:, :split, split:] -= mixed
    hessian[:, split:, :split] -= transposed(mixed)
    curvatures, axes = np.linalg.eigh(hessian * scale[:, None] * scale[:, :, None])
    lengths = ((scale * pull)[:, None] @ axes) / (np.abs(curvatures)[:, None] + _DAMPINGS[:, None])
    steps = np.pad(lengths @ transposed(axes) * scale[:, None], ((0, 0), (1, 0), (0, 0)))
    a_trials = a[:, None] + a_plane.along(steps[..., :split])
    b_trials = b[:, None] + b_plane.along(steps[..., split:])
    values = criterion_at(signal[:, None], a_trials, b_trials)
    best = np.arange(len(a)), values.argmin(axis=1)
    return a_trials[best], b_trials[best], values[best]


class RestrictedSearch:
    """For a stack of problems, in the white coordinates b = L beta s and a = E^-T alpha / s.

    The scales s bring each normalised vector to a length near 1.
    """

    def __init__(self, problem: ReducedRank, restrictions: LinearRestrictions) -> None:
        self._restrictions = restrictions
        self._nobs = problem.nobs
        self._levels, errors, self._signal = problem.whitened()
        self._to_white = solve_upper(
            errors, np.zeros_like(errors) + np.eye(problem.n_series), transpose=True
        )
        alpha = restrictions.alpha
        beta = restrictions.beta
        rank = restrictions.rank
        offset = beta.offset.reshape(-1, rank)
        shortest = _plane(self._levels, offset, beta.moves, np.ones((len(errors), 1, rank)))[
            0
        ].offset
        lengths = np.linalg.norm(shortest, axis=1, keepdims=True)
        self._scales = np.empty_like(lengths)
        self._groups = []
        for group in restrictions.linked():
            own = np.where(beta.fixed_scales[group], lengths[..., group], 0.0)
            longest = own.max(axis=-1, keepdims=True)
            self._scales[..., group] = 1 / np.where(
                own > 0, own, np.where(longest > 0, longest, 1.0)
            )
            if beta.fixed_scales[group].any() and not alpha.fixed_scales[group].any():
                self._groups.append(group)
        self._moves = np.concatenate([beta.moves, *([offset * group] for group in self._groups)])
        self._offset = offset * ~np.any([np.zeros(rank, bool), *self._groups], axis=0)
        self._b_plane, self._triangle = _plane(
            self._levels, self._offset, self._moves, self._scales
        )
        self._a_plane = _plane(
            self._to_white, alpha.offset.reshape(-1, rank), alpha.moves, 1 / self._scales
        )[0]

    def maximise(
        self,
        seeds: list[Array],
        thorough: bool,
        pi: tuple[Array, Array] | None = None,
        progress: bool | None = False,
    ) -> tuple[Array, Array, Array, Array]:
        """Alpha, beta, the likelihood ratio and whether the best start settled, as stacks.

        ``seeds`` are betas to start from. Given alpha and beta as ``pi``, the search is for the
        admissible pair with the same product, and the ratio measures its distance.
        """
        signal = self._signal
        rank = self._restrictions.rank
        if pi is not None:
            signal = self._levels @ pi[1] @ transposed(self._to_white @ pi[0])
        left, ratios, _ = np.linalg.svd(signal)
        starts = self._starts(left[..., :rank], seeds, thorough)
        count = starts.shape[1]
        rows = np.repeat(np.arange(len(signal)), count)
        b_plane = self._b_plane.take(rows)
        with progress_bar(None, "restrictions", progress, "steps") as bar:
            a, b, values, settled = minimise_bilinear(
                signal[rows],
                self._a_plane.take(rows),
                b_plane,
                b_plane.nearest(starts.reshape(len(rows), -1, rank)),
                (1e-9 if thorough else 1e-5) / self._nobs,
                _MOST_STEPS if thorough else _MOST_STEPS // 3,
                bar.update,
            )
        preferred = values - 1e-7 / self._nobs * settled
        best = count * np.arange(len(signal)) + preferred.reshape(-1, count).argmin(axis=1)
        free = np.log1p(ratios[:, rank:] ** 2).sum(axis=1)
        if not thorough:  # so few starts are believed only if most of them agree
            near = values.reshape(-1, count) < values[best, None] + 1e-2 / self._nobs
            settled[best] &= 2 * near.sum(axis=1) > count
        return (
            *self._in_user_terms(a[best], b[best]),
            self._nobs * (values[best] - free),
            settled[best],
        )

    def _starts(self, free: Array, seeds: list[Array], thorough: bool) -> Array:
        """The seeds, and rotations of the free estimate: some nearly admissible, some noisy."""
        size = self._a_plane.basis.shape[1] + self._b_plane.basis.shape[1]
        count = (
            int(np.clip(_WORK // max(size, 1) ** 3, 8, _STARTS)) if thorough else _STARTS_OF_A_REFIT
        )
        rng = np.random.default_rng(0)
        rank = free.shape[-1]
        rotations = np.tile(rng.standard_normal((count, rank, rank)), (len(free), 1, 1, 1))
        rotations[:, ::2] = self._pulled_to_plane(free, rotations[:, ::2])
        noise = (
            rng.standard_normal((count, *free.shape[1:]))
            * np.resize([0, 0, 0, 0.2, 0, 1], count)[:, None, None]
        )
        starts = free[:, None] @ rotations
        starts = starts / column_norms(starts)[..., None, :] + noise
        for seed in seeds:
            white = self._levels @ seed * self._scales
            aligned = white[:, None] @ self._pulled_to_plane(
                white / column_norms(white)[:, None], np.eye(rank)[None, None]
            )
            starts = np.concatenate(
                [white[:, None], aligned / column_norms(aligned)[..., None, :], starts], axis=1
            )
        return starts

    def _pulled_to_plane(self, vectors: Array, rotations: Array) -> Array:
        """Rotations near those given, which bring the vectors closest to the admissible set."""
        count, size, rank = vectors.shape
        effects = np.einsum("nik,jl->nklij", vectors, np.eye(rank)).reshape(
            count, rank**2, size * rank
        )
        basis = self._b_plane.basis.reshape(count, -1, size * rank)
        outside = effects - effects @ transposed(basis) @ basis
        wanted = 1e-4 * rotations.reshape(len(rotations), -1, rank**2)
        wanted = wanted + self._b_plane.offset.reshape(count, 1, -1) @ transposed(outside)
        gram = outside @ transposed(outside) + 1e-4 * np.eye(rank**2)
        return transposed(np.linalg.solve(gram, transposed(wanted))).reshape(count, -1, rank, rank)

    def _in_user_terms(self, a: Array, b: Array) -> tuple[Array, Array]:
        known = self._levels @ self._offset * self._scales
        weights = solve_upper(self._triangle, self._b_plane.coordinates(b - known)[..., None])[
            ..., 0
        ]
        alpha = np.linalg.solve(self._to_white, a) * self._scales
        beta = self._offset + np.tensordot(weights, self._moves, axes=1)
        for group, weight in zip(self._groups[::-1], weights.T[::-1], strict=False):
            alpha[..., group] *= weight[:, None, None]
            beta[..., group] /= weight[:, None, None]
        return self._restrictions.alpha.through(alpha), self._restrictions.beta.through(beta)


def _plane(to_white: Array, offset: Array, moves: Array, scales: Array) -> tuple[Plane, Array]:
    """An affine set in white coordinates, and the triangle that takes its weights there."""
    count = len(to_white)
    cells = offset.size
    columns = (to_white[:, None] @ moves * scales[:, None]).reshape(count, len(moves), cells)
    basis, triangle = np.linalg.qr(transposed(columns))
    point = (to_white @ offset * scales).reshape(count, cells, 1)
    point = point - basis @ (transposed(basis) @ point)
    shape = offset.shape
    return Plane(
        point.reshape(count, *shape), transposed(basis).reshape(count, len(moves), *shape)
    ), triangle


def separate_optimum(problem: ReducedRank, restrictions: LinearRestrictions) -> list[Array]:
    """The best beta without the equations across vectors, as a seed; none if that fails.

    It is the maximum itself if there are no such equations and alpha's vectors are alike.
    """
    rank = restrictions.rank
    spans = [restrictions.beta.column_span([column]) for column in range(rank)]
    order = sorted(range(rank), key=lambda column: spans[column].shape[1] == problem.n_levels)
    narrow = [spans[column] for column in order if spans[column].shape[1] < problem.n_levels]
    canonical = problem.canonical(restrictions.alpha.column_span(range(rank)))
    with contextlib.suppress(np.linalg.LinAlgError):
        return [restricted_beta(canonical, narrow, rank, problem.nobs)[0][:, np.argsort(order)]]
    return []
