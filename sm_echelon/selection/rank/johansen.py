"""Johansen's tests for the cointegrating rank."""

from dataclasses import replace
from typing import Any

from sm_echelon.base.results import notes_of
from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.options import choice, entry_point, flag, significance
from sm_echelon.core.replication import Replicator
from sm_echelon.data.events import is_auto, require_something_to_break
from sm_echelon.report.doubts import warn_about
from sm_echelon.selection.rank.results import RankTestResults
from sm_echelon.selection.rank.trace_test import RankTest
from sm_echelon.selection.var import read_var, settle_var


@entry_point
def johansen_test(
    endog: Any,
    exog: Any = None,
    *,
    k_ar_diff: int | str = 1,
    deterministic: str = "co",
    seasons: int = 0,
    exog_coint: Any = None,
    level: float = 0.05,
    pvalues: str = "asymptotic",
    reps: int = 999,
    rng: Any = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
    dates: Any = None,
    breaks: Any = None,
    outliers: Any = None,
    exog_integrated: Any = None,
    maxlags: int | None = None,
    small_sample: bool = False,
    signif: float | None = None,
    weights: Any = None,
) -> RankTestResults:
    r"""Trace and maximum-eigenvalue tests for the cointegrating rank, with p-values.

    With :math:`\lambda_1 \ge \dots \ge \lambda_K` the squared canonical correlations of the changes
    and the lagged levels, given the short-run terms, the statistics for rank :math:`r` are

    .. math:: -N \sum_{i > r} \log(1 - \lambda_i), \qquad -N \log(1 - \lambda_{r+1}).

    Parameters
    ----------
    endog : DataFrame or array
        The series in levels, one row per period.
    exog : DataFrame or array, optional
        Regressors outside the relations.
    k_ar_diff : int or {"aic", "bic", "hqic"}
        Lagged differences: one less than the lags in levels. It may be 0.
    deterministic : {"co", "n", "ci", "coli", "colo"}
        An unrestricted constant; none; a restricted constant; a constant and a restricted trend;
        an unrestricted constant and trend.
    seasons : int
        The period of centred seasonal dummies.
    exog_coint : DataFrame or array, optional
        Regressors inside the relations, lagged once like the levels.
    level, signif : float
    pvalues : {"asymptotic", "bootstrap", "wild"}
        Gamma approximations to the limit laws, or the bootstrap of Cavaliere, Rahbek and Taylor
        (2012), which resamples the model of each rank. ``"wild"`` allows for changing variances.
        With breaks or ``exog_integrated`` the limit is simulated; for ``"co"`` and ``"colo"`` there
        is none, and the test is bootstrapped.
    reps, rng, n_jobs, progress
        For the bootstrap.
    dates : name or labels, optional
        The column of dates, or one date per row. By default a date-like index or, failing that,
        a single date-like column.
    breaks : date, list of dates or "auto", optional
        The first period of each new regime. The constant gets a step there and the trend a ramp,
        on the same side of the relations, with an impulse for each lag in levels. ``"auto"``
        estimates one date; the p-values then come from a bootstrap that repeats the search.
    outliers : date, list of dates or "auto", optional
        Periods that get an impulse dummy. ``"auto"`` searches the unrestricted VAR for them.
    exog_integrated : DataFrame or array, optional
        Weakly exogenous I(1) series that do not cointegrate among themselves. Their lagged levels
        enter the relations, and their current and lagged changes each equation.
    maxlags : int, optional
        The most lagged differences that a criterion tries, and the last row of ``lag_table``.
    small_sample : bool
        Multiply the statistics by :math:`1 - Kp/N`, with :math:`p` lags in levels (Reinsel and Ahn
        1992).
    weights : "auto", Series or array, optional
        One positive number per row, proportional to the inverse of its variance, as in statsmodels'
        ``WLS``. ``"auto"`` estimates them, which suits samples with a crisis or changing
        volatility.

    Returns
    -------
    RankTestResults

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
    pvalues = choice(pvalues, "pvalues", ["asymptotic", "bootstrap", "wild"])
    replicator = Replicator.from_options(reps, rng, n_jobs, progress)

    options = RankTest(
        level, pvalues, replicator, flag(small_sample, "small_sample"), found_break=is_auto(breaks)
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
