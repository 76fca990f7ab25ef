"""Figures and axes. matplotlib is imported on use."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.core.linalg import Array

LINE = "#1f4e79"
ACCENT = "#c0392b"
MUTED = "#7f7f7f"


def _new_figure(size: tuple[float, float]) -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Install the plot extra, sm_echelon[plot], or run "
            "'pip install matplotlib'."
        ) from error
    return plt.figure(figsize=size, layout="constrained")


def single_axes(ax: Any, size: tuple[float, float] = (6.4, 4.0)) -> tuple[Any, Any]:
    """The caller's axes, or new ones, and their figure."""
    if ax is None:
        ax = _new_figure(size).subplots()
    return ax.figure, ax


def axes_grid(
    fig: Any, rows: int, columns: int, cell: tuple[float, float], sharex: Any = True
) -> tuple[Any, Array]:
    """A grid of axes in the caller's figure, or in a new one with ``cell`` inches for each."""
    if fig is None:
        fig = _new_figure((max(columns * cell[0], 5.0), rows * cell[1] + 0.6))
    axes = fig.subplots(rows, columns, squeeze=False, sharex=sharex)
    for ax in axes.flat:
        ax.spines[["top", "right"]].set_visible(False)
    return fig, axes


def literal(label: object) -> str:
    """A name that matplotlib will neither read as mathematics nor hide from a legend."""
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


def tidy_time_axis(ax: Any, index: pd.Index, most_ticks: int = 8) -> None:
    """Few, short tick labels."""
    from matplotlib import dates

    if isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        locator = dates.AutoDateLocator(minticks=2, maxticks=most_ticks + 1)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    else:
        integer_ticks(ax.xaxis, most_ticks)


def integer_ticks(axis: Any, most_ticks: int = 8) -> None:
    """Ticks at whole numbers only."""
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator(most_ticks, integer=True, min_n_ticks=1))


def plot_series(frame: pd.DataFrame, titles: Sequence[str], axes: Sequence[Any]) -> None:
    """Each column against time, around its mean."""
    for ax, title, (_, column) in zip(axes, titles, frame.items(), strict=True):
        ax.plot(time_values(frame.index), column.to_numpy(), color=LINE, linewidth=1.2)
        ax.axhline(np.mean(column), color=MUTED, linewidth=0.8, linestyle="--")
        ax.set_title(wrapped(title, 85), fontsize="medium")
        tidy_time_axis(ax, frame.index)


def band(ax: Any, x: Array, lower: Array, upper: Array, label: str) -> None:
    """A shaded interval."""
    ax.fill_between(x, lower, upper, color=LINE, alpha=0.18, linewidth=0, label=label)


def legend_below(fig: Any, ax: Any) -> None:
    """One legend for the whole figure, clear of the data."""
    handles, labels = ax.get_legend_handles_labels()
    constrained = fig.figure.get_constrained_layout()
    place = "outside lower center" if constrained else "lower center"
    fig.legend(handles, labels, loc=place, ncols=min(len(labels), 4), frameon=False)
