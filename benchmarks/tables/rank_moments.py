"""Simulate the limit laws of Johansen's statistics and store their means and variances.

With W a Brownian motion in n dimensions and F the process of the deterministic case, the
statistics tend to the trace and the largest eigenvalue of  int dW F' (int F F')^-1 int F dW'.
Each path is evaluated at three step sizes, and the moments are extrapolated to step zero.
Above 12 dimensions, where draws are dearer, the moments are smoothed across dimensions.
"""

from functools import partial
from pathlib import Path

import numpy as np
from scipy.linalg import solve_triangular

from benchmarks.common import Array, parse_options, replicate
from sm_echelon.selection.rank.estimation.distributions import MOST_TRENDS

TARGET = Path(__file__).parents[2] / "sm_echelon/selection/rank/estimation/rank_moments.csv"
SMALL = 12
# Powers of time that are projected out, the power that joins F, and whether it replaces a walk.
CASES = {
    "n": (0, False, False),
    "ci": (0, True, False),
    "co": (1, True, True),
    "coli": (1, True, False),
    "colo": (2, True, True),
}
RICHARDSON = np.array([8, -6, 1]) / 3


def statistics(shocks: Array) -> Array:
    """Trace and largest eigenvalue for each case and dimension, on one discretised path."""
    steps, size = shocks.shape
    powers = np.linspace(-1, 1, steps)[:, None] ** np.arange(3)
    regressors = np.hstack([powers, np.cumsum(shocks, axis=0) - shocks])
    gram = regressors.T @ regressors
    cross = regressors.T @ shocks
    out = np.empty((len(CASES), size, 2))
    for row, (removed, joined, replaces) in enumerate(CASES.values()):
        used = [*range(removed + joined), *range(3, 3 + size)]
        lower = np.linalg.cholesky(gram[np.ix_(used, used)])
        scores = solve_triangular(lower, cross[used], lower=True, check_finite=False)[removed:]
        for n in range(1, size + 1):
            block = scores[: n + joined - replaces, :n]
            values = np.linalg.eigvalsh(block.T @ block)
            out[row, n - 1] = values.sum(), values[-1]
    return out


def one_path(size: int, steps: int, rng: np.random.Generator) -> Array:
    """The statistics of one path at the full, half and quarter resolution."""
    shocks = rng.standard_normal((steps, size))
    coarse = [shocks.reshape(-1, k, size).sum(axis=1) / np.sqrt(k) for k in (1, 2, 4)]
    return np.array([statistics(path) for path in coarse])


def moments(size: int, steps: int, reps: int, jobs: int) -> Array:
    """Means and variances by (case, dimension, statistic, moment)."""
    draws = replicate(partial(one_path, size, steps), reps, jobs, seed=size, batch=200)
    both = np.stack([draws.mean(axis=0), draws.var(axis=0)], axis=-1)
    return np.tensordot(RICHARDSON, both, axes=1)


def smoothed(small: Array, large: Array) -> Array:
    """Response surfaces through the precise small dimensions and the noisier large ones."""
    n = np.arange(1.0, MOST_TRENDS + 1)
    table = np.concatenate([small, large[:, SMALL:]], axis=1)
    weights = np.where(n <= SMALL, 4.0, 1.0) * (n >= 5)
    exponents = {(0, 0): (2, 1, 0), (0, 1): (2, 1, 0), (1, 0): (1, 1 / 3, 0), (1, 1): (1, 2 / 3, 0)}
    for case in range(len(CASES)):
        for (statistic, moment), powers in exponents.items():
            values = table[case, :, statistic, moment]
            design = n[:, None] ** np.array(powers)
            scale = weights / (values if moment else np.sqrt(table[case, :, statistic, 1]))
            fit = np.linalg.lstsq(design * scale[:, None], values * scale, rcond=None)[0]
            values[SMALL:] = (design @ fit)[SMALL:]
    return table


def main() -> None:
    options = parse_options(__doc__, reps=150_000)
    small = moments(SMALL, 600, options.reps, options.jobs)
    large = moments(MOST_TRENDS, 4000, options.reps // 25, options.jobs)
    table = smoothed(small, large)
    lines = ["case,trends,trace_mean,trace_variance,max_eig_mean,max_eig_variance"]
    for rows, (case, (_, _, replaces)) in zip(table, CASES.items(), strict=True):
        if replaces:
            rows[0] = [1.0, 2.0]  # F is deterministic, so the law is chi-squared(1) exactly
        for n, row in enumerate(rows, start=1):
            lines.append(f"{case},{n}," + ",".join(f"{value:.6g}" for value in row.ravel()))
    TARGET.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
