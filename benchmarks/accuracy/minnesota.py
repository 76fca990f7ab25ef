"""A conjugate Minnesota BVAR in levels, as a rival in the forecast benchmark.

Its priors are dummy observations: a random walk for each series, and the sum of coefficients. Both
tightnesses maximise the marginal likelihood on a grid (Giannone, Lenza and Primiceri 2015).
"""

from dataclasses import dataclass, replace
from itertools import product
from types import SimpleNamespace
from typing import Self

import numpy as np
import pandas as pd

from benchmarks.common import Array
from sm_echelon.core.deterministic import Deterministic, NumberedRows
from sm_echelon.core.linalg import lagged, partial_out, r_factor, solve_upper, unstacked, with_rows
from sm_echelon.dynamics.process import LinearProcess

OVERALL = np.geomspace(0.05, 2.5, 10)
SUMS = np.geomspace(0.03, 50, 7)


@dataclass(frozen=True)
class MinnesotaVAR:
    """The posterior mean, with the two methods that `backtest` needs."""

    process: LinearProcess
    coefs: Array
    terms: Deterministic
    rows: pd.DataFrame

    @classmethod
    def fit(cls, rows: pd.DataFrame, seasons: int, order: int) -> Self:
        y = rows.to_numpy()
        terms = Deterministic("c", seasons)
        size = y.shape[1]
        free = terms.columns(terms.names, NumberedRows(len(y)))[order:]
        design = np.hstack([lagged(y, range(1, order + 1), order), free])
        data = r_factor(np.hstack([design, y[order:]]))
        spreads = np.array(
            [partial_out(y[order:, j], np.c_[design[:, j], free]).std() for j in range(size)]
        )
        best = (-np.inf, data)
        for overall, sums in product(OVERALL, SUMS):
            prior = r_factor(
                _dummies(spreads, y[:order].mean(axis=0) / sums, order, free.shape[1], overall)
            )
            posterior = with_rows(prior.copy(), data)
            evidence = _log_integral(posterior, size, len(design) + size + 2)
            best = max(
                best,
                (evidence - _log_integral(prior, size, size + 2), posterior),
                key=lambda b: b[0],
            )
        factor = best[1]
        coefs = solve_upper(factor[:-size, :-size], factor[:-size, -size:]).T
        sigma = factor[-size:, -size:].T @ factor[-size:, -size:] / (len(design) + 1)
        ar = unstacked(coefs[:, : size * order])
        return cls(LinearProcess(ar, ar[:0], sigma), coefs[:, size * order :], terms, rows)

    def apply(self, rows: pd.DataFrame) -> Self:
        """On a longer sample with the same first row."""
        return replace(self, rows=rows)

    def get_forecast(self, steps: int) -> SimpleNamespace:
        y = self.rows.to_numpy()
        future = self.terms.columns(self.terms.names, NumberedRows(len(y)), len(y), len(y) + steps)
        forcing = future @ self.coefs.T
        mean = self.process.paths(forcing, 0 * forcing, self.process.state_after(y, y[:0]))
        return SimpleNamespace(
            predicted_mean=pd.DataFrame(mean, columns=self.rows.columns),
            se_mean=np.sqrt(self.process.forecast_variances(steps)),
        )


def _dummies(spreads: Array, sums: Array, order: int, n_free: int, overall: float) -> Array:
    """Rows of [lags, free terms, series] that stand for the priors."""
    size = len(spreads)
    weights = np.outer(np.arange(1, order + 1), spreads).ravel() / overall
    coefficients = np.diag(np.append(weights, np.full(n_free, 3e-4)))
    walk = np.hstack([coefficients, coefficients[:, :size]])
    no_free = np.zeros((size, n_free))
    summed = np.hstack([np.tile(np.diag(sums), order), no_free, np.diag(sums)])
    scale = np.hstack([np.zeros((size, size * order)), no_free, np.diag(spreads)])
    return np.vstack([walk, summed, scale])


def _log_integral(factor: Array, size: int, df: int) -> float:
    """Of the normal-inverse-Wishart kernel, without the terms that the tightnesses leave alone."""
    logs = np.log(np.abs(factor.diagonal()))
    return float(-size * logs[:-size].sum() - df * logs[-size:].sum())
