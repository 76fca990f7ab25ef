"""A break at an unknown date in a leads-and-lags regression: its estimate and its test."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.base.hypothesis import BreakTest, bootstrapped
from sm_echelon.cointegration.splits import trimmed
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.options import listing, significance
from sm_echelon.core.replication import Replicator
from sm_echelon.data.annotations import Date
from sm_echelon.data.events import row_of_date
from sm_echelon.data.sample import Sample
from sm_echelon.dols.design import Centred, level_labels
from sm_echelon.dols.estimation.sup_f import BreakRegression
from sm_echelon.dols.regimes import regime_starts


def changing_labels(sample: Sample, slopes: bool) -> list[Any]:
    """Return the coefficients that a break changes."""
    terms = [name for name in ("const", "trend") if name in sample.terms.names]
    return [*terms, *(sample["exog"].labels if slopes else ())]


def _break_regression(
    sample: Sample, leads: int, lags: int, slopes: bool, date: Date | None = None
) -> tuple[BreakRegression, Array]:
    """Return the regression with a break at ``date`` or at each candidate date, and its rows."""
    regression = Centred(sample).regression
    changing = changing_labels(sample, slopes)
    rows = regression.kept(regression.own_rows(leads, lags))
    if date is None:
        splits = trimmed(len(rows), len(changing) + 2, np.searchsorted(rows, regime_starts(sample)))
    else:
        splits = np.searchsorted(rows, [row_of_date(sample, date, "date")])
        if not len(changing) < splits[0] < len(rows) - len(changing):
            raise ValueError(
                f"{date!r} leaves one regime too few rows for its {len(changing)} coefficients. "
                "Choose a date nearer the middle."
            )
    breaking = [level_labels(sample).index(label) for label in changing]
    return BreakRegression(regression.chosen(leads, lags)[0], breaking, splits), rows


def estimated_rows(sample: Sample, leads: int, lags: int) -> list[int]:
    """Return the least-squares row of a break, and the ends of the range of plausible rows."""
    regression, rows = _break_regression(sample, leads, lags, sample.terms.broken_slopes)
    return rows[list(regression.date_and_range())].tolist()


def break_test(
    sample: Sample,
    leads: int,
    lags: int,
    slopes: bool,
    date: Date | None,
    signif: float,
    replicator: Replicator,
) -> BreakTest:
    """Test for one more break than the model has, at a given date or at an unknown one."""
    regression, rows = _break_regression(sample, leads, lags, slopes, date)
    labels = sample.dated_timeline.index
    path = pd.Series(
        regression.statistics(regression.residuals)[0], labels[rows[regression.splits]], name="F"
    )
    changing = changing_labels(sample, slopes)
    when = (
        "at any date" if date is None else f"at {sample.event_at(rows[regression.splits[0]]).label}"
    )
    test = BreakTest(
        name="sup-F test" if date is None else "F test",
        null=f"no change in {listing(changing)} {when}",
        statistic=float(path.max()),
        df=len(changing),
        pvalue=np.nan,
        signif=significance(signif, "signif"),
        path=path,
        _range=None if date is not None else labels[rows[list(regression.date_and_range()[1:])]],
    )
    draws = regression.bootstrap(replicator.for_level(test.signif))
    notes = (
        []
        if date is None
        else [Note("The p-value holds only if the date was not chosen from these data.")]
    )
    return replace(
        bootstrapped(test, draws, notes=notes), _critical_value=draws.critical_value(test.signif)
    )
