"""The ``given`` argument of a forecast: known or assumed future values of some series."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.analysis.fitted import FittedSystem
from sm_echelon.core.linalg import Array
from sm_echelon.core.options import position_of, within_limit
from sm_echelon.data.columns import float_values
from sm_echelon.data.formulas.new_rows import evaluate_new_rows
from sm_echelon.data.new_regressors import model_columns, names_used, new_table
from sm_echelon.data.sample import Dataset
from sm_echelon.data.table import Table, in_time_order
from sm_echelon.data.time.spacing import label_text, spacing_of

_MOST_GIVEN = 2_000
_MOST_CELLS = 50_000_000


def read_given(fit: FittedSystem, given: Any, steps: int) -> Array:
    """One row per period after the sample, for ``steps`` periods or up to the last value given."""
    data = fit.data
    table = new_table(data, fit.formula, _as_columns(given, steps), "given")
    frame = _after_the_sample(data, table)
    values = _series_values(fit, frame, table.named)
    if np.isinf(values).any():
        raise ValueError("given has an infinite value. Write NaN for what is unknown.")
    rows = np.flatnonzero(~np.isnan(values).all(axis=1))
    if rows.size == 0 and len(frame) == 0:
        raise ValueError(
            f"given has no row after the sample, which ends at {label_text(data.index[-1])}. Label "
            "its rows with the periods to forecast."
        )
    out = np.full((max(steps, rows.max(initial=0) + 1), fit.size), np.nan)
    out[rows] = values[rows]
    count = int(np.sum(~np.isnan(out)))
    within_limit(count, _MOST_GIVEN, "values in given", "Give fewer, or append() whole rows.")
    within_limit(count * out.size, _MOST_CELLS, "covariances", "Use fewer steps or given values.")
    return out


def _as_columns(given: Any, steps: int) -> Any:
    """In a mapping, a number holds for every step, and lists may differ in length."""
    if not isinstance(given, Mapping):
        return given
    return pd.DataFrame(
        {name: pd.Series([v] * steps if np.isscalar(v) else v) for name, v in given.items()}
    )


def _after_the_sample(data: Dataset, table: Table) -> pd.DataFrame:
    """The rows on consecutive periods from the first forecast on, blank where there is none."""
    timeline, frame = data.timeline, table.frame
    with_the_sample = not timeline.is_dated and data.index[-1] < len(frame)
    if not table.labelled or (table.is_numbered and not with_the_sample):
        return frame.set_axis(timeline.future(len(frame)))
    frame = in_time_order(table, "given")[0]
    _require_frequency(data, frame.index)
    rows = timeline.places(frame.index)
    if rows.max(initial=-1) >= 0:  # labels before the sample do no harm
        first = int(np.argmax(rows >= 0))
        frame, rows = frame[first:], rows[first:]
    if len(rows) and rows.min() < 0:
        timeline.rows_of(frame.index, "given")
    count = int(rows.max(initial=0)) + 1 - len(data)
    if count < 1:
        return frame[:0]
    return frame.set_axis(rows - len(data)).reindex(range(count)).set_axis(timeline.future(count))


def _require_frequency(data: Dataset, labels: pd.Index) -> None:
    """Periods state their frequency, so they may skip. Dates a year apart may be annual values."""
    if isinstance(labels, pd.PeriodIndex) and (
        labels.dtype == data.index.dtype or spacing_of(labels[:1]) == data.timeline.spacing
    ):
        return
    try:
        data.timeline.require_frequency(labels[:0], labels, "given")
    except ValueError as error:
        advice = "If it only skips periods, list them all, with NaN for what is unknown."
        raise ValueError(f"{error} {advice}") from None


def _series_values(fit: FittedSystem, frame: pd.DataFrame, named: bool) -> Array:
    data, formula, names = fit.data, fit.formula, fit.data.endog.names
    if not named:
        return float_values(model_columns(data, formula, ["endog"], frame, named, "continuing"))
    raw = [] if formula is None else formula.columns_read(formula.left)
    if formula is None or not (
        set(raw) & set(frame.columns) or set(names) & set(map(str, frame.columns))
    ):
        for label in frame.columns:
            if label not in names_used(data, formula) and label != getattr(
                data.source, "column", None
            ):
                position_of(label, names, "given")
    values = frame.rename(columns=str).reindex(columns=names)
    if (
        formula is not None
        and len(frame)
        and set(raw) & set(frame.columns)
        and set(names) - set(map(str, raw))
    ):
        built = evaluate_new_rows(
            data, formula, ["endog"], frame.reindex(columns=raw), "continuing"
        )
        values = values.where(values.notna(), built.to_numpy())
    return float_values(values)
