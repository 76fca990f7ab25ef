"""The tabulated p-values of the residual tests, and whether the tables apply to a regression.

``benchmarks/tables/residual_quantiles.py`` writes the table of quantiles.
"""

import csv
from functools import cache
from importlib import resources
from itertools import combinations_with_replacement

import numpy as np
from scipy import special

from sm_echelon.core.deterministic import are_persistent
from sm_echelon.core.linalg import Array, partial_out
from sm_echelon.data.sample import Sample
from sm_echelon.dols.design import shifts_of

MOST_REGRESSORS = 20
_MOST_IN_STATSMODELS = 5
# In fewer rows, the choice of lags makes a 5% Engle-Granger test reject in 10% of samples or more.
_FEWEST_ROWS = 120
# The t ratio of a regressor's mean change beyond which it is taken to drift.
_DRIFTING = 2.0
# The share of a regressor's changes that a polynomial in the others may leave, if it is their
# function.
_FUNCTION = 0.02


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


def tabled_pvalues(sample: Sample, unit_root: float, shin: float) -> list[float]:
    """Return the p-values of Engle and Granger's statistic and of Shin's."""
    from statsmodels.tsa.adfvalues import mackinnonp  # on use, to keep the package's import quick

    trend = sample.terms.code
    size = sample["exog"].width
    if size > _MOST_IN_STATSMODELS:
        first = simulated_cdf("engle-granger", trend, size, unit_root)
    else:
        first = float(mackinnonp(unit_root, trend, size + 1))
    return [first, 1 - simulated_cdf("shin", trend, size, shin)]


def why_tables_fail(sample: Sample, rows: Array) -> str:
    """Return why the tables, which hold for many rows of random walks, do not apply; or nothing."""
    x = sample["exog"].values[rows]
    if sample.terms.breaks or shifts_of(sample):
        return "the relation changes"
    if sample.row_weights(0) is not None:
        return "the rows are weighted"
    if len(rows) < _FEWEST_ROWS:
        return "the sample is short"
    if sample.terms.code != "ct" and _drifts(x):
        return "a regressor drifts"
    if _has_a_function_of_others(x):
        return "a regressor is a function of others"
    if slow_regressors(sample).size:
        return "a regressor steps or trends"
    return ""


def slow_regressors(sample: Sample) -> Array:
    """Return the regressors that are passed as stationary, but step or trend."""
    others = sample["exog_stationary"]
    shifts = {shift.label for shift in shifts_of(sample)}
    values = others.values[:, [label not in shifts for label in others.labels]]
    return values[:, are_persistent(values, 1 + (sample.terms.code == "ct"))]


def _drifts(x: Array) -> bool:
    changes = np.diff(x, axis=0)
    errors = changes.std(axis=0) / np.sqrt(len(changes))
    return bool(np.any(np.abs(changes.mean(axis=0)) > _DRIFTING * errors))


def _has_a_function_of_others(x: Array) -> bool:
    """Return whether the changes of a column are those of a cubic in the other columns."""
    x = (x - x.mean(axis=0)) / x.std(axis=0)
    for column in range(x.shape[1] if x.shape[1] > 1 else 0):
        others = np.delete(x, column, axis=1).T
        products = [a * b for a, b in combinations_with_replacement(others, 2)]
        cubic = np.diff([*others, *products, *others**3]).T
        changes = np.diff(x[:, column])
        if np.sum(partial_out(changes, cubic) ** 2) < _FUNCTION * np.sum(changes**2):
            return True
    return False
