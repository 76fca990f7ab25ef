"""Rejections of a true null at 5%: over-identifying zeros, and causality and LM tests in a VARMA.

The structural samples are Gaussian, from fitted models in which the zeros hold, and their
bootstrap has 99 replications. The Canadian design needs canada.csv, as the tests do.
"""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.signal import lfilter
from statsmodels.datasets import macrodata

from benchmarks.common import parse_options, replicate, show
from sm_echelon import EchelonVARMA, RestrictedVECM
from sm_echelon.analysis.fitted import fitted_system_of
from sm_echelon.dynamics.system import System, simulate_gaussian

CANADA = Path(__file__).parents[3] / "shared/data/canada.csv"


def zeros(rows: str) -> np.ndarray:
    return np.array([[0.0 if entry == "0" else np.nan for entry in row] for row in rows.split()])


def designs() -> dict[str, tuple[pd.DataFrame, dict[str, Any], list[np.ndarray]]]:
    """The data, the VECM's options, and the patterns."""
    us = 100 * np.log(macrodata.load_pandas().data[["realgdp", "realcons", "realinv"]])
    found = {
        "US": (us, {"coint_rank": 2, "k_ar_diff": 3}, [zeros("*** **0 0**"), zeros("*00 *00 *00")])
    }
    if CANADA.exists():
        found["Canada"] = (
            pd.read_csv(CANADA)[["prod", "e", "U", "rw"]],
            {"coint_rank": 1, "k_ar_diff": 2, "deterministic": "coli"},
            [zeros("**** **** **** *0**"), zeros("*000 ***0 **00 ***0")],
        )
    return found


def overidentified(
    system: System, options: dict[str, Any], patterns: list[np.ndarray], rng: np.random.Generator
) -> list[bool]:
    first = system.presample
    y = np.vstack(
        [system.y[:first], simulate_gaussian(system, first, system.forcing[first:], rng, 1)[0]]
    )
    test = RestrictedVECM(y, **options).fit().structural(*patterns, reps=99, rng=rng).lr_test
    return [stats.chi2.sf(test.statistic, test.df) <= 0.05, test.pvalue <= 0.05]


def varma_tests(root: float, nobs: int, rng: np.random.Generator) -> list[bool]:
    """An ARIMA(0, 1, 1), and a series that adjusts to it with MA errors of its own."""
    errors = lfilter([1, -root], [1], rng.standard_normal((2, nobs + 50)))
    leader = errors[1].cumsum()
    follower = lfilter([1], [1, -0.6], 0.4 * np.append(0, leader[:-1]) + errors[0])
    y = pd.DataFrame({"follower": follower, "leader": leader})[50:]
    results = EchelonVARMA(y, kronecker_indices=(1, 1), coint_rank=1).fit()
    tests = [
        results.test_granger_causality("leader"),
        results.test_inst_causality("leader"),
        results.test_serial_correlation(),
        results.test_granger_causality("follower"),
    ]
    return [test.pvalue <= 0.05 for test in tests]


def main() -> None:
    options = parse_options(__doc__, reps=1000, parts=("zeros", "varma"))
    run = partial(replicate, reps=options.reps, jobs=options.jobs, seed=options.seed)
    if "zeros" in options.only:
        rows = {}
        for name, (data, settings, patterns) in designs().items():
            results = RestrictedVECM(data, **settings).fit()
            impact = results.structural(*patterns).impact.to_numpy()
            system = fitted_system_of(results).system
            null = replace(system, process=replace(system.process, sigma=impact @ impact.T))
            rows[name] = run(partial(overidentified, null, settings, patterns)).mean(axis=0)
        show("Over-identifying zeros", pd.DataFrame(rows, ["chi-squared", "bootstrap"]))
    if "varma" in options.only:
        cells = [(root, nobs) for root in (0.4, 0.8) for nobs in (150, 500)]
        rates = {
            cell: run(partial(varma_tests, *cell), reps=options.reps // 2).mean(axis=0)
            for cell in cells
        }
        show(
            "By MA root and rows",
            pd.DataFrame(rates, ["Granger", "instantaneous", "LM", "Granger, power"]),
        )


if __name__ == "__main__":
    main()
