"""Canonical correlations between a block of past values and a block of future ones."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sm_echelon.core.linalg import Array, lagged, r_factor, solve_upper, transposed


def default_block_size(nobs: int) -> int:
    """log T, rounded."""
    return round(float(np.log(nobs)))


def windows(z: Array, block_size: int, padded: bool) -> Array:
    """Rows of [past, latest first; future, earliest first].

    Padded, the series is zero outside the sample and row t has z[t - block_size + 1] as the first
    future value. Otherwise only complete windows are formed.
    """
    span = 2 * block_size - 1
    lags = [*range(block_size, span + 1), *range(block_size - 1, -1, -1)]
    if padded:
        return lagged(np.vstack([z, np.zeros((span, z.shape[1]))]), lags, 0)
    return lagged(z, lags, span)


@dataclass(frozen=True)
class CanonicalCorrelations:
    """The correlations, largest first, and the weights on the past that give each variate."""

    correlations: Array
    past_weights: Array

    @classmethod
    def of(cls, blocks: Array) -> Self:
        """By QR and SVD, from `windows`."""
        factor = r_factor(blocks)
        width = blocks.shape[1] // 2
        signal = solve_upper(factor[width:, width:], factor[:width, width:].T, transpose=True).T
        rotation, tangents, _ = np.linalg.svd(signal)
        weights = solve_upper(factor[:width, :width], rotation) * np.sqrt(len(blocks))
        return cls(tangents / np.hypot(1, tangents), weights)


def padded_gaps(samples: Array, block_size: int) -> Array:
    """1 - s**2 for the leading correlations of a stack of samples, from their autocovariances.

    The padded moment matrix is block Toeplitz, so no window is formed. It squares the condition
    number: the series should be of similar size and far from collinear.
    """
    count, nobs, size = samples.shape
    across = np.ascontiguousarray(transposed(samples))
    span = 2 * block_size - 1
    moments = np.empty((count, 2 * span + 1, size, size))
    for lag in range(span + 1):
        moments[:, span + lag] = across[:, :, lag:] @ samples[:, : nobs - lag]
    moments[:, :span] = transposed(moments[:, :span:-1])
    dates, series = np.divmod(np.arange(2 * block_size * size), size)
    places = ((span + dates[:, None] - dates) * size + series[:, None]) * size + series
    lower = np.linalg.cholesky(moments.reshape(count, -1).take(places, axis=1))
    # Past and future have the same moments, so one triangle whitens both.
    width = block_size * size
    whitened = np.linalg.solve(lower[:, :width, :width], lower[:, width:, :width])
    return 1 - np.linalg.eigvalsh(whitened @ transposed(whitened))[:, : -size - 1 : -1]
