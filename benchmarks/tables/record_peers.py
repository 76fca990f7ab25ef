"""Run gretl and urca on statsmodels' macrodata, and store their numbers for the tests."""

import json
import re
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.datasets import macrodata

from benchmarks.gretl import run_gretl, version
from sm_echelon.core.linalg import Array

FOLDER = Path(__file__).parents[2] / "tests/reference"
FLAGS = {"n": "--nc", "ci": "--rc", "co": "", "coli": "--crt", "colo": "--ct"}
URCA = {"co": "none", "ci": "const", "coli": "trend"}
SERIES = ["realgdp", "realcons", "realinv"]

FIVE = [*SERIES, "unemp", "tbilrate"]
SHARE = [{"realcons": 1, "realgdp": -1}, {"unemp": 1}, {"tbilrate": 1}]
SAVING = [{"realcons": 1, "realgdp": -1}, {"tbilrate": 1}]
CYCLE = [{"realinv": 1, "realgdp": -1}, {"unemp": 1}]
INVESTMENT = [{"realinv": 1, "realgdp": -1}, {"trend": 1}]
LABOUR = [{"unemp": 1}, {"tbilrate": 1}]
CONSTANT = [{"const": 1}]
# Spans in which gretl finds the maximum: on these data it stops at a lower one in several others.
# name: deterministic terms, rank, the directions of each restricted vector, weakly exogenous series
SPANS = {
    "common_span": ("co", 2, [SHARE, SHARE], []),
    "known_vector": ("co", 2, [[{"unemp": 1}]], []),
    "one_vector_in_a_span": ("co", 2, [[{name: 1} for name in SERIES]], []),
    "span_for_each": ("co", 2, [SAVING, CYCLE], []),
    "span_for_each_and_exogeneity": ("co", 2, [SAVING, CYCLE], ["tbilrate"]),
    "three_spans_and_a_trend": ("coli", 3, [SAVING, INVESTMENT, LABOUR], []),
    "two_of_three_and_a_constant": ("ci", 3, [SAVING + CONSTANT, CYCLE + CONSTANT], []),
}
RATIOS = [
    "b[1,realcons]=1",
    "b[1,realcons]+b[1,realgdp]=0",
    "b[1,realinv]=0",
    "b[2,realinv]=1",
    "b[2,realinv]+b[2,realgdp]=0",
    "b[2,realcons]=0",
]
NO_FEEDBACK = ["a[1,tbilrate]=0", "a[2,tbilrate]=0"]
# Equations on two vectors, where b[j,name] and a[j,name] are entries of beta and alpha.
EQUATIONS = {
    "alpha_zeros_by_column": [*RATIOS, "a[1,realinv]=0", "a[2,realcons]=0", "a[2,tbilrate]=0"],
    "across_vectors_and_alpha": [
        *RATIOS,
        *NO_FEEDBACK,
        "b[1,tbilrate]-b[2,tbilrate]=0",
        "a[1,realgdp]-a[2,realgdp]=0",
    ],
    "unit_vector_in_alpha": [f"a[1,{name}]=0" for name in FIVE if name != "realinv"],
    "alpha_zeros_that_only_identify": ["a[1,realinv]=0", "a[2,realcons]=0"],
    "common_alpha": NO_FEEDBACK,
    "common_alpha_and_beta": [*NO_FEEDBACK, *(f"b[{j},realcons]+b[{j},realgdp]=0" for j in (1, 2))],
}
# name: integrated exogenous series, and the first quarters of new trends
BREAKS = {
    "two_trend_breaks": ([], ["1974Q1", "1983Q1"]),
    "partial": (["unemp", "tbilrate"], []),
    "partial_trend_break": (["tbilrate"], ["1983Q1"]),
}


