"""The table of a sequence of likelihood-ratio tests for the cointegrating rank."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sm_echelon.base.linalg import Array
from sm_echelon.base.notes import Note
from sm_echelon.base.results import Report
from sm_echelon.base.summary import Summary, table
from sm_echelon.base.tags import saved_as
from sm_echelon.cointegration.distributions import rank_critical_values, rank_pvalues


@saved_as("rank test")
@dataclass(frozen=True, repr=False)
class RankTestResults(Report):
    """Trace and maximum-eigenvalue tests for each cointegrating rank.

    Attributes
    ----------
    table : DataFrame
        Indexed by the rank under the null, with columns ``eigenvalue``, ``trace``,
        ``trace_pvalue``, ``max_eig`` and ``max_eig_pvalue``. For a VARMA, ``eigenvalue`` is
        ``1 - exp(-max_eig / nobs)``, which is Johansen's when there are no MA terms.
    level : float
    deterministic : str
    nobs : int
    k_ar_diff : int or None
        The lagged differences used; None for a VARMA.
    beta : DataFrame
        The unrestricted cointegrating vectors at `coint_rank`.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import johansen_test
    >>> data = danish_data.load_pandas().data[["lrm", "lry", "ibo", "ide"]]
    >>> test = johansen_test(data, deterministic="ci", seasons=4)
    >>> test.coint_rank, test.max_eig_rank
    (0, 1)
    """

    table: pd.DataFrame
    level: float
    deterministic: str
    nobs: int
    k_ar_diff: int | None
    beta: pd.DataFrame
    _title: str
    _facts: dict[str, str]
    _notes: tuple[Note, ...]

    @property
    def coint_rank(self) -> int:
        """The first rank that the trace test does not reject."""
        return first_accepted(self.table["trace_pvalue"], self.level)

    @property
    def max_eig_rank(self) -> int:
        """The first rank that the maximum-eigenvalue test does not reject."""
        return first_accepted(self.table["max_eig_pvalue"], self.level)

    @property
    def critical_values(self) -> pd.DataFrame:
        """Asymptotic critical values of both statistics at `level`."""
        n_trends = np.arange(len(self.table), 0, -1)
        values = {
            name: rank_critical_values(name, self.level, self.deterministic, n_trends)
            for name in ("trace", "max_eig")
        }
        return pd.DataFrame(values, self.table.index)

    def summary(self) -> Summary:
        """The tests and the rank that they choose."""
        ranks = (
            f"{self.coint_rank} by the trace test, {self.max_eig_rank} by the maximum eigenvalue"
        )
        facts = {**self._facts, f"Rank at {100 * self.level:g}%": ranks}
        return Summary(self._title, facts, [table("Tests", self.table)], self.notes)


def first_accepted(pvalues: pd.Series, level: float) -> int:
    """The first rank whose test does not reject; full rank if all do."""
    accepted = pvalues.index[pvalues > level]
    return int(accepted[0] if len(accepted) else pvalues.index.stop)


def rank_table(max_eig: Array, nobs: int, case: str, lowest_rank: int = 0) -> pd.DataFrame:
    """The table with asymptotic p-values, from the likelihood ratios of successive ranks."""
    trace = np.cumsum(max_eig[::-1])[::-1]
    n_trends = np.arange(len(max_eig), 0, -1)
    columns = {
        "eigenvalue": -np.expm1(-max_eig / nobs),
        "trace": trace,
        "trace_pvalue": rank_pvalues("trace", trace, case, n_trends),
        "max_eig": max_eig,
        "max_eig_pvalue": rank_pvalues("max_eig", max_eig, case, n_trends),
    }
    return pd.DataFrame(columns, pd.RangeIndex(lowest_rank, lowest_rank + len(trace), name="rank"))


def inexact_note(arguments: list[str], way_out: str = "") -> list[Note]:
    """Say that regressors in those arguments make the asymptotic p-values inexact."""
    if not arguments:
        return []
    text = (
        f"The asymptotic p-values ignore {' and '.join(arguments)}. They hold for stationary "
        "regressors and impulse dummies outside the relations, and are inexact for step dummies, "
        f"trending regressors and anything inside them. {way_out}"
    )
    return [Note(text.strip(), "specification" if "exog_coint" in arguments else None)]
