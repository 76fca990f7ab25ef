"""Residual tests of the null of no cointegration, and of the null of cointegration."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from sm_echelon.base.results import Report, notes_of
from sm_echelon.core.linalg import Array, independent_columns
from sm_echelon.core.notes import Note
from sm_echelon.core.options import integer, real, significance
from sm_echelon.core.replication import DEFAULT_BOOTSTRAP, Replicator, batch_size
from sm_echelon.core.tags import saved_as
from sm_echelon.data.sample import Sample
from sm_echelon.dols.breaks import changing_labels
from sm_echelon.dols.design import (
    has_constant,
    kept_rows,
    regression_facts,
    shifts_of,
    slope_labels,
)
from sm_echelon.dols.estimation.long_run_variance import (
    automatic_bandwidth,
    kernel_weights,
    toeplitz_form,
)
from sm_echelon.dols.estimation.residual_statistics import MOST_SIMULATED_ROWS, StaticRegression
from sm_echelon.dols.tabled_pvalues import slow_regressors, tabled_pvalues, why_tables_fail
from sm_echelon.report.summary import Summary
from sm_echelon.report.tables import table

_MOST_DEFAULT_LAGS = 24
_MOST_PERSISTENT = 0.8
_VERDICTS = {
    (True, False): "cointegrated: both tests agree",
    (False, True): "not cointegrated: both tests agree",
    (False, False): "undecided: neither null is rejected",
    (True, True): "undecided: both nulls are rejected",
}


@saved_as("cointegration tests")
@dataclass(frozen=True, repr=False)
class CointegrationTests(Report):
    """The residual tests for cointegration of Engle and Granger (1987) and Shin (1994).

    :meth:`DynamicOLSSelectResults.test_cointegration` returns this object.

    Attributes
    ----------
    table : DataFrame
        One row for ``"Engle-Granger"`` (``"Gregory-Hansen"`` after an estimated break) and one for
        ``"Shin"``. The columns are ``statistic``, ``pvalue`` and ``null``.
    level : float
        The significance level behind `conclusion`.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import DynamicOLSSelect
    >>> data = danish_data.load_pandas().data
    >>> results = DynamicOLSSelect.from_formula("lrm ~ lry + ibo", data, leads=1, lags=1).fit()
    >>> results.test_cointegration().table["null"].tolist()
    ['no cointegration', 'cointegration']
    """

    table: pd.DataFrame
    level: float
    _facts: dict[str, str]
    _notes: tuple[Note, ...]

    @property
    def conclusion(self) -> str:
        """The joint verdict of the two tests: cointegrated, not cointegrated or undecided."""
        engle_granger, shin = self.table["pvalue"] <= self.level
        return _VERDICTS[engle_granger, shin]

    def summary(self) -> Summary:
        """Summarise both tests and their joint conclusion.

        Returns
        -------
        Summary
            The settings, the conclusion and the table of tests.
        """
        facts = {**self._facts, f"Conclusion at {100 * self.level:g}%": self.conclusion}
        return Summary(
            "Residual tests for cointegration", facts, [table("Tests", self.table)], notes_of(self)
        )


def _static_regression(
    sample: Sample, terms: list[str], rows: Array, more: Array | None = None
) -> StaticRegression:
    """Return the regression on those terms, x, the changes of regime, and ``more``."""
    shifts = shifts_of(sample)
    x = sample["exog"].values
    slopes = [x[:, shift.owner] * shift.rows for shift in shifts if shift.owner is not None]
    dummies = [shift.rows for shift in shifts if shift.owner is None]
    if "const" in terms:
        x = x - x.mean(axis=0)  # for precision
    parts = [sample.columns([], terms), *dummies, x, *slopes, *([] if more is None else [more])]
    columns = np.column_stack(parts)[rows]
    weights = sample.row_weights(0)
    return StaticRegression(
        columns[:, independent_columns(columns)], None if weights is None else weights[rows]
    )


@dataclass(frozen=True)
class _UnitRootTest:
    """Engle and Granger's test or, if the date is ``searched`` for, Gregory and Hansen's."""

    sample: Sample
    rows: Array
    searched: bool
    maxlag: int

    @property
    def name(self) -> str:
        return "Gregory-Hansen" if self.searched else "Engle-Granger"

    def observed(self) -> float:
        """Return the statistic in the sample."""
        y = self.sample.endog.values[self.rows, 0]
        if "const" in self.sample.terms.names:
            y = y - y.mean()
        return float(self._statistics(self._regression(with_dummies=True), y[None])[0])

    def pvalue(self, statistic: float, replicator: Replicator) -> float:
        """Simulate the statistic with y as a random walk."""
        # Impulse and seasonal dummies do not change the limit, and cannot be thinned.
        regression = self._regression(with_dummies=len(self.rows) <= MOST_SIMULATED_ROWS).thinned()
        nobs = len(regression.columns)
        batch = batch_size(nobs * (nobs // 3 if self.searched else 1), most=1000)
        draws = replicator.run(partial(self._draws, regression), batch=batch, label="simulation")
        return float(draws.upper_pvalue(-statistic)[0])

    def _draws(self, regression: StaticRegression, rng: np.random.Generator, count: int) -> Array:
        """Return draws of the statistic, negated so that large values reject."""
        return -self._statistics(regression, regression.walks(rng, count))[:, None]

    def _regression(self, with_dummies: bool) -> StaticRegression:
        sample = self.sample.with_terms(breaks=()) if self.searched else self.sample
        terms = sample.terms.names if with_dummies else sample.terms.trending
        return _static_regression(sample, terms, self.rows)

    def _statistics(self, regression: StaticRegression, y: Array) -> Array:
        maxlag = min(self.maxlag, y.shape[1] // 2 - 2)
        if not self.searched:
            return regression.engle_granger(y, maxlag)
        breaking = list(range(len(changing_labels(self.sample, slopes=False))))
        if self.sample.terms.broken_slopes:
            unbroken = self.sample.with_terms(breaks=())
            stop = regression.columns.shape[1] - len(slope_labels(unbroken))
            breaking += range(stop - self.sample["exog"].width, stop)
        return regression.gregory_hansen(y, maxlag, breaking)


def _shin_pvalue(sample: Sample, rows: Array, statistic: float, replicator: Replicator) -> float:
    """Simulate Shin's statistic with white-noise errors."""
    regression = _static_regression(sample, sample.terms.trending, rows, slow_regressors(sample))
    draws = replicator.run(regression.thinned().shin_draws, batch=100, label="simulation", stream=1)
    return float(draws.upper_pvalue(statistic)[0])


