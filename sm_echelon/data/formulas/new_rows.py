"""A formula on raw rows that arrive after the fit.

Rows that continue the sample, or lie in it, are evaluated together with it, so lags and running
sums carry on. Another sample is evaluated alone. Categories and the constants of ``center`` and
``standardize`` are part of the model, and stay.
"""

import re
from typing import Any, Literal

import numpy as np
import pandas as pd

from sm_echelon.core.linalg import Array
from sm_echelon.core.options import listing
from sm_echelon.data.sample import Sample
from sm_echelon.data.time.spacing import is_dated

Placing = Literal["continuing", "by label", "alone"]

_NEIGHBOURS = re.compile(
    r"\b(shift|diff|pct_change|rolling|expanding|ewm|cum[a-z_]+|[fb]fill|interpolate|roll)\("
)


def evaluate_new_rows(
    sample: Sample, arguments: list[str], raw: pd.DataFrame, placing: Placing
) -> pd.DataFrame:
    """Evaluate, on new raw rows, the side of the formula that supplies those arguments."""
    side = _Side(sample, arguments, list(raw.columns))
    if placing == "alone":
        return side.on(raw)
    rows = np.arange(len(raw)) + len(sample)
    if placing == "by label":
        rows = _rows_by_label(sample, side, raw.index)
    return side.with_sample(raw, rows).set_axis(raw.index)


class _Side:
    """One side of a formula, and the raw rows behind the sample."""

    def __init__(self, sample: Sample, arguments: list[str], columns: list[Any]) -> None:
        formula = sample.formula
        assert formula is not None
        self._sample = sample
        self._formula = formula
        self._is_left = arguments == ["endog"]
        self._fitted = pd.concat([sample.frame(argument) for argument in arguments], axis=1)
        self._known = formula.raw[columns]
        self._first = self._known.index.get_loc(sample.index[0])
        self.text = formula.left if self._is_left else formula.right
        self.way_out = f"Pass the transformed columns {listing(self._fitted.columns)} instead."

    def on(self, rows: pd.DataFrame) -> pd.DataFrame:
        try:
            return (
                self._formula.series(rows) if self._is_left else self._formula.regressors(rows)[0]
            )
        except ValueError as error:
            unnamed = isinstance(getattr(error.__cause__, "__cause__", None), NameError)
            lost = "A saved result keeps no local objects. " if unnamed else ""
            raise ValueError(f"{error}\n{lost}{self.way_out}") from error

    def with_sample(self, raw: pd.DataFrame, rows: Array) -> pd.DataFrame:
        """Evaluate raw rows together with the sample, at the positions ``rows`` in or after it."""
        end = self._first + len(self._sample)
        places = self._first + rows
        labels = self._known.index
        if places.max() >= end:
            labels = labels[:end].append(self._sample.timeline.future(int(places.max()) + 1 - end))
            if (
                np.array_equal(places, np.arange(end, len(labels)))
                and raw.index.dtype == labels.dtype
            ):
                labels = labels[:end].append(raw.index)  # they may skip holidays
        kept = self._known.reset_index(drop=True)[: len(labels)].drop(places, errors="ignore")
        joined = pd.concat([kept, raw.set_axis(places)]).reindex(range(len(labels)))
        values = self.on(joined.set_axis(labels))
        untouched = values if places.min() >= end else self.on(pd.concat([self._known, raw]))
        self._require_sample_values(untouched.iloc[self._first : end])
        return values.iloc[places]

    def _require_sample_values(self, values: pd.DataFrame) -> None:
        """Refuse a formula that no longer reproduces the values to which the model was fitted.

        A term such as I(x - x.mean()) changes with new rows, and a function may be redefined.
        """
        common = values.columns.intersection(self._fitted.columns)
        if not np.allclose(
            values[common], self._fitted[common], rtol=1e-10, atol=0, equal_nan=True
        ):
            raise ValueError(
                "The formula no longer gives the values that the model was fitted to. Use center() "
                f"or standardize() for terms that depend on the whole sample. {self.way_out}"
            )


def _rows_by_label(sample: Sample, side: _Side, labels: pd.Index) -> Array:
    """Return the sample rows of those labels. If any has none, all follow the sample."""
    rows = sample.timeline.places(labels)
    placed = rows.min() >= 0 and len(set(rows)) == len(rows)
    undated = not is_dated(labels) and (sample.timeline.is_dated or labels.dtype.kind not in "iu")
    in_one_run = placed and rows[0] <= len(sample) and np.all(np.diff(rows) == 1)
    if _NEIGHBOURS.search(side.text) and not (in_one_run or undated):
        raise ValueError(
            "The formula reads neighbouring rows, so the new rows must be consecutive, and start "
            f"within the sample or right after it. {side.way_out}"
        )
    return rows if placed else np.arange(len(labels)) + len(sample)
