"""Read labels as periods, dates or years, whether they come from an index or from a column."""

import datetime
import re
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from sm_echelon.data.annotations import Date
from sm_echelon.data.time.calendars import calendar_of
from sm_echelon.data.time.spacing import is_dated, spacing_of
from sm_echelon.data.time.spellings import (
    DAY_ORDERS,
    EPOCHS,
    FRACTIONS,
    MONTHS,
    SPELLINGS,
    SPLIT_YEARS,
)

CONVERT_FIRST = (
    "Convert the dates first, with pandas.to_datetime(..., format=...), since they order the rows."
)
_NUMBER = re.compile(r"[+-]?\d+([.,]\d+)?")
_INTEGER = re.compile(r"[+-]?\d+")
_DATE_WORDS = re.compile(
    r"date|datum|fecha|datetime|time|timestamp|ts|epoch|unix|period|year|yr"
    r"|quarter|qtr|month|week|day|obs|t|y+m+d*"
)


class StrayLabelError(ValueError):
    """One label is not a date, although the others are. ``others`` has their dates, if any."""

    others: pd.Index | None = None


class Reading(NamedTuple):
    """Dates, and the spelling in which they were written if they were text or numbers."""

    dates: pd.Index
    spelling: str | None = None
    two_digit_years: bool = False

    @property
    def last_year(self) -> int | None:
        if not (is_dated(self.dates) and len(self.dates)):
            return None
        return int(self.dates[self.dates.asi8.argmax()].year)

    def near(self, year: int | None) -> "Reading":
        """Return the dates with two-digit years moved to the century nearest to ``year``."""
        if not self.two_digit_years or year is None or self.last_year is None:
            return self
        shift = pd.DateOffset(years=100 * round((year - self.last_year) / 100))
        if isinstance(self.dates, pd.PeriodIndex):
            return self._replace(
                dates=(self.dates.to_timestamp() + shift).to_period(self.dates.freq)
            )
        return self._replace(dates=self.dates + shift)


def read_dates(labels: pd.Index, where: str, usual: str | None = None) -> Reading | None:
    """The labels as dates, or None if most are written in no known way.

    ``usual`` is the date format of the model's sample. It decides when new labels are ambiguous.
    """
    if is_dated(labels) or len(labels) == 0:
        return Reading(labels) if is_dated(labels) else None
    if labels.dtype.kind not in "iuf":
        labels = pd.Index(labels.tolist(), name=labels.name)
        if is_dated(labels):
            return Reading(labels)
    if (stamps := _as_epochs(labels, usual)) is not None:
        return stamps
    for texts in _as_texts(labels):
        readings = {s.example: d for s in SPELLINGS if (d := s.dates(texts)) is not None}
        if len(texts) == 1 and len(readings) > 1 and usual != SPLIT_YEARS:
            readings.pop(SPLIT_YEARS, None)  # alone, 2001-02 is a month
        if usual not in FRACTIONS and all(map(_INTEGER.fullmatch, texts)):
            readings = {name: dates for name, dates in readings.items() if name not in FRACTIONS}
        if readings:
            spelling = usual if usual in readings else _best(readings, texts, where)
            short = re.search(r"\d{4}", texts[0]) is None
            return Reading(readings[spelling].rename(labels.name), spelling, short)
        if labels.dtype.kind not in "iuf":
            _refuse_strays(texts, where)
    return None


def has_a_date_name(name: object) -> bool:
    """Return whether a name suggests dates, like ``date``, ``open_time`` or ``TradeDate``."""
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", str(name)) if name is not None else []
    return any(
        _DATE_WORDS.fullmatch(word.lower()) and (len(word) > 2 or len(words) == 1) for word in words
    )


def _as_epochs(labels: pd.Index, usual: str | None) -> Reading | None:
    """Read Unix time stamps, in UTC. Without a date-like name, they must be whole minutes."""
    if labels.dtype.kind not in "iuf" or np.any(labels % 1 != 0):
        return None
    largest = float(np.abs(labels.to_numpy(dtype=float)).max())
    unit = (
        usual
        if usual in EPOCHS
        else next((u for u, most in EPOCHS.items() if largest < most), None)
    )
    if unit is None or (usual not in EPOCHS and largest < EPOCHS[unit] / 100):
        return None
    times = np.round(labels.to_numpy(dtype=float) * (EPOCHS["us"] / EPOCHS[unit])).astype(np.int64)
    # Evenly spaced integers in an unnamed index stay the labels that they are.
    row_labels = labels.dtype.kind != "f" and len(set(np.diff(times))) < 2
    if (
        usual not in EPOCHS
        and not has_a_date_name(labels.name)
        and (row_labels or np.any(times % 60_000_000))
    ):
        return None
    return Reading(pd.DatetimeIndex(times.astype("datetime64[us]"), name=labels.name), unit)


