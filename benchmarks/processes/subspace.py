"""The simulated processes of Garcia-Hiernaux, Jerez and Casals (2005)."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from sm_echelon.core.linalg import Array

_MIXING = {
    2: [[0.2, 0.8], [0.4, 0.6]],
    3: [[0, 0, 1], [0, 0.2, 0.8], [0.1, 0.3, 0.6]],
    5: [
        [0, 0, 0, 0, 1],
        [0, 0, 0.2, 0, 0.8],
        [0, 0, 0.3, 0.1, 0.6],
        [0, 0.1, 0.4, 0.1, 0.4],
        [0.1, 0.1, 0.3, 0.3, 0.2],
    ],
}


@dataclass(frozen=True)
class Process:
    """Mixed components (1 - ar B) x = (1 - ma B) e with equicorrelated e. The last may drift."""

    ar: tuple[float, ...]
    ma: tuple[float, ...] = ()
    correlation: float = 0.0
    drift: float = 0.0

    @property
    def rank(self) -> int:
        return sum(root < 1 for root in self.ar)

    def components(self, nobs: int, rng: np.random.Generator, burn_in: int = 0) -> Array:
        size = len(self.ar)
        cov = np.where(np.eye(size), 1.0, self.correlation)
        shocks = np.linalg.cholesky(cov) @ rng.standard_normal((size, nobs + burn_in))
        shocks[-1] += self.drift
        ma = self.ma or (0.0,) * size
        series = [lfilter([1, -b], [1, -a], e) for a, b, e in zip(self.ar, ma, shocks, strict=True)]
        return np.column_stack(series)[burn_in:]

    def simulate(self, nobs: int, rng: np.random.Generator, burn_in: int = 0) -> Array:
        mixing = np.array(_MIXING.get(len(self.ar), np.eye(len(self.ar))))
        return self.components(nobs, rng, burn_in) @ mixing.T


def table_process(table: int, parameter: float) -> Process:
    """The process of Tables 10 to 18, given its alpha or, for Table 11, its mu."""
    a = parameter
    if table in (17, 18):
        return Process((a, a, 1, 1, 1), (0, 0, 0.9, 0, 0), 0.8, 1.0)
    if table in (15, 16):
        return Process((a, a, a, 1, 1), (), 0.8, 1.0)
    return {
        10: Process((a, 1), (), 0.8),
        11: Process((1, 1), (a, 0), 0.8),
        12: Process((1, 1, 1)),
        13: Process((a, 1, 1)),
        14: Process((a, a, 1)),
    }[table]


# (table, parameter, T) of the comparison with Johansen's test. The last two drift.
COMPARISON = [
    *[(10, a, nobs) for a in (0.8, 0.9) for nobs in (100, 300)],
    *[(11, mu, nobs) for mu in (0.5, 0.9) for nobs in (100, 300)],
    *[(12, 1.0, nobs) for nobs in (100, 300)],
    (13, 0.8, 200),
    (14, 0.8, 200),
    (15, 0.8, 200),
    (17, 0.8, 300),
]
