"""Formulas, evaluated by patsy on rows in time order, with no row dropped."""

import builtins
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import patsy
import patsy.builtins

from sm_echelon.core.options import listing, nearest_name
from sm_echelon.core.tags import saved_as
from sm_echelon.data.annotations import Data, DateColumn
from sm_echelon.data.columns import float_column, holds_categories
from sm_echelon.data.formulas.formula_data import FormulaData
from sm_echelon.data.formulas.namespace import TRANSFORMS, as_reference, resolved
from sm_echelon.data.formulas.parsing import names_in, sides_of
from sm_echelon.data.labels import label_index
from sm_echelon.saving.saveable import Saveable

_MARKER = "stationary"
_MARKED = re.compile(rf"\b{_MARKER}\(")
_QUOTED = re.compile(r"""Q\((?:'([^']*)'|"([^"]*)"|(\d+))\)""")
_ALWAYS_KNOWN = {"np": np, "pd": pd, _MARKER: lambda values: values, **TRANSFORMS}


@saved_as("formula")
@dataclass(frozen=True)
class Formula(Saveable):
    """A formula, the raw columns that it reads, and the outside names that it uses.

    ``training`` holds the estimation rows. They define the categories and the centring constants,
    also after loading, since patsy's own objects cannot be saved. ``history`` holds the model's
    current rows after ``append`` or ``apply``.
    """

    left: str
    right: str
    training: pd.DataFrame
    namespace: dict[str, Any]
    history: pd.DataFrame | None = None

    @classmethod
    def capture(
        cls,
        text: object,
        data: Data,
        scope: Mapping[str, Any],
        subset: Data | None,
        dates: DateColumn | None,
    ) -> tuple[Self, FormulaData]:
        """Parse a formula and collect what it needs from the data and the caller's scope.

        Return the formula and the data, dated and in time order.
        """
        if not isinstance(text, str):
            raise TypeError(f"formula must be a string such as 'a + b'; got {type(text).__name__}.")
        left, right = sides_of(text)
        used = names_in(left) | names_in(right)
        table = FormulaData(data, subset, dates, used)
        frame = table.frame
        raw = _cleaned(frame[[label for label in frame.columns if label in used]])
        namespace = {
            name: table.beside(scope[name], "A variable in the formula")
            for name in used
            if isinstance(name, str) and name not in raw and name in scope
        }
        formula = cls(left, right, raw, namespace)
        cls._check_known(formula, used, frame.columns)
        return formula, table

    def relabelled(self, labels: pd.Index) -> Self:
        """The same rows under other labels."""
        namespace = {
            name: value.set_axis(labels) if isinstance(value, pd.Series | pd.DataFrame) else value
            for name, value in self.namespace.items()
        }
        return replace(self, training=self.training.set_axis(labels), namespace=namespace)

    @property
    def raw(self) -> pd.DataFrame:
        """The raw columns behind the model's rows."""
        return self.training if self.history is None else self.history

    def with_history(self, rows: pd.DataFrame) -> Self:
        return replace(self, history=_cleaned(rows))

    @property
    def has_intercept(self) -> bool:
        return patsy.INTERCEPT in patsy.ModelDesc.from_formula(self.right).rhs_termlist

    def columns_read(self, side: str) -> list[Any]:
        """The raw columns that one side of the formula reads."""
        used = names_in(side)
        return [label for label in self.raw.columns if label in used]

    def series(self, rows: pd.DataFrame | None = None) -> pd.DataFrame:
        """The left side, on the sample or on other raw rows."""
        frame, info = self._evaluate(f"0 + {self.left}", rows)
        for factor, details in info.factor_infos.items():
            if details.type == "categorical":
                raise ValueError(
                    f"{factor.name()!r} holds text or categories, but the series of a model must "
                    "be numbers. Convert it, or move it to the right of '~'."
                )
        return frame

    def regressors(self, rows: pd.DataFrame | None = None) -> tuple[pd.DataFrame, list[bool]]:
        """The right side without its intercept, and which of its columns are stationary."""
        frame, info = self._evaluate(self.right, rows)
        stationary = np.zeros(frame.shape[1], dtype=bool)
        for term, columns in info.term_slices.items():
            stationary[columns] = any(
                info.factor_infos[factor].type == "categorical" or _MARKED.search(factor.name())
                for factor in term.factors
            )
        first = int(patsy.INTERCEPT in info.terms)
        return frame.iloc[:, first:], stationary[first:].tolist()

    def undefined(self) -> pd.DataFrame:
        """Return where a term has no value though no raw value is missing, as in a log of -1."""
        rows = self.raw.ffill().bfill()
        return pd.concat([self.series(rows), self.regressors(rows)[0]], axis=1).isna()

    def _evaluate(self, side: str, rows: pd.DataFrame | None) -> tuple[pd.DataFrame, Any]:
        namespace = {**_ALWAYS_KNOWN, **resolved(self.namespace)}
        target = self.raw if rows is None else _cleaned(rows)
        keep_rows = _KeepRows()
        try:
            # A logarithm of zero is reported later, with its column and date.
            with np.errstate(all="ignore"):
                environment = patsy.EvalEnvironment([namespace])
                info = patsy.incr_dbuilder(side, lambda: iter([self.training]), environment)
                if not info.factor_infos:
                    ones = np.ones((len(target), len(info.column_names)))
                    return pd.DataFrame(ones, target.index, info.column_names), info
                values = np.array(patsy.build_design_matrices([info], target, keep_rows)[0])
        except patsy.PatsyError as error:
            for _, column in target[self.columns_read(side)].items():
                if not isinstance(column.dtype, pd.CategoricalDtype) and not holds_categories(
                    column
                ):
                    float_column(column)
            raise ValueError(f"Cannot evaluate the formula: {error}") from error
        for term, columns in info.term_slices.items():
            for factor in term.factors:
                values[keep_rows.missing.get(factor.origin, []), columns] = np.nan
                _refuse_numbers_read_as_text(factor, info, target)
        labels = label_index(_plain_name(name) for name in info.column_names)
        return pd.DataFrame(values, target.index, labels), info

    def _check_known(self, used: set[Any], columns: pd.Index) -> None:
        known = {*self.raw.columns, *self.namespace, *_ALWAYS_KNOWN, *patsy.builtins.__all__}
        for name in sorted(used - known - set(vars(builtins)), key=str):
            raise ValueError(
                f"The formula names {name!r}, which is not a column of the data."
                f"{nearest_name(name, columns)} The columns are {listing(columns)}; write a name "
                "with spaces or symbols as Q('my name')."
            )

    def _state(self) -> dict[str, Any]:
        references = {name: as_reference(value) for name, value in self.namespace.items()}
        kept = {name: value for name, value in references.items() if value is not None}
        return {**super()._state(), "namespace": kept}

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # immutable, and a copy should keep the caller's local functions


