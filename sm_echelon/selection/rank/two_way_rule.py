"""The two-way rule for the cointegrating rank."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sm_echelon.cointegration.reduced_rank import Design
from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.options import choice, entry_point, significance
from sm_echelon.core.replication import Replicator
from sm_echelon.data.sample import Sample
from sm_echelon.dynamics.system import Scheme, scheme_for, scheme_text
from sm_echelon.dynamics.vecm import vecm_system
from sm_echelon.report.doubts import warn_about
from sm_echelon.selection.rank.estimation.two_way import (
    free_design,
    most_lags,
    two_way_pvalues,
    two_way_statistics,
)
from sm_echelon.selection.rank.recommendation import RankSelection
from sm_echelon.selection.rank.results import by_rank, rank_columns
from sm_echelon.selection.rank.trace_test import ratios_by_rank
from sm_echelon.selection.var import read_var, require_rows_for_lags, settle_var

_SHORT = 150


@entry_point
def select_coint_rank(
    endog: Any,
    *,
    deterministic: str = "co",
    seasons: int = 0,
    k_ar_diff: int | str = "aic",
    level: float = 0.05,
    pvalues: str = "asymptotic",
    maxlags: int | None = None,
    reps: int = 999,
    rng: Any = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
    dates: Any = None,
    signif: float | None = None,
    outliers: Any = None,
    weights: Any = None,
) -> RankSelection:
    r"""Recommend a cointegrating rank, from Johansen's eigenvalues in both directions of time.

    A stationary relation reverts both ways, while a spurious one often owes its fit to one end of
    the sample. With :math:`F_i = -m \log(1 - \lambda_i)` forwards, :math:`B_i` likewise backwards,
    and :math:`m` the rows less the short-run terms,

    .. math:: S_i = \max(\min(F_i, B_i),\; F_i - 5).

    The rank is the largest :math:`i` whose :math:`S_i` is significant, looking no further than six
    insignificant ones in a row. A combination whose level does not move against its own change runs
    away, as in a late boom; it gets :math:`F_i = 0` and comes last.

    Parameters
    ----------
    endog : DataFrame or array
        The series in levels. For regressors or breaks, use :func:`johansen_test`.
    deterministic : {"co", "n", "ci", "coli", "colo"}
        The rule has a free constant and, for the last two, a free trend.
    seasons : int
    k_ar_diff : int or {"aic", "bic", "hqic"}
    level, signif : float
    pvalues : {"asymptotic", "wild", "bootstrap"}
        Use a bootstrap if the changes are strongly autocorrelated.
    maxlags : int, optional
        The most lagged differences tried; by default the cube root of the rows.
    reps, rng, n_jobs, progress
        For the bootstrap.
    dates : name or labels, optional
    outliers : date, list of dates or "auto", optional
        As in :func:`johansen_test`.
    weights : "auto", Series or array, optional
        One positive number per row, proportional to the inverse of its variance, as in statsmodels'
        ``WLS``. ``"auto"`` estimates them, which suits samples with a crisis or changing
        volatility.

    Returns
    -------
    RankSelection

    References
    ----------
    The rule is this package's own. The eigenvalues are those of Johansen, S. (1995).
    Likelihood-Based Inference in Cointegrated Vector Autoregressive Models.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import select_coint_rank
    >>> data = danish_data.load_pandas().data[["lrm", "lry", "ibo", "ide"]]
    >>> select_coint_rank(data).table["statistic"].round(2).tolist()
    [24.24, 8.61, 5.59, 0.47]
    """
    level = significance(level, "level")
    pvalues = choice(pvalues, "pvalues", ["asymptotic", "bootstrap", "wild"])
    replicator = Replicator.from_options(reps, rng, n_jobs, progress).for_level(level)
    terms = Deterministic.from_case(deterministic, seasons)
    sample, var = read_var([endog], terms, k_ar_diff, dates, None, outliers, maxlags, weights)
    y, size, powers = sample.endog.values, sample.endog.width, 1 + ("trend" in terms.names)
    free = sample.with_terms(code="co" if powers == 1 else "colo")
    if isinstance(var.k_ar_diff, str) and var.maxlags is None:
        var = replace(var, maxlags=most_lags(sample.n_observed, size, len(free.terms.names)))
    free = settle_var(free, var)[0]
    sample, lags, notes = free.with_terms(code=terms.code), free.lags, list(free.notes)
    require_rows_for_lags(free, lags)
    dummies = sample.columns([], [*sample.terms.impulses, *terms.seasonal])
    design = replace(
        free_design(powers, dummies, lags),
        weights=sample.row_weights(lags + 1),
        missing=sample.missing,
    )
    statistics_of = partial(two_way_statistics, design=design, n_dummies=dummies.shape[1])
    statistics = statistics_of(y)
    probabilities, source = two_way_pvalues(statistics, powers), "gamma laws with simulated moments"
    if pvalues != "asymptotic":
        regression = sample.with_terms(code="ci" if terms.code == "n" else terms.code).design()
        scheme: Scheme = "random signs" if pvalues == "wild" else scheme_for(False, design.weights)
        probabilities, failed = _bootstrap(y, regression, statistics_of, scheme, replicator)
        notes += replicator.notes(failed, "bootstrap", size)
        source = scheme_text(scheme, replicator.reps)
    notes += _limits(len(y), sample.weights is not None)
    warn_about(notes)
    table = {"statistic": statistics, "pvalue": probabilities} | _trace_tests(sample)
    facts = sample.facts(lags + 1)
    return RankSelection(
        table=by_rank(table),
        level=level,
        k_ar_diff=lags,
        nobs=len(y) - lags - 1,
        _facts=facts | {"Lagged differences": str(lags), "P-values": source},
        _notes=tuple(notes),
        _terms=sample.terms,
        weights=sample.dated_weights(lags + 1),
    )


def _trace_tests(sample: Sample) -> dict[str, Array]:
    ratios, lags = ratios_by_rank(sample.design(), sample.endog.values)[0], sample.lags
    nobs = len(sample) - lags - 1
    columns: dict[str, Array] = {}
    for name, factor in (("trace", 1.0), ("corrected_trace", 1 - len(ratios) * (lags + 1) / nobs)):
        test = rank_columns(ratios, nobs, sample.terms.code, factor)
        columns |= {name: test["trace"], f"{name}_pvalue": test["trace_pvalue"]}
    return columns


def _bootstrap(
    y: Array,
    regression: Design,
    statistics_of: Callable[[Array], Array],
    scheme: Scheme,
    replicator: Replicator,
) -> tuple[Array, int]:
    """Each statistic's p-value under the forward fit of its null, and the failed replications."""
    size, observed = y.shape[1], statistics_of(y)
    pvalues, failed = np.empty(size), 0
    for rank in range(size):
        draws = vecm_system(y, regression, rank).bootstrap(
            statistics_of, replicator, scheme, label=f"bootstrap of rank {rank}", stream=rank
        )
        pvalues[rank], failed = draws.upper_pvalue(observed)[rank], failed + draws.failed
    return pvalues, failed


def _limits(nobs: int, weighted: bool) -> list[Note]:
    variances = "" if weighted else "the variances change (use weights='auto') or "
    text = (
        f"The two-way rule is this package's own. It finds too many relations if {variances}an MA "
        "root is near 1, and too few if the sample starts far from equilibrium."
    )
    short = f"With {nobs} rows, weak relations are often missed: read the rank as a lower bound."
    return [Note(text), Note(short)][: 1 + (nobs < _SHORT)]
