"""Long-run variances by kernels and by an autoregression."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft

from sm_echelon.core.linalg import Array, least_squares
from sm_echelon.dynamics.banded import InverseFilter, convolve

# For each kernel: Andrews' (1991) constant, its order q, and Newey and West's (1994) pilot rate.
KERNELS = {
    "bartlett": (1.1447, 1, 2 / 9),
    "parzen": (2.6614, 2, 4 / 25),
    "quadratic-spectral": (1.3221, 2, 2 / 25),
}
_LARGEST_PREWHITENING_ROOT = 0.97
_BURN_IN = 30


def toeplitz_form(first_column: Array, series: Array) -> Array:
    """series' S series for a symmetric Toeplitz S, which is never formed."""
    length = fft.next_fast_len(2 * len(series), real=True)
    circle = np.zeros(length)
    circle[: len(series)] = first_column
    circle[length - len(series) + 1 :] = first_column[:0:-1]
    spectrum = fft.rfft(circle).real[:, None] * fft.rfft(series, length, axis=0)
    form = series.T @ fft.irfft(spectrum, length, axis=0)[: len(series)]
    return (form + form.T) / 2


def lag_products(series: Array) -> Array:
    """The sum of series[t] series[t - j], for every lag j, along the last axis."""
    length = fft.next_fast_len(2 * series.shape[-1], real=True)
    return fft.irfft(np.abs(fft.rfft(series, length)) ** 2, length)[..., : series.shape[-1]]


def autocovariances(series: Array, most_lags: int) -> Array:
    """Of each series along the last axis, about zero and divided by its length."""
    nobs = series.shape[-1]
    sums = [
        np.einsum("...t,...t->...", series[..., lag:], series[..., : nobs - lag])
        for lag in range(most_lags + 1)
    ]
    return np.stack(sums, axis=-1) / nobs


@dataclass(frozen=True)
class Autoregression:
    """Yule-Walker estimates for one series or for a stack of them."""

    coefs: Array
    variance: Array
    moments: Array

    @classmethod
    def of(cls, series: Array) -> Self:
        """With the cube root of the length as its order."""
        order = int(np.cbrt(series.shape[-1]) + 1e-9)
        gamma = autocovariances(series, order)
        moments = gamma[..., np.abs(np.arange(order)[:, None] - np.arange(order))]
        coefs = np.linalg.solve(moments, gamma[..., 1:, None])[..., 0]
        return cls(coefs, gamma[..., 0] - np.sum(coefs * gamma[..., 1:], axis=-1), moments)

    @property
    def long_run_variance(self) -> Array:
        return self.variance / (1 - self.coefs.sum(axis=-1)) ** 2

    def innovations(self, series: Array) -> Array:
        """Return the centred innovations of one series, as a column."""
        innovations = convolve(-self.coefs[:, None, None], series[:, None])[len(self.coefs) :]
        return innovations - innovations.mean()

    def spectrum(self, length: int) -> Array:
        """At the frequencies of a real Fourier transform of that length."""
        polynomial = np.concatenate([np.ones((*self.coefs.shape[:-1], 1)), -self.coefs], axis=-1)
        return self.variance[..., None] / np.abs(fft.rfft(polynomial, length)) ** 2


def sieve_draws(
    innovations: Array, coefs: Array, nobs: int, rng: np.random.Generator, count: int
) -> Array:
    """Return rows that follow an autoregression, from innovations drawn with replacement."""
    shocks = innovations[rng.integers(len(innovations), size=(count, nobs + _BURN_IN))]
    return InverseFilter(-coefs[:, None, None], nobs + _BURN_IN).solve(shocks)[:, _BURN_IN:, 0]


def quadratic_spectral(ratios: Array) -> Array:
    """Return that kernel at positive ratios of the lag to the bandwidth."""
    z = 1.2 * np.pi * ratios
    return np.where(z < 1e-3, 1 - z**2 / 10, 3 * (np.sin(z) / z - np.cos(z)) / z**2)


def kernel_weights(kernel: str, bandwidth: float, nobs: int) -> Array:
    """The weight of each lag. Bartlett's is 1 - j / (bandwidth + 1), while that is positive."""
    lags = np.arange(nobs)
    if kernel == "quadratic-spectral" and bandwidth > 0:
        return np.append(1.0, quadratic_spectral(lags[1:] / bandwidth))
    z = lags / (bandwidth + 1)
    parzen = np.where(z <= 0.5, 1 - 6 * z**2 * (1 - z), 2 * (1 - z) ** 3)
    return (parzen if kernel == "parzen" else 1 - z) * (z < 1)


def automatic_bandwidth(
    kernel: str, rule: str, series: Array, most_persistent: float = 1.0
) -> float:
    """Andrews' AR(1) rule, its root bounded by ``most_persistent``, or Newey and West's."""
    constant, order, rate = KERNELS[kernel]
    nobs = len(series)
    if rule == "andrews":
        before = series[:-1] - series[:-1].mean()
        bound = min(most_persistent, 1 - 1e-8)
        root = float(np.clip(before @ series[1:] / (before @ before), -bound, bound))
        ratio = 2 * root / (1 - root**2 if order == 1 else (1 - root) ** 2)
    else:
        gamma = autocovariances(series, min(int(4 * (nobs / 100) ** rate), nobs - 1))
        ratio = 2 * np.arange(len(gamma)) ** order @ gamma / (2 * gamma.sum() - gamma[0])
    scale = constant * (ratio**2 * nobs) ** (1 / (2 * order + 1))
    # The rules give the divisor of the lag, which for the truncated kernels is bandwidth + 1.
    return float(np.clip(scale - (kernel != "quadratic-spectral"), 0, nobs - 1))


def prewhitened(series: Array) -> tuple[Array, Array]:
    """Residuals of a stable VAR(1), and the matrix that recolours their long-run variance."""
    coefs = least_squares(series[:-1], series[1:])
    largest = np.abs(np.linalg.eigvals(coefs)).max()
    coefs *= _LARGEST_PREWHITENING_ROOT / max(largest, _LARGEST_PREWHITENING_ROOT)
    return series[1:] - series[:-1] @ coefs, np.linalg.inv(np.eye(len(coefs)) - coefs.T)
