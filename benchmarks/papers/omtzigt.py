"""Omtzigt's Table 1, experiments 1, 4, 5, 8 and 9, in per cent, beside ours.

The first model found is: a, the true one; b and c, one that contains it with 1 and 2 fewer
restrictions; d and e, one within it with 1 and 2 more; f, another; g, none. The paper states 1,000
replications, but its entries suggest 500, which the z values assume.
"""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks.common import Array, frequency_error, frequency_z, parse_options, replicate, show
from benchmarks.processes.vecm import omtzigt_sample
from sm_echelon import RestrictedVECM, VECMRestrictionSearch
from sm_echelon.cointegration.identification import generic_beta, matrix_rank
from sm_echelon.core.linalg import null_space

COLUMNS = [*"abcdefg", "top 5", "true ok"]
PAPER_REPS = 500
# Roots, T, theory, and the paper's row.
EXPERIMENTS = {
    "1": ((0.6, 0.2), 100, None, [53.6, 7.8, 0.6, 11.2, 2.0, 24.6, 0, 72.8, 80.8]),
    "4": ((0.6,), 100, None, [91.0, 7.0, 1.2, 0.4, 0, 0.4, 0, 91.6, 91.6]),
    "5": ((0.8,), 100, None, [44.8, 4.2, 0.2, 13.4, 3.4, 34.0, 0, 66.4, 83.0]),
    "8": ((0.6, 0.2), 100, ["x1 + x2 + x3"], [65.0, 15.0, 1.4, 3.2, 0.6, 14.8, 0, 74.6, 76.2]),
    "9": ((0.6, 0.2), 1000, None, [93.8, 5.4, 0.8, 0, 0, 0, 0, 93.8, 94.2]),
}


def is_within(inner: list[Array], outer: list[Array]) -> bool:
    """Whether a random beta of one model holds independent vectors from each H of the other."""
    beta = generic_beta(inner, 2, 6)
    vectors = []
    for number, span in enumerate(outer):
        both = np.hstack([span, beta])
        shared = null_space(both, both.shape[1] - matrix_rank(both))[: span.shape[1]]
        vectors.append(
            span @ shared @ np.random.default_rng(number).standard_normal(shared.shape[1])
        )
    return matrix_rank(np.array(vectors)) == len(outer)


def outcome(name: str, rng: np.random.Generator) -> list[bool]:
    """The class of the first model, and how the true one fares."""
    roots, nobs, theory, _ = EXPERIMENTS[name]
    sample = omtzigt_sample(roots, nobs, rng)
    options = {"coint_rank": 2, "k_ar_diff": len(roots) - 1, "deterministic": "coli"}
    trend = "trend"
    if (
        len(roots) == 1
    ):  # the paper's constant is the trend's lagged difference, so here it has none
        options = {**options, "deterministic": "n", "exog_coint": sample[["t"]]}
        trend = "t"
    y = sample.drop(columns="t")
    relations = [[*(theory or ["x1", "x2", "x3"]), trend], ["x3", "x4", "x5"]]
    true = RestrictedVECM(y, relations=relations, **options).fit()
    search = VECMRestrictionSearch(y, theory=theory, **options).fit()

    def classify(model: RestrictedVECM) -> str:
        extra = model.lr_test.df - true.lr_test.df
        spans = [m.model._spec.spans for m in (model, true)]
        nested = is_within(*(spans if extra >= 0 else spans[::-1]))
        return {0: "a", -1: "b", -2: "c", 1: "d", 2: "e"}.get(extra, "f") if nested else "f"

    classes = [classify(model) for model in search.models] or ["g"]
    return [
        *(classes[0] == letter for letter in "abcdefg"),
        "a" in classes,
        true.lr_test.pvalue >= 0.05,
    ]


def main() -> None:
    options = parse_options(__doc__, reps=500, parts=tuple(EXPERIMENTS))
    for name in options.only:
        ours = replicate(
            partial(outcome, name), options.reps, options.jobs, [options.seed, int(name)]
        )
        ours = ours.mean(axis=0)
        paper = np.array(EXPERIMENTS[name][3]) / 100
        rows = {"paper": 100 * paper, "ours": 100 * ours}
        rows["error"] = 100 * frequency_error(ours, options.reps)
        rows["z"] = frequency_z(ours, options.reps, paper, PAPER_REPS)
        show(f"Experiment {name}", pd.DataFrame(rows, COLUMNS).T, 1)


if __name__ == "__main__":
    main()
