"""Record the public names and arguments of the installed release.

At a release, run ``python -m tests.saved.interface``, and keep the older files.
"""

import inspect
import json
from pathlib import Path

import sm_echelon as se
from sm_echelon.saving.saveable import FORMAT_VERSION

FOLDER = Path(__file__).parent


def arguments(function):
    """Those that may be positional, in order; then the keywords, each marked by a star."""
    parameters = inspect.signature(function).parameters.values()
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    return ["*" * (p.kind is p.KEYWORD_ONLY) + p.name for p in named]


def interface(saved):
    """The arguments of each public callable, and None for each other attribute.

    The results saved in that folder supply the attributes that their classes do not show.
    """
    instances = [se.load(path) for path in sorted(saved.glob("*.pickle"))]
    found = {}
    for name in se.__all__:
        public = getattr(se, name)
        is_made_by_users = inspect.isfunction(public) or hasattr(public, "fit")
        found[name] = arguments(public) if is_made_by_users else None
        owners = [public, *(each for each in instances if type(each) is public)]
        for member in sorted({m for owner in owners for m in dir(owner) if m[0] != "_"}):
            routine = getattr(public, member, None)
            is_ours = callable(routine) and "sm_echelon" in getattr(routine, "__module__", "")
            found[f"{name}.{member}"] = arguments(routine) if is_ours else None
    return found


if __name__ == "__main__":
    newest = FOLDER / f"format{FORMAT_VERSION}"  # never a released one
    lines = [
        f"{json.dumps(name)}: {json.dumps(value)}" for name, value in interface(newest).items()
    ]
    (newest / "interface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
