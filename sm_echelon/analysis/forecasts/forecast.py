"""Forecasts with their standard errors."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import stats

from sm_echelon.base.results import Report
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.options import entry_point, integer, position_of, probability, within_limit
from sm_echelon.core.tags import saved_as
from sm_echelon.data.annotations import Date
from sm_echelon.data.labels import label_index
from sm_echelon.data.sample import Sample
from sm_echelon.data.time.spacing import label_text
from sm_echelon.data.time.timeline import Timeline
from sm_echelon.report import plotting
from sm_echelon.report.doubts import warn_about
from sm_echelon.report.summary import Summary
from sm_echelon.report.tables import table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_STEPS = 1_000_000
_MOST_VALUES = 10_000_000
_HISTORY_KEPT = 200


@saved_as("forecast")
@dataclass(frozen=True, repr=False)
class Forecast(Report):
    """Dated forecasts and their uncertainty, which by default treats the parameters as known.

    Attributes
    ----------
    predicted_mean : DataFrame
        The forecasts, with one row per step and one column per series.
    se_mean : DataFrame
        Their standard errors, in the same shape.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import RestrictedVECM
    >>> data = danish_data.load_pandas().data[["lrm", "lry"]]
    >>> forecast = RestrictedVECM(data, coint_rank=1).fit().get_forecast(4)
    >>> forecast.conf_int().columns.tolist()
    ['lower lrm', 'lower lry', 'upper lrm', 'upper lry']
    """

    predicted_mean: pd.DataFrame
    se_mean: pd.DataFrame
    _history: pd.DataFrame
    # The conditioning values, with NaN where none was given. They may run past the last step.
    _given: Array | None = None
    _notes: tuple[Note, ...] = ()

    @property
    def _names(self) -> list[str]:
        return [str(label) for label in self.predicted_mean.columns]

    def _bounds(self, alpha: float) -> tuple[pd.DataFrame, pd.DataFrame]:
        half = stats.norm.isf(probability(alpha, "alpha") / 2) * self.se_mean
        return self.predicted_mean - half, self.predicted_mean + half

    @entry_point
    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return forecast intervals: the mean plus or minus a normal quantile times `se_mean`.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have coverage ``1 - alpha``.

        Returns
        -------
        DataFrame
            One row per step, with the columns ``lower <name>`` and ``upper <name>``.
        """
        columns = [f"{side} {name}" for side in ("lower", "upper") for name in self._names]
        return pd.DataFrame(np.hstack(self._bounds(alpha)), self.predicted_mean.index, columns)

    @entry_point
    def summary_frame(self, endog: Hashable | None = None, alpha: float = 0.05) -> pd.DataFrame:
        """Return the means, standard errors and intervals in one table.

        Parameters
        ----------
        endog : name or int, optional
            One series, by name or position. By default all are included.
        alpha : float, default 0.05
            The intervals have coverage ``1 - alpha``.

        Returns
        -------
        DataFrame
            The columns ``mean``, ``mean_se``, ``mean_ci_lower`` and ``mean_ci_upper``. Without
            ``endog``, the columns have two levels, series and statistic.
        """
        parts = np.stack([self.predicted_mean, self.se_mean, *self._bounds(alpha)], axis=2)
        statistics = ["mean", "mean_se", "mean_ci_lower", "mean_ci_upper"]
        index = self.predicted_mean.index
        if endog is None:
            columns = pd.MultiIndex.from_product([self.predicted_mean.columns, statistics])
            return pd.DataFrame(parts.reshape(len(index), -1), index, columns)
        if isinstance(endog, int | np.integer) and str(endog) not in self._names:
            position = integer(endog, "endog", -parts.shape[1], parts.shape[1] - 1)
            return pd.DataFrame(parts[:, position], index, statistics)
        return pd.DataFrame(parts[:, position_of(endog, self._names, "endog")], index, statistics)

    def summary(self, alpha: float = 0.05) -> Summary:
        """Summarise the forecasts and their intervals, in one table per series.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have coverage ``1 - alpha``.

        Returns
        -------
        Summary
            The report, which prints as text and converts to HTML, LaTeX or CSV.
        """
        sections = [
            table(name, self.summary_frame(name, alpha).rename(index=label_text))
            for name in self._names
        ]
        facts = {"Intervals": f"{100 * (1 - alpha):g}%"}
        if self._given is not None:
            counts = zip(self._names, np.isfinite(self._given).sum(axis=0), strict=True)
            facts["Values given"] = ", ".join(f"{n} of {name}" for name, n in counts if n) or "none"
        return Summary("Forecasts", facts, sections, self._notes)

    @entry_point
    def plot(
        self, *, alpha: float = 0.05, history: int | None = None, fig: "Figure | None" = None
    ) -> "Figure":
        """Plot the recent past, the forecast and its interval for each series.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have coverage ``1 - alpha``.
        history : int, optional
            The number of past periods to show, up to 200. By default four times the horizon, and at
            least 24.
        fig : Figure, optional
            An empty figure to draw in. By default a new one is made.

        Returns
        -------
        Figure
            The matplotlib figure that holds the plot.
        """
        steps = len(self.predicted_mean)
        shown = max(4 * steps, 24) if history is None else integer(history, "history", 1)
        past = self._history.iloc[-shown:]
        then = plotting.time_values(past.index)
        ahead = np.concatenate([then[-1:], plotting.time_values(self.predicted_mean.index)])
        mean, lower, upper = (
            np.vstack([past.iloc[-1], frame])
            for frame in (self.predicted_mean, *self._bounds(alpha))
        )
        fig, axes = plotting.axes_grid(fig, len(self._names), 1, (7.0, 1.9))
        for j, ax in enumerate(axes[:, 0]):
            ax.plot(
                then, past.iloc[:, j].to_numpy(), color="black", linewidth=1.2, label="observed"
            )
            ax.plot(ahead, mean[:, j], color=plotting.LINE, linestyle="--", label="forecast")
            plotting.band(ax, ahead, lower[:, j], upper[:, j], f"{100 * (1 - alpha):g}% interval")
            if self._given is not None:
                given = self._given[:steps, j]
                ax.plot(ahead[1:], given, "o", color=plotting.ACCENT, markersize=4, label="given")
            ax.set_title(plotting.literal(self._names[j]), fontsize="medium")
            plotting.tidy_time_axis(ax, past.index)
        plotting.legend_below(fig, axes[0, 0])
        return fig


