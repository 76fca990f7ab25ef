"""The ways in which dates are written, in one table."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from sm_echelon.core.linalg import Array

_YEAR = r"(?P<year>1\d{3}|2[0-2]\d\d)"
_MODERN_YEAR = r"(?P<year>1[6-9]\d\d|2[0-2]\d\d)"
_ANY_YEAR = r"(?P<year>\d{4}|\d\d)"
_QUARTER = r"(?P<part>[1-4])"
_MONTH = r"(?P<part>0?[1-9]|1[0-2])"
_DAY = r"(?P<day>\d\d?)"
_PADDED_MONTH = r"(?P<part>0[1-9]|1[0-2])"
_MONTH_NAME = r"(?P<part>jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_GAP = r"[-/.] ?"
_TIME = r"(?P<time>[ T]\d\d?:.*)?"
_FRACTION = rf"(?P<text>{_YEAR}(?:[.,]\d+)?)"
_UTC_OFFSET = re.compile(r"(?<=:\d\d)(Z|[+-]\d\d:?\d\d)$")
_MONTH_NAMES = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
# A run of two-digit years is put in the century in which it ends by this year.
_LATEST_YEAR = 2040


def _years(parts: pd.DataFrame) -> Array:
    years = parts["year"].to_numpy().astype(np.int64)
    short = np.unique(years[years < 100])
    if short.size == 0:
        return years
    # Two-digit years wrap around at 100. The sample's last year is the one before the widest gap.
    last = short[np.argmax(np.diff(short, append=short[0] + 100))]
    end = _LATEST_YEAR - (_LATEST_YEAR - last) % 100
    return np.where(years < 100, end - (last - years) % 100, years)


def _numbers(parts: pd.DataFrame) -> Array:
    texts = parts["part"].str.lower()
    return np.array([_MONTH_NAMES.index(t) + 1 if t in _MONTH_NAMES else int(t) for t in texts])


def _periods(per_year: int, years: Array, numbers: Array) -> pd.PeriodIndex:
    ordinals = (years - 1970) * per_year + numbers - 1
    return pd.PeriodIndex.from_ordinals(ordinals, freq="Q" if per_year == 4 else "M")


def _annual(parts: pd.DataFrame) -> pd.Index:
    return pd.Index(_years(parts))


def _split_years(parts: pd.DataFrame) -> pd.Index:
    if np.any((parts["next"].to_numpy().astype(int) - _years(parts)) % 100 != 1):
        raise ValueError("not two years in a row")
    return _annual(parts)


def _half_years(parts: pd.DataFrame) -> pd.Index:
    return _periods(12, _years(parts), 6 * _numbers(parts) - 5).to_timestamp()


def _quarters(parts: pd.DataFrame) -> pd.Index:
    return _periods(4, _years(parts), _numbers(parts))


def _months(parts: pd.DataFrame) -> pd.Index:
    return _periods(12, _years(parts), _numbers(parts))


def _month_starts(parts: pd.DataFrame) -> pd.Index:
    return _months(parts).to_timestamp()


def _fractions(per_year: int, parts: pd.DataFrame) -> pd.Index:
    values = np.array([float(text.replace(",", ".")) for text in parts["text"]])
    ticks = np.round(values * per_year).astype(np.int64)
    if np.abs(values - ticks / per_year).max() > 0.006:
        raise ValueError("not on that grid")
    return _periods(per_year, ticks // per_year, ticks % per_year + 1)


def _iso_weeks(parts: pd.DataFrame) -> pd.Index:
    texts = parts["year"] + "-" + parts["part"] + "-1"
    return pd.DatetimeIndex(pd.to_datetime(texts, format="%G-%V-%u")).to_period("W")


def _weeks_of_52(parts: pd.DataFrame) -> pd.Index:
    """Read Stata's weeks, which start on 1 January; the 52nd takes the remaining days."""
    if _numbers(parts).max() > 52:
        raise ValueError("more than 52 weeks")
    firsts = _periods(12, _years(parts), np.ones(len(parts), dtype=int)).to_timestamp()
    return firsts + pd.to_timedelta(7 * (_numbers(parts) - 1), unit="D")


def _week_spans(parts: pd.DataFrame) -> pd.Index:
    first, last = (pd.DatetimeIndex(parts[end]) for end in ("first", "last"))
    if np.any((last - first).days != 6):
        raise ValueError("not weeks")
    return last.to_period(f"W-{last[0].day_name()[:3].upper()}")


def _days(parts: pd.DataFrame) -> pd.Index:
    times = parts["time"].fillna("") if "time" in parts else [""] * len(parts)
    rows = zip(_years(parts), _numbers(parts), parts["day"], times, strict=True)
    return _timestamps([f"{year}-{month:02}-{day:0>2}{time}" for year, month, day, time in rows])


def _as_pandas_reads(parts: pd.DataFrame) -> pd.Index:
    return _timestamps(parts["text"].tolist())


def _timestamps(texts: list[str]) -> pd.DatetimeIndex:
    offsets = {found[0] for found in map(_UTC_OFFSET.search, texts) if found}
    if len(offsets) > 1:
        # Summer time changes the offset. Daily data keep their local dates; others need UTC.
        local = [_UTC_OFFSET.sub("", text) for text in texts]
        if len({text[10:] for text in local}) == 1:
            texts = local
            offsets = set()
    is_iso = re.match(r"\d{4}-\d\d-\d\d($|[ T]\d\d:\d\d[-+:.\dZ]*$)", texts[0])
    return pd.to_datetime(texts, format="ISO8601" if is_iso else "mixed", utc=len(offsets) > 1)


