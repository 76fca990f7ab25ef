"""The notes that express a doubt, as statsmodels' warnings."""

import inspect
import warnings
from collections.abc import Iterable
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


def warn_about(notes: Iterable[Note]) -> None:
    """Issue each doubt as a warning that points at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    for note in notes:
        if note.doubt is not None:
            warnings.warn(note.text, _CATEGORIES[note.doubt], stacklevel=level)
