"""The outcome of one test."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from scipy import special

from sm_echelon.base.results import Report
from sm_echelon.core.notes import Note
from sm_echelon.core.options import significance
from sm_echelon.core.replication import Draws
from sm_echelon.core.tags import saved_as
from sm_echelon.report.doubts import warn_about
from sm_echelon.report.summary import Summary
from sm_echelon.report.tables import format_number


@saved_as("hypothesis test")
@dataclass(frozen=True, repr=False)
class HypothesisTest(Report):
    """A test statistic with its p-value.

    Attributes
    ----------
    name, null : str
        The test and its null hypothesis.
    statistic : float
        Also available as ``test_statistic``.
    df : int or pair
        Degrees of freedom of the asymptotic chi-squared distribution, or both of an F test.
    pvalue : float
    signif : float
        The level of `conclusion`.
    reps, n_failed : int
        Bootstrap replications asked for, and those that failed; 0 for an asymptotic test.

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
        """``"reject"`` or ``"fail to reject"``."""
        return "reject" if self.pvalue <= self.signif else "fail to reject"

    def __repr__(self) -> str:
        return f"<{self.name}: {brief(self)}>"

    def summary(self) -> Summary:
        """The hypothesis, the statistic and the decision."""
        source = "F" if isinstance(self.df, tuple) else "chi-squared"
        source = f"bootstrap, {self.reps} replications" if self.reps else source
        facts = {
            "Null hypothesis": self.null,
            "Statistic": format_number(self.statistic),
            "Degrees of freedom": _df_text(self.df),
            "P-value": f"{self.pvalue:.4f} ({source})",
            "Conclusion": f"{self.conclusion} at {100 * self.signif:g}%",
        }
        return Summary(self.name, facts, notes=self.notes)


def chi_squared_test(
    name: str, null: str, statistic: float, df: int, signif: Any = 0.05, notes: Iterable[Note] = ()
) -> HypothesisTest:
    """A test with its asymptotic p-value. Without degrees of freedom, nothing is tested."""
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
    signif: Any = 0.05,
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
    test: HypothesisTest,
    draws: Draws,
    wild: bool = False,
    notes: Iterable[Note] = (),
    name: str = "",
) -> HypothesisTest:
    """Return the test with its p-value from draws of its statistic, and warn of any doubts.

    ``name`` is the test's name as it stands after "Bootstrap", if that differs.
    """
    notes = (*draws.notes("bootstrap"), *notes)
    warn_about(notes)
    name = name or test.name
    return replace(
        test,
        name=f"{'Wild bootstrap' if wild else 'Bootstrap'} {name}",
        pvalue=float(draws.upper_pvalue(test.statistic)[0]),
        reps=len(draws.values) + draws.failed,
        n_failed=draws.failed,
        _notes=notes,
    )


def _df_text(df: Any) -> str:
    return f"({df[0]}, {round(df[1], 1):g})" if isinstance(df, tuple) else str(df)


def brief(test: HypothesisTest) -> str:
    """The statistic, its degrees of freedom and its p-value, in one line."""
    return f"{format_number(test.statistic)}, df {_df_text(test.df)}, p-value {test.pvalue:.4f}"
