"""The columns of a leads-and-lags regression, and their names."""

from typing import Any

import numpy as np

from sm_echelon.core.linalg import Array, lies_in_span
from sm_echelon.data.sample import Sample
from sm_echelon.dols.estimation.grid import Regression

REGRESSORS = ["exog", "exog_stationary"]


def level_labels(sample: Sample) -> list[Any]:
    """The reported coefficients: integrated regressors, stationary ones, deterministic terms."""
    return [*sample["exog"].labels, *sample["exog_stationary"].labels, *sample.terms.names]


def deterministic_columns(sample: Sample, lags: int, stop: int) -> Array:
    """The terms in rows 0 to ``stop - 1``, with the trend 1 in the first row that is used."""
    terms = sample.terms
    columns = sample.columns([], terms.names, 0, stop)
    if "trend" in terms.names:
        columns[:, terms.names.index("trend")] = np.arange(stop) - lags
    return columns


def level_columns(sample: Sample, lags: int) -> Array:
    """The columns of the reported coefficients."""
    return np.hstack(
        [sample.columns(REGRESSORS, []), deterministic_columns(sample, lags, len(sample))]
    )


def has_constant(sample: Sample) -> bool:
    """Whether there is a constant, or regressors such as a full set of dummies add up to one."""
    return "const" in sample.terms.names or lies_in_span(
        np.ones(len(sample)), level_columns(sample, 0)
    )


def short_run_names(sample: Sample, leads: int, lags: int) -> list[str]:
    """The names of the changes, in the order of the design."""
    prefixes = [
        "D",
        *(f"LD{lag + 1}" for lag in range(lags)),
        *(f"FD{j + 1}" for j in range(leads)),
    ]
    return [f"{prefix}.{name}" for prefix in prefixes for name in sample["exog"].names]


class Centred:
    """The regression on centred columns, which keeps levels near 1e8 precise, and the way back."""

    def __init__(self, sample: Sample) -> None:
        self._terms = terms = sample.terms
        y, x, levels = sample.endog.values[:, 0], sample["exog"].values, level_columns(sample, 0)
        self._constant = level_labels(sample).index("const") if "const" in terms.names else None
        self._means, self._y_mean = np.zeros(levels.shape[1]), 0.0
        if self._constant is not None:
            self._means, self._y_mean = levels.mean(axis=0), float(y.mean())
            self._means[self._constant] = 0.0
        trending = {*sample["exog"].labels, *terms.trending}
        self.stationary = np.array([label not in trending for label in level_labels(sample)])
        changes = np.diff(x, axis=0, prepend=x[:1])
        self.regression = Regression(y - self._y_mean, levels - self._means, changes)

    def to_reported(self, lags: int) -> tuple[Array, Array]:
        """The matrix and the offset that give the coefficients of `level_columns`."""
        matrix, offset = np.eye(len(self._means)), np.zeros(len(self._means))
        if self._constant is not None:
            matrix[self._constant] -= self._means
            offset[self._constant] = self._y_mean
            if "trend" in self._terms.names:
                matrix[self._constant, self._constant + 1] += lags
        return matrix, offset


def gaussian_loglike(residuals: Array) -> float:
    """Of a regression with those residuals, at the best variance."""
    return float(-len(residuals) / 2 * (np.log(2 * np.pi * np.mean(residuals**2)) + 1))
