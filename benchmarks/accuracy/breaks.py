"""Rejections at 5% by the rank tests under breaks, the outlier search and the stability tests.

The bootstraps have 99 replications and a quarter of the samples.
"""

from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.common import parse_options, replicate, show
from sm_echelon import RestrictedVECM, johansen_test

NOBS = 300
BREAKS = (100, 200)


def system(nobs: int, size: int, rng: np.random.Generator, scale: float = 1.0) -> np.ndarray:
    """The first series less the second is an AR(1), and the others are random walks.

    From halfway, the shocks are multiplied by ``scale``.
    """
    shocks = rng.standard_normal((nobs, size))
    shocks[nobs // 2 :] *= scale
    y = shocks.cumsum(axis=0)
    y[:, 0] = y[:, 1] + lfilter([1], [1, -0.5], shocks[:, 0])
    return y


def with_breaks(case: str, rng: np.random.Generator) -> list[bool]:
    """Whether the true rank of 1 is rejected among three series."""
    since = np.arange(NOBS)[:, None] - np.array(BREAKS) + 1
    y = system(NOBS, 3, rng) + (since > 0) @ (5 * rng.standard_normal((2, 3)))
    if case != "ci":
        y += (
            np.maximum(since, 0)
            @ rng.standard_normal((2, 3))[:, [0, 0, 2] if case == "co" else [0, 1, 2]]
        )
    test = johansen_test(y, deterministic=case, breaks=BREAKS, reps=99, rng=rng)
    return [test.table.loc[1, "trace_pvalue"] <= 0.05]


def partial_system(case: str, rng: np.random.Generator) -> list[bool]:
    """The same with two I(1) regressors, one of them in the relation."""
    y = system(NOBS, 5, rng)
    y[:, 0] += y[:, 4]
    test = johansen_test(y[:, :3], deterministic=case, exog_integrated=y[:, 3:], reps=99, rng=rng)
    return [test.table.loc[1, "trace_pvalue"] <= 0.05]


def outliers(nobs: int, rng: np.random.Generator) -> list[bool]:
    """Whether any is found in clean data, and whether a shock of six sigma is."""
    y = system(nobs, 4, rng)
    shocked = y + np.outer(np.arange(nobs) >= nobs // 2, [0, 0, 6, 0])
    clean, found = (johansen_test(z, outliers="auto").outliers for z in (y, shocked))
    return [bool(clean), nobs // 2 in found]


def stability(nobs: int, change: float, rng: np.random.Generator) -> list[bool]:
    """Halfway, the second series' weight in the relation changes by ``change``."""
    y = system(nobs, 4, rng)
    half = nobs // 2
    y[half:, 0] += change * (y[half:, 1] - y[half, 1])
    results = RestrictedVECM(y, coint_rank=1, k_ar_diff=2).fit()
    seeded = {"reps": 99, "rng": rng}
    tests = [
        results.test_break(half, pvalues="asymptotic"),
        *(results.test_break(half, kind, **seeded) for kind in ("sample-split", "break-point")),
        *(results.test_constancy(kind, **seeded) for kind in ("sup", "mean")),
        results.test_serial_correlation(),
    ]
    return [test.pvalue <= 0.05 for test in tests]


def main() -> None:
    options = parse_options(__doc__, reps=2000, parts=("rank", "outliers", "stability"))

    def rate(experiment: partial, share: int = 1) -> np.ndarray:
        return replicate(experiment, options.reps // share, options.jobs, options.seed).mean(axis=0)

    if "rank" in options.only:
        rows = {
            case: [
                rate(partial(f, case), 4 if case == "co" else 1)[0]
                for f in (with_breaks, partial_system)
            ]
            for case in ("ci", "coli", "co")
        }
        show("True rank rejected", pd.DataFrame(rows, ["two breaks", "two I(1) regressors"]))
    if "outliers" in options.only:
        found = {nobs: rate(partial(outliers, nobs), 2) for nobs in (60, 200, 500)}
        show("Outliers", pd.DataFrame(found, ["false alarms", "six sigma found"]))
    if "stability" in options.only:
        cells = [(80, 0.0), (200, 0.0), (80, 1.0), (200, 0.5)]
        names = ["split, asymptotic", "split", "break point", "Nyblom sup", "Nyblom mean", "Rao"]
        show(
            "By rows and change",
            pd.DataFrame({c: rate(partial(stability, *c), 4) for c in cells}, names),
        )


if __name__ == "__main__":
    main()
