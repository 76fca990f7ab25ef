"""The results of Johansen's analysis on windows."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sm_echelon.base.results import Report, notes_of
from sm_echelon.core.linalg import Array, transposed
from sm_echelon.core.notes import Note
from sm_echelon.core.options import entry_point
from sm_echelon.core.tags import saved_as
from sm_echelon.data.labels import label_index, ordered_product
from sm_echelon.relations.directions import relation_names
from sm_echelon.report import plotting
from sm_echelon.report.summary import Summary
from sm_echelon.report.tables import table
from sm_echelon.selection.rank.estimation.distributions import rank_critical_values, rank_pvalues

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@saved_as("rolling johansen")
@dataclass(frozen=True, repr=False)
class RollingJohansenResults(Report):
    """The result of :func:`rolling_johansen`. Tables are indexed by each window's last date.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import rolling_johansen
    >>> data = danish_data.load_pandas().data[["lrm", "lry", "ibo"]]
    >>> rolling_johansen(data, 40).beta["ec1"].columns.tolist()
    ['lrm', 'lry', 'ibo']
    """

    _index: pd.Index
    _nobs: Array
    _eigenvalues: Array
    _beta: Array
    _labels: tuple[Any, ...]
    _unit_rows: tuple[int, ...]
    _case: str
    _facts: dict[str, str]
    _notes: tuple[Note, ...]

    def _by_rank(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(values, self._index, pd.RangeIndex(values.shape[1], name="rank"))

    @property
    def _n_trends(self) -> Array:
        return np.arange(self._eigenvalues.shape[1], 0, -1)

    @property
    def nobs(self) -> pd.Series:
        """The observations in each window's likelihood."""
        return pd.Series(self._nobs.copy(), self._index, name="nobs")

    @property
    def eigenvalues(self) -> pd.DataFrame:
        """Johansen's eigenvalues, largest first."""
        return self._by_rank(self._eigenvalues.copy())

    @property
    def trace(self) -> pd.DataFrame:
        """The trace statistic, with a column for each rank under the null."""
        ratios = -self._nobs[:, None] * np.log1p(-self._eigenvalues)
        return self._by_rank(ratios[:, ::-1].cumsum(axis=1)[:, ::-1])

    @property
    def trace_pvalues(self) -> pd.DataFrame:
        """The asymptotic p-values of `trace`, not adjusted for testing many windows."""
        return self._by_rank(
            rank_pvalues("trace", self.trace.to_numpy(), self._case, self._n_trends)
        )

    @property
    def beta(self) -> pd.DataFrame:
        """The cointegrating vectors, in columns by (relation, variable)."""
        levels = [relation_names(len(self._unit_rows)), label_index(self._labels)]
        columns = ordered_product(levels, ["relation", "variable"])
        return pd.DataFrame(
            transposed(self._beta).reshape(len(self._index), -1).copy(), self._index, columns
        )

    def summary(self) -> Summary:
        """Summarise the windows.

        Returns
        -------
        Summary
            The share of windows in which each rank is rejected at 5%, and the range of beta.
        """
        pvalues = self.trace_pvalues.dropna()
        shares = (pvalues <= 0.05).mean().to_frame("share of windows")
        spread = self.beta.agg(["min", "median", "max"]).T if self._unit_rows else pd.DataFrame()
        sections = [
            table("Rejected by the trace test at 5%", shares),
            table("Beta over the windows", spread),
        ]
        return Summary("Johansen's analysis on windows", self._facts, sections, notes_of(self))

    @entry_point
    def plot(self, *, fig: "Figure | None" = None) -> "Figure":
        """Plot the free coefficients of each vector, and the trace statistics, over time.

        Each trace statistic is divided by its 5% critical value, so a value above 1 rejects.

        Parameters
        ----------
        fig : matplotlib.figure.Figure, optional
            The figure to draw in. By default a new one is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, with a panel for each vector and one for the statistics.
        """
        rank = len(self._unit_rows)
        size = len(self._n_trends)
        fig, axes = plotting.axes_grid(fig, rank + 1, 1, (7.5, 2.3))
        time = plotting.time_values(self._index)
        free = [r for r in range(size) if r not in self._unit_rows]
        for ax, name, unit_row, weights in zip(
            axes[:, 0], relation_names(rank), self._unit_rows, self._beta.T, strict=False
        ):
            for number, row in enumerate(free):
                ax.plot(time, weights[row], **plotting.line_style(number, self._labels[row]))
            ax.set_title(
                plotting.literal(f"{name}, normalised on {self._labels[unit_row]}"),
                fontsize="medium",
            )
            if free:
                _show_the_bulk(ax, weights[free])
                plotting.legend_beside(ax)
        ax = axes[-1, 0]
        bounds = rank_critical_values("trace", 0.05, self._case, self._n_trends)
        for null, ratios in enumerate((self.trace.to_numpy() / bounds).T):
            ax.plot(time, ratios, **plotting.line_style(null, f"rank {null}"))
        ax.axhline(1, color=plotting.MUTED, linewidth=0.8)
        ax.set_title("Trace statistic over its 5% critical value", fontsize="medium")
        plotting.legend_beside(ax)
        plotting.tidy_time_axis(ax, self._index)
        return fig


def _show_the_bulk(ax: Any, values: Array) -> None:
    """Limit the axis to hide the spikes where the normalising coefficient passes through zero."""
    known = values[:, ~np.isnan(values).any(axis=0)]
    if known.size and np.ptp(known):
        low = np.quantile(known, 0.1, axis=1).min()
        high = np.quantile(known, 0.9, axis=1).max()
        bottom, top = ax.get_ylim()
        ax.set_ylim(max(bottom, 2 * low - high), min(top, 2 * high - low))
