"""Residual tests of the null of no cointegration, and of the null of cointegration.

``benchmarks/tables/residual_quantiles.py`` writes the table of quantiles.
"""

import csv
from dataclasses import dataclass
from functools import cache, partial
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from sm_echelon.base.results import Report
from sm_echelon.core.linalg import Array, independent_columns
from sm_echelon.core.notes import Note
from sm_echelon.core.options import integer, real, significance
from sm_echelon.core.replication import Replicator, batch_size
from sm_echelon.core.tags import saved_as
from sm_echelon.data.sample import Sample
from sm_echelon.dols.breaks import changing_labels
from sm_echelon.dols.design import has_constant, kept_rows, shifts_of
from sm_echelon.dols.estimation.long_run_variance import (
    automatic_bandwidth,
    kernel_weights,
    toeplitz_form,
)
from sm_echelon.dols.estimation.residual_statistics import StaticRegression
from sm_echelon.report.summary import Summary
from sm_echelon.report.tables import table

MOST_REGRESSORS = 20
_MOST_IN_STATSMODELS = 5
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
            "Residual tests for cointegration", facts, [table("Tests", self.table)], self.notes
        )


@cache
def _quantiles() -> tuple[Array, dict[tuple[str, ...], Array]]:
    text = resources.files(__package__).joinpath("residual_quantiles.csv").read_text()
    header, *rows = csv.reader(text.splitlines())
    return np.array(header[3:], float), {tuple(row[:3]): np.array(row[3:], float) for row in rows}


def simulated_cdf(test: str, trend: str, n_regressors: int, statistic: float) -> float:
    """Return the tabulated distribution function of a statistic.

    It is interpolated on the scale of normal quantiles, and is constant beyond the table's ends.
    """
    probabilities, quantiles = _quantiles()
    known = quantiles[test, trend, str(n_regressors)]
    return float(special.ndtr(np.interp(statistic, known, special.ndtri(probabilities))))


def _tabled_pvalues(sample: Sample, unit_root: float, shin: float) -> list[float]:
    from statsmodels.tsa.adfvalues import mackinnonp  # on use, to keep the package's import quick

    trend, size = sample.terms.code, sample["exog"].width
    if size > _MOST_IN_STATSMODELS:
        first = simulated_cdf("engle-granger", trend, size, unit_root)
    else:
        first = float(mackinnonp(unit_root, trend, size + 1))
    return [first, 1 - simulated_cdf("shin", trend, size, shin)]


def _static_regression(sample: Sample, terms: list[str], rows: Array) -> StaticRegression:
    """Return the regression with those terms, and with every change of slope and its dummy."""
    shifts, weights = shifts_of(sample), sample.row_weights(0)
    slopes, dummies = ([s for s in shifts if (s.owner is None) == own] for own in (False, True))
    columns = np.column_stack([sample.columns([], terms), *(shift.rows for shift in dummies)])[rows]
    indicators = np.reshape([shift.rows for shift in slopes], (len(slopes), len(sample))).T[rows]
    owners = [shift.owner for shift in slopes if shift.owner is not None]
    return StaticRegression(
        columns[:, independent_columns(columns)],
        indicators,
        owners,
        None if weights is None else weights[rows],
    )


