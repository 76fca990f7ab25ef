"""The statistics of Engle and Granger, Gregory and Hansen, and Shin, and their simulated nulls."""

from dataclasses import dataclass

import numpy as np

from sm_echelon.cointegration.splits import orthonormal, tail_sums, trimmed, unexplained
from sm_echelon.core.linalg import Array, transposed
from sm_echelon.core.rows import unweighted, weighted

# Beyond this length the null is simulated on a thinned design, and the dates are thinned too.
_MOST_SIMULATED_ROWS = 300
_MOST_DATES = 1_400


def adf_statistics(series: Array, weights: Array | None, maxlag: int, rule: str) -> Array:
    """Return the Dickey-Fuller t ratio, without deterministic terms, of each row of ``series``.

    The lags are chosen on a common sample. After ``"aic"`` that model is fitted again on all its
    rows, as in statsmodels; ``"maic"`` is the criterion of Ng and Perron (2001).
    """
    ratios, variances, shares = _adf_regressions(series, weights, maxlag)
    nobs, lags = series.shape[1] - maxlag - 1, np.arange(maxlag + 1)[:, None]
    best = np.argmin(nobs * np.log(variances) + 2 * lags + 2 * shares * (rule == "maic"), axis=0)
    found = ratios[best, np.arange(len(series))]
    for lag in np.unique(best[best < maxlag]) if rule == "aic" else ():
        found[best == lag] = _adf_regressions(series[best == lag], weights, lag)[0][-1]
    return found


def _adf_regressions(
    series: Array, weights: Array | None, maxlag: int
) -> tuple[Array, Array, Array]:
    """By (lags, series): the t ratio, the error variance, and Ng and Perron's term."""
    length, order = series.shape[1], maxlag + 2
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
    level_squares, nobs, found = rest[-2, -2], length - maxlag - 1, []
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
    """All of the static regression but y and x.

    Regressor ``owners[j]`` has a further slope in the rows that column j of ``indicators`` marks.
    """

    terms: Array
    indicators: Array
    owners: list[int]
    weights: Array | None

    def thinned(self) -> "StaticRegression":
        """Return the same design on few enough rows for a simulation."""
        nobs = len(self.terms)
        rows = np.linspace(0, nobs - 1, min(nobs, _MOST_SIMULATED_ROWS)).round().astype(int)
        weights = (
            None
            if self.weights is None
            else len(rows) / np.add.reduceat(1 / self.weights, rows) / nobs
        )
        return StaticRegression(self.terms[rows], self.indicators[rows], self.owners, weights)

    def _columns(self, x: Array) -> Array:
        terms = np.broadcast_to(self.terms, (len(x), *self.terms.shape))
        return weighted(
            np.concatenate([terms, x, x[..., self.owners] * self.indicators], axis=-1), self.weights
        )

    def _residuals(self, y: Array, basis: Array) -> Array:
        y = weighted(y[..., None], self.weights)
        return y - basis @ (transposed(basis) @ y)

    def engle_granger(self, data: Array, maxlag: int) -> Array:
        """Return the statistic of each sample in a stack, whose first column is y."""
        residuals = self._residuals(data[..., 0], orthonormal(self._columns(data[..., 1:])))
        return adf_statistics(
            unweighted(residuals, self.weights)[..., 0], self.weights, maxlag, "aic"
        )

    def gregory_hansen(
        self, data: Array, maxlag: int, breaking: list[int], rule: str = "maic"
    ) -> Array:
        """Return the least t ratio over the dates at which the columns ``breaking`` change."""
        columns, nobs = self._columns(data[..., 1:]), data.shape[1]
        basis, z = orthonormal(columns), orthonormal(columns[..., breaking])
        residuals, splits = self._residuals(data[..., 0], basis), trimmed(nobs, len(breaking) + 1)
        splits = splits[:: -(-len(splits) // _MOST_DATES)]
        cross = tail_sums(z, basis, splits)
        coefs = np.linalg.solve(
            unexplained(tail_sums(z, z, splits), cross), tail_sums(z, residuals, splits)
        )
        restored = np.concatenate(
            [(transposed(cross) @ coefs)[..., 0], np.ones((*coefs.shape[:2], 1))], axis=-1
        )
        basis, z = (
            transposed(unweighted(part, self.weights))
            for part in (np.concatenate([basis, residuals], axis=-1), z)
        )
        least = np.full(len(data), np.inf)
        for dates in np.array_split(np.arange(len(splits)), -(-len(splits) * nobs // 1_000_000)):
            series = coefs[..., 0][:, dates] @ z
            series *= np.arange(nobs) >= splits[dates, None]
            series -= restored[:, dates] @ basis
            found = adf_statistics(series.reshape(-1, nobs), self.weights, maxlag, rule)
            least = np.minimum(least, found.reshape(len(data), -1).min(axis=1))
        return least

    def walks(self, rng: np.random.Generator, count: int, size: int) -> Array:
        """Return independent random walks, whose steps have the variances of the rows."""
        return unweighted(rng.standard_normal((count, len(self.terms), size)), self.weights).cumsum(
            axis=1
        )

    def shin_draws(self, size: int, rng: np.random.Generator, count: int) -> Array:
        """Return draws of Shin's statistic, with that many regressors and white-noise errors."""
        basis = orthonormal(self._columns(self.walks(rng, count, size)))
        noise = rng.standard_normal((count, len(self.terms), 1))
        residuals = noise - basis @ (transposed(basis) @ noise)
        return np.mean(residuals.cumsum(axis=1) ** 2, axis=1) / np.sum(residuals**2, axis=1)
