"""Rejections at 5%, and coverage, of the methods for a break at an unknown date.

A bootstrap has 39 replications, or 19 for the rank: its size does not depend on that, and its power
is a little higher with more. Any break is halfway.
"""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import sm_echelon as se
from benchmarks.accuracy.breaks import system
from benchmarks.common import Array, parse_options, replicate, show

FIXED = {"leads": 1, "lags": 2}
# The errors' AR and MA coefficients, the change of slope, the jump, and the model's options.
REGRESSIONS: dict[str, dict[str, Any]] = {
    "white": {"ar": 0.0},
    "AR 0.5": {},
    "AR 0.8": {"ar": 0.8},
    "MA -0.5": {"ar": 0.0, "ma": -0.5},
    "three regressors": {"size": 3},
    "x drifts": {"drift": 0.5},
    "chosen orders": {"options": {}},
    "variance quadruples": {"scale": 2.0},
    "variance quadruples, weighted": {"scale": 2.0, "options": FIXED | {"weights": "auto"}},
    "slope + 0.5": {"slope": 0.5},
    "slope + 0.5, chosen orders": {"slope": 0.5, "options": {}},
    "level + 2": {"jump": 2.0},
}
AFTER_A_SEARCH = {
    "no break": {},
    "slope + 0.25": {"slope": 0.25},
    "slope + 0.5": {"slope": 0.5},
    "level + 2": {"jump": 2.0},
    "level + 5": {"jump": 5.0},
    "slope + 0.5, chosen orders": {"slope": 0.5, "options": {}},
    "slope + 0.5, weighted": {"slope": 0.5, "scale": 2.0, "options": FIXED | {"weights": "auto"}},
}
RESIDUAL_TESTS = {
    "walks": {"ar": 1.0},
    "walks, y jumps by 5": {"ar": 1.0, "jump": 5.0},
    "walks, variance quadruples, weighted": {
        "ar": 1.0,
        "scale": 2.0,
        "options": FIXED | {"weights": "auto"},
    },
    "level + 5": {"jump": 5.0},
}


