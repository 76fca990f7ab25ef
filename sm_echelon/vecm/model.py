"""The VECM with restrictions on its cointegrating vectors and loadings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from sm_echelon.analysis.fitted import FittedSystem
from sm_echelon.analysis.names import parameter_names
from sm_echelon.base.model import Model, read_params, warn_of_choosing, with_inputs
from sm_echelon.base.results import notes_of
from sm_echelon.cointegration.em import best_covariance
from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.linalg import Array
from sm_echelon.core.options import choice, entry_point, flag
from sm_echelon.core.replication import DEFAULT_BOOTSTRAP, Replicator
from sm_echelon.core.tags import saved_as
from sm_echelon.data.annotations import (
    Data,
    DateColumn,
    Dates,
    JohansenCase,
    LagCriterion,
    Names,
    RowWeights,
    Seed,
)
from sm_echelon.data.sample import Sample
from sm_echelon.dynamics.coefficients import SystemEstimates, with_parameters
from sm_echelon.relations.directions import parse_relations
from sm_echelon.relations.options import read_normalize_on
from sm_echelon.report.doubts import warn_about
from sm_echelon.selection.rank.option import Rank
from sm_echelon.selection.var import ONE_LAG, read_var
from sm_echelon.vecm import specification
from sm_echelon.vecm.estimation.covariance import COV_TYPES
from sm_echelon.vecm.estimation.maximum_likelihood import layout
from sm_echelon.vecm.fitting import fit_settled, settle
from sm_echelon.vecm.restrictions import general_hypothesis, read_restrictions
from sm_echelon.vecm.results import RestrictedVECMResults
from sm_echelon.vecm.specification import VECMSpecification, with_rank_options


@saved_as("restricted vecm")
class RestrictedVECM(Model):
    r"""A vector error-correction model with linear restrictions on its long run.

    .. math::

        \Delta y_t = \alpha \beta' y_{t-1} + \sum_{i=1}^{k} \Gamma_i \Delta y_{t-i} + B x_t + u_t,
        \qquad \beta = (H_1 \varphi_1, \dots, H_m \varphi_m, \psi), \qquad \alpha = A a

    Each :math:`H_j` spans one restricted cointegrating vector, :math:`\psi` holds the unrestricted
    vectors, and :math:`A` spans the loadings.

    Parameters
    ----------
    endog : DataFrame or array_like
        The series in levels, one row per period. NaN inside a series is a missing value, which is
        handled by the exact likelihood.
    exog : DataFrame or array_like, optional
        Regressors that enter every equation, outside the cointegrating relations. They are aligned
        with ``endog`` by label.
    coint_rank : int, "auto", RankSelection or RankTestResults
        The number of cointegrating relations, or a result of :func:`select_coint_rank` or
        :func:`johansen_test`. ``"auto"`` takes the first rank that the trace test accepts at 5%,
        and bootstraps the test where its asymptotic p-values are unreliable.
    k_ar_diff : int or {"aic", "bic", "hqic"}
        The number of lagged differences, or the criterion that chooses it. It is one less than the
        number of lags in levels, and may be 0.
    deterministic : {"co", "n", "ci", "coli", "colo"}
        The deterministic terms, in the codes of statsmodels' VECM: an unrestricted constant
        (``"co"``), none (``"n"``), a constant restricted to the relations (``"ci"``), an
        unrestricted constant and a restricted trend (``"coli"``), or an unrestricted constant and
        trend (``"colo"``).
    seasons : int
        The period of centred seasonal dummies, such as 4 for quarterly data; 0 for none.
    exog_coint : DataFrame or array_like, optional
        Regressors inside the cointegrating relations, lagged once like the levels.
    relations : list, optional
        One entry per restricted vector: the list of directions that span it, or its :math:`H`
        matrix. A direction is a linear combination of names, such as ``"a - b"`` or ``"const"``, or
        a mapping from names to weights. A vector is normalised on the first series that it names.
        Any further vectors are unrestricted.
    weakly_exogenous : list or array_like, optional
        The series, or directions, that do not adjust to any relation; or the matrix :math:`A`.
    normalize_on : label or list of labels, optional
        The series whose rows of beta form an identity matrix, one per relation. By default they are
        the first series, as in statsmodels. With ``coint_rank="auto"``, only as many are used as
        the rank needs.
    dates : label or array_like, optional
        The column of dates, or one date per row. By default the dates come from a date-like index
        or, failing that, a single date-like column.
    breaks : date or list of dates, optional
        The first period of each new regime. The constant gets a step there and any trend a ramp, as
        in :func:`johansen_test`.
    outliers : date, list of dates or "auto", optional
        The periods that get an impulse dummy. ``"auto"`` searches the unrestricted VAR for them.
    exog_integrated : DataFrame or array_like, optional
        Weakly exogenous I(1) series that do not cointegrate among themselves. Their lagged levels
        enter the relations, and their current and lagged changes enter each equation.
    maxlags : int, optional
        The largest number of lagged differences that a criterion tries, and the last row of
        ``lag_table``. By default it follows Schwert's rule, as far as the sample allows.
    restrictions : str, list of str or mapping, optional
        Linear equations in the entries of alpha or of beta, which may link several vectors, such as
        ``"beta.ec1.a + beta.ec2.a = 0"``. A mapping fixes each named entry at a value. The
        equations add to ``relations`` and ``weakly_exogenous``. They hold exactly as written, so
        include the normalisation that they assume.
    weights : "auto", Series or array_like, optional
        One positive number per row, proportional to the inverse of its variance, as in statsmodels'
        ``WLS``. ``"auto"`` estimates them, which suits samples with a crisis or changing
        volatility.

    Raises
    ------
    ValueError
        If the restrictions contradict each other or the rank, or the sample is too short for the
        lags.

    References
    ----------
    Johansen, S. (1995). Identifying restrictions of linear equations with applications to
    simultaneous equations and cointegration. Journal of Econometrics 69.

    Boswijk, H. P. and Doornik, J. A. (2004). Identifying, estimating and testing restricted
    cointegrated systems: an overview. Statistica Neerlandica 58.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import RestrictedVECM
    >>> results = RestrictedVECM.from_formula(
    ...     "lrm + lry + ibo + ide", danish_data.load_pandas().data,
    ...     coint_rank=1, deterministic="ci", seasons=4,
    ...     relations=[["lrm - lry", "ibo - ide", "const"]],
    ... ).fit()
    >>> results.lr_test
    <Likelihood-ratio test: 0.9288, df 2, p-value 0.6285>
    """

    _needs_several_series = True
    _spec: VECMSpecification

    @entry_point
    def __init__(
        self,
        endog: Data,
        exog: Data | None = None,
        *,
        coint_rank: Rank | Literal["auto"] = "auto",
        k_ar_diff: int | LagCriterion = ONE_LAG,
        deterministic: JohansenCase = "co",
        seasons: int = 0,
        exog_coint: Data | None = None,
        relations: Sequence[Data] | None = None,
        weakly_exogenous: Names | Data | None = None,
        normalize_on: Names | None = None,
        dates: DateColumn | None = None,
        breaks: Dates | None = None,
        outliers: Dates | Literal["auto"] | None = None,
        exog_integrated: Data | None = None,
        maxlags: int | None = None,
        restrictions: str | Sequence[str] | Mapping[str, float] | pd.Series | None = None,
        weights: RowWeights | None = None,
    ) -> None:
        arguments = endog, exog, exog_coint, exog_integrated
        terms = Deterministic.from_case(deterministic, seasons)
        sample, var = read_var(
            arguments, terms, k_ar_diff, dates, breaks, outliers, maxlags, weights
        )
        sample, spec = with_rank_options(sample, var, coint_rank, weakly_exogenous)
        spec = replace(
            spec, relations=parse_relations(relations, sample.beta_names, sample.endog.width)
        )
        specification.check_rank_and_size(sample, spec)
        unit_rows = read_normalize_on(normalize_on, sample.endog.names, spec.coint_rank)
        spec = replace(spec, unit_rows=unit_rows, restrictions=read_restrictions(restrictions))
        if spec.restrictions and isinstance(spec.coint_rank, int):
            general_hypothesis(sample, spec)  # refuses bad equations before the fit
        self._set_up(sample, spec)

    @entry_point
    def fit(
        self,
        *,
        df_adjust: bool = False,
        cov_type: Literal["conditional", "joint", "robust"] = "conditional",
        use_t: bool | None = None,
        disp: bool | int | None = None,
        reps: int = 999,
        rng: Seed = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> RestrictedVECMResults:
        """Estimate the model by maximum likelihood, after choosing any lags and rank left open.

        Restrictions without a closed-form solution are estimated from several starting values.

        Parameters
        ----------
        df_adjust : bool
            Whether the standard errors use gretl's divisor, the number of observations less the
            parameters per equation. By default the divisor is the number of observations, as in
            statsmodels.
        cov_type : {"conditional", "joint", "robust"}
            The covariance estimator. ``"conditional"`` takes beta as known for the other
            coefficients, as gretl and statsmodels do. ``"joint"`` allows for the error in beta,
            which matters for the constant and trend. ``"robust"`` also allows for changing
            variances (White 1980). With missing values the covariance is always joint, and comes
            from the observed information.
        use_t : bool, optional
            Whether to use the t and F distributions instead of the normal and chi-squared.
        disp : bool or int, optional
            Accepted for compatibility with statsmodels, and ignored: a fit prints nothing.
        reps : int
            The number of bootstrap replications. ``coint_rank="auto"`` runs a bootstrap where the
            asymptotic p-values are unreliable.
        rng : int, Generator or None
            The seed. The same seed gives the same result, whatever ``n_jobs`` is.
        n_jobs : int, optional
            The number of worker processes; -1 uses every core.
        progress : bool, optional
            Whether to show a progress bar. By default one appears in long runs, on a terminal or in
            a notebook.

        Returns
        -------
        RestrictedVECMResults
            The estimates, with the likelihood-ratio test of the restrictions in ``lr_test``.

        Raises
        ------
        ValueError
            If the restrictions do not fit the rank that the test chose, or ``"robust"`` is used
            with missing values.
        """
        df_adjust = flag(df_adjust, "df_adjust")
        cov_name = choice(cov_type, "cov_type", COV_TYPES)
        replicator = Replicator.from_options(reps, rng, n_jobs, progress)
        sample, spec, details = settle(self._sample, self._spec, replicator)
        details = replace(details, cov_type=cov_name, asked_cov_type=cov_name, df_adjust=df_adjust)
        results = fit_settled(with_inputs(self, sample, spec), details, replicator.progress)
        results.use_t = use_t
        warn_about(notes_of(results))
        return results

    def _loglike_without_a_fit(self, params: Data) -> float:
        spec = self._spec
        if isinstance(spec.k_ar_diff, str) or spec.coint_rank == "auto" or spec.find_outliers:
            warn_of_choosing("lags, outliers or rank")
        sample, spec, _ = settle(self._sample, spec, DEFAULT_BOOTSTRAP)
        size = self._sample.endog.width
        hypothesis = general_hypothesis(sample, spec) if spec.restrictions else spec.hypothesis()
        estimates = layout(sample.design(), size, hypothesis, spec.normalisation(np.ones(size)))
        names = parameter_names(sample, estimates.coefficients)[estimates.free.positions]
        return _profile_likelihood(
            sample, with_parameters(estimates, read_params(params, list(names)))
        )

    def _loglike(self, estimates: SystemEstimates, params: Array) -> float:
        return _profile_likelihood(self._sample, with_parameters(estimates, params))


def _profile_likelihood(sample: Sample, estimates: SystemEstimates) -> float:
    """Return the log-likelihood, maximised over the error covariance.

    Estimates that come from another sample keep their own covariance.
    """
    if not estimates.from_another_sample:
        sigma = best_covariance(
            sample.design(), sample.endog.values, estimates.coefficients.to_errors()
        )
        estimates = replace(estimates, sigma=sigma)
    return FittedSystem(sample, estimates).system.filtered.llf
