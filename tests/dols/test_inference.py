import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.signal import lfilter
from statsmodels.iolib.summary2 import summary_col
from statsmodels.tsa.adfvalues import mackinnonp
from statsmodels.tsa.stattools import coint

from sm_echelon import DynamicOLSSelect
from sm_echelon.dols.estimation import covariance
from sm_echelon.dols.estimation.long_run_variance import kernel_weights
from sm_echelon.dols.tabled_pvalues import simulated_cdf
from tests.support import (
    assert_close,
    cointegrated,
    danish,
    doubts_allowed,
    least_squares,
    pair,
    reference,
    walks,
    words,
)

COV_TYPES = ["ar", "bootstrap", "kernel", "HAC", "nonrobust"]


def small_model(**options):
    return DynamicOLSSelect.from_formula("a ~ b + c", cointegrated(), leads=2, lags=1, **options)


@pytest.mark.parametrize("case", reference("dols_denmark.json")["fixed"])
def test_coefficients_and_standard_errors_match_arch(case):
    data = danish().rename(columns=str.upper)
    orders = {name: case[name] for name in ("trend", "leads", "lags")}
    model = DynamicOLSSelect(data["LRM"], data[[n for n in case["params"] if n in data]], **orders)
    results = model.fit()
    assert results.params.to_dict() == pytest.approx(case["params"], abs=1e-9)
    assert (results.nobs, results.ssr) == (case["nobs"], pytest.approx(case["ssr"]))
    assert results.bse.to_dict() == pytest.approx(case["ar_sandwich"]["std_errors"], rel=1e-9)
    assert results.df_resid_inference == pytest.approx(case["ar_sandwich"]["df"])
    for arch in case["arch_cov"].values():
        given = arch["options"]
        bandwidth = given["bandwidth_method"] if given["bandwidth"] is None else given["bandwidth"]
        keywords = {
            "kernel": given["kernel"],
            "bandwidth": bandwidth,
            "df_adjust": given["df_adjust"],
        }
        results = model.fit(
            cov_type="HAC" if given["cov_type"] == "robust" else "kernel", cov_kwds=keywords
        )
        assert results.bandwidth == pytest.approx(arch["bandwidth_used"], abs=1e-9)
        assert results.bse.to_dict() == pytest.approx(arch["std_errors"], rel=1e-9)


def test_parzen_weights_match_arch():
    # arch 9.0.0: Parzen(x, bandwidth=2.88).kernel_weights
    assert_close(
        kernel_weights("parzen", 2.88, 5), [1, 0.70416568, 0.22751413, 0.02333366, 0], atol=1e-8
    )


@pytest.mark.parametrize(("cov_type", "keywords"), [("nonrobust", None), ("HAC", {"maxlags": 3})])
def test_it_is_ols_on_the_written_out_design(cov_type, keywords):
    y = cointegrated()
    prefixes = {"D": 0, "LD1": 1, "FD1": -1, "FD2": -2}
    shifts = [y[["b", "c"]].diff().shift(j).add_prefix(f"{name}.") for name, j in prefixes.items()]
    design = pd.concat([y[["b", "c"]].assign(const=1.0), *shifts], axis=1).dropna()
    corrected = keywords and {**keywords, "use_correction": True}
    ols = sm.OLS(y["a"][design.index], design).fit(
        cov_type=cov_type, cov_kwds=corrected, use_t=True
    )
    ours = small_model().fit(cov_type=cov_type, cov_kwds=keywords)
    pd.testing.assert_series_equal(
        pd.concat([ours.params, ours.short_run_params]), ols.params, check_index_type=False
    )
    pd.testing.assert_series_equal(ours.resid, ols.resid, check_names=False)
    assert_close(ours.conf_int(0.1), ols.conf_int(0.1)[:3])
    for name in (
        "llf",
        "aic",
        "bic",
        "rsquared",
        "rsquared_adj",
        "df_model",
        "df_resid",
        "fittedvalues",
    ):
        assert_close(getattr(ours, name), getattr(ols, name))
    assert_close(ours.f_test("b = 1, c = -0.5").pvalue, ols.f_test("b = 1, c = -0.5").pvalue)


@pytest.mark.parametrize("cov_type", COV_TYPES)
@pytest.mark.parametrize("average", [False, True])
def test_tests_and_intervals_agree(cov_type, average):
    y = cointegrated()
    results = DynamicOLSSelect(y["a"], y[["b", "c"]]).fit(cov_type=cov_type, average=average)
    assert_close(results.t_test(np.eye(3)).conf_int(), results.conf_int())
    assert_close(results.t_test(np.eye(3)).pvalue, results.pvalues)
    assert_close(results.wald_test("b + 2*c = 0").pvalue, results.t_test("b + 2*c = 0").pvalue)
    edge = results.conf_int().loc["b", 1]
    assert results.t_test(f"b = {edge:.15f}").pvalue == pytest.approx(0.05, abs=0.0011)


