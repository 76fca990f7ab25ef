"""What the pattern of the missing cells says: their count, and whether blank rows are periods."""

import numpy as np
import pandas as pd

from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.rows import never_twice_in_a_row
from sm_echelon.data.sample import Block
from sm_echelon.data.time.spacing import label_text

# Wholly blank rows that recur and make up this share of the rows are closed hours, not gaps.
_CLOSED_SHARE = 0.2
_FEWEST_RUNS = 3
_MOSTLY = 0.5


def missing_value_notes(blocks: list[Block], index: pd.Index, dated: bool) -> list[Note]:
    """Return the count of the missing cells in those series, and any doubt about their pattern."""
    if all(block.missing is None for block in blocks):
        return []
    names = [name for block in blocks for name in block.names]
    missing = np.hstack([np.isnan(block.observed) for block in blocks])
    counts = [
        f"{count} in {name}"
        for name, count in zip(names, missing.sum(axis=0), strict=True)
        if count
    ]
    n_cells = len(index) * sum(block.width for block in blocks if block.missing is not None)
    first = label_text(index[np.nonzero(missing)[0][0]])
    count = Note(
        f"Missing values: {missing.sum()} of {n_cells} cells ({', '.join(counts)}), the first at "
        f"{first}."
    )
    return [
        count,
        *(_blank_row_notes(missing, index, dated) or _sparse_series_notes(missing, names)),
    ]


def _blank_row_notes(missing: Array, index: pd.Index, dated: bool) -> list[Note]:
    """Return a doubt if the wholly blank rows may be no periods at all."""
    blank = np.asarray(missing.all(axis=1))
    is_alone = missing.shape[1] == 1  # then every missing value is a blank row
    n_runs = np.sum(blank[1:] & ~blank[:-1])
    if n_runs >= _FEWEST_RUNS and blank.mean() > (_MOSTLY if is_alone else _CLOSED_SHARE):
        text = (
            f"{blank.sum():,} of {len(blank):,} rows are wholly blank, in {n_runs:,} runs, and "
            "count as periods with missing values."
        )
        advice = "If they are nights or closed days, drop them with dropna(how='all')."
        return [Note(text, "value", advice)]
    if n_runs and not dated and not is_alone:
        text = (
            f"Row {label_text(index[blank.argmax()])} is wholly blank, and counts as a period "
            "with missing values."
        )
        advice = (
            "If it separates two samples, fit them apart; if it is a period, give the rows dates."
        )
        return [Note(text, "value", advice)]
    return []


def _sparse_series_notes(missing: Array, names: list[str]) -> list[Note]:
    """Return a doubt on a series that is mostly missing, unless it just has a lower frequency."""
    shares = missing.mean(axis=0)
    for column in never_twice_in_a_row(missing):
        steps = np.diff(np.flatnonzero(~missing[:, column]))
        if len(steps) > 1 and steps.max() < len(missing) / 4:
            shares[column] = 0.0
    if shares.max() <= _MOSTLY:
        return []
    worst = int(shares.argmax())
    text = (
        f"{missing[:, worst].sum():,} of the {len(missing):,} values of {names[worst]!r} are "
        "missing, so its estimates rest on far fewer observations than the sample has."
    )
    return [Note(text, "estimation", "Use the rows in which it is observed, or leave it out.")]
