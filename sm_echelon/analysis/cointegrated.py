"""The methods that cointegrated systems share: relations, common trends, tests and shocks."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sm_echelon.analysis import intervals, sections
from sm_echelon.analysis.checks import causality, plots, roots
from sm_echelon.analysis.checks.after_estimation import weak_vector_notes
from sm_echelon.analysis.checks.residuals import default_whiteness, tests_section
from sm_echelon.analysis.checks.serial_correlation import error_derivatives, serial_correlation
from sm_echelon.analysis.fitted import fitted_system_of
from sm_echelon.analysis.results import SystemResults
from sm_echelon.analysis.shocks.structural import StructuralResults, identify
from sm_echelon.base.hypothesis import HypothesisTest
from sm_echelon.base.model import with_inputs
from sm_echelon.base.results import notes_of
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.options import choice, entry_point, flag, probability
from sm_echelon.core.replication import Draws, Replicator
from sm_echelon.data.annotations import Data, IntervalMethod, Names, Seed
from sm_echelon.data.events import for_a_new_fit
from sm_echelon.data.sample import IN_RELATIONS
from sm_echelon.dynamics.process import half_lives
from sm_echelon.dynamics.system import scheme_for, scheme_text
from sm_echelon.relations.directions import equations, relation_names
from sm_echelon.relations.long_run import LongRun
from sm_echelon.relations.options import (
    NormalisationError,
    differ_between_vectors,
    is_identified,
    weak_block_notes,
)
from sm_echelon.report.doubts import collected_doubts, warn_about
from sm_echelon.report.summary import Summary
from sm_echelon.report.tables import Section, table, table_by_name
from sm_echelon.selection.lags import at_aic_order

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
        """The loadings: how each equation (row) adjusts to each relation (column)."""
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
        levels = self._sample.columns(IN_RELATIONS, self._terms.restricted)
        if self._sample.missing is not None:
            levels[:, : self.neqs] = self._fit.system.completed.y
        return self._fit.dated(levels @ self._fit.error_correction.beta, self.beta.columns)

    @property
    def half_life(self) -> pd.Series:
        """The number of periods until a shock to each relation has halved for good.

        It is the horizon at which the square root of the relation's persistence profile (Pesaran
        and Shin 1996) falls to one half, interpolated geometrically; infinite if it never does.
        With several relations, it depends on how they are identified. Noise that passes at once
        makes it short even if the rest of a shock lasts, so also look at `plot_relations`.
        """
        beta = self._fit.error_correction.beta[: self.neqs]
        return pd.Series(
            half_lives(self._fit.process, beta), relation_names(self.coint_rank), name="half_life"
        )

    @property
    def long_run_impact(self) -> pd.DataFrame:
        """The lasting effect of each innovation (column) on each level (row)."""
        warn_about(roots.long_run_doubts(self._fit))
        return self._fit.by_equation(self._fit.long_run_impact)

    @property
    def common_trends(self) -> pd.DataFrame:
        """The K - r stochastic trends, each the cumulated permanent shocks to one series."""
        warn_about(roots.long_run_doubts(self._fit))
        return roots.common_trends(self._fit)

    @property
    def trend_loadings(self) -> pd.DataFrame:
        """The weight of each of the `common_trends` in each series."""
        return roots.trend_loadings(self._fit)

    @entry_point
    def plot_relations(self, *, fig: Figure | None = None) -> Figure:
        """Plot each cointegrating relation over time, titled with its equation.

        Parameters
        ----------
        fig : Figure, optional
            An empty figure to draw in. By default a new one is made.

        Returns
        -------
        Figure
            The matplotlib figure that holds the plot.
        """
        breaks = self._sample.break_rows
        return plots.relation_plots(self.equilibrium_error, equations(self._relations), breaks, fig)

    @property
    def _relations(self) -> pd.DataFrame:
        """The relations as they are printed: `beta`, with any term that it leaves out."""
        return self.beta

    @property
    def _vectors_differ(self) -> bool:
        """Whether the restrictions on one cointegrating vector differ from those on another."""
        return differ_between_vectors(self._spec.relations, self.coint_rank)

    def _restriction_tests(self) -> dict[str, float]:
        """Return the p-value of any restrictions, by the label that `compare` gives it."""
        return {}

    def _long_run(self) -> LongRun:
        """Return the relations, their errors and the tests that `compare` tabulates."""
        tests = self._restriction_tests()
        if portmanteau := default_whiteness(self._fit, self._n_dynamic):
            tests["Portmanteau, p-value"] = portmanteau.pvalue
        cov = None
        if self._coefficients.differenced:
            entries = self._coefficients.positions().beta.ravel()
            cov = self._estimates.free.covariance_of(entries, self._estimates.cov)
        return LongRun(
            beta=self.beta,
            nobs=self.nobs,
            cov=cov,
            errors=self.bse_beta,
            pvalues=self.pvalues_beta,
            df=self.df_resid if self.use_t else np.inf,
            tests=tests,
            vectors_differ=self._vectors_differ,
        )

    def _caveats(self, rows: list[int] | None, bootstrapped: bool) -> list[Note]:
        """Return `compare`'s notes, with beta normalised on those rows or, if None, as fitted."""
        notes = [] if bootstrapped else intervals.short_sample_notes(self._fit)
        estimates = self._fit.invariant_estimates or self._estimates
        beta = estimates.coefficients.beta
        if beta.size and rows is None:
            return [
                *weak_vector_notes(self._sample, self._estimates, lambda: self._estimates.cov),
                *notes,
            ]
        if beta.size and rows is not None and max(rows) < self.neqs:
            entries = estimates.coefficients.positions().beta.ravel()
            cov = partial(estimates.free.covariance_of, entries, estimates.cov)
            return [*weak_block_notes(beta, cov, rows, self._sample), *notes]
        return notes

    def _bootstrap_pvalues(self, rows: list[int] | None, replicator: Replicator) -> Array | None:
        """Return bootstrap p-values of beta, normalised on those rows or, if None, as fitted.

        The model is refitted in that normalisation if need be. Return None if its restrictions do
        not allow that.
        """
        if rows is None or _has_identity_in(self.beta, rows):
            return intervals.beta_pvalues(self._fit, replicator)
        self._fit.require_own_sample("A bootstrap")
        spec = replace(self._spec, unit_rows=tuple(rows))
        try:
            with collected_doubts():
                refitted = self._refitted(with_inputs(self.model, self._sample, spec))
        except NormalisationError:
            return None
        if not _has_identity_in(refitted.beta, rows):
            return None
        return intervals.beta_pvalues(fitted_system_of(refitted), replicator)

    @entry_point
    def conf_int(
        self,
        alpha: float = 0.05,
        method: IntervalMethod = "asymptotic",
        *,
        wild: bool = False,
        reps: int = 499,
        rng: Seed = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        r"""Return confidence intervals for the parameters.

        The bootstrap interval is :math:`b \pm c \cdot se`, with :math:`c` the ``1 - alpha``
        quantile of :math:`|b^* - b| / se^*` over refits with the same restrictions.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have coverage ``1 - alpha``.
        method : {"asymptotic", "bootstrap"}, default "asymptotic"
            How the intervals are computed. In short samples the asymptotic intervals for beta are
            much too narrow.
        wild : bool, default False
            Whether to use the wild bootstrap, which keeps each residual at its date and multiplies
            it by a random number, and so allows changing variances. A weighted fit always uses it,
            with random signs.
        reps : int, default 499
            The number of bootstrap replications.
        rng : int or Generator, default 0
            The seed. The same seed gives the same result, whatever n_jobs is.
        n_jobs : int, optional
            The number of worker processes; -1 uses every core.
        progress : bool, optional
            Whether to show a progress bar. By default one appears in long runs, in a terminal or a
            notebook.

        Returns
        -------
        DataFrame
            One row per parameter, with the bounds in columns 0 and 1 as in statsmodels.

        Raises
        ------
        ValueError
            If ``wild`` is set without the bootstrap, or the bootstrap is asked of parameters that
            were estimated on another sample.

        References
        ----------
        Hall, P. (1988). On symmetric bootstrap confidence intervals. Journal of the Royal
        Statistical Society B 50.

        Examples
        --------
        >>> from statsmodels.datasets import danish_data
        >>> from sm_echelon import RestrictedVECM
        >>> data = danish_data.load_pandas().data[["lrm", "lry", "ibo"]]
        >>> results = RestrictedVECM(data, coint_rank=1).fit()
        >>> bounds = results.conf_int(method="bootstrap", reps=99)
        >>> bool(bounds.loc["beta.ec1.lry", 0] < results.conf_int().loc["beta.ec1.lry", 0])
        True
        """
        draws = self._t_ratios(alpha, method, wild, (reps, rng, n_jobs, progress))
        return super().conf_int(alpha) if draws is None else self._symmetric_bounds(draws, alpha)

    def _t_ratios(
        self, alpha: float, method: str, wild: bool, simulation: tuple[Any, ...]
    ) -> Draws | None:
        if choice(method, "method", ["asymptotic", "bootstrap"]) == "asymptotic":
            if flag(wild, "wild"):
                raise ValueError("wild=True is a kind of bootstrap. Pass method='bootstrap' too.")
            return None
        replicator = Replicator.from_options(*simulation).for_level(probability(alpha, "alpha"))
        return intervals.t_ratio_draws(self._fit, replicator, flag(wild, "wild"))

    def _symmetric_bounds(self, draws: Draws, alpha: float) -> pd.DataFrame:
        half = draws.critical_values(alpha) * self.bse
        return pd.DataFrame({0: self.params - half, 1: self.params + half})

    def _score_regressors(self) -> Array:
        """Return the regressors on which the LM test regresses the residuals."""
        return error_derivatives(self._fit)

    @entry_point
    def test_serial_correlation(
        self, nlags: int | None = None, signif: float = 0.05, *, level: float | None = None
    ) -> HypothesisTest:
        r"""Test for autocorrelated errors with the LM test in Rao's F form, for short samples.

        The residuals are regressed on their own :math:`h` lags, which are zero before the sample,
        and on the model's regressors with beta held fixed. In a VARMA, the derivatives of the
        residuals with respect to the parameters take the place of the regressors. Then

        .. math:: F = \big[(|\Sigma| / |\Sigma_e|)^{1/s} - 1\big] \, d / (K^2 h),

        where :math:`\Sigma_e` and :math:`\Sigma` are the residual covariances with and without the
        lags, :math:`s` is Rao's exponent, and :math:`d` the denominator's degrees of freedom.

        Parameters
        ----------
        nlags : int, optional
            The number of lags, :math:`h`. By default 4, or fewer in a short sample.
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
            If values are missing, or the parameters were estimated on another sample.

        References
        ----------
        Edgerton, D. and Shukur, G. (1999). Testing autocorrelation in a system perspective.
        Econometric Reviews 18.

        Examples
        --------
        >>> from statsmodels.datasets import danish_data
        >>> from sm_echelon import RestrictedVECM
        >>> data = danish_data.load_pandas().data[["lrm", "lry", "ibo"]]
        >>> RestrictedVECM(data, coint_rank=1).fit().test_serial_correlation(2).df[0]
        18
        """
        self._fit.require_own_sample("The LM test")
        self._sample.require_complete("The LM test", "Call test_whiteness().")
        return serial_correlation(self._fit, self._score_regressors(), nlags, signif)

    def _var_order(self) -> int:
        """Return the lag order of the VAR in levels that the causality tests use."""

        process = self._fit.process
        if not process.ma.any():
            return process.order
        return max(at_aic_order(for_a_new_fit(self._sample))[0].terms.order, process.order + 1)

    @entry_point
    def test_granger_causality(
        self,
        caused: Names,
        causing: Names | None = None,
        signif: float = 0.05,
        *,
        level: float | None = None,
    ) -> HypothesisTest:
        r"""Test that the past of ``causing`` does not help to predict ``caused``.

        .. math:: H_0: A_i[\text{caused}, \text{causing}] = 0, \qquad i = 1, \dots, p

        This is an F test in an unrestricted VAR in levels. The VAR has one more lag than is tested,
        so the test is valid at any rank, and the fitted rank and restrictions play no part. For a
        VECM it equals statsmodels' test. With MA terms, AIC chooses :math:`p`, which must exceed
        the largest Kronecker index.

        Parameters
        ----------
        caused : name or list of names
            The series to be predicted.
        causing : name or list of names, optional
            The series whose lags are tested, by default all the others.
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
            If a series is in both groups, or values are missing.

        References
        ----------
        Dolado, J. J. and Luetkepohl, H. (1996). Making Wald tests work for cointegrated VAR
        systems. Econometric Reviews 15.

        Examples
        --------
        >>> from statsmodels.datasets import danish_data
        >>> from sm_echelon import RestrictedVECM
        >>> data = danish_data.load_pandas().data[["lrm", "lry", "ibo"]]
        >>> RestrictedVECM(data, coint_rank=1).fit().test_granger_causality("lrm", "ibo").conclusion
        'reject'
        """
        return causality.granger(self._sample, self._var_order(), caused, causing, signif)

    @entry_point
    def test_inst_causality(
        self, causing: Names, signif: float = 0.05, *, level: float | None = None
    ) -> HypothesisTest:
        r"""Test that the errors of ``causing`` are uncorrelated with all others, by a Wald test.

        .. math:: H_0: \Sigma[\text{causing}, \text{others}] = 0

        The errors are those of the VAR(p) of `test_granger_causality`.

        Parameters
        ----------
        causing : name or list of names
            The series in one group. All other series form the second group.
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
            If ``causing`` names every series, or values are missing.

        References
        ----------
        Luetkepohl, H. (2005). New Introduction to Multiple Time Series Analysis, section 3.6.3.

        Examples
        --------
        >>> from statsmodels.datasets import danish_data
        >>> from sm_echelon import RestrictedVECM
        >>> data = danish_data.load_pandas().data[["lrm", "lry", "ibo"]]
        >>> RestrictedVECM(data, coint_rank=1).fit().test_inst_causality("lrm").df
        2
        """
        return causality.instantaneous(self._sample, self._var_order(), causing, signif)

    @entry_point
    def structural(
        self,
        impact: Data | None = None,
        long_run: Data | None = None,
        shocks: Names | None = None,
        *,
        raises: Mapping[Any, Hashable] | None = None,
        reps: int = 499,
        rng: Seed = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> StructuralResults:
        r"""Identify structural shocks by zeros in their impact and in their long-run effects.

        .. math:: u_t = B \varepsilon_t, \qquad \Sigma = BB', \qquad \lim_h \Theta_h = \Xi B

        Here :math:`\Theta_h` holds the responses at horizon :math:`h`, and :math:`\Xi` is
        `long_run_impact`. Without any zeros, :math:`B` is the Cholesky factor. The bootstrap
        options serve the result's ``lr_test`` and ``summary(stderr=True)``.

        Parameters
        ----------
        impact : mapping, DataFrame or array_like, optional
            The zeros of :math:`B`: a mapping from a shock to the series that it does not move, or a
            matrix of series by shocks with 0 for a restriction and NaN for a free entry.
        long_run : mapping, DataFrame or array_like, optional
            The zeros of :math:`\Xi B`, written like ``impact``.
        shocks : list of names, optional
            The names of all shocks, in order; by default those in ``impact`` and ``long_run``.
            Without any zeros, listing the series' own names sets the Cholesky order.
        raises : mapping, optional
            The signs: for each shock, a series that it raises on impact or, if it has no impact on
            that series, in the long run. By default the diagonal of :math:`B` is positive; where
            that is zero, the shock's largest standardised impact is positive.
        reps : int, default 499
            The number of bootstrap replications.
        rng : int or Generator, default 0
            The seed. The same seed gives the same result, whatever n_jobs is.
        n_jobs : int, optional
            The number of worker processes; -1 uses every core.
        progress : bool, optional
            Whether to show a progress bar. By default one appears in long runs, in a terminal or a
            notebook.

        Returns
        -------
        StructuralResults
            The impact matrices and the shocks, with their responses and decompositions.

        Raises
        ------
        ValueError
            If the zeros contradict each other or the rank, or do not identify the shocks.

        References
        ----------
        Luetkepohl, H. (2005). New Introduction to Multiple Time Series Analysis, chapter 9.

        Rubio-Ramirez, J. F., Waggoner, D. F. and Zha, T. (2010). Structural vector
        autoregressions: theory of identification and algorithms for inference. Review of Economic
        Studies 77.

        Examples
        --------
        >>> from statsmodels.datasets import danish_data
        >>> from sm_echelon import RestrictedVECM
        >>> data = danish_data.load_pandas().data[["lrm", "lry"]]
        >>> results = RestrictedVECM(data, coint_rank=1).fit()
        >>> structural = results.structural(long_run={"real": [], "money": ["lrm", "lry"]})
        >>> structural.long_run_impact["money"].tolist()
        [0.0, 0.0]
        """
        replicator = Replicator.from_options(reps, rng, n_jobs, progress)
        return identify(self, impact, long_run, shocks, raises, replicator)

    def _heading(self) -> tuple[str, dict[str, str]]:
        """Return the summary's title, and its lines that describe the specification."""
        raise NotImplementedError

    def _choices(self) -> list[Section]:
        """Return the tables that show how the fit chose its lags, orders or rank."""
        return []

    @entry_point
    def summary(
        self,
        alpha: float = 0.05,
        *,
        method: IntervalMethod = "asymptotic",
        wild: bool = False,
        reps: int = 499,
        rng: Seed = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
        brief: bool = False,
    ) -> Summary:
        """Summarise the specification, the relations, the coefficients and the residual tests.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have coverage ``1 - alpha``.
        method : {"asymptotic", "bootstrap"}, default "asymptotic"
            How the intervals and p-values are computed; see `conf_int`.
        wild : bool, default False
            Whether to use the wild bootstrap, which keeps each residual at its date and multiplies
            it by a random number, and so allows changing variances. A weighted fit always uses it,
            with random signs.
        reps : int, default 499
            The number of bootstrap replications.
        rng : int or Generator, default 0
            The seed. The same seed gives the same result, whatever n_jobs is.
        n_jobs : int, optional
            The number of worker processes; -1 uses every core.
        progress : bool, optional
            Whether to show a progress bar. By default one appears in long runs, in a terminal or a
            notebook.
        brief : bool, default False
            Whether to leave out all tables but the relations, their loadings and the residual
            tests.

        Returns
        -------
        Summary
            The report, which prints as text and converts to HTML, LaTeX or CSV.
        """
        brief = flag(brief, "brief")
        title, facts = self._heading()
        coefficients = self._coefficient_table(alpha)
        draws = self._t_ratios(alpha, method, wild, (reps, rng, n_jobs, progress))
        if draws is None:
            caveats = intervals.short_sample_notes(self._fit)
        else:
            coefficients.iloc[:, 3] = draws.upper_pvalue(self.tvalues.abs().to_numpy())
            coefficients.iloc[:, 4:] = self._symmetric_bounds(draws, alpha).to_numpy()
            scheme = scheme_text(scheme_for(wild, self._fit.weights), reps)
            facts["Intervals, p-values"] = f"bootstrap-t ({scheme})"
            caveats = list(draws.notes("bootstrap"))

        tables = [sections.model_equation(self._fit, with_key=not brief)]
        if self._coefficients.differenced:
            facts |= sections.half_life_facts(self.half_life)
            tables += sections.relations(self._fit, self._relations, coefficients)
        if brief:
            tables += sections.loadings(self._fit, coefficients)
        else:
            tables += [
                *sections.by_equation(self._fit, coefficients),
                *self._choices(),
                table_by_name("Innovation covariance", self.sigma_u),
                table("Inverse roots", self.roots_table),
            ]
        tables.append(tests_section(self._residual_tests()))
        facts = self._sample.facts(self._estimates.presample) | facts | self._criteria_facts()
        return Summary(title, facts, tables, [*notes_of(self), *caveats])


def _has_identity_in(beta: pd.DataFrame, rows: list[int]) -> bool:
    return np.allclose(beta.iloc[rows], np.eye(len(rows)), rtol=0, atol=1e-12)
