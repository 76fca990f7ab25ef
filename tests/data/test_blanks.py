"""Blank rows that are no periods, and periods that are blank."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tools.sm_exceptions import EstimationWarning, SpecificationWarning, ValueWarning

import sm_echelon as se
from sm_echelon.data.blanks import _blank_row_notes
from tests.support import (
    assert_close,
    cointegrated,
    dated,
    doubts_allowed,
    pair,
    quarters,
    vecm,
    walks,
    words,
)

FITS = {
    "vecm": lambda data: se.RestrictedVECM(data, coint_rank=1, k_ar_diff=1).fit(),
    "dols": lambda data: se.DynamicOLSSelect(data["a"], data["b"], leads=0, lags=0).fit(),
}
each_fit = pytest.mark.parametrize("fit", FITS.values(), ids=FITS)


@each_fit
def test_a_blank_row_without_dates_may_separate_two_samples(fit):
    data = pair(120)
    data.iloc[60] = np.nan
    with pytest.warns(ValueWarning, match="Row 60 is wholly blank"):
        fit(data)
    for dates in (quarters(120), range(1900, 2020)):
        assert "wholly blank" not in words(fit(data.set_axis(dates)))


@each_fit
def test_blank_nights_warn_and_the_advice_gives_the_bars(fit):
    bars = pair(
        160, index=pd.DatetimeIndex(list(pd.date_range("2021-03-01 09:00", periods=160, freq="bh")))
    )
    resampled = bars.resample("h").last()
    with doubts_allowed(), pytest.warns(ValueWarning, match=r"448 of 608 rows .* 19 runs.*dropna"):
        fit(resampled)
    assert_close(fit(resampled.dropna(how="all")).llf, fit(bars).llf)


@each_fit
def test_a_series_that_is_mostly_missing_warns(fit):
    data = pair(240, index=quarters(240))
    data.iloc[40:239, 0] = np.nan
    with doubts_allowed(), pytest.warns(EstimationWarning, match="199 of the 240 values of 'a'"):
        fit(data)


def test_cca_unit_root_warns_of_one_sparse_series_among_many():
    data = dated(walks(200, 6))
    data.iloc[1:-1:2, 0] = np.nan
    with doubts_allowed(), pytest.warns(SpecificationWarning, match="intervals too narrow"):
        se.CCAUnitRoot(data).fit()


@pytest.mark.parametrize("with_weekends", [False, True])
def test_a_long_dip_in_daily_data_is_missing_and_a_short_one_a_holiday(with_weekends):
    data = pair(200, index=pd.bdate_range("2019-01-01", periods=200))
    data.iloc[[50, *range(150, 160)]] = np.nan
    expected = vecm(data.drop(data.index[50]).reset_index(drop=True))
    data = data.asfreq("D") if with_weekends else data
    for results in (
        FITS["vecm"](data),
        se.RestrictedVECM.from_formula("a + b", data, coint_rank=1).fit(),
    ):
        assert_close(results.llf, expected.llf)
    first = FITS["vecm"](data[:"2019-07-01"])
    assert_close(first.append(data["2019-07-02":]).llf, first.apply(data).llf)


def test_append_after_a_ragged_end_asks_for_that_row_again():
    data = pair(120, index=quarters(120))
    data.iloc[-2, 1] = np.nan
    results = vecm(data[:-1])
    with pytest.raises(ValueError, match="Pass them again, from 2019Q3"):
        results.append(data[-1:])
    assert_close(results.append(data[-2:]).filled["a"], data["a"])
    with pytest.warns(ValueWarning, match="taken to follow it"):
        results.append(data[-1:].to_numpy())


def test_month_starts_merged_with_month_ends_name_the_cause():
    data = pair(60, index=pd.date_range("2000", periods=60, freq="MS"))
    ends = data["b"].set_axis(data.index + pd.offsets.MonthEnd(0))
    with pytest.raises(ValueError, match="month starts and month ends"):
        vecm(pd.concat([data["a"], ends], axis=1, sort=True))


@pytest.mark.parametrize("term", ["I(~post)", "I(post & (q == 1))", "C(q)"])
def test_nullable_columns_mean_the_same_in_a_formula(term):
    data = pair(100, index=quarters(100)).assign(post=np.arange(100) >= 50, q=quarters(100).quarter)
    plain, nullable = (
        se.DynamicOLSSelect.from_formula(f"a ~ b + {term}", rows, leads=1, lags=1).fit().params
        for rows in (data, data.convert_dtypes())
    )
    pd.testing.assert_series_equal(nullable, plain)


def test_the_notes_count_the_cells_and_rows_that_are_lacking():
    y = cointegrated(40)
    y.iloc[[0, 1, 10, 12, 39], [0]] = np.nan
    y.iloc[8, 2] = np.nan
    text = words(vecm(y))
    assert "2 at the start and 1 at the end" in text
    assert f"3 of 111 cells (2 in a, 1 in c), the first at {y.index[8]}" in text
    assert "(35 observations)" in text


def test_blank_rows_are_counted_by_their_runs():
    blank = np.isin(np.arange(20), [2, 3, 4, 8, 9, 15])
    (note,) = _blank_row_notes(np.column_stack([blank, blank]), quarters(20), True)
    assert note.text.startswith("6 of 20 rows are wholly blank, in 3 runs")
    assert not _blank_row_notes(blank[:, None], quarters(20), True)
