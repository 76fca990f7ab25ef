"""Tests and intervals of a VECM: the rank among 14 random walks, and Omtzigt's first experiment.

The bootstraps have 99 replications. "rank" takes a fifth of the samples.
"""

from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.common import frequency_error, parse_options, replicate, show
from benchmarks.processes.vecm import omtzigt_sample
from sm_echelon import RestrictedVECM, johansen_test
from sm_echelon.cointegration.reduced_rank import VECMDesign
from sm_echelon.core.replication import Replicator
from sm_echelon.dynamics.vecm import vecm_system
from sm_echelon.selection.rank.likelihood_ratios import rank_statistics

RELATIONS = [["x1", "x2", "x3", "trend"], ["x3", "x4", "x5"]]
BETA = {"ec1.x2": 1.0, "ec1.x3": 1.0, "ec1.trend": 0.02, "ec2.x4": 1.0, "ec2.x5": 1.0}


def finds_rank_zero(rng: np.random.Generator) -> list[bool]:
    """With the default options. The test of rank 0 decides, so only that is bootstrapped."""
    y = rng.standard_normal((1000, 14)).cumsum(axis=0)
    test = johansen_test(y)
    design = VECMDesign(y[:, :0], np.ones((len(y), 1)), lags=1)
    statistics = partial(rank_statistics, design, 0)
    draws = vecm_system(y, design, 0).bootstrap(
        statistics, Replicator.from_options(99, rng, None, False)
    )
    return [test.coint_rank == 0, draws.upper_pvalue(test.table.loc[0, "trace"])[0] > 0.05]


def omtzigt(rng: np.random.Generator) -> list[float]:
    """At T = 100: whether the true restrictions are rejected, and the share of beta covered."""
    y = omtzigt_sample((0.6, 0.2), 100, rng).drop(columns="t")
    truth = pd.Series(BETA).add_prefix("beta.")
    results = RestrictedVECM(y, coint_rank=2, deterministic="coli", relations=RELATIONS).fit()
    tests = results.lr_test, results.bootstrap_lr_test(99, rng=rng)
    bounds = (
        results.conf_int(method=m, reps=99, rng=rng).loc[truth.index]
        for m in ("asymptotic", "bootstrap")
    )
    return [*(t.pvalue <= 0.05 for t in tests), *(truth.between(b[0], b[1]).mean() for b in bounds)]


def constant_covered(rng: np.random.Generator) -> list[bool]:
    """The zero constant of a - b = AR(1) in 200 rows around 50, by cov_type."""
    walk, gap = rng.standard_normal((2, 200))
    b = 50 + walk.cumsum()
    model = RestrictedVECM(np.column_stack([b + lfilter([1], [1, -0.5], gap), b]), coint_rank=1)
    fits = (model.fit(cov_type=name) for name in ("conditional", "joint", "robust"))
    return [fit.pvalues["const.y1"] > 0.05 for fit in fits]


def main() -> None:
    options = parse_options(__doc__, reps=2000, parts=("rank", "omtzigt", "constant"))
    kinds = ["asymptotic", "bootstrap"]
    experiments = {
        "rank": (finds_rank_zero, options.reps // 5, kinds),
        "omtzigt": (
            omtzigt,
            options.reps,
            [f"{what}, {k}" for what in ("size", "coverage") for k in kinds],
        ),
        "constant": (constant_covered, options.reps, ["conditional", "joint", "robust"]),
    }
    for part in options.only:
        experiment, reps, names = experiments[part]
        rates = replicate(experiment, reps, options.jobs, options.seed).mean(axis=0)
        show(part, pd.DataFrame({"rate": rates, "error": frequency_error(rates, reps)}, names))


if __name__ == "__main__":
    main()
