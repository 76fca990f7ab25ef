"""Data as people hold it give the numbers of a clean frame, with the right dates."""

import io
import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest

from sm_echelon import EchelonVARMA
from tests.fits import ALL, FORECASTING, WITH_EXOG, fit, numbers
from tests.support import assert_close, cointegrated_varma, doubts_allowed, require_pyarrow

CLEAN = (cointegrated_varma(80) * 64).round()  # whole numbers, so every type holds them exactly
EXOG = pd.DataFrame({"x": np.sin(np.arange(80.0) ** 2)}, CLEAN.index)
QUARTERS, MONTHS = CLEAN.index, pd.period_range("1970-01", periods=80, freq="M")
STARTS = pd.DatetimeIndex(QUARTERS.to_timestamp().to_numpy())
ENDS = pd.DatetimeIndex(QUARTERS.to_timestamp(how="end").normalize().to_numpy())

# Each index, and the label that follows it.
INDEXES = {
    "periods": (QUARTERS, "1990Q1"),
    "starts": (STARTS, "1990-01-01 00:00:00"),
    "ends": (ENDS, "1990-03-31 00:00:00"),
    "mid-month": (MONTHS.to_timestamp() + pd.Timedelta(days=14), "1976-09-15 00:00:00"),
    "time zone": (STARTS.tz_localize("Europe/Berlin"), "1990-01-01 00:00:00+01:00"),
    "iso text": (STARTS.strftime("%Y-%m-%d"), "1990-01-01 00:00:00"),
    "1974Q1": (QUARTERS.astype(str), "1990Q1"),
    "1974:1": (QUARTERS.strftime("%Y:%q"), "1990Q1"),
    "1974M01": (MONTHS.strftime("%YM%m"), "1976-09"),
    "years": (pd.Index(list(range(1920, 2000))), "2000"),
    "plain": (pd.RangeIndex(80), "80"),
    "sliced": (pd.RangeIndex(200)[40:120], "120"),
    "days": (pd.date_range("2024-01-01", periods=80), "2024-03-21 00:00:00"),
    "weeks": (
        pd.DatetimeIndex(pd.date_range("2024-01-07", periods=80, freq="W").to_numpy()),
        "2025-07-20 00:00:00",
    ),
    "hours": (
        pd.date_range("2024-03-29", periods=80, freq="h", tz="CET"),
        "2024-04-01 09:00:00+02:00",
    ),
    "trading days": (
        pd.bdate_range("2024-01-02", periods=82).delete([9, 34]),
        "2024-04-25 00:00:00",
    ),
}
FORMS = {
    "newest first": lambda d: d[::-1],
    "empty ends": lambda d: d.reindex(pd.period_range("1969Q2", "1990Q3", freq="Q")),
    "ragged start": lambda d: pd.concat([d[:1].set_axis(QUARTERS[:1] - 1).assign(b=np.nan), d]),
    "int": lambda d: d.astype(int),
    "float32": lambda d: d.astype("float32"),
    "nullable": lambda d: d.astype({"a": "Int64", "b": "Float64"}),
    "arrow": lambda d: d.astype("float64[pyarrow]"),
    "object": lambda d: d.astype(object),
    "strings": lambda d: d.astype(str),
    "array": lambda d: d.to_numpy(),
    "lists": lambda d: d.to_numpy().tolist(),
    "odd names": lambda d: d.set_axis(
        ["real GDP (%)", "d\u00e9p\u00f4t-1", "\u5229\u7387"], axis=1
    ),
    "integer names": lambda d: d.set_axis([7, 0, 1], axis=1),
}


@cache
def expected(name, with_exog=False):
    return numbers(fit(name, CLEAN, *[EXOG] * with_exog))


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("kind", INDEXES)
def test_any_index(name, kind):
    index, following = INDEXES[kind]
    results = fit(name, CLEAN.set_axis(index))
    assert_close(numbers(results), expected(name))
    if name in FORECASTING:
        assert str(results.forecast(2).index[0]) == following
    assert ("business days" in str(results)) == (kind == "trading days")


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("form", FORMS)
def test_any_form_and_the_data_stay_as_they_are(name, form):
    if form == "arrow":
        require_pyarrow()
    data = FORMS[form](CLEAN)
    before = pd.DataFrame(data, copy=True)
    assert_close(numbers(fit(name, data)), expected(name))
    pd.testing.assert_frame_equal(pd.DataFrame(data), before)


