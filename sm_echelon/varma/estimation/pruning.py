"""Which coefficients to drop: backward elimination on the likelihood's quadratic approximation."""

import numpy as np

from sm_echelon.cointegration.identification import matrix_rank
from sm_echelon.dynamics.coefficients import SystemEstimates


def weakest_coefficients(
    estimates: SystemEstimates, penalty: float, kept: list[int]
) -> dict[int, float]:
    """Flat positions with their squared t ratios, given the earlier removals, below the penalty.

    Beta, the regressors' coefficients and those ``kept`` stay, and alpha keeps its rank.
    """
    coefs = estimates.coefficients
    positions = estimates.free.positions
    where = coefs.positions()
    removable = ~np.isin(positions, [*where.beta.flat, *where.regressors.flat, *kept])
    scale = np.sqrt(np.diag(estimates.cov))
    values = estimates.free.values(coefs) / scale
    cov = estimates.cov / np.outer(scale, scale)
    generic = np.random.default_rng(0).uniform(1, 2, coefs.alpha.shape) * (coefs.alpha != 0)
    removed = {}
    while removable.any():
        ratios = np.where(removable, values**2 / np.maximum(np.diag(cov), 1e-14), np.inf)
        weakest = int(np.argmin(ratios))
        if ratios[weakest] >= penalty:
            break
        removable[weakest] = False
        thinner = generic * (where.alpha != positions[weakest])
        if matrix_rank(thinner) < thinner.shape[1]:
            continue
        generic = thinner
        slope = cov[:, weakest] / max(cov[weakest, weakest], 1e-14)
        values = values - slope * values[weakest]
        cov = cov - np.outer(slope, cov[weakest])
        removed[int(positions[weakest])] = float(ratios[weakest])
    return removed