@pytest.mark.parametrize("cov_type", ["kernel", "HAC"])
def test_prewhitening_recovers_a_persistent_long_run_variance(cov_type):
    x, errors = (
        walks(20_000, 1),
        sm.tsa.arma_generate_sample(
            [1, -0.9], [1], 20_000, distrvs=np.random.default_rng(1).standard_normal
        ),
    )
    model = DynamicOLSSelect(x[:, 0] + errors, x, leads=0, lags=0)
    results = model.fit(cov_type=cov_type, cov_kwds={"prewhiten": True, "bandwidth": 0})
    ratio = results.bse / model.fit(cov_type="nonrobust").bse
    assert_close(ratio, np.sqrt(1.9 / 0.1), rtol=0.1)


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_engle_granger_is_that_of_statsmodels(trend):
    y = cointegrated()
    with doubts_allowed():
        table = small_model(trend=trend).fit().test_cointegration().table
    statistic, pvalue, _ = coint(y["a"], y[["b", "c"]], trend=trend)
    assert_close(table.loc["Engle-Granger"][:2], [statistic, pvalue])


def test_the_stored_distributions_match_published_ones():
    # Shin (1994), Table 1: the 95% points with a constant, and with a trend, for 1 to 3 regressors.
    for trend, points in {"c": (0.314, 0.221, 0.159), "ct": (0.121, 0.101, 0.085)}.items():
        for count, point in enumerate(points, start=1):
            assert simulated_cdf("shin", trend, count, point) == pytest.approx(0.95, abs=0.006)
    for count in range(1, 6):
        expected = mackinnonp(-4.0, "c", count + 1)
        assert simulated_cdf("engle-granger", "c", count, -4.0) == pytest.approx(expected, abs=0.01)


def test_the_two_tests_tell_cointegration_from_its_absence():
    y, unrelated = cointegrated(400), walks(1000, 8, seed=2)
    assert (
        DynamicOLSSelect(y["a"], y[["b", "c"]])
        .fit()
        .test_cointegration()
        .conclusion.startswith("coint")
    )
    with doubts_allowed():
        spurious = DynamicOLSSelect(unrelated[:, 0], unrelated[:, 1:], leads=1, lags=1).fit()
    assert spurious.test_cointegration().conclusion.startswith("not coint")


def test_stationary_and_categorical_terms_get_no_leads_or_lags():
    y = cointegrated().assign(z=np.sin(np.arange(120)), era=["old"] * 60 + ["new"] * 60)
    orders = {"leads": 1, "lags": 0}
    results = DynamicOLSSelect.from_formula("a ~ b + c + stationary(z) + era", y, **orders).fit()
    by_hand = DynamicOLSSelect(
        y["a"], y[["b", "c"]], exog_stationary=np.c_[y["era"] == "old", y["z"]], **orders
    ).fit()
    assert results.short_run_params.index.tolist() == ["D.b", "D.c", "FD1.b", "FD1.c"]
    assert_close(results.params, by_hand.params)
    assert_close(results.predict(y[-3:]), results.predict()[-3:])
    assert_close(
        by_hand.predict(y[["b", "c"]][-3:], np.c_[[0] * 3, y["z"][-3:]]), results.predict()[-3:]
    )


def test_predict_continues_the_trend_and_the_seasons():
    y = cointegrated()
    results = DynamicOLSSelect(
        y["a"][:-3], y[["b", "c"]], trend="ct", seasons=4, leads=0, lags=2
    ).fit()
    by_date, in_order = results.predict(y[-7:]), results.predict(y[["b", "c"]][-3:].to_numpy())
    pd.testing.assert_series_equal(by_date[-3:], in_order)
    slopes = y[["b", "c"]][-7:] @ results.params[["b", "c"]]
    assert_close((by_date - slopes).diff(4)[-3:], 4 * results.params["trend"])
    assert_close(results.equilibrium_error[-4:], y["a"][-7:-3] - by_date[:4])


def test_fits_line_up_in_summary_col():
    table = summary_col(
        [small_model().fit(), small_model(trend="ct").fit()], model_names=["c", "ct"]
    )
    assert {"b", "c", "const", "trend", "R-squared"} <= set(table.tables[0].index)


def test_a_misspelt_covariance_option_is_refused():
    with pytest.raises(ValueError, match="Did you mean 'bandwidth'"):
        small_model().fit(cov_type="kernel", cov_kwds={"bandwith": 3})


@pytest.mark.parametrize("root", [-0.6, 0.8])
@pytest.mark.parametrize(
    "options",
    [
        {"cov_type": "kernel"},
        {"cov_type": "kernel", "cov_kwds": {"prewhiten": True}},
        {"cov_type": "bootstrap"},
    ],
)
def test_errors_of_stationary_regressors_and_seasonals(options, root):
    steps, z, shocks = np.random.default_rng(0).standard_normal((3, 4000))
    y = steps.cumsum() + z + lfilter([1], [1, -root], shocks)
    model = DynamicOLSSelect(y, steps.cumsum(), exog_stationary=z + 3, seasons=2, leads=0, lags=0)
    results = model.fit(**options)
    spreads = np.array([1 / np.sqrt(1 - root**2), 2 / (1 + root)]) / np.sqrt(4000)
    assert_close(results.bse[["z1", "season1"]], spreads, rtol=0.15)
    widths = results.conf_int().diff(axis=1)[1]
    assert_close(widths[["z1", "season1"]], 2 * 1.96 * spreads, rtol=0.15)


