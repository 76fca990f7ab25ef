"""The two-way rule for the cointegrating rank."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Literal

from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.options import choice, entry_point, significance
from sm_echelon.core.replication import Replicator
from sm_echelon.data.annotations import (
    Data,
    DateColumn,
    Dates,
    JohansenCase,
    LagCriterion,
    PValueMethod,
    RowWeights,
    Seed,
)
from sm_echelon.data.events import outlier_table
from sm_echelon.data.sample import Sample
from sm_echelon.dynamics.system import Scheme, scheme_for
from sm_echelon.report.doubts import warn_about
from sm_echelon.selection.rank.estimation.two_way import (
    free_design,
    most_lags,
    two_way_pvalues,
    two_way_statistics,
)
from sm_echelon.selection.rank.likelihood_ratios import ratios_by_rank
from sm_echelon.selection.rank.null_bootstrap import NullBootstrap
from sm_echelon.selection.rank.recommendation import RankSelection
from sm_echelon.selection.rank.results import by_rank, rank_columns
from sm_echelon.selection.rank.setting import weights_are_repeatable
from sm_echelon.selection.var import read_var, require_rows_for_lags, settle_var

_SHORT = 150


@entry_point
def select_coint_rank(
    endog: Data,
    *,
    deterministic: JohansenCase = "co",
    seasons: int = 0,
    k_ar_diff: int | LagCriterion = "aic",
    level: float = 0.05,
    pvalues: PValueMethod = "asymptotic",
    maxlags: int | None = None,
    reps: int = 999,
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
    dates: DateColumn | None = None,
    signif: float | None = None,
    outliers: Dates | Literal["auto"] | None = None,
    weights: RowWeights | None = None,
) -> RankSelection:
    r"""Recommend a cointegrating rank, from Johansen's eigenvalues in both directions of time.

    This is not statsmodels' function of the same name, which runs Johansen's test and takes other
    arguments. For that test, use :func:`johansen_test`, which also takes regressors and breaks.

    A stationary relation reverts to its mean both forwards and backwards in time, while a spurious
    one often owes its fit to one end of the sample. Let :math:`F_i = -m \log(1 - \lambda_i)` come
    from the sample and :math:`B_i` likewise from the reversed sample, where :math:`m` is the number
    of observations less that of short-run regressors. The statistic of this two-way rule is

    .. math:: S_i = \max(\min(F_i, B_i),\; F_i - 5).

    The rank is the largest :math:`i` whose :math:`S_i` is significant; the search stops after six
    insignificant statistics in a row. A combination of the series whose changes do not pull its
    level back is diverging, as in a boom at the end of the sample. It gets :math:`F_i = 0` and is
    ordered last.

    Parameters
    ----------
    endog : DataFrame or array_like
        The series in levels, one row per period. NaN inside a series is a missing value, which is
        handled by the exact likelihood.
    deterministic : {"co", "n", "ci", "coli", "colo"}
        The deterministic terms, as in :func:`johansen_test`. The two-way statistic always has an
        unrestricted constant and, under ``"coli"`` and ``"colo"``, an unrestricted trend.
    seasons : int
        The period of centred seasonal dummies, such as 4 for quarterly data; 0 for none.
    k_ar_diff : int or {"aic", "bic", "hqic"}
        The number of lagged differences, or the criterion that chooses it. It is one less than the
        number of lags in levels, and may be 0.
    level : float
        The significance level of the tests.
    pvalues : {"asymptotic", "bootstrap", "wild"}
        The source of the p-values. Use a bootstrap if the changes are strongly autocorrelated;
        ``"wild"`` also allows for changing variances.
    maxlags : int, optional
        The largest number of lagged differences that a criterion tries. By default it is the cube
        root of the sample size.
    reps : int
        The number of bootstrap replications.
    rng : int, Generator or None
        The seed. The same seed gives the same result, whatever ``n_jobs`` is.
    n_jobs : int, optional
        The number of worker processes; -1 uses every core.
    progress : bool, optional
        Whether to show a progress bar. By default one appears in long runs, on a terminal or in a
        notebook.
    dates : label or array_like, optional
        The column of dates, or one date per row. By default the dates come from a date-like index
        or, failing that, a single date-like column.
    signif : float, optional
        Another name for ``level``.
    outliers : date, list of dates or "auto", optional
        The periods that get an impulse dummy. ``"auto"`` searches the unrestricted VAR for them.
    weights : "auto", Series or array_like, optional
        One positive number per row, proportional to the inverse of its variance, as in statsmodels'
        ``WLS``. ``"auto"`` estimates them, which suits samples with a crisis or changing
        volatility.

    Returns
    -------
    RankSelection
        The recommended rank, with Johansen's trace tests for comparison.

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
    method = choice(pvalues, "pvalues", ["asymptotic", "bootstrap", "wild"])
    replicator = Replicator.from_options(reps, rng, n_jobs, progress).for_level(level)
    terms = Deterministic.from_case(deterministic, seasons)
    sample, var = read_var([endog], terms, k_ar_diff, dates, None, outliers, maxlags, weights)
    y = sample.endog.values
    size = sample.endog.width
    powers = 1 + ("trend" in terms.names)
    free = sample.with_terms(code="co" if powers == 1 else "colo")
    if isinstance(var.k_ar_diff, str) and var.maxlags is None:
        var = replace(var, maxlags=most_lags(sample.n_observed, size, len(free.terms.names)))
    free = settle_var(free, var)[0]
    sample = free.with_terms(code=terms.code)
    lags = free.lags
    notes = list(free.notes)
    require_rows_for_lags(free, lags)
    dummies = sample.columns([], [*sample.terms.impulses, *terms.seasonal])
    design = replace(
        free_design(powers, dummies, lags),
        weights=sample.row_weights(lags + 1),
        missing=sample.missing,
    )
    statistics_of = partial(two_way_statistics, design=design, n_dummies=dummies.shape[1])
    statistics = statistics_of(y)
    probabilities = two_way_pvalues(statistics, powers)
    source = "gamma laws with simulated moments"
    if method != "asymptotic":
        regression = sample.with_terms(code="ci" if terms.code == "n" else terms.code).design()
        scheme: Scheme = "random signs" if method == "wild" else scheme_for(False, design.weights)
        bootstrap = NullBootstrap(y, regression, scheme, replicator)
        for rank in range(size):
            probabilities[rank] = bootstrap.draws(rank, statistics_of).upper_pvalue(statistics)[
                rank
            ]
        notes += bootstrap.notes()
        source = bootstrap.description
    ratios, _, doubts = ratios_by_rank(sample, sample.design())
    notes += [*doubts, *_limits(len(y), sample.weights is not None)]
    warn_about(notes)
    table = {"statistic": statistics, "pvalue": probabilities} | _trace_tests(sample, ratios)
    facts = sample.facts(lags + 1)
    return RankSelection(
        table=by_rank(table),
        level=level,
        k_ar_diff=lags,
        nobs=len(y) - lags - 1,
        _facts=facts | {"Lagged differences": str(lags), "P-values": source},
        _notes=tuple(notes),
        _terms=sample.terms,
        _outliers=outlier_table(sample).index,
        # The rule's own regression always has a constant, and so had that of its weights.
        _automatic_weights=weights_are_repeatable(sample) and terms.code != "n",
        weights=sample.dated_weights(lags + 1),
    )


def _trace_tests(sample: Sample, ratios: Array) -> dict[str, Array]:
    lags = sample.lags
    nobs = len(sample) - lags - 1
    columns: dict[str, Array] = {}
    for name, factor in (("trace", 1.0), ("corrected_trace", 1 - len(ratios) * (lags + 1) / nobs)):
        test = rank_columns(ratios, nobs, sample.terms.code, factor)
        columns |= {name: test["trace"], f"{name}_pvalue": test["trace_pvalue"]}
    return columns


def _limits(nobs: int, weighted: bool) -> list[Note]:
    variances = "" if weighted else "the variances change or "
    limits = Note(
        f"The two-way rule is sm_echelon's own. It finds too many relations if {variances}an MA "
        "root is near 1, and too few if the sample starts far from equilibrium.",
        advice="" if weighted else "weights='auto' allows for changing variances.",
    )
    short = Note(
        f"With {nobs} rows, weak relations are often missed, so the rank is a lower bound."
    )
    return [limits, short] if nobs < _SHORT else [limits]
