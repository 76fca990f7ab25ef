"""Read the new regressors that ``predict`` is given, with or without dates."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.core.linalg import Array
from sm_echelon.core.options import listing
from sm_echelon.data.annotations import Data
from sm_echelon.data.columns import as_frame, as_pandas, float_values, has_names
from sm_echelon.data.formulas.new_rows import Placing
from sm_echelon.data.new_regressors import model_columns, new_table, require_fitted_with, rows_for
from sm_echelon.data.reading import complete_rows, require_finite
from sm_echelon.data.sample import Block, Sample
from sm_echelon.data.table import Table, in_time_order
from sm_echelon.data.time.dates import read_dates
from sm_echelon.dols.design import REGRESSORS


def read_regressors(
    sample: Sample, exog: Data | None, stationary: Data | None, needs_dates: bool
) -> tuple[Array, pd.Index]:
    """Return the new regressors and their row labels, without incomplete rows at either end."""
    if exog is None:
        raise ValueError(f"Pass exog too, with the columns {listing(sample['exog'].labels)}.")
    exog = _as_rows(as_pandas(exog)[0] if hasattr(exog, "to_pandas") else exog, sample)
    table = _read(sample, exog, "exog", needs_dates)
    if len(table.frame) == 0:
        raise ValueError("exog has no rows.")
    if stationary is not None:
        require_fitted_with(sample, {"exog_stationary": stationary})
        table = _joined(table, _read(sample, stationary, "exog_stationary", needs_dates), sample)
    frame = _with_dates(table, sample, needs_dates, in_order=sample.formula is not None)
    arguments = [argument for argument in REGRESSORS if sample[argument].width]
    placing: Placing = "by label" if table.labelled else "continuing"
    frame = model_columns(sample, arguments, frame, table.named, placing)
    values = float_values(frame)
    labels = tuple(frame.columns)
    rows = complete_rows([Block(values, labels)])
    # A gap in the regressors is a gap in the prediction, but infinity is a mistake.
    require_finite(Block(np.where(np.isnan(values), 0.0, values)[rows], labels), frame.index[rows])
    return values[rows], frame.index[rows]


def _read(sample: Sample, given: Data, name: str, needs_dates: bool) -> Table:
    frame = as_frame(given, name, "x")
    labels = frame.index
    scenarios = labels.dtype.kind not in "iu" and (
        labels.nlevels > 1 or read_dates(labels, name) is None
    )
    if scenarios and not needs_dates:
        return Table(frame, labelled=False, named=has_names(given))
    return new_table(sample, given, name)


def _as_rows(exog: Any, sample: Sample) -> Any:
    """Turn one observation, given as a flat list, a Series or a mapping, into a row."""
    known = {*sample["exog"].labels, *(sample.formula.raw.columns if sample.formula else ())}
    if (
        isinstance(exog, pd.Series)
        and exog.index.dtype.kind not in "iu"
        and known & set(exog.index)
    ):
        return exog.to_frame().T.infer_objects()
    if isinstance(exog, dict) and not any(map(np.ndim, exog.values())):
        return {name: [value] for name, value in exog.items()}
    if not has_names(exog) and sample["exog"].width > 1 and np.ndim(exog) == 1:
        return np.asarray(exog)[None]
    return exog


def _joined(table: Table, stationary: Table, sample: Sample) -> Table:
    frame = table.frame
    extra = stationary.frame
    name = "exog_stationary"
    if not table.named:
        frame = model_columns(sample, ["exog"], frame, False, "alone")
    if not extra.index.equals(frame.index):
        needs = f"a row of {name} for each of exog"
        if stationary.dated:
            frame = frame.sort_index()
        if table.row_labels is not None and not stationary.dated:
            extra = stationary.on_rows_of(table, name, "exog")
        else:
            extra = rows_for(stationary, frame.index, sample.timeline, name, needs)
    if not stationary.named:
        extra = model_columns(sample.changed(formula=None), [name], extra, False, "alone")
    joined = pd.concat([frame.drop(columns=extra.columns, errors="ignore"), extra], axis=1)
    return replace(table, frame=joined, named=True)


def _with_dates(table: Table, sample: Sample, needed: bool, in_order: bool) -> pd.DataFrame:
    """Return the rows in time order. Rows that need dates and have none follow the sample."""
    frame = table.frame
    if needed and (not table.labelled or table.is_numbered):
        overlaps = table.labelled and not sample.timeline.is_dated and sample.index[0] < len(frame)
        if not overlaps:
            return frame.set_axis(sample.timeline.future(len(frame)))
        if len(frame) < len(sample):
            raise ValueError(
                "The rows of exog are numbered from 0, like the sample's, so the trend and season "
                f"are unclear. Number new rows from {sample.timeline.future(1)[0]}; for rows of "
                "the sample, slice predict()."
            )
    if needed or (in_order and table.labelled and frame.index.is_unique):
        return in_time_order(table, "exog")[0]
    return frame
