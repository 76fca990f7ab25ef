"""Whether the quick refits of a bootstrap reach what full fits to the same samples reach.

``varma`` compares 95% critical values of |t| for fits in which method="auto" chose plain maximum
likelihood: the refits as they are, refits that never penalise, and full automatic fits.
``restrictions`` compares the LR statistics of stacked refits with those of the full search.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import sm_echelon as se
from benchmarks.common import parse_options, quietly, show
from benchmarks.processes.panel import load_panel
from sm_echelon.analysis.fitted import fitted_system_of
from sm_echelon.core.replication import each_or_nan


def varma(reps: int) -> None:
    rows = {}
    for name, (y, seasons) in load_panel().items():
        options = {"kronecker_indices": [1] * y.shape[1], "coint_rank": 1, "seasons": seasons}
        results = se.EchelonVARMA(y, **options).fit()
        if results.method != "mle" or y.shape[1] > 4:
            continue
        fit = fitted_system_of(results)
        count = len(results.params)
        samples = fit.system.resampled(np.random.default_rng(0), reps)
        lead = results.beta.index[np.argmax(results.beta.to_numpy()[:, 0] == 1)]

        def full_fit(
            sample: np.ndarray, y: Any = y, options: Any = options, lead: Any = lead
        ) -> np.ndarray:
            frame = pd.DataFrame(sample, y.index, y.columns)
            again = se.EchelonVARMA(frame, normalize_on=lead, **options).fit()
            return np.append(again.params, again.bse)

        refits: Any = fit.refits
        draws = {
            "now": refits.studentised(samples),
            "never penalised": replace(refits, automatic=False).studentised(samples),
            "full": each_or_nan(full_fit, samples),
        }
        bounds = {
            kind: np.nanquantile(
                np.abs(d[:, :count] - results.params.to_numpy()) / d[:, count:], 0.95, axis=0
            )
            for kind, d in draws.items()
        }
        rows[name] = {
            f"{kind}: {how.__name__}": how(bounds[kind] / bounds["full"])
            for kind in ("now", "never penalised")
            for how in (np.median, np.max)
        }
    show("Critical values over those of full automatic fits", pd.DataFrame(rows).T, 2)


def restrictions(reps: int) -> None:
    rows = {}
    for name, (y, seasons) in load_panel().items():
        if y.shape[1] < 3:
            continue
        a, b, c = y.columns[:3]
        equations = [
            f"beta.ec1.{a} = 1",
            f"beta.ec1.{b} = 0",
            f"beta.ec2.{b} = 1",
            f"beta.ec2.{a} = 0",
        ]
        equations += [f"beta.ec1.{c} = beta.ec2.{c}", f"alpha.ec1.{b} = 0", f"alpha.ec2.{c} = 0"]
        results = se.RestrictedVECM(y, coint_rank=2, seasons=seasons, restrictions=equations).fit()
        fit: Any = fitted_system_of(results)
        samples = fit.system.resampled(np.random.default_rng(0), reps)
        quick = fit.refits.likelihood_ratios(samples)[:, 0]
        full = np.array([fit.general.solve(fit.refits.design.problem(s)).ratio for s in samples])
        rows[name] = {
            "missed by 0.01": np.mean(quick > full + 0.01),
            "largest miss": np.max(quick - full),
            "shift of the 5% value": np.quantile(quick, 0.95) - np.quantile(full, 0.95),
            "largest shift of a p-value": stats.ks_2samp(quick.round(3), full.round(3)).statistic,
        }
    show("Stacked refits beside the full search", pd.DataFrame(rows).T)


if __name__ == "__main__":
    arguments = parse_options(__doc__, 199, ("varma", "restrictions"))
    for part in arguments.only:
        with quietly():
            {"varma": varma, "restrictions": restrictions}[part](arguments.reps)
