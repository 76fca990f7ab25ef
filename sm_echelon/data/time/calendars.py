"""The rules that an index can follow: which label comes next, and which season a label is in."""

import contextlib
from abc import ABC, abstractmethod

import numpy as np
import pandas as pd

from sm_echelon.core.linalg import Array
from sm_echelon.data.time.spacing import (
    DAY,
    LONGEST_CLOSURE_DAYS,
    Spacing,
    is_dated,
    microseconds,
    month_numbers,
    spacing_of,
    usual_step,
    wall_clock,
)

_WEEKDAYS = np.array(["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"])
_A_MONDAY = "1970-01-05"


class Calendar(ABC):
    """The rule that an index follows. It is inferred once, and applies to similar labels."""

    unit = "period"
    remark = ""

    @abstractmethod
    def ticks(self, labels: pd.Index) -> Array:
        """Each label's count of periods from a fixed origin."""

    @abstractmethod
    def following(self, index: pd.Index, steps: int) -> pd.Index:
        """The labels after the last one."""

    def gaps(self, index: pd.Index) -> Array:
        """True for each row after which a period is missing."""
        return np.diff(self.ticks(index)) != 1

    def clock_seasons(self, period: int) -> bool:
        """Return whether seasons must come from `season_ticks`, as row counts would drift."""
        return False

    def season_ticks(self, labels: pd.Index) -> Array:
        return self.ticks(labels)


def _like(dates: pd.DatetimeIndex, index: pd.Index) -> pd.Index:
    """Convert local dates to the type, unit and time zone of an index."""
    if isinstance(index, pd.PeriodIndex):
        return dates.to_period(index.freq)
    dates = dates.as_unit(index.unit)
    if index.tz is None:
        return dates
    summer = np.ones(len(dates), dtype=bool)
    return dates.tz_localize(index.tz, ambiguous=summer, nonexistent="shift_forward")


def _from_microseconds(times: Array) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(times.astype("datetime64[us]"))


class Counted(Calendar):
    """Integers or pandas periods."""

    def __init__(self, index: pd.Index) -> None:
        self._step = usual_step(self._counts(index))
        self.unit = "period" if is_dated(index) else "row"

    @staticmethod
    def _counts(labels: pd.Index) -> Array:
        return labels.asi8 if isinstance(labels, pd.PeriodIndex) else labels.to_numpy(np.int64)

    def ticks(self, labels: pd.Index) -> Array:
        return self._counts(labels) // self._step

    def gaps(self, index: pd.Index) -> Array:
        return np.diff(self._counts(index)) != self._step

    def following(self, index: pd.Index, steps: int) -> pd.Index:
        first = int(self._counts(index[-1:])[0]) + self._step
        counts = pd.RangeIndex(first, first + steps * self._step, self._step)
        if isinstance(index, pd.PeriodIndex):
            return pd.PeriodIndex.from_ordinals(counts.to_numpy(), freq=index.freq)
        return counts


class Monthly(Calendar):
    """Dates a whole number of months apart, on any day of the month."""

    def __init__(self, step: int) -> None:
        self._step = step
        self.unit = {1: "month", 3: "quarter", 12: "year"}.get(step, "period")

    @staticmethod
    def _days(months: Array, anchor: int | str) -> Array:
        first = months.astype("datetime64[M]").astype("datetime64[D]")
        last = (months + 1).astype("datetime64[M]").astype("datetime64[D]") - np.timedelta64(1, "D")
        if anchor == "first weekday":
            return np.busday_offset(first, 0, roll="forward")
        if anchor == "last weekday":
            return np.busday_offset(last, 0, roll="backward")
        return np.minimum(first + np.timedelta64(int(anchor) - 1, "D"), last)

    def _anchor(self, dates: pd.DatetimeIndex) -> int | str:
        """The rule for the day of the month that fits most dates."""
        months = month_numbers(dates)
        days = dates.to_numpy().astype("datetime64[D]")
        anchors: list[int | str] = [31, int(np.bincount(dates.day).argmax())]
        anchors += ["first weekday", "last weekday"]
        return max(anchors, key=lambda anchor: np.sum(self._days(months, anchor) == days))

    def ticks(self, labels: pd.Index) -> Array:
        return month_numbers(labels) // self._step

    def gaps(self, index: pd.Index) -> Array:
        return np.diff(month_numbers(index)) != self._step

    def following(self, index: pd.Index, steps: int) -> pd.Index:
        dates = wall_clock(index)
        months = month_numbers(dates[-1:])[0] + self._step * np.arange(1, steps + 1)
        days = pd.DatetimeIndex(self._days(months, self._anchor(dates))).as_unit(dates.unit)
        return _like(days + (dates[-1] - dates[-1].normalize()), index)


