"""The results of any fitted linear system. The methods call the topic modules beside this one."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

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
from sm_echelon.base.model import with_inputs
from sm_echelon.base.results import ParameterResults
from sm_echelon.core.deterministic import term_of
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.options import entry_point, flag, integer, permutation
from sm_echelon.core.replication import MOST_REPLICATIONS, Replicator
from sm_echelon.data.degeneracy import require_defined
from sm_echelon.data.events import outlier_table
from sm_echelon.data.other_sample import extended_sample, other_sample
from sm_echelon.data.sample import Sample
from sm_echelon.data.weights import for_a_refit
from sm_echelon.dynamics.coefficients import SystemEstimates
from sm_echelon.dynamics.responses import variance_shares
from sm_echelon.report.summary import Summary
from sm_echelon.report.tables import Section, table, table_by_name


class SystemResults(ParameterResults):
    """Estimates as labelled objects. ``details`` holds what only one of the models has."""

    _estimates: SystemEstimates

    def __init__(
        self, model: Any, estimates: SystemEstimates, notes: tuple[Note, ...], details: Any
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
        """The details, with whatever else `append` and `apply` must keep of this sample."""
        return self._details

    @property
    def _n_estimated(self) -> int:
        return self.df_model + self.neqs * (self.neqs + 1) // 2

    @property
    def _n_roots(self) -> int:
        """The most roots that either polynomial can have."""
        return self.neqs * self._fit.process.order

    @property
    def _n_dynamic(self) -> int:
        """The parameters that absorb residual autocorrelation: not beta, nor any regressor's."""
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
        errors, missing = self._fit.system.filtered.errors, self._sample.missing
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
        """Standard errors of `filled`, at the estimated parameters; zero for an observed value."""
        return self._fit.dated(gaps.standard_errors(self._fit))

    @property
    def outliers(self) -> list[Any]:
        """The dates that have an impulse dummy as outliers, as the option takes them."""
        return list(self.outlier_table.index)

    @property
    def outlier_table(self) -> pd.DataFrame:
        """`outliers` with, if a search found them, the ``series`` and its ``t`` ratio."""
        return outlier_table(self._sample)

    @property
    def sigma_u(self) -> pd.DataFrame:
        """The covariance of the innovations. With weights, a row's own is this over its weight."""
        return self._fit.by_equation(self._estimates.sigma)

    @property
    def bse_sigma_u(self) -> pd.DataFrame:
        """Standard errors of `sigma_u`, for Gaussian innovations."""
        sigma, root = self._estimates.sigma, self._estimates.root_with_sigma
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
        """The responses to unit innovations at horizons 0 to ``maxn``, as in statsmodels."""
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
        steps: Any = 1,
        exog: Any = None,
        *,
        exog_coint: Any = None,
        exog_integrated: Any = None,
        given: Any = None,
        parameter_error: bool = False,
    ) -> Forecast:
        """Forecasts of the levels, with standard errors and intervals.

        Parameters
        ----------
        steps : int or date
            How many periods, or the last one.
        exog : DataFrame or array, optional
            Future regressors, matched by date and name. A formula model takes raw columns.
        exog_coint, exog_integrated : DataFrame or array, optional
            Future regressors of the relations; they may also be columns of ``exog``.
        given : DataFrame or mapping, optional
            Known or assumed future values of some series, with NaN for unknown. The forecasts and
            their errors are conditional on them. Rows of the sample are passed over, so a frame
            with a ragged edge will do.
        parameter_error : bool
            Add the error of the estimates to the standard errors, by the delta method.

        Returns
        -------
        Forecast
        """
        parameter_error = flag(parameter_error, "parameter_error")
        regressors = _named(exog, exog_coint, exog_integrated)
        return prediction.forecast(self._fit, steps, regressors, given, parameter_error)

    @entry_point
    def forecast(
        self,
        steps: Any = 1,
        exog: Any = None,
        *,
        exog_coint: Any = None,
        exog_integrated: Any = None,
        given: Any = None,
    ) -> pd.DataFrame:
        """Dated forecasts of the levels; the arguments are those of `get_forecast`."""
        return self.get_forecast(
            steps, exog, exog_coint=exog_coint, exog_integrated=exog_integrated, given=given
        ).predicted_mean

    @entry_point
    def get_prediction(
        self,
        start: Any = None,
        end: Any = None,
        exog: Any = None,
        *,
        exog_coint: Any = None,
        exog_integrated: Any = None,
        dynamic: Any = False,
    ) -> Forecast:
        """One-step predictions within the sample and forecasts after it, with standard errors.

        Parameters
        ----------
        start, end : date or int, optional
            The first and last period, by default those of `fittedvalues`. ``"1980"`` covers that
            whole year. An integer is a row number, unless the index itself holds integers.
        exog, exog_coint, exog_integrated : optional
            As in `get_forecast`, for the periods after the sample.
        dynamic : bool, int or date
            From there on, predictions take the place of the observed series. True means
            ``start``, and an integer counts from ``start``, as in statsmodels.

        Returns
        -------
        Forecast
        """
        return prediction.predict(
            self._fit, start, end, dynamic, _named(exog, exog_coint, exog_integrated)
        )

    @entry_point
    def predict(
        self,
        start: Any = None,
        end: Any = None,
        exog: Any = None,
        *,
        exog_coint: Any = None,
        exog_integrated: Any = None,
        dynamic: Any = False,
    ) -> pd.DataFrame:
        """Dated predictions of the levels; the arguments are those of `get_prediction`."""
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
        anchor: Any = "start",
        repetitions: int | None = None,
        exog: Any = None,
        exog_coint: Any = None,
        exog_integrated: Any = None,
        rng: Any = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Simulate the levels from the fitted model, with Gaussian innovations.

        Parameters
        ----------
        nsimulations : int
            The number of periods.
        anchor : "start", "end", date or int
            The first period. ``"end"`` continues the sample. Rows that the model takes as
            initial values are the observed ones.
        repetitions : int, optional
            The number of paths; the columns are then (series, repetition).
        exog, exog_coint, exog_integrated : optional
            As in `get_forecast`, for the periods after the sample.
        rng : int or Generator, optional
        n_jobs, progress : optional

        Returns
        -------
        DataFrame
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
        endog: Any,
        exog: Any = None,
        *,
        exog_coint: Any = None,
        exog_integrated: Any = None,
        refit: bool = False,
        dates: Any = None,
        weights: Any = None,
    ) -> Self:
        """Results for the sample extended by new rows, with the same parameters.

        Parameters
        ----------
        endog : DataFrame or array
            The rows that follow the sample. A formula model takes raw columns, and regressors
            may be columns of this frame.
        exog, exog_coint, exog_integrated : optional
        refit : bool
            Estimate the same specification again instead.
        dates : name or labels, optional
            As in the constructor. By default the new rows are dated as the sample was.
        weights : Series or array, optional
            For a model with your own weights, those of the new rows, on the same scale. A row
            without one gets it from the volatility of the rows before it, as do all new rows of a
            model with ``weights="auto"``.
        """
        arguments = {
            "endog": endog,
            **_named(exog, exog_coint, exog_integrated),
            "weights": weights,
        }
        return self._on(extended_sample(self._sample, arguments, dates), flag(refit, "refit"))

    @entry_point
    def apply(
        self,
        endog: Any,
        exog: Any = None,
        *,
        exog_coint: Any = None,
        exog_integrated: Any = None,
        refit: bool = False,
        dates: Any = None,
        weights: Any = None,
    ) -> Self:
        """Results for another sample, with the same parameters; the arguments are as in `append`.

        Nothing of the old sample is used: a formula sees the new rows alone. The trend and the
        seasons continue by date.
        """
        arguments = {
            "endog": endog,
            **_named(exog, exog_coint, exog_integrated),
            "weights": weights,
        }
        refit = flag(refit, "refit")
        return self._on(other_sample(self._sample, arguments, dates, refit), refit)

    def _on(self, sample: Sample, refit: bool) -> Self:
        require_defined(sample)
        if refit:
            weights = for_a_refit(sample.weights, sample.index)
            sample = replace(sample, home=None, format_1=False, weights=weights)
            return self._refitted(with_inputs(self.model, sample, self._spec))
        sample, estimates, notes = updating.carried_over(self._fit, self._notes, sample)
        model = with_inputs(self.model, sample, self._spec)
        results = type(self)(model, estimates, notes, self._carried_details())
        results.use_t = self.use_t
        return results

    @entry_point
    def irf(self, periods: int = 10, *, order: Any = None) -> ImpulseResponses:
        """Impulse responses up to horizon ``periods``.

        Parameters
        ----------
        periods : int
        order : list of names, optional
            The Cholesky order of orthogonal shocks. Results stay in the data's column order.

        Returns
        -------
        ImpulseResponses
        """
        periods = integer(periods, "periods", 0, MOST_PERIODS)
        return ImpulseResponses(
            self, periods, permutation(order, self._sample.endog.names, "order")
        )

    @entry_point
    def fevd(self, periods: int = 10, *, order: Any = None) -> VarianceDecomposition:
        """Variance decompositions of the forecasts 1 to ``periods`` steps ahead; see `irf`."""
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
        """Portmanteau test for residual autocorrelation.

        The degrees of freedom are ``K**2 * nlags`` less the free coefficients in A0, alpha, the
        lags and the MA terms (Luetkepohl 2005, chapters 8 and 13). After `apply` to rows whose
        labels are mostly new, nothing is subtracted, and the test ignores the parameters' error.

        Parameters
        ----------
        nlags : int, optional
            By default 10, or more for a long model.
        signif, level : float
        adjusted : bool
            Use Hosking's small-sample weights, as the summary does.

        Returns
        -------
        HypothesisTest
        """
        return residuals.whiteness(self._fit, self._n_dynamic, nlags, signif, adjusted)

    @entry_point
    def test_normality(self, signif: float = 0.05, *, level: float | None = None) -> HypothesisTest:
        """Jarque-Bera test on Cholesky-standardised residuals, as in statsmodels' VAR."""
        return residuals.normality(self._fit, signif)

    @entry_point
    def test_heteroskedasticity(
        self, nlags: int | None = None, signif: float = 0.05, *, level: float | None = None
    ) -> HypothesisTest:
        """Multivariate LM test for ARCH effects (Luetkepohl 2005, chapter 16).

        Parameters
        ----------
        nlags : int, optional
            By default 4, or fewer in a short sample.
        signif, level : float

        Returns
        -------
        HypothesisTest
        """
        return residuals.heteroskedasticity(self._fit, nlags, signif)

    @property
    def diagnostics(self) -> pd.DataFrame:
        """The residual tests with their default lags, less any that the sample is too short for."""
        return residuals.diagnostics(self._fit, self._n_dynamic)

    @entry_point
    def plot_diagnostics(self, nlags: int = 12, *, fig: Any = None) -> Any:
        """A Figure of each equation's residuals, their autocorrelations and their normality."""
        nlags = min(integer(nlags, "nlags", 1), self.nobs - 1)
        return plots.residual_plots(self._fit.dated(residuals.for_tests(self._fit)), nlags, fig)

    @entry_point
    def plot_volatility(self, *, ax: Any = None) -> Any:
        """Plot the standard deviation that the weights give each row, beside its errors."""
        squares, counts = self._fit.system.squared_errors
        sizes = np.sqrt(squares / np.where(counts > 0, counts, np.nan))
        return plots.volatility_plot(self.weights.iloc[-len(sizes) :], sizes, ax)

    @entry_point
    def plot_filled(self, *, series: Any = None, alpha: float = 0.05, fig: Any = None) -> Any:
        """Plot the series with their missing values filled in, each with its interval."""
        return gaps.plot(self.filled, self.filled_se, series, alpha, fig)

    @entry_point
    def plot_roots(self, *, ax: Any = None) -> Any:
        """A Figure of the inverse AR and MA roots and the unit circle."""
        return plots.root_plot(self.ar_eigenvalues, self.ma_eigenvalues, ax)

    def _summary(
        self,
        title: str,
        facts: dict[str, str],
        estimates: list[Section],
        remarks: Sequence[str] = (),
        brief: bool = False,
    ) -> Summary:
        sample, tables = (
            self._sample.facts(self._estimates.presample),
            [*estimates],
        )
        if not brief:
            tables.append(table_by_name("Innovation covariance", self.sigma_u))
            tables.append(table("Inverse roots", self.roots_table))
        tables.append(table("Residual tests", self.diagnostics))
        return Summary(title, sample | facts, tables, [*self.notes, *remarks])


def _named(exog: Any, exog_coint: Any, exog_integrated: Any) -> dict[str, Any]:
    return {"exog": exog, "exog_coint": exog_coint, "exog_integrated": exog_integrated}
