"""How many coefficients the automatic VARMA needs on the panel, beside a VECM with AIC lags.

Both have the rank that the VARMA chose, and the same deterministic terms.
"""

import pandas as pd

import sm_echelon as se
from benchmarks.common import quietly, show
from benchmarks.processes.panel import load_panel


def compared(frame: pd.DataFrame, seasons: int) -> dict[tuple[str, str], float]:
    terms = {"deterministic": "co", "seasons": seasons}
    varma = se.EchelonVARMA(frame, coint_rank="auto", **terms).fit()
    vecm = se.RestrictedVECM(frame, k_ar_diff="aic", coint_rank=varma.coint_rank, **terms).fit()
    row = {}
    for name, results in {"VECM": vecm, "VARMA": varma, "pruned": varma.prune()}.items():
        row["coefficients", name] = len(results.params)
        row["portmanteau fails", name] = results.diagnostics["pvalue"].iloc[0] <= 0.05
    return row


def main() -> None:
    with quietly():
        table = pd.DataFrame({name: compared(*system) for name, system in load_panel().items()}).T
    table = table.astype(int)
    show("Each system", table)
    counts = table["coefficients"]
    show("Median share of the VECM's coefficients", counts.div(counts["VECM"], axis=0).median())
    show(f"Failures among {len(table)} systems", table["portmanteau fails"].sum())


if __name__ == "__main__":
    main()
