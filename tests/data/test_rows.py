"""Rows keep their dates: in apply, backtests and scenarios, and where an integer names one."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from statsmodels.tools.sm_exceptions import ValueWarning

import sm_echelon as se
from sm_echelon.base.model import sample_of
from sm_echelon.data.weights import new_weight_notes, on_the_models_scale
from tests.support import (
    assert_close,
    cointegrated_varma,
    danish,
    doubts_allowed,
    macro,
    pair,
    quarters,
    trading_days,
    vecm,
    walks,
    words,
)

MONEY = danish().to_period("Q")
DAYS = pair(700, drift=0.3, index=trading_days(700))
DAYS["a"] += 10 * (np.arange(700) >= 500)
EVENTS = {"breaks": DAYS.index[500], "outliers": DAYS.index[450]}
SYSTEMS = {
    "vecm": vecm,
    "varma": lambda data, **options: se.EchelonVARMA(
        data, kronecker_indices=[1] * data.shape[1], coint_rank=1, **options
    ).fit(),
    "search": lambda data, **options: (
        se.VECMRestrictionSearch(data, coint_rank=1, **options).fit().best
    ),
}


def fitted(name, data, **options):
    with doubts_allowed():
        if name == "dols":
            options.pop("deterministic")
            return se.DynamicOLSSelect(
                data.iloc[:, 0], data.iloc[:, 1:], leads=0, lags=0, **options
            ).fit()
        return SYSTEMS[name](data, **options)


@pytest.mark.parametrize("name", SYSTEMS)
def test_events_keep_their_dates_on_trading_days(name):
    with doubts_allowed():
        carried = fitted(name, DAYS[300:], deterministic="ci", **EVENTS).apply(DAYS, refit=True)
    assert carried.outliers == [EVENTS["outliers"]]
    options = {"relations": carried.relations} if name == "search" else {}
    direct = fitted(name.replace("search", "vecm"), DAYS, deterministic="ci", **EVENTS, **options)
    assert_close(carried.llf, direct.llf)


@pytest.mark.parametrize("name", SYSTEMS)
def test_the_trend_keeps_its_dates_on_trading_days(name):
    results = fitted(name, DAYS[300:], deterministic="coli", **EVENTS)
    assert_close(results.apply(DAYS).forecast(2), results.forecast(2))


def test_events_keep_their_dates_where_the_holidays_differ():
    results = vecm(DAYS, deterministic="ci", **EVENTS)
    other = DAYS.drop(DAYS.index[[100, 470, 600, 601]])
    assert results.apply(other).outliers == [EVENTS["outliers"]]
    assert_close(
        results.apply(other, refit=True).llf, vecm(other, deterministic="ci", **EVENTS).llf
    )
    without_the_day = results.apply(DAYS.drop(EVENTS["outliers"]))
    assert without_the_day.outliers == []
    assert_close(without_the_day.apply(DAYS).llf, results.llf)


def test_dynamic_ols_counts_later_trading_days_as_rows():
    results = se.DynamicOLSSelect(
        DAYS["a"][:400], DAYS[["b"]][:400], trend="ct", leads=0, lags=0
    ).fit()
    expected = results.params @ [DAYS["b"], np.ones(700), np.arange(700)]
    assert_close(results.predict(DAYS[["b"]][400:]), expected[400:])


@pytest.mark.parametrize("case", ["co", "ci", "coli"])
@pytest.mark.parametrize("rows", [slice(34), slice(36, None)], ids=["before", "after"])
def test_tests_after_apply_drop_a_break_that_the_rows_lack(case, rows):
    y = MONEY.iloc[:, :3]
    applied = vecm(y, deterministic=case, breaks="1983Q1", outliers="1982Q4").apply(y[rows])
    direct = vecm(y[rows], deterministic=case)
    assert_close(
        applied.test_variables().weak_exogeneity, direct.test_variables().weak_exogeneity, 1e-6
    )
    for test in ("test_granger_causality", "test_inst_causality"):
        assert_close(getattr(applied, test)("lrm").pvalue, getattr(direct, test)("lrm").pvalue)


def test_a_varma_tests_its_rank_on_rows_before_its_break():
    y = cointegrated_varma()
    with doubts_allowed():
        applied = fitted("varma", y, deterministic="ci", breaks=250).apply(y[:200])
        direct = fitted("varma", y[:200], deterministic="ci")
        assert_close(applied.test_coint_rank().table, direct.test_coint_rank().table, 1e-4, 1e-6)


@pytest.mark.parametrize("name", [*SYSTEMS, "dols"])
def test_an_integer_is_the_row_as_passed(name):
    late = MONEY.copy()
    late.iloc[:4, 0] = np.nan
    expected = fitted(
        name, late, deterministic="ci", breaks=late.index[36], outliers=late.index[20]
    )
    for frame, row in ((late, 36), (late.reset_index(drop=True), 36), (late, -19)):
        assert_close(
            fitted(name, frame, deterministic="ci", breaks=row, outliers=20).llf, expected.llf
        )
    assert_close(
        fitted(name, late[::-1], deterministic="ci", breaks=18, outliers=34).llf, expected.llf
    )


@pytest.mark.filterwarnings("ignore:.*counts the rows as they were passed")
def test_positions_count_blank_days_and_trimmed_rows():
    frame = DAYS[:100].copy()
    frame.iloc[:3, 0] = frame.iloc[30] = frame.iloc[-2:, 1] = np.nan
    by_formula = se.RestrictedVECM.from_formula("a + b", frame, coint_rank=1, outliers=50).fit()
    for results in (vecm(frame, outliers=50), by_formula):
        assert results.outliers == [frame.index[50]]
        assert results.predict(40, 97).index[[0, -1]].equals(frame.index[[40, 97]])
        assert len(results.predict(97, 100)) == 4
        assert results.predict(30, 35).index[0] == frame.index[31]
    with pytest.raises(ValueError, match="2015-01-05 in outliers is not in the sample"):
        vecm(frame, outliers=1)


@pytest.mark.parametrize("refit", [False, True])
def test_unlabelled_rows_warn_of_the_dummies(refit):
    results = vecm(MONEY.to_numpy(), deterministic="ci", breaks=30)
    with pytest.warns(ValueWarning, match="no labels"):
        assert "no labels" in " ".join(results.apply(MONEY.to_numpy()[10:], refit=refit).notes)


def test_a_daily_forecast_passes_a_midnight_clock_change():
    index = pd.date_range("2020-01-01", periods=55, freq="D", tz="America/Santiago")
    assert len(vecm(MONEY.set_axis(index)).forecast(index[-1] + pd.Timedelta(days=4))) == 4


@pytest.mark.parametrize("name", ["vecm", "varma"])
@pytest.mark.parametrize("own_trimming", [False, True])
def test_a_backtest_scores_a_ragged_edge_by_date(name, own_trimming):
    full = 100 * macro().iloc[:190, :3]
    ragged = full.copy()
    ragged.iloc[-6:, 2] = np.nan
    models = {name: lambda rows: fitted(name, rows.dropna() if own_trimming else rows)}
    with doubts_allowed():
        errors = se.backtest(models, ragged, start=170, horizons=1, refit_every=20).errors
        expected = models[name](full[:170]).apply(full[:-6]).forecast(6, given=ragged[:-1])
    assert_close(errors[name].iloc[-1], ragged.iloc[-1] - expected.iloc[-1])
    assert_close(errors["random walk"].iloc[-1], ragged.diff().iloc[-1])


@pytest.mark.parametrize("refit_every", [1, 10**6])
def test_a_backtests_memory_does_not_grow_with_its_origins(refit_every):
    data, peaks = pd.DataFrame(walks(4000, 4)), []
    for origins in (5, 5, 30):  # the first run pays for imports
        tracemalloc.start()
        se.backtest({"vecm": vecm}, data, start=4000 - origins, horizons=1, refit_every=refit_every)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]


def test_a_scenario_never_drops_a_value_in_silence():
    y, x = MONEY[["lrm", "lry"]], MONEY[["ibo"]]
    results = vecm(y[:-4], exog_integrated=x[:-4])
    with pytest.warns(ValueWarning, match="regressors 'ibo'"):
        results.forecast(4, exog_integrated=x[-4:], given={"ibo": 0.3})
    results = se.RestrictedVECM.from_formula("I(lrm - lry) + ibo", MONEY, coint_rank=1).fit()
    with pytest.raises(ValueError, match="Did you mean 'ibo'"):
        results.forecast(2, given={"lrm": 12.0, "ibbo": 0.1})
    with pytest.warns(ValueWarning, match="'lrm' at 1987Q4 in given is not used"):
        results.forecast(2, given={"lrm": 12.0})


@pytest.mark.parametrize("frame", [MONEY, MONEY.reset_index(drop=True)], ids=["dated", "numbered"])
def test_a_scenario_mixes_numbers_lists_and_labelled_values(frame):
    results = vecm(frame)
    second = results.forecast(2).index[1:]
    made = results.forecast(3, given={"ibo": pd.Series([0.15], second), "lry": 6.2, "ide": [0.07]})
    assert_close([*made["lry"], made["ibo"].iloc[1], made["ide"].iloc[0]], [6.2] * 3 + [0.15, 0.07])


def test_a_sample_counts_its_regressors_as_it_lays_them_out():
    y = pd.DataFrame(walks(60, 7), columns=list("abcdefg"))
    options = {"exog": y[["c", "d"]], "exog_coint": y["e"], "exog_integrated": y[["f", "g"]]}
    results = vecm(y[["a", "b"]], k_ar_diff=2, deterministic="coli", breaks=30, **options)
    sample = sample_of(results.model)
    assert sample.n_regressors(2) == sample.design().rows(sample.endog.values).shape[1] - 2
    assert list(results.exog_coefs.columns[-6:]) == [
        "D.f",
        "D.g",
        "LD1.f",
        "LD1.g",
        "LD2.f",
        "LD2.g",
    ]


def test_each_regime_needs_its_initial_values_its_terms_and_one_row():
    y = pair(60)
    assert vecm(y, deterministic="colo", breaks=[20, 25]).breaks == [20, 25]
    with pytest.raises(ValueError, match="from 20"):
        vecm(y, deterministic="colo", breaks=[20, 24])


def test_the_summary_names_the_heaviest_and_lightest_rows():
    weights = np.ones(40)
    weights[[10, 20]] = [4, 0.25]
    text = words(vecm(pair(40), weights=weights))
    assert "Heaviest rows: 10 (4)," in text
    assert "Lightest rows: 20 (0.25)," in text
    assert "Effective rows: 31 of 38" in text  # Kish: 40.25 squared over 52.06


def test_new_weights_are_doubted_only_if_the_fits_unit_brings_them_into_its_range():
    def doubted(weight):
        return bool(new_weight_notes(np.array([weight]), np.array([50.0, 200]), 100))

    assert list(map(doubted, [0.2, 0.3, 3, 5, 30])) == [False, True, True, False, False]
    earlier = np.array([50, 200, np.nan])
    assert_close(on_the_models_scale(np.array([0.5, 2, 3]), earlier, 100)[0], [50, 200, 300])
    assert "3 times" in on_the_models_scale(np.array([150, 600, 3]), earlier, 100)[1][0].text


@pytest.mark.parametrize(("first", "df"), [(10, 40 - 6), (50, 40)])
def test_whiteness_subtracts_the_parameters_unless_most_rows_are_new(first, df):
    y = pair(120, index=quarters(120))
    with doubts_allowed():
        assert vecm(y[:60]).apply(y[first : first + 60]).test_whiteness(10).df == df


def test_positions_after_append_still_count_from_the_first_row():
    y = pair(50, index=quarters(50))
    longer = vecm(y[:40]).append(y[40:])
    assert list(longer.predict(5, 6).index) == list(y.index[5:7])


def test_a_vecm_needs_a_row_more_than_its_regression_has_columns():
    # Two initial values, five regressors, two series and one spare row.
    assert vecm(pair(10)).nobs == 8
    with pytest.raises(ValueError, match="10"):
        vecm(pair(9))


def test_dated_rows_without_their_own_numbers_get_the_samples():
    y = pair(50).assign(date=quarters(50).to_timestamp())
    with doubts_allowed():
        results = se.RestrictedVECM.from_formula("a + b", y[:40], coint_rank=1).fit()
    applied = results.apply(y[20:].set_index("date"))
    assert list(applied.resid.index) == list(range(22, 50))
