"""The caller's names that a formula uses: aligned with the data, and stored as references."""

import importlib
import sys
import types
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.data.dataset import in_time_order
from sm_echelon.data.time.dates import label_text


def in_data_order(value: Any, original: pd.Index, ordered: pd.DataFrame) -> Any:
    """Values from the caller's scope, in the order of the sorted data."""
    by_position = isinstance(value, np.ndarray | list | pd.Index | pd.Categorical)
    if by_position and np.ndim(value) and len(value) == len(original):
        numbers = pd.DataFrame(np.arange(len(original)), original)[original.notna()]
        rows = in_time_order(numbers, "data")[0][0].loc[ordered.index].to_numpy()
        return [value[row] for row in rows] if isinstance(value, list) else value[rows]
    if not isinstance(value, pd.Series | pd.DataFrame):
        return value
    value = in_time_order(value, "a variable in the formula")[0]
    absent = ordered.index.difference(value.index)
    if len(absent):
        raise ValueError(
            f"A variable in the formula has no row labelled {label_text(absent[0])}. Make it a "
            "column of the data."
        )
    return value.reindex(ordered.index)


def as_reference(value: Any) -> Any:
    """A value as plain data: itself, or where to import it. None if that is impossible."""
    if isinstance(value, bool | int | float | str | np.number):
        return value
    if isinstance(value, list | tuple) and all(isinstance(v, int | float | str) for v in value):
        return value
    if isinstance(value, dict) and set(value) == {"import", "attribute"}:
        return value
    if isinstance(value, types.ModuleType):
        return {"import": value.__name__, "attribute": None}
    module = "numpy" if isinstance(value, np.ufunc) else getattr(value, "__module__", None) or ""
    name = getattr(value, "__name__", "")
    if getattr(sys.modules.get(module), name, None) is value:
        return {"import": module, "attribute": name}
    return None


def resolved(namespace: dict[str, Any]) -> dict[str, Any]:
    """The namespace with saved references imported; those that are gone are left out."""
    found = {}
    for name, value in namespace.items():
        if isinstance(value, dict) and set(value) == {"import", "attribute"}:
            try:
                module = importlib.import_module(value["import"])
                value = getattr(module, value["attribute"]) if value["attribute"] else module
            except (ImportError, AttributeError):
                continue
        found[name] = value
    return found
