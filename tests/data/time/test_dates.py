"""The one rule for time: dates in an index, in a column, or given."""

import io
import pickle
import time

import numpy as np
import pandas as pd
import pytest
from statsmodels.tools.sm_exceptions import ValueWarning

import sm_echelon as se
from tests.fits import ALL, fit, numbers
from tests.support import assert_close, danish, pair, require_pyarrow, vecm, walks

DATA = danish()
CLEAN = vecm(DATA).forecast(2)
COLUMN = DATA.rename_axis("date").reset_index()
Q, M = DATA.index.to_period("Q"), pd.period_range("2010-01", periods=55, freq="M")
WEEKS, DAYS = pd.period_range("2019-01-04", periods=55, freq="W"), DATA.index
# Each way to write the 55 dates, and the label that follows them.
SPELLINGS = {
    "years": (range(1966, 2021), "2021"),
    "YR1966": ([f"YR{year}" for year in range(1966, 2021)], "2021"),
    "1966/67": ([f"{year}/{(year + 1) % 100:02}" for year in range(1966, 2021)], "2021"),
    "1990-S1": ([f"{1990 + i // 2}-S{i % 2 + 1}" for i in range(55)], "2017-07-01"),
    "1974Q1": (Q.astype(str), "1987Q4"),
    "1Q1974": (Q.strftime("%qQ%Y"), "1987Q4"),
    "Q1 74": (Q.strftime("Q%q %y"), "1987Q4"),
    "1974-1": (Q.strftime("%Y-%q"), "1987Q4"),
    "1974.1": (Q.strftime("%Y.%q"), "1987Q4"),
    "1974.25": (1974 + np.arange(55) / 4, "1987Q4"),
    "2010.083": (np.round(2010 + np.arange(55) / 12, 3), "2014-08"),
    "2010.01": (M.strftime("%Y.%m"), "2014-08"),
    "01.2010": (M.strftime("%m.%Y"), "2014-08"),
    "201001": (M.strftime("%Y%m"), "2014-08"),
    "Jan-74": (DAYS.strftime("%b-%y"), "1987-10-01"),
    "Jan-60": ((DAYS - pd.DateOffset(years=14)).strftime("%b-%y"), "1973-10-01"),
    "2010 JAN": (M.strftime("%Y %b").str.upper(), "2014-08-01"),
    "19740101": (DAYS.strftime("%Y%m%d"), "1987-10-01"),
    "iso": (DAYS.strftime("%Y-%m-%d"), "1987-10-01"),
    "day first": (DAYS.strftime("%d/%m/%Y"), "1987-10-01"),
    "month first": (DAYS.strftime("%m/%d/%Y"), "1987-10-01"),
    "01.04.74": (DAYS.strftime("%d.%m.%y"), "1987-10-01"),
    "01-Apr-74": (DAYS.strftime("%d-%b-%y"), "1987-10-01"),
    "2019-W01": (WEEKS.start_time.strftime("%G-W%V"), "2020-01-20/2020-01-26"),
    "weeks": (WEEKS.astype(str), "2020-01-20/2020-01-26"),
}


def by_formula(frame, formula="lrm + lry + ibo + ide", **options):
    return se.RestrictedVECM.from_formula(formula, frame, coint_rank=1, **options).fit()


def csv(labels, rows=slice(None), **options):
    text = COLUMN.assign(date=list(labels)).iloc[rows].to_csv(index=False)
    return pd.read_csv(io.StringIO(text), **options)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_each_spelling_newest_first(spelling):
    labels, following = SPELLINGS[spelling]
    backward = slice(None, None, -1)
    column = csv(labels, backward)
    for results in (vecm(csv(labels, backward, index_col=0)), vecm(column), by_formula(column)):
        assert_close(results.forecast(2), CLEAN)
        assert str(results.forecast(1).index[0]).removesuffix(" 00:00:00") == following


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_each_spelling_shows_gaps_and_stacked_countries(spelling):
    labels = SPELLINGS[spelling][0]
    for rows in (np.r_[:20, 28:55], np.r_[:55, :55]):
        for build in (vecm, by_formula):
            with pytest.raises(ValueError, match=r"missing|duplicate"):
                build(csv(labels, rows))


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_few_new_rows_are_read_as_the_sample_was(spelling):
    labels, expected = SPELLINGS[spelling][0], vecm(DATA[:-2]).append(DATA[-2:]).forecast(2)
    for build in (vecm, by_formula):
        results = pickle.loads(pickle.dumps(build(csv(labels, slice(53)))))
        assert_close(results.append(csv(labels, [54, 53])).forecast(2), expected)
        assert_close(
            results.append(csv(labels, [53])).append(csv(labels, [54])).forecast(2), expected
        )
        with pytest.raises(ValueError, match=r"missing|must follow"):
            results.append(csv(labels, [54]))


