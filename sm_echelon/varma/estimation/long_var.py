"""Stage I: a long autoregression, whose residuals stand in for the innovations."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sm_echelon.cointegration.reduced_rank import longest_var_order
from sm_echelon.core.linalg import Array, lagged, partial_out
from sm_echelon.core.rows import rescaled, unweighted, weighted
from sm_echelon.varma.estimation.units import SystemArrays

# For each rule of Bartel and Luetkepohl: the power of log T, and whether it is also a floor.
ORDER_RULES = {"aic": (1.0, False), "log": (1.0, True), "log1.5": (1.5, True)}
_SHORTEST = 4


def longest_order(arrays: SystemArrays) -> int:
    """The longest autoregression that uses at most half of its rows."""
    return longest_var_order(len(arrays.y), arrays.size, arrays.regressors.shape[1])


def order_by_rule(arrays: SystemArrays, rule: str, at_least: int = 1) -> int:
    """The order that a rule picks, shortened if the sample is too short for it."""
    power, is_floor = ORDER_RULES[rule]
    base = np.log(len(arrays.y)) ** power
    most = max(min(max(int(1.5 * base), _SHORTEST), longest_order(arrays)), at_least)
    fewest = max(min(_SHORTEST, most), at_least)
    by_aic = arrays.var_order(range(fewest, most + 1), "aic")
    return max(by_aic, min(int(base), most)) if is_floor else by_aic


@dataclass(frozen=True)
class LongVar:
    """A VAR in levels with all the regressors."""

    arrays: SystemArrays
    order: int

    @cached_property
    def weights(self) -> Array | None:
        return rescaled(self.arrays.weights, 0)

    def design(self) -> Array:
        """Return the regressors, with their rows weighted."""
        lags = lagged(self.arrays.y, range(1, self.order + 1), self.order)
        return weighted(np.hstack([self.arrays.regressors[self.order :], lags]), self.weights)

    @cached_property
    def innovations(self) -> Array:
        """The residuals, with zeros in the first ``order`` rows, which must not be used."""
        residuals = np.zeros_like(self.arrays.y)
        y = weighted(self.arrays.y[self.order :], self.weights)
        residuals[self.order :] = unweighted(partial_out(y, self.design()), self.weights)
        return residuals

    @cached_property
    def sigma(self) -> Array:
        residuals = weighted(self.innovations, self.weights)
        return residuals.T @ residuals / (len(self.arrays.y) - self.order)
