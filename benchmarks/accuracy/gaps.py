"""Sizes and coverage when values are missing, in three series of 200 rows.

The rank is 1, with alpha = (-0.15, 0, 0.05), beta = (1, -1, -0.5) and errors correlated at 0.5.
The quarterly pattern, which is slow, has half as many samples.
"""

from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import sm_echelon as se
from benchmarks.accuracy.weights import simulated
from benchmarks.common import Array, parse_options, replicate, show

NOBS = 199  # so that a quarterly series has the first and the last row
ALPHA = np.array([-0.15, 0.0, 0.05])
BETA = np.array([1.0, -1.0, -0.5])
GAMMA = 0.3 * np.eye(3)
PATTERNS = ("none", "1%", "10%", "30%", "block", "quarterly")


def holes(pattern: str, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """A block is the middle fifth of the rows. "quarterly" thins the first series."""
    missing = np.zeros(shape, dtype=bool)
    if pattern.endswith("%"):
        missing[2:-1] = rng.random(shape)[2:-1] < float(pattern[:-1]) / 100
    elif pattern == "block":
        missing[2 * shape[0] // 5 : 3 * shape[0] // 5] = True
    elif pattern == "quarterly":
        missing[:-1, 0] = np.arange(shape[0] - 1) % 3 > 0
    return missing


def draw(rank: int, pattern: str, rng: np.random.Generator) -> tuple[Array, Array]:
    """The complete series, and the same with holes."""
    u = rng.standard_normal((NOBS, 3)) @ np.linalg.cholesky(0.5 * np.eye(3) + 0.5).T
    y = simulated([np.eye(3) + rank * np.outer(ALPHA, BETA) + GAMMA, -GAMMA], [], u)
    return y, np.where(holes(pattern, y.shape, rng), np.nan, y)


def trace(pattern: str, rng: np.random.Generator) -> list[bool]:
    none, one = (
        se.johansen_test(draw(rank, pattern, rng)[1], deterministic="ci").table["trace_pvalue"]
        <= 0.05
        for rank in (0, 1)
    )
    return [none[0], one[1], one[0]]


def two_way(pattern: str, rng: np.random.Generator) -> list[bool]:
    return [se.select_coint_rank(draw(0, pattern, rng)[1], k_ar_diff=1).coint_rank > 0]


def coverage(pattern: str, rng: np.random.Generator) -> list[float]:
    y, holed = draw(1, pattern, rng)
    results = se.RestrictedVECM(holed, coint_rank=1, deterministic="ci").fit()
    missing = np.isnan(holed)
    filled = (np.abs(results.filled - y) <= 1.96 * results.filled_se).to_numpy()
    loadings = np.abs(results.alpha["ec1"] - ALPHA) <= 1.96 * results.bse_alpha["ec1"]
    return [
        *loadings,
        filled[missing].mean() if missing.any() else 1.0,
        *(results.diagnostics["pvalue"] <= 0.05),
    ]


def choices(pattern: str, rng: np.random.Generator) -> list[bool]:
    """With the lags left to the criteria."""
    none, one = (draw(rank, pattern, rng)[1] for rank in (0, 1))
    lags = se.RestrictedVECM(none, coint_rank=0, k_ar_diff="aic", maxlags=3).fit().k_ar_diff
    return [
        lags == 1,
        se.CCAUnitRoot(none).fit().coint_rank > 0,
        se.CCAUnitRoot(one).fit().coint_rank == 1,
    ]


def regression(pattern: str, rng: np.random.Generator) -> list[bool]:
    u = rng.standard_normal((NOBS, 3))
    x = u[:, 0].cumsum()
    missing = holes(pattern, (NOBS, 2), rng)
    tied, loose = (
        se.DynamicOLSSelect(*np.where(missing, np.nan, np.column_stack([y, x])).T).fit()
        for y in (x + lfilter([1], [1, -0.5], u[:, 1] + 0.5 * u[:, 0]), u[:, 2].cumsum())
    )
    low, high = tied.conf_int().iloc[0]
    return [
        low <= 1 <= high,
        loose.test_cointegration().table["pvalue"].iloc[0] <= 0.05,
        tied.test_cointegration().table["pvalue"].iloc[1] <= 0.05,
    ]


def hypotheses(pattern: str, rng: np.random.Generator) -> list[bool]:
    """The second series is an autoregression in differences, so nothing Granger-causes it. The
    third series has errors of its own, and no coefficient changes."""
    correlation = np.array([[1.0, 0.5, 0.0], [0.5, 1.0, 0.0], [0.0, 0.0, 1.0]])
    u = rng.standard_normal((NOBS, 3)) @ np.linalg.cholesky(correlation).T
    y = simulated([np.eye(3) + np.outer(ALPHA, BETA) + GAMMA, -GAMMA], [], u)
    holed = np.where(holes(pattern, y.shape, rng), np.nan, y)
    results = se.RestrictedVECM(holed, coint_rank=1, k_ar_diff=1, deterministic="ci").fit()
    return [
        results.test_granger_causality("y2", "y1").pvalue <= 0.05,
        results.test_inst_causality("y3").pvalue <= 0.05,
        results.test_break(NOBS // 2).pvalue <= 0.05,
        results.test_granger_causality("y1", "y2").pvalue <= 0.05,
    ]


PARTS = {
    "hypotheses": (
        hypotheses,
        1,
        ["Granger's size", "instantaneous size", "sample split's size", "Granger's power"],
    ),
    "trace": (trace, 1, ["rank 0 rejected", "rank 1 rejected", "power"]),
    "two_way": (two_way, 1, ["false relation"]),
    "coverage": (
        coverage,
        1,
        ["alpha 1", "alpha 2", "alpha 3", "filled values", "portmanteau", "normality", "ARCH"],
    ),
    "choices": (
        choices,
        4,
        ["AIC's lags right", "CCA: false relation", "CCA: rank 1 found"],
    ),
    "regression": (regression, 2, ["slope covered", "Engle-Granger's size", "Shin's size"]),
}


def main() -> None:
    options = parse_options(__doc__, 400, tuple(PARTS))
    for part in options.only:
        experiment, share, names = PARTS[part]
        cells = {
            pattern: replicate(
                partial(experiment, pattern),
                options.reps // share // (2 if pattern == "quarterly" else 1),
                options.jobs,
                [options.seed, n],
            ).mean(axis=0)
            for n, pattern in enumerate(("none", "5%") if part == "hypotheses" else PATTERNS)
        }
        show(f"{part}, {options.reps // share} samples", pd.DataFrame(cells, names))


if __name__ == "__main__":
    main()
