"""The results of a restricted VECM."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from sm_echelon.analysis.checks.roots import stability_notes
from sm_echelon.analysis.cointegrated import CointegratedResults
from sm_echelon.base.hypothesis import HypothesisTest, bootstrapped, brief, chi_squared_test
from sm_echelon.core.linalg import Array
from sm_echelon.core.options import entry_point, flag
from sm_echelon.core.replication import Replicator
from sm_echelon.core.tags import saved_as
from sm_echelon.dynamics.system import scheme_for
from sm_echelon.relations.directions import relations_text
from sm_echelon.relations.long_run import LongRun
from sm_echelon.report.tables import Section
from sm_echelon.selection.rank.results import RankTestResults, choice_sections, rank_text
from sm_echelon.vecm import stability
from sm_echelon.vecm.estimation.constancy import given_beta
from sm_echelon.vecm.fitted import FittedVECM
from sm_echelon.vecm.restrictions import is_identified_by
from sm_echelon.vecm.specification import VECMSpecification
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

    ratio: float = 0.0
    df: int = 0
    df_adjust: bool = False
    rank_test: RankTestResults | None = None
    cov_type: str = "conditional"
    lag_table: pd.DataFrame | None = None
    # See `LongRun`. It is kept only with estimates that have left their sample.
    information: tuple[Array, Array] | None = None
    # With missing cells, the maximum, which spares `llf` a run of the Kalman filter.
    llf: float | None = None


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
    _fit: FittedVECM

    @property
    def llf(self) -> float:
        """The Gaussian log-likelihood."""
        return super().llf if self._details.llf is None else self._details.llf

    @property
    def k_ar_diff(self) -> int:
        """The number of lagged differences."""
        return self._sample.lags

    @property
    def lag_table(self) -> pd.DataFrame | None:
        """The criteria for each ``k_ar_diff``, if it was chosen or ``maxlags`` was given."""
        return None if self._details.lag_table is None else self._details.lag_table.copy()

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
        return [d.written(self._sample.endog.names) for d in self._spec.weakly_exogenous]

    @property
    def lr_test(self) -> HypothesisTest:
        """The test of all restrictions against the unrestricted model of this rank."""
        null = "the restrictions hold" if self._details.df else "no restriction binds"
        return chi_squared_test(
            "Likelihood-ratio test", null, self._details.ratio, self._details.df
        )

    @property
    def restrictions(self) -> list[str]:
        """The equations of the ``restrictions`` option."""
        return list(self._spec.restrictions)

    @property
    def identified(self) -> bool:
        """Whether the restrictions fix alpha and beta; True if there are none.

        `relations` need only fix a vector up to its scale; `restrictions` must state that too.
        """
        if self._fit.general is None:
            return super().identified
        return is_identified_by(self._fit.general, len(self._spec.relations))

    def _fitted_system(self) -> FittedVECM:
        details = self._details
        return FittedVECM(
            self._sample, self._estimates, self._spec, details.cov_type, details.df_adjust
        )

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
                "No restriction binds, so there is nothing to test. Pass relations, restrictions "
                "or weakly_exogenous to the model."
            )
        scheme = scheme_for(flag(wild, "wild"), self._fit.weights)
        draws = self._fit.bootstrap(self._fit.refits.likelihood_ratios, replicator, scheme)
        return bootstrapped(
            test, draws, scheme, stability_notes(self._fit), "likelihood-ratio test"
        )

    @entry_point
    def test_break(
        self,
        date: Any,
        kind: str = "sample-split",
        *,
        pvalues: str = "bootstrap",
        signif: float = 0.05,
        reps: int = 999,
        rng: Any = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
        level: float | None = None,
    ) -> HypothesisTest:
        r"""Chow's test of a break in the short run at a known date, with beta held fixed.

        With :math:`\Sigma_1, \Sigma_2` the error covariances of the two parts, the statistics are

        .. math::

            N \log\frac{|\Sigma|}{|(N_1 \Sigma_1 + N_2 \Sigma_2)/N|}, \qquad
            N \log|\Sigma| - N_1 \log|\Sigma_1| - N_2 \log|\Sigma_2|.

        Parameters
        ----------
        date : date
            The first period of the second part. It must not be chosen from the data.
        kind : {"sample-split", "break-point"}
            The first tests the coefficients, and the second the error covariance too.
        pvalues : {"bootstrap", "wild", "asymptotic"}
            The bootstraps estimate beta again. The asymptotic test rejects far too often in short
            samples.
        signif, level : float
        reps, rng, n_jobs, progress : optional

        Returns
        -------
        HypothesisTest

        References
        ----------
        Candelon, B. and Luetkepohl, H. (2001). On the reliability of Chow-type tests for parameter
        constancy in multivariate dynamic models. Economics Letters 73.

        Examples
        --------
        >>> from statsmodels.datasets import danish_data
        >>> from sm_echelon import RestrictedVECM
        >>> data = danish_data.load_pandas().data[["lrm", "lry", "ibo"]]
        >>> RestrictedVECM(data, coint_rank=1).fit().test_break("1983Q1", reps=99).df
        15
        """
        replicator = Replicator.from_options(reps, rng, n_jobs, progress)
        return stability.chow_test(self._fit, date, kind, pvalues, signif, replicator)

    @entry_point
    def test_constancy(
        self,
        kind: str = "sup",
        *,
        pvalues: str = "bootstrap",
        signif: float = 0.05,
        reps: int = 999,
        rng: Any = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
        level: float | None = None,
    ) -> HypothesisTest:
        r"""Test that beta is constant, against a change at an unknown date.

        The tests use the unrestricted model of this rank. ``"lr"``, which we recommend, lets the
        relations change at a date :math:`\tau` while the loadings and the short run stay:

        .. math:: \sup_\tau \; N \sum_{i \le r} \log\frac{1 - \lambda_i}{1 - \lambda_i(\tau)}.

        Nyblom's test uses only the fit without a break, so a large change can escape it. With
        :math:`s_t` the standardised score of beta, it rests on

        .. math:: Q_n = \frac1N \Big\lVert \sum_{t \le n} s_t \Big\rVert^2.

        Parameters
        ----------
        kind : {"sup", "mean", "lr"}
            Nyblom's largest :math:`Q_n`, their mean, or the largest likelihood ratio. The last
            gives a :class:`BreakTest`, which has a ``date``.
        pvalues : {"bootstrap", "wild"}
        signif, level : float
        reps, rng, n_jobs, progress : optional

        Returns
        -------
        HypothesisTest

        References
        ----------
        Hansen, H. and Johansen, S. (1999). Some tests for parameter constancy in cointegrated
        VAR-models. Econometrics Journal 2.

        Examples
        --------
        >>> from statsmodels.datasets import danish_data
        >>> from sm_echelon import RestrictedVECM
        >>> data = danish_data.load_pandas().data[["lrm", "lry", "ibo"]]
        >>> RestrictedVECM(data, coint_rank=1).fit().test_constancy(reps=99).conclusion
        'fail to reject'
        """
        replicator = Replicator.from_options(reps, rng, n_jobs, progress)
        return stability.constancy_test(self._fit, kind, pvalues, signif, replicator)

    def _score_regressors(self) -> Array:
        rows = self._sample.design().rows(self._sample.endog.values)
        return given_beta(rows, self._coefficients.beta, self.neqs)[0]

    def test_variables(self) -> VariableTests:
        """Test each variable for exclusion, stationarity and weak exogeneity.

        Each test is against the unrestricted model of this rank, whatever this fit restricts. After
        `append` or `apply`, both models are estimated on the new sample.

        Returns
        -------
        VariableTests
        """
        return variable_tests(self._sample, self.coint_rank)

    @property
    def _n_dynamic(self) -> int:
        """Where alpha carries the normalisation, beta's moves within its span stand in for it."""
        rotations = 0 if self._fit.general is None else self._fit.general.normalised[0].n_rotations
        return super()._n_dynamic + rotations

    @cached_property
    def _information(self) -> tuple[Array, Array] | None:
        if self.cov_type != "conditional" or self._estimates.from_another_sample:
            return self._details.information
        problem, alpha = (
            self._sample.design().problem(self._sample.endog.values),
            self._coefficients.alpha,
        )
        levels = problem.levels[problem.n_short_run :]
        by_column = alpha.T @ np.linalg.solve(self._estimates.sigma, alpha)
        if self._details.df_adjust:
            by_column *= 1 - self.df_model // self.neqs / self.nobs
        return levels.T @ levels, by_column

    def _carried_details(self) -> VECMDetails:
        return replace(self._details, information=self._information, llf=None)

    def _long_run(self) -> LongRun:
        return replace(super()._long_run(), information=self._information)

    def _refitted(self, model: Any) -> Self:
        return model.fit(
            df_adjust=self._details.df_adjust, cov_type=self.cov_type, use_t=self.use_t
        )

    def _choices(self) -> list[Section]:
        return choice_sections(self.lag_table, self.outlier_table)

    def _heading(self) -> tuple[str, dict[str, str]]:
        spec = self._spec
        facts = order_facts(spec, self.rank_test)
        if spec.relations:
            facts["Restrictions"] = relations_text(spec.relations, self._sample.beta_names)
        if spec.weakly_exogenous:
            labels = [d.label(self._sample.endog.names) for d in spec.weakly_exogenous]
            facts["Weakly exogenous"] = ", ".join(labels)
        if spec.restrictions:
            facts["Equations"] = "; ".join(spec.restrictions)
            facts["Identified"] = (
                "yes" if self.identified else "not without the additions in the notes"
            )
        if spec.relations or spec.weakly_exogenous or spec.restrictions:
            facts["LR test"] = brief(self.lr_test)
        facts["Standard errors"] = _COVARIANCES[self.cov_type]
        if self._estimates.root_with_sigma is not None:
            facts["Standard errors"] = "joint, from the observed information"
        if self._details.df_adjust:
            facts["Standard errors"] += "; adjusted for degrees of freedom"
        return "Restricted VECM results", facts


def order_facts(spec: VECMSpecification, rank_test: RankTestResults | None) -> dict[str, str]:
    """The lags and the rank, for a summary."""
    return {
        "Lagged differences": str(spec.k_ar_diff),
        "Cointegrating rank": rank_text(spec.rank, rank_test),
    }