@pytest.mark.parametrize("cov_type", ["ar", "kernel"])
def test_a_full_set_of_dummies_is_a_constant(cov_type):
    data = danish().assign(q=danish().index.quarter)
    full, usual = (
        DynamicOLSSelect.from_formula(formula, data, leads=0, lags=0).fit(cov_type=cov_type)
        for formula in ("lrm ~ 0 + lry + C(q)", "lrm ~ lry + C(q)")
    )
    for name in ("rsquared", "rsquared_adj", "df_model"):
        assert_close(getattr(full, name), getattr(usual, name))
    assert_close(full.bse["lry"], usual.bse["lry"])


def test_the_sieve_makes_its_autoregression_more_persistent(monkeypatch):
    used, resampled = [], covariance._resampled

    def recording(innovations, basis, to_reported, studentiser, coefs, rng, count):
        used.append(coefs.sum())
        return resampled(innovations, basis, to_reported, studentiser, coefs, rng, count)

    monkeypatch.setattr(covariance, "_resampled", recording)
    x, errors = np.random.default_rng(0).standard_normal((2, 100))
    y = x.cumsum() + lfilter([1], [1, -0.7], errors)
    DynamicOLSSelect(y, x.cumsum(), leads=0, lags=0).fit(
        cov_type="bootstrap", cov_kwds={"reps": 19}
    )
    estimated, corrected = used[0], used[-1]
    assert 0.03 < corrected - estimated < 0.25  # residuals look less persistent than the errors


def test_the_statistics_of_the_fit_are_those_of_weighted_least_squares():
    y = pair(60)
    weights = np.linspace(0.5, 3, 60)
    results = DynamicOLSSelect(y["a"], y["b"], leads=0, lags=0, weights=weights).fit(
        cov_type="nonrobust"
    )
    x = np.column_stack([y["b"][1:], np.ones(59), np.diff(y["b"])])
    expected = sm.WLS(y["a"][1:], x, weights[1:] / stats.gmean(weights[1:])).fit()
    for name in (
        "ssr",
        "rsquared",
        "rsquared_adj",
        "llf",
        "aic",
        "df_model",
        "df_resid",
        "fittedvalues",
    ):
        assert_close(getattr(results, name), getattr(expected, name))
    assert_close(results.conf_int(0.2), expected.conf_int(0.2)[:2])
    assert_close(results.model.loglike(results.params), expected.llf)
    assert "1 to 59 (59 observations)" in words(results)


def test_a_broken_trend_has_the_intervals_of_a_line_for_each_regime():
    y = pair(60)
    results = DynamicOLSSelect(y["a"], y["b"], leads=0, lags=1, trend="ct", breaks=30).fit(
        cov_type="nonrobust"
    )
    rows = np.arange(2, 60)
    lines = [(rows >= 30) == late for late in (False, True)]
    x = np.column_stack(
        [
            y["b"][2:],
            *(own * (rows - 1) ** power for own in lines for power in (0, 1)),
            np.diff(y["b"])[1:],
            np.diff(y["b"])[:-1],
        ]
    )
    expected = sm.OLS(y["a"][2:].to_numpy(), x).fit()
    table = np.column_stack([expected.params, expected.bse, expected.conf_int()])
    assert_close(results.regime_table, table[[0, 1, 2, 0, 3, 4]])
    assert list(results.regime_table.columns[2:]) == ["[0.025", "0.975]"]


def test_an_average_adds_the_spread_of_the_candidates_to_the_errors():
    y = pair(60)
    model = DynamicOLSSelect(y["a"], y["b"], max_leads=1, max_lags=1)
    with doubts_allowed():
        best = model.fit()
        average = model.fit(average=True)
    fits = [DynamicOLSSelect(y["a"], y["b"], leads=i, lags=j).fit() for i, j in np.ndindex(2, 2)]
    slopes = [fit.params["b"] for fit in fits]
    weights = average.ic_table["weight"]
    assert_close(average.params["b"], weights @ slopes)
    assert_close(
        average.bse["b"] ** 2, best.bse["b"] ** 2 + np.cov(slopes, aweights=weights, ddof=0)
    )
    assert (best.leads, best.lags) == (0, 0)
    assert_close(
        average.resid, least_squares(np.diff(y["b"])[:, None], average.equilibrium_error[1:])[1]
    )


def test_bootstrap_errors_are_near_those_of_the_autoregression():
    y = pair(300)
    model = DynamicOLSSelect(y["a"] + 50, y["b"] + 20, leads=0, lags=0)
    plain = model.fit()
    drawn = model.fit(cov_type="bootstrap", cov_kwds={"reps": 499})
    assert_close(drawn.bse, plain.bse, rtol=0.1)
    assert_close(np.diff(drawn.conf_int(0.2)), np.diff(plain.conf_int(0.2)), rtol=0.2)
    assert_close(drawn.t_test("b = 1").pvalue, drawn.f_test("b = 1").pvalue)
