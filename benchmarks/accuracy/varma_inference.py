"""Convergence, coverage and test size of EchelonVARMA at T = 500, with the true indices and rank.

The processes are the paper's 3, 4 and 7, and a stationary one, whose roots are all well inside the
unit circle or exactly 1.
"""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks.common import parse_options, replicate, show
from benchmarks.processes.varma import Process, paper_process, stationary_process
from sm_echelon import EchelonVARMA

NOBS, HORIZON = 500, 8
COLUMNS = ["converged", "coefficients", "beta", "portmanteau", "forecasts", "responses"]


def outcomes(process: Process, method: str, bands: str, rng: np.random.Generator) -> list[float]:
    """Convergence, coverage of 95% intervals, and rejection of the true model at 5%."""
    y, truth = process.simulate(NOBS + HORIZON, rng), process.coefficients
    rank = process.rank if truth.differenced else None
    results = EchelonVARMA(y[:NOBS], kronecker_indices=process.indices, coint_rank=rank).fit(method)
    wanted, bounds = results._estimates.free.values(truth), results.conf_int()
    covered = (bounds[0] <= wanted) & (wanted <= bounds[1])
    names = covered.index.str
    lower, upper = np.hsplit(results.get_forecast(HORIZON).conf_int().to_numpy(), 2)
    responses = truth.process(process.sigma).responses(HORIZON)[1:].reshape(HORIZON, -1)
    band = results.irf(HORIZON).conf_int(method=bands, reps=99, rng=rng).iloc[1:]
    return [
        results.converged,
        covered[~names.startswith("beta")].mean(),
        covered[names.startswith("beta")].mean() if rank else -1.0,
        results.test_whiteness().pvalue <= 0.05,
        np.mean((lower <= y[NOBS:]) & (y[NOBS:] <= upper)),
        np.mean((band["lower"] <= responses) & (responses <= band["upper"])),
    ]


def main() -> None:
    options = parse_options(__doc__, reps=1000, parts=("asymptotic", "bootstrap"))
    cases = {(f"process {number}", "mle"): paper_process(number) for number in (3, 4, 7)}
    cases |= {("stationary", method): stationary_process() for method in ("mle", "exact", "ls")}
    for bands in options.only:
        reps = options.reps if bands == "asymptotic" else options.reps // 10
        chosen = list(cases.items())[: None if bands == "asymptotic" else 1]
        rows = {
            key: replicate(
                partial(outcomes, p, key[1], bands), reps, options.jobs, options.seed
            ).mean(axis=0)
            for key, p in chosen
        }
        table = pd.DataFrame(rows, COLUMNS).T
        show(f"{reps} samples, {bands} response bands", table.where(table >= 0))


if __name__ == "__main__":
    main()