@pytest.mark.parametrize("name", ALL)
def test_every_model_takes_dates(name):
    y = COLUMN.iloc[:, :4]
    expected = numbers(fit(name, DATA.iloc[:, :3]))
    assert_close(numbers(fit(name, y[::-1], dates="date")), expected)
    assert_close(numbers(fit(name, y.iloc[::-1, 1:].to_numpy(), dates=DAYS[::-1])), expected)


def test_rows_sorted_by_the_user_stay_sorted():
    download = COLUMN[::-1].reset_index(drop=True).sort_values("date")
    pd.testing.assert_frame_equal(
        by_formula(download).forecast(2), CLEAN.rename_axis("date"), rtol=1e-9, check_freq=False
    )
    assert_close(vecm(download).forecast(2), CLEAN)


def test_a_formula_keeps_row_labels_in_order_and_still_checks_new_dates():
    results = by_formula(COLUMN[:-4], "lrm + lry ~ ibo.shift(1)", deterministic="coli")
    dated = by_formula(COLUMN[:-4], "lrm + lry ~ ibo.shift(1)", deterministic="coli", dates="date")
    future = COLUMN[-4:][::-1].reset_index(drop=True)
    assert results.forecast(4, future).index.tolist() == [51, 52, 53, 54]
    assert "1974-10-01 to 1986-07-01" in str(results)
    assert_close(results.forecast(4, future), dated.forecast(4, future))
    assert_close(results.predict("1980", "1981"), dated.predict("1980", "1981"))
    later = COLUMN[30:].reset_index(drop=True)
    assert_close(results.apply(later).resid, dated.apply(later).resid)
    with pytest.raises(ValueError, match="1986-10-01 to 1987-07-01"):
        results.forecast(4, COLUMN[:4])


def test_regressors_beside_a_date_column():
    backward, expected = (
        COLUMN[::-1].reset_index(drop=True),
        vecm(DATA.iloc[:, :2], DATA["ibo"]).llf,
    )
    y = backward[["date", "lrm", "lry"]]
    for exog in (backward["ibo"], backward["ibo"].to_numpy(), COLUMN[["date", "ibo"]], DATA["ibo"]):
        assert_close(vecm(y, exog).llf, expected)
    assert_close(vecm(backward[["lrm", "lry"]], backward[["date", "ibo"]]).llf, expected)
    rate = backward["ibo"]
    assert_close(
        se.RestrictedVECM.from_formula("lrm + lry ~ rate", y, coint_rank=1).fit().llf, expected
    )
    assert rate.index[0] == 0


def test_future_regressors_with_a_date_column():
    results, future = vecm(DATA[["lrm", "lry"]][:-4], DATA[["ibo"]]), COLUMN[["date", "ibo"]]
    newest_first = future[-4:][::-1].reset_index(drop=True)
    assert_close(results.forecast(4, newest_first), results.forecast(4, DATA[["ibo"]]))
    with pytest.raises(ValueError, match="no row labelled 1986-10-01"):
        results.forecast(4, future[:4])


def test_years_that_are_a_regressor_stay_one():
    frame = COLUMN.drop(columns="date").assign(year=np.arange(1966, 2021))
    trending = vecm(frame[["lrm", "lry"]], deterministic="colo").llf
    assert_close(vecm(frame[["lrm", "lry"]], frame[["year"]]).llf, trending)
    assert_close(by_formula(frame, "lrm + lry ~ year").llf, trending)


