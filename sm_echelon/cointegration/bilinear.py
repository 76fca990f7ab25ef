"""Minimise f = log|I + D'D|, with D = S - b a', over affine sets of a and of b.

This is Johansen's likelihood under linear restrictions, in the coordinates in which the levels
and the unrestricted errors are white. Each iteration switches between a and b, and then takes a
damped Newton step in both. Every array is a stack, with one start of one problem in each row.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from sm_echelon.core.linalg import Array, transposed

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
