"""A Sphinx extension that writes a page in docs/reference for each name in sm_echelon.__all__.

api.rst sorts those pages into groups. If it leaves one out, Sphinx warns that the page is in no
table of contents, and the build fails.
"""

import inspect
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

from statsmodels.base.model import Model

import sm_echelon

# The methods of statsmodels' base classes that work on our objects without being overridden.
_FROM_STATSMODELS = ("f_test",)


def _heading(title: str, rule: str = "-") -> str:
    return f"{title}\n{rule * len(title)}"


def _own_members(cls: type) -> dict[str, Any]:
    """Return the public members that this package defines for a class, inherited or not."""
    members: dict[str, Any] = {}
    for base in reversed(cls.__mro__):
        if base.__module__.startswith("sm_echelon"):
            members |= vars(base)
    return {name: members[name] for name in sorted(members) if not name.startswith("_")}


def _only_raises(member: Any) -> bool:
    """Return whether a member exists only to say that it is not offered."""
    never_returns = getattr(member, "__annotations__", {}).get("return") is NoReturn
    return never_returns or (member.__doc__ or "").lstrip().startswith("Not offered")


def _table(name: str, members: list[str]) -> str:
    rows = "\n".join(f"   ~{name}.{member}" for member in members)
    return f".. autosummary::\n   :nosignatures:\n\n{rows}"


def _literals(names: list[str]) -> str:
    return ", ".join(f"``{name}``" for name in names)


def _class_page(name: str, cls: type) -> list[str]:
    """Return the paragraphs of a class's page: its docstring, an overview, then each member."""
    members = _own_members(cls)
    refused = [key for key, member in members.items() if _only_raises(member)]
    offered = [key for key in members if key not in refused]
    methods = [key for key in offered if inspect.isroutine(getattr(cls, key))]
    properties = [key for key in offered if isinstance(members[key], property | cached_property)]
    methods = [key for key in methods if key not in properties]
    borrowed = [key for key in _FROM_STATSMODELS if hasattr(cls, key) and key not in members]
    if "wald_test" in refused:  # f_test calls it
        borrowed.remove("f_test")
        refused.append("f_test")

    # Users call the constructors of models only, so the other signatures are hidden.
    parts = [f".. autoclass:: {name}{'' if issubclass(cls, Model) else '()'}"]
    if methods or properties:
        parts.append(_heading("Overview"))
    for title, keys in (("Methods", methods), ("Properties", properties)):
        if keys:
            parts += [f".. rubric:: {title}", _table(name, keys)]
    if borrowed:
        parts.append(f"Inherited from statsmodels, and used as there: {_literals(borrowed)}.")
    if refused:
        parts.append(f"These names exist but only raise an error: {_literals(refused)}.")
    if properties:
        parts.append(_heading("Properties"))
        parts += [f".. autoproperty:: {name}.{key}" for key in properties]
    if methods:
        parts += [_heading("Methods"), *(f".. automethod:: {name}.{key}" for key in methods)]
    return parts


def _page(name: str) -> str:
    public = getattr(sm_echelon, name)
    body = _class_page(name, public) if inspect.isclass(public) else [f".. autofunction:: {name}"]
    return "\n\n".join([_heading(name, "="), ".. currentmodule:: sm_echelon", *body]) + "\n"


def _write_pages(app: Any) -> None:
    folder = Path(app.srcdir) / "reference"
    folder.mkdir(exist_ok=True)
    for page in folder.glob("*.rst"):
        page.unlink()
    for name in sm_echelon.__all__:
        (folder / f"sm_echelon.{name}.rst").write_text(_page(name), encoding="utf-8")


def setup(app: Any) -> dict[str, bool]:
    """Register the extension with Sphinx."""
    app.connect("builder-inited", _write_pages)
    return {"parallel_read_safe": True}
