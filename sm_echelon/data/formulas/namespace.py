"""The names that a formula can use: the caller's, stored as references, and our own transforms."""

import importlib
import sys
import types
from typing import Any

import numpy as np
import patsy

from sm_echelon.data.annotations import Data


def as_reference(value: object) -> Any:
    """Return a value that can be saved: itself, its import path, or None if neither works."""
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


class _Standardize:
    """patsy's ``standardize``, for columns with empty rows at either end."""

    def __init__(self) -> None:
        self._sample: Any = None

    def memorize_chunk(self, values: Data, *args: object, **options: object) -> None:
        self._sample = np.ma.masked_invalid(np.asarray(values, dtype=float))

    def memorize_finish(self) -> None:
        return None

    def transform(
        self, values: Data, center: bool = True, rescale: bool = True, ddof: int = 0
    ) -> Any:
        mean = self._sample.mean(axis=0)
        spread = self._sample.std(axis=0, ddof=ddof)
        values = values - np.ma.filled(mean, np.nan) * center
        return values / np.ma.filled(spread, np.nan) if rescale else values


class _Center(_Standardize):
    def transform(
        self, values: Data, center: bool = True, rescale: bool = False, ddof: int = 0
    ) -> Any:
        return super().transform(values, center, rescale, ddof)


TRANSFORMS = {
    "center": patsy.stateful_transform(_Center),
    **dict.fromkeys(["standardize", "scale"], patsy.stateful_transform(_Standardize)),
}
