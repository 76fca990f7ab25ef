"""Choi and Kurozumi's bias and MSE with normal errors, beside ours under sample="own".

The paper has 10,000 replications. z is the difference over the joint Monte Carlo error.
"""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks.common import PUBLISHED, parse_options, replicate, show
from benchmarks.processes.dols import PARAMETERS, simulate
from sm_echelon.core.linalg import solve_upper
from sm_echelon.dols.estimation.criteria import criteria
from sm_echelon.dols.estimation.grid import Grid, Regression

PAPER_REPS = 10_000
CRITERIA = ("cp", "aic", "aicc", "bic")
RULES = [(k, ic, equal) for k in ("K4", "K12") for equal in (0, 1) for ic in CRITERIA]
RULES += [("none", f"fixed{order}", 1) for order in (1, 2, 3)]


def errors(design: tuple[float, ...], nobs: int, rng: np.random.Generator) -> list[float]:
    """The estimation error under each rule. The model's own grid serves all rules in one pass."""
    y, x = simulate(design, nobs, rng)
    regression = Regression(y, np.column_stack([x, np.ones(nobs)]), np.diff(x, prepend=0)[:, None])
    chosen = []
    for factor in (4, 12):
        orders = range(int(factor * (nobs / 100) ** 0.25) + 1)
        grid = Grid(regression, orders, orders, symmetric=False)
        table, (leads, lags) = criteria(grid, own=True), grid.orders
        for allowed in (leads >= 0, leads == lags):
            best = [np.argmin(np.where(allowed, table[ic], np.inf)) for ic in CRITERIA]
            chosen += [(leads[row], lags[row]) for row in best]
    chosen += [(order, order) for order in (1, 2, 3)]
    slopes = {}
    for leads, lags in set(chosen):
        factor = Grid(regression, range(leads, leads + 1), range(lags, lags + 1), False).factor
        slopes[leads, lags] = solve_upper(factor[:-1, :-1], factor[:-1, -1])[0]
    return [slopes[orders] - 1 for orders in chosen]


def main() -> None:
    options = parse_options(__doc__, reps=500)
    published, tables = pd.read_csv(PUBLISHED / "choi_kurozumi.csv"), []
    for number, ((nobs, *design), rows) in enumerate(published.groupby(["nobs", *PARAMETERS])):
        draws = replicate(
            partial(errors, design, nobs), options.reps, options.jobs, [options.seed, number]
        )
        table = rows.set_index(["kmax_rule", "rule", "symmetric"])
        index = pd.MultiIndex.from_tuples(RULES, names=table.index.names)
        for name, values in (("bias", draws), ("mse", draws**2)):
            error = pd.Series(values.std(axis=0), index) * np.sqrt(1 / len(draws) + 1 / PAPER_REPS)
            table[f"our {name}"] = pd.Series(values.mean(axis=0), index)
            table[f"{name} error"] = error
            table[f"{name} z"] = (table[f"our {name}"] - table[name]) / table[f"{name} error"]
        tables.append(table)
    table = pd.concat(tables).assign(ratio=lambda t: t["our mse"] / t["mse"])
    show("Every cell", table, 5)
    show(
        "Median ratio of our MSE to the paper's",
        table.groupby(["nobs", "kmax_rule", "rule"])["ratio"].median().unstack(),
        2,
    )
    for name in ("bias", "mse"):
        print(f"{name}: {np.sum(table[f'{name} z'].abs() < 3)} of {len(table)} cells have |z| < 3")
    print(f"median MSE ratio {table['ratio'].median():.3f}")


if __name__ == "__main__":
    main()
