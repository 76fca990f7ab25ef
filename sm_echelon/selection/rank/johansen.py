"""Johansen's tests for the cointegrating rank."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

from sm_echelon.base.results import notes_of
from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.options import choice, entry_point, flag, is_auto, significance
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
from sm_echelon.data.events import require_something_to_break
from sm_echelon.report.doubts import warn_about
from sm_echelon.selection.rank.likelihood_ratios import RankTest
from sm_echelon.selection.rank.results import RankTestResults
from sm_echelon.selection.var import read_var, settle_var


@entry_point
def johansen_test(
    endog: Data,
    exog: Data | None = None,
    *,
    k_ar_diff: int | LagCriterion = 1,
    deterministic: JohansenCase = "co",
    seasons: int = 0,
    exog_coint: Data | None = None,
    level: float = 0.05,
    pvalues: PValueMethod = "asymptotic",
    reps: int = 999,
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
    dates: DateColumn | None = None,
    breaks: Dates | Literal["auto"] | None = None,
    outliers: Dates | Literal["auto"] | None = None,
    exog_integrated: Data | None = None,
    maxlags: int | None = None,
    small_sample: bool = False,
    signif: float | None = None,
    weights: RowWeights | None = None,
) -> RankTestResults:
    r"""Test for the cointegrating rank with Johansen's trace and maximum-eigenvalue tests.

    Let :math:`\lambda_1 \ge \dots \ge \lambda_K` be the squared canonical correlations of the
    changes and the lagged levels, given the short-run terms, in :math:`N` observations. The trace
    and maximum-eigenvalue statistics for rank :math:`r` are

    .. math:: -N \sum_{i > r} \log(1 - \lambda_i), \qquad -N \log(1 - \lambda_{r+1}).

    Parameters
    ----------
    endog : DataFrame or array_like
        The series in levels, one row per period. NaN inside a series is a missing value, which is
        handled by the exact likelihood.
    exog : DataFrame or array_like, optional
        Regressors that enter every equation, outside the cointegrating relations. They are aligned
        with ``endog`` by label.
    k_ar_diff : int or {"aic", "bic", "hqic"}
        The number of lagged differences, or the criterion that chooses it. It is one less than the
        number of lags in levels, and may be 0.
    deterministic : {"co", "n", "ci", "coli", "colo"}
        The deterministic terms, in the codes of statsmodels' VECM: an unrestricted constant
        (``"co"``), none (``"n"``), a constant restricted to the relations (``"ci"``), an
        unrestricted constant and a restricted trend (``"coli"``), or an unrestricted constant and
        trend (``"colo"``).
    seasons : int
        The period of centred seasonal dummies, such as 4 for quarterly data; 0 for none.
    exog_coint : DataFrame or array_like, optional
        Regressors inside the cointegrating relations, lagged once like the levels.
    level : float
        The significance level of the tests.
    pvalues : {"asymptotic", "bootstrap", "wild"}
        The source of the p-values. ``"asymptotic"`` uses gamma approximations to the limit
        distributions. ``"bootstrap"`` resamples the model of each rank (Cavaliere, Rahbek and
        Taylor 2012), and ``"wild"`` also allows for changing variances. With breaks or
        ``exog_integrated`` the limit distribution is simulated, except under ``"co"`` and
        ``"colo"``, where it depends on unknown parameters and the test is bootstrapped.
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
    breaks : date, list of dates or "auto", optional
        The first period of each new regime. The constant gets a step there and any trend a ramp,
        each restricted to the relations if its term is, and each lag in levels gets an impulse
        dummy. ``"auto"`` estimates one date; the p-values then come from a bootstrap that repeats
        the search.
    outliers : date, list of dates or "auto", optional
        The periods that get an impulse dummy. ``"auto"`` searches the unrestricted VAR for them.
    exog_integrated : DataFrame or array_like, optional
        Weakly exogenous I(1) series that do not cointegrate among themselves. Their lagged levels
        enter the relations, and their current and lagged changes enter each equation.
    maxlags : int, optional
        The largest number of lagged differences that a criterion tries, and the last row of
        ``lag_table``. By default it follows Schwert's rule, as far as the sample allows.
    small_sample : bool
        Whether to multiply the statistics by :math:`1 - Kp/N`, with :math:`p` lags in levels
        (Reinsel and Ahn 1992).
    signif : float, optional
        Another name for ``level``.
    weights : "auto", Series or array_like, optional
        One positive number per row, proportional to the inverse of its variance, as in statsmodels'
        ``WLS``. ``"auto"`` estimates them, which suits samples with a crisis or changing
        volatility.

    Returns
    -------
    RankTestResults
        Both statistics and their p-values for each rank, and the rank that they choose.

    Raises
    ------
    ValueError
        If the sample is too short for the lags, the series are collinear, or a search for breaks or
        outliers meets missing values.

    References
    ----------
    Johansen, S. (1995). Likelihood-Based Inference in Cointegrated Vector Autoregressive Models.
    Oxford University Press.

    Cavaliere, G., Rahbek, A. and Taylor, A. M. R. (2012). Bootstrap determination of the
    co-integration rank in vector autoregressive models. Econometrica 80.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import johansen_test
    >>> data = danish_data.load_pandas().data[["lrm", "lry", "ibo", "ide"]]
    >>> johansen_test(data, deterministic="ci", seasons=4).table["trace"].round(2).tolist()
    [49.14, 19.06, 8.69, 2.35]
    """
    level = significance(level, "level")
    method = choice(pvalues, "pvalues", ["asymptotic", "bootstrap", "wild"])
    replicator = Replicator.from_options(reps, rng, n_jobs, progress)

    options = RankTest(
        level, method, replicator, flag(small_sample, "small_sample"), found_break=is_auto(breaks)
    )
    arguments = endog, exog, exog_coint, exog_integrated
    terms = Deterministic.from_case(deterministic, seasons)
    sample, var = read_var(
        arguments,
        terms,
        k_ar_diff,
        dates,
        None if options.found_break else breaks,
        outliers,
        maxlags,
        weights,
    )
    if options.found_break:
        require_something_to_break(terms)
        sample.require_complete(
            "breaks='auto'", "Name the date, or take it from DynamicOLSSelect(breaks='auto')."
        )
    sample, lags = settle_var(sample, var, options.found_break)
    test = options.run(sample)
    warn_about(notes_of(test))
    return test if lags is None else replace(test, lag_table=lags)
