"""Time whole user-level calls beside their peers on one thread, and check that the answers agree.

A peer that is not installed is skipped by name. Memory is the peak that Python and NumPy allocate
in our call. A peer that needs more than two minutes is stopped, and its ratio is a bound.
"""

import importlib.util
import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.datasets import danish_data
from statsmodels.tsa.statespace.varmax import VARMAX
from statsmodels.tsa.vector_ar.vecm import VECM, coint_johansen
from threadpoolctl import threadpool_limits

import sm_echelon as se
from benchmarks.common import Array, parse_options, peak_megabytes, seconds
from benchmarks.gretl import run_gretl
from benchmarks.processes.varma import varma_11
from benchmarks.processes.vecm import eight_variables

PATIENCE = 120.0


def report(task: str, call: Callable[[], Any], peer: str, theirs: float, agreement: str) -> None:
    """One line: both times, their ratio, our memory, and how the answers compare."""
    ours = seconds(call)[0]
    times = f"{1000 * ours:9.1f} ms  {peer:<15}{1000 * theirs:10.1f} ms {theirs / ours:8.2f}x"
    print(f"{task:<34}{times} {peak_megabytes(call):7.1f} MB  {agreement}", flush=True)


def installed(name: str) -> bool:
    """Whether a peer is there; says so if not."""
    found = importlib.util.find_spec(name) or shutil.which(name)
    if not found:
        print(f"{name} is not installed: skipped")
    return bool(found)


def varmax_llf(y: Array) -> float:
    return VARMAX(y, order=(1, 1)).fit(disp=False).llf


def drvarma_llf(y: Array) -> float:
    import drvarma

    series = drvarma.MultiSeries(y)
    return drvarma.Model(series, lam=1, d=0, scale=1, p=1, q=1, include_mean=True).fit().loglik


def patiently(call: Callable[[], float]) -> tuple[float, float | None]:
    """The time and answer of a call in another process, or the patience and None."""
    with multiprocessing.get_context("fork").Pool(1) as pool:
        try:
            return pool.apply_async(seconds, (call,)).get(PATIENCE)
        except multiprocessing.TimeoutError:
            return PATIENCE, None


def varma(rng: np.random.Generator) -> None:
    """Stationary VARMA(1, 1) models."""
    peers = {"VARMAX": varmax_llf} | ({"drvarma": drvarma_llf} if installed("drvarma") else {})
    for size, nobs in ((2, 200), (3, 500), (5, 500), (8, 2000)):
        y = varma_11(size).simulate(nobs, rng)

        def fit(method: str, y: Array = y) -> Any:
            return se.EchelonVARMA(y, kronecker_indices=[1] * y.shape[1]).fit(method).llf

        for peer, function in peers.items():
            theirs, llf = patiently(partial(function, y))
            agreement = (
                "stopped" if llf is None else f"exact llf higher by {fit('exact') - llf:.4f}"
            )
            for method in ("mle", "exact") if peer == "VARMAX" else ("exact",):
                report(f"{method} {size} x {nobs}", partial(fit, method), peer, theirs, agreement)


def dols(rng: np.random.Generator) -> None:
    """The whole search over leads and lags."""
    for nobs, size, most in ((300, 1, 15), (1000, 3, 21), (100_000, 3, 20)):
        x = rng.standard_normal((nobs, size)).cumsum(axis=0)
        y = x.sum(axis=1) + np.convolve(np.diff(x[:, 0], prepend=0), [0.5, 1, 0.5], "same")
        y += rng.standard_normal(nobs)

        def fit(y: Array = y, x: Array = x, most: int = most) -> Any:
            return se.DynamicOLSSelect(y, x, max_leads=most, max_lags=most).fit().params

        task = f"DOLS {size} x {nobs}, up to {most}"
        if nobs > 1000:
            report(task, fit, "none", np.nan, "")
        elif installed("arch"):
            from arch.unitroot.cointegration import DynamicOLS

            theirs, results = seconds(
                lambda y=y, x=x, m=most: DynamicOLS(y, x, max_lead=m, max_lag=m).fit()
            )
            gap = np.abs(results.params.to_numpy() - fit().to_numpy()).max()
            report(task, fit, "arch", theirs, f"coefficients within {gap:.0e}")


