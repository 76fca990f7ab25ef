"""The regression of each equation at each degree, on lagged series and long-VAR residuals."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sm_echelon.core.linalg import Array, lagged, least_squares, partial_out, r_factor
from sm_echelon.core.rows import weighted
from sm_echelon.varma.estimation.long_var import LongVar

Fixed = Mapping[int, int]


@dataclass(frozen=True)
class RowChoice:
    """The chosen indices, and each equation's last criterion at each degree; NaN if not tried.

    ``rounds`` has a table like ``criteria`` for each round, with the values of that round alone.
    """

    indices: Array
    criteria: Array
    rounds: list[Array]


class RowRegressions:
    """The regressions of all equations and degrees on a common sample, from one QR factor."""

    def __init__(self, long_var: LongVar, max_index: int) -> None:
        arrays = long_var.arrays
        first = long_var.order + max_index
        scale = np.sqrt(np.diag(long_var.sigma))
        y = arrays.y / scale
        u = long_var.innovations / scale
        lags = range(1, max_index + 1)
        self.size = arrays.size
        self.max_index = max_index
        self.n_regressors = arrays.regressors.shape[1]
        self._design = np.hstack(
            [
                arrays.regressors[first:],
                (y - u)[first:],
                lagged(y, lags, first),
                lagged(u, lags, first),
                y[first:],
            ]
        )
        self._design = weighted(self._design, long_var.weights)
        self._factor = r_factor(self._design)
        self.nobs = len(self._design)

    def columns(self, row: int, degree: int, fixed: Fixed, standard: bool = False) -> list[int]:
        """Return the column numbers of an equation's regressors, then that of its own series."""
        size = self.size
        start = self.n_regressors
        current = range(row if standard else size)
        columns = [*range(start), *(start + j for j in current if j != row and j not in fixed)]
        ar = start + size
        ma = start + size * (1 + self.max_index)
        sparse, full = (ar, ma) if standard else (ma, ar)
        columns += range(full, full + degree * size)
        columns += [
            sparse + (lag - 1) * size + j
            for lag in range(1, degree + 1)
            for j in range(size)
            if lag > degree - fixed.get(j, degree)
        ]
        return [*columns, len(self._factor) - size + row]

    def factor(self, columns: list[int]) -> Array:
        return r_factor(self._factor[:, columns])

    def log_variance(self, columns: list[int]) -> float:
        return float(np.log(self.factor(columns)[-1, -1] ** 2 / self.nobs))

    def residuals(self, columns: list[int]) -> Array:
        coefs = least_squares(self._factor[:, columns[:-1]], self._factor[:, columns[-1]])
        return self._design[:, columns] @ np.append(-coefs, 1.0)

    def log_determinant(self, indices: Sequence[int]) -> float:
        """Return log det of the residual covariance, for variables sorted by falling index."""
        residuals = []
        for row, degree in enumerate(indices):
            fixed = {other: index for other, index in enumerate(indices) if index <= degree}
            columns = self._factor[:, self.columns(row, degree, fixed)]
            residuals.append(partial_out(columns[:, -1], columns[:, :-1]))
        return float(np.linalg.slogdet(np.inner(residuals, residuals) / self.nobs)[1])

    def criteria(self, row: int, degrees: range, fixed: Fixed, penalty: float) -> Array:
        """Return log(RSS / N) + penalty * degree / N at those degrees, and NaN at the others."""
        values = np.full(self.max_index + 1, np.nan)
        for degree in degrees:
            fit = self.log_variance(self.columns(row, degree, fixed))
            values[degree] = fit + penalty * degree / self.nobs
        return values


def in_row_order(fixed: Fixed) -> Array:
    """The fixed indices as a vector."""
    return np.array([fixed[row] for row in range(len(fixed))])


def of_one_round(criteria: Array, rows: Iterable[int], degrees: Iterable[int]) -> Array:
    """Return the criteria of those rows at those degrees, and NaN elsewhere."""
    tried = np.ix_(list(rows), list(degrees))
    table = np.full(criteria.shape, np.nan)
    table[tried] = criteria[tried]
    return table
