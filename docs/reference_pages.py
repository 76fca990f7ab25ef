"""A Sphinx extension that writes a page in docs/reference for each name in sm_echelon.__all__.

api.md sorts the names into groups, and says which pages of the guide cover each group. If it leaves
a name out, Sphinx warns that its page is in no table of contents, and the build fails.

The Markdown files must also read well on a repository's web page, where the reference pages do not
exist. So they link a public name to api.md or to its source, and hold no directives. The extension
redirects those links and adds the tables of contents as Sphinx reads each file.
"""

import inspect
import re
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

from statsmodels.base.model import Model

import sm_echelon

# The methods of statsmodels' base classes that work on our objects without being overridden.
_FROM_STATSMODELS = ("f_test",)
_LINKED_NAME = re.compile(r"\[`(\w+)`\]\((?:\.\./sm_echelon/|api\.md)[^)]*\)")
_LINKED_PAGE = re.compile(r"\]\(([\w-]+)\.md")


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


def guides_by_name(api: str) -> dict[str, list[str]]:
    """Return the pages of the guide that the text of api.md gives for each public name."""
    return {
        name: _LINKED_PAGE.findall(group)
        for group in api.split("\n## ")
        for name in _LINKED_NAME.findall(group)
    }


def _page(name: str, guides: list[str]) -> str:
    public = getattr(sm_echelon, name)
    body = _class_page(name, public) if inspect.isclass(public) else [f".. autofunction:: {name}"]
    back = "In the guide: " + "; ".join(f":doc:`/{guide}`" for guide in guides) + "."
    return "\n\n".join([_heading(name, "="), back, ".. currentmodule:: sm_echelon", *body]) + "\n"


def _write_pages(app: Any) -> None:
    folder = Path(app.srcdir) / "reference"
    folder.mkdir(exist_ok=True)
    for page in folder.glob("*.rst"):
        page.unlink()
    guides = guides_by_name((folder.parent / "api.md").read_text(encoding="utf-8"))
    for name in sm_echelon.__all__:
        text = _page(name, guides.get(name, []))
        (folder / f"sm_echelon.{name}.rst").write_text(text, encoding="utf-8")


def _adapt_markdown(app: Any, page: str, source: list[str]) -> None:
    """Add a page's table of contents, and point its public names at their reference pages."""
    if page == "index":
        source[0] += "\n" + (Path(app.srcdir) / "sidebar.txt").read_text(encoding="utf-8")
    elif page == "api":
        entries = "".join(f"reference/sm_echelon.{name}\n" for name in guides_by_name(source[0]))
        source[0] += f"\n```{{toctree}}\n:hidden:\n\n{entries}```\n"
    source[0] = _LINKED_NAME.sub(r"[`\1`](/reference/sm_echelon.\1.rst)", source[0])


def setup(app: Any) -> dict[str, bool]:
    """Register the extension with Sphinx."""
    app.connect("builder-inited", _write_pages)
    app.connect("source-read", _adapt_markdown)
    return {"parallel_read_safe": True}
