"""Scale and rotate cointegrating vectors into the form in which they are reported."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from sm_echelon.cointegration.identification import overlaps
from sm_echelon.core.linalg import (
    Array,
    column_norms,
    null_space,
    partial_out,
    r_factor,
    transposed,
)

SINGULAR = 1e-8
# Rows with this share of the largest weight carry an identity block well.
STRONG = 0.5


@dataclass(frozen=True)
class Vector:
    """A normalised vector: ``offset + directions @ vector[rows]``. It is 1 in row ``lead``."""

    unit_row: int
    offset: Array
    directions: Array
    rows: list[int]

    def through(self, point: Array) -> Array:
        """The vector whose free entries are those of ``point``."""
        return self.offset + self.directions @ point[self.rows]

    def fixing(self, row: int, value: float) -> Self:
        """The same vector with one free entry held at a value."""
        column = self.rows.index(row)
        return type(self)(
            self.unit_row,
            self.offset + value * self.directions[:, column],
            np.delete(self.directions, column, axis=1),
            [other for other in self.rows if other != row],
        )


def echelon_basis(span: Array, order: Iterable[int]) -> tuple[Array, list[int]]:
    """A basis of the span that is the identity in the first independent rows of ``order``."""
    basis = np.array(span, dtype=float)
    magnitude = np.abs(basis)  # of all that was added into an entry, to recognise cancellation
    rows: list[int] = []
    for row in order:
        done = len(rows)
        if done == basis.shape[1]:
            break
        sizes = np.abs(basis[row, done:]) / column_norms(basis[:, done:])
        if not sizes.any():
            continue
        swap = [done, done + int(np.argmax(sizes))]
        basis[:, swap] = basis[:, swap[::-1]]
        magnitude[:, swap] = magnitude[:, swap[::-1]]
        magnitude[:, done] /= abs(basis[row, done])
        basis[:, done] /= basis[row, done]
        multiples = np.where(np.arange(basis.shape[1]) == done, 0.0, basis[row])
        basis -= np.outer(basis[:, done], multiples)
        magnitude += np.outer(magnitude[:, done], np.abs(multiples))
        basis[np.abs(basis) <= 1e-11 * magnitude] = 0.0
        rows.append(row)
    return basis[:, : len(rows)], rows


def annihilator(span: Array) -> Array:
    """A basis of all that is orthogonal to the span, with an identity among its rows."""
    basis, pivots = echelon_basis(span, range(len(span)))
    others = np.eye(len(span))
    others[pivots] -= basis.T
    return np.delete(others, pivots, axis=1)


def pivot_rows(
    vectors: Array, order: Iterable[int], tolerance: float, chosen: Sequence[int] = ()
) -> list[int]:
    """The first rows in ``order``, after those chosen, that can carry an identity block.

    A row is passed over if it is weaker than ``tolerance`` times the strongest one.
    """
    remaining = vectors if vectors.shape[1] == 1 else np.linalg.qr(vectors)[0]
    order = list(order)
    rows = list(chosen)
    for step in range(vectors.shape[1]):
        strengths = np.linalg.norm(remaining, axis=1)
        if step >= len(chosen):
            enough = tolerance * strengths.max()
            rows.append(next(row for row in order if strengths[row] >= enough and row not in rows))
        direction = remaining[rows[step]] / strengths[rows[step]]
        remaining = remaining - np.outer(remaining @ direction, direction)
    return rows


def leading_rows(
    beta: Array, scales: Array, tolerance: float = SINGULAR, first: Sequence[int] = ()
) -> list[int]:
    """The series that carry the identity block of a free beta: the first that are strong enough.

    The choice depends on the span of beta alone. Those in ``first`` are tried before the others.
    """
    if beta.shape[1] == 0:
        return []
    order = dict.fromkeys([*first, *range(len(scales))])
    return pivot_rows(_weighted(beta, scales), order, tolerance)


def _weighted(vectors: Array, scales: Array) -> Array:
    """The series' weights on a common footing, each vector at unit length."""
    weighted = scales[:, None] * vectors[: len(scales)]
    return weighted / column_norms(weighted)


def identity_normalised(beta: Array, rows: Sequence[int]) -> Array:
    """The basis of the same space that is the identity in those rows."""
    normalised = transposed(np.linalg.solve(transposed(beta[..., list(rows), :]), transposed(beta)))
    normalised[..., list(rows), :] = np.eye(len(rows))
    return normalised


def normalise(
    beta: Array,
    spans: Sequence[Array],
    preferences: Sequence[Sequence[int]],
    scales: Array,
    tolerance: float = SINGULAR,
    unit_rows: Sequence[int] = (),
) -> tuple[Array, list[Vector]]:
    """Give each vector a leading 1 and, where its restrictions do not identify it, zeros.

    The first ``len(spans)`` vectors are restricted, and prefer to lead with the rows listed for
    them. Only the series, whose typical changes are ``scales``, can lead. ``leads``, one row per
    vector, overrules every preference if the rows can carry a 1 at all.
    """
    size, rank = beta.shape
    if unit_rows:
        tolerance = SINGULAR
    if not spans:
        rows = leading_rows(beta, scales, tolerance, unit_rows)
        free = [row for row in range(size) if row not in rows]
        units = np.eye(size)
        vectors = [Vector(row, units[row], units[:, free], free) for row in rows]
        return identity_normalised(beta, rows), vectors
    wishes = [
        [
            *unit_rows[column : column + 1],
            *(preferences[column] if column < len(spans) else unit_rows),
        ]
        for column in range(rank)
    ]
    return _normalise_restricted(beta, spans, wishes, scales, tolerance)


