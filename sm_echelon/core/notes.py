"""Remarks that a summary prints. Those that express a doubt are also warnings."""

from dataclasses import dataclass
from typing import Literal

from sm_echelon.core.tags import saved_as


@saved_as("note")
@dataclass(frozen=True)
class Note:
    """A remark, and the kind of warning that it gives, if any."""

    text: str
    doubt: Literal["convergence", "estimation", "specification", "value"] | None = None
