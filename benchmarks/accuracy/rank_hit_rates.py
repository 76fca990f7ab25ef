"""CCAUnitRoot's default beside johansen_test on the same draws, and its size under random walks.

Johansen's is the 5% trace test with AIC lags and a restricted constant, or an unrestricted one
where the process drifts. The bootstrap has 99 replications here. "Other" processes pass the paper's
through an AR(1) filter.
"""

from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.common import frequency_error, parse_options, replicate, show
from benchmarks.processes.subspace import COMPARISON, table_process
from sm_echelon import johansen_test
from sm_echelon.core.replication import Replicator
from sm_echelon.subspace.estimation.correlations import default_block_size
from sm_echelon.subspace.estimation.counting import Criterion, count_unit_roots
from sm_echelon.subspace.estimation.detrending import Detrender

OTHER = [(10, 0.7, 100, 0.4), (10, 0.8, 200, 0.5), (12, 1.0, 100, 0.5), (13, 0.8, 200, 0.4)]


def default_count(y: np.ndarray, rng: np.random.Generator) -> int:
    """The count of CCAUnitRoot(y).fit(reps=99), without the rest of the fit."""
    criterion = Criterion("bootstrap", 0.05, Replicator.from_options(99, rng, None, False))
    terms = Detrender.without_seasons(len(y), "c")
    return count_unit_roots(y, terms, default_block_size(len(y)), criterion).n_unit_roots


def hits(
    table: int, parameter: float, nobs: int, root: float, rng: np.random.Generator
) -> list[bool]:
    """Whether each method finds the true rank."""
    process = table_process(table, parameter)
    y = lfilter([1], [1, -root], process.simulate(nobs + 50, rng), axis=0)[50:]
    test = johansen_test(y, k_ar_diff="aic", deterministic="co" if process.drift else "ci")
    return [y.shape[1] - default_count(y, rng) == process.rank, test.coint_rank == process.rank]


def too_few(size: int, rng: np.random.Generator) -> list[bool]:
    """Whether the default misses a unit root among random walks of length 200."""
    return [default_count(rng.standard_normal((200, size)).cumsum(axis=0), rng) < size]


def main() -> None:
    options = parse_options(__doc__, reps=500, parts=("hits", "size"))
    run = partial(replicate, reps=options.reps, jobs=options.jobs)
    if "hits" in options.only:
        designs = [*((*design, 0.0) for design in COMPARISON), *OTHER]
        rates = {
            d: run(partial(hits, *d), seed=[options.seed, n]).mean(axis=0)
            for n, d in enumerate(designs)
        }
        table = pd.DataFrame(rates, ["CCAUnitRoot", "Johansen"]).T
        show("Frequency of the true rank", table.rename_axis(["table", "parameter", "T", "filter"]))
        error = np.linalg.norm(frequency_error(table[:12], options.reps), axis=0) / 12
        show("The first twelve", pd.DataFrame({"mean": table[:12].mean(), "error": error}))
    if "size" in options.only:
        rates = {
            m: run(partial(too_few, m), seed=[options.seed, m]).mean() for m in (1, 2, 3, 5, 8)
        }
        show("Too few roots among m random walks", pd.Series(rates))


if __name__ == "__main__":
    main()
