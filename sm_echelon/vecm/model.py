"""The VECM with restrictions on its cointegrating vectors and loadings."""

from dataclasses import replace
from typing import Any

from sm_echelon.analysis.design import beta_names
from sm_echelon.analysis.fitted import FittedSystem
from sm_echelon.base.model import Model, with_inputs
from sm_echelon.base.results import notes_of
from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.linalg import Array
from sm_echelon.core.options import choice, entry_point, flag
from sm_echelon.core.tags import saved_as
from sm_echelon.dynamics.coefficients import SystemEstimates, with_parameters
from sm_echelon.relations.directions import parse_relations
from sm_echelon.relations.options import read_leads
from sm_echelon.report.doubts import warn_about
from sm_echelon.vecm import specification
from sm_echelon.vecm.estimation.covariance import COV_TYPES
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
    ) -> None:
        arguments = {
            "endog": endog,
            "exog": exog,
            "exog_coint": exog_coint,
            "exog_integrated": exog_integrated,
        }
        terms = Deterministic.from_case(deterministic, seasons)
        data, spec = specification.read_inputs(
            arguments, terms, k_ar_diff, dates, breaks, outliers, maxlags
        )
        names = beta_names(data, spec.terms)
        spec = replace(spec, relations=parse_relations(relations, names, data.endog.width))
        data, spec = with_rank_options(data, spec, coint_rank, weakly_exogenous)
        leads = read_leads(normalize_on, data.endog.names, spec.coint_rank)
        spec = replace(spec, leads=leads, restrictions=read_restrictions(restrictions))
        if spec.restrictions and isinstance(spec.coint_rank, int):
            general_hypothesis(data, spec)  # refuses bad equations before the fit
        self._set_up(data, spec)

    @entry_point
    def fit(
        self,
        *,
        df_adjust: bool = False,
        cov_type: str = "conditional",
        use_t: bool | None = None,
        disp: Any = None,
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
            trend. ``"robust"`` also allows for changing variances (White 1980).
        use_t : bool, optional
            Use t and F distributions instead of the normal and chi-squared.
        disp : optional
            Accepted as in statsmodels; a fit prints nothing.

        Returns
        -------
        RestrictedVECMResults
        """
        df_adjust = flag(df_adjust, "df_adjust")
        cov_type = choice(cov_type, "cov_type", COV_TYPES)
        settled = settle(self._data, self._spec)
        results = fit_settled(with_inputs(self, spec=settled.spec), settled, cov_type, df_adjust)
        results.use_t = use_t
        warn_about(notes_of(results))
        return results

    def _loglike(self, estimates: SystemEstimates, params: Array) -> float:
        moved = with_parameters(estimates, params)
        fit = FittedSystem(self._data, self._spec.terms, None, moved)
        if estimates.estimation_nobs is not None:
            return fit.system.filtered.llf
        errors = fit.system.filtered.errors
        best = replace(moved, sigma=errors.T @ errors / len(errors))
        return replace(fit, estimates=best).system.filtered.llf
