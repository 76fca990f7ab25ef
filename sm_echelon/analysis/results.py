"""The results of any fitted linear system: estimates, forecasts, responses and tests."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
import pandas as pd

from sm_echelon.analysis import gaps
from sm_echelon.analysis.checks import plots, residuals, roots
from sm_echelon.analysis.fitted import FittedSystem
from sm_echelon.analysis.forecasts import prediction, updating
from sm_echelon.analysis.forecasts.forecast import Forecast
from sm_echelon.analysis.names import coefficient_names, parameter_names
from sm_echelon.analysis.shocks.fevd import VarianceDecomposition
from sm_echelon.analysis.shocks.irf import MOST_PERIODS, ImpulseResponses
from sm_echelon.base.hypothesis import HypothesisTest
from sm_echelon.base.model import Model, with_inputs
from sm_echelon.base.results import ParameterResults
from sm_echelon.core.deterministic import term_of
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.options import entry_point, flag, integer, permutation
from sm_echelon.core.replication import MOST_REPLICATIONS, Replicator
from sm_echelon.data.annotations import Data, Date, DateColumn, Names, Seed
from sm_echelon.data.degeneracy import require_defined
from sm_echelon.data.events import outlier_table
from sm_echelon.data.other_sample import extended_sample, other_sample
from sm_echelon.data.sample import Sample
from sm_echelon.data.weights import for_a_refit
from sm_echelon.dynamics.coefficients import SystemEstimates
from sm_echelon.dynamics.responses import variance_shares

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class SystemResults(ParameterResults):
    """Labelled estimates of a system. ``details`` holds the output specific to each model."""

    _estimates: SystemEstimates

    def __init__(
        self, model: Model, estimates: SystemEstimates, notes: tuple[Note, ...], details: Any
    ) -> None:
        super().__init__(model, estimates, notes)
        self._details = details
        self._terms = self._sample.terms
        self._coefficients = estimates.coefficients
        self._fit = self._fitted_system()
        names = parameter_names(self._sample, self._coefficients)
        values = estimates.free.values(
            self._fit.error_correction if self._coefficients.differenced else self._coefficients
        )
        self._set_parameters(list(names[estimates.free.positions]), values, estimates.cov)
        self.neqs = self._fit.size
        self.nobs = self._fit.nobs
        self.df_model = len(values)
        self.df_resid = self.nobs * self.neqs - self.df_model
        self.converged = estimates.converged

    def _state(self) -> dict[str, Any]:
        return {**super()._state(), "details": self._details}

    def _fitted_system(self) -> FittedSystem:
        return FittedSystem(self._sample, self._estimates)

    def _refitted(self, model: Any) -> Self:
        """Fit this specification to another model's data."""
        raise NotImplementedError

    def _carried_details(self) -> Any:
        """Return the model-specific details that `append` and `apply` pass to new results."""
        return self._details

    @property
    def _n_estimated(self) -> int:
        return self.df_model + self.neqs * (self.neqs + 1) // 2

    @property
    def _n_roots(self) -> int:
        """The largest number of roots that the AR or the MA polynomial can have."""
        return self.neqs * self._fit.process.order

    @property
    def _n_dynamic(self) -> int:
        """The number of free coefficients in A0, alpha, the lags and the MA terms."""
        where = self._coefficients.positions()
        others = np.append(where.beta, where.regressors)
        return int(np.sum(~np.isin(self._estimates.free.positions, others)))

    def _terms_of_params(self) -> list[str]:
        pairs = coefficient_names(self._sample, self._coefficients).flat()
        return [term_of(name, self._terms) for name, _ in pairs[self._estimates.free.positions]]

    @property
    def llf(self) -> float:
        """The Gaussian log-likelihood."""
        return self._fit.system.filtered.llf

    @property
    def resid(self) -> pd.DataFrame:
        """One-step prediction errors, not weighted; NaN where a value is missing."""
        errors = self._fit.system.filtered.errors
        missing = self._sample.missing
        return self._fit.dated(
            errors if missing is None else np.where(missing[-len(errors) :], np.nan, errors)
        )

    @property
    def fittedvalues(self) -> pd.DataFrame:
        """One-step predictions of the levels."""
        return self._fit.dated(
            self._sample.endog.values[-self._fit.nobs :] - self._fit.system.filtered.errors
        )

    @property
    def weights(self) -> pd.Series:
        """The weight of each row, with geometric mean 1 over the rows fitted; ones by default."""
        return self._sample.dated_weights(self._estimates.presample)

    @property
    def filled(self) -> pd.DataFrame:
        """The data, with each missing value at its expectation given all the others.

        The model takes its first rows as given, so a value that is missing there is interpolated.
        """
        return self._fit.dated(gaps.filled(self._fit))

    @property
    def filled_se(self) -> pd.DataFrame:
        """Standard errors of `filled`, taking the parameters as known; zero where observed."""
        return self._fit.dated(gaps.standard_errors(self._fit))

    @property
    def outliers(self) -> list[Any]:
        """The dates that have an impulse dummy, in the form that the ``outliers`` option takes."""
        return list(self.outlier_table.index)

    @property
    def breaks(self) -> list[Any]:
        """The first period of each new regime within this sample."""
        rows = [row for row in self._sample.break_rows if 0 <= row < len(self._sample)]
        return list(self._sample.dated_timeline.index[rows])

    @property
    def outlier_table(self) -> pd.DataFrame:
        """The outliers by date, with the ``series`` and ``t`` ratio of any that a search found."""
        return outlier_table(self._sample)

    @property
    def sigma_u(self) -> pd.DataFrame:
        """The covariance of the innovations.

        With weights, the covariance in a row is this matrix divided by the row's weight.
        """
        return self._fit.by_equation(self._estimates.sigma)

    @property
    def bse_sigma_u(self) -> pd.DataFrame:
        """Standard errors of `sigma_u`, for Gaussian innovations."""
        sigma = self._estimates.sigma
        root = self._estimates.root_with_sigma
        if root is not None:
            return self._fit.by_equation(
                np.linalg.norm(root[-sigma.size :], axis=1).reshape(sigma.shape)
            )
        scale = np.sqrt(np.outer(np.diag(sigma), np.diag(sigma)))
        return self._fit.by_equation(
            scale * np.sqrt((1 + (sigma / scale) ** 2) / self._fit.estimation_nobs)
        )

    @property
    def ar_coefs(self) -> Array:
        """The matrices A1, ..., Ap of the equation in levels, shaped (p, K, K)."""
        return self._coefficients.levels().copy()

    @property
    def bse_ar_coefs(self) -> Array:
        """Standard errors of `ar_coefs`; zero where an entry is fixed."""
        return self._fit.errors_of(lambda coefs, _: coefs.levels())

    @property
    def var_rep(self) -> Array:
        """The autoregressive matrices of the reduced form in levels, shaped (p, K, K)."""
        return self._coefficients.reduced(self.ar_coefs)

    def ma_rep(self, maxn: int = 10) -> Array:
        """Return the moving-average matrices: the responses of the levels to unit innovations.

        Parameters
        ----------
        maxn : int, default 10
            The last horizon.

        Returns
        -------
        ndarray
            The matrices at horizons 0 to ``maxn``, shaped (maxn + 1, K, K) as in statsmodels.
        """
        return self._fit.process.responses(integer(maxn, "maxn", 0, MOST_PERIODS))

    @property
    def gamma(self) -> Array:
        """The coefficients of the lagged differences, shaped (p - 1, K, K)."""
        return self._fit.error_correction.lags.copy()

    @property
    def exog_coefs(self) -> pd.DataFrame:
        """The coefficients of the deterministic terms and exog outside the relations."""
        labels = self._sample.outside_labels(self._coefficients.differenced)
        return self._fit.by_equation(self._coefficients.regressors, labels)

    @property
    def ar_eigenvalues(self) -> Array:
        """The inverses of `ar_roots`, largest first: the companion matrix's eigenvalues."""
        return roots.inverse_roots(self._fit.process.ar, self._n_roots)

    @property
    def ma_eigenvalues(self) -> Array:
        """The inverses of `ma_roots`, largest first."""
        return roots.inverse_roots(-self._fit.process.ma, self._n_roots)

    @property
    def ar_roots(self) -> Array:
        """Roots of det(A0 - A1 z - ...). As in statsmodels, stable ones lie outside the circle."""
        return 1 / self.ar_eigenvalues

    @property
    def ma_roots(self) -> Array:
        """Roots of det(A0 + M1 z + ...). Invertible ones lie outside the circle."""
        return 1 / self.ma_eigenvalues

    @property
    def roots_table(self) -> pd.DataFrame:
        """The inverse roots of both polynomials and their moduli."""
        return roots.roots_table(self.ar_eigenvalues, self.ma_eigenvalues)

    @entry_point
    def get_forecast(
        self,
        steps: Date = 1,
        exog: Data | None = None,
        *,
        exog_coint: Data | None = None,
        exog_integrated: Data | None = None,
        given: Data | None = None,
        parameter_error: bool = False,
    ) -> Forecast:
        r"""Forecast the levels, with standard errors and intervals.

        The error covariance :math:`h` steps ahead is :math:`\sum_{i<h} \Psi_i \Sigma \Psi_i'`, with
        :math:`\Psi_i` from `ma_rep` (Luetkepohl 2005, section 6.5). Row weights, ``given`` and
        ``parameter_error`` modify it.

        Parameters
        ----------
        steps : int or date, default 1
            The number of periods to forecast, or the last period.
        exog : DataFrame or array_like, optional
            The regressors in the periods after the sample, matched by date and name. A formula
            model takes the untransformed columns.
        exog_coint : DataFrame or array_like, optional
            The regressors inside the relations, in the periods after the sample. They may also be
            columns of ``exog``.
        exog_integrated : DataFrame or array_like, optional
            The exogenous I(1) series in the periods after the sample. They may also be columns of
            ``exog``.
        given : DataFrame or mapping, optional
            Known or assumed future values of some series, with NaN for unknown ones. The forecasts
            are conditional on them. Rows within the sample are ignored, so you can pass a data set
            whose series end at different dates.
        parameter_error : bool, default False
            Whether to add the error of the estimates to the standard errors, by the delta method.

        Returns
        -------
        Forecast
            The dated forecasts, with their standard errors, intervals and plot.

        Raises
        ------
        ValueError
            If the model has regressors and their future values are not supplied.
        """
        parameter_error = flag(parameter_error, "parameter_error")
        regressors = _named(exog, exog_coint, exog_integrated)
        return prediction.forecast(self._fit, steps, regressors, given, parameter_error)

    @entry_point
    def forecast(
        self,
        steps: Date = 1,
        exog: Data | None = None,
        *,
        exog_coint: Data | None = None,
        exog_integrated: Data | None = None,
        given: Data | None = None,
    ) -> pd.DataFrame:
        """Forecast the levels. For standard errors and intervals, call `get_forecast`.

        Parameters
        ----------
        steps : int or date, default 1
            The number of periods to forecast, or the last period.
        exog : DataFrame or array_like, optional
            The regressors in the periods after the sample, matched by date and name. A formula
            model takes the untransformed columns.
        exog_coint : DataFrame or array_like, optional
            The regressors inside the relations, in the periods after the sample. They may also be
            columns of ``exog``.
        exog_integrated : DataFrame or array_like, optional
            The exogenous I(1) series in the periods after the sample. They may also be columns of
            ``exog``.
        given : DataFrame or mapping, optional
            Known or assumed future values of some series, with NaN for unknown ones. The forecasts
            are conditional on them. Rows within the sample are ignored, so you can pass a data set
            whose series end at different dates.

        Returns
        -------
        DataFrame
            One dated row per step and one column per series.

        Raises
        ------
        ValueError
            If the model has regressors and their future values are not supplied.
        """
        return self.get_forecast(
            steps, exog, exog_coint=exog_coint, exog_integrated=exog_integrated, given=given
        ).predicted_mean

    @entry_point
    def get_prediction(
        self,
        start: Date | None = None,
        end: Date | None = None,
        exog: Data | None = None,
        *,
        exog_coint: Data | None = None,
        exog_integrated: Data | None = None,
        dynamic: bool | Date = False,
    ) -> Forecast:
        """Predict one step ahead within the sample and forecast after it, with standard errors.

        Parameters
        ----------
        start : date or int, optional
            The first period, by default that of `fittedvalues`. An integer is a row number, unless
            the index itself holds integers.
        end : date or int, optional
            The last period, by default the end of the sample. ``"1980"`` includes that whole year.
        exog : DataFrame or array_like, optional
            The regressors in the periods after the sample, matched by date and name. A formula
            model takes the untransformed columns.
        exog_coint : DataFrame or array_like, optional
            The regressors inside the relations, in the periods after the sample. They may also be
            columns of ``exog``.
        exog_integrated : DataFrame or array_like, optional
            The exogenous I(1) series in the periods after the sample. They may also be columns of
            ``exog``.
        dynamic : bool, int or date, default False
            The period from which predictions take the place of the observed series. True means
            ``start``, and an integer counts from ``start``, as in statsmodels.

        Returns
        -------
        Forecast
            The dated predictions, with their standard errors, intervals and plot.

        Raises
        ------
        ValueError
            If ``start`` is among the initial values, or ``end`` is before ``start``.
        """
        return prediction.predict(
            self._fit, start, end, dynamic, _named(exog, exog_coint, exog_integrated)
        )

    @entry_point
    def predict(
        self,
        start: Date | None = None,
        end: Date | None = None,
        exog: Data | None = None,
        *,
        exog_coint: Data | None = None,
        exog_integrated: Data | None = None,
        dynamic: bool | Date = False,
    ) -> pd.DataFrame:
        """Predict the levels one step ahead within the sample, and forecast them after it.

        For standard errors and intervals, call `get_prediction`.

        Parameters
        ----------
        start : date or int, optional
            The first period, by default that of `fittedvalues`. An integer is a row number, unless
            the index itself holds integers.
        end : date or int, optional
            The last period, by default the end of the sample. ``"1980"`` includes that whole year.
        exog : DataFrame or array_like, optional
            The regressors in the periods after the sample, matched by date and name. A formula
            model takes the untransformed columns.
        exog_coint : DataFrame or array_like, optional
            The regressors inside the relations, in the periods after the sample. They may also be
            columns of ``exog``.
        exog_integrated : DataFrame or array_like, optional
            The exogenous I(1) series in the periods after the sample. They may also be columns of
            ``exog``.
        dynamic : bool, int or date, default False
            The period from which predictions take the place of the observed series. True means
            ``start``, and an integer counts from ``start``, as in statsmodels.

        Returns
        -------
        DataFrame
            One dated row per period and one column per series.

        Raises
        ------
        ValueError
            If ``start`` is among the initial values, or ``end`` is before ``start``.
        """
        prediction = self.get_prediction(
            start,
            end,
            exog,
            exog_coint=exog_coint,
            exog_integrated=exog_integrated,
            dynamic=dynamic,
        )
        return prediction.predicted_mean

    @entry_point
    def simulate(
        self,
        nsimulations: int,
        *,
        anchor: Literal["start", "end"] | Date = "start",
        repetitions: int | None = None,
        exog: Data | None = None,
        exog_coint: Data | None = None,
        exog_integrated: Data | None = None,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Simulate the levels from the fitted model, with Gaussian innovations.

        Parameters
        ----------
        nsimulations : int
            The number of periods.
        anchor : {"start", "end"}, date or int, default "start"
            The first period. ``"end"`` continues the sample. Rows that the model takes as initial
            values keep their observed values.
        repetitions : int, optional
            The number of paths, by default one.
        exog : DataFrame or array_like, optional
            The regressors in the periods after the sample, matched by date and name. A formula
            model takes the untransformed columns.
        exog_coint : DataFrame or array_like, optional
            The regressors inside the relations, in the periods after the sample. They may also be
            columns of ``exog``.
        exog_integrated : DataFrame or array_like, optional
            The exogenous I(1) series in the periods after the sample. They may also be columns of
            ``exog``.
        rng : int or Generator, optional
            The seed. The same seed gives the same result, whatever n_jobs is.
        n_jobs : int, optional
            The number of worker processes; -1 uses every core.
        progress : bool, optional
            Whether to show a progress bar. By default one appears in long runs, in a terminal or a
            notebook.

        Returns
        -------
        DataFrame
            One dated row per period and one column per series or, if ``repetitions`` is given, per
            (series, repetition).
        """
        count = (
            1 if repetitions is None else integer(repetitions, "repetitions", 1, MOST_REPLICATIONS)
        )
        replicator = Replicator.from_options(count, rng, n_jobs, progress)
        paths = prediction.simulate(
            self._fit,
            nsimulations,
            anchor,
            _named(exog, exog_coint, exog_integrated),
            replicator,
        )
        return paths.set_axis(self._fit.labels, axis=1) if repetitions is None else paths

    @entry_point
    def append(
        self,
        endog: Data,
        exog: Data | None = None,
        *,
        exog_coint: Data | None = None,
        exog_integrated: Data | None = None,
        refit: bool = False,
        dates: DateColumn | None = None,
        weights: Data | float | None = None,
    ) -> Self:
        """Extend the sample by new rows, keeping the parameters unless ``refit`` is set.

        Parameters
        ----------
        endog : DataFrame or array_like
            The rows that follow the sample. A formula model takes the untransformed columns. The
            regressors may be columns of this frame too.
        exog : DataFrame or array_like, optional
            The regressors in the new rows.
        exog_coint : DataFrame or array_like, optional
            The regressors inside the relations, in the new rows.
        exog_integrated : DataFrame or array_like, optional
            The exogenous I(1) series in the new rows.
        refit : bool, default False
            Whether to estimate the same specification again, instead of keeping the parameters.
        dates : name or array_like, optional
            The column of dates, or one date per row. By default the dates are found as they were
            for the sample.
        weights : Series or array_like, optional
            The weights of the new rows, for a model fitted with your own weights, on the same
            scale. A row without one gets it from the volatility of the rows before it, as do all
            new rows of a model with ``weights="auto"``.

        Returns
        -------
        results
            New results of this class, for the longer sample.

        Raises
        ------
        ValueError
            If the rows do not directly follow the sample, or the last one is incomplete.
        """
        arguments = {
            "endog": endog,
            **_named(exog, exog_coint, exog_integrated),
            "weights": weights,
        }
        sample = extended_sample(self._sample, arguments, dates, self._presample)
        return self._on(sample, flag(refit, "refit"))

    @entry_point
    def apply(
        self,
        endog: Data,
        exog: Data | None = None,
        *,
        exog_coint: Data | None = None,
        exog_integrated: Data | None = None,
        refit: bool = False,
        dates: DateColumn | None = None,
        weights: Data | float | None = None,
    ) -> Self:
        """Apply the model to another sample, keeping the parameters unless ``refit`` is set.

        No observation of the old sample is used, so a formula sees the new rows alone. The trend
        and the seasons continue by date.

        Parameters
        ----------
        endog : DataFrame or array_like
            The series in the other sample. A formula model takes the untransformed columns. The
            regressors may be columns of this frame too.
        exog : DataFrame or array_like, optional
            The regressors in the new rows.
        exog_coint : DataFrame or array_like, optional
            The regressors inside the relations, in the new rows.
        exog_integrated : DataFrame or array_like, optional
            The exogenous I(1) series in the new rows.
        refit : bool, default False
            Whether to estimate the same specification again, instead of keeping the parameters.
        dates : name or array_like, optional
            The column of dates, or one date per row. By default the dates are found as they were
            for the sample.
        weights : Series or array_like, optional
            The weights of the new rows, as in `append`. By default, periods that the model has
            already seen keep their weights.

        Returns
        -------
        results
            New results of this class, for the other sample.

        Raises
        ------
        ValueError
            If the model has a trend, seasons or dummies, and the new index cannot be related to
            that of the sample.
        """
        arguments = {
            "endog": endog,
            **_named(exog, exog_coint, exog_integrated),
            "weights": weights,
        }
        refit = flag(refit, "refit")
        sample = other_sample(self._sample, arguments, dates, self._presample, refit)
        return self._on(sample, refit)

    @property
    def _presample(self) -> int:
        """The rows that only start the model; none if the results have no system's estimates."""
        return 0 if self._estimates is None else self._estimates.presample

    def _on(self, sample: Sample, refit: bool) -> Self:
        require_defined(sample)
        if refit:
            weights = for_a_refit(sample.weights, sample.index)
            sample = replace(sample, home=None, format_1=False, weights=weights)
            results = self._refitted(with_inputs(self.model, sample, self._spec))
        else:
            sample, estimates, notes = updating.carried_over(self._fit, self._notes, sample)
            model = with_inputs(self.model, sample, self._spec)
            results = type(self)(model, estimates, notes, self._carried_details())
        results.use_t = self.use_t
        return results

    @entry_point
    def irf(self, periods: int = 10, *, order: Names | None = None) -> ImpulseResponses:
        """Compute the impulse responses of the levels.

        Parameters
        ----------
        periods : int, default 10
            The last horizon.
        order : list of names, optional
            The Cholesky order of the orthogonal shocks, by default that of the columns. The results
            stay in the data's column order.

        Returns
        -------
        ImpulseResponses
            The responses at horizons 0 to ``periods``, with their bands and plots.
        """
        periods = integer(periods, "periods", 0, MOST_PERIODS)
        return ImpulseResponses(
            self, periods, permutation(order, self._sample.endog.names, "order")
        )

    @entry_point
    def fevd(self, periods: int = 10, *, order: Names | None = None) -> VarianceDecomposition:
        r"""Decompose the forecast-error variance of each series into orthogonal shocks.

        With the orthogonalised responses :math:`\Theta_s`, the share of shock :math:`j` in series
        :math:`i` at horizon :math:`h` is

        .. math:: \sum_{s<h} \Theta_s[i, j]^2 \Big/ \sum_{s<h} \sum_k \Theta_s[i, k]^2.

        Parameters
        ----------
        periods : int, default 10
            The last horizon.
        order : list of names, optional
            The Cholesky order of the orthogonal shocks, by default that of the columns. The results
            stay in the data's column order.

        Returns
        -------
        VarianceDecomposition
            The shares for the forecasts 1 to ``periods`` steps ahead.

        References
        ----------
        Luetkepohl, H. (2005). New Introduction to Multiple Time Series Analysis, section 2.3.3.
        """
        responses = self.irf(integer(periods, "periods", 1, MOST_PERIODS) - 1, order=order)
        order = permutation(order, self._sample.endog.names, "order")
        return VarianceDecomposition(
            variance_shares(responses.orth_irfs), self._sample.endog.labels, order
        )

    @entry_point
    def test_whiteness(
        self,
        nlags: int | None = None,
        signif: float = 0.05,
        adjusted: bool = False,
        *,
        level: float | None = None,
    ) -> HypothesisTest:
        r"""Test for residual autocorrelation with the portmanteau test.

        .. math:: Q = T \sum_{j=1}^h \operatorname{tr}(C_j' C_0^{-1} C_j C_0^{-1})

        Here :math:`C_j` is the residual autocovariance at lag :math:`j`. The degrees of freedom are
        :math:`K^2 h` less the number of free coefficients in A0, alpha, the lags and the MA terms.
        After `apply` to a sample that is mostly new, nothing is subtracted, and the test treats the
        parameters as known.

        Parameters
        ----------
        nlags : int, optional
            The number of lags, :math:`h`. By default 10, more for a model with many lags, and fewer
            in a very short sample.
        signif : float, default 0.05
            The significance level, at which the test's ``conclusion`` is drawn.
        adjusted : bool, default False
            Whether to weight lag :math:`j` by :math:`T / (T - j)`, Hosking's small-sample
            correction. The summary does so, and with missing values the test is always adjusted.
        level : float, optional
            Another name for ``signif``.

        Returns
        -------
        HypothesisTest
            The statistic, its degrees of freedom and its p-value.

        Raises
        ------
        ValueError
            If ``nlags`` leaves no degrees of freedom.

        References
        ----------
        Luetkepohl, H. (2005). New Introduction to Multiple Time Series Analysis, chapters 8 and 13.
        """
        return residuals.whiteness(self._fit, self._n_dynamic, nlags, signif, adjusted)

    @entry_point
    def test_normality(self, signif: float = 0.05, *, level: float | None = None) -> HypothesisTest:
        r"""Test that the residuals are normal with the multivariate Jarque-Bera test.

        .. math:: JB = T \sum_{k=1}^K \big(s_k^2 / 6 + (\kappa_k - 3)^2 / 24\big) \sim \chi^2(2K)

        Here :math:`s_k` and :math:`\kappa_k` are the skewness and kurtosis of the residuals after
        Cholesky standardisation, as in statsmodels' VAR.

        Parameters
        ----------
        signif : float, default 0.05
            The significance level, at which the test's ``conclusion`` is drawn.
        level : float, optional
            Another name for ``signif``.

        Returns
        -------
        HypothesisTest
            The statistic, its degrees of freedom and its p-value.

        References
        ----------
        Luetkepohl, H. (2005). New Introduction to Multiple Time Series Analysis, section 4.5.
        """
        return residuals.normality(self._fit, signif)

    @entry_point
    def test_heteroskedasticity(
        self, nlags: int | None = None, signif: float = 0.05, *, level: float | None = None
    ) -> HypothesisTest:
        r"""Test for ARCH effects in the residuals with the multivariate LM test.

        The :math:`m = K(K + 1)/2` squares and cross-products of the residuals are regressed on a
        constant and :math:`h` of their own lags. With :math:`\Omega` and :math:`\Omega_0` the
        residual covariances with and without the lags,

        .. math:: LM = T \big(m - \operatorname{tr}(\Omega \Omega_0^{-1})\big) \sim \chi^2(h m^2).

        Parameters
        ----------
        nlags : int, optional
            The number of lags, :math:`h`. By default 4, or fewer with a short sample or many
            series.
        signif : float, default 0.05
            The significance level, at which the test's ``conclusion`` is drawn.
        level : float, optional
            Another name for ``signif``.

        Returns
        -------
        HypothesisTest
            The statistic, its degrees of freedom and its p-value.

        Raises
        ------
        ValueError
            If the sample is too short for that regression, or it has over 500 regressors.

        References
        ----------
        Luetkepohl, H. (2005). New Introduction to Multiple Time Series Analysis, chapter 16.
        """
        return residuals.heteroskedasticity(self._fit, nlags, signif)

    @property
    def diagnostics(self) -> pd.DataFrame:
        """The residual tests at their default lags, except any that need a longer sample.

        The rows are those of ``test_whiteness(adjusted=True)``, `test_normality` and
        `test_heteroskedasticity`.
        """
        return residuals.tabulated(self._residual_tests())

    def _residual_tests(self) -> list[HypothesisTest]:
        return residuals.default_tests(self._fit, self._n_dynamic)

    @entry_point
    def plot_diagnostics(self, nlags: int = 12, *, fig: Figure | None = None) -> Figure:
        """Plot each equation's residuals, their autocorrelations and a normal Q-Q plot.

        Parameters
        ----------
        nlags : int, default 12
            The number of autocorrelations to show.
        fig : Figure, optional
            An empty figure to draw in. By default a new one is made.

        Returns
        -------
        Figure
            The matplotlib figure that holds the plot.
        """
        nlags = min(integer(nlags, "nlags", 1), self.nobs - 1)
        return plots.residual_plots(self._fit.dated(residuals.for_tests(self._fit)), nlags, fig)

    @entry_point
    def plot_volatility(self, *, ax: Axes | None = None) -> Figure:
        """Plot the standard deviation that each row's weight implies, and the residuals' size.

        Parameters
        ----------
        ax : Axes, optional
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        Figure
            The matplotlib figure that holds the plot.
        """
        squares, counts = self._fit.system.squared_errors
        sizes = np.sqrt(squares / np.where(counts > 0, counts, np.nan))
        return plots.volatility_plot(self.weights.iloc[-len(sizes) :], sizes, ax)

    @entry_point
    def plot_filled(
        self, *, series: Names | None = None, alpha: float = 0.05, fig: Figure | None = None
    ) -> Figure:
        """Plot the series with their missing values filled in, each with its interval.

        Parameters
        ----------
        series : name or list of names, optional
            The series to plot, by default those with missing values.
        alpha : float, default 0.05
            The intervals have coverage ``1 - alpha``.
        fig : Figure, optional
            An empty figure to draw in. By default a new one is made.

        Returns
        -------
        Figure
            The matplotlib figure that holds the plot.

        Raises
        ------
        ValueError
            If no value is missing.
        """
        return gaps.plot(self.filled, self.filled_se, series, alpha, fig)

    @entry_point
    def plot_roots(self, *, ax: Axes | None = None) -> Figure:
        """Plot the inverse AR and MA roots with the unit circle.

        Parameters
        ----------
        ax : Axes, optional
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        Figure
            The matplotlib figure that holds the plot.
        """
        return plots.root_plot(self.ar_eigenvalues, self.ma_eigenvalues, ax)


def _named(
    exog: Data | None, exog_coint: Data | None, exog_integrated: Data | None
) -> dict[str, Any]:
    return {"exog": exog, "exog_coint": exog_coint, "exog_integrated": exog_integrated}