@dataclass(frozen=True)
class _UnitRootTest:
    """Engle and Granger's test or, if the date is searched for, Gregory and Hansen's."""

    sample: Sample
    searched: bool
    maxlag: int

    def regression(self, with_dummies: bool, rows: Array) -> StaticRegression:
        sample = self.sample.with_terms(breaks=()) if self.searched else self.sample
        return _static_regression(
            sample, sample.terms.names if with_dummies else sample.terms.trending, rows
        )

    def statistics(self, regression: StaticRegression, data: Array) -> Array:
        maxlag = min(self.maxlag, data.shape[1] // 2 - 2)
        if not self.searched:
            return regression.engle_granger(data, maxlag)
        slopes = (
            np.arange((data.shape[-1] - 1) * self.sample.terms.broken_slopes)
            + regression.terms.shape[1]
        )
        return regression.gregory_hansen(
            data, maxlag, [*range(len(changing_labels(self.sample, False))), *slopes]
        )

    def draws(self, regression: StaticRegression, rng: np.random.Generator, count: int) -> Array:
        """Simulate the statistic from independent random walks, negated so large values reject."""
        return -self.statistics(
            regression, regression.walks(rng, count, 1 + self.sample["exog"].width)
        )[:, None]


def _simulated_pvalues(
    test: _UnitRootTest, rows: Array, observed: list[float], replicator: Replicator
) -> list[float]:
    """Return the p-values of both tests, simulated for this design.

    Impulse and seasonal dummies do not change the limit distributions, so they are left out.
    """
    sample, design = test.sample, test.regression(False, rows).thinned()
    batch = batch_size(len(design.terms) * (len(design.terms) // 3 if test.searched else 20))
    shin = partial(
        _static_regression(sample, sample.terms.trending, rows).thinned().shin_draws,
        sample["exog"].width,
    )
    draws = [
        replicator.run(partial(test.draws, design), batch=batch, label="simulation"),
        replicator.run(shin, batch=100, label="simulation", stream=1),
    ]
    return [
        float(each.upper_pvalue(value)[0])
        for each, value in zip(draws, [-observed[0], observed[1]], strict=True)
    ]


def shin_statistic(residuals: Array, bandwidth: float) -> float:
    """Return Shin's statistic, sum(S_t^2) / (T^2 omega^2), for partial sums S_t."""
    weights = kernel_weights("bartlett", bandwidth, len(residuals))
    return float(
        np.mean(residuals.cumsum() ** 2) / toeplitz_form(weights, residuals[:, None])[0, 0]
    )


def cointegration_tests(
    sample: Sample,
    residuals: Array,
    searched: bool,
    maxlag: Any,
    bandwidth: Any,
    level: Any,
    replicator: Replicator,
) -> CointegrationTests:
    """Test the static regression's residuals for a unit root, and run Shin's test.

    ``residuals`` are the weighted residuals of the dynamic regression, which Shin's test uses.
    ``searched`` says whether the break date was estimated.
    """
    if sample.terms.code == "n" and has_constant(sample) and not sample.terms.breaks:
        sample = sample.with_terms(code="c")  # a full set of dummies is a constant
    kept, level, shifts = kept_rows(sample), significance(level, "level"), shifts_of(sample)
    rows = np.arange(len(sample)) if kept is None else np.flatnonzero(kept)
    most, growth = len(rows) // 2 - 2, (len(rows) / 100) ** 0.25
    if maxlag is None:
        maxlag = min(
            int(4 * growth) if searched else int(np.ceil(12 * growth)), _MOST_DEFAULT_LAGS, most
        )
    test = _UnitRootTest(
        sample, searched, integer(maxlag, "maxlag", 0, most, "given the sample's length")
    )
    if bandwidth is None:
        bandwidth = automatic_bandwidth("bartlett", "andrews", residuals, _MOST_PERSISTENT)
    bandwidth, data = real(bandwidth, "bandwidth", 0.0), sample.columns(["endog", "exog"], [])[rows]
    if "const" in sample.terms.names and sum(s.owner is None for s in shifts) == len(shifts):
        data = data - data.mean(axis=0)  # for precision; a change of slope depends on the origin
    statistics = [
        float(test.statistics(test.regression(True, rows), data[None])[0]),
        shin_statistic(residuals, bandwidth),
    ]
    name, facts = "Gregory-Hansen" if searched else "Engle-Granger", sample.facts()
    notes: list[Note] = []

    facts[f"{name} lags"] = f"by {'the modified AIC' if searched else 'AIC'}, up to {test.maxlag}"
    facts["Shin's bandwidth"] = f"{bandwidth:.4g}"
    if sample.terms.breaks or shifts or sample.row_weights(0) is not None:
        pvalues = _simulated_pvalues(test, rows, statistics, replicator)
        facts["P-values"] = f"simulated for this design, {replicator.reps} replications"
        notes += replicator.for_level(level).notes(0, "simulation")
    else:
        pvalues = _tabled_pvalues(sample, *statistics)
        if abs(pvalues[1] - 0.5) > 0.4994:
            notes.append(Note("Shin's p-value is cut off at 0.0005 and 0.9995."))
    if set(sample["exog_stationary"].labels) - {shift.label for shift in shifts}:
        text = (
            f"The {name} regression leaves the stationary regressors out. Shin's p-value "
            "ignores them, and is inexact if they include step dummies: pass those as breaks."
        )
        notes.append(Note(text))
    if searched:
        text = (
            "A rejection by Gregory and Hansen's test does not show a break: see test_break(). "
            "After a search, Shin's test has little power, so not rejecting is weak evidence."
        )
        notes.append(Note(text))
    elif sample.terms.breaks or shifts:
        notes.append(Note("The p-values take the dates of the breaks as known beforehand."))
    columns = {
        "statistic": statistics,
        "pvalue": pvalues,
        "null": ["no cointegration", "cointegration"],
    }
    return CointegrationTests(
        pd.DataFrame(columns, pd.Index([name, "Shin"], name="test")), level, facts, tuple(notes)
    )
