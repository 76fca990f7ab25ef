"""Reading one data argument, and finding the dates of its rows.

Dates come from ``dates=``, else from a date-like index, else from a single date-like column.
"""

from collections.abc import Collection, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.options import position_of
from sm_echelon.core.tags import saved_as
from sm_echelon.data.annotations import Data, Date, DateColumn
from sm_echelon.data.columns import as_frame, as_pandas, has_names, is_labelled
from sm_echelon.data.time.date_column import (
    blank_cells,
    find_date_column,
    joined_year_and_part,
    labels_in,
    with_year_levels_joined,
)
from sm_echelon.data.time.dates import Reading, read_dates, read_index
from sm_echelon.data.time.spacing import daylight_saving_hint, is_dated, label_text
from sm_echelon.data.time.spellings import WHOLE_NUMBERS, YEARS
from sm_echelon.data.time.unread_clocks import undated_notes
from sm_echelon.saving.saveable import plain_label

# An unnamed integer index is read as years only in this range, where row numbers seldom lie.
_LIKELY_YEARS = (1800, 2050)


@saved_as("date source")
@dataclass(frozen=True)
class DateSource:
    """How a sample's dates were found, so that later rows are read alike."""

    column: Any = None
    spelling: str | None = None
    last_year: int | None = None

    @property
    def columns(self) -> list[Any]:
        """The column of dates, the pair of a year and its quarter or month, or none."""
        return (
            self.column
            if isinstance(self.column, list)
            else [self.column] * (self.column is not None)
        )

    def as_date(self, key: Date) -> Any:
        """An integer such as 198001 as text, if the sample's own dates were written so."""
        if self.spelling in WHOLE_NUMBERS and isinstance(key, int | np.integer):
            reading = read_dates(pd.Index([str(key)]), "a date", self.spelling)
            if reading is not None and reading.spelling == self.spelling:
                return str(key)
        return key


@dataclass(frozen=True)
class Table:
    """A frame in the caller's row order.

    ``row_labels`` is its former index, if dates from a column or from ``dates=`` replaced that.
    Rows that are not ``labelled``, or columns that are not ``named``, go by position.
    """

    frame: pd.DataFrame
    labelled: bool
    named: bool
    dated: bool = False
    source: DateSource = field(default_factory=DateSource)
    row_labels: pd.Index | None = None
    notes: tuple[Note, ...] = ()

    @property
    def is_numbered(self) -> bool:
        """Whether the rows have no other labels than 0, 1, 2 and so on."""
        return not self.dated and self.frame.index.equals(pd.RangeIndex(len(self.frame)))

    def on_rows_of(self, other: "Table", owner: str, leader: str) -> pd.DataFrame:
        """Align this undated table with another, by that one's original labels or by position."""
        frame = self.frame
        labels = other.frame.index
        former = labels if other.row_labels is None else other.row_labels
        if self.labelled and not frame.index.equals(former):
            require_distinct_labels(frame.index, owner)
            absent = ~former.isin(frame.index) & other.frame.notna().all(axis=1).to_numpy()
            if absent.any():
                refuse_absent_row(owner, former[absent][0], leader)
            frame = frame.reindex(former)
        if len(frame) != len(labels):
            raise ValueError(
                f"{owner} has {len(frame)} rows and {leader} has {len(labels)}. Give them the "
                "same rows, or pass both with their dates."
            )
        return frame.set_axis(labels)


def read_table(
    data: Data,
    owner: str,
    prefix: str,
    dates: DateColumn | None = None,
    *,
    usual: DateSource | None = None,
    in_formula: Collection[Any] | None = None,
    years_are_values: bool = False,
) -> Table:
    """Read data and date its rows. The date column is dropped unless a formula may use it.

    ``in_formula`` holds the names that a formula uses. With ``years_are_values``, a column of
    plain years stays a regressor: it is a trend.
    """
    data, own_index = as_pandas(data)
    frame = as_frame(data, owner, prefix)
    if dates is None:
        frame = with_year_levels_joined(frame)
    usual = usual or DateSource()
    table = Table(frame, own_index and is_labelled(data), has_names(data))
    if dates is not None:
        return _with_given_dates(table, owner, dates, usual, keep=in_formula is not None)
    if _index_is_dated(frame.index) or not table.named:
        return _by_index(table, owner, usual)
    if usual.columns and all(label in frame.columns for label in usual.columns):
        return _with_given_dates(table, owner, usual.column, usual, keep=in_formula is not None)

    found, notes = find_date_column(frame, owner, usual.spelling, in_formula, years_are_values)
    if found is not None:
        reading = found.reading.near(usual.last_year)
        keep = in_formula is not None
        return replace(
            _dated(table, owner, found.cells, reading, found.label, keep), notes=tuple(notes)
        )
    table = _by_index(table, owner, usual)
    return (
        table
        if table.dated
        else replace(table, notes=tuple(notes or undated_notes(table.frame, in_formula)))
    )


def _index_is_dated(index: pd.Index) -> bool:
    """Return whether the index holds dates, and so takes precedence over a date column.

    Integers count if they spell dates, but plain years count only in a named index.
    """
    if index.dtype.kind in "iu" and not is_dated(index):
        reading = None if isinstance(index, pd.RangeIndex) else read_dates(index, "the index")
        return reading is not None and (reading.spelling != YEARS or index.name is not None)
    if is_dated(index):
        return True
    labelled = index[~index.isna()] if index.nlevels == 1 else index[:0]
    return read_dates(labelled, "the index") is not None