@pytest.mark.parametrize("name", WITH_EXOG)
def test_exog_is_aligned_by_label(name):
    longer = EXOG.reindex(pd.period_range("1965Q1", "1995Q4", freq="Q"), fill_value=9.0)
    for exog in (longer.sample(frac=1, random_state=0), EXOG.set_axis(ENDS)["x"]):
        assert_close(numbers(fit(name, CLEAN, exog)), expected(name, with_exog=True))
    assert_close(numbers(fit(name, CLEAN[::-1], EXOG[::-1].to_numpy())), expected(name, True))


@pytest.mark.parametrize("name", ALL)
def test_later_changes_to_the_data_do_not_reach_the_results(name):
    data = CLEAN.to_numpy(copy=True)
    results = fit(name, data)
    before = str(results)
    data[:] = 0
    assert str(results) == before


@pytest.mark.parametrize(
    "names", [["real GDP (%)", "d\u00e9p\u00f4t-1", "\u5229\u7387"], [7, 0, 1], ["a", "a b", "a.b"]]
)
def test_odd_names_inside_directions(names):
    data, direction = CLEAN.set_axis(names, axis=1), f"{names[0]} - 0.5*{names[1]}"
    for name in ("vecm", "varma"):
        results = fit(name, data, relations=[[direction, names[2]]])
        assert results.beta.index.tolist() == names
        assert_close(numbers(results), numbers(fit(name, CLEAN, relations=[["a - 0.5*b", "c"]])))
        assert_close(numbers(fit(name, data, relations=results.relations)), numbers(results))
    assert_close(
        numbers(fit("search", data, theory=[direction])),
        numbers(fit("search", CLEAN, theory=["a - 0.5*b"])),
    )


def test_one_series():
    for data in (CLEAN["a"], CLEAN["a"].to_numpy(), CLEAN["a"].tolist()):
        assert_close(numbers(fit("cca", data)), numbers(fit("cca", CLEAN[["a"]])))
    assert fit("varma", CLEAN["a"], kronecker_indices=[1], coint_rank=0).forecast(2).shape == (2, 1)


def test_seasons_are_tied_to_the_calendar():
    pattern = np.tile([300.0, 0, 0, 0], 20)[:, None]
    for first in range(3):
        results = fit("vecm", (CLEAN + pattern)[first:], seasons=4, k_ar_diff=0, coint_rank=0)
        assert results.params.filter(like="season").idxmax().startswith("season1")


TEXT = (CLEAN * 8 + 0.5).rename_axis("date").to_csv()
# Each file, how it is read, and the error that it must give, if any.
FILES = {
    "plain": (TEXT, {"index_col": 0}, None),
    "windows": ("\ufeff" + TEXT.replace("\n", "\r\n"), {"index_col": 0}, None),
    "padded": (TEXT.replace(",", ", "), {"index_col": 0, "dtype": str}, None),
    "blank lines": (TEXT + ",,,\n,,,\n", {"index_col": 0}, None),
    "semicolons": (
        TEXT.replace(",", ";").replace(".", ","),
        {"index_col": 0, "sep": ";", "decimal": ","},
        None,
    ),
    "decimal commas": (
        TEXT.replace(",", ";").replace(".", ","),
        {"index_col": 0, "sep": ";"},
        "decimal=','",
    ),
    "date column": (TEXT, {}, None),
    "footer": (TEXT + "Source: central bank,,,\n", {"index_col": 0}, "Source"),
}


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("variant", FILES)
def test_csv_files(name, variant):
    text, options, error = FILES[variant]
    data = pd.read_csv(io.StringIO(text), **options)
    if error:
        with pytest.raises(ValueError, match=error):
            fit(name, data)
    else:
        assert_close(numbers(fit(name, data)), numbers(fit(name, CLEAN * 8 + 0.5)))


def test_a_fit_changes_neither_its_model_nor_an_earlier_result():
    model = EchelonVARMA(CLEAN, kronecker_indices=(2, 1, 1), coint_rank=1)
    state = pickle.dumps(model)
    with doubts_allowed():
        first = model.fit()
        first.prune()
    assert pickle.dumps(model) == state
    assert first.model.data.param_names == first.params.index.tolist() != model.data.param_names
