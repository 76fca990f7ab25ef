"""Remarks that a summary prints. A "doubt" is a note that is also issued as a warning."""

from dataclasses import dataclass
from typing import Literal

from sm_echelon.core.tags import saved_as


@saved_as("note")
@dataclass(frozen=True)
class Note:
    """A remark, and the kind of warning that it gives, if any."""

    text: str
    doubt: Literal["convergence", "estimation", "specification", "value"] | None = None
