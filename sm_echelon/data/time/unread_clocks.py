"""Columns that may hold dates or row numbers although they were not read as dates.

A "clock" is a monotone numeric column that has a date-like name or is a saved index. The user is
warned if a clock is modelled as a series, or if it decreases, which suggests that the rows run
newest first.
"""

import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.data.columns import holds_categories
from sm_echelon.data.time.date_column import possible_labels
from sm_echelon.data.time.dates import (
    CONVERT_FIRST,
    as_serial_dates,
    has_a_date_name,
    is_even,
    refuse_serial_numbers,
)

_YEAR_IN_TEXT = re.compile(r"(?<!\d)(1[6-9]\d\d|2[0-2]\d\d)(?!\d)")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:[\d.]+)?( ?[AP]M)?", re.IGNORECASE)
# What pandas, R and readr call the row numbers that were written to a file.
_SAVED_INDEX = re.compile(r"Unnamed: \d+(\.\d+)?|index|level_0|rownames|\.\.\.1|__index_level_0__|")


def clock_direction(name: object, values: Array) -> int:
    """Return 1 for a rising clock, -1 for a falling one, and 0 for any other numeric column."""
    if len(values) < 6 or not (has_a_date_name(name) or _SAVED_INDEX.fullmatch(str(name))):
        return 0
    steps = np.diff(values[~np.isnan(values)])
    return int(np.all(steps >= 0)) - int(np.all(steps <= 0))


def clock_as_series_notes(names: Sequence[str], values: Array) -> list[Note]:
    """Return a warning note for each modelled series that looks like dates or row numbers."""
    text = (
        "Column {!r} is modelled as a series, but by its name and its steady movement it is a date "
        "or a row number."
    )
    advice = "Leave it out, or convert it to dates and pass it as dates=."
    pairs = zip(names, values.T, strict=True)
    return [
        Note(text.format(name), "specification", advice)
        for name, v in pairs
        if clock_direction(name, v)
    ]


def undated_notes(frame: pd.DataFrame, used: Collection[Any] | None) -> list[Note]:
    """Check an undated frame for columns that may hold dates in an unknown format.

    Raise an error or return warning notes. ``used`` names the columns that the model reads; None
    means all.
    """
    notes = []
    for label, column in frame.items():
        labels = possible_labels(column)
        where = f"column {label!r}"
        if used is None or label not in used:
            notes += [] if labels is None else _spelling_notes(labels, where, used is None)
        if column.dtype.kind in "iuf" and _falls(label, column.to_numpy(float, na_value=np.nan)):
            text = (
                f"The values in {where} run newest first, but without dates the rows are taken as "
                "oldest first."
            )
            advice = "Pass dates=, or sort the rows by date and number them anew."
            notes.append(Note(text, "value", advice))
    return notes


def _falls(name: object, values: Array) -> bool:
    years = len(values) >= 6 and 1600 <= values[-1] < values[0] < 2300
    return clock_direction(name, values) < 0 or (years and set(np.diff(values)) <= {0, -1})


def _serial_number_notes(
    labels: pd.Index, dates: pd.DatetimeIndex, where: str, is_used: bool
) -> list[Note]:
    """Refuse numbers that are surely a spreadsheet's dates, and warn of those that may be."""
    in_order = dates.is_monotonic_increasing and dates.is_unique and is_even(dates)
    if in_order:
        misleads = is_used and len(set(np.diff(labels))) > 1
    else:
        misleads = is_used or has_a_date_name(labels.name)
    if misleads:
        refuse_serial_numbers(labels, where)
    text = f"The values in {where} may be Excel's serial dates, with a gap or out of order."
    return [] if in_order else [Note(text, "value", CONVERT_FIRST)]


def _spelling_notes(labels: pd.Index, where: str, is_used: bool) -> list[Note]:
    if len(labels) < 6:
        return []
    serial = as_serial_dates(labels)
    if serial is not None:
        return _serial_number_notes(labels, serial, where, is_used)
    texts = [str(label) for label in labels]
    repeats_itself = 4 * len(set(texts)) < len(texts)
    if labels.dtype.kind == "f" or repeats_itself or not holds_categories(pd.Series(texts)):
        return []
    years = [int(found[0]) for found in map(_YEAR_IN_TEXT.search, texts) if found]
    with_years = len(years) > 0.8 * len(texts)
    numbered = has_a_date_name(labels.name) and all(re.search(r"\d\d", text) for text in texts)
    if not (with_years or numbered) or all(map(_TIME_OF_DAY.fullmatch, texts)):
        return []
    text = f"Cannot read {texts[0]!r} in {where} as a date"
    if is_used or _runs_backwards(years if with_years else _short_years(texts)):
        raise ValueError(f"{text}. {CONVERT_FIRST}")
    if not with_years and texts == sorted(texts):
        return []
    return [Note(f"{text}, so the rows were taken as they stand.", "value", CONVERT_FIRST)]


def _short_years(texts: list[str]) -> list[int]:
    """Return the years since the first row, if each text has one two-digit number, as 20-Dec."""
    found = [re.findall(r"\d+", text) for text in texts]
    if any(len(numbers) != 1 or len(numbers[0]) != 2 for numbers in found):
        return []

    steps = (np.diff([int(numbers[0]) for numbers in found]) + 50) % 100 - 50  # across a century
    return [0, *steps.cumsum().tolist()]


def _runs_backwards(years: list[int]) -> bool:
    return len(set(years)) > 1 and years == sorted(years, reverse=True)
