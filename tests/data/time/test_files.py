"""Ordinary files are read rightly, or refused with their true cause."""

import io

import numpy as np
import pandas as pd
import pytest
from statsmodels.tools.sm_exceptions import SpecificationWarning, ValueWarning

import sm_echelon as se
from tests.support import assert_close, doubts_allowed, pair, quarters, trading_days, vecm, walks

ROWS = pair(120)
QUARTERS, MONTHS = quarters(120), pd.period_range("2010-01", periods=120, freq="M")


def newest_first(**columns):
    return ROWS.assign(**columns)[::-1].reset_index(drop=True)


def both_ways(frame, **options):
    return [
        se.RestrictedVECM(frame, coint_rank=1, **options).fit(),
        se.RestrictedVECM.from_formula("a + b", frame, coint_rank=1, **options).fit(),
    ]


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
@pytest.mark.parametrize("name", ["timestamp", "k"])
@pytest.mark.parametrize(
    "dates",
    [
        trading_days(120),
        pd.date_range("2024-03-01", periods=120, freq="h"),
        pd.date_range("1950", periods=120, freq="QS"),
    ],
    ids=["days", "hours", "before 1970"],
)
def test_epochs(dates, name, unit):
    frame = newest_first(**{name: dates.as_unit(unit).asi8})
    for results in both_ways(frame[3:]):
        assert_close(results.params, vecm(ROWS[:-3]).params)
        assert list(results.append(frame[:3]).resid.index) == list(dates[2:])


def test_a_large_series_is_no_clock():
    frame = ROWS.assign(
        people=np.round(7e9 + 2.63e6 * np.arange(120) + 1e4 * walks(120, 1, seed=5)[:, 0])
    )
    assert list(vecm(frame).resid) == ["a", "b", "people"]


@pytest.mark.parametrize(
    ("columns", "following"),
    [
        ({"period": MONTHS.strftime("%Y%b")}, "2020-01-01"),
        ({"week": [f"{2019 + i // 52}w{i % 52 + 1}" for i in range(120)]}, "2021-04-23"),
        ({"year": QUARTERS.year, "quarter": QUARTERS.quarter}, "2020Q1"),
        ({"Year": QUARTERS.year, "Qtr": QUARTERS.strftime("Q%q")}, "2020Q1"),
        ({"year": MONTHS.year, "month": MONTHS.month}, "2020-01"),
        ({"year": MONTHS.year, "month": MONTHS.strftime("%B")}, "2020-01-01"),
    ],
)
def test_further_spellings(columns, following):
    frame = newest_first(**columns)
    for results in both_ways(frame[1:]):
        assert_close(results.params, vecm(ROWS[:-1]).params)
        assert str(results.append(frame[:1]).forecast(1).index[0]).startswith(following)
    for build in (se.RestrictedVECM, lambda rows: se.RestrictedVECM.from_formula("a + b", rows)):
        with pytest.raises(ValueError, match="gap"):
            build(frame.drop(30).reset_index(drop=True))


def test_dates_may_name_a_pair_of_columns():
    frame = newest_first(annee=QUARTERS.year, trimestre=QUARTERS.quarter)
    for results in both_ways(frame, dates=("annee", "trimestre")):
        assert results.resid.index.equals(QUARTERS[2:])


@pytest.mark.parametrize("name", ["date", "open_time", "TradeDate", "t", "Unnamed: 0"])
def test_an_unread_clock_is_never_silent(name):
    stamps = trading_days(120).strftime("%y%m%d").astype(int)
    with pytest.warns(ValueWarning, match="newest first"):
        se.RestrictedVECM.from_formula("a + b", newest_first(**{name: stamps}), coint_rank=1).fit()
    with doubts_allowed(), pytest.warns(SpecificationWarning) as caught:
        se.johansen_test(ROWS.assign(**{name: stamps}))
    assert any(f"{name!r} is modelled as a series" in str(w.message) for w in caught)


def test_saved_row_numbers_beside_dates_are_doubted():
    text = ROWS.assign(date=pd.bdate_range("2021-01-04", periods=120)).drop([10, 40]).to_csv()
    assert "'Unnamed: 0' is modelled" in " ".join(vecm(pd.read_csv(io.StringIO(text))).notes)


def test_a_slowly_rising_series_is_no_column_of_years():
    frame = ROWS.assign(population=1850 + np.cumsum(np.where(np.arange(120) % 10, 3, 4)))
    assert "population" in vecm(frame).resid


def test_a_second_spelling_of_the_dates_does_no_harm():
    frame = ROWS.assign(DATE=MONTHS.strftime("%Y-%m-%d"), period=MONTHS.strftime("%Y%b"))
    assert se.RestrictedVECM.from_formula("a + b", frame, coint_rank=1).fit().nobs == 118


def local_hours(start):
    return ROWS.set_axis(
        pd.date_range(start, periods=120, freq="h", tz="Europe/Berlin").tz_localize(None)
    )


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (
            pd.read_csv(
                io.StringIO(ROWS.assign(date=MONTHS).to_csv(sep=";", decimal=",", index=False))
            ),
            "sep=';', decimal=','",
        ),
        (pd.read_csv(io.StringIO(ROWS.to_csv(sep="\t", index=False))), "whole lines"),
        (local_hours("2024-10-25"), "daylight saving"),
        (local_hours("2024-03-29"), "daylight saving"),
        (ROWS.assign(period=MONTHS.strftime("%Y, around %b")), "Cannot read '2010, around Jan'"),
        (ROWS.assign(year=np.delete(np.arange(1900, 2021), 50)), "read from 'year'"),
    ],
)
def test_a_message_names_the_true_cause(frame, cause):
    with pytest.raises(ValueError, match=cause):
        se.RestrictedVECM(frame)
