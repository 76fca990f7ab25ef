"""The covariance of a VECM's estimates: conditional, joint, or robust to changing variances.

The short-run coefficients are least squares given Pi = alpha beta', so their error is their own
plus what the error in Pi passes on. The methods differ in the covariance of Pi's parameters, and
in whether beta's part of it is passed on.
"""

from collections.abc import Callable

import numpy as np

from sm_echelon.cointegration.reduced_rank import ReducedRank
from sm_echelon.core.linalg import (
    Array,
    dummied_rows,
    inverse_factor,
    inverse_gram,
    solve_upper,
    transposed,
)
from sm_echelon.dynamics.coefficients import Coefficients, FreeParameters

COV_TYPES = ("conditional", "joint", "robust")
_BLOCK_CELLS = 2_000_000


class Information:
    """The derivatives of the regression by the parameters of alpha and beta."""

    def __init__(
        self, problem: ReducedRank, coefs: Coefficients, sigma: Array, free: FreeParameters
    ) -> None:
        self._problem = problem
        self._coefs = coefs
        self._sigma = sigma
        where = coefs.positions()
        start = problem.n_short_run
        grid = np.hstack([where.regressors, *where.lags]).ravel()
        self._short = ~np.isin(free.positions, np.append(where.alpha, where.beta))
        places = np.zeros(where.flat().size, dtype=int)
        places[grid] = np.arange(grid.size)
        self._equation, self._column = np.divmod(places[free.positions[self._short]], max(start, 1))
        self._in_beta = np.isin(free.positions[~self._short], where.beta)
        count = len(self._in_beta)
        by_alpha, by_beta = (
            free.derivatives(part.ravel())[:, ~self._short].T.reshape(count, *part.shape)
            for part in (where.alpha, where.beta)
        )
        # By (parameter, equation, level).
        self._by_pi = by_alpha @ coefs.beta.T + coefs.alpha @ transposed(by_beta)
        self._whitener = solve_upper(np.linalg.cholesky(sigma).T, np.eye(len(sigma))).T
        levels = problem.levels[start : -problem.n_series]
        self._root = (
            (self._whitener @ self._by_pi @ levels.T).reshape(count, sigma.shape[0] * len(levels)).T
        )
        self._triangle = problem.factor[:start, :start]
        self._projection = solve_upper(self._triangle, problem.levels[:start])
        self._passed_on = -(self._by_pi @ self._projection.T)[:, self._equation, self._column].T

    def covariance(self, cov_type: str, rows: Callable[[], Array]) -> Array:
        """One of `COV_TYPES`. Only the robust one asks for the rows of the regression."""
        if cov_type != "robust":
            return self.joint() if cov_type == "joint" else self.conditional()
        design = rows()
        return self.robust(design, design @ self._coefs.to_errors().T)

    def conditional(self) -> Array:
        """Alpha and the short run given beta, and beta given alpha."""
        root = np.zeros((len(self._in_beta),) * 2)
        for part in (self._in_beta, ~self._in_beta):
            root[np.ix_(part, part)] = inverse_factor(self._root[:, part])
        return self._with_short_run(root, self._passed_on * ~self._in_beta)

    def joint(self) -> Array:
        """The inverse of the whole information matrix."""
        return self._with_short_run(inverse_factor(self._root), self._passed_on)

    def axes(self) -> Array:
        """Return a square root of `joint`."""
        by_equation = np.linalg.cholesky(self._sigma)[self._equation]
        by_column = solve_upper(self._triangle, np.eye(len(self._triangle)))[self._column]
        own = np.zeros((len(self._short), len(by_column)))
        own[self._short] = (by_equation[:, :, None] * by_column[:, None]).reshape(
            own.shape[1], own.shape[1]
        )
        return np.hstack([self._effects(inverse_factor(self._root), self._passed_on), own])

    def _effects(self, root: Array, passed_on: Array) -> Array:
        """How all parameters move along a square root of the covariance of Pi's.

        Squaring comes last, since levels far from zero would lose twice the digits.
        """
        effects = np.zeros((len(self._short), len(root)))
        effects[~self._short] = root
        effects[self._short] = passed_on @ root
        return effects

    def _with_short_run(self, root: Array, passed_on: Array) -> Array:
        effects = self._effects(root, passed_on)
        return self._with_own_errors(effects @ effects.T, inverse_gram(self._triangle))

    def _with_own_errors(self, cov: Array, by_column: Array) -> Array:
        """Add the Kronecker product of Sigma and that matrix to the short-run block."""
        rows = np.ix_(self._equation, self._equation)
        columns = np.ix_(self._column, self._column)
        cov[np.ix_(self._short, self._short)] += self._sigma[rows] * by_column[columns]
        return cov

    def robust(self, design: Array, residuals: Array) -> Array:
        """White's sandwich around `joint`, from the rows of the regression.

        A row with an impulse dummy has no residual to show its variance, and gets the model's.
        """
        start = self._problem.n_short_run
        count = len(self._short)
        root = inverse_factor(self._root)
        inverse = inverse_gram(self._triangle)
        effects = self._effects(root, self._passed_on)
        by_pi = self._by_pi.reshape(len(root), len(self._sigma) * self._problem.n_levels)
        cov = np.zeros((count, count))
        step = max(_BLOCK_CELLS // max(count, by_pi.shape[1]), 1)
        for first in range(0, len(design), step):
            rows = design[first : first + step]
            u = residuals[first : first + step]
            short_run = rows[:, :start]
            levels = rows[:, start : -len(self._sigma)] - short_run @ self._projection
            weighted = u @ self._whitener.T @ self._whitener
            scores = (weighted[:, :, None] * levels[:, None]).reshape(len(u), -1) @ by_pi.T
            influence = (scores @ root) @ effects.T
            own = u[:, self._equation] * (short_run @ inverse)[:, self._column]
            influence[:, self._short] += own
            cov += influence.T @ influence
        dummied = dummied_rows(design[:, :start], inverse_factor(self._triangle))
        weights = design[dummied, :start] @ inverse
        return self._with_own_errors(cov, weights.T @ weights)


def df_factor(problem: ReducedRank, n_parameters: int) -> float:
    """What changes the divisor to gretl's: the observations less the parameters per equation."""
    return problem.nobs / (problem.nobs - n_parameters // problem.n_series)
