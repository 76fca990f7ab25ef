"""The calendar behind an index: its spacing, its gaps, its seasons and its continuation."""

import contextlib
from abc import ABC, abstractmethod
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from sm_echelon.base.dates import label_text, read_index
from sm_echelon.base.linalg import Array

_DAY = 86_400_000_000  # microseconds
_LONGEST_CLOSURE_DAYS = 12
_WEEKDAYS = np.array(["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"])
_FILL_OR_CUT = (
    "Add the row, or use the data on one side of the gap. If the rows are consecutive as they "
    "stand, call reset_index(drop=True)."
)


class Timeline(ABC):
    """A sorted index whose rows are consecutive periods."""

    remark = ""

    def __init__(self, index: pd.Index) -> None:
        self.index = index

    def __len__(self) -> int:
        return len(self.index)

    @abstractmethod
    def _following(self, steps: int) -> pd.Index:
        """The labels after the last one."""

    @abstractmethod
    def ticks(self, labels: pd.Index) -> Array:
        """Each label's count of periods from a fixed origin."""

    @property
    def is_dated(self) -> bool:
        return isinstance(self.index, pd.PeriodIndex | pd.DatetimeIndex)

    @property
    def per_year(self) -> int | None:
        """4 or 12 for quarterly or monthly data."""
        return (
            {"Q": 4, "M": 12}.get(self.index.freqstr[0])
            if isinstance(self.index, pd.PeriodIndex)
            else None
        )

    def future(self, steps: int) -> pd.Index:
        """The labels of the next ``steps`` periods."""
        if isinstance(self.index, pd.DatetimeIndex) and self.index.freq is not None:
            last, freq = self.index[-1], self.index.freq
            labels = pd.date_range(last, periods=steps + 1, freq=freq, unit=self.index.unit)[1:]
        else:
            labels = self._following(steps)
        return labels.rename(self.index.name)

    def labels(self, start: int, stop: int) -> pd.Index:
        """The labels of rows ``start`` to ``stop - 1``, which may run past the sample."""
        if stop <= len(self):
            return self.index[start:stop]
        ahead = self.future(stop - len(self))[max(start - len(self), 0) :]
        return ahead if start >= len(self) else self.index[start:].append(ahead)

    def seasons(self, period: int, start: int, stop: int) -> Array:
        """The season, from 0, of each of those rows."""
        return (self.ticks(self.index[:1])[0] + np.arange(start, stop)) % period

    def rows_until(self, later: "Timeline") -> int:
        """How many periods after this timeline another one starts; 0 if their calendars differ."""
        if type(later) is type(self) and later.index.dtype.kind == self.index.dtype.kind:
            return int(self.ticks(later.index[:1])[0] - self.ticks(self.index[:1])[0])
        for sign, first, second in ((1, self, later), (-1, later, self)):  # dates beside periods
            with contextlib.suppress(ValueError):
                return sign * int(first.rows_of(second.index[:1], "data", 2000)[0])
        return 0

    def locate(self, key: Any, name: str, most_steps: int) -> int:
        """The row that a position or a date stands for. Integer labels are labels."""
        if isinstance(key, int | np.integer) and (
            self.is_dated or key < min(self.index[0], len(self))
        ):
            return int(key) + (len(self) if key < 0 else 0)
        return int(self.rows_of(read_index(pd.Index([key]), name), name, most_steps)[0])

    def rows_of(self, wanted: pd.Index, name: str, most_steps: int = 100_000) -> Array:
        """The rows of labels in the sample or after it."""
        rows = np.full(len(wanted), -1)
        for steps in (0, min(1000, most_steps), most_steps):
            try:
                rows = match_labels(wanted, self.labels(0, len(self) + steps))
            except (OverflowError, ValueError):  # the calendar ends before that many steps
                break
            if rows.min() >= 0:
                return rows
        raise ValueError(
            f"{label_text(wanted[rows < 0][0])} in {name} is not a period of this sample or after "
            f"it. The sample runs from {self.span()}, and {label_text(self.future(1)[0])} is next."
        )

    def span(self, start: int = 0, stop: int | None = None) -> str:
        """The first and last of those rows, in words."""
        labels = self.labels(start, len(self) if stop is None else stop)
        return f"{label_text(labels[0])} to {label_text(labels[-1])}"

    def _refuse_gaps(self, unit: str, hint: str = "") -> None:
        gaps = np.flatnonzero(np.diff(self.ticks(self.index)) != 1)
        if gaps.size:
            self._refuse_gap_after(int(gaps[0]), unit, hint)

    def _refuse_gap_after(self, row: int, unit: str, hint: str = "") -> NoReturn:
        before, after = map(label_text, self.index[row : row + 2])
        self.index = self.index[: row + 1]
        expected = label_text(self._following(1)[0])
        raise ValueError(
            f"A {unit} is missing: the index has a gap from {before} to {after}, where "
            f"{expected} should follow. {hint}{_FILL_OR_CUT}"
        )


