"""The VECM with restrictions on its cointegrating vectors and loadings."""

from dataclasses import replace
from typing import Any

from sm_echelon.analysis import design
from sm_echelon.analysis.checks.reported import require_same_likelihood, weak_normalisation_notes
from sm_echelon.analysis.results import build_system
from sm_echelon.base.model import Model
from sm_echelon.cointegration.identification import degrees_of_freedom
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note, warn_about
from sm_echelon.core.options import choice, entry_point, flag, within_limit
from sm_echelon.core.tags import saved_as
from sm_echelon.data.dataset import Dataset
from sm_echelon.dynamics.coefficients import SystemEstimates, with_parameters
from sm_echelon.relations.directions import naming_order, parse_relations
from sm_echelon.relations.options import (
    change_scales,
    check_rank,
    leads_at_rank,
    normalisation_notes,
    read_leads,
    require_leads,
)
from sm_echelon.relations.rank_test import RankTestResults
from sm_echelon.vecm import specification as inputs
from sm_echelon.vecm.estimation.covariance import COV_TYPES
from sm_echelon.vecm.estimation.maximum_likelihood import (
    Design,
    Hypothesis,
    Normalisation,
    estimate,
)
from sm_echelon.vecm.johansen import rank_test
from sm_echelon.vecm.results import Details, RestrictedVECMResults
from sm_echelon.vecm.specification import Specification

_MOST_PARAMETERS = 6_000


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
        ``"auto"`` takes the first rank that the asymptotic trace test accepts at 5%.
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
    weakly_exogenous : list, optional
        Names, or directions, that do not adjust to any relation.
    normalize_on : name or list of names, optional
        The series that carry beta's identity block, one per relation; by default the first ones,
        as in statsmodels. With ``coint_rank="auto"``, the first as many as are needed.

    References
    ----------
    Johansen, S. (1995). Identifying restrictions of linear equations with applications to
    simultaneous equations and cointegration. Journal of Econometrics 69.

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
    _spec: Specification

    @entry_point
    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        coint_rank: int | str = "auto",
        k_ar_diff: int | str = 1,
        deterministic: str = "co",
        seasons: int = 0,
        exog_coint: Any = None,
        relations: Any = None,
        weakly_exogenous: Any = None,
        normalize_on: Any = None,
    ) -> None:
        arguments = {"endog": endog, "exog": exog, "exog_coint": exog_coint}
        data, spec = inputs.read_inputs(arguments, k_ar_diff, deterministic, seasons)
        names = inputs.beta_names(data, spec.terms)
        spec = replace(spec, relations=parse_relations(relations, names, data.endog.width))
        spec = with_rank_options(data, spec, coint_rank, weakly_exogenous)
        leads = read_leads(normalize_on, data.endog.names, spec.coint_rank)
        self._set_up(data, replace(spec, leads=leads))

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
        spec, test, notes = settled(self._data, self._spec)
        results = self._with(spec=spec)._fit_settled(notes, test, df_adjust, cov_type)
        results.use_t = use_t
        warn_about(results._notes)
        return results

    def _loglike(self, estimates: SystemEstimates, params: Array) -> float:
        moved = with_parameters(estimates, params)
        system = build_system(self._data, self._spec.terms, moved)
        if estimates.estimation_nobs is not None:
            return system.filtered.llf
        errors = system.filtered.errors
        best = replace(moved, sigma=errors.T @ errors / len(errors))
        return build_system(self._data, self._spec.terms, best).filtered.llf

    def _fit_settled(
        self,
        notes: list[Note],
        test: RankTestResults | None,
        df_adjust: bool,
        cov_type: str = "conditional",
    ) -> RestrictedVECMResults:
        """Fit without warning. The results take this model as their own."""
        data, spec, size = self._data, self._spec, self._data.endog.width
        names = inputs.beta_names(data, spec.terms)
        solution = estimate(
            data.endog.values,
            Design(*design.regressors(data, spec.terms, differenced=True), spec.lags),
            Hypothesis(spec.rank, spec.spans, spec.loadings(size)),
            Normalisation(
                [naming_order(relation) for relation in spec.relations],
                change_scales(data.endog.values),
                spec.leads,
            ),
            cov_type,
            df_adjust,
        )
        estimates, vectors = solution.estimates, solution.vectors
        require_leads(spec.leads, vectors, names)
        df = degrees_of_freedom(spec.spans, spec.rank, len(names))
        df += spec.rank * len(spec.weakly_exogenous)
        notes = [
            *data.notes,
            *notes,
            *normalisation_notes(spec.relations, vectors, names, size, bool(spec.leads)),
        ]
        if not spec.relations:
            notes += weak_normalisation_notes(data, estimates, vectors, solution.information.joint)
        if not estimates.converged:
            text = (
                "The restricted likelihood did not converge, so the LR statistic may be too high. "
                "The restrictions may barely identify the vectors in this sample."
            )
            notes.append(Note(text, "convergence"))
        details = Details(solution.ratio, df, df_adjust, test, cov_type)
        results = RestrictedVECMResults(self, estimates, (), details)
        require_same_likelihood(results.llf, solution.llf, results.nobs)
        results._notes = (*notes, *results._stability_notes(), *results._seasonal_notes())
        return results


def with_rank_options(
    data: Dataset, spec: Specification, coint_rank: Any, weakly_exogenous: Any
) -> Specification:
    """The specification with the options that the model and the search share, checked."""
    spec = replace(
        spec,
        coint_rank=check_rank(coint_rank, data.endog.width),
        weakly_exogenous=inputs.read_weakly_exogenous(weakly_exogenous, data),
    )
    _check(data, spec)
    return spec


def _check(data: Dataset, spec: Specification) -> None:
    """What can be checked of the lags and the rank, as far as they are known."""
    if isinstance(spec.coint_rank, int):
        inputs.require_rank_fits(spec, data.endog.width)
    if isinstance(spec.k_ar_diff, int):
        count = data.endog.width * inputs.n_regressors(data, spec.terms, spec.lags)
        within_limit(count, _MOST_PARAMETERS, "free parameters", "Use fewer series or lags.")


def settled(
    data: Dataset, spec: Specification
) -> tuple[Specification, RankTestResults | None, list[Note]]:
    """The specification with its lags and rank chosen, the rank test, and notes on both."""
    spec, notes = inputs.with_lags(data, spec)
    inputs.require_size(data, spec.terms, spec.lags)
    _check(data, spec)
    if spec.coint_rank != "auto":
        return spec, None, notes
    test = rank_test(data, spec, 0.05, [])
    spec = replace(
        spec, coint_rank=test.coint_rank, leads=leads_at_rank(spec.leads, test.coint_rank)
    )
    inputs.require_rank_fits(spec, data.endog.width, tested=True)
    return spec, test, [*notes, *test._notes]
