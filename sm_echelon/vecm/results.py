"""The results of a restricted VECM."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self, overload

import numpy as np
import pandas as pd

from sm_echelon.analysis.checks.residuals import default_lag_notes
from sm_echelon.analysis.checks.roots import stability_notes
from sm_echelon.analysis.cointegrated import CointegratedResults
from sm_echelon.analysis.sections import OBSERVED_INFORMATION
from sm_echelon.base.hypothesis import (
    BreakTest,
    HypothesisTest,
    bootstrapped,
    brief,
    chi_squared_test,
)
from sm_echelon.core.linalg import Array
from sm_echelon.core.options import entry_point, flag
from sm_echelon.core.replication import Replicator
from sm_echelon.core.tags import saved_as
from sm_echelon.data.annotations import Date, PValueMethod, Seed
from sm_echelon.dynamics.system import scheme_for
from sm_echelon.relations.directions import relations_text
from sm_echelon.relations.long_run import LongRun
from sm_echelon.report.tables import Section
from sm_echelon.selection.rank.option import rank_text
from sm_echelon.selection.rank.results import RankTestResults, choice_sections
from sm_echelon.vecm import stability
from sm_echelon.vecm.estimation.constancy import given_beta
from sm_echelon.vecm.fitted import FittedVECM
from sm_echelon.vecm.restrictions import is_identified_by
from sm_echelon.vecm.specification import VECMSpecification
from sm_echelon.vecm.variable_tests import VariableTests, variable_tests

if TYPE_CHECKING:
    from sm_echelon.vecm.model import RestrictedVECM


_COVARIANCES = {
    "conditional": "given beta",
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
    # The information matrix of beta (see `LongRun`), stored only after ``append`` or ``apply``.
    information: tuple[Array, Array] | None = None
    # The maximised log-likelihood with missing values, so that `llf` need not run the filter.
    llf: float | None = None
    # What the user asked for, where gaps or restrictions made `cov_type` the joint one.
    asked_cov_type: str | None = None


@saved_as("restricted vecm results")
class RestrictedVECMResults(CointegratedResults):
    """The results of :meth:`RestrictedVECM.fit`.

    Attributes
    ----------
    params : Series
        The free coefficients, named ``alpha.ec1.<equation>``, ``LD1.<variable>.<equation>``,
        ``const.<equation>`` and ``beta.ec1.<variable>``.
    nobs : int
        The number of observations in the likelihood.
    df_model, df_resid : int
        The model and residual degrees of freedom.
    neqs : int
        The number of equations.
    converged : bool
        Whether the maximisation of the likelihood converged.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import RestrictedVECM
    >>> data = danish_data.load_pandas().data[["lrm", "lry", "ibo"]]
    >>> results = RestrictedVECM(data, coint_rank=1, relations=[["lrm - lry", "ibo"]]).fit()
    >>> results.identified, results.lr_test.df
    (True, 1)
    """

    model: RestrictedVECM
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
        """The covariance estimator behind the standard errors."""
        return self._details.cov_type

    @property
    def rank_test(self) -> RankTestResults | None:
        """The test that chose the rank under ``coint_rank="auto"``; otherwise None."""
        return self._details.rank_test

    @property
    def weakly_exogenous(self) -> list[Any]:
        """The restrictions on alpha, in the form that the option takes."""
        return [d.written(self._sample.endog.names) for d in self._spec.weakly_exogenous]

    @property
    def lr_test(self) -> HypothesisTest:
        """The LR test of all restrictions against the unrestricted model of this rank."""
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
        """Whether the restrictions identify alpha and beta; True if there are none.

        `relations` need only identify a vector up to its scale, whereas `restrictions` must also
        state its normalisation.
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
        rng: Seed = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> HypothesisTest:
        r"""Test the restrictions with a p-value from resampling the restricted model.

        The statistic is that of `lr_test`, whose asymptotic p-value rejects too often in short
        samples. With :math:`L_U` and :math:`L_R` the unrestricted and restricted likelihoods at
        this rank, it is

        .. math:: LR = 2 (\log L_U - \log L_R).

        Parameters
        ----------
        reps : int
            The number of bootstrap replications.
        wild : bool
            Whether to use the wild bootstrap, which keeps each residual at its date with a random
            weight, and so allows for changing variances.
        rng : int, Generator or None
            The seed. The same seed gives the same result, whatever ``n_jobs`` is.
        n_jobs : int, optional
            The number of worker processes; -1 uses every core.
        progress : bool, optional
            Whether to show a progress bar. By default one appears in long runs, on a terminal or in
            a notebook.

        Returns
        -------
        HypothesisTest
            The likelihood-ratio statistic and its bootstrap p-value.

        Raises
        ------
        ValueError
            If no restriction binds, or the estimates come from another sample.

        References
        ----------
        Johansen, S. (1995). Identifying restrictions of linear equations with applications to
        simultaneous equations and cointegration. Journal of Econometrics 69.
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
        date: Date | None = None,
        kind: Literal["sample-split", "break-point"] = "sample-split",
        *,
        pvalues: PValueMethod = "bootstrap",
        signif: float = 0.05,
        reps: int = 999,
        rng: Seed = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
        level: float | None = None,
    ) -> HypothesisTest:
        r"""Test for a break in the short-run parameters at a known date, with beta held fixed.

        With :math:`\Sigma_1, \Sigma_2` the error covariances of the two subsamples, Chow's
        sample-split and break-point statistics are

        .. math::

            N \log\frac{|\Sigma|}{|(N_1 \Sigma_1 + N_2 \Sigma_2)/N|}, \qquad
            N \log|\Sigma| - N_1 \log|\Sigma_1| - N_2 \log|\Sigma_2|.

        Parameters
        ----------
        date : date
            The first period of the second subsample. It must not be chosen from the data.
        kind : {"sample-split", "break-point"}
            The Chow test to run. ``"sample-split"`` tests the coefficients, and ``"break-point"``
            tests the error covariance too.
        pvalues : {"bootstrap", "wild", "asymptotic"}
            The source of the p-value. The bootstraps estimate beta again in each draw. The
            asymptotic test rejects far too often in short samples.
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
        HypothesisTest
            The statistic, its degrees of freedom and its p-value.

        Raises
        ------
        ValueError
            If a subsample is too short, or ``"break-point"`` is combined with weights, missing
            values or the wild bootstrap.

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

    @overload
    def test_constancy(
        self,
        kind: Literal["lr"],
        *,
        pvalues: Literal["bootstrap", "wild"] = ...,
        signif: float = ...,
        reps: int = ...,
        rng: Seed = ...,
        n_jobs: int | None = ...,
        progress: bool | None = ...,
        level: float | None = ...,
    ) -> BreakTest: ...

    @overload
    def test_constancy(
        self,
        kind: Literal["sup", "mean"] = ...,
        *,
        pvalues: Literal["bootstrap", "wild"] = ...,
        signif: float = ...,
        reps: int = ...,
        rng: Seed = ...,
        n_jobs: int | None = ...,
        progress: bool | None = ...,
        level: float | None = ...,
    ) -> HypothesisTest: ...

    @entry_point
    def test_constancy(
        self,
        kind: Literal["sup", "mean", "lr"] = "sup",
        *,
        pvalues: Literal["bootstrap", "wild"] = "bootstrap",
        signif: float = 0.05,
        reps: int = 999,
        rng: Seed = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
        level: float | None = None,
    ) -> HypothesisTest:
        r"""Test that beta is constant, against a change at an unknown date.

        The tests use the unrestricted model of this rank. ``"lr"``, which we recommend, lets the
        relations change at a date :math:`\tau` while the other coefficients stay constant:

        .. math:: \sup_\tau \; N \sum_{i \le r} \log\frac{1 - \lambda_i}{1 - \lambda_i(\tau)}.

        Nyblom's test uses only the fit without a break, so a large change can escape it. With
        :math:`s_t` the standardised score of beta, it rests on

        .. math:: Q_n = \frac1N \Big\lVert \sum_{t \le n} s_t \Big\rVert^2.

        Parameters
        ----------
        kind : {"sup", "mean", "lr"}
            The statistic: the largest of Nyblom's :math:`Q_n`, their mean, or the largest
            likelihood ratio.
        pvalues : {"bootstrap", "wild"}
            The bootstrap that gives the p-value. ``"wild"`` allows for changing variances.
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
        HypothesisTest
            The statistic and its p-value. For ``"lr"`` it is a :class:`BreakTest`, which also has
            the most likely ``date``.

        Raises
        ------
        ValueError
            If beta has no free entry at this rank, or values are missing.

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

    @entry_point
    def test_variables(self) -> VariableTests:
        r"""Test each variable for exclusion, stationarity and weak exogeneity.

        Each statistic is :math:`2 (\log L_U - \log L_R)`, and is asymptotically chi-squared. The
        alternative is the unrestricted model of this rank, whatever this fit restricts. After
        `append` or `apply`, both models are estimated on the new sample.

        Returns
        -------
        VariableTests
            A table of likelihood-ratio tests for each of the three hypotheses.

        Raises
        ------
        ValueError
            If the rank is 0 or full, since the rank alone then decides the hypotheses.

        References
        ----------
        Johansen, S. (1995). Likelihood-Based Inference in Cointegrated Vector Autoregressive
        Models. Oxford University Press.
        """
        return variable_tests(self._sample, self.coint_rank)

    @property
    def _n_dynamic(self) -> int:
        """The number of short-run parameters.

        Where restrictions on alpha normalise the model, the free rotations of beta within its span
        take the place of entries of alpha, and so are counted too.
        """
        rotations = 0 if self._fit.general is None else self._fit.general.normalised[0].n_rotations
        return super()._n_dynamic + rotations

    @cached_property
    def _information(self) -> tuple[Array, Array] | None:
        if self.cov_type != "conditional" or self._estimates.from_another_sample:
            return self._details.information
        problem = self._sample.design().problem(self._sample.endog.values)
        alpha = self._coefficients.alpha
        levels = problem.levels[problem.n_short_run :]
        by_column = alpha.T @ np.linalg.solve(self._estimates.sigma, alpha)
        if self._details.df_adjust:
            by_column *= 1 - self.df_model // self.neqs / self.nobs
        return levels.T @ levels, by_column

    def _carried_details(self) -> VECMDetails:
        return replace(self._details, information=self._information, llf=None)

    @property
    def _vectors_differ(self) -> bool:
        return bool(self._spec.restrictions) or super()._vectors_differ

    def _restriction_tests(self) -> dict[str, float]:
        return {"LR test, p-value": self.lr_test.pvalue} if self.lr_test.df else {}

    def _long_run(self) -> LongRun:
        return replace(super()._long_run(), information=self._information)

    def _refitted(self, model: Any) -> Self:
        return model.fit(
            df_adjust=self._details.df_adjust,
            cov_type=self._details.asked_cov_type or self.cov_type,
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
        facts["Standard errors"] = self._covariance_text()
        if self._details.df_adjust:
            facts["Standard errors"] += "; adjusted for degrees of freedom"
        return "Restricted VECM results", facts

    def _covariance_text(self) -> str:
        if self._estimates.root_with_sigma is not None:
            return OBSERVED_INFORMATION
        if self.cov_type != "conditional":
            return _COVARIANCES[self.cov_type]
        if not np.isin(self._estimates.free.positions, self._coefficients.positions().beta).any():
            return "the usual ones, since beta has no free coefficient"
        # Only a term outside the relations takes up the error in beta.
        outside = "const" in self._terms.unrestricted
        caveat = ", so too small for a constant or trend" if outside else ""
        return _COVARIANCES[self.cov_type] + caveat


def order_facts(spec: VECMSpecification, rank_test: RankTestResults | None) -> dict[str, str]:
    """Return the lines of a summary that give the lags and the rank."""
    return {
        "Lagged differences": f"{spec.k_ar_diff}{' (the default)' if spec.default_lags else ''}",
        "Cointegrating rank": rank_text(spec.rank, rank_test, spec.rank_source),
    }


def with_lag_order_checked(results: RestrictedVECMResults) -> RestrictedVECMResults:
    """Return the results, with a doubt if the default lag order leaves them autocorrelated."""
    if not results._spec.default_lags:
        return results
    doubts = default_lag_notes(results._fit, results._n_dynamic)
    results._notes += tuple(doubts)
    return results


def residual_tests_of(results: RestrictedVECMResults) -> list[HypothesisTest]:
    """Return the tests of `diagnostics`."""
    return results._residual_tests()
