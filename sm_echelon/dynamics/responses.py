"""Impulse responses of a fitted system and their sampling error, as arrays."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from sm_echelon.core.linalg import Array, covariance_root
from sm_echelon.core.progress import progress_bar
from sm_echelon.dynamics.coefficients import Coefficients, SystemEstimates
from sm_echelon.dynamics.process import LinearProcess

_STEP = 1e-4  # in standard errors


@dataclass(frozen=True)
class Response:
    """One kind of response, as a function of the coefficients and the error covariance."""

    periods: int
    order: tuple[int, ...]
    orth: bool = False
    generalized: bool = False
    cumulative: bool = False
    long_run: bool = False

    def impact(self, sigma: Array) -> Array:
        """The innovations that each impulse sets off, by column."""
        if self.generalized:
            return sigma / np.sqrt(np.diagonal(sigma, axis1=-2, axis2=-1))[..., None, :]
        impact = np.zeros_like(sigma) + np.eye(sigma.shape[-1])
        if self.orth:
            rows, columns = np.ix_(self.order, self.order)
            impact[..., rows, columns] = np.linalg.cholesky(sigma[..., rows, columns])
        return impact

    def __call__(self, coefficients: Coefficients, sigma: Array) -> Array:
        return self.to_shocks(coefficients, sigma, self.impact(sigma))

    def to_shocks(self, coefficients: Coefficients, sigma: Array, impact: Array) -> Array:
        """By (horizon, response, impulse), after any axis of stacked estimates."""
        if self.long_run:
            return (coefficients.long_run_effects(sigma) @ impact)[..., None, :, :]
        ar, ma = map(coefficients.reduced, (coefficients.levels(), coefficients.ma))
        if impact.ndim == 2:
            responses = LinearProcess(ar, ma, impact @ impact.T).responses(self.periods) @ impact
        else:
            responses = _stacked_responses(ar, ma, impact, self.periods)
        return responses.cumsum(axis=-3) if self.cumulative else responses


def _stacked_responses(ar: Array, ma: Array, impact: Array, periods: int) -> Array:
    """For many processes the loop is over time; for one, LAPACK runs that loop."""
    count, order, size, _ = ar.shape
    paths = np.zeros((count, order + periods + 1, size, size))
    paths[:, order] = impact
    paths[:, order + 1 : order + 1 + ma.shape[1]] = ma[:, :periods] @ impact[:, None]
    oldest_first = ar[:, ::-1].swapaxes(1, 2).reshape(count, size, order * size)
    for step in range(1, periods + 1):
        paths[:, order + step] += oldest_first @ paths[:, step : order + step].reshape(
            count, order * size, size
        )
    return paths[:, order:]


def delta_method(
    function: Callable[[Coefficients, Array], Array],
    estimates: SystemEstimates,
    nobs: int,
    progress: bool | None = None,
) -> Array:
    """Standard errors of a smooth function of the estimates.

    Its variance is the sum of its squared derivatives along the columns of a square root of the
    estimates' covariance. The error covariance has the Gaussian one, independent of the rest,
    unless cells are missing.
    """
    coefficients = estimates.coefficients
    sigma = estimates.sigma
    free = estimates.free
    variance = np.zeros_like(function(coefficients, sigma))
    root = estimates.root_with_sigma
    count = len(estimates.cov)
    if root is None:
        axes = [(axis, np.zeros_like(sigma)) for axis in covariance_root(estimates.cov).T]
        axes += [(np.zeros(count), axis) for axis in covariance_directions(sigma, nobs)]
    else:
        axes = [(axis[:count], axis[count:].reshape(sigma.shape)) for axis in root.T]
    with progress_bar(len(axes), "standard errors", progress, "parameters") as bar:
        for change, of_sigma in axes:
            up, down = (
                function(free.moved(coefficients, step * change), sigma + step * of_sigma)
                for step in (_STEP, -_STEP)
            )
            variance += (up - down) ** 2
            bar.update(1)
    return np.sqrt(variance) / (2 * _STEP)


def covariance_directions(sigma: Array, nobs: int) -> Iterator[Array]:
    """Yield the independent errors of a Gaussian sample covariance, one standard deviation each."""
    root = np.linalg.cholesky(sigma)
    for row, column in zip(*np.tril_indices(len(sigma)), strict=True):
        product = np.outer(root[:, row], root[:, column])
        yield (product + product.T) / np.sqrt(nobs * (2 if row == column else 1))


def variance_shares(responses: Array) -> Array:
    """Of each orthogonal shock in each forecast error, as (response, horizon, impulse)."""
    variances = np.cumsum(responses**2, axis=0).transpose(1, 0, 2)
    return variances / variances.sum(axis=2, keepdims=True)