def test_falling_row_numbers_are_sorted_with_a_warning():
    with pytest.warns(ValueWarning, match="count periods.*reset_index"):
        se.RestrictedVECM(pair(1300).set_axis(range(2399, 1099, -1)), coint_rank=1).fit()


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (
            [f"{i % 4 + 1}. Quartal {1974 + i // 4}" for i in range(55)],
            "'3. Quartal 1987'.*to_datetime",
        ),
        ((DAYS - pd.Timestamp("1899-12-30")).days, "31959.*Excel.*origin='1899-12-30'"),
        (["Source: OECD", *Q[1:].astype(str)], "'Source: OECD'.*skipfooter"),
        (["Source: OECD", *M[1:].strftime("%Y%m")], "'Source: OECD'.*skipfooter"),
    ],
)
def test_labels_that_cannot_be_read_are_quoted(labels, message):
    backward = slice(None, None, -1)
    for build, options in [(vecm, {}), (by_formula, {}), (vecm, {"index_col": 0})]:
        with pytest.raises(ValueError, match=message) as caught:
            build(csv(labels, backward, **options))
        assert "reset_index" not in str(caught.value)


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_frames_of_other_libraries(library):
    require_pyarrow()
    module = pytest.importorskip(library)
    convert = module.from_pandas if library == "polars" else module.Table.from_pandas
    frame = convert(COLUMN.assign(date=DAYS.date))
    later = vecm(frame[:-4]).append(frame[-4:].select(["lry", "ide", "date", "lrm", "ibo"]))
    assert list(later.beta.index) == list(DATA)
    assert_close(later.forecast(2), vecm(DATA[:-4]).append(DATA[-4:]).forecast(2))
    assert_close(by_formula(frame).forecast(2), CLEAN)
    assert_close(
        vecm(DATA.iloc[:, :2], frame.select(["ibo"])).llf, vecm(DATA.iloc[:, :2], DATA["ibo"]).llf
    )


def test_two_frequencies_never_mix():
    monthly = pair(200, index=pd.date_range("1974", periods=200, freq="MS"))
    y = DATA[["lrm", "lry"]].set_axis(["a", "b"], axis=1)
    with_exog = vecm(y, DATA["ibo"])
    for call in (
        lambda: vecm(DATA, monthly[["b"]]),
        lambda: vecm(y).apply(monthly),
        lambda: vecm(y).append(monthly["1987-10":]),
        lambda: with_exog.forecast(2, monthly["b"].rename("ibo")),
    ):
        with pytest.raises(ValueError, match=r"quarterly, but .* is monthly"):
            call()


def test_quarter_ends_match_quarter_starts():
    ends = DATA.set_axis(DAYS + pd.offsets.QuarterEnd())
    pd.testing.assert_frame_equal(
        vecm(DATA[:-2]).append(ends[-2:]).resid, vecm(DATA[:-2]).append(DATA[-2:]).resid, rtol=1e-9
    )
    assert_close(vecm(DATA.iloc[:, :2], ends["ibo"]).llf, vecm(DATA.iloc[:, :2], DATA["ibo"]).llf)


@pytest.mark.parametrize("freq", ["B", "D"])
def test_a_wholly_blank_day_is_a_holiday(freq):
    days = pair(80, index=pd.date_range("2023-08-01", periods=80, freq=freq))
    days.loc["2023-09-04"] = np.nan
    expected = days.dropna().reset_index(drop=True)
    results = pickle.loads(pickle.dumps(vecm(days)))
    assert_close(results.llf, vecm(expected).llf)
    assert any("holidays: 1, the first on 2023-09-04" in note for note in results.notes)
    formula = "a + b ~ b.diff().shift(3)"
    assert_close(by_formula(days.reset_index(), formula).llf, by_formula(expected, formula).llf)
    assert vecm(days[:20]).append(days[20:]).nobs == results.nobs
    days.loc["2023-09-04", "a"] = 1.0
    assert vecm(days).nobs == results.nobs + 1  # one market was open, so the other has a gap


def test_bars_with_nights_and_lunch_breaks_between():
    opens = pd.bdate_range("2020-01-06", periods=5) + pd.Timedelta("9h30min")
    day = pd.to_timedelta(np.r_[:150, 210:450], "min")
    minutes = pd.DatetimeIndex(np.concatenate([start + day for start in opens]))
    results = vecm(pair(1950, index=minutes))
    assert_close(results.llf, vecm(pair(1950)).llf)
    assert results.forecast(1).index[0] == pd.Timestamp("2020-01-13 09:30")
    with pytest.raises(ValueError, match="2020-01-06 09:40:00 should follow"):
        vecm(pair(1949, index=minutes.delete(10)))


def test_round_the_clock_hours_have_no_nights():
    with pytest.raises(ValueError, match="is missing"):
        vecm(pair(199, index=pd.date_range("2024-03-01", periods=200, freq="h").delete(47)))


def test_hourly_seasons_follow_the_local_clock():
    hours = pd.date_range("2024-03-01", periods=1440, freq="h", tz="Europe/Berlin")
    y = pair(1440, index=hours)
    y["a"] += 20 * (hours.hour == 8)
    dummies = pd.get_dummies(hours.hour, drop_first=True).set_axis(hours)
    assert_close(vecm(y, seasons=24).llf, vecm(y, dummies).llf)


