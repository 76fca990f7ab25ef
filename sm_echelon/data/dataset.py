"""The checked sample of a model: aligned, sorted, trimmed and complete."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.options import within_limit
from sm_echelon.core.tags import saved_as
from sm_echelon.data.columns import as_frame, float_values, is_labelled, plain_labels
from sm_echelon.data.time.calendars import calendar_of
from sm_echelon.data.time.dates import label_text, read_index
from sm_echelon.data.time.spacing import match_labels, require_same_frequency, spacing_of
from sm_echelon.data.time.timeline import Timeline

_PREFIXES = {"endog": "y", "exog": "x", "exog_coint": "z", "exog_stationary": "z"}
_TITLES = {
    "endog": "Series",
    "exog": "Regressors",
    "exog_coint": "In the relations",
    "exog_stationary": "Stationary",
}
# Squares and ratios of squares of such numbers still fit a float.
_LARGEST_MAGNITUDE = 1e60


def label_index(labels: Any) -> pd.Index:
    """An index of column labels in which tuples stay tuples."""
    return pd.Index(list(labels), tupleize_cols=False)


@saved_as("columns")
@dataclass(frozen=True)
class Block:
    """The values of one data argument, and its column labels."""

    values: Array
    labels: tuple[Any, ...]

    @property
    def names(self) -> list[str]:
        return [str(label) for label in self.labels]

    @property
    def width(self) -> int:
        return len(self.labels)


@saved_as("dataset")
@dataclass(frozen=True)
class Dataset:
    """One block per data argument, on common rows. ``origin`` is the first row's trend value.

    If a model that was estimated on other rows is applied to these, ``home`` is the index of
    those rows, which starts ``offset`` periods earlier. For the last two fields, see `calendar_of`.
    """

    index: pd.Index
    blocks: dict[str, Block]
    notes: tuple[Note, ...] = ()
    origin: int = 1
    home: pd.Index | None = None
    offset: int = 0
    holidays: bool = False
    format_1: bool = False

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, argument: str) -> Block:
        return self.blocks.get(argument) or Block(np.empty((len(self), 0)), ())

    @property
    def endog(self) -> Block:
        return self.blocks["endog"]

    @cached_property
    def timeline(self) -> Timeline:
        index = self.index if self.home is None else self.home
        timeline = Timeline(index, calendar_of(index, self.holidays, self.format_1))
        return timeline if self.home is None else timeline.moved_to(self.index, self.offset)

    def seasons(self, period: int, start: int, stop: int) -> Array:
        """The season, from 0, of each of those rows."""
        return self.timeline.seasons(period, start, stop)

    def as_own_sample(self) -> Self:
        """The same rows, for a model that is estimated on them."""
        return replace(self, home=None, offset=0, format_1=False)

    def frame(self, argument: str) -> pd.DataFrame:
        """A labelled copy of one block."""
        block = self[argument]
        return pd.DataFrame(block.values.copy(), self.index, label_index(block.labels))

    def facts(self, terms: str, start: int = 0, stop: int | None = None) -> dict[str, str]:
        """The opening lines of a summary: columns, the rows used, and deterministic terms."""
        facts = {_TITLES[name]: ", ".join(block.names) for name, block in self.blocks.items()}
        nobs = (len(self) if stop is None else stop) - start
        facts["Sample"] = f"{self.timeline.span(start, stop)} ({nobs} observations)"
        return {**facts, "Deterministic": terms}

    def require_rows(self, needed: int, purpose: str, way_out: str = "") -> None:
        """Refuse a sample that is too short, saying how many rows would do."""
        if len(self) < needed:
            or_else = f", or {way_out}" if way_out else ""
            raise ValueError(
                f"Too few rows: {purpose} needs at least {needed} rows, and the sample has "
                f"{len(self)} observations. Use a longer sample{or_else}."
            )


def in_time_order(frame: pd.DataFrame, owner: str) -> tuple[pd.DataFrame, tuple[Note, ...]]:
    """The frame with its index read as dates or integers, oldest row first."""
    frame = _without_blank_lines(frame, owner)
    index = read_index(frame.index, owner)
    if index is not frame.index:
        frame = frame.set_axis(index)
    if not index.is_unique:
        raise ValueError(
            f"The index of {owner} has a duplicate date or label, "
            f"{label_text(index[index.duplicated()][0])}. Keep one row per period, or call "
            "reset_index(drop=True) if the labels are not dates."
        )
    if index.is_monotonic_increasing:
        return frame, ()
    notes: tuple[Note, ...] = ()
    if index.dtype.kind in "iu" and not 1000 <= index.min() <= index.max() <= 2500:
        # Row numbers, unlike years, may be left over from sorting by a date column.
        text = (
            f"The integer index of {owner} is not increasing, so the rows were sorted by it. If "
            "they were already oldest first, call reset_index(drop=True)."
        )
        notes = (Note(text, "value"),)
    return frame.sort_index(), notes


def _without_blank_lines(frame: pd.DataFrame, owner: str) -> pd.DataFrame:
    """Drop rows with neither a label nor a value, which spreadsheets leave in files."""
    if isinstance(frame.index, pd.MultiIndex) or not frame.index.hasnans:
        return frame
    unlabelled = frame.index.isna()
    filled = unlabelled & frame.notna().any(axis=1).to_numpy()
    if filled.any():
        raise ValueError(
            f"Row {int(np.argmax(filled))} of {owner} has values but its date is missing. "
            "Fill in the index."
        )
    return frame[~unlabelled]


def aligned_frames(
    arguments: Mapping[str, Any],
) -> tuple[dict[str, pd.DataFrame], tuple[Note, ...]]:
    """Each given argument as a frame on the sorted rows of the first.

    Labelled arguments are matched by label, and the others by position.
    """
    given = {name: data for name, data in arguments.items() if data is not None or name == "endog"}
    frames = {name: as_frame(data, name, _PREFIXES.get(name, "x")) for name, data in given.items()}
    first = next(iter(frames))
    leader = next((name for name, data in given.items() if is_labelled(data)), first)
    for name, data in given.items():
        if not is_labelled(data):
            if len(frames[name]) != len(frames[leader]):
                raise ValueError(
                    f"{name} has {len(frames[name])} rows and {leader} has {len(frames[leader])}. "
                    "Give them the same rows, or pass both with an index of dates."
                )
            frames[name] = frames[name].set_axis(frames[leader].index)
    raw_index = frames[first].index
    frames[first], notes = in_time_order(frames[first], first)
    index = frames[first].index
    for name in list(frames)[1:]:
        if index is not raw_index or not frames[name].index.equals(index):
            frames[name] = _on_rows(in_time_order(frames[name], name)[0], frames[first], name)
    return frames, notes


def _on_rows(frame: pd.DataFrame, leader: pd.DataFrame, owner: str) -> pd.DataFrame:
    spacing = spacing_of(leader.index)
    require_same_frequency(spacing, "endog", leader.index, frame.index, owner)
    rows = match_labels(leader.index, frame.index, spacing)
    absent = (rows < 0) & leader.notna().all(axis=1).to_numpy()
    if absent.any():
        raise ValueError(
            f"{owner} has no row labelled {label_text(leader.index[absent][0])}, and rows are "
            f"aligned by label. Give {owner} the index of endog, cut endog to the rows that both "
            "cover, or pass an array to match rows by position."
        )
    return frame.reset_index(drop=True).reindex(rows).set_axis(leader.index)


def make_dataset(arguments: Mapping[str, Any], limits: Mapping[str, int]) -> Dataset:
    """Check the data arguments of a model. ``limits`` gives the most columns of each."""
    return with_calendar_remark(complete_dataset(arguments, limits))


def with_calendar_remark(data: Dataset) -> Dataset:
    """The dataset with its timeline checked, and a note on what that assumes."""
    remark = data.timeline.calendar.remark
    return replace(data, notes=(*data.notes, Note(remark))) if remark else data


def complete_dataset(arguments: Mapping[str, Any], limits: Mapping[str, int]) -> Dataset:
    """The aligned and complete rows, whose timeline is not yet checked."""
    for name, limit in limits.items():
        shape: tuple[int, ...] = getattr(arguments.get(name), "shape", ())
        if len(shape) == 2:
            _check_width(name, shape[1], limit)
    frames, notes = aligned_frames(arguments)
    for name, limit in limits.items():
        _check_width(name, frames[name].shape[1] if name in frames else 0, limit)
    if frames["endog"].size == 0:
        raise ValueError("endog is empty. Pass one row per period and one column per series.")
    index = frames["endog"].index
    blocks = {
        name: Block(float_values(frame), plain_labels(frame))
        for name, frame in frames.items()
        if frame.shape[1]
    }
    rows = complete_rows(list(blocks.values()))
    if rows.stop - rows.start < len(index):
        text = (
            f"Incomplete rows were left out: {rows.start} at the start and "
            f"{len(index) - rows.stop} at the end."
        )
        notes += (Note(text),)
    blocks = {name: Block(block.values[rows], block.labels) for name, block in blocks.items()}
    for block in blocks.values():
        require_finite(block, index[rows])
        _check_magnitude(block)
        block.values.setflags(write=False)
    return Dataset(index[rows], blocks, notes)


def _check_width(name: str, width: int, limit: int) -> None:
    what = "series in endog" if name == "endog" else f"columns in {name}"
    within_limit(width, limit, what, "Use fewer, and check that rows are periods.")


def complete_rows(blocks: list[Block]) -> slice:
    """From the first to the last row without a missing value."""
    complete = np.ones(len(blocks[0].values), dtype=bool)
    for block in blocks:
        missing = np.isnan(block.values)
        empty = missing.all(axis=0)
        if empty.any():
            raise ValueError(
                f"Column {block.names[int(np.argmax(empty))]!r} has only missing values. Drop it."
            )
        complete &= ~missing.any(axis=1)
    rows = np.flatnonzero(complete)
    if rows.size == 0:
        raise ValueError("Every row has a missing value. Use series that cover the same periods.")
    return slice(int(rows[0]), int(rows[-1]) + 1)


def require_finite(block: Block, index: pd.Index) -> None:
    """Refuse the first missing or infinite value, naming its column and date."""
    finite = np.isfinite(block.values)
    if finite.all():
        return
    row, column = np.argwhere(~finite)[0]
    where = f"at {label_text(index[row])}"
    name = block.names[column]
    if np.isnan(block.values[row, column]):
        raise ValueError(
            f"Column {name!r} has a missing value (NaN) {where}. Rows are never dropped from "
            "inside a time series: fill the value in, or use the data on one side of it."
        )
    raise ValueError(
        f"Column {name!r} has an infinite value {where}. Correct it; the logarithm of zero and "
        "division by zero are common causes."
    )


def _check_magnitude(block: Block) -> None:
    for name, size in zip(block.names, np.abs(block.values).max(axis=0), strict=True):
        if size > _LARGEST_MAGNITUDE or 0 < size < 1 / _LARGEST_MAGNITUDE:
            raise ValueError(
                f"Column {name!r} has values of size {size:.0e}, too extreme to square safely. "
                "Rescale it."
            )
