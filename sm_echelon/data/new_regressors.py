"""Data that arrive after the fit: future regressors, appended rows, another sample."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.core.linalg import Array
from sm_echelon.core.options import listing
from sm_echelon.data.alignment import PREFIXES
from sm_echelon.data.annotations import Data
from sm_echelon.data.columns import float_values
from sm_echelon.data.formulas.new_rows import Placing, evaluate_new_rows
from sm_echelon.data.labels import label_index
from sm_echelon.data.reading import require_finite
from sm_echelon.data.sample import Block, Sample
from sm_echelon.data.table import Table, in_time_order, read_table
from sm_echelon.data.time.calendars import TradingDays
from sm_echelon.data.time.spacing import is_dated, label_text
from sm_echelon.data.time.timeline import Timeline

_BESIDE_FORMULA = ("exog_coint", "exog_integrated")


def future_values(sample: Sample, argument: str, given: Data | None, labels: pd.Index) -> Array:
    """Return the values of one regressor argument in the periods after the sample."""
    block = sample[argument]
    formula = sample.formula
    if block.width == 0 or len(labels) == 0:
        return np.empty((len(labels), block.width))
    from_formula = formula is not None and argument == "exog"
    wanted = formula.columns_read(formula.right) if formula and from_formula else block.labels
    span = sample.dated_timeline.span(len(sample), len(sample) + len(labels))
    needs = (
        f"future {argument} with the columns {listing(wanted)} and {len(labels)} rows, from {span}"
    )
    if given is None:
        raise ValueError(f"This model has regressors, so it needs {needs}. Pass {argument}=.")
    table = new_table(sample, given, argument)
    frame = rows_for(table, labels, sample.timeline, argument, needs)
    frame = model_columns(sample, [argument], frame, table.named, "continuing")
    future = Block(float_values(frame), block.labels)
    require_finite(future, labels)
    return future.values


def new_table(sample: Sample, given: Data, argument: str) -> Table:
    """Read new rows as the sample was read, and give them the same kind of labels."""
    table = read_table(
        given,
        argument,
        PREFIXES[argument],
        usual=sample.source,
        in_formula=names_used(sample),
        years_are_values=True,
    )
    if sample.dates is not None and table.dated:
        is_alike = is_dated(table.frame.index) == is_dated(sample.dates)
        if is_alike or table.row_labels is not None:
            return _numbered_by_date(sample, table, argument)
    if table.row_labels is None:
        return table
    if is_dated(table.frame.index) and not sample.timeline.is_dated:  # no dates to compare with
        return replace(table, frame=table.frame.set_axis(table.row_labels), dated=False)
    return table


def names_used(sample: Sample) -> set[Any]:
    """The columns that a model reads from new data, which may have others."""
    names = {label for block in sample.blocks.values() for label in block.labels}
    return names if sample.formula is None else names | set(sample.formula.raw.columns)


def _numbered_by_date(sample: Sample, table: Table, owner: str) -> Table:
    """Give dated rows the row numbers that their dates have in a sample labelled by numbers."""
    frame = in_time_order(table, owner)[0]
    timeline = sample.dated_timeline
    timeline.require_frequency(frame.index[:0], frame.index, owner)
    rows = timeline.places(frame.index, 1000 + len(frame))
    later = np.flatnonzero(rows >= len(sample))
    if later.size and isinstance(timeline.calendar, TradingDays):  # holidays have no numbers
        run = timeline.index[-1:].append(frame.index[later])
        rows[later] = len(sample) + np.arange(later.size) + timeline.calendar.gaps(run).cumsum()
    if rows.max() < 0:
        timeline.rows_of(frame.index, owner)
    labels = sample.timeline.labels(0, rows.max() + 1)[rows[rows >= 0]]
    return replace(table, frame=frame[rows >= 0].set_axis(labels))


def require_fitted_with(sample: Sample, arguments: Mapping[str, Any]) -> None:
    """Refuse regressors of a kind that the model does not have."""
    for argument, given in arguments.items():
        if given is not None and sample[argument].width == 0:
            raise ValueError(f"The model was fitted without {argument}; do not pass it.")


def changes_the_sample(sample: Sample, given: Data, rows: slice) -> bool:
    """Whether new regressors give those rows of the sample other values than they have."""
    table = new_table(sample, given, "exog")
    if not table.labelled or table.is_numbered:
        return False
    frame = in_time_order(table, "exog")[0]
    formula = sample.formula
    own = [sample.frame(argument) for argument in ("exog", "exog_coint", "exog_integrated")]
    if formula is not None:
        own.append(formula.raw.loc[sample.index, formula.columns_read(formula.right)])
    places = sample.timeline.match(sample.index[rows], frame.index)
    for known in own:
        for label in known.columns.intersection(frame.columns):
            old = known[label].iloc[rows][places >= 0]
            new = frame[label].iloc[places[places >= 0]]
            if (old.to_numpy() != new.to_numpy()).any():
                return True
    return False


def rows_for(
    table: Table, labels: pd.Index, timeline: Timeline, owner: str, needs: str
) -> pd.DataFrame:
    """Return the rows for ``labels``: by label, or in order if they are just numbered from 0."""
    frame = table.frame
    if (not table.labelled or table.is_numbered) and len(frame) == len(labels):
        return frame.set_axis(labels)
    if table.labelled:
        frame = in_time_order(table, owner)[0]
        timeline.require_frequency(labels, frame.index, owner)
        rows = timeline.match(labels, frame.index)
        if np.all(rows >= 0):
            return frame.iloc[rows].set_axis(labels)
        if not table.is_numbered:
            raise ValueError(
                f"{owner} has no row labelled {label_text(labels[rows < 0][0])}. The model needs "
                f"{needs}. An array is taken in order, whatever the dates."
            )
    raise ValueError(f"{owner} has {len(frame)} rows, but the model needs {needs}.")


def _by_position(
    sample: Sample, argument: str, frame: pd.DataFrame, labels: list[Any]
) -> pd.DataFrame:
    """Give unnamed columns the model's labels, unless it is unclear what they hold."""
    formula = sample.formula
    transformed = formula and any(label not in formula.raw.columns for label in labels)
    if transformed and argument not in _BESIDE_FORMULA:
        raise ValueError(
            f"The formula transforms its columns, so an array for {argument} could be raw "
            f"or transformed. Pass a DataFrame of the raw columns, or of {listing(labels)}."
        )
    if frame.shape[1] != len(labels):
        raise ValueError(
            f"{argument} has {frame.shape[1]} columns, but the model needs {len(labels)}: "
            f"{listing(labels)}. Pass a DataFrame to match columns by name."
        )
    return frame.set_axis(label_index(labels), axis=1)


