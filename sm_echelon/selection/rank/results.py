"""The table of a sequence of likelihood-ratio tests for the cointegrating rank."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.base.results import Report, notes_of
from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.tags import saved_as
from sm_echelon.data.labels import label_index
from sm_echelon.report.summary import Summary
from sm_echelon.report.tables import Section, table
from sm_echelon.selection.rank.estimation.distributions import rank_critical_values, rank_pvalues
from sm_echelon.selection.rank.setting import model_options, terms_described


@saved_as("rank test")
@dataclass(frozen=True, repr=False)
class RankTestResults(Report):
    """Trace and maximum-eigenvalue tests for each cointegrating rank.

    :func:`johansen_test` and :meth:`EchelonVARMAResults.test_coint_rank` return this object. A
    model takes it as ``coint_rank``.

    Attributes
    ----------
    table : DataFrame
        One row for each rank under the null, with columns ``eigenvalue``, ``trace``,
        ``trace_pvalue``, ``max_eig`` and ``max_eig_pvalue``. For a VARMA, ``eigenvalue`` is
        ``1 - exp(-max_eig / nobs)``, which equals Johansen's eigenvalue without MA terms.
    level : float
        The significance level of the tests.
    deterministic : str
        The case of deterministic terms to which the p-values refer.
    nobs : int
        The number of observations in the likelihood.
    k_ar_diff : int or None
        The number of lagged differences; None for a VARMA.
    beta : DataFrame
        The unrestricted cointegrating vectors at `coint_rank`.
    reps : int
        The number of bootstrap replications; 0 for asymptotic p-values.
    lag_table : DataFrame or None
        The criteria for each ``k_ar_diff``, if it was chosen or ``maxlags`` was given.
    weights : Series
        The weight of each row, with geometric mean 1 over the rows fitted.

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
    reps: int = 0
    lag_table: pd.DataFrame | None = None
    _outliers: pd.DataFrame | None = None
    _moments: Array | None = None
    _terms: Deterministic | None = None
    _bootstrap_bounds: Array | None = None
    weights: pd.Series | None = None
    _breaks: pd.Index | None = None
    _automatic_weights: bool = False

    @property
    def breaks(self) -> list[Any]:
        """The first period of each new regime, in the form that the models take."""
        if self._breaks is None:  # older saved files hold the dates only as text
            return [event.label for event in self._terms.breaks] if self._terms else []
        return list(self._breaks)

    @property
    def outlier_table(self) -> pd.DataFrame:
        """The outliers by date, with the ``series`` and ``t`` ratio of any that a search found."""
        return (
            pd.DataFrame(columns=["series", "t"])
            if self._outliers is None
            else self._outliers.copy()
        )

    @property
    def outliers(self) -> list[Any]:
        """The dates of the outliers, in the form that the ``outliers`` option takes."""
        return list(self.outlier_table.index)

    @property
    def coint_rank(self) -> int:
        """The first rank that the trace test does not reject."""
        return first_accepted(self.table["trace_pvalue"], self.level)

    @property
    def options(self) -> dict[str, Any]:
        """The rank and the setting in which it was found, as keywords for a model.

        ``RestrictedVECM(data, **rank.options)`` and :class:`VECMRestrictionSearch` then have the
        same lags, deterministic terms, seasons, weights, breaks and outliers. Pass any regressors
        and ``dates`` as you did here.
        """
        terms = self._terms or terms_described(self._facts)
        dates = {"breaks": self.breaks, "outliers": self.outliers}
        return model_options(
            self.coint_rank, self.k_ar_diff, terms, dates, self.weights, self._automatic_weights
        )

    @property
    def max_eig_rank(self) -> int:
        """The first rank that the maximum-eigenvalue test does not reject."""
        return first_accepted(self.table["max_eig_pvalue"], self.level)

    @property
    def critical_values(self) -> pd.DataFrame:
        """The asymptotic critical values of both statistics at `level`.

        They are NaN if the limit distribution depends on unknown parameters.
        """
        law = self.deterministic if self._moments is None else self._moments
        n_trends = np.arange(len(self.table), 0, -1)
        values = {
            name: rank_critical_values(name, self.level, law, n_trends)
            for name in ("trace", "max_eig")
        }
        return pd.DataFrame(values, self.table.index)

    def _test_sections(self) -> list[Section]:
        """Return a table for each statistic. A bootstrap test shows bootstrap critical values."""
        bounds = self.critical_values
        sections = []
        if self.reps:  # older saved files lack the bootstrap's critical values
            bounds[:] = np.nan if self._bootstrap_bounds is None else self._bootstrap_bounds
        for name, title in (("trace", "Trace tests"), ("max_eig", "Maximum-eigenvalue tests")):
            columns = {
                "eigenvalue": self.table["eigenvalue"],
                "statistic": self.table[name],
                "critical_value": bounds[name],
                "pvalue": self.table[f"{name}_pvalue"],
            }
            sections.append(
                table(
                    f"{title} at {100 * self.level:g}%",
                    pd.DataFrame(columns).dropna(axis=1, how="all"),
                )
            )
        return sections

    def summary(self) -> Summary:
        """Summarise the tests and the rank that each chooses.

        Returns
        -------
        Summary
            A table for each statistic, and any tables of lag criteria and outliers.
        """
        ranks = (
            f"{self.coint_rank} by the trace test, {self.max_eig_rank} by the maximum eigenvalue"
        )
        facts = {**self._facts, f"Rank at {100 * self.level:g}%": ranks}
        return Summary(
            self._title,
            facts,
            [*self._test_sections(), *choice_sections(self.lag_table, self.outlier_table)],
            notes_of(self),
        )


def choice_sections(lags: pd.DataFrame | None, outliers: pd.DataFrame) -> list[Section]:
    """Return the summary tables of lag criteria and of outliers found, where there are any."""
    sections = [] if lags is None else [table("Lag order", lags)]
    return sections + ([table("Outliers found", outliers)] if outliers["t"].notna().any() else [])


def first_accepted(pvalues: pd.Series, level: float) -> int:
    """The first rank whose test does not reject; full rank if all do."""
    return pvalues.index.start + n_rejected(pvalues.to_numpy(), level)


def n_rejected(pvalues: Array, level: float) -> int:
    """How many tests reject before the first that does not."""
    return int(np.argmax(np.append(pvalues > level, True)))


def rank_columns(
    max_eig: Array, nobs: int, law: str | Array, factor: float = 1.0
) -> dict[str, Array]:
    """Return the statistics and asymptotic p-values, from the LRs of successive ranks.

    The statistics are multiplied by ``factor``.
    """
    trace = factor * np.cumsum(max_eig[::-1])[::-1]
    n_trends = np.arange(len(max_eig), 0, -1)
    return {
        "eigenvalue": -np.expm1(-max_eig / nobs),
        "trace": trace,
        "trace_pvalue": rank_pvalues("trace", trace, law, n_trends),
        "max_eig": factor * max_eig,
        "max_eig_pvalue": rank_pvalues("max_eig", factor * max_eig, law, n_trends),
    }


def by_rank(columns: dict[str, Array], lowest: int = 0) -> pd.DataFrame:
    """Return the columns as a table indexed by the rank under the null, from ``lowest`` on."""
    values = np.column_stack(list(columns.values()))
    index = pd.RangeIndex(lowest, lowest + len(values), name="rank")
    return pd.DataFrame(values, index, label_index(columns), copy=False)
