"""The covariance of a VECM's estimates when cells are missing.

The score of the complete data, at their expected cross-products, is the exact score. It is
differenced along the axes of the complete data's information, on which the observed information
lies between zero and the identity. What the product of alpha and beta adds is known exactly.
"""

from dataclasses import dataclass

import numpy as np

from sm_echelon.cointegration.em import Maximum
from sm_echelon.cointegration.expected_moments import ExpectedMoments
from sm_echelon.cointegration.reduced_rank import VECMDesign
from sm_echelon.core.linalg import Array, inverse_factor, observed_root, transposed
from sm_echelon.core.replication import batch_size
from sm_echelon.dynamics.coefficients import Coefficients, FreeParameters
from sm_echelon.dynamics.responses import covariance_directions

_STEP = 1e-5


@dataclass(frozen=True)
class ObservedInformation:
    """The likelihood; a root of the covariance of the parameters and sigma; whether it is flat."""

    llf: float
    root: Array
    is_flat: bool


def observed_information(
    design: VECMDesign,
    y: Array,
    coefs: Coefficients,
    sigma: Array,
    free: FreeParameters,
    axes: Array,
) -> ObservedInformation:
    """Evaluate at the estimates. ``axes`` is a root of their covariance for complete data."""
    moments = ExpectedMoments(design, y[None])
    factor = moments.factors[0]
    size = len(sigma)
    count = axes.shape[1]
    moves = free.moved(coefs.with_flat(np.zeros(coefs.flat().size)), axes.T)
    by_pi = moves.alpha @ coefs.beta.T + coefs.alpha @ transposed(moves.beta)
    by_coefs = np.concatenate([moves.regressors, *moves.lags.swapaxes(0, 1), by_pi], axis=-1)
    found = _curvature(design, moments, coefs.to_errors(), sigma, -by_coefs @ factor[:, :-size].T)

    # The slope by the short run is zero, so the levels enter net of it.
    levels = slice(len(factor) - size - len(coefs.beta), -size)
    slope_by_pi = -found.slope[:, levels] @ factor[levels, levels]
    bend = _inner(moves.alpha, slope_by_pi @ moves.beta)
    found.information[:count, :count] -= bend + bend.T
    return found.inverted(axes)


def unrestricted_information(design: VECMDesign, y: Array, maximum: Maximum) -> ObservedInformation:
    """Evaluate at the maximum of full rank, for the flattened coefficients of the design."""
    moments = ExpectedMoments(design, y[None])
    size = len(maximum.sigma)
    by_column = inverse_factor(maximum.problem.factor[:, :-size])
    axes = np.kron(np.linalg.cholesky(maximum.sigma), by_column)
    by_errors = -axes.T.reshape(len(axes), size, -1) @ moments.factors[0][:, :-size].T
    return _curvature(design, moments, maximum.errors, maximum.sigma, by_errors).inverted(axes)


@dataclass(frozen=True)
class _Curvature:
    """The likelihood, its slope by the matrix that gives the errors, and the information.

    The information is along the coefficients' axes, and then along those in ``by_sigma``.
    """

    llf: float
    slope: Array
    information: Array
    by_sigma: Array

    def inverted(self, axes: Array) -> ObservedInformation:
        count = axes.shape[1]
        root, is_flat = observed_root(self.information)
        of_sigma = self.by_sigma.reshape(len(self.by_sigma), -1).T @ root[count:]
        return ObservedInformation(self.llf, np.vstack([axes @ root[:count], of_sigma]), is_flat)


def _curvature(
    design: VECMDesign, moments: ExpectedMoments, to_errors: Array, sigma: Array, by_errors: Array
) -> _Curvature:
    """Difference the score. ``by_errors`` has the axes, in the design's orthonormal coordinates."""
    assert design.missing is not None
    factor = moments.factors[0]
    count = len(by_errors)
    by_sigma = np.array(list(covariance_directions(sigma, moments.nobs)))
    errors = np.tile(to_errors @ factor.T, (1 + count + len(by_sigma), 1, 1))
    sigmas = np.tile(sigma, (len(errors), 1, 1))
    errors[1 : count + 1] += _STEP * by_errors
    sigmas[count + 1 :] += _STEP * by_sigma

    batch = batch_size(int(design.missing.sum()) * len(sigma) * (design.lags + 2) + factor.size)
    parts = [
        moments.at(errors[i : i + batch], sigmas[i : i + batch])
        for i in range(0, len(errors), batch)
    ]
    precisions = np.linalg.inv(sigmas)
    slopes = -precisions @ errors @ np.concatenate([part.products for part in parts])
    excess = -(slopes @ transposed(errors) @ precisions + moments.nobs * precisions) / 2
    scores = np.hstack([_inner(slopes, by_errors), _inner(excess, by_sigma)])
    return _Curvature(float(parts[0].llf[0]), slopes[0], (scores[0] - scores[1:]) / _STEP, by_sigma)


def _inner(left: Array, right: Array) -> Array:
    """Return the inner product of each matrix in one stack with each in another."""
    return np.tensordot(left, right, axes=((1, 2), (1, 2)))
