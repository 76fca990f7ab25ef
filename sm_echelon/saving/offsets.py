"""Storing pandas frequencies as built-in data, since their aliases omit hours and holidays."""

import datetime
from itertools import compress
from typing import Any

import pandas as pd

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def offset_as_data(offset: pd.DateOffset) -> dict[str, Any]:
    """The class, the multiple and the keywords of a date offset."""
    keywords = {name: value for name, value in offset.kwds.items() if name != "calendar"}
    calendar = getattr(offset, "calendar", None)
    if calendar is not None:
        keywords["weekmask"] = " ".join(compress(_WEEKDAYS, calendar.weekmask))
        keywords["holidays"] = [str(day) for day in calendar.holidays]
    known = [cls.__name__ for cls in type(offset).__mro__ if hasattr(pd.offsets, cls.__name__)]
    return {
        "class": known[0],
        "n": offset.n,
        "normalize": offset.normalize,
        "keywords": {name: _plain(value) for name, value in keywords.items()},
    }


def _plain(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if isinstance(value, datetime.time):
        return value.strftime("%H:%M")
    if isinstance(value, datetime.timedelta):
        return {"microseconds": value // datetime.timedelta(microseconds=1)}
    if hasattr(value, "weekday"):  # dateutil's, such as the second Monday
        return {"weekday": value.weekday, "n": value.n}
    return value


def offset_from_data(data: dict[str, Any] | str | None) -> Any:
    """Rebuild the offset that `offset_as_data` described. An alias is returned unchanged."""
    if not isinstance(data, dict):
        return data
    keywords = {name: _rebuilt(value) for name, value in data["keywords"].items()}
    return getattr(pd.offsets, data["class"])(data["n"], data["normalize"], **keywords)


def _rebuilt(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    if "microseconds" in value:
        return datetime.timedelta(**value)
    from dateutil.relativedelta import weekdays

    return weekdays[value["weekday"]](value["n"])
