"""One-step prediction errors and the Gaussian likelihood, from one banded Cholesky factor.

The series less its autoregressive part is a moving average, so its covariance is banded. The
result equals the Kalman filter's.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from sm_echelon.core.linalg import Array, transposed
from sm_echelon.core.rows import unweighted, weighted
from sm_echelon.dynamics.banded import block_toeplitz_band
from sm_echelon.dynamics.process import LinearProcess

_ROUNDING = 1e-13


@dataclass(frozen=True)
class Filtered:
    """Prediction errors, the innovations' covariance and their last values, and the likelihood.

    ``factor`` has the band of each error's Cholesky factor, unless the first state is known. The
    innovations of a row have the covariance sigma over its weight.
    """

    errors: Array
    sigma: Array
    last_innovations: Array
    llf: float
    factor: Array | None = None
    weights: Array | None = None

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
            return unweighted(np.ones_like(self.errors), self.weights) ** 2 * self.sigma.diagonal()
        return np.sum(self._roots() ** 2, axis=-1)

    @cached_property
    def homoskedastic(self) -> Array:
        """The errors rescaled to covariance sigma, by a symmetric root that no order affects."""
        if self.factor is None:
            return weighted(self.errors, self.weights)
        lower = np.linalg.cholesky(self.sigma)
        whitener = np.linalg.inv(lower)
        relative = whitener @ self._roots()
        white = weighted(self.errors @ whitener.T, self.weights)
        if self.weights is not None:
            relative *= np.sqrt(self.weights)[:, None, None]
        early = np.abs(relative - np.eye(len(lower))).max(axis=(1, 2)) > _ROUNDING
        axes, lengths, _ = np.linalg.svd(relative[early])
        along = np.einsum("tij,ti->tj", axes, white[early]) / lengths
        white[early] = np.einsum("tij,tj->ti", axes, along)
        return white @ lower.T


def filter_moving_average(
    process: LinearProcess, w: Array, stationary: bool, weights: Array | None = None
) -> Filtered:
    """Filter w[t] = u[t] + sum ma[i] u[t-1-i] + state, where the state has mean zero."""
    nobs, size = w.shape
    lower = np.linalg.cholesky(process.sigma)
    if not stationary and not process.ma.any():
        white = np.linalg.solve(lower, weighted(w, weights).T)
        jacobian = 0.0 if weights is None else size * np.log(weights).sum() / 2
        llf = _loglike(nobs * np.log(np.diag(lower)).sum() - jacobian, white)
        return Filtered(w, process.sigma, w, llf, weights=weights)
    theta = np.concatenate([np.eye(size)[None], process.padded(process.ma)])
    factor = _covariance_factor(process, theta, nobs, stationary, weights)
    white = lapack.dtbtrs(factor, w.reshape(-1, 1), uplo="L")[0]
    adjoint = lapack.dtbtrs(factor, white, uplo="L", trans="T")[0].reshape(nobs, size)
    white = white.reshape(nobs, size)
    errors = np.zeros_like(white)
    for offset in range(size):  # each error is its date's diagonal block of the factor, times white
        errors[:, offset:] += (factor[offset].reshape(nobs, size) * white)[:, : size - offset]
    recent = adjoint[-process.order :]
    smoothed = [
        np.einsum("ij,ijk->k", recent[t:], theta[: len(recent) - t]) for t in range(len(recent))
    ]
    llf = _loglike(np.log(factor[0]).sum(), white)
    return Filtered(
        errors=errors,
        sigma=process.sigma,
        last_innovations=unweighted(
            np.array(smoothed) @ process.sigma, None if weights is None else weights**2
        ),
        llf=llf,
        factor=factor[:size].copy(),
        weights=weights,
    )


def remaining_state_root(
    process: LinearProcess, nobs: int, stationary: bool, weights: Array | None = None
) -> Array:
    """A square root of the covariance of the state that follows ``nobs`` filtered rows.

    The factor of a longer sample ends with the covariance of the next rows given these. What
    their own innovations do not explain of it is the state's.
    """
    theta = np.concatenate([np.eye(process.size)[None], process.padded(process.ma)])
    width = process.order * process.size
    longer = None if weights is None else np.append(weights, np.ones(process.order))
    band = _covariance_factor(process, theta, nobs + process.order, stationary, longer)[:, -width:]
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


def _covariance_factor(
    process: LinearProcess, theta: Array, nobs: int, stationary: bool, weights: Array | None
) -> Array:
    scaled = process.sigma @ transposed(theta)
    autocovariances = [
        (theta[lag:] @ scaled[: len(theta) - lag]).sum(0) for lag in range(len(theta))
    ]
    band = block_toeplitz_band(np.array(autocovariances), nobs)
    for age in range(0 if weights is None else min(len(theta), nobs)):
        # What the innovation of that many rows earlier adds, beyond what a weight of 1 gives.
        assert weights is not None
        blocks = np.concatenate([theta[age:] @ scaled[age], np.zeros_like(theta[:age])])
        excess = np.repeat(1 / weights[: nobs - age] - 1, process.size)
        band[:, age * process.size :] += block_toeplitz_band(blocks, nobs - age) * excess
    if stationary:
        extra = process.state_covariance(True) - process.state_covariance(False)
        rows, columns = np.tril_indices(min(len(extra), band.shape[1]))
        band[rows - columns, columns] += extra[rows, columns]
    factor, info = lapack.dpbtrf(band, lower=True, overwrite_ab=True)
    if info:
        raise np.linalg.LinAlgError("the covariance of the sample is singular")
    return factor
