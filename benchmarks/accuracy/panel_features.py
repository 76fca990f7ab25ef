"""Identities on every real system, at every rank, with the columns shuffled.

Each part prints the number of cases, those refused, and the largest gap of each identity. Gaps are
in standard errors of a forecast, or in units of the log-likelihood.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import sm_echelon as se
from benchmarks.common import parse_options, quietly, show
from benchmarks.processes.panel import load_both_panels

Gaps = dict[str, float]


def forecast_gap(first: Any, second: Any) -> float:
    """The largest difference between two results' forecasts or their standard errors."""
    one, other = first.get_forecast(4), second.get_forecast(4)
    gaps = [one.predicted_mean - other.predicted_mean, one.se_mean - other.se_mean]
    return float(max((gap / one.se_mean).abs().max(axis=None) for gap in gaps))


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


PARTS = {"rows": rows, "subspace": subspace}


def sweep(part: Callable[..., Gaps], seed: int) -> None:
    """Run one part over both panels."""
    rng, found, refused = np.random.default_rng(seed), {}, []
    for name, (y, seasons) in load_both_panels().items():
        for rank in range(y.shape[1] + 1):
            mixed = y.iloc[:, rng.permutation(y.shape[1])]
            try:
                with quietly():
                    found[f"{name}, rank {rank}"] = part(y, mixed, seasons, rank)
            except ValueError as error:
                refused.append(f"{name}, rank {rank}: {error}")
    gaps = pd.DataFrame(found).T
    table = pd.DataFrame({"largest gap": gaps.max().map("{:.1e}".format), "where": gaps.idxmax()})
    show(f"{part.__name__}: {len(gaps)} cases, {len(refused)} refused", table)
    print(*refused, sep="\n")


if __name__ == "__main__":
    arguments = parse_options(__doc__, 1, tuple(PARTS))
    for chosen in arguments.only:
        sweep(PARTS[chosen], arguments.seed)
