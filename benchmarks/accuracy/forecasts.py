"""Out-of-sample error of our models, a BVAR and a VAR in differences, over a VECM's.

The VECM has BIC lags and the trace test's rank. A ratio is a geometric mean over the series and
then the systems. "held" forecasts the last 40% of each real system from four fits; "refitted"
fits anew at each of its last 24 origins, and holds four fits over the same origins beside
it. Without the panel, two systems of statsmodels' macrodata stand in.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.datasets import macrodata

from benchmarks.accuracy.minnesota import MinnesotaVAR
from benchmarks.common import Array, parse_options, quietly, replicate, show
from benchmarks.processes.panel import load_panel
from benchmarks.processes.varma import paper_process
from sm_echelon import CCAUnitRoot, EchelonVARMA, RestrictedVECM, ShrinkageVARMA, backtest
from sm_echelon.dynamics.system import System

HORIZONS = np.array([1, 4, 8])
NOBS = 150
LAST_ORIGINS = 24


def rivals(seasons: int, monthly: bool = False) -> dict[str, Callable[[pd.DataFrame], Any]]:
    """The reference comes first."""
    options = {"k_ar_diff": "bic", "seasons": seasons}
    return {
        "VECM": lambda rows: RestrictedVECM(rows, **options).fit(),
        "ShrinkageVARMA": lambda rows: ShrinkageVARMA(rows, seasons=seasons).fit(),
        "EchelonVARMA": lambda rows: EchelonVARMA(rows, coint_rank="auto", seasons=seasons).fit(),
        "CCAUnitRoot": lambda rows: CCAUnitRoot(rows, seasons=seasons).fit(),
        "BVAR": partial(MinnesotaVAR.fit, seasons=seasons, order=13 if monthly else 5),
        "VAR in differences": lambda rows: RestrictedVECM(rows, coint_rank=0, **options).fit(),
    }


def real_systems() -> dict[str, tuple[pd.DataFrame, int]]:
    raw = macrodata.load_pandas().data
    raw.index = pd.period_range("1959Q1", periods=len(raw), freq="Q")
    output = np.log(raw[["realgdp", "realcons", "realinv"]])
    policy = raw[["tbilrate", "infl", "unemp"]]
    return load_panel() or {"output": (output, 0), "policy": (policy, 0)}


def on_real_systems(title: str, n_origins: int | None, refitted: bool, jobs: int) -> None:
    """Ratios and coverage of 95% intervals by horizon; the worst system; failed fits."""
    tables = {}
    failed = 0
    for name, (frame, seasons) in real_systems().items():
        start = max(int(0.6 * len(frame)), len(frame) - (n_origins or len(frame)))
        every = 1 if refitted else -(-(len(frame) - start) // 4)
        models = rivals(seasons, monthly=frame.index.freqstr.startswith("M"))
        with quietly():
            result = backtest(models, frame, start=start, refit_every=every, n_jobs=jobs)
        tables[name] = result.table
        failed = failed + result.n_failed
    table = pd.concat(tables, names=["system"]).assign(log=lambda t: np.log(t["ratio"]))
    by_system = table.groupby(["model", "horizon", "system"], sort=False)[
        ["log", "coverage"]
    ].mean()
    by_horizon = by_system.groupby(["model", "horizon"], sort=False).mean().unstack()
    overall = by_system["log"].groupby(["model", "system"]).mean().groupby("model")
    columns = {
        "all": np.exp(overall.mean()),
        "error": overall.sem(),
        "worst": np.exp(overall.max()),
    }
    scores = np.exp(by_horizon["log"]).assign(**columns, failed=failed)
    show(title, scores.join(by_horizon["coverage"].add_prefix("cover ")))


def squared_errors(dgp: int, rng: np.random.Generator) -> Array:
    """By (model, horizon, series), for one sample of a process of the paper.

    Each is the expected one, given the sample: the squared distance from the true model's forecast
    plus that forecast's own variance. It leaves out the noise of the future shocks.
    """
    truth = paper_process(dgp)
    process = truth.coefficients.process(truth.sigma)
    steps = int(HORIZONS[-1])
    y = truth.simulate(NOBS, rng)
    forcing = np.tile(truth.coefficients.forcing_coefs()[:, 0], (NOBS + steps, 1))
    best, variances = System(process, y, forcing[:NOBS], process.order).forecast(
        NOBS, forcing[NOBS:]
    )
    fits = [fit(pd.DataFrame(y)).get_forecast(steps).predicted_mean for fit in rivals(0).values()]
    return ((np.array(fits) - best) ** 2 + variances)[:, HORIZONS - 1]


def main() -> None:
    options = parse_options(__doc__, reps=40, parts=("held", "refitted", "paper"))
    if "held" in options.only:
        on_real_systems("The last 40%, parameters held", None, False, options.jobs)
    if "refitted" in options.only:
        on_real_systems("The last origins, held", LAST_ORIGINS, False, options.jobs)
        on_real_systems("The last origins, refitted at each", LAST_ORIGINS, True, options.jobs)
    rows = {}
    for dgp in range(3, 9) if "paper" in options.only else ():
        errors = replicate(
            partial(squared_errors, dgp), options.reps, options.jobs, [options.seed, dgp]
        )
        logs = np.log(errors.mean(axis=0)).mean(axis=-1) / 2
        rows[f"process {dgp}"] = pd.DataFrame(np.exp(logs - logs[0]), list(rivals(0)), HORIZONS)[1:]
    if rows:
        show("The paper's processes", pd.concat(rows), 2)


if __name__ == "__main__":
    main()
