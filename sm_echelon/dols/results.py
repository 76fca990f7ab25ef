"""The results of a leads-and-lags regression."""

from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from sm_echelon.base.results import ParameterResults, notes_of
from sm_echelon.core.deterministic import term_of
from sm_echelon.core.linalg import Array, block_diag
from sm_echelon.core.notes import Note
from sm_echelon.core.options import choice, entry_point, probability
from sm_echelon.core.replication import Replicator
from sm_echelon.core.tags import saved_as
from sm_echelon.data.events import outlier_table
from sm_echelon.data.labels import label_index
from sm_echelon.dols import design
from sm_echelon.dols.estimation.bootstrap_inference import BootstrapT, wald_pvalue
from sm_echelon.dols.estimation.covariance import Covariance
from sm_echelon.dols.estimation.criteria import NAMES
from sm_echelon.dols.new_regressors import read_regressors
from sm_echelon.dols.plots import criterion_map
from sm_echelon.dols.residual_tests import CointegrationTests, cointegration_tests
from sm_echelon.relations.directions import equations, linear_text, relation_names
from sm_echelon.relations.long_run import LongRun, long_run_of
from sm_echelon.report import plotting
from sm_echelon.report.doubts import collected_doubts, warn_about
from sm_echelon.report.summary import Summary
from sm_echelon.report.tables import lines, table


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


