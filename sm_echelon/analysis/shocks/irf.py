"""Impulse responses addressed by name, with bands and plots."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from itertools import compress
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from scipy import stats

from sm_echelon.analysis.checks.roots import explosive_draw_doubts, long_run_doubts
from sm_echelon.analysis.fitted import FittedSystem, fitted_system_of
from sm_echelon.base.results import Report
from sm_echelon.core.linalg import Array
from sm_echelon.core.options import (
    choice,
    entry_point,
    flag,
    probability,
    series_positions,
)
from sm_echelon.core.progress import progress_bar
from sm_echelon.core.replication import Draws, Replicator, percentile_bounds, read_progress
from sm_echelon.core.tags import saved_as
from sm_echelon.data.annotations import IntervalMethod, Names, Seed
from sm_echelon.data.labels import label_index
from sm_echelon.dynamics.responses import Response
from sm_echelon.dynamics.system import from_flat
from sm_echelon.report import plotting
from sm_echelon.report.doubts import warn_about
from sm_echelon.report.summary import Summary
from sm_echelon.report.tables import table_by_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PERIODS = 10_000
_CELLS_AT_ONCE = 2_000_000


@saved_as("impulse responses")
@dataclass(frozen=True, repr=False)
class ImpulseResponses(Report):
    r"""Responses of the levels to the innovations, :math:`y_t = \sum_h \Psi_h u_{t-h}`.

    The arrays are shaped as in statsmodels: (horizon, response, impulse). The methods take the
    same switches: ``orth`` for Cholesky shocks of one standard deviation in the chosen order,
    ``generalized`` for those of Pesaran and Shin (1998), ``cumulative`` for running sums, and
    ``long_run`` for `lr_effects`.

    Attributes
    ----------
    periods : int
        The last horizon.

    References
    ----------
    Pesaran, M. H. and Shin, Y. (1998). Generalized impulse response analysis in linear
    multivariate models. Economics Letters 58.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import RestrictedVECM
    >>> data = danish_data.load_pandas().data[["lrm", "lry", "ibo"]]
    >>> irf = RestrictedVECM(data, coint_rank=1).fit().irf(8)
    >>> irf.conf_int(orth=True, impulse="ibo", response="lrm").shape
    (9, 2)
    """

    _SHOCKS: ClassVar[str] = "unit innovations"
    _PANEL: ClassVar[str] = "Shock to {}"

    _results: Any
    periods: int
    _order: tuple[int, ...]
    _draws: dict[tuple[int, int], Draws] = field(default_factory=dict, compare=False)

    def _state(self) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in fields(self) if f.name != "_draws"}

    @property
    def _fit(self) -> FittedSystem:
        return fitted_system_of(self._results)

    @property
    def _names(self) -> list[str]:
        return self._fit.sample.endog.names

    @property
    def _impulses(self) -> tuple[Any, ...]:
        return self._fit.sample.endog.labels

    def _impulse_positions(self, chosen: Names | None) -> list[int]:
        return series_positions(chosen, list(map(str, self._impulses)), "impulse")

    def _of_draws(self, kind: Response, rows: Array) -> Array:
        return kind(*from_flat(self._fit.coefficients, rows))

    def _title(self, cumulative: bool, orth: bool, generalized: bool) -> str:
        words = {"cumulative": cumulative, "orthogonalised": orth, "generalised": generalized}
        return " ".join([*compress(words, words.values()), "responses"]).capitalize()

    def _response(self, **switches: bool) -> Response:
        checked = {name: flag(value, name) for name, value in switches.items()}
        response = Response(self.periods, self._order, **checked)
        if response.orth and response.generalized:
            raise ValueError("Choose orth=True or generalized=True, not both.")
        if response.long_run:
            warn_about(long_run_doubts(self._fit))
        return response

    def _values(self, response: Response) -> Array:
        estimates = self._fit.estimates
        return response(estimates.coefficients, estimates.sigma)

    @property
    def irfs(self) -> Array:
        """Responses to unit innovations."""
        return self._values(self._response())

    @property
    def orth_irfs(self) -> Array:
        """Responses to orthogonal shocks."""
        return self._values(self._response(orth=True))

    @property
    def generalized_irfs(self) -> Array:
        """Generalised responses, which do not depend on the order."""
        return self._values(self._response(generalized=True))

    @property
    def cum_effects(self) -> Array:
        """Running sums of `irfs`."""
        return self._values(self._response(cumulative=True))

    @property
    def orth_cum_effects(self) -> Array:
        """Running sums of `orth_irfs`."""
        return self._values(self._response(orth=True, cumulative=True))

    @property
    def lr_effects(self) -> Array:
        """The limit of `irfs` if the model has unit roots, and of `cum_effects` if it has none."""
        return self._values(self._response(long_run=True))[0]

    @property
    def orth_lr_effects(self) -> Array:
        """The long-run effects of orthogonal shocks; see `lr_effects`."""
        return self._values(self._response(orth=True, long_run=True))[0]

    def _errors(self, response: Response, progress: bool | None = None) -> Array:
        return self._fit.errors_of(response, progress)

    def _in_parts(self, kind: Response, rows: Array, progress: bool | None) -> Array:
        """Return the responses of each draw, a few draws at a time so that progress can show."""
        step = max(_CELLS_AT_ONCE // self._values(kind).size, 1)
        parts = []
        with progress_bar(len(rows), "responses", progress) as bar:
            for first in range(0, len(rows), step):
                parts.append(self._of_draws(kind, rows[first : first + step]))
                bar.update(len(parts[-1]))
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    @entry_point
    def stderr(
        self, orth: bool = False, *, generalized: bool = False, cumulative: bool = False
    ) -> Array:
        """Return the standard errors of the responses, by the delta method.

        Their covariance is :math:`GVG'`, where :math:`V` is that of the estimates and :math:`G`
        holds the derivatives of the responses (Luetkepohl 2005, section 3.7).

        Parameters
        ----------
        orth : bool, default False
            Whether to use orthogonal (Cholesky) shocks of one standard deviation instead of unit
            innovations.
        generalized : bool, default False
            Whether to use the generalised shocks of Pesaran and Shin (1998), which do not depend on
            the order of the series. It cannot be combined with ``orth``.
        cumulative : bool, default False
            Whether to sum the responses up to each horizon.

        Returns
        -------
        ndarray
            The standard errors, shaped like `irfs`.

        Raises
        ------
        NotImplementedError
            For structural responses, whose `conf_int` gives bootstrap bands instead.
        """
        return self._errors(
            self._response(orth=orth, generalized=generalized, cumulative=cumulative)
        )

    def _frame(
        self, values: Array, kind: Response, impulse: Names | None, response: Names | None
    ) -> pd.DataFrame:
        labels = label_index(self._fit.sample.endog.labels)
        rows = series_positions(response, self._names, "response")
        columns = self._impulse_positions(impulse)
        pairs = pd.MultiIndex.from_product(
            [labels[rows], label_index(self._impulses)[columns]], names=["response", "impulse"]
        )
        horizons = pd.Index([np.inf]) if kind.long_run else pd.RangeIndex(len(values))
        chosen = values[:, rows][:, :, columns].reshape(len(values), -1)
        return pd.DataFrame(chosen, horizons.rename("horizon"), pairs)

    @entry_point
    def to_frame(
        self,
        *,
        impulse: Names | None = None,
        response: Names | None = None,
        orth: bool = False,
        generalized: bool = False,
        cumulative: bool = False,
        long_run: bool = False,
    ) -> pd.DataFrame:
        """Return the responses as a labelled table.

        Parameters
        ----------
        impulse : name or list of names, optional
            The shocks to include, by default all. An integer is a position, unless the names are
            integers.
        response : name or list of names, optional
            The responding series to include, by default all.
        orth : bool, default False
            Whether to use orthogonal (Cholesky) shocks of one standard deviation instead of unit
            innovations.
        generalized : bool, default False
            Whether to use the generalised shocks of Pesaran and Shin (1998), which do not depend on
            the order of the series. It cannot be combined with ``orth``.
        cumulative : bool, default False
            Whether to sum the responses up to each horizon.
        long_run : bool, default False
            Whether to give only the long-run effects, as in `lr_effects`.

        Returns
        -------
        DataFrame
            One row per horizon and one column per (response, impulse).
        """
        kind = self._response(
            orth=orth, generalized=generalized, cumulative=cumulative, long_run=long_run
        )
        return self._frame(self._values(kind), kind, impulse, response)

    @entry_point
    def conf_int(
        self,
        alpha: float = 0.05,
        *,
        impulse: Names | None = None,
        response: Names | None = None,
        orth: bool = False,
        generalized: bool = False,
        cumulative: bool = False,
        long_run: bool = False,
        method: IntervalMethod = "asymptotic",
        reps: int = 499,
        rng: Seed = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Return pointwise confidence bands for the responses.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have coverage ``1 - alpha``.
        impulse : name or list of names, optional
            The shocks to include, by default all. An integer is a position, unless the names are
            integers.
        response : name or list of names, optional
            The responding series to include, by default all.
        orth : bool, default False
            Whether to use orthogonal (Cholesky) shocks of one standard deviation instead of unit
            innovations.
        generalized : bool, default False
            Whether to use the generalised shocks of Pesaran and Shin (1998), which do not depend on
            the order of the series. It cannot be combined with ``orth``.
        cumulative : bool, default False
            Whether to sum the responses up to each horizon.
        long_run : bool, default False
            Whether to give only the long-run effects, as in `lr_effects`.
        method : {"asymptotic", "bootstrap"}, default "asymptotic"
            ``"asymptotic"`` uses the delta method of `stderr`. ``"bootstrap"`` takes percentiles
            over refits to residual-bootstrap samples.
        reps : int, default 499
            The number of bootstrap replications.
        rng : int or Generator, default 0
            The seed. The same seed gives the same result, whatever n_jobs is.
        n_jobs : int, optional
            The number of worker processes; -1 uses every core.
        progress : bool, optional
            Whether to show a progress bar. By default one appears in long runs, in a terminal or a
            notebook.

        Returns
        -------
        DataFrame
            The bands. ``bands["lower"]`` and ``bands["upper"]`` are shaped like `to_frame`, and
            ``bands.attrs["n_failed"]`` counts the replications that failed.
        """
        kind = self._response(
            orth=orth, generalized=generalized, cumulative=cumulative, long_run=long_run
        )
        tail = probability(alpha, "alpha") / 2
        failed = 0
        if choice(method, "method", ["asymptotic", "bootstrap"]) == "asymptotic":
            half = stats.norm.isf(tail) * self._errors(kind, read_progress(progress))
            bounds = self._values(kind) + np.array([-half, half])
        else:
            replicator = Replicator.from_options(reps, rng, n_jobs, progress).for_level(tail)
            replicator.require_memory(self._values(kind).size, "Lower reps or periods.")
            draws = self._bootstrap(replicator)
            values = self._in_parts(kind, draws.values, replicator.progress)
            failed = draws.failed
            bounds = percentile_bounds(values, tail)
            if kind.long_run:
                warn_about(explosive_draw_doubts(self._fit, draws.values, tail))
        lower, upper = (self._frame(bound, kind, impulse, response) for bound in bounds)
        bands = pd.concat({"lower": lower, "upper": upper}, axis=1, names=["bound"])
        bands.attrs["n_failed"] = failed
        return bands

    def _bootstrap(self, replicator: Replicator) -> Draws:
        key = replicator.reps, replicator.seed
        if key not in self._draws:
            self._draws[key] = self._fit.bootstrap_estimates(replicator)
        warn_about(replicator.notes(self._draws[key].failed, "bootstrap"))
        return self._draws[key]

    def summary(self) -> Summary:
        """Summarise the responses, in one table per impulse.

        Returns
        -------
        Summary
            The report, which prints as text and converts to HTML, LaTeX or CSV.
        """
        sections = [
            table_by_name(f"Impulse: {name}", self.to_frame(impulse=name).droplevel(1, axis=1))
            for name in map(str, self._impulses)
        ]
        return Summary("Impulse responses", {"Shocks": self._SHOCKS}, sections)

    @entry_point
    def plot(
        self,
        *,
        impulse: Names | None = None,
        response: Names | None = None,
        orth: bool = False,
        generalized: bool = False,
        cumulative: bool = False,
        alpha: float = 0.05,
        method: IntervalMethod | None = "asymptotic",
        reps: int = 499,
        rng: Seed = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
        fig: Figure | None = None,
    ) -> Figure:
        """Plot the responses and their bands, with a row per response and a column per impulse.

        Parameters
        ----------
        impulse : name or list of names, optional
            The shocks to include, by default all. An integer is a position, unless the names are
            integers.
        response : name or list of names, optional
            The responding series to include, by default all.
        orth : bool, default False
            Whether to use orthogonal (Cholesky) shocks of one standard deviation instead of unit
            innovations.
        generalized : bool, default False
            Whether to use the generalised shocks of Pesaran and Shin (1998), which do not depend on
            the order of the series. It cannot be combined with ``orth``.
        cumulative : bool, default False
            Whether to sum the responses up to each horizon.
        alpha : float, default 0.05
            The intervals have coverage ``1 - alpha``.
        method : {"asymptotic", "bootstrap"} or None, default "asymptotic"
            How the bands are computed, as in `conf_int`; None leaves them out. A model without
            asymptotic standard errors gets bootstrap bands, or none after ``append`` or ``apply``.
        reps : int, default 499
            The number of bootstrap replications.
        rng : int or Generator, default 0
            The seed. The same seed gives the same result, whatever n_jobs is.
        n_jobs : int, optional
            The number of worker processes; -1 uses every core.
        progress : bool, optional
            Whether to show a progress bar. By default one appears in long runs, in a terminal or a
            notebook.
        fig : Figure, optional
            An empty figure to draw in. By default a new one is made.

        Returns
        -------
        Figure
            The matplotlib figure that holds the plot.
        """
        chosen: dict[str, Any] = {"impulse": impulse, "response": response, "orth": orth}
        chosen |= {"generalized": generalized, "cumulative": cumulative}
        values = self.to_frame(**chosen)
        bands = None
        if method == "asymptotic" and not self._fit.has_covariance:
            method = None if self._fit.estimates.from_another_sample else "bootstrap"
        if method is not None:
            simulation: dict[str, Any] = {
                "reps": reps,
                "rng": rng,
                "n_jobs": n_jobs,
                "progress": progress,
            }
            bands = self.conf_int(alpha, method=method, **chosen, **simulation)
        n_columns = len(self._impulse_positions(impulse))
        fig, axes = plotting.axes_grid(fig, values.shape[1] // n_columns, n_columns, (2.7, 1.9))
        horizons = values.index.to_numpy()
        for place, ax in enumerate(axes.flat):
            ax.axhline(0, color=plotting.MUTED, linewidth=0.8)
            ax.plot(horizons, values.iloc[:, place].to_numpy(), color=plotting.LINE)
            if bands is not None:
                lower, upper = bands.to_numpy()[:, place :: values.shape[1]].T
                plotting.band(ax, horizons, lower, upper, "")
            plotting.integer_ticks(ax.xaxis, 5)
            responder, shock = values.columns[place]
            if place < n_columns:
                ax.set_title(plotting.wrapped(self._PANEL.format(shock), 28), fontsize="medium")
            if place % n_columns == 0:
                ax.set_ylabel(plotting.wrapped(responder, 20))
        for ax in axes[-1]:
            ax.set_xlabel("horizon")
        title = self._title(cumulative, orth, generalized)
        fig.suptitle(title + (f", {100 * (1 - alpha):g}% {method} bands" if method else ""))
        fig.align_ylabels()
        return fig