def shin_statistic(residuals: Array, bandwidth: float) -> float:
    """Return Shin's statistic, sum(S_t^2) / (T^2 omega^2), for partial sums S_t."""
    weights = kernel_weights("bartlett", bandwidth, len(residuals))
    return float(
        np.mean(residuals.cumsum() ** 2) / toeplitz_form(weights, residuals[:, None])[0, 0]
    )


def cointegration_tests(
    sample: Sample,
    residuals: Array,
    *,
    searched: bool,
    maxlag: int | None = None,
    bandwidth: float | None = None,
    level: float = 0.05,
    replicator: Replicator = DEFAULT_BOOTSTRAP,
) -> CointegrationTests:
    """Test the static regression's residuals for a unit root, and run Shin's test.

    ``residuals`` are the weighted residuals of the dynamic regression, which Shin's test uses.
    ``searched`` says whether the break date was estimated.
    """
    level = significance(level, "level")
    if sample.terms.code == "n" and has_constant(sample) and not sample.terms.breaks:
        sample = sample.with_terms(code="c")  # a full set of dummies is a constant
    kept = kept_rows(sample)
    rows = np.arange(len(sample)) if kept is None else np.flatnonzero(kept)
    test = _UnitRootTest(sample, rows, searched, _read_maxlag(maxlag, len(rows), searched))
    if bandwidth is None:
        bandwidth = automatic_bandwidth("bartlett", "andrews", residuals, _MOST_PERSISTENT)
    bandwidth = real(bandwidth, "bandwidth", 0.0)
    unit_root = test.observed()
    shin = shin_statistic(residuals, bandwidth)

    facts = regression_facts(sample)
    facts[f"{test.name} lags"] = (
        f"by {'the modified AIC' if searched else 'AIC'}, up to {test.maxlag}"
    )
    facts["Shin's bandwidth"] = f"{bandwidth:.4g}"
    pvalues = tabled_pvalues(sample, unit_root, shin)
    notes = _scope_notes(sample, test.name, searched)
    if reason := why_tables_fail(sample, rows):
        facts["P-values"] = (
            f"simulated for this design, {replicator.reps} replications, since {reason}"
        )
        if not (sample.terms.breaks or shifts_of(sample) or sample.row_weights(0) is not None):
            facts["From the tables"] = (
                f"Engle-Granger {pvalues[0]:.4f}, Shin {pvalues[1]:.4f}; these do not apply"
            )
        pvalues = [test.pvalue(unit_root, replicator), _shin_pvalue(sample, rows, shin, replicator)]
        notes = [*replicator.for_level(level).notes(0, "simulation"), *notes]
    else:
        facts["P-values"] = "from the asymptotic tables"
        if abs(pvalues[1] - 0.5) > 0.4994:
            notes.insert(0, Note("Shin's p-value is cut off at 0.0005 and 0.9995."))

    columns = {
        "statistic": [unit_root, shin],
        "pvalue": pvalues,
        "null": ["no cointegration", "cointegration"],
    }
    frame = pd.DataFrame(columns, pd.Index([test.name, "Shin"], name="test"))
    return CointegrationTests(frame, level, facts, tuple(notes))


