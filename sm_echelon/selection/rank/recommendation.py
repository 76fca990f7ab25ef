"""The result of `select_coint_rank`: a recommended rank, and the trace tests beside it."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from sm_echelon.base.results import Report, notes_of
from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.notes import Note
from sm_echelon.core.tags import saved_as
from sm_echelon.report.summary import Summary
from sm_echelon.report.tables import table
from sm_echelon.selection.rank.estimation.two_way import two_way_rank
from sm_echelon.selection.rank.results import first_accepted
from sm_echelon.selection.rank.setting import model_options, terms_described


@saved_as("rank selection")
@dataclass(frozen=True, repr=False)
class RankSelection(Report):
    """The result of :func:`select_coint_rank`. Its `options` build the model that it found.

    Attributes
    ----------
    table : DataFrame
        One row for each rank under the null. ``statistic`` and ``pvalue`` belong to the two-way
        rule. ``trace`` and ``corrected_trace``, each with its p-value, are Johansen's test with the
        same lags, without and with Reinsel and Ahn's correction.
    level : float
        The significance level of the tests.
    k_ar_diff : int
        The number of lagged differences.
    nobs : int
        The number of observations in the regressions.
    weights : Series
        The weight of each row, with geometric mean 1 over the rows fitted.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import RestrictedVECM, select_coint_rank
    >>> data = danish_data.load_pandas().data[["lrm", "lry", "ibo", "ide"]]
    >>> selection = select_coint_rank(data, level=0.1)
    >>> RestrictedVECM(data, **selection.options).fit().coint_rank
    1
    """

    table: pd.DataFrame
    level: float
    k_ar_diff: int
    nobs: int
    _facts: dict[str, str]
    _notes: tuple[Note, ...]
    _terms: Deterministic | None = None
    weights: pd.Series | None = None
    _outliers: pd.Index | None = None
    _automatic_weights: bool = False

    @property
    def coint_rank(self) -> int:
        """The recommended rank: one more than the highest rank that is rejected.

        The search stops once six ranks in a row are accepted.
        """
        return two_way_rank(self.table["pvalue"].to_numpy(), self.level)

    @property
    def options(self) -> dict[str, Any]:
        """The rank and the setting in which it was found, as keywords for a model.

        ``RestrictedVECM(data, **rank.options)`` and :class:`VECMRestrictionSearch` then have the
        same lags, deterministic terms, seasons, weights, breaks and outliers. Pass any ``dates``
        as you did here.
        """
        terms = self._terms or terms_described(self._facts)
        labels = [event.label for event in terms.outliers]  # all that older saved files hold
        dates = {
            "breaks": [],
            "outliers": labels if self._outliers is None else list(self._outliers),
        }
        return model_options(
            self.coint_rank, self.k_ar_diff, terms, dates, self.weights, self._automatic_weights
        )

    def summary(self) -> Summary:
        """Summarise the recommended rank and the ranks that the trace tests choose.

        Returns
        -------
        Summary
            The settings, the ranks and the table of tests.
        """
        plain, corrected = (
            first_accepted(self.table[f"{name}_pvalue"], self.level)
            for name in ("trace", "corrected_trace")
        )
        facts = self._facts | {
            "Recommended rank": f"{self.coint_rank} (two-way rule at {100 * self.level:g}%)",
            "Trace test": f"{plain}, or {corrected} with the small-sample correction",
        }
        return Summary("Cointegrating rank", facts, [table("Tests", self.table)], notes_of(self))
