"""The dates of breaks and outliers: reading them, and checking that a sample can bear them."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.core.deterministic import Deterministic, Event
from sm_echelon.core.notes import Note
from sm_echelon.core.options import listing, within_limit
from sm_echelon.data.sample import Dataset
from sm_echelon.data.time.spacing import label_text

_MOST_BREAKS = 50
_MOST_OUTLIERS = 500


def with_events(terms: Deterministic, data: Dataset, breaks: Any, outliers: Any) -> Deterministic:
    """The terms with the ``breaks`` and ``outliers`` options."""
    if breaks is None and outliers is None:
        return terms
    terms = replace(
        terms,
        breaks=tuple(event_at(data, row) for row in sorted(_rows(data, breaks, "breaks"))),
        outliers=tuple(event_at(data, row) for row in _rows(data, outliers, "outliers")),
    )
    within_limit(len(terms.breaks), _MOST_BREAKS, "breaks", "Use fewer.")
    within_limit(len(terms.outliers), _MOST_OUTLIERS, "outliers", "Use fewer.")
    if terms.breaks and terms.code == "n":
        raise ValueError(
            "A break shifts the constant or the trend, and this model has neither. Give it a "
            "constant: deterministic='ci' for a system, or trend='c' for a regression."
        )
    require_regimes(terms, data)
    return terms


def event_at(data: Dataset, row: int) -> Event:
    """An event in that row, labelled by its year, quarter or month where the dates have one."""
    timeline = data.dated_timeline
    label = timeline.index[row]
    unit = {1: "M", 3: "Q", 12: "Y"}.get(timeline.spacing.months) if timeline.spacing else None
    if unit and isinstance(label, pd.Timestamp):
        label = label.tz_localize(None).to_period(unit)
    return Event(data.origin + row, label_text(label))


def is_auto(given: Any) -> bool:
    """Whether a search is asked for in place of dates."""
    return isinstance(given, str) and given.casefold() == "auto"


def _rows(data: Dataset, given: Any, what: str) -> list[int]:
    if given is None:
        return []
    if is_auto(given):
        way_out = "Dates of breaks are never searched for."
        if what == "outliers":
            way_out = "Take them from johansen_test(..., outliers='auto').outliers."
        raise ValueError(f"{what} must be dates here, not 'auto'. {way_out}")
    dates = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if any(map(is_auto, dates)):
        raise ValueError(f"{what} cannot mix 'auto' with dates. Pass one or the other.")
    rows = [_row(data, date, what) for date in dates]
    if len(set(rows)) < len(rows):
        raise ValueError(f"{what} names a period twice: {listing(dates)}. Name each once.")
    return rows


def row_of_date(data: Dataset, date: Any, what: str) -> int:
    """The first row of a date within the sample. An integer is a row, unless it can be a year."""
    return _span(data, date, what)[0]


def _row(data: Dataset, date: Any, what: str) -> int:
    first, last = _span(data, date, what)
    if what == "outliers" and last > first:
        raise ValueError(f"{date!r} in outliers covers {last - first + 1} periods. Name each one.")
    return first


def _span(data: Dataset, date: Any, what: str) -> tuple[int, int]:
    timeline = data.dated_timeline
    if isinstance(date, bool | np.bool_ | float):
        raise TypeError(
            f"{what} takes dates, such as {label_text(timeline.index[-1])!r}; got {date!r}."
        )
    if isinstance(date, int | np.integer) and timeline.is_dated:
        years = timeline.index[[0, -1]].year
        if years[0] <= date <= years[1]:
            if date < len(data):
                raise ValueError(
                    f"{date} in {what} could be a year or a row. Write the date as text, such as "
                    f"'{date}'."
                )
            date = str(date)
    first, last = (data.locate(date, what, 1000, last) for last in (False, True))
    if not 0 <= first < len(data):
        raise ValueError(
            f"{label_text(date)} in {what} is not in the sample, which runs from "
            f"{timeline.span()}. Drop it."
        )
    return first, last


def most_regime_lags(terms: Deterministic, data: Dataset) -> int:
    """The most lags in levels that leave every regime enough rows for its terms."""
    return min(stop - start for start, stop in _regimes(terms, data)) - _rows_for_terms(terms)


def _regimes(terms: Deterministic, data: Dataset) -> list[tuple[int, int]]:
    return list(pairwise([0, *(event.time - data.origin for event in terms.breaks), len(data)]))


def _rows_for_terms(terms: Deterministic) -> int:
    return len(terms.trending) // (len(terms.breaks) + 1) + 1


def require_regimes(terms: Deterministic, data: Dataset) -> None:
    """Refuse a regime that its initial values and its own terms would use up."""
    if not terms.breaks or most_regime_lags(terms, data) >= terms.order:
        return
    lengths = [stop - start for start, stop in _regimes(terms, data)]
    regime = int(np.argmin(lengths))
    where = (
        f"from {terms.breaks[regime - 1].label}" if regime else f"before {terms.breaks[0].label}"
    )
    raise ValueError(
        f"The regime {where} has {max(lengths[regime], 0)} rows in this sample, and needs "
        f"{_rows_for_terms(terms)} more than the lags in levels. Build the model without that "
        "break, with its dates as outliers, or with fewer lags."
    )


def at_order(
    terms: Deterministic, data: Dataset, order: int, presample: int | None = None
) -> tuple[Deterministic, list[Note]]:
    """The terms of a model with that many lags in levels, less outliers in rows it does not fit."""
    rows = range(order if presample is None else presample, len(data))
    kept = tuple(event for event in terms.outliers if event.time - data.origin in rows)
    dropped = ", ".join(event.label for event in terms.outliers if event not in kept)
    terms = replace(terms, order=order, outliers=kept)
    require_regimes(terms, data)
    text = f"Outliers among the initial values or outside the sample get no dummy: {dropped}."
    return terms, [Note(text)] if dropped else []


def outlier_table(terms: Deterministic, data: Dataset) -> pd.DataFrame:
    """The outliers in this sample by date, with the series and t ratio of those found."""
    events = [event for event in terms.outliers if 0 <= event.time - data.origin < len(data)]
    index = data.dated_timeline.index[[event.time - data.origin for event in events]]
    columns = {
        "series": np.array([event.series or "" for event in events], dtype=object),
        "t": np.array([event.ratio for event in events], dtype=float),
    }
    return pd.DataFrame(columns, index.rename("date"))