class Spelling(NamedTuple):
    """One date format: an example, a regular expression, and a function that reads matches.

    The example also identifies the format in saved results.
    """

    example: str
    pattern: str
    read: Callable[[pd.DataFrame], pd.Index]

    def fits(self, text: str) -> bool:
        return re.fullmatch(self.pattern, text, re.IGNORECASE) is not None

    def dates(self, texts: Sequence[str]) -> pd.Index | None:
        """The reading of all the texts, or None if one is not written this way."""
        if not all(map(self.fits, [texts[0], texts[-1]])):
            return None
        matches = list(map(re.compile(self.pattern, re.IGNORECASE).fullmatch, texts))
        if not all(matches):
            return None
        try:
            dates = self.read(pd.DataFrame([match.groupdict() for match in matches if match]))
        except (ValueError, OverflowError):
            return None
        return None if dates.hasnans else dates


# If several formats fit, the first that leaves no gaps is used. But if two of these day orders fit
# equally well and give different dates, the labels are ambiguous, which is an error.
DAY_ORDERS = ("31/01/1974", "01/31/1974", "74/01/31")
YEARS = "1966"
# For each unit of a Unix time stamp, the largest one that is read in it.
EPOCHS = {"s": 1e10, "ms": 1e13, "us": 1e16, "ns": 1e19}
SPLIT_YEARS = "1966/67"
FRACTIONS = ("1974.25", "1974.083")
SPELLINGS = (
    Spelling(YEARS, _MODERN_YEAR, _annual),
    Spelling("YR1966", rf"(?:YR|FY|CY|Y|X) ?{_YEAR}", _annual),
    Spelling("1966 [YR1966]", rf"{_YEAR} \[YR\d{{4}}\]", _annual),
    Spelling(SPLIT_YEARS, rf"(?:FY ?)?{_YEAR}[-/](?P<next>\d\d|\d{{4}})", _split_years),
    Spelling("1990-S1", rf"{_YEAR}[-:/. ]?[SH](?P<part>[12])", _half_years),
    Spelling("1974Q1", rf"{_ANY_YEAR}[-:/. ]?[QKT]{_QUARTER}", _quarters),
    Spelling("Q1 1974", rf"[QKT]{_QUARTER}[-:/. ']?{_ANY_YEAR}", _quarters),
    Spelling("1Q1974", rf"{_QUARTER}[QT][-/. ]?{_ANY_YEAR}", _quarters),
    Spelling("1974:1", rf"{_YEAR}:{_QUARTER}", _quarters),
    Spelling("1974M01", rf"{_YEAR}(?:[-: ]?M|[-/:]){_MONTH}", _months),
    Spelling("01/1974", rf"{_MONTH}[-/.]{_YEAR}", _months),
    Spelling("1974-1", rf"{_YEAR}[-/:]0?{_QUARTER}", _quarters),
    Spelling("201001", _MODERN_YEAR + _PADDED_MONTH, _months),
    Spelling("19741", _MODERN_YEAR + _QUARTER, _quarters),
    Spelling(FRACTIONS[0], _FRACTION, partial(_fractions, 4)),
    Spelling(FRACTIONS[1], _FRACTION, partial(_fractions, 12)),
    Spelling("1974.1", rf"{_YEAR}\.{_QUARTER}0?", _quarters),
    Spelling("1974.01", rf"{_YEAR}\.{_PADDED_MONTH}", _months),
    Spelling("Jan-74", rf"{_MONTH_NAME}[-/ ']{_ANY_YEAR}", _month_starts),
    Spelling("2010Jan", rf"{_YEAR}[-/]?{_MONTH_NAME}", _month_starts),
    Spelling("2019-W01", rf"{_YEAR}[- ]?W(?P<part>\d\d?)", _iso_weeks),
    Spelling("2019w1", rf"{_YEAR}(?-i:w)(?P<part>\d\d?)", _weeks_of_52),
    Spelling("2019-01-07/2019-01-13", r"(?P<first>[-\d]{10})/(?P<last>[-\d]{10})", _week_spans),
    Spelling("19740131", rf"{_MODERN_YEAR}{_PADDED_MONTH}(?P<day>\d\d)", _days),
    Spelling("31-Jan-74", rf"{_DAY}[-/. ]?{_MONTH_NAME}[-/ ]?{_ANY_YEAR}{_TIME}", _days),
    Spelling(DAY_ORDERS[0], f"{_DAY}{_GAP}{_MONTH}{_GAP}{_ANY_YEAR}{_TIME}", _days),
    Spelling(DAY_ORDERS[1], f"{_MONTH}{_GAP}{_DAY}{_GAP}{_ANY_YEAR}{_TIME}", _days),
    Spelling(
        DAY_ORDERS[2], rf"(?P<year>\d\d){_GAP}{_PADDED_MONTH}{_GAP}(?P<day>\d\d){_TIME}", _days
    ),
    # pandas gets the rest if it has a full year, and either starts with it or names the month.
    Spelling(
        "1974-01-31",
        rf"(?P<text>\d{{4}}[-/.]\d\d?[-/.]\d\d?(?:[ T].*)?|\d{{8}}[ T].*"
        rf"|(?=.*(?:{'|'.join(_MONTH_NAMES)}))(?:.*\D)?\d{{4}}(?:\D.*)?)",
        _as_pandas_reads,
    ),
)
WHOLE_NUMBERS = ("201001", "19741", "19740131")
MONTHS = tuple(spelling for spelling in SPELLINGS if spelling.read is _months)
