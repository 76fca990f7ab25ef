"""Maximise a VARMA likelihood by Gauss-Newton steps with secant corrections.

The information matrix is a good Hessian except near common factors and MA roots on the circle.
Limited-memory BFGS updates on top of it supply the curvature that it misses there.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.linalg import blas, lapack

from sm_echelon.core.linalg import Array, block_diag, observed_root, transposed
from sm_echelon.dynamics.coefficients import Coefficients, FreeParameters
from sm_echelon.dynamics.process import radius
from sm_echelon.varma.estimation.likelihood import Likelihood, Point

_MEMORY = 25
# A fall in -2 log L above this means that the curvature has changed.
_LARGE_FALL = 2.0
_START_RADIUS = 0.98
# A run this near another's maximum, which promises no more than that, has joined it.
JOINED = 0.05
_PACE_STEPS = 5
_DIFFERENCE = 1e-6  # in standard errors
_SINGULAR_INFORMATION = 1e-11


class NotInvertibleError(ValueError):
    """The MA coefficients that the user fixed leave no invertible model."""


@dataclass(frozen=True)
class Optimum:
    """Where a run ended, and whether its MA part had to be made invertible there."""

    point: Point
    converged: bool
    iterations: int
    repaired: bool = False
    # The run was stopped because it could not beat its rival, or had reached the same maximum.
    outrun: bool = False


@dataclass(frozen=True)
class Rival:
    """What a run must beat: another run's value, and a bound on the value less its penalty."""

    value: float = np.inf
    has_converged: bool = False
    bound: float = np.inf

    def settles(self, path: list[Point], promised: float, steps_left: int) -> bool:
        """Return whether a run has joined the rival, or at its recent pace cannot pass it."""
        now = path[-1]
        before = path[0]
        if self.has_converged and abs(now.value - self.value) < JOINED and promised < JOINED:
            return True
        behind = max(now.value - self.value, now.value - now.penalty - self.bound)
        # The penalty may rise as the value falls, so the deviance can be the quicker of the two.
        pace = before.value - now.value + max(now.penalty - before.penalty, 0.0)
        return len(path) > _PACE_STEPS and behind > steps_left * pace / _PACE_STEPS


def whitener_of(sigma: Array) -> Array:
    """The lower-triangular R with R'R the inverse of sigma."""
    return lapack.dtrtri(np.linalg.cholesky(sigma), lower=True)[0]


def whitener_information(whitener: Array, sigma: Array) -> Array:
    """The information in one row on the lower triangle of a whitener, or of each of a stack."""
    rows, columns = _lower_triangle(sigma.shape[-1])
    information = sigma[..., columns[:, None], columns] * (rows[:, None] == rows)
    return information + np.diag(rows == columns) / whitener[..., rows, rows, None] ** 2


_lower_triangle = lru_cache(maxsize=16)(np.tril_indices)


def inverse_root(information: Array) -> tuple[Array, bool]:
    """Return a root of the inverse, huge along any flat direction, and whether there is one."""
    scale = np.sqrt(np.maximum(information.diagonal(), 1e-60))
    values, vectors = np.linalg.eigh(information / np.outer(scale, scale))
    root = vectors / np.sqrt(np.maximum(values, _SINGULAR_INFORMATION)) / scale[:, None]
    return root, bool(np.any(values < _SINGULAR_INFORMATION))


def with_ma_radius(coefs: Coefficients, free: FreeParameters, target: float) -> Coefficients:
    """Shrink the free MA coefficients until no inverse root exceeds the target."""
    movable = np.isin(coefs.positions().ma, free.positions)
    powers = np.arange(1, len(coefs.ma) + 1)[:, None, None]
    for attempt in range(40):
        current = radius(-coefs.reduced(coefs.ma))
        if current <= target:
            return coefs
        # One step is exact unless non-zero coefficients are held fixed.
        factor = target / current * (1 - 1e-12 if attempt == 0 else 0.8)
        coefs = replace(coefs, ma=np.where(movable, coefs.ma * factor**powers, coefs.ma))
    if radius(-coefs.reduced(coefs.ma)) <= 1 + 1e-9:
        return coefs
    raise NotInvertibleError(
        "The fixed MA coefficients are not invertible. Free some, or shrink them."
    )


def _stationary(coefs: Coefficients, free: FreeParameters) -> Coefficients:
    """Shrink the free autoregressive coefficients into the stationary region."""
    size = len(coefs.a0)
    values = free.values(coefs)
    powers = np.arange(1, len(coefs.ma) + 1)[:, None, None]
    for attempt in range(40):
        current = radius(coefs.reduced(coefs.levels()))
        if current < 0.9999:
            return coefs
        levels = coefs.levels() * (0.995 / current * 0.9**attempt) ** powers
        if coefs.differenced:
            alpha = (levels.sum(axis=0) - coefs.a0) @ np.linalg.inv(coefs.beta[:size].T)
            wanted = replace(coefs, alpha=alpha, lags=-levels[::-1].cumsum(axis=0)[::-1][1:])
        else:
            wanted = replace(coefs, lags=levels)
        coefs = free.moved(coefs, free.values(wanted) - values)
        values = free.values(wanted)
    raise ValueError(
        "The fixed coefficients are not stationary, as method='exact' needs. Use method='mle'."
    )


