"""Time the VECM's bootstraps, the rank test, windows and an automatic VARMA, on one thread.

A "fit" is a call of statsmodels' VECM(...).fit() on the same data. gretl is timed in the same run.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.datasets import danish_data, macrodata
from statsmodels.tsa.vector_ar.vecm import VECM, coint_johansen
from threadpoolctl import threadpool_limits

import sm_echelon as se
from benchmarks.common import parse_options, seconds, show
from benchmarks.gretl import run_gretl
from benchmarks.speed.peers import installed

WINDOW = 250
N_WINDOWS = 2000
RELATIONS = [["lrm - lry", "ide"], ["ibo - ide"]]
GRETL_VECM = "vecm 2 2 lrm lry ibo ide --seasonals --silent\n"
GRETL_RESTRICTIONS = """restrict --full --silent
b[1,1] = 1
b[1,2] = -1
b[1,3] = 0
b[2,1] = 0
b[2,2] = 0
b[2,3] = 1
b[2,4] = -1
end restrict
"""


def in_gretl(data: pd.DataFrame, before: str, timed: str, repeats: int) -> float:
    """The seconds that one run of the timed commands takes."""
    if not installed("gretlcli"):
        return np.nan
    script = f"{before}set stopwatch\nloop {repeats} --quiet\n{timed}\nendloop\n"
    return float(
        np.ravel(run_gretl(data, script + f'emit("out", {{$stopwatch / {repeats}}})')["out"])[0]
    )


def row(
    ours: Callable[[], Any], unit: Callable[[], Any], gretl: float = np.nan
) -> dict[str, float]:
    """The two calls take turns, so that a change in the machine's speed strikes both."""
    rounds = [[seconds(call, budget=0.2)[0] for call in (ours, unit)] for _ in range(9)]
    own, each = np.median(rounds, axis=0)
    return {
        "ours, ms": 1e3 * own,
        "unit, ms": 1e3 * each,
        "ours, units": own / each,
        "gretl, units": gretl / each,
    }


def bands(data: pd.DataFrame, relations: Any) -> dict[str, float]:
    def ours() -> Any:
        results = se.RestrictedVECM(data, coint_rank=2, seasons=4, relations=relations).fit()
        return results.irf(20).conf_int(orth=True, method="bootstrap", reps=999)

    model = GRETL_VECM + (GRETL_RESTRICTIONS if relations else "")
    gretl = in_gretl(data, f"set boot_iters 999\nset horizon 21\n{model}", "m = irf(0, 0, 0.05)", 3)
    return row(ours, lambda: VECM(data, coint_rank=2, deterministic="co", seasons=4).fit(), gretl)


def windows(rng: np.random.Generator) -> dict[str, float]:
    y = rng.standard_normal((WINDOW + N_WINDOWS - 1, 3)).cumsum(axis=0)
    data = pd.DataFrame(y, columns=["a", "b", "c"])
    loop = (
        f"loop i=1..{N_WINDOWS} --quiet\nsmpl i i+{WINDOW - 1}\njohansen 2 a b c --silent\nendloop"
    )

    def ours() -> Any:
        results = se.rolling_johansen(data, WINDOW)
        return results.trace, results.trace_pvalues, results.beta

    def theirs() -> Any:
        return [coint_johansen(y[first : first + WINDOW], 0, 1) for first in range(N_WINDOWS)]

    return row(ours, theirs, in_gretl(data, "", loop + "\nsmpl full", 1))


def main() -> None:
    options = parse_options(__doc__, reps=1)
    danish = danish_data.load_pandas().data[["lrm", "lry", "ibo", "ide"]]
    us = np.log(macrodata.load_pandas().data[["realgdp", "realcons", "realinv"]])
    with threadpool_limits(1):
        rows = {
            "999 bands (fits)": bands(danish, None),
            "999 bands, restricted (fits)": bands(danish, RELATIONS),
            "johansen_test (coint_johansen)": row(
                partial(se.johansen_test, danish),
                partial(coint_johansen, danish, 0, 1),
                in_gretl(danish, "", "johansen 2 lrm lry ibo ide --silent", 500),
            ),
            "windows (loops of coint_johansen)": windows(np.random.default_rng(options.seed)),
            "automatic VARMA (fits)": row(
                lambda: se.EchelonVARMA(us, coint_rank="auto").fit(),
                lambda: VECM(us, coint_rank=1, deterministic="co").fit(),
            ),
        }
    show("Call (unit)", pd.DataFrame(rows).T)


if __name__ == "__main__":
    main()