class _KeepRows(patsy.NAAction):
    """A patsy NA action that records missing values by factor instead of dropping rows."""

    def __init__(self) -> None:
        super().__init__()
        self.missing: dict[Any, np.ndarray] = {}

    def handle_NA(self, values: list[Any], masks: list[Any], origins: list[Any]) -> list[Any]:
        self.missing = {o: mask for o, mask in zip(origins, masks, strict=True) if o is not None}
        # Category codes are -1 where missing, which patsy cannot expand into dummies.
        return [
            np.maximum(v, 0) if getattr(v, "ndim", 0) == 1 and o else v
            for v, o in zip(values, origins, strict=True)
        ]


def _plain_name(name: str) -> Any:
    if _MARKED.match(name):
        depths = np.cumsum([(char == "(") - (char == ")") for char in name[len(_MARKER) :]])
        closing = len(_MARKER) + int(np.argmax(depths == 0))
        name = name[len(_MARKER) + 1 : closing] + name[closing + 1 :]
    quoted = _QUOTED.fullmatch(name)
    if quoted is None:
        return name
    return int(quoted[3]) if quoted[3] else quoted[1] or quoted[2]


def _cleaned(frame: pd.DataFrame) -> pd.DataFrame:
    """A copy in which numbers have NumPy types, since patsy takes anything else for categories."""
    columns = {}
    for label, column in frame.items():
        if (
            column.dtype.kind in "biu"
            and hasattr(column.dtype, "numpy_dtype")
            and not column.hasnans
        ):
            column = column.astype(column.dtype.numpy_dtype)
        kind = column.dtype.kind if isinstance(column.dtype, np.dtype) else ""
        if kind == "b" or isinstance(column.dtype, pd.CategoricalDtype):
            columns[label] = column
            continue
        # Small integers may be codes, as in C(quarter). Large ones would overflow in a product.
        if kind in ("i", "u") and column.between(-9999, 9999).all():
            columns[label] = column.astype(np.int64)
            continue
        try:
            columns[label] = pd.Series(float_column(column), frame.index)
        except ValueError:
            dated = column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype)
            columns[label] = column if dated else column.astype(object).where(column.notna(), None)
    return pd.DataFrame(columns, index=frame.index, copy=True)


def _refuse_numbers_read_as_text(
    factor: patsy.EvalFactor, info: patsy.FactorInfo, rows: pd.DataFrame
) -> None:
    """Refuse text such as "1,5" or dates, which patsy would expand into one dummy per value."""
    label = _plain_name(factor.name())
    if info.factor_infos[factor].type == "categorical" and label in rows:
        column = rows[label]
        if not isinstance(column.dtype, pd.CategoricalDtype) and not holds_categories(column):
            float_column(column)