def gretl_case(data: pd.DataFrame, case: str, lags: int, restricted_exog: bool) -> dict[str, Any]:
    """Rank statistics, and the rank-1 model with its standard errors."""
    model = f"{' '.join(SERIES)} ; unemp{' ; lagged' * restricted_exog} {FLAGS[case]} --seasonals"
    script = f"""
    series lagged = rate(-1)
    johansen {lags} {model} --asy --silent
    emit("statistics", $test)
    emit("pvalues", $pvalue)
    vecm {lags} 1 {model} --silent
    emit("llf", {{$lnl}})
    emit("alpha", $jalpha)
    emit("beta", $jbeta)
    emit("bse_beta", sqrt(diag($jvbeta)))
    emit("bse_alpha", $stderr[rows($stderr),])
    """
    inputs = {"deterministic": case, "lags_in_levels": lags, "exog_coint": restricted_exog}
    return inputs | {
        name: value.tolist()
        for name, value in run_gretl(data, script).items()
        if np.isfinite(value).all()
    }


def urca_case(data: pd.DataFrame, case: str) -> dict[str, Any]:
    """Trace statistics and the first vector, with three lags in levels."""
    with tempfile.TemporaryDirectory() as folder:
        data[SERIES].to_csv(f"{folder}/data.csv", index=False)
        script = (
            f'j <- urca::ca.jo(read.csv("{folder}/data.csv"), type="trace", ecdet="{URCA[case]}", '
            'K=3, spec="transitory"); cat(as.character(packageVersion("urca")), '
            'sprintf("%.12g", c(rev(j@teststat), j@V[1:3, 1])))'
        )
        run = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True, check=True)
    release, *numbers = run.stdout.split()
    values = list(map(float, numbers))
    return {"version": release, "deterministic": case, "trace": values[:3], "beta": values[3:]}


def as_lists(emitted: dict[str, Array]) -> dict[str, Any]:
    """What gretl could compute, with single numbers unwrapped."""
    return {
        name: values.squeeze().tolist()
        for name, values in emitted.items()
        if np.isfinite(values).all()
    }


def restricted_fit(
    data: pd.DataFrame, case: str, rank: int, equations: list[str]
) -> dict[str, Any]:
    """The five series under gretl's equations, by the better of its two algorithms."""
    model = f"{' '.join(FIVE)} ; infl {FLAGS[case]} --seasonals"
    block = "\n".join(equations)
    fits = []
    for algorithm in ("", "--lbfgs"):
        script = f"""
        johansen 2 {model} --asy --silent
        emit("statistics", $test)
        emit("pvalues", $pvalue)
        vecm 2 {rank} {model} --silent
        restrict --full --silent {algorithm}
        {block}
        end restrict
        if nelem($test) == 1  # equations that only identify leave the rank test's matrix there
            emit("lr", {{$test}})
            emit("pvalue", {{$pvalue}})
        endif
        emit("llf", {{ok($rlnl) ? $rlnl : $lnl}})
        emit("beta", $jbeta)
        catch matrix covariance = $jvbeta
        if !$error
            emit("bse_beta", sqrt(abs(diag(covariance))))
        endif
        """
        try:
            fits.append(as_lists(run_gretl(data, script)))
        except RuntimeError as error:
            if "do not identify" not in str(error):  # only the switching algorithm takes those
                raise
    inputs = {"deterministic": case, "coint_rank": rank, "gretl_equations": equations}
    return inputs | max(fits, key=lambda fit: fit["llf"])


def span_case(data: pd.DataFrame, name: str) -> dict[str, Any]:
    """A model whose vectors lie in given spans, each normalised on its first direction."""
    case, rank, spans, exogenous = SPANS[name]
    rows = FIVE + {"ci": ["const"], "coli": ["trend"]}.get(case, [])
    equations = []
    for vector, directions in enumerate(spans, start=1):
        for row in rows:
            if not any(row in direction for direction in directions):
                equations.append(f"b[{vector},{rows.index(row) + 1}]=0")
        for direction in directions:
            if len(direction) == 2:  # a difference of two series
                terms = [f"b[{vector},{rows.index(row) + 1}]" for row in direction]
                equations.append("+".join(terms) + "=0")
        if spans.count(directions) == 1:
            equations.append(f"b[{vector},{rows.index(next(iter(directions[0]))) + 1}]=1")
    for row in exogenous:
        equations += [f"a[{vector + 1},{rows.index(row) + 1}]=0" for vector in range(rank)]
    relations = [[" - ".join(direction) for direction in directions] for directions in spans]
    inputs = {"name": name, "relations": relations, "weakly_exogenous": exogenous}
    return inputs | restricted_fit(data, case, rank, equations)


