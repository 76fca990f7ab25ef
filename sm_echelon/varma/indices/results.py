"""The Kronecker indices that a rule chose, and the evidence for them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from sm_echelon.base.results import Report, notes_of
from sm_echelon.core.notes import Note
from sm_echelon.core.options import entry_point
from sm_echelon.core.tags import saved_as
from sm_echelon.data.labels import label_index
from sm_echelon.report import plotting
from sm_echelon.report.summary import Summary
from sm_echelon.report.tables import table
from sm_echelon.varma.estimation.echelon import Echelon

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# For each method: what it is, and what its criteria are.
_METHODS = {
    "auto": ("our search by penalised likelihood", "Candidates, best first"),
    "likelihood": ("our search by BIC, from PL2", "Candidates, best first"),
    "pl1": ("Bartel and Luetkepohl's PL1", "Criterion (lowest wins)"),
    "pl2": ("Bartel and Luetkepohl's PL2", "Criterion (lowest wins)"),
    "wn": ("Bartel and Luetkepohl's WN", "Whiteness (first non-negative wins)"),
    "poskitt": ("Poskitt's sequential rule", "Criterion (first minimum wins)"),
    "cancorr": ("canonical-correlation tests", "P-value (first above the level wins)"),
}
_MOST_SHOWN = 12
_SCALED = (
    "A criterion is the log of an equation's residual variance, relative to its variance in the "
    "long VAR, plus the penalty. Only the differences within a row matter."
)


def labelled_indices(echelon: Echelon, labels: tuple[Any, ...]) -> pd.Series:
    """Return the indices by name, with the variable order in ``attrs`` for a model to read."""
    indices = pd.Series(echelon.indices, label_index(labels), name="kronecker_index")
    indices.attrs["variable_order"] = [labels[row] for row in echelon.order]
    return indices


@saved_as("kronecker selection")
@dataclass(frozen=True, repr=False)
class KroneckerSelection(Report):
    """The result of :func:`select_kronecker_indices`.

    Attributes
    ----------
    method : str
        The selection rule.
    long_var_order : int
        The order of the long VAR whose residuals stand in for the innovations.
    max_index : int
        The largest index that was tried.
    penalty : str, float or None
        The penalty of the criterion; None for ``"cancorr"``.
    criteria : DataFrame
        For ``"auto"`` and ``"likelihood"``, each candidate's ``llf``, ``coefficients`` and
        ``criterion``, best first. For the other methods, each series' criterion at each index in
        the round that fixed its index, with NaN where the rule did not try it. Each series is first
        divided by the standard deviation of its innovation in the long VAR, so a criterion is
        relative to the log of that variance. Adding this log gives the papers' values.
    trail : DataFrame or None
        Everything that was tried, in order. The likelihood methods have the columns of `criteria`.
        The others have a row for each ``round``, ``series`` and ``index``, with its ``criterion``.
        It is None in results saved before version 0.4.
    weights : Series
        The weight of each row, with geometric mean 1 over the rows fitted.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import select_kronecker_indices
    >>> data = danish_data.load_pandas().data[["lrm", "lry", "ibo"]]
    >>> select_kronecker_indices(data, method="pl1").criteria.shape
    (3, 3)
    """

    method: str
    long_var_order: int
    max_index: int
    penalty: str | float | None
    criteria: pd.DataFrame
    _echelon: Echelon
    _labels: tuple[Any, ...]
    _facts: dict[str, str]
    _notes: tuple[Note, ...]
    weights: pd.Series | None = None
    trail: pd.DataFrame | None = None
    _settings: dict[str, str] | None = None
    _is_our_variant: bool = False

    @property
    def indices(self) -> pd.Series:
        """The Kronecker index of each series."""
        return labelled_indices(self._echelon, self._labels)

    @property
    def variable_order(self) -> list[Any]:
        """The order of the variables to which the indices refer."""
        return [self._labels[row] for row in self._echelon.order]

    @property
    def method_text(self) -> str:
        """The name of the method, followed by its description."""
        variant = "our variant of " if self._is_our_variant else ""
        return f"{self.method} ({variant}{_METHODS[self.method][0]})"

    @property
    def _by_candidate(self) -> bool:
        return "criterion" in self.criteria

    def summary(self) -> Summary:
        """Summarise the selection.

        Returns
        -------
        Summary
            The indices, the settings and the table of criteria.
        """
        saved = {"Penalty": str(self.penalty), "Long VAR order": str(self.long_var_order)}
        facts = {
            **self._facts,
            "Method": self.method_text,
            **(self._settings or saved),
            "Largest index tried": str(self.max_index),
            **self._echelon.facts([str(label) for label in self._labels]),
        }
        shown = self.criteria.head(_MOST_SHOWN) if self._by_candidate else self.criteria
        sections = [table(_METHODS[self.method][1], shown)]
        notes = list(notes_of(self))
        if self.method in ("pl1", "pl2", "poskitt"):
            notes.append(Note(_SCALED))
        return Summary("Kronecker index selection", facts, sections, tuple(notes))

    @entry_point
    def plot(self, *, ax: "Axes | None" = None) -> "Figure":
        """Plot the criteria, with the chosen indices marked.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the plot.
        """
        fig, ax = plotting.single_axes(ax)
        if self._by_candidate:
            scores = self.criteria["criterion"].head(_MOST_SHOWN)
            scores = scores[
                scores <= max(scores.iloc[0] + 60, scores.head(3).max())
            ]  # close rivals
            excess = (scores - scores.iloc[0]).to_numpy()
            ax.hlines(list(scores.index), 0, excess, color=plotting.MUTED, linewidth=0.8)
            ax.plot(excess, list(scores.index), "o", color=plotting.LINE)
            ax.plot(0, scores.index[0], "D", color=plotting.ACCENT, markersize=9, label="chosen")
            ax.invert_yaxis()
            names = ", ".join(map(str, self._labels))
            ax.set(xlabel="criterion above the best", ylabel=plotting.wrapped(names, 50))
        else:
            for number, (label, values) in enumerate(self.criteria.iterrows()):
                style = plotting.line_style(number, label)
                ax.plot(values.index, values.to_numpy(), marker=plotting.marker(number), **style)
            chosen = self.criteria.to_numpy()[range(len(self._labels)), self._echelon.indices]
            style = {"s": 160, "facecolors": "none", "edgecolors": "black", "label": "chosen"}
            ax.scatter(self._echelon.indices, chosen, **style)
            plotting.integer_ticks(ax.xaxis)
            ax.set(xlabel="Kronecker index", ylabel=_METHODS[self.method][1])
        plotting.legend_beside(ax)
        ax.set_title(f"Kronecker indices by {self.method_text}", fontsize="medium")
        return fig
