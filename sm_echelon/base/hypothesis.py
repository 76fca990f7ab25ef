"""The outcome of one test."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd
from scipy import special

from sm_echelon.base.results import Report, notes_of
from sm_echelon.core.notes import Note
from sm_echelon.core.options import entry_point, significance
from sm_echelon.core.replication import Draws
from sm_echelon.core.tags import saved_as
from sm_echelon.data.time.spacing import label_text
from sm_echelon.dynamics.system import Scheme
from sm_echelon.report import plotting
from sm_echelon.report.doubts import warn_about
from sm_echelon.report.summary import Summary
from sm_echelon.report.tables import format_number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@saved_as("hypothesis test")
@dataclass(frozen=True, repr=False)
class HypothesisTest(Report):
    """A test statistic with its p-value.

    Attributes
    ----------
    name : str
        The name of the test.
    null : str
        The null hypothesis, in words.
    statistic : float
        The test statistic, also available as ``test_statistic``.
    df : int or tuple
        The degrees of freedom of the asymptotic chi-squared distribution, or the pair of an F test.
    pvalue : float
        The p-value.
    signif : float
        The significance level of `conclusion` and `crit_value`.
    reps : int
        The number of bootstrap replications; 0 for an asymptotic test.
    n_failed : int
        The number of those replications that failed.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import RestrictedVECM
    >>> data = danish_data.load_pandas().data[["lrm", "lry", "ibo", "ide"]]
    >>> test = RestrictedVECM(data, coint_rank=1, weakly_exogenous=["ibo", "ide"]).fit().lr_test
    >>> test.df, test.conclusion
    (2, 'fail to reject')
    """

    name: str
    null: str
    statistic: float
    df: Any
    pvalue: float
    signif: float = 0.05
    reps: int = 0
    n_failed: int = 0
    _notes: tuple[Note, ...] = ()

    @property
    def test_statistic(self) -> float:
        """The statistic, under statsmodels' name for it."""
        return self.statistic

    @property
    def crit_value(self) -> float:
        """The critical value at `signif`, as in statsmodels; NaN for a bootstrap test."""
        if self.reps or not self.df or math.isnan(self.pvalue):
            return math.nan
        if isinstance(self.df, tuple):
            return float(special.fdtri(*self.df, 1 - self.signif))
        return float(special.chdtri(self.df, self.signif))

    @property
    def conclusion(self) -> str:
        """``"reject"`` or ``"fail to reject"`` at `signif`; ``"no verdict"`` without a p-value."""
        if math.isnan(self.pvalue):
            return "no verdict"
        return "reject" if self.pvalue <= self.signif else "fail to reject"

    def __repr__(self) -> str:
        return f"<{self.name}: {brief(self)}>"

    def summary(self) -> Summary:
        """Summarise the hypothesis, the statistic and the decision.

        Returns
        -------
        Summary
            The report, which prints as text and converts to HTML, LaTeX or CSV.
        """
        return Summary(self.name, self._facts(), notes=notes_of(self))

    def _facts(self) -> dict[str, str]:
        source = "F" if isinstance(self.df, tuple) else "chi-squared"
        source = f"bootstrap, {self.reps} replications" if self.reps else source
        facts = {
            "Null hypothesis": self.null,
            "Statistic": format_number(self.statistic),
            "Degrees of freedom": _df_text(self.df),
        }
        if math.isnan(self.pvalue):
            return facts | {"P-value": "none", "Conclusion": self.conclusion}
        return facts | {
            "P-value": f"{self.pvalue:.4f} ({source})",
            "Conclusion": f"{self.conclusion} at {100 * self.signif:g}%",
        }