def regression(design: dict[str, Any], nobs: int, rng: np.random.Generator, **options: Any) -> Any:
    """Fit y on endogenous walks, with slopes of 1. A change of slope leaves no jump."""
    later = np.arange(nobs) >= nobs // 2
    u = rng.standard_normal((nobs, 1 + design.get("size", 1)))
    u[later] *= design.get("scale", 1.0)
    x = (u[:, 1:] + design.get("drift", 0.0)).cumsum(axis=0)
    errors = (
        lfilter([1, design.get("ma", 0.0)], [1, -design.get("ar", 0.5)], u[:, 0]) + 0.5 * u[:, 1]
    )
    change = design.get("slope", 0.0) * (x[:, 0] - x[nobs // 2, 0]) + design.get("jump", 0.0)
    return se.DynamicOLSSelect(
        x.sum(axis=1) + errors + later * change, x, **design.get("options", FIXED), **options
    ).fit()


def sup_f(design: dict[str, Any], nobs: int, rng: np.random.Generator) -> list[bool]:
    return [regression(design, nobs, rng).test_break(reps=39, rng=rng).pvalue <= 0.05]


def slopes(design: dict[str, Any], nobs: int, rng: np.random.Generator) -> list[float]:
    """The coverage of both regimes' slopes, and of the change between them."""
    results = regression(design, nobs, rng, breaks="auto", break_slopes=True)
    change = design.get("slope", 0.0)
    bounds = results.regime_table.xs("x1", level="term").to_numpy()[:, 2:]
    truth = np.array([1, 1 + change])
    low, high = results.conf_int().iloc[1]
    return [np.mean((bounds[:, 0] <= truth) & (truth <= bounds[:, 1])), low <= change <= high]


def residual_tests(design: dict[str, Any], nobs: int, rng: np.random.Generator) -> Array:
    """Gregory and Hansen's test and Shin's after a search, and both tests at the known date."""
    fits = (
        regression(design, nobs, rng, breaks=date, break_slopes=True)
        for date in ("auto", nobs // 2)
    )
    return np.ravel(
        [fit.test_cointegration(reps=39, rng=rng).table["pvalue"] <= 0.05 for fit in fits]
    )


def sup_lr(design: dict[str, Any], nobs: int, rng: np.random.Generator) -> list[bool]:
    y = system(nobs, 4, rng, design.get("scale", 1.0))
    half = nobs // 2
    rank = design.get("rank", 1)
    if rank == 2:
        y[:, 2] = y[:, 3] + lfilter([1], [1, -0.5], rng.standard_normal(nobs))

    y[half:, 0] += design.get("change", 0.0) * (y[half:, 1] - y[half, 1])
    results = se.RestrictedVECM(
        y, coint_rank=rank, k_ar_diff=2, weights=design.get("weights")
    ).fit()
    return [results.test_constancy("lr", reps=design.get("reps", 39), rng=rng).pvalue <= 0.05]


def rank_test(design: dict[str, Any], nobs: int, rng: np.random.Generator) -> list[bool]:
    """Whether the true rank is rejected, and whether the date is exact."""
    rank = design["rank"]
    half = nobs // 2
    y = (
        system(nobs, 3, rng, design.get("scale", 1.0))
        if rank
        else rng.standard_normal((nobs, 3)).cumsum(axis=0)
    )

    y[half:, 0] += design.get("jump", 0.0)
    test = se.johansen_test(
        y,
        deterministic=design.get("case", "ci"),
        breaks="auto",
        weights=design.get("weights"),
        reps=19,
        rng=rng,
    )
    return [test.table["trace_pvalue"][rank] <= 0.05, test.breaks == [half]]


WEIGHTED = {"scale": 2.0, "weights": "auto"}
PARTS = {
    "sup_f": (sup_f, REGRESSIONS, (100, 300), ["rejects"]),
    "slopes": (slopes, AFTER_A_SEARCH, (100, 300), ["slopes", "change"]),
    "residuals": (
        residual_tests,
        RESIDUAL_TESTS,
        (100, 300),
        ["Gregory-Hansen", "Shin", "known: Engle-Granger", "known: Shin"],
    ),
    "sup_lr": (
        sup_lr,
        {
            "no change": {},
            "rank 2": {"rank": 2},
            "variance quadruples, weighted": WEIGHTED,
            "change 1": {"change": 1.0, "reps": 99},
            "change 1, rank 2": {"change": 1.0, "rank": 2},
        },
        (100, 200, 300),
        ["rejects"],
    ),
    "rank": (
        rank_test,
        {
            "rank 0": {"rank": 0},
            "rank 1": {"rank": 1},
            "rank 0, jump 8": {"rank": 0, "jump": 8.0},
            "rank 1, jump 8": {"rank": 1, "jump": 8.0},
            "rank 1, trend": {"rank": 1, "case": "coli"},
            "rank 1, weighted": {"rank": 1} | WEIGHTED,
        },
        (100, 300),
        ["true rank rejected", "exact date"],
    ),
}


def main() -> None:
    options = parse_options(__doc__, 300, tuple(PARTS))
    for part in options.only:
        experiment, designs, lengths, names = PARTS[part]
        rows = {
            name: np.ravel(
                [
                    replicate(
                        partial(experiment, design, nobs),
                        options.reps,
                        options.jobs,
                        [options.seed, n, nobs],
                    ).mean(axis=0)
                    for nobs in lengths
                ]
            )
            for n, (name, design) in enumerate(designs.items())
        }
        show(
            f"{part}, {options.reps} samples",
            pd.DataFrame(rows, pd.MultiIndex.from_product([lengths, names])).T,
        )


if __name__ == "__main__":
    main()