def _as_texts(labels: pd.Index) -> Iterable[list[str]]:
    """Yield the labels as the text that they may have been in a file."""
    if labels.dtype.kind not in "iuf":
        if all(isinstance(label, str | datetime.date | int | float) for label in labels):
            yield [_as_text(label) for label in labels]
        return
    values = labels.to_numpy(dtype=float)
    low = values.min()
    high = values.max()
    if np.all(values == values.round()):
        if low >= 1600 and high < 1e8:
            yield [f"{value:.0f}" for value in values]
    elif 1000 <= low <= high < 2300:
        two_decimals = np.allclose(values, values.round(2), rtol=0, atol=1e-9)
        yield [f"{value:.{2 if two_decimals else 4}f}" for value in values]
    elif 1 < low <= high < 13 and np.all(np.abs(values % 1 - 0.195) < 0.035):  # such as 01.1974
        yield [f"{value:.4f}" for value in values]


def _as_text(label: Hashable) -> str:
    return label.isoformat() if isinstance(label, datetime.date) else str(label).strip()


def is_even(dates: pd.Index) -> bool:
    """Whether the dates, in order and each taken once, leave no gap."""
    return _count_gaps(dates) == 0


def _count_gaps(dates: pd.Index) -> int:
    ordered = dates.unique().sort_values()
    return int(calendar_of(ordered).gaps(ordered).sum())


def _best(readings: dict[str, pd.Index], texts: list[str], where: str) -> str:
    if len(readings) == 1:
        return next(iter(readings))
    gaps = {name: _count_gaps(dates) for name, dates in readings.items()}
    rivals = [name for name in readings if not gaps[name]] or list(readings)
    if not set(rivals) & set(DAY_ORDERS):
        return min(rivals, key=gaps.__getitem__)
    if rivals[-1] == DAY_ORDERS[-1] and len(rivals) > 1:
        rivals.pop()  # a two-digit year comes first only if nothing else will do
    first = readings[rivals[0]]
    differing = [readings[name] != first for name in rivals[1:] if name in DAY_ORDERS]
    if np.any(differing):
        text = texts[int(np.argmax(np.any(differing, axis=0)))]
        raise ValueError(
            f"The day and month of dates such as {text!r} in {where} are ambiguous: a period may "
            "be missing. Convert them first, with pandas.to_datetime(..., dayfirst=True) or "
            "dayfirst=False."
        )
    return rivals[0]


