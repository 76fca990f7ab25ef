"""Size and power of dynamic OLS's tests for cointegration, where their tables do not apply."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.common import parse_options, replicate, show
from sm_echelon import DynamicOLSSelect

# The rows, the regressors' drift, the number of walks among them, and the highest power of the
# first.
DESIGNS = {
    "40 rows": (40, 0.0, 1, 1),
    "40 rows, three regressors": (40, 0.0, 3, 1),
    "100 rows": (100, 0.0, 1, 1),
    "100 rows, drift": (100, 0.8, 1, 1),
    "200 rows, drift": (200, 0.8, 1, 1),
    "60 rows, drift, square": (60, 0.8, 1, 2),
    "200 rows, square": (200, 0.0, 1, 2),
    "60 rows, drift, cube": (60, 0.8, 1, 3),
    "120 rows": (120, 0.0, 1, 1),
    "300 rows": (300, 0.0, 1, 1),
}


def rejections(
    nobs: int, drift: float, n_walks: int, power: int, searched: bool, rng: np.random.Generator
) -> list[bool]:
    """Whether each test rejects at 5%: first for unrelated series, then for cointegrated ones."""
    x = np.cumsum(drift + rng.standard_normal((nobs, n_walks)), axis=0)
    x = np.column_stack([x, *(x[:, 0] ** exponent for exponent in range(2, power + 1))])
    unrelated = rng.standard_normal(nobs).cumsum()
    related = x[:, 0] + lfilter([1], [1, -0.6], rng.standard_normal(nobs))
    found = []
    for y in (unrelated, related):
        results = DynamicOLSSelect(
            y, x, max_leads=1, max_lags=1, breaks="auto" if searched else None
        ).fit()
        tests = results.test_cointegration(reps=39 if searched else 99, rng=rng)
        found += list(tests.table["pvalue"] <= 0.05)
    return found


def main() -> None:
    options = parse_options(__doc__, 500, ("engle-granger", "gregory-hansen"))
    for test in options.only:
        searched = test == "gregory-hansen"
        rates = {}
        for number, (name, design) in enumerate(DESIGNS.items()):
            if searched and design[0] > 100:
                continue
            experiment = partial(rejections, *design, searched)
            reps = options.reps * 3 // 5 if searched else options.reps
            rates[name] = replicate(experiment, reps, options.jobs, [options.seed, number]).mean(
                axis=0
            )
        columns = ["size", "Shin's power", "power", "Shin's size"]
        show(test, pd.DataFrame(rates, columns).T)


if __name__ == "__main__":
    main()
