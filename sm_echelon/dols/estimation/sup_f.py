"""The sup-F test of Kejriwal and Perron (2010) for one break in a leads-and-lags regression."""

from dataclasses import dataclass

import numpy as np

from sm_echelon.cointegration.splits import orthonormal, tail_sums, unexplained
from sm_echelon.core.linalg import Array
from sm_echelon.core.replication import Draws, Replicator, batch_size
from sm_echelon.dols.estimation.long_run_variance import (
    KERNELS,
    Autoregression,
    lag_products,
    quadratic_spectral,
    sieve_draws,
)

# The dates whose gain is within this many long-run variances of the best one make up its range.
_RANGE = 7.35


@dataclass(frozen=True)
class BestSplit:
    """By sample: the gain at each split, the best one's number, and the residuals with it."""

    gains: Array
    best: Array
    residuals: Array


class BreakRegression:
    """A regression whose last column is y, and in which the columns ``breaking`` may change."""

    def __init__(self, columns: Array, breaking: list[int], splits: Array) -> None:
        self.splits = splits
        self._basis = orthonormal(columns[:, :-1])
        self._z = orthonormal(columns[:, breaking])
        cross = tail_sums(self._z, self._basis, splits)
        self._inverse = np.linalg.inv(unexplained(tail_sums(self._z, self._z, splits), cross))
        self.residuals = self._projected(columns[None, :, -1])

    def _projected(self, series: Array) -> Array:
        return series - series @ self._basis @ self._basis.T

    def search(self, residuals: Array) -> BestSplit:
        """Find the fall in the sum of squares at each split, for each row of residuals."""
        sums = tail_sums(self._z, residuals.T, self.splits)
        coefs = self._inverse @ sums
        gains = np.sum(sums * coefs, axis=1).T
        best = gains.argmax(axis=1)
        later = np.arange(len(self._z)) >= self.splits[best, None]
        fitted = coefs[best, :, np.arange(len(best))] @ self._z.T * later
        return BestSplit(gains, best, residuals - self._projected(fitted))

    def statistics(self, residuals: Array) -> Array:
        """Return each split's gain over the hybrid long-run variance, by sample.

        Its autocovariances are those without a break, and its bandwidth comes from the fit with
        one.
        """
        found = self.search(residuals)
        nobs = residuals.shape[1]
        before = found.residuals[:, :-1]
        after = found.residuals[:, 1:]
        root = np.minimum(np.sum(before * after, axis=1) / np.sum(before**2, axis=1), 1 - 1e-8)
        bandwidth = KERNELS["quadratic-spectral"][0] * (4 * root**2 * nobs / (1 - root) ** 4) ** 0.2
        gamma = lag_products(residuals) / nobs
        weights = quadratic_spectral(np.arange(1, nobs) / np.maximum(bandwidth, 1e-8)[:, None])
        return found.gains / (
            gamma[:, :1] + 2 * np.sum(weights * gamma[:, 1:], axis=1, keepdims=True)
        )

    def date_and_range(self) -> tuple[int, int, int]:
        """Return the best split, and the first and the last that the data hardly tell from it."""
        found = self.search(self.residuals)
        bound = _RANGE * Autoregression.of(found.residuals[0]).long_run_variance
        near = self.splits[found.gains[0] >= found.gains.max() - bound]
        return int(self.splits[found.best[0]]), int(near[0]), int(near[-1])

    def bootstrap(self, replicator: Replicator) -> Draws:
        """Hold the regressors, resample an autoregression of the residuals, and search again."""
        return replicator.run(self._draws, batch=batch_size(2 * self._z.size), label="bootstrap")

    def _draws(self, rng: np.random.Generator, count: int) -> Array:
        model = Autoregression.of(self.residuals[0])
        errors = sieve_draws(
            model.innovations(self.residuals[0]), model.coefs, len(self._z), rng, count
        )
        return self.statistics(self._projected(errors)).max(axis=1, keepdims=True)
