"""A sample's rows on their calendar: gaps, seasons, later labels, and the row of a date."""

import re
from functools import cached_property
from typing import NoReturn

import numpy as np
import pandas as pd

from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.data.annotations import Date
from sm_echelon.data.time.calendars import (
    Calendar,
    Counted,
    Declared,
    Evenly,
    Monthly,
    Sessions,
    TradingDays,
    calendar_of,
    shows_its_calendar,
)
from sm_echelon.data.time.dates import read_argument
from sm_echelon.data.time.spacing import (
    Spacing,
    daylight_saving_hint,
    is_dated,
    label_text,
    match_labels,
    require_same_frequency,
    spacing_of,
    wall_clock,
)

_FILL_OR_CUT = (
    "Add the row with NaN for its values, which then count as missing: asfreq() or reindex() does "
    "so. Or use the data on one side of the gap. If the rows are consecutive as they "
    "stand, sort them by date, oldest first, and only then replace the dates by row numbers."
)


# An integer this many years before or after the sample may still be meant as a year.
_YEARS_BEFORE = 100
_YEARS_AFTER = 200


class Timeline:
    """A sorted index whose rows are consecutive periods. A gap is an error."""

    def __init__(self, index: pd.Index, calendar: Calendar, first_tick: int | None = None) -> None:
        self.index = index
        self.calendar = calendar
        self._first_tick = first_tick
        gaps = np.flatnonzero(calendar.gaps(index))
        if gaps.size:
            self._refuse_gap_after(int(gaps[0]))

    def __len__(self) -> int:
        return len(self.index)

    @property
    def is_dated(self) -> bool:
        return is_dated(self.index)

    @property
    def has_dates_or_years(self) -> bool:
        return self.is_dated or bool(self.index[0] >= 1000)

    @cached_property
    def spacing(self) -> Spacing | None:
        return spacing_of(self.index)

    @property
    def notes(self) -> tuple[Note, ...]:
        """The notes on what the calendar assumes beyond what the dates show."""
        return (Note(self.calendar.remark),) if self.calendar.remark else ()

    @property
    def per_year(self) -> int | None:
        """2, 4 or 12 for half-yearly, quarterly or monthly data."""
        return {1: 12, 3: 4, 6: 2}.get(self.spacing.months) if self.spacing else None

    def could_be_a_year(self, key: int) -> bool:
        """Return whether the rows are dated, and the integer is a year in or near the sample."""
        if not self.has_dates_or_years:
            return False
        ends = self.index[[0, -1]]
        first, last = ends.year if self.is_dated else ends
        return bool(max(first - _YEARS_BEFORE, 1000) <= key <= last + _YEARS_AFTER)

    @cached_property
    def first_tick(self) -> int:
        """The first row's count of periods on the calendar."""
        if self._first_tick is None:
            return int(self.calendar.ticks(self.index[:1])[0])
        return self._first_tick

    def moved_to(self, index: pd.Index, offset: int) -> "Timeline":
        """The timeline of other rows, ``offset`` periods later, with the same seasons."""
        if is_dated(index) != self.is_dated:
            return Timeline(index, calendar_of(index))
        # Two labels reveal a period or monthly calendar, but a few days do not reveal closed days.
        evident = isinstance(self.calendar, Counted | Monthly)
        calendar = calendar_of(index) if evident else self.calendar
        return Timeline(index, calendar, self.first_tick + offset)

    def future(self, steps: int) -> pd.Index:
        """The labels of the next ``steps`` periods."""
        declared = isinstance(self.index, pd.DatetimeIndex) and self.index.freq is not None
        calendar = Declared(self.index) if declared else self.calendar
        return calendar.following(self.index, steps).rename(self.index.name)

    def labels(self, start: int, stop: int) -> pd.Index:
        """The labels of rows ``start`` to ``stop - 1``, which may run past the sample."""
        if stop <= len(self):
            return self.index[start:stop]
        ahead = self.future(stop - len(self))[max(start - len(self), 0) :]
        return ahead if start >= len(self) else self.index[start:].append(ahead)

    def seasons(self, period: int, start: int, stop: int) -> Array:
        """The season, from 0, of each of those rows."""
        if self.calendar.clock_seasons(period):
            return self.calendar.season_ticks(self.labels(start, stop)) % period
        return (self.first_tick + np.arange(start, stop)) % period

    def match(self, wanted: pd.Index, available: pd.Index) -> Array:
        """The row of each wanted label among the available ones, or -1."""
        return match_labels(wanted, available, self.spacing)

    def require_frequency(self, labels: pd.Index, other: pd.Index, owner: str) -> None:
        """Refuse new rows at another frequency than the sample's."""
        if is_dated(other) and self.is_dated and not shows_its_calendar(other) and len(other) > 1:
            rows = self.places(other, most_steps=1000)  # an overnight gap is not the frequency
            if (
                rows.min() >= 0
                and np.all(np.diff(rows) == 1)
                and not (self.spacing and self.spacing.months)
            ):
                return
        require_same_frequency(self.spacing, "The model's sample", labels, other, owner)

    def shared_rows(self, other: pd.Index) -> tuple[Array, Array]:
        """Return the positions of the shared labels, in this index and in the other."""
        rows = self.match(other, self.index)
        return rows[rows >= 0], np.flatnonzero(rows >= 0)

    def rows_until(self, other: pd.Index) -> int | None:
        """Return how many periods later another index starts; None if nothing links the two.

        The last shared label decides, since a calendar does not know the holidays.
        """
        if is_dated(other) != self.is_dated:
            return None
        here, there = self.shared_rows(other)
        count = len(other)
        if here.size:
            return int(here[-1] - there[-1])
        ends = other[[0, -1]]
        if isinstance(self.index, pd.PeriodIndex):
            ends = wall_clock(ends).to_period(self.index.freq)
        (first, final), (start, end) = map(self.calendar.ticks, (self.index[[0, -1]], ends))
        if end < first:
            return int(end - first - count + 1)
        return int(start - first if start < first else len(self) - 1 + start - final)

    def row_at(self, position: int, passed: pd.Index, last: bool) -> int:
        """Convert a position in the user's sorted data to a row of the trimmed sample."""
        position += len(passed) * (position < 0)
        first, final = passed.get_indexer(self.index[[0, -1]])
        if position <= first:
            return int(position - first)
        if position >= final:
            return int(len(self) - 1 + position - final)
        return int(self.index.searchsorted(passed[position], "right" if last else "left")) - last

    def locate(
        self, key: Date, name: str, most_steps: int, last: bool = False, spelling: str | None = None
    ) -> int:
        """The row that a position or a label stands for.

        An integer is a label if the index holds integers, and otherwise a position; a negative
        one that is no label counts from the end. Text such as ``"1980"`` may span several rows,
        and then stands for the first or the ``last``. ``spelling`` is that of the sample's dates.
        """
        if isinstance(key, int | np.integer) and (self.is_dated or key < min(self.index[0], 0)):
            return int(key) + (len(self) if key < 0 else 0)
        reading = read_argument(key, name, spelling, self.per_year == 12)
        wanted = reading.near(self.index[-1].year if self.is_dated else None).dates
        if self.is_dated and isinstance(key, str):
            rows = self._rows_within(key, wanted, most_steps)
            if rows.size:
                return int(rows[-1 if last else 0])
        return int(self.rows_of(wanted, name, most_steps)[0])

    def _rows_within(self, text: str, read: pd.Index, most_steps: int) -> Array:
        """The rows in the year, quarter, month or day that the text names."""
        period = read[0]
        if not isinstance(period, pd.Period):
            try:
                period = pd.Period(text) if re.fullmatch(r"\d{4}(-\d\d-\d\d)?", text) else None
            except ValueError:
                period = None
        if period is None or self.spacing is None:
            return np.zeros(0, dtype=int)
        beyond = (period.end_time - wall_clock(self.index[-1:])[0]) / pd.Timedelta(days=1)
        steps = int(np.clip(1.4 * beyond / self.spacing.days + 2, 0, most_steps))
        dates = wall_clock(self.labels(0, len(self) + steps))
        return np.flatnonzero((dates >= period.start_time) & (dates <= period.end_time))

    def rows_of(self, wanted: pd.Index, name: str, most_steps: int = 100_000) -> Array:
        """The rows of labels in the sample or after it."""
        rows = self.places(wanted, most_steps)
        if rows.min() >= 0:
            return rows
        lost = wanted[rows < 0][:1]
        raise ValueError(
            f"{label_text(lost[0])} in {name} is not a period of this sample or after it. The "
            f"sample runs from {self.span()}, and {label_text(self.future(1)[0])} is next."
            f"{self._hint_for(lost)}"
        )

    def rows_of_run(self, wanted: pd.Index, name: str) -> Array:
        """Return `rows_of`, except that a run of later trading days does not count holidays."""
        rows = self.rows_of(wanted, name)
        later = rows >= len(self)
        if isinstance(self.calendar, TradingDays | Sessions) and later.sum() > 1:
            run = self.index[-1:].append(self.labels(0, rows.max() + 1)[rows[later]])
            if np.median(np.diff(rows[later])) == 1 and not self.calendar.gaps(run).any():
                rows[later] = len(self) + np.arange(later.sum())
        return rows

    def _hint_for(self, label: pd.Index) -> str:
        if not is_dated(label):
            return ""
        if not self.is_dated:
            return " The data have no dates: give the model dates=, or use the rows' labels."
        row = int(wall_clock(self.index).searchsorted(wall_clock(label)[0]))
        if not 0 < row < len(self):
            return ""
        return " It lies between {} and {}.".format(*map(label_text, self.index[row - 1 : row + 1]))

    def places(self, wanted: pd.Index, most_steps: int = 100_000) -> Array:
        """Return the rows of labels in or after the sample, and -1 for any other label."""
        rows = np.full(len(wanted), -1)
        for steps in (0, min(1000, most_steps), most_steps):
            try:
                rows = self.match(wanted, self.labels(0, len(self) + steps))
            except (OverflowError, ValueError):  # the calendar ends before that many steps
                break
            if rows.min() >= 0 or is_dated(wanted) != self.is_dated:
                break
        return rows

    def span(self, start: int = 0, stop: int | None = None) -> str:
        """The first and last of those rows, in words."""
        stop = len(self) if stop is None else stop
        labels = self.index if stop <= len(self) else self.labels(0, stop)
        return f"{label_text(labels[start])} to {label_text(labels[stop - 1])}"

    def _refuse_gap_after(self, row: int) -> NoReturn:
        before, after = map(label_text, self.index[row : row + 2])
        expected = label_text(self.calendar.following(self.index[: row + 1], 1)[0])
        swapped = isinstance(self.calendar, Evenly | TradingDays) and self.index.day.max() <= 12
        hint = "Check that day and month were not swapped. " if swapped else ""
        hint = daylight_saving_hint(self.index, row) or hint
        source = (
            "" if self.index.name is None else f" They were read from {str(self.index.name)!r}."
        )
        raise ValueError(
            f"A {self.calendar.unit} is missing: the dates have a gap from {before} to {after}, "
            f"where {expected} should follow.{source} {hint}{_FILL_OR_CUT}"
        )