def test_no_weekday_is_added_by_one_saturday_or_by_a_time_zone():
    days = pd.bdate_range("2023-11-06", periods=79).union([pd.Timestamp("2024-01-20")])
    assert vecm(pair(80, index=days)).forecast(10).index.day_of_week.max() == 4
    moved = pd.bdate_range("2023-08-01", periods=150, tz="Europe/London").tz_convert("UTC")
    labels = vecm(pair(150, index=pd.DatetimeIndex(list(moved)))).forecast(10).index
    assert sorted(set(labels.day_of_week)) == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    "index", [range(1966, 2021), pd.period_range("1966", periods=55, freq="Y")]
)
def test_a_year_as_a_number_of_steps_warns(index):
    results = vecm(DATA.set_axis(index))
    assert len(results.forecast("2025")) == 5
    with pytest.warns(ValueWarning, match="count of periods"):
        assert len(results.forecast(2025)) == 2025


def test_huge_requests_are_refused_at_once():
    wide = pd.DataFrame(np.random.default_rng(0).standard_normal((100, 3000))).add_prefix("s")
    results, start = vecm(walks(400, 30)), time.process_time()
    for call in (
        lambda: se.RestrictedVECM.from_formula(" + ".join(wide), wide),
        lambda: se.RestrictedVECM.from_formula("s0 + s1 ~ " + " * ".join(wide.columns[2:40]), wide),
        lambda: results.get_forecast(10**6),
        lambda: results.irf(1000).conf_int(method="bootstrap", reps=10**5),
    ):
        with pytest.raises(ValueError, match="the limit is"):
            call()
    assert time.process_time() - start < 3


def test_long_paths_run_in_blocks(monkeypatch):
    results = vecm(DATA, k_ar_diff=2)
    expected = results.get_forecast(50)
    monkeypatch.setattr("sm_echelon.dynamics.process._MOST_CELLS", 1)
    assert_close(results.get_forecast(50).conf_int(), expected.conf_int())


MONTHLY = pair(200, index=pd.period_range("1930-01", periods=200, freq="M"))


@pytest.mark.parametrize("form", ["%Y.%m", "%b-%y", "%Y%m", "01/%m/%Y", "%Y:%m"])
def test_date_arguments_are_read_as_the_sample_was(form):
    labels = MONTHLY.index.strftime(form)
    labels = labels.astype(int) if form == "%Y%m" else labels
    frame, october = MONTHLY.reset_index(drop=True).assign(date=labels), 69
    results, expected = (
        vecm(data, deterministic="coli", breaks=date)
        for data, date in ((frame, labels[october]), (MONTHLY, "1935-10"))
    )
    assert_close(results.params, expected.params)
    assert_close(results.predict(labels[october], labels[71]), expected.predict(69, 71))
    assert_close(results.apply(frame[30:100]).resid, expected.resid[30:98])
    assert len(vecm(frame[:186]).forecast(labels[189])) == 4
    scores = se.backtest({"VECM": vecm}, frame, start=labels[189], horizons=1, refit_every=20)
    assert len(scores.errors) == 11


def test_on_monthly_data_a_lone_date_is_a_month():
    results = vecm(MONTHLY)
    assert results.predict("1935:3", "1935.10").index.equals(MONTHLY["1935-03":"1935-10"].index)
    assert len(results.predict("1935Q2", "1935")) == 9


@pytest.mark.parametrize(
    "dates", [range(1900, 2000), pd.bdate_range("2019-01-01", periods=100)], ids=["years", "days"]
)
def test_a_model_without_dates_takes_dated_rows_by_their_numbers(dates):
    frame = pair(100)
    results = se.RestrictedVECM.from_formula("a + b", frame[:90], coint_rank=1).fit()
    for stop in range(91, 101):
        appended = results.append(frame.assign(date=dates)[90:stop])
        assert appended.forecast(1).index[0] == stop


def test_seasons_by_row_number_warn_where_the_calendar_differs():
    frame = pair(100).assign(date=pd.bdate_range("2019-01-01", periods=101).delete(50))
    with pytest.warns(ValueWarning, match="dates='date'"):
        se.RestrictedVECM.from_formula("a + b", frame, coint_rank=1, seasons=5).fit()


def test_a_column_that_counts_periods_also_places_new_rows():
    frame = pair(100).assign(t=range(501, 601))
    assert vecm(frame[:90], dates="t").append(frame[90:]).forecast(1).index[0] == 601
