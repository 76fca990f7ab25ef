"""The coefficients of a VARMA or VECM, in levels or in error-correction form."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sm_echelon.cointegration.reduced_rank import ReducedRank
from sm_echelon.core.linalg import Array, r_factor, transposed, unstacked
from sm_echelon.core.tags import saved_as
from sm_echelon.dynamics.process import LinearProcess

# The order in which the arrays are flattened; saved results depend on it.
PARTS = ("a0", "alpha", "lags", "regressors", "ma", "beta")


@saved_as("coefficients")
@dataclass(frozen=True)
class Coefficients:
    """a0 z[t] = alpha beta' v[t-1] + sum lags[i] z[t-1-i] + regressors x[t] + a0 u[t] + MA terms.

    If ``differenced``, z is the change in y and v is y followed by the restricted regressors.
    Otherwise z is y, and alpha and beta have no columns. The arrays may be stacks, one per sample.
    """

    a0: Array
    alpha: Array
    lags: Array
    regressors: Array
    ma: Array
    beta: Array
    differenced: bool

    def flat(self) -> Array:
        """All entries as one vector; a stack of coefficients gives a stack of vectors."""
        stack = self.a0.shape[:-2]
        parts = [getattr(self, part) for part in PARTS]
        if not stack:
            return np.concatenate(parts, axis=None)
        sizes = [math.prod(part.shape[len(stack) :]) for part in parts]
        return np.concatenate([p.reshape(*stack, n) for p, n in zip(parts, sizes, strict=True)], -1)

    def with_flat(self, values: Array) -> Self:
        """Coefficients of the same shapes, with those entries or a stack of them."""
        parts = {}
        start = 0
        stack = values.shape[:-1]
        for part in PARTS:
            current = getattr(self, part)
            parts[part] = values[..., start : start + current.size].reshape(stack + current.shape)
            start += current.size
        return type(self)(**parts, differenced=self.differenced)

    def positions(self) -> Self:
        """Where each entry stands in the flat vector."""
        return self.with_flat(np.arange(sum(getattr(self, part).size for part in PARTS)))

    def levels(self) -> Array:
        """The matrices A1, ..., Ap of the equation in levels."""
        if not self.differenced:
            return self.lags
        *stack, count, size, _ = self.lags.shape
        matrices = np.zeros((*stack, count + 1, size, size))
        matrices[..., 0, :, :] = self.a0 + self.alpha @ transposed(self.beta[..., :size, :])
        matrices[..., :-1, :, :] += self.lags
        matrices[..., 1:, :, :] -= self.lags
        return matrices

    def in_error_correction_form(self, n_restricted: int) -> Self:
        """The same model with lagged differences; one in levels gets the identity for beta."""
        if self.differenced:
            return self
        size = len(self.a0)
        tails = self.lags[::-1].cumsum(axis=0)[::-1]
        beta = np.eye(size + n_restricted, size)
        return replace(self, alpha=tails[0] - self.a0, lags=-tails[1:], beta=beta, differenced=True)

    def reduced(self, matrices: Array) -> Array:
        """Matrices premultiplied by the inverse of a0."""
        inverse = np.linalg.inv(self.a0)
        return (inverse[..., None, :, :] if matrices.ndim > inverse.ndim else inverse) @ matrices

    def process(self, sigma: Array) -> LinearProcess:
        """The reduced form."""
        return LinearProcess(self.reduced(self.levels()), self.reduced(self.ma), sigma)

    def forcing_coefs(self) -> Array:
        """The reduced-form coefficients on [restricted regressors, other regressors]."""
        restricted = self.alpha @ self.beta[len(self.a0) :].T
        return self.reduced(np.hstack([restricted, self.regressors]))

    def to_errors(self) -> Array:
        """Return the matrix that turns a row of a VECM's design into its errors."""
        fitted = np.hstack([self.regressors, *self.lags, self.alpha @ self.beta.T])
        return np.hstack([-fitted, np.eye(len(fitted))])

    def has_trends(self) -> bool:
        """Whether unit roots are imposed."""
        return self.differenced and self.beta.shape[-1] < self.a0.shape[-1]

    def long_run_impact(self, sigma: Array) -> Array:
        """The lasting effect of each innovation on the levels (Granger's representation).

        It needs only the spans of alpha and beta. Orthonormal bases, in the units that ``sigma``
        gives the series, keep a nearly singular normalisation from costing digits.
        """
        *stack, size, rank = self.alpha.shape
        if not self.has_trends():
            return np.zeros(self.a0.shape)
        scales = np.sqrt(np.diagonal(sigma, axis1=-2, axis2=-1))[..., None]
        alpha, beta = (
            m @ np.linalg.inv(r_factor(m))
            for m in (self.alpha / scales, self.beta[..., :size, :] * scales)
        )
        units = scales / transposed(scales)
        gamma = (self.a0 - self.lags.sum(axis=-3)) / units
        # The corner of this inverse is beta_perp (alpha_perp' Gamma beta_perp)^-1 alpha_perp'.
        bordered = np.block([[gamma, alpha], [transposed(beta), np.zeros((*stack, rank, rank))]])
        corner = np.linalg.inv(bordered)[..., :size, :size] * units
        return corner @ (self.a0 + self.ma.sum(axis=-3))

    def long_run_effects(self, sigma: Array) -> Array:
        """The limit of the responses if there are unit roots, and otherwise their sum."""
        if self.has_trends():
            return self.long_run_impact(sigma)
        return np.linalg.solve(self.a0 - self.levels().sum(axis=-3), self.a0 + self.ma.sum(axis=-3))


