"""Choi and Kurozumi's bias and MSE, beside ours under sample="own".

The paper has 10,000 replications. z is the difference over the joint Monte Carlo error. "cp" is the
printed Cp, which the package uses, and "cp / n" divides it by the candidate's rows, as the tables
seem to do. For log-normal errors only the MSE is compared.
"""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import PUBLISHED, parse_options, replicate, show
from benchmarks.processes.dols import PARAMETERS, simulate
from sm_echelon.core.linalg import solve_upper
from sm_echelon.dols.estimation.criteria import criteria
from sm_echelon.dols.estimation.grid import Grid, Regression

PAPER_REPS = 10_000
CRITERIA = ("cp", "cp / n", "aic", "aicc", "bic")
FILES = {"normal": "choi_kurozumi.csv", "log-normal": "choi_kurozumi_lognormal.csv"}
RULES = [(k, ic, equal) for k in ("K4", "K12") for equal in (0, 1) for ic in CRITERIA]
RULES += [("none", f"fixed{order}", 1) for order in (1, 2, 3)]


def errors(
    design: tuple[float, ...], nobs: int, lognormal: bool, rng: np.random.Generator
) -> list[float]:
    """The estimation error under each rule. The model's own grid serves all rules in one pass."""
    y, x = simulate(design, nobs, rng, lognormal)
    regression = Regression(y, np.column_stack([x, np.ones(nobs)]), np.diff(x, prepend=0)[:, None])
    chosen = []
    for factor in (4, 12):
        orders = range(int(factor * (nobs / 100) ** 0.25) + 1)
        grid = Grid(regression, orders, orders, symmetric=False)
        leads, lags = grid.orders
        table = criteria(grid, own=True)
        table["cp / n"] = table["cp"] / table["nobs"]
        for allowed in (leads >= 0, leads == lags):
            best = [np.argmin(np.where(allowed, table[ic], np.inf)) for ic in CRITERIA]
            chosen += [(leads[row], lags[row]) for row in best]
    chosen += [(order, order) for order in (1, 2, 3)]
    slopes = {}
    for leads, lags in set(chosen):
        factor = Grid(regression, range(leads, leads + 1), range(lags, lags + 1), False).factor
        slopes[leads, lags] = solve_upper(factor[:-1, :-1], factor[:-1, -1])[0]
    return [slopes[orders] - 1 for orders in chosen]


def compared(kind: str, options: Any) -> pd.DataFrame:
    """Each published cell with ours, and its z value."""
    published = pd.read_csv(PUBLISHED / FILES[kind])
    published = pd.concat([published, published.query("rule == 'cp'").assign(rule="cp / n")])
    tables = []
    for number, ((nobs, *design), rows) in enumerate(published.groupby(["nobs", *PARAMETERS])):
        experiment = partial(errors, design, nobs, kind == "log-normal")
        draws = replicate(experiment, options.reps, options.jobs, [options.seed, number])
        table = rows.set_index(["kmax_rule", "rule", "symmetric"])
        index = pd.MultiIndex.from_tuples(RULES, names=table.index.names)
        for name, values in (("bias", draws), ("mse", draws**2)):
            if name in table:
                error = values.std(axis=0) * np.sqrt(1 / len(draws) + 1 / PAPER_REPS)
                table[f"our {name}"] = pd.Series(values.mean(axis=0), index)
                table[f"{name} z"] = (table[f"our {name}"] - table[name]) / pd.Series(error, index)
        tables.append(table)
    return pd.concat(tables).assign(ratio=lambda table: table["our mse"] / table["mse"])


def main() -> None:
    options = parse_options(__doc__, reps=500, parts=tuple(FILES))
    for kind in options.only:
        table = compared(kind, options)
        show(f"Every cell, {kind} errors", table, 7)
        ratios = table.groupby(["nobs", "kmax_rule", "rule"])["ratio"].median().unstack()
        show("Median ratio of our MSE to the paper's", ratios, 2)
        table = table.drop("cp", level="rule")
        for name, z in table.filter(like=" z").items():
            print(f"{name}: {np.sum(z.abs() < 3)} of {len(table)} cells are within 3")
        show("MSE ratio", table["ratio"].quantile([0.05, 0.5, 0.95]))


if __name__ == "__main__":
    main()
