"""The triangular factors of many overlapping windows of one design, at a cost linear in the rows.

Neighbouring windows share a core of rows. In the coordinates of the core's factor, a window's
cross-product is the identity plus a running sum over its other rows. Nothing is subtracted, and
the conditioning of the data stays in the core's factor, so huge levels lose no accuracy.
"""

from collections.abc import Iterator

import numpy as np

from sm_echelon.core.linalg import Array, column_norms, r_factor, solve_upper, transposed

_BLOCK_CELLS = 400_000
_MOST_GROWTH = 1e5


def window_factors(rows: Array, starts: Array, stops: Array) -> Iterator[Array]:
    """Stacks of the R of ``rows[start:stop]``, in order. Both bounds rise by at most 1 a window."""
    first = 0
    most = max(_BLOCK_CELLS // rows.shape[1] ** 2, 1)
    while first < len(starts):
        length = stops[first] - starts[first]
        last = first + int(np.clip((length - rows.shape[1]) // 2, 1, most))
        yield _block(rows, starts[first:last], stops[first:last])
        first = last


def _block(rows: Array, starts: Array, stops: Array) -> Array:
    core = r_factor(rows[starts[-1] : stops[0]])
    gram = np.eye(rows.shape[1])
    if (np.abs(core.diagonal()) > 1e-12 * column_norms(core)).all():
        before = rows[starts[0] : starts[-1]][::-1]
        after = rows[stops[0] : stops[-1]]
        for extra, counts in ((before, starts[-1] - starts), (after, stops - stops[0])):
            z = np.vstack([np.zeros(len(core)), solve_upper(core, extra.T, transpose=True).T])
            gram = gram + np.cumsum(z[:, :, None] * z[:, None, :], axis=0)[counts]
        if gram.max() < _MOST_GROWTH:
            return transposed(np.linalg.cholesky(gram)) @ core
    return np.array([r_factor(rows[start:stop]) for start, stop in zip(starts, stops, strict=True)])
