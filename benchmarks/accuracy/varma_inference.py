"""Convergence, coverage and test size of EchelonVARMA at T = 500, with the true indices and rank.

The processes are the paper's 3, 4 and 7, and a stationary one, whose roots are all well inside the
unit circle or exactly 1. The parts on the barrier add 5 and 6, which have MA roots of modulus 0.95.
"""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks.common import parse_options, replicate, show
from benchmarks.processes.varma import Process, paper_process, stationary_process
from sm_echelon import EchelonVARMA

NOBS = 500
HORIZON = 8
COLUMNS = ["converged", "coefficients", "beta", "portmanteau", "forecasts", "responses"]


def outcomes(
    process: Process, method: str, bands: str | None, rng: np.random.Generator
) -> list[float]:
    """Convergence, coverage of 95% intervals, and rejection of the true model at 5%."""
    y = process.simulate(NOBS + HORIZON, rng)
    truth = process.coefficients
    rank = process.rank if truth.differenced else None
    results = EchelonVARMA(y[:NOBS], kronecker_indices=process.indices, coint_rank=rank).fit(method)
    wanted = results._estimates.free.values(truth)
    bounds = results.conf_int()
    covered = (bounds[0] <= wanted) & (wanted <= bounds[1])
    names = covered.index.str
    lower, upper = np.hsplit(results.get_forecast(HORIZON).conf_int().to_numpy(), 2)
    responses = truth.process(process.sigma).responses(HORIZON)[1:].reshape(HORIZON, -1)
    in_band = -1.0
    if bands is not None:
        band = results.irf(HORIZON).conf_int(method=bands, reps=99, rng=rng).iloc[1:]
        in_band = np.mean((band["lower"] <= responses) & (responses <= band["upper"]))
    return [
        results.converged,
        covered[~names.startswith("beta")].mean(),
        covered[names.startswith("beta")].mean() if rank else -1.0,
        results.test_whiteness().pvalue <= 0.05,
        np.mean((lower <= y[NOBS:]) & (y[NOBS:] <= upper)),
        in_band,
    ]


def rank_errors(process: Process, nobs: int, rng: np.random.Generator) -> list[bool]:
    """Whether the trace test finds too low and too high a rank, without and with the barrier."""
    case = "co" if process.coefficients.regressors.any() else "ci"
    y = process.simulate(nobs, rng)
    model = EchelonVARMA(
        y, kronecker_indices=process.indices, coint_rank="auto", deterministic=case
    )
    ranks = [model.fit(method).coint_rank for method in ("mle", "penalized")]
    return [wrong for rank in ranks for wrong in (rank < process.rank, rank > process.rank)]


def main() -> None:
    options = parse_options(
        __doc__, reps=1000, parts=("asymptotic", "bootstrap", "penalized", "rank")
    )
    cases = {(f"process {number}", "auto"): paper_process(number) for number in (3, 4, 7)}
    cases |= {("stationary", method): stationary_process() for method in ("auto", "exact", "ls")}
    run = partial(replicate, reps=options.reps // 4, jobs=options.jobs, seed=options.seed)
    if "penalized" in options.only:
        rows = {
            (f"process {number}", method): run(
                partial(outcomes, paper_process(number), method, None)
            ).mean(axis=0)
            for number in (3, 5, 6)
            for method in ("mle", "penalized", "auto")
        }
        show(f"{options.reps // 4} samples", pd.DataFrame(rows, COLUMNS).T.iloc[:, :-1])
    if "rank" in options.only:
        rows = {
            (f"process {number}", nobs): run(
                partial(rank_errors, paper_process(number), nobs)
            ).mean(axis=0)
            for number, nobs in ((4, 150), (4, 500), (5, 150), (6, 150))
        }
        columns = pd.MultiIndex.from_product([["mle", "penalized"], ["too low", "too high"]])
        show(f"Rank at 5%, {options.reps // 4} samples", pd.DataFrame(rows, columns).T)
    for bands in (part for part in options.only if part in ("asymptotic", "bootstrap")):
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
