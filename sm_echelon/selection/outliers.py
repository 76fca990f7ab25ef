"""The search for outliers in the unrestricted VAR."""

from dataclasses import replace

import numpy as np
from scipy import special

from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.data.sample import Sample

_LEVEL = 0.05
_MOST_FOUND = 200


def with_found_outliers(sample: Sample) -> Sample:
    """Return the sample with an impulse for each outlier, and a note that lists them."""
    rows = sample.design().rows(sample.endog.values)
    size = sample.endog.width
    most = min(len(rows) // 10, _MOST_FOUND, len(rows) - rows.shape[1] - 2)
    events = tuple(
        replace(sample.event_at(sample.lags + 1 + row), series=sample.endog.names[j], ratio=ratio)
        for row, j, ratio in _largest_ratios(rows[:, :-size], rows[:, -size:], most)
    )
    note = Note(f"The search for outliers found {', '.join(e.label for e in events) or 'none'}.")
    if events and len(events) == most:
        text = (
            f"The search for outliers stopped at the most it takes, {most}, so the errors may "
            "have heavy tails or changing variances."
        )
        note = Note(text, "dominant rows", "Pass weights='auto' instead.", detail=note.text)
    return sample.with_terms(outliers=events).with_notes([note])


def _largest_ratios(x: Array, y: Array, most: int) -> list[tuple[int, int, float]]:
    """Return (row, equation, t ratio) for each outlier, found one at a time.

    The search stops when the largest t ratio of an impulse dummy is below Bonferroni's bound. An
    impulse dummy removes its row from the regression, so each step is a rank-one downdate.
    """
    basis = np.linalg.qr(x)[0]
    residuals = y - basis @ (basis.T @ y)
    room = 1 - np.sum(basis**2, axis=1)
    inverse = np.eye(x.shape[1])
    found: list[tuple[int, int, float]] = []
    while len(found) < most:
        nobs = len(y) - len(found)
        df = nobs - x.shape[1] - 1
        usable = room > 1e-8
        gains = usable[:, None] * residuals**2 / np.where(usable, room, 1.0)[:, None]
        shares = gains / np.sum(residuals**2, axis=0)
        row, series = map(int, np.unravel_index(np.argmax(shares), shares.shape))
        share = min(shares[row, series], 1 - 1e-15)
        ratio = np.sqrt(df * share / (1 - share))
        if ratio <= -special.stdtrit(df, _LEVEL / (2 * nobs * y.shape[1])):
            break
        found.append((row, series, float(np.sign(residuals[row, series]) * ratio)))
        direction = inverse @ basis[row]
        own = room[row]
        pull = basis @ direction
        residuals = residuals + np.outer(pull, residuals[row]) / own
        room = room - pull**2 / own
        inverse += np.outer(direction, direction) / own
        basis[row] = 0.0
        residuals[row] = 0.0
        room[row] = 0.0
    return found
