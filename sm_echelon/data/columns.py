"""Turn whatever holds the user's numbers into a frame of floats, or say why it cannot be."""

import datetime
import re
from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from sm_echelon.core.linalg import Array
from sm_echelon.data.annotations import Data
from sm_echelon.data.time.spacing import label_text
from sm_echelon.saving.saveable import plain_label

_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|[+-]?inf(inity)?", re.IGNORECASE)
_GROUPED_NUMBER = re.compile(r"[+-]?\d*([.,'_\s]\d+)+([eE][+-]?\d+)?")
_DATE = re.compile(
    r"\d{4}[-:/]?[QM]?\d\d?([-/]\d\d?.*)?|\d\d?([-/.])\d\d?\2\d{2,4}.*", re.IGNORECASE
)
_BLANKS = {"", "nan", "na", "n/a", "#n/a", "null", "none", "<na>", "."}


def as_pandas(data: Any) -> tuple[Any, bool]:
    """Convert another library's table to pandas, and say whether its row labels are its own."""
    if isinstance(data, pd.DataFrame | pd.Series | pd.Index | np.ndarray):
        return data, True
    if hasattr(data, "collect") and not hasattr(data, "to_pandas"):
        data = data.collect()
    if not hasattr(data, "to_pandas"):
        return data, True
    try:
        converted = data.to_pandas()
    except ImportError:  # Polars converts through pyarrow, which it does not require
        frame = data.to_frame() if hasattr(data, "to_frame") else data
        converted = pd.DataFrame({column.name: _from_polars(column) for column in frame})
        converted = converted if frame is data else converted.iloc[:, 0]
    if isinstance(converted, pd.Series) and converted.name == "":
        converted = converted.rename(None)
    return converted, not converted.index.equals(pd.RangeIndex(len(converted)))


def _from_polars(column: Any) -> Any:
    """Return the values of a Polars column. An Enum keeps the order of its levels."""
    values = column.to_list()
    kind = type(column.dtype).__name__
    if kind == "Enum":
        return pd.Categorical(values, column.dtype.categories.to_list(), ordered=True)
    if kind == "Categorical":
        return pd.Categorical(values, list(dict.fromkeys(v for v in values if v is not None)))
    return values


def has_names(data: Data) -> bool:
    """Whether the columns of the data carry their own names."""
    if isinstance(data, pd.Series):
        return data.name is not None
    if isinstance(data, pd.DataFrame | Mapping):
        return True
    return bool(getattr(getattr(data, "dtype", None), "names", None))


def is_labelled(data: Data) -> bool:
    """Whether the rows of the data carry their own labels."""
    if isinstance(data, Mapping):
        return any(isinstance(column, pd.Series) for column in data.values())
    return isinstance(data, pd.DataFrame | pd.Series)


def as_frame(data: Data, owner: str, prefix: str) -> pd.DataFrame:
    """The data as a frame with distinct column names; unnamed columns are numbered."""
    data = as_pandas(data)[0]
    if isinstance(data, pd.Series):
        frame = data.to_frame(f"{prefix}1" if data.name is None else data.name)
    elif isinstance(data, pd.DataFrame):
        frame = data
    elif isinstance(data, Mapping) or getattr(getattr(data, "dtype", None), "names", None):
        frame = pd.DataFrame(data)
    else:
        frame = _from_array(data, owner, prefix)
    _refuse_an_unsplit_file(frame, owner)
    seen = set()
    for name in map(str, frame.columns.tolist()):
        if name in seen:
            raise ValueError(
                f"{owner} has a duplicate column name, {name!r}. Drop or rename one of them."
            )
        seen.add(name)
    return frame


def _refuse_an_unsplit_file(frame: pd.DataFrame, owner: str) -> None:
    """Refuse a single column that holds whole lines of a file read with the wrong separator.

    If the lines have decimal commas, pandas has moved their first parts into the index.
    """
    if frame.shape[1] != 1 or len(frame) == 0:
        return
    for separator in ";\t|":
        if separator in str(frame.columns[0]) and any(
            separator in part
            for part in (*np.ravel(np.array(frame.index[0], dtype=object)), frame.iloc[0, 0])
            if isinstance(part, str)
        ):
            decimal = "" if isinstance(frame.index, pd.RangeIndex) else ", decimal=','"
            raise ValueError(
                f"Column {str(frame.columns[0])!r} of {owner} holds whole lines of a file. Read it "
                f"with pandas.read_csv(..., sep={separator!r}{decimal})."
            )


