"""Data and helpers that the tests share."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.tseries.holiday import USFederalHolidayCalendar
from scipy.signal import lfilter
from statsmodels.datasets import danish_data, interest_inflation, macrodata
from statsmodels.tools.sm_exceptions import ModelWarning

from benchmarks.processes.panel import load_panel
from benchmarks.processes.varma import paper_process
from sm_echelon import RestrictedVECM

ROOT = Path(__file__).parents[1]
CASES = ["n", "ci", "co", "coli", "colo"]


def reference(name):
    return json.loads((ROOT / "tests/reference" / name).read_text())


def danish():
    return danish_data.load_pandas().data[["lrm", "lry", "ibo", "ide"]]


def macro():
    raw = macrodata.load_pandas().data
    raw.index = pd.period_range("1959Q1", periods=len(raw), freq="Q")
    return np.log(raw[["realgdp", "realcons", "realinv"]]).join(raw[["unemp", "tbilrate"]])


def outside_data(name):
    """A data set that the repository may not hold."""
    path = ROOT.parent / "shared/data" / name
    if not path.exists():
        pytest.skip(f"{name} is not distributed with the package")
    return pd.read_csv(path, index_col=0)


def german():
    raw = interest_inflation.load_pandas().data[["Dp", "R"]]
    return raw.set_axis(pd.period_range("1972Q2", periods=len(raw), freq="Q"))


def reference_data(name):
    """A data set as the files in tests/reference name it, indexed by the first day of a quarter."""
    if "interest_inflation" in name:
        return german().to_timestamp()
    if "macrodata" in name:
        frame = macro().to_timestamp()
        return frame.assign(**(100 * frame.iloc[:, :3]))
    if "denmark" in name:
        return danish().rename(columns=str.upper)
    frame = outside_data(name.removesuffix(".csv") + ".csv")
    return frame.set_axis(pd.to_datetime(frame.index))


def real_systems():
    """(frame, seasons) as test parameters: statsmodels' data sets, then the panel or its skip."""
    shipped = {"danish": (danish(), 4), "macro": (macro().iloc[:, :3], 0), "german": (german(), 4)}
    panel = load_panel()
    systems = [pytest.param(*system, id=name) for name, system in (shipped | panel).items()]
    if not panel:
        reason = "the panel of real systems is not distributed; see SM_ECHELON_PANEL"
        systems.append(pytest.param(None, 0, id="panel", marks=pytest.mark.skip(reason=reason)))
    return systems


def shuffled(frame, seed):
    return frame.iloc[:, np.random.default_rng(seed).permutation(frame.shape[1])]


def pair(nobs, seed=0, drift=0.0, index=None):
    """b is a random walk, and a - b an AR(1)."""
    walk, gap = np.random.default_rng(seed).standard_normal((2, nobs))
    b = np.cumsum(drift + walk)
    return pd.DataFrame({"a": b + lfilter([1], [1, -0.5], gap), "b": b}, index)


def quarters(count):
    return pd.period_range("1990Q1", periods=count, freq="Q")


def trading_days(count, start="2015-01-02"):
    """Weekdays without US holidays, and without a declared frequency."""
    days = pd.offsets.CustomBusinessDay(calendar=USFederalHolidayCalendar())
    return pd.DatetimeIndex(list(pd.date_range(start, periods=count, freq=days)))


def vecm(*data, **options):
    with doubts_allowed():
        return RestrictedVECM(*data, **{"coint_rank": 1} | options).fit()


def dated(values, columns="abcdefgh"):
    index = pd.period_range("1970Q1", periods=len(values), freq="Q")
    return pd.DataFrame(values, index, list(columns)[: values.shape[1]])


def cointegrated_varma(nobs=300, seed=1):
    """Indices (2, 1, 1) and the relation a - 0.6 b + 0.3 c."""
    return dated(paper_process(3).simulate(nobs, np.random.default_rng(seed)))


def cointegrated(nobs=120, seed=0):
    """Three series around 10, with the relation a - b + 0.5 c."""
    shocks = np.random.default_rng(seed).standard_normal((nobs, 3))
    b, c = shocks[:, 1:].cumsum(axis=0).T
    return dated(10 + np.column_stack([b - 0.5 * c + shocks[:, 0], b, c]))


def walks(nobs, size, seed=0):
    return np.random.default_rng(seed).standard_normal((nobs, size)).cumsum(axis=0)


def doubts_allowed():
    """Lets a fit doubt its data, and nothing else warn."""
    return warnings.catch_warnings(action="ignore", category=ModelWarning)


def assert_close(actual, expected, rtol=1e-7, atol=1e-9):
    if np.iscomplexobj(expected):  # statsmodels' VECM under NumPy 2.5
        expected = np.real_if_close(expected)
    np.testing.assert_allclose(np.asarray(actual, float), np.asarray(expected, float), rtol, atol)


def require_pyarrow():
    """Recent releases install beside NumPy 1, and then fail to import."""
    pytest.importorskip("pyarrow", exc_type=ImportError)


def words(report):
    """A report's text on one line, with single spaces."""
    return " ".join(str(report).split())


def least_squares(design, response):
    """The coefficients and the residuals, by NumPy alone."""
    coefs = np.linalg.lstsq(design, response, rcond=None)[0]
    return coefs, response - design @ coefs


def derivatives(function, size, step=1e-4):
    """The gradient and the Hessian at the origin, by central differences."""
    axes = step * np.eye(size)
    gradient = [function(axis) - function(-axis) for axis in axes]
    hessian = [
        [function(a + b) - function(a - b) - function(b - a) + function(-a - b) for a in axes]
        for b in axes
    ]
    return np.array(gradient) / (2 * step), np.array(hessian) / (4 * step**2)


def normal(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)
