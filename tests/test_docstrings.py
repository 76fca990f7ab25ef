"""Every public class, function, method and property passes numpydoc's validation."""

import inspect
from functools import cached_property

import pytest

import sm_echelon as se

validate = pytest.importorskip("numpydoc.validate").validate

# Layout and wording are ruff's business, and these sections are not asked of every member.
NOT_CHECKED = {"GL01", "ES01", "SA01", "EX01", "SS05", "SS06", "RT02"}
# A property's one line says what it returns.
NOT_FOR_PROPERTIES = {"RT01"}
# Results are made by ``fit`` and by the functions, so their constructors are not public.
NOT_FOR_RESULTS = {"PR01"}


def own_members(cls):
    """The public members that this package defines, and not statsmodels."""
    for name in (name for name in dir(cls) if not name.startswith("_")):
        member = inspect.getattr_static(cls, name)
        owner = next(base for base in cls.__mro__ if name in vars(base))
        is_property = isinstance(member, property | cached_property)
        if owner.__module__.startswith("sm_echelon") and (
            is_property or inspect.isroutine(getattr(cls, name))
        ):
            yield name, is_property


@pytest.mark.parametrize("name", se.__all__)
def test_docstrings_are_complete(name):
    public = getattr(se, name)
    is_result = inspect.isclass(public) and not hasattr(public, "from_formula")
    objects = {name: NOT_FOR_RESULTS if is_result else set()}
    for member, is_property in (
        own_members(public) if inspect.isclass(public) and not issubclass(public, tuple) else ()
    ):
        objects[f"{name}.{member}"] = NOT_FOR_PROPERTIES if is_property else set()
    faults = [
        f"{path}: {code} {message}"
        for path, waived in objects.items()
        for code, message in validate(f"sm_echelon.{path}")["errors"]
        if code not in NOT_CHECKED | waived
    ]
    assert not faults, "\n".join(faults)
