"""Maximise Johansen's likelihood under beta = (H1 phi1, ..., Hm phim, psi), many problems at once.

In canonical coordinates the criterion is f(b) = log|b'Db| - log|b'b| with D diagonal. Each
iteration is a switching sweep and a Newton step. Switching alone crawls, and any single start
can end at a local optimum, so each problem starts from the point nearest the unrestricted
estimate and from every column of every H. All starts of all problems are stacked.

In the steps, ``d`` holds the diagonals of D, ``b`` the vectors by column, and ``bases`` an
orthonormal basis of each restricted vector's span, padded with zeros.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sm_echelon.cointegration.reduced_rank import Canonical
from sm_echelon.core.linalg import Array, column_norms, least_squares, transposed

_MOST_ITERATIONS = 200
_SETTLING = 1e4  # times the tolerance
# After this many iterations, a hasty problem is done once its leading start has settled. A later
# start overtook it in 1 of 15,000 fits of searches on real and simulated data.
_PATIENCE = 7
_STACK_CELLS = 250_000
# To decide whether a problem can reach a goal, only this many of its starts are iterated.
_DECIDING_STARTS = 3
_DEPENDENT = 1e-7
_MOST_HALVINGS = 16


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


def _orthonormalised(columns: Array, size: int) -> tuple[Array, Array]:
    """Gram-Schmidt on the first ``size`` rows of stacked columns, applied to all rows.

    A dependent column becomes zero. Also gives which columns were kept.
    """
    work = np.ascontiguousarray(columns.transpose(2, 1, 0))  # the stack last: long inner loops
    kept = np.empty((len(work), work.shape[2]), dtype=bool)
    for column in range(len(work)):
        current = work[column]
        length = np.sqrt(np.einsum("in,in->n", current[:size], current[:size]))
        kept[column] = length > _DEPENDENT
        current *= kept[column] / np.maximum(length, _DEPENDENT)
        later = work[column + 1 :]
        later -= np.einsum("jin,in->jn", later[:, :size], current[:size])[:, None] * current
    return np.ascontiguousarray(work.transpose(2, 1, 0)), kept.T


def criterion(d: Array, b: Array) -> Array:
    """f, or infinity where the vectors are dependent."""
    both = np.stack([b, np.sqrt(d)[:, :, None] * b])
    plain, weighted = np.abs(
        np.einsum("snii->sni", np.linalg.qr(both, mode="raw")[0][..., : b.shape[2]])
    )
    ratios = np.prod(weighted / np.maximum(plain, _DEPENDENT), axis=1)
    independent = plain.min(axis=1) > _DEPENDENT
    return np.where(independent, 2 * np.log(np.where(independent, ratios, 1.0)), np.inf)


def _conditional(d: Array, given: Array, candidates: Array) -> Array:
    """C'(D - D G (G'DG)^-1 G'D) C for stacked G and C."""
    root = np.sqrt(d)[:, :, None]
    basis, _ = _orthonormalised(root * given, d.shape[1])
    remainder = root * candidates
    remainder = remainder - basis @ (transposed(basis) @ remainder)
    return transposed(remainder) @ remainder


def best_vector(d: Array, others: Array, basis: Array) -> Array:
    """The best unit vector in each span, given the other vectors."""
    size, width = basis.shape[1:]
    others, _ = _orthonormalised(others, size)
    apart = basis - others @ (transposed(others) @ basis)
    tracked, kept = _orthonormalised(np.concatenate([apart, basis], axis=1), size)
    form = _conditional(d, others, tracked[:, :size])
    form[:, range(width), range(width)] += 2.0 * ~kept
    vector = (tracked[:, size:] @ np.linalg.eigh(form)[1][:, :, :1])[:, :, 0]
    return vector / np.maximum(np.linalg.norm(vector, axis=1, keepdims=True), _DEPENDENT)


def best_free(d: Array, restricted: Array, count: int) -> Array:
    """The best ``count`` unrestricted vectors, given the restricted ones."""
    outside = np.linalg.qr(restricted, mode="complete")[0][:, :, restricted.shape[2] :]
    return outside @ np.linalg.eigh(_conditional(d, restricted, outside))[1][:, :, :count]


def sweep(d: Array, bases: Array, b: Array) -> Array:
    """Update each vector in turn; the one that seeded the start comes last."""
    count = bases.shape[1]
    rank = b.shape[2]
    for slot in range(1, count):
        b[:, :, slot] = best_vector(d, np.delete(b, slot, axis=2), bases[:, slot])
    if count < rank:
        b[:, :, count:] = best_free(d, b[:, :, :count], rank - count)
    b[:, :, 0] = best_vector(d, b[:, :, 1:], bases[:, 0])
    return b


def _moving_directions(bases: Array, outside: Array, rank: int) -> tuple[Array, Array]:
    """Unit directions that move the span of b, zero-padded, and the vector each belongs to."""
    count = bases.shape[1]
    width = bases.shape[3]
    visible = transposed(outside)[:, None] @ bases
    strengths, rotation = np.linalg.eigh(transposed(visible) @ visible)
    within = (bases @ (rotation * (strengths > 1e-13)[:, :, None]))[..., 1:]
    directions = [*within.swapaxes(0, 1), *[outside] * (rank - count)]
    owners = np.repeat(range(rank), [width - 1] * count + [outside.shape[2]] * (rank - count))
    return np.concatenate(directions, axis=2), owners


