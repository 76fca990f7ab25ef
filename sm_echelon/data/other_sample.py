"""The sample that ``append`` or ``apply`` gives a fitted model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.options import listing
from sm_echelon.data.alignment import Aligned, align
from sm_echelon.data.annotations import Data, DateColumn
from sm_echelon.data.columns import float_values, missing_cells
from sm_echelon.data.formulas.formula import Formula
from sm_echelon.data.formulas.new_rows import Placing
from sm_echelon.data.new_regressors import model_columns, names_used, require_fitted_with
from sm_echelon.data.placing import applied_to, events_by_date, offset_from
from sm_echelon.data.reading import require_finite, trimmed_sample
from sm_echelon.data.sample import Block, Sample
from sm_echelon.data.time.calendars import calendar_of, shows_its_calendar
from sm_echelon.data.time.spacing import (
    Spacing,
    holidays,
    is_daily,
    is_dated,
    label_text,
    spacing_of,
)
from sm_echelon.data.time.timeline import Timeline
from sm_echelon.data.weights import checked_weights, new_weight_notes, on_the_models_scale


def extended_sample(
    sample: Sample, arguments: Mapping[str, Any], dates: DateColumn | None, presample: int
) -> Sample:
    """Return the sample with new rows. Regressors may be columns of the first argument.

    ``presample`` is the number of rows that the model takes as given.
    """
    new = _read(sample, arguments, dates)
    index = new.frames["endog"].index
    joined_dates = None
    had_holidays = len(index) < len(new.passed)
    notes = _ragged_end_notes(sample, index, new.leader.labelled)
    if sample.dates is not None:
        joined_dates = _joined(
            sample.dates, _continued(sample.dated_timeline, index, new.leader.dated)
        )
        Timeline(joined_dates, sample.dated_timeline.calendar)  # refuses a gap
    by_label = new.leader.labelled and (sample.dates is None or not new.leader.dated)
    index = _continued(sample.timeline, index, by_label)
    new = new._replace(frames={name: frame.set_axis(index) for name, frame in new.frames.items()})
    columns = _columns(sample, new, "continuing")
    joined = _joined(sample.index, index)
    _refuse_a_ragged_edge(columns["endog"])
    given = _given_weights(sample, new)
    for name, frame in columns.items():
        if name != "endog":
            require_finite(Block(float_values(frame), sample[name].labels), index)
        values = np.vstack([sample[name].observed, float_values(frame)])
        columns[name] = pd.DataFrame(values, joined, frame.columns)
    passed = sample.index if sample.passed is None else sample.passed
    later = new.passed if had_holidays and new.passed.dtype == index.dtype else index
    passed = passed[passed <= sample.index[-1]].append(later)
    leader = replace(new.leader, dated=sample.dated_timeline.has_dates_or_years)
    longer = trimmed_sample(
        new._replace(frames=columns, leader=leader, notes=(), passed=passed), sample.terms
    )
    earlier = sample.formula and sample.formula.raw.loc[: sample.index[-1]]
    formula = _with_raw_rows(sample.formula, new.frames, earlier)
    weights = sample.weights
    if weights is not None:
        added = np.full(len(index), np.nan)
        if given is not None:
            series = float_values(columns["endog"])[len(sample) :]
            added = checked_weights(float_values(given), (weights.label,), index, series).values
            longer = longer.with_notes(
                new_weight_notes(added, weights.values, sample.weight_unit(presample))
            )
        weights = replace(weights, values=np.append(weights.known, added), guessed=None)
    longer = replace(
        longer, dates=joined_dates, holidays=had_holidays, formula=formula, weights=weights
    )
    longer = applied_to(longer, sample, 0)
    return longer.with_notes([*notes, *longer.timeline.notes])


def _ragged_end_notes(sample: Sample, index: pd.Index, labelled: bool) -> list[Note]:
    """Refuse rows that skip the incomplete last rows of the data; without labels, doubt them."""
    left_out = (
        sample.index[:0]
        if sample.passed is None
        else sample.passed[sample.passed > sample.index[-1]]
    )
    if len(left_out) == 0 or len(index) == 0:
        return []
    text = (
        f"The sample ends at {label_text(sample.index[-1])}, since the later rows of the data "
        "were incomplete"
    )
    advice = f"Pass them again, from {label_text(left_out.min())}, before the new rows."
    if not labelled:
        return [
            Note(
                f"{text}, and the new rows are taken to follow it.",
                "value",
                "If they come later, pass those rows again before them.",
            )
        ]
    comparable = index.dtype == left_out.dtype
    if comparable and index[0] > left_out.min() and not is_daily(sample.index):
        raise ValueError(f"{text}. {advice}")
    return []


def _refuse_a_ragged_edge(endog: pd.DataFrame) -> None:
    missing = np.isnan(float_values(endog))
    first = int(np.flatnonzero(~missing.any(axis=1)).max(initial=-1)) + 1
    if first < len(endog):
        raise ValueError(
            f"Column {str(endog.columns[missing[first].argmax()])!r} has a missing value (NaN) at "
            f"{label_text(endog.index[first])}, and no later row is complete. Append the rows "
            "before it, and pass the rest to get_forecast(steps, given=...)."
        )


def other_sample(
    sample: Sample,
    arguments: Mapping[str, Any],
    dates: DateColumn | None,
    presample: int,
    refit: bool,
) -> Sample:
    """Return the sample for ``apply``: only the new rows, placed on the model's calendar."""
    given = _read(sample, arguments, dates)
    frames = _columns(sample, given, "alone")
    weights = _given_weights(sample, given)
    new = replace(
        trimmed_sample(
            given._replace(frames=frames if weights is None else frames | {"weights": weights}),
            sample.terms,
        ),
        source=sample.source,
        holidays=len(given.frames["endog"]) < len(given.passed),
        formula=_with_raw_rows(sample.formula, given.frames, None),
    )
    labelled = given.leader.labelled
    dated = given.leader.dated
    timeline = sample.dated_timeline if dated else sample.timeline
    offset = offset_from(sample, new.index, dated) if labelled else 0
    if not refit:
        timeline.require_frequency(new.index[:0], new.index, "the new sample")
    elif labelled and not _has_spacing(new.index, timeline.spacing):
        offset = None
    terms = sample.terms
    needs_a_place = bool(terms.breaks or terms.outliers) if refit else terms.follows_time
    if needs_a_place:
        new = new.with_notes(_placing_notes(sample, new, given, offset))
    if offset is not None:
        if sample.dates is not None and dated:
            new = _numbered_like(sample, new, given, offset)
        if labelled:
            new = replace(new, terms=events_by_date(sample, new, offset))
    if sample.weights is not None:
        values = _earlier_weights(sample, new, labelled, offset)
        if new.weights is not None:
            unit = sample.weight_unit(presample)
            values, notes = on_the_models_scale(new.weights.values, values, unit)
            new = new.with_notes([] if refit else notes)
        new = replace(new, weights=replace(sample.weights, values=values, guessed=None))
    if refit:
        new = replace(new, origin=sample.origin + (offset or 0))
    else:
        new = applied_to(new, sample, offset or 0)
    return new.with_notes(new.timeline.notes)


