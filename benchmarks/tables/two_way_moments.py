"""Simulate the two-way rank statistic among random walks, and store its mean and variance.

The statistic is the smaller of the forward and the backward one, for the largest eigenvalue, with
1,000 rows and no lags. Above six walks, some sizes are simulated and a curve is laid through them.
"""

from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.common import Array, parse_options, replicate
from sm_echelon.selection.rank.estimation.distributions import MOST_TRENDS
from sm_echelon.selection.rank.estimation.two_way import both_ways, free_design

TARGET = Path(__file__).parents[2] / "sm_echelon/selection/rank/estimation/two_way_moments.csv"
NOBS = 1000
SMALL = 6
LARGE = (8, 11, 15, 20, 28, 38, MOST_TRENDS)


def smaller(size: int, rng: np.random.Generator) -> list[float]:
    """With a constant, and with a trend too."""
    y = rng.standard_normal((NOBS, size)).cumsum(axis=0)
    both = (both_ways(y, free_design(powers, y[:, :0], 0)) for powers in (1, 2))
    return [min(forwards[0], backwards[0]) for forwards, backwards in both]


def moments(size: int, reps: int, jobs: int) -> Array:
    draws = replicate(partial(smaller, size), reps, jobs, seed=size, batch=200)
    return np.column_stack([draws.mean(axis=0), draws.var(axis=0)]).ravel()


def main() -> None:
    options = parse_options(__doc__, reps=20_000)
    sizes = np.array([*range(1, SMALL + 1), *LARGE])
    every = np.arange(1.0, MOST_TRENDS + 1)
    reps = np.where(sizes <= SMALL, options.reps, options.reps * 2 // sizes)
    found = np.array([moments(n, int(r), options.jobs) for n, r in zip(sizes, reps, strict=True)])
    table = np.empty((MOST_TRENDS, 4))
    for column in range(4):
        powers = np.array([1, 2 / 3, 0] if column % 2 else [2, 1, 1 / 3, 0])
        noise = found[:, column] if column % 2 else np.sqrt(found[:, column + 1])
        weights = np.sqrt(reps) / noise * (sizes > 2)
        design = every[:, None] ** powers
        curve = np.linalg.lstsq(design[sizes - 1] * weights[:, None], found[:, column] * weights)[0]
        table[:, column] = design @ curve
    table[:SMALL] = found[:SMALL]
    header = "walks,constant_mean,constant_variance,trend_mean,trend_variance"
    np.savetxt(TARGET, np.column_stack([every, table]), "%.5g", ",", header=header, comments="")


if __name__ == "__main__":
    main()
