"""Stage II: Kronecker indices from one least-squares regression per row and degree.

PL1, PL2 and WN follow Bartel and Luetkepohl (1998); the sequential rule follows Poskitt (1992).
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sm_echelon.core.linalg import Array, lagged, least_squares, partial_out, r_factor, solve_upper
from sm_echelon.varma.estimation.long_var import LongVar

Fixed = Mapping[int, int]


@dataclass(frozen=True)
class RowChoice:
    """The indices, and each row's criterion at each degree when it was fixed; NaN if not tried."""

    indices: Array
    criteria: Array


class RowRegressions:
    """All stage II regressions on their common sample, from one triangular factor."""

    def __init__(self, long_var: LongVar, max_index: int) -> None:
        sample, first = long_var.sample, long_var.order + max_index
        scale = np.sqrt(np.diag(long_var.sigma))
        y, u = sample.y / scale, long_var.innovations / scale
        lags = range(1, max_index + 1)
        self.size, self.max_index = sample.size, max_index
        self.n_regressors = sample.regressors.shape[1]
        self._design = np.hstack(
            [
                sample.regressors[first:],
                (y - u)[first:],
                lagged(y, lags, first),
                lagged(u, lags, first),
                y[first:],
            ]
        )
        self._factor = r_factor(self._design)
        self.nobs = len(self._design)

    def columns(self, row: int, degree: int, fixed: Fixed, standard: bool = False) -> list[int]:
        """The regressors of a row, then the row's own series."""
        size, start = self.size, self.n_regressors
        current = range(row if standard else size)
        columns = [*range(start), *(start + j for j in current if j != row and j not in fixed)]
        ar, ma = start + size, start + size * (1 + self.max_index)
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
        """Of the residual covariance of a whole system, its variables sorted by falling index."""
        residuals = []
        for row, degree in enumerate(indices):
            fixed = {other: index for other, index in enumerate(indices) if index <= degree}
            columns = self._factor[:, self.columns(row, degree, fixed)]
            residuals.append(partial_out(columns[:, -1], columns[:, :-1]))
        return float(np.linalg.slogdet(np.inner(residuals, residuals) / self.nobs)[1])

    def criteria(self, row: int, degrees: range, fixed: Fixed, penalty: float) -> Array:
        """log(RSS / N) + penalty * degree / N at those degrees, and NaN at the others."""
        values = np.full(self.max_index + 1, np.nan)
        for degree in degrees:
            fit = self.log_variance(self.columns(row, degree, fixed))
            values[degree] = fit + penalty * degree / self.nobs
        return values


def pl1(rows: RowRegressions, penalty: float) -> RowChoice:
    """Each row's best degree, with no restrictions from the other rows."""
    degrees = range(rows.max_index + 1)
    criteria = np.array([rows.criteria(row, degrees, {}, penalty) for row in range(rows.size)])
    return RowChoice(criteria.argmin(axis=1), criteria)


def pl2(rows: RowRegressions, penalty: float, rng: np.random.Generator | None) -> RowChoice:
    """Fix one row with the smallest best degree at a time.

    Among ties, the row whose criterion rises most at the next degree is fixed, unless a generator
    is given to draw one.
    """
    fixed: dict[int, int] = {}
    criteria = np.empty((rows.size, rows.max_index + 1))
    while len(fixed) < rows.size:
        degrees = range(max(fixed.values(), default=0), rows.max_index + 1)
        open_rows = [row for row in range(rows.size) if row not in fixed]
        for row in open_rows:
            criteria[row] = rows.criteria(row, degrees, fixed, penalty)
        best = np.nanargmin(criteria[open_rows], axis=1)
        degree = int(best.min())
        tied = np.array(open_rows)[best == degree]
        margins = criteria[tied, min(degree + 1, rows.max_index)] - criteria[tied, degree]
        fixed[_break_tie(tied, margins, rng)] = degree
    return RowChoice(_in_row_order(fixed), criteria)


