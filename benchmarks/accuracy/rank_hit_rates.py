"""CCAUnitRoot's default beside the 5% trace test with AIC lags, on the same draws.

"random" draws --reps processes, "fitted" simulates VECMs that were estimated on the real systems,
and "twelve" takes the designs of the paper. "size" counts false relations among random walks, and
"beta" imposes the true rank. "recent" cuts the recent systems at each period of 2020.
"""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

import sm_echelon as se
from benchmarks.common import Array, parse_options, quietly, replicate, show
from benchmarks.processes.panel import RECENT, load_panel
from benchmarks.processes.subspace import COMPARISON, table_process
from benchmarks.processes.vecm import random_process, random_system
from sm_echelon.base.model import sample_of
from sm_echelon.subspace.estimation.error_correction import block_size_by_aic, count_by_states
from sm_echelon.subspace.fitted import terms_of


def counted(y: Array, case: str, seasons: int = 0) -> int:
    """The rank of CCAUnitRoot(y).fit(), without the rest of the fit."""
    terms = terms_of(
        sample_of(se.CCAUnitRoot(y, trend="ct" if case == "coli" else "c", seasons=seasons))
    )
    return y.shape[1] - count_by_states(y, terms, block_size_by_aic(y, terms), 0.05)[0].n_unit_roots


def hits(y: Array, rank: int, case: str, seasons: int = 0) -> list[bool]:
    trace = se.johansen_test(y, k_ar_diff="aic", deterministic=case, seasons=seasons)
    return [counted(y, case, seasons) == rank, trace.coint_rank == rank]


def on_random(rng: np.random.Generator) -> list[bool]:
    return hits(*random_system(rng))


def on_fitted(results: Any, rows: int, seasons: int, rng: np.random.Generator) -> list[bool]:
    return hits(results.simulate(rows, rng=rng).to_numpy(), results.coint_rank, "co", seasons)


def on_design(table: int, parameter: float, nobs: int, rng: np.random.Generator) -> list[bool]:
    process = table_process(table, parameter)
    return hits(
        process.simulate(nobs + 50, rng)[50:], process.rank, "co" if process.drift else "ci"
    )


def among_walks(size: int, nobs: int, rng: np.random.Generator) -> list[bool]:
    return [counted(rng.standard_normal((nobs, size)).cumsum(axis=0), "ci") > 0]


def with_a_surge(nobs: int, case: str, rng: np.random.Generator) -> list[bool]:
    steps = rng.standard_normal((nobs, 1))
    steps[-5:] += 3
    return [counted(steps.cumsum(axis=0), case) > 0]


def beta_errors(rng: np.random.Generator) -> list[float]:
    """Both largest angles to the true space, the coverage, and the portmanteau's rejection."""
    while True:
        y, beta, case = random_process(rng)
        if 0 < beta.shape[1] < y.shape[1]:
            break
    rank = beta.shape[1]
    root = np.linalg.cholesky(np.cov(np.diff(y, axis=0).T)).T
    order = linalg.qr(
        (np.diff(y, axis=0).std(axis=0)[:, None] * np.linalg.qr(beta)[0]).T, pivoting=True
    )[2]
    y = y[:, order]
    beta = beta[order]
    root = root[:, order]
    ours = se.CCAUnitRoot(y, trend="ct" if case == "coli" else "c").fit(coint_rank=rank)
    lags = se.select_coint_rank(y, deterministic=case).k_ar_diff
    vecm = se.RestrictedVECM(y, coint_rank=rank, k_ar_diff=lags, deterministic=case).fit()
    found = [each.beta.to_numpy()[: len(beta)] for each in (ours, vecm)]
    angles = [np.degrees(linalg.subspace_angles(root @ b, root @ beta).max()) for b in found]
    errors = ours.bse_beta.to_numpy()
    free = ~(errors == 0).all(axis=1)
    truth = beta @ np.linalg.inv(beta[~free])
    covered = np.mean(np.abs(found[0] - truth)[free] <= 1.96 * errors[free])
    return [*angles, covered, ours.test_whiteness(adjusted=True).pvalue <= 0.05]


def cut_in_2020() -> pd.Series:
    outcomes = []
    for y, seasons in load_panel(RECENT).values():
        for end, trend in product(y.index[y.index.year == 2020], ("c", "ct")):
            results = se.CCAUnitRoot(y[:end], trend=trend, seasons=seasons).fit()
            finite = np.isfinite([results.llf, *results.get_forecast(8).se_mean.iloc[-1]]).all()
            outcomes.append([1, not finite, np.abs(results.ar_eigenvalues).max() > 1.001])
    return pd.Series(np.sum(outcomes, axis=0), ["fits", "failed", "explosive, with a warning"])


def rates(draws: Array) -> pd.Series:
    error = np.diff(draws).std() / np.sqrt(len(draws))
    return pd.Series(
        [len(draws), *draws.mean(axis=0), error],
        ["samples", "CCAUnitRoot", "trace", "error of the gap"],
    )


def main() -> None:
    options = parse_options(__doc__, 3000, ("random", "fitted", "twelve", "size", "beta", "recent"))
    run = partial(replicate, jobs=options.jobs)
    reps = options.reps
    seed = options.seed
    if "random" in options.only:
        show("Random processes", rates(run(on_random, reps, seed=[seed, 22])))
    if "fitted" in options.only:
        draws = []
        reduced = []
        for number, (y, seasons) in enumerate(load_panel().values()):
            with quietly():
                results = se.RestrictedVECM(y, k_ar_diff="bic", seasons=seasons).fit()
            draws.append(
                run(partial(on_fitted, results, len(y), seasons), reps // 75, seed=[seed, number])
            )
            reduced += draws[-1:] * (results.coint_rank < y.shape[1])
        show("VECMs fitted to the panel", rates(np.vstack(draws)))
        show("Those of them that have a unit root", rates(np.vstack(reduced)))
    if "twelve" in options.only:
        draws = [
            run(partial(on_design, *d), reps // 15, seed=[seed, n])
            for n, d in enumerate(COMPARISON[:12])
        ]
        show("The twelve designs", rates(np.vstack(draws)))
    if "size" in options.only:
        cells = product((1, 2, 4, 8), (60, 100, 200, 400))
        sizes = pd.Series(
            {c: run(partial(among_walks, *c), reps // 10, seed=[seed, *c]).mean() for c in cells}
        )
        show(f"False relations by walks and rows; mean {sizes.mean():.3f}", sizes.unstack())
        cells = product((71, 200), ("co", "coli"))
        surges = pd.Series(
            {c: run(partial(with_a_surge, *c), reps // 6, seed=[seed, c[0]]).mean() for c in cells}
        )
        show(f"One walk with a late surge is called stationary; mean {surges.mean():.3f}", surges)
    if "beta" in options.only:
        errors = run(beta_errors, reps // 3, seed=[seed, 23])
        names = ["median angle", "the VECM's", "coverage", "portmanteau rejects"]
        show(
            "Beta",
            pd.Series([*np.median(errors[:, :2], axis=0), *errors[:, 2:].mean(axis=0)], names),
        )
    if "recent" in options.only:
        with quietly():
            show("Recent systems cut in 2020", cut_in_2020())


if __name__ == "__main__":
    main()
