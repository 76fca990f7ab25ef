"""A linear process in reduced form: its roots, responses, paths and forecast errors."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from sm_echelon.core.linalg import Array, covariance_root, identity
from sm_echelon.dynamics.banded import InverseFilter, convolve

_SOLVED_DIRECTLY = 36
_MOST_CELLS = 2_000_000
_MOST_PROFILE_CELLS = 5_000_000


def companion(coefs: Array) -> Array:
    """The companion matrix, or a stack of them, with the coefficients down the first columns."""
    *stack, count, size, _ = coefs.shape
    matrix = np.empty((*stack, count * size, count * size))
    matrix[:] = identity(count * size, size)
    matrix[..., :size] = coefs.reshape(*stack, count * size, size)[..., : count * size]
    return matrix


def eigenvalues(coefs: Array) -> Array:
    """The inverse roots of det(I - C1 z - ... - Cp z^p), largest first."""
    if len(coefs) == 0:
        return np.zeros(0, dtype=complex)
    values = np.linalg.eigvals(companion(coefs)).astype(complex)
    return values[np.lexsort((-values.imag, -np.abs(values).round(10)))]


def unsorted_eigenvalues(coefs: Array) -> Array:
    """Those inverse roots at the least cost; none if the coefficients are zero."""
    if not coefs.any():
        return np.zeros(0, dtype=complex)
    real, imaginary, *_, failed = lapack.dgeev(companion(coefs), compute_vl=0, compute_vr=0)
    return np.full(1, np.inf + 0j) if failed else real + 1j * imaginary


def radius(coefs: Array) -> float:
    """The largest modulus among those inverse roots."""
    return float(np.abs(unsorted_eigenvalues(coefs)).max(initial=0.0))


def clear_radius(nobs: int) -> float:
    """The largest inverse MA root that counts as clear of the unit circle."""
    return max(0.98, 1 - 20 / nobs)


def forgets(ma_radius: float, nobs: int) -> bool:
    """Whether the MA roots are clear of the unit circle, so that the filter forgets its errors."""
    return ma_radius <= clear_radius(nobs)


def free_radius(coefs: Array, n_unit_roots: int) -> float:
    """The largest modulus besides that many roots nearest to 1."""
    values = eigenvalues(coefs)
    return float(np.abs(values[np.argsort(np.abs(values - 1))[n_unit_roots:]]).max(initial=0.0))


def decay_reach(modulus: float) -> int:
    """The number of steps after which a root of that modulus has died out to rounding."""
    return int(-40 / np.log(min(max(modulus, 1e-3), 1 - 1e-12)))


def solve_stein(left: Array, forcing: Array, right: Array) -> Array:
    """The sum of left^j @ forcing @ right^j over all j, which solves X = L X R + F.

    A small system is solved directly, and a large one by doubling.
    """
    if 0 < forcing.size <= _SOLVED_DIRECTLY and left.any():
        size = forcing.size
        system = identity(size) - (left[:, None, :, None] * right.T[:, None]).reshape(size, size)
        *_, solution, singular = lapack.dgesv(system, forcing.ravel())
        return solution.reshape(forcing.shape) * (np.nan if singular else 1.0)
    total = forcing
    for _ in range(60):
        if not np.vdot(left, left) * np.vdot(right, right) > 1e-36:
            break
        total = total + left @ total @ right
        left = left @ left
        right = right @ right
    return total


def shifted_sum(matrix: Array, size: int) -> Array:
    """Return `solve_stein` for a shift: each block plus those further down its diagonal."""
    total = matrix.copy()
    for shift in range(size, len(matrix), size):
        total[:-shift, :-shift] += matrix[shift:, shift:]
    return total


@dataclass(frozen=True)
class LinearProcess:
    """y[t] = c[t] + sum ar[i] y[t-1-i] + u[t] + sum ma[i] u[t-1-i], with Var u = sigma.

    The *state* at a date is what everything before it adds to each of the next `order` equations.
    """

    ar: Array
    ma: Array
    sigma: Array

    @property
    def size(self) -> int:
        return len(self.sigma)

    @property
    def order(self) -> int:
        return max(len(self.ar), len(self.ma), 1)

    def padded(self, coefs: Array) -> Array:
        """Coefficients extended with zeros to `order` lags."""
        if len(coefs) == self.order:
            return coefs
        return np.concatenate([coefs, np.zeros((self.order - len(coefs), self.size, self.size))])

    def state_after(self, y: Array, u: Array) -> Array:
        """The state that follows those rows of the series and the innovations."""
        state = np.zeros((self.order, self.size))
        for coefs, past in ((self.ar, y), (self.ma, u)):
            for back in range(1, min(len(coefs), len(past)) + 1):
                state[: len(coefs) - back + 1] += coefs[back - 1 :] @ past[-back]
        return state

    def state_dynamics(self, stationary: bool) -> tuple[Array, Array]:
        """F and G in s[t+1] = F s[t] + G u[t], for the state's unknown part.

        That is all of it for a stationary start, and only the innovations' share when the first
        rows of the series are given.
        """
        ma = self.padded(self.ma).reshape(-1, self.size)
        if not stationary:
            return identity(len(ma), self.size), ma
        ar = self.padded(self.ar)
        return companion(ar), ar.reshape(ma.shape) + ma

    def state_covariance(self, stationary: bool) -> Array:
        """The covariance of the state's unknown part."""
        transition, gain = self.state_dynamics(stationary)
        if not stationary:
            return shifted_sum(gain @ self.sigma @ gain.T, self.size)
        return solve_stein(transition, gain @ self.sigma @ gain.T, transition.T)

    def state_mean_map(self, coefs: Array, backshift: Array) -> Array:
        """X such that a stationary state has mean X x[t-1], when c[t] = coefs @ x[t].

        Regressors before the sample follow x[t-1] = backshift @ x[t].
        """
        ar = self.padded(self.ar)
        return solve_stein(companion(ar), ar.reshape(-1, self.size) @ coefs, backshift)

    def paths(self, forcing: Array, shocks: Array, state: Array) -> Array:
        """The series for shocks shaped (..., time, K), starting from a state."""
        inputs = convolve(self.ma, shocks) + forcing
        steps = inputs.shape[-2]
        inputs[..., : self.order, :] += state[..., :steps, :]
        # In blocks of time, since the band takes K * order times the memory of a series.
        rows = max(_MOST_CELLS // ((self.order + 1) * self.size**2), 8 * self.order)
        inverse_filter = InverseFilter(-self.ar, min(steps, rows))
        if steps <= rows:
            return inverse_filter.solve(inputs)
        for first in range(0, steps, rows):
            block = inputs[..., first : first + rows, :].copy()
            for lag, matrix in enumerate(self.ar if first else (), start=1):
                block[..., :lag, :] += (inputs[..., first - lag : first, :] @ matrix.T)[
                    ..., : steps - first, :
                ]
            inputs[..., first : first + rows, :] = inverse_filter.solve(block)
        return inputs

    def responses(self, periods: int) -> Array:
        """The MA representation up to that horizon, as (horizon, response, impulse)."""
        impulses = np.zeros((self.size, periods + 1, self.size))
        impulses[:, 0] = np.eye(self.size)
        rest = np.zeros((self.order, self.size))
        return self.paths(rest[0], impulses, rest).transpose(1, 2, 0)

    def forecast_variances(self, steps: int, scales: Array | None = None) -> Array:
        """The variance that the innovations give each series at each step.

        ``scales`` multiply sigma in those steps.
        """
        rest = np.zeros((self.order, self.size))
        variances = np.zeros((steps, self.size))
        root = covariance_root(self.sigma).T
        at_once = max(_MOST_CELLS // variances.size, 1)
        for first in range(0, self.size, at_once):
            impulses = np.zeros((len(root[first : first + at_once]), steps, self.size))
            impulses[:, 0] = root[first : first + at_once]
            variances += np.sum(self.paths(rest[0], impulses, rest) ** 2, axis=0)
        if scales is None:
            return variances.cumsum(axis=0)
        # The scales settle, so only their first steps need a convolution.
        early = np.trim_zeros(scales - scales[-1], "b")
        extra = [np.convolve(own, np.append(early, 0.0))[:steps] for own in variances.T]
        return scales[-1] * variances.cumsum(axis=0) + np.transpose(extra)


def half_lives(process: LinearProcess, beta: Array) -> Array:
    """Return the horizon at which the root of each persistence profile falls to one half for good.

    The profile (Pesaran and Shin 1996) is the variance that one period's innovations give a
    relation h periods later, over that on impact. A relation that does not revert gets infinity.
    """
    size, rank = beta.shape
    largest = free_radius(process.ar, size - rank)
    if rank == 0 or largest > 1 + 1e-9:
        return np.full(rank, np.inf)
    horizon = min(decay_reach(largest) // 4, _MOST_PROFILE_CELLS // size**2) + 4 * process.order
    effects = beta.T @ process.responses(horizon) @ np.linalg.cholesky(process.sigma)
    logs = np.log(np.maximum(np.linalg.norm(effects, axis=-1), 1e-300))
    logs -= logs[0] - np.log(2)
    last = horizon - (logs[::-1] > 0).argmax(axis=0)
    columns = np.arange(rank)
    above = logs[last, columns]
    below = logs[np.minimum(last + 1, horizon), columns]
    return last + np.divide(above, above - below, out=np.full(rank, np.inf), where=last < horizon)
