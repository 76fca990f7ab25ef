"""One series stands still while the others move."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tools.sm_exceptions import SpecificationWarning

import sm_echelon as se
from tests.support import doubts_allowed

MESSAGE = "'rate' does not change in 60 of 120 rows, from 1995Q1 to 2009Q4"


def with_a_peg(rows):
    changes = np.random.default_rng(0).standard_normal((120, 2))
    changes[rows, 1] = 0
    index = pd.period_range("1980Q1", periods=120, freq="Q")
    return pd.DataFrame(changes.cumsum(axis=0), index, ["price", "rate"])


@pytest.mark.parametrize("weights", [None, "auto"])
@pytest.mark.parametrize(
    "call",
    [
        se.johansen_test,
        se.select_coint_rank,
        lambda data, **options: se.RestrictedVECM(data, coint_rank=1, **options).fit(),
        lambda data, **options: se.CCAUnitRoot(data, **options).fit(),
        lambda data, **options: se.DynamicOLSSelect(data["price"], data["rate"], **options).fit(),
    ],
)
def test_a_long_peg_of_one_series_warns(call, weights):
    with doubts_allowed(), pytest.warns(SpecificationWarning, match=MESSAGE):
        call(with_a_peg(slice(60, None)), weights=weights)


def test_a_gap_does_not_hide_the_peg():
    data = with_a_peg(slice(60, None))
    data.loc["2002Q1", "rate"] = np.nan
    with pytest.warns(SpecificationWarning, match="58 of 120 rows, from 1995Q1 to 2009Q4"):
        se.johansen_test(data)


def test_leaving_the_period_out_ends_the_warning():
    assert se.johansen_test(with_a_peg(slice(60, None))[:"1994Q4"]).notes == []


@pytest.mark.parametrize("rows", [slice(60, 80), slice(None, None, 2)])
def test_short_spells_do_not_warn(rows):
    assert se.johansen_test(with_a_peg(rows)).notes == []