def white_noise(
    rows: RowRegressions, penalty: float, longest_ar: int, rng: np.random.Generator | None
) -> RowChoice:
    """Raise the degree until no autoregression improves on a row's residuals."""
    fixed: dict[int, int] = {}
    criteria = np.full((rows.size, rows.max_index + 1), np.nan)
    degree = 0
    while len(fixed) < rows.size:
        open_rows = np.array([row for row in range(rows.size) if row not in fixed])
        for row in open_rows:
            residuals = rows.residuals(rows.columns(row, degree, fixed))
            criteria[row, degree] = _whiteness(residuals, penalty, longest_ar)
        passing = open_rows[(criteria[open_rows, degree] >= 0) | (degree == rows.max_index)]
        if passing.size:
            fixed[_break_tie(passing, criteria[passing, degree], rng)] = degree
        else:
            degree += 1
    return RowChoice(_in_row_order(fixed), criteria)


def _whiteness(residuals: Array, penalty: float, longest_ar: int) -> float:
    """The smallest penalised log ratio of an autoregression's variance to that of white noise."""
    nobs, ratios = len(residuals), []
    for order in range(1, longest_ar + 1):
        factor = r_factor(lagged(residuals[:, None], [*range(1, order + 1), 0], order))
        variance = factor[-1, -1] ** 2 / (nobs - order)
        ratios.append(nobs * np.log(variance / np.mean(residuals**2)) + order * penalty)
    return min(ratios)


def poskitt(rows: RowRegressions, penalty: Callable[[Array], float]) -> RowChoice:
    """Fix rows as soon as their criterion stops falling.

    ``penalty`` gives the cost of one coefficient, from a root of the lags' mean squares.
    """
    fixed: dict[int, int] = {}
    criteria = np.full((rows.size, rows.max_index + 1), np.nan)

    def criterion(row: int, degree: int) -> float:
        columns, first = rows.columns(row, degree, fixed, standard=True), rows.n_regressors
        # At the true degree the current values are nearly combinations of the lags.
        lags = [column for column in columns[:-1] if not first <= column < first + rows.size]
        root = rows.factor(lags)[first:, first:] / np.sqrt(rows.nobs)
        return rows.log_variance(columns) + (len(columns) - first - 1) * penalty(root) / rows.nobs

    degree = 1
    while len(fixed) < rows.size:
        open_rows = [row for row in range(rows.size) if row not in fixed]
        stopped = open_rows
        if degree <= rows.max_index:
            for row in open_rows:
                criteria[row, degree - 1 : degree + 1] = (
                    criterion(row, degree - 1),
                    criterion(row, degree),
                )
            stopped = [
                row for row in open_rows if criteria[row, degree] >= criteria[row, degree - 1]
            ]
        fixed.update(dict.fromkeys(stopped, degree - 1))
        degree += not stopped
    return RowChoice(_in_row_order(fixed), criteria)


def poskitt_penalty(rule: str | float, nobs: int) -> Callable[[Array], float]:
    """C(T) by name, or a number. ``"trace"`` and ``"power"`` are from Poskitt's section 6."""
    log = np.log(nobs)
    if rule == "trace":
        return lambda root: 1 + log * float(np.sum(solve_upper(root, np.eye(len(root))) ** 2))
    # The paper leaves the power open. This one falls to 1 slowly enough for its Theorem 4.1.
    named = {
        "log": log,
        "loglog": log * np.log(log),
        "power": log ** (1 + 0.5 / np.sqrt(np.log(log))),
    }
    value = float(named[rule] if isinstance(rule, str) else rule)
    return lambda root: value


def _break_tie(rows: Array, margins: Array, rng: np.random.Generator | None) -> int:
    return int(rows[np.argmax(margins)] if rng is None else rng.choice(rows))


def _in_row_order(fixed: Fixed) -> Array:
    return np.array([fixed[row] for row in range(len(fixed))])
