"""Saved state: a format version and built-in Python data, rebuilt by one function.

A class is stored under a tag, never under its import path, and arrays and pandas objects are
taken apart, so a file depends on neither this package's layout nor the libraries' versions.
A change to the fields of a tagged class needs a new `FORMAT_VERSION` and a migration.
"""

import copy
import dataclasses
import os
import pickle
import shutil
import uuid
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import IO, Any, Self

import numpy as np
import pandas as pd

from sm_echelon.core.tags import class_of, tag_of
from sm_echelon.saving.migrations import MIGRATIONS
from sm_echelon.saving.offsets import offset_as_data, offset_from_data

FORMAT_VERSION = 4

_File = str | os.PathLike[str] | IO[bytes]


class Saveable:
    """A mixin that gives a `saved_as` class ``save``, ``load``, pickling and deep copies."""

    def _state(self) -> dict[str, Any]:
        return _fields(self)

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        return cls(**state)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (FORMAT_VERSION, _encode(self))

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self._from_state(copy.deepcopy(self._state(), memo))

    def save(self, fname: _File, remove_data: bool = False) -> None:
        """Save to a file that every later release opens.

        Parameters
        ----------
        fname : path or binary file
            Where to write. An existing file is replaced only once the new one is complete.
        remove_data : bool, default False
            Must be False: residuals and forecasts are computed from the stored data.

        Raises
        ------
        ValueError
            If ``remove_data`` is True.
        """
        if remove_data:
            raise ValueError("Results need their data to be usable; save with remove_data=False.")
        content = pickle.dumps(self, protocol=4)
        if isinstance(fname, str | os.PathLike):
            _replace_file(Path(fname), content)
        else:
            fname.write(content)

    @classmethod
    def load(cls, fname: _File) -> Self:
        """Open a saved object of this class.

        The file is a pickle, and a pickle can run code: open only files from a source you trust.

        Parameters
        ----------
        fname : path or binary file
            A file that ``save`` wrote.

        Returns
        -------
        object
            The object as it was saved.

        Raises
        ------
        TypeError
            If the file holds another class. :func:`sm_echelon.load` opens any.
        """
        loaded = load(fname)
        if not isinstance(loaded, cls):
            raise TypeError(
                f"The file holds {type(loaded).__name__}, not {cls.__name__}. "
                "sm_echelon.load opens any saved result."
            )
        return loaded


def load(fname: _File) -> Any:
    """Open any saved result, without refitting it or evaluating its formula.

    The file is a pickle, and a pickle can run code: open only files from a source you trust.

    Parameters
    ----------
    fname : path or binary file
        A file that ``save`` wrote.

    Returns
    -------
    object
        The result as it was saved.

    Raises
    ------
    ValueError
        If the file is incomplete, or is in the format of a later release.

    Examples
    --------
    >>> import io
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import johansen_test, load
    >>> file = io.BytesIO()
    >>> johansen_test(danish_data.load_pandas().data[["lrm", "lry", "ibo"]]).save(file)
    >>> load(io.BytesIO(file.getvalue())).table.shape
    (3, 5)
    """
    content = Path(fname).read_bytes() if isinstance(fname, str | os.PathLike) else fname.read()
    try:
        return pickle.loads(content)
    except (pickle.UnpicklingError, EOFError) as error:
        raise ValueError(
            f"{fname} is not a complete file written by save(). Save the result again."
        ) from error


def _restore(version: int, data: Any) -> Any:
    if version > FORMAT_VERSION:
        raise ValueError(
            f"This result was saved in format {version}, but the installed sm_echelon reads "
            f"formats up to {FORMAT_VERSION}. Upgrade sm_echelon to open the newer format."
        )
    for old in range(version, FORMAT_VERSION):
        data = MIGRATIONS[old](data)
    return _decode(data)


# Every saved file names this function as sm_echelon._restore, wherever it is defined.
_restore.__module__ = "sm_echelon"


def _replace_file(path: Path, content: bytes) -> None:
    path = path.resolve()
    if not path.parent.is_dir():
        raise FileNotFoundError(f"Cannot save to {path}: create the folder {path.parent} first.")
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if path.is_file():
            shutil.copymode(path, draft)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def _fields(record: Any) -> dict[str, Any]:
    return {field.name: getattr(record, field.name) for field in dataclasses.fields(record)}


