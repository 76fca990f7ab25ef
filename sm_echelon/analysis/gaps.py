"""The missing values of a fitted system: their expectations, standard errors and plot."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from sm_echelon.analysis.fitted import FittedSystem
from sm_echelon.core.linalg import Array
from sm_echelon.core.options import probability, series_positions
from sm_echelon.core.rows import neighbours
from sm_echelon.data.annotations import Names
from sm_echelon.dynamics.kalman import KalmanFiltered
from sm_echelon.report import plotting

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def filled(fit: FittedSystem) -> Array:
    """Return the series with each missing cell at its expectation."""
    return fit.sample.endog.values if fit.sample.missing is None else fit.system.completed.y


def standard_errors(fit: FittedSystem) -> Array:
    """Return the standard errors of `filled`.

    Missing initial values are interpolated, and get the variance of a Brownian bridge.
    """
    missing = fit.sample.missing
    variances = np.zeros(fit.sample.endog.values.shape)
    if missing is None:
        return variances
    rows, columns = np.nonzero(missing)
    before, after = neighbours(missing)
    variances[rows, columns] = (
        fit.estimates.sigma[columns, columns] * (rows - before) * (after - rows) / (after - before)
    )
    assert isinstance(fit.system.filtered, KalmanFiltered)
    variances[fit.estimates.presample :] = fit.system.filtered.smoothed[1]
    return np.sqrt(variances)


def plot(
    values: pd.DataFrame,
    errors: pd.DataFrame,
    series: Names | None,
    alpha: float,
    fig: Figure | None,
) -> Any:
    """Plot the chosen series, by default those with gaps."""
    lacking = np.flatnonzero(errors.to_numpy().any(axis=0)).tolist()
    if not lacking:
        raise ValueError("No value is missing in this sample, so there is nothing to fill in.")
    columns = (
        lacking if series is None else series_positions(series, list(map(str, values)), "series")
    )
    reach = -special.ndtri(probability(alpha, "alpha") / 2)
    time = plotting.time_values(values.index)
    fig, axes = plotting.axes_grid(fig, len(columns), 1, (7.5, 2.1))
    for ax, column in zip(axes[:, 0], columns, strict=True):
        y = values.to_numpy()[:, column]
        half = reach * errors.to_numpy()[:, column]
        gap = half > 0
        ax.plot(
            time,
            np.where(gap, np.nan, y),
            ".-",
            color=plotting.LINE,
            linewidth=1.0,
            markersize=2,
            label="observed",
        )
        ax.vlines(
            time[gap],
            (y - half)[gap],
            (y + half)[gap],
            color=plotting.ACCENT,
            alpha=0.4,
            label=f"{100 * (1 - alpha):g}% interval",
        )
        ax.plot(time[gap], y[gap], "o", color=plotting.ACCENT, markersize=2.5, label="filled")
        ax.set_title(plotting.literal(values.columns[column]), fontsize="medium")
        plotting.tidy_time_axis(ax, values.index)
    plotting.legend_below(fig, axes[0, 0])
    return fig