@saved_as("break test")
@dataclass(frozen=True, repr=False, kw_only=True)
class BreakTest(HypothesisTest):
    """A :class:`HypothesisTest` of a break, with the date at which it fits best.

    Attributes
    ----------
    statistic, pvalue : float
        The largest statistic, and its bootstrap p-value.
    path : Series
        The statistic at each date that was tried. A date is the first period of the new regime.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import DynamicOLSSelect
    >>> data = danish_data.load_pandas().data.to_period("Q")
    >>> model = DynamicOLSSelect.from_formula("lrm ~ lry + ibo + ide", data, leads=1, lags=1)
    >>> test = model.fit().test_break()
    >>> str(test.date), test.conclusion
    ('1984Q4', 'fail to reject')
    """

    path: pd.Series
    _range: pd.Index | None = None
    _critical_value: float | None = None

    @property
    def date(self) -> Any:
        """The first period of the new regime, where the statistic is largest."""
        return self.path.idxmax()

    @property
    def date_range(self) -> tuple[Any, Any] | None:
        """The first and last date that fit about as well; None if the test gives no range."""
        return None if self._range is None else (self._range[0], self._range[1])

    def _facts(self) -> dict[str, str]:
        facts = super()._facts()
        if len(self.path) > 1:
            facts["Best date"] = label_text(self.date)
        if self._range is not None:
            facts["Range of dates"] = " to ".join(map(label_text, self._range))
        return facts

    @entry_point
    def plot(self, *, ax: "Axes | None" = None) -> "Figure":
        """Plot the statistic against the date of the break.

        Parameters
        ----------
        ax : Axes, optional
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        Figure
            The matplotlib figure that holds the plot.
        """
        fig, ax = plotting.single_axes(ax, (7.5, 3.2))
        time = plotting.time_values(self.path.index)
        ax.plot(
            time,
            self.path.to_numpy(),
            color=plotting.LINE,
            marker="o" * (len(time) == 1),
            label="statistic",
        )
        if self._critical_value is not None:
            ax.axhline(
                self._critical_value,
                color=plotting.ACCENT,
                linestyle="--",
                label=f"{100 * self.signif:g}% critical value",
            )
        if self._range is not None:
            ax.axvspan(
                *plotting.time_values(self._range),
                color=plotting.LINE,
                alpha=0.12,
                linewidth=0,
                label="range of dates",
            )
        ax.set_ylim(bottom=0)
        ax.set_title(f"{self.name}: best date {label_text(self.date)}", fontsize="medium")
        plotting.tidy_time_axis(ax, self.path.index)
        plotting.legend_below(fig, ax)
        return fig


_Test = TypeVar("_Test", bound=HypothesisTest)


def chi_squared_test(
    name: str,
    null: str,
    statistic: float,
    df: int,
    signif: float = 0.05,
    notes: Iterable[Note] = (),
) -> HypothesisTest:
    """Build a test with a chi-squared p-value, which is 1 if ``df`` is zero."""
    statistic = max(float(statistic), 0.0) if df else 0.0
    return HypothesisTest(
        name=name,
        null=null,
        statistic=statistic,
        df=int(df),
        pvalue=float(special.chdtrc(df, statistic)) if df else 1.0,
        signif=significance(signif, "signif"),
        _notes=tuple(notes),
    )


def f_test(
    name: str,
    null: str,
    statistic: float,
    df: tuple[int, float],
    signif: float = 0.05,
    notes: Iterable[Note] = (),
) -> HypothesisTest:
    """A test with its p-value from the F distribution."""
    statistic = max(float(statistic), 0.0)
    return HypothesisTest(
        name=name,
        null=null,
        statistic=statistic,
        df=df,
        pvalue=float(special.fdtrc(*df, statistic)),
        signif=significance(signif, "signif"),
        _notes=tuple(notes),
    )


def bootstrapped(
    test: _Test,
    draws: Draws,
    scheme: Scheme = "iid",
    notes: Iterable[Note] = (),
    name: str = "",
) -> _Test:
    """Return the test with a bootstrap p-value, and warn of failed or too few replications.

    ``name`` replaces the test's own name after the word "Bootstrap".
    """
    notes = (*draws.notes("bootstrap"), *notes)
    warn_about(notes)
    name = name or test.name
    return replace(
        test,
        name=f"{'Bootstrap' if scheme == 'iid' else 'Wild bootstrap'} {name}",
        pvalue=float(draws.upper_pvalue(test.statistic)[0]),
        reps=len(draws.values) + draws.failed,
        n_failed=draws.failed,
        _notes=notes,
    )


def _df_text(df: float | tuple[float, float] | None) -> str:
    return f"({df[0]}, {round(df[1], 1):g})" if isinstance(df, tuple) else str(df)


def brief(test: HypothesisTest) -> str:
    """The statistic, its degrees of freedom and its p-value, in one line."""
    pvalue = "no p-value" if math.isnan(test.pvalue) else f"p-value {test.pvalue:.4f}"
    return f"{format_number(test.statistic)}, df {_df_text(test.df)}, {pvalue}"
