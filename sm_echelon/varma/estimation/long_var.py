"""Stage I: a long autoregression, whose residuals stand in for the innovations."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sm_echelon.cointegration.reduced_rank import longest_var_order
from sm_echelon.core.linalg import Array, lagged, partial_out
from sm_echelon.core.rows import rescaled, unweighted, weighted
from sm_echelon.varma.estimation.units import VARMAArrays

_SHORTEST = 4


@dataclass(frozen=True)
class OrderRule:
    """AIC's order from ``first`` to ``stretch * (log T)**power``, with that power as any floor."""

    description: str
    power: float
    has_floor: bool
    first: int = _SHORTEST
    stretch: float = 1.5

    def floor(self, nobs: int) -> int:
        """Return the lowest order that the rule allows in a sample that is long enough."""
        return max(self.first, int(np.log(nobs) ** self.power) * self.has_floor)


# The first three are Bartel and Luetkepohl's.
ORDER_RULES = {
    "aic": OrderRule("AIC from order 4", 1.0, False),
    "log": OrderRule("AIC from order 4, and at least log T", 1.0, True),
    "log1.5": OrderRule("AIC from order 4, and at least (log T)^1.5", 1.5, True),
    "poskitt": OrderRule("AIC from order 0, as in Poskitt", 1.5, False, first=0, stretch=1.0),
}


def longest_order(arrays: VARMAArrays) -> int:
    """The longest autoregression that uses at most half of its rows."""
    return longest_var_order(len(arrays.y), arrays.size, arrays.regressors.shape[1])


def order_by_rule(arrays: VARMAArrays, name: str, at_least: int = 1) -> int:
    """The order that a rule picks, shortened if the sample is too short for it."""
    rule = ORDER_RULES[name]
    nobs = len(arrays.y)
    wanted = max(int(rule.stretch * np.log(nobs) ** rule.power), _SHORTEST)
    most = max(min(wanted, longest_order(arrays)), at_least)
    fewest = max(min(rule.first, most), at_least)
    by_aic = arrays.var_order(range(fewest, most + 1), "aic")
    return max(by_aic, min(rule.floor(nobs), most))


@dataclass(frozen=True)
class LongVar:
    """A VAR in levels with all the regressors."""

    arrays: VARMAArrays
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
