"""The sequential rule of Poskitt (1992)."""

from collections.abc import Callable

import numpy as np

from sm_echelon.core.linalg import Array, solve_upper
from sm_echelon.varma.indices.row_regressions import (
    RowChoice,
    RowRegressions,
    in_row_order,
    of_one_round,
)


def poskitt(rows: RowRegressions, penalty: Callable[[Array], float]) -> RowChoice:
    """Raise the degree, and fix each equation's index as soon as its criterion stops falling.

    ``penalty`` gives the cost of one coefficient, from a triangular factor of the second moments of
    the lagged regressors.
    """
    fixed: dict[int, int] = {}
    criteria = np.full((rows.size, rows.max_index + 1), np.nan)

    def criterion(row: int, degree: int) -> float:
        columns = rows.columns(row, degree, fixed, standard=True)
        first = rows.n_regressors
        # At the true degree the current values are nearly combinations of the lags.
        lags = [column for column in columns[:-1] if not first <= column < first + rows.size]
        root = rows.factor(lags)[first:, first:] / np.sqrt(rows.nobs)
        return rows.log_variance(columns) + (len(columns) - first - 1) * penalty(root) / rows.nobs

    rounds = []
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
            rounds.append(of_one_round(criteria, open_rows, [degree - 1, degree]))
            stopped = [
                row for row in open_rows if criteria[row, degree] >= criteria[row, degree - 1]
            ]
        fixed.update(dict.fromkeys(stopped, degree - 1))
        degree += not stopped
    return RowChoice(in_row_order(fixed), criteria, rounds)


def poskitt_penalty(rule: str | float, nobs: int) -> Callable[[Array], float]:
    """Return the penalty C(T). ``"trace"`` and ``"power"`` are from Poskitt's section 6."""
    if rule == "trace":
        log = np.log(nobs)
        return lambda root: 1 + log * float(np.sum(solve_upper(root, np.eye(len(root))) ** 2))
    value = constant_penalty(rule, nobs)
    return lambda root: value


def constant_penalty(rule: str | float, nobs: int) -> float:
    """Return any C(T) but ``"trace"``, which differs from one regression to the next."""
    log = np.log(nobs)
    # The paper leaves the power open. This one falls to 1 slowly enough for its Theorem 4.1.
    named = {
        "log": log,
        "loglog": log * np.log(log),
        "power": log ** (1 + 0.5 / np.sqrt(np.log(log))),
    }
    return float(named[rule] if isinstance(rule, str) else rule)
