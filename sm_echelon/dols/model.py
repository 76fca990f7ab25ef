"""Dynamic OLS with leads and lags chosen by a criterion."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from sm_echelon.base.model import Model, read_params, warn_of_choosing, with_inputs
from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.linalg import Array, partial_out
from sm_echelon.core.options import choice, entry_point, flag, is_auto, listing
from sm_echelon.core.tags import saved_as
from sm_echelon.data.alignment import align
from sm_echelon.data.annotations import Data, DateColumn, Dates, RowWeights, Trend
from sm_echelon.data.degeneracy import check_columns, require_variation
from sm_echelon.data.events import at_order, require_something_to_break, with_events
from sm_echelon.data.formulas.formula import Formula
from sm_echelon.data.reading import read_sample, require_finite
from sm_echelon.data.sample import Block, Sample
from sm_echelon.dols import design, fitting
from sm_echelon.dols.estimation import criteria
from sm_echelon.dols.results import DOLSEstimates, DynamicOLSSelectResults
from sm_echelon.dols.specification import (
    DOLSSpecification,
    OrderCriterion,
    OrderRule,
    read_covariance,
    read_orders,
)
from sm_echelon.dols.tabled_pvalues import MOST_REGRESSORS
from sm_echelon.report.doubts import warn_about


@saved_as("dynamic ols")
class DynamicOLSSelect(Model):
    r"""A cointegrating regression whose leads and lags are chosen by an information criterion.

    .. math::

        y_t = \beta' x_t + \gamma' z_t + \mu_t
              + \sum_{j=-\text{leads}}^{\text{lags}} \pi_j' \Delta x_{t-j} + e_t

    Here :math:`\mu_t` holds the deterministic terms. The leads and lags of :math:`\Delta x` remove
    the bias that endogenous regressors give to least squares.

    Parameters
    ----------
    endog : Series or array_like
        The integrated series :math:`y`. NaN inside the series is a missing value, and its row is
        dropped from the regression.
    exog : DataFrame or array_like
        The integrated regressors :math:`x`, aligned with ``endog`` by label. A row with a missing
        value is dropped, and the leads and lags around it use linear interpolation.
    trend : {"c", "n", "ct"}
        The deterministic terms: a constant, none, or a constant and a linear trend. The trend is 1
        in the first row that the regression uses.
    seasons : int
        The period of centred seasonal dummies, such as 4 for quarterly data; 0 for none.
    leads : int or "auto", optional
        The number of leads. By default a criterion chooses it.
    lags : int or "auto", optional
        The number of lags. By default a criterion chooses it.
    max_leads : int or {"k4", "k12"}, optional
        The largest number of leads to try. The two rules are 4 and 12 times :math:`(T/100)^{1/4}`,
        rounded down. The default is ``"k12"``, lowered until the largest model has at most half as
        many coefficients as rows.
    max_lags : int or {"k4", "k12"}, optional
        The largest number of lags to try, with the same rules and default as ``max_leads``.
    symmetric : bool
        Whether to try only models with as many leads as lags.
    exog_stationary : DataFrame or array_like, optional
        Stationary regressors and dummies :math:`z`, which get no leads or lags. In a formula, write
        ``stationary(z)``; categorical terms count as stationary without it.
    dates : label or array_like, optional
        The column of dates, or one date per row. By default the dates come from a date-like index
        or, failing that, a single date-like column.
    breaks : date, list of dates or "auto", optional
        The first period of each new regime. The constant gets a step there, and any trend a ramp.
        ``"auto"`` estimates one date by least squares, and widens the confidence intervals to allow
        for the error in that date.
    outliers : date or list of dates, optional
        The periods that get an impulse dummy.
    break_slopes : bool
        Whether the slopes change at the breaks too. In a formula, ``y ~ x * post`` does the same.
    weights : "auto", Series or array_like, optional
        One positive number per row, proportional to the inverse of its variance, as in statsmodels'
        ``WLS``. ``"auto"`` estimates them from :math:`y` and :math:`x` together.

    Raises
    ------
    ValueError
        If ``endog`` is not one series, there is no integrated regressor, or the sample is too short
        for the leads and lags.

    References
    ----------
    Choi, I. and Kurozumi, E. (2012). Model selection criteria for the leads-and-lags cointegrating
    regression. Journal of Econometrics 169.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import DynamicOLSSelect
    >>> data = danish_data.load_pandas().data
    >>> model = DynamicOLSSelect.from_formula("lrm ~ lry + ibo + ide", data, leads=1, lags=1)
    >>> model.fit().params.round(3).to_dict()
    {'lry': 1.218, 'ibo': -3.413, 'ide': 1.736, 'const': 4.885}
    """

    _constant_option = "trend"
    _spec: DOLSSpecification

    @entry_point
    def __init__(
        self,
        endog: Data,
        exog: Data,
        *,
        trend: Trend = "c",
        seasons: int = 0,
        leads: int | Literal["auto"] | None = None,
        lags: int | Literal["auto"] | None = None,
        max_leads: int | OrderRule | None = None,
        max_lags: int | OrderRule | None = None,
        symmetric: bool = False,
        exog_stationary: Data | None = None,
        dates: DateColumn | None = None,
        breaks: Dates | Literal["auto"] | None = None,
        outliers: Dates | None = None,
        break_slopes: bool = False,
        weights: RowWeights | None = None,
    ) -> None:
        terms = Deterministic.from_trend(trend, seasons)
        sample = read_sample(
            {"endog": endog, "exog": exog, "exog_stationary": exog_stationary},
            {"endog": 50, "exog": MOST_REGRESSORS, "exog_stationary": 500},
            replace(terms, order=0, broken_slopes=flag(break_slopes, "break_slopes")),
            dates,
            weights,
            may_lack=("endog", *design.REGRESSORS),
        )
        _require_other_regressors_complete(sample)
        if is_auto(breaks):
            require_something_to_break(sample.terms)
        if sample.endog.width != 1:
            raise ValueError(
                f"endog must be one series, but has the columns {listing(sample.endog.names)}. "
                "Pass the others as exog, or write 'y ~ x1 + x2'."
            )
        if sample["exog"].width == 0:
            raise ValueError(
                "exog needs at least one integrated regressor, as in 'y ~ x'. For a slope that "
                "changes, write 'y ~ x * post'."
            )
        sample = at_order(
            with_events(sample, None if is_auto(breaks) else breaks, outliers), 0, presample=1
        )
        kept = design.kept_rows(sample)
        for event in sample.terms.outliers:
            if kept is not None and not kept[sample.row_of(event)]:
                raise ValueError(
                    f"The row of {event.label} has a missing value, so it is left out anyway. "
                    "Drop it from outliers."
                )
        if break_slopes and not (is_auto(breaks) or sample.terms.breaks):
            raise ValueError("break_slopes=True needs breaks: pass their dates, or breaks='auto'.")
        orders = {"leads": leads, "lags": lags, "max_leads": max_leads, "max_lags": max_lags}
        spec, capped = read_orders(sample, flag(symmetric, "symmetric"), orders)
        require_variation(sample, "endog")
        sample = check_columns(sample, ["exog"])
        self._set_up(sample.with_notes(capped), replace(spec, find_break=is_auto(breaks)))

    @classmethod
    def _regressor_arguments(cls, formula: Formula, options: dict[str, Any]) -> dict[str, Any]:
        regressors, marked = formula.regressors()
        values = regressors.to_numpy()
        # A regressor times a 0/1 column is a change of slope, even if that is not categorical.
        found = design.interactions(
            values[:, [":" not in name for name in regressors]], values, list(regressors)
        )
        is_dummy = all(len(np.unique(shift.rows)) == 2 for shift in found)
        shifts = {shift.label for shift in found if is_dummy}
        marked = [own or name in shifts for own, name in zip(marked, regressors, strict=True)]
        stationary = regressors.loc[:, marked]
        if options.get("exog_stationary") is not None and any(marked):
            both = align({"data": stationary, "exog_stationary": options["exog_stationary"]})
            stationary = pd.concat(both.frames.values(), axis=1)
        arguments = {**options, "exog": regressors.loc[:, np.logical_not(marked)]}
        return {**arguments, "exog_stationary": stationary} if any(marked) else arguments

    @entry_point
    def fit(
        self,
        ic: OrderCriterion = "bic",
        sample: Literal["common", "own"] = "common",
        average: bool = False,
        cov_type: Literal["ar", "bootstrap", "kernel", "HAC", "nonrobust"] = "ar",
        cov_kwds: dict[str, Any] | None = None,
        *,
        use_t: bool | None = None,
        disp: bool | int | None = None,
    ) -> DynamicOLSSelectResults:
        """Choose the leads and lags, and fit that model on all the rows that it can use.

        Parameters
        ----------
        ic : {"bic", "aic", "aicc", "cp", "hqic"}
            The criterion that chooses the leads and lags. ``"aicc"`` is the corrected AIC, and
            ``"cp"`` is Mallows' Cp.
        sample : {"common", "own"}
            The rows on which the candidates are compared: those of the largest model or, as in Choi
            and Kurozumi (2012), all that each candidate can use.
        average : bool
            Whether to average the candidates' estimates with weights ``exp(-ic / 2)``, where ``ic``
            comes from the common sample. The covariance is then that of the chosen model plus the
            covariance between the candidates' estimates.
        cov_type : {"ar", "bootstrap", "kernel", "HAC", "nonrobust"}
            The covariance estimator. ``"ar"`` is a sandwich built on an autoregression of the
            residuals, and ``"bootstrap"`` is the sieve bootstrap-t. ``"kernel"`` uses a kernel
            estimate of the long-run variance, and ``"HAC"`` is a kernel sandwich that also allows
            for heteroskedasticity. ``"nonrobust"`` is the OLS covariance.
        cov_kwds : dict, optional
            Options of the covariance estimator. The bootstrap takes ``reps`` (999), ``rng`` (0),
            ``n_jobs`` and ``progress``. The kernel estimators take ``kernel`` (``"bartlett"``,
            ``"parzen"``, ``"quadratic-spectral"`` or ``"qs"``), ``bandwidth`` or ``maxlags``
            (``"andrews"``, ``"newey-west"`` or a number), ``prewhiten`` (False) and ``df_adjust``
            (True).
        use_t : bool, optional
            Whether to use the t and F distributions instead of the normal and chi-squared. The
            default is True.
        disp : bool or int, optional
            Accepted for compatibility with statsmodels, and ignored: a fit prints nothing.

        Returns
        -------
        DynamicOLSSelectResults
            The estimates, with the criteria of every candidate in ``ic_table``.

        Raises
        ------
        ValueError
            If the regressors of the largest candidate are collinear, or fit the series exactly.
        """
        criterion = choice(ic, "ic", list(criteria.NAMES))
        compared = choice(sample, "sample", ["common", "own"])
        average = flag(average, "average")
        cov_name, covariance_of = read_covariance(cov_type, cov_kwds)
        options = fitting.FitOptions(criterion, compared, average, cov_name, covariance_of)
        data, spec, estimates, notes = fitting.fit(self._sample, self._spec, options)
        warn_about(notes)
        results = DynamicOLSSelectResults(with_inputs(self, data, spec), estimates, notes)
        results.use_t = use_t
        return results

    def _loglike_without_a_fit(self, params: Data) -> float:
        spec = self._spec
        if spec.find_break or spec.leads[0] < spec.leads[1] or spec.lags[0] < spec.lags[1]:
            warn_of_choosing("leads, lags or break")
        sample, _, chosen = fitting.settle(self._sample, spec, "bic", "common")
        params = read_params(params, list(map(str, design.level_labels(sample))))
        return _profile_likelihood(sample, chosen.leads, chosen.lags, params)

    def _loglike(self, estimates: DOLSEstimates, params: Array) -> float:
        return _profile_likelihood(self._sample, estimates.leads, estimates.lags, params)


def _require_other_regressors_complete(sample: Sample) -> None:
    """Refuse missing values in the stationary regressors, except in the changes of slope."""
    others = sample["exog_stationary"]
    if others.missing is not None:
        slopes = design.slope_labels(sample)
        values = np.where([label in slopes for label in others.labels], 0.0, others.observed)
        require_finite(Block(values, others.labels), sample.index)


def _profile_likelihood(sample: Sample, leads: int, lags: int, params: Array) -> float:
    """Return the log-likelihood, maximised over the coefficients of the leads and lags."""
    errors = sample.endog.values[:, 0] - design.level_columns(sample, lags) @ params
    regression = replace(design.Centred(sample).regression, y=errors)
    columns = regression.chosen(leads, lags)[0]
    typical = regression.totals(np.array(leads), np.array(lags))[1]
    return design.gaussian_loglike(
        partial_out(columns[:, -1], columns[:, len(params) : -1]) / np.sqrt(typical)
    )