def equation_case(data: pd.DataFrame, name: str) -> dict[str, Any]:
    """A model of rank 2 under general linear restrictions."""
    numbered = [
        re.sub(r"(\w+)\]", lambda match: f"{FIVE.index(match[1]) + 1}]", equation)
        for equation in EQUATIONS[name]
    ]
    return {"name": name, "restrictions": EQUATIONS[name]} | restricted_fit(data, "co", 2, numbered)


def break_case(data: pd.DataFrame, name: str) -> dict[str, Any]:
    """Rank statistics with a restricted trend, given the regressors of breaks and partial systems.

    gretl takes restricted regressors as they are dated, so these are lagged here.
    """
    integrated, dates = BREAKS[name]
    inside = {f"{series}_1": data[series].shift() for series in integrated}
    outside = {
        f"d_{series}_{lag}": data[series].diff().shift(lag)
        for series in integrated
        for lag in (0, 1)
    }
    for date in dates:
        since = np.arange(len(data)) - data.index.get_loc(date)
        inside[f"ramp_{date}"] = np.maximum(since, 0)
        outside[f"step_{date}"] = 1.0 * (since >= 0)
        outside |= {f"impulse_{date}_{lag}": 1.0 * (since == lag) for lag in (0, 1)}
    model = f"{' '.join(SERIES)} ; {' '.join(outside)} ; {' '.join(inside)} --crt"
    script = f"""
    johansen 2 {model} --silent
    emit("statistics", $test)
    vecm 2 1 {model} --silent
    emit("llf", {{$lnl}})
    """
    emitted = run_gretl(data.assign(**inside, **outside).fillna(0), script)
    return {"name": name, "exog_integrated": integrated, "breaks": dates} | as_lists(emitted)


def write(path: Path, source: str, cases: dict[str, list[dict[str, Any]]]) -> None:
    """One case a line, so that a change is easy to read."""
    blocks = [
        f' "{name}": [\n' + ",\n".join(f"  {json.dumps(case)}" for case in listed) + "\n ]"
        for name, listed in cases.items()
    ]
    path.write_text(f'{{\n "source": {json.dumps(source)},\n' + ",\n".join(blocks) + "\n}\n")


def record_restricted(raw: pd.DataFrame) -> None:
    data = (100 * np.log(raw[SERIES])).join(raw[["unemp", "tbilrate", "infl"]])
    data.index = pd.period_range("1959Q1", periods=len(data), freq="Q")
    source = (
        f"{version()} on statsmodels' macrodata, with realgdp, realcons and realinv as 100 times "
        "their logs, and two lags in levels. spans and equations: those three, unemp and tbilrate, "
        "with centred quarterly dummies and infl as exog. breaks: those three, with a restricted "
        "trend, and llf at rank 1. Matrices are flattened by row, and bse_beta by vector. "
        "Written by benchmarks/tables/record_peers.py."
    )
    cases = {
        "spans": [span_case(data, name) for name in SPANS],
        "equations": [equation_case(data, name) for name in EQUATIONS],
        "breaks": [break_case(data, name) for name in BREAKS],
    }
    write(FOLDER / "restricted_macro.json", source, cases)


def record_unrestricted(raw: pd.DataFrame) -> None:
    data = np.log(raw[SERIES]).assign(unemp=raw["unemp"], rate=raw["tbilrate"])
    gretl = [gretl_case(data, case, lags, False) for case in FLAGS for lags in (1, 3)]
    gretl.append(gretl_case(data, "co", 2, True))
    source = (
        f"{version()} and urca on the logs of realgdp, realcons and realinv in statsmodels' "
        "macrodata. gretl has centred quarterly dummies, unemp as exog and, with exog_coint, "
        "tbilrate lagged once inside the relation. Written by benchmarks/tables/record_peers.py."
    )
    cases = {"gretl": gretl, "urca": [urca_case(data, case) for case in URCA]}
    write(FOLDER / "vecm_macro.json", source, cases)


def main() -> None:
    raw = macrodata.load_pandas().data
    record_restricted(raw)
    record_unrestricted(raw)


if __name__ == "__main__":
    main()
