"""Johansen's analysis on rolling or expanding windows."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sm_echelon.base.results import Report, notes_of
from sm_echelon.cointegration.normalisation import identity_normalised
from sm_echelon.cointegration.reduced_rank import ReducedRank
from sm_echelon.cointegration.windows import window_factors
from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.linalg import Array, column_norms, transposed
from sm_echelon.core.notes import Note
from sm_echelon.core.options import entry_point, integer
from sm_echelon.core.tags import saved_as
from sm_echelon.data.annotations import Data, DateColumn, JohansenCase, LagCriterion, Names
from sm_echelon.data.labels import label_index, ordered_product
from sm_echelon.data.time.spacing import label_text
from sm_echelon.relations.directions import relation_names
from sm_echelon.relations.options import read_normalize_on
from sm_echelon.report import plotting
from sm_echelon.report.doubts import warn_about
from sm_echelon.report.summary import Summary
from sm_echelon.report.tables import table
from sm_echelon.selection.rank.estimation.distributions import rank_critical_values, rank_pvalues
from sm_echelon.selection.rank.law import rank_law
from sm_echelon.selection.rank.option import Rank, plain_rank
from sm_echelon.selection.row_doubts import crisis_notes
from sm_echelon.selection.var import read_var, with_lags

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@saved_as("rolling johansen")
@dataclass(frozen=True, repr=False)
class RollingJohansenResults(Report):
    """The result of :func:`rolling_johansen`. Tables are indexed by each window's last date.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import rolling_johansen
    >>> data = danish_data.load_pandas().data[["lrm", "lry", "ibo"]]
    >>> rolling_johansen(data, 40).beta["ec1"].columns.tolist()
    ['lrm', 'lry', 'ibo']
    """

    _index: pd.Index
    _nobs: Array
    _eigenvalues: Array
    _beta: Array
    _labels: tuple[Any, ...]
    _unit_rows: tuple[int, ...]
    _case: str
    _facts: dict[str, str]
    _notes: tuple[Note, ...]

    def _by_rank(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(values, self._index, pd.RangeIndex(values.shape[1], name="rank"))

    @property
    def _n_trends(self) -> Array:
        return np.arange(self._eigenvalues.shape[1], 0, -1)

    @property
    def nobs(self) -> pd.Series:
        """The observations in each window's likelihood."""
        return pd.Series(self._nobs.copy(), self._index, name="nobs")

    @property
    def eigenvalues(self) -> pd.DataFrame:
        """Johansen's eigenvalues, largest first."""
        return self._by_rank(self._eigenvalues.copy())

    @property
    def trace(self) -> pd.DataFrame:
        """The trace statistic, with a column for each rank under the null."""
        ratios = -self._nobs[:, None] * np.log1p(-self._eigenvalues)
        return self._by_rank(ratios[:, ::-1].cumsum(axis=1)[:, ::-1])

    @property
    def trace_pvalues(self) -> pd.DataFrame:
        """The asymptotic p-values of `trace`, not adjusted for testing many windows."""
        return self._by_rank(
            rank_pvalues("trace", self.trace.to_numpy(), self._case, self._n_trends)
        )

    @property
    def beta(self) -> pd.DataFrame:
        """The cointegrating vectors, in columns by (relation, variable)."""
        levels = [relation_names(len(self._unit_rows)), label_index(self._labels)]
        columns = ordered_product(levels, ["relation", "variable"])
        return pd.DataFrame(
            transposed(self._beta).reshape(len(self._index), -1).copy(), self._index, columns
        )

    def summary(self) -> Summary:
        """Summarise the windows.

        Returns
        -------
        Summary
            The share of windows in which each rank is rejected at 5%, and the range of beta.
        """
        pvalues = self.trace_pvalues.dropna()
        shares = (pvalues <= 0.05).mean().to_frame("share of windows")
        spread = self.beta.agg(["min", "median", "max"]).T if self._unit_rows else pd.DataFrame()
        sections = [
            table("Rejected by the trace test at 5%", shares),
            table("Beta over the windows", spread),
        ]
        return Summary("Johansen's analysis on windows", self._facts, sections, notes_of(self))

    @entry_point
    def plot(self, *, fig: Figure | None = None) -> Figure:
        """Plot the free coefficients of each vector, and the trace statistics, over time.

        Each trace statistic is divided by its 5% critical value, so a value above 1 rejects.

        Parameters
        ----------
        fig : matplotlib.figure.Figure, optional
            The figure to draw in. By default a new one is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, with a panel for each vector and one for the statistics.
        """
        rank = len(self._unit_rows)
        size = len(self._n_trends)
        fig, axes = plotting.axes_grid(fig, rank + 1, 1, (7.5, 2.3))
        time = plotting.time_values(self._index)
        free = [r for r in range(size) if r not in self._unit_rows]
        for ax, name, unit_row, weights in zip(
            axes[:, 0], relation_names(rank), self._unit_rows, self._beta.T, strict=False
        ):
            for number, row in enumerate(free):
                ax.plot(time, weights[row], **plotting.line_style(number, self._labels[row]))
            ax.set_title(
                plotting.literal(f"{name}, normalised on {self._labels[unit_row]}"),
                fontsize="medium",
            )
            if free:
                _show_the_bulk(ax, weights[free])
                plotting.legend_beside(ax)
        ax = axes[-1, 0]
        bounds = rank_critical_values("trace", 0.05, self._case, self._n_trends)
        for null, ratios in enumerate((self.trace.to_numpy() / bounds).T):
            ax.plot(time, ratios, **plotting.line_style(null, f"rank {null}"))
        ax.axhline(1, color=plotting.MUTED, linewidth=0.8)
        ax.set_title("Trace statistic over its 5% critical value", fontsize="medium")
        plotting.legend_beside(ax)
        plotting.tidy_time_axis(ax, self._index)
        return fig


