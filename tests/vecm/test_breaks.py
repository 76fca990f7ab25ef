"""Breaks, outliers and partial systems."""

import io

import numpy as np
import pandas as pd
import pytest
from statsmodels.tools.sm_exceptions import SpecificationWarning, ValueWarning
from statsmodels.tsa.vector_ar.vecm import select_order

import sm_echelon as se
from sm_echelon.selection.rank.estimation.distributions import rank_pvalues, tabled_moments
from sm_echelon.selection.rank.estimation.simulated_limits import Limit, simulated_moments
from tests.support import (
    assert_close,
    danish,
    dated,
    doubts_allowed,
    macro,
    pair,
    reference,
    reference_data,
    vecm,
    walks,
)
from tests.vecm.cases import RESTRICTED_MACRO

STORED = reference("breaks.json")
MONEY = danish().to_period("Q")
US = macro().iloc[:, :3]


def assert_pvalues(ours, theirs):
    small = np.array(theirs) < 0.15
    assert_close(np.array(ours)[small], np.array(theirs)[small], atol=0.01)
    assert_close(ours, theirs, atol=0.03)


@pytest.mark.parametrize("case", STORED["cases"], ids=lambda case: case["name"])
def test_gretl_and_the_response_surfaces(case):
    data = reference_data(case["data"])
    options = {name: case[name] for name in ("k_ar_diff", "deterministic", "seasons")}
    options["breaks"] = case["break_dates"]
    options["exog_integrated"] = data[case["exogenous_I1"]] if case["exogenous_I1"] else None
    with doubts_allowed():
        test = se.johansen_test(data[case["columns"]], **options)
    assert_close(test.table[["trace", "max_eig"]].T, [case["trace"], case["max_eig"]], rtol=1e-6)
    assert_close(vecm(data[case["columns"]], **options).llf, case["loglike_rank1"], rtol=1e-8)
    for source in {"jmn", "kurita_nielsen", "doornik1998", "own_simulation"} & set(case):
        assert_pvalues(test.table["trace_pvalue"], case[source]["pvalue"])
    assert_close(test.critical_values["max_eig"], case["own_simulation"]["max_eig_cv95"], rtol=0.02)


@pytest.mark.parametrize("case", STORED["published"], ids=lambda case: case["source"][:6])
def test_published_pvalues(case):
    fractions = tuple((row - 1) / case["rows"] for row in case["first_rows_of_new_regimes"])
    moments = simulated_moments(Limit("coli", fractions, case.get("n_exogenous_I1", 0), case["K"]))
    trends = np.arange(case["K"], 0, -1)
    assert_pvalues(rank_pvalues("trace", np.array(case["trace"]), moments, trends), case["pvalue"])


def test_limit_without_breaks_is_the_table_and_close_breaks_stay_apart():
    assert_close(simulated_moments(Limit("n", (), 0, 1)), tabled_moments("n")[:1])
    crowded = simulated_moments(Limit("coli", (0.001, 0.002, 0.999), 0, 1))
    assert tabled_moments("coli")[0, 0] + 2 < crowded[0, 0] < 20


@pytest.mark.parametrize("case", STORED["outliers"], ids=["uk", "us"])
def test_outlier_search(case):
    data = reference_data(case["data"])[case["columns"]]
    options = {name: case[name] for name in ("k_ar_diff", "deterministic", "seasons")}
    found, expected = vecm(data, outliers="auto", **options), pd.DataFrame(case["found_own"])
    assert found.outliers == list(pd.to_datetime(expected["date"]))
    assert list(found.outlier_table["series"]) == list(expected["equation"])
    assert_close(found.outlier_table["t"], expected["t"], rtol=1e-6)
    assert_close(vecm(data, outliers=found.outliers, **options).params, found.params)
    assert "Outliers found" in str(found.summary())


def by_hand(index, date, lags):
    row = np.arange(len(index)) - index.get_loc(date)
    impulses = {f"i{lag}": row == lag for lag in range(lags + 1)}
    return pd.DataFrame(
        {"step": row >= 0, **impulses, "ramp": (row + 1).clip(0)}, index, dtype=float
    )


