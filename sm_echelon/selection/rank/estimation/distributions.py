"""Asymptotic distributions of the rank statistics, as gamma laws with simulated moments.

``benchmarks/tables/rank_moments.py`` writes the table of moments.
"""

import csv
from functools import cache
from importlib import resources

import numpy as np
from scipy import special

from sm_echelon.core.linalg import Array

MOST_TRENDS = 50


@cache
def _moments() -> dict[str, Array]:
    """By deterministic case, rows of (trace mean, variance, max-eigenvalue mean, variance)."""
    text = resources.files(__package__).joinpath("rank_moments.csv").read_text()
    table: dict[str, list[list[float]]] = {}
    for case, _, *moments in list(csv.reader(text.splitlines()))[1:]:
        table.setdefault(case, []).append([float(value) for value in moments])
    return {case: np.array(rows) for case, rows in table.items()}


def tabled_moments(case: str) -> Array:
    """A row for each number of trends: mean and variance of the trace, then of the maximum."""
    return _moments()[case]


def gamma_pvalues(values: Array, mean: Array, variance: Array) -> Array:
    """Return the upper tail probabilities under gamma laws with those moments."""
    return special.gammaincc(mean**2 / variance, np.maximum(values, 0.0) * mean / variance)


def gamma_critical_values(level: float, mean: Array, variance: Array) -> Array:
    """Return the values that gamma laws with those moments exceed with probability ``level``."""
    return variance / mean * special.gammainccinv(mean**2 / variance, level)


def _mean_and_variance(statistic: str, case: str | Array, n_trends: Array) -> Array:
    first = {"trace": 0, "max_eig": 2}[statistic]
    moments = tabled_moments(case) if isinstance(case, str) else case
    return moments[n_trends - 1, first : first + 2].T


def rank_pvalues(statistic: str, values: Array, case: str | Array, n_trends: Array) -> Array:
    """P-values of ``"trace"`` or ``"max_eig"`` statistics with that many common trends.

    ``case`` is one of Johansen's, or a table like `tabled_moments`.
    """
    return gamma_pvalues(values, *_mean_and_variance(statistic, case, n_trends))


def rank_critical_values(statistic: str, level: float, case: str | Array, n_trends: Array) -> Array:
    """The values that the statistics exceed with probability ``level``."""
    return gamma_critical_values(level, *_mean_and_variance(statistic, case, n_trends))
