"""How far apart the labels of an index lie, and which labels of two indexes mean one period."""

import datetime
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from sm_echelon.core.linalg import Array

DAY = 86_400_000_000  # microseconds
# Markets are not closed for longer than this, from one trading day to the next.
LONGEST_CLOSURE_DAYS = 12
_MONTH_DAYS = 30.44
_MONTHS_IN = {"M": 1, "Q": 3, "Y": 12}
_NAMES = {1: "monthly", 3: "quarterly", 6: "half-yearly", 12: "annual"}
# Half months vary from 13 to 17 days, and are one frequency.
_SAME_FREQUENCY = 1.4


def label_text(label: object) -> str:
    """A row label as a reader would write it."""
    if isinstance(label, pd.Timestamp) and label.time() == datetime.time():
        return label.date().isoformat()
    return str(label)


def is_dated(index: pd.Index) -> bool:
    """Whether the labels are periods or dates."""
    return isinstance(index, pd.PeriodIndex | pd.DatetimeIndex)


def wall_clock(index: pd.Index) -> pd.DatetimeIndex:
    """The local time of each date, or the start of each period."""
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    return index if index.tz is None else index.tz_localize(None)


def microseconds(dates: pd.DatetimeIndex) -> Array:
    """Return the microseconds since the start of 1970."""
    return (dates if dates.unit == "us" else dates.as_unit("us")).asi8


def month_numbers(index: pd.Index) -> Array:
    """Return the months since January 1970."""
    return wall_clock(index).values.astype("datetime64[M]").view(np.int64)


def usual_step(values: Array) -> int:
    """The commonest distance between neighbours."""
    distances = np.diff(values)
    if distances.size and (distances == distances[0]).all():
        return int(distances[0])
    steps, counts = np.unique(distances, return_counts=True)
    return int(steps[np.argmax(counts)]) if steps.size else 1


@dataclass(frozen=True)
class Spacing:
    """The usual distance of dates in days, and in months if it is a whole number of them."""

    days: float
    months: int = 0

    def __str__(self) -> str:
        if self.months:
            return _NAMES.get(self.months, f"{self.months}-monthly")
        named = {1.0: "daily", 7.0: "weekly", 1 / 24: "hourly"}.get(self.days)
        return named or f"spaced by {pd.Timedelta(round(self.days * DAY), 'us')}"

    def differs_from(self, other: Self) -> bool:
        if self.months and other.months:
            return self.months != other.months
        return not 1 / _SAME_FREQUENCY < self.days / other.days < _SAME_FREQUENCY


def spacing_of(index: pd.Index) -> Spacing | None:
    """Return the usual spacing of a sorted index; None for integers or a single timestamp."""
    if isinstance(index, pd.PeriodIndex) and index.freqstr.lstrip("0123456789")[0] in _MONTHS_IN:
        unit = _MONTHS_IN[index.freqstr.lstrip("0123456789")[0]]
        months = unit * (usual_step(index.asi8) if len(index) > 1 else index.freq.n)
        return Spacing(months * _MONTH_DAYS, months)
    if not is_dated(index) or len(index) < 2:
        return None
    times = microseconds(wall_clock(index))
    days = np.diff(times) / DAY
    whole = days.round()
    even = len(days) > 1 and np.all(whole == whole[0])
    if (whole.min() >= 28 or np.median(whole) >= 28) and not (even and whole[0] % 7 == 0):
        months = max(usual_step(month_numbers(index)), 1)
        return Spacing(months * _MONTH_DAYS, months)
    if np.median(days) > 0.9 and np.median(whole) < 5 and not even:  # weekends and holidays
        return Spacing(1.0)
    return Spacing(max(usual_step(times), 1) / DAY)


def require_same_frequency(
    spacing: Spacing | None, leader: str, labels: pd.Index, other: pd.Index, owner: str
) -> None:
    """Refuse an index ``other`` whose frequency differs from ``spacing``, that of ``leader``."""
    found = spacing_of(other)
    if spacing is None or found is None or not spacing.differs_from(found):
        return
    # pandas 2 compares periods of two frequencies only as objects.
    shared = labels.astype(object).isin(other.astype(object))
    absent = labels[~shared] if found.days > spacing.days else labels[:0]
    lacking = f", so it has no row labelled {label_text(absent[0])}" if len(absent) else ""
    raise ValueError(
        f"{leader} is {spacing}, but {owner} is {found}{lacking}. Two frequencies cannot be mixed: "
        "convert one first, such as with resample(...).mean() or .last()."
    )


def match_labels(wanted: pd.Index, available: pd.Index, spacing: Spacing | None = None) -> Array:
    """The row of each wanted label among the available ones, or -1.

    A date matches the period that holds it, and a date without a time zone the same local time.
    With a spacing in months, any two dates in one month, quarter or year match.
    """
    pair = [wanted, available]
    periods = [index for index in pair if isinstance(index, pd.PeriodIndex)]
    dates = [index for index in pair if isinstance(index, pd.DatetimeIndex)]
    if len(periods) + len(dates) < 2:
        return np.full(len(wanted), -1) if periods or dates else available.get_indexer(wanted)
    if len(periods) == 1:
        pair = [i if i is periods[0] else wall_clock(i).to_period(periods[0].freq) for i in pair]
    elif spacing and spacing.months and (dates or periods[0].freq != periods[1].freq):
        pair = [pd.Index(month_numbers(index) // spacing.months) for index in pair]
    elif dates and (dates[0].tz is None) != (dates[1].tz is None):
        pair = [wall_clock(index) for index in pair]
    # Several dates in one period mean that the frequencies differ.
    if not pair[1].is_unique or (wanted.is_unique and not pair[0].is_unique):
        return np.full(len(wanted), -1)
    return pair[1].get_indexer(pair[0])


def holidays(index: pd.Index, missing: Array) -> Array:
    """Mark the rows of daily data in which every value is missing, and the market was closed.

    A blank run that is too long for a closure holds missing values, except on the weekdays on
    which there is never any trading.
    """
    blank = np.asarray(missing.all(axis=1))
    if not (blank.any() and is_daily(index)):
        return np.zeros(len(index), dtype=bool)
    dates = wall_clock(index)
    days = microseconds(dates) // DAY
    before = np.maximum.accumulate(np.where(blank, days[0] - 1, days))
    after = np.minimum.accumulate(np.where(blank, days[-1] + 1, days)[::-1])[::-1]
    weekdays = dates.day_of_week.to_numpy()
    trading_days = weekdays[~blank] if np.sum(~blank) >= 10 else np.arange(5)
    is_a_gap = (after - before > LONGEST_CLOSURE_DAYS) & np.isin(weekdays, trading_days)
    return np.asarray(blank & ~is_a_gap)


def is_daily(index: pd.Index) -> bool:
    """Whether the dates are about one day apart."""
    spacing = spacing_of(index)
    return spacing is not None and 0.9 < spacing.days < 1.1


def daylight_saving_hint(index: pd.Index, row: int) -> str:
    """Return a hint if a gap or a repeat at that row may be a change of the local clock."""
    if not isinstance(index, pd.DatetimeIndex) or index.tz is not None:
        return ""
    date = index[row]
    by_the_hour = index.hour.nunique() > 2
    if not (
        by_the_hour and date.day_of_week == 6 and date.hour <= 3 and date.month in (3, 4, 9, 10, 11)
    ):
        return ""
    return (
        "This looks like a change to or from daylight saving time: give the dates their time zone, "
        "with tz_localize(zone, ambiguous='infer'). "
    )