def _by_index(table: Table, owner: str, usual: DateSource) -> Table:
    frame = table.frame
    if frame.index.nlevels == 1 and frame.index.hasnans:
        frame = _without_blank_lines(frame, frame.index.isna(), owner)
    spelling = None if table.is_numbered else usual.spelling
    reading = read_index(frame.index, f"the index of {owner}", spelling).near(usual.last_year)
    index = reading.dates
    years = len(index) > 0 and not is_dated(index) and _are_years(index, reading)
    return replace(
        table,
        frame=frame if index is frame.index else frame.set_axis(index),
        dated=is_dated(index) or years,
        source=DateSource(None, reading.spelling, reading.last_year),
    )


def _are_years(index: pd.Index, reading: Reading) -> bool:
    if reading.spelling not in (None, YEARS):
        return True
    low, high = (1000, 2500) if index.name is not None else _LIKELY_YEARS
    return bool(low <= index.min() and index.max() <= high)


def _date_of_each_row(table: Table, owner: str, dates: object) -> pd.Series:
    """Return dates that were passed beside the data. A Series is matched by its labels."""
    index = table.frame.index
    given = as_pandas(dates)[0]
    column = given if isinstance(given, pd.Series) else pd.Series(pd.Index(given))
    if len(column) != len(index):
        raise ValueError(
            f"dates has {len(column)} labels and {owner} has {len(index)} rows. Give one "
            "label per row, or the name of a column."
        )
    both_labelled = table.labelled and column is given
    if both_labelled and index.is_unique and column.index.is_unique:
        return column.reindex(index) if index.isin(column.index).all() else column
    return column


def _with_given_dates(table: Table, owner: str, dates: Any, usual: DateSource, keep: bool) -> Table:
    frame = table.frame
    label = None
    is_pair = (
        isinstance(dates, list | tuple)
        and len(dates) == 2
        and all(isinstance(name, str | int) and name in frame.columns for name in dates)
    )
    if is_pair:
        label = list(dates)
        column = joined_year_and_part(frame, label)
    elif np.ndim(dates) == 0 or (isinstance(dates, tuple) and dates in list(frame.columns)):
        if dates not in frame.columns and dates in frame.index.names:
            return _by_index(
                replace(table, frame=frame.set_axis(frame.index.get_level_values(dates))),
                owner,
                usual,
            )
        label = frame.columns[position_of(dates, list(map(str, frame.columns)), "dates")]
        column = frame[label]
    else:
        column = _date_of_each_row(table, owner, dates)
    where = "dates" if label is None else f"column {label!r}"
    labels = dates if isinstance(dates, pd.Index) and not dates.hasnans else labels_in(column)
    reading = read_index(labels, where, usual.spelling).near(usual.last_year)
    return _dated(table, owner, column, reading, label, keep)


def _dated(
    table: Table, owner: str, column: pd.Series, reading: Reading, label: object, keep: bool
) -> Table:
    source = DateSource(
        label if isinstance(label, list) else plain_label(label),
        reading.spelling,
        reading.last_year,
    )
    columns = label if isinstance(label, list) else [label]
    frame = table.frame if label is None or keep else table.frame.drop(columns=columns)
    if frame.shape[1] == 0:
        raise ValueError(f"{owner} has no column besides its dates, {label!r}. Add the series.")
    frame = _without_blank_lines(frame, blank_cells(column), owner)
    return replace(
        table,
        frame=frame.set_axis(reading.dates),
        labelled=True,
        dated=True,
        source=source,
        row_labels=frame.index,
    )


def _without_blank_lines(frame: pd.DataFrame, undated: Array, owner: str) -> pd.DataFrame:
    """Drop rows with neither a date nor a value, which spreadsheets leave in files."""
    for row in np.flatnonzero(undated):
        if not blank_cells(frame.iloc[row].astype(object)).all():
            raise ValueError(
                f"Row {row} of {owner} has values but its date is missing. Fill it in."
            )
    return frame[~undated]


def in_time_order(table: Table, owner: str) -> tuple[pd.DataFrame, tuple[Note, ...]]:
    """Return the frame, oldest row first, and any warning notes about that order."""
    frame = table.frame
    require_distinct_labels(frame.index, owner)
    if frame.index.is_monotonic_increasing:
        return frame, table.notes
    if table.dated:
        return frame.sort_index(), table.notes
    text = (
        f"The integer index of {owner} is not increasing, so it was taken to count periods, and "
        "the rows were sorted by it."
    )
    advice = "If the rows were oldest first already, call reset_index(drop=True)."
    return frame.sort_index(), (*table.notes, Note(text, "value", advice))


def require_distinct_labels(index: pd.Index, owner: str) -> None:
    """Refuse a date that occurs twice."""
    if not index.is_unique:
        row = int(index.duplicated().argmax())
        way_out = daylight_saving_hint(index, row) if index.duplicated().mean() < 0.05 else ""
        way_out = way_out.strip() or (
            "Keep one row per period: if several countries or units are stacked, select one, or "
            "pivot them into columns."
        )
        raise ValueError(
            f"{owner} has a duplicate date or label, {label_text(index[row])}. {way_out}"
        )


def refuse_absent_row(owner: str, label: Hashable, leader: str) -> NoReturn:
    """Say that a regressor lacks a row of the sample."""
    raise ValueError(
        f"{owner} has no row labelled {label_text(label)}, and rows are aligned by label. Give "
        f"{owner} the index of {leader}, cut {leader} to the rows that both cover, or pass an "
        "array to match rows by position."
    )
