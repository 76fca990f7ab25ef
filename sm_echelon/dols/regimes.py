"""The relation in each regime of a regression whose constant, trend or slopes change."""

from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.core.linalg import Array
from sm_echelon.data.sample import Sample
from sm_echelon.dols.design import level_labels, shifts_of

# A dummy that switches more often than this, such as a seasonal one, does not define regimes.
_MOST_REGIMES = 51


def regime_starts(sample: Sample) -> list[int]:
    """Return the first row of each regime after the first."""
    switches = {
        int(row) + 1
        for shift in shifts_of(sample)
        for row in np.flatnonzero(np.diff(shift.rows * 1.0))
    }
    return sorted({*sample.break_rows, *(switches if len(switches) < _MOST_REGIMES else ())})


def long_run_labels(sample: Sample) -> list[Any]:
    """Return the coefficients of the long-run relation: slopes, their changes, and terms."""
    changes = [shift.label for shift in shifts_of(sample)]
    return [*sample["exog"].labels, *changes, *sample.terms.trending]


def regime_contrasts(sample: Sample, lags: int) -> tuple[pd.MultiIndex, Array]:
    """Return the labels (first date, term) of each regime's coefficients, and their contrasts.

    A contrast is the row of weights that gives the coefficient from the model's parameters.
    """
    names = [str(label) for label in level_labels(sample)]
    terms = sample.terms
    bases = [*sample["exog"].names, *(name for name in ("const", "trend") if name in names)]
    unit = dict(zip(names, np.eye(len(names)), strict=True))
    labels = []
    contrasts: list[Array] = []
    shifts = shifts_of(sample)
    for start in [0, *regime_starts(sample)]:
        own = {name: unit[name].copy() for name in bases}
        for shift in shifts:
            base = "const" if shift.owner is None else bases[shift.owner]
            own[base] = own.get(base, 0.0) + shift.rows[start] * unit[str(shift.label)]
        for event in terms.breaks:
            if sample.row_of(event) <= start and "const" in own:
                own["const"] += unit[event.name("step")]
            if sample.row_of(event) <= start and "trend" in own:  # the ramp is 1 at the break
                own["trend"] += unit[event.name("ramp")]
                own["const"] += (lags + 1 - sample.row_of(event)) * unit[event.name("ramp")]
        labels += [(sample.event_at(start).label, name) for name in own]
        contrasts.extend(own.values())
    return pd.MultiIndex.from_tuples(labels, names=["from", "term"]), np.array(contrasts)
