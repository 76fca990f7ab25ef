"""The residual tests of dynamic OLS, and what its summary says of them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.stattools import coint

import sm_echelon as se
from sm_echelon.dols.residual_tests import _read_maxlag, shin_statistic, verdict_notes
from sm_echelon.dols.tabled_pvalues import _drifts, _has_a_function_of_others
from tests.support import assert_close, cointegrated, normal, pair, walks, words

pytestmark = pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")


def regression(y, x, **options):
    return se.DynamicOLSSelect(y, x, leads=0, lags=0, **options).fit()


def test_the_summary_of_a_spurious_regression_says_so():
    y, x = walks(200, 2, 91).T
    results = se.DynamicOLSSelect(y, x).fit()
    assert results.pvalues.iloc[0] < 0.01
    for report in (results.summary(), se.compare(results)):
        assert "spurious" in report.as_text()
        assert "spurious" in report.as_latex()


def test_diagnostics_are_the_default_tests():
    data = pair(90)
    results = regression(data["a"], data["b"])
    tests = results.test_cointegration().table
    assert list(results.diagnostics.index) == ["no cointegration", "cointegration"]
    assert list(results.diagnostics) == ["statistic", "df", "pvalue"]
    assert_close(results.diagnostics[["statistic", "pvalue"]], tests[["statistic", "pvalue"]])
    text = words(results.summary())
    assert f"Engle-Granger: no cointegration {tests.iloc[0, 0]:.4f} {tests.iloc[0, 1]:.4f}" in text
    assert "both tests agree" in text and "spurious" not in text


@pytest.mark.parametrize(
    ("pvalues", "said"),
    [
        ([0.01, 0.01], "may have shifted"),
        ([0.5, 0.01], "not cointegrated"),
        ([0.5, 0.5], "If there is none"),
    ],
)
def test_each_doubtful_verdict_has_its_note(pvalues, said):
    table = pd.DataFrame({"pvalue": pvalues}, ["Engle-Granger", "Shin"])
    assert said in verdict_notes(se.CointegrationTests(table, 0.05, {}, ()))[0].text


@pytest.mark.parametrize(
    ("formula", "nobs", "reason"),
    [
        ("a ~ b", 119, "the sample is short"),
        ("a ~ growing", 200, "a regressor drifts"),
        ("a ~ b + I(b**2)", 200, "a function of others"),
        ("a ~ b + c + b:c", 200, "a function of others"),
        ("a ~ b + stationary(step)", 200, "steps or trends"),
        ("a ~ b + c", 120, "asymptotic tables"),
    ],
)
def test_the_tables_are_used_only_where_they_apply(formula, nobs, reason):
    data = cointegrated(nobs).eval(
        "growing = b + 0.5 * @rows", local_dict={"rows": np.arange(nobs)}
    )
    data["step"] = 1.0 * (np.arange(nobs) > 80)
    results = se.DynamicOLSSelect.from_formula(formula, data, leads=0, lags=0).fit()
    assert reason in words(results.test_cointegration(reps=19).summary())


def test_a_simulated_test_shows_the_tabled_value_too():
    data = pair(60)
    statistic, pvalue, _ = coint(data["a"], data["b"])
    tests = regression(data["a"], data["b"]).test_cointegration(reps=19)
    assert_close(tests.table["statistic"].iloc[0], statistic)
    assert f"Engle-Granger {pvalue:.4f}" in words(tests.summary())


def test_a_kuznets_curve_of_unrelated_series_is_seldom_cointegrated():
    rng, rejected = np.random.default_rng(0), []
    for _ in range(100):
        x = np.cumsum(0.8 + rng.standard_normal(60))
        results = regression(rng.standard_normal(60).cumsum(), np.column_stack([x, x**2, x**3]))
        rejected.append(
            results.test_cointegration(reps=39, rng=rng).table["pvalue"].iloc[0] <= 0.05
        )
    assert np.mean(rejected) <= 0.11  # the tables give 0.27


def test_changes_of_slope_are_not_called_stationary():
    data = pair(100).assign(post=np.arange(100) >= 50, z=np.sin(np.arange(100)))
    results = se.DynamicOLSSelect.from_formula("a ~ b * post + stationary(z)", data).fit()
    for summary in (results.summary(), results.test_cointegration(reps=19).summary()):
        assert "Changes of regime: post[T.True], b:post[T.True] Stationary: z " in words(summary)


@pytest.mark.parametrize(
    ("nobs", "searched", "lags"),
    [(50, False, 11), (500, False, 18), (500, True, 5), (20, False, 8), (5000, False, 24)],
)
def test_the_default_lags_follow_schwerts_rules(nobs, searched, lags):
    assert _read_maxlag(None, nobs, searched) == lags


def test_shins_statistic_is_that_of_kpss():
    errors = normal(50) - normal(50).mean()
    gamma = np.correlate(errors, errors, "full")[49:52]
    assert_close(
        shin_statistic(errors, 2), np.sum(errors.cumsum() ** 2) / 50 / (gamma @ [1, 4 / 3, 2 / 3])
    )


def test_a_drift_counts_from_a_t_ratio_of_two():
    steps = stats.zscore(normal(100))
    paths = [np.append(0, np.cumsum(steps + ratio / 10))[:, None] for ratio in (1.9, -2.1)]
    assert [_drifts(path) for path in paths] == [False, True]


def test_products_and_cubes_are_functions_of_other_regressors():
    a, b, c = 50 + 10 * walks(200, 3).T
    found = [
        _has_a_function_of_others(np.column_stack([a, b, third]))
        for third in (a * b, (a - a.mean()) ** 3, c)
    ]
    assert found == [True, True, False]