def _placing_notes(sample: Sample, new: Sample, given: Aligned, offset: int | None) -> list[Note]:
    """Refuse new rows that cannot be placed in time, and warn if their place is only assumed."""
    if offset is None:
        raise ValueError(
            "The model's dummies, trend and seasons are tied to its index, so new data need the "
            f"same kind: the sample starts at {label_text(sample.index[0])}. Give them an index."
        )
    renumbered = sample.dates is not None and not given.leader.dated and offset == 0
    is_assumed = renumbered or not given.leader.labelled
    if not is_assumed or _starts_alike(sample, new):
        return []
    text = (
        f"The new rows have no {'dates' if renumbered else 'labels'}, so the dummies, trend "
        "and seasons start as in the sample's first row."
    )
    advice = "If they come later, pass a DataFrame whose index says where, or use append()."
    return [Note(text, "value", advice)]


def _given_weights(sample: Sample, new: Aligned) -> pd.DataFrame | None:
    """Return the new rows' weights: the argument, or else the column that the fit used."""
    weights = sample.weights
    given = new.frames.get("weights")
    if given is not None and (weights is None or weights.automatic):
        how = (
            "without weights"
            if weights is None
            else "with weights='auto', which it continues itself"
        )
        raise ValueError(
            f"The model was fitted {how}; do not pass weights. To use your own, build a new model."
        )
    if (
        given is None
        and weights
        and new.tables["endog"].named
        and weights.label in new.frames["endog"]
        and weights.label not in sample.endog.labels
    ):
        return new.frames["endog"][[weights.label]]
    return given


