"""The plot of an information criterion over leads and lags."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sm_echelon.report import plotting

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def criterion_map(values: pd.Series, name: str, ax: Axes | None) -> Any:
    """Draw a heat map of a criterion indexed by (leads, lags), and mark its minimum."""
    fig, ax = plotting.single_axes(ax, (5.8, 4.6))
    grid = (values - values.min()).unstack("lags")
    edges = [np.append(axis, axis[-1] + 1) - 0.5 for axis in (grid.columns, grid.index)]
    mesh = ax.pcolormesh(*edges, np.ma.masked_invalid(grid.to_numpy()), cmap="Blues_r", vmin=0)
    fig.colorbar(mesh, ax=ax, label=f"{name} above its minimum")
    leads, lags = values.idxmin()
    ax.plot(lags, leads, "*", color="white", markeredgecolor=plotting.ACCENT, markersize=16)
    plotting.integer_ticks(ax.xaxis)
    plotting.integer_ticks(ax.yaxis)
    ax.set(xlabel="lags", ylabel="leads")
    ax.set_title(f"{name} chooses leads = {leads}, lags = {lags}", fontsize="medium")
    return fig
