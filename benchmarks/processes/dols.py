"""The cointegrating regressions that Choi and Kurozumi simulate."""

import numpy as np
from scipy.signal import lfilter

from sm_echelon.core.linalg import Array

PARAMETERS = ["a11", "a22", "theta11", "theta22", "sigma12"]
_DYNAMICS = [
    (0, 0.4, 0, 0),
    (0, 0.8, 0, 0),
    (0, 0, 0, 0.4),
    (0, 0, 0, 0.8),
    (0, 0.8, 0, 0.4),
    (0.4, 0.4, 0, 0),
    (0.8, 0.8, 0, 0),
    (0, 0, 0.4, 0.4),
    (0, 0, 0.8, 0.8),
    (0.8, 0.8, 0.4, 0.4),
]
DESIGNS = [(*dynamics, correlation) for dynamics in _DYNAMICS for correlation in (0.4, 0.8)]


def simulate(
    design: tuple[float, ...], nobs: int, rng: np.random.Generator, lognormal: bool = False
) -> tuple[Array, Array]:
    """y = 1 + x + u, where the change in x and u are ARMA(1, 1) with correlated innovations.

    The paper does not say how it draws log-normal errors. These, uncentred, fit its tables.
    """
    a11, a22, theta11, theta22, correlation = design
    draws = rng.standard_normal((2, nobs))
    if lognormal:
        draws = np.exp(draws) * (np.arange(nobs) > 0)
    mixed = correlation * draws[0] + np.sqrt(1 - correlation**2) * draws[1]
    first, second = (mixed, draws[0]) if lognormal else (draws[0], mixed)
    x = lfilter([1, -theta11], [1, -a11], first).cumsum()
    return 1 + x + lfilter([1, -theta22], [1, -a22], second), x
