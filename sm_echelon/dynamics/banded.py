"""Lag polynomials as banded matrices, so that recursions over time run inside LAPACK."""

from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from sm_echelon.core.linalg import Array, identity


def block_toeplitz_band(blocks: Array, nobs: int) -> Array:
    """LAPACK's lower band storage of the matrix with ``blocks[i]`` on block subdiagonal i."""
    count, size, _ = blocks.shape
    band = np.empty((nobs, count * size * size))
    band[:] = np.append(blocks, 0.0)[_band_pattern(count, size)]
    return band.reshape(nobs * size, count * size).T


@lru_cache(maxsize=64)
def _band_pattern(count: int, size: int) -> Array:
    """Where each band entry of one block column lies among the flat blocks, or just past them."""
    within = np.arange(size)[:, None]
    return np.minimum((within + np.arange(count * size)) * size + within, count * size**2).ravel()


class InverseFilter:
    """Solves x[t] + C1 x[t-1] + ... + Cp x[t-p] = w[t] from rest."""

    def __init__(self, coefs: Array, nobs: int) -> None:
        self._trivial = not coefs.any()
        if not self._trivial:
            leading = identity(coefs.shape[1])[None]
            self._band = block_toeplitz_band(np.concatenate([leading, coefs]), nobs)

    def solve(self, forcing: Array, *, adjoint: bool = False) -> Array:
        """Filter series shaped (..., time, K), which are overwritten.

        The adjoint runs backward in time with transposed coefficients.
        """
        if self._trivial or forcing.size == 0:
            return forcing
        length = forcing.shape[-2] * forcing.shape[-1]
        solution, _ = lapack.dtbtrs(
            self._band[:, :length],
            forcing.reshape(-1, length).T,
            uplo="L",
            trans="T" if adjoint else "N",
            diag="U",
            overwrite_b=True,
        )
        return solution.T.reshape(forcing.shape)


def convolve(coefs: Array, series: Array) -> Array:
    """x[t] + C1 x[t-1] + ... + Cp x[t-p] from rest, for series shaped (..., time, K)."""
    out = series.copy()
    for lag, matrix in enumerate(coefs, start=1):
        out[..., lag:, :] += series[..., :-lag, :] @ matrix.T
    return out
