"""From the data arguments of a model to its sample: aligned, trimmed and checked."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.options import choice, within_limit
from sm_echelon.core.rows import interpolated
from sm_echelon.data.alignment import Aligned, align
from sm_echelon.data.annotations import DateColumn, RowWeights
from sm_echelon.data.blanks import missing_value_notes
from sm_echelon.data.columns import float_values, plain_labels
from sm_echelon.data.sample import Block, Sample
from sm_echelon.data.time.spacing import holidays, is_daily, is_dated, label_text
from sm_echelon.data.weights import Weights, checked_weights

# Squares and ratios of squares of such numbers still fit a float.
_LARGEST_MAGNITUDE = 1e60


def read_sample(
    arguments: Mapping[str, Any],
    limits: Mapping[str, int],
    terms: Deterministic,
    dates: DateColumn | None,
    weights: RowWeights | None = None,
    may_lack: tuple[str, ...] = ("endog",),
) -> Sample:
    """Check the data arguments of a model.

    ``limits`` gives the most columns of each, and ``may_lack`` those that may have missing values.
    """
    for name, limit in limits.items():
        shape: tuple[int, ...] = getattr(arguments.get(name), "shape", ())
        if len(shape) == 2 and shape[1] > limit + 2:  # two may hold the dates
            _check_width(name, shape[1], limit)
    _refuse_names_as_data(arguments)
    automatic = isinstance(weights, str)
    if automatic and weights in getattr(arguments["endog"], "columns", ()):
        raise TypeError(
            f"weights takes the name of a column only in from_formula. Pass data[{weights!r}], "
            "and leave that column out of endog."
        )
    if automatic:
        choice(weights, "weights, if not one number per row,", ["auto"])
    elif np.isscalar(weights):
        raise TypeError(f"weights takes 'auto' or one positive number per row; got {weights!r}.")
    aligned = align({**arguments, "weights": None if automatic else weights}, dates)
    for name, limit in limits.items():
        _check_width(name, aligned.frames[name].shape[1] if name in aligned.frames else 0, limit)
    sample = replace(trimmed_sample(aligned, terms, may_lack), source=aligned.leader.source)
    if automatic:
        sample = replace(sample, weights=Weights(np.ones(len(sample)), automatic=True))
    return sample.with_notes(sample.timeline.notes)


def _refuse_names_as_data(arguments: Mapping[str, Any]) -> None:
    for argument, given in arguments.items():
        names = [given] if isinstance(given, str) else given if isinstance(given, list) else []
        if names and all(
            isinstance(name, str) and name in getattr(arguments["endog"], "columns", ())
            for name in names
        ):
            raise TypeError(
                f"{argument} takes data, not the names of columns. Pass data[{names!r}], and leave "
                "those columns out of endog."
            )


def trimmed_sample(
    aligned: Aligned, terms: Deterministic, may_lack: tuple[str, ...] = ("endog",)
) -> Sample:
    """Return the rows from the first complete one to the last. Their dates are not yet checked."""
    frames = aligned.frames
    notes = aligned.notes
    if 0 in frames["endog"].shape:
        raise ValueError("endog is empty. Pass one row per period and one column per series.")
    index = frames["endog"].index
    blocks = {
        name: Block(float_values(frame), plain_labels(frame))
        for name, frame in frames.items()
        if frame.shape[1]
    }
    span = complete_rows(list(blocks.values()))
    if span.stop - span.start < len(index):
        notes += (
            _trimming_note(span.start, len(index) - span.stop, blocks["endog"].values[span.stop :]),
        )
        index = index[span]
    blocks = {name: Block(block.values[span], block.labels) for name, block in blocks.items()}
    data = np.hstack([block.values for name, block in blocks.items() if name != "weights"])
    closed = holidays(index, np.isnan(data))
    if closed.any():
        text = f"Wholly blank days were left out as holidays: {closed.sum()}, the first on "
        notes += (Note(f"{text}{label_text(index[closed][0])}."),)
        blocks = {
            name: Block(block.values[~closed], block.labels) for name, block in blocks.items()
        }
        index = index[~closed]
    given = blocks.pop("weights", None)
    weights = (
        None
        if given is None
        else checked_weights(given.values, given.labels, index, blocks["endog"].values)
    )
    for name, block in blocks.items():
        blocks[name] = _checked(block, index, name in may_lack)
    passed = None if aligned.passed.equals(index) else aligned.passed
    series = [
        block for name, block in blocks.items() if name in may_lack and name != "exog_stationary"
    ]
    notes += tuple(missing_value_notes(series, index, aligned.leader.dated or is_dated(index)))
    return Sample(
        index, blocks, terms, notes, holidays=bool(closed.any()), passed=passed, weights=weights
    )


def _checked(block: Block, index: pd.Index, may_lack: bool) -> Block:
    """Return the block with any missing cells marked and interpolated."""
    missing = np.isnan(block.values)
    if may_lack and missing.any():
        require_finite(Block(np.where(missing, 0.0, block.values), block.labels), index)
        block = Block(interpolated(block.values, missing), block.labels, missing)
    require_finite(block, index)
    _check_magnitude(block)
    block.values.setflags(write=False)
    return block


def _trimming_note(at_start: int, at_end: int, later: Array) -> Note:
    text = f"Incomplete rows were left out: {at_start} at the start and {at_end} at the end."
    if later.shape[1] > 1 and np.isnan(later).any() and not np.isnan(later).all():
        return Note(
            text,
            advice="A system's get_forecast(steps, given=data) uses what the last rows do hold.",
        )
    return Note(text)


def _check_width(name: str, width: int, limit: int) -> None:
    what = "series in endog" if name == "endog" else f"columns in {name}"
    within_limit(width, limit, what, "Use fewer, and check that rows are periods.")


def complete_rows(blocks: list[Block]) -> slice:
    """From the first to the last row without a missing value."""
    complete = np.ones(len(blocks[0].values), dtype=bool)
    for block in blocks:
        missing = np.isnan(block.values)
        empty = missing.all(axis=0)
        if empty.any():
            raise ValueError(
                f"Column {block.names[int(np.argmax(empty))]!r} has only missing values. Drop it, "
                "or, if it was joined to the others, check that their dates are written alike."
            )
        complete &= ~missing.any(axis=1)
    rows = np.flatnonzero(complete)
    if rows.size == 0:
        raise ValueError(
            "Every row has a missing value. Use series that cover the same periods and date them "
            "alike: month starts and month ends match only after to_period('M')."
        )
    return slice(int(rows[0]), int(rows[-1]) + 1)


def require_finite(block: Block, index: pd.Index) -> None:
    """Refuse the first missing or infinite value, naming its column and date."""
    finite = np.isfinite(block.values)
    if finite.all():
        return
    row, column = np.argwhere(~finite)[0]
    where = f"at {label_text(index[row])}"
    name = block.names[column]
    if np.isnan(block.values[row, column]):
        way_out = (
            "If one market was closed on such days, treat them as holidays with dropna()."
            if is_daily(index)
            else "The model does not explain its regressors, so it cannot fill them in. Supply the "
            "value, or model that column as one of the series."
        )
        raise ValueError(f"Column {name!r} has a missing value (NaN) {where}. {way_out}")
    raise ValueError(
        f"Column {name!r} has an infinite value {where}. Correct it; the logarithm of zero and "
        "division by zero are common causes."
    )


def _check_magnitude(block: Block) -> None:
    for name, size in zip(block.names, np.abs(block.values).max(axis=0), strict=True):
        if size > _LARGEST_MAGNITUDE or 0 < size < 1 / _LARGEST_MAGNITUDE:
            raise ValueError(
                f"Column {name!r} has values of size {size:.0e}, too extreme to square safely. "
                "Rescale it."
            )
