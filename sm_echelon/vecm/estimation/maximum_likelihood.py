"""Maximum likelihood for a VECM with restrictions on beta and alpha, and its covariance."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from sm_echelon.cointegration.identification import generic_beta
from sm_echelon.cointegration.normalisation import Vector
from sm_echelon.cointegration.reduced_rank import Design
from sm_echelon.core.linalg import Array
from sm_echelon.dynamics.coefficients import (
    Coefficients,
    SystemEstimates,
    error_correction_coefficients,
)
from sm_echelon.vecm.estimation.covariance import Information, df_factor
from sm_echelon.vecm.estimation.general import GeneralHypothesis
from sm_echelon.vecm.estimation.separate import Hypothesis, Normalisation


@dataclass(frozen=True)
class VECMFit:
    """The estimates, the normalisation of their beta, the likelihood ratio and the maximum."""

    estimates: SystemEstimates
    vectors: list[Vector]
    ratio: float
    llf: float
    information: Information


def estimate(
    y: Array,
    design: Design,
    hypothesis: Hypothesis | GeneralHypothesis,
    normalisation: Normalisation,
    cov_type: str,
    df_adjust: bool,
) -> VECMFit:
    """Maximise the likelihood, normalise beta, and find the covariance."""
    problem = design.problem(y)
    found = hypothesis.solve(problem, normalisation)
    coefs, sigma = error_correction_coefficients(problem, found.alpha, found.beta, design.lags)
    free = found.free_parameters(coefs)
    information = Information(problem, coefs, sigma, free)
    cov = information.covariance(cov_type, partial(design.rows, y))
    if df_adjust:
        cov *= df_factor(problem, len(cov))
    estimates = SystemEstimates(
        coefficients=coefs,
        sigma=sigma,
        free=free,
        cov=cov,
        presample=design.lags + 1,
        stationary_start=False,
        converged=found.converged,
    )
    return VECMFit(
        estimates=estimates,
        vectors=found.vectors,
        ratio=found.ratio,
        llf=problem.log_likelihood(hypothesis.rank) - found.ratio / 2,
        information=information,
    )


def layout(
    design: Design,
    size: int,
    hypothesis: Hypothesis | GeneralHypothesis,
    normalisation: Normalisation,
) -> SystemEstimates:
    """Return the parameters of the model at arbitrary admissible values, without estimating."""
    spans = hypothesis.spans if isinstance(hypothesis, Hypothesis) else ()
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