def vecm(rng: np.random.Generator) -> None:
    """A restricted fit, the rank test, and the search."""
    data = danish_data.load_pandas().data[["lrm", "lry", "ibo", "ide"]]

    def fit() -> float:
        relations = [["lrm - lry", "ide"], ["ibo - ide"]]
        return se.RestrictedVECM(data, coint_rank=2, seasons=4, relations=relations).fit().llf

    if installed("gretlcli"):
        restrictions = {"1,1": 1, "1,2": -1, "1,3": 0, "2,1": 0, "2,2": 0, "2,3": 1, "2,4": -1}
        script = "set stopwatch\nloop 200 --quiet\nvecm 2 2 lrm lry ibo ide --seasonals --silent\n"
        script += "restrict --silent\n" + "".join(
            f"b[{entry}] = {value}\n" for entry, value in restrictions.items()
        )
        script += 'end restrict\nendloop\nemit("out", {$stopwatch / 200, $rlnl})'
        theirs, llf = run_gretl(data, script)["out"]
        report(
            "restricted VECM, Danish, rank 2",
            fit,
            "gretl",
            theirs,
            f"llf higher by {fit() - llf:.0e}",
        )
    y = rng.standard_normal((500, 5)).cumsum(axis=0)
    theirs, test = seconds(partial(coint_johansen, y, 0, 1))
    gap = np.abs(se.johansen_test(y).table["trace"] - test.lr1).max()
    report(
        "rank test 5 x 500",
        partial(se.johansen_test, y),
        "coint_johansen",
        theirs,
        f"trace within {gap:.0e}",
    )
    cca = partial(lambda y: se.CCAUnitRoot(y).fit(), y)
    report(
        "CCAUnitRoot 5 x 500",
        cca,
        "coint_johansen",
        theirs,
        f"the time of {seconds(cca)[0] / theirs:.0f} calls",
    )
    for _ in range(3):
        sample = eight_variables(200, rng)
        options = {"coint_rank": 4, "deterministic": "coli"}
        theirs = seconds(lambda y=sample, o=options: VECM(y, **o).fit())[0]
        search = partial(lambda y, o: se.VECMRestrictionSearch(y, **o).fit(), sample, options)
        ours, results = seconds(search)
        agreement = f"{results.n_fits} fits in the time of {ours / theirs:.0f} calls"
        report("search 8 x 200, rank 4", search, "VECM.fit", theirs, agreement)


def threads(rng: np.random.Generator) -> None:
    """Small fits with BLAS's default threads, as a multiple of their time on one."""
    y = varma_11(3).simulate(500, rng)
    walks = rng.standard_normal((1000, 4)).cumsum(axis=0)
    calls = {
        "EchelonVARMA": lambda: se.EchelonVARMA(y, kronecker_indices=(1, 1, 1)).fit(),
        "DynamicOLSSelect": lambda: se.DynamicOLSSelect(walks[:, 0], walks[:, 1:]).fit(),
        "RestrictedVECM": lambda: se.RestrictedVECM(walks, coint_rank=2).fit(),
        "CCAUnitRoot": lambda: se.CCAUnitRoot(walks[:200]).fit(),
    }
    for name, call in calls.items():
        single = seconds(call)[0]
        with threadpool_limits(os.cpu_count()):
            print(f"{name} with {os.cpu_count()} threads: {seconds(call)[0] / single:.2f} times")


def imports(rng: np.random.Generator) -> None:
    """What importing the package, and then all its names, adds to statsmodels' time-series base."""
    code = (
        "from time import perf_counter as now; import sys; a = now(); "
        "import statsmodels.tsa.base.tsa_model; b = now(); import sm_echelon; c = now(); "
        "from sm_echelon import *; "
        "print((c - b) / (b - a), (now() - b) / (b - a), int('matplotlib' in sys.modules))"
    )
    # An installed package has its bytecode, which a checkout may lack.
    with tempfile.TemporaryDirectory() as cache:
        compiled = os.environ | {"PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
        runs = [
            subprocess.check_output([sys.executable, "-c", code], text=True, env=compiled).split()
            for _ in range(7)
        ]
    share, whole, loaded = pd.DataFrame(runs, dtype=float).median()
    print(f"import adds {100 * share:.1f}%, and {100 * whole:.1f}% with every name")
    print(f"matplotlib is {'' if loaded else 'not '}loaded")


def main() -> None:
    parts = {part.__name__: part for part in (varma, dols, vecm, threads, imports)}
    options = parse_options(__doc__, reps=1, parts=tuple(parts))
    with threadpool_limits(1):
        for name in options.only:
            parts[name](np.random.default_rng(options.seed))


if __name__ == "__main__":
    main()
