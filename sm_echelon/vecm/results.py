"""The results of a restricted VECM."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from sm_echelon.analysis.checks.roots import stability_notes
from sm_echelon.analysis.cointegrated import CointegratedResults
from sm_echelon.analysis.design import beta_names
from sm_echelon.base.hypothesis import HypothesisTest, brief, chi_squared_test
from sm_echelon.core.linalg import Array
from sm_echelon.core.options import entry_point, flag
from sm_echelon.core.replication import Replicator, batch_size, stacked_or_nan
from sm_echelon.core.tags import saved_as
from sm_echelon.dynamics.system import Estimator, System
from sm_echelon.relations.directions import relations_text
from sm_echelon.relations.long_run import LongRun
from sm_echelon.relations.rank_test import RankTestResults, rank_text
from sm_echelon.report.doubts import warn_about
from sm_echelon.report.summary import Summary
from sm_echelon.vecm.estimation.maximum_likelihood import (
    Design,
    Hypothesis,
    likelihood_ratios,
    refit,
)
from sm_echelon.vecm.specification import VECMSpecification, design_of, reduced_rank_of
from sm_echelon.vecm.variable_tests import VariableTests, variable_tests

_COVARIANCES = {
    "conditional": "given beta, so too small for a constant or trend (see cov_type)",
    "joint": "joint, allowing for the error in beta",
    "robust": "joint, and robust to changing variances",
}


@saved_as("vecm details")
@dataclass(frozen=True)
class VECMDetails:
    """The likelihood ratio with its degrees of freedom, and how the model was fitted."""

    ratio: float
    df: int
    df_adjust: bool
    rank_test: RankTestResults | None
    cov_type: str = "conditional"


@saved_as("restricted vecm results")
class RestrictedVECMResults(CointegratedResults):
    """A fitted :class:`RestrictedVECM`.

    Parameters are named ``alpha.ec1.<equation>``, ``LD1.<variable>.<equation>``,
    ``const.<equation>`` and ``beta.ec1.<variable>``.

    Attributes
    ----------
    params : Series
    nobs, df_model, df_resid, neqs : int
    converged : bool

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import RestrictedVECM
    >>> data = danish_data.load_pandas().data[["lrm", "lry", "ibo"]]
    >>> results = RestrictedVECM(data, coint_rank=1, relations=[["lrm - lry", "ibo"]]).fit()
    >>> results.identified, results.lr_test.df
    (True, 1)
    """

    _details: VECMDetails

    @property
    def k_ar_diff(self) -> int:
        """The number of lagged differences."""
        return self._spec.lags

    @property
    def cov_type(self) -> str:
        """The kind of standard errors."""
        return self._details.cov_type

    @property
    def rank_test(self) -> RankTestResults | None:
        """The test behind ``coint_rank="auto"``."""
        return self._details.rank_test

    @property
    def weakly_exogenous(self) -> list[Any]:
        """The restrictions on alpha, in the form that the option takes."""
        return [d.written(self._data.endog.names) for d in self._spec.weakly_exogenous]

    @property
    def lr_test(self) -> HypothesisTest:
        """The test of all restrictions against the unrestricted model of this rank."""
        null = "the restrictions hold" if self._details.df else "no restriction binds"
        return chi_squared_test(
            "Likelihood-ratio test", null, self._details.ratio, self._details.df
        )

    @property
    def _regression(self) -> tuple[Design, Hypothesis]:
        return design_of(self._data, self._spec), self._spec.hypothesis(self.neqs)

    @entry_point
    def bootstrap_lr_test(
        self,
        reps: int = 999,
        *,
        wild: bool = False,
        rng: Any = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> HypothesisTest:
        """`lr_test` with a p-value from resampling the restricted model.

        The asymptotic test rejects too often in short samples.

        Parameters
        ----------
        reps : int
        wild : bool
            Keep each residual at its date with a random weight, which allows changing variances.
        rng, n_jobs, progress : optional

        Returns
        -------
        HypothesisTest
        """
        self._fit.require_own_sample("A bootstrap")
        replicator = Replicator.from_options(reps, rng, n_jobs, progress)
        replicator = replicator.for_level(0.05)
        test = self.lr_test
        if test.df == 0:
            raise ValueError(
                "No restriction binds, so there is nothing to test. Pass relations or "
                "weakly_exogenous to the model."
            )
        task = partial(_ratios_of_draws, self._fit.system, *self._regression, flag(wild, "wild"))
        draws = replicator.run(task, batch=batch_size(self._fit.system.y.size), label="bootstrap")
        notes = (*draws.notes("bootstrap"), *stability_notes(self._fit))
        warn_about(notes)
        return replace(
            test,
            name=f"{'Wild bootstrap' if wild else 'Bootstrap'} likelihood-ratio test",
            pvalue=float(draws.upper_pvalue(test.statistic)[0]),
            reps=replicator.reps,
            n_failed=draws.failed,
            _notes=notes,
        )

    def test_variables(self) -> VariableTests:
        """Test each variable for exclusion, stationarity and weak exogeneity.

        Each test is against the unrestricted model of this rank, whatever this fit restricts.

        Returns
        -------
        VariableTests
        """
        return variable_tests(self._data, self._spec)

    def _require_joint_errors(self, what: str) -> None:
        if self.cov_type == "conditional" and 0 < self.coint_rank < len(self.beta):
            raise ValueError(f"{what} needs the joint covariance. Fit with cov_type='joint'.")

    def _long_run(self) -> LongRun:
        long_run = super()._long_run()
        if self.cov_type != "conditional" or self._estimates.estimation_nobs is not None:
            return long_run
        problem, alpha = reduced_rank_of(self._data, self._spec), self._coefficients.alpha
        levels = problem.levels[problem.n_short_run :]
        by_column = alpha.T @ np.linalg.solve(self._estimates.sigma, alpha)
        if self._details.df_adjust:
            by_column *= 1 - self.df_model // self.neqs / self.nobs
        return replace(long_run, information=(levels.T @ levels, by_column))

    def _estimator(self) -> Estimator:
        return partial(refit, *self._regression)

    def _refitted(self, model: Any) -> Self:
        return model.fit(
            df_adjust=self._details.df_adjust, cov_type=self.cov_type, use_t=self.use_t
        )

    def summary(self, alpha: float = 0.05) -> Summary:
        """The restrictions and their test, the relations, the coefficients and residual tests."""
        spec = self._spec
        facts = order_facts(spec, self.rank_test)
        if spec.relations:
            facts["Restrictions"] = relations_text(
                spec.relations, beta_names(self._data, self._terms)
            )
        if spec.weakly_exogenous:
            labels = [d.label(self._data.endog.names) for d in spec.weakly_exogenous]
            facts["Weakly exogenous"] = ", ".join(labels)
        if spec.relations or spec.weakly_exogenous:
            facts["LR test"] = brief(self.lr_test)
        facts["Standard errors"] = _COVARIANCES[self.cov_type]
        if self._details.df_adjust:
            facts["Standard errors"] += "; adjusted for degrees of freedom"
        return self._full_summary("Restricted VECM results", facts, alpha)


def order_facts(spec: VECMSpecification, rank_test: RankTestResults | None) -> dict[str, str]:
    """The lags and the rank, for a summary."""
    return {
        "Lagged differences": str(spec.lags),
        "Cointegrating rank": rank_text(spec.rank, rank_test),
    }


def _ratios_of_draws(
    system: System,
    regression: Design,
    hypothesis: Hypothesis,
    wild: bool,
    rng: np.random.Generator,
    count: int,
) -> Array:
    samples = system.resampled(rng, count, wild)
    return stacked_or_nan(partial(likelihood_ratios, regression, hypothesis), samples, 1)