def test_forecasts_and_saved_results_continue_the_dummies():
    dummies, past, file = by_hand(US.index, "1974Q1", 1), slice(None, -8), io.BytesIO()
    outside, inside = dummies.drop(columns="ramp"), dummies[["ramp"]]
    theirs = vecm(US[past], outside[past], exog_coint=inside[past], deterministic="coli")
    vecm(US[past], breaks="1974Q1", deterministic="coli").save(file)
    file.seek(0)
    ours = se.load(file)
    assert list(ours.beta.index[-2:]) == ["trend", "ramp_1974Q1"]
    assert_close(ours.forecast(8), theirs.forecast(8, outside, exog_coint=inside))
    longer = ours.append(US[-8:])
    assert_close(longer.resid, theirs.append(US[-8:], outside[-8:], exog_coint=inside[-8:]).resid)
    assert_close(ours.apply(US["1990":]).resid, longer.resid["1990Q3":])
    assert_close(
        ours.append(US[-8:], refit=True).llf, vecm(US, breaks="1974Q1", deterministic="coli").llf
    )
    with pytest.raises(ValueError, match="regime before 1974Q1 has 0 rows"):
        ours.apply(US["1990":], refit=True)


@pytest.mark.parametrize("case", ["ci", "co", "coli", "colo"])
def test_varma_without_ma_terms_is_the_vecm(case):
    options = {
        "deterministic": case,
        "breaks": ["1974Q1", "1990Q1"],
        "outliers": ["1960Q2", "1980Q2"],
    }
    with doubts_allowed():
        varma = se.EchelonVARMA(
            US, kronecker_indices=(2, 2, 2), coint_rank=1, fixed={"M*": 0}, **options
        ).fit()
    expected = vecm(US, **options)
    assert_close(varma.llf, expected.llf)
    assert_close(varma.forecast(4), expected.forecast(4))
    assert varma.outliers == expected.outliers


def test_varma_selects_and_tests_under_breaks():
    data = dated(walks(120, 2, seed=2))
    data.loc["1985":, "a"] += 40
    options = {"breaks": "1985Q1", "outliers": "1970Q3", "coint_rank": "auto"}
    with doubts_allowed():
        level, drift = (
            se.EchelonVARMA(data, deterministic=d, **options).fit() for d in ("ci", "co")
        )
    assert list(level.kronecker_indices) == [1, 1]
    assert level.coint_rank == drift.coint_rank == 0
    assert (level.rank_test.reps, drift.rank_test.reps) == (0, 999)
    assert level.rank_test.critical_values["trace"][0] > 24


def test_partial_system_is_the_full_one_under_weak_exogeneity():
    options = {"deterministic": "ci", "seasons": 4, "k_ar_diff": 2}
    full = vecm(MONEY, weakly_exogenous=["ibo", "ide"], **options)
    partial = vecm(MONEY[["lrm", "lry"]], exog_integrated=MONEY[["ibo", "ide"]], **options)
    assert_close(partial.beta, full.beta)
    assert_close(partial.alpha, full.alpha[:2])
    assert list(partial.exog_coefs.columns[-3:]) == ["LD1.ide", "LD2.ibo", "LD2.ide"]


def test_partial_system_forecasts_given_the_exogenous_path():
    model = se.RestrictedVECM.from_formula(
        "lrm + lry", MONEY[:-3], coint_rank=1, exog_integrated=["ibo"]
    )
    results = model.fit()
    ahead = results.forecast(3, exog_integrated=MONEY[["ibo"]])
    assert_close(results.forecast(3, MONEY[-3:]), ahead)
    assert_close(results.append(MONEY[-3:]).predict("1987Q1", dynamic=True), ahead)
    with pytest.raises(ValueError, match="future exog_integrated"):
        results.forecast(3)


