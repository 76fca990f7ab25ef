"""Formulas, evaluated by patsy on rows in time order, with no row dropped."""

import ast
import builtins
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import patsy
import patsy.builtins
from patsy.parse_formula import parse_formula

from sm_echelon.core.notes import Note
from sm_echelon.core.options import listing, suggestion
from sm_echelon.core.tags import saved_as
from sm_echelon.data.columns import as_frame, float_column, holds_categories
from sm_echelon.data.dataset import in_time_order, label_index
from sm_echelon.data.formulas.scope import as_reference, in_data_order, resolved
from sm_echelon.data.formulas.transforms import TRANSFORMS
from sm_echelon.data.time.dates import read_index
from sm_echelon.saving.saveable import Saveable

_MARKER = "stationary"
_MARKED = re.compile(rf"\b{_MARKER}\(")
_QUOTED = re.compile(r"""Q\((?:'([^']*)'|"([^"]*)"|(\d+))\)""")
_ALWAYS_KNOWN = {"np": np, "pd": pd, _MARKER: lambda values: values, **TRANSFORMS}


@saved_as("formula")
@dataclass(frozen=True)
class Formula(Saveable):
    """A formula, the raw columns that it reads, and the outside names that it uses.

    ``training`` fixes categories and centring, also after saving, when patsy's own objects are
    gone. ``history`` replaces it as the rows of the model after ``append`` or ``apply``.
    """

    left: str
    right: str
    training: pd.DataFrame
    namespace: dict[str, Any]
    history: pd.DataFrame | None = None

    @classmethod
    def capture(
        cls, text: object, data: Any, scope: Mapping[str, Any], subset: Any = None
    ) -> tuple[Self, tuple[Note, ...]]:
        """Parse a formula and collect what it needs from the data and the caller's scope."""
        if not isinstance(text, str):
            raise TypeError(f"formula must be a string such as 'a + b'; got {type(text).__name__}.")
        left, right = _sides(text)
        given = as_frame(data, "data", "y")
        frame, notes = in_time_order(given if subset is None else _chosen(given, subset), "data")
        _refuse_dates_out_of_order(frame)
        used = _names_in(left) | _names_in(right)
        raw = _cleaned(frame[[label for label in frame.columns if label in used]])
        namespace = {
            name: in_data_order(scope[name], given.index, frame)
            for name in used
            if isinstance(name, str) and name not in raw and name in scope
        }
        formula = cls(left, right, raw, namespace)
        formula._check_known(used, frame.columns)
        return formula, notes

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
        used = _names_in(side)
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
                f"{suggestion(name, columns)} The columns are {listing(columns)}; write a name "
                "with spaces or symbols as Q('my name')."
            )

    def _state(self) -> dict[str, Any]:
        references = {name: as_reference(value) for name, value in self.namespace.items()}
        kept = {name: value for name, value in references.items() if value is not None}
        return {**super()._state(), "namespace": kept}

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # immutable, and a copy should keep the caller's local functions


class _KeepRows(patsy.NAAction):
    """Records missing values by factor, where patsy would drop their rows."""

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


def _chosen(frame: pd.DataFrame, subset: Any) -> pd.DataFrame:
    try:
        return frame.loc[subset]
    except (KeyError, IndexError, pd.errors.IndexingError) as error:
        raise ValueError(
            "subset must be one boolean for each row of the data, or labels of its rows."
        ) from error


def _sides(text: str) -> tuple[str, str]:
    try:
        tree = parse_formula(text)
    except patsy.PatsyError as error:
        raise ValueError(
            f"Cannot read the formula: {error}\n"
            "Write a name with spaces or symbols as Q('my name')."
        ) from error
    if len(tree.args) == 2:
        left, right = text[: tree.token.origin.start], text[tree.token.origin.end :]
    elif text.lstrip().startswith("~") or not text.strip():
        raise ValueError("The formula names no series. Write them first: 'a + b' or 'a + b ~ x'.")
    else:
        left, right = text, "1"
    _check_is_sum(tree.args[0], left.strip())
    return left.strip(), right.strip()


def _check_is_sum(node: Any, left: str) -> None:
    """patsy would read 'a - b' as just 'a'."""
    if node.type == "+":
        for child in node.args:
            _check_is_sum(child, left)
    elif node.type != "PYTHON_EXPR":
        raise ValueError(
            f"The series in a formula must be joined by '+'; got {left!r}. Write arithmetic as "
            "I(a - b), a name with symbols as Q('a-b'), and '0' or '- 1' to the right of '~'."
        )


def _names_in(side: str) -> set[Any]:
    """The variables that a side mentions, also inside Q()."""
    names: set[Any] = set()
    for term in patsy.ModelDesc.from_formula(side).rhs_termlist:
        for factor in term.factors:
            try:
                nodes = list(ast.walk(ast.parse(factor.code, mode="eval")))
            except SyntaxError as error:
                raise ValueError(
                    f"Cannot read {factor.code!r} in the formula. Write a name with spaces or "
                    "symbols as Q('my name')."
                ) from error
            bound = {node.arg for node in nodes if isinstance(node, ast.arg)}
            for node in nodes:
                if isinstance(node, ast.Name):
                    (bound if isinstance(node.ctx, ast.Store) else names).add(node.id)
                elif isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Q":
                    names.update(arg.value for arg in node.args if isinstance(arg, ast.Constant))
            names -= bound
    return names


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


def _refuse_numbers_read_as_text(factor: Any, info: Any, rows: pd.DataFrame) -> None:
    """A bare column of decimal commas or dates must not become one dummy per value."""
    label = _plain_name(factor.name())
    if info.factor_infos[factor].type == "categorical" and label in rows:
        column = rows[label]
        if not isinstance(column.dtype, pd.CategoricalDtype) and not holds_categories(column):
            float_column(column)


def _refuse_dates_out_of_order(frame: pd.DataFrame) -> None:
    """Numbered rows are taken as oldest first, which an unused date column may contradict."""
    if frame.index.dtype.kind not in "iu" or len(frame) < 3:
        return
    for label, column in frame.items():
        if column.dtype.kind in "iufb":
            continue
        try:
            dates = read_index(pd.Index(column), "data")
        except (ValueError, TypeError):
            continue
        if dates.dtype.kind not in "iu" and dates.is_unique and dates.is_monotonic_decreasing:
            raise ValueError(
                f"The dates in column {label!r} run newest first, but rows are ordered by the "
                f"index. Make them the index, with data.set_index({label!r})."
            )
