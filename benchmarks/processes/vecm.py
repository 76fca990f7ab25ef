"""Simulated VECMs with known restrictions: Omtzigt's (2003), and one with eight variables."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

BURN_IN = 100


def omtzigt_sample(roots: tuple[float, ...], nobs: int, rng: np.random.Generator) -> pd.DataFrame:
    """x1 + x2 + x3 + 0.02 t and x3 + x4 + x5 are stationary. The column ``t`` is that trend."""
    polynomial, length = np.poly(roots), nobs + BURN_IN
    shocks, t = 0.01 * rng.standard_normal((5, length)), np.arange(1.0, length + 1)

    def adjusting(target: np.ndarray, errors: np.ndarray) -> np.ndarray:
        return lfilter([1], polynomial, errors - polynomial.sum() * np.append(0, target[:-1]))

    x2, x4, x5 = shocks[[1, 3, 4]].cumsum(axis=1)
    x3 = adjusting(x4 + x5, shocks[2])
    x1 = adjusting(x2 + x3 + 0.02 * t, shocks[0])
    return pd.DataFrame({"x1": x1, "x2": x2, "x3": x3, "x4": x4, "x5": x5, "t": t})[BURN_IN:]


def eight_variables(nobs: int, rng: np.random.Generator) -> pd.DataFrame:
    """Four random walks, and four series that each adjust to two of them; one also to a trend."""
    shocks = rng.standard_normal((8, nobs + BURN_IN))
    walks = shocks[4:].cumsum(axis=1)
    targets = walks + np.roll(walks, 1, axis=0) * np.array([[1], [-1], [1], [0.5]])
    targets[0] += 0.2 * np.arange(nobs + BURN_IN)
    pulls = 0.32 * np.pad(targets, ((0, 0), (1, 0)))[:, :-1]
    series = np.vstack([lfilter([1], np.poly([0.6, 0.2]), shocks[:4] + pulls), walks])
    return pd.DataFrame(series.T[BURN_IN:], columns=[f"x{j + 1}" for j in range(8)])
