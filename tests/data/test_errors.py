"""Bad input gets an error that names its cause, from every model alike."""

import time

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from tests.fits import ALL, WITH_EXOG, fit, numbers
from tests.support import CASES, cointegrated_varma, walks

CLEAN = cointegrated_varma(80)
MONTHS = pd.date_range("1970-01-01", periods=81, freq="MS")


def with_cell(value):
    data = CLEAN.astype(object if isinstance(value, str) else float)
    data.iloc[21, 1] = value
    return data


BAD = {
    "infinite": (with_cell(np.inf), "'b' has an infinite value at 1975Q2"),
    "text cell": (with_cell("n.a."), "'b' holds text.*1975Q2"),
    "thousands": (with_cell("1,234.5"), "'b'.*thousands"),
    "missing quarter": (CLEAN.drop(CLEAN.index[21]), "1975Q2 should follow"),
    "missing month": (CLEAN.set_axis(MONTHS.delete(5)), "month is missing.*1970-06-01"),
    "duplicate date": (pd.concat([CLEAN, CLEAN[21:22]]), "duplicate date or label, 1975Q2"),
    "duplicate name": (CLEAN.set_axis(list("abb"), axis=1), "duplicate column name, 'b'"),
    "ambiguous dates": (CLEAN.set_axis(MONTHS.delete(5).strftime("%d/%m/%Y")), "ambiguous"),
    "text column": (CLEAN.assign(c="north"), "'c' holds text"),
    "date column": (CLEAN.assign(c=MONTHS[:80]), "'c' holds dates"),
    "constant": (CLEAN.assign(c=2.5), "'c'.* is constant"),
    "combination": (
        CLEAN.assign(c=lambda d: 2 * d["b"] + 1),
        "'c' is an exact linear combination.*'b'",
    ),
    "sum": (CLEAN.assign(a=lambda d: d["b"] + d["c"]), "exact linear combination"),
    "trend": (CLEAN.assign(c=np.arange(80)), "'c' is an exact linear combination.*'trend'"),
    "reserved name": (CLEAN.rename(columns={"c": "const"}), "'const'.*clashes"),
    "too few rows": (CLEAN[:7], r"at least \d+ rows"),
    "empty": (CLEAN[:0], "empty"),
}


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("fault", BAD)
def test_bad_data(name, fault):
    data, message = BAD[fault]
    with pytest.raises(ValueError, match=message):
        fit(name, data)


@pytest.mark.parametrize("name", WITH_EXOG)
def test_bad_exog(name):
    with pytest.raises(ValueError, match="'one' is constant, so it duplicates 'const'"):
        fit(name, CLEAN, pd.Series(1.0, CLEAN.index, name="one"))
    with pytest.raises(ValueError, match="no row labelled 1970Q1"):
        fit(name, CLEAN, CLEAN["a"].diff().rename("x")[1:])
    with pytest.raises(ValueError, match="no row labelled 1970-01-01"):
        fit(name, CLEAN.set_axis(MONTHS[:80]), CLEAN["a"].rename("quarterly"))
    with pytest.raises(ValueError, match="has 79 rows"):
        fit(name, CLEAN, np.arange(79.0) % 2)


@pytest.mark.parametrize("name", ALL)
def test_a_misspelt_option_suggests_the_nearest(name):
    with pytest.raises(TypeError, match="Did you mean 'seasons'"):
        fit(name, CLEAN, season=4)


@pytest.mark.parametrize("name", ["varma", "vecm", "search"])
@pytest.mark.parametrize(
    ("rank", "error"), [(4, ValueError), (-1, ValueError), (1.5, TypeError), (True, TypeError)]
)
def test_an_impossible_rank(name, rank, error):
    with pytest.raises(error, match="coint_rank"):
        fit(name, CLEAN, coint_rank=rank)


@pytest.mark.parametrize("name", ALL)
def test_too_many_series_are_refused_at_once(name):
    data, start = pd.DataFrame(walks(300, 2000)), time.process_time()
    with pytest.raises(ValueError, match="the limit is"):
        fit(name, data)
    assert time.process_time() - start < 1


@st.composite
def frames(draw):
    """Walks, or arbitrary numbers with many ties, in any units."""
    shape = (draw(st.integers(5, 70)), 3)
    values = draw(arrays(float, shape, elements=st.floats(-1e6, 1e6)))
    values = values + draw(st.sampled_from([0, 1e-6, 1, 1e6])) * walks(
        *shape, draw(st.integers(0, 99))
    )
    return values * draw(st.sampled_from([1e-30, 1, 1e30]))


@pytest.mark.parametrize("name", ALL)
@given(
    data=frames(),
    case=st.sampled_from(CASES),
    trend=st.sampled_from(["n", "c", "ct"]),
    seasons=st.sampled_from([0, 4]),
)
@settings(max_examples=20)
def test_any_finite_frame_gives_finite_results_or_a_clear_error(name, data, case, trend, seasons):
    terms = {"trend": trend} if name in ("cca", "dols") else {"deterministic": case}
    try:
        results = fit(name, data, seasons=seasons, **terms)
    except ValueError as error:
        assert type(error) is ValueError and str(error).endswith(".")
    else:
        assert np.isfinite(numbers(results)).all()
        assert " nan" not in str(results)


@pytest.mark.parametrize("name", ALL)
def test_seasons_that_are_not_the_calendars_are_doubted(name):
    results = fit(name, CLEAN.set_axis(MONTHS[:80]), seasons=4)
    assert "The model has 4 seasons, but the dates have 12 periods a year." in results.notes


def test_habits_from_other_packages_get_a_pointer():
    with pytest.raises(TypeError, match="Did you mean 'deterministic'"):
        fit("vecm", CLEAN, trend="c")
    with pytest.raises(ValueError, match=r"write 0\.05, not 0\.95"):
        fit("johansen", CLEAN, level=0.95)
    with pytest.raises(TypeError, match=r"RestrictedVECMResults\.simulate.*Did you mean 'rng'"):
        fit("vecm", CLEAN).simulate(3, random_state=0)
