"""The search for outliers in the unrestricted VAR."""

from dataclasses import replace

import numpy as np
from scipy import special

from sm_echelon.analysis import design
from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.data.events import event_at
from sm_echelon.data.sample import Dataset

_LEVEL = 0.05
_MOST_FOUND = 200


def with_found_outliers(
    data: Dataset, terms: Deterministic, lags: int
) -> tuple[Deterministic, Note]:
    """The terms with an impulse for each outlier, and a note that lists them."""
    rows, size = design.vecm_design(data, terms, lags).rows(data.endog.values), data.endog.width
    most = min(len(rows) // 10, _MOST_FOUND, len(rows) - rows.shape[1] - 2)
    events = tuple(
        replace(event_at(data, lags + 1 + row), series=data.endog.names[series], ratio=ratio)
        for row, series, ratio in _largest_ratios(rows[:, :-size], rows[:, -size:], most)
    )
    text = f"The search for outliers found {', '.join(e.label for e in events) or 'none'}."
    terms = replace(terms, outliers=events)
    if events and len(events) == most:
        text += " That is the most it takes: the errors may have heavy tails or changing variances."
        return terms, Note(text, "specification")
    return terms, Note(text)


def _largest_ratios(x: Array, y: Array, most: int) -> list[tuple[int, int, float]]:
    """(row, equation, t ratio of an impulse there), for as long as Bonferroni's bound is passed.

    An impulse takes its row out of the regression, so each step is a downdate of rank one.
    """
    basis = np.linalg.qr(x)[0]
    residuals, room = y - basis @ (basis.T @ y), 1 - np.sum(basis**2, axis=1)
    inverse = np.eye(x.shape[1])
    found: list[tuple[int, int, float]] = []
    while len(found) < most:
        nobs = len(y) - len(found)
        df, usable = nobs - x.shape[1] - 1, room > 1e-8
        gains = usable[:, None] * residuals**2 / np.where(usable, room, 1.0)[:, None]
        shares = gains / np.sum(residuals**2, axis=0)
        row, series = map(int, np.unravel_index(np.argmax(shares), shares.shape))
        share = min(shares[row, series], 1 - 1e-15)
        ratio = np.sqrt(df * share / (1 - share))
        if ratio <= -special.stdtrit(df, _LEVEL / (2 * nobs * y.shape[1])):
            break
        found.append((row, series, float(np.sign(residuals[row, series]) * ratio)))
        direction, own = inverse @ basis[row], room[row]
        pull = basis @ direction
        residuals, room = residuals + np.outer(pull, residuals[row]) / own, room - pull**2 / own
        inverse += np.outer(direction, direction) / own
        basis[row], residuals[row], room[row] = 0.0, 0.0, 0.0
    return found
