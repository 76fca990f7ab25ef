"""Out-of-sample error of the automatic EchelonVARMA, a VECM with BIC lags, and a random walk.

Both models test for their rank. Each figure is a root mean squared error over the VECM's, as a
geometric mean over the series.
"""

from functools import partial

import numpy as np
import pandas as pd
from statsmodels.datasets import macrodata

from benchmarks.common import Array, parse_options, quietly, replicate, show
from benchmarks.processes.varma import paper_process
from sm_echelon import EchelonVARMA, RestrictedVECM

HORIZONS = np.array([1, 4, 8])
NOBS = 150


def squared_errors(y: Array) -> Array:
    """By (model, horizon, series), holding out the last rows."""
    known, steps = y[: -HORIZONS[-1]], int(HORIZONS[-1])
    forecasts = [
        EchelonVARMA(known, coint_rank="auto").fit().forecast(steps),
        RestrictedVECM(known, k_ar_diff="bic").fit().forecast(steps),
        np.tile(known[-1], (steps, 1)),
    ]
    return (np.array(forecasts) - y[len(known) :])[:, HORIZONS - 1] ** 2


def simulated(dgp: int, rng: np.random.Generator) -> Array:
    """The errors in one sample of a process of the paper."""
    return squared_errors(paper_process(dgp).simulate(NOBS + HORIZONS[-1], rng))


def relative(errors: Array) -> pd.Series:
    """The two rivals against the VECM."""
    logs = np.log(errors.mean(axis=0)).mean(axis=-1) / 2
    index = pd.MultiIndex.from_product([["VARMA", "random walk"], HORIZONS])
    return pd.Series(np.exp(logs[[0, 2]] - logs[1]).ravel(), index)


def main() -> None:
    options = parse_options(__doc__, reps=50, parts=("paper", "macrodata"))
    rows = {}
    for dgp in range(1, 9) if "paper" in options.only else ():
        errors = replicate(partial(simulated, dgp), options.reps, options.jobs, [options.seed, dgp])
        rows[f"process {dgp}"] = relative(errors)
    raw = macrodata.load_pandas().data
    systems = {
        "output, consumption, investment": np.log(raw[["realgdp", "realcons", "realinv"]]),
        "bill rate, inflation, unemployment": raw[["tbilrate", "infl", "unemp"]],
    }
    for name, data in systems.items() if "macrodata" in options.only else ():
        ends = range(120 + HORIZONS[-1], len(data) + 1, 2)
        with quietly():
            rows[name] = relative(np.array([squared_errors(data.to_numpy()[:end]) for end in ends]))
    show("Forecast error relative to the VECM's, by horizon", pd.DataFrame(rows).T, 2)


if __name__ == "__main__":
    main()
