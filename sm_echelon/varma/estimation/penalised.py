"""The likelihood with a barrier against MA roots on the unit circle, and normal priors.

With l the inverse roots of the MA part, the value is

    -2 log L + 12 B + sum of (coefficient / its prior's standard deviation)^2,
    B = -sum over i and j of log(1 - l_i l_j).

B is free of units, and smooth where roots coincide.
"""

from dataclasses import replace

import numpy as np

from sm_echelon.core.linalg import Array, identity, side_by_side
from sm_echelon.dynamics.coefficients import Coefficients, FreeParameters
from sm_echelon.dynamics.process import companion
from sm_echelon.varma.estimation.likelihood import Likelihood, Point
from sm_echelon.varma.estimation.units import VARMAArrays

BARRIER_WEIGHT = 12.0


class PenalisedLikelihood(Likelihood):
    """``precisions`` has one over the prior variance of each flat coefficient, or is None."""

    def __init__(
        self, arrays: VARMAArrays, order: int, presample: int, precisions: Array | None = None
    ) -> None:
        super().__init__(arrays, order, presample, exact=False)
        self._precisions = precisions
        self._last_slope: tuple[object, Array] = (None, np.zeros(0))

    @property
    def ma_limit(self) -> float:
        return 1 - 1e-9

    def at(self, coefs: Coefficients, whitener: Array, ma_limit: float) -> Point | None:
        point = super().at(coefs, whitener, min(ma_limit, self.ma_limit))
        if point is None:
            return None
        penalty = BARRIER_WEIGHT * barrier(point.ma_roots)
        if self._precisions is not None:
            penalty += float(self._precisions @ coefs.flat() ** 2)
        return replace(point, value=point.value + penalty, penalty=penalty)

    def _penalty_by_ma(self, point: Point) -> Array:
        if self._last_slope[0] is not point:
            slope = (
                side_by_side(barrier_gradient(point.process.ma, point.ma_roots))
                if point.ma_radius
                else np.zeros(1)
            )
            self._last_slope = point, BARRIER_WEIGHT * slope
        return self._last_slope[1]

    def gradient(self, point: Point, free: FreeParameters) -> tuple[Array, Array]:
        by_parameter, by_whitener = super().gradient(point, free)

        if self._precisions is not None:
            by_parameter += 2 * (self._precisions * point.coefs.flat())[free.positions]
        return by_parameter, by_whitener

    def objective_information(self, point: Point, free: FreeParameters) -> Array:
        by_reduced = np.zeros_like(point.reduced)
        by_reduced[:, -self.size * self.order :] = self._penalty_by_ma(point)
        slope = self.by_parameter(point, free, by_reduced)
        information = self.information(point, free) + np.outer(slope, slope / (2 * BARRIER_WEIGHT))
        if self._precisions is not None:
            information[np.diag_indices(len(slope))] += self._precisions[free.positions]
        return information


def barrier(roots: Array) -> float:
    """B, for inverse roots inside the unit circle."""
    return -float(np.log(np.abs(1 - np.outer(roots, roots))).sum())


def barrier_gradient(ma: Array, roots: Array) -> Array:
    """By the reduced MA matrices. By their companion C it is 2 Re sum of l (I - l C)^-T."""
    matrix = companion(-ma).T
    size = ma.shape[1]
    roots = roots[(roots.imag >= 0) & (roots != 0)]
    unit = identity(len(matrix))
    solved = np.linalg.solve(unit - roots[:, None, None] * matrix, unit[None, :, :size])
    weights = np.where(roots.imag > 0, 4, 2) * roots  # a complex root stands for its pair
    return -(weights @ solved.reshape(len(roots), -1)).real.reshape(ma.shape)
