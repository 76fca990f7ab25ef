"""Remove a mean, a trend and seasonal means from one sample or a stack of them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from sm_echelon.core.deterministic import Clock, Deterministic, NumberedRows, polynomial_trend
from sm_echelon.core.linalg import Array, inverse_gram


@dataclass(frozen=True)
class Detrender:
    """The deterministic terms, and their columns on a sample."""

    terms: Deterministic
    columns: Array

    @classmethod
    def on(cls, terms: Deterministic, rows: Clock) -> Self:
        return cls(terms, terms.columns(terms.names, rows))

    @classmethod
    def without_seasons(cls, nobs: int, trend: str) -> Self:
        return cls.on(Deterministic(trend, 0), NumberedRows(nobs))

    def differenced(self) -> Self:
        """For the changes: a trend goes, and a constant stays to allow for drift."""
        kept = [name != "trend" for name in self.terms.names]
        code = "c" if self.terms.code == "ct" else self.terms.code
        return type(self)(replace(self.terms, code=code), self.columns[1:, kept])

    @cached_property
    def estimator(self) -> Array:
        """The matrix that takes a sample to the coefficients of the columns."""
        powers, dummies = np.hsplit(
            self.columns, [len(self.terms.names) - len(self.terms.seasonal)]
        )
        # Beside a line, or a drift would pass for a seasonal pattern.
        with_line = np.hstack([dummies, polynomial_trend(len(dummies), 2)])
        seasonal = inverse_gram(with_line)[: dummies.shape[1]] @ with_line.T
        trending = inverse_gram(powers) @ powers.T
        return np.vstack([trending - trending @ dummies @ seasonal, seasonal])

    def removed_from(self, y: Array) -> Array:
        if "const" in self.terms.names:
            y = y - y[..., :1, :]  # keeps a large level from costing precision
        return y - self.columns @ (self.estimator @ y) if self.columns.shape[1] else y
