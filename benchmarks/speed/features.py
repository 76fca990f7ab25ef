"""The cost of weights and of missing values, and the time of the tests for a break."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.varmax import VARMAX
from threadpoolctl import threadpool_limits

import sm_echelon as se
from benchmarks.accuracy.gaps import holes
from benchmarks.accuracy.weights import cointegrated, shocks, simulated
from benchmarks.common import Array, parse_options, seconds, show
from benchmarks.processes.varma import varma_11

FITS: dict[str, Callable[..., Any]] = {
    "RestrictedVECM": lambda y, **o: se.RestrictedVECM(y, coint_rank=1, **o).fit(),
    "RestrictedVECM, rank tested": lambda y, **o: se.RestrictedVECM(y, **o).fit(),
    "EchelonVARMA": lambda y, **o: se.EchelonVARMA(
        y, kronecker_indices=(2, 2, 2), coint_rank=1, fixed="M2*", **o
    ).fit(),
    "ShrinkageVARMA": lambda y, **o: se.ShrinkageVARMA(y, **o).fit(),
    "DynamicOLSSelect": lambda y, **o: se.DynamicOLSSelect(y[:, 0], y[:, 1:], **o).fit(),
}


def in_turn(first: Callable[[], Any], second: Callable[[], Any]) -> list[float]:
    """The least of several timings of each, in milliseconds, and their ratio."""
    times = 1000 * np.min(
        [[seconds(call, 0.1)[0] for call in (first, second)] for _ in range(7)], axis=0
    )
    return [*times, times[1] / times[0]]


def holed(y: Array, rng: np.random.Generator) -> Array:
    return np.where(holes("10%", y.shape, rng), np.nan, y)


def weights(rng: np.random.Generator) -> None:
    """Equal errors without weights, beside the same errors scaled and weighted."""
    u = shocks("normal", 3, rng, 300)
    given = np.where(np.arange(300) < 225, 1, 1 / 9)
    ar = [0.3 * np.eye(3)]
    ma = [0.4 * np.eye(3)]
    plain, scaled = (
        cointegrated(simulated(ar, ma, errors)) for errors in (u, u / np.sqrt(given[:, None]))
    )
    rows = {
        name: in_turn(partial(fit, plain), partial(fit, scaled, weights=given))
        for name, fit in FITS.items()
    }
    show("Weights, 3 x 300", pd.DataFrame(rows, ["plain, ms", "weighted, ms", "ratio"]).T, 2)


def gaps(rng: np.random.Generator) -> None:
    rows = {}
    for nobs in (200, 500, 2000):
        y = cointegrated(shocks("normal", 3, rng, nobs))
        for name in list(FITS)[:2]:
            rows[name, nobs] = in_turn(partial(FITS[name], y), partial(FITS[name], holed(y, rng)))
    show(
        "A tenth of the cells missing",
        pd.DataFrame(rows, ["complete, ms", "with gaps, ms", "ratio"]).T,
        2,
    )
    y = holed(varma_11(3).simulate(500, rng), rng)
    ours, results = seconds(lambda: se.EchelonVARMA(y, kronecker_indices=(1, 1, 1)).fit("exact"))
    theirs, peer = seconds(lambda: VARMAX(y, order=(1, 1)).fit(disp=False))
    print(
        f"VARMA(1, 1), 3 x 500: {ours:.3f} s, {theirs / ours:.1f} times as fast as VARMAX; llf "
        f"higher by {results.llf - peer.llf:.4f}"
    )


def breaks(rng: np.random.Generator) -> None:
    y = cointegrated(shocks("normal", 3, rng))
    found = FITS["DynamicOLSSelect"](y, breaks="auto", break_slopes=True)
    vecm = FITS["RestrictedVECM"](y)
    calls = {
        "test_break": found.test_break,
        "test_cointegration": found.test_cointegration,
        "test_constancy('lr')": partial(vecm.test_constancy, "lr"),
        "johansen_test(breaks='auto')": partial(
            se.johansen_test, y, deterministic="ci", breaks="auto"
        ),
    }
    show(
        "Seconds at 3 x 200, with 999 replications",
        pd.Series({name: seconds(call)[0] for name, call in calls.items()}),
        2,
    )


def main() -> None:
    parts = {part.__name__: part for part in (weights, gaps, breaks)}
    options = parse_options(__doc__, reps=1, parts=tuple(parts))
    with threadpool_limits(1):
        for name in options.only:
            parts[name](np.random.default_rng(options.seed))


if __name__ == "__main__":
    main()
