"""Breaks at unknown dates, changes of slope, and half-lives."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from statsmodels.tools.sm_exceptions import SpecificationWarning
from statsmodels.tsa.stattools import adfuller

import sm_echelon as se
from sm_echelon.base.model import sample_of
from sm_echelon.cointegration.splits import shift_in_a_var
from sm_echelon.dols.estimation import residual_statistics
from sm_echelon.selection.break_date import BreakSearch
from sm_echelon.selection.rank.likelihood_ratios import rank_statistics
from tests.support import (
    CASES,
    assert_close,
    cointegrated,
    danish,
    doubts_allowed,
    macro,
    pair,
    reference,
    vecm,
    walks,
)

PEER = reference("unknown_breaks.json")
DATA = {"macrodata": 100 * macro()[["realcons", "realgdp", "realinv"]], "danish_data": danish()}
pytestmark = pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")


def dols(data, **options):
    return se.DynamicOLSSelect(
        data.iloc[:, 0], data.iloc[:, 1:], **{"leads": 1, "lags": 1} | options
    ).fit()


def changing(seed=0, slope=0.5, jump=0.0, nobs=200):
    rng = np.random.default_rng(seed)
    x, post = 100 + rng.normal(size=nobs).cumsum(), np.arange(nobs) >= nobs // 2
    y = (
        1
        + x
        + post * (slope * (x - x[nobs // 2]) + jump)
        + lfilter([1], [1, -0.3], rng.normal(0, 0.5, nobs))
    )
    return pd.DataFrame(
        {"y": y, "x": x, "post": post}, pd.period_range("1970Q1", periods=nobs, freq="Q")
    )


@pytest.mark.parametrize("name", DATA)
def test_sup_f(name):
    data, peer = DATA[name], PEER[name]["sup_f"]
    plain, found = dols(data), dols(data, breaks="auto", break_slopes=True)
    test = pickle.loads(pickle.dumps(plain.test_break()))
    assert [test.date, *test.date_range] == list(data.index[[peer["row"], *peer["range"]]])
    assert found.breaks == [test.date]
    assert_close([test.statistic, plain.ssr - found.ssr], [peer["statistic"], peer["gain"]])
    assert_close(test.pvalue, peer["pvalue"], atol=0.04)
    assert_close(found.test_break().path, test.path)
    assert_close(plain.test_break(test.date, reps=99).statistic, test.statistic)
    assert len(test.plot().axes[0].lines) == 2


@pytest.mark.parametrize("name", DATA)
def test_gregory_hansen_at_a_fixed_lag(name, monkeypatch):
    def at_the_last_lag(series, weights, maxlag, rule):
        return residual_statistics._adf_regressions(series, weights, maxlag)[0][-1]

    monkeypatch.setattr(residual_statistics, "adf_statistics", at_the_last_lag)
    for model, expected in PEER[name]["gregory_hansen_with_2_lags"].items():
        results = dols(
            DATA[name],
            breaks="auto",
            break_slopes="S" in model,
            trend="ct" if "T" in model else "c",
        )
        table = results.test_cointegration(maxlag=2, reps=19).table
        assert_close(table["statistic"]["Gregory-Hansen"], expected, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:adfuller currently returns")
def test_the_stacked_dickey_fuller_test_is_statsmodels():
    series = lfilter([1, -0.6], [1, -1], np.random.default_rng(0).normal(size=(12, 90)))
    expected = [adfuller(each, 6, "n", "aic")[0] for each in series]
    assert_close(residual_statistics.adf_statistics(series, None, 6, "aic"), expected)


def test_simulated_nulls_have_the_published_critical_values():
    rng, nobs = np.random.default_rng(0), 150
    constant, later = np.ones(nobs), np.arange(nobs) >= 75
    shin, gregory_hansen = [], []
    for x in walks(nobs, 200).T:  # the published values average over the regressor's paths
        design = residual_statistics.StaticRegression(
            np.column_stack([constant, later, x, x * later]), None
        )
        shin.append(design.shin_draws(rng, 20))
        plain = residual_statistics.StaticRegression(np.column_stack([constant, x]), None)
        gregory_hansen.append(plain.gregory_hansen(plain.walks(rng, 3), 0, [0, 1]))
    assert_close(np.quantile(shin, 0.95), 0.1309, rtol=0.08)
    assert_close(np.quantile(gregory_hansen, 0.05), -4.95, atol=0.25)


@pytest.mark.parametrize("name", DATA)
def test_sup_lr_and_the_shift_in_a_var(name):
    data, peer = DATA[name], PEER[name]
    model = se.RestrictedVECM(data, coint_rank=1, deterministic="ci").fit()
    test = model.test_constancy("lr", reps=39)
    assert_close(test.statistic, peer["sup_lr"]["statistic"], rtol=1e-6)
    assert test.date == data.index[peer["sup_lr"]["row"]]
    assert "'lr'" in model.test_constancy(reps=19).notes[-1]
    row = peer["shift"]["row"]
    assert shift_in_a_var(sample_of(model.model).design(), 1, False, data.to_numpy()) == row
    found = se.johansen_test(data, deterministic="ci", breaks="auto", reps=39)
    assert found.breaks[0] in data.index[row : row + 2]
    assert_close(
        se.johansen_test(data, deterministic="ci", breaks=data.index[row]).table["trace"],
        peer["shift"]["trace"],
    )


@pytest.mark.parametrize("case", CASES[1:])
@pytest.mark.parametrize("weighted", [False, True])
def test_a_draw_searches_and_tests_as_the_sample_does(case, weighted):
    y = cointegrated(120, 2) + 9 * (np.arange(120) >= 70)[:, None] * np.array([1, 0, -1])
    options = {
        "deterministic": case,
        "seasons": 4,
        "weights": np.linspace(1, 3, 120) if weighted else None,
    }
    test = se.johansen_test(y, breaks="auto", reps=19, **options)
    search = BreakSearch.in_sample(
        sample_of(se.RestrictedVECM(y, coint_rank=1, **options).fit().model)
    )
    assert_close(
        rank_statistics(search, 1, y.to_numpy()[None])[0], test.table.loc[1, ["trace", "max_eig"]]
    )
    fits = {
        row: se.RestrictedVECM(y, coint_rank=3, breaks=row, **options).fit().llf
        for row in range(66, 74)
    }
    assert test.breaks == [y.index[70 if case == "ci" else max(fits, key=fits.get)]]
    assert pickle.loads(pickle.dumps(test)).breaks == test.breaks


def test_sup_lr_is_a_likelihood_ratio_with_weights_and_regressors():
    y, rng = cointegrated(100, 1), np.random.default_rng(0)
    options = {"coint_rank": 2, "weights": rng.uniform(1, 4, 100), "exog": rng.normal(size=100)}
    plain = se.RestrictedVECM(y, **options).fit()
    test = plain.test_constancy("lr", reps=19)
    step = (y.index + 1 >= test.date)[:, None]
    broken = se.RestrictedVECM(
        y, exog_coint=step * np.column_stack([y, np.ones(100)]), **options
    ).fit()
    assert_close(test.statistic, 2 * (broken.llf - plain.llf), rtol=1e-6)


@pytest.mark.parametrize("kind", [bool, float])
def test_a_formula_means_the_same_as_break_slopes(kind):
    data = changing().astype({"post": kind})
    data.iloc[[30, 140], 1] = np.nan
    option = dols(data[["y", "x"]], breaks="1995Q1", break_slopes=True)
    formula = se.DynamicOLSSelect.from_formula("y ~ x * post", data, leads=1, lags=1).fit()
    assert formula.breaks == option.breaks == [pd.Period("1995Q1")]
    assert any(":" in name for name in formula.beta.index)
    assert_close(np.sort(formula.beta, axis=0), np.sort(option.beta, axis=0))
    assert_close(formula.regime_table, option.regime_table, rtol=1e-6)
    assert_close(formula.half_life, option.half_life, rtol=1e-5)
    tables = [each.test_cointegration(reps=99).table.iloc[:, :2] for each in (formula, option)]
    assert_close(*tables, rtol=1e-5)
    assert tables[0]["pvalue"].iloc[0] <= 0.01
    new = pd.DataFrame({"x": [90.0, 91.0], "post": kind(1)}, data.index[-2:] + 2)
    assert_close(formula.predict(new), option.predict(new[["x"]]))


def test_each_regime_has_its_relation_in_predictions_and_tables():
    data = changing()[["y", "x"]]
    results = dols(data, breaks=["1980Q1", "1995Q1"], break_slopes=True, trend="ct")
    table, trend = results.regime_table["coef"], pd.Series(np.arange(200) - 1, data.index)
    for start, date in (("1970Q1", "1975Q1"), ("1980Q1", "1994Q4"), ("1995Q1", "1995Q1")):
        assert_close(table[start] @ [data["x"][date], 1, trend[date]], results.predict()[date])
    assert_close(results.predict(data[["x"]][90:110]), results.predict()[90:110])
    assert_close(table["1995Q1", "x"], 1.5, atol=0.05)
    assert "From 1995Q1: y = " in str(results.summary())
    assert "From 1995Q1: y = " in str(se.compare(results, dols(data)).summary())


def test_an_estimated_date_widens_the_intervals_to_those_of_its_range():
    data = changing(3, slope=0.2)[["y", "x"]]
    results = pickle.loads(pickle.dumps(dols(data, breaks="auto", break_slopes=True)))
    dates = [*results.breaks, *results.test_break(reps=19).date_range]
    each = np.array([dols(data, breaks=date, break_slopes=True).conf_int() for date in dates])
    assert_close(
        results.conf_int(), np.column_stack([each[..., 0].min(axis=0), each[..., 1].max(axis=0)])
    )
    assert_close(results.conf_int(results.pvalues.iloc[1]).iloc[1].abs().min(), 0, atol=1e-8)
    assert_close(results.model.loglike(results.params), results.llf)
    assert_close(results.model.fit().params, results.params)
    with pytest.warns(SpecificationWarning, match="as known"):
        results.t_test("x = 1")


def test_a_jump_is_found_with_chosen_orders_whatever_the_units():
    data = changing(1, slope=0, jump=5)[["y", "x"]]
    fits = [
        se.DynamicOLSSelect(d["y"], d["x"], breaks="auto").fit() for d in (data, 1e4 * data + 1e7)
    ]
    assert fits[0].breaks == fits[1].breaks == [pd.Period("1995Q1")]
    tests = [fit.test_cointegration(reps=99) for fit in fits]
    assert tests[0].conclusion.startswith("cointegrated")
    assert_close(*(test.table["statistic"] for test in tests), rtol=1e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda y: dols(y, break_slopes=True), "needs breaks"),
        (lambda y: dols(y, breaks="auto", trend="n"), "has neither"),
        (lambda y: dols(y).test_break(y.index[3]), "nearer the middle"),
        (lambda y: se.RestrictedVECM(y, breaks="auto"), r"breaks='auto'\).breaks"),
        (lambda y: se.johansen_test(y, breaks="auto", deterministic="n"), "has neither"),
        (
            lambda y: se.RestrictedVECM(y[:22], coint_rank=1).fit().test_constancy("lr"),
            "Too few rows",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call(danish())


def test_half_life_has_its_closed_form():
    data = cointegrated(200, 0)
    vecm = se.RestrictedVECM(data, coint_rank=1, k_ar_diff=0).fit()
    varma = se.EchelonVARMA(data, kronecker_indices=(1, 1, 1), fixed="M*", coint_rank=1).fit()
    expected = np.log(0.5) / np.log(abs(1 + (vecm.beta.T @ vecm.alpha).iloc[0, 0]))
    assert_close([vecm.half_life["ec1"], varma.half_life["ec1"]], expected, rtol=1e-4)
    assert f"ec1 {expected:.1f}" in str(vecm.summary())
    assert se.RestrictedVECM(data, coint_rank=0).fit().half_life.empty
    rng = np.random.default_rng(0)
    x = rng.normal(size=500).cumsum()
    results = dols(pd.DataFrame({"y": x + lfilter([1], [1, -0.9], rng.normal(size=500)), "x": x}))
    error = results.equilibrium_error.to_numpy()
    assert_close(results.half_life, np.log(0.5) / np.log(np.polyfit(error[:-1], error[1:], 1)[0]))


def test_half_life_is_the_last_crossing_whatever_the_units_and_order():
    rng = np.random.default_rng(0)
    walk, cycle = (
        rng.normal(size=2000).cumsum(),
        lfilter([1], [1, -1.6, 0.9], rng.normal(size=2000)),
    )
    data = pd.DataFrame({"a": walk + cycle, "b": walk})
    with doubts_allowed():
        found = [
            se.RestrictedVECM(y, coint_rank=1).fit().half_life
            for y in (data, data[["b", "a"]] * [1e3, 1e-2])
        ]
    assert_close(*found)
    assert 18 < found[0].item() < 35  # the profile first passes one half after five periods


@pytest.mark.parametrize(
    "formula",
    [
        "0 + x * post",
        "x * C(post, Sum)",
        "x * stationary(post + 1)",
        "x + post + stationary(x * post)",
    ],
)
def test_the_coding_of_a_dummy_does_not_matter(formula):
    data = changing(jump=3.0)
    data.iloc[100, 1] = np.nan
    usual, other = (
        se.DynamicOLSSelect.from_formula(f"y ~ {right}", data, leads=1, lags=1).fit()
        for right in ("x * post", formula)
    )
    assert other.breaks == usual.breaks == [pd.Period("1995Q1")]
    assert_close(other.regime_table, usual.regime_table, rtol=1e-6)
    assert_close(
        *(each.test_cointegration(reps=19).table["statistic"] for each in (usual, other)), rtol=1e-6
    )
    assert_close(other.predict(data), usual.predict())
    assert other.notes[1:] == usual.notes[1:]


def test_a_search_keeps_its_distance_from_a_known_break():
    data = changing()[["y", "x"]]
    vecm = se.RestrictedVECM(data, coint_rank=1, deterministic="ci", breaks=100).fit()
    for test in (vecm.test_constancy("lr", reps=19), dols(data, breaks=100).test_break(reps=19)):
        assert np.abs(data.index.get_indexer(test.path.index) - 100).min() == 29
    assert vecm.breaks == [data.index[100]]


def test_automatic_weights_are_those_of_the_date_found():
    data = changing(jump=8.0)[["y", "x"]]
    data.iloc[150:] = data.iloc[150] + 3 * (data.iloc[150:] - data.iloc[150])
    found = dols(data, breaks="auto", weights="auto")
    assert_close(found.params, dols(data, breaks=found.breaks, weights="auto").params)
    assert_close(found.model.fit().params, found.params)
    test = se.johansen_test(data, deterministic="ci", breaks="auto", weights="auto", reps=19)
    given = se.johansen_test(data, deterministic="ci", breaks=test.breaks, weights="auto")
    assert_close(test.table["trace"], given.table["trace"])


@pytest.mark.parametrize("seed", range(2))
def test_the_date_of_a_weighted_shift_has_the_highest_likelihood(seed):
    y = cointegrated(60, seed)
    weights = np.random.default_rng(seed).lognormal(0, 1.5, 60)
    options = {"coint_rank": 3, "deterministic": "co", "weights": weights}
    best = max(range(10, 53), key=lambda row: vecm(y, breaks=row, **options).llf)
    design = sample_of(vecm(y, **options).model).design()
    assert shift_in_a_var(design, 1, False, y.to_numpy()) == best


def test_the_half_life_of_dynamic_ols_is_that_of_an_error_with_two_lags():
    steps, shocks = np.random.default_rng(0).standard_normal((2, 2000))
    error = lfilter([1], [1, -1.3, 0.4], shocks)
    results = se.DynamicOLSSelect(steps.cumsum() + error, steps.cumsum(), leads=0, lags=0).fit()
    # The true response falls through one half at 7.4. An AR(1) would put that at 9.4.
    assert_close(results.half_life.item(), 7.4, atol=1)


def test_each_regime_of_a_short_regression_keeps_two_rows_beyond_its_coefficients():
    y = pair(21)
    test = se.DynamicOLSSelect(y["a"], y["b"], leads=0, lags=0).fit().test_break(reps=19)
    assert list(test.path.index) == list(range(1 + 4, 21 - 4 + 1))
