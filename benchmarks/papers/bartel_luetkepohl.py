"""Bartel and Luetkepohl's hit rates for PL1, PL2 and WN, beside ours.

Table 7 is design 4. The other parts are the remaining five designs.
"""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks.common import (
    PUBLISHED,
    frequency_error,
    frequency_z,
    parse_options,
    replicate,
    show,
)
from benchmarks.processes.varma import paper_process
from sm_echelon import select_kronecker_indices

PAPER_REPS = 200
METHODS = ("PL1", "PL2", "WN")


def hits(design: int, dgp: int, nobs: int, rng: np.random.Generator) -> list[bool]:
    """Whether each method finds the true vector in one sample."""
    process = paper_process(dgp)
    y = process.simulate(nobs, rng)
    rule = ("aic", "log", "log1.5")[(design - 1) // 2]
    penalties = ("hlog", "hlog", "aic") if design % 2 else ("h2", "h2", "log")
    found = [
        select_kronecker_indices(
            y, method=m, long_var_order=rule, penalty=p, ties="random", rng=rng
        )
        for m, p in zip(METHODS, penalties, strict=True)
    ]
    return [tuple(selection.indices) == process.indices for selection in found]


def main() -> None:
    options = parse_options(
        __doc__, reps=300, parts=tuple(f"design{d}" for d in (4, 1, 2, 3, 5, 6))
    )
    published = pd.read_csv(PUBLISHED / "bartel_luetkepohl.csv", index_col=[0, 2, 1, 3])[
        "frequency"
    ]
    for design in (int(part[-1]) for part in options.only):
        ours = {}
        for nobs in (150, 500):
            for dgp in range(1, 9):
                seed = [options.seed, design, dgp, nobs]
                rates = replicate(
                    partial(hits, design, dgp, nobs), options.reps, options.jobs, seed
                )
                ours |= {
                    (nobs, dgp, m): r for m, r in zip(METHODS, rates.mean(axis=0), strict=True)
                }
        table = published.loc[design].to_frame("paper").assign(ours=pd.Series(ours))
        table["error"] = frequency_error(table["ours"], options.reps)
        table["z"] = frequency_z(table["ours"], options.reps, table["paper"], PAPER_REPS)
        show(
            f"Design {design} (Table {design + 3})",
            table.unstack().swaplevel(axis=1)[list(METHODS)],
            2,
        )
        size = table["z"].abs()
        print(
            f"{np.sum(size < 3)} of {len(size)} cells have |z| < 3; the largest is {size.max():.1f}"
        )


if __name__ == "__main__":
    main()