def error_correction_coefficients(
    problem: ReducedRank, alpha: Array, beta: Array, lags: int
) -> tuple[Coefficients, Array]:
    """The VECM's maximum-likelihood coefficients and error covariance, given alpha and beta."""
    short_run, sigma = problem.given(alpha, beta)
    *stack, size, width = short_run.shape
    n_outside = width - size * lags
    return Coefficients(
        a0=np.zeros_like(sigma) + np.eye(size),
        alpha=alpha,
        lags=unstacked(short_run[..., n_outside:]),
        regressors=short_run[..., :n_outside],
        ma=np.zeros((*stack, 0, size, size)),
        beta=beta,
        differenced=True,
    ), sigma


@saved_as("free parameters")
@dataclass(frozen=True)
class FreeParameters:
    """Which flat entries are parameters, and which others move with them, by ``weights``."""

    positions: Array
    tied: Array
    weights: Array

    def values(self, coefficients: Coefficients) -> Array:
        return coefficients.flat()[self.positions]

    def moved(self, coefficients: Coefficients, change: Array) -> Coefficients:
        """The coefficients after a change in the parameters, or after each of a stack."""
        flat = coefficients.flat() + np.zeros((*change.shape[:-1], 1))
        flat[..., self.positions] += change
        flat[..., self.tied] += change @ self.weights.T
        return coefficients.with_flat(flat)

    def derivatives(self, entries: Array) -> Array:
        """How each of those flat entries (rows) moves with each parameter (columns)."""
        own = (entries[:, None] == self.positions).astype(float)
        return own + (entries[:, None] == self.tied) @ self.weights

    def covariance_of(self, entries: Array, cov: Array) -> Array:
        """The covariance of those flat entries, from that of the parameters."""
        derivatives = self.derivatives(entries)
        return derivatives @ cov @ derivatives.T

    def standard_errors(self, coefficients: Coefficients, cov: Array) -> Coefficients:
        """The standard error of every entry; zero for one that is fixed."""
        variances = np.zeros(coefficients.flat().size)
        variances[self.positions] = np.diag(cov)
        variances[self.tied] = np.einsum("ij,ij->i", self.weights @ cov, self.weights)
        return coefficients.with_flat(np.sqrt(np.maximum(variances, 0.0)))


def free_parameters(blocks: list[tuple[Array, list[int], Array]]) -> FreeParameters:
    """From blocks (flat positions, which of them are parameters, how all move with those)."""
    positions = np.concatenate([np.zeros(0, int), *(places[rows] for places, rows, _ in blocks)])
    tied = []
    weights = []
    first = 0
    for places, rows, directions in blocks:
        for row in sorted(set(np.flatnonzero(directions.any(axis=1)).tolist()) - set(rows)):
            tied.append(places[row])
            weights.append(np.zeros(len(positions)))
            weights[-1][first : first + len(rows)] = directions[row]
        first += len(rows)
    stacked = np.array(weights).reshape(len(tied), len(positions))
    return FreeParameters(positions, np.array(tied, dtype=int), stacked)


def untied(places: Array) -> tuple[Array, list[int], Array]:
    """A block of parameters that move nothing else."""
    return places, list(range(len(places))), np.zeros((len(places), 0))


@saved_as("system estimates")
@dataclass(frozen=True)
class SystemEstimates:
    """A fitted system. The likelihood conditions on the first ``presample`` rows.

    ``estimation_nobs`` is set once the estimates are applied to another sample, and ``held_out``
    if most of that sample's labels are new. ``invariant`` then keeps what the delta method needs of
    the old sample, where that differs from these estimates.
    """

    coefficients: Coefficients
    sigma: Array
    free: FreeParameters
    cov: Array
    presample: int
    stationary_start: bool
    converged: bool
    estimation_nobs: int | None = None
    held_out: bool = False
    sigma_is_maximum: bool = True
    invariant: "SystemEstimates | None" = None
    # With missing cells, sigma is less precise and not independent of the rest. This is then a
    # square root of the covariance of the parameters followed by all entries of sigma.
    root_with_sigma: Array | None = None

    @property
    def from_another_sample(self) -> bool:
        return self.estimation_nobs is not None


def with_parameters(estimates: SystemEstimates, params: Array) -> SystemEstimates:
    """The same system with other values of its free parameters."""
    free = estimates.free
    coefs = estimates.coefficients
    return replace(estimates, coefficients=free.moved(coefs, params - free.values(coefs)))
