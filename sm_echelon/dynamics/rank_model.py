"""The unrestricted VECM of a given rank as a system, from which bootstraps draw."""

import numpy as np

from sm_echelon.base.linalg import Array
from sm_echelon.cointegration.reduced_rank import ReducedRank
from sm_echelon.dynamics.coefficients import error_correction_coefficients
from sm_echelon.dynamics.system import System


def vecm_system(y: Array, inside: Array, outside: Array, lags: int, rank: int) -> System:
    """Johansen's estimate at that rank, joined to its sample."""
    problem = ReducedRank.from_series(y, inside, outside, lags)
    coefs, sigma = error_correction_coefficients(problem, problem.canonical().basis[:, :rank], lags)
    forcing = np.hstack([inside, outside]) @ coefs.forcing_coefs().T
    return System(coefs.process(sigma), y, forcing, lags + 1)
