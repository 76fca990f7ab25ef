"""Maximum likelihood for a VECM with restrictions on beta and alpha, and its covariance."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from sm_echelon.cointegration.normalisation import Vector
from sm_echelon.cointegration.reduced_rank import Design
from sm_echelon.core.linalg import Array
from sm_echelon.dynamics.coefficients import (
    SystemEstimates,
    error_correction_coefficients,
    free_parameters,
    untied,
)
from sm_echelon.vecm.estimation.covariance import Information, df_factor
from sm_echelon.vecm.estimation.general import GeneralHypothesis
from sm_echelon.vecm.estimation.separate import Hypothesis, Normalisation


@dataclass(frozen=True)
class Solution:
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
) -> Solution:
    """Maximise the likelihood, normalise beta, and find the covariance."""
    problem = design.problem(y)
    found = hypothesis.solve(problem, normalisation)
    coefs, sigma = error_correction_coefficients(problem, found.alpha, found.beta, design.lags)
    where = coefs.positions()
    free = free_parameters(
        [(where.alpha.ravel()[places], rows, moves) for places, rows, moves in found.alpha_blocks]
        + [untied(np.append(where.lags, where.regressors))]
        + [(where.beta.ravel()[places], rows, moves) for places, rows, moves in found.beta_blocks]
    )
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
    return Solution(
        estimates=estimates,
        vectors=found.vectors,
        ratio=found.ratio,
        llf=problem.log_likelihood(hypothesis.rank) - found.ratio / 2,
        information=information,
    )