def _refuse_strays(texts: list[str], where: str) -> None:
    """Raise an error that names a label that is not a date, if most of the others are."""
    some = texts[:: max(len(texts) // 20, 1)]
    spelling = max(SPELLINGS, key=lambda spelling: sum(map(spelling.fits, some)))
    fitting = [text for text in texts if spelling.fits(text)]
    if 2 * len(fitting) <= len(texts):
        return
    stray = next((text for text in texts if not spelling.fits(text)), None)
    if _NUMBER.fullmatch(fitting[0]):  # a column of numbers may be a series
        dates = spelling.dates(fitting)
        if stray is None or dates is None or not runs_like_a_calendar(dates):
            return
    if stray is None:
        if all(spelling.dates([text]) is None for text in some):
            return  # no label is the odd one out
        stray = next((text for text in texts if spelling.dates([text]) is None), None)
    if stray is not None:
        error = StrayLabelError(
            f"The label {stray!r} in {where} is not a date like the others. Correct it, or pass "
            "skiprows or skipfooter to read_csv."
        )
        error.others = spelling.dates([text for text in fitting if text != stray])
        raise error


def are_numbers(labels: pd.Index) -> bool:
    """Whether the labels are numbers, also as text, and so might be a series."""
    return labels.dtype.kind in "iuf" or bool(_NUMBER.fullmatch(_as_text(labels[0])))


def runs_like_a_calendar(dates: pd.Index) -> bool:
    """Return whether the dates have no gaps in any order, or nearly all are consecutive."""
    if len(dates) < 3:
        return False
    ordered = dates.unique().sort_values()
    gaps = calendar_of(ordered).gaps(ordered)
    if dates.is_unique and not gaps.any():
        return True
    # Gaps and repeats must not hide the dates, or no check would report them.
    steps = np.diff(ordered.get_indexer(dates))
    in_step = max(np.mean(steps == 1), np.mean(steps == -1))
    return bool(in_step >= 0.8 and gaps.mean() <= 0.2)


def refuse_serial_numbers(labels: pd.Index, where: str) -> None:
    """Refuse the day counts that spreadsheets keep dates in. Their origin varies by program."""
    dates = as_serial_dates(labels)
    if dates is not None:
        raise ValueError(
            f"The labels in {where}, such as {labels[0]:.0f}, look like Excel's serial dates. "
            "Convert them first, with pandas.to_datetime(..., unit='D', origin='1899-12-30')."
        )


def as_serial_dates(labels: pd.Index) -> pd.DatetimeIndex | None:
    """The dates, if the labels are whole days from 1927 to 2064 that run like a calendar."""
    if labels.dtype.kind not in "iuf" or len(labels) < 6:
        return None
    values = labels.to_numpy(dtype=float)
    if not (values.min() >= 10_000 and values.max() <= 60_000 and np.all(values % 1 == 0)):
        return None
    dates = pd.to_datetime(values, unit="D", origin="1899-12-30")
    ordered = dates.unique().sort_values()
    spacing = spacing_of(ordered)
    if spacing is None or not (spacing.months or spacing.days in (1, 7)):
        return None
    if spacing.months and len(set(ordered.day)) > 4:
        return None
    if spacing.days == 1 and np.mean(np.diff(ordered) == pd.Timedelta(days=1)) < 0.7:
        return None
    return dates if runs_like_a_calendar(dates) else None


def _refuse_two_frequencies(index: pd.Index, where: str) -> None:
    """pandas stacks a monthly and a quarterly series when asked to set them side by side."""
    if index.dtype != object:
        return
    examples = {label.freqstr: label for label in index[::-1] if isinstance(label, pd.Period)}
    if len(examples) > 1:
        first, second = sorted(examples.values(), key=lambda p: p.end_time - p.start_time)[:2]
        raise ValueError(
            f"There are periods of two frequencies in {where}, such as {first} and {second}. "
            "Before joining the series, date the less frequent one like the other, with "
            f"x.set_axis(x.index.asfreq({first.freqstr!r}, 'end'))."
        )


def read_index(index: pd.Index, where: str, usual: str | None = None) -> Reading:
    """Read an index as periods, dates or integers, and raise on anything else."""
    if isinstance(index, pd.MultiIndex):
        raise ValueError(
            f"{where[0].upper()}{where[1:]} is a MultiIndex, but one date per row is needed. "
            "Select one unit, such as with xs(), or pass dates=."
        )
    _refuse_two_frequencies(index, where)
    numbered = isinstance(index, pd.RangeIndex) and (usual is None or len(index) == 0)
    reading = None if numbered else read_dates(index, where, usual)
    if reading is not None or numbered:
        return reading or Reading(index)
    texts = (
        [] if index.dtype.kind in "iu" else [_as_text(label).removesuffix(".0") for label in index]
    )
    unread = next((text for text in texts if not _INTEGER.fullmatch(text)), None)
    if unread is not None:
        raise ValueError(f"Cannot read {unread!r} in {where} as a date. {CONVERT_FIRST}")
    integers = pd.Index(list(map(int, texts)), name=index.name, dtype=np.int64) if texts else index
    if len(integers) and not is_even(integers.astype(np.int64)):
        refuse_serial_numbers(integers, where)
    return Reading(integers)


def read_argument(key: Date, where: str, usual: str | None, monthly: bool) -> Reading:
    """Read a date argument, trying first the format and the frequency of the sample's dates.

    On its own, ``1980.10`` or ``1980:3`` could be a quarter or a month. A plain year stands for the
    whole year.
    """
    if isinstance(key, str):
        preferred = [s for s in SPELLINGS if s.example == usual and not re.fullmatch(r"\d{4}", key)]
        fitting = (
            s for s in (*preferred, *(MONTHS if monthly else ())) if s.dates([key]) is not None
        )
        usual = next((spelling.example for spelling in fitting), None)
    return read_index(pd.Index([key]), where, usual)
