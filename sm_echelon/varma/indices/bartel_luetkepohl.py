"""The rules PL1, PL2 and WN of Bartel and Luetkepohl (1998)."""

import numpy as np

from sm_echelon.core.linalg import Array, lagged, r_factor
from sm_echelon.varma.indices.row_regressions import (
    RowChoice,
    RowRegressions,
    in_row_order,
    of_one_round,
)


def pl1(rows: RowRegressions, penalty: float) -> RowChoice:
    """Choose each equation's degree by its criterion, with no restrictions from the others."""
    degrees = range(rows.max_index + 1)
    criteria = np.array([rows.criteria(row, degrees, {}, penalty) for row in range(rows.size)])
    return RowChoice(criteria.argmin(axis=1), criteria, [criteria])


def pl2(rows: RowRegressions, penalty: float, rng: np.random.Generator | None) -> RowChoice:
    """Fix the indices one at a time, each time in the equation whose best degree is smallest.

    Among ties, the row whose criterion rises most at the next degree is fixed, unless a generator
    is given to draw one.
    """
    fixed: dict[int, int] = {}
    criteria = np.empty((rows.size, rows.max_index + 1))
    rounds = []
    while len(fixed) < rows.size:
        degrees = range(max(fixed.values(), default=0), rows.max_index + 1)
        open_rows = [row for row in range(rows.size) if row not in fixed]
        for row in open_rows:
            criteria[row] = rows.criteria(row, degrees, fixed, penalty)
        rounds.append(of_one_round(criteria, open_rows, degrees))
        best = np.nanargmin(criteria[open_rows], axis=1)
        degree = int(best.min())
        tied = np.array(open_rows)[best == degree]
        margins = criteria[tied, min(degree + 1, rows.max_index)] - criteria[tied, degree]
        fixed[_break_tie(tied, margins, rng)] = degree
    return RowChoice(in_row_order(fixed), criteria, rounds)


def white_noise(
    rows: RowRegressions, penalty: float, longest_ar: int, rng: np.random.Generator | None
) -> RowChoice:
    """Raise each equation's degree until its residuals look like white noise."""
    fixed: dict[int, int] = {}
    criteria = np.full((rows.size, rows.max_index + 1), np.nan)
    rounds = []
    degree = 0
    while len(fixed) < rows.size:
        open_rows = np.array([row for row in range(rows.size) if row not in fixed])
        for row in open_rows:
            residuals = rows.residuals(rows.columns(row, degree, fixed))
            criteria[row, degree] = _whiteness(residuals, penalty, longest_ar)
        rounds.append(of_one_round(criteria, open_rows, [degree]))
        passing = open_rows[(criteria[open_rows, degree] >= 0) | (degree == rows.max_index)]
        if passing.size:
            fixed[_break_tie(passing, criteria[passing, degree], rng)] = degree
        else:
            degree += 1
    return RowChoice(in_row_order(fixed), criteria, rounds)


def _whiteness(residuals: Array, penalty: float, longest_ar: int) -> float:
    """Compare the best autoregression with white noise; a negative value rejects white noise.

    The value is the smallest penalised log ratio of the two residual variances.
    """
    nobs = len(residuals)
    ratios = []
    for order in range(1, longest_ar + 1):
        factor = r_factor(lagged(residuals[:, None], [*range(1, order + 1), 0], order))
        variance = factor[-1, -1] ** 2 / (nobs - order)
        ratios.append(nobs * np.log(variance / np.mean(residuals**2)) + order * penalty)
    return min(ratios)


def _break_tie(rows: Array, margins: Array, rng: np.random.Generator | None) -> int:
    return int(rows[np.argmax(margins)] if rng is None else rng.choice(rows))
