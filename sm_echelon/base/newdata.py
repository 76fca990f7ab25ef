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
    frame = rows_for(as_frame(given, argument, "x"), is_labelled(given), labels, argument, needs)
    frame = model_columns(data, formula, [argument], frame, has_names(given))
    future = Block(float_values(frame), block.labels)
    require_finite(future, labels)
    return future.values


def has_names(given: Any) -> bool:
    """Whether the columns of the data carry their own names."""
    if isinstance(given, pd.Series):
        return given.name is not None
    return isinstance(given, pd.DataFrame | Mapping)


def rows_for(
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
        transformed = formula and any(label not in formula.raw.columns for label in labels)
        if transformed and arguments[0] != "exog_coint":
            raise ValueError(
                f"The formula transforms its columns, so an array for {arguments[0]} could be raw "
                f"or transformed. Pass a DataFrame of the raw columns, or of {listing(labels)}."
            )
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
    sample = pd.concat([data.frame(argument) for argument in arguments], axis=1)
    way_out = f"Pass the transformed columns {listing(sample.columns)} instead."

    def side(*parts: pd.DataFrame) -> pd.DataFrame:
        rows = pd.concat(parts, ignore_index=True) if parts else None
        try:
            return formula.series(rows) if arguments == ["endog"] else formula.regressors(rows)[0]
        except ValueError as error:
            lost = "A saved result keeps no local objects. " * ("NameError" in str(error))
            raise ValueError(f"{error}\n{lost}{way_out}") from error

    def same(first: pd.DataFrame, second: pd.DataFrame) -> bool:
        return np.allclose(first, second, rtol=1e-10, atol=0, equal_nan=True)

    # A term such as I(x - x.mean()) changes when rows are added, and a function may be redefined.
    known, original = formula.raw[list(raw.columns)], side()
    common, complete = original.columns.intersection(sample.columns), original.notna().to_numpy()
    stable = side(known, raw)[: len(known)].where(complete)
    if not (same(original.loc[data.index, common], sample[common]) and same(stable, original)):
        raise ValueError(
            "The formula no longer gives the values that the model was fitted to. Use center() or "
            f"standardize() for terms that depend on the whole sample. {way_out}"
        )
    places = match_labels(raw.index, known.index.union(data.timeline.future(len(raw)), sort=False))
    start = max(int(places[0]), 0)
    alone = side(raw)
    if (
        same(alone, side(raw[::-1])[::-1])
        and alone.notna().all(axis=None)
        and same(side(known[-1:], raw)[1:], alone)
    ):
        return alone.set_axis(raw.index)  # each row stands for itself
    if start > len(known) or np.any(np.diff(places[places >= 0]) != 1):
        raise ValueError(
            f"The formula reads neighbouring rows, so the new rows must be consecutive. {way_out}"
        )
    return side(known[:start], raw)[start:].set_axis(raw.index)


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
        named = has_names(arguments[source])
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
