"""The tables of Garcia-Hiernaux, Jerez and Casals (2005), beside ours.

Series start at zero with no burn-in. Size and power are for root j alone. The z values assume
1,000 replications in the paper, and 2,000 for its Tables 10 to 18. Those tables are compared as
whole distributions of the rank, with the published thresholds and with constants fitted to them.
"""

from collections.abc import Callable
from dataclasses import replace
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
from benchmarks.processes.subspace import Process, table_process
from sm_echelon import CCAUnitRoot, Penalty, calibrate_penalty, published_penalty
from sm_echelon.core.replication import Replicator
from sm_echelon.subspace.estimation.correlations import default_block_size
from sm_echelon.subspace.estimation.counting import Count, Criterion, count_unit_roots
from sm_echelon.subspace.estimation.detrending import Detrender
from sm_echelon.subspace.penalties import Curve, bounds_of

# Table 19 at T = 300, by (theta, phi): the frequency of rank 1, and the two mean coefficients.
TABLE_19 = {
    (0.2, -0.8): (0.984, -1.198, 0.505),
    (0.2, 0.0): (0.974, -1.198, 0.498),
    (0.2, 0.8): (0.973, -1.201, 0.502),
    (0.8, -0.8): (0.992, -1.172, 0.523),
    (0.8, 0.0): (0.991, -1.194, 0.505),
    (0.8, 0.8): (0.995, -1.196, 0.502),
}


FITTED_THIRD_ROOT = {
    "ga": Curve((2.0482, -0.6219, -0.1439)),
    "gb": Curve((np.log(0.243 * 100**0.52 * 5**0.45), -0.52, -0.45)),
}
FITTED_FOURTH_ROOT_SHARE = 0.91


def counted(y: np.ndarray, penalty: Penalty) -> Count:
    """The model's count, without the state-space estimate that a whole fit adds."""
    criterion = Criterion(bounds_of(penalty), 0.0, Replicator(1, 0))
    return count_unit_roots(
        y, Detrender.without_seasons(len(y), "n"), default_block_size(len(y)), criterion
    )


def penalty_named(name: str, root: int) -> Penalty:
    """The penalty behind a column of Tables 2 to 9."""
    if name in ("Ga", "Gb", "BW"):
        return published_penalty("bauer-wagner" if name == "BW" else name)
    return published_penalty(**{"first" if root == 1 else "second": name})


def rejections(
    process: Process, nobs: int, penalties: list[Penalty], rng: np.random.Generator
) -> list[bool]:
    """Whether each penalty calls the last root stationary."""
    y = process.components(nobs, rng)
    return [c.statistics[-1] > c.thresholds[-1] for c in map(partial(counted, y), penalties)]


def as_tabulated(name: str, table: int) -> Penalty:
    """The thresholds that Tables 12 to 18 seem to have used. The constants are fitted to them."""
    penalty = published_penalty(name)
    curves = list(penalty._curves)
    if table in (12, 13, 14):
        curves[2] = FITTED_THIRD_ROOT[name]
    elif table >= 15 and name == "ga":
        level, *powers = curves[3].power_law
        curves[3] = Curve((level + np.log(FITTED_FOURTH_ROOT_SHARE), *powers))
        curves[4] = published_penalty("gb")._curves[4]
    return replace(penalty, _curves=tuple(curves))


def ranks(
    process: Process, nobs: int, penalties: list[Penalty], rng: np.random.Generator
) -> list[int]:
    y = process.simulate(nobs, rng)
    return [y.shape[1] - counted(y, penalty).n_unit_roots for penalty in penalties]


def rank_distributions(run: Callable[..., np.ndarray], seed: int) -> pd.DataFrame:
    """The frequency of each rank in Tables 10 to 18: the paper's, and ours in both readings."""
    published = pd.read_csv(PUBLISHED / "subspace_ranks.csv")
    cells = []
    for number, (design, rows) in enumerate(published.groupby(["table", "parameter", "T"])):
        table, parameter, nobs = design
        for name in ("Ga", "Gb"):
            penalties = [published_penalty(name), as_tabulated(name.lower(), table)]
            experiment = partial(ranks, table_process(table, parameter), nobs, penalties)
            found = run(experiment, seed=[seed, number])
            cells += [
                (*design, name, rank, paper, *(found == rank).mean(axis=0))
                for rank, paper in zip(rows["rank"], rows[name], strict=True)
            ]
    columns = ["table", "parameter", "T", "criterion", "rank", "paper", "ours", "fitted"]
    return pd.DataFrame(cells, columns=columns)


