"""The historical decomposition of a system's series into its shocks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sm_echelon.analysis.fitted import FittedSystem
from sm_echelon.base.results import Report
from sm_echelon.core.linalg import Array
from sm_echelon.core.options import entry_point, series_positions
from sm_echelon.core.tags import saved_as
from sm_echelon.data.annotations import Names
from sm_echelon.data.labels import label_index, ordered_product
from sm_echelon.data.time.spacing import label_text
from sm_echelon.report import plotting
from sm_echelon.report.summary import Summary
from sm_echelon.report.tables import table_by_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@saved_as("historical decomposition")
@dataclass(frozen=True, repr=False)
class HistoricalDecomposition(Report):
    r"""Each series as a baseline plus the contribution of each shock.

    .. math::

        y_{it} - \text{baseline}_{it} = \sum_j \sum_{s < t} \Theta_s[i, j]\, \varepsilon_{j,t-s}

    The baseline is the path from the initial values and the regressors, without shocks. In a VARMA
    it also holds what the innovations before the sample add.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import RestrictedVECM
    >>> data = danish_data.load_pandas().data[["lrm", "lry"]]
    >>> structural = RestrictedVECM(data, coint_rank=1).fit().structural(shocks=["money", "real"])
    >>> structural.historical_decomposition().to_frame()["lrm"].columns.tolist()
    ['money', 'real', 'baseline']
    """

    _index: pd.Index
    # The contributions, shaped (period, series, shock). The baseline follows the last shock.
    _parts: Array
    _series: tuple[Any, ...]
    _shocks: tuple[Any, ...]

    def _frame(self, components: list[Any]) -> pd.DataFrame:
        levels = [label_index(self._series), label_index(components)]
        values = self._parts[..., : len(components)].reshape(len(self._index), -1)
        return pd.DataFrame(
            values.copy(), self._index, ordered_product(levels, ["series", "shock"])
        )

    @property
    def contributions(self) -> pd.DataFrame:
        """The contribution of each shock in each period, with a column per (series, shock)."""
        return self._frame(list(self._shocks))

    @property
    def baseline(self) -> pd.DataFrame:
        """The path that each series would have taken without shocks."""
        return pd.DataFrame(self._parts[..., -1].copy(), self._index, label_index(self._series))

    def to_frame(self) -> pd.DataFrame:
        """Return the contributions and the baseline in one table.

        Returns
        -------
        DataFrame
            One row per period and one column per (series, shock), with the baseline last. The
            columns of a series add up to that series.
        """
        return self._frame([*self._shocks, "baseline" + "_" * ("baseline" in self._shocks)])

    def summary(self) -> Summary:
        """Summarise the contributions in the last period, and their root mean squares.

        Returns
        -------
        Summary
            The report, which prints as text and converts to HTML, LaTeX or CSV.
        """
        parts = self._parts[..., :-1]
        series = label_index(self._series)
        shocks = label_index(self._shocks)
        tables = {
            f"Contributions in {label_text(self._index[-1])}": parts[-1],
            "Root mean square over the sample": np.sqrt(np.mean(parts**2, axis=0)),
        }
        sections = [
            table_by_name(title, pd.DataFrame(v, series, shocks)) for title, v in tables.items()
        ]
        span = f"{label_text(self._index[0])} to {label_text(self._index[-1])}"
        return Summary("Historical decomposition", {"Sample": span}, sections)

    @entry_point
    def plot(self, *, series: Names | None = None, fig: Figure | None = None) -> Figure:
        """Plot the stacked contributions of the shocks, in one panel per series.

        Parameters
        ----------
        series : name or list of names, optional
            The series to plot, by default all.
        fig : Figure, optional
            An empty figure to draw in. By default a new one is made.

        Returns
        -------
        Figure
            The matplotlib figure that holds the plot.
        """
        rows = series_positions(series, list(map(str, self._series)), "series")
        fig, axes = plotting.axes_grid(fig, len(rows), 1, (7.5, 2.1))
        time = plotting.time_values(self._index)
        for ax, row in zip(axes[:, 0], rows, strict=True):
            parts = self._parts[:, row, :-1]
            for side in (np.maximum(parts, 0), np.minimum(parts, 0)):
                tops = side.cumsum(axis=1)
                for number, shock in enumerate(self._shocks):
                    style = plotting.fill_style(number, shock)
                    if len(ax.collections) >= len(self._shocks):
                        del style["label"]
                    ax.fill_between(
                        time,
                        tops[:, number] - side[:, number],
                        tops[:, number],
                        step="mid",
                        **style,
                    )
            ax.plot(time, parts.sum(axis=1), color="black", linewidth=1.0, label="all shocks")
            ax.set_title(
                plotting.literal(f"{self._series[row]} less its baseline"), fontsize="medium"
            )
            plotting.tidy_time_axis(ax, self._index)
        plotting.legend_below(fig, axes[0, 0])
        return fig


def decompose(
    fit: FittedSystem, impact: Array, shocks: Array, names: tuple[Any, ...]
) -> HistoricalDecomposition:
    """Decompose the series, given the structural shocks in each row after the initial values."""
    rest = np.zeros((fit.process.order, fit.size))
    first = fit.estimates.presample
    parts = fit.process.paths(rest[0], shocks.T[:, :, None] * impact.T[:, None], rest)
    baseline = fit.system.completed.y[first:] - parts.sum(axis=0)
    stacked = np.concatenate([parts, baseline[None]]).transpose(1, 2, 0)
    return HistoricalDecomposition(
        fit.sample.index[first:], stacked.copy(), fit.sample.endog.labels, names
    )
