"""Pictures of a fitted system's residuals and roots."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats

from sm_echelon.core.linalg import Array
from sm_echelon.report import plotting

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def residual_plots(residuals: pd.DataFrame, nlags: int, fig: Figure | None) -> Any:
    """Plot each series' standardised residuals, their autocorrelations and a Q-Q plot."""
    fig, axes = plotting.axes_grid(fig, residuals.shape[1], 3, (3.3, 1.9), sharex="col")
    lags = np.arange(1, nlags + 1)

    for (history, correlogram, qq), (name, column) in zip(axes, residuals.items(), strict=True):
        z = ((column - column.mean()) / column.std(ddof=0)).to_numpy()
        history.plot(plotting.time_values(residuals.index), z, color=plotting.LINE, linewidth=0.8)
        history.set_ylabel(plotting.wrapped(name, 20))
        plotting.tidy_time_axis(history, residuals.index, 4)
        limit = np.full(2, 1.96 / np.sqrt(column.count()))
        plotting.band(correlogram, np.array([0.5, nlags + 0.5]), -limit, limit, "")
        seen = np.sort(z[np.isfinite(z)])
        correlations = [np.nansum(z[lag:] * z[:-lag]) / len(seen) for lag in lags]
        correlogram.bar(lags, correlations, width=0.4, color=plotting.LINE)
        plotting.integer_ticks(correlogram.xaxis, 6)
        for ax in (history, correlogram):
            ax.axhline(0, color=plotting.MUTED, linewidth=0.8)
        qq.axline((0, 0), slope=1, color=plotting.MUTED, linewidth=0.8)
        quantiles = stats.norm.ppf((np.arange(len(seen)) + 0.5) / len(seen))
        qq.plot(quantiles, seen, ".", color=plotting.LINE, markersize=4)
    titles = ["Standardised residuals", "Autocorrelations, 95% band", "Normal Q-Q plot"]
    for top, bottom, title, label in zip(
        axes[0], axes[-1], titles, ["", "lag", "normal quantile"], strict=True
    ):
        top.set_title(title, fontsize="medium")
        bottom.set_xlabel(label)
    fig.align_ylabels()
    return fig


def volatility_plot(weights: pd.Series, sizes: Array | None, ax: Axes | None) -> Any:
    """Plot the standard deviation that each weight implies, and the residuals' sizes if given."""
    fig, ax = plotting.single_axes(ax, (7.5, 3.2))
    time = plotting.time_values(weights.index)
    path = weights.to_numpy() ** -0.5
    ax.plot(time, path, color=plotting.LINE, label="standard deviation")
    if sizes is not None:
        ax.plot(
            time,
            sizes,
            ".",
            color=plotting.MUTED,
            markersize=3,
            zorder=1,
            label="size of the errors",
        )
    ax.set(yscale="log", ylim=(path.min() / 4, None), ylabel="relative to a typical row")
    ax.yaxis.get_major_locator().set_params(subs=(1, 2, 5))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter("")
    ax.set_title("Volatility", fontsize="medium")
    plotting.tidy_time_axis(ax, weights.index)
    plotting.legend_below(fig, ax)
    return fig


def root_plot(ar: Array, ma: Array, ax: Axes | None) -> Any:
    """Plot the inverse roots with the unit circle."""
    fig, ax = plotting.single_axes(ax, (6.0, 4.6))
    angles = np.linspace(0, 2 * np.pi, 361)
    ax.plot(np.cos(angles), np.sin(angles), color=plotting.MUTED, linewidth=0.8)
    ax.axhline(0, color=plotting.MUTED, linewidth=0.4)
    ax.axvline(0, color=plotting.MUTED, linewidth=0.4)
    n_unit = int(np.sum(np.abs(ar - 1) < 1e-6))
    if ar.size:
        label = f"AR ({n_unit} at 1)" if n_unit else "AR"
        ax.plot(ar.real, ar.imag, "o", color=plotting.LINE, label=label)
    if ma.size:
        ax.plot(ma.real, ma.imag, "x", color=plotting.ACCENT, label="MA")
    if ar.size or ma.size:
        plotting.legend_beside(ax)
    ax.locator_params(nbins=5)
    ax.set(aspect="equal", xlabel="real part", ylabel="imaginary part", title="Inverse roots")
    return fig


def relation_plots(
    errors: pd.DataFrame, titles: list[str], breaks: list[int], fig: Figure | None
) -> Any:
    """Plot each relation over time, and mark any breaks."""
    fig, axes = plotting.axes_grid(fig, max(len(titles), 1), 1, (7.5, 2.3))
    if titles:
        plotting.plot_series(errors, titles, list(axes[:, 0]), breaks)
    else:
        axes[0, 0].text(0.5, 0.5, "Rank 0: there is no cointegrating relation", ha="center")
        axes[0, 0].set_axis_off()
    return fig
