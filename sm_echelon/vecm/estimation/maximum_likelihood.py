"""Maximum likelihood for a VECM with restrictions on beta and alpha, and its covariance."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from sm_echelon.cointegration.em import EXACT, ROUGH, Maximum, at_ranks, maximise
from sm_echelon.cointegration.identification import generic_beta
from sm_echelon.cointegration.normalisation import Vector
from sm_echelon.cointegration.reduced_rank import ReducedRank, VECMDesign
from sm_echelon.core.linalg import Array
from sm_echelon.dynamics.coefficients import (
    Coefficients,
    FreeParameters,
    SystemEstimates,
    error_correction_coefficients,
)
from sm_echelon.dynamics.observed_information import ObservedInformation, observed_information
from sm_echelon.vecm.estimation.covariance import Information, df_factor
from sm_echelon.vecm.estimation.general import GeneralRestrictions
from sm_echelon.vecm.estimation.separate import LongRunSolution, Normalisation, SpanRestrictions


@dataclass(frozen=True)
class VECMFit:
    """The estimates, the normalisation of their beta, the likelihood ratio and the maximum."""

    estimates: SystemEstimates
    vectors: list[Vector]
    ratio: float
    llf: float
    information: Information
    # With missing cells, the likelihood of the reported coefficients, and whether it is flat.
    observed: ObservedInformation | None = None

    def joint_cov(self) -> Array:
        """Return the covariance that allows for the error in beta."""
        return self.estimates.cov if self.observed else self.information.joint()


def estimate(
    y: Array,
    design: VECMDesign,
    hypothesis: SpanRestrictions | GeneralRestrictions,
    normalisation: Normalisation,
    cov_type: str,
    df_adjust: bool,
) -> VECMFit:
    """Maximise the likelihood, normalise beta, and find the covariance."""
    if design.missing is None:
        problem = design.problem(y)
        found = hypothesis.solve(problem, normalisation)
        llf = problem.log_likelihood(hypothesis.rank) - found.ratio / 2
    else:
        problem, found, llf = _with_gaps(y, design, hypothesis, normalisation)
    coefs, sigma = error_correction_coefficients(problem, found.alpha, found.beta, design.lags)
    free = found.free_parameters(coefs)
    information = Information(problem, coefs, sigma, free)
    cov, observed = covariance(information, design, y, coefs, sigma, free, cov_type)
    factor = df_factor(problem, len(cov)) if df_adjust else 1.0
    root = None if observed is None else observed.root.copy()
    if root is not None:
        root[: len(cov)] *= np.sqrt(factor)
    estimates = SystemEstimates(
        coefficients=coefs,
        sigma=sigma,
        free=free,
        cov=factor * cov,
        presample=design.lags + 1,
        stationary_start=False,
        converged=found.converged,
        root_with_sigma=root,
    )
    return VECMFit(
        estimates=estimates,
        vectors=found.vectors,
        ratio=found.ratio,
        llf=llf,
        information=information,
        observed=observed,
    )


def covariance(
    information: Information,
    design: VECMDesign,
    y: Array,
    coefs: Coefficients,
    sigma: Array,
    free: FreeParameters,
    cov_type: str,
) -> tuple[Array, ObservedInformation | None]:
    """Return the covariance of that type or, with missing cells, the observed information's."""
    if design.missing is None:
        return information.covariance(cov_type, partial(design.rows, y)), None
    observed = observed_information(design, y, coefs, sigma, free, information.axes())
    root = observed.root[: len(free.positions)]
    return root @ root.T, observed


def maximum_under(
    design: VECMDesign,
    y: Array,
    hypothesis: SpanRestrictions | GeneralRestrictions,
    tolerance: float = EXACT,
) -> Maximum:
    """Run EM under a hypothesis, on one sample with missing cells or on a stack of them."""
    solver = (
        (lambda problem, _: hypothesis.refit(problem))
        if hypothesis.restricts
        else at_ranks(hypothesis.rank)
    )
    return maximise(design, y, solver, tolerance)


def ratio_with_gaps(
    design: VECMDesign, y: Array, restricted: Maximum, rank: int, tolerance: float = EXACT
) -> Any:
    """Return the likelihood ratio of a restricted maximum against the free one of its rank."""
    llf = maximise(design, y, at_ranks(rank), tolerance).llf
    if np.any(llf < restricted.llf):  # the free run ended at a lower mode
        again = maximise(design, y, at_ranks(rank), tolerance, start=restricted.problem.factor)
        llf = np.maximum(llf, again.llf)
    return np.maximum(2 * (llf - restricted.llf), 0.0)


def likelihood_ratio(
    design: VECMDesign, y: Array, hypothesis: SpanRestrictions | GeneralRestrictions
) -> Array | float:
    """Return the restrictions' LR statistic; for a stack of samples, to a bootstrap's precision."""
    is_stack = y.ndim > 2
    if design.missing is None:
        problem = design.problem(y)
        if isinstance(hypothesis, SpanRestrictions) and not is_stack:
            return hypothesis.maximise(problem)[1]
        return hypothesis.refit(problem)[2]
    tolerance = ROUGH if is_stack else EXACT
    restricted = maximum_under(design, y, hypothesis, tolerance)
    return ratio_with_gaps(design, y, restricted, hypothesis.rank, tolerance)


def _with_gaps(
    y: Array,
    design: VECMDesign,
    hypothesis: SpanRestrictions | GeneralRestrictions,
    normalisation: Normalisation,
) -> tuple[ReducedRank, LongRunSolution, float]:
    """Return the expected problem at the maximum, its solution, and the likelihood there."""
    if isinstance(hypothesis, GeneralRestrictions):
        # EM refits from one beta. The full search chooses it, on moments that EM has corrected.
        general = hypothesis
        for problem in (design.problem(y), None):
            problem = problem or maximum_under(design, y, general, ROUGH).problem
            general = replace(general, near=general.solve(problem).beta)
        hypothesis = general
    maximum = maximum_under(design, y, hypothesis)
    found = hypothesis.solve(maximum.problem, normalisation)
    ratio = (
        float(ratio_with_gaps(design, y, maximum, hypothesis.rank)) if hypothesis.restricts else 0.0
    )
    found = replace(found, ratio=ratio, converged=found.converged and bool(maximum.converged))
    return maximum.problem, found, float(maximum.llf)


def layout(
    design: VECMDesign,
    size: int,
    hypothesis: SpanRestrictions | GeneralRestrictions,
    normalisation: Normalisation,
) -> SystemEstimates:
    """Return the parameters of the model at arbitrary admissible values, without estimating."""
    spans = hypothesis.spans if isinstance(hypothesis, SpanRestrictions) else ()
    beta = generic_beta(spans, hypothesis.rank, size + design.inside.shape[1])
    found = hypothesis.laid_out(beta, size, normalisation)
    coefs = Coefficients(
        a0=np.eye(size),
        alpha=found.alpha,
        lags=np.zeros((design.lags, size, size)),
        regressors=np.zeros((size, design.outside.shape[1])),
        ma=np.zeros((0, size, size)),
        beta=found.beta,
        differenced=True,
    )
    free = found.free_parameters(coefs)
    return SystemEstimates(
        coefs, np.eye(size), free, np.zeros((0, 0)), design.lags + 1, False, True
    )
