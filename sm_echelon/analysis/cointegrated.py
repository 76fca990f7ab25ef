"""What the results of the VECM and the echelon VARMA add to a system: relations and trends."""

import contextlib
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.analysis import sections
from sm_echelon.analysis.checks import plots, roots
from sm_echelon.analysis.results import SystemResults
from sm_echelon.core.linalg import Array
from sm_echelon.core.options import entry_point
from sm_echelon.relations.directions import equations, relation_names
from sm_echelon.relations.long_run import LongRun
from sm_echelon.relations.options import is_identified
from sm_echelon.report.doubts import warn_about
from sm_echelon.report.summary import Summary


class CointegratedResults(SystemResults):
    """A fitted system with a cointegrating rank."""

    @property
    def coint_rank(self) -> int:
        """The number of cointegrating relations."""
        return self._fit.error_correction.beta.shape[1]

    @property
    def beta(self) -> pd.DataFrame:
        """The cointegrating vectors, by column."""
        return self._fit.as_beta(self._fit.error_correction.beta)

    @property
    def bse_beta(self) -> pd.DataFrame:
        """Standard errors of `beta`; zero where an entry is fixed."""
        return self._fit.as_beta(self._fit.error_correction_errors.beta)

    @property
    def alpha(self) -> pd.DataFrame:
        """How each equation adjusts to each relation."""
        return self._fit.by_equation(
            self._fit.error_correction.alpha, relation_names(self.coint_rank)
        )

    @property
    def bse_alpha(self) -> pd.DataFrame:
        """Standard errors of `alpha`; zero where an entry is fixed."""
        return self._fit.by_equation(
            self._fit.error_correction_errors.alpha, relation_names(self.coint_rank)
        )

    @property
    def bse_gamma(self) -> Array:
        """Standard errors of `gamma`; zero where an entry is fixed."""
        return self._fit.error_correction_errors.lags.copy()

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
    def relations(self) -> list[list[Any]]:
        """The restrictions on beta, in the form that the ``relations`` option takes."""
        names = [str(label) for label in self.beta.index]
        return [[d.written(names) for d in relation] for relation in self._spec.relations]

    @property
    def identified(self) -> bool:
        """Whether `relations` fix every vector up to scale; True if there are none."""
        return is_identified(self._spec.relations, self.coint_rank, len(self.beta))

    @property
    def equilibrium_error(self) -> pd.DataFrame:
        """The value of each relation in each row of the data."""
        data, terms = self._data, self._terms
        columns = [
            data.endog.values,
            data["exog_coint"].values,
            terms.columns(terms.restricted, data),
        ]
        return self._fit.dated(
            np.hstack(columns) @ self._fit.error_correction.beta, self.beta.columns
        )

    @property
    def long_run_impact(self) -> pd.DataFrame:
        """The lasting effect of each innovation (column) on each level (row)."""
        warn_about(roots.long_run_doubts(self._fit))
        return self._fit.by_equation(self._coefficients.long_run_impact())

    @property
    def common_trends(self) -> pd.DataFrame:
        """The K - r stochastic trends, each the cumulated lasting shocks of one series."""
        warn_about(roots.long_run_doubts(self._fit))
        return roots.common_trends(self._fit)

    @property
    def trend_loadings(self) -> pd.DataFrame:
        """The weight of each of the `common_trends` in each series."""
        return roots.trend_loadings(self._fit)

    @entry_point
    def plot_relations(self, *, fig: Any = None) -> Any:
        """A Figure of each cointegrating relation over time, titled with its equation."""
        return plots.relation_plots(self.equilibrium_error, equations(self.beta), fig)

    def _long_run(self) -> LongRun:
        """What `compare` shows."""
        estimates, tests = self._estimates, {}
        lr_test = getattr(self, "lr_test", None)
        if lr_test is not None and lr_test.df:
            tests["LR test, p-value"] = lr_test.pvalue
        with contextlib.suppress(ValueError):  # too few rows
            tests["Portmanteau, p-value"] = self.test_whiteness(adjusted=True).pvalue
        entries, cov = self._coefficients.positions().beta.ravel(), None
        if self._coefficients.differenced:
            cov = estimates.free.covariance_of(entries, estimates.cov)
        return LongRun(
            beta=self.beta,
            nobs=self.nobs,
            cov=cov,
            errors=self.bse_beta,
            pvalues=self.pvalues_beta,
            df=self.df_resid if self.use_t else np.inf,
            tests=tests,
        )

    def _full_summary(self, title: str, facts: dict[str, str], alpha: float) -> Summary:
        coefficients = self._coefficient_table(alpha)
        estimates = [
            *sections.relations(self._fit, coefficients),
            *sections.by_equation(self._fit, coefficients),
        ]
        return self._summary(title, facts | self._criteria_facts(), estimates)
