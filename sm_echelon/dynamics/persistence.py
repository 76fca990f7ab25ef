"""How fast a relation returns to its equilibrium."""

import numpy as np

from sm_echelon.core.linalg import Array
from sm_echelon.dynamics.process import LinearProcess, decay_reach, free_radius

_MOST_CELLS = 5_000_000


def half_lives(process: LinearProcess, beta: Array) -> Array:
    """Return the horizon at which the root of each persistence profile falls to one half for good.

    The profile (Pesaran and Shin 1996) is the variance that one period's innovations give a
    relation h periods later, over that on impact. A relation that does not revert gets infinity.
    """
    size, rank = beta.shape
    largest = free_radius(process.ar, size - rank)
    if rank == 0 or largest > 1 + 1e-9:
        return np.full(rank, np.inf)
    horizon = min(decay_reach(largest) // 4, _MOST_CELLS // size**2) + 4 * process.order
    effects = beta.T @ process.responses(horizon) @ np.linalg.cholesky(process.sigma)
    logs = np.log(np.maximum(np.linalg.norm(effects, axis=-1), 1e-300))
    logs -= logs[0] - np.log(2)
    last = horizon - (logs[::-1] > 0).argmax(axis=0)
    columns = np.arange(rank)
    above = logs[last, columns]
    below = logs[np.minimum(last + 1, horizon), columns]
    return last + np.divide(above, above - below, out=np.full(rank, np.inf), where=last < horizon)
