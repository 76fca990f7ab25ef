"""The Gaussian likelihood of a VARMA, its gradient and its information, by banded solves.

In reduced form w[t] = u[t] + Theta1 u[t-1] + ... + s[t], where the state s holds what the time
before the sample adds to its first rows, with covariance P. With u0 the innovations for s = 0,
Z their response to s, and S the inverse of the innovations' covariance,

    -2 log L = N log|Sigma| + min over s of (u'Su + s'P^-1 s) + log|I + P Z'SZ|,  u = u0 - Z s.

The conditional and the exact likelihood differ only in P and in the mean of s. The gradient
takes one solve backward in time, whatever the number of parameters. Missing cells join s, with a
flat prior, and S has the weight of each row.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from sm_echelon.core.linalg import Array, identity, lagged, side_by_side, unstacked
from sm_echelon.core.progress import count_iteration
from sm_echelon.core.rows import rescaled
from sm_echelon.dynamics.banded import InverseFilter
from sm_echelon.dynamics.block_filter import BlockFilter, block_rows, in_whole_blocks
from sm_echelon.dynamics.coefficients import Coefficients, FreeParameters
from sm_echelon.dynamics.process import (
    LinearProcess,
    decay_reach,
    radius,
    shifted_sum,
    solve_stein,
    unsorted_eigenvalues,
)
from sm_echelon.varma.estimation.units import VARMAArrays
from sm_echelon.varma.estimation.unknowns import Cells, FirstState, StateAndCells
from sm_echelon.varma.estimation.wide_form import by_entry, entry_effects, wide, wide_regressors

_STRETCH_CELLS = 100_000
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
    # The series and their predictors with missing cells filled. Complete rows need no copy here.
    filled: tuple[Array, Array] | None
    unknowns: FirstState | StateAndCells
    # Of all unknowns given the data. The information is the state's, with any cells unknown.
    posterior: Array
    state_cov: Array
    state_information: Array

    state_mean_map: Array | None
    ma_roots: Array
    penalty: float = 0.0


class Likelihood:
    """The likelihood of the rows from ``presample`` on, for models with ``order`` lags."""

    def __init__(self, arrays: VARMAArrays, order: int, presample: int, exact: bool) -> None:
        self.arrays = arrays
        self.order = order
        self.exact = exact
        self._presample = presample
        self.y = arrays.y[presample:]
        self.nobs, self.size = self.y.shape
        self._predictors = self._predictors_in(arrays.y)
        weights = rescaled(arrays.weights, presample)
        self._root_weights = None if weights is None else np.sqrt(weights[presample:, None])
        missing = None if arrays.missing is None else arrays.missing[presample:]
        self.cells = Cells(missing, order) if missing is not None and missing.any() else None
        self._row_before = arrays.backshift @ arrays.regressors[0]
        self._effects_owner: tuple[object, object] = (None, None)

    def _predictors_in(self, y: Array) -> Array:
        lags = lagged(y, range(1, self.order + 1), self._presample)
        return np.hstack([lags, self.arrays.regressors[self._presample :]])

    def rows_at(self, point: Point) -> tuple[Array, Array]:
        """Return the series and their predictors, with any missing cells at their expectation."""
        return point.filled or (self.y, self._predictors)

    def _weighted(self, rows: Array) -> Array:
        return rows if self._root_weights is None else rows * self._root_weights

    def scatter(self, point: Point) -> Array:
        """Return the innovations' own covariance, as a start for sigma."""
        innovations = self._weighted(point.innovations)
        return innovations.T @ innovations / self.nobs

    @property
    def ma_limit(self) -> float:
        """The largest MA root to try. The likelihood is smooth across the unit circle."""
        return 1 + 5 / self.nobs

    def objective_information(self, point: Point, free: FreeParameters) -> Array:
        """Half the expected second derivatives of the value."""
        return self.information(point, free)

    def at(self, coefs: Coefficients, whitener: Array, ma_limit: float) -> Point | None:
        """The likelihood, or None where the coefficients are not admissible."""
        size = self.size
        n_state = self.size * self.order
        a0_inverse = lapack.dgesv(coefs.a0, identity(size))[2]  # its determinant is 1
        reduced = a0_inverse @ wide(coefs)[:, size:]
        if not (np.isfinite(reduced).all() and whitener.diagonal().min() > 0):
            return None
        ar = unstacked(reduced[:, :n_state])
        ma = unstacked(reduced[:, -n_state:])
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
        shocks = self._weighted(inverse_filter.solve(w) @ whitener.T).ravel()
        reach = min(self.nobs, decay_reach(ma_radius) + 2 * n_state)
        unknowns: FirstState | StateAndCells
        if self.cells is None:
            unknowns = FirstState(inverse_filter, self.order, reach, whitener, self._root_weights)
        else:
            # Many responses are costly, so they are cut at 1e-11 of their size, not at rounding.
            reach = min(self.nobs, decay_reach(ma_radius) * 5 // 8 + 2 * n_state)
            unknowns = StateAndCells(
                self.cells, inverse_filter, ar, reach, whitener, self._root_weights
            )
        state_cov = process.state_covariance(self.exact)
        integral = _integrate(unknowns.gram(), unknowns.products(shocks), state_cov)
        if integral is None:
            return None
        unknowns.subtract(integral.mean, shocks)
        value = shocks @ shocks + integral.cost - 2 * self.nobs * np.log(whitener.diagonal()).sum()
        innovations = shocks.reshape(-1, size) @ root.T
        filled = None
        if self.cells is not None:
            count_iteration()
            y = self.arrays.y.copy()
            y[self._presample + self.cells.rows, self.cells.series] -= integral.mean[n_state:]
            filled = y[self._presample :], self._predictors_in(y)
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
            innovations=innovations
            if self._root_weights is None
            else innovations / self._root_weights,
            filled=filled,
            unknowns=unknowns,
            posterior=integral.cov,
            state_cov=state_cov,
            state_information=integral.state_information,
            state_mean_map=mean_map,
            ma_roots=ma_roots,
        )

    def _effects(self, coefs: Coefficients, free: FreeParameters) -> tuple[Array, Array]:
        """`entry_effects`, which change from point to point only through alpha and beta."""
        owner = (free, coefs.beta if coefs.beta.size else None)
        if self._effects_owner[0] is not owner[0] or self._effects_owner[1] is not owner[1]:
            entries = np.concatenate([free.positions, free.tied])
            self._effects_owner = owner
            self._last_effects = entry_effects(coefs, entries)
        return self._last_effects

    def _penalty_by_ma(self, point: Point) -> Array | float:
        """Return the derivative of any penalty by the reduced MA matrices, side by side."""
        return 0.0

    def gradient(self, point: Point, free: FreeParameters) -> tuple[Array, Array]:
        """The derivatives of the value by the parameters and by the whitener."""
        size = self.size
        n_state = self.size * self.order
        u = point.innovations
        shapes = point.unknowns.shapes
        sigma = point.process.sigma
        white = self._weighted(self._weighted(u)) @ point.whitener.T
        adjoint = point.filter.solve(white @ point.whitener, adjoint=True)
        folded = point.unknowns.folded(point.posterior)
        by_shapes = point.filter.solve(folded @ point.whitener, adjoint=True)
        by_ma = [
            adjoint[lag:].T @ u[:-lag]
            + by_shapes[:, lag:].reshape(-1, size).T @ shapes[:, :-lag].reshape(-1, size)
            for lag in range(1, self.order + 1)
        ]
        by_reduced = -2 * np.hstack([adjoint.T @ self.rows_at(point)[1], *by_ma])
        if self.cells is not None:  # a cell's response depends on the AR coefficients too
            by_ar = by_shapes[size:, 1 : self.order + 1].transpose(1, 2, 0)
            by_reduced[:, :n_state] -= 2 * side_by_side(by_ar)
        by_reduced[:, -n_state:] += self._penalty_by_ma(point)
        by_sigma = self._add_state_terms(point, adjoint[: self.order].ravel(), by_reduced)
        scatter = white.T @ u + folded.reshape(-1, size).T @ shapes.reshape(-1, size)
        by_whitener = 2 * (
            scatter - point.whitener @ (self.nobs * sigma + sigma @ by_sigma @ sigma)
        )
        return self.by_parameter(point, free, by_reduced), by_whitener

    def by_parameter(self, point: Point, free: FreeParameters, by_reduced: Array) -> Array:
        """From derivatives by the reduced-form coefficients to those by the parameters."""
        effects = self._effects(point.coefs, free)
        return _by_parameter(by_entry(effects, point.a0_inverse, point.reduced, by_reduced), free)

    def _add_state_terms(self, point: Point, pull: Array, by_reduced: Array) -> Array:
        """Add what acts through the first state's moments; gives the derivative by Sigma."""
        size = self.size
        n_state = self.size * self.order
        transition, gain = point.process.state_dynamics(self.exact)
        information = point.state_information
        posterior = point.posterior[:n_state, :n_state]
        by_cov = information - information @ posterior @ information - np.outer(pull, pull)
        if self.exact:
            dual = solve_stein(transition.T, by_cov, transition)
        else:
            dual = shifted_sum(by_cov[::-1, ::-1], size)[::-1, ::-1]
        by_gain = 2 * dual @ gain @ point.process.sigma
        by_reduced[:, -n_state:] += side_by_side(by_gain.reshape(-1, size, size))
        if (mean_map := point.state_mean_map) is not None:
            coefs = point.reduced[:, n_state:-n_state]
            backshift = self.arrays.backshift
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

    def information(self, point: Point, free: FreeParameters) -> Array:
        """J'J, for J the derivative of the whitened innovations with the unknowns projected out."""
        loadings, directions = self._effects(point.coefs, free)
        loadings = loadings @ (point.whitener @ point.a0_inverse).T
        regressors = wide_regressors(*self.rows_at(point), point.innovations, self.order)
        if point.process.ma.any() or self.exact or self.cells is not None:
            information = self._filtered_gram(point, loadings, directions, regressors)
        else:  # nothing is filtered, and the first state is known
            regressors = self._weighted(regressors)
            moments = directions @ (regressors.T @ regressors) @ directions.T
            information = moments * (loadings @ loadings.T)
        return _by_parameter(_by_parameter(information, free).T, free)

    def _filtered_gram(
        self, point: Point, loadings: Array, directions: Array, regressors: Array
    ) -> Array:
        """Return the information on the entries, from their whitened `entry_effects`."""
        size = self.size
        order = self.order
        whitener = point.whitener
        regressors = in_whole_blocks(regressors, order)
        ma = whitener @ point.process.ma @ lapack.dtrtri(whitener, lower=True)[0]
        block_filter = BlockFilter(ma[None], negligible=1e-16)
        count = len(loadings)
        rows = block_rows(order) * max(
            _STRETCH_CELLS // (max(count, 1) * size * block_rows(order)), 8
        )
        gram = np.zeros((count, count))
        overlap = np.zeros((len(point.posterior), count))
        before = np.zeros((count, order * size))
        for start in range(0, self.nobs, rows):  # in stretches of time that stay in the cache
            series = directions @ regressors[start : start + rows].T
            solved = block_filter.solve_scaled(series[None], loadings[None], before)[0]
            before = solved[:, -order * size :]
            jacobian = solved[:, : (self.nobs - start) * size]
            if self._root_weights is not None:
                jacobian = jacobian * self._root_weights[start : start + rows].repeat(size)
            gram += jacobian @ jacobian.T
            overlap += point.unknowns.products(jacobian, start)
        return gram - overlap.T @ point.posterior @ overlap