def _derivatives(d: Array, bases: Array, b: Array) -> tuple[Array, Array, Array, Array]:
    """The directions, the vector each moves, and half the gradient and Hessian along them."""
    rank = b.shape[2]
    full, triangle = np.linalg.qr(b, mode="complete")
    basis = full[:, :, :rank]
    unmix = np.linalg.inv(triangle[:, :rank])
    x, owners = _moving_directions(bases, full[:, :, rank:], rank)
    gradient = np.zeros(x.shape[::2])
    hessian = np.zeros((len(b), owners.size, owners.size))
    for sign, weighted in ((1.0, d[:, :, None] * x), (-1.0, x)):
        along = transposed(weighted) @ basis
        pulled = along
        scaled = transposed(unmix)
        if sign > 0:  # the basis is orthonormal, so the second term needs no inverse
            inverse = np.linalg.inv(transposed(basis) @ (d[:, :, None] * basis))
            pulled = along @ inverse
            scaled = inverse @ scaled
        pulls = (along @ scaled).take(owners, axis=2)
        weights = (unmix @ scaled).take(owners, axis=1).take(owners, axis=2)
        across = transposed(x) @ weighted - pulled @ transposed(along)
        gradient += sign * np.diagonal(pulls, axis1=1, axis2=2)
        hessian += sign * (weights * across - pulls * transposed(pulls))
    np.einsum("nii->ni", hessian)[:] += ~x.any(axis=1)  # the padding
    return x, owners, gradient, hessian


def descent_steps(hessian: Array, gradient: Array) -> tuple[Array, Array]:
    """Newton steps with each curvature made positive, and where all were so already."""
    size = gradient.shape[1]
    # Gaussian elimination with the stack last; NumPy's Cholesky would stop at the first failure.
    work = np.concatenate([hessian, -gradient[:, :, None]], axis=2).transpose(1, 2, 0).copy()
    floor = np.maximum(1e-13 * np.abs(hessian).max(axis=(1, 2), initial=0.0), 1e-10)
    convex = np.ones(len(gradient), dtype=bool)
    for row in range(size):
        convex &= work[row, row] > floor
        scaled = work[row, row + 1 :] * (convex / np.maximum(work[row, row], floor))
        work[row + 1 :, row + 1 :] -= work[row + 1 :, row, None] * scaled
        work[row, row + 1 :] = scaled
    step = work[:, size]
    for row in range(size - 1, 0, -1):
        step[:row] -= work[:row, row] * step[row]
    step = step.T.copy()
    if not convex.all():
        curvatures, axes = np.linalg.eigh(hessian[~convex])
        along = (gradient[~convex, None] @ axes)[:, 0]
        along /= np.maximum(np.abs(curvatures), floor[~convex, None])
        step[~convex] = -(axes @ along[:, :, None])[:, :, 0]
    return step, convex


def newton(
    d: Array, bases: Array, b: Array, values: Array, tolerance: float
) -> tuple[Array, Array, Array]:
    """One safeguarded step: b, the criterion, and the fall to the minimum of a convex model.

    That fall is infinite where the criterion is not convex, or the step had to be capped.
    """
    x, owners, gradient, hessian = _derivatives(d, bases, b)
    step, convex = descent_steps(hessian, gradient)
    lengths = np.maximum(np.linalg.norm(step, axis=1), 1.0)
    step /= lengths[:, None]
    move = (x * step[:, None]) @ (owners[:, None] == np.arange(b.shape[2])).astype(float)
    slope = -2 * np.einsum("ni,ni->n", gradient, step)
    values = values.copy()
    pending = np.flatnonzero(slope > 1e-3 * tolerance)
    halvings = 0
    while pending.size and halvings < _MOST_HALVINGS:
        # A few stragglers try several lengths at once, since each call has a fixed cost.
        count = 1 if halvings == 0 else max(64 // pending.size, 1)
        sizes = 0.5 ** np.arange(halvings, min(halvings + count, _MOST_HALVINGS))
        trials = b[pending] + sizes[:, None, None, None] * move[pending]
        trials /= np.maximum(np.linalg.norm(trials, axis=2, keepdims=True), _DEPENDENT)
        reached = criterion(np.tile(d[pending], (len(sizes), 1)), trials.reshape(-1, *b.shape[1:]))
        reached = reached.reshape(len(sizes), -1)
        chosen = reached.argmin(axis=0), np.arange(pending.size)
        better = reached[chosen] < values[pending]
        b[pending[better]] = trials[chosen][better]
        values[pending[better]] = reached[chosen][better]
        pending = pending[~better & (sizes[-1] * slope[pending] > 0.1 * tolerance)]
        halvings += count
    return b, values, np.where(convex & (lengths == 1), slope / 2, np.inf)
