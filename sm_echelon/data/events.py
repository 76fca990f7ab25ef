"""The dates of breaks and outliers: reading them, and checking that each regime is long enough."""

from collections.abc import Iterable
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.notes import Note
from sm_echelon.core.options import is_auto, listing, within_limit
from sm_echelon.data.annotations import Date, Dates
from sm_echelon.data.sample import Sample
from sm_echelon.data.time.spacing import label_text
from sm_echelon.report.doubts import warn_about

_MOST_BREAKS = 50
_MOST_OUTLIERS = 500


def with_events(sample: Sample, breaks: Dates | None, outliers: Dates | None) -> Sample:
    """Return the sample with the ``breaks`` and ``outliers`` options among its terms."""
    if breaks is None and outliers is None:
        return sample
    starts = sorted(_rows(sample, breaks, "breaks"))
    rows = _rows(sample, outliers, "outliers")
    within_limit(len(starts), _MOST_BREAKS, "breaks", "Use fewer.")
    within_limit(len(rows), _MOST_OUTLIERS, "outliers", "Use fewer.")
    if starts:
        require_something_to_break(sample.terms)
    sample = sample.with_terms(
        breaks=tuple(map(sample.event_at, starts)), outliers=tuple(map(sample.event_at, rows))
    )
    require_regimes(sample)
    return sample


def require_something_to_break(terms: Deterministic) -> None:
    """Refuse a break in a model in which nothing could change at it."""
    if terms.code == "n" and not terms.broken_slopes:
        raise ValueError(
            "A break shifts the constant or the trend, and this model has neither. Give it a "
            "constant: deterministic='ci' for a system, or trend='c' for a regression."
        )


def _rows(sample: Sample, given: Dates | None, what: str) -> list[int]:
    if given is None:
        return []
    if is_auto(given):
        way_out = f"Take them from johansen_test(..., {what}='auto').{what}."
        raise ValueError(f"{what} must be dates here, not 'auto'. {way_out}")
    dates = listed_dates(given)
    if any(map(is_auto, dates)):
        raise ValueError(f"{what} cannot mix 'auto' with dates. Pass one or the other.")
    rows = [_row(sample, date, what) for date in dates]
    if len(set(rows)) < len(rows):
        raise ValueError(f"{what} names a period twice: {listing(dates)}. Name each once.")
    return rows


def listed_dates(given: Dates | None) -> list[Any]:
    """Return one date, or several, as a list."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def row_of_date(sample: Sample, date: Date, what: str) -> int:
    """The first row of a date within the sample. An integer is a row, unless it can be a year."""
    return _span(sample, date, what)[0]


def _row(sample: Sample, date: Date, what: str) -> int:
    first, last = _span(sample, date, what)
    if what == "outliers" and last > first:
        raise ValueError(f"{date!r} in outliers covers {last - first + 1} periods. Name each one.")
    return first


def _span(sample: Sample, date: Date, what: str) -> tuple[int, int]:
    timeline = sample.dated_timeline
    if isinstance(date, bool | np.bool_ | float):
        raise TypeError(
            f"{what} takes dates, such as {label_text(timeline.index[-1])!r}; got {date!r}."
        )
    if timeline.is_dated and sample.is_a_year(date, reach=0):  # these dates lie within the sample
        date = str(date)
    elif timeline.is_dated and isinstance(date, int | np.integer):
        date = _as_passed(sample, int(date), what)
    first = sample.locate(date, what, 1000)
    last = sample.locate(date, what, 1000, last=True) if isinstance(date, str) else first
    if not 0 <= first < len(sample):
        _refuse_outside(sample, date, what)
    return first, last


def _as_passed(sample: Sample, row: int, what: str) -> Any:
    """Return the date of a row in the order in which the user passed them, or else that number."""
    if row in sample.dated_timeline.index.year:
        raise ValueError(
            f"{row} in {what} could be a year or a row. Write the date as text, such as '{row}'."
        )
    if sample.passed is None or not -len(sample.passed) <= row < len(sample.passed):
        return row
    warn_about(sample.position_notes(row, what))
    date = sample.passed[row]
    if not sample.index[0] <= date <= sample.index[-1]:
        _refuse_outside(sample, date, what)
    return date


def _refuse_outside(sample: Sample, date: Date, what: str) -> NoReturn:
    raise ValueError(
        f"{label_text(date)} in {what} is not in the sample, which runs from "
        f"{sample.dated_timeline.span()}. Drop it."
    )


def most_regime_lags(sample: Sample) -> int:
    """Return the most lags in levels that leave every regime enough rows for its terms."""
    return min(_regime_lengths(sample)) - _rows_for_terms(sample.terms)


def _regime_lengths(sample: Sample) -> list[int]:
    return np.diff([0, *sample.break_rows, len(sample)]).tolist()


def _rows_for_terms(terms: Deterministic) -> int:
    return len(terms.trending) // (len(terms.breaks) + 1) + 1


def require_regimes(sample: Sample) -> None:
    """Refuse a regime that is too short for its initial values and deterministic terms."""
    breaks = sample.terms.breaks
    if not breaks or most_regime_lags(sample) >= sample.terms.order:
        return
    lengths = _regime_lengths(sample)
    regime = int(np.argmin(lengths))
    where = f"from {breaks[regime - 1].label}" if regime else f"before {breaks[0].label}"
    raise ValueError(
        f"The regime {where} has {max(lengths[regime], 0)} rows in this sample, and needs "
        f"{_rows_for_terms(sample.terms) + sample.terms.order} for its terms and initial values. "
        "Build the model without that break, with its dates as outliers, or with fewer lags."
    )


def at_order(sample: Sample, order: int, presample: int | None = None) -> Sample:
    """Return the sample with its dummies set up for a model with ``order`` lags in levels.

    The model fits the rows after the first ``presample``, by default ``order``. An outlier in any
    other row gets no dummy.
    """
    rows = range(order if presample is None else presample, len(sample))
    outliers = sample.terms.outliers
    kept = tuple(event for event in outliers if sample.row_of(event) in rows)
    sample = sample.with_terms(order=order, outliers=kept)
    require_regimes(sample)
    dropped = ", ".join(event.label for event in outliers if event not in kept)
    text = f"Outliers among the initial values or outside the sample get no dummy: {dropped}."
    return sample.with_notes([Note(text)] if dropped else [])


def for_a_new_fit(sample: Sample) -> Sample:
    """Drop the breaks and outliers that lie outside a sample from ``append`` or ``apply``."""
    if sample.home is None:
        return sample
    breaks = tuple(event for event in sample.terms.breaks if 0 < sample.row_of(event) < len(sample))
    return at_order(sample.changed(notes=()).with_terms(breaks=breaks), sample.terms.order)


def outlier_table(sample: Sample) -> pd.DataFrame:
    """Return the outliers in this sample by date, with the series and t ratio of those found."""
    events = [event for event in sample.terms.outliers if 0 <= sample.row_of(event) < len(sample)]
    index = sample.dated_timeline.index[[sample.row_of(event) for event in events]]
    columns = {
        "series": np.array([event.series or "" for event in events], dtype=object),
        "t": np.array([event.ratio for event in events], dtype=float),
    }
    return pd.DataFrame(columns, index.rename("date"))
