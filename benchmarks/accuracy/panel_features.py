"""Identities on every real system, at every rank, with the columns shuffled.

Each part prints the number of cases, those refused, and the largest gap of each identity. Gaps are
in standard errors of a forecast, or in units of the log-likelihood.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import sm_echelon as se
from benchmarks.common import parse_options, quietly, show
from benchmarks.processes.panel import load_both_panels
from sm_echelon.core.replication import each_or_nan

Gaps = dict[str, float]


def forecast_gap(first: Any, second: Any) -> float:
    """The largest difference between two results' forecasts or their standard errors."""
    one = first.get_forecast(4)
    other = second.get_forecast(4)
    differences = [one.predicted_mean - other.predicted_mean, one.se_mean - other.se_mean]
    return float(max((gap / one.se_mean).abs().max(axis=None) for gap in differences))


def rows(y: pd.DataFrame, mixed: pd.DataFrame, seasons: int, rank: int) -> Gaps:
    """A fit to the later rows, taken to the whole history."""
    count = len(y)
    options = {"coint_rank": rank, "seasons": seasons, "deterministic": "coli"}
    events = {"breaks": y.index[2 * count // 3], "outliers": y.index[count // 2]}
    later = se.RestrictedVECM(mixed[count // 5 :], **options, **events).fit()
    direct = se.RestrictedVECM(y, **options, breaks=2 * count // 3, outliers=count // 2).fit()
    return {
        "apply to a longer history": forecast_gap(later, later.apply(y)),
        "append to a shorter one": forecast_gap(later, later.apply(y[:-5]).append(y[-5:])),
        "refit is a direct fit": abs(later.apply(y, refit=True).llf - direct.llf),
    }


def subspace(y: pd.DataFrame, mixed: pd.DataFrame, seasons: int, rank: int) -> Gaps:
    """CCAUnitRoot's default, as a state-space model and as a VARMA."""
    own, other = (se.CCAUnitRoot(f, seasons=seasons).fit(coint_rank=rank) for f in (y, mixed))
    transition, gain, design, _ = map(np.asarray, own.state_space)
    responses = [design @ np.linalg.matrix_power(transition, j) @ gain for j in range(12)]
    scales = np.sqrt(np.diag(own.sigma_u))
    return {
        "column order: forecasts": forecast_gap(own, other),
        "column order: statistics": (own.table["statistic"] - other.table["statistic"]).abs().max(),
        "responses": np.abs((own.irf(12).irfs[1:] - responses) * scales / scales[:, None]).max(),
        "unit roots": np.sort(np.append(np.abs(own.ar_eigenvalues - 1), 0))[y.shape[1] - rank],
    }


def _as_a_varma(y: pd.DataFrame, **options: Any) -> Any:
    """The VECM with one lagged difference, through the VARMA's optimiser and likelihood."""
    return se.EchelonVARMA(y, kronecker_indices=[2] * y.shape[1], fixed="M*", **options).fit()


def weights(y: pd.DataFrame, mixed: pd.DataFrame, seasons: int, rank: int) -> Gaps:
    """Estimated weights, with a break."""
    options = {"coint_rank": rank, "seasons": seasons, "breaks": len(y) // 2, "weights": "auto"}
    own, other = (se.RestrictedVECM(frame, **options).fit() for frame in (y, mixed))
    given = se.RestrictedVECM(mixed, **options | {"weights": 7 * own.weights}).fit()
    earlier = se.RestrictedVECM(mixed[:-8], **options).fit()
    return {
        "column order": forecast_gap(own, other),
        "the same weights, given": forecast_gap(own, given),
        "a VARMA without MA terms": abs(_as_a_varma(mixed, **options).llf - own.llf),
        "append is apply": forecast_gap(earlier.append(y[-8:-3]).append(y[-3:]), earlier.apply(y)),
    }


def gaps(y: pd.DataFrame, mixed: pd.DataFrame, seasons: int, rank: int) -> Gaps:
    """Holes in a twentieth of the cells and in three whole rows, with estimated weights."""
    missing = np.random.default_rng(rank).random(y.shape) < 0.05
    missing[len(y) // 3 :][:3] = True
    missing[-1] = False
    missing[0] = False
    options = {"coint_rank": rank, "seasons": seasons, "weights": "auto"}
    y = y.mask(missing)
    own, other = (se.RestrictedVECM(frame, **options).fit() for frame in (y, y[mixed.columns]))
    varma = _as_a_varma(y[mixed.columns], **options)
    return {
        "column order": forecast_gap(own, other),
        "EM's likelihood is Kalman's": abs(own.apply(y).llf - own.llf),
        "a VARMA without MA terms": abs(varma.llf - own.llf),
        "its filled values": ((varma.filled - own.filled) / own.filled_se.where(missing))
        .abs()
        .max(axis=None),
        "its errors of the short run": np.abs(
            varma.bse[names := own.bse.filter(like="LD1").index] / own.bse[names] - 1
        ).max(),
    }


def breaks(y: pd.DataFrame, mixed: pd.DataFrame, seasons: int, rank: int) -> Gaps:
    """sup-LR at each rank that has one; at the others, the searches that need no rank."""
    if rank == 0:
        found, other = (
            se.johansen_test(f, seasons=seasons, breaks="auto", reps=19) for f in (y, mixed)
        )
        known = se.johansen_test(y, seasons=seasons, breaks=other.breaks, reps=19)
        return {
            "trace at the date found": (found.table["trace"] - known.table["trace"]).abs().max()
        }
    if rank == y.shape[1]:
        model = partial(se.DynamicOLSSelect, y.iloc[:, 0], seasons=seasons, break_slopes=True)
        auto = model(y.iloc[:, 1:], breaks="auto").fit()
        given = model(
            mixed.drop(columns=y.columns[0]), breaks=auto.breaks, leads=auto.leads, lags=auto.lags
        ).fit()
        auto.test_cointegration(reps=19)
        return {
            "slopes at the date found": ((auto.params - given.params) / auto.bse).abs().max(),
            "sup-F has that date": float(auto.test_break(reps=19).date != auto.breaks[0]),
            "half-life of dynamic OLS": abs(1 / auto.half_life - 1 / given.half_life).item(),
        }
    fits = [
        se.RestrictedVECM(f, coint_rank=rank, seasons=seasons, normalize_on=list(y)[:rank]).fit()
        for f in (y, 100 * mixed)
    ]
    paths = [fit.test_constancy("lr", reps=19).path for fit in fits]
    return {
        "sup-LR": (paths[0] - paths[1]).abs().max(),
        "half-life": (1 / fits[0].half_life - 1 / fits[1].half_life).abs().max(),
    }


def shortcuts(y: pd.DataFrame, mixed: pd.DataFrame, seasons: int, rank: int) -> Gaps:
    """The search by bounds beside the full one, and the stacked bootstrap beside single fits."""
    options = {"coint_rank": rank, "seasons": seasons}
    quick = se.VECMRestrictionSearch(mixed, **options).fit().table
    full = se.VECMRestrictionSearch(y, **options).fit(exhaustive=y.shape[1] < 6).table
    fit = se.EchelonVARMA(mixed, kronecker_indices=[1] * y.shape[1], **options).fit()._fit
    samples = fit.system.resampled(np.random.default_rng(rank), 2)
    with np.errstate(all="ignore"):
        stacked = fit.refits.coefficients(samples)
        single = each_or_nan(fit.refits._coefficients, samples)
    variances = -1 - (y.shape[1] + 1) * np.arange(y.shape[1])
    return {
        "the search's LR": np.abs(quick["lr"].to_numpy() - full["lr"].to_numpy()).max(initial=0.0),
        "a draw's variances, relative": np.abs((stacked / single)[:, variances] - 1).max(),
    }


PARTS = {part.__name__: part for part in (rows, subspace, weights, gaps, breaks, shortcuts)}


def sweep(part: Callable[..., Gaps], seed: int) -> None:
    """Run one part over both panels."""
    rng = np.random.default_rng(seed)
    found = {}
    refused = []
    for name, (y, seasons) in load_both_panels().items():
        for rank in range(y.shape[1] + 1):
            mixed = y.iloc[:, rng.permutation(y.shape[1])]
            try:
                with quietly():
                    found[f"{name}, rank {rank}"] = part(y, mixed, seasons, rank)
            except ValueError as error:
                refused.append(f"{name}, rank {rank}: {error}")
    cases = pd.DataFrame(found).T
    table = pd.DataFrame({"largest gap": cases.max().map("{:.1e}".format), "where": cases.idxmax()})
    show(f"{part.__name__}: {len(cases)} cases, {len(refused)} refused", table)
    print(*refused, sep="\n")


if __name__ == "__main__":
    arguments = parse_options(__doc__, 1, tuple(PARTS))
    for chosen in arguments.only:
        sweep(PARTS[chosen], arguments.seed)
