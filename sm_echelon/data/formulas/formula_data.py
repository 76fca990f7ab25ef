"""The data of a formula: the chosen rows in time order, and other values aligned with them."""

from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.core.options import position_of
from sm_echelon.data.alignment import PREFIXES
from sm_echelon.data.annotations import Data
from sm_echelon.data.columns import as_frame, as_pandas, missing_cells
from sm_echelon.data.table import in_time_order, read_table, require_distinct_labels
from sm_echelon.data.time.date_column import blank_cells
from sm_echelon.data.time.dates import is_even, read_index
from sm_echelon.data.time.spacing import (
    holidays,
    is_dated,
    label_text,
    match_labels,
    require_same_frequency,
    spacing_of,
)


class FormulaData:
    """The rows on which a formula is evaluated, in time order.

    ``frame`` leaves out holidays, so that a lag reaches the previous trading day. ``index``
    includes them.
    """

    def __init__(self, data: Data, subset: Data | None, dates: Any, used: set[Any]) -> None:
        self._given = as_frame(data, "data", "y")
        rows = pd.Series(np.arange(len(self._given)), self._given.index)
        if subset is not None:
            rows = _chosen(rows, subset)
            if np.ndim(dates) and len(dates) == len(self._given):
                dates = pd.Index(as_pandas(dates)[0])[rows.to_numpy()]
        chosen = self._given.iloc[rows.to_numpy()]
        table = read_table(chosen, "data", "y", dates, in_formula=used)
        frame, self.notes = in_time_order(table, "data")
        self.index = frame.index
        self.passed = table.frame.index
        self.source = table.source
        self._from_column = table.row_labels is not None and dates is None
        # read_table dropped the wholly blank lines, so drop their positions too.
        if len(table.frame) < len(chosen):
            rows = rows[[not blank_cells(row).all() for _, row in chosen.astype(object).iterrows()]]
        values = frame[
            [
                label
                for label in frame.columns
                if label in used and label not in table.source.columns
            ]
        ]
        closed = np.zeros(len(frame), dtype=bool)
        if values.size and spacing_of(frame.index) is not None:
            closed = holidays(frame.index, missing_cells(values))
        self.frame = frame[~closed] if closed.any() else frame
        self._rows = rows.to_numpy()[table.frame.index.get_indexer(self.frame.index)]

    def beside(self, value: Any, owner: str) -> Any:
        """Align outside values with the rows of `frame`: by date, row label or position."""
        by_position = isinstance(value, np.ndarray | list | pd.Index | pd.Categorical)
        if by_position and np.ndim(value) and len(value) == len(self._given):
            return (
                [value[row] for row in self._rows] if isinstance(value, list) else value[self._rows]
            )
        if not isinstance(value, pd.Series | pd.DataFrame):
            return value
        if value.index.equals(self._given.index):
            return value.iloc[self._rows].set_axis(self.frame.index)
        index = read_index(value.index, "the index of a variable", self.source.spelling).dates
        require_distinct_labels(index, owner)
        value = value.set_axis(index).sort_index()
        wanted = self.frame.index
        if (
            not is_dated(index)
            and self._given.index.dtype.kind in "iu"
            and self.source.column is not None
        ):
            wanted = self._given.index[self._rows]
        spacing = spacing_of(self.frame.index)
        require_same_frequency(spacing, "data", wanted, value.index, owner)
        rows = match_labels(wanted, value.index, spacing)
        if rows.min() < 0:
            raise ValueError(
                f"{owner} has no row labelled {label_text(wanted[rows < 0][0])}. Make it a column "
                "of the data."
            )
        return value.iloc[rows].set_axis(self.frame.index)

    def extra_argument(self, given: Data | str, argument: str) -> Any:
        """Return a further data argument, given as data or column names, on the same dates."""
        names = [given] if isinstance(given, str) else given
        if isinstance(names, list | tuple) and all(isinstance(name, str) for name in names):
            known = [str(label) for label in self.frame.columns]
            return self.frame.iloc[:, [position_of(name, known, argument) for name in names]]
        table = read_table(
            given, argument, PREFIXES[argument], usual=self.source, years_are_values=True
        )
        frame = table.frame
        if table.dated and (
            table.row_labels is not None or not frame.index.equals(self._given.index)
        ):
            return frame
        if not table.labelled and len(frame) == len(self._given):
            frame = frame.set_axis(self._given.index)
        elif not table.labelled or self.source.column is None:
            return given
        return self.beside(frame, argument)

    def kept_row_labels(self) -> pd.Index | None:
        """The frame's own row numbers, if they are in order and its date column agrees."""
        labels = self._given.index[self._rows]
        if (
            not self._from_column
            or len(self.frame) < len(self.index)
            or labels.dtype.kind not in "iu"
        ):
            return None
        in_order = np.all(np.diff(self._rows) > 0) and labels.is_monotonic_increasing
        return labels if in_order and labels.is_unique and is_even(labels) else None


def _chosen(rows: pd.Series, subset: Data | None) -> pd.Series:
    subset, labelled = as_pandas(subset)
    try:
        return rows.loc[subset if labelled else subset.to_numpy()]
    except (KeyError, IndexError, pd.errors.IndexingError) as error:
        raise ValueError(
            "subset must be one boolean for each row of the data, or labels of its rows."
        ) from error