class Optimiser:
    """Runs on one likelihood with one set of free parameters."""

    def __init__(self, likelihood: Likelihood, free: FreeParameters, shape: Coefficients) -> None:
        self._likelihood = likelihood
        self._free = free
        where = shape.positions()
        nonlinear, in_beta = np.zeros((2, shape.flat().size), dtype=bool)
        nonlinear[where.a0] = True
        nonlinear[where.ma] = True
        in_beta[where.beta] = True
        self._nonlinear = nonlinear[free.positions]
        self._linear = ~(nonlinear | in_beta)[free.positions]
        self._lower = _lower_triangle(likelihood.size)
        self._ma_limit = likelihood.ma_limit

    def start(self, coefs: Coefficients, sigma: Array, refit: bool = False) -> Point:
        """An admissible point near the coefficients, with its linear terms refitted if need be."""
        if radius(-coefs.reduced(coefs.ma)) > _START_RADIUS:
            coefs = with_ma_radius(coefs, self._free, 0.9)
            refit = True
        return self._settled(coefs, sigma, refit)

    @np.errstate(over="ignore", invalid="ignore")
    def _settled(self, coefs: Coefficients, sigma: Array, refit: bool) -> Point:
        likelihood = self._likelihood
        free = self._free
        if likelihood.exact:
            coefs = _stationary(coefs, free)
        point = likelihood.at(coefs, whitener_of(sigma), self._ma_limit)
        if point is None:
            raise np.linalg.LinAlgError("no admissible starting point")
        if refit and self._linear.any():
            linear = self._linear
            hessian = 2 * likelihood.objective_information(point, free)[np.ix_(linear, linear)]
            step = np.zeros(len(linear))
            step[linear] = -_Solver(hessian, 0.0)(likelihood.gradient(point, free)[0][linear])
            point = self._better(point, free.moved(coefs, step), point.whitener)
        return self._better(point, point.coefs, whitener_of(likelihood.scatter(point)))

    def _better(self, point: Point, coefs: Coefficients, whitener: Array) -> Point:
        trial = self._likelihood.at(coefs, whitener, self._ma_limit)
        return trial if trial is not None and trial.value < point.value else point

    def resume(self, coefs: Coefficients, sigma: Array) -> Point:
        """The point at earlier estimates, whose MA roots may lie on the circle."""
        if self._ma_limit < 1 and radius(-coefs.reduced(coefs.ma)) > 1 - 1e-3:
            return self.start(coefs, sigma)
        return self._settled(with_ma_radius(coefs, self._free, 1.0), sigma, refit=False)

    @np.errstate(over="ignore", invalid="ignore")
    def best_covariance(self, coefs: Coefficients, sigma: Array) -> Point | None:
        """For an optimiser without parameters: the maximum over sigma, if there is a likelihood."""
        self._ma_limit = np.inf
        point = self._likelihood.at(coefs, whitener_of(sigma), np.inf)
        if point is None:
            return None
        scatter = self._likelihood.scatter(point)
        return self._descend(self._better(point, coefs, whitener_of(scatter)), 200, 1e-12).point

    # A trial step may overflow; its likelihood is then not finite, and the step is shortened.
    @np.errstate(over="ignore", invalid="ignore")
    def run(
        self, point: Point, maxiter: int, tolerance: float, rival: Rival | None = None
    ) -> Optimum:
        """Descend until -2 log L promises to fall by less than the tolerance; end invertible."""
        best = self._descend(point, maxiter, tolerance, rival)
        excess = best.point.ma_radius - 1
        if excess <= 0 or best.outrun:
            return best
        spent = best.iterations
        if excess * self._likelihood.nobs > 0.05:
            # The likelihood is nearly symmetric about the circle: go on from the mirror image.
            mirrored = with_ma_radius(best.point.coefs, self._free, 1 / (1 + excess))
            point = self._settled(mirrored, best.point.process.sigma, refit=True)
            best = self._descend(point, maxiter - spent, tolerance, rival)
            spent += best.iterations
        if best.point.ma_radius > 1:
            inside = with_ma_radius(best.point.coefs, self._free, 1.0)
            best = replace(best, point=self._settled(inside, best.point.process.sigma, refit=True))
        return replace(best, iterations=spent, repaired=True)

    def _gradient(self, point: Point) -> Array:
        by_parameter, by_whitener = self._likelihood.gradient(point, self._free)
        return np.concatenate([by_parameter, by_whitener[self._lower]])

    def _hessian(self, point: Point) -> Array:
        """The expected second derivatives of -2 log L by the parameters and the whitener."""
        by_whitener = whitener_information(point.whitener, point.process.sigma)
        information = self._likelihood.objective_information(point, self._free)
        return 2 * block_diag(information, self._likelihood.nobs * by_whitener)

    def observed_root(self, point: Point) -> tuple[Array, bool]:
        """Return a root of the covariance of the parameters and sigma, and whether it is flat.

        It comes from the gradient, differenced along the axes of the expected information.
        """
        self._ma_limit = np.inf
        count = len(self._free.positions)
        axes, singular = inverse_root(self._hessian(point) / 2)
        moved = [self._step(point, _DIFFERENCE * axis) for axis in axes.T]
        if singular or None in moved:
            root = axes
            is_flat = True
        else:
            slopes = np.array([self._gradient(each) for each in moved if each]) - self._gradient(
                point
            )
            root, is_flat = observed_root(slopes @ axes / (2 * _DIFFERENCE))
            root = axes @ root
        by_whitener = np.zeros((len(root), *point.whitener.shape))
        by_whitener[:, *self._lower] = root[count:].T
        half = np.linalg.solve(point.whitener, by_whitener) @ point.process.sigma
        return np.vstack(
            [root[:count], -(half + transposed(half)).reshape(len(root), -1).T]
        ), is_flat

    def _step(self, point: Point, step: Array) -> Point | None:
        count = len(self._free.positions)
        whitener = point.whitener.copy()
        whitener[self._lower] += step[count:]
        return self._likelihood.at(
            self._free.moved(point.coefs, step[:count]), whitener, self._ma_limit
        )

    def _line_search(
        self, point: Point, direction: Array, promised: float
    ) -> tuple[Point | None, float]:
        length = 1.0
        while length > 1e-5:
            trial = self._step(point, length * direction)
            if trial is None:
                length *= 0.4
                continue
            fall = point.value - trial.value
            if fall > 1e-4 * length * promised:
                return trial, length
            length *= float(np.clip(0.5 * length * promised / (length * promised - fall), 0.1, 0.5))
        return None, 0.0

    def _descend(
        self, point: Point, maxiter: int, tolerance: float, rival: Rival | None = None
    ) -> Optimum:
        damped: Array = np.append(self._nonlinear, np.zeros(len(self._lower[0])))
        damping = 1e-3
        age = 0
        stalls = 0
        gradient = self._gradient(point)
        hessian = self._hessian(point)
        solver = _Solver(hessian, damping * damped)
        pairs: list[tuple[Array, Array]] = []
        path: list[Point] = []
        for iteration in range(maxiter):
            direction = -_secant_solve(solver, pairs, gradient)
            promised = -float(gradient @ direction)
            if promised < tolerance and damping < 1e-2:
                return Optimum(point, True, iteration)
            path = [*path[-_PACE_STEPS:], point]
            if rival and rival.settles(path, promised, maxiter - iteration):
                return Optimum(point, False, iteration, outrun=True)
            trial, length = self._line_search(point, direction, promised)
            age += 1
            if trial is None:
                stalls += 1
                if (
                    promised < 1e-5 or stalls > 2
                ):  # rounding hides any further gain, or none is left
                    return Optimum(point, promised < 1e-3, iteration)
                fall = np.inf
            else:
                previous = gradient
                gradient = self._gradient(trial)
                fall = point.value - trial.value
                point = trial
                change = gradient - previous
                if direction @ change > 1e-10 * promised:
                    pairs = [*pairs[1 - _MEMORY :], (length * direction, change)]
            if fall > _LARGE_FALL or age >= 10:
                hessian = self._hessian(point)
                age = 0
                pairs = [] if fall > _LARGE_FALL else pairs
            elif length == 1 and damping <= 1e-8:
                continue
            factor = 0.1 if length == 1 else 1.0 if length > 0.25 else 10.0
            damping = float(np.clip(damping * factor, 1e-8, 1e2))
            damping = max(damping, 1e-4 * (length <= 0.25))
            solver = _Solver(hessian, damping * damped)
        return Optimum(point, False, maxiter)


