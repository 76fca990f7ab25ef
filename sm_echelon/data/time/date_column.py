"""Find the column that dates a frame, or the pair of a year and a quarter or month."""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.options import listing
from sm_echelon.data.time.calendars import calendar_of, shows_its_calendar
from sm_echelon.data.time.dates import (
    Reading,
    StrayLabelError,
    are_numbers,
    has_a_date_name,
    is_even,
    read_dates,
    runs_like_a_calendar,
)
from sm_echelon.data.time.spacing import is_dated, usual_step
from sm_echelon.data.time.spellings import FRACTIONS, YEARS

_YEAR_NAMES = re.compile(r"year|yr|jahr", re.IGNORECASE)
_PART_NAMES = {
    "Q": re.compile(r"quarter|qtr|quartal|q", re.IGNORECASE),
    "M": re.compile(r"month|mon|monat|m", re.IGNORECASE),
}
_TAKEN_AS_THEY_STAND = "so the column is not used, and the rows are taken as they stand"


class DateColumn(NamedTuple):
    """A column of dates: its label, its cells, and the dates read from those that are not blank.

    For a year and its quarter or month, ``label`` is a list of the two labels.
    """

    label: Any
    cells: pd.Series
    reading: Reading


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


def joined_year_and_part(frame: pd.DataFrame, labels: Sequence[Any]) -> pd.Series:
    """Return one column of text, such as 1990Q1, from a year and its quarter or month."""
    years, parts = (
        frame[label].map(lambda cell: str(cell).strip().removesuffix(".0")) for label in labels
    )
    named = [kind for kind, names in _PART_NAMES.items() if names.fullmatch(str(labels[1]))]
    kind = named[0] if named else "Q" if parts.str.fullmatch("0?[1-4]|nan").all() else "M"
    texts = years + parts.map(lambda part: f"{kind}{int(part)}" if part.isdigit() else part)
    return texts.mask(blank_cells(frame[labels[0]]) | blank_cells(frame[labels[1]])).rename("date")


