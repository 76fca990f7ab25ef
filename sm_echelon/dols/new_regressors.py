"""The regressors that ``predict`` is given, at any dates or at none."""

from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.core.linalg import Array
from sm_echelon.core.options import listing
from sm_echelon.data.columns import as_frame, float_values, is_labelled
from sm_echelon.data.dataset import Block, Dataset, complete_rows, in_time_order, require_finite
from sm_echelon.data.formulas.formula import Formula
from sm_echelon.data.formulas.new_rows import Placing
from sm_echelon.data.new_regressors import has_names, model_columns, require_fitted_with, rows_for
from sm_echelon.dols.design import REGRESSORS


def read_regressors(
    data: Dataset, formula: Formula | None, exog: Any, stationary: Any, needs_dates: bool
) -> tuple[Array, pd.Index]:
    """All regressors' values and their labels, without incomplete rows at either end."""
    if exog is None:
        raise ValueError(f"Pass exog too, with the columns {listing(data['exog'].labels)}.")
    exog = _as_rows(exog, data, formula)
    frame, named = as_frame(exog, "exog", "x"), has_names(exog)
    if len(frame) == 0:
        raise ValueError("exog has no rows.")
    if stationary is not None:
        require_fitted_with(data, {"exog_stationary": stationary})
        if not named:
            frame, named = model_columns(data, formula, ["exog"], frame, named, "alone"), True
        frame = _joined(frame, stationary, data)
    if needs_dates or formula is not None:
        frame = _with_dates(frame, is_labelled(exog), data, needs_dates)
    arguments = [argument for argument in REGRESSORS if data[argument].width]
    placing: Placing = "by label" if is_labelled(exog) else "continuing"
    frame = model_columns(data, formula, arguments, frame, named, placing)
    values, labels = float_values(frame), tuple(frame.columns)
    rows = complete_rows([Block(values, labels)])
    require_finite(Block(values[rows], labels), frame.index[rows])
    return values[rows], frame.index[rows]


def _as_rows(exog: Any, data: Dataset, formula: Formula | None) -> Any:
    """One observation may come as a flat list, or as a Series or mapping by name."""
    known = {*data["exog"].labels, *(formula.raw.columns if formula else ())}
    if (
        isinstance(exog, pd.Series)
        and exog.index.dtype.kind not in "iu"
        and known & set(exog.index)
    ):
        return exog.to_frame().T.infer_objects()
    if isinstance(exog, dict) and not any(map(np.ndim, exog.values())):
        return {name: [value] for name, value in exog.items()}
    if not has_names(exog) and data["exog"].width > 1 and np.ndim(exog) == 1:
        return np.asarray(exog)[None]
    return exog


def _joined(frame: pd.DataFrame, stationary: Any, data: Dataset) -> pd.DataFrame:
    extra, name = as_frame(stationary, "exog_stationary", "z"), "exog_stationary"
    if not extra.index.equals(frame.index):
        labels = frame.index
        if is_labelled(stationary):
            frame = in_time_order(frame, "exog")[0]
            labels = frame.index
        extra = rows_for(
            extra,
            is_labelled(stationary),
            labels,
            data.timeline,
            name,
            f"a row of {name} for each of exog",
        )
    if not has_names(stationary):
        extra = model_columns(data, None, [name], extra, False, "alone")
    return pd.concat([frame.drop(columns=extra.columns, errors="ignore"), extra], axis=1)


def _with_dates(frame: pd.DataFrame, labelled: bool, data: Dataset, needed: bool) -> pd.DataFrame:
    """Dated rows in time order. If dates are needed and absent, those that follow the sample."""
    if needed and (not labelled or frame.index.equals(pd.RangeIndex(len(frame)))):
        overlaps = labelled and data.index.dtype.kind in "iu" and data.index[0] < len(frame)
        if not overlaps:
            return frame.set_axis(data.timeline.future(len(frame)))
        if len(frame) < len(data):
            raise ValueError(
                "The rows of exog are numbered from 0, like the sample's, so the trend and season "
                f"are unclear. Number new rows from {data.timeline.future(1)[0]}; for rows of the "
                "sample, slice predict()."
            )
    try:
        return in_time_order(frame, "exog")[0]
    except ValueError:  # labels such as the names of scenarios
        if needed:
            raise
        return frame
