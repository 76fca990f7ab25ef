"""Switching and Newton steps on f(b) = log|b'Db| - log|b'b|, for a stack of starts.

``d`` holds the diagonals of D, ``b`` the vectors by column, and ``bases`` an orthonormal basis of
each restricted vector's span, padded with zeros.
"""

import numpy as np

from sm_echelon.core.linalg import Array, transposed

_DEPENDENT = 1e-7
_MOST_HALVINGS = 16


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
