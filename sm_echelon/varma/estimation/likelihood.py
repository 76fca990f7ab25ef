"""The Gaussian likelihood of a VARMA, its gradient and its information, by banded solves.

In reduced form w[t] = u[t] + Theta1 u[t-1] + ... + s[t], where the state s holds what the time
before the sample adds to its first rows, with covariance P. With u0 the innovations for s = 0,
Z their response to s, and S the inverse of the innovations' covariance,

    -2 log L = N log|Sigma| + min over s of (u'Su + s'P^-1 s) + log|I + P Z'SZ|,  u = u0 - Z s.

The conditional and the exact likelihood differ only in P and in the mean of s. The gradient
takes one solve backward in time, whatever the number of parameters.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from sm_echelon.core.linalg import Array, identity, lagged, side_by_side, unstacked
from sm_echelon.dynamics.banded import InverseFilter
from sm_echelon.dynamics.coefficients import Coefficients, FreeParameters
from sm_echelon.dynamics.process import (
    LinearProcess,
    decay_reach,
    radius,
    solve_stein,
    unsorted_eigenvalues,
)
from sm_echelon.varma.estimation.units import SystemArrays
from sm_echelon.varma.estimation.wide_form import entry_effects, wide

_BLOCK_CELLS = 2_000_000
# Repeated MA roots on the circle can amplify the first state until rounding is all that is left.
_LARGEST_GAIN = 1e14


@dataclass(frozen=True)
class Point:
    """The likelihood at some coefficients, with what its derivatives reuse.

    ``value`` is -2 log L without its constant, plus any ``penalty``. ``whitener`` is a
    lower-triangular R with R'R = S.
    """

    coefs: Coefficients
    whitener: Array
    value: float
    ma_radius: float
    process: LinearProcess
    a0_inverse: Array
    reduced: Array
    filter: InverseFilter
    innovations: Array
    state_responses: Array
    state_cov: Array
    state_information: Array
    state_posterior: Array
    state_mean_map: Array | None
    ma_roots: Array
    penalty: float = 0.0


class Likelihood:
    """The likelihood of the rows from ``presample`` on, for models with ``order`` lags."""

    def __init__(self, arrays: SystemArrays, order: int, presample: int, exact: bool) -> None:
        self.arrays, self.order, self.exact = arrays, order, exact
        self.y = arrays.y[presample:]
        self.nobs, self.size = self.y.shape
        lags = lagged(arrays.y, range(1, order + 1), presample)
        self._predictors = np.hstack([lags, arrays.regressors[presample:]])
        self._row_before = arrays.backshift @ arrays.regressors[0]
        self._effects_owner: tuple[object, object] = (None, None)

    @property
    def ma_limit(self) -> float:
        """The largest MA root to try. The likelihood is smooth across the unit circle."""
        return 1 + 5 / self.nobs

    def objective_information(self, point: Point, free: FreeParameters) -> Array:
        """Half the expected second derivatives of the value."""
        return self.information(point, free)

    def at(self, coefs: Coefficients, whitener: Array, ma_limit: float) -> Point | None:
        """The likelihood, or None where the coefficients are not admissible."""
        size, n_state = self.size, self.size * self.order
        a0_inverse = lapack.dgesv(coefs.a0, identity(size))[2]  # its determinant is 1
        reduced = a0_inverse @ wide(coefs)[:, size:]
        if not (np.isfinite(reduced).all() and whitener.diagonal().min() > 0):
            return None
        ar, ma = unstacked(reduced[:, :n_state]), unstacked(reduced[:, -n_state:])
        ma_roots = unsorted_eigenvalues(-ma)
        ma_radius = float(np.abs(ma_roots).max(initial=0.0))
        if ma_radius > ma_limit or (self.exact and radius(ar) > 1 - 1e-9):
            return None
        root = lapack.dtrtri(whitener, lower=True)[0]
        process = LinearProcess(ar, ma, root @ root.T)
        w = self.y - self._predictors @ reduced[:, :-n_state].T
        mean_map = None
        if self.exact:
            mean_map = process.state_mean_map(reduced[:, n_state:-n_state], self.arrays.backshift)
            w[: self.order] -= (mean_map @ self._row_before).reshape(-1, size)
        inverse_filter = InverseFilter(ma, self.nobs)
        innovations = inverse_filter.solve(w)
        responses = self._state_responses(inverse_filter, ma_radius)
        reach = responses.shape[1]
        white = (responses @ whitener.T).reshape(n_state, -1)
        information, state_cov = white @ white.T, process.state_covariance(self.exact)
        gain = state_cov @ information
        lu, pivots, posterior, singular = lapack.dgesv(identity(n_state) + gain, state_cov)
        if singular or not np.abs(gain).max() < _LARGEST_GAIN:
            return None
        # With s = P v the sum is a true upper bound for any v, so rounding in v hardly matters.
        pull = lapack.dgetrs(lu, pivots, white @ (innovations[:reach] @ whitener.T).ravel(), 1)[0]
        state = state_cov @ pull
        innovations[:reach] -= (state @ responses.reshape(n_state, -1)).reshape(reach, size)
        shocks = (innovations @ whitener.T).ravel()
        value = shocks @ shocks + state @ pull
        value += (
            np.log(np.abs(lu.diagonal())).sum() - 2 * self.nobs * np.log(whitener.diagonal()).sum()
        )
        if not np.isfinite(value):
            return None
        return Point(
            coefs=coefs,
            whitener=whitener,
            value=float(value),
            ma_radius=ma_radius,
            process=process,
            a0_inverse=a0_inverse,
            reduced=reduced,
            filter=inverse_filter,
            innovations=innovations,
            state_responses=responses,
            state_cov=state_cov,
            state_information=information,
            state_posterior=posterior,
            state_mean_map=mean_map,
            ma_roots=ma_roots,
        )

    def _state_responses(self, inverse_filter: InverseFilter, ma_radius: float) -> Array:
        """Z as (state element, time, K), cut off where it has died out."""
        size, order = self.size, self.order
        reach = min(self.nobs, decay_reach(ma_radius) + 2 * size * order)
        impulses = np.zeros((size, reach, size))
        impulses[:, 0] = identity(size)
        first = inverse_filter.solve(impulses)
        responses = np.zeros((order, size, reach, size))
        for lag in range(order):
            responses[lag, :, lag:] = first[:, : reach - lag]
        return responses.reshape(-1, reach, size)

    def _effects(self, coefs: Coefficients, free: FreeParameters) -> tuple[Array, Array]:
        """`entry_effects`, which change from point to point only through alpha and beta."""
        owner = (free, coefs.beta if coefs.beta.size else None)
        if self._effects_owner[0] is not owner[0] or self._effects_owner[1] is not owner[1]:
            entries = np.concatenate([free.positions, free.tied])
            self._effects_owner, self._last_effects = owner, entry_effects(coefs, entries)
        return self._last_effects

    def gradient(self, point: Point, free: FreeParameters) -> tuple[Array, Array]:
        """The derivatives of the value by the parameters and by the whitener."""
        size, n_state = self.size, self.size * self.order
        u, responses, sigma = point.innovations, point.state_responses, point.process.sigma
        precision = point.whitener.T @ point.whitener
        adjoint = point.filter.solve(u @ precision, adjoint=True)
        state_adjoint = point.filter.solve(responses @ precision, adjoint=True)
        spread = (point.state_posterior @ responses.reshape(n_state, -1)).reshape(responses.shape)
        by_ma = [
            adjoint[lag:].T @ u[:-lag]
            + state_adjoint[:, lag:].reshape(-1, size).T @ spread[:, :-lag].reshape(-1, size)
            for lag in range(1, self.order + 1)
        ]
        by_reduced = -2 * np.hstack([adjoint.T @ self._predictors, *by_ma])
        by_sigma = self._add_state_terms(point, adjoint[: self.order].ravel(), by_reduced)
        scatter = u.T @ u + responses.reshape(-1, size).T @ spread.reshape(-1, size)
        by_whitener = 2 * point.whitener @ (scatter - self.nobs * sigma - sigma @ by_sigma @ sigma)
        return self.by_parameter(point, free, by_reduced), by_whitener

    def by_parameter(self, point: Point, free: FreeParameters, by_reduced: Array) -> Array:
        """From derivatives by the reduced-form coefficients to those by the parameters."""
        by_wide = point.a0_inverse.T @ np.hstack([-by_reduced @ point.reduced.T, by_reduced])
        loadings, directions = self._effects(point.coefs, free)
        return _by_parameter(np.einsum("ak,ak->a", directions @ by_wide.T, loadings), free)

    def _add_state_terms(self, point: Point, pull: Array, by_reduced: Array) -> Array:
        """Add what acts through the first state's moments; gives the derivative by Sigma."""
        size, n_state = self.size, self.size * self.order
        transition, gain = point.process.state_dynamics(self.exact)
        information = point.state_information
        by_cov = (
            information - information @ point.state_posterior @ information - np.outer(pull, pull)
        )
        dual = solve_stein(transition.T, by_cov, transition)
        by_gain = 2 * dual @ gain @ point.process.sigma
        by_reduced[:, -n_state:] += side_by_side(by_gain.reshape(-1, size, size))
        if (mean_map := point.state_mean_map) is not None:
            coefs, backshift = point.reduced[:, n_state:-n_state], self.arrays.backshift
            mean_dual = solve_stein(
                transition.T, -2 * np.outer(pull, self._row_before), backshift.T
            )
            by_transition = (
                2 * dual @ transition @ point.state_cov + mean_dual @ (mean_map @ backshift).T
            )
            by_ar = by_gain + by_transition[:, :size] + mean_dual @ coefs.T
            by_reduced[:, :n_state] += side_by_side(by_ar.reshape(-1, size, size))
            by_reduced[:, n_state:-n_state] += transition[:, :size].T @ mean_dual
        return gain.T @ dual @ gain

    def regressors(self, innovations: Array, first: int = 0) -> Array:
        """What multiplies each column of `wide`, from a row of the likelihood's sample on."""
        ma_terms = lagged(innovations, range(1, self.order + 1), first)
        return np.hstack([(innovations - self.y)[first:], self._predictors[first:], ma_terms])

    def information(self, point: Point, free: FreeParameters) -> Array:
        """J'J, for J the derivative of the whitened innovations with the state projected out."""
        size, order, whitener = self.size, self.order, point.whitener
        loadings, directions = self._effects(point.coefs, free)
        loadings = loadings @ (whitener @ point.a0_inverse).T
        regressors = self.regressors(point.innovations)
        ma = whitener @ point.process.ma @ lapack.dtrtri(whitener, lower=True)[0]
        responses = point.state_responses @ whitener.T
        count = len(loadings)
        rows = min(self.nobs, max(_BLOCK_CELLS // (max(count, 1) * size), 8 * order))
        inverse_filter = InverseFilter(ma, rows)
        gram, overlap = np.zeros((count, count)), np.zeros((size * order, count))
        carried = np.zeros((count, order, size))
        for start in range(0, self.nobs, rows):  # in blocks of time, to bound the memory
            series = directions @ regressors[start : start + rows].T
            length = series.shape[1]
            forcing = series[:, :, None] * loadings[:, None, :]
            forcing[:, :order] -= carried[:, :length]
            solved = inverse_filter.solve(forcing)
            jacobian = solved.reshape(count, length * size)
            gram += jacobian @ jacobian.T
            reached = responses[:, start : start + rows].reshape(size * order, -1)
            overlap += reached @ jacobian[:, : reached.shape[1]].T
            if start + rows < self.nobs:
                for lag in range(order):
                    carried[:, lag] = np.einsum(
                        "atk,tjk->aj", solved[:, : lag - order - 1 : -1], ma[lag:]
                    )
        by_entry = gram - overlap.T @ point.state_posterior @ overlap
        return _by_parameter(_by_parameter(by_entry, free).T, free)


def _by_parameter(by_entry: Array, free: FreeParameters) -> Array:
    """Fold the rows of tied entries into those of their parameters."""
    count = len(free.positions)
    return by_entry[:count] + free.weights.T @ by_entry[count:] if len(free.tied) else by_entry
