"""The routine tests of each variable in a VECM."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from sm_echelon.base.results import Report
from sm_echelon.cointegration.identification import degrees_of_freedom
from sm_echelon.core.tags import saved_as
from sm_echelon.data.degeneracy import check_lags
from sm_echelon.data.events import for_a_new_fit
from sm_echelon.data.labels import label_index
from sm_echelon.data.sample import Sample
from sm_echelon.report.summary import Summary
from sm_echelon.report.tables import table
from sm_echelon.selection.var import require_rows_for_lags
from sm_echelon.vecm.estimation.maximum_likelihood import (
    likelihood_ratio,
)
from sm_echelon.vecm.estimation.separate import SpanRestrictions


@saved_as("variable tests")
@dataclass(frozen=True, repr=False)
class VariableTests(Report):
    """Likelihood-ratio tests of each variable, from :meth:`RestrictedVECMResults.test_variables`.

    Each table has one row per variable, and the columns ``lr``, ``df`` and ``pvalue``.

    Attributes
    ----------
    exclusion : DataFrame
        Tests of the null that the variable enters no cointegrating relation.
    stationarity : DataFrame
        Tests of the null that the series is stationary by itself, around any restricted constant or
        trend.
    weak_exogeneity : DataFrame
        Tests of the null that the series adjusts to no relation.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import RestrictedVECM
    >>> data = danish_data.load_pandas().data[["lrm", "lry", "ibo", "ide"]]
    >>> tests = RestrictedVECM(data, coint_rank=1).fit().test_variables()
    >>> tests.stationarity["df"].tolist()
    [3, 3, 3, 3]
    """

    exclusion: pd.DataFrame
    stationarity: pd.DataFrame
    weak_exogeneity: pd.DataFrame
    _facts: dict[str, str]

    def summary(self) -> Summary:
        """Summarise the tests.

        Returns
        -------
        Summary
            The tables for exclusion, stationarity and weak exogeneity.
        """
        sections = [
            table("Exclusion from the relations", self.exclusion),
            table("Stationarity", self.stationarity),
            table("Weak exogeneity", self.weak_exogeneity),
        ]
        return Summary("Tests of each variable", self._facts, sections)


def variable_tests(sample: Sample, rank: int) -> VariableTests:
    """Test each variable in the unrestricted model of that rank."""
    size = sample.endog.width
    sample = for_a_new_fit(sample)
    if not 0 < rank < size:
        raise ValueError(
            f"At rank {rank} of {size} the rank alone decides these tests. Fit a coint_rank "
            "above 0 and below the number of series."
        )
    require_rows_for_lags(sample, sample.lags)
    check_lags(sample, sample.lags + 1)
    design = sample.design()
    y = sample.endog.values
    labels = sample.beta_labels

    rows = np.eye(len(labels))
    series = np.eye(size)
    deterministic = list(range(len(labels) - len(sample.terms.restricted), len(labels)))

    def tested(hypotheses: list[SpanRestrictions]) -> pd.DataFrame:
        ratios = np.array([likelihood_ratio(design, y, each) for each in hypotheses]).clip(0.0)
        df = [
            degrees_of_freedom(h.spans, rank, len(labels)) if h.spans else rank for h in hypotheses
        ]
        columns = {"lr": ratios, "df": df, "pvalue": stats.chi2.sf(ratios, df)}
        return pd.DataFrame(columns, label_index(labels[: len(hypotheses)]))

    facts = sample.facts(sample.lags + 1)
    return VariableTests(
        tested(
            [SpanRestrictions(rank, [np.delete(rows, j, axis=1)] * rank) for j in range(len(rows))]
        ),
        tested([SpanRestrictions(rank, [rows[:, [j, *deterministic]]]) for j in range(size)]),
        tested([SpanRestrictions(rank, (), np.delete(series, j, axis=1)) for j in range(size)]),
        {**facts, "Lagged differences": str(sample.lags), "Cointegrating rank": str(rank)},
    )
