"""The ``given`` argument of a forecast: known or assumed future values of some series."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.options import listing, position_of, within_limit
from sm_echelon.data.annotations import Data
from sm_echelon.data.columns import float_values
from sm_echelon.data.formulas.new_rows import evaluate_new_rows
from sm_echelon.data.new_regressors import model_columns, names_used, new_table
from sm_echelon.data.sample import Sample
from sm_echelon.data.table import Table, in_time_order
from sm_echelon.data.time.spacing import label_text, spacing_of
from sm_echelon.report.doubts import warn_about

_MOST_GIVEN = 2_000
_MOST_CELLS = 50_000_000


def read_given(sample: Sample, given: Data, steps: int, regressors: Mapping[str, Any]) -> Array:
    """Return ``given`` as an array with a row per period after the sample, NaN where unknown.

    It covers ``steps`` periods, or more if a value is given for a later one.
    """
    if isinstance(given, Mapping):
        frame = _from_mapping(sample, given, steps)
        named = True
    else:
        table = new_table(sample, given, "given")
        frame = _after_the_sample(sample, table)
        named = table.named
    if len(frame) == 0:
        raise ValueError(
            f"given has no row after the sample, which ends at {label_text(sample.index[-1])}. "
            "Label its rows with the periods to forecast."
        )
    if named:
        values = _series_values(sample, frame)
        serves_as_regressors = any(given is other for other in regressors.values())
        warn_about(_unused_value_notes(sample, frame, values, serves_as_regressors))
    else:
        values = float_values(model_columns(sample, ["endog"], frame, named, "continuing"))
    if np.isinf(values).any():
        raise ValueError("given has an infinite value. Write NaN for what is unknown.")
    rows = np.flatnonzero(~np.isnan(values).all(axis=1))
    out = np.full((max(steps, rows.max(initial=0) + 1), sample.endog.width), np.nan)
    out[rows] = values[rows]
    count = int(np.sum(~np.isnan(out)))
    within_limit(count, _MOST_GIVEN, "values in given", "Give fewer, or append() whole rows.")
    within_limit(count * out.size, _MOST_CELLS, "covariances", "Use fewer steps or given values.")
    return out


def _from_mapping(sample: Sample, given: Mapping[Any, Any], steps: int) -> pd.DataFrame:
    """Turn a mapping from series to future values into a frame.

    Labelled values are placed by date, and others in order. A single number holds at every step.
    """
    if _date_columns(sample) & set(given):
        return _after_the_sample(sample, new_table(sample, dict(given), "given"))
    known = [*sample.endog.names, *map(str, names_used(sample))]
    columns = []
    for name, value in given.items():
        position_of(name, list(dict.fromkeys(known)), "given")
        column = pd.Series([value] * steps if np.isscalar(value) else value).to_frame(name)
        table = Table(column, labelled=False, named=True)
        if isinstance(value, pd.Series | Mapping):
            table = new_table(sample, column, "given")
        columns.append(_after_the_sample(sample, table).reset_index(drop=True))
    frame = pd.concat(columns, axis=1) if columns else pd.DataFrame()
    return frame.set_axis(sample.timeline.future(len(frame))) if len(frame) else frame


def _after_the_sample(sample: Sample, table: Table) -> pd.DataFrame:
    """Reindex the rows on the periods after the sample, with NaN where a period is absent."""
    timeline = sample.timeline
    frame = table.frame
    with_the_sample = not timeline.is_dated and sample.index[-1] < len(frame)
    if not table.labelled or (table.is_numbered and not with_the_sample):
        return frame.set_axis(timeline.future(len(frame)))
    frame = in_time_order(table, "given")[0]
    _require_frequency(sample, frame.index)
    rows = timeline.places(frame.index)
    if rows.max(initial=-1) >= 0:  # labels before the sample do no harm
        first = int(np.argmax(rows >= 0))
        frame = frame[first:]
        rows = rows[first:]
    if len(rows) and rows.min() < 0:
        timeline.rows_of(frame.index, "given")
    count = int(rows.max(initial=0)) + 1 - len(sample)
    if count < 1:
        return frame[:0]
    return frame.set_axis(rows - len(sample)).reindex(range(count)).set_axis(timeline.future(count))


def _require_frequency(sample: Sample, labels: pd.Index) -> None:
    """Refuse labels whose frequency differs from the sample's.

    A PeriodIndex states its frequency, so it may skip periods. Timestamps may not: two that are a
    year apart could be annual values.
    """
    if isinstance(labels, pd.PeriodIndex) and (
        labels.dtype == sample.index.dtype or spacing_of(labels[:1]) == sample.timeline.spacing
    ):
        return
    try:
        sample.timeline.require_frequency(labels[:0], labels, "given")
    except ValueError as error:
        advice = "If it only skips periods, list them all, with NaN for what is unknown."
        raise ValueError(f"{error} {advice}") from None


def _date_columns(sample: Sample) -> set[Any]:
    return set(sample.source.columns if sample.source else ())


def _raw_series(sample: Sample) -> list[Any]:
    """Return the raw columns that the left side of a formula reads."""
    return [] if sample.formula is None else sample.formula.columns_read(sample.formula.left)


def _series_values(sample: Sample, frame: pd.DataFrame) -> Array:
    """Return the series from their own columns or, through a formula, from raw ones."""
    names = sample.endog.names
    raw = _raw_series(sample)
    labels = set(frame.columns)
    if sample.formula is None or not (set(raw) & labels or set(names) & set(map(str, labels))):
        for label in labels - names_used(sample) - _date_columns(sample):
            position_of(label, names, "given")
    values = frame.rename(columns=str).reindex(columns=names)
    if set(raw) & labels and set(names) - set(map(str, raw)):
        built = evaluate_new_rows(sample, ["endog"], frame.reindex(columns=raw), "continuing")
        values = values.where(values.notna(), built.to_numpy())
    return float_values(values)


def _unused_value_notes(
    sample: Sample, frame: pd.DataFrame, values: Array, serves_as_regressors: bool
) -> list[Note]:
    """Return warning notes on given values that the forecast cannot be conditioned on."""
    raw = _raw_series(sample)
    notes = []
    filled = frame.columns[frame.notna().any()]
    others = names_used(sample) - {*raw, *sample.endog.labels, *_date_columns(sample)}
    regressors = [label for label in filled if label in others]
    if regressors and not serves_as_regressors:
        text = f"given holds values of the regressors {listing(regressors)}, which it does not use."
        advice = "Pass future regressors as exog, exog_coint or exog_integrated."
        notes.append(Note(text, "value", advice))
    for label in filled.intersection(raw):
        reading = [
            j
            for j, name in enumerate(sample.endog.names)
            if re.search(rf"(?<!\w){re.escape(str(label))}(?!\w)", name)
        ]
        lost = frame[label].notna().to_numpy() & np.isnan(values[:, reading]).all(axis=1)
        if lost.any():
            text = (
                f"The value of {str(label)!r} at {label_text(frame.index[lost][0])} in given is "
                "not used, since the formula needs further values to compute a series from it."
            )
            notes.append(Note(text, "value"))
    return notes
