"""Run a gretl script on a frame of quarterly data."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from sm_echelon.core.linalg import Array

_PRELUDE = """
function void emit (string name, matrix values)
    printf "@%s", name
    matrix flat = vec(values')
    loop i = 1..rows(flat) --quiet
        printf " %.15g", flat[i]
    endloop
    printf "\\n"
end function
open "{folder}/data.csv" --quiet
setobs 4 1959:1 --time-series
"""


def version() -> str:
    """Such as 'gretl 2022c'."""
    output = subprocess.run(["gretlcli", "--version"], capture_output=True, text=True).stdout
    return "gretl " + output.split()[2]


def run_gretl(data: pd.DataFrame, script: str) -> dict[str, Array]:
    """The matrices that the script passes to ``emit``, flattened by row."""
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(f"{folder}/data.csv", index=False, float_format="%.17g")
        Path(folder, "run.inp").write_text(_PRELUDE.format(folder=folder) + script)
        run = subprocess.run(
            ["gretlcli", "-q", "-b", "run.inp"], cwd=folder, capture_output=True, text=True
        )
    if run.returncode:
        raise RuntimeError(f"gretl failed:\n{run.stdout[-500:]}{run.stderr}")
    lines = [
        line[1:].split()
        for line in run.stdout.replace(" NA", " nan").splitlines()
        if line.startswith("@")
    ]
    return {name: np.array(values, dtype=float) for name, *values in lines}