@saved_as("dynamic ols results")
class DynamicOLSSelectResults(ParameterResults):
    """A fitted :class:`DynamicOLSSelect`.

    Attributes
    ----------
    params : Series
        The long-run, stationary and deterministic coefficients.
    leads, lags : int
        The orders chosen.
    ic, cov_type : str
    bandwidth : float or None
        Of a kernel covariance.
    nobs, df_model, df_resid : int
        They count the leads and lags too.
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

    _estimates: DOLSEstimates
    _use_t_by_default = True

    def __init__(self, model: Any, estimates: DOLSEstimates, notes: tuple[Note, ...]) -> None:
        super().__init__(model, estimates, notes)
        self._terms = self._sample.terms
        names = [str(label) for label in design.level_labels(self._sample)]
        self._set_parameters(names, estimates.coefs, estimates.covariance.cov)
        self.leads, self.lags = estimates.leads, estimates.lags
        self.ic, self.cov_type = estimates.ic, estimates.cov_type
        self.bandwidth = estimates.covariance.bandwidth
        self.nobs = len(estimates.residuals)
        self.df_model = self._n_estimated - design.has_constant(self._sample)
        self.df_resid = self.nobs - self._n_estimated
        self.df_resid_inference = estimates.covariance.df

    @property
    def _n_estimated(self) -> int:
        return len(self._estimates.coefs) + len(self._estimates.short_run)

    @property
    def _rows(self) -> slice:
        return slice(self.lags + 1, len(self._sample) - self.leads)

    def _as_series(self, values: Array, index: pd.Index) -> pd.Series:
        return pd.Series(values.copy(), index, name=self._sample.endog.labels[0])

    @property
    def short_run_params(self) -> pd.Series:
        """The coefficients of the changes: ``D.x`` now, ``LD1.x`` lagged and ``FD1.x`` led."""
        names = design.short_run_names(self._sample, self.leads, self.lags)
        return pd.Series(self._estimates.short_run.copy(), names)

    @property
    def resid(self) -> pd.Series:
        """The residuals, dated; lags trim the start and leads the end."""
        return self._as_series(self._estimates.residuals, self._sample.index[self._rows])

    @property
    def fittedvalues(self) -> pd.Series:
        """The fit, leads and lags included."""
        return self._sample.endog.values[self._rows, 0] - self.resid

    @property
    def ssr(self) -> float:
        """The residual sum of squares."""
        return float(self._estimates.residuals @ self._estimates.residuals)

    @property
    def rsquared(self) -> float:
        """The share of the variation explained, about the mean if there is a constant."""
        y = self._sample.endog.values[self._rows, 0]
        centre = y.mean() if design.has_constant(self._sample) else 0.0
        return 1 - self.ssr / float(np.sum((y - centre) ** 2))

    @property
    def rsquared_adj(self) -> float:
        """`rsquared` adjusted for the number of coefficients, as for OLS."""
        return 1 - (1 - self.rsquared) * (self.df_resid + self.df_model) / self.df_resid

    @property
    def llf(self) -> float:
        """The Gaussian log-likelihood of the regression, as for OLS."""
        return design.gaussian_loglike(self._estimates.residuals)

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
    def coint_rank(self) -> int:
        """1, which the regression assumes; `test_cointegration` tests it."""
        return 1

    @property
    def beta(self) -> pd.DataFrame:
        """The cointegrating vector: 1 for the series, then the long-run coefficients negated."""
        trends = self._terms.trending
        values = -self.params[[*self._sample["exog"].names, *trends]].to_numpy()
        rows = label_index([*self._sample.endog.labels, *self._sample["exog"].labels, *trends])
        return pd.DataFrame(np.append(1.0, values), rows, relation_names(1))

    @property
    def equilibrium_error(self) -> pd.Series:
        """The series less its long-run value, in every row of the data."""
        return self._sample.endog.values[:, 0] - self.predict()

    def get_prediction(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Not offered: the errors around the long-run value are autocorrelated."""
        raise NotImplementedError(
            "get_prediction() is not offered. Call predict() for the long-run value, and t_test() "
            "with a row of regressors for its interval."
        )

    @entry_point
    def predict(self, exog: Any = None, exog_stationary: Any = None) -> pd.Series:
        """The long-run value: `params` times the regressors, without leads and lags.

        Parameters
        ----------
        exog : DataFrame or array, optional
            New regressors; by default the sample's. A formula model takes raw columns. Dates set
            the trend and the season, and rows without dates follow the sample.
        exog_stationary : DataFrame or array, optional
            They may also be columns of ``exog``.

        Returns
        -------
        Series
        """
        sample, terms = self._sample, self._terms
        if exog is None and exog_stationary is None:
            columns, index = design.level_columns(sample, self.lags), sample.index
        else:
            dated = terms.follows_time
            values, index = read_regressors(sample, exog, exog_stationary, dated)
            rows = (
                sample.timeline.rows_of_run(index, "exog")
                if dated
                else np.zeros(len(index), dtype=int)
            )
            known = design.deterministic_columns(sample, self.lags, rows.max() + 1)
            columns = np.hstack([values, known[rows]])
        return self._as_series(columns @ self._estimates.coefs, index)

    def _null_distribution(self, contrasts: Array | None = None) -> Any:
        if self._estimates.covariance.draws is None:
            return super()._null_distribution()
        contrasts = np.eye(len(self.params)) if contrasts is None else contrasts
        return BootstrapT(self._estimates.covariance, contrasts)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Confidence intervals at level ``1 - alpha``, in columns 0 and 1 as in statsmodels."""
        draws = self._estimates.covariance.draws
        if draws is not None:
            warn_about(
                Replicator(len(draws), 0)
                .for_level(probability(alpha, "alpha"))
                .notes(0, "bootstrap")
            )
        return super().conf_int(alpha)

    def t_test(self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None) -> Any:
        """t tests of linear hypotheses, as in statsmodels, with the chosen covariance."""
        test = super().t_test(r_matrix, cov_p, use_t)
        if self._estimates.covariance.draws is not None and cov_p is None:
            test.dist, test.dist_args = self._null_distribution(self._constraints(r_matrix)[0]), ()
            test.pvalue = np.squeeze(2 * test.dist.sf(np.abs(np.ravel(test.tvalue))))
        return test

    def _wald_pvalue(self, contrasts: Array, statistic: float) -> float | None:
        covariance = self._estimates.covariance
        return None if covariance.draws is None else wald_pvalue(covariance, contrasts, statistic)

    def _long_run(self) -> LongRun:
        """What `compare` shows."""
        beta = self.beta
        names = [str(label) for label in beta.index[1:]]
        tests = {} if self._terms.breaks else self.test_cointegration().table["pvalue"]
        return LongRun(
            beta=beta,
            nobs=self.nobs,
            cov=block_diag(np.zeros((1, 1)), self.cov_params().loc[names, names].to_numpy()),
            errors=pd.DataFrame(np.append(0.0, self.bse[names]), beta.index, beta.columns),
            pvalues=pd.DataFrame(np.append(np.nan, self.pvalues[names]), beta.index, beta.columns),
            df=self.df_resid_inference if self.use_t else np.inf,
            tests={f"{name}, p-value": pvalue for name, pvalue in tests.items()},
        )

    def _bootstrap_pvalues(self, rows: list[int], replicator: Replicator) -> Any:
        """Return those of beta, if it is normalised on the left-hand series."""
        if rows != [0]:
            return None
        results, estimates = self, self._estimates
        if estimates.covariance.draws is None:
            options = {
                "reps": replicator.reps,
                "rng": replicator.seed,
                "n_jobs": replicator.n_jobs,
                "progress": replicator.progress,
            }
            with collected_doubts():
                results = self.model.fit(
                    self.ic,
                    estimates.sample,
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
    ) -> CointegrationTests:
        """A residual test of each null: no cointegration (Engle-Granger), and cointegration (Shin).

        Parameters
        ----------
        maxlag : int, optional
            The most lags that AIC may choose for the Engle-Granger test.
        bandwidth : float, optional
            Of the Bartlett kernel in Shin's test. By default Andrews' rule with its root bounded
            at 0.8, which keeps the test consistent.
        level, signif : float

        Returns
        -------
        CointegrationTests
        """
        residuals = self._estimates.residuals
        tests = cointegration_tests(self._sample, residuals, maxlag, bandwidth, level)
        warn_about(notes_of(tests))
        return tests

    def summary(self, alpha: float = 0.05) -> Summary:
        """The orders and how they were chosen, the long-run relation and its coefficients."""
        spec, estimates, rows = self._spec, self._estimates, self._rows
        facts = self._sample.facts(rows.start, rows.stop)
        for side, (low, high) in (("leads", spec.leads), ("lags", spec.lags)):
            how = "not searched" if low == high else f"by {NAMES[self.ic]}, from 0 to {high}"
            facts[side.title()] = f"{getattr(self, side)} ({how})"
        searched = len(estimates.candidates["ssr"]) > 1
        if searched:
            kind = " symmetric" if spec.symmetric else ""
            rows_used = "a common sample" if estimates.sample == "common" else "their own samples"
            facts["Candidates"] = (
                f"{len(estimates.candidates['ssr'])}{kind}, compared on {rows_used}"
            )
        if "weight" in estimates.candidates:
            facts["Estimate"] = f"{NAMES[self.ic]}-weighted average of the candidates"
        facts["Covariance"] = estimates.covariance.description
        if estimates.covariance.draws is None and self.use_t:
            facts["Degrees of freedom"] = f"{self.df_resid_inference:.4g} for t and F tests"
        facts |= {"R-squared": f"{self.rsquared:.4f}", **self._criteria_facts()}
        long_run = linear_text(-self.beta.to_numpy()[1:, 0], list(map(str, self.beta.index[1:])))
        relation = [f"{self._sample.endog.names[0]} = {long_run}", *equations(self.beta)]
        sections = [
            lines("Long-run relation", relation),
            table("Coefficients", self._coefficient_table(alpha)),
        ]
        if searched:
            sections.append(
                table("Orders by criterion", self.selected_orders.rename(index=NAMES).T)
            )
        return Summary("Dynamic OLS results", facts, sections, self.notes)

    @entry_point
    def plot_selection(self, ic: str | None = None, *, ax: Any = None) -> Any:
        """A Figure of a criterion over leads and lags, by default the one used, with its choice."""
        ic = self.ic if ic is None else choice(ic, "ic", list(NAMES))
        return criterion_map(self.ic_table[ic], NAMES[ic], ax)

    @entry_point
    def plot_equilibrium_error(self, *, ax: Any = None) -> Any:
        """A Figure of `equilibrium_error` over time."""
        fig, ax = plotting.single_axes(ax, (7.5, 3.0))
        title = f"Equilibrium error: {self._sample.endog.names[0]} less its long-run value"
        plotting.plot_series(self.equilibrium_error.to_frame(), [title], [ax])
        return fig