def first_curve(seed: int, jobs: int) -> pd.DataFrame:
    """The first threshold of G_b as published, and as calibrated at two percentiles."""
    penalties = {"published": published_penalty("gb")}
    for percentile in (82, 90):
        penalties[f"percentile {percentile}"] = calibrate_penalty(
            n_roots=1, percentile=percentile, rng=seed, n_jobs=jobs
        )
    sizes = (50, 100, 210, 500)
    curves = {name: [p.thresholds(nobs)[1] for nobs in sizes] for name, p in penalties.items()}
    return pd.DataFrame(curves, sizes)


def relation(theta: float, phi: float, rng: np.random.Generator) -> list[float]:
    """Whether G_b finds rank 1, and the vector normalised on the third series."""
    z = Process((1, 1, -phi), (), theta).components(300, rng)
    z[:, 2] += 1.2 * z[:, 0] - 0.5 * z[:, 1]
    results = CCAUnitRoot(z, trend="n").fit("gb", coint_rank=1)
    beta = results.beta.to_numpy()[:, 0]
    return [results.n_unit_roots == 2, *beta[:2] / beta[2]]


def report(table: pd.DataFrame, reps: int, paper_reps: int) -> None:
    """Print each table with its agreement."""
    table = table.assign(error=frequency_error(table["ours"], reps))
    table["z"] = frequency_z(table["ours"], reps, table["paper"], paper_reps)
    for number, rows in table.groupby("table"):
        show(f"Table {number}", rows.drop(columns="table").reset_index(drop=True))
        within = np.sum(rows["z"].abs() < 3)
        gap = (rows["ours"] - rows["paper"]).abs().max()
        print(f"Table {number}: {within} of {len(rows)} cells have |z| < 3; largest gap {gap:.3f}")


def main() -> None:
    options = parse_options(__doc__, reps=1000, parts=("size-power", "ranks", "curve", "vectors"))
    run = partial(replicate, reps=options.reps, jobs=options.jobs, batch=100)
    if "size-power" in options.only:
        table = pd.read_csv(PUBLISHED / "subspace_size_power.csv").query("criterion != 'ADF'")
        for (number, size, root, nobs), rows in table.groupby(["table", "m", "last_ar", "T"]):
            penalties = [penalty_named(name, size) for name in rows["criterion"]]
            experiment = partial(rejections, Process((1,) * (size - 1) + (root,)), nobs, penalties)
            table.loc[rows.index, "ours"] = run(
                experiment, seed=[options.seed, number, size, nobs]
            ).mean(axis=0)
        report(table.rename(columns={"value": "paper"}), options.reps, 1000)
    if "ranks" in options.only:
        table = rank_distributions(run, options.seed)
        report(table, options.reps, 2000)
        gaps = table[["ours", "fitted"]].sub(table["paper"], axis=0).abs()
        show("The largest gap in each table", gaps.groupby(table["table"]).max())
    if "curve" in options.only:
        show("The first threshold of G_b, by T", first_curve(options.seed, options.jobs))
    if "vectors" in options.only:
        cells = {}
        for design, paper in TABLE_19.items():
            draws = run(partial(relation, *design), seed=options.seed)
            found = draws[draws[:, 0] == 1, 1:]
            errors = [
                frequency_error(draws[:, 0].mean(), len(draws)),
                *found.std(axis=0) / np.sqrt(len(found)),
            ]
            cells[design] = [*paper, draws[:, 0].mean(), *found.mean(axis=0), *errors]
        columns = pd.MultiIndex.from_product([["paper", "ours", "error"], ["rank 1", "a1", "a2"]])
        show("Table 19 at T = 300, by theta and phi", pd.DataFrame(cells, columns).T)


if __name__ == "__main__":
    main()
