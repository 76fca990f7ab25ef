"""Warnings are short and can be filtered by kind, and their advice works when it is followed."""

import inspect
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from statsmodels.tools.sm_exceptions import ModelWarning, SpecificationWarning

import sm_echelon as se
from sm_echelon.base.results import notes_of
from tests.support import cointegrated, danish, dated, doubts_allowed, walks, words

NAMES_PYTHON = re.compile(r"\w=|\w\(\)|\bPass\b|[a-z]_[a-z]")


def slow_momentum():
    """Each change depends on the one three periods before."""
    changes = lfilter([1], [1, 0, 0, -0.6], np.random.default_rng(0).normal(size=(300, 2)), axis=0)
    walk = changes[:, 0].cumsum()
    return dated(np.column_stack([walk, walk + lfilter([1], [1, -0.5], changes[:, 1])]))


def with_a_dip():
    data = cointegrated()
    data.iloc[80] -= 40
    return data


def with_a_step():
    data = danish().to_period("Q")
    step = pd.Series(1.0 * (data.index >= "1983Q1"), data.index, name="shift")
    return {"endog": data, "exog": step.diff().fillna(0).rename("blip"), "exog_coint": step}


def lagging_regression():
    x, noise = walks(150, 1)[:, 0], np.random.default_rng(1).normal(size=150)
    return {"endog": np.roll(x, 3)[3:] + noise[3:], "exog": x[3:]}


def seasonal():
    return cointegrated() + np.tile([3.0, -1, 0, -2], 30)[:, None]


def fitted(model):
    return lambda **arguments: model(**arguments).fit()


VECM, SEARCH = fitted(se.RestrictedVECM), fitted(se.VECMRestrictionSearch)
# The call, its arguments, its warning, the words of its advice, and the arguments that follow it.
CASES = {
    "default lags": (
        VECM,
        {"endog": slow_momentum()},
        se.AutocorrelationWarning,
        "k_ar_diff='aic'",
        {"k_ar_diff": "aic"},
    ),
    "default lags in a search": (
        SEARCH,
        {"endog": slow_momentum(), "theory": "a - b"},
        se.AutocorrelationWarning,
        "k_ar_diff='aic'",
        {"k_ar_diff": "aic"},
    ),
    "a crisis": (
        VECM,
        {"endog": with_a_dip(), "coint_rank": 1, "k_ar_diff": 1},
        se.DominantRowsWarning,
        "weights='auto'",
        {"weights": "auto"},
    ),
    "a dip": (
        VECM,
        {"endog": with_a_dip(), "coint_rank": 1, "k_ar_diff": 1},
        se.DominantRowsWarning,
        "to NaN",
        {"endog": with_a_dip().mask(with_a_dip() < -15)},
    ),
    "a step in the relations": (
        se.johansen_test,
        with_a_step() | {"reps": 39},
        SpecificationWarning,
        "pvalues='bootstrap'",
        {"pvalues": "bootstrap"},
    ),
    "no relation": (
        SEARCH,
        {"endog": cointegrated(), "coint_rank": 0, "k_ar_diff": 1, "theory": "a - b"},
        se.NoRestrictionWarning,
        "coint_rank=1",
        {"coint_rank": 1, "theory": "a - b + 0.5*c"},
    ),
    "most lags": (
        fitted(se.DynamicOLSSelect),
        lagging_regression() | {"max_lags": 1},
        se.OrderLimitWarning,
        "max_lags",
        {"max_lags": 5},
    ),
    "most lagged differences": (
        se.johansen_test,
        {"endog": slow_momentum(), "k_ar_diff": "bic", "maxlags": 3},
        se.OrderLimitWarning,
        "maxlags",
        {"maxlags": 6},
    ),
    "seasons": (
        fitted(se.CCAUnitRoot),
        {"endog": seasonal()},
        SpecificationWarning,
        "seasons=4",
        {"seasons": 4},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_advice_cures_what_its_warning_found(name):
    call, arguments, category, advice, cure = CASES[name]
    with warnings.catch_warnings(record=True, action="always") as caught:
        results = call(**arguments)
    messages = [str(w.message) for w in caught if w.category is category]
    assert any(advice in message for message in messages), [str(w.message) for w in caught]
    for warning in caught:
        assert len(str(warning.message)) <= 210
        assert len(re.findall(r"\. |\.$", str(warning.message))) <= 2
        assert warning.filename == __file__
    assert advice in words(results.summary())
    assert not NAMES_PYTHON.search(" ".join(note.finding for note in notes_of(results)))
    assert advice not in results.summary().as_latex().replace("\\", "")
    assert call(**arguments | cure).summary()  # any warning would be an error


def test_a_chosen_single_lag_does_not_warn():
    results = se.RestrictedVECM(slow_momentum(), k_ar_diff=1).fit()
    assert results.diagnostics["pvalue"].iloc[0] < 0.001
    assert "Lagged differences: 1 Cointegrating" in words(results.summary())
    assert inspect.signature(se.RestrictedVECM).parameters["k_ar_diff"].default == 1


@pytest.mark.parametrize("test", [se.johansen_test, se.select_coint_rank])
def test_both_rank_bootstraps_warn_of_an_explosive_null(test):
    errors = np.random.default_rng(1).standard_normal((120, 2))
    changes = np.column_stack([lfilter([1], [1, -1.03], errors[:, 0]), errors[:, 1]])
    with doubts_allowed(), pytest.warns(se.UnitRootWarning, match="rank 0.* explosive"):
        test(changes.cumsum(axis=0), k_ar_diff=1, pvalues="bootstrap", reps=19)


def test_the_frequent_kinds_are_still_caught_by_their_old_class():
    kinds = [getattr(se, name) for name in se.__all__ if name.endswith("Warning")]
    assert len(kinds) >= 5 and all(issubclass(kind, ModelWarning) for kind in kinds)
    assert issubclass(se.DominantRowsWarning, SpecificationWarning)


def test_a_backtest_repeats_the_warnings_of_the_users_function():
    def rival(rows):
        warnings.warn(f"no convergence in {len(rows)} rows", RuntimeWarning, stacklevel=1)
        warnings.warn("a second matter", UserWarning, stacklevel=1)
        return se.RestrictedVECM(rows, coint_rank=1).fit()

    with warnings.catch_warnings(record=True, action="always") as caught:
        results = se.backtest({"rival": rival}, cointegrated(), start=117, horizons=1)
    assert [w.category for w in caught] == [RuntimeWarning, UserWarning]
    assert results.notes == [
        "3 of 3 fits of 'rival' warned. The first said: no convergence in 117 rows",
        "3 of 3 fits of 'rival' warned. The first said: a second matter",
    ]


def test_the_advice_in_an_old_file_stays_out_of_latex():
    old = (
        "object",
        "note",
        ("dict", ["text", "doubt"], ["It is weak. It is short. Pass reps=9. Or not.", None]),
    )
    note = se._restore(3, old)
    assert (note.finding, note.advice) == ("It is weak. It is short.", "Pass reps=9. Or not.")
