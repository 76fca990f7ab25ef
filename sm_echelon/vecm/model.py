"""The VECM with restrictions on its cointegrating vectors and loadings."""

from dataclasses import replace
from typing import Any

import numpy as np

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
from sm_echelon.data.sample import Sample
from sm_echelon.dynamics.coefficients import SystemEstimates, with_parameters
from sm_echelon.relations.directions import parse_relations
from sm_echelon.relations.options import read_normalize_on
from sm_echelon.report.doubts import warn_about
from sm_echelon.selection.var import read_var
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

    Parameters
    ----------
    endog : DataFrame or array
        The series in levels, one row per period.
    exog : DataFrame or array, optional
        Regressors outside the relations, aligned by label.
    coint_rank : int or "auto"
        ``"auto"`` takes the first rank that the trace test accepts at 5%. It bootstraps where the
        asymptotic p-values are far off. The result of :func:`select_coint_rank` will also do.
    k_ar_diff : int or {"aic", "bic", "hqic"}
        Lagged differences: one less than the lags in levels. It may be 0.
    deterministic : {"co", "n", "ci", "coli", "colo"}
        As in :func:`johansen_test`.
    seasons : int
        The period of centred seasonal dummies.
    exog_coint : DataFrame or array, optional
        Regressors inside the relations, lagged once like the levels.
    relations : list, optional
        One entry per restricted vector: the directions that span it, or its H matrix. A direction
        is a sum of names, such as ``"a - b"`` or ``"const"``, or a mapping from names to weights.
        A vector is normalised on the first series it names. Further vectors are free.
    weakly_exogenous : list or matrix, optional
        Names, or directions, that do not adjust to any relation; or the matrix :math:`A`.
    normalize_on : name or list of names, optional
        The series that carry beta's identity block, one per relation; by default the first ones,
        as in statsmodels. With ``coint_rank="auto"``, the first as many as are needed.
    dates : name or labels, optional
        The column of dates, or one date per row. By default a date-like index or, failing that,
        a single date-like column.
    breaks, outliers, exog_integrated, maxlags : optional
        As in :func:`johansen_test`.
    restrictions : str or list of str, optional
        Linear equations in entries of alpha or of beta, across vectors too, such as
        ``"beta.ec1.a + beta.ec2.a = 0"``. They add to ``relations`` and ``weakly_exogenous``, and
        hold exactly as written, so state the normalisation that they assume.
    weights : "auto", Series or array, optional
        One positive number per row, proportional to the inverse of its variance, as in statsmodels'
        ``WLS``. ``"auto"`` estimates them, which suits samples with a crisis or changing
        volatility.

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
        endog: Any,
        exog: Any = None,
        *,
        coint_rank: Any = "auto",
        k_ar_diff: int | str = 1,
        deterministic: str = "co",
        seasons: int = 0,
        exog_coint: Any = None,
        relations: Any = None,
        weakly_exogenous: Any = None,
        normalize_on: Any = None,
        dates: Any = None,
        breaks: Any = None,
        outliers: Any = None,
        exog_integrated: Any = None,
        maxlags: int | None = None,
        restrictions: Any = None,
        weights: Any = None,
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
        cov_type: str = "conditional",
        use_t: bool | None = None,
        disp: Any = None,
        reps: int = 999,
        rng: Any = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> RestrictedVECMResults:
        """Maximise the likelihood, from several starts.

        Parameters
        ----------
        df_adjust : bool
            Scale the standard errors to gretl's divisor: the observations less the parameters per
            equation. By default the divisor is the number of observations, as in statsmodels.
        cov_type : {"conditional", "joint", "robust"}
            ``"conditional"`` takes beta as known for the other coefficients, as gretl and
            statsmodels do. ``"joint"`` allows for its error, which matters for the constant and
            trend. ``"robust"`` also allows for changing variances (White 1980). With missing
            values the errors are always joint, and come from the observed information.
        use_t : bool, optional
            Use t and F distributions instead of the normal and chi-squared.
        disp : optional
            Accepted as in statsmodels; a fit prints nothing.
        reps, rng, n_jobs : optional
            For the bootstrap that ``coint_rank="auto"`` runs where asymptotic p-values are far off.
        progress : bool, optional
            For that bootstrap, and for the search under ``restrictions``.

        Returns
        -------
        RestrictedVECMResults
        """
        df_adjust = flag(df_adjust, "df_adjust")
        cov_type = choice(cov_type, "cov_type", COV_TYPES)
        replicator = Replicator.from_options(reps, rng, n_jobs, progress)
        sample, spec, details = settle(self._sample, self._spec, replicator)
        details = replace(details, cov_type=cov_type, df_adjust=df_adjust)
        results = fit_settled(with_inputs(self, sample, spec), details, replicator.progress)
        results.use_t = use_t
        warn_about(notes_of(results))
        return results

    def _loglike_without_a_fit(self, params: Any) -> float:
        spec = self._spec
        if isinstance(spec.k_ar_diff, str) or spec.coint_rank == "auto" or spec.find_outliers:
            warn_of_choosing("lags, outliers or rank")
        (sample, spec, _), size = (
            settle(self._sample, spec, DEFAULT_BOOTSTRAP),
            self._sample.endog.width,
        )
        hypothesis = general_hypothesis(sample, spec) if spec.restrictions else spec.hypothesis()
        estimates = layout(sample.design(), size, hypothesis, spec.normalisation(np.ones(size)))
        names = parameter_names(sample, estimates.coefficients)[estimates.free.positions]
        return _profile_likelihood(
            sample, with_parameters(estimates, read_params(params, list(names)))
        )

    def _loglike(self, estimates: SystemEstimates, params: Array) -> float:
        return _profile_likelihood(self._sample, with_parameters(estimates, params))


def _profile_likelihood(sample: Sample, estimates: SystemEstimates) -> float:
    """Return the likelihood at the best error covariance; on another sample, at the given one."""
    if not estimates.from_another_sample:
        sigma = best_covariance(
            sample.design(), sample.endog.values, estimates.coefficients.to_errors()
        )
        estimates = replace(estimates, sigma=sigma)
    return FittedSystem(sample, estimates).system.filtered.llf
