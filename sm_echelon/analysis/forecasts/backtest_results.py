"""The errors of a backtest, and their scores."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from sm_echelon.base.results import Report, notes_of
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.options import entry_point
from sm_echelon.core.tags import saved_as
from sm_echelon.data.labels import label_index, ordered_product
from sm_echelon.report import plotting
from sm_echelon.report.summary import Summary
from sm_echelon.report.tables import table, table_by_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Losses within this relative distance differ only by rounding, and count as equal.
_ROUNDING = 1e-6


@saved_as("backtest")
@dataclass(frozen=True, repr=False)
class BacktestResults(Report):
    """The out-of-sample forecast errors and their scores, as :func:`backtest` returns them.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import RestrictedVECM, backtest
    >>> data = danish_data.load_pandas().data[["lrm", "lry"]]
    >>> models = {"VECM": lambda rows: RestrictedVECM(rows, coint_rank=1).fit()}
    >>> backtest(models, data, refit_every=8).n_failed.to_dict()
    {'VECM': 0, 'random walk': 0}
    """

    # Both arrays are shaped (model, origin, horizon, series).
    _errors: Array
    _covered: Array
    _failed: dict[str, int]
    _origins: pd.Index
    _horizons: list[int]
    _series: tuple[Any, ...]
    _facts: dict[str, str]
    _notes: tuple[Note, ...]

    @property
    def n_failed(self) -> pd.Series:
        """The number of each model's fits that failed."""
        return pd.Series(self._failed, name="failed").rename_axis("model")

    @property
    def errors(self) -> pd.DataFrame:
        """Actual minus forecast, with rows (origin, horizon) and columns (model, series).

        An origin is the last period seen. NaN marks a failed fit, or a period beyond the data.
        """
        index = pd.MultiIndex.from_product(
            [self._origins, self._horizons], names=["origin", "horizon"]
        )
        columns = pd.MultiIndex.from_product(
            [list(self._failed), label_index(self._series)], names=["model", "series"]
        )
        return pd.DataFrame(
            self._errors.transpose(1, 2, 0, 3).reshape(len(index), -1), index, columns
        )

    @property
    def table(self) -> pd.DataFrame:
        """The scores, with one row per model, series and horizon.

        ``rmse`` is the root mean squared error, and ``ratio`` divides it by the reference model's.
        ``dm_pvalue`` is the two-sided p-value of the Diebold-Mariano test of equal squared errors.
        The ratio and the test use the origins that both models have. ``coverage`` is the share of
        outcomes inside the 95% intervals, and ``forecasts`` counts the errors.
        """
        rows = []
        for model, series, step in np.ndindex(
            len(self._failed), len(self._series), len(self._horizons)
        ):
            own, reference = self._errors[[model, 0], :, step, series] ** 2
            both = ~np.isnan(own + reference)
            differences = (own - reference)[both]
            if np.all(np.abs(differences) <= _ROUNDING * _mean(reference)):
                differences = np.zeros_like(differences)
            pvalue = diebold_mariano(differences, self._horizons[step])
            rows.append(
                {
                    "rmse": np.sqrt(_mean(own)),
                    "ratio": np.sqrt(_mean(own[both]) / (_mean(reference[both]) or np.nan)),
                    "coverage": _mean(self._covered[model, :, step, series]),
                    "dm_pvalue": pvalue,
                    "forecasts": int(np.sum(~np.isnan(own))),
                }
            )
        levels = [list(self._failed), label_index(self._series), self._horizons]
        return pd.DataFrame(rows, ordered_product(levels, ["model", "series", "horizon"]))

    @property
    def ratios(self) -> pd.DataFrame:
        """The geometric mean over the series of the RMSE ratios, by model and horizon."""
        logs = np.log(self.table["ratio"]).groupby(["model", "horizon"], sort=False).mean()
        return np.exp(logs).unstack().loc[list(self._failed)]

    def summary(self) -> Summary:
        """Summarise the mean RMSE ratios, and then the scores of each series.

        Returns
        -------
        Summary
            The report, which prints as text and converts to HTML, LaTeX or CSV.
        """
        facts = {"Reference": next(iter(self._failed)), **self._facts}
        sections = [
            table_by_name("RMSE over the reference's, by horizon", self.ratios, unit_free=True),
            table("By series", self.table),
        ]
        return Summary("Backtest", facts, sections, notes_of(self))

    @entry_point
    def plot(self, *, fig: "Figure | None" = None) -> "Figure":
        """Plot each model's RMSE relative to the reference's, by horizon, for each series.

        Parameters
        ----------
        fig : Figure, optional
            An empty figure to draw in. By default a new one is made.

        Returns
        -------
        Figure
            The matplotlib figure that holds the plot.
        """
        fig, axes = plotting.axes_grid(fig, len(self._series), 1, (6.5, 1.9))
        ratios = self.table["ratio"].to_numpy().reshape(len(self._failed), len(self._series), -1)
        for position, ax in enumerate(axes[:, 0]):
            for number, model in enumerate(self._failed):
                style = plotting.line_style(number, model)
                ax.plot(
                    self._horizons,
                    ratios[number, position],
                    marker=plotting.marker(number),
                    **style,
                )
            ax.set_title(plotting.literal(self._series[position]), fontsize="medium")
            ax.set_ylabel("RMSE ratio")
            plotting.integer_ticks(ax.xaxis)
        axes[-1, 0].set_xlabel("horizon")
        plotting.legend_below(fig, axes[0, 0])
        return fig


def _mean(values: Array) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if known.size else np.nan


def diebold_mariano(differences: Array, horizon: int) -> float:
    """Return the p-value of equal losses, with Harvey, Leybourne and Newbold's correction.

    If the unweighted sum of autocovariances is not positive, Bartlett's weights are used.
    """
    count = len(differences)
    if count <= horizon + 1 or np.ptp(differences) == 0:
        return np.nan
    centred = differences - differences.mean()
    lags = np.arange(1, horizon)
    products = np.array([centred[lag:] @ centred[:-lag] for lag in lags])
    total = centred @ centred + 2 * products.sum()
    if total <= 0:
        total = centred @ centred + 2 * products @ (1 - lags / horizon)
    correction = (count + 1 - 2 * horizon + horizon * (horizon - 1) / count) / count
    statistic = differences.sum() * np.sqrt(correction / total)
    return float(2 * special.stdtr(count - 1, -abs(statistic)))
