"""Ranks and long-run relations of several fitted models, side by side."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from sm_echelon.base.results import Report
from sm_echelon.cointegration.normalisation import (
    identity_normalised,
    leading_rows,
)
from sm_echelon.core.linalg import column_norms
from sm_echelon.core.notes import Note
from sm_echelon.core.options import entry_point
from sm_echelon.core.tags import saved_as
from sm_echelon.relations.directions import relation_names
from sm_echelon.report.summary import Summary, table


@saved_as("comparison")
@dataclass(frozen=True, repr=False)
class Comparison(Report):
    """What :func:`compare` returns.

    Attributes
    ----------
    table : DataFrame
        One column per model and a row per relation and variable; NaN where a model has no such
        term.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import compare, johansen_test
    >>> data = danish_data.load_pandas().data[["lrm", "lry", "ibo"]]
    >>> compare(johansen_test(data), johansen_test(data, k_ar_diff=0)).coint_rank.size
    2
    """

    table: pd.DataFrame
    _ranks: list[int]
    _notes: tuple[Note, ...]

    @property
    def coint_rank(self) -> pd.Series:
        """Each model's rank."""
        return pd.Series(self._ranks, self.table.columns, name="coint_rank")

    def summary(self) -> Summary:
        """The ranks above the relations, in one table."""
        rows = pd.MultiIndex.from_tuples([("rank", ""), *self.table.index])
        cells = [self._ranks, *self.table.to_numpy().tolist()]
        shown = pd.DataFrame(cells, rows, self.table.columns, dtype=object)
        return Summary("Long-run relations compared", {}, [table("", shown)], self.notes)

    def __repr__(self) -> str:
        return self.as_text()

    def as_text(self) -> str:
        """The table as plain text."""
        return self.summary().as_text()

    def as_html(self) -> str:
        """The table as HTML."""
        return self.summary().as_html()

    def as_latex(self) -> str:
        """The table as LaTeX."""
        return self.summary().as_latex()

    def as_csv(self) -> str:
        """The table as CSV."""
        return self.summary().as_csv()


@entry_point
def compare(*results: Any, names: Sequence[str] | None = None) -> Comparison:
    r"""Set the ranks and long-run relations of fitted models side by side.

    Cointegrating vectors are defined only up to rotation, so each model's :math:`\beta` is
    brought to the form :math:`(I_r, B')'` of Phillips (1991), in the first model's variable order.

    Parameters
    ----------
    *results
        Results of any of the four models, or of :func:`johansen_test`.
    names : sequence of str, optional
        Column headings; by default the models' names.

    Returns
    -------
    Comparison

    References
    ----------
    Phillips, P. C. B. (1991). Optimal inference in cointegrated systems. Econometrica 59.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import DynamicOLSSelect, RestrictedVECM, compare
    >>> data = danish_data.load_pandas().data
    >>> vecm = RestrictedVECM.from_formula("lrm + lry + ibo", data, coint_rank=1).fit()
    >>> dols = DynamicOLSSelect.from_formula("lrm ~ lry + ibo", data, leads=1, lags=1).fit()
    >>> compare(vecm, dols).table.loc["ec1", "lrm"].tolist()
    [1.0, 1.0]
    """
    if len(results) == 1 and isinstance(results[0], list | tuple):
        results = tuple(results[0])
    if not results:
        raise ValueError("compare() needs at least one fitted result.")
    for result in results:
        if not isinstance(getattr(result, "beta", None), pd.DataFrame):
            raise TypeError(
                f"compare() takes fitted results, not {type(result).__name__}. Call fit() first."
            )
    headings = _headings(results, names)
    order = list(dict.fromkeys(str(label) for result in results for label in result.beta.index))
    order.sort(key=lambda name: {"const": 1, "trend": 2}.get(name, 0))
    columns, notes = {}, []
    for heading, result in zip(headings, results, strict=True):
        beta = result.beta.rename(index=str)
        beta = beta.loc[[name for name in order if name in beta.index]]
        if beta.shape[1]:
            rows = _identity_rows(beta)
            beta[:] = identity_normalised(beta.to_numpy(), rows)
            if list(beta.index[rows]) != order[: len(rows)]:
                notes.append(Note(f"{heading} is normalised on {', '.join(beta.index[rows])}."))
        columns[heading] = beta
    ranks = [beta.shape[1] for beta in columns.values()]
    if len(set(ranks)) > 1:
        notes.append(
            Note("The ranks differ, so the relations are not estimates of the same thing.")
        )
    relations = relation_names(max(ranks))
    stacked = {
        heading: beta.reindex(index=order, columns=relations).to_numpy(float).ravel(order="F")
        for heading, beta in columns.items()
    }
    index = pd.MultiIndex.from_product([relations, order], names=["relation", "variable"])
    return Comparison(pd.DataFrame(stacked, index), ranks, tuple(notes))


def _headings(results: Sequence[Any], names: Sequence[str] | None) -> list[str]:
    if names is not None:
        headings = [str(name) for name in names]
        if isinstance(names, str) or not len(set(headings)) == len(headings) == len(results):
            raise ValueError(f"names must be a list of {len(results)} different headings.")
        return headings
    kinds = [type(result).__name__.removesuffix("Results") for result in results]
    counts = Counter(kinds)
    return [
        kind if counts[kind] == 1 else f"{kind} ({kinds[: place + 1].count(kind)})"
        for place, kind in enumerate(kinds)
    ]


def _identity_rows(beta: pd.DataFrame) -> list[int]:
    values = beta[~beta.index.isin(["const", "trend"])].to_numpy()
    # Rows of unit length make the choice free of the variables' units.
    return leading_rows(values, 1 / column_norms(values.T))
