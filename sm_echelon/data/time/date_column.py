"""Find the column that dates a frame."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.options import listing
from sm_echelon.data.columns import holds_categories
from sm_echelon.data.time.dates import (
    CONVERT_FIRST,
    Reading,
    are_numbers,
    as_serial_dates,
    is_even,
    read_dates,
    refuse_serial_numbers,
    runs_like_a_calendar,
)

_YEAR_IN_TEXT = re.compile(r"(?<!\d)(1[6-9]\d\d|2[0-2]\d\d)(?!\d)")
_DATE_NAMES = re.compile(r"date|datum|time|period|year|quarter|month|week|day|^obs", re.IGNORECASE)


def labels_in(column: pd.Series) -> pd.Index:
    """A column's values as labels, without its blanks."""
    kept = column[~blank_cells(column)]
    if kept.dtype.kind in "iuf":
        return pd.Index(kept.to_numpy(dtype=float), name=column.name)
    return pd.Index(kept, name=column.name)


def blank_cells(column: pd.Series) -> Array:
    """Where a column has nothing, or only spaces."""
    blank = column.isna().to_numpy()
    if column.dtype.kind in "OUT":
        blank = blank | np.array(
            [isinstance(item, str) and not item.strip() for item in column], bool
        )
    return blank


def find_date_column(
    frame: pd.DataFrame, owner: str, usual: str | None, ignored: Callable[[Any, Reading], bool]
) -> tuple[Any, Reading] | None:
    """The label and the dates of the one date-like column. Several must agree on the order."""
    found = {}
    for label, column in frame.items():
        labels = _candidate(column)
        reading = None if labels is None else read_dates(labels, f"column {label!r}", usual)
        if labels is None or reading is None or ignored(label, reading):
            continue
        if are_numbers(labels) and not runs_like_a_calendar(reading.dates):
            continue
        if len(labels) == 1 or reading.dates.nunique() > 1:  # one vintage dates no rows
            found[label] = reading
    distinct = {label: reading for label, reading in found.items() if reading.dates.is_unique}
    found = distinct or found
    if len({tuple(reading.dates.argsort()) for reading in found.values()}) > 1:
        raise ValueError(
            f"{owner} has several columns of dates, {listing(found)}, in different orders. Name "
            "the one that dates the rows, with dates=."
        )
    return next(iter(found.items()), None)


def _candidate(column: pd.Series) -> pd.Index | None:
    """The labels of a column, unless a glance shows that they are no dates."""
    if column.dtype.kind in "bcm":
        return None
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf":
        values = column.to_numpy()
        typical = values[len(values) // 2] if len(values) else 0
        if typical < 1 or 13 < typical < 1000 or (typical > 2300 and typical % 1):
            return None
    labels = labels_in(column)
    return labels if 2 * len(labels) > len(column) else None


def undated_notes(frame: pd.DataFrame, all_are_used: bool) -> list[Note]:
    """For a frame without dates: refuse or doubt a column that may date it in an unknown way.

    One that a formula does not use, and that shows the rows to be in order, does no harm.
    """
    notes = []
    for label, column in frame.items():
        labels, where = _candidate(column), f"column {label!r}"
        if labels is None or len(labels) < 6:
            continue
        serial = as_serial_dates(labels)
        if serial is not None:
            in_order = serial.is_monotonic_increasing and serial.is_unique and is_even(serial)
            if not in_order or (all_are_used and len(set(np.diff(labels))) > 1):
                refuse_serial_numbers(labels, where)
        elif labels.dtype.kind == "f":
            notes += _falling_year_notes(labels, where)
        elif _may_be_dates(labels):
            text = f"Cannot read {str(labels[0])!r} in {where} as a date. {CONVERT_FIRST}"
            if all_are_used or not _years_rise(labels):
                raise ValueError(text)
            notes.append(Note(f"{text} The rows were taken as they stand.", "value"))
    return notes


def _falling_year_notes(labels: pd.Index, where: str) -> list[Note]:
    steps = np.diff(labels)
    if not (1600 <= labels.min() < labels.max() < 2300 and set(steps) <= {0, -1}):
        return []
    text = (
        f"The years in {where} run newest first, but without dates the rows are taken as oldest "
        "first. Pass dates=, or sort the rows by date and number them anew."
    )
    return [Note(text, "value")]


def _may_be_dates(labels: pd.Index) -> bool:
    texts = [str(label) for label in labels]
    if not holds_categories(pd.Series(texts)) or 4 * len(set(texts)) < len(texts):
        return False
    with_years = np.mean([bool(_YEAR_IN_TEXT.search(text)) for text in texts]) > 0.8
    with_digits = all(re.search(r"\d\d", text) for text in texts)
    return bool(with_years or (with_digits and _DATE_NAMES.search(str(labels.name))))


def _years_rise(labels: pd.Index) -> bool:
    found = [_YEAR_IN_TEXT.search(str(label)) for label in labels]
    years = [int(match[0]) for match in found if match]
    return labels.is_unique and bool(years) and years == sorted(years) and years[0] < years[-1]
