"""The two-way rank statistics: a true relation reverts in both directions of time.

``benchmarks/tables/two_way_moments.py`` writes the table of moments.
"""

from dataclasses import replace
from functools import cache
from importlib import resources

import numpy as np

from sm_echelon.cointegration.em import EXACT, ROUGH, likelihood_ratios, maxima_by_rank
from sm_echelon.cointegration.reduced_rank import ReducedRank, VECMDesign, longest_var_order
from sm_echelon.core.deterministic import polynomial_trend
from sm_echelon.core.linalg import Array, transposed
from sm_echelon.core.rows import reversed_weights
from sm_echelon.selection.rank.estimation.distributions import gamma_critical_values, gamma_pvalues

# Among dozens of walks even the smallest eigenvalues are large, so a far rejection means nothing.
_MOST_SKIPPED = 5
# A relation that starts far from its equilibrium is explosive backwards, so that run has a floor.
_MOST_DISCOUNT = 5.0


def most_lags(nobs: int, size: int, n_terms: int) -> int:
    """Return the most lagged differences that the rule tries: the cube root of the rows."""
    return max(min(int(np.cbrt(nobs) + 1e-9), longest_var_order(nobs, size, n_terms) - 1), 0)


def free_design(powers: int, dummies: Array, lags: int) -> VECMDesign:
    """Return the design with a free constant, for two ``powers`` a trend, and those dummies."""
    terms = np.hstack([polynomial_trend(len(dummies), powers), dummies])
    return VECMDesign(terms[:, :0], terms, lags)


def guarded(
    problem: ReducedRank, products: Array, values: Array | None = None
) -> tuple[Array, Array]:
    """Return Johansen's eigenvalues and vectors, with zero for a combination that runs away.

    A late boom explains its own changes as well as a relation does, but with the wrong sign.
    ``products`` is from `level_products`. The combinations that run away come last. ``values``
    stand in for the problem's own eigenvalues.
    """
    canonical = problem.canonical()
    size = problem.n_series
    weights = canonical.basis[..., :size, :]
    reverts = np.einsum("...ia,...ij,...ja->...a", weights, products, weights) < 0
    values = (1 - canonical.unexplained if values is None else values) * reverts
    order = np.argsort(-values, axis=-1, kind="stable")
    return np.take_along_axis(values, order, -1), np.take_along_axis(
        canonical.basis, order[..., None, :], -1
    )


def level_products(problem: ReducedRank, n_terms: int) -> Array:
    """Return the sums of products of the levels with the changes, given the first regressors."""
    return transposed(problem.levels[..., n_terms:, :]) @ problem.changes[..., n_terms:, :]


def two_way(forwards: Array, backwards: Array) -> Array:
    """Return the rule's statistics, from those in each direction of time."""
    return np.maximum(np.minimum(forwards, backwards), forwards - _MOST_DISCOUNT)


def both_ways(y: Array, design: VECMDesign, n_dummies: int = 0) -> tuple[Array, Array]:
    """Return corrected maximum-eigenvalue statistics forwards and backwards, also for a stack."""
    nobs, size = y.shape[-2:]
    factor = nobs - (size + 1) * (design.lags + 1) - n_dummies
    ahead, values = _eigenvalues(y, design)
    values = guarded(ahead, level_products(ahead, design.outside.shape[1]), values)[0]
    back, backwards = _eigenvalues(y[..., ::-1, :], _reversed(design))
    return -factor * np.log1p(-values), factor * (
        back.log_ratios() if backwards is None else -np.log1p(-backwards)
    )


def _eigenvalues(y: Array, design: VECMDesign) -> tuple[ReducedRank, Array | None]:
    """Return the problem at full rank and, with gaps, eigenvalues from the exact likelihoods."""
    if design.missing is None:
        return design.problem(y), None
    found = maxima_by_rank(design, y, list(range(y.shape[-1] + 1)), ROUGH if y.ndim > 2 else EXACT)
    full = replace(found.problem, factor=found.problem.factor[..., -1, :, :])
    return full, np.sort(-np.expm1(-likelihood_ratios(found.llf) / full.nobs))[..., ::-1]


def _reversed(design: VECMDesign) -> VECMDesign:
    """Turn time around. A change keeps its weight and its dummy, so those move by one row."""
    outside = np.roll(design.outside[::-1], 1, axis=0)
    return replace(
        design,
        outside=outside[:, outside[design.lags + 1 :].any(axis=0)],
        weights=reversed_weights(design.weights),
        missing=None if design.missing is None else design.missing[::-1],
    )


def two_way_statistics(y: Array, design: VECMDesign, n_dummies: int = 0) -> Array:
    """One statistic for each eigenvalue, largest first."""
    return two_way(*both_ways(y, design, n_dummies))


@cache
def _table() -> Array:
    text = resources.files(__package__).joinpath("two_way_moments.csv").read_text()
    return np.loadtxt(text.splitlines()[1:], delimiter=",")[:, 1:].reshape(-1, 2, 2)


def two_way_pvalues(statistics: Array, powers: int) -> Array:
    """From gamma laws with the moments under as many random walks as each null leaves."""
    mean, variance = _table()[: len(statistics), powers - 1][::-1].T
    return gamma_pvalues(statistics, mean, variance)


def two_way_critical_values(size: int, powers: int, level: float) -> Array:
    """Return the values that each statistic, largest first, exceeds with that probability."""
    mean, variance = _table()[:size, powers - 1][::-1].T
    return gamma_critical_values(level, mean, variance)


def null_mean(n_walks: int, powers: int) -> float:
    """Return the mean of the largest statistic among that many random walks."""
    return float(_table()[min(n_walks, len(_table())) - 1, powers - 1, 0])


def two_way_rank(pvalues: Array, level: float) -> int:
    """Return one more than the highest rank that is rejected before six in a row are accepted."""
    rank = 0
    for null in np.flatnonzero(pvalues <= level):
        if null - rank <= _MOST_SKIPPED:
            rank = int(null) + 1
    return rank
