"""Which coefficients the Kronecker indices leave free."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from sm_echelon.core.linalg import Array
from sm_echelon.core.tags import saved_as
from sm_echelon.dynamics.coefficients import Coefficients


@saved_as("echelon form")
@dataclass(frozen=True)
class Echelon:
    """Kronecker indices in the data's column order, and the variable order they refer to."""

    indices: tuple[int, ...]
    order: tuple[int, ...]

    @classmethod
    def as_given(cls, indices: Sequence[int] | Array) -> Self:
        """The form in the data's own order."""
        return cls(tuple(map(int, indices)), tuple(range(len(indices))))

    @classmethod
    def descending(cls, indices: Sequence[int] | Array) -> Self:
        """The form with the variables sorted by falling index, which frees the most of A0."""
        order = np.argsort(-np.asarray(indices), kind="stable")
        return cls(tuple(map(int, indices)), tuple(order.tolist()))

    @property
    def degree(self) -> int:
        return max(self.indices)

    @property
    def static_rows(self) -> list[int]:
        """The rows with index zero. Each is a cointegrating relation."""
        return [row for row, index in enumerate(self.indices) if index == 0]

    def facts(self, names: Sequence[str]) -> dict[str, str]:
        """The indices for a summary, and the variable order if it changes the model."""
        pairs = zip(names, self.indices, strict=True)
        facts = {"Kronecker indices": ", ".join(f"{name} {index}" for name, index in pairs)}
        if not np.array_equal(self.a0_mask(), self.as_given(self.indices).a0_mask()):
            facts["Variable order"] = ", ".join(names[row] for row in self.order)
        return facts

    def a0_mask(self) -> Array:
        indices = np.array(self.indices)
        place = np.argsort(self.order)
        return (place[None, :] < place[:, None]) & (indices[None, :] > indices[:, None])

    def lag_masks(self) -> tuple[Array, Array]:
        """The polynomial that only the row degrees restrict, and the one with further zeros."""
        indices = np.array(self.indices)
        lag = np.arange(1, max(self.degree, 1) + 1)[:, None, None]
        full = np.broadcast_to(lag <= indices[:, None], (len(lag), len(indices), len(indices)))
        return full, full & (lag > indices[:, None] - indices[None, :])

    def n_coefficients(self) -> int:
        """The free entries of A0 and both polynomials."""
        indices = np.array(self.indices)
        sparse = np.minimum(indices[:, None], indices[None, :]).sum()
        return int(self.a0_mask().sum() + len(indices) * indices.sum() + sparse)

    def free_entries(
        self, form: str, rank: int | None, n_inside: int, n_outside: int
    ) -> Coefficients:
        """True where a coefficient is free, before beta is normalised or restricted.

        In error-correction form a static row of A0 is a column of beta, and is counted there.
        """
        size = len(self.indices)
        full, sparse = self.lag_masks()
        ar, ma = (full, sparse) if form == "reverse" else (sparse, full)
        regressors = np.ones((size, n_outside), dtype=bool)
        if rank is None:
            none = np.zeros((size, 0), dtype=bool)
            return Coefficients(
                a0=self.a0_mask(),
                alpha=none,
                lags=ar,
                regressors=regressors,
                ma=ma,
                beta=none,
                differenced=False,
            )
        dynamic = np.array(self.indices)[:, None] > 0
        alpha = np.broadcast_to(dynamic, (size, rank))
        beta = np.ones((size + n_inside, rank), dtype=bool)
        return Coefficients(
            a0=self.a0_mask() & dynamic,
            alpha=alpha,
            lags=ar[1:],
            regressors=regressors,
            ma=ma,
            beta=beta,
            differenced=True,
        )
