"""Identities of EchelonVARMA on every real system, at every rank and deterministic case.

The columns are shuffled for each fit. A VARMA with all indices p holds the VECM with p - 1 lagged
differences, so it must fit no worse. Every fit also checks its own reported likelihood.
"""

import joblib
import numpy as np
import pandas as pd

from benchmarks.common import parse_options, quietly, show
from benchmarks.processes.panel import load_panel
from sm_echelon import EchelonVARMA, RestrictedVECM

CASES = ("n", "ci", "co", "coli", "colo")


def checked(frame: pd.DataFrame, seasons: int, seed: int) -> dict[str, float]:
    """The fits, those that were refused or fell short of the VECM, and the automatic choice."""
    rng = np.random.default_rng(seed)
    size = frame.shape[1]
    gains = []
    with quietly():
        for rank, case, index in np.ndindex(size + 1, len(CASES), 2):
            y = frame.iloc[:, rng.permutation(size)]
            options = {"coint_rank": rank, "deterministic": CASES[case], "seasons": seasons}
            inner = RestrictedVECM(y, k_ar_diff=index, **options).fit().llf
            try:
                model = EchelonVARMA(y, kronecker_indices=[index + 1] * size, **options)
                gains.append(model.fit().llf - inner)
            except ValueError as error:
                print(list(y), index + 1, options, error, flush=True)
                gains.append(np.nan)
        automatic = EchelonVARMA(frame, coint_rank="auto", seasons=seasons).fit()
    return {
        "fits": len(gains),
        "refused": np.isnan(gains).sum(),
        "worse than the VECM": np.sum(np.array(gains) < -1e-6),
        "automatic rank": automatic.coint_rank,
    }


def main() -> None:
    options = parse_options(__doc__, reps=1)
    systems = load_panel()
    if not systems:
        raise SystemExit("The panel is absent. Set SM_ECHELON_PANEL to its folder.")
    jobs = (joblib.delayed(checked)(*system, options.seed) for system in systems.values())
    table = pd.DataFrame(joblib.Parallel(options.jobs)(jobs), list(systems))
    show("By system", table)
    show("In all", table.iloc[:, :3].sum())


if __name__ == "__main__":
    main()
