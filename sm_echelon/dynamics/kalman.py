"""The Kalman filter and smoother, for a sample with missing cells.

With s the state of `LinearProcess`, y[t] = c[t] + s[t][0] + u[t] and
s[t+1] = F s[t] + ar c[t] + G u[t]. The filter works on the series less the observed or
interpolated past, so that its state is only what that past does not explain.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from sm_echelon.core.linalg import Array, transposed
from sm_echelon.core.rows import identity_where_missing
from sm_echelon.dynamics.process import LinearProcess


def correlation_power(cov: Array, power: float) -> tuple[Array, Array]:
    """Return the standard deviations, and a symmetric power of the correlation matrix."""
    spreads = np.sqrt(np.diagonal(cov, axis1=-2, axis2=-1))
    values, vectors = np.linalg.eigh(cov / spreads[..., None] / spreads[..., None, :])
    return spreads, vectors * values[..., None, :] ** power @ transposed(vectors)


@dataclass(frozen=True)
class KalmanFiltered:
    """The predictions of each row from the observed cells before it.

    In a missing cell, ``errors`` is the interpolated value less the prediction. ``state`` is what
    the rows add to the next state, besides the autoregressive terms in the interpolated series.
    """

    errors: Array
    missing: Array
    covariances: Array
    # Of the next state with each row, and the inverse covariance of the row's observed cells.
    links: Array
    precisions: Array
    transition: Array
    state: Array
    state_cov: Array

    @property
    def variances(self) -> Array:
        return np.diagonal(self.covariances, axis1=1, axis2=2)

    @cached_property
    def llf(self) -> float:
        log_dets = np.linalg.slogdet(identity_where_missing(self.covariances, self.missing))[1]
        squares = np.einsum("ti,tij,tj->", self.errors, self.precisions, self.errors)
        return float(-(np.sum(~self.missing) * np.log(2 * np.pi) + log_dets.sum() + squares) / 2)

    @cached_property
    def standardised(self) -> Array:
        """Uncorrelated errors of unit variance, whatever the units and order; NaN where missing."""
        spreads, roots = correlation_power(
            identity_where_missing(self.covariances, self.missing), -0.5
        )
        white = np.einsum("tij,tj->ti", roots, self.errors * ~self.missing / spreads)
        return np.where(self.missing, np.nan, white)

    @property
    def triangular(self) -> Array:
        """The same by a Cholesky factor, which depends on the order of the series."""
        roots = np.linalg.cholesky(identity_where_missing(self.covariances, self.missing))
        white = np.linalg.solve(roots, (self.errors * ~self.missing)[..., None])[..., 0]
        return np.where(self.missing, np.nan, white)

    @cached_property
    def smoothed(self) -> tuple[Array, Array]:
        """Return what all the data add to each interpolated cell, and the variance that is left."""
        size = self.errors.shape[1]
        gaps = np.asarray(self.missing.any(axis=1))
        moves, variances = np.zeros((2, *self.errors.shape))
        pull = np.zeros_like(self.state)
        information = np.zeros_like(self.state_cov)
        for t in range(len(gaps) - 1, int(gaps.argmax()) - 1, -1):
            cov = self.covariances[t]
            precision = self.precisions[t]
            gain = self.links[t] @ precision
            surprise = precision @ self.errors[t]
            if gaps[t]:
                link = self.links[t] - gain @ cov
                moves[t] = cov @ surprise + pull @ link - self.errors[t]
                variances[t] = np.diag(cov - cov @ precision @ cov - link.T @ information @ link)
            closed = self.transition.copy()
            closed[:, :size] -= gain
            pull = pull @ closed
            information = closed.T @ information @ closed
            pull[:size] += surprise
            information[:size, :size] += precision
        return moves * self.missing, np.maximum(variances, 0.0) * self.missing


def filter_through_gaps(
    process: LinearProcess, w: Array, stationary: bool, missing: Array, scales: Array
) -> KalmanFiltered:
    """Filter w, the interpolated series less its autoregressive part and its regressors'.

    The innovations of row t have the covariance ``scales[t] * sigma``.
    """
    nobs, size = w.shape
    sigma = process.sigma
    transition, loading = process.state_dynamics(stationary=True)
    ar = transition[:, :size]
    observed = ~(missing[:, :, None] | missing[:, None])
    fillers = missing[:, :, None] * np.eye(size)
    state = np.zeros(len(transition))
    cov = process.state_covariance(stationary)
    errors = np.empty_like(w)
    links = np.empty((nobs, *ar.shape))
    covariances, precisions = np.empty((2, nobs, size, size))
    # The state and the row stand side by side, so that one product moves both.
    both = np.vstack([transition, np.eye(size, len(transition))])
    loadings = np.vstack([loading, np.eye(size)])
    noise = loadings @ sigma @ loadings.T
    count = len(transition)
    pushes = w @ ar.T
    for t, (scale, seen, filler, target) in enumerate(
        zip(scales.tolist(), observed, fillers, np.eye(size) - fillers, strict=True)
    ):
        joint = both @ cov @ both.T + scale * noise
        covariances[t], links[t] = own, link = joint[count:, count:], joint[:count, count:]
        _, precision, failed = lapack.dposv(own * seen + filler, target)
        if failed:
            raise np.linalg.LinAlgError("the covariance of the sample is singular")
        precisions[t] = precision
        gain = link @ precision
        errors[t] = error = w[t] - state[:size]
        state = transition @ state + gain @ error - pushes[t]
        cov = joint[:count, :count] - gain @ link.T
        cov = 0.5 * (cov + cov.T)
    return KalmanFiltered(errors, missing, covariances, links, precisions, transition, state, cov)
