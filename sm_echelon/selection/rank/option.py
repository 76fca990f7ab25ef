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
    theirs, differences = given._terms or terms, []  # noqa: SLF001
    ours_and_theirs = [(t.code, t.seasons, [e.label for e in t.breaks]) for t in (terms, theirs)]
    if ours_and_theirs[0] != ours_and_theirs[1]:
        differences.append(
            f"other deterministic terms ({replace(theirs, outliers=()).description})"
        )
    if isinstance(lags, int) and given.k_ar_diff not in (None, lags):
        differences.append(f"k_ar_diff={given.k_ar_diff}")
    text = f"The rank was chosen with {' and '.join(differences)}. Only its number carries over."
    return [Note(text)] if differences else []