def _normalise_restricted(
    beta: Array, spans: Sequence[Array], wishes: list[list[int]], scales: Array, tolerance: float
) -> tuple[Array, list[Vector]]:
    size, rank = beta.shape
    n_series = len(scales)
    inside = overlaps(spans, rank, size)
    spans = [*spans, *[np.eye(size)] * (rank - len(spans))]
    options = [reachable(beta, j, spans[j], inside[j], scales) for j in range(rank)]
    # Vectors not yet settled stand at generic places, so that beta's basis decides nothing.
    mixing = np.random.default_rng(0).uniform(1, 2, (rank, rank))
    current = np.column_stack(
        [
            choices @ np.linalg.solve(r_factor(scales[:, None] * choices[:n_series]), row[:count])
            for choices, row, count in zip(options, mixing, inside, strict=True)
        ]
    )
    vectors: dict[int, Vector] = {}

    def scaled(columns: Array) -> Array:
        return _weighted(columns, scales)

    for column in sorted(range(rank), key=inside.__getitem__):
        span = spans[column]
        choices = options[column]
        order = [r for r in dict.fromkeys([*wishes[column], *range(n_series)]) if r < n_series]
        others = [other for other in range(rank) if other != column]
        # Zeros go where earlier vectors lead, unless that takes a direction that a later one needs.
        attempts = (
            (list(vectors), [*(vector.unit_row for vector in vectors.values()), *order]),
            (others, order[::-1]),
        )
        for rivals, places in attempts:
            shared = _shared(scaled(current[:, rivals]), scaled(choices))
            zeros = pivot_rows(shared, places, SINGULAR)
            rows = pivot_rows(scaled(choices), order, tolerance, zeros)
            rows.insert(0, rows.pop(len(zeros)))
            basis, pivots = echelon_basis(span, [*rows, *range(size)])
            vector = Vector(rows[0], basis[:, 0], basis[:, len(rows) :], pivots[len(rows) :])
            chosen = vector.through(identity_normalised(choices, rows)[:, 0])
            apart = partial_out(scaled(chosen[:, None]), scaled(current[:, others]))
            if inside[column] == 1 or np.linalg.norm(apart) > 1e-9:
                break
        else:
            raise np.linalg.LinAlgError("no independent normalisation")
        current[:, column] = chosen
        vectors[column] = vector
    return current, [vectors[column] for column in range(rank)]


def reachable(beta: Array, column: int, span: Array, dimension: int, scales: Array) -> Array:
    """A basis of the vectors in the cointegrating space that obey one vector's restrictions."""
    if dimension == 1:
        return beta[:, [column]]
    if dimension == beta.shape[1]:
        return beta
    weights = np.ones((len(beta), 1))
    weights[: len(scales), 0] = scales
    beta = beta / column_norms(weights * beta)
    within = np.linalg.qr(weights * span)[0]
    return beta @ null_space(weights * beta - within @ (within.T @ (weights * beta)), dimension)


def strong_rows(beta: Array, scales: Array, unit_rows: Sequence[int]) -> list[int]:
    """Rows that carry the identity block of a free beta well: ``leads``, if they do."""
    return leading_rows(beta, scales, STRONG, unit_rows)


def block_ratio(beta: Array, cov: Array, rows: Sequence[int], strong: Sequence[int]) -> float:
    """Return the t ratio of the determinant of those rows, were beta normalised on the strong.

    ``cov`` is that of beta's entries, row by row. It must allow for the error in alpha, or it
    does not carry over to another normalisation.
    """
    gradient = np.zeros_like(beta)
    for block, sign in ((list(strong), 1), (list(rows), -1)):
        gradient[block] += sign * np.linalg.inv(beta[block]).T
    variance = gradient.ravel() @ cov @ gradient.ravel()
    return float(variance**-0.5) if variance > 0 else np.inf


def _shared(earlier: Array, choices: Array) -> Array:
    """The directions among the choices that earlier vectors already cover, leaving one free."""
    if choices.shape[1] == 1 or earlier.shape[1] == 0:
        return choices[:, :0]
    covered = np.linalg.qr(earlier)[0]
    basis = np.linalg.qr(choices)[0]
    uncovered = basis - covered @ (covered.T @ basis)
    count = int(np.sum(np.linalg.svd(uncovered, compute_uv=False) < 1e-7))
    return basis @ null_space(uncovered, min(count, choices.shape[1] - 1))


def change_scales(y: Array) -> Array:
    """The typical change of each series, which puts their coefficients on one footing."""
    changes = y[1:] - y[:-1]
    centred = changes - (y[-1] - y[0]) / len(changes)
    return np.sqrt(np.einsum("t...,t...->...", centred, centred) / len(changes))
