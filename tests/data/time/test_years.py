"""An integer that names a row means the same, however the dates came in."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from statsmodels.tools.sm_exceptions import ValueWarning

import sm_echelon as se
from tests.support import assert_close, pair, quarters, vecm

pytestmark = pytest.mark.filterwarnings(
    "ignore::statsmodels.tools.sm_exceptions.SpecificationWarning"
)
YEARS = np.arange(1950, 2010)
VALUES = pair(60).assign(x=np.sin(np.arange(60)))
WAYS = {
    "years in the index": (VALUES.set_axis(pd.Index(YEARS, name="year")), {}),
    "periods": (VALUES.set_axis(pd.period_range("1950", periods=60, freq="Y")), {}),
    "timestamps": (VALUES.set_axis(pd.date_range("1950", periods=60, freq="YS")), {}),
    "dates=": (VALUES.assign(year=YEARS), {"dates": "year"}),
    "a column": (VALUES.assign(year=YEARS), {}),
    "a column of text": (VALUES.assign(date=[f"{year}-01-01" for year in YEARS]), {}),
}
SYSTEMS = {
    "vecm": lambda *data, **options: se.RestrictedVECM.from_formula(
        "a + b", *data, coint_rank=1, **options
    ).fit(),
    "varma": lambda *data, **options: se.EchelonVARMA.from_formula(
        "a + b", *data, kronecker_indices=(1, 1), **options
    ).fit(),
    "shrinkage": lambda *data, **options: se.ShrinkageVARMA.from_formula(
        "a + b", *data, **options
    ).fit(),
    "cca": lambda *data, **options: se.CCAUnitRoot.from_formula("a + b", *data, **options).fit(),
}
each_way = pytest.mark.parametrize("way", WAYS)


@each_way
@pytest.mark.parametrize("model", SYSTEMS)
def test_predictions_take_years(model, way):
    data, options = WAYS[way]
    results, by_row = SYSTEMS[model](data, **options), SYSTEMS[model](VALUES)
    assert_close(results.predict(1988, 1991), by_row.predict(38, 41))
    assert_close(results.predict(2008, 2012), by_row.predict(58, 62))
    assert_close(results.predict(1988, 1995, dynamic=1990), by_row.predict(38, 45, dynamic=2))
    assert_close(results.simulate(3, anchor=1990, rng=0), by_row.simulate(3, anchor=40, rng=0))
    assert_close(results.forecast("2012"), by_row.forecast(3))
    with pytest.raises(ValueError, match="not a period of this sample"):
        results.predict(1900)


@each_way
def test_breaks_and_outliers_take_years(way):
    data, options = WAYS[way]
    for formula, model in (
        ("a + b", partial(se.RestrictedVECM.from_formula, coint_rank=1)),
        ("a ~ b", partial(se.DynamicOLSSelect.from_formula, leads=1, lags=1)),
    ):
        results, by_row = model(formula, data, **options).fit(), model(formula, VALUES).fit()
        assert_close(
            results.test_break(1980, reps=19).statistic, by_row.test_break(30, reps=19).statistic
        )
        dummied = model(formula, data, breaks=1980, outliers=[1960], **options).fit()
        assert_close(dummied.llf, model(formula, VALUES, breaks=30, outliers=[10]).fit().llf)
    found = results.test_break(reps=19)
    assert_close(results.test_break(found.date, reps=19).statistic, found.statistic)


@each_way
def test_a_backtest_starts_in_a_year(way):
    data, options = WAYS[way]
    models = {"vecm": SYSTEMS["vecm"]}
    found = se.backtest(models, data, start=2006, horizons=1, **options)
    assert_close(found.errors, se.backtest(models, VALUES, start=56, horizons=1).errors)


@pytest.mark.parametrize("way", ["years in the index", "dates=", "a column"])
def test_new_rows_may_be_labelled_by_year(way):
    data, options = WAYS[way]
    results, by_row = (
        se.RestrictedVECM.from_formula("a + b ~ x", rows, coint_rank=1, **own).fit()
        for rows, own in ((data, options), (VALUES, {}))
    )
    exog = pd.DataFrame({"x": [9.0, 0.1, 0.2]}, [2009, 2010, 2011])
    found = results.forecast(2, exog, given={"a": pd.Series({2011: 3.0})})
    assert_close(found, by_row.forecast(2, [0.1, 0.2], given={"a": [np.nan, 3.0]}))


def test_a_row_that_could_be_a_year_warns():
    results = vecm(pair(2100, index=pd.bdate_range("2010", periods=2100)))
    with pytest.warns(ValueWarning, match="2015 in start is taken as a row"):
        assert results.predict(2015).index[0] == results.filled.index[2015]


def test_a_position_after_incomplete_first_rows_warns():
    data = pair(120, index=quarters(120))
    data.iloc[:8, 0] = np.nan
    with pytest.warns(ValueWarning, match="including the 8 incomplete first ones"):
        assert se.RestrictedVECM(data, coint_rank=1, breaks=60).fit().breaks == [data.index[60]]
    with pytest.warns(ValueWarning, match="including the 8 incomplete first ones"):
        assert vecm(data).predict(100).index[0] == data.index[100]
    assert len(vecm(data).predict(-2)) == 2


def test_a_position_that_is_also_another_rows_label_warns():
    data = pair(120).assign(date=quarters(120).astype(str))[10:]
    with pytest.warns(ValueWarning, match="60 in breaks or outliers is taken as a position"):
        assert SYSTEMS["vecm"](data, breaks=60).breaks == [quarters(120)[70]]


def test_a_year_and_month_index_is_read():
    index = pd.MultiIndex.from_product([range(2000, 2010), range(1, 13)], names=["Year", "Month"])
    data = pair(120, index=index)[::-1]
    for results in (vecm(data), SYSTEMS["vecm"](data)):
        assert str(results.forecast(1).index[0]) == "2010-01"
        assert_close(results.llf, vecm(pair(120)).llf)


def test_an_unread_spelling_that_runs_backwards_is_refused():
    data = pair(168).assign(Date=pd.date_range("1995", periods=168, freq="MS").strftime("%y-%b"))
    with pytest.raises(ValueError, match="Cannot read '08-Dec'"):
        SYSTEMS["vecm"](data[::-1].reset_index(drop=True))
    with pytest.warns(ValueWarning, match="Cannot read '95-Jan'"):
        assert_close(SYSTEMS["vecm"](data).llf, vecm(pair(168)).llf)