def _encode(value: Any) -> Any:
    """Return a value as built-in data: a scalar, a list, or a tuple led by its type's name."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or type(value) in (bool, int, float, str):
        return value
    if isinstance(value, list):
        return [_encode(item) for item in value]
    if isinstance(value, tuple):
        return "tuple", _encode(list(value))
    if isinstance(value, dict):
        return "dict", _encode(list(value)), _encode(list(value.values()))
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufc":
        return "array", value.dtype.str, list(value.shape), value.tobytes()
    if isinstance(value, pd.DataFrame):
        columns = [_encode_column(column) for _, column in value.items()]
        return "frame", _encode(value.index), _encode(value.columns), columns
    if isinstance(value, pd.Series):
        return "series", _encode(value.to_frame())
    if isinstance(value, pd.Index):
        return _encode_index(value)
    state = value._state() if isinstance(value, Saveable) else _fields(value)
    return "object", tag_of(type(value)), _encode(state)


def _encode_column(column: pd.Series | pd.Index) -> Any:
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes = pd.Categorical(column).codes
        return "categorical", _encode(codes), _encode(column.dtype.categories), column.dtype.ordered
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        return _encode_index(pd.Index(column))
    values = column.to_numpy()
    if values.dtype.kind in "biufc":
        return _encode(values)
    return [None if item is pd.NA else _encode(plain_label(item)) for item in values]


def plain_label(label: Hashable) -> Any:
    """A label as built-in data; one of any other type becomes its text."""
    if isinstance(label, np.generic):
        label = label.item()
    if isinstance(label, tuple):
        return tuple(map(plain_label, label))
    return label if label is None or type(label) in (bool, int, float, str) else str(label)


def _encode_index(index: pd.Index) -> Any:
    names = _encode([plain_label(name) for name in index.names])
    if isinstance(index, pd.RangeIndex):
        return "range", names, index.start, index.stop, index.step
    if isinstance(index, pd.PeriodIndex):
        return "periods", names, _encode(index.asi8), index.freqstr
    if isinstance(index, pd.DatetimeIndex):
        freq = None if index.freq is None else offset_as_data(index.freq)
        return "dates", names, _encode(index.asi8), index.unit, _zone(index), _encode(freq)
    return "labels", names, _encode_column(index)


def _zone(index: pd.DatetimeIndex) -> str | int | None:
    """A time zone's name, or its offset in seconds if it has none."""
    if index.tz is None:
        return None
    name = getattr(index.tz, "key", None) or getattr(index.tz, "zone", None)
    if name is None and "zoneinfo/" in getattr(index.tz, "_filename", ""):
        name = index.tz._filename.split("zoneinfo/")[-1]
    return name or int(index[-1].utcoffset().total_seconds())


def _decode(data: Any) -> Any:
    if isinstance(data, list):
        return [_decode(item) for item in data]
    if not isinstance(data, tuple):
        return data
    kind, *parts = data
    return _BUILDERS[kind](*map(_decode, parts))


def _build_object(tag: str, state: dict[str, Any]) -> Any:
    cls = class_of(tag)
    return cls._from_state(state) if issubclass(cls, Saveable) else cls(**state)


def _build_frame(index: pd.Index, labels: pd.Index, columns: list[Any]) -> pd.DataFrame:
    return pd.DataFrame(dict(enumerate(columns)), index=index).set_axis(labels, axis=1)


def _build_labels(names: list[Any], labels: Any) -> pd.Index:
    if len(names) > 1:
        return pd.MultiIndex.from_tuples(labels, names=names)
    return pd.Index(labels, name=names[0], tupleize_cols=False)


def _build_dates(
    names: list[Any],
    ticks: np.ndarray,
    unit: str,
    zone: str | int | None,
    freq: dict[str, Any] | str | None,
) -> pd.DatetimeIndex:
    index = pd.DatetimeIndex(ticks.astype(f"datetime64[{unit}]"), name=names[0])
    if zone is not None:
        index = index.tz_localize("UTC").tz_convert(zone or "UTC")
    try:
        return pd.DatetimeIndex(index, freq=offset_from_data(freq))
    except ValueError:  # An alias that this pandas lacks; the dates themselves give the spacing.
        return index


_BUILDERS: dict[str, Callable[..., Any]] = {
    "tuple": tuple,
    "dict": lambda keys, values: dict(zip(keys, values, strict=True)),
    "array": lambda dtype, shape, content: np.frombuffer(content, dtype).reshape(shape).copy(),
    "categorical": pd.Categorical.from_codes,
    "frame": _build_frame,
    "series": lambda frame: frame.iloc[:, 0],
    "range": lambda names, *bounds: pd.RangeIndex(*bounds, name=names[0]),
    "periods": lambda names, ticks, freq: pd.PeriodIndex.from_ordinals(
        ticks, freq=freq, name=names[0]
    ),
    "dates": _build_dates,
    "labels": _build_labels,
    "object": _build_object,
}
