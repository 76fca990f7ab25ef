"""Which coefficients to drop: backward elimination on the likelihood's quadratic approximation."""

import numpy as np

from sm_echelon.cointegration.identification import matrix_rank
from sm_echelon.dynamics.coefficients import SystemEstimates


def weakest_coefficients(estimates: SystemEstimates, penalty: float) -> list[int]:
    """Flat positions whose squared t ratio, given the earlier removals, is below the penalty.

    Beta and the regressors' coefficients stay, and alpha keeps its rank.
    """
    coefs, positions = estimates.coefficients, estimates.free.positions
    where = coefs.positions()
    removable = ~np.isin(positions, np.append(where.beta, where.regressors))
    scale = np.sqrt(np.diag(estimates.cov))
    values, cov = estimates.free.values(coefs) / scale, estimates.cov / np.outer(scale, scale)
    generic = np.random.default_rng(0).uniform(1, 2, coefs.alpha.shape) * (coefs.alpha != 0)
    removed = []
    while removable.any():
        ratios = np.where(removable, values**2 / np.maximum(np.diag(cov), 1e-14), np.inf)
        weakest = int(np.argmin(ratios))
        if ratios[weakest] >= penalty:
            break
        removable[weakest] = False
        thinner = generic * (where.alpha != positions[weakest])
        if matrix_rank(thinner) < thinner.shape[1]:
            continue
        generic, slope = thinner, cov[:, weakest] / max(cov[weakest, weakest], 1e-14)
        values, cov = values - slope * values[weakest], cov - np.outer(slope, cov[weakest])
        removed.append(int(positions[weakest]))
    return removed
