"""Maximise Johansen's likelihood under beta = (H1 phi1, ..., Hm phim, psi), many problems at once.

In canonical coordinates the criterion is f(b) = log|b'Db| - log|b'b| with D diagonal. Each
iteration is a switching sweep and a Newton step. Switching alone crawls, and any single start
can end at a local optimum, so each problem starts from the point nearest the unrestricted
estimate and from every column of every H. All starts of all problems are stacked.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sm_echelon.cointegration.reduced_rank import Canonical
from sm_echelon.cointegration.switching_steps import (
    best_free,
    best_vector,
    criterion,
    newton,
    sweep,
)
from sm_echelon.core.linalg import Array, column_norms, least_squares, transposed

_MOST_ITERATIONS = 200
_SETTLING = 1e4  # times the tolerance
# After this many iterations, a hasty problem is done once its leading start has settled. A later
# start overtook it in 1 of 15,000 fits of searches on real and simulated data.
_PATIENCE = 7
_STACK_CELLS = 250_000
# To decide whether a problem can reach a goal, only this many of its starts are iterated.
_DECIDING_STARTS = 3


@dataclass(frozen=True)
class Span:
    """One H in canonical coordinates: its columns at unit length, and an orthonormal basis."""

    columns: Array
    basis: Array


def whiten(canonical: Canonical, span: Array) -> Span:
    """Move an H into canonical coordinates."""
    columns = canonical.inverse @ span
    columns = columns / column_norms(columns)[..., None, :]
    return Span(columns, np.linalg.qr(columns)[0])


@dataclass(frozen=True)
class Optima:
    """For each problem: the criterion, the canonical vectors, and whether they settled.

    The criterion is infinite if no start had independent vectors.
    """

    values: Array
    vectors: Array
    converged: Array


def minimise(
    unexplained: Array,
    problems: Sequence[Sequence[Span]],
    rank: int,
    tolerance: float,
    hasty: bool = False,
    goals: Array | None = None,
) -> Optima:
    """Solve problems that restrict equally many vectors. ``unexplained`` is D, shared or by row.

    With ``hasty``, for the thousands of fits in a search, starts that crawl on behind a settled one
    are dropped, and a single vector has the nearest start alone. With ``goals``, only the most
    promising starts run, and a problem ends as soon as one of them is below its goal.
    """
    size = unexplained.shape[-1]
    unexplained = np.broadcast_to(unexplained, (len(problems), size))
    out = Optima(
        np.empty(len(problems)),
        np.empty((len(problems), size, rank)),
        np.empty(len(problems), bool),
    )
    widths = np.array([max(span.basis.shape[1] for span in spans) for spans in problems])
    n_starts = 1 + len(problems[0]) * widths.max()
    per_stack = max(_STACK_CELLS // (n_starts * size * rank), 1)
    order = np.argsort(widths, kind="stable")  # similar widths waste less padding
    for first in range(0, len(order), per_stack):
        chosen = order[first : first + per_stack]
        part = _best_of_starts(
            unexplained[chosen],
            [problems[i] for i in chosen],
            rank,
            tolerance,
            hasty,
            None if goals is None else goals[chosen],
        )
        out.values[chosen] = part.values
        out.vectors[chosen] = part.vectors
        out.converged[chosen] = part.converged
    return out


def restricted_beta(
    canonical: Canonical, spans: Sequence[Array], rank: int, nobs: int
) -> tuple[Array, Any, Any]:
    """The best beta, not yet normalised; its criterion; and whether it settled.

    A stack of problems gives stacks, to the lower precision that a bootstrap needs.
    """
    if not spans:
        return canonical.basis[..., :rank], canonical.minimum(rank), True
    whitened = [whiten(canonical, span) for span in spans]
    d = canonical.unexplained
    if len(spans) == rank and all(np.array_equal(span, spans[0]) for span in spans):
        basis = whitened[0].basis  # a common restriction is an eigenvalue problem
        roots, vectors = np.linalg.eigh(transposed(basis) @ (d[..., None] * basis))
        values = np.log(roots[..., :rank]).sum(axis=-1)
        vectors = (basis @ vectors)[..., :rank]
        converged: Any = True
    elif d.ndim == 1:
        found = minimise(d, [whitened], rank, 1e-9 / nobs)
        values = found.values[0]
        vectors = found.vectors[0]
        converged = bool(found.converged[0])
    else:
        problems = [[Span(s.columns[i], s.basis[i]) for s in whitened] for i in range(len(d))]
        found = minimise(d, problems, rank, 1e-6 / nobs)
        values = found.values
        vectors = found.vectors
        converged = found.converged
    if not np.isfinite(values).all():
        raise np.linalg.LinAlgError("the restrictions leave no independent vectors")
    beta = canonical.basis @ vectors
    for column, span in enumerate(spans):  # rebuilt from H, so that its zeros are exact
        weights = least_squares(canonical.inverse @ span, vectors[..., [column]])
        beta[..., [column]] = span @ weights
    return beta, values, converged


def _best_of_starts(
    unexplained: Array,
    problems: Sequence[Sequence[Span]],
    rank: int,
    tolerance: float,
    hasty: bool,
    goals: Array | None,
) -> Optima:
    owners, slots, bases, seeds = _starts(problems, nearest_only=hasty and len(problems[0]) == 1)
    d = unexplained[owners]
    nearest = np.count_nonzero(seeds, axis=1) == 0
    # Under this D, switching picks the vector closest to the unrestricted space.
    closeness = np.where(np.arange(d.shape[1]) < rank, 1e-3, 1.0)
    b = _initial(np.where(nearest[:, None], closeness, d), bases, seeds, rank)
    values = np.full(len(b), np.inf)
    if goals is None:
        goals = np.full(len(problems), -np.inf)
    else:
        values = criterion(d, b)
        places = np.arange(len(owners)) - np.searchsorted(owners, owners)
        kept = np.lexsort((values, owners))[places < _DECIDING_STARTS]
        owners, slots, bases, d, b, values = (
            part[kept] for part in (owners, slots, bases, d, b, values)
        )
    converged = _iterate(d, bases, b, values, owners, goals, tolerance, hasty)
    by_value = np.lexsort((values, owners))
    best = by_value[np.searchsorted(owners, np.arange(len(problems)))]
    vectors = b[best]
    back = np.argsort(slots[best], axis=1)[:, None, :]
    vectors[:, :, : slots.shape[1]] = np.take_along_axis(vectors, back, axis=2)
    return Optima(values[best], vectors, converged[best])


def _starts(
    problems: Sequence[Sequence[Span]], nearest_only: bool
) -> tuple[Array, Array, Array, Array]:
    """Per start: its problem, the order of its spans, their padded bases, and its first vector."""
    count = len(problems[0])
    size = len(problems[0][0].basis)
    width = max(span.basis.shape[1] for spans in problems for span in spans)
    bases = np.zeros((len(problems), count, size, width))
    columns = np.zeros((len(problems), 1 + count * width, size))
    for row, spans in enumerate(problems):
        for slot, span in enumerate(spans):
            used = span.basis.shape[1]
            bases[row, slot, :, :used] = span.basis
            columns[row, 1 + slot * width : 1 + slot * width + used] = span.columns.T
    wanted = (np.count_nonzero(columns, axis=2) > 0) & (not nearest_only)
    wanted[:, 0] = True
    owners, places = np.nonzero(wanted)
    orders = np.array([[i, *range(i), *range(i + 1, count)] for i in range(count)])
    slots = orders[np.maximum(places - 1, 0) // width]
    return owners, slots, bases[owners[:, None], slots], columns[owners, places]


def _initial(d: Array, bases: Array, seeds: Array, rank: int) -> Array:
    count = bases.shape[1]
    b = np.zeros((*d.shape, rank))
    b[:, :, 0] = seeds
    unseeded = ~seeds.any(axis=1)
    b[unseeded, :, 0] = best_vector(d[unseeded], b[unseeded, :, :0], bases[unseeded, 0])
    for slot in range(1, count):
        b[:, :, slot] = best_vector(d, b[:, :, :slot], bases[:, slot])
    if count < rank:
        b[:, :, count:] = best_free(d, b[:, :, :count], rank - count)
    return b


def _iterate(
    d: Array,
    bases: Array,
    b: Array,
    values: Array,
    owners: Array,
    goals: Array,
    tolerance: float,
    hasty: bool,
) -> Array:
    """Improve ``b`` and its criterion ``values`` in place; gives whether each start settled."""
    converged = np.zeros(len(b), dtype=bool)
    quadratic = np.zeros(len(b), dtype=bool)
    best = np.full(len(goals), np.inf)
    np.minimum.at(best, owners, values)
    active = np.flatnonzero((best > goals)[owners])
    for iteration in range(1, _MOST_ITERATIONS + 1):
        before = values[active]
        rough = active[~quadratic[active]]  # where Newton's model holds, a sweep adds nothing
        if rough.size:
            swept = sweep(d[rough], bases[rough], b[rough])
            reached = criterion(d[rough], swept)
            better = reached <= values[rough]  # rounding can fail this next to a singular b
            b[rough[better]] = swept[better]
            values[rough[better]] = reached[better]
        np.minimum.at(best, owners[rough], values[rough])
        going = np.isfinite(values[active]) & (best > goals)[owners[active]]
        active = active[going]
        before = before[going]
        if active.size == 0:
            break
        had_sweep = ~quadratic[active]
        start = values[active]
        b[active], now, promised = newton(d[active], bases[active], b[active], start, tolerance)
        values[active] = now
        quadratic[active] = (start - now > 0.9 * promised) & (start - now < 1.1 * promised)
        converged[active] = (promised < tolerance) | (had_sweep & (before - now < tolerance))
        # A start about to settle behind another has no more to offer. One that merely crawls
        # must go on: past a nearly singular b it can still reach the best optimum.
        np.minimum.at(best, owners[active], now)
        settling = quadratic[active] & (promised < _SETTLING * tolerance)
        converged[active] |= settling & ((now > best[owners[active]]) | np.isfinite(goals[0]))
        active = active[~converged[active] & (best > goals)[owners[active]]]
        if hasty and iteration >= _PATIENCE:
            converged |= np.isin(owners, owners[converged & (values <= best[owners])])
            active = active[~converged[active]]
    return converged
