"""Checks on a fitted VARMA or VECM: residual tests, plots and the summary."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.analysis import design
from sm_echelon.analysis.checks import plots
from sm_echelon.analysis.checks.roots import SystemRoots
from sm_echelon.base.hypothesis import HypothesisTest
from sm_echelon.core.linalg import Array
from sm_echelon.core.options import (
    entry_point,
    flag,
    integer,
    significance,
    within_limit,
)
from sm_echelon.dynamics import residual_tests
from sm_echelon.relations.directions import equations
from sm_echelon.report import plotting
from sm_echelon.report.summary import Section, Summary, lines, table

_MOST_ARCH_REGRESSORS = 500


class SystemDiagnostics(SystemRoots):
    """Residual tests, plots and the summary of a fitted system."""

    @property
    def _n_dynamic(self) -> int:
        """The parameters that absorb residual autocorrelation: not beta, nor any regressor's."""
        where = self._coefficients.positions()
        return int(
            np.sum(
                ~np.isin(self._estimates.free.positions, np.append(where.beta, where.regressors))
            )
        )

    def _test_residuals(self) -> Array:
        self._data.require_rows(self._estimates.presample + self.neqs + 2, "a residual test")
        return self._system.filtered.homoskedastic

    @entry_point
    def test_whiteness(
        self, nlags: int | None = None, signif: float = 0.05, adjusted: bool = False
    ) -> HypothesisTest:
        """Portmanteau test for residual autocorrelation.

        The degrees of freedom are ``K**2 * nlags`` less the free coefficients in A0, alpha, the
        lags and the MA terms (Luetkepohl 2005, chapters 8 and 13). After `apply` to rows whose
        labels are mostly new, nothing is subtracted, and the test ignores the parameters' error.

        Parameters
        ----------
        nlags : int, optional
            By default 10, or more for a long model.
        signif : float
        adjusted : bool
            Use Hosking's small-sample weights, as the summary does.

        Returns
        -------
        HypothesisTest
        """
        residuals, fewest = self._test_residuals(), self._n_dynamic // self.neqs**2 + 1
        if nlags is None:
            nlags = max(min(max(10, 2 * self._process.order + 2), self.nobs // 2), fewest)
        nlags = integer(nlags, "nlags", fewest, self.nobs - 1, "so that degrees of freedom remain")
        return HypothesisTest._chi_squared(
            "Adjusted portmanteau test" if flag(adjusted, "adjusted") else "Portmanteau test",
            f"no residual autocorrelation up to lag {nlags}",
            residual_tests.portmanteau(residuals, nlags, adjusted),
            self.neqs**2 * nlags - (0 if self._estimates.held_out else self._n_dynamic),
            signif=significance(signif, "signif"),
        )

    @entry_point
    def test_normality(self, signif: float = 0.05) -> HypothesisTest:
        """Jarque-Bera test on Cholesky-standardised residuals, as in statsmodels' VAR."""
        return HypothesisTest._chi_squared(
            "Jarque-Bera test",
            "normal residuals",
            residual_tests.jarque_bera(self._test_residuals()),
            2 * self.neqs,
            signif=significance(signif, "signif"),
        )

    @entry_point
    def test_heteroskedasticity(
        self, nlags: int | None = None, signif: float = 0.05
    ) -> HypothesisTest:
        """Multivariate LM test for ARCH effects (Luetkepohl 2005, chapter 16).

        Parameters
        ----------
        nlags : int, optional
            By default 4, or fewer in a short sample.
        signif : float

        Returns
        -------
        HypothesisTest
        """
        products = self.neqs * (self.neqs + 1) // 2
        if nlags is None:
            nlags = int(np.clip(min(self.nobs // 4, _MOST_ARCH_REGRESSORS) // products, 1, 4))
        nlags = integer(nlags, "nlags", 1)
        way_out = "Use fewer lags or series."
        within_limit(
            nlags * products, _MOST_ARCH_REGRESSORS, "regressors in the ARCH test", way_out
        )
        needed = self._estimates.presample + (nlags + 1) * (products + 1) + 1
        self._data.require_rows(needed, f"the ARCH test with {nlags} lags", "fewer lags")
        return HypothesisTest._chi_squared(
            "ARCH-LM test",
            f"no ARCH effects up to lag {nlags}",
            residual_tests.arch_lm(self._test_residuals(), nlags),
            nlags * products**2,
            signif=significance(signif, "signif"),
        )

    @property
    def diagnostics(self) -> pd.DataFrame:
        """The residual tests with their default lags, less any that the sample is too short for."""
        rows = {}
        whiteness = partial(self.test_whiteness, adjusted=True)
        for run in (whiteness, self.test_normality, self.test_heteroskedasticity):
            try:
                test = run()
            except ValueError:
                continue
            rows[test.null] = test.statistic, test.df, test.pvalue
        columns = ["statistic", "df", "pvalue"]
        return pd.DataFrame(
            list(rows.values()), pd.Index(list(rows), name="null hypothesis"), columns
        )

    def _equations(self) -> list[str]:
        return equations(self.beta)

    def _estimate_sections(self, alpha: float) -> list[Section]:
        """The relations, then the coefficients by equation, the covariance and the roots."""
        pairs = design.coefficient_names(self._data, self._terms, self._coefficients).flat()
        positions = self._estimates.free.positions
        coefficients = self._coefficient_table(alpha)
        in_beta = np.isin(positions, self._coefficients.positions().beta)
        sections = []
        if self._coefficients.differenced:
            sections.append(lines("Cointegrating relations", self._equations()))
            sections.append(table("Free coefficients of the relations", coefficients[in_beta]))
        for name in self._data.endog.names:
            rows = ~in_beta & np.array([equation == name for _, equation in pairs[positions]], bool)
            block = coefficients[rows].set_axis(
                [regressor for regressor, _ in pairs[positions[rows]]]
            )
            left = f"the change in {name}" if self._coefficients.differenced else name
            sections.append(table(f"Equation for {left}", block))
        sections.append(table("Innovation covariance", self.sigma_u))
        return [*sections, table("Inverse roots", self.roots_table)]

    def _summary(self, title: str, facts: dict[str, str], alpha: float) -> Summary:
        sample = self._data.facts(self._terms.description, self._estimates.presample)
        sections = [
            *self._estimate_sections(alpha),
            table("Residual tests", self.diagnostics),
        ]
        return Summary(title, {**sample, **facts, **self._criteria_facts()}, sections, self.notes)

    @entry_point
    def plot_diagnostics(self, nlags: int = 12, *, fig: Any = None) -> Any:
        """A Figure of each equation's residuals, their autocorrelations and their normality."""
        nlags = min(integer(nlags, "nlags", 1), self.nobs - 1)
        return plots.residual_plots(self._dated(self._test_residuals()), nlags, fig)

    @entry_point
    def plot_relations(self, *, fig: Any = None) -> Any:
        """A Figure of each cointegrating relation over time, titled with its equation."""
        fig, axes = plotting.axes_grid(fig, max(self.coint_rank, 1), 1, (7.5, 2.3))
        if self.coint_rank:
            plotting.plot_series(self.equilibrium_error, self._equations(), list(axes[:, 0]))
        else:
            axes[0, 0].text(0.5, 0.5, "Rank 0: there is no cointegrating relation", ha="center")
            axes[0, 0].set_axis_off()
        return fig

    @entry_point
    def plot_roots(self, *, ax: Any = None) -> Any:
        """A Figure of the inverse AR and MA roots and the unit circle."""
        return plots.root_plot(self.ar_eigenvalues, self.ma_eigenvalues, ax)
