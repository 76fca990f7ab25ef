"""Issuing warnings. A "doubt" is a note that also gives one of statsmodels' warnings."""

import contextlib
import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from pathlib import Path

from statsmodels.tools import sm_exceptions

from sm_echelon.core.notes import Note

_CATEGORIES = {
    "convergence": sm_exceptions.ConvergenceWarning,
    "estimation": sm_exceptions.EstimationWarning,
    "specification": sm_exceptions.SpecificationWarning,
    "value": sm_exceptions.ValueWarning,
}
_PACKAGE = str(Path(__file__).parents[1])
_COLLECTED: ContextVar[list[Note] | None] = ContextVar("doubts", default=None)


@contextlib.contextmanager
def collected_doubts() -> Iterator[list[Note]]:
    """Gather this thread's doubts in a list instead of warning, and leave the filters alone."""
    doubts: list[Note] = []
    token = _COLLECTED.set(doubts)
    try:
        yield doubts
    finally:
        _COLLECTED.reset(token)


def warn_about(notes: Iterable[Note]) -> None:
    """Issue each doubt as a warning that points at the user's own line."""
    collected = _COLLECTED.get()
    if collected is not None:
        collected.extend(note for note in notes if note.doubt)
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    for note in notes:
        if note.doubt is not None:
            warnings.warn(note.text, _CATEGORIES[note.doubt], stacklevel=level)
