"""From the plain data of each saved format to that of the next.

A field that a later format adds has a default in its class, and needs no step here.
"""

from collections.abc import Callable
from typing import Any


def _from_format_1(data: Any) -> Any:
    """Datasets keep their way of counting seasons, and a custom week becomes a full offset."""
    if isinstance(data, list):
        return [_from_format_1(item) for item in data]
    if not isinstance(data, tuple):
        return data
    data = tuple(map(_from_format_1, data))
    if data[:2] == ("object", "dataset"):
        _, names, values = data[2]
        return (*data[:2], ("dict", [*names, "format_1"], [*values, True]))
    if data[0] == "dates" and isinstance(data[-1], list):
        multiple, *week = data[-1]
        values = ["CustomBusinessDay", multiple, False, ("dict", ["weekmask", "holidays"], week)]
        return (*data[:-1], ("dict", ["class", "n", "normalize", "keywords"], values))
    return data


MIGRATIONS: dict[int, Callable[[Any], Any]] = {1: _from_format_1}
