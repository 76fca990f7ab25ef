"""The notes that end a summary. A "doubt" is a note that is also issued as a warning."""

from dataclasses import dataclass, replace
from typing import Literal, Self, TypeAlias

from sm_echelon.core.tags import saved_as

# The kinds of warning. `report/doubts.py` has the class of each.
Doubt: TypeAlias = Literal[
    "convergence",
    "estimation",
    "specification",
    "value",
    "autocorrelation",
    "dominant rows",
    "no restriction",
    "order limit",
    "unit root",
]


@saved_as("note")
@dataclass(frozen=True)
class Note:
    """A finding, and what to do about it.

    ``text`` and ``detail`` are for a referee, and name nothing of Python. ``advice`` is for the
    user, and names the argument or the call. A warning leaves the detail out, and a table for a
    paper leaves the advice out. In a doubt, the text and the advice are one sentence each.
    """

    text: str
    doubt: Doubt | None = None
    advice: str = ""
    detail: str = ""

    @property
    def finding(self) -> str:
        return _joined(self.text, self.detail)

    @property
    def warning(self) -> str:
        return _joined(self.text, self.advice)

    @property
    def in_full(self) -> str:
        return _joined(self.finding, self.advice)

    def without_warning(self) -> Self:
        """Return the same note, to be printed only."""
        return replace(self, doubt=None)


def _joined(first: str, second: str) -> str:
    return f"{first} {second}".strip()
