"""Maximise Johansen's likelihood under beta = (H1 phi1, ..., Hm phim, psi), many problems at once.

In canonical coordinates the criterion is f(b) = log|b'Db| - log|b'b| with D diagonal. Each
iteration is one switching sweep and one Newton step. Switching alone crawls, and any single start
can end at a local optimum, so each problem starts from the point nearest the unrestricted
estimate and from every column of every H. All starts of all problems are stacked.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sm_echelon.base.linalg import Array, column_norms, transposed
from sm_echelon.cointegration.reduced_rank import Canonical

_MOST_ITERATIONS = 200
_DEPENDENT = 1e-7
_STACK_CELLS = 250_000


@dataclass(frozen=True)
class Span:
    """One H in canonical coordinates: its columns at unit length, and an orthonormal basis."""

    columns: Array
    basis: Array


def whiten(canonical: Canonical, span: Array) -> Span:
    """Move an H into canonical coordinates."""
    columns = canonical.inverse @ span
    columns = columns / column_norms(columns)
    return Span(columns, np.linalg.qr(columns)[0])


@dataclass(frozen=True)
class Optima:
    """For each problem: the criterion, the canonical vectors, and whether they settled."""

    values: Array
    vectors: Array
    converged: Array


def minimise(
    unexplained: Array, problems: Sequence[Sequence[Span]], rank: int, tolerance: float
) -> Optima:
    """Solve problems that restrict equally many vectors. ``unexplained`` is D, shared or by row."""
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
        part = _best_of_starts(unexplained[chosen], [problems[i] for i in chosen], rank, tolerance)
        out.values[chosen], out.vectors[chosen] = part.values, part.vectors
        out.converged[chosen] = part.converged
    return out


def restricted_beta(
    canonical: Canonical, spans: Sequence[Array], rank: int, nobs: int
) -> tuple[Array, float, bool]:
    """The best beta of one problem, not yet normalised; its criterion; and whether it settled."""
    if not spans:
        return canonical.basis[:, :rank], canonical.minimum(rank), True
    problem = [whiten(canonical, span) for span in spans]
    if len(spans) == rank and all(np.array_equal(span, spans[0]) for span in spans):
        basis = problem[0].basis  # a common restriction is an eigenvalue problem
        values, vectors = np.linalg.eigh(basis.T @ (canonical.unexplained[:, None] * basis))
        best = np.log(values[:rank]).sum(keepdims=True)
        optima = Optima(best, (basis @ vectors)[None, :, :rank], np.ones(1, dtype=bool))
    else:
        optima = minimise(canonical.unexplained, [problem], rank, 1e-9 / nobs)
    beta = canonical.basis @ optima.vectors[0]
    for column, span in enumerate(spans):  # rebuilt from H, so that its zeros are exact
        weights = np.linalg.lstsq(problem[column].columns, optima.vectors[0, :, column], rcond=None)
        beta[:, column] = span @ (weights[0] / column_norms(canonical.inverse @ span))
    return beta, float(optima.values[0]), bool(optima.converged[0])


def _best_of_starts(
    unexplained: Array, problems: Sequence[Sequence[Span]], rank: int, tolerance: float
) -> Optima:
    owners, slots, bases, seeds = _starts(problems)
    d = unexplained[owners]
    nearest = np.count_nonzero(seeds, axis=1) == 0
    # Under this D, switching picks the vector closest to the unrestricted space.
    closeness = np.where(np.arange(d.shape[1]) < rank, 1e-3, 1.0)
    b = _initial(np.where(nearest[:, None], closeness, d), bases, seeds, rank)
    values, converged = _iterate(d, bases, b, tolerance)
    by_value = np.lexsort((values, owners))
    best = by_value[np.searchsorted(owners, np.arange(len(problems)))]
    if not np.isfinite(values[best]).all():
        raise np.linalg.LinAlgError("the restrictions leave no independent vectors")
    vectors = b[best]
    back = np.argsort(slots[best], axis=1)[:, None, :]
    vectors[:, :, : slots.shape[1]] = np.take_along_axis(vectors, back, axis=2)
    return Optima(values[best], vectors, converged[best])


def _starts(problems: Sequence[Sequence[Span]]) -> tuple[Array, Array, Array, Array]:
    """Per start: its problem, the order of its spans, their padded bases, and its first vector."""
    count, size = len(problems[0]), len(problems[0][0].basis)
    width = max(span.basis.shape[1] for spans in problems for span in spans)
    bases = np.zeros((len(problems), count, size, width))
    columns = np.zeros((len(problems), 1 + count * width, size))
    for row, spans in enumerate(problems):
        for slot, span in enumerate(spans):
            used = span.basis.shape[1]
            bases[row, slot, :, :used] = span.basis
            columns[row, 1 + slot * width : 1 + slot * width + used] = span.columns.T
    wanted = np.count_nonzero(columns, axis=2) > 0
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
    b[unseeded, :, 0] = _best_vector(d[unseeded], b[unseeded, :, :0], bases[unseeded, 0])
    for slot in range(1, count):
        b[:, :, slot] = _best_vector(d, b[:, :, :slot], bases[:, slot])
    if count < rank:
        b[:, :, count:] = _best_free(d, b[:, :, :count], rank - count)
    return b


def _iterate(d: Array, bases: Array, b: Array, tolerance: float) -> tuple[Array, Array]:
    """Improve ``b`` in place; gives each start's criterion and whether it settled."""
    values = _criterion(d, b)
    converged = np.zeros(len(b), dtype=bool)
    active = np.flatnonzero(np.isfinite(values))
    for _ in range(_MOST_ITERATIONS):
        if active.size == 0:
            break
        d_now, bases_now, before = d[active], bases[active], values[active]
        b_now = _sweep(d_now, bases_now, b[active])
        now = _criterion(d_now, b_now)
        worse = ~(now <= before)  # by rounding, next to a singular b
        b_now[worse], now[worse] = b[active[worse]], before[worse]
        _newton(d_now, bases_now, b_now, now, tolerance)
        b[active], values[active] = b_now, now
        converged[active] = before - now < tolerance
        active = active[~converged[active]]
    return values, converged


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


