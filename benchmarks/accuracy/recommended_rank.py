"""select_coint_rank beside the trace test with AIC lags, and its size among random walks.

"random" draws --reps processes, "seasonal" a third as many with seasonal means, and "twelve" takes
the designs of rank_hit_rates. "Too high" is the share among processes of less than full rank.
"agreement" adds CCAUnitRoot, on a sixth as many random processes.
"""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks.common import parse_options, replicate, show
from benchmarks.processes.subspace import COMPARISON, table_process
from benchmarks.processes.vecm import random_system
from sm_echelon import CCAUnitRoot, johansen_test, select_coint_rank


def errors(y: np.ndarray, rank: int, **options: object) -> list[int]:
    """Each rule's rank less the true one, and whether that is below the number of series."""
    found = select_coint_rank(y, **options), johansen_test(y, k_ar_diff="aic", **options)
    return [*(each.coint_rank - rank for each in found), rank < y.shape[1]]


def on_random(seasons: int, rng: np.random.Generator) -> list[int]:
    y, rank, case = random_system(rng)
    if seasons:
        y = y + np.resize(3 * rng.standard_normal((seasons, y.shape[1])), y.shape)
    return errors(y, rank, deterministic=case, seasons=seasons)


def by_three_methods(rng: np.random.Generator) -> list[int]:
    """The errors of the two-way rule, the trace test and CCAUnitRoot."""
    y, rank, case = random_system(rng)
    subspace = CCAUnitRoot(y, trend="ct" if case == "coli" else "c").fit()
    return [*errors(y, rank, deterministic=case)[:2], subspace.coint_rank - rank]


def agreement(draws: np.ndarray) -> pd.Series:
    agree = np.ptp(draws, axis=1) == 0
    disputed = draws[~agree]
    two_way = draws[:, 0]
    shares = {
        "all three agree": agree.mean(),
        "then they are right": np.mean(two_way[agree] == 0),
        "then the rank is too low": np.mean(two_way[agree] < 0),
        "otherwise the two-way rule is right": np.mean(disputed[:, 0] == 0),
        "or the trace test": np.mean(disputed[:, 1] == 0),
        "or CCAUnitRoot": np.mean(disputed[:, 2] == 0),
        "or one of the three": np.mean((disputed == 0).any(axis=1)),
        "errors of the two-way rule that are too low": np.mean(two_way[two_way != 0] < 0),
    }
    return pd.Series(shares)


def on_design(table: int, parameter: float, nobs: int, rng: np.random.Generator) -> list[int]:
    process = table_process(table, parameter)
    y = process.simulate(nobs + 50, rng)[50:]
    return errors(y, process.rank, deterministic="co" if process.drift else "ci")


def among_walks(size: int, nobs: int, seasons: int, rng: np.random.Generator) -> list[bool]:
    y = rng.standard_normal((nobs, size)).cumsum(axis=0)
    return [select_coint_rank(y, seasons=seasons).coint_rank > 0]


def with_tripled_volatility(rng: np.random.Generator) -> list[bool]:
    y = (rng.standard_normal((200, 4)) * np.repeat([1, 3], [150, 50])[:, None]).cumsum(axis=0)
    kinds = ("asymptotic", "wild")
    return [select_coint_rank(y, pvalues=p, reps=99, rng=rng).coint_rank > 0 for p in kinds]


def rates(draws: np.ndarray) -> pd.DataFrame:
    hits = draws[:, :2] == 0
    columns = {
        "true rank": hits.mean(axis=0),
        "too high": (draws[draws[:, 2] > 0, :2] > 0).mean(axis=0),
        "error of the gap": np.diff(1.0 * hits).std() / np.sqrt(len(hits)),
    }
    return pd.DataFrame(columns, ["two-way", "trace"])


def main() -> None:
    options = parse_options(
        __doc__, reps=6000, parts=("random", "seasonal", "twelve", "agreement", "size")
    )
    run = partial(replicate, jobs=options.jobs, seed=options.seed)
    reps = options.reps
    if "random" in options.only:
        show("Random processes", rates(run(partial(on_random, 0), reps)))
    if "seasonal" in options.only:
        show("With four seasons", rates(run(partial(on_random, 4), reps // 3)))
    if "twelve" in options.only:
        draws = [
            run(partial(on_design, *design), reps // 12, seed=[options.seed, number])
            for number, design in enumerate(COMPARISON[:12])
        ]
        show("The twelve designs", rates(np.vstack(draws)))
    if "agreement" in options.only:
        show("Three methods", agreement(run(by_three_methods, reps // 6)))
    if "size" in options.only:
        cells = [
            (4, 100, 0),
            (4, 100, 4),
            (4, 120, 12),
            (12, 200, 0),
            (25, 500, 0),
            (50, 500, 0),
            (50, 1000, 0),
        ]
        sizes = {
            c: run(partial(among_walks, *c), reps // (6 if c[0] < 25 else 15)).mean() for c in cells
        }
        show("Rank above 0, by walks, rows and seasons", pd.Series(sizes))
        tripled = run(with_tripled_volatility, reps // 15).mean(axis=0)
        show("Four walks whose volatility triples", pd.Series(tripled, ["asymptotic", "wild"]))


if __name__ == "__main__":
    main()
