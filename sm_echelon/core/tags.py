"""The permanent names under which classes appear in saved files."""

from collections.abc import Callable
from typing import Any, TypeVar

_Class = TypeVar("_Class", bound=type)

_CLASSES: dict[str, type] = {}
_TAGS: dict[type, str] = {}


def saved_as(tag: str) -> Callable[[_Class], _Class]:
    """Register a class for saving. The tag must never change, though the class may move."""

    def register(cls: _Class) -> _Class:
        _CLASSES[tag] = cls
        _TAGS[cls] = tag
        return cls

    return register


def tag_of(cls: type) -> str:
    """The tag of the class or, for a user's subclass, of its nearest tagged parent."""
    for parent in cls.__mro__:
        if parent in _TAGS:
            return _TAGS[parent]
    raise TypeError(f"Objects of type {cls.__name__} cannot be saved.")


def class_of(tag: str) -> Any:
    """The class that a tag stands for today."""
    return _CLASSES[tag]