def model_columns(
    sample: Sample,
    arguments: list[str],
    frame: pd.DataFrame,
    named: bool,
    placing: Placing,
) -> pd.DataFrame:
    """Return the columns of those arguments, found by name, by the formula, or by position."""
    labels = [label for argument in arguments for label in sample[argument].labels]
    by_name = {str(label): label for label in frame.columns}
    formula = sample.formula
    if not named:
        return _by_position(sample, arguments[0], frame, labels)
    needed: list[Any] = labels
    if formula is not None and arguments[0] not in _BESIDE_FORMULA:
        side = formula.left if arguments == ["endog"] else formula.right
        needed = formula.columns_read(side)
        if any(str(label) not in by_name for label in labels) and all(c in frame for c in needed):
            built = evaluate_new_rows(sample, arguments, frame[needed], placing)
            frame = pd.concat([built, frame.drop(columns=built.columns, errors="ignore")], axis=1)
            by_name = {str(label): label for label in frame.columns}
            needed = labels
    if any(str(label) not in by_name for label in labels):
        absent = [label for label in needed if str(label) not in by_name]
        raise ValueError(
            f"{arguments[0]} lacks the columns {listing(absent)}. It needs {listing(needed)}."
        )
    chosen = [frame.columns.get_loc(by_name[str(label)]) for label in labels]
    return frame.iloc[:, chosen].set_axis(label_index(labels), axis=1)
