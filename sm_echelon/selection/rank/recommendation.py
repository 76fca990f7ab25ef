"""One recommended rank, beside the usual tests."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sm_echelon.base.results import Report
from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.notes import Note
from sm_echelon.core.options import listing
from sm_echelon.core.tags import saved_as
from sm_echelon.report.summary import Summary
from sm_echelon.report.tables import table
from sm_echelon.selection.rank.results import RankTestResults, first_accepted

# Among dozens of walks even the smallest eigenvalues are large, so a far rejection means nothing.
_MOST_SKIPPED = 5


@saved_as("rank selection")
@dataclass(frozen=True, repr=False)
class RankSelection(Report):
    """What :func:`select_coint_rank` returns. A model takes it as ``coint_rank``.

    Attributes
    ----------
    table : DataFrame
        Indexed by the rank under the null. ``statistic`` and ``pvalue`` belong to the two-way
        rule. ``trace`` and ``corrected_trace``, each with its p-value, are Johansen's test with the
        same lags, without and with Reinsel and Ahn's correction.
    level : float
    k_ar_diff : int
    nobs : int

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import RestrictedVECM, select_coint_rank
    >>> data = danish_data.load_pandas().data[["lrm", "lry", "ibo", "ide"]]
    >>> selection = select_coint_rank(data, level=0.1)
    >>> RestrictedVECM(data, coint_rank=selection).fit().coint_rank
    1
    """

    table: pd.DataFrame
    level: float
    k_ar_diff: int
    nobs: int
    _facts: dict[str, str]
    _notes: tuple[Note, ...]

    @property
    def coint_rank(self) -> int:
        """One more than the highest rank that is rejected before six in a row are accepted."""
        rank = 0
        for null in np.flatnonzero(self.table["pvalue"] <= self.level):
            if null - rank <= _MOST_SKIPPED:
                rank = int(null) + 1
        return rank

    def summary(self) -> Summary:
        """The recommended rank, and what the trace tests say."""
        plain, corrected = (
            first_accepted(self.table[f"{name}_pvalue"], self.level)
            for name in ("trace", "corrected_trace")
        )
        facts = self._facts | {
            "Recommended rank": f"{self.coint_rank} (two-way rule at {100 * self.level:g}%)",
            "Trace test": f"{plain}, or {corrected} with the small-sample correction",
        }
        return Summary("Cointegrating rank", facts, [table("Tests", self.table)], self.notes)


def plain_rank(given: object, names: Sequence[str]) -> object:
    """A ``coint_rank`` option, with the number in place of a test or selection on those series."""
    if not isinstance(given, RankSelection | RankTestResults):
        return given
    if given.table.index.stop != len(names):
        raise ValueError(
            f"coint_rank was chosen for {given.table.index.stop} series, but this model has "
            f"{len(names)}: {listing(names)}. Choose it again, or pass the number."
        )
    return given.coint_rank


def other_setting_notes(given: object, terms: Deterministic, lags: object = None) -> list[Note]:
    """A remark if ``coint_rank`` is a test or selection with other terms or lags than the model."""
    if not isinstance(given, RankSelection | RankTestResults):
        return []
    theirs, ours = (
        text.partition("; outliers")[0]
        for text in (given._facts["Deterministic"], terms.description)  # noqa: SLF001
    )
    differences = [] if theirs == ours else [f"other deterministic terms ({theirs})"]
    if isinstance(lags, int) and given.k_ar_diff not in (None, lags):
        differences.append(f"k_ar_diff={given.k_ar_diff}")
    text = f"The rank was chosen with {' and '.join(differences)}. Only its number carries over."
    return [Note(text)] if differences else []