def _earlier_weights(sample: Sample, new: Sample, labelled: bool, offset: int | None) -> Array:
    """Return the model's weights for the periods that it has seen, and NaN for the others.

    If the weights were estimated, or the new rows have no labels, a weight is reused only where the
    values of the series are unchanged.
    """
    values = np.full(len(new), np.nan)
    for old in filter(None, (sample.home, sample) if offset is not None else ()):
        assert old.weights is not None
        if old.dated_timeline.is_dated and new.dated_timeline.is_dated:
            here, there = old.dated_timeline.shared_rows(new.dated_timeline.index)
        else:
            shift = sample.origin + (offset or 0) - old.origin
            there = np.arange(max(-shift, 0), min(len(old) - shift, len(new)))
            here = there + shift
        keep = np.isfinite(old.weights.known[here])
        if old.weights.automatic or not labelled:
            before = old.endog.observed[here]
            now = new.endog.observed[there]
            keep &= ~(np.abs(before - now) > 1e-12 * np.abs(before)).any(axis=1)
        values[there[keep]] = old.weights.values[here[keep]]
    return values


def _has_spacing(index: pd.Index, spacing: Spacing | None) -> bool:
    own = spacing_of(index)
    return own is spacing if own is None or spacing is None else not own.differs_from(spacing)


def _numbered_like(old: Sample, new: Sample, given: Aligned, offset: int) -> Sample:
    """Label dated rows by numbers, like the model's sample.

    The rows keep their own numbers if those are consecutive.
    """
    index = given.frames["endog"].index
    labels = given.leader.row_labels
    rows = index.get_indexer(new.index)
    own = (
        labels is not None and labels.dtype.kind in "iu" and given.leader.frame.index.equals(index)
    )
    if labels is None or not (own and np.all(np.diff(labels) == 1)):
        first = old.index[0] + offset - rows[0]
        labels = pd.RangeIndex(first, first + len(index))
    formula = new.formula and new.formula.with_history(new.formula.raw.set_axis(labels))
    return replace(new.numbered(labels[rows]), formula=formula)


def _lacks_such_dates(sample: Sample, new: pd.Index, dates: DateColumn | None) -> bool:
    """Return whether the model has only row numbers, and so no dates to match the new ones.

    If both indexes hold integers, the model's count as dates when they come from a date column,
    when ``dates`` is given, or when they are large enough to be years.
    """
    own = sample.dated_timeline.index
    if is_dated(own) or is_dated(new):
        return not is_dated(own)
    named = dates is not None or (sample.source is not None and sample.source.column is not None)
    return not named and own[0] < 1000


def _starts_alike(sample: Sample, new: Sample) -> bool:
    count = min(len(sample), len(new))
    return np.array_equal(sample.endog.values[:count], new.endog.values[:count])


