"""The tables of Garcia-Hiernaux, Jerez and Casals (2005), beside ours.

Series start at zero with no burn-in. Size and power are for root j alone. The z values assume
1,000 replications in the paper, and 2,000 for its Tables 10 to 18.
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
from benchmarks.processes.subspace import Process, table_process
from sm_echelon import CCAUnitRoot, Penalty, published_penalty
from sm_echelon.core.replication import Replicator
from sm_echelon.subspace.estimation.correlations import default_block_size
from sm_echelon.subspace.estimation.counting import Count, Criterion, count_unit_roots
from sm_echelon.subspace.estimation.detrending import Detrender
from sm_echelon.subspace.penalties import bounds_of

# Table 19 at T = 300, by (theta, phi): the frequency of rank 1, and the two mean coefficients.
TABLE_19 = {
    (0.2, -0.8): (0.984, -1.198, 0.505),
    (0.2, 0.0): (0.974, -1.198, 0.498),
    (0.2, 0.8): (0.973, -1.201, 0.502),
    (0.8, -0.8): (0.992, -1.172, 0.523),
    (0.8, 0.0): (0.991, -1.194, 0.505),
    (0.8, 0.8): (0.995, -1.196, 0.502),
}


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


def hits(process: Process, nobs: int, rng: np.random.Generator) -> list[bool]:
    """Whether G_a and G_b find the true rank."""
    y = process.simulate(nobs, rng)
    counts = [counted(y, published_penalty(name)).n_unit_roots for name in ("ga", "gb")]
    return [y.shape[1] - count == process.rank for count in counts]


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
        within, gap = np.sum(rows["z"].abs() < 3), (rows["ours"] - rows["paper"]).abs().max()
        print(f"Table {number}: {within} of {len(rows)} cells have |z| < 3; largest gap {gap:.3f}")


def main() -> None:
    options = parse_options(__doc__, reps=1000, parts=("size-power", "ranks", "vectors"))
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
        rows = []
        for row in pd.read_csv(PUBLISHED / "subspace_ranks.csv").itertuples():
            parameter = row.mu if row.table == 11 else row.alpha
            experiment = partial(hits, table_process(row.table, parameter), row.T)
            ours = run(experiment, seed=[options.seed, row.Index]).mean(axis=0)
            for name, paper, rate in zip(("Ga", "Gb"), (row.Ga, row.Gb), ours, strict=True):
                rows.append((row.table, parameter, row.T, name, paper, rate))
        columns = ["table", "parameter", "T", "criterion", "paper", "ours"]
        report(pd.DataFrame(rows, columns=columns), options.reps, 2000)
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
