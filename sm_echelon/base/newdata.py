"""Data that arrive after the fit: future regressors, appended rows, another sample."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.base.columns import as_frame, float_values, is_labelled
from sm_echelon.base.data import (
    Block,
    Dataset,
    aligned_frames,
    in_time_order,
    label_index,
    make_dataset,
    require_finite,
)
from sm_echelon.base.dates import label_text
from sm_echelon.base.formula import Formula
from sm_echelon.base.linalg import Array
from sm_echelon.base.options import listing
from sm_echelon.base.timeline import match_labels


def future_values(
    data: Dataset, formula: Formula | None, argument: str, given: Any, labels: pd.Index
) -> Array:
    """The regressors of one argument at the labels that follow the sample."""
    block = data[argument]
    if block.width == 0 or len(labels) == 0:
        return np.empty((len(labels), block.width))
    from_formula = formula is not None and argument == "exog"
    wanted = formula.columns_read(formula.right) if formula and from_formula else block.labels
    needs = (
        f"future {argument} with the columns {listing(wanted)} and {len(labels)} rows, from "
        f"{label_text(labels[0])} to {label_text(labels[-1])}"
    )
    if given is None:
        raise ValueError(f"This model has regressors, so it needs {needs}. Pass {argument}=.")
    frame = _rows_for(as_frame(given, argument, "x"), is_labelled(given), labels, argument, needs)
    frame = model_columns(data, formula, [argument], frame, _has_names(given))
    future = Block(float_values(frame), block.labels)
    require_finite(future, labels)
    return future.values


def _has_names(given: Any) -> bool:
    if isinstance(given, pd.Series):
        return given.name is not None
    return isinstance(given, pd.DataFrame | Mapping)


def _rows_for(
    frame: pd.DataFrame, labelled: bool, labels: pd.Index, owner: str, needs: str
) -> pd.DataFrame:
    """By label where the rows have labels; rows numbered from 0 are taken in order."""
    numbered = frame.index.equals(pd.RangeIndex(len(frame)))
    if (not labelled or numbered) and len(frame) == len(labels):
        return frame.set_axis(labels)
    if labelled:
        frame = in_time_order(frame, owner)[0]
        rows = match_labels(labels, frame.index)
        if np.all(rows >= 0):
            return frame.iloc[rows].set_axis(labels)
        if not numbered:
            raise ValueError(
                f"{owner} has no row labelled {label_text(labels[rows < 0][0])}. The model needs "
                f"{needs}. An array is taken in order, whatever the dates."
            )
    raise ValueError(f"{owner} has {len(frame)} rows, but the model needs {needs}.")


def model_columns(
    data: Dataset, formula: Formula | None, arguments: list[str], frame: pd.DataFrame, named: bool
) -> pd.DataFrame:
    """The model's columns for those arguments: by name, through the formula, or in order."""
    labels = [label for argument in arguments for label in data[argument].labels]
    by_name = {str(label): label for label in frame.columns}
    if not named:
        if frame.shape[1] != len(labels):
            raise ValueError(
                f"{arguments[0]} has {frame.shape[1]} columns, but the model needs {len(labels)}: "
                f"{listing(labels)}. Pass a DataFrame to match columns by name."
            )
        return frame.set_axis(label_index(labels), axis=1)
    needed: list[Any] = labels
    if formula is not None and arguments[0] != "exog_coint":
        side = formula.left if arguments == ["endog"] else formula.right
        needed = formula.columns_read(side)
        if any(str(label) not in by_name for label in labels) and all(c in frame for c in needed):
            built = _evaluated(data, formula, arguments, frame[needed])
            frame = pd.concat([built, frame.drop(columns=built.columns, errors="ignore")], axis=1)
            by_name, needed = {str(label): label for label in frame.columns}, labels
    if any(str(label) not in by_name for label in labels):
        absent = [label for label in needed if str(label) not in by_name]
        raise ValueError(
            f"{arguments[0]} lacks the columns {listing(absent)}. It needs {listing(needed)}."
        )
    chosen = [frame.columns.get_loc(by_name[str(label)]) for label in labels]
    return frame.iloc[:, chosen].set_axis(label_index(labels), axis=1)


def _evaluated(
    data: Dataset, formula: Formula, arguments: list[str], raw: pd.DataFrame
) -> pd.DataFrame:
    """One side of the formula on new raw rows, after any earlier rows that its lags may need."""
    known = formula.raw[list(raw.columns)]
    start = match_labels(raw.index[:1], known.index)[0]
    if start < 0:
        follows = match_labels(raw.index[:1], data.timeline.future(1))[0] == 0
        start = known.index.get_loc(data.index[-1]) + 1 if follows else 0
    rows = pd.concat([known.iloc[:start], raw], ignore_index=True) if start else raw

    def side(frame: pd.DataFrame | None) -> pd.DataFrame:
        return formula.series(frame) if arguments == ["endog"] else formula.regressors(frame)[0]

    sample = pd.concat([data.frame(argument) for argument in arguments], axis=1)
    way_out = f"Pass the transformed columns {listing(sample.columns)} instead."
    try:
        original, built = side(None), side(rows)
    except ValueError as error:
        raise ValueError(f"{error}\nA saved result keeps no local functions. {way_out}") from error
    # A term such as I(x - x.mean()) changes when rows are added, and a function may be redefined.
    common = [label for label in original.columns if label in sample]
    before = original.iloc[:start].dropna().index
    unchanged = np.allclose(original.loc[data.index, common], sample[common], rtol=1e-10, atol=0)
    stable = built.iloc[:start].set_axis(original.index[:start]).loc[before]
    if not (unchanged and np.allclose(stable, original.loc[before], rtol=1e-10, atol=0)):
        raise ValueError(
            "The formula no longer gives the values that the model was fitted to. Use center() or "
            f"standardize() for terms that depend on the whole sample. {way_out}"
        )
    return built.iloc[start:].set_axis(raw.index)