class _Solver:
    """Solves with a semi-definite matrix whose diagonal is inflated by the shares ``damping``."""

    def __init__(self, matrix: Array, damping: Array | float) -> None:
        self._scale = 1 / np.sqrt(np.maximum(np.abs(matrix.diagonal()), 1e-100))
        scaled = matrix * np.outer(self._scale, self._scale)
        for ridge in (1e-13, 1e-10, 1e-7, 1e-4, 1e-1):
            np.fill_diagonal(scaled, 1 + damping + ridge)
            self._factor, failed = lapack.dpotrf(scaled, lower=True)
            if not failed:
                return
        # Several MA roots on the circle can drown all but the diagonal in rounding.
        self._factor = np.eye(len(matrix)) * np.sqrt(len(matrix))

    def __call__(self, vector: Array) -> Array:
        return self._scale * lapack.dpotrs(self._factor, self._scale * vector, lower=True)[0]


def _secant_solve(solver: _Solver, pairs: list[tuple[Array, Array]], vector: Array) -> Array:
    """Apply the inverse Hessian of limited-memory BFGS; its two loops are triangular solves."""
    if not pairs:
        return solver(vector)
    steps, changes = np.array(pairs).swapaxes(0, 1)
    products = steps @ changes.T
    weights = blas.dtrsv(products, steps @ vector)
    vector = solver(vector - weights @ changes)
    return (
        vector
        + blas.dtrsv(products, products.diagonal() * weights - changes @ vector, trans=1) @ steps
    )
