"""The longest waits, in CPU seconds on one thread, in turn with another checkout of the package.

Each row also says how far the answers of the two differ. For bands, that is the mean shift of their
bounds, in per cent of their width, beside the shift that another seed makes.
"""

import argparse
import multiprocessing
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache, partial
from multiprocessing.pool import Pool
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.datasets import danish_data
from statsmodels.tsa.vector_ar.vecm import coint_johansen
from threadpoolctl import threadpool_limits

import sm_echelon as se
from benchmarks.common import Array, quietly, seconds, show
from benchmarks.processes.panel import load_both_panels, load_panel
from benchmarks.processes.varma import paper_process
from benchmarks.processes.vecm import eight_variables

# Runs a task in this checkout and then in the other, and gives both answers.
InTurn = Callable[..., list[Any]]


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    with threadpool_limits(1), quietly():
        start = time.process_time()
        answer = call()
        return time.process_time() - start, answer


def automatic_varma(frame: pd.DataFrame, seasons: int, weights: str | None = None) -> Any:
    with quietly():
        return se.EchelonVARMA(frame, coint_rank="auto", seasons=seasons, weights=weights).fit()


@cache
def fitted_to_panel(name: str) -> Any:
    return automatic_varma(*load_panel()[name])


def bands(name: str, reps: int, seed: int) -> tuple[float, Array]:
    responses = fitted_to_panel(name).irf(12)
    options = {"orth": True, "method": "bootstrap", "reps": reps, "rng": seed}
    took, bounds = timed(lambda: responses.conf_int(**options))
    return took, np.array([bounds["lower"], bounds["upper"]])


def shift(bounds: Array, other: Array) -> float:
    widths = bounds[1] - bounds[0]
    moving = widths > 1e-12
    return 100 * float(np.mean(np.abs(bounds - other)[:, moving] / widths[moving]))


def bootstrap(in_turn: InTurn, reps: int) -> None:
    rows = {}
    for name, (frame, _) in load_panel().items():
        (ours, bounds), (theirs, their_bounds) = in_turn(bands, name, reps, 0)
        reseeded = bands(name, reps, 1)[1]
        shifts = [shift(their_bounds, bounds), shift(bounds, reseeded)]
        rows[name] = [frame.shape[1], ours, theirs, theirs / ours, *shifts]
        print(name, np.round(rows[name], 2), flush=True)
    columns = ["series", "ours", "other", "ratio", "shift", "shift by another seed"]
    show(f"{reps} bootstrap draws", pd.DataFrame(rows, columns).T.describe(), 2)


def many_relations(size: int, nobs: int, rng: np.random.Generator) -> Array:
    """Half as many random walks as series. Each other series is tied to two of the walks."""
    rank = size // 2
    beta = np.vstack([np.eye(rank), -np.eye(rank) - 0.5 * np.roll(np.eye(rank), 1, axis=0)])
    transition = np.eye(size) - 0.4 * np.eye(size, rank) @ beta.T
    y = rng.standard_normal((nobs, size))
    for row in range(1, nobs):
        y[row] += transition @ y[row - 1]
    return y


def searched(y: Any) -> tuple[float, Any]:
    model = se.VECMRestrictionSearch(y, coint_rank=y.shape[1] // 2, deterministic="coli")
    return timed(
        lambda: np.array([[m.lr_test.statistic, m.lr_test.df] for m in model.fit().models])
    )


def search(in_turn: InTurn, reps: int) -> None:
    rng = np.random.default_rng(0)
    samples = [eight_variables(200, rng) for _ in range(6)]
    samples += [many_relations(10, 200, rng) for _ in range(3)]
    rows = []
    for y in samples:
        (ours, models), (theirs, their_models) = in_turn(searched, y)
        rows.append([y.shape[1], ours, theirs, theirs / ours, np.abs(models - their_models).max()])
    columns = ["series", "ours", "other", "ratio", "largest gap in LR or df"]
    show("The search at half the full rank", pd.DataFrame(rows, columns=columns), 4)


def pruned(frame: pd.DataFrame, seasons: int) -> tuple[float, Any]:
    results = automatic_varma(frame, seasons, "auto")
    return timed(lambda: results.prune().converged)


def prune(in_turn: InTurn, reps: int) -> None:
    systems = load_both_panels()
    for name in ("us_output", "recent us_output"):
        if name in systems:
            print(f"{name}, in turn: {in_turn(pruned, *systems[name])}")
    rows = {name: pruned(*system) for name, system in systems.items()}
    show("prune() with weights='auto'", pd.DataFrame(rows, ["seconds", "converged"]).T)


def shrunk(nobs: int) -> tuple[float, Any]:
    y = paper_process(3).simulate(nobs, np.random.default_rng(0))
    return timed(lambda: se.ShrinkageVARMA(y).fit().params.to_numpy())


def shrinkage(in_turn: InTurn, reps: int) -> None:
    rows = {}
    for nobs in (1_000, 10_000, 100_000):
        (ours, params), (theirs, their_params) = in_turn(shrunk, nobs)
        rows[nobs] = [ours, theirs, theirs / ours, np.abs(params - their_params).max()]
    show("ShrinkageVARMA", pd.DataFrame(rows, ["ours", "other", "ratio", "largest gap"]).T, 7)


def over_statsmodels() -> float:
    data = danish_data.load_pandas().data[["lrm", "lry", "ibo", "ide"]]
    calls = partial(se.johansen_test, data), partial(coint_johansen, data, 0, 1)
    with threadpool_limits(1):
        ours, theirs = np.min(
            [[seconds(call, 0.1)[0] for call in calls] for _ in range(20)], axis=0
        )
    return float(ours / theirs)


def johansen(in_turn: InTurn, reps: int) -> None:
    ratios = pd.Series(in_turn(over_statsmodels), ["ours", "other"])
    show("johansen_test over coint_johansen", ratios, 2)


def worker_for(checkout: Path, folder: Path) -> Pool:
    """Start a process that imports the package, and nothing else, from that checkout."""
    (folder / "sm_echelon").symlink_to(checkout.resolve() / "sm_echelon")
    sys.path.insert(0, str(folder))
    pool = multiprocessing.get_context("spawn").Pool(1)
    sys.path.pop(0)
    return pool


def main() -> None:
    parts = {part.__name__: part for part in (bootstrap, search, prune, shrinkage, johansen)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path, help="the root of the other checkout")
    parser.add_argument("--reps", type=int, default=999, help="bootstrap draws (%(default)s)")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    options = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        worker_for(options.checkout, Path(folder)) as pool,
    ):

        def in_turn(task: Callable[..., Any], *arguments: Any) -> list[Any]:
            return [task(*arguments), pool.apply(task, arguments)]

        for name in options.only:
            parts[name](in_turn, options.reps)


if __name__ == "__main__":
    main()