class _Integral(NamedTuple):
    """The unknowns' mean and covariance given the data, and what they add to -2 log L."""

    mean: Array
    cov: Array
    cost: float
    state_information: Array


def _integrate(gram: Array, products: Array, state_cov: Array) -> _Integral | None:
    """Integrate out any cells, and then the state; None if rounding would decide the result."""
    count = len(state_cov)
    cost = 0.0
    information = gram[:count, :count]
    pull = products[:count]
    if has_cells := len(gram) > count:
        factor, failed = lapack.dpotrf(gram[count:, count:], lower=True)
        if failed:
            return None
        cost = 2 * np.log(factor.diagonal()).sum()
        inverse = lapack.dpotri(factor, lower=True)[0]
        inverse = inverse + inverse.T  # LAPACK leaves the upper triangle at zero
        inverse.flat[:: len(inverse) + 1] /= 2
        slopes = inverse @ gram[count:, :count]
        information = information - gram[:count, count:] @ slopes
        pull = pull - products[count:] @ slopes
    gain = state_cov @ information
    lu, pivots, cov, singular = lapack.dgesv(identity(count) + gain, state_cov)
    if singular or not np.abs(gain).max() < _LARGEST_GAIN:
        return None
    # With s = P v the sum is a true upper bound for any v, so rounding in v hardly matters.
    pull = lapack.dgetrs(lu, pivots, pull, 1)[0]
    mean = state_cov @ pull
    cost += mean @ pull + np.log(np.abs(lu.diagonal())).sum()
    if has_cells:
        mean = np.append(mean, inverse @ products[count:] - slopes @ mean)
        effects = np.vstack([identity(count), -slopes])
        cov = effects @ cov @ effects.T
        cov[count:, count:] += inverse
    return _Integral(mean, cov, cost, information)


def _by_parameter(rows: Array, free: FreeParameters) -> Array:
    """Fold the rows of tied entries into those of their parameters."""
    count = len(free.positions)
    return rows[:count] + free.weights.T @ rows[count:] if len(free.tied) else rows
