"""Coverage of 95% intervals for the long-run coefficient over Choi and Kurozumi's 20 designs.

arch is slow, so it sees the first --reps / 5 draws of each design. The last two columns are how
often each residual test rejects at 5%; these series are cointegrated.
"""

import importlib.util
from functools import partial

import numpy as np
import pandas as pd
from _common import parse_options, replicate, show
from dols_processes import DESIGNS, simulate

from sm_echelon import DynamicOLSSelect

FITS = {
    "default": {},
    "bootstrap": {"cov_type": "bootstrap", "cov_kwds": {"reps": 199}},
    "average": {"average": True},
    "kernel": {"cov_type": "kernel"},
}


def ours(design: tuple[float, ...], nobs: int, rng: np.random.Generator) -> list[bool]:
    """Whether each interval holds the true coefficient, and whether each test rejects."""
    model = DynamicOLSSelect(*simulate(design, nobs, rng))
    fits = [model.fit(**options) for options in FITS.values()]
    covered = [low <= 1 <= high for low, high in (fit.conf_int().iloc[0] for fit in fits)]
    return [*covered, *(fits[0].test_cointegration().table["pvalue"] <= 0.05)]


def by_arch(design: tuple[float, ...], nobs: int, rng: np.random.Generator) -> list[bool]:
    """Whether the interval from arch's defaults holds it."""
    from arch.unitroot.cointegration import DynamicOLS

    results = DynamicOLS(*simulate(design, nobs, rng)).fit()
    return [abs(results.params.iloc[0] - 1) <= 1.959964 * results.std_errors.iloc[0]]


def main() -> None:
    options = parse_options(__doc__, reps=500)
    experiments = [(ours, options.reps, [*FITS, "Engle-Granger", "Shin"])]
    if importlib.util.find_spec("arch"):
        experiments.append((by_arch, options.reps // 5, ["arch"]))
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
