"""The statistics of Engle and Granger, Gregory and Hansen, and Shin, and their simulated nulls."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sm_echelon.cointegration.splits import orthonormal, tail_sums, trimmed, unexplained
from sm_echelon.core.linalg import Array, transposed
from sm_echelon.core.rows import unweighted, weighted

# Beyond this length the null is simulated on a thinned design, and the dates are thinned too.
MOST_SIMULATED_ROWS = 300
_MOST_DATES = 1_400
_MOST_CELLS = 1_000_000


@np.errstate(divide="ignore", invalid="ignore")
def adf_statistics(series: Array, weights: Array | None, maxlag: int, rule: str) -> Array:
    """Return the Dickey-Fuller t ratio, without deterministic terms, of each row of ``series``.

    The lags are chosen on a common sample. After ``"aic"`` that model is fitted again on all its
    rows, as in statsmodels; ``"maic"`` is the criterion of Ng and Perron (2001).
    """
    ratios, variances, shares = _adf_regressions(series, weights, maxlag)
    nobs = series.shape[1] - maxlag - 1
    lags = np.arange(maxlag + 1)[:, None]
    criteria = nobs * np.log(variances) + 2 * lags + 2 * shares * (rule == "maic")
    # A series that hardly ever moves makes some of the regressions singular.
    best = np.argmin(np.where(np.isfinite(criteria + ratios), criteria, np.inf), axis=0)
    found = ratios[best, np.arange(len(series))]
    for lag in np.unique(best[best < maxlag]) if rule == "aic" else ():
        found[best == lag] = _adf_regressions(series[best == lag], weights, lag)[0][-1]
    # If even the shortest is singular, nothing speaks against a unit root.
    return np.where(np.isfinite(found), found, 0.0)


def _adf_regressions(
    series: Array, weights: Array | None, maxlag: int
) -> tuple[Array, Array, Array]:
    """By (lags, series): the t ratio, the error variance, and Ng and Perron's term."""
    length = series.shape[1]
    order = maxlag + 2
    rows = np.zeros(length + order)
    rows[maxlag + 1 : length] = 1.0 if weights is None else weights[maxlag + 1 :]
    shifted = np.lib.stride_tricks.sliding_window_view(rows, order)[:length].copy()
    levels = np.empty((order, order, len(series)))
    for gap in range(order):
        sums = (series[:, gap:] * series[:, : length - gap] @ shifted[gap:, : order - gap]).T
        lags = np.arange(order - gap)
        levels[lags, lags + gap] = levels[lags + gap, lags] = sums
    # To the lagged changes, then the lagged level, then the change.
    changes = (np.eye(order) - np.eye(order, k=1))[:-1]
    mixing = np.vstack([changes[1:], np.eye(order)[1], changes[0]])
    rest = mixing @ np.tensordot(mixing, levels, axes=1)
    level_squares = rest[-2, -2]
    nobs = length - maxlag - 1
    found = []
    for lag in range(maxlag + 1):
        slope = rest[-2, -1] / rest[-2, -2]
        ssr = rest[-1, -1] - slope * rest[-2, -1]
        ratio = slope * np.sqrt(rest[-2, -2] * (nobs - lag - 1) / ssr)
        found.append([ratio, ssr / nobs, slope**2 * level_squares * nobs / ssr])
        rest = rest[1:, 1:] - rest[1:, :1] * (rest[:1, 1:] / rest[0, 0])
    ratios, variances, shares = np.swapaxes(found, 0, 1)
    return ratios, variances, shares


@dataclass(frozen=True)
class StaticRegression:
    """The regressors of y in levels, with any weights. The methods take a stack of y, one per row.

    The null distributions are simulated with the regressors at their actual values, so they hold
    whether or not those drift, and whatever functions of each other they are.
    """

    columns: Array
    weights: Array | None

    @cached_property
    def _basis(self) -> Array:
        return orthonormal(weighted(self.columns, self.weights))

    def thinned(self) -> "StaticRegression":
        """Return the same design on few enough rows for a simulation."""
        nobs = len(self.columns)
        rows = np.linspace(0, nobs - 1, min(nobs, MOST_SIMULATED_ROWS)).round().astype(int)
        weights = None
        if self.weights is not None:
            weights = len(rows) / np.add.reduceat(1 / self.weights, rows) / nobs
        return StaticRegression(self.columns[rows], weights)

    def _weighted_residuals(self, y: Array) -> Array:
        """Return the residuals, each as a column."""
        y = weighted(y[..., None], self.weights)[..., 0]
        return (y - y @ self._basis @ self._basis.T)[..., None]

    def engle_granger(self, y: Array, maxlag: int) -> Array:
        """Return the Dickey-Fuller t ratio of the residuals."""
        residuals = unweighted(self._weighted_residuals(y), self.weights)[..., 0]
        return adf_statistics(residuals, self.weights, maxlag, "aic")

    def gregory_hansen(self, y: Array, maxlag: int, breaking: list[int]) -> Array:
        """Return the least t ratio over the dates at which the columns ``breaking`` change."""
        nobs = len(self.columns)
        splits = trimmed(nobs, len(breaking) + 1)
        splits = splits[:: math.ceil(len(splits) / _MOST_DATES)]
        z = orthonormal(weighted(self.columns[:, breaking], self.weights))
        residuals = self._weighted_residuals(y)

        # By sample and date: the change in z's coefficients, and what it takes from the others.
        cross = tail_sums(z, self._basis, splits)
        gram = unexplained(tail_sums(z, z, splits), cross)
        changes = np.linalg.solve(gram, tail_sums(z, residuals, splits))
        taken = (transposed(cross) @ changes)[..., 0]

        z = unweighted(z, self.weights)
        basis = unweighted(self._basis, self.weights)
        residuals = transposed(unweighted(residuals, self.weights))
        least = np.full(len(y), np.inf)
        n_parts = math.ceil(len(splits) * nobs / _MOST_CELLS)
        for dates in np.array_split(np.arange(len(splits)), n_parts):
            series = -changes[..., 0][:, dates] @ z.T
            series *= np.arange(nobs) >= splits[dates, None]
            series += taken[:, dates] @ basis.T
            series += residuals
            found = adf_statistics(series.reshape(-1, nobs), self.weights, maxlag, "maic")
            least = np.minimum(least, found.reshape(len(y), -1).min(axis=1))
        return least

    def walks(self, rng: np.random.Generator, count: int) -> Array:
        """Return random walks, whose steps have the variances of the rows."""
        steps = unweighted(rng.standard_normal((count, len(self.columns), 1)), self.weights)
        return steps[..., 0].cumsum(axis=1)

    def shin_draws(self, rng: np.random.Generator, count: int) -> Array:
        """Return draws of Shin's statistic under white-noise errors."""
        noise = rng.standard_normal((count, len(self.columns)))
        residuals = noise - noise @ self._basis @ self._basis.T
        statistics = np.mean(residuals.cumsum(axis=1) ** 2, axis=1) / np.sum(residuals**2, axis=1)
        return statistics[:, None]