def _criterion(d: Array, b: Array) -> Array:
    basis, kept = _orthonormalised(b, b.shape[1])
    # A second pass restores the orthogonality that nearly parallel vectors lose.
    basis, _ = _orthonormalised(basis, b.shape[1])
    values = np.linalg.slogdet(transposed(basis) @ (d[:, :, None] * basis))[1]
    return np.where(kept.all(axis=1), values, np.inf)


def _conditional(d: Array, given: Array, candidates: Array) -> Array:
    """C'(D - D G (G'DG)^-1 G'D) C for stacked G and C."""
    root = np.sqrt(d)[:, :, None]
    basis, _ = _orthonormalised(root * given, d.shape[1])
    remainder = root * candidates
    remainder = remainder - basis @ (transposed(basis) @ remainder)
    return transposed(remainder) @ remainder


def _best_vector(d: Array, others: Array, basis: Array) -> Array:
    """The best unit vector in each span, given the other vectors."""
    size, width = basis.shape[1:]
    others, _ = _orthonormalised(others, size)
    apart = basis - others @ (transposed(others) @ basis)
    tracked, kept = _orthonormalised(np.concatenate([apart, basis], axis=1), size)
    form = _conditional(d, others, tracked[:, :size])
    form[:, range(width), range(width)] += 2.0 * ~kept
    vector = (tracked[:, size:] @ np.linalg.eigh(form)[1][:, :, :1])[:, :, 0]
    return vector / np.maximum(np.linalg.norm(vector, axis=1, keepdims=True), _DEPENDENT)


