"""Time and peak memory of each model as the rows grow tenfold, at a fixed specification."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import sm_echelon as se
from benchmarks.accuracy.gaps import holes
from benchmarks.common import Array, parse_options, peak_megabytes, seconds, show
from benchmarks.processes.varma import paper_process

SIZES = (1_000, 10_000, 100_000)


def calls_on(y: Array, plain: Array) -> dict[str, Callable[[], Any]]:
    """Each model's fit. Those that choose their own lags get data that never need more."""
    vecm = se.RestrictedVECM(y, coint_rank=1, k_ar_diff=3).fit()
    middle = len(y) // 2
    frame = pd.DataFrame(plain)
    models = {"VECM": lambda rows: se.RestrictedVECM(rows, coint_rank=1).fit()}
    events = {"deterministic": "coli", "breaks": middle, "outliers": "auto"}
    scattered = np.where(holes("10%", y.shape, np.random.default_rng(0)), np.nan, y)
    few = y.copy()
    few[len(y) // 120 :: len(y) // 60, 1][:60] = np.nan
    equations = "beta.ec1.y1 = 1, alpha.ec1.y2 = alpha.ec1.y3"
    return {
        "EchelonVARMA": lambda: se.EchelonVARMA(y, kronecker_indices=(2, 1, 1), coint_rank=1).fit(),
        "select (pl2)": lambda: se.select_kronecker_indices(y, method="pl2", long_var_order=8),
        "johansen_test": lambda: se.johansen_test(y, k_ar_diff=3),
        "RestrictedVECM": lambda: se.RestrictedVECM(y, coint_rank=1, k_ar_diff=3).fit(),
        "search": lambda: se.VECMRestrictionSearch(y, coint_rank=1, k_ar_diff=3).fit(),
        "CCAUnitRoot": lambda: se.CCAUnitRoot(plain, block_size=6).fit(reps=99),
        "CCAUnitRoot, states": lambda: se.CCAUnitRoot(plain, block_size=6).fit(),
        "weights": lambda: se.RestrictedVECM(y, coint_rank=1, weights="auto").fit().get_forecast(8),
        "VECM, a tenth missing": lambda: se.RestrictedVECM(scattered, coint_rank=1).fit().filled,
        "VARMA, 60 missing": lambda: se.EchelonVARMA(
            few, kronecker_indices=(2, 1, 1), coint_rank=1
        ).fit(),
        "unknown break, 19": lambda: (
            se.johansen_test(plain, deterministic="ci", breaks="auto", reps=19),
            vecm.test_constancy("lr", reps=19),
            se.DynamicOLSSelect(plain[:, 0], plain[:, 1:], leads=2, lags=2, breaks="auto")
            .fit()
            .test_break(reps=19),
        ),
        "DynamicOLSSelect": lambda: se.DynamicOLSSelect(
            plain[:, 0], plain[:, 1:], max_leads=10, max_lags=10
        ).fit(),
        "ShrinkageVARMA": lambda: se.ShrinkageVARMA(y).fit(),
        "backtest, 20 origins": lambda: se.backtest(models, frame, start=len(y) - 20),
        "scenario": lambda: vecm.apply(y).get_forecast(8, given={"y1": y[-1, 0] + np.zeros(8)}),
        "breaks and outliers": lambda: se.RestrictedVECM(plain, coint_rank=1, **events).fit(),
        "select_coint_rank": lambda: se.select_coint_rank(y, maxlags=4),
        "rolling_johansen": lambda: se.rolling_johansen(y, 250),
        "expanding windows": lambda: se.rolling_johansen(y),
        "restrictions": lambda: se.RestrictedVECM(y, coint_rank=1, restrictions=equations).fit(),
        "bootstrap-t, 19": lambda: vecm.conf_int(method="bootstrap", reps=19),
        "constancy tests, 19": lambda: (
            vecm.test_break(middle, reps=19),
            vecm.test_constancy(reps=19),
        ),
        "LM and causality": lambda: (
            vecm.test_serial_correlation(),
            vecm.test_granger_causality("y1"),
        ),
        "historical decomposition": lambda: vecm.structural().historical_decomposition(),
    }


def main() -> None:
    options = parse_options(__doc__, reps=1)
    rng = np.random.default_rng(options.seed)
    rows = {}
    y = paper_process(3).simulate(SIZES[-1], rng)
    plain = rng.standard_normal(y.shape)
    plain[:, 1:] = plain[:, 1:].cumsum(axis=0)
    plain[:, 0] += plain[:, 1:].sum(axis=1)
    with threadpool_limits(1):
        by_size = [calls_on(y[:nobs], plain[:nobs]) for nobs in SIZES]
        for name in by_size[0]:
            calls = [each[name] for each in by_size]
            rows[name, "seconds"] = [seconds(call, budget=0.5)[0] for call in calls]
            rows[name, "MB"] = [peak_megabytes(call) for call in calls]
    table = pd.DataFrame(rows, SIZES).T
    show("By number of rows", table.assign(growth=(table / table.shift(axis=1)).max(axis=1)))


if __name__ == "__main__":
    main()
