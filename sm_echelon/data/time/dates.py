"""Read an index of date strings or numbers as periods, dates or integers."""

import datetime
import re

import numpy as np
import pandas as pd

_WAY_OUT = (
    "Give the data an index of dates, such as pandas.to_datetime(..., format=...), or call "
    "reset_index(drop=True) if the rows are consecutive and oldest first."
)
_QUARTER = re.compile(r"(?P<year>\d{4})[-:/. ]?Q(?P<part>[1-4])", re.IGNORECASE)
_QUARTER_FIRST = re.compile(r"Q(?P<part>[1-4])[-:/. ]?(?P<year>\d{4})", re.IGNORECASE)
_MONTH = re.compile(r"(?P<year>\d{4})(?:[-: ]?M|[-/])(?P<part>\d\d?)", re.IGNORECASE)
_MONTH_FIRST = re.compile(r"(?P<part>\d\d?)[-/.](?P<year>\d{4})")
_COLON = re.compile(r"(?P<year>\d{4}):(?P<part>\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4})([ T].*)?")
_FULL_YEAR = re.compile(r".*\d{4}.*")
_UTC_OFFSET = re.compile(r"(?<=:\d\d)(Z|[+-]\d\d:?\d\d)$")
_INTEGER = re.compile(r"[+-]?\d+")


def read_index(index: pd.Index, owner: str) -> pd.Index:
    """The same labels as a PeriodIndex, a DatetimeIndex or an index of integers."""
    if isinstance(index, pd.RangeIndex | pd.PeriodIndex | pd.DatetimeIndex):
        return index
    if isinstance(index, pd.MultiIndex):
        raise ValueError(f"{owner} has a MultiIndex, but one date per row is needed. {_WAY_OUT}")
    labels = pd.Index(index.tolist(), name=index.name)
    if isinstance(labels, pd.PeriodIndex | pd.DatetimeIndex) or labels.dtype.kind in "iu":
        return labels
    if labels.dtype.kind == "f":
        return _from_floats(labels, owner)
    if all(isinstance(label, datetime.date) for label in labels):
        labels = labels.map(lambda label: label.isoformat())
    if not all(isinstance(label, str) for label in labels):
        raise ValueError(f"The index of {owner} holds {labels[0]!r}, not dates. {_WAY_OUT}")
    return _from_text([label.strip() for label in labels], owner).rename(index.name)


def label_text(label: object) -> str:
    """A row label as a reader would write it."""
    if isinstance(label, pd.Timestamp) and label.time() == datetime.time():
        return label.date().isoformat()
    return str(label)


def _periods(years: np.ndarray, parts: np.ndarray, per_year: int) -> pd.PeriodIndex:
    ordinals = (years - 1970) * per_year + parts - 1
    return pd.PeriodIndex.from_ordinals(ordinals, freq="Q" if per_year == 4 else "M")


def _from_floats(labels: pd.Index, owner: str) -> pd.Index:
    """Whole numbers, or the fractional years in which R writes quarters and months."""
    values = labels.to_numpy()
    if np.all(np.abs(values) < 1e15):
        if np.all(values == np.round(values)):
            return labels.astype(np.int64)
        for per_year in (4, 12):
            ticks = np.round(values * per_year).astype(np.int64)
            if values.min() > 1000 and np.abs(values - ticks / per_year).max() < 0.006:
                years, parts = np.divmod(ticks, per_year)
                return _periods(years, parts + 1, per_year).rename(labels.name)
    raise ValueError(
        f"The index of {owner} holds fractions such as {values[1 % len(values)]}. {_WAY_OUT}"
    )


def _from_text(texts: list[str], owner: str) -> pd.Index:
    if all(map(_INTEGER.fullmatch, texts)):
        return pd.Index([int(text) for text in texts])
    for pattern in (_QUARTER, _QUARTER_FIRST, _MONTH, _MONTH_FIRST, _COLON):
        matches = _match_all(pattern, texts)
        if matches:
            years = np.array([int(match["year"]) for match in matches])
            parts = np.array([int(match["part"]) for match in matches])
            quarterly = pattern in (_QUARTER, _QUARTER_FIRST) or (
                pattern is _COLON and parts.max() <= 4 and _continues_past_four(matches, years)
            )
            if parts.min() >= 1 and parts.max() <= 12:
                return _periods(years, parts, 4 if quarterly else 12)
        stray = [text for text in texts if not pattern.fullmatch(text)]
        if 0 < 2 * len(stray) < len(texts):
            raise ValueError(
                f"The label {stray[0]!r} in the index of {owner} is not written like the other "
                "dates. Correct it, or drop that row."
            )
    matches = _match_all(_YEAR_LAST, texts)
    if matches:
        texts = _in_iso_order(matches, owner)
    return _timestamps(texts, owner)


def _match_all(pattern: re.Pattern[str], texts: list[str]) -> list[re.Match[str]]:
    """The match of every text, or an empty list if one fails."""
    matches = []
    for text in texts:
        match = pattern.fullmatch(text)
        if match is None:
            return []
        matches.append(match)
    return matches


def _continues_past_four(matches: list[re.Match[str]], years: np.ndarray) -> bool:
    """Whether labels such as 1974:1 are quarters: gretl writes months with two digits."""
    return len(matches[0]["part"]) == 1 or years.min() < years.max()


def _in_iso_order(matches: list[re.Match[str]], owner: str) -> list[str]:
    pairs = [(int(match[1]), int(match[2])) for match in matches]
    day_first = any(first > 12 for first, _ in pairs)
    month_first = any(second > 12 for _, second in pairs)
    differing = [match[0] for match, (a, b) in zip(matches, pairs, strict=True) if a != b]
    if differing and day_first == month_first:
        raise ValueError(
            f"The day and month of dates such as {differing[0]!r} in the index of {owner} are "
            "ambiguous. Convert them first: pandas.to_datetime(data.index, format='%d/%m/%Y') "
            "or format='%m/%d/%Y'."
        )
    if day_first:
        pairs = [(month, day) for day, month in pairs]
    return [
        f"{match[3]}-{month:02}-{day:02}{match[4] or ''}"
        for match, (month, day) in zip(matches, pairs, strict=True)
    ]


def _timestamps(texts: list[str], owner: str) -> pd.DatetimeIndex:
    offsets = {found[0] for found in map(_UTC_OFFSET.search, texts) if found}
    if len(offsets) > 1:
        # Summer time changes the offset. Daily data keep their local dates; others need UTC.
        local = [_UTC_OFFSET.sub("", text) for text in texts]
        if len({text[10:] for text in local}) == 1:
            texts, offsets = local, set()
    # Without this, pandas would guess the century, or the order of day and month.
    safe = [
        text if _FULL_YEAR.fullmatch(text) and not _YEAR_LAST.fullmatch(text) else None
        for text in texts
    ]
    dates = pd.to_datetime(safe, format="mixed", errors="coerce", utc=len(offsets) > 1)
    if dates.hasnans:
        text = texts[int(np.argmax(dates.isna()))]
        raise ValueError(
            f"Cannot read {text!r} in the index of {owner} as an unambiguous date. {_WAY_OUT}"
        )
    return dates