def other_sample(
    data: Dataset, formula: Formula | None, arguments: Mapping[str, Any], *, appended: bool
) -> tuple[Dataset, Formula | None]:
    """The dataset for ``append`` or ``apply``. Regressors may be columns of the first argument."""
    for argument, given in arguments.items():
        if given is not None and data[argument].width == 0:
            raise ValueError(f"The model was fitted without {argument}; do not pass it.")
    arguments = {**arguments, "endog": _one_row(arguments["endog"], data)}
    frames, _ = aligned_frames(arguments)
    index = frames["endog"].index
    if appended:
        index = _continued(data, index, any(map(is_labelled, arguments.values())))
    frames = {name: frame.set_axis(index) for name, frame in frames.items()}
    columns = {}
    for argument in data.blocks:
        source = argument if argument in frames else "endog"
        named = _has_names(arguments[source])
        if source != argument and not named:
            raise ValueError(
                f"Pass {argument} too, with the columns {listing(data[argument].labels)}."
            )
        columns[argument] = model_columns(data, formula, [argument], frames[source], named)
    if appended:
        for name, frame in columns.items():
            require_finite(Block(float_values(frame), data[name].labels), index)
            values = np.vstack([data[name].values, float_values(frame)])
            columns[name] = pd.DataFrame(values, _joined(data.index, index), frame.columns)
    new = make_dataset(columns, {})
    new = replace(new, origin=data.origin + data.timeline.rows_until(new.timeline))
    return new, formula and _with_raw_rows(formula, data, frames, appended)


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
    if not labelled or np.array_equal(match_labels(index, expected), np.arange(len(index))):
        return expected
    if index.dtype == data.index.dtype and index[0] > data.index[-1]:
        return index  # holidays may intervene; the joined index is checked for gaps
    raise ValueError(
        f"Appended rows must follow the sample, which ends at {label_text(data.index[-1])}, so "
        f"start at {label_text(expected[0])}; they start at {label_text(index[0])}. Use apply() "
        "for another sample."
    )


def _with_raw_rows(
    formula: Formula, data: Dataset, frames: Mapping[str, pd.DataFrame], appended: bool
) -> Formula | None:
    """The formula with the new raw rows added, so that later lags can reach them."""
    supplied = {label: column for frame in frames.values() for label, column in frame.items()}
    if any(label not in supplied for label in formula.raw.columns):
        return None
    rows = pd.DataFrame({label: supplied[label] for label in formula.raw.columns})
    if appended:
        rows = pd.concat([formula.raw.loc[: data.index[-1]], rows])
    return formula.with_history(rows)


def regressors_at_any_rows(
    data: Dataset, formula: Formula | None, arguments: Mapping[str, Any], dated: bool
) -> tuple[Array, pd.Index, Array]:
    """New regressors, their labels and, if ``dated``, their rows on the sample's timeline.

    Later arguments may be columns of the first. Rows without dates follow the sample.
    """
    (first, leading), *others = arguments.items()
    needed = [name for name in arguments if data[name].width]
    if leading is None:
        raise ValueError(f"Pass {first} too, with the columns {listing(data[first].labels)}.")
    if not _has_names(leading) and data[first].width > 1 and np.ndim(leading) == 1:
        leading = np.asarray(leading)[None]
    frame, named = as_frame(leading, first, "x"), _has_names(leading)
    if len(frame) == 0:
        raise ValueError(f"{first} has no rows.")
    if dated or formula is not None:
        frame = _with_dates(frame, is_labelled(leading), data, first, dated)
    for name, given in others:
        if given is not None:
            if name not in needed:
                raise ValueError(f"The model was fitted without {name}; do not pass it.")
            if not named:
                frame, named = model_columns(data, None, [first], frame, named), True
            needs = f"{name} for each of the {len(frame)} rows of {first}"
            extra = _rows_for(
                as_frame(given, name, "z"), is_labelled(given), frame.index, name, needs
            )
            if not _has_names(given):
                extra = model_columns(data, None, [name], extra, named=False)
            frame = pd.concat([frame.drop(columns=extra.columns, errors="ignore"), extra], axis=1)
    frame = model_columns(data, formula, needed, frame, named)
    block = Block(float_values(frame), tuple(frame.columns))
    require_finite(block, frame.index)
    rows = data.timeline.rows_of(frame.index, first) if dated else np.zeros(len(frame), dtype=int)
    return block.values, frame.index, rows


def _with_dates(
    frame: pd.DataFrame, labelled: bool, data: Dataset, owner: str, dated: bool
) -> pd.DataFrame:
    """Dated rows in time order. If dates are needed and absent, those that follow the sample."""
    numbered = frame.index.equals(pd.RangeIndex(len(frame)))
    if dated and (not labelled or (numbered and data.index[0] != 0)):
        return frame.set_axis(data.timeline.future(len(frame)))
    try:
        return in_time_order(frame, owner)[0]
    except ValueError:  # labels such as the names of scenarios
        if dated:
            raise
        return frame
