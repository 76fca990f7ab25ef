"""The labelled estimates of a fitted VARMA or VECM."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.analysis import design
from sm_echelon.analysis.shocks.irf import MOST_PERIODS
from sm_echelon.base.results import ParameterResults
from sm_echelon.core.deterministic import term_of
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.options import integer
from sm_echelon.data.dataset import Dataset, label_index
from sm_echelon.dynamics.coefficients import Coefficients, SystemEstimates
from sm_echelon.dynamics.process import LinearProcess
from sm_echelon.dynamics.responses import delta_method
from sm_echelon.dynamics.system import System
from sm_echelon.relations.directions import relation_names
from sm_echelon.relations.options import is_identified


def build_system(data: Dataset, terms: Any, estimates: SystemEstimates) -> System:
    """Join estimates to a sample."""
    coefficients = estimates.coefficients
    process, coefs = coefficients.process(estimates.sigma), coefficients.forcing_coefs()
    x = np.hstack(design.regressors(data, terms, coefficients.differenced))
    mean = None
    if estimates.stationary_start:
        backshift = design.regressor_backshift(data, terms, coefficients.differenced)
        mean = (process.state_mean_map(coefs, backshift) @ backshift @ x[0]).reshape(
            -1, process.size
        )
    return System(process, data.endog.values, x @ coefs.T, estimates.presample, mean)


class SystemResults(ParameterResults):
    """Estimates as labelled objects. ``details`` holds what only one of the models has."""

    _estimates: SystemEstimates

    def __init__(
        self, model: Any, estimates: SystemEstimates, notes: tuple[Note, ...], details: Any
    ) -> None:
        super().__init__(model, estimates, notes)
        self._details = details
        self._data: Dataset = model._data
        self._terms = model._spec.terms
        self._coefficients = estimates.coefficients
        names = design.parameter_names(self._data, self._terms, self._coefficients)
        values = estimates.free.values(self._coefficients)
        self._set_parameters(list(names[estimates.free.positions]), values, estimates.cov)
        self.neqs = self._data.endog.width
        self.nobs = len(self._data) - estimates.presample
        self.df_model = len(values)
        self.df_resid = self.nobs * self.neqs - self.df_model
        self.converged = estimates.converged

    def _state(self) -> dict[str, Any]:
        return {**super()._state(), "details": self._details}

    @cached_property
    def _system(self) -> System:
        return build_system(self._data, self._terms, self._estimates)

    @cached_property
    def _process(self) -> LinearProcess:
        return self._coefficients.process(self._estimates.sigma)

    @cached_property
    def _errors(self) -> Coefficients:
        return self._estimates.free.standard_errors(self._coefficients, self._estimates.cov)

    @property
    def _n_estimated(self) -> int:
        return self.df_model + self.neqs * (self.neqs + 1) // 2

    @property
    def _estimation_nobs(self) -> int:
        return self._estimates.estimation_nobs or self.nobs

    @property
    def _labels(self) -> pd.Index:
        return label_index(self._data.endog.labels)

    def _by_equation(self, values: Array, columns: Any = None) -> pd.DataFrame:
        columns = self._labels if columns is None else label_index(columns)
        return pd.DataFrame(values.copy(), self._labels, columns)

    def _dated(self, values: Array, columns: Any = None) -> pd.DataFrame:
        columns = self._labels if columns is None else columns
        return pd.DataFrame(
            values.copy(), self._data.index[len(self._data) - len(values) :], columns
        )

    @property
    def llf(self) -> float:
        """The Gaussian log-likelihood."""
        return self._system.filtered.llf

    @property
    def resid(self) -> pd.DataFrame:
        """One-step prediction errors."""
        return self._dated(self._system.filtered.errors)

    @property
    def fittedvalues(self) -> pd.DataFrame:
        """One-step predictions of the levels."""
        return self._dated(self._data.endog.values[-self.nobs :] - self._system.filtered.errors)

    @property
    def sigma_u(self) -> pd.DataFrame:
        """The covariance of the innovations."""
        return self._by_equation(self._estimates.sigma)

    @property
    def bse_sigma_u(self) -> pd.DataFrame:
        """Standard errors of `sigma_u`, for Gaussian innovations."""
        sigma = self._estimates.sigma
        scale = np.sqrt(np.outer(np.diag(sigma), np.diag(sigma)))
        return self._by_equation(
            scale * np.sqrt((1 + (sigma / scale) ** 2) / self._estimation_nobs)
        )

    @property
    def ar_coefs(self) -> Array:
        """The matrices A1, ..., Ap of the equation in levels, shaped (p, K, K)."""
        return self._coefficients.levels().copy()

    @property
    def bse_ar_coefs(self) -> Array:
        """Standard errors of `ar_coefs`; zero where an entry is fixed."""
        return delta_method(lambda coefs, _: coefs.levels(), self._estimates, self._estimation_nobs)

    @property
    def gamma(self) -> Array:
        """The coefficients of the lagged differences, shaped (p - 1, K, K)."""
        return self._error_correction.lags.copy()

    @property
    def exog_coefs(self) -> pd.DataFrame:
        """The coefficients of the deterministic terms and exog outside the relations."""
        terms = design.outside_terms(self._terms, self._coefficients.differenced)
        return self._by_equation(
            self._coefficients.regressors, [*terms, *self._data["exog"].labels]
        )

    @property
    def _error_correction(self) -> Coefficients:
        return self._coefficients

    @property
    def _error_correction_errors(self) -> Coefficients:
        return self._errors

    @property
    def coint_rank(self) -> int:
        """The number of cointegrating relations."""
        return self._error_correction.beta.shape[1]

    def _as_beta(self, values: Array) -> pd.DataFrame:
        rows = label_index(design.beta_labels(self._data, self._terms))
        return pd.DataFrame(values.copy(), rows, relation_names(self.coint_rank))

    @property
    def beta(self) -> pd.DataFrame:
        """The cointegrating vectors, by column."""
        return self._as_beta(self._error_correction.beta)

    @property
    def bse_beta(self) -> pd.DataFrame:
        """Standard errors of `beta`; zero where an entry is fixed."""
        return self._as_beta(self._error_correction_errors.beta)

    @property
    def alpha(self) -> pd.DataFrame:
        """How each equation adjusts to each relation."""
        return self._by_equation(self._error_correction.alpha, relation_names(self.coint_rank))

    @property
    def bse_alpha(self) -> pd.DataFrame:
        """Standard errors of `alpha`; zero where an entry is fixed."""
        return self._by_equation(
            self._error_correction_errors.alpha, relation_names(self.coint_rank)
        )

    @property
    def bse_gamma(self) -> Array:
        """Standard errors of `gamma`; zero where an entry is fixed."""
        return self._error_correction_errors.lags.copy()

    def _pvalues_of(self, values: pd.DataFrame, errors: pd.DataFrame) -> pd.DataFrame:
        ratios = (values / errors.where(errors > 0)).abs()
        return pd.DataFrame(2 * self._null_distribution().sf(ratios), values.index, values.columns)

    @property
    def pvalues_alpha(self) -> pd.DataFrame:
        """Two-sided p-values of `alpha`; NaN where an entry is fixed."""
        return self._pvalues_of(self.alpha, self.bse_alpha)

    @property
    def pvalues_beta(self) -> pd.DataFrame:
        """Two-sided p-values of `beta`; NaN where an entry is fixed."""
        return self._pvalues_of(self.beta, self.bse_beta)

    @property
    def var_rep(self) -> Array:
        """The autoregressive matrices of the reduced form in levels, shaped (p, K, K)."""
        return self._coefficients.reduced(self.ar_coefs)

    def ma_rep(self, maxn: int = 10) -> Array:
        """The responses to unit innovations at horizons 0 to ``maxn``, as in statsmodels."""
        return self._process.responses(integer(maxn, "maxn", 0, MOST_PERIODS))

    def _terms_of_params(self) -> list[str]:
        pairs = design.coefficient_names(self._data, self._terms, self._coefficients).flat()
        return [term_of(name, self._terms) for name, _ in pairs[self._estimates.free.positions]]

    @property
    def relations(self) -> list[list[Any]]:
        """The restrictions on beta, in the form that the ``relations`` option takes."""
        names = [str(label) for label in self.beta.index]
        return [[d.written(names) for d in relation] for relation in self.model._spec.relations]

    @property
    def identified(self) -> bool:
        """Whether `relations` fix every vector up to scale; True if there are none."""
        return is_identified(self.model._spec.relations, self.coint_rank, len(self.beta))

    @property
    def equilibrium_error(self) -> pd.DataFrame:
        """The value of each relation in each row of the data."""
        data, terms = self._data, self._terms
        columns = [
            data.endog.values,
            data["exog_coint"].values,
            terms.columns(terms.restricted, data),
        ]
        return self._dated(np.hstack(columns) @ self._error_correction.beta, self.beta.columns)
