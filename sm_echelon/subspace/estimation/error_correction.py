r"""The error-correction form of the model that the canonical states give, and its unit roots.

    dy[t] = alpha beta' y[t-1] + D v[t] + Phi d[t] + e[t],    v[t+1] = F v[t] + G (dy[t] - m[t])

The state of the canonical analysis follows x[t+1] = F x[t] + G y[t], so its changes v carry all the
short-run dynamics. d holds a constant, any trend and the seasonal dummies; m is the mean of dy.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sm_echelon.cointegration.reduced_rank import ReducedRank, VECMDesign, select_var_order
from sm_echelon.core.linalg import Array, least_squares, partial_out
from sm_echelon.core.rows import reversed_weights, weighted
from sm_echelon.dynamics.banded import InverseFilter
from sm_echelon.dynamics.process import radius
from sm_echelon.selection.rank.estimation.two_way import (
    guarded,
    level_products,
    most_lags,
    two_way,
    two_way_critical_values,
    two_way_pvalues,
    two_way_rank,
)
from sm_echelon.subspace.estimation.counting import Count, order_by_differencing
from sm_echelon.subspace.estimation.state_space import States

_LARGEST_FILTER_ROOT = 0.98


@dataclass(frozen=True)
class Terms:
    """The columns of d: a constant, for two ``powers`` a trend, and then the seasonal dummies.

    Any ``weights`` of the rows go with them.
    """

    columns: Array
    powers: int
    weights: Array | None = None

    @property
    def without_trend(self) -> Array:
        return np.delete(self.columns, range(1, self.powers), axis=1)

    def removed_from(self, y: Array) -> Array:
        return partial_out(y - y.mean(axis=0), self.columns)

    def reversed(self) -> Self:
        return replace(self, columns=self.columns[::-1], weights=reversed_weights(self.weights))

    def differenced(self) -> Self:
        """Return the terms of the changes, whose constant allows for a drift."""
        weights = None if self.weights is None else self.weights[1:]
        return type(self)(self.without_trend[1:], 1, weights)


def longest_block(y: Array, terms: Terms) -> int:
    """Return the largest block size that the number of rows allows."""
    return max((len(y) - terms.columns.shape[1]) // (3 * y.shape[1] + 2), 1)


def block_size_by_aic(y: Array, terms: Terms) -> int:
    """Return one more than twice AIC's lagged differences, as far as the rows allow."""
    nobs, size = y.shape
    n_terms = terms.columns.shape[1]
    orders = range(1, most_lags(nobs, size, n_terms) + 2)
    lags = select_var_order(y - y.mean(axis=0), terms.columns, orders, "aic", terms.weights) - 1
    return min(2 * lags + 1, longest_block(y, terms))


class StateRegression:
    """The regression of the changes on the levels, the state's changes and the terms.

    With a block size of 1 the state is the last row itself, and there is no v.
    """

    def __init__(self, y: Array, terms: Terms, block_size: int, order: int | None = None) -> None:
        self.terms = terms
        self.mean = y.mean(axis=0)
        self._y = y - self.mean
        size = y.shape[1]
        self.states = States(
            partial_out(self._y, terms.columns), block_size, padded=False, weights=terms.weights
        )
        if block_size == 1:
            order = 0
        elif order is None:
            fewest = max(size, 2)  # one state for one series loses half the power
            order = fewest + int(np.argmin(self.states.bic()[fewest:]))
        self.order = order
        self._first = int(order > 0)
        self.transition, self.gain = self.states.filter(order)
        largest = radius(self.transition[None])
        self.transition *= _LARGEST_FILTER_ROOT / max(largest, _LARGEST_FILTER_ROOT)
        changes = np.diff(self._y, axis=0)
        means = terms.without_trend[1:]
        self.drift = least_squares(weighted(means, terms.weights), weighted(changes, terms.weights))
        self._v = np.zeros((len(y), order))
        self._v[2:] = (changes - means @ self.drift)[:-1] @ self.gain.T
        self._v = InverseFilter(-self.transition[None], len(y)).solve(self._v)
        self.problem = self._problem(terms.columns[:, :0], terms.columns)

    def _problem(self, inside: Array, outside: Array) -> ReducedRank:
        first = self._first
        outside = np.hstack([outside, self._v])
        weights = None if self.terms.weights is None else self.terms.weights[first:]
        return VECMDesign(inside[first:], outside[first:], 0, weights).problem(self._y[first:])

    @property
    def factor(self) -> int:
        """The rows less the short-run terms, which multiplies the statistics."""
        n_seasonal = self.terms.columns.shape[1] - self.terms.powers
        return self.problem.nobs - self.problem.n_series - self.order - n_seasonal

    @property
    def products(self) -> Array:
        return level_products(self.problem, self.terms.columns.shape[1])

    def restricted_trend_problem(self) -> ReducedRank:
        """Return the regression with any trend among the levels."""
        terms = self.terms
        if terms.powers == 1:
            return self.problem
        return self._problem(terms.columns[:, 1:2], terms.without_trend)


def count_by_states(
    y: Array, terms: Terms, block_size: int, level: float, order: int | None = None
) -> tuple[Count, StateRegression]:
    """Apply the two-way rule to that regression. The count lists the most persistent root first."""
    ahead = StateRegression(y, terms, block_size, order)
    back = StateRegression(y[::-1], terms.reversed(), block_size, order)
    forwards = -ahead.factor * np.log1p(-guarded(ahead.problem, ahead.products)[0])
    statistics = two_way(forwards, back.factor * back.problem.log_ratios())
    size = y.shape[1]
    pvalues = two_way_pvalues(statistics, terms.powers)
    count = Count(
        n_unit_roots=size - two_way_rank(pvalues, level),
        correlations=ahead.states.correlations,
        statistics=statistics[::-1].copy(),
        thresholds=two_way_critical_values(size, terms.powers, level)[::-1].copy(),
        pvalues=pvalues[::-1].copy(),
    )
    return count, ahead


def order_by_states(y: Array, terms: Terms, block_size: int | None, level: float) -> int:
    """Return one series' order of integration, by the test in the error-correction form."""

    def has_unit_root(series: Array, own: Terms) -> bool:
        length = block_size or block_size_by_aic(series, own)
        return count_by_states(series, own, length, level)[0].n_unit_roots > 0

    return order_by_differencing(y, terms, has_unit_root)
