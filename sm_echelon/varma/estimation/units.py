"""The data in standard units, and the way back for coefficients.

Estimation runs on centred series with changes of unit size, so its path does not depend on the
units or the origin of the data.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from sm_echelon.cointegration.normalisation import change_scales
from sm_echelon.cointegration.reduced_rank import ReducedRank, VECMDesign, select_var_order
from sm_echelon.core.linalg import Array, transposed
from sm_echelon.dynamics.coefficients import Coefficients


@dataclass(frozen=True)
class VARMAArrays:
    """Series, and regressors inside and outside the relations, with a row for each period.

    ``constant`` says which of the two sets has the constant as its first column, if one does.
    ``backshift`` takes a row of [inside, outside] to the row before it. The ``missing`` cells
    of ``y`` are interpolated. The ``weights`` of the rows may have any scale.
    """

    y: Array
    inside: Array
    outside: Array
    constant: str | None
    backshift: Array
    weights: Array | None = None
    missing: Array | None = None

    @property
    def size(self) -> int:
        return self.y.shape[1]

    @cached_property
    def regressors(self) -> Array:
        return np.hstack([self.inside, self.outside])

    def reduced_rank(self, lags: int) -> ReducedRank:
        """Return Johansen's problem, on the interpolated series if cells are missing."""
        return VECMDesign(self.inside, self.outside, lags, self.weights).problem(self.y)

    def var_order(self, orders: range, criterion: str) -> int:
        """Return the order in levels that a criterion chooses."""
        return select_var_order(self.y, self.regressors, orders, criterion, self.weights)


@dataclass(frozen=True)
class Units:
    """The affine maps between the user's data and the standardised sample."""

    y_scale: Array
    y_mean: Array
    inside_scale: Array
    outside_scale: Array
    outside_mean: Array
    constant: str | None

    @classmethod
    def of(cls, arrays: VARMAArrays, centre: bool = True) -> Self:
        """Centring needs a free constant to absorb it."""
        constant = arrays.constant if centre else None
        outside_mean = arrays.outside.mean(axis=0) * (constant == "outside")
        outside_mean[:1] = 0.0
        return cls(
            y_scale=change_scales(arrays.y),
            y_mean=arrays.y.mean(axis=0) * (constant is not None),
            inside_scale=np.sqrt(np.mean(arrays.inside**2, axis=0)),
            outside_scale=np.sqrt(np.mean((arrays.outside - outside_mean) ** 2, axis=0)),
            outside_mean=outside_mean,
            constant=constant,
        )

    def deviance_constant(self, arrays: VARMAArrays, presample: int) -> float:
        """Return what the observed cells add to -2 log L: log 2 pi, and the change of units."""
        missing = 0 if arrays.missing is None else arrays.missing[presample:].sum(axis=0)
        return float(
            np.sum((len(arrays.y) - presample - missing) * np.log(2 * np.pi * self.y_scale**2))
        )

    def standardised(self, arrays: VARMAArrays) -> VARMAArrays:
        scale = np.concatenate([self.inside_scale, self.outside_scale])
        to_user = np.diag(scale)
        if self.constant == "outside":
            to_user[len(self.inside_scale) :, len(self.inside_scale)] += self.outside_mean
        return replace(
            arrays,
            y=(arrays.y - self.y_mean) / self.y_scale,
            inside=arrays.inside / self.inside_scale,
            outside=(arrays.outside - self.outside_mean) / self.outside_scale,
            backshift=np.linalg.solve(to_user, arrays.backshift @ to_user),
        )

    def standard_beta(self, beta: Array) -> Array:
        """The same relations as weights on the standardised regressors."""
        size = len(self.y_scale)
        standard = np.concatenate([self.y_scale, self.inside_scale])[: len(beta), None] * beta
        if self.constant == "inside":
            standard[size] += self.y_mean @ beta[:size]
        return standard

    def user_beta(self, beta: Array) -> Array:
        size = len(self.y_scale)
        user = beta / np.concatenate([self.y_scale, self.inside_scale])[: beta.shape[-2], None]
        if self.constant == "inside":
            user[..., size, :] -= self.y_mean @ user[..., :size, :]
        return user

    def _constant_shift(self, user: Coefficients) -> Array:
        """What centring takes out of each equation's constant."""
        if user.differenced:
            impact = -user.alpha @ transposed(user.beta[..., : len(self.y_scale), :])
        else:
            impact = user.a0 - user.lags.sum(axis=-3)
        return impact @ self.y_mean - user.regressors @ self.outside_mean

    def _rescaled(self, coefs: Coefficients, power: int) -> Coefficients:
        rows = self.y_scale[:, None] ** power
        square = rows / rows.T
        return replace(
            coefs,
            a0=coefs.a0 * square,
            alpha=coefs.alpha * rows,
            lags=coefs.lags * square,
            regressors=coefs.regressors * rows / self.outside_scale**power,
            ma=coefs.ma * square,
        )

    def to_user(self, standard: Coefficients) -> Coefficients:
        """Coefficients, or a stack of them, in the user's units."""
        user = replace(self._rescaled(standard, 1), beta=self.user_beta(standard.beta))
        if self.constant == "outside":
            user.regressors[..., 0] += self._constant_shift(user)
        return user

    def to_standard(self, user: Coefficients) -> Coefficients:
        standard = replace(self._rescaled(user, -1), beta=self.standard_beta(user.beta))
        if self.constant == "outside":
            standard.regressors[:, 0] -= self._constant_shift(user) / self.y_scale
        return standard