def _best_free(d: Array, restricted: Array, count: int) -> Array:
    """The best ``count`` unrestricted vectors, given the restricted ones."""
    outside = np.linalg.qr(restricted, mode="complete")[0][:, :, restricted.shape[2] :]
    return outside @ np.linalg.eigh(_conditional(d, restricted, outside))[1][:, :, :count]


def _sweep(d: Array, bases: Array, b: Array) -> Array:
    """Update each vector in turn; the one that seeded the start comes last."""
    count, rank = bases.shape[1], b.shape[2]
    for slot in range(1, count):
        b[:, :, slot] = _best_vector(d, np.delete(b, slot, axis=2), bases[:, slot])
    if count < rank:
        b[:, :, count:] = _best_free(d, b[:, :, :count], rank - count)
    b[:, :, 0] = _best_vector(d, b[:, :, 1:], bases[:, 0])
    return b


def _moving_directions(bases: Array, outside: Array, rank: int) -> tuple[Array, Array]:
    """Unit directions that move the span of b, zero-padded, and the vector each belongs to."""
    count, width = bases.shape[1], bases.shape[3]
    visible = transposed(outside)[:, None] @ bases
    strengths, rotation = np.linalg.eigh(transposed(visible) @ visible)
    within = (bases @ (rotation * (strengths > 1e-13)[:, :, None]))[..., 1:]
    directions = [*within.swapaxes(0, 1), *[outside] * (rank - count)]
    owners = np.repeat(range(rank), [width - 1] * count + [outside.shape[2]] * (rank - count))
    return np.concatenate(directions, axis=2), owners


def _newton(d: Array, bases: Array, b: Array, values: Array, tolerance: float) -> None:
    """One safeguarded Newton step, in place."""
    rank = b.shape[2]
    full, triangle = np.linalg.qr(b, mode="complete")
    basis = full[:, :, :rank]
    x, owners = _moving_directions(bases, full[:, :, rank:], rank)
    if owners.size == 0:
        return
    unmix = np.linalg.inv(triangle[:, :rank])
    gradient, hessian = np.zeros(x.shape[::2]), np.zeros((len(b), owners.size, owners.size))
    for sign, metric in ((1.0, d[:, :, None]), (-1.0, 1.0)):
        inverse = np.linalg.inv(transposed(basis) @ (metric * basis))
        along = transposed(x) @ (metric * basis)
        pulls = (along @ inverse @ transposed(unmix))[:, :, owners]
        weights = (unmix @ inverse @ transposed(unmix))[:, owners[:, None], owners]
        across = transposed(x) @ (metric * x) - along @ inverse @ transposed(along)
        gradient += sign * np.diagonal(pulls, axis1=1, axis2=2)
        hessian += sign * (weights * across - pulls * transposed(pulls))
    curvatures, axes = np.linalg.eigh(hessian)
    curvatures = np.abs(curvatures)
    floor = np.maximum(1e-13 * curvatures.max(axis=1, keepdims=True), 1e-10)
    step = -(
        axes @ (transposed(axes) @ gradient[:, :, None] / np.maximum(curvatures, floor)[..., None])
    )
    step /= np.maximum(np.linalg.norm(step, axis=1, keepdims=True), 1.0)
    move = (x * transposed(step)) @ (owners[:, None] == np.arange(rank))
    promised = -2 * np.einsum("ni,ni->n", gradient, step[:, :, 0])
    pending = np.flatnonzero(promised > 1e-3 * tolerance)
    for length in 0.5 ** np.arange(16):
        if pending.size == 0:
            break
        trial = b[pending] + length * move[pending]
        trial /= np.maximum(np.linalg.norm(trial, axis=1, keepdims=True), _DEPENDENT)
        reached = _criterion(d[pending], trial)
        better = reached < values[pending]
        b[pending[better]], values[pending[better]] = trial[better], reached[better]
        pending = pending[~better & (length * promised[pending] > 0.1 * tolerance)]
