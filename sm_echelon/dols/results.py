"""The results of a leads-and-lags regression."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn, cast

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.contrast import ContrastResults

from sm_echelon.analysis.checks.plots import volatility_plot
from sm_echelon.analysis.sections import half_life_facts
from sm_echelon.base.hypothesis import BreakTest
from sm_echelon.base.model import Model
from sm_echelon.base.results import ParameterResults, notes_of
from sm_echelon.core.deterministic import term_of
from sm_echelon.core.linalg import Array, block_diag
from sm_echelon.core.notes import Note
from sm_echelon.core.options import choice, entry_point, probability
from sm_echelon.core.replication import DEFAULT_BOOTSTRAP, Replicator
from sm_echelon.core.rows import geometric_mean
from sm_echelon.core.tags import saved_as
from sm_echelon.data.annotations import Data, Date, Hypotheses, Seed
from sm_echelon.data.events import outlier_table
from sm_echelon.data.labels import label_index
from sm_echelon.dols import design
from sm_echelon.dols.breaks import break_test
from sm_echelon.dols.estimation.bootstrap_inference import BootstrapT, wald_pvalue
from sm_echelon.dols.estimation.covariance import Covariance
from sm_echelon.dols.estimation.criteria import NAMES
from sm_echelon.dols.new_regressors import read_regressors
from sm_echelon.dols.plots import criterion_map
from sm_echelon.dols.regimes import long_run_labels, regime_contrasts, regime_starts
from sm_echelon.dols.residual_tests import CointegrationTests, cointegration_tests, verdict_notes
from sm_echelon.dols.specification import OrderCriterion
from sm_echelon.dols.system_view import half_life_of
from sm_echelon.relations.directions import equations, linear_text, relation_names
from sm_echelon.relations.long_run import LongRun, long_run_of
from sm_echelon.report import plotting
from sm_echelon.report.doubts import collected_doubts, warn_about
from sm_echelon.report.summary import Summary
from sm_echelon.report.tables import lines, table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from sm_echelon.dols.model import DynamicOLSSelect


@saved_as("dols estimates")
@dataclass(frozen=True)
class DOLSEstimates:
    """The chosen regression, and the columns of the table of candidates."""

    leads: int
    lags: int
    coefs: Array
    short_run: Array
    residuals: Array
    covariance: Covariance
    candidates: dict[str, Array]
    ic: str
    sample: str
    cov_type: str
    # For an estimated break: the rows at the ends of its range, and the estimates at each.
    break_range: tuple[int, ...] = ()
    at_ends: tuple[tuple[Array, Covariance], ...] = ()


@saved_as("dynamic ols results")
class DynamicOLSSelectResults(ParameterResults):
    """The results of :meth:`DynamicOLSSelect.fit`.

    Attributes
    ----------
    params : Series
        The long-run, stationary and deterministic coefficients.
    leads, lags : int
        The numbers of leads and lags in the fitted model.
    ic : str
        The criterion that chose them.
    cov_type : str
        The covariance estimator.
    bandwidth : float or None
        The bandwidth of a kernel covariance; None for the other estimators.
    nobs : int
        The number of rows in the regression.
    df_model, df_resid : int
        The model and residual degrees of freedom, which count the leads and lags too.
    df_resid_inference : float
        The degrees of freedom of t and F tests.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import DynamicOLSSelect
    >>> data = danish_data.load_pandas().data[["lrm", "lry", "ibo"]]
    >>> results = DynamicOLSSelect(data["lrm"], data["lry"], leads=1, lags=0).fit()
    >>> results.short_run_params.index.tolist()
    ['D.lry', 'FD1.lry']
    """

    model: DynamicOLSSelect
    _elsewhere = (
        "Dynamic OLS estimates one long-run relation, whose values predict() gives. For the "
        "dynamics, forecasts or filled values of a system, fit RestrictedVECM."
    )

    _estimates: DOLSEstimates
    _use_t_by_default = True

    def __init__(self, model: Model, estimates: DOLSEstimates, notes: tuple[Note, ...]) -> None:
        super().__init__(model, estimates, notes)
        self._terms = self._sample.terms
        names = [str(label) for label in design.level_labels(self._sample)]
        self._set_parameters(names, estimates.coefs, estimates.covariance.cov)
        self.leads = estimates.leads
        self.lags = estimates.lags
        self.ic = estimates.ic
        self.cov_type = estimates.cov_type
        self.bandwidth = estimates.covariance.bandwidth
        self.nobs = len(estimates.residuals)
        self.df_model = self._n_estimated - design.has_constant(self._sample)
        self.df_resid = self.nobs - self._n_estimated
        self.df_resid_inference = estimates.covariance.df

    @property
    def _n_estimated(self) -> int:
        return len(self._estimates.coefs) + int(np.isfinite(self._estimates.short_run).sum())

    @property
    def _rows(self) -> Array:
        rows = np.arange(self.lags + 1, len(self._sample) - self.leads)
        kept = design.kept_rows(self._sample)
        return rows if kept is None else rows[kept[rows]]

    @property
    def weights(self) -> pd.Series:
        """The weight of each row, with geometric mean 1 over the rows fitted; ones by default."""
        weights = self._sample.dated_weights(0)
        return weights / geometric_mean(weights.to_numpy()[self._rows])

    @property
    def _weighted_residuals(self) -> Array:
        return self._estimates.residuals * np.sqrt(self.weights.to_numpy()[self._rows])

    def _as_series(self, values: Array, index: pd.Index) -> pd.Series:
        return pd.Series(values.copy(), index, name=self._sample.endog.labels[0])

    @property
    def short_run_params(self) -> pd.Series:
        """The coefficients of the differences: current ``D.x``, lag ``LD1.x``, lead ``FD1.x``."""
        names = design.short_run_names(self._sample, self.leads, self.lags)
        return pd.Series(self._estimates.short_run, names).dropna().copy()

    @property
    def resid(self) -> pd.Series:
        """The unweighted residuals. Lags remove rows at the start, and leads at the end."""
        return self._as_series(self._estimates.residuals, self._sample.index[self._rows])

    @property
    def fittedvalues(self) -> pd.Series:
        """The fitted values, including the contribution of the leads and lags."""
        return self._sample.endog.values[self._rows, 0] - self.resid

    @property
    def ssr(self) -> float:
        """The residual sum of squares, weighted if the rows are."""
        return float(np.sum(self._weighted_residuals**2))

    @property
    def rsquared(self) -> float:
        """The share of the variation explained, about the mean if there is a constant."""
        y = self._sample.endog.values[self._rows, 0]
        weights = self.weights.to_numpy()[self._rows]
        centre = np.average(y, weights=weights) if design.has_constant(self._sample) else 0.0
        return 1 - self.ssr / float(weights @ (y - centre) ** 2)

    @property
    def rsquared_adj(self) -> float:
        """The R-squared adjusted for the number of coefficients, as for OLS."""
        return 1 - (1 - self.rsquared) * (self.df_resid + self.df_model) / self.df_resid

    @property
    def llf(self) -> float:
        """The Gaussian log-likelihood of the regression, as for OLS."""
        return design.gaussian_loglike(self._weighted_residuals)

    @property
    def ic_table(self) -> pd.DataFrame:
        """Each candidate's ``nobs``, ``ssr``, criteria and any ``weight``, by leads and lags."""
        return pd.DataFrame(self._estimates.candidates).set_index(["leads", "lags"])

    @property
    def selected_orders(self) -> pd.DataFrame:
        """The ``leads`` and ``lags`` that each criterion chooses."""
        columns = self._estimates.candidates
        best = [int(np.argmin(columns[name])) for name in NAMES]
        orders = {side: columns[side][best] for side in ("leads", "lags")}
        return pd.DataFrame(orders, pd.Index(list(NAMES), name="ic"))

    @property
    def outliers(self) -> list[Any]:
        """The dates that have an impulse dummy."""
        return list(outlier_table(self._sample).index)

    @property
    def breaks(self) -> list[Any]:
        """The first period of each new regime, whether it was given or estimated."""
        return list(self._sample.dated_timeline.index[regime_starts(self._sample)])

    @property
    def regime_table(self) -> pd.DataFrame:
        """Each regime's slopes, constant and trend, with standard errors and 95% intervals."""
        return self._regime_table(0.05)

    def _regime_table(self, alpha: float) -> pd.DataFrame:
        index, contrasts = regime_contrasts(self._sample, self.lags)
        errors = np.sqrt(np.diag(contrasts @ self.normalized_cov_params @ contrasts.T))
        columns = np.column_stack(
            [contrasts @ self._estimates.coefs, errors, *self._bounds(contrasts, alpha)]
        )
        return pd.DataFrame(
            columns, index, ["coef", "std err", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
        )

    def _relations(self) -> list[str]:
        """Return the long-run relation of each regime, as text."""
        index, contrasts = regime_contrasts(self._sample, self.lags)
        values = pd.Series(contrasts @ self._estimates.coefs, index)
        name = self._sample.endog.names[0]
        return [
            (f"From {start}: " if self.breaks else "")
            + f"{name} = {linear_text(own.to_numpy(), list(own.index.get_level_values(1)))}"
            for start, own in values.groupby(level=0, sort=False)
        ]

    @cached_property
    def _half_life(self) -> float:
        return half_life_of(self.equilibrium_error.to_numpy(), self._sample)

    @property
    def half_life(self) -> pd.Series:
        """The number of periods until a shock to the equilibrium error stays below half its size.

        It comes from an autoregression of that error, whose order BIC chooses. Least squares makes
        the error look less persistent than it is, so in a short sample the half-life is too low.
        Noise that passes at once also makes it short, even if the rest of a shock lasts.
        """
        return pd.Series(self._half_life, relation_names(1), name="half_life")

    @cached_property
    def _default_tests(self) -> CointegrationTests:
        replicator = replace(DEFAULT_BOOTSTRAP, progress=None)
        return cointegration_tests(
            self._sample,
            self._weighted_residuals,
            searched=self._spec.find_break,
            replicator=replicator,
        )

    @property
    def diagnostics(self) -> pd.DataFrame:
        """The two tests of `test_cointegration` at its defaults, by their null hypotheses.

        The column ``df`` is NaN, since neither statistic is chi-squared.
        """
        tests = self._default_tests.table
        columns = {"statistic": tests["statistic"], "df": np.nan, "pvalue": tests["pvalue"]}
        return pd.DataFrame(columns).set_axis(pd.Index(tests["null"], name="null hypothesis"))

    @property
    def coint_rank(self) -> int:
        """The cointegrating rank, which is assumed to be 1; `test_cointegration` tests that."""
        return 1

    @property
    def beta(self) -> pd.DataFrame:
        """The cointegrating vector: 1 for the series, then the long-run coefficients negated.

        After a break, the rows of its dummies hold the changes; `regime_table` adds them up.
        """
        labels = long_run_labels(self._sample)
        values = -self.params[list(map(str, labels))].to_numpy()
        rows = label_index([*self._sample.endog.labels, *labels])
        return pd.DataFrame(np.append(1.0, values), rows, relation_names(1))

    @property
    def equilibrium_error(self) -> pd.Series:
        """The series less its long-run value, in every row of the data."""
        return self._sample.endog.observed[:, 0] - self.predict()

    def get_prediction(self, *args: object, **kwargs: object) -> NoReturn:
        """Not offered: the errors around the long-run value are autocorrelated.

        Parameters
        ----------
        *args : tuple
            Ignored.
        **kwargs : dict
            Ignored.

        Raises
        ------
        NotImplementedError
            Always. Call `predict` for the long-run value, and `t_test` for its interval.
        """
        raise NotImplementedError(
            "get_prediction() is not offered. Call predict() for the long-run value, and t_test() "
            "with a row of regressors for its interval."
        )

    @entry_point
    def predict(self, exog: Data | None = None, exog_stationary: Data | None = None) -> pd.Series:
        """Return the long-run value: `params` times the regressors, without leads and lags.

        Parameters
        ----------
        exog : DataFrame or array_like, optional
            New values of the integrated regressors; by default those of the sample. A model built
            from a formula takes the untransformed columns. The dates set the trend and the season,
            and rows without dates are taken to follow the sample.
        exog_stationary : DataFrame or array_like, optional
            New values of the stationary regressors. They may also be columns of ``exog``.

        Returns
        -------
        Series
            The long-run value of the series in each row.
        """
        sample = self._sample
        terms = self._terms
        if exog is None and exog_stationary is None:
            columns = design.level_columns(sample, self.lags)
            index = sample.index
            columns[np.isnan(sample["exog"].observed).any(axis=1)] = np.nan
        else:
            dated = terms.follows_time
            values, index = read_regressors(sample, exog, exog_stationary, dated)
            rows = (
                sample.timeline.rows_of_run(index, "exog")
                if dated
                else np.zeros(len(index), dtype=int)
            )
            columns = design.level_columns(sample, self.lags, values, rows)
        return self._as_series(columns @ self._estimates.coefs, index)

    def _null_distribution(
        self, contrasts: Array | None = None, covariance: Covariance | None = None
    ) -> Any:
        covariance = covariance or self._estimates.covariance
        if covariance.draws is None:
            return stats.t(covariance.df) if self.use_t else stats.norm
        return BootstrapT(covariance, np.eye(len(self.params)) if contrasts is None else contrasts)

    def _at_each_date(self, contrasts: Array) -> Iterator[tuple[Array, Array, Any]]:
        """Yield the values, standard errors and null distribution of the contrasts.

        The first item is for this fit. If the break date was estimated, those for the first and
        last plausible date follow.
        """
        estimates = self._estimates
        for coefs, covariance in ((estimates.coefs, estimates.covariance), *estimates.at_ends):
            errors = np.sqrt(np.diag(contrasts @ covariance.cov @ contrasts.T))
            yield contrasts @ coefs, errors, self._null_distribution(contrasts, covariance)

    def _bounds(self, contrasts: Array, alpha: float) -> tuple[Array, Array]:
        tail = probability(alpha, "alpha") / 2
        values, halves = np.swapaxes(
            [
                (value, law.ppf(1 - tail) * error)
                for value, error, law in self._at_each_date(contrasts)
            ],
            0,
            1,
        )
        return (values - halves).min(axis=0), (values + halves).max(axis=0)

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values. Like `conf_int`, they allow for an estimated break date."""
        fits = list(self._at_each_date(np.eye(len(self.params))))
        largest = np.max([2 * law.sf(np.abs(value / error)) for value, error, law in fits], axis=0)
        return self._series(
            np.where(np.ptp([np.sign(fit[0]) for fit in fits], axis=0) > 0, 1.0, largest)
        )

    @entry_point
    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return confidence intervals for `params`.

        After ``breaks="auto"``, each interval is widened to cover the intervals that the first and
        the last plausible break date would give.

        Parameters
        ----------
        alpha : float
            The significance level of the intervals: 0.05 gives 95% intervals.

        Returns
        -------
        DataFrame
            The lower and upper bounds, in columns 0 and 1 as in statsmodels.
        """
        warn_about(self._replication_notes(alpha))
        return pd.DataFrame(
            np.transpose(self._bounds(np.eye(len(self.params)), alpha)), self.params.index
        )

    def t_test(
        self, r_matrix: Hypotheses, cov_p: Data | None = None, use_t: bool | None = None
    ) -> ContrastResults:
        r"""Test each linear hypothesis :math:`r' \theta = q` with a t test, as in statsmodels.

        After ``cov_type="bootstrap"``, the p-values come from the bootstrap-t distribution.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            The hypotheses: equations in the names of `params`, such as ``"lry = 1"``, a matrix with
            one row :math:`r'` for each, or a tuple of that matrix and the values :math:`q`.
        cov_p : array_like, optional
            A covariance of `params` to use instead of the estimated one.
        use_t : bool, optional
            Whether to use the t distribution instead of the normal. By default the fit's setting
            applies.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
            The estimate, standard error, t ratio and p-value of each hypothesis.
        """
        test = super().t_test(r_matrix, cov_p, use_t)
        if self._estimates.covariance.draws is not None and cov_p is None:
            test.dist = self._null_distribution(self._constraints(r_matrix)[0])
            test.dist_args = ()
            test.pvalue = np.squeeze(2 * test.dist.sf(np.abs(np.ravel(test.tvalue))))
        return test

    def _constraints(self, r_matrix: Hypotheses) -> tuple[Array, Array]:
        if self._estimates.at_ends:
            text = (
                "This test takes the estimated date of the break as known, so it rejects too often."
            )
            advice = "pvalues, conf_int() and regime_table allow for the search."
            warn_about([Note(text, "specification", advice)])
        return super()._constraints(r_matrix)

    def _wald_pvalue(self, contrasts: Array, statistic: float) -> float | None:
        covariance = self._estimates.covariance
        return None if covariance.draws is None else wald_pvalue(covariance, contrasts, statistic)

    def _long_run(self) -> LongRun:
        """Return the long-run estimates that `compare` shows."""
        beta = self.beta
        names = [str(label) for label in beta.index[1:]]
        tests = self._default_tests.table["pvalue"]
        return LongRun(
            beta=beta,
            nobs=self.nobs,
            cov=block_diag(np.zeros((1, 1)), self.cov_params().loc[names, names].to_numpy()),
            errors=pd.DataFrame(np.append(0.0, self.bse[names]), beta.index, beta.columns),
            pvalues=pd.DataFrame(np.append(np.nan, self.pvalues[names]), beta.index, beta.columns),
            df=self.df_resid_inference if self.use_t else np.inf,
            tests={f"{name}, p-value": pvalue for name, pvalue in tests.items()},
        )

    def _caveats(self, rows: list[int] | None, bootstrapped: bool) -> list[Note]:
        """Return any doubt about cointegration, and each regime's relation, for `compare`."""
        regimes = [Note(f"{text}.") for text in self._relations()] if self.breaks else []
        return [*verdict_notes(self._default_tests), *regimes]

    def _bootstrap_pvalues(self, rows: list[int] | None, replicator: Replicator) -> Any:
        """Return bootstrap p-values of beta, or None unless it is normalised on ``endog``."""
        if rows not in (None, [0]):
            return None
        results = self
        estimates = self._estimates
        if estimates.covariance.draws is None:
            options = {
                "reps": replicator.reps,
                "rng": replicator.seed,
                "n_jobs": replicator.n_jobs,
                "progress": replicator.progress,
            }
            with collected_doubts():
                results = self.model.fit(
                    cast(OrderCriterion, self.ic),
                    "own" if estimates.sample == "own" else "common",
                    "weight" in estimates.candidates,
                    "bootstrap",
                    options,
                )
        return long_run_of(results).pvalues

    def _terms_of_params(self) -> list[str]:
        return [term_of(name, self._terms) for name in self.params.index]

    @entry_point
    def test_cointegration(
        self,
        *,
        maxlag: int | None = None,
        bandwidth: float | None = None,
        level: float = 0.05,
        signif: float | None = None,
        reps: int = 999,
        rng: Seed = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> CointegrationTests:
        r"""Test the null of no cointegration (Engle-Granger) and that of cointegration (Shin).

        The Engle-Granger statistic is the augmented Dickey-Fuller t ratio of the residuals of the
        regression without leads and lags. With :math:`S_t` the partial sums of the residuals of
        this fit, and :math:`\omega^2` their long-run variance, Shin's statistic is

        .. math:: \frac{1}{T^2 \omega^2} \sum_{t=1}^{T} S_t^2.

        After ``breaks="auto"``, the test of Gregory and Hansen (1996) replaces Engle and Granger's.
        The tables hold for 120 rows or more of random walks without drift. Otherwise the p-values
        are simulated, with the regressors at their actual values.

        Parameters
        ----------
        maxlag : int, optional
            The largest number of lags in the Dickey-Fuller regression. AIC chooses the lags for the
            Engle-Granger test, and Ng and Perron's modified AIC for the Gregory-Hansen test.
        bandwidth : float, optional
            The bandwidth of the Bartlett kernel in Shin's test. By default it follows Andrews' rule
            with the autoregressive root capped at 0.8, which keeps the test consistent.
        level : float
            The significance level of the tests.
        signif : float, optional
            Another name for ``level``.
        reps : int
            The number of replications, where the p-values are simulated.
        rng : int, Generator or None
            The seed. The same seed gives the same result, whatever ``n_jobs`` is.
        n_jobs : int, optional
            The number of worker processes; -1 uses every core.
        progress : bool, optional
            Whether to show a progress bar. By default one appears in long runs, on a terminal or in
            a notebook.

        Returns
        -------
        CointegrationTests
            Both statistics, their p-values and the joint conclusion.

        References
        ----------
        Engle, R. F. and Granger, C. W. J. (1987). Co-integration and error correction:
        representation, estimation, and testing. Econometrica 55.

        Shin, Y. (1994). A residual-based test of the null of cointegration against the alternative
        of no cointegration. Econometric Theory 10.

        Gregory, A. W. and Hansen, B. E. (1996). Residual-based tests for cointegration in models
        with regime shifts. Journal of Econometrics 70.
        """
        replicator = Replicator.from_options(reps, rng, n_jobs, progress)
        tests = cointegration_tests(
            self._sample,
            self._weighted_residuals,
            searched=self._spec.find_break,
            maxlag=maxlag,
            bandwidth=bandwidth,
            level=level,
            replicator=replicator,
        )
        warn_about(notes_of(tests))
        return tests

    @entry_point
    def test_break(
        self,
        date: Date | None = None,
        *,
        signif: float = 0.05,
        reps: int = 999,
        rng: Seed = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
        level: float | None = None,
    ) -> BreakTest:
        r"""Test that the constant, any trend and the slopes do not change.

        The statistic is the fall in the residual sum of squares from a break at :math:`\tau`,
        divided by the long-run variance of the errors:

        .. math:: \sup_\tau \; (SSR - SSR(\tau)) / \omega^2.

        Each regime keeps at least 15% of the rows. The p-value comes from a sieve bootstrap that
        repeats the search over dates. After ``breaks="auto"``, the test is of the estimated break,
        and covers the slopes only if ``break_slopes`` was set. After breaks at given dates, it
        tests for one more.

        Parameters
        ----------
        date : date, optional
            The first period of the new regime, if it is known without looking at these data. By
            default the test searches over dates.
        signif : float
            The significance level of the test.
        reps : int
            The number of bootstrap replications.
        rng : int, Generator or None
            The seed. The same seed gives the same result, whatever ``n_jobs`` is.
        n_jobs : int, optional
            The number of worker processes; -1 uses every core.
        progress : bool, optional
            Whether to show a progress bar. By default one appears in long runs, on a terminal or in
            a notebook.
        level : float, optional
            Another name for ``signif``.

        Returns
        -------
        BreakTest
            The statistic, its p-value, the most likely date and the statistic at each date.

        Raises
        ------
        ValueError
            If ``date`` leaves a regime with too few rows.

        References
        ----------
        Kejriwal, M. and Perron, P. (2010). Testing for multiple structural changes in cointegrated
        regression models. Journal of Business and Economic Statistics 28.

        Examples
        --------
        >>> from statsmodels.datasets import danish_data
        >>> from sm_echelon import DynamicOLSSelect
        >>> data = danish_data.load_pandas().data
        >>> model = DynamicOLSSelect.from_formula("lrm ~ lry + ibo + ide", data, leads=1, lags=1)
        >>> round(model.fit().test_break().statistic, 2)
        7.37
        """
        sample = self._sample
        slopes = True
        if self._spec.find_break:
            sample = sample.with_terms(breaks=())
            slopes = self._terms.broken_slopes
        replicator = Replicator.from_options(reps, rng, n_jobs, progress)
        return break_test(sample, self.leads, self.lags, slopes, date, signif, replicator)

    def summary(self, alpha: float = 0.05) -> Summary:
        """Summarise the leads and lags, the long-run relation, and the tests for cointegration.

        Parameters
        ----------
        alpha : float
            The significance level of the intervals: 0.05 gives 95% intervals.

        Returns
        -------
        Summary
            The tables and notes of the fit.
        """
        sections = [
            lines("Long-run relation", [*self._relations(), *equations(self.beta)]),
            table("Coefficients", self._coefficient_table(alpha)),
        ]
        if self.breaks:
            regimes = self._regime_table(alpha)
            labels = [f"{term}, from {start}" for start, term in regimes.index]
            sections.append(table("Coefficients by regime", regimes.set_axis(labels)))
        tests = self._default_tests
        labels = [f"{name}: {null}" for name, null in tests.table["null"].items()]
        title = f"Residual tests at 5% ({tests.conclusion})"
        sections.append(table(title, tests.table[["statistic", "pvalue"]].set_axis(labels)))
        if len(self._estimates.candidates["ssr"]) > 1:
            sections.append(
                table("Orders by criterion", self.selected_orders.rename(index=NAMES).T)
            )
        notes = [*verdict_notes(tests), *notes_of(self), *self._replication_notes(alpha)]
        return Summary("Dynamic OLS results", self._facts(), sections, dict.fromkeys(notes))

    def _facts(self) -> dict[str, str]:
        """Return the summary's lines on the sample, the search and the covariance."""
        spec = self._spec
        estimates = self._estimates
        start = self._rows[0]
        stop = self._rows[-1] + 1
        facts = design.regression_facts(self._sample, start, stop)
        facts["Sample"] = (
            f"{self._sample.dated_timeline.span(start, stop)} ({self.nobs} observations)"
        )
        for side, (low, high) in (("leads", spec.leads), ("lags", spec.lags)):
            how = "not searched" if low == high else f"by {NAMES[self.ic]}, from 0 to {high}"
            facts[side.title()] = f"{getattr(self, side)} ({how})"
        n_candidates = len(estimates.candidates["ssr"])
        if n_candidates > 1:
            kind = " symmetric" if spec.symmetric else ""
            rows_used = "a common sample" if estimates.sample == "common" else "their own samples"
            facts["Candidates"] = f"{n_candidates}{kind}, compared on {rows_used}"
        if "weight" in estimates.candidates:
            facts["Estimate"] = f"{NAMES[self.ic]}-weighted average of the candidates"

        facts["Covariance"] = estimates.covariance.description
        if estimates.covariance.draws is None and self.use_t:
            facts["Degrees of freedom"] = f"{self.df_resid_inference:.4g} for t and F tests"
        if self.cov_type == "ar":
            facts["Covariance"] += ", which allows for errors that follow that autoregression"
        if self.cov_type == "ar" and self.use_t:
            facts["Degrees of freedom"] += "; persistent errors leave fewer than the rows would"
        facts |= {"R-squared": f"{self.rsquared:.4f}", **self._criteria_facts()}
        try:
            facts |= half_life_facts(self.half_life)
        except ValueError as error:  # too few rows for its autoregression, or an exact one
            facts["Half-life, periods"] = f"not available ({str(error).split('. ')[0]})"
        return facts

    def _replication_notes(self, alpha: float) -> tuple[Note, ...]:
        """Return a doubt if the bootstrap has too few draws for intervals at that level."""
        draws = self._estimates.covariance.draws
        if draws is None:
            return ()
        return (
            Replicator(len(draws), 0).for_level(probability(alpha, "alpha")).notes(0, "bootstrap")
        )

    @entry_point
    def plot_selection(self, ic: OrderCriterion | None = None, *, ax: Axes | None = None) -> Figure:
        """Plot a heat map of a criterion over leads and lags, with its minimum marked.

        Parameters
        ----------
        ic : {"bic", "aic", "aicc", "cp", "hqic"}, optional
            The criterion to show. By default it is the one that the fit used.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the plot.
        """
        name = self.ic if ic is None else choice(ic, "ic", list(NAMES))
        return criterion_map(self.ic_table[name], NAMES[name], ax)

    @entry_point
    def plot_equilibrium_error(self, *, ax: Axes | None = None) -> Figure:
        """Plot `equilibrium_error` over time.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the plot.
        """
        fig, ax = plotting.single_axes(ax, (7.5, 3.0))
        title = f"Equilibrium error: {self._sample.endog.names[0]} less its long-run value"
        plotting.plot_series(self.equilibrium_error.dropna().to_frame(), [title], [ax])
        return fig

    @entry_point
    def plot_volatility(self, *, ax: Axes | None = None) -> Figure:
        """Plot the standard deviation that the weights imply for each row.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the plot.
        """
        return volatility_plot(self.weights, None, ax)
