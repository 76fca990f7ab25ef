"""Run gretl and urca on statsmodels' macrodata, and store their numbers for the tests."""

import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.datasets import macrodata

from benchmarks.gretl import run_gretl, version

TARGET = Path(__file__).parents[2] / "tests/reference/vecm_macro.json"
FLAGS = {"n": "--nc", "ci": "--rc", "co": "", "coli": "--crt", "colo": "--ct"}
URCA = {"co": "none", "ci": "const", "coli": "trend"}
SERIES = ["realgdp", "realcons", "realinv"]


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


def main() -> None:
    raw = macrodata.load_pandas().data
    data = np.log(raw[SERIES]).assign(unemp=raw["unemp"], rate=raw["tbilrate"])
    gretl = [gretl_case(data, case, lags, False) for case in FLAGS for lags in (1, 3)]
    gretl.append(gretl_case(data, "co", 2, True))
    source = (
        f"{version()} and urca on the logs of realgdp, realcons and realinv in statsmodels' "
        "macrodata. gretl has centred quarterly dummies, unemp as exog and, with exog_coint, "
        "tbilrate lagged once inside the relation. Written by benchmarks/tables/record_peers.py."
    )
    cases = {"gretl": gretl, "urca": [urca_case(data, case) for case in URCA]}
    blocks = [
        f' "{name}": [\n' + ",\n".join(f"  {json.dumps(case)}" for case in listed) + "\n ]"
        for name, listed in cases.items()
    ]
    TARGET.write_text(f'{{\n "source": {json.dumps(source)},\n' + ",\n".join(blocks) + "\n}\n")


if __name__ == "__main__":
    main()