def test_search_carries_the_dummies():
    options = {"deterministic": "ci", "breaks": "1983Q1", "outliers": "1977Q3", "coint_rank": 1}
    search = se.VECMRestrictionSearch(MONEY, **options).fit()
    again = vecm(MONEY, relations=search.best.relations, **options)
    assert_close(search.best.lr_test.statistic, again.lr_test.statistic)
    assert "step_1983Q1" in search.beta.index
    assert search.outliers == [pd.Period("1977Q3")]


def test_dynamic_ols_takes_the_same_dates():
    dummies = by_hand(US.index, "1974Q1", 0)[["step", "ramp"]].assign(
        i=1.0 * (US.index == "1960Q2")
    )
    y, x = US["realcons"], US["realgdp"]
    with doubts_allowed():
        ours = se.DynamicOLSSelect(y, x, trend="ct", breaks="1974Q1", outliers="1960Q2").fit()
    orders = {"leads": ours.leads, "lags": ours.lags}
    theirs = se.DynamicOLSSelect(y, x, trend="ct", exog_stationary=dummies, **orders).fit()
    assert_close(ours.params[["realgdp", "step_1974Q1", "ramp_1974Q1"]], theirs.params[:3])
    assert_close(ours.predict(), theirs.predict())
    assert "impulse_1960Q2" not in ours.beta.index
    assert "as known beforehand" in ours.test_cointegration(reps=19).notes[-1]


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (US, {"breaks": "1974Q1"}),
        (US.iloc[:, :2], {"exog_integrated": US.iloc[:, 2]}),
        (US, {"exog": by_hand(US.index, "1974Q1", 0)[["step"]]}),
        (US, {"exog_coint": macro()[["tbilrate"]]}),
        (dated(walks(40, 4)), {"k_ar_diff": 3}),
    ],
)
def test_auto_bootstraps_when_the_limit_misleads(data, options):
    with doubts_allowed():
        results = se.RestrictedVECM(data, **options).fit()
        expected = se.johansen_test(data, pvalues="bootstrap", **options)
    assert_close(results.rank_test.table, expected.table)
    assert any("is bootstrapped, since" in note for note in results.notes)


def test_lag_table_is_statsmodels_and_counts_partial_lags():
    test = se.johansen_test(US, k_ar_diff="aic", maxlags=5)
    theirs = select_order(US.to_numpy(), 5, "n").ics
    for name in ("aic", "bic", "hqic"):
        assert_close(test.lag_table[name], theirs[name])
    assert test.k_ar_diff == test.lag_table["aic"].idxmin()
    options = {"exog_integrated": US.iloc[:, 2], "deterministic": "ci", "coint_rank": 2}
    partial = vecm(US.iloc[:, :2], k_ar_diff=2, maxlags=2, breaks="1974Q1", **options)
    expected = np.linalg.slogdet(partial.sigma_u)[1] + 2 * partial.df_model / partial.nobs
    assert_close(partial.lag_table.loc[2, "aic"], expected)


def test_small_sample_correction():
    plain, corrected = (se.johansen_test(MONEY, small_sample=flag).table for flag in (False, True))
    assert_close(corrected[["trace", "max_eig"]], plain[["trace", "max_eig"]] * (53 - 8) / 53)
    assert_close(corrected["eigenvalue"], plain["eigenvalue"])


