"""Several data arguments on the same rows, oldest first."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from sm_echelon.core.notes import Note
from sm_echelon.data.annotations import DateColumn
from sm_echelon.data.columns import as_pandas
from sm_echelon.data.table import DateSource, Table, in_time_order, read_table, refuse_absent_row
from sm_echelon.data.time.spacing import match_labels, require_same_frequency, spacing_of

PREFIXES = {
    "endog": "y",
    "exog": "x",
    "exog_coint": "z",
    "exog_stationary": "z",
    "exog_integrated": "w",
    "given": "y",
    "weights": "weight",
}


class Aligned(NamedTuple):
    """The arguments as frames on one sorted index, and the tables that they came from.

    ``passed`` is that index in the order of the user's rows.
    """

    frames: dict[str, pd.DataFrame]
    tables: dict[str, Table]
    leader: Table
    notes: tuple[Note, ...]
    passed: pd.Index


def align(
    arguments: Mapping[str, Any],
    dates: DateColumn | None = None,
    usual: DateSource | None = None,
    in_formula: set[Any] | None = None,
) -> Aligned:
    """Align all data arguments on the rows of the first, sorted by date.

    Arguments with dates are matched by date, those with row numbers by number, and the others by
    position. ``usual`` and ``in_formula`` are for rows that arrive after a fit: see `read_table`.
    """
    given = {name: data for name, data in arguments.items() if data is not None or name == "endog"}
    tables = _read_all(given, dates, usual, in_formula)
    first = next(iter(tables))
    name_of_leader = _leader(tables)
    leader = tables[name_of_leader]
    beside = {
        name: replace(
            leader, frame=table.on_rows_of(leader, name, name_of_leader), notes=table.notes
        )
        if name != name_of_leader and _goes_by_row(table, leader)
        else table
        for name, table in tables.items()
    }
    frames = {}
    frames[first], notes = in_time_order(beside[first], first)
    for name in list(tables)[1:]:
        frame = in_time_order(beside[name], name)[0]
        frames[name] = _on_rows(frame, frames[first], name)
        notes += beside[name].notes
    return Aligned(frames, tables, leader, notes, beside[first].frame.index)


def _read_all(
    given: Mapping[str, Any],
    dates: DateColumn | None,
    usual: DateSource | None,
    in_formula: set[Any] | None,
) -> dict[str, Table]:
    first, *others = given
    holder = first
    column = dates[0] if isinstance(dates, list | tuple) and len(dates) == 2 else dates
    if isinstance(column, str):  # the date column may be in a frame of regressors
        holder = next(
            (n for n in given if column in getattr(as_pandas(given[n])[0], "columns", ())), first
        )
    tables = {
        holder: read_table(
            given[holder],
            holder,
            PREFIXES.get(holder, "x"),
            dates,
            usual=usual,
            in_formula=in_formula,
        )
    }
    main = tables[holder]
    for name in (name for name in [first, *others] if name != holder):
        tables[name] = read_table(
            given[name],
            name,
            PREFIXES.get(name, "x"),
            usual=main.source if main.dated else usual,
            in_formula=in_formula,
            years_are_values=not main.dated or main.row_labels is None,
        )
    return {name: tables[name] for name in given}


def _leader(tables: dict[str, Table]) -> str:
    """Return the name of the argument whose row labels the others take.

    If the first argument has no dates, it is the first with a date column. Otherwise it is the
    first with any labels.
    """
    first = next(iter(tables))
    by_column = [name for name, table in tables.items() if table.row_labels is not None]
    if by_column and not tables[first].dated:
        return by_column[0]
    return next((name for name, table in tables.items() if table.labelled), first)


def _goes_by_row(table: Table, leader: Table) -> bool:
    if not table.labelled:
        return True
    if leader.row_labels is None or table.row_labels is not None:
        return False
    return not table.dated or table.frame.index.equals(leader.row_labels)


def _on_rows(frame: pd.DataFrame, leader: pd.DataFrame, owner: str) -> pd.DataFrame:
    if frame.index.dtype == leader.index.dtype and frame.index.equals(leader.index):
        return frame
    spacing = spacing_of(leader.index)
    require_same_frequency(spacing, "endog", leader.index, frame.index, owner)
    rows = match_labels(leader.index, frame.index, spacing)
    absent = (rows < 0) & leader.notna().all(axis=1).to_numpy()
    if absent.any():
        refuse_absent_row(owner, leader.index[absent][0], "endog")
    return frame.reset_index(drop=True).reindex(rows).set_axis(leader.index)
