"""The ``coint_rank`` option of the models, which may be a test or a recommendation."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.notes import Note
from sm_echelon.core.options import integer_or_choice, listing
from sm_echelon.selection.rank.recommendation import RankSelection
from sm_echelon.selection.rank.results import RankTestResults

Rank: TypeAlias = int | np.integer[Any] | RankSelection | RankTestResults


def check_rank(value: object, names: Sequence[str]) -> int | str:
    """Return the ``coint_rank`` option as an integer or ``"auto"``."""
    rank = plain_rank(value, names)
    return integer_or_choice(rank, "coint_rank", ["auto"], len(names), "the number of series")


def plain_rank(given: object, names: Sequence[str]) -> object:
    """Return the rank that a test or recommendation chose; return any other value unchanged."""
    if not isinstance(given, RankSelection | RankTestResults):
        return given
    if given.table.index.stop != len(names):
        raise ValueError(
            f"coint_rank was chosen for {given.table.index.stop} series, but this model has "
            f"{len(names)}: {listing(names)}. Choose it again, or pass the number."
        )
    return given.coint_rank


def other_setting_notes(given: object, terms: Deterministic, lags: object = None) -> list[Note]:
    """Note if the rank was chosen with other deterministic terms or lags than the model's."""
    if not isinstance(given, RankSelection | RankTestResults):
        return []
    theirs = given._terms or terms  # noqa: SLF001
    differences = []
    ours_and_theirs = [(t.code, t.seasons, [e.label for e in t.breaks]) for t in (terms, theirs)]
    if ours_and_theirs[0] != ours_and_theirs[1]:
        differences.append(
            f"other deterministic terms ({replace(theirs, outliers=()).description})"
        )
    if isinstance(lags, int) and given.k_ar_diff not in (None, lags):
        differences.append(f"a lag order of {given.k_ar_diff} in differences")
    text = f"The rank was chosen in another model, with {' and '.join(differences)}."
    advice = "To fit a VECM in the setting of the test, pass **rank.options."
    return [Note(text, advice=advice)] if differences else []


def rank_source(given: object) -> str:
    """Return how the ``coint_rank`` that a model was given had been chosen."""
    if isinstance(given, RankSelection):
        return f"two-way rule at {100 * given.level:g}%"
    if isinstance(given, RankTestResults):
        return f"{'bootstrap ' if given.reps else ''}trace test at {100 * given.level:g}%"
    return "given"


def rank_text(rank: int, test: RankTestResults | None, source: str) -> str:
    """Return the rank as a summary prints it. ``test`` is the fit's own, if it ran one."""
    return f"{rank} ({source if test is None else rank_source(test)})"
