"""Figures and axes. matplotlib is imported on use."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from sm_echelon.core.linalg import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

LINE = "#1f4e79"
ACCENT = "#c0392b"
MUTED = "#7f7f7f"
_COLOURS = (LINE, ACCENT, "#d99a1e", "#3b8b6e", "#7b5ea7", "#5aa5d1", "#8c5a3c", MUTED)
_HATCHES = ("", "////", "....", "\\\\\\\\", "xxx", "---", "ooo", "|||", "+++")
_DASHES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)))
_MARKERS = "os^vDPX"
_LEGEND_WIDTH = 24


def _new_figure(size: tuple[float, float]) -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Install the plot extra, sm_echelon[plot], or run "
            "'pip install matplotlib'."
        ) from error
    return plt.figure(figsize=size, layout="constrained")


def single_axes(ax: Axes | None, size: tuple[float, float] = (6.4, 4.0)) -> tuple[Any, Any]:
    """The caller's axes, or new ones, and their figure."""
    if ax is None:
        ax = _new_figure(size).subplots()
    return ax.figure, ax


def axes_grid(
    fig: Figure | None,
    rows: int,
    columns: int,
    cell: tuple[float, float],
    sharex: bool | Literal["col"] = True,
) -> tuple[Any, Array]:
    """A grid of axes in the caller's figure, or in a new one with ``cell`` inches for each."""
    if fig is None:
        fig = _new_figure((max(columns * cell[0], 5.0), rows * cell[1] + 0.6))
    axes = fig.subplots(rows, columns, squeeze=False, sharex=sharex)
    for ax in axes.flat:
        ax.spines[["top", "right"]].set_visible(False)
    return fig, axes


def literal(label: object) -> str:
    """Escape a label, so that matplotlib neither reads it as mathematics nor hides it."""
    text = str(label).replace("$", r"\$")
    return " " + text if text.startswith("_") else text


def wrapped(label: object, width: int) -> str:
    """A literal label broken into lines."""
    return literal(textwrap.fill(str(label), width))


def time_values(index: pd.Index) -> Array:
    """An index as values that matplotlib can place."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    return (index.tz_localize(None) if isinstance(index, pd.DatetimeIndex) else index).to_numpy()


def tidy_time_axis(ax: Axes, index: pd.Index, most_ticks: int = 8) -> None:
    """Give the time axis a few short tick labels."""
    from matplotlib import dates

    if isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        locator = dates.AutoDateLocator(minticks=2, maxticks=most_ticks + 1)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    else:
        integer_ticks(ax.xaxis, most_ticks)


def integer_ticks(axis: Axis, most_ticks: int = 8) -> None:
    """Put ticks at whole numbers only."""
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator(most_ticks, integer=True, min_n_ticks=1))


def plot_series(
    frame: pd.DataFrame, titles: Sequence[str], axes: Sequence[Any], breaks: Sequence[int] = ()
) -> None:
    """Plot each column and its mean in each regime. ``breaks`` are the regimes' first rows."""
    times = time_values(frame.index)
    starts = [row for row in breaks if 0 < row < len(frame)]
    for ax, title, (_, column) in zip(axes, titles, frame.items(), strict=True):
        ax.plot(times, column.to_numpy(), color=LINE, linewidth=1.2)
        for rows in np.split(np.arange(len(frame)), starts):
            level = [column.iloc[rows].mean()] * 2
            ax.plot(times[rows[[0, -1]]], level, color=MUTED, linewidth=0.8, linestyle="--")
        ax.annotate(
            "mean",
            (1, level[0]),
            (3, 0),
            ax.get_yaxis_transform(),
            "offset points",
            color=MUTED,
            fontsize="small",
            va="center",
        )
        for row in starts:
            ax.axvline(times[row], color=MUTED, linewidth=0.8, linestyle=":")
        ax.set_title(wrapped(title, 85), fontsize="medium")
        tidy_time_axis(ax, frame.index)


def band(ax: Axes, x: Array, lower: Array, upper: Array, label: str) -> None:
    """A shaded interval."""
    ax.fill_between(x, lower, upper, color=LINE, alpha=0.18, linewidth=0, label=label)


def fill_style(number: int, label: object) -> dict[str, Any]:
    """Return the style of one series' bars, distinct in hatching as well as colour."""
    return {
        "label": wrapped(label, _LEGEND_WIDTH),
        "color": _COLOURS[number % len(_COLOURS)],
        "hatch": _HATCHES[number % len(_HATCHES)],
        "edgecolor": "white",
        "linewidth": 0,
    }


def line_style(number: int, label: object) -> dict[str, Any]:
    """Return the style of one series' line, distinct in dashes as well as colour."""
    return {
        "label": wrapped(label, _LEGEND_WIDTH),
        "color": _COLOURS[number % len(_COLOURS)],
        "linestyle": _DASHES[number % len(_DASHES)],
    }


def marker(number: int) -> str:
    """The marker of one of several series."""
    return _MARKERS[number % len(_MARKERS)]


def legend_below(fig: Figure, ax: Axes) -> None:
    """One legend for the whole figure, clear of the data and no wider than the figure."""
    handles, labels = ax.get_legend_handles_labels()
    if fig.figure.get_layout_engine() is None:
        fig.figure.set_layout_engine("constrained")
    place: Any = "outside lower center" if fig.figure.get_constrained_layout() else "lower center"
    for columns in range(min(len(labels), 4), 0, -1):
        legend = fig.legend(handles, labels, loc=place, ncols=columns, frameon=False)
        if columns == 1 or legend.get_window_extent().width <= fig.bbox.width:
            return
        legend.remove()


def legend_beside(ax: Axes) -> None:
    """A legend to the right of one panel. Without a layout engine, the panel makes room for it."""
    columns = -(-len(ax.get_legend_handles_labels()[1]) // 10)
    legend = ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), ncols=columns, frameon=False)
    if ax.figure.figure.get_layout_engine() is None:
        box = ax.get_position(original=True)
        needed = (legend.get_window_extent().width + 10) / ax.figure.bbox.width
        ax.set_position((box.x0, box.y0, max(box.width - needed, 0.3 * box.width), box.height))
