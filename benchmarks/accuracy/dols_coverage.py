"""Coverage of 95% intervals for the long-run coefficient over Choi and Kurozumi's 20 designs.

The default and the bootstrap see --reps draws of each design, and the rest the first tenth of them.
Engle-Granger and Shin are how often each test rejects at 5%; these series are cointegrated.
"""

import importlib.util
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import parse_options, replicate, show
from benchmarks.processes.dols import DESIGNS, simulate
from sm_echelon import DynamicOLSSelect

ARCH = ("DynamicOLS", "FullyModifiedOLS", "CanonicalCointegratingReg")


def covers(results: Any) -> bool:
    low, high = results.conf_int().iloc[0]
    return bool(low <= 1 <= high)


def recommended(design: tuple[float, ...], nobs: int, rng: np.random.Generator) -> list[bool]:
    """Whether the default's and the bootstrap's intervals hold the true coefficient."""
    y, x = simulate(design, nobs, rng)
    model = DynamicOLSSelect(y, x)
    seeded = {"reps": 199, "rng": rng.spawn(1)[0]}
    return [covers(model.fit()), covers(model.fit(cov_type="bootstrap", cov_kwds=seeded))]


def others(design: tuple[float, ...], nobs: int, rng: np.random.Generator) -> list[bool]:
    """The same for the average and for a kernel, and whether each residual test rejects."""
    model = DynamicOLSSelect(*simulate(design, nobs, rng))
    kernel = model.fit(cov_type="kernel")
    rejected = kernel.test_cointegration().table["pvalue"] <= 0.05
    return [covers(model.fit(average=True)), covers(kernel), *rejected]


def by_arch(design: tuple[float, ...], nobs: int, rng: np.random.Generator) -> list[bool]:
    """Whether the intervals of arch's three estimators hold it, with their defaults."""
    from arch.unitroot import cointegration

    y, x = simulate(design, nobs, rng)
    fits = [getattr(cointegration, name)(y, x).fit() for name in ARCH]
    return [abs(fit.params.iloc[0] - 1) <= 1.959964 * fit.std_errors.iloc[0] for fit in fits]


def main() -> None:
    options = parse_options(__doc__, reps=1000)
    experiments = [
        (recommended, options.reps, ["default", "bootstrap"]),
        (others, options.reps // 10, ["average", "kernel", "Engle-Granger", "Shin"]),
    ]
    if importlib.util.find_spec("arch"):
        experiments.append((by_arch, options.reps // 10, [f"arch {name}" for name in ARCH]))
    else:
        print("arch is not installed: skipped")
    for nobs in (100, 300):
        columns = {}
        for experiment, reps, names in experiments:
            rates = [
                replicate(
                    partial(experiment, design, nobs), reps, options.jobs, [options.seed, nobs, n]
                ).mean(axis=0)
                for n, design in enumerate(DESIGNS)
            ]
            columns |= dict(zip(names, np.transpose(rates), strict=True))
        show(f"T = {nobs}", pd.DataFrame(columns).agg(["mean", "min", "max"]))


if __name__ == "__main__":
    main()
