"""The position in time of new rows, and of breaks and outliers, relative to a model's sample."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sm_echelon.core.deterministic import Deterministic, Event
from sm_echelon.data.sample import Sample
from sm_echelon.data.time.spacing import is_dated

# An outlier whose date the new rows skip is moved this far back, where no row can meet it.
_OUT_OF_REACH = 10**9


def offset_from(sample: Sample, index: pd.Index, dated: bool) -> int | None:
    """Return the periods from the sample's first row to the new first row; None if unknown."""
    timeline = sample.dated_timeline if dated else sample.timeline
    home = sample.home
    if home is not None and not timeline.shared_rows(index)[0].size:
        here, there = (home.dated_timeline if dated else home.timeline).shared_rows(index)
        if here.size:
            return int(home.origin + here[-1] - there[-1] - sample.origin)
    return timeline.rows_until(index)


def events_by_date(old: Sample, new: Sample, offset: int) -> Deterministic:
    """Return the terms with each event in the new row that has its date.

    The offset alone would misplace them where the two samples keep different holidays.
    """
    home = old.home or old
    origin = old.origin + offset
    if not (old.terms.breaks or old.terms.outliers) or not new.dated_timeline.is_dated:
        return old.terms
    here, there = home.dated_timeline.shared_rows(new.dated_timeline.index)
    if here.size == 0:
        return old.terms

    def moved(event: Event, lasting: bool) -> Event:
        row = home.row_of(event)
        nearest = min(int(np.searchsorted(here, row)), len(here) - 1)
        if not here[0] < row < here[nearest]:
            return replace(event, time=int(origin + there[nearest] + row - here[nearest]))
        return replace(
            event, time=int(origin + there[nearest]) if lasting else event.time - _OUT_OF_REACH
        )

    terms = replace(
        home.terms,
        breaks=tuple(moved(event, lasting=True) for event in home.terms.breaks),
        outliers=tuple(moved(event, lasting=False) for event in home.terms.outliers),
    )
    if terms.names != home.terms.names:
        raise ValueError(
            "The new rows keep other holidays just after a break, so its dummies would fall on an "
            "outlier. Give them the sample's calendar there, or fit a new model."
        )
    return terms


def applied_to(new: Sample, old: Sample, offset: int) -> Sample:
    """Place new rows on the model's calendar, starting ``offset`` periods after the old ones."""
    return replace(
        new,
        origin=old.origin + offset,
        home=old.home or old.changed(formula=None),
        source=old.source,
        holidays=old.holidays or new.holidays,
        format_1=old.format_1,
    )


def is_mostly_new(sample: Sample) -> bool:
    """Return whether most rows lie outside the sample on which the model was estimated.

    Rows that are merely numbered from zero are recognised by their values.
    """
    home = sample.home
    labels = sample.dated_timeline.index
    assert home is not None
    if not is_dated(labels) and labels[0] == 0 and home.blocks:
        seen = int(np.isin(sample.endog.values[:, 0], home.endog.values[:, 0]).sum())
    elif sample.dates is None:
        seen = home.timeline.shared_rows(labels)[0].size
    else:
        stops = (each.origin + len(each) for each in (sample, home))
        seen = min(stops) - max(sample.origin, home.origin)
    return 2 * seen < len(sample)