def _read_maxlag(given: int | None, nobs: int, searched: bool) -> int:
    most = nobs // 2 - 2
    if given is not None:
        return integer(given, "maxlag", 0, most, "given the sample's length")
    growth = (nobs / 100) ** 0.25
    return min(int(4 * growth) if searched else math.ceil(12 * growth), _MOST_DEFAULT_LAGS, most)


def _scope_notes(sample: Sample, name: str, searched: bool) -> list[Note]:
    """Return notes on what the tests leave out, or take as known."""
    shifts = shifts_of(sample)
    notes = []
    if set(sample["exog_stationary"].labels) - {shift.label for shift in shifts}:
        notes.append(Note(f"The {name} regression leaves the stationary regressors out."))
    if searched:
        text = (
            "A rejection by Gregory and Hansen's test does not show a break. After a search, "
            "Shin's test has little power, so not rejecting is weak evidence."
        )
        notes.append(Note(text, advice="test_break() tests for the break."))
    elif sample.terms.breaks or shifts:
        notes.append(Note("The p-values take the dates of the breaks as known beforehand."))
    return notes


def verdict_notes(tests: CointegrationTests) -> list[Note]:
    """Return a note on what the tests mean for the regression, unless they confirm its relation."""
    name = tests.table.index[0]
    finds_a_relation, shin_rejects = tests.table["pvalue"] <= tests.level
    if finds_a_relation and not shin_rejects:
        return []
    if finds_a_relation:
        text = (
            f"The {name} test finds cointegration, but Shin's test rejects it, so the relation "
            "may have shifted or lack a variable."
        )
        return [Note(text, advice="test_break() tests for a shift.")]
    if shin_rejects:
        text = (
            "Both tests say that the series are not cointegrated, so the regression may be "
            "spurious, and its standard errors and p-values mean nothing."
        )
    else:
        text = (
            f"The {name} test does not find cointegration, though Shin's does not reject it. If "
            "there is none, the regression is spurious, and its standard errors and p-values "
            "mean nothing."
        )
    return [Note(text, advice="johansen_test tests for it in a system.")]
