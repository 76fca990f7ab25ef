"""Bootstrap p-values for the rank, after Cavaliere, Rahbek and Taylor (2012, 2014)."""

from functools import partial

import numpy as np

from sm_echelon.cointegration.reduced_rank import Design
from sm_echelon.core.linalg import Array
from sm_echelon.core.replication import Draws, Replicator, batch_size, stacked_or_nan
from sm_echelon.dynamics.process import free_radius
from sm_echelon.dynamics.system import of_resampled
from sm_echelon.dynamics.vecm import vecm_system


def draw_statistics(
    y: Array, design: Design, rank: int, wild: bool, replicator: Replicator
) -> tuple[Draws, bool]:
    """Trace and maximum-eigenvalue statistics under a rank, and whether its fit is explosive."""
    system = vecm_system(y, design.inside, design.outside, design.lags, rank)
    statistics = partial(stacked_or_nan, partial(_statistics, design, rank), width=2)
    task = partial(of_resampled, statistics, system, wild)
    batch = batch_size(y.size * (design.lags + 2))
    draws = replicator.run(task, batch=batch, label=f"bootstrap of rank {rank}", stream=rank)
    return draws, free_radius(system.process.ar, y.shape[1] - rank) > 1


def _statistics(design: Design, rank: int, samples: Array) -> Array:
    problem = design.problem(samples)
    ratios = problem.nobs * problem.log_ratios()
    return np.column_stack([ratios[:, rank:].sum(axis=1), ratios[:, rank]])