def _read(sample: Sample, arguments: Mapping[str, Any], dates: DateColumn | None) -> Aligned:
    """Read the new rows as the sample was read, and leave out their holidays."""
    require_fitted_with(
        sample, {name: given for name, given in arguments.items() if name != "weights"}
    )
    if isinstance(arguments.get("weights"), str):
        raise TypeError(
            "weights takes one number per new row here. Estimated weights continue by themselves."
        )
    if np.isscalar(arguments.get("weights")):
        arguments = {**arguments, "weights": [arguments["weights"]]}
    arguments = {**arguments, "endog": _one_row(arguments["endog"], sample)}
    used = names_used(sample)
    new = align(arguments, dates, sample.source, used)
    frames = new.frames
    leader = new.leader
    index = new.frames["endog"].index
    if leader.row_labels is not None and _lacks_such_dates(sample, index, dates):
        # The model has no dates, so the new dates only sort the rows and are checked for gaps.
        if shows_its_calendar(index):
            Timeline(index, calendar_of(index))
        if leader.frame.index.equals(index):
            frames = {name: frame.set_axis(leader.row_labels) for name, frame in frames.items()}
            new = new._replace(leader=replace(leader, dated=False), passed=leader.row_labels)
    cells = [
        missing_cells(frame[[c for c in frame.columns if c in used or not new.tables[name].named]])
        for name, frame in frames.items()
        if name != "weights"
    ]
    closed = holidays(frames["endog"].index, np.hstack(cells))
    if closed.any() and not closed.all():
        frames = {name: frame[~closed] for name, frame in frames.items()}
    return new._replace(frames=frames)


def _columns(sample: Sample, new: Aligned, placing: Placing) -> dict[str, pd.DataFrame]:
    columns = {}
    for argument in sample.blocks:
        source = argument if argument in new.frames else "endog"
        named = new.tables[source].named
        if source != argument and not named:
            raise ValueError(
                f"Pass {argument} too, with the columns {listing(sample[argument].labels)}."
            )
        columns[argument] = model_columns(sample, [argument], new.frames[source], named, placing)
    return columns


def _one_row(endog: Data, sample: Sample) -> Any:
    """Reshape a single observation, given as a Series or a flat list, into one row."""
    if isinstance(endog, pd.Series) and set(sample.endog.labels) <= set(endog.index):
        if endog.name is None:
            return endog[list(sample.endog.labels)].to_numpy()[None]
        return endog.to_frame().T
    if (
        isinstance(endog, list | tuple | np.ndarray)
        and sample.endog.width > 1
        and np.ndim(endog) == 1
    ):
        return np.asarray(endog)[None]
    return endog


def _joined(index: pd.Index, more: pd.Index) -> pd.Index:
    joined = index.append(more).rename(index.name)
    freq = index.freq if isinstance(index, pd.DatetimeIndex) else None
    if freq is not None and joined.equals(pd.date_range(index[0], periods=len(joined), freq=freq)):
        return pd.DatetimeIndex(joined, freq=freq)
    return joined


def _continued(timeline: Timeline, index: pd.Index, labelled: bool) -> pd.Index:
    """The labels of appended rows, which must carry on where the sample ends."""
    if len(index) == 0:
        raise ValueError("There are no rows to append.")
    expected = timeline.future(len(index))
    last = timeline.index[-1]
    if not labelled:
        return expected
    timeline.require_frequency(expected, index, "the appended data")
    if np.array_equal(timeline.match(index, expected), np.arange(len(index))):
        return expected
    if isinstance(index, pd.DatetimeIndex) and isinstance(last, pd.Timestamp):
        index = index.as_unit(last.unit)
    if index.dtype == timeline.index.dtype and index[0] > last:
        return index  # holidays may intervene; the joined index is checked for gaps
    raise ValueError(
        f"Appended rows must follow the sample, which ends at {label_text(last)}, so start at "
        f"{label_text(expected[0])}; they start at {label_text(index[0])}. Use apply() for another "
        "sample."
    )


def _with_raw_rows(
    formula: Formula | None, frames: Mapping[str, pd.DataFrame], earlier: pd.DataFrame | None
) -> Formula | None:
    """Return the formula with the new raw rows stored, so that later lags can read them."""
    supplied = {label: column for frame in frames.values() for label, column in frame.items()}
    if formula is None or any(label not in supplied for label in formula.raw.columns):
        return None
    columns = {label: supplied[label] for label in formula.raw.columns}
    rows = pd.DataFrame(columns, frames["endog"].index)
    return formula.with_history(rows if earlier is None else pd.concat([earlier, rows]))
