"""A VECM of a given rank as a system, from which bootstraps draw."""

from dataclasses import replace

import numpy as np

from sm_echelon.cointegration.em import problem_at_rank
from sm_echelon.cointegration.reduced_rank import VECMDesign
from sm_echelon.core.linalg import Array
from sm_echelon.dynamics.coefficients import error_correction_coefficients
from sm_echelon.dynamics.system import System


def vecm_system(y: Array, design: VECMDesign, rank: int, free_short_run: bool = False) -> System:
    """Johansen's estimate at that rank, joined to its sample.

    With ``free_short_run`` the other coefficients are those at full rank (Swensen 2006), so they
    cannot make up for a relation that the rank leaves out.
    """
    problem = problem_at_rank(design, y, y.shape[1] if free_short_run else rank)
    lags = design.lags
    beta = problem.canonical().basis[:, : y.shape[1] if free_short_run else rank]
    coefs, sigma = error_correction_coefficients(problem, problem.alpha_given(beta), beta, lags)
    coefs = replace(coefs, alpha=coefs.alpha[:, :rank], beta=beta[:, :rank])
    forcing = np.hstack([design.inside, design.outside]) @ coefs.forcing_coefs().T
    return System(
        coefs.process(sigma), y, forcing, lags + 1, weights=design.weights, missing=design.missing
    )