def _from_array(data: Data, owner: str, prefix: str) -> pd.DataFrame:
    if isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(float), np.nan)
    try:
        values = np.asarray(data)
    except ValueError as error:
        raise ValueError(f"The rows of {owner} differ in length; make them equal.") from error
    if values.ndim == 0:
        hint = " For a formula, use from_formula(formula, data)." if isinstance(data, str) else ""
        raise TypeError(
            f"{owner} must be a DataFrame, a Series or an array; got {type(data).__name__}.{hint}"
        )
    if values.ndim > 2:
        raise ValueError(
            f"{owner} must have one row per period and one column per series; "
            f"got shape {values.shape}."
        )
    values = values[:, None] if values.ndim == 1 else values
    return pd.DataFrame(values, columns=[f"{prefix}{j + 1}" for j in range(values.shape[1])])


def plain_labels(frame: pd.DataFrame) -> tuple[Any, ...]:
    """The column labels as built-in data."""
    return tuple(map(plain_label, frame.columns.tolist()))


def float_values(frame: pd.DataFrame) -> Array:
    """A float copy of the frame, with NaN where a value is missing."""
    values = frame.to_numpy()
    if values.dtype.kind in "biuf":
        return np.array(values, dtype=float, order="C")
    return np.column_stack([float_column(column) for _, column in frame.items()])


def float_column(column: pd.Series) -> Array:
    """Return one column as floats. Raise on text, dates and local number formats."""
    if column.dtype.kind in "biuf":
        return column.to_numpy(dtype=float, na_value=np.nan)
    values = np.empty(len(column))
    for row, item in enumerate(column.tolist()):
        number = _number(item)
        if number is None:
            _refuse(column, row, item)
        values[row] = number
    return values


def holds_categories(column: pd.Series) -> bool:
    """Whether a column holds words, rather than numbers written in any way, or dates."""
    items = [item for item in column.dropna().unique().tolist() if not _is_blank(item)]
    if not all(isinstance(item, str) for item in items):
        return False
    texts = [item.strip().strip("%$\u20ac\u00a3() ").replace("\u2212", "-") for item in items]
    patterns = (_PLAIN_NUMBER, _GROUPED_NUMBER, _DATE)
    numeric = sum(any(pattern.fullmatch(text) for pattern in patterns) for text in texts)
    return 2 * numeric < len(texts)


def missing_cells(frame: pd.DataFrame) -> Array:
    """Where a value is missing, or is a mark such as "." that stands for a missing one."""
    missing = frame.isna().to_numpy(copy=True)
    for position, (_, column) in enumerate(frame.items()):
        if column.dtype.kind not in "biufM":
            missing[:, position] |= np.array([_is_blank(item) for item in column], dtype=bool)
    return missing


def _is_blank(item: object) -> bool:
    if isinstance(item, str):
        return item.strip().casefold() in _BLANKS
    return item is None or item is pd.NA


def _number(item: Any) -> float | None:
    if _is_blank(item):
        return np.nan
    if isinstance(item, str):
        text = item.strip().replace("\u2212", "-")
        return float(text) if _PLAIN_NUMBER.fullmatch(text) else None
    try:
        return None if isinstance(item, complex) else float(item)
    except (TypeError, ValueError):
        return None


def _refuse(column: pd.Series, row: int, item: object) -> NoReturn:
    name = repr(str(column.name))
    place = f"{str(item)!r} at {label_text(column.index[row])}"
    text = item.strip() if isinstance(item, str) else ""

    if isinstance(item, datetime.date | pd.Period) or item is pd.NaT or _DATE.fullmatch(text):
        raise ValueError(
            f"Column {name} holds dates ({place}), not a series. "
            f"If they date the rows, pass dates={name}; if other dates do, leave the column out."
        )
    if _GROUPED_NUMBER.fullmatch(text):
        raise ValueError(
            f"Column {name} holds {place}, a number with a decimal comma or a thousands "
            "separator. Read the file with pandas.read_csv(..., decimal=',') or thousands=',' "
            "(or the separator that it uses)."
        )
    raise ValueError(
        f"Column {name} holds text or another non-numeric value ({place}). Convert it to "
        "numbers, or to dates if it dates the rows. Leave out any other column."
    )