def with_year_levels_joined(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the frame with an index of a year and its quarter or month as one level of text."""
    names = frame.index.names
    if len(names) != 2 or not _YEAR_NAMES.fullmatch(str(names[0])):
        return frame
    if not any(part.fullmatch(str(names[1])) for part in _PART_NAMES.values()):
        return frame
    return frame.set_axis(pd.Index(joined_year_and_part(frame.index.to_frame(), names)))


def _candidates(frame: pd.DataFrame) -> Iterator[tuple[Any, pd.Series]]:
    yield from frame.items()
    years = [label for label in frame.columns if _YEAR_NAMES.fullmatch(str(label))]
    for names in list(_PART_NAMES.values())[::-1] if len(years) == 1 else ():
        for part in (label for label in frame.columns if names.fullmatch(str(label))):
            if frame[part].nunique() <= 12:
                yield [years[0], part], joined_year_and_part(frame, [years[0], part])


def find_date_column(
    frame: pd.DataFrame,
    owner: str,
    usual: str | None,
    used: Collection[Any] | None,
    years_are_values: bool,
) -> tuple[DateColumn | None, list[Note]]:
    """Return the column that dates the rows, or None, and notes on columns that nearly qualify.

    ``used`` names the columns that a formula or a fitted model reads. A fault in any other column
    raises an error only if that column clearly holds the dates.
    """
    found = []
    notes = []
    for label, cells in _candidates(frame):
        labels = possible_labels(cells)
        is_pair = isinstance(label, list)
        optional = is_pair or (used is not None and label not in used)
        if labels is None or (is_pair and years_are_values and used is None):
            continue
        try:
            reading = read_dates(labels, f"column {label!r}", usual)
        except StrayLabelError as error:
            if not optional or (error.others is not None and error.others.is_monotonic_decreasing):
                raise
            finding, _, advice = str(error).rpartition(". ")
            notes.append(Note(f"{finding}, {_TAKEN_AS_THEY_STAND}.", "value", advice))
            continue
        if reading is None or (years_are_values and reading.spelling in (YEARS, *FRACTIONS)):
            continue
        column = DateColumn(label, cells, reading)
        if not _may_date_rows(column, labels, read_by_formula=not optional and used is not None):
            continue
        doubt = _why_no_calendar(frame, column) if optional else None
        if doubt is None:
            found.append(column)
        elif doubt:
            notes.append(
                Note(f"The dates in column {label!r} {doubt}, {_TAKEN_AS_THEY_STAND}.", "value")
            )
    return _the_one(found, owner, lenient=used is not None) if found else (None, notes)


def _may_date_rows(column: DateColumn, labels: pd.Index, read_by_formula: bool) -> bool:
    dates = column.reading.dates
    if (read_by_formula and not dates.is_unique) or (len(labels) > 1 and dates.nunique() == 1):
        return False
    if not are_numbers(labels):
        return True
    if not runs_like_a_calendar(dates):
        return False
    # A slowly rising series can pass for years with gaps, but then it does not step by one.
    yearly = is_dated(dates) or usual_step(np.unique(dates)) == 1
    return yearly or has_a_date_name(column.label) or is_even(dates)


def _why_no_calendar(frame: pd.DataFrame, column: DateColumn) -> str | None:
    """Return why a column cannot date the rows, or None if it can.

    Gaps and stacked units do not disqualify it. An empty string rejects it without a warning.
    """
    dates = column.reading.dates
    blank = blank_cells(column.cells)
    backwards = " and run newest first" if dates.is_monotonic_decreasing else ""
    if not all(blank_cells(row).all() for _, row in frame[blank].astype(object).iterrows()):
        return f"lack a value in row {int(blank.argmax())}{backwards}"
    distinct = dates.unique().sort_values()
    if not shows_its_calendar(dates) and dates.is_unique:
        return None
    if not shows_its_calendar(distinct) or calendar_of(distinct).gaps(distinct).mean() > 0.2:
        in_order = dates.is_monotonic_increasing or not (backwards or dates.is_unique)
        return "" if in_order else f"are not evenly spaced{backwards or ', and not in order'}"
    if len(distinct) > 0.8 * len(dates) or _has_stacked_units(frame[~blank], dates):
        return None
    return f"repeat, so they cannot date the rows{backwards.replace(' and', ', and they')}"


def _has_stacked_units(frame: pd.DataFrame, dates: pd.Index) -> bool:
    """Return whether this is a panel: the dates restart, or a column identifies the units."""
    in_order = dates.is_monotonic_increasing or dates.is_monotonic_decreasing
    if not in_order and runs_like_a_calendar(dates):
        return True
    repeats = dates.value_counts().max()
    return any(
        column.nunique() == repeats
        and not has_a_date_name(label)
        and not pd.MultiIndex.from_arrays([dates, column]).has_duplicates
        for label, column in frame.items()
    )


def _the_one(found: list[DateColumn], owner: str, lenient: bool) -> tuple[DateColumn, list[Note]]:
    """Choose among several columns of dates.

    They must order the rows alike. If ``lenient``, it is enough that one is already in order.
    """
    found = [column for column in found if column.reading.dates.is_unique] or found
    if len({tuple(column.reading.dates.argsort()) for column in found}) == 1:
        return found[0], []
    text = (
        f"{owner} has several columns of dates, {listing(c.label for c in found)}, in different "
        "orders"
    )
    advice = "Name the one that dates the rows, with dates=."
    in_order = [column for column in found if column.reading.dates.is_monotonic_increasing]
    if not (lenient and in_order):
        raise ValueError(f"{text}. {advice}")
    return in_order[0], [Note(f"{text}, so the rows are taken as they stand.", "value", advice)]


def possible_labels(column: pd.Series) -> pd.Index | None:
    """Return a column's values as labels, or None if a quick check rules out dates."""
    if column.dtype.kind in "bcm":
        return None
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf":
        values = column.to_numpy()
        typical = values[len(values) // 2] if len(values) else 0
        unlikely = typical < 1 or 13 < typical < 1000 or (typical > 2300 and typical % 1)
        if unlikely and not (typical <= 0 and typical % 60 == 0):  # time stamps before 1970
            return None
    labels = labels_in(column)
    return labels if 2 * len(labels) > len(column) else None
