"""The table of a sequence of likelihood-ratio tests for the cointegrating rank."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sm_echelon.base.results import Report
from sm_echelon.cointegration.distributions import rank_critical_values, rank_pvalues
from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.linalg import Array, lies_in_span
from sm_echelon.core.notes import Note
from sm_echelon.core.tags import saved_as
from sm_echelon.data.dataset import Dataset
from sm_echelon.report.summary import Summary
from sm_echelon.report.tables import table

# Shares of false rejections at the 5% level that earn a note, and a warning.
_NOTABLE_RATE = 0.25
USELESS_RATE = 0.5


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


def effective_case(data: Dataset, terms: Deterministic) -> tuple[str, list[Note]]:
    """Johansen's case, counting regressors that add up to a constant or a trend as those terms."""
    outside, inside = data["exog"].values, data["exog_coint"].values
    if not (outside.size or inside.size):
        return terms.code, []
    outside = np.hstack([terms.columns(terms.unrestricted, data), outside])
    everything = np.hstack([outside, terms.columns(terms.restricted, data), inside])
    const, trend = terms.columns(["const", "trend"], data).T
    if lies_in_span(const, outside):
        case = "co"
        if lies_in_span(trend, everything):
            case = "colo" if lies_in_span(trend, outside) else "coli"
    else:
        case = "ci" if lies_in_span(const, everything) else terms.code
    text = f"The regressors add up to a constant or a trend, so the p-values are those of {case!r}."
    return case, [] if case == terms.code else [Note(text)]


def false_rejections(nobs: int, lags_per_equation: int, case: str, n_trends: int) -> float:
    """Roughly how often the asymptotic 5% trace test rejects that many trends when it should not.

    The statistic is taken to be inflated by Reinsel and Ahn's (1992) factor.
    """
    trends = np.array([n_trends])
    bound = rank_critical_values("trace", 0.05, case, trends) * (1 - lags_per_equation / nobs)
    return float(rank_pvalues("trace", bound, case, trends)[0])


def crowding_notes(nobs: int, lags_per_equation: int, case: str, n_trends: int) -> list[Note]:
    """Warn where there are too many series or lags for the asymptotic p-values."""
    rate = false_rejections(nobs, lags_per_equation, case, n_trends) if n_trends else 0.0
    if rate < _NOTABLE_RATE:
        return []
    text = (
        f"With so many series and lags in {nobs} observations, the asymptotic test may reject a "
        f"true rank in up to {100 * rate:.0f}% of samples at the 5% level, and so finds too many "
        "relations. Use johansen_test(pvalues='bootstrap')."
    )
    return [Note(text, "specification" if rate > USELESS_RATE else None)]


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


def rank_text(rank: int, test: RankTestResults | None) -> str:
    """A model's rank for its summary, and where it came from."""
    return str(rank) if test is None else f"{rank} (trace test at {100 * test.level:g}%)"
