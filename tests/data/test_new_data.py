"""Rows that arrive after the fit."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from statsmodels.tools.sm_exceptions import ValueWarning
from statsmodels.tsa.statespace.varmax import VARMAX

from sm_echelon import DynamicOLSSelect, EchelonVARMA, RestrictedVECM
from tests.support import assert_close, danish, doubts_allowed, pair, quarters, vecm

EVENTS = pair(124, index=quarters(124)).assign(event=1.0 * (np.arange(124) == 60))


def by_formula(formula, data, **options):
    with doubts_allowed():
        return RestrictedVECM.from_formula(formula, data, **{"coint_rank": 1} | options).fit()


@pytest.mark.parametrize("term", ["event.cumsum()", "event.cummax()", "event.expanding().sum()"])
def test_rows_that_continue_the_sample_are_evaluated_with_it(term):
    step = EVENTS["event"].cumsum()
    ours, expected = (
        by_formula(f"a + b ~ {term}", EVENTS[:120]),
        vecm(EVENTS[["a", "b"]][:120], step),
    )
    assert_close(ours.forecast(4, EVENTS[120:]), expected.forecast(4, step))
    assert_close(ours.append(EVENTS[120:]).llf, expected.append(EVENTS[120:], step).llf)
    assert_close(
        ours.append(EVENTS[120:122]).forecast(2, EVENTS[122:]),
        expected.append(EVENTS[120:122], step).forecast(2, step),
    )


def test_a_regression_predicts_with_the_history_of_its_terms():
    formula, options = "a ~ b + stationary(event.cumsum())", {"leads": 0, "lags": 0}
    results = DynamicOLSSelect.from_formula(formula, EVENTS[:120], **options).fit()
    expected = results.params @ np.array([EVENTS["b"][120:], np.ones(4), np.ones(4)])
    for new in (EVENTS[120:], EVENTS[120:].reset_index(drop=True)):
        assert_close(results.predict(new), expected)
    assert_close(results.predict(EVENTS[100:110]), results.predict()[100:110])
    with pytest.raises(ValueError, match="right after it"):
        results.predict(EVENTS[122:])


def test_apply_borrows_nothing_from_the_old_sample():
    home = np.exp(5 + 0.01 * pair(120, 0, index=quarters(120)))
    other = np.exp(9 + 0.01 * pair(120, 1, index=quarters(120)))[20:]
    formula = "np.log(a).diff() + np.log(b).diff()"
    results = by_formula(formula, home, coint_rank=2)
    assert_close(results.apply(other, refit=True).llf, by_formula(formula, other, coint_rank=2).llf)
    assert results.apply(other).nobs == len(other) - 3


CALENDARS = {
    "half months": pd.date_range("2020-01-01", periods=160, freq="SMS"),
    "business days": pd.bdate_range("2020-01-06", periods=160),
    "with holidays": pd.bdate_range("2020-01-06", periods=162).delete([17, 140]),
    "weeks": pd.DatetimeIndex(list(pd.date_range("2020-01-03", periods=160, freq="W-FRI"))),
    "trading hours": pd.date_range(
        "2024-03-06 10:00", periods=160, freq=pd.offsets.BusinessHour(start="10:00", end="16:00")
    ),
    "second Mondays": pd.date_range("2000", periods=160, freq=pd.offsets.WeekOfMonth(1, week=1)),
    "custom months": pd.date_range(
        "2000", periods=160, freq=pd.offsets.CustomBusinessMonthEnd(holidays=["2013-05-31"])
    ),
    "every five months": pd.date_range("1950", periods=160, freq=pd.DateOffset(months=5)),
    "quarters": quarters(160),
    "years": pd.Index(range(1850, 2010)),
}


@pytest.mark.parametrize("calendar", CALENDARS)
@pytest.mark.parametrize("first", [120, 133, 155])
def test_apply_continues_the_trend_and_the_seasons(calendar, first):
    y = pair(160, index=CALENDARS[calendar])
    y["a"] += 0.3 * np.arange(160) + 4.0 * (np.arange(160) % 5 == 0)
    results = vecm(y.iloc[:120], deterministic="coli", seasons=5)
    longer = results.append(y.iloc[120:])
    if calendar == "with holidays" and first > 140:  # only the rows between show the holiday
        results = longer
    pd.testing.assert_frame_equal(results.apply(y.iloc[first:]).forecast(7), longer.forecast(7))
    with pytest.warns(ValueWarning, match="no labels"):
        results.apply(y.iloc[first:].to_numpy())
    with pytest.raises(ValueError, match="tied to its index"):
        results.apply(
            y.iloc[first:].set_axis(
                quarters(160 - first) if calendar == "years" else range(160 - first)
            )
        )


@pytest.mark.parametrize("calendar", CALENDARS)
def test_saving_keeps_any_calendar(calendar):
    results = vecm(pair(160, index=CALENDARS[calendar]), seasons=5)
    loaded = pickle.loads(pickle.dumps(results))
    pd.testing.assert_frame_equal(loaded.forecast(12), results.forecast(12))


def test_a_later_array_cannot_restart_the_trend_silently():
    y = pair(160).to_numpy()
    results = vecm(y[:120], deterministic="coli")
    assert_close(results.apply(y).llf, results.append(y[120:]).llf)
    with pytest.warns(ValueWarning, match="no labels"):
        results.apply(y[120:])


def test_held_out_rows_are_known_by_label():
    noise = np.random.default_rng(0).standard_normal((400, 2))
    y = pd.DataFrame(4 + lfilter([0.4], [1, -0.8], noise, axis=0)).round(1)
    assert vecm(y[:200], coint_rank=2, k_ar_diff=3).apply(y[200:]).test_whiteness(6).df == 24


def test_an_integer_start_is_a_label_where_the_labels_are_integers():
    results = vecm(pair(120)[20:])
    assert results.predict(22).index[0] == results.simulate(1, anchor=22).index[0] == 22
    assert results.predict(-2).index[0] == 118
    with pytest.warns(ValueWarning, match="taken as a position"):
        assert results.predict(19).index[0] == 39


def test_regressors_that_a_call_passes_over_are_warned_of():
    y, x = danish()[["lrm", "lry"]], danish()[["ibo"]]
    results = vecm(y[:-2], x)
    results.predict("1986", "1987Q3", x)
    for call in (
        lambda: results.predict(exog=x + 1),
        lambda: results.simulate(5, exog=x + 1),
        lambda: results.predict("1986", "1987Q3", x + 1),
    ):
        with pytest.warns(ValueWarning, match="not used"):
            call()


def test_predictions_and_their_errors_are_the_kalman_filters():
    noise = np.random.default_rng(0).standard_normal((300, 2))
    y = pd.DataFrame(lfilter([1, -0.9], [1, -0.2], noise, axis=0))
    fit = EchelonVARMA(y, kronecker_indices=(1, 1), deterministic="n").fit("exact")
    root = np.linalg.cholesky(fit.sigma_u)[np.tril_indices(2)]
    params = np.concatenate([fit.ar_coefs[0].ravel(), fit.ma_coefs[0].ravel(), root])
    with doubts_allowed():
        peer = VARMAX(y[:6].to_numpy(), order=(1, 1), trend="n").filter(params)
    short = fit.apply(y[:6])
    pairs = [(short.get_forecast(3), peer.get_forecast(3))]
    for dynamic in (False, True, 2):
        pairs.append([r.get_prediction(1, 8, dynamic=dynamic) for r in (short, peer)])
    for ours, theirs in pairs:
        assert_close(ours.predicted_mean, theirs.predicted_mean, rtol=1e-6)
        assert_close(ours.se_mean, theirs.se_mean, rtol=1e-6)
    paths = short.simulate(1, anchor="end", repetitions=40_000, rng=0)
    assert_close(paths.to_numpy().reshape(2, -1).std(axis=1), peer.get_forecast().se_mean[0], 0.012)