class Evenly(Calendar):
    """Dates a fixed time apart. A holiday may move a weekly date by a day or two."""

    unit = "date"

    def __init__(self, index: pd.DatetimeIndex, local_seasons: bool) -> None:
        # Steps of a day or more follow local time through daylight saving; shorter ones follow UTC.
        self._by_wall_clock = usual_step(microseconds(wall_clock(index))) >= DAY
        self._local_seasons = local_seasons and not self._by_wall_clock and index.tz is not None
        times = self._times(index)
        self._step = max(usual_step(times), 1)
        self._phase = int(np.median((times - times[0] + self._step // 2) % self._step))
        self._phase += int(times[0]) % self._step - self._step // 2

    def _times(self, labels: pd.Index) -> Array:
        by_wall_clock = self._by_wall_clock or isinstance(labels, pd.PeriodIndex)
        return microseconds(wall_clock(labels) if by_wall_clock else labels)

    def ticks(self, labels: pd.Index) -> Array:
        return (self._times(labels) - self._phase + self._step // 2) // self._step

    def clock_seasons(self, period: int) -> bool:
        cycle = period * self._step
        return self._local_seasons and (cycle % DAY == 0 or DAY % cycle == 0)

    def season_ticks(self, labels: pd.Index) -> Array:
        return microseconds(wall_clock(labels)) // self._step

    def following(self, index: pd.Index, steps: int) -> pd.Index:
        ticks = self.ticks(index[-1:])[0] + np.arange(1, steps + 1)
        dates = _from_microseconds(ticks * self._step + self._phase)
        if self._by_wall_clock or getattr(index, "tz", None) is None:
            return _like(dates, index)
        return dates.as_unit(index.unit).tz_localize("UTC").tz_convert(index.tz)


class WeeksOf52(Calendar):
    """Weeks that start again on each 1 January, as in Stata."""

    unit = "week"

    @staticmethod
    def fits(index: pd.DatetimeIndex) -> bool:
        days = index.day_of_year - 1
        return bool(index.day_of_week.nunique() > 1 and np.all((days % 7 == 0) & (days < 364)))

    def ticks(self, labels: pd.Index) -> Array:
        dates = wall_clock(labels)
        return 52 * dates.year.to_numpy(np.int64) + np.minimum(
            (dates.day_of_year.to_numpy() - 1) // 7, 51
        )

    def following(self, index: pd.Index, steps: int) -> pd.Index:
        years, weeks = np.divmod(self.ticks(index[-1:])[0] + np.arange(1, steps + 1), 52)
        firsts = (years - 1970).astype("datetime64[Y]").astype("datetime64[D]")
        return _like(pd.DatetimeIndex(firsts + 7 * weeks.astype("timedelta64[D]")), index)


def _open_weekdays(days: Array, share: float = 0.25) -> list[bool]:
    """The weekdays that occur more than that share as often as the commonest."""
    counts = np.bincount((days.astype(np.int64) + 3) % 7, minlength=7)
    return (counts > share * counts.max()).tolist()


class TradingDays(Calendar):
    """Daily dates that skip some weekdays, and holidays."""

    unit = "run of trading days"

    def __init__(self, index: pd.Index, count_odd_days: bool) -> None:
        # A change of time zone can move some dates across midnight, but not by half a day.
        self._time_of_day = int(microseconds(wall_clock(index[-1:]))[0] % DAY)
        self.open_days = _open_weekdays(self.days(index), 0.0 if count_odd_days else 0.25)
        if getattr(index, "freq", None) is None or isinstance(index, pd.PeriodIndex):
            self.remark = (
                "The rows are treated as consecutive trading days. Forecasts are labelled with "
                f"the following business days ({', '.join(_WEEKDAYS[self.open_days])}), without "
                "regard to holidays."
            )

    def days(self, labels: pd.Index) -> Array:
        times = microseconds(wall_clock(labels))
        near = (times - self._time_of_day + DAY // 8) % DAY <= DAY // 4
        shift = np.where(near, DAY // 2 - self._time_of_day, 0)
        return ((times + shift) // DAY).astype("datetime64[D]")

    def ticks(self, labels: pd.Index) -> Array:
        return np.busday_count(_A_MONDAY, self.days(labels), weekmask=self.open_days)

    def gaps(self, index: pd.Index) -> Array:
        return np.diff(self.days(index)).astype(int) > LONGEST_CLOSURE_DAYS

    def clock_seasons(self, period: int) -> bool:
        return period == sum(self.open_days)

    def following(self, index: pd.Index, steps: int) -> pd.Index:
        ahead = np.arange(1, steps + 1)
        days = np.busday_offset(self.days(index[-1:]), ahead, "backward", self.open_days)
        return _like(_from_microseconds(days.astype(np.int64) * DAY + self._time_of_day), index)


class Sessions(Calendar):
    """Bars within the day, with nights, lunch breaks and weekends between them."""

    unit = "bar"
    remark = (
        "The rows are treated as consecutive bars, across nights and weekends. Forecasts are "
        "labelled with the following usual bars, without regard to holidays."
    )

    def __init__(self, index: pd.DatetimeIndex) -> None:
        self._step = max(usual_step(microseconds(index)), 1)
        days, times = np.divmod(microseconds(wall_clock(index)), DAY)
        days = np.unique(days)
        slots, counts = np.unique(times, return_counts=True)
        self._slots = slots[2 * counts >= counts.max()]
        self._open_days = _open_weekdays(days)
        if days[-1] - days[0] < 7:  # too short to have shown every weekday
            self._open_days[:5] = [True] * 5

    def _day_and_slot(self, labels: pd.Index) -> tuple[Array, Array]:
        days, times = np.divmod(microseconds(wall_clock(labels)), DAY)
        return days.astype("datetime64[D]"), np.searchsorted(self._slots, times)

    def ticks(self, labels: pd.Index) -> Array:
        days, slots = self._day_and_slot(labels)
        return np.busday_count(_A_MONDAY, days, weekmask=self._open_days) * len(self._slots) + slots

    def gaps(self, index: pd.Index) -> Array:
        days, slots = self._day_and_slot(index)
        apart = np.diff(days).astype(int)
        closed_day = np.busday_count(days[:-1], days[1:], weekmask=self._open_days) < apart
        has_nights = len(self._slots) * self._step < DAY
        overnight = (apart <= LONGEST_CLOSURE_DAYS) & (has_nights | closed_day)
        steps = np.diff(microseconds(index))
        pause = (steps > self._step) & np.where(apart > 0, overnight, np.diff(slots) == 1)
        return ~((steps == self._step) | pause)

    def clock_seasons(self, period: int) -> bool:
        return period in (len(self._slots), len(self._slots) * sum(self._open_days))

    def following(self, index: pd.Index, steps: int) -> pd.Index:
        last = microseconds(wall_clock(index[-1:]))[0]
        today = np.datetime64(int(last // DAY), "D")
        ahead = np.arange(steps // len(self._slots) + 2)
        days = np.busday_offset(today, ahead, "forward", self._open_days).astype(np.int64)
        times = (days[:, None] * DAY + self._slots).ravel()
        return _like(_from_microseconds(times[times > last][:steps]), index)


class Declared(Calendar):
    """Dates at a frequency that only their ``freq`` explains, such as half months."""

    unit = "date"

    def __init__(self, index: pd.DatetimeIndex) -> None:
        self._first = index[:1]
        self._freq = index.freq

    def ticks(self, labels: pd.Index) -> Array:
        dates = wall_clock(self._first).append(wall_clock(labels))
        rows = pd.date_range(dates.min(), dates.max(), freq=self._freq).searchsorted(dates)
        return rows[1:] - rows[0]

    def following(self, index: pd.Index, steps: int) -> pd.Index:
        last = index[-1:]
        if isinstance(self._freq, pd.offsets.Tick) and not isinstance(self._freq, pd.offsets.Day):
            return pd.date_range(last[0], periods=steps + 1, freq=self._freq, unit=index.unit)[1:]
        # By the wall clock, on which pandas would stop at a midnight that summer time skips.
        dates = pd.date_range(wall_clock(last)[0], periods=steps + 1, freq=self._freq)[1:]
        dates = _like(dates, index)
        with contextlib.suppress(Exception):  # pandas 2 raises pytz's errors here
            dates = pd.DatetimeIndex(dates, freq=self._freq)
        return dates


def shows_its_calendar(index: pd.Index) -> bool:
    """Return whether there are over five dates; in fewer, a weekend looks like a gap."""
    return len(index) > 5


def calendar_of(index: pd.Index, holidays: bool = False, format_1: bool = False) -> Calendar:
    """Return the calendar that fits a sorted index best. The index may still have gaps.

    ``holidays`` says that blank days were left out. ``format_1`` reproduces the seasons of results
    saved in file format 1: hourly seasons follow UTC, and a weekday counts as a trading day if it
    occurs even once.
    """
    daily_periods = isinstance(index, pd.PeriodIndex) and index.freqstr == "D"
    if not (isinstance(index, pd.DatetimeIndex) or daily_periods):
        return Counted(index)
    spacing = spacing_of(index) or Spacing(1.0)
    if 0.9 < spacing.days < 5 and shows_its_calendar(index):
        trading = TradingDays(index, count_odd_days=format_1)
        if holidays or not all(trading.open_days):
            return trading
    if daily_periods:
        return Counted(index)
    if spacing.days == 7 and WeeksOf52.fits(index):
        return WeeksOf52()
    calendar = Monthly(spacing.months) if spacing.months else Evenly(index, not format_1)
    has_gaps = calendar.gaps(index).any()
    uneven = not spacing.months and len(set(np.diff(microseconds(wall_clock(index))) // DAY)) > 1
    if index.freq is not None and (has_gaps or (uneven and not format_1)):
        return Declared(index)
    if has_gaps and spacing.days < 0.9:
        return Sessions(index)
    return calendar
