"""The dataset that ``append`` or ``apply`` gives a fitted model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.notes import Note
from sm_echelon.core.options import listing
from sm_echelon.data.alignment import align
from sm_echelon.data.columns import float_values, missing_cells
from sm_echelon.data.formulas.formula import Formula
from sm_echelon.data.formulas.new_rows import Placing
from sm_echelon.data.new_regressors import model_columns, names_used, require_fitted_with
from sm_echelon.data.reading import complete_dataset, holidays, require_finite, with_calendar_remark
from sm_echelon.data.sample import Block, Dataset
from sm_echelon.data.table import Table
from sm_echelon.data.time.calendars import calendar_of, shows_its_calendar
from sm_echelon.data.time.spacing import is_dated, label_text, match_labels, spacing_of
from sm_echelon.data.time.timeline import Timeline


def extended_sample(
    data: Dataset, formula: Formula | None, arguments: Mapping[str, Any], dates: Any
) -> tuple[Dataset, Formula | None]:
    """The sample with new rows. Regressors may be columns of the first argument."""
    new = _read(data, formula, arguments, dates)
    index, shadow = new.frames["endog"].index, None
    if data.dates is not None:
        later = _continued(data.dated_timeline, index, new.leader.dated)
        shadow = _joined(data.dates, later)
        Timeline(shadow, data.dated_timeline.calendar)  # refuses a gap
    by_label = new.leader.labelled and (data.dates is None or not new.leader.dated)
    index = _continued(data.timeline, index, by_label)
    frames = {name: frame.set_axis(index) for name, frame in new.frames.items()}
    columns = _columns(data, formula, new.tables, frames, "continuing")
    _refuse_a_ragged_edge(columns["endog"])
    for name, frame in columns.items():
        require_finite(Block(float_values(frame), data[name].labels), index)
        values = np.vstack([data[name].values, float_values(frame)])
        columns[name] = pd.DataFrame(values, _joined(data.index, index), frame.columns)
    longer = replace(complete_dataset(columns), dates=shadow, holidays=new.had_holidays)
    earlier = None if formula is None else formula.raw.loc[: data.index[-1]]
    return _at_home(longer, data, 0), formula and _with_raw_rows(formula, frames, earlier)


def _refuse_a_ragged_edge(endog: pd.DataFrame) -> None:
    missing = np.isnan(float_values(endog))
    incomplete: Any = missing.any(axis=1)
    first = int(incomplete.argmax())
    if incomplete[first:].all():
        raise ValueError(
            f"Column {str(endog.columns[missing[first].argmax()])!r} has a missing value (NaN) at "
            f"{label_text(endog.index[first])}, and no later row is complete. Append the rows "
            "before it, and pass the rest to get_forecast(steps, given=...)."
        )


def other_sample(
    data: Dataset,
    formula: Formula | None,
    arguments: Mapping[str, Any],
    dates: Any,
    terms: Deterministic,
    refit: bool,
) -> tuple[Dataset, Formula | None]:
    """Other rows, placed on the model's calendar. Nothing of the old sample enters them."""
    given = _read(data, formula, arguments, dates)
    new = complete_dataset(
        _columns(data, formula, given.tables, given.frames, "alone"), given.notes
    )
    new = replace(new, source=data.source, holidays=given.had_holidays)
    formula = formula and _with_raw_rows(formula, given.frames, None)
    labelled = given.leader.labelled
    timeline = data.dated_timeline if given.leader.dated else data.timeline
    offset = timeline.rows_until(new.index) if labelled or _is_numbered(data.index) else None
    if not refit:
        timeline.require_frequency(new.index[:0], new.index, "the new sample")
    elif str(timeline.spacing) != str(spacing_of(new.index)):
        offset = None
    if data.dates is not None and given.leader.dated and offset is not None:
        new, formula = _numbered_like(data, new, formula, given, offset)
    if refit and (offset is not None or not (terms.breaks or terms.outliers)):
        return with_calendar_remark(replace(new, origin=data.origin + (offset or 0))), formula
    if terms.follows_time and offset is None:
        raise ValueError(
            "The model's dummies, trend and seasons are tied to its index, so new data need the "
            f"same kind: the sample starts at {label_text(data.index[0])}. Give them an index."
        )
    renumbered = data.dates is not None and not given.leader.dated and offset == 0
    if terms.follows_time and (renumbered or not labelled) and not _starts_alike(data, new):
        text = (
            f"The new rows have no {'dates' if renumbered else 'labels'}, so the trend and seasons "
            "start as in the sample's first row. If they come later, pass a DataFrame whose index "
            "says where, or use append()."
        )
        new = new.with_notes([Note(text, "value")])
    return _at_home(new, data, offset or 0), formula


def is_mostly_new(data: Dataset) -> bool:
    """Whether most labels lie outside the sample on which the model was estimated."""
    assert data.home is not None
    if data.dates is None:
        seen = int(np.sum(match_labels(data.index, data.home, spacing_of(data.home)) >= 0))
    else:
        seen = min(data.offset + len(data), len(data.home)) - max(data.offset, 0)
    return bool(2 * seen < len(data))


def _numbered_like(
    old: Dataset, new: Dataset, formula: Formula | None, given: "_NewRows", offset: int
) -> tuple[Dataset, Formula | None]:
    """Dated rows under row numbers, as the model's are: their own if those are in order."""
    index, labels = given.frames["endog"].index, given.leader.row_labels
    rows = index.get_indexer(new.index)
    own = (
        labels is not None and labels.dtype.kind in "iu" and given.leader.frame.index.equals(index)
    )
    if labels is None or not (own and np.all(np.diff(labels) == 1)):
        first = old.index[0] + offset - rows[0]
        labels = pd.RangeIndex(first, first + len(index))
    if formula is not None:
        formula = formula.with_history(formula.raw.set_axis(labels))
    return new.numbered(labels[rows]), formula