def test_dates_in_any_form():
    framed = MONEY.to_timestamp().reset_index()
    expected = vecm(MONEY, breaks="1983Q1")
    for data, date in [(framed, "1983-01-01"), (MONEY, 1983), (MONEY, 36), (MONEY.to_numpy(), 36)]:
        assert_close(vecm(data, breaks=[date]).params, expected.params)
    formula = se.RestrictedVECM.from_formula(
        "lrm + lry + ibo + ide", framed, coint_rank=1, breaks="1983Q1"
    )
    assert formula.fit().params.index.equals(expected.params.index)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"breaks": "1990Q1"}, "1990Q1 in breaks is not in the sample"),
        ({"breaks": ["1983Q1", "1983Q3"]}, "regime from 1983Q1 has 2 rows"),
        ({"breaks": "1975Q1", "k_ar_diff": 3}, "regime before 1975Q1 has 4 rows"),
        ({"breaks": "1983Q1", "deterministic": "n"}, "has neither"),
        ({"breaks": ["auto", "1980Q1"]}, "cannot mix"),
        ({"outliers": "1983"}, "covers 4 periods"),
        ({"outliers": ["1983Q1", "1983Q1"]}, "twice"),
        ({"maxlags": 30}, "lower maxlags"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        se.johansen_test(MONEY, **options)


def test_an_outlier_in_a_regression_keeps_its_variance_under_hac():
    y = pair(300)
    model = se.DynamicOLSSelect(y["a"], y["b"], leads=1, lags=1, outliers=150)
    errors = [model.fit(cov_type=name).bse["impulse_150"] for name in ("HAC", "nonrobust")]
    assert_close(*errors, rtol=0.02)


def test_dates_near_the_ends_limit_the_leads_and_lags_aloud():
    y = dated(pair(120).to_numpy())
    with pytest.warns(SpecificationWarning, match="stops at 0 lags.*1970Q2"):
        assert se.DynamicOLSSelect(y["a"], y["b"], outliers="1970Q2", leads=0).fit().lags == 0
    with pytest.raises(ValueError, match=r"1999Q3.*leads can be at most 1"):
        se.DynamicOLSSelect(y["a"], y["b"], outliers="1999Q3", max_leads=4)
    first = se.DynamicOLSSelect(y["a"], y["b"], outliers="1970Q1", leads=1, lags=1).fit()
    assert "get no dummy: 1970Q1" in first.notes[0]


def test_a_formula_model_warns_of_new_rows_that_lost_their_dates():
    frame = MONEY.rename(str).rename_axis("date").reset_index()
    options = {"coint_rank": 1, "deterministic": "ci", "breaks": "1983Q1"}
    results = se.RestrictedVECM.from_formula("lrm + lry + ibo", frame, **options).fit()
    later = frame[21:].drop(columns="date")
    assert_close(results.apply(later).resid, results.resid[21:])
    with pytest.warns(ValueWarning, match="no dates"):
        results.apply(later.reset_index(drop=True))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (MONEY, {"outliers": ["auto", "1983Q1"]}, "cannot mix"),
        (MONEY.reset_index(drop=True), {"breaks": "1983Q1"}, "have no dates"),
        (
            MONEY.set_axis(pd.date_range("1987-01-07", periods=55, freq="W-WED")),
            {"breaks": "1987-10-19"},
            "between 1987-10-14 and 1987-10-21",
        ),
        (MONEY, {"exog_integrated": ["ibo"]}, "not the names of columns"),
        (MONEY, {"restrictions": "beta.ec1.const = 0"}, "deterministic='ci'"),
        (MONEY, {"restrictions": "beta.ec2.lrm = 0"}, "higher coint_rank"),
    ],
)
def test_mistakes_are_told_their_cause(data, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        vecm(data, **options)


def test_a_plotted_relation_has_a_mean_for_each_regime():
    results = vecm(MONEY, deterministic="coli", breaks="1983Q1")
    lines, error = results.plot_relations().axes[0].lines, results.equilibrium_error["ec1"]
    means = [error[:"1982Q4"].mean(), error["1983Q1":].mean()]
    assert_close([line.get_ydata()[0] for line in lines[1:3]], means)


@pytest.mark.parametrize("case", RESTRICTED_MACRO["breaks"], ids=lambda case: case["name"])
def test_gretl_on_trend_breaks_and_partial_systems_of_us_series(case):
    options = {"deterministic": "coli", "breaks": case["breaks"]}
    if case["exog_integrated"]:
        options["exog_integrated"] = macro()[case["exog_integrated"]]
    llf = np.array([vecm(100 * US, coint_rank=rank, **options).llf for rank in range(4)])
    trace, max_eig = np.reshape(case["statistics"], (3, 2)).T
    assert_close(2 * (llf[-1] - llf[:-1]), trace, rtol=1e-6)
    assert_close(2 * np.diff(llf), max_eig, rtol=1e-6)
    assert_close(llf[1], case["llf"], rtol=1e-8)
