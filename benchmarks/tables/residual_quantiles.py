"""Simulate the null distributions of Shin's and Engle and Granger's statistics; store quantiles.

Each draw has independent random walks as regressors. Regressing white noise on them gives Shin's
statistic, and regressing another walk gives the Dickey-Fuller t ratio of the residuals.
"""

from pathlib import Path

import numpy as np

from benchmarks.common import Array, parse_options, replicate
from sm_echelon.dols.tabled_pvalues import MOST_REGRESSORS

TARGET = Path(__file__).parents[2] / "sm_echelon/dols/residual_quantiles.csv"
STEPS = 1500
TRENDS = ("n", "c", "ct")
TAIL = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4]
PROBABILITIES = [*TAIL, 0.5, *(round(1 - p, 4) for p in reversed(TAIL))]


def one_draw(rng: np.random.Generator) -> Array:
    """Both statistics by (test, trend, number of regressors)."""
    shocks = rng.standard_normal((2 + MOST_REGRESSORS, STEPS))
    walks = shocks[1:].cumsum(axis=1)
    powers = np.linspace(-1, 1, STEPS) ** np.arange(2)[:, None]
    targets = np.array([shocks[0], walks[0]])
    out = np.empty((2, len(TRENDS), MOST_REGRESSORS))
    for count in range(len(TRENDS)):
        x = np.vstack([powers[:count], walks[1:]])
        root = np.linalg.inv(np.linalg.cholesky(x @ x.T))
        nested = np.cumsum((targets @ x.T @ root.T)[:, :, None] * root, axis=1)[:, count:]
        noise, walk = targets[:, None] - nested @ x
        out[0, count] = np.mean(noise.cumsum(axis=1) ** 2, axis=1) / STEPS
        before = walk[:, :-1]
        change = np.diff(walk, axis=1)
        xx, xy, yy = (
            np.einsum("it,it->i", a, b)
            for a, b in ((before, before), (before, change), (change, change))
        )
        out[1, count] = xy / np.sqrt((xx * yy - xy**2) / STEPS)
    return out


def main() -> None:
    options = parse_options(__doc__, reps=60_000)
    draws = replicate(one_draw, options.reps, options.jobs, options.seed, batch=200)
    quantiles = np.quantile(draws, PROBABILITIES, axis=0)
    lines = ["test,trend,regressors," + ",".join(map(str, PROBABILITIES))]
    for test, trend, count in np.ndindex(draws.shape[1:]):
        values = ",".join(f"{value:.4g}" for value in quantiles[:, test, trend, count])
        lines.append(f"{('shin', 'engle-granger')[test]},{TRENDS[trend]},{count + 1},{values}")
    TARGET.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
