"""Forecast-error variance decompositions."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sm_echelon.base.results import Report
from sm_echelon.core.linalg import Array
from sm_echelon.core.options import entry_point
from sm_echelon.core.tags import saved_as
from sm_echelon.data.labels import label_index
from sm_echelon.report import plotting
from sm_echelon.report.summary import Summary
from sm_echelon.report.tables import table_by_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@saved_as("variance decomposition")
@dataclass(frozen=True, repr=False)
class VarianceDecomposition(Report):
    """The share of each orthogonal shock in each series' forecast-error variance.

    Attributes
    ----------
    decomp : ndarray
        Shaped as in statsmodels: (response, horizon, impulse). Row 0 is the one-step forecast.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import RestrictedVECM
    >>> data = danish_data.load_pandas().data[["lrm", "lry"]]
    >>> fevd = RestrictedVECM(data, coint_rank=1).fit().fevd(8)
    >>> fevd.to_frame()["lrm"].loc[1].tolist()
    [1.0, 0.0]
    """

    decomp: Array
    _labels: tuple[Any, ...]
    _order: tuple[int, ...]
    _structural: tuple[Any, ...] = ()

    @property
    def _shocks(self) -> tuple[Any, ...]:
        return self._structural or self._labels

    def to_frame(self) -> pd.DataFrame:
        """Return the shares as a labelled table.

        Returns
        -------
        DataFrame
            One row per horizon, from 1, and one column per (response, impulse).
        """
        labels = label_index(self._labels)
        periods = self.decomp.shape[1]
        columns = pd.MultiIndex.from_product(
            [labels, label_index(self._shocks)], names=["response", "impulse"]
        )
        values = self.decomp.transpose(1, 0, 2).reshape(periods, -1)
        return pd.DataFrame(values, pd.RangeIndex(1, periods + 1, name="horizon"), columns)

    def summary(self) -> Summary:
        """Summarise the shares, in one table per series.

        Returns
        -------
        Summary
            The report, which prints as text and converts to HTML, LaTeX or CSV.
        """
        horizons = self.to_frame().index
        labels = label_index(self._shocks)
        sections = [
            table_by_name(
                f"Variance of {label}", pd.DataFrame(shares, horizons, labels), unit_free=True
            )
            for label, shares in zip(self._labels, self.decomp, strict=True)
        ]
        order = ", ".join(str(self._labels[position]) for position in self._order)
        facts = {"Shocks": "structural"} if self._structural else {"Cholesky order": order}
        return Summary("Forecast-error variance decomposition", facts, sections)

    @entry_point
    def plot(self, *, fig: "Figure | None" = None) -> "Figure":
        """Plot the shares as stacked bars, in one panel per series.

        Parameters
        ----------
        fig : Figure, optional
            An empty figure to draw in. By default a new one is made.

        Returns
        -------
        Figure
            The matplotlib figure that holds the plot.
        """
        fig, axes = plotting.axes_grid(fig, len(self._labels), 1, (7.0, 1.7))
        horizons = np.arange(1, self.decomp.shape[1] + 1)
        for ax, label, shares in zip(axes[:, 0], self._labels, self.decomp, strict=True):
            below = shares.cumsum(axis=1) - shares
            for j, shock in enumerate(self._shocks):
                ax.bar(horizons, shares[:, j], bottom=below[:, j], **plotting.fill_style(j, shock))
            ax.set(ylim=(0, 1), ylabel="share")
            ax.set_title(plotting.literal(f"Forecast-error variance of {label}"), fontsize="medium")
            plotting.integer_ticks(ax.xaxis)
        axes[-1, 0].set_xlabel("horizon")
        plotting.legend_below(fig, axes[0, 0])
        return fig
