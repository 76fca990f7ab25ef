"""Fits with weights="auto" beside fits without, under changing volatility and on real data.

"recent" and "panel" use the scoring scripts that come with those folders of real systems.
"""

import runpy
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import sm_echelon as se
from benchmarks.common import Array, parse_options, quietly, replicate, show
from benchmarks.processes.panel import FOLDER, RECENT, load_panel
from sm_echelon.dynamics.process import LinearProcess

NOBS = 200
BOTH = (None, "auto")
KINDS = ("normal", "t(4)", "GARCH", "late", "early", "burst")
ALPHA = np.array([-0.2, 0.0, 0.0])
BETA = np.array([1.0, -1.0, 0.0])
GAMMA = 0.4 * np.eye(3)
MODELS = {
    "RestrictedVECM": partial(se.RestrictedVECM, k_ar_diff="bic"),
    "ShrinkageVARMA": se.ShrinkageVARMA,
    "EchelonVARMA": partial(se.EchelonVARMA, coint_rank="auto"),
    "CCAUnitRoot": se.CCAUnitRoot,
}


def shocks(kind: str, size: int, rng: np.random.Generator, nobs: int = NOBS) -> Array:
    """Errors correlated at 0.3. "late" and "early" triple a quarter of the sample."""
    u = rng.standard_normal((nobs, size)) @ np.linalg.cholesky(0.7 * np.eye(size) + 0.3).T
    if kind == "t(4)":
        u /= np.sqrt(rng.chisquare(4, (nobs, 1)) / 2)
    elif kind == "GARCH":
        variance = np.ones(size)
        for row in u:
            row *= np.sqrt(variance)
            variance = 0.03 + 0.15 * row**2 + 0.82 * variance
    elif kind in ("late", "early"):
        u[slice(-nobs // 4, None) if kind == "late" else slice(nobs // 4)] *= 3
    elif kind == "burst":
        u[-23:-17] *= np.array([[5], [20], [12], [4], [3], [2]])
    return u


def simulated(ar: list[Array], ma: list[Array], u: Array) -> Array:
    size = u.shape[1]
    process = LinearProcess(np.array(ar), np.reshape(ma, (-1, size, size)), np.eye(size))
    return process.paths(np.zeros(size), u, np.zeros((process.order, size)))


def cointegrated(u: Array) -> Array:
    return simulated([np.eye(3) + np.outer(ALPHA, BETA) + GAMMA, -GAMMA], [], u)


def ranks(kind: str, nobs: int, rng: np.random.Generator) -> list[bool]:
    """Among four walks: false relations by each test, equal weights, and the warning."""
    y = shocks(kind, 4, rng, nobs).cumsum(axis=0)
    two_way = [se.select_coint_rank(y, weights=w) for w in BOTH]
    trace = [se.johansen_test(y, deterministic="ci", weights=w) for w in BOTH]
    warned = any("dominate" in note for note in trace[0].notes)
    return [
        *(test.coint_rank > 0 for test in two_way + trace),
        np.ptp(trace[1].weights) == 0,
        warned,
    ]


def inference(kind: str, rng: np.random.Generator) -> list[float]:
    """Coverage of the short run and of dynamic OLS's slope, and whether the search finds beta."""
    y = pd.DataFrame(cointegrated(shocks(kind, 3, rng)), columns=list("abc"))
    found = []
    for weights in BOTH:
        options = {"coint_rank": 1, "deterministic": "ci", "weights": weights}
        vecm = se.RestrictedVECM(y, **options).fit()
        low, high = se.DynamicOLSSelect(y["a"], y["b"], weights=weights).fit().conf_int().loc["b"]
        best = se.VECMRestrictionSearch(y, theory=["a - b"], **options).fit(top=1).best
        covered = np.mean(np.abs(vecm.gamma[0] - GAMMA) <= 1.96 * vecm.bse_gamma[0])
        found.append([covered, low <= 1 <= high, best.relations == [["a - b"]]])
    return np.ravel(found, order="F").tolist()


def bands(kind: str, rng: np.random.Generator) -> list[float]:
    """Coverage of 95% bands for the responses to unit innovations, 1 to 8 periods on."""
    truth = LinearProcess(
        np.array([np.eye(3) + np.outer(ALPHA, BETA) + GAMMA, -GAMMA]),
        np.zeros((0, 3, 3)),
        np.eye(3),
    ).responses(8)
    y = cointegrated(shocks(kind, 3, rng))
    found = []
    for method in ("asymptotic", "bootstrap"):
        for weights in BOTH:
            irf = (
                se.RestrictedVECM(y, coint_rank=1, deterministic="ci", weights=weights).fit().irf(8)
            )
            table = irf.conf_int(
                method=method, **{"reps": 199, "rng": rng} if method == "bootstrap" else {}
            )
            low, high = (table[side].to_numpy().reshape(truth.shape) for side in ("lower", "upper"))
            found.append(np.mean(((low <= truth) & (truth <= high))[1:]))
    return found


def with_a_break_and_a_regressor(kind: str, rng: np.random.Generator) -> list[bool]:
    """Whether the true rank is rejected, and whether the regressor's coefficient is covered."""
    x = lfilter([1], [1, -0.5], rng.standard_normal(NOBS))
    step = np.arange(NOBS) >= NOBS // 2
    y = cointegrated(shocks(kind, 3, rng) + np.outer(x, [0.5, 0, 0])) + np.outer(step, [6, 0, 3])
    options = {"deterministic": "ci", "breaks": NOBS // 2}
    found = []
    for weights in BOTH:
        low, high = (
            se.RestrictedVECM(y, x, coint_rank=1, weights=weights, **options)
            .fit()
            .conf_int()
            .loc["x1.y1"]
        )
        found.append(
            [
                se.johansen_test(y, x, weights=weights, **options).table["trace_pvalue"][1] <= 0.05,
                low <= 0.5 <= high,
            ]
        )
    return np.ravel(found, order="F").tolist()


def indices(kind: str, rng: np.random.Generator) -> list[bool]:
    y = simulated(
        [np.array([[0.7, 0.2], [0.0, 0.5]])],
        [np.array([[0.4, 0.0], [0.3, 0.4]])],
        shocks(kind, 2, rng),
    )
    return [se.select_kronecker_indices(y, weights=w).indices.tolist() == [1, 1] for w in BOTH]


def subspace_ranks(kind: str, rng: np.random.Generator) -> list[bool]:
    y = shocks(kind, 4, rng).cumsum(axis=0)
    return [se.CCAUnitRoot(y, weights=w).fit().coint_rank > 0 for w in BOTH]


def frozen_prices(jitter: float, rng: np.random.Generator) -> list[bool]:
    """Whether dynamic OLS covers its slope when 16 of the rows repeat the one before them."""
    x = rng.standard_normal(NOBS - 16).cumsum()
    data = np.column_stack([x + lfilter([1], [1, -0.7], rng.standard_normal(len(x))), x])
    frozen = data[[79] * 16] + jitter * rng.standard_normal((16, 2))
    y, x = np.vstack([data[:80], frozen, data[80:]]).T
    intervals = [se.DynamicOLSSelect(y, x, weights=w).fit().conf_int().iloc[0] for w in BOTH]
    return [low <= 1 <= high for low, high in intervals]


def from_the_trough(name: str) -> list[float]:
    """Coverage of 95% intervals at 1, 4 and 8 periods, from April or the second quarter of 2020."""
    covered = []
    for frame, seasons in load_panel(RECENT).values():
        origin = frame.index.get_loc(pd.Period("2020-04", frame.index.freq)) + 1
        actual = frame.to_numpy()[origin + np.array([0, 3, 7])]
        shares = []
        for weights in BOTH:
            with quietly():
                forecast = _fit(name, weights, frame[:origin], seasons).get_forecast(8)
            errors = np.abs(actual - forecast.predicted_mean.iloc[[0, 3, 7]].to_numpy())
            shares.append(np.mean(errors <= 1.96 * forecast.se_mean.iloc[[0, 3, 7]].to_numpy()))
        covered.append(shares)
    return np.mean(covered, axis=0).tolist()


def _fit(name: str, weights: Any, y: pd.DataFrame, seasons: int) -> Any:
    return MODELS[name](y, seasons=seasons, weights=weights).fit()


def on_real_systems(part: str, names: list[str]) -> pd.DataFrame:
    """Scores with weights over those without."""
    script = runpy.run_path(str(RECENT / "score_recent.py"))
    folder, first = (RECENT, 2021) if part == "recent" else (FOLDER, None)
    scores = {}
    walk = script["score"](script["RandomWalk"], folder, first=first)
    for name in names:
        with quietly():
            plain, weighted = (
                script["score"](partial(_fit, name, w), folder, script["apply_update"], first)
                for w in BOTH
            )
        scores[name] = pd.concat(
            [
                script["compare"](weighted, plain),
                pd.Series({"cover95, unweighted": plain["cover95"].mean()}),
                script["compare"](weighted, walk)[["rmse", "interval"]].add_suffix(
                    ", over a walk's"
                ),
            ]
        )
    return pd.DataFrame(scores)


def main() -> None:
    options = parse_options(
        __doc__,
        1000,
        (
            "ranks",
            "inference",
            "bands",
            "terms",
            "indices",
            "subspace",
            "frozen",
            "trough",
            "recent",
            "panel",
        ),
    )

    def table(
        experiment: Any, share: int, names: list[str], kinds: tuple[str, ...]
    ) -> pd.DataFrame:
        reps = options.reps // share
        rows = [f"{name}, {w}" for name in names for w in ("plain", "weighted")]
        cells = {
            kind: replicate(
                partial(experiment, kind), reps, options.jobs, [options.seed, KINDS.index(kind)]
            ).mean(axis=0)
            for kind in kinds
        }
        return pd.DataFrame(cells, rows)

    if "ranks" in options.only:
        cells = [*((kind, NOBS) for kind in KINDS), ("normal", 60), ("GARCH", 2500)]
        found = {
            cell: replicate(
                partial(ranks, *cell),
                options.reps // (1 if cell[1] <= NOBS else 2),
                options.jobs,
                [options.seed, n],
            ).mean(axis=0)
            for n, cell in enumerate(cells)
        }
        names = [
            "two-way",
            "two-way, weighted",
            "trace",
            "trace, weighted",
            "equal weights",
            "warned",
        ]
        show("False relations among four walks", pd.DataFrame(found, names))
    some = ("normal", "GARCH", "late", "burst")
    if "inference" in options.only:
        show(
            "Inference",
            table(inference, 4, ["short run covered", "slope covered", "search hits"], some),
        )
    if "bands" in options.only:
        show("Response bands", table(bands, 8, ["delta method", "bootstrap"], some))
    if "terms" in options.only:
        show(
            "A break and a regressor",
            table(with_a_break_and_a_regressor, 3, ["true rank rejected", "covered"], some),
        )
    if "indices" in options.only:
        show("Kronecker indices found", table(indices, 20, ["auto"], ("burst",)))
    if "subspace" in options.only:
        show(
            "CCAUnitRoot",
            table(subspace_ranks, 2, ["false relation"], ("normal", "late", "early", "burst")),
        )
    if "frozen" in options.only:
        covered = {
            jitter: replicate(
                partial(frozen_prices, jitter), options.reps // 2, options.jobs, options.seed
            ).mean(axis=0)
            for jitter in (0.0, 0.01)
        }
        show(
            "Slope covered, by the noise in the frozen rows",
            pd.DataFrame(covered, ["plain", "weighted"]),
        )
    if "trough" in options.only:
        covered = {name: from_the_trough(name) for name in MODELS}
        show("Coverage from the trough of 2020", pd.DataFrame(covered, ["plain", "weighted"]))
    for part in ("recent", "panel"):
        for name in MODELS if part in options.only else ():
            show(f"Forecasts on the {part} systems", on_real_systems(part, [name]).T)


if __name__ == "__main__":
    main()
