"""One-step prediction errors and the Gaussian likelihood, from one banded Cholesky factor.

The series less its autoregressive part is a moving average, so its covariance is banded. The
result equals the Kalman filter's.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from sm_echelon.core.linalg import Array, transposed
from sm_echelon.dynamics.banded import block_toeplitz_band
from sm_echelon.dynamics.process import LinearProcess

_ROUNDING = 1e-13


@dataclass(frozen=True)
class Filtered:
    """Prediction errors, the innovations' covariance and their last values, and the likelihood.

    ``factor`` has the band of each error's Cholesky factor, unless that is sigma's throughout.
    """

    errors: Array
    sigma: Array
    last_innovations: Array
    llf: float
    factor: Array | None = None

    def _roots(self) -> Array:
        assert self.factor is not None
        nobs, size = self.errors.shape
        rows, columns = np.tril_indices(size)
        roots = np.zeros((nobs, size, size))
        roots[:, rows, columns] = self.factor.reshape(size, nobs, size)[
            rows - columns, :, columns
        ].T
        return roots

    @property
    def variances(self) -> Array:
        """Of each prediction error. They exceed sigma's while the first state is unknown."""
        if self.factor is None:
            return np.broadcast_to(self.sigma.diagonal(), self.errors.shape)
        return np.sum(self._roots() ** 2, axis=-1)

    @cached_property
    def homoskedastic(self) -> Array:
        """The errors rescaled to covariance sigma, by a symmetric root that no order affects."""
        if self.factor is None:
            return self.errors
        lower = np.linalg.cholesky(self.sigma)
        whitener = np.linalg.inv(lower)
        relative, white = whitener @ self._roots(), self.errors @ whitener.T
        early = np.abs(relative - np.eye(len(lower))).max(axis=(1, 2)) > _ROUNDING
        axes, lengths, _ = np.linalg.svd(relative[early])
        along = np.einsum("tij,ti->tj", axes, white[early]) / lengths
        white[early] = np.einsum("tij,tj->ti", axes, along)
        return white @ lower.T


def filter_moving_average(process: LinearProcess, w: Array, stationary: bool) -> Filtered:
    """Filter w[t] = u[t] + sum ma[i] u[t-1-i] + state, where the state has mean zero."""
    nobs, size = w.shape
    lower = np.linalg.cholesky(process.sigma)
    if not stationary and not process.ma.any():
        white = np.linalg.solve(lower, w.T)
        return Filtered(w, process.sigma, w, _loglike(nobs * np.log(np.diag(lower)).sum(), white))
    theta = np.concatenate([np.eye(size)[None], process.padded(process.ma)])
    factor = _covariance_factor(process, theta, nobs, stationary)
    white = lapack.dtbtrs(factor, w.reshape(-1, 1), uplo="L")[0]
    weights = lapack.dtbtrs(factor, white, uplo="L", trans="T")[0].reshape(nobs, size)
    white = white.reshape(nobs, size)
    errors = np.zeros_like(white)
    for offset in range(size):  # each error is its date's diagonal block of the factor, times white
        errors[:, offset:] += (factor[offset].reshape(nobs, size) * white)[:, : size - offset]
    recent = weights[-process.order :]
    smoothed = [
        np.einsum("ij,ijk->k", recent[t:], theta[: len(recent) - t]) for t in range(len(recent))
    ]
    llf = _loglike(np.log(factor[0]).sum(), white)
    return Filtered(
        errors=errors,
        sigma=process.sigma,
        last_innovations=np.array(smoothed) @ process.sigma,
        llf=llf,
        factor=factor[:size].copy(),
    )


def remaining_state_root(process: LinearProcess, nobs: int, stationary: bool) -> Array:
    """A square root of the covariance of the state that follows ``nobs`` filtered rows.

    The factor of a longer sample ends with the covariance of the next rows given these. What
    their own innovations do not explain of it is the state's.
    """
    theta = np.concatenate([np.eye(process.size)[None], process.padded(process.ma)])
    width = process.order * process.size
    band = _covariance_factor(process, theta, nobs + process.order, stationary)[:, -width:]
    rows, columns = np.tril_indices(width)
    given, own = np.zeros((2, width, width))
    given[rows, columns] = band[rows - columns, columns]
    shocks = block_toeplitz_band(theta @ np.linalg.cholesky(process.sigma), process.order)
    own[rows, columns] = shocks[rows - columns, columns]
    scale = np.linalg.norm(given, axis=1)[:, None]
    values, vectors = np.linalg.eigh((given @ given.T - own @ own.T) / scale / scale.T)
    return scale * vectors[:, values > _ROUNDING] * np.sqrt(values[values > _ROUNDING])


def _loglike(half_log_det: float, white: Array) -> float:
    return float(-half_log_det - 0.5 * (white.size * np.log(2 * np.pi) + np.sum(white**2)))


def _covariance_factor(process: LinearProcess, theta: Array, nobs: int, stationary: bool) -> Array:
    weighted = process.sigma @ transposed(theta)
    autocovariances = [
        (theta[lag:] @ weighted[: len(theta) - lag]).sum(0) for lag in range(len(theta))
    ]
    band = block_toeplitz_band(np.array(autocovariances), nobs)
    if stationary:
        extra = process.state_covariance(True) - process.state_covariance(False)
        rows, columns = np.tril_indices(min(len(extra), band.shape[1]))
        band[rows - columns, columns] += extra[rows, columns]
    factor, info = lapack.dpbtrf(band, lower=True, overwrite_ab=True)
    if info:
        raise np.linalg.LinAlgError("the covariance of the sample is singular")
    return factor