def _usual_step(values: Array) -> int:
    """The commonest distance between neighbours."""
    steps, counts = np.unique(np.diff(values), return_counts=True)
    return int(steps[np.argmax(counts)]) if steps.size else 1


def _wall_clock(index: pd.Index) -> pd.DatetimeIndex:
    return index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index.tz_localize(None)


def _like(dates: pd.DatetimeIndex, index: pd.Index) -> pd.Index:
    """Wall-clock dates in the type, unit and time zone of an index."""
    if isinstance(index, pd.PeriodIndex):
        return dates.to_period(index.freq)
    dates = dates.as_unit(index.unit)
    if index.tz is None:
        return dates
    summer = np.ones(len(dates), dtype=bool)
    return dates.tz_localize(index.tz, ambiguous=summer, nonexistent="shift_forward")


class _Counted(Timeline):
    """Integers or pandas periods."""

    def __init__(self, index: pd.Index) -> None:
        super().__init__(index)
        counts = self._counts(index)
        self._step = _usual_step(counts)
        uneven = np.flatnonzero(np.diff(counts) != self._step)
        if uneven.size:
            periods = isinstance(index, pd.PeriodIndex)
            self._refuse_gap_after(int(uneven[0]), "period" if periods else "row")

    @staticmethod
    def _counts(labels: pd.Index) -> Array:
        return labels.asi8 if isinstance(labels, pd.PeriodIndex) else labels.to_numpy(np.int64)

    def ticks(self, labels: pd.Index) -> Array:
        return self._counts(labels) // self._step

    def _following(self, steps: int) -> pd.Index:
        first = int(self._counts(self.index[-1:])[0]) + self._step
        counts = pd.RangeIndex(first, first + steps * self._step, self._step)
        if isinstance(self.index, pd.PeriodIndex):
            return pd.PeriodIndex.from_ordinals(counts.to_numpy(), freq=self.index.freq)
        return counts


class _Monthly(Timeline):
    """Dates a whole number of months apart, on any day of the month."""

    def __init__(self, index: pd.DatetimeIndex) -> None:
        super().__init__(index)
        months = self._months(index)
        self._step = _usual_step(months)
        self._anchor = self._find_anchor(_wall_clock(index))
        uneven = np.flatnonzero(np.diff(months) != self._step)
        if uneven.size:
            unit = {1: "month", 3: "quarter", 12: "year"}.get(self._step, "period")
            self._refuse_gap_after(int(uneven[0]), unit)

    @property
    def per_year(self) -> int | None:
        return {1: 12, 3: 4}.get(self._step)

    @staticmethod
    def _months(labels: pd.Index) -> Array:
        return _wall_clock(labels).to_numpy().astype("datetime64[M]").astype(np.int64)

    @staticmethod
    def _days(months: Array, anchor: int | str) -> Array:
        first = months.astype("datetime64[M]").astype("datetime64[D]")
        last = (months + 1).astype("datetime64[M]").astype("datetime64[D]") - np.timedelta64(1, "D")
        if anchor == "first weekday":
            return np.busday_offset(first, 0, roll="forward")
        if anchor == "last weekday":
            return np.busday_offset(last, 0, roll="backward")
        return np.minimum(first + np.timedelta64(int(anchor) - 1, "D"), last)

    def _find_anchor(self, dates: pd.DatetimeIndex) -> int | str:
        """The rule for the day of the month that fits most dates."""
        months, days = self._months(dates), dates.to_numpy().astype("datetime64[D]")
        anchors: list[int | str] = [31, int(np.bincount(dates.day).argmax())]
        anchors += ["first weekday", "last weekday"]
        return max(anchors, key=lambda anchor: np.sum(self._days(months, anchor) == days))

    def ticks(self, labels: pd.Index) -> Array:
        return self._months(labels) // self._step

    def _following(self, steps: int) -> pd.Index:
        last = _wall_clock(self.index[-1:])
        months = self._months(last)[0] + self._step * np.arange(1, steps + 1)
        days = pd.DatetimeIndex(self._days(months, self._anchor)).as_unit(last.unit)
        return _like(days + (last[0] - last[0].normalize()), self.index)


