"""The two-way rank statistics: a true relation reverts in both directions of time.

``benchmarks/tables/two_way_moments.py`` writes the table of moments.
"""

from functools import cache
from importlib import resources

import numpy as np
from scipy import special

from sm_echelon.cointegration.reduced_rank import Design, longest_var_order
from sm_echelon.core.linalg import Array

# A relation that starts far from its equilibrium is explosive backwards, so that run has a floor.
_MOST_DISCOUNT = 5.0


def most_lags(nobs: int, size: int, n_terms: int) -> int:
    """Return the most lagged differences that the rule tries: the cube root of the rows."""
    return max(min(int(np.cbrt(nobs) + 1e-9), longest_var_order(nobs, size, n_terms) - 1), 0)


def free_terms(nobs: int, powers: int, seasonal: Array) -> Array:
    """A constant, for two ``powers`` a trend, and the seasonal dummies."""
    return np.hstack([np.vander(np.linspace(-1, 1, nobs), powers), seasonal])


def both_ways(y: Array, terms: Array, lags: int, n_seasonal: int = 0) -> tuple[Array, Array]:
    """Corrected maximum-eigenvalue statistics forwards and backwards, for a sample or a stack."""
    nobs, size = y.shape[-2:]
    weight = nobs - (size + 1) * (lags + 1) - n_seasonal
    forwards, backwards = (
        weight * Design(terms[:, :0], terms[::way], lags).problem(y[..., ::way, :]).log_ratios()
        for way in (1, -1)
    )
    return forwards, backwards


def two_way_statistics(y: Array, terms: Array, lags: int, n_seasonal: int = 0) -> Array:
    """One statistic for each eigenvalue, largest first."""
    forwards, backwards = both_ways(y, terms, lags, n_seasonal)
    return np.maximum(np.minimum(forwards, backwards), forwards - _MOST_DISCOUNT)


@cache
def _table() -> Array:
    text = resources.files(__package__).joinpath("two_way_moments.csv").read_text()
    return np.loadtxt(text.splitlines()[1:], delimiter=",")[:, 1:].reshape(-1, 2, 2)


def two_way_pvalues(statistics: Array, powers: int) -> Array:
    """From gamma laws with the moments under as many random walks as each null leaves."""
    mean, variance = _table()[: len(statistics), powers - 1][::-1].T
    return special.gammaincc(mean**2 / variance, np.maximum(statistics, 0.0) * mean / variance)
