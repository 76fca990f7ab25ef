"""What the results of the VECM and the echelon VARMA add to a system: relations and trends."""

import contextlib
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.analysis import intervals, sections
from sm_echelon.analysis.checks import causality, plots, roots
from sm_echelon.analysis.checks.serial_correlation import error_derivatives, serial_correlation
from sm_echelon.analysis.fitted import fitted_system_of
from sm_echelon.analysis.results import SystemResults
from sm_echelon.analysis.shocks.structural import StructuralResults, identify
from sm_echelon.base.hypothesis import HypothesisTest
from sm_echelon.base.model import with_inputs
from sm_echelon.core.linalg import Array
from sm_echelon.core.options import choice, entry_point, flag, probability
from sm_echelon.core.replication import Draws, Replicator
from sm_echelon.data.events import for_a_new_fit
from sm_echelon.data.sample import IN_RELATIONS
from sm_echelon.dynamics.persistence import half_lives
from sm_echelon.dynamics.system import scheme_for, scheme_text
from sm_echelon.relations.directions import equations, relation_names
from sm_echelon.relations.long_run import LongRun
from sm_echelon.relations.options import is_identified, weak_block_notes
from sm_echelon.report.doubts import collected_doubts, warn_about
from sm_echelon.report.summary import Summary
from sm_echelon.report.tables import Section
from sm_echelon.selection.lags import at_aic_order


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
        levels = self._sample.columns(IN_RELATIONS, self._terms.restricted)
        if self._sample.missing is not None:
            levels[:, : self.neqs] = self._fit.system.completed.y
        return self._fit.dated(levels @ self._fit.error_correction.beta, self.beta.columns)

    @property
    def half_life(self) -> pd.Series:
        """The periods until half of a shock to each relation has gone for good.

        It is the horizon at which the square root of the relation's persistence profile (Pesaran
        and Shin 1996) falls to one half, interpolated geometrically; infinite if it never does.
        With several relations, it depends on how they are identified.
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
        breaks = self._sample.break_rows
        return plots.relation_plots(self.equilibrium_error, equations(self.beta), breaks, fig)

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

    def _caveats(self, rows: list[int], bootstrapped: bool) -> list[str]:
        """Return what must be said of the relations with their identity block in those rows."""
        fit = self._fit
        estimates = fit.invariant_estimates or self._estimates
        beta, entries = estimates.coefficients.beta, estimates.coefficients.positions().beta.ravel()
        cov = partial(estimates.free.covariance_of, entries, estimates.cov)
        weak = (
            weak_block_notes(beta, cov, rows, self._sample)
            if beta.size and max(rows) < fit.size
            else []
        )
        return [note.text for note in weak] + (
            [] if bootstrapped else intervals.short_sample_notes(fit)
        )

    def _bootstrap_pvalues(self, rows: list[int], replicator: Replicator) -> Array | None:
        """Return those of beta with its identity block in those rows; None if no fit has it."""
        results, size = self, len(rows)
        if not np.allclose(self.beta.iloc[rows], np.eye(size), rtol=0, atol=1e-12):
            self._fit.require_own_sample("A bootstrap")
            spec = replace(self._spec, unit_rows=tuple(rows))
            with collected_doubts(), contextlib.suppress(ValueError):
                results = self._refitted(with_inputs(self.model, self._sample, spec))
        if not np.allclose(results.beta.iloc[rows], np.eye(size), rtol=0, atol=1e-12):
            return None
        return intervals.beta_pvalues(fitted_system_of(results), replicator)

    @entry_point
    def conf_int(
        self,
        alpha: float = 0.05,
        method: str = "asymptotic",
        *,
        wild: bool = False,
        reps: int = 499,
        rng: Any = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        r"""Confidence intervals at level ``1 - alpha``, in columns 0 and 1 as in statsmodels.

        The bootstrap interval is :math:`b \pm c \cdot se`, with :math:`c` the ``1 - alpha``
        quantile of :math:`|b^* - b| / se^*` over refits with the same restrictions.

        Parameters
        ----------
        alpha : float
        method : {"asymptotic", "bootstrap"}
            In short samples the asymptotic intervals for beta are much too narrow.
        wild : bool
            Keep each residual at its date with a random weight, which allows changing variances.
        reps, rng, n_jobs, progress : optional

        Returns
        -------
        DataFrame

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
        """What an LM test regresses the residuals on."""
        return error_derivatives(self._fit)

    @entry_point
    def test_serial_correlation(
        self, nlags: int | None = None, signif: float = 0.05, *, level: float | None = None
    ) -> HypothesisTest:
        r"""LM test for autocorrelated errors, in Rao's F form, which suits short samples.

        The residuals are regressed on their own lags, zero before the sample, and on the model's
        regressors with beta held fixed; in a VARMA, on their derivatives by the parameters. Then

        .. math:: F = \big[(|\Sigma| / |\Sigma_e|)^{1/s} - 1\big] \, d / (K^2 h).

        Parameters
        ----------
        nlags : int, optional
            :math:`h`; by default 4, or fewer in a short sample.
        signif, level : float

        Returns
        -------
        HypothesisTest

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
        """The lags of the VAR in levels that the causality tests use."""
        self._sample.require_complete(
            "A causality test", "Test the coefficients in question with wald_test()."
        )
        process = self._fit.process
        if not process.ma.any():
            return process.order
        return max(at_aic_order(for_a_new_fit(self._sample))[0].terms.order, process.order + 1)

    @entry_point
    def test_granger_causality(
        self, caused: Any, causing: Any = None, signif: float = 0.05, *, level: float | None = None
    ) -> HypothesisTest:
        r"""F test that the past of ``causing`` does not help to predict ``caused``.

        .. math:: H_0: A_i[\text{caused}, \text{causing}] = 0, \qquad i = 1, \dots, p

        The VAR in levels has one more lag than is tested, so the test is valid at any rank, and
        the rank and the restrictions play no part. For a VECM it equals statsmodels'. With MA
        terms, AIC chooses :math:`p`, above the largest Kronecker index.

        Parameters
        ----------
        caused : name or list of names
        causing : name or list of names, optional
            By default all other series.
        signif, level : float

        Returns
        -------
        HypothesisTest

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
        self, causing: Any, signif: float = 0.05, *, level: float | None = None
    ) -> HypothesisTest:
        r"""Wald test that the errors of ``causing`` are uncorrelated with all others.

        .. math:: H_0: \Sigma[\text{causing}, \text{others}] = 0

        The errors are those of the VAR(p) of `test_granger_causality`.

        Parameters
        ----------
        causing : name or list of names
        signif, level : float

        Returns
        -------
        HypothesisTest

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
        impact: Any = None,
        long_run: Any = None,
        shocks: Any = None,
        *,
        raises: Any = None,
        reps: int = 499,
        rng: Any = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> StructuralResults:
        r"""Identify structural shocks by zeros in their impact and in their lasting effects.

        .. math:: u_t = B \varepsilon_t, \qquad \Sigma = BB', \qquad \lim_h \Theta_h = \Xi B

        Parameters
        ----------
        impact, long_run : mapping, DataFrame or array, optional
            The zeros of :math:`B` and of :math:`\Xi B`: a mapping from a shock to the series that
            it does not move, or a matrix of series by shocks with 0 for a restriction and NaN for
            a free entry. Without either, :math:`B` is the Cholesky factor.
        shocks : list, optional
            The names of all shocks, in order; by default as the patterns name them. Without
            patterns, the series' own names set the Cholesky order.
        raises : mapping, optional
            From a shock to a series that it raises on impact or, if it has none there, in the long
            run. By default the diagonal of :math:`B` is positive; where that is zero, the shock's
            largest standardised impact is.
        reps, rng, n_jobs, progress : optional
            For the bootstrap of ``lr_test``.

        Returns
        -------
        StructuralResults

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
        """The summary's title, and its facts on the specification."""
        raise NotImplementedError

    def _choices(self) -> list[Section]:
        """The tables behind what the fit chose."""
        return []

    @entry_point
    def summary(
        self,
        alpha: float = 0.05,
        *,
        method: str = "asymptotic",
        wild: bool = False,
        reps: int = 499,
        rng: Any = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
        brief: bool = False,
    ) -> Summary:
        """The specification, the relations, the coefficients, the roots and residual tests.

        The options of `conf_int` apply to the intervals and p-values. ``brief`` leaves out all
        tables but the relations, their loadings and the residual tests.
        """
        (title, facts), coefficients = self._heading(), self._coefficient_table(alpha)
        draws = self._t_ratios(alpha, method, wild, (reps, rng, n_jobs, progress))
        if draws is None:
            notes = intervals.short_sample_notes(self._fit)
        else:
            coefficients.iloc[:, 3] = draws.upper_pvalue(self.tvalues.abs().to_numpy())
            coefficients.iloc[:, 4:] = self._symmetric_bounds(draws, alpha).to_numpy()
            facts["Intervals, p-values"] = (
                f"bootstrap-t ({scheme_text(scheme_for(wild, self._fit.weights), reps)})"
            )
            notes = [note.text for note in draws.notes("bootstrap")]
        if self._coefficients.differenced:
            facts |= sections.half_life_facts(self.half_life)
        tables, brief = sections.relations(self._fit, coefficients), flag(brief, "brief")
        if brief:
            tables += sections.loadings(self._fit, coefficients)
        else:
            tables += [*sections.by_equation(self._fit, coefficients), *self._choices()]
        return self._summary(title, facts | self._criteria_facts(), tables, notes, brief)