def _lacks_such_dates(data: Dataset, new: pd.Index, dates: Any) -> bool:
    """Whether the model has only row numbers. Beside new integers, its own may be dates too."""
    own = data.dated_timeline.index
    if is_dated(own) or is_dated(new):
        return not is_dated(own)
    named = dates is not None or (data.source is not None and data.source.column is not None)
    return not named and own[0] < 1000


def _is_numbered(index: pd.Index) -> bool:
    return not is_dated(index) and index[0] == 0


def _starts_alike(data: Dataset, new: Dataset) -> bool:
    count = min(len(data), len(new))
    return np.array_equal(data.endog.values[:count], new.endog.values[:count])


def _at_home(new: Dataset, old: Dataset, offset: int) -> Dataset:
    """The new rows, ``offset`` periods after the old ones, on the model's calendar."""
    placed = replace(
        new,
        origin=old.origin + offset,
        home=old.index if old.home is None else old.home,
        offset=old.offset + offset,
        source=old.source,
        holidays=old.holidays or new.holidays,
        format_1=old.format_1,
    )
    return with_calendar_remark(placed)


class _NewRows(NamedTuple):
    """As `Aligned`, without the holidays."""

    frames: dict[str, pd.DataFrame]
    tables: dict[str, Table]
    leader: Table
    notes: tuple[Note, ...]
    had_holidays: bool


def _read(
    data: Dataset, formula: Formula | None, arguments: Mapping[str, Any], dates: Any
) -> _NewRows:
    require_fitted_with(data, arguments)
    arguments, used = (
        {**arguments, "endog": _one_row(arguments["endog"], data)},
        names_used(data, formula),
    )
    frames, tables, leader, notes = align(arguments, dates, data.source, used)
    index = frames["endog"].index
    if leader.row_labels is not None and _lacks_such_dates(data, index, dates):
        # The model has no dates to compare with. These have set the order, and must leave no gap.
        if shows_its_calendar(index):
            Timeline(index, calendar_of(index))
        if leader.frame.index.equals(index):
            frames = {name: frame.set_axis(leader.row_labels) for name, frame in frames.items()}
            leader = replace(leader, dated=False)
    cells = [
        missing_cells(frame[[c for c in frame.columns if c in used or not tables[name].named]])
        for name, frame in frames.items()
    ]
    closed = holidays(frames["endog"].index, np.hstack(cells))
    if closed.any() and not closed.all():
        frames = {name: frame[~closed] for name, frame in frames.items()}
    return _NewRows(frames, tables, leader, notes, bool(closed.any() and not closed.all()))


def _columns(
    data: Dataset,
    formula: Formula | None,
    tables: Mapping[str, Table],
    frames: Mapping[str, pd.DataFrame],
    placing: Placing,
) -> dict[str, pd.DataFrame]:
    columns = {}
    for argument in data.blocks:
        source = argument if argument in frames else "endog"
        named = tables[source].named
        if source != argument and not named:
            raise ValueError(
                f"Pass {argument} too, with the columns {listing(data[argument].labels)}."
            )
        columns[argument] = model_columns(data, formula, [argument], frames[source], named, placing)
    return columns


def _one_row(endog: Any, data: Dataset) -> Any:
    """A single observation of several series may come as a Series or a flat list."""
    if isinstance(endog, pd.Series) and set(data.endog.labels) <= set(endog.index):
        if endog.name is None:
            return endog[list(data.endog.labels)].to_numpy()[None]
        return endog.to_frame().T
    if (
        isinstance(endog, list | tuple | np.ndarray)
        and data.endog.width > 1
        and np.ndim(endog) == 1
    ):
        return np.asarray(endog)[None]
    return endog


def _joined(index: pd.Index, more: pd.Index) -> pd.Index:
    joined = index.append(more).rename(index.name)
    freq = index.freq if isinstance(index, pd.DatetimeIndex) else None
    if freq is not None and joined.equals(pd.date_range(index[0], periods=len(joined), freq=freq)):
        return pd.DatetimeIndex(joined, freq=freq)
    return joined


def _continued(timeline: Timeline, index: pd.Index, labelled: bool) -> pd.Index:
    """The labels of appended rows, which must carry on where the sample ends."""
    if len(index) == 0:
        raise ValueError("There are no rows to append.")
    expected, last = timeline.future(len(index)), timeline.index[-1]
    if not labelled:
        return expected
    timeline.require_frequency(expected, index, "the appended data")
    if np.array_equal(timeline.match(index, expected), np.arange(len(index))):
        return expected
    if isinstance(index, pd.DatetimeIndex) and isinstance(last, pd.Timestamp):
        index = index.as_unit(last.unit)
    if index.dtype == timeline.index.dtype and index[0] > last:
        return index  # holidays may intervene; the joined index is checked for gaps
    raise ValueError(
        f"Appended rows must follow the sample, which ends at {label_text(last)}, so start at "
        f"{label_text(expected[0])}; they start at {label_text(index[0])}. Use apply() for another "
        "sample."
    )


def _with_raw_rows(
    formula: Formula, frames: Mapping[str, pd.DataFrame], earlier: pd.DataFrame | None
) -> Formula | None:
    """The formula with the new raw rows as its history, so that later lags can reach them."""
    supplied = {label: column for frame in frames.values() for label, column in frame.items()}
    if any(label not in supplied for label in formula.raw.columns):
        return None
    rows = pd.DataFrame(
        {label: supplied[label] for label in formula.raw.columns}, frames["endog"].index
    )
    return formula.with_history(rows if earlier is None else pd.concat([earlier, rows]))
