"""How often each rule finds the true Kronecker indices, sorted.

The paper's eight processes get --reps samples each, and the random processes four times as many.
"""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks.common import frequency_error, parse_options, replicate, show
from benchmarks.processes.varma import paper_process, random_process
from sm_echelon import select_kronecker_indices

METHODS = ("auto", "pl2", "poskitt", "cancorr")


def hits(dgp: int, nobs: int, rng: np.random.Generator) -> list[bool]:
    """One sample of a process of the paper or, for 0, of a newly drawn one."""
    process = paper_process(dgp) if dgp else random_process(rng)
    y = process.simulate(nobs, rng)
    found = [select_kronecker_indices(y, method=method).indices for method in METHODS]
    return [sorted(indices) == sorted(process.indices) for indices in found]


def main() -> None:
    options = parse_options(__doc__, reps=75, parts=("paper", "random"))
    for nobs in (150, 500):

        def rates(dgp: int, reps: int, nobs: int = nobs) -> np.ndarray:
            seed = [options.seed, dgp, nobs]
            return replicate(partial(hits, dgp, nobs), reps, options.jobs, seed, batch=5).mean(
                axis=0
            )

        table = pd.DataFrame(index=list(METHODS))
        if "paper" in options.only:
            table = table.assign(**{str(dgp): rates(dgp, options.reps) for dgp in range(1, 9)})
            errors = np.linalg.norm(frequency_error(table, options.reps), axis=1) / 8
            table = table.assign(mean=table.mean(axis=1), error=errors)
        if "random" in options.only:
            table["random"] = rates(0, 4 * options.reps)
            table["its error"] = frequency_error(table["random"], 4 * options.reps)
        show(f"T = {nobs}", table)


if __name__ == "__main__":
    main()
