"""The size of the rank test with 14 random walks, and of the LR test of true restrictions."""

import numpy as np

from benchmarks.common import frequency_error, parse_options, replicate
from benchmarks.processes.vecm import omtzigt_sample
from sm_echelon import RestrictedVECM, johansen_test
from sm_echelon.core.replication import Replicator
from sm_echelon.vecm.estimation.maximum_likelihood import Design
from sm_echelon.vecm.estimation.rank_bootstrap import draw_statistics


def finds_rank_zero(rng: np.random.Generator) -> list[bool]:
    """With the default options. The test of rank 0 decides, so only that is bootstrapped."""
    y = rng.standard_normal((1000, 14)).cumsum(axis=0)
    test = johansen_test(y)
    design = Design(y[:, :0], np.ones((len(y), 1)), lags=1)
    draws, _ = draw_statistics(y, design, 0, False, Replicator.from_options(99, rng, None, False))
    return [test.coint_rank == 0, draws.upper_pvalue(test.table.loc[0, "trace"])[0] > 0.05]


def rejects_true_restrictions(rng: np.random.Generator) -> list[bool]:
    """In Omtzigt's first experiment, with T = 100."""
    y = omtzigt_sample((0.6, 0.2), 100, rng).drop(columns="t")
    relations = [["x1", "x2", "x3", "trend"], ["x3", "x4", "x5"]]
    results = RestrictedVECM(y, coint_rank=2, deterministic="coli", relations=relations).fit()
    return [
        test.pvalue <= 0.05 for test in (results.lr_test, results.bootstrap_lr_test(99, rng=rng))
    ]


def main() -> None:
    options = parse_options(__doc__, reps=400)
    for experiment in (finds_rank_zero, rejects_true_restrictions):
        rates = replicate(experiment, options.reps, options.jobs, options.seed).mean(axis=0)
        for name, rate in zip(("asymptotic", "bootstrap"), rates, strict=True):
            error = frequency_error(rate, options.reps)
            print(f"{experiment.__name__.replace('_', ' ')}, {name}: {rate:.3f} ({error:.3f})")


if __name__ == "__main__":
    main()
