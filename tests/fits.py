"""Every model and function as a call on the same three series, for the suites that cover all."""

import numpy as np

import sm_echelon as se
from tests.support import doubts_allowed


def _split(data):
    if hasattr(data, "iloc") and "date" in data:
        return data.iloc[:, :2], data.iloc[:, 2:]
    if hasattr(data, "iloc"):
        return data.iloc[:, 0], data.iloc[:, 1:]
    return [row[0] for row in data], [row[1:] for row in data]


def _dols(data, exog=None, **options):
    return se.DynamicOLSSelect(
        *_split(data), exog_stationary=exog, **{"max_leads": 2, "max_lags": 2} | options
    ).fit()


_CALLS = {
    "varma": lambda *data, **options: se.EchelonVARMA(
        *data, **{"kronecker_indices": (1, 1, 1), "coint_rank": 1} | options
    ).fit(),
    "select": lambda *data, **options: se.select_kronecker_indices(
        *data, **{"method": "pl2"} | options
    ),
    "johansen": se.johansen_test,
    "vecm": lambda *data, **options: se.RestrictedVECM(*data, **{"coint_rank": 1} | options).fit(),
    "search": lambda *data, **options: se.VECMRestrictionSearch(
        *data, **{"coint_rank": 2} | options
    ).fit(top=1),
    "cca": lambda data, **options: se.CCAUnitRoot(data, **options).fit(reps=19),
    "dols": _dols,
}
ALL = list(_CALLS)
WITH_EXOG = [name for name in ALL if name != "cca"]
FORECASTING = ["varma", "vecm", "cca"]


def fit(name, *data, **options):
    with doubts_allowed():
        return _CALLS[name](*data, **options)


def numbers(results):
    """What a result has estimated, as one vector."""
    parts = [getattr(results, name, ()) for name in ("params", "bse", "beta", "criteria")]
    if hasattr(results, "table"):
        parts.append(results.table.select_dtypes(float))
    values = np.concatenate([np.ravel(part) for part in parts]).astype(float)
    return values[~np.isnan(values)] if hasattr(results, "criteria") else values