def future_labels(sample: Sample, steps: int | Date) -> pd.Index:
    """Return the index of a forecast. ``steps`` is a number of periods or the last date."""
    steps = sample.as_date(steps)
    if not isinstance(steps, int | float | np.number | None):
        steps = sample.locate(steps, "steps", MOST_STEPS, last=True) - len(sample) + 1
    elif isinstance(steps, int | np.integer):
        _doubt_a_year_as_steps(sample.dated_timeline, int(steps))
    return sample.timeline.future(require_few_steps(sample, steps))


def require_few_steps(sample: Sample, steps: int | Date) -> int:
    """Return ``steps`` as an integer, after checking that the forecasts fit in memory."""
    steps = integer(steps, "steps", 1, MOST_STEPS)
    within_limit(steps * sample.endog.width, _MOST_VALUES, "values to forecast", "Use fewer steps.")
    return steps


def _doubt_a_year_as_steps(timeline: Timeline, steps: int) -> None:
    last = timeline.index[-1]
    if timeline.is_dated:
        year = last.year if timeline.spacing and timeline.spacing.months == 12 else None
    else:
        year = last if timeline.index[0] >= 1000 else None
    if year is not None and year < steps <= min(year + 200, 2500):
        text = f"steps={steps} is taken as a count of periods, though the sample ends in {year}."
        advice = (
            f"For forecasts up to that year write '{steps}' in quotes, or steps={steps - year}."
        )
        warn_about([Note(text, "value", advice)])


def make_forecast(
    sample: Sample, labels: pd.Index, mean: Array, variances: Array, first: int | None = None
) -> Forecast:
    """Build a `Forecast` from arrays. For in-sample predictions, ``first`` is the first row."""
    if not (np.isfinite(mean).all() and np.isfinite(variances).all()):
        raise ValueError("The forecast overflows, since the model is explosive. Use fewer steps.")
    columns = label_index(sample.endog.labels)
    frames = [pd.DataFrame(values, labels, columns) for values in (mean, np.sqrt(variances))]
    return Forecast(
        frames[0],
        frames[1],
        sample.frame("endog")
        .iloc[: max(first, 1) if first is not None else None]
        .iloc[-_HISTORY_KEPT:],
    )
