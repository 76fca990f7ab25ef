"""The caller's names that a formula uses, stored as references."""

import importlib
import sys
import types
from typing import Any

import numpy as np


def as_reference(value: Any) -> Any:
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
