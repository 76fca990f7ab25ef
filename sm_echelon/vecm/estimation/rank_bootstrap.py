"""Bootstrap p-values for the rank, after Cavaliere, Rahbek and Taylor (2012, 2014)."""

from functools import partial

import numpy as np

from sm_echelon.cointegration.reduced_rank import error_correction_design, stacked_log_ratios
from sm_echelon.core.linalg import Array
from sm_echelon.core.replication import Draws, Replicator, batch_size, stacked_or_nan
from sm_echelon.dynamics.process import free_radius
from sm_echelon.dynamics.rank_model import vecm_system
from sm_echelon.dynamics.system import System
from sm_echelon.vecm.estimation.maximum_likelihood import Design


def draw_statistics(
    y: Array, design: Design, rank: int, wild: bool, replicator: Replicator
) -> tuple[Draws, bool]:
    """Trace and maximum-eigenvalue statistics under a rank, and whether its fit is explosive."""
    system = vecm_system(y, design.inside, design.outside, design.lags, rank)
    task = partial(_statistics_of_draws, system, design, rank, wild)
    batch = batch_size(y.size * (design.lags + 2))
    draws = replicator.run(task, batch=batch, label=f"bootstrap of rank {rank}", stream=rank)
    return draws, free_radius(system.process.ar, y.shape[1] - rank) > 1


def _statistics_of_draws(
    system: System, design: Design, rank: int, wild: bool, rng: np.random.Generator, count: int
) -> Array:
    return stacked_or_nan(partial(_statistics, design, rank), system.resampled(rng, count, wild), 2)


def _statistics(design: Design, rank: int, samples: Array) -> Array:
    size = samples.shape[-1]
    designs = error_correction_design(samples, design.inside, design.outside, design.lags)
    ratios = designs.shape[1] * stacked_log_ratios(designs, size + design.inside.shape[1], size)
    return np.column_stack([ratios[:, rank:].sum(axis=1), ratios[:, rank]])
