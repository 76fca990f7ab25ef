"""The checked sample of a model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
import pandas as pd

from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.tags import saved_as
from sm_echelon.data.table import DateSource
from sm_echelon.data.time.calendars import calendar_of
from sm_echelon.data.time.timeline import Timeline

_TITLES = {
    "endog": "Series",
    "exog": "Regressors",
    "exog_coint": "In the relations",
    "exog_integrated": "Exogenous I(1)",
    "exog_stationary": "Stationary",
}


def label_index(labels: Any) -> pd.Index:
    """An index of column labels in which tuples stay tuples."""
    labels = tuple(labels)
    if all(type(label) is str for label in labels):
        return _text_index(labels).view()
    return pd.Index(list(labels), tupleize_cols=False)


@lru_cache(maxsize=256)
def _text_index(labels: tuple[str, ...]) -> pd.Index:
    # pandas takes longer to infer the type of a few labels than a small model takes to fit.
    return pd.Index(list(labels))


def ordered_product(levels: list[Any], names: list[str]) -> pd.MultiIndex:
    """All combinations, coded in the order given, so that pandas finds them without warning."""
    codes = np.indices([len(level) for level in levels]).reshape(len(levels), -1)
    return pd.MultiIndex(levels, codes, names=names)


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
    those rows, which starts ``offset`` periods earlier. For ``holidays`` and ``format_1``, see
    `calendar_of`. ``dates`` are those of a sample that keeps its row numbers as labels.
    """

    index: pd.Index
    blocks: dict[str, Block]
    notes: tuple[Note, ...] = ()
    origin: int = 1
    home: pd.Index | None = None
    offset: int = 0
    holidays: bool = False
    format_1: bool = False
    source: DateSource | None = None
    dates: pd.Index | None = None

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, argument: str) -> Block:
        return self.blocks.get(argument) or self._nothing

    @cached_property
    def _nothing(self) -> Block:
        return Block(np.empty((len(self), 0)), ())

    @property
    def endog(self) -> Block:
        return self.blocks["endog"]

    @cached_property
    def timeline(self) -> Timeline:
        index = self.index if self.home is None else self.home
        timeline = Timeline(index, calendar_of(index, self.holidays, self.format_1))
        return timeline if self.home is None else timeline.moved_to(self.index, self.offset)

    @cached_property
    def dated_timeline(self) -> Timeline:
        """The timeline of the dates, also where row numbers are the labels."""
        return (
            self.timeline if self.dates is None else Timeline(self.dates, calendar_of(self.dates))
        )

    def locate(self, key: Any, name: str, most_steps: int, last: bool = False) -> int:
        """The row that a position, a label or a date stands for."""
        key, spelling = self.as_date(key), self.source.spelling if self.source else None
        timeline = self.timeline if isinstance(key, int | np.integer) else self.dated_timeline
        return timeline.locate(key, name, most_steps, last, spelling)

    def as_date(self, key: Any) -> Any:
        """See `DateSource.as_date`."""
        return key if self.source is None else self.source.as_date(key)

    def seasons(self, period: int, start: int, stop: int) -> Array:
        """The season, from 0, of each of those rows."""
        return self.timeline.seasons(period, start, stop)

    def numbered(self, labels: pd.Index) -> Self:
        """The same rows labelled by row numbers, with their dates kept beside them."""
        remark = self.timeline.calendar.remark
        notes = tuple(note for note in self.notes if note.text != remark)
        if len(labels) > 1:
            labels = pd.RangeIndex(
                labels[0], labels[-1] + 1, labels[1] - labels[0], name=labels.name
            )
        return replace(self, index=labels, dates=self.index, notes=notes)

    def counts_seasons_by_row(self, period: int) -> bool:
        """Whether kept row numbers group the rows otherwise than the calendar would."""
        by_date = self.dated_timeline.seasons(period, 0, len(self))
        return bool(np.ptp((self.seasons(period, 0, len(self)) - by_date) % period))

    def with_notes(self, notes: Sequence[Note]) -> Self:
        """The same rows, with more remarks for the summary."""
        return replace(self, notes=(*self.notes, *notes)) if notes else self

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
        facts["Sample"] = f"{self.dated_timeline.span(start, stop)} ({nobs} observations)"
        return {**facts, "Deterministic": terms}

    def require_rows(self, needed: int, purpose: str, way_out: str = "") -> None:
        """Refuse a sample that is too short, saying how many rows would do."""
        if len(self) < needed:
            or_else = f", or {way_out}" if way_out else ""
            raise ValueError(
                f"Too few rows: {purpose} needs at least {needed} rows, and the sample has "
                f"{len(self)} observations. Use a longer sample{or_else}."
            )