class _Evenly(Timeline):
    """Dates a fixed time apart. A holiday may move a weekly date by a day or two."""

    def __init__(self, index: pd.DatetimeIndex) -> None:
        super().__init__(index)
        # Days follow the wall clock through summer time; hours do not.
        self._by_wall_clock = _usual_step(_wall_clock(index).as_unit("us").asi8) >= _DAY
        times = self._times(index)
        self._step = max(_usual_step(times), 1)
        self._phase = int(np.median((times - times[0] + self._step // 2) % self._step))
        self._phase += int(times[0]) % self._step - self._step // 2
        swapped = bool(index.day.max() <= 12) and self._by_wall_clock
        self._refuse_gaps("date", "Check that day and month were not swapped. " * swapped)

    def _times(self, labels: pd.Index) -> Array:
        return (_wall_clock(labels) if self._by_wall_clock else labels).as_unit("us").asi8

    def ticks(self, labels: pd.Index) -> Array:
        return (self._times(labels) - self._phase + self._step // 2) // self._step

    def _following(self, steps: int) -> pd.Index:
        ticks = self.ticks(self.index[-1:])[0] + np.arange(1, steps + 1)
        dates = pd.DatetimeIndex((ticks * self._step + self._phase).astype("datetime64[us]"))
        if self._by_wall_clock or self.index.tz is None:
            return _like(dates, self.index)
        return dates.as_unit(self.index.unit).tz_localize("UTC").tz_convert(self.index.tz)


class _TradingDays(Timeline):
    """Daily dates that skip some weekdays, and holidays."""

    def __init__(self, index: pd.Index, open_days: Array) -> None:
        super().__init__(index)
        self._open_days = open_days.tolist()
        days = self._days(index)
        closed = np.flatnonzero(np.diff(days).astype(int) > _LONGEST_CLOSURE_DAYS)
        if closed.size:
            self._refuse_gap_after(int(closed[0]), "run of trading days")
        if getattr(index, "freq", None) is None or isinstance(index, pd.PeriodIndex):
            self.remark = (
                "The rows are treated as consecutive trading days. Forecasts are labelled with "
                f"the following business days ({', '.join(_WEEKDAYS[open_days])}), without "
                "regard to holidays."
            )

    @staticmethod
    def _days(labels: pd.Index) -> Array:
        return _wall_clock(labels).to_numpy().astype("datetime64[D]")

    def ticks(self, labels: pd.Index) -> Array:
        return np.busday_count("1970-01-05", self._days(labels), weekmask=self._open_days)

    def seasons(self, period: int, start: int, stop: int) -> Array:
        if period == sum(self._open_days):  # days of the week, which a holiday must not shift
            return self.ticks(self.labels(start, stop)) % period
        return super().seasons(period, start, stop)

    def rows_until(self, later: Timeline) -> int:
        row = match_labels(later.index[:1], self.index)[0]
        if row >= 0 or not isinstance(later, _TradingDays):
            return max(int(row), 0)
        edge = len(self) - 1 if self._days(later.index)[0] > self._days(self.index)[0] else 0
        return edge + int(self.ticks(later.index[:1])[0] - self.ticks(self.index)[edge])

    def _following(self, steps: int) -> pd.Index:
        last = _wall_clock(self.index[-1:])
        days = np.busday_offset(self._days(last), np.arange(1, steps + 1), weekmask=self._open_days)
        dates = pd.DatetimeIndex(days).as_unit(last.unit)
        return _like(dates + (last[0] - last[0].normalize()), self.index)


class _Declared(Timeline):
    """Dates at a frequency that only their ``freq`` explains, such as business hours."""

    def ticks(self, labels: pd.Index) -> Array:
        return np.maximum(self.index.get_indexer(labels), 0)

    def _following(self, steps: int) -> pd.Index:
        return self.future(steps)


def timeline_of(index: pd.Index) -> Timeline:
    """The timeline of a sorted index without duplicates. A gap is an error."""
    daily_periods = isinstance(index, pd.PeriodIndex) and index.freqstr == "D"
    if not (isinstance(index, pd.DatetimeIndex) or daily_periods):
        return _Counted(index)
    dates = _wall_clock(index)
    distances = np.diff(dates.to_numpy().astype("datetime64[D]")).astype(int)
    if distances.size and distances.min() >= 1 and np.median(distances) < 5 < len(index):
        open_days = np.bincount(dates.day_of_week, minlength=7) > 0
        if not open_days.all():
            return _TradingDays(index, open_days)
    if daily_periods:
        return _Counted(index)
    four_weekly = distances.size > 1 and np.all(distances == distances[0]) and distances[0] % 7 == 0
    try:
        if distances.size and np.median(distances) >= 28 and not four_weekly:
            return _Monthly(index)
        return _Evenly(index)
    except ValueError:
        if index.freq is None:
            raise
        return _Declared(index)


def match_labels(wanted: pd.Index, available: pd.Index) -> Array:
    """The row of each wanted label among the available ones, or -1.

    A date matches the period that holds it, and a date without a time zone the same local time.
    """
    pair = [wanted, available]
    periods = [index for index in pair if isinstance(index, pd.PeriodIndex)]
    dates = [index for index in pair if isinstance(index, pd.DatetimeIndex)]
    if len(periods) == 1 and dates:
        pair = [i if i is periods[0] else _wall_clock(i).to_period(periods[0].freq) for i in pair]
    elif len(dates) == 2 and (dates[0].tz is None) != (dates[1].tz is None):
        pair = [_wall_clock(index) for index in pair]
    elif len(periods) + len(dates) == 1:
        return np.full(len(wanted), -1)
    # Several dates in one period mean that the frequencies differ.
    if not pair[1].is_unique or (wanted.is_unique and not pair[0].is_unique):
        return np.full(len(wanted), -1)
    return pair[1].get_indexer(pair[0])
