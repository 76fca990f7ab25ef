"""Identities of what follows a fit, on every real system and at every rank.

Each check gives two arrays that coincide in theory. The columns are shuffled for each rank, and a
second shuffle serves the checks of invariance. A gap is relative to the largest entry.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import joblib
import numpy as np
import pandas as pd
from statsmodels.tsa.vector_ar.vecm import VECM

import sm_echelon as se
from benchmarks.common import parse_options, quietly, show
from benchmarks.processes.panel import load_panel

Pair = tuple[Any, Any]


@dataclass(frozen=True)
class Case:
    """One system at one rank, in two column orders."""

    y: pd.DataFrame
    other: pd.DataFrame
    seasons: int
    rank: int

    @property
    def names(self) -> list[str]:
        return list(self.y)

    @property
    def middle(self) -> pd.Period:
        return self.y.index[len(self.y) // 2]

    def vecm(self, y: pd.DataFrame | None = None, **options: Any) -> Any:
        options = {"coint_rank": self.rank, "seasons": self.seasons} | options
        return se.RestrictedVECM(self.y if y is None else y, **options).fit()

    def varma(self, index: int, **options: Any) -> Any:
        options |= {"coint_rank": self.rank, "seasons": self.seasons}
        return se.EchelonVARMA(self.y, kronecker_indices=[index] * len(self.names), **options).fit()


def breaks_are_dummies(case: Case) -> Pair:
    step = pd.Series(1.0 * (case.y.index >= case.middle), case.y.index, name="step")
    impulses = pd.DataFrame({f"i{lag}": step.diff().shift(lag) for lag in (0, 1)}).fillna(0)
    by_hand = case.vecm(case.other, deterministic="ci", exog=impulses, exog_coint=step)
    return case.vecm(deterministic="ci", breaks=case.middle).llf, by_hand.llf


def breaks_in_a_varma(case: Case) -> Pair:
    events = {"deterministic": "coli", "breaks": case.middle, "outliers": case.y.index[-9]}
    fits = case.varma(2, fixed={"M*": 0}, **events), case.vecm(case.other, **events)
    return tuple(fit.forecast(4)[case.names] for fit in fits)


def outliers_have_no_residual(case: Case) -> Pair:
    results = case.vecm(outliers="auto")
    dates = [*case.vecm(case.other, outliers="auto").outliers]
    return results.fittedvalues.loc[dates], case.y.loc[dates]


def partial_system(case: Case) -> Pair | None:
    if not 0 < case.rank < len(case.names):
        return None
    last = case.names[-1]
    partial = case.vecm(case.y.drop(columns=last), exog_integrated=case.y[[last]])
    whole = case.vecm(case.other, weakly_exogenous=[last], normalize_on=case.names[: case.rank])
    return partial.beta.loc[case.names], whole.beta.loc[case.names]


def recommended_rank(case: Case) -> Pair:
    tables = (se.select_coint_rank(y, seasons=case.seasons).table for y in (case.y, case.other))
    return tuple(table.iloc[min(case.rank, len(table) - 1)] for table in tables)


def windows(case: Case) -> Pair:
    window = 2 * len(case.y) // 3
    rolling = se.rolling_johansen(case.y, window, seasons=case.seasons, coint_rank=case.rank)
    alone = se.johansen_test(case.other[-window:], seasons=case.seasons)
    return rolling.trace.iloc[-1], alone.table["trace"]


def bootstrap_intervals(case: Case) -> Pair:
    carriers = {"normalize_on": case.names[: case.rank]} if case.rank else {}
    first, second = (
        case.vecm(y, **carriers).conf_int(method="bootstrap", reps=39) for y in (case.y, case.other)
    )
    return first, second.loc[first.index]


def delta_method(case: Case) -> Pair:
    def errors(y: pd.DataFrame) -> np.ndarray:
        forecast = case.vecm(y).get_forecast(8, parameter_error=True)
        return np.array(forecast.se_mean[case.names] / case.y.diff().std())

    return errors(case.y), errors(case.other)


def stability_tests(case: Case) -> Pair:
    def statistics(results: Any) -> list[float]:
        tests = [results.test_break(case.middle, reps=19), results.test_serial_correlation()]
        if 0 < case.rank < len(case.names):
            tests.append(results.test_constancy(reps=19))
        return [value for test in tests for value in (test.statistic, test.pvalue)]

    return statistics(case.vecm()), statistics(case.vecm(case.other))


def causality(case: Case) -> Pair:
    ours = case.vecm(case.other)
    name = case.names[0]
    theirs = VECM(case.y, coint_rank=1, deterministic="co", seasons=case.seasons).fit()
    return (
        [ours.test_granger_causality(name).statistic, ours.test_inst_causality(name).statistic],
        [
            theirs.test_granger_causality(name).test_statistic,
            theirs.test_inst_causality(name).test_statistic,
        ],
    )


def _structural(case: Case, results: Any) -> Any:
    """The permanent shocks are recursive in the long run, and the transitory ones on impact."""
    size = len(case.names)
    trends = len(case.names) - case.rank
    long_run = {f"s{j}": case.names[: j if j < trends else size] for j in range(size)}
    impact = {f"s{j}": case.names[trends:j] for j in range(trends, size)}
    return results.structural(impact, long_run if trends else None, list(long_run))


def structural_vecm(case: Case) -> Pair:
    first, second = (_structural(case, case.vecm(y)).impact for y in (case.y, case.other))
    return first.abs(), second.loc[case.names].abs()


def structural_varma(case: Case) -> Pair:
    results = case.varma(1)
    structural = _structural(case, results)
    parts = structural.historical_decomposition().to_frame()
    total = np.column_stack([parts[name].sum(axis=1) for name in case.names])
    scale = np.sqrt(np.diag(results.sigma_u))
    impact = structural.impact.to_numpy() / scale[:, None]
    return (
        np.vstack([total / case.y[-len(total) :].abs().max().to_numpy(), impact @ impact.T]),
        np.vstack(
            [
                case.y[-len(total) :] / case.y[-len(total) :].abs().max(),
                results.sigma_u / np.outer(scale, scale),
            ]
        ),
    )


def general_restrictions(case: Case) -> Pair | None:
    if not 0 < case.rank < len(case.names):
        return None
    first, *excluded = case.names[: case.rank + 1]
    equations = [f"beta.ec1.{first} = 1", *(f"beta.ec1.{name} = 0" for name in excluded)]
    relation = [name for name in case.names if name not in excluded]
    fits = case.vecm(restrictions=equations), case.vecm(case.other, relations=[relation])
    return tuple([fit.lr_test.statistic, fit.lr_test.df] for fit in fits)


def scenario(case: Case) -> Pair:
    results = case.varma(1)
    plain = results.forecast(4)
    return results.forecast(4, given=plain.iloc[::2, :1]), plain


def shrinkage(case: Case) -> Pair | None:
    if case.rank:
        return None
    first, second = (
        se.ShrinkageVARMA(y, seasons=case.seasons).fit().get_forecast(8).se_mean[case.names]
        for y in (case.y, 1000 * case.other + 50)
    )
    return 1000 * first, second


CHECKS: tuple[Callable[[Case], Pair | None], ...] = (
    breaks_are_dummies,
    breaks_in_a_varma,
    outliers_have_no_residual,
    partial_system,
    recommended_rank,
    windows,
    bootstrap_intervals,
    delta_method,
    stability_tests,
    causality,
    structural_vecm,
    structural_varma,
    general_restrictions,
    scenario,
    shrinkage,
)


def relative_gap(first: Any, second: Any) -> float:
    first = np.asarray(first, float)
    second = np.asarray(second, float)
    return np.abs(first - second).max(initial=0) / np.abs(second).max(initial=1e-300)


def gaps(name: str, frame: pd.DataFrame, seasons: int, seed: int) -> list[dict[str, Any]]:
    """One record for each check that applies. A refusal has no gap, and is printed."""
    rng = np.random.default_rng(seed)
    size = frame.shape[1]
    records = []
    for rank in range(size + 1):
        y, other = (frame.iloc[:, rng.permutation(size)] for _ in range(2))
        for check in CHECKS:
            record = {"check": check.__name__, "case": f"{name}, rank {rank}"}
            try:
                with quietly():
                    pair = check(Case(y=y, other=other, seasons=seasons, rank=rank))
            except ValueError as error:
                print(record, error, flush=True)
                records.append(record | {"gap": np.nan})
            else:
                records += [] if pair is None else [record | {"gap": relative_gap(*pair)}]
    return records


def main() -> None:
    options = parse_options(__doc__, reps=1)
    systems = load_panel()
    if not systems:
        raise SystemExit("The panel is absent. Set SM_ECHELON_PANEL to its folder.")
    jobs = (joblib.delayed(gaps)(name, *system, options.seed) for name, system in systems.items())
    records = pd.DataFrame([row for rows in joblib.Parallel(options.jobs)(jobs) for row in rows])
    by_check = records.set_index("case").groupby("check", sort=False)["gap"]
    columns = {
        "cases": by_check.size(),
        "refused": by_check.size() - by_check.count(),
        "largest gap": by_check.max().map("{:.0e}".format),
        "at": by_check.agg(lambda gap: gap.fillna(-1).idxmax()),
    }
    show("By check", pd.DataFrame(columns))


if __name__ == "__main__":
    main()
