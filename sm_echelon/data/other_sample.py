"""The dataset that ``append`` or ``apply`` gives a fitted model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.notes import Note
from sm_echelon.core.options import listing
from sm_echelon.data.columns import float_values, is_labelled
from sm_echelon.data.dataset import (
    Block,
    Dataset,
    aligned_frames,
    complete_dataset,
    require_finite,
    with_calendar_remark,
)
from sm_echelon.data.formulas.formula import Formula
from sm_echelon.data.formulas.new_rows import Placing
from sm_echelon.data.new_regressors import has_names, model_columns, require_fitted_with
from sm_echelon.data.time.dates import label_text
from sm_echelon.data.time.spacing import is_dated, match_labels, spacing_of


def extended_sample(
    data: Dataset, formula: Formula | None, arguments: Mapping[str, Any]
) -> tuple[Dataset, Formula | None]:
    """The sample with new rows. Regressors may be columns of the first argument."""
    arguments, frames = _read(data, arguments)
    index = _continued(data, frames["endog"].index, any(map(is_labelled, arguments.values())))
    frames = {name: frame.set_axis(index) for name, frame in frames.items()}
    columns = _columns(data, formula, arguments, frames, "continuing")
    for name, frame in columns.items():
        require_finite(Block(float_values(frame), data[name].labels), index)
        values = np.vstack([data[name].values, float_values(frame)])
        columns[name] = pd.DataFrame(values, _joined(data.index, index), frame.columns)
    new = _at_home(complete_dataset(columns, {}), data, 0)
    return new, formula and _with_raw_rows(formula, frames, formula.raw.loc[: data.index[-1]])


def other_sample(
    data: Dataset,
    formula: Formula | None,
    arguments: Mapping[str, Any],
    terms: Deterministic,
    refit: bool,
) -> tuple[Dataset, Formula | None]:
    """Other rows, placed on the model's calendar. Nothing of the old sample enters them."""
    arguments, frames = _read(data, arguments)
    new = complete_dataset(_columns(data, formula, arguments, frames, "alone"), {})
    formula = formula and _with_raw_rows(formula, frames, None)
    labelled = any(map(is_labelled, arguments.values()))
    offset = data.timeline.rows_until(new.index) if labelled or _is_numbered(data.index) else None
    if refit:
        spacings = data.timeline.spacing, spacing_of(new.index)
        comparable = None in spacings or str(spacings[0]) == str(spacings[1])
        origin = data.origin + (offset or 0) if comparable else 1
        return with_calendar_remark(replace(new, origin=origin)), formula
    data.timeline.require_frequency(new.index[:0], new.index, "the new sample")
    if terms.follows_time and offset is None:
        raise ValueError(
            "The model's trend and seasons are tied to its index, so the new data need the same "
            f"kind: the sample starts at {label_text(data.index[0])}. Give them an index."
        )
    if terms.follows_time and not labelled and not _starts_alike(data, new):
        text = (
            "The new rows have no labels, so the trend and seasons start as in the sample's first "
            "row. If they come later, pass a DataFrame whose index says where, or use append()."
        )
        new = replace(new, notes=(*new.notes, Note(text, "value")))
    return _at_home(new, data, offset or 0), formula


def is_mostly_new(data: Dataset) -> bool:
    """Whether most labels lie outside the sample on which the model was estimated."""
    assert data.home is not None
    seen = match_labels(data.index, data.home, spacing_of(data.home)) >= 0
    return bool(2 * seen.sum() < len(data))


def _is_numbered(index: pd.Index) -> bool:
    return not is_dated(index) and index[0] == 0


def _starts_alike(data: Dataset, new: Dataset) -> bool:
    count = min(len(data), len(new))
    return np.array_equal(data.endog.values[:count], new.endog.values[:count])


def _at_home(new: Dataset, old: Dataset, offset: int) -> Dataset:
    """The new rows, ``offset`` periods after the old ones, on the model's calendar."""
    placed = replace(
        new,
        origin=old.origin + offset,
        home=old.index if old.home is None else old.home,
        offset=old.offset + offset,
        holidays=old.holidays or new.holidays,
        format_1=old.format_1,
    )
    return with_calendar_remark(placed)


def _read(
    data: Dataset, arguments: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    require_fitted_with(data, arguments)
    arguments = {**arguments, "endog": _one_row(arguments["endog"], data)}
    return arguments, aligned_frames(arguments)[0]


def _columns(
    data: Dataset,
    formula: Formula | None,
    arguments: Mapping[str, Any],
    frames: Mapping[str, pd.DataFrame],
    placing: Placing,
) -> dict[str, pd.DataFrame]:
    columns = {}
    for argument in data.blocks:
        source = argument if argument in frames else "endog"
        named = has_names(arguments[source])
        if source != argument and not named:
            raise ValueError(
                f"Pass {argument} too, with the columns {listing(data[argument].labels)}."
            )
        columns[argument] = model_columns(data, formula, [argument], frames[source], named, placing)
    return columns


def _one_row(endog: Any, data: Dataset) -> Any:
    """A single observation of several series may come as a Series or a flat list."""
    if isinstance(endog, pd.Series) and set(data.endog.labels) <= set(endog.index):
        if endog.name is None:
            return endog[list(data.endog.labels)].to_numpy()[None]
        return endog.to_frame().T
    if not isinstance(endog, pd.Series | Mapping) and data.endog.width > 1 and np.ndim(endog) == 1:
        return np.asarray(endog)[None]
    return endog


def _joined(index: pd.Index, more: pd.Index) -> pd.Index:
    joined = index.append(more).rename(index.name)
    freq = index.freq if isinstance(index, pd.DatetimeIndex) else None
    if freq is not None and joined.equals(pd.date_range(index[0], periods=len(joined), freq=freq)):
        return pd.DatetimeIndex(joined, freq=freq)
    return joined


def _continued(data: Dataset, index: pd.Index, labelled: bool) -> pd.Index:
    """The labels of appended rows, which must carry on where the sample ends."""
    if len(index) == 0:
        raise ValueError("There are no rows to append.")
    expected = data.timeline.future(len(index))
    data.timeline.require_frequency(expected, index, "the appended data")
    if not labelled or np.array_equal(data.timeline.match(index, expected), np.arange(len(index))):
        return expected
    if index.dtype.kind == data.index.dtype.kind and type(index[0]) is type(data.index[-1]):
        same_zone = getattr(index, "tz", None) == getattr(data.index, "tz", None)
        if same_zone and index[0] > data.index[-1]:
            return index.astype(data.index.dtype)  # holidays may intervene; gaps are found later
    raise ValueError(
        f"Appended rows must follow the sample, which ends at {label_text(data.index[-1])}, so "
        f"start at {label_text(expected[0])}; they start at {label_text(index[0])}. Use apply() "
        "for another sample."
    )


def _with_raw_rows(
    formula: Formula, frames: Mapping[str, pd.DataFrame], earlier: pd.DataFrame | None
) -> Formula | None:
    """The formula with the new raw rows as its history, so that later lags can reach them."""
    supplied = {label: column for frame in frames.values() for label, column in frame.items()}
    if any(label not in supplied for label in formula.raw.columns):
        return None
    rows = pd.DataFrame(
        {label: supplied[label] for label in formula.raw.columns}, frames["endog"].index
    )
    return formula.with_history(rows if earlier is None else pd.concat([earlier, rows]))
