"""Issuing warnings. A "doubt" is a note that also gives one of statsmodels' warnings."""

import contextlib
import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from pathlib import Path

from statsmodels.tools import sm_exceptions

from sm_echelon.core.notes import Note
from sm_echelon.report.warning_classes import (
    AutocorrelationWarning,
    DominantRowsWarning,
    NoRestrictionWarning,
    OrderLimitWarning,
    UnitRootWarning,
)

_CATEGORIES = {
    "convergence": sm_exceptions.ConvergenceWarning,
    "estimation": sm_exceptions.EstimationWarning,
    "specification": sm_exceptions.SpecificationWarning,
    "value": sm_exceptions.ValueWarning,
    "autocorrelation": AutocorrelationWarning,
    "dominant rows": DominantRowsWarning,
    "no restriction": NoRestrictionWarning,
    "order limit": OrderLimitWarning,
    "unit root": UnitRootWarning,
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
    """Issue each doubt as a warning."""
    doubts = [note for note in notes if note.doubt]
    collected = _COLLECTED.get()
    if collected is not None:
        collected.extend(doubts)
        return
    for note in doubts:
        warn_the_caller(note.warning, _CATEGORIES[str(note.doubt)])


def warn_the_caller(message: str, category: type[Warning]) -> None:
    """Issue a warning that points at the user's own line."""
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)