def _show_the_bulk(ax: Axes, values: Array) -> None:
    """Limit the axis to hide the spikes where the normalising coefficient passes through zero."""
    known = values[:, ~np.isnan(values).any(axis=0)]
    if known.size and np.ptp(known):
        low = np.quantile(known, 0.1, axis=1).min()
        high = np.quantile(known, 0.9, axis=1).max()
        bottom, top = ax.get_ylim()
        ax.set_ylim(max(bottom, 2 * low - high), min(top, 2 * high - low))


@entry_point
def rolling_johansen(
    endog: Data,
    window: int | None = None,
    *,
    k_ar_diff: int | LagCriterion = 1,
    deterministic: JohansenCase = "co",
    seasons: int = 0,
    coint_rank: Rank = 1,
    min_nobs: int | None = None,
    normalize_on: Names | None = None,
    dates: DateColumn | None = None,
) -> RollingJohansenResults:
    r"""Compute the rank statistics and cointegrating vectors on rolling or expanding windows.

    The results for a window are those of :func:`johansen_test` on its :math:`N` observations:

    .. math:: \text{trace}_r = -N \sum_{i > r} \log(1 - \lambda_i).

    Parameters
    ----------
    endog : DataFrame or array_like
        The series in levels, one row per period. No value may be missing inside a series.
    window : int, optional
        The number of rows in each window, including the initial values. By default the windows
        expand.
    k_ar_diff : int or {"aic", "bic", "hqic"}
        The number of lagged differences, or the criterion that chooses it. It is one less than the
        number of lags in levels, and may be 0. A criterion chooses it once, on the whole sample.
    deterministic : {"co", "n", "ci", "coli", "colo"}
        The deterministic terms, in the codes of statsmodels' VECM: an unrestricted constant
        (``"co"``), none (``"n"``), a constant restricted to the relations (``"ci"``), an
        unrestricted constant and a restricted trend (``"coli"``), or an unrestricted constant and
        trend (``"colo"``).
    seasons : int
        The period of centred seasonal dummies, such as 4 for quarterly data; 0 for none.
    coint_rank : int, RankSelection or RankTestResults
        The number of cointegrating vectors to report in ``beta``.
    min_nobs : int, optional
        The number of rows in the first window. By default it is ``window`` or, for expanding
        windows, about two rows for each regressor.
    normalize_on : label or list of labels, optional
        The series whose rows of beta form an identity matrix in every window. By default they are
        the first series.
    dates : label or array_like, optional
        The column of dates, or one date per row. By default the dates come from a date-like index
        or, failing that, a single date-like column.

    Returns
    -------
    RollingJohansenResults
        The eigenvalues, trace tests and cointegrating vectors of each window.

    Raises
    ------
    ValueError
        If values are missing, or a window is too short for the model.

    References
    ----------
    Hansen, H. and Johansen, S. (1999). Some tests for parameter constancy in cointegrated
    VAR-models. Econometrics Journal 2.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import rolling_johansen
    >>> data = danish_data.load_pandas().data[["lrm", "lry", "ibo"]]
    >>> rolling_johansen(data, 40).trace.shape
    (16, 3)
    """
    terms = Deterministic.from_case(deterministic, seasons)
    sample, options = read_var([endog], terms, k_ar_diff, dates)
    sample.require_complete("rolling_johansen", "Call johansen_test on each window instead.")
    notes = crisis_notes(
        sample, "For a window that holds them, call johansen_test(weights='auto')."
    )
    sample = with_lags(sample, options)[0]
    notes = [*sample.notes, *notes]
    names = sample.endog.names
    size = sample.endog.width
    presample = sample.lags + 1
    rank = integer(plain_rank(coint_rank, names), "coint_rank", 0, size, "the number of series")
    unit_rows = read_normalize_on(normalize_on, names, rank) or tuple(range(rank))
    rows = sample.design().rows(sample.endog.values)
    starts, stops = _windows(len(sample), window, min_nobs, presample, rows.shape[1])
    n_levels = len(sample.beta_labels)
    parts = [
        _solve(factors, n_levels, size, unit_rows)
        for factors in window_factors(rows, starts, stops - presample)
    ]
    eigenvalues, beta = (np.concatenate(part) for part in zip(*parts, strict=True))
    nobs = stops - starts - presample
    singular = np.isnan(eigenvalues[:, 0])
    if singular.any():
        text = (
            f"{singular.sum()} windows have no result, since a series is constant or collinear in "
            f"them; the first ends at {label_text(sample.index[stops[singular][0] - 1])}."
        )
        notes.append(Note(text, "estimation"))
    notes = [
        *notes,
        *rank_law(sample, nobs[len(nobs) // 2], size * presample, size).notes,
    ]
    warn_about(notes)
    kind = "expanding" if window is None else f"of {window} rows"
    facts = sample.facts() | {"Lagged differences": str(sample.lags)}
    return RollingJohansenResults(
        _index=sample.index[stops - 1],
        _nobs=nobs,
        _eigenvalues=eigenvalues,
        _beta=beta,
        _labels=tuple(sample.beta_labels),
        _unit_rows=unit_rows,
        _case=terms.code,
        _facts=facts | {"Windows": f"{len(stops)}, {kind}"},
        _notes=tuple(notes),
    )


def _windows(
    nobs: int, window: int | None, min_nobs: int | None, presample: int, width: int
) -> tuple[Array, Array]:
    """Return the first row of each window, and the row after its last."""
    fewest = presample + width + 1
    why = "given the model and the sample"
    longest = nobs if window is None else integer(window, "window", fewest, nobs, why)
    first = longest if window is not None else min(presample + 2 * width, nobs)
    if min_nobs is not None:
        first = integer(min_nobs, "min_nobs", fewest, longest, why)
    stops = np.arange(first, nobs + 1)
    return np.maximum(stops - longest, 0), stops


def _solve(
    factors: Array, n_levels: int, size: int, unit_rows: tuple[int, ...]
) -> tuple[Array, Array]:
    """Return the eigenvalues and normalised beta of each window; NaN for a singular window."""
    spreads = np.abs(np.diagonal(factors, axis1=1, axis2=2))
    regular = (spreads > 1e-12 * column_norms(factors)).all(axis=1)
    eigenvalues = np.full((len(factors), size), np.nan)
    beta = np.full((len(factors), n_levels, len(unit_rows)), np.nan)
    canonical = ReducedRank(factors[regular], n_levels, size, nobs=1).canonical()
    eigenvalues[regular] = 1 - canonical.unexplained[:, :size]
    beta[regular] = identity_normalised(canonical.basis[..., : len(unit_rows)], unit_rows)
    return eigenvalues, beta
