"""The limit laws of the rank statistics with breaks and exogenous I(1) series, by simulation.

The statistics tend to the trace and the largest eigenvalue of E'F(F'F)^-1 F'E. E holds the steps of
the modelled walks; F holds all walks and the terms inside the relations, less their projection on
the terms outside (Johansen, Mosconi and Nielsen 2000; Harbo et al. 1998). Each path is taken at two
step sizes, and the moments are extrapolated to step zero. Only their difference from the plain
case on the same paths is used, which cancels much of the noise and of the remaining bias.
"""

from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from sm_echelon.core.linalg import Array, transposed
from sm_echelon.core.replication import Replicator, batch_size
from sm_echelon.selection.rank.estimation.distributions import tabled_moments

PIVOTAL_CASES = ("n", "ci", "coli")
_PATHS = 10_000
_FEWEST_PATHS = 1_000
_COARSE_STEPS = 200
_SHORTEST_REGIME = 3  # coarse steps


@dataclass(frozen=True)
class Limit:
    """A design. A break's fraction is the share of the rows before it."""

    case: str
    fractions: tuple[float, ...]
    n_exogenous: int
    n_series: int


@lru_cache(maxsize=256)
def simulated_moments(limit: Limit) -> Array:
    """A table like `tabled_moments`, for up to ``n_series`` trends. The seed is fixed."""
    walks = limit.n_series + limit.n_exogenous
    steps = max(_COARSE_STEPS, 6 * (walks + 2 * len(limit.fractions)))
    paths = int(np.clip(_PATHS * (8 / walks) ** 2, _FEWEST_PATHS, _PATHS))
    starts = _first_steps(limit.fractions, steps)
    task = partial(_statistics, limit, steps, starts)
    replicator = Replicator(paths, seed=0, n_jobs=1, progress=None)
    draws = replicator.run(task, batch=batch_size(2 * steps * walks), label="p-values").values
    fine, coarse = np.stack([draws.mean(axis=0), draws.var(axis=0)], axis=-1)
    designed, plain = (2 * fine - coarse).reshape(2, limit.n_series, 4)
    return tabled_moments(limit.case)[: limit.n_series] + designed - plain


def _first_steps(fractions: tuple[float, ...], steps: int) -> Array:
    """Each break on the coarse grid, moved as little as keeps its regimes apart."""
    room = _SHORTEST_REGIME * np.arange(1, len(fractions) + 1)
    slack = np.maximum.accumulate(np.round(np.array(fractions) * steps) - room)
    return (room + np.clip(slack, 0, steps - _SHORTEST_REGIME * (len(fractions) + 1))).astype(int)


def _statistics(
    limit: Limit, steps: int, starts: Array, rng: np.random.Generator, count: int
) -> Array:
    """By (path, step size, with and without the design, trends, statistic)."""
    extra = limit.n_exogenous
    fine = rng.standard_normal((count, extra + limit.n_series, 2 * steps))
    coarse = (fine[..., ::2] + fine[..., 1::2]) / np.sqrt(2)
    out = np.empty((count, 2, 2, limit.n_series, 2))
    for slot, (shocks, firsts) in enumerate([(fine, 2 * starts), (coarse, starts)]):
        walks = shocks.cumsum(axis=-1) - shocks
        modelled = shocks[:, extra:]
        out[:, slot, 0] = _on_grid(limit.case, firsts, walks, modelled)
        out[:, slot, 1] = _on_grid(limit.case, firsts[:0], walks[:, extra:], modelled)
    return out


def _on_grid(case: str, starts: Array, walks: Array, shocks: Array) -> Array:
    """Both statistics for each number of trends. Time is the last axis."""
    size, length = shocks.shape[1:]
    since = np.arange(length)[:, None] - np.append(0, starts)
    steps = since >= 0
    ramps = np.maximum(since + 1, 0)
    nothing = since[:, :0]
    outside, inside = {"n": (nothing, nothing), "ci": (nothing, steps), "coli": (steps, ramps)}[
        case
    ]
    basis = np.linalg.qr(np.hstack([outside, inside]).astype(float))[0]
    on_walks = walks @ basis
    on_shocks = transposed(shocks @ basis)
    gram = walks @ transposed(walks) - on_walks @ transposed(on_walks)
    cross = walks @ transposed(shocks) - on_walks @ on_shocks
    by_walks = np.linalg.solve(np.linalg.cholesky(gram), cross)
    scores = np.concatenate([on_shocks[:, outside.shape[1] :], by_walks], axis=1)
    out = np.empty((len(shocks), size, 2))
    for trends in range(1, size + 1):
        block = scores[:, : scores.shape[1] - size + trends, :trends]
        values = np.linalg.eigvalsh(transposed(block) @ block)
        out[:, trends - 1] = np.column_stack([values.sum(axis=1), values[:, -1]])
    return out
