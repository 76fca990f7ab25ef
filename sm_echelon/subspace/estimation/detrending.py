"""Remove a mean, a trend and seasonal means from one sample or a stack of them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sm_echelon.core.linalg import Array, inverse_gram


@dataclass(frozen=True)
class Terms:
    """The deterministic columns, seasonal dummies last, and the options that gave them."""

    columns: Array
    trend: str
    seasons: int = 0

    @classmethod
    def without_seasons(cls, nobs: int, trend: str) -> "Terms":
        return cls(
            np.vander(np.arange(1.0, nobs + 1), len(trend.strip("n")), increasing=True), trend
        )

    def differenced(self) -> "Terms":
        """Those of the changes: a trend goes, and a constant stays to allow for drift."""
        if self.trend == "ct":
            return Terms(np.delete(self.columns[1:], 1, axis=1), "c", self.seasons)
        return Terms(self.columns[1:], self.trend, self.seasons)

    @cached_property
    def estimator(self) -> Array:
        """The matrix that takes a sample to the coefficients of the columns."""
        powers, dummies = np.hsplit(self.columns, [len(self.trend.strip("n"))])
        # Beside a line, or a drift would pass for a seasonal pattern.
        with_line = np.hstack([dummies, np.vander(np.linspace(-1, 1, len(dummies)), 2)])
        seasonal = inverse_gram(with_line)[: dummies.shape[1]] @ with_line.T
        trending = inverse_gram(powers) @ powers.T
        return np.vstack([trending - trending @ dummies @ seasonal, seasonal])

    def removed_from(self, y: Array) -> Array:
        if self.trend != "n":
            y = y - y[..., :1, :]  # keeps a large level from costing precision
        return y - self.columns @ (self.estimator @ y) if self.columns.shape[1] else y
