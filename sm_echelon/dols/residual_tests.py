"""Residual tests for cointegration, one of each null.

``benchmarks/tables/residual_quantiles.py`` writes the table of quantiles.
"""

import csv
from dataclasses import dataclass
from functools import cache
from importlib import resources
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from sm_echelon.base.results import Report
from sm_echelon.core.linalg import Array, partial_out
from sm_echelon.core.notes import Note
from sm_echelon.core.options import integer, real, significance
from sm_echelon.core.tags import saved_as
from sm_echelon.data.sample import Sample
from sm_echelon.dols.design import has_constant
from sm_echelon.dols.estimation.long_run_variance import (
    automatic_bandwidth,
    kernel_weights,
    toeplitz_form,
)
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
    """The tests of Engle and Granger (1987) and Shin (1994).

    Attributes
    ----------
    table : DataFrame
        Rows ``"Engle-Granger"`` and ``"Shin"``; columns ``statistic``, ``pvalue`` and ``null``.
    level : float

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
        """What the two tests say together."""
        engle_granger, shin = self.table["pvalue"] <= self.level
        return _VERDICTS[engle_granger, shin]

    def summary(self) -> Summary:
        """Both tests and their joint conclusion."""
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
    """The stored distribution, interpolated on the normal scale and cut off at the table's ends."""
    probabilities, quantiles = _quantiles()
    known = quantiles[test, trend, str(n_regressors)]
    return float(special.ndtr(np.interp(statistic, known, special.ndtri(probabilities))))


def _engle_granger(sample: Sample, maxlag: int) -> tuple[float, float]:
    from statsmodels.tsa import adfvalues, stattools  # on use, to keep the package's import quick

    x, terms = sample["exog"].values, sample.terms
    residuals = partial_out(sample.endog.values[:, 0], sample.columns(["exog"], terms.names))
    # From statsmodels 0.15 on, adfuller warns unless it is told which form of result to give.
    form = (
        {"result_object": False}
        if "result_object" in signature(stattools.adfuller).parameters
        else {}
    )
    statistic = float(
        stattools.adfuller(residuals / residuals.std(), maxlag, "n", "aic", **form)[0]
    )
    if x.shape[1] > _MOST_IN_STATSMODELS:
        return statistic, simulated_cdf("engle-granger", terms.code, x.shape[1], statistic)
    return statistic, float(adfvalues.mackinnonp(statistic, terms.code, x.shape[1] + 1))


def shin_statistic(residuals: Array, bandwidth: float) -> float:
    """The mean squared partial sum, over the length times the long-run variance."""
    weights = kernel_weights("bartlett", bandwidth, len(residuals))
    return float(
        np.mean(residuals.cumsum() ** 2) / toeplitz_form(weights, residuals[:, None])[0, 0]
    )


def cointegration_tests(
    sample: Sample, residuals: Array, maxlag: Any, bandwidth: Any, level: Any
) -> CointegrationTests:
    """Engle-Granger on the static regression, and Shin's test on the dynamic one's residuals."""
    if sample.terms.code == "n" and has_constant(sample):
        sample = sample.with_terms(code="c")  # a full set of dummies is a constant
    terms = sample.terms
    most = len(sample) // 2 - 2
    if maxlag is None:
        maxlag = min(int(np.ceil(12 * (len(sample) / 100) ** 0.25)), _MOST_DEFAULT_LAGS, most)
    maxlag = integer(maxlag, "maxlag", 0, most, "given the sample's length")
    if bandwidth is None:
        bandwidth = automatic_bandwidth("bartlett", "andrews", residuals, _MOST_PERSISTENT)
    bandwidth = real(bandwidth, "bandwidth", 0.0)
    shin = shin_statistic(residuals, bandwidth)
    rows = [
        (*_engle_granger(sample, maxlag), "no cointegration"),
        (shin, 1 - simulated_cdf("shin", terms.code, sample["exog"].width, shin), "cointegration"),
    ]
    index = pd.Index(["Engle-Granger", "Shin"], name="test")
    notes = []
    if abs(rows[1][1] - 0.5) > 0.4994:
        notes.append(Note("Shin's p-value is cut off at 0.0005 and 0.9995."))
    if sample["exog_stationary"].width:
        text = (
            "The Engle-Granger regression leaves the stationary regressors out. Shin's p-value "
            "ignores them, and is inexact if they include step dummies."
        )
        notes.append(Note(text))
    if terms.breaks:
        text = (
            "These p-values ignore the breaks, so both tests favour cointegration too often. Use "
            "johansen_test(breaks=...), whose p-values allow for them."
        )
        notes.append(Note(text, "specification"))
    facts = sample.facts()
    facts |= {
        "Engle-Granger lags": f"by AIC, up to {maxlag}",
        "Shin's bandwidth": f"{bandwidth:.4g}",
    }
    frame = pd.DataFrame(rows, index, ["statistic", "pvalue", "null"])
    return CointegrationTests(frame, significance(level, "level"), facts, tuple(notes))
