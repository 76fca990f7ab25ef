"""Monthly and quarterly series that pandas could not set side by side."""

import pandas as pd
import pytest

import sm_echelon as se
from tests.support import doubts_allowed, pair


def monthly_and_quarterly():
    data = pair(90, index=pd.period_range("1990-01", periods=90, freq="M"))
    quarterly = data.iloc[2::3, 1]
    return data.iloc[:, 0], quarterly.set_axis(quarterly.index.asfreq("Q"))


@pytest.mark.parametrize("step", [1, -1])
def test_stacked_periods_are_named_and_the_advice_works(step):
    monthly, x = monthly_and_quarterly()
    with pytest.raises(ValueError, match=r"1990-01 and 1990Q1.*asfreq\('M', 'end'\)"):
        se.RestrictedVECM(pd.concat([monthly, x][::step], axis=1))
    data = pd.concat([monthly, x.set_axis(x.index.asfreq("M", "end"))], axis=1)
    with doubts_allowed():
        assert se.RestrictedVECM(data, coint_rank=1, k_ar_diff=0).fit().nobs == 87


def test_a_formula_names_them_too():
    data = pd.concat(monthly_and_quarterly(), axis=1)
    with pytest.raises(ValueError, match="two frequencies"):
        se.RestrictedVECM.from_formula(" + ".join(data), data)


def test_a_join_that_matched_nothing_points_to_the_dates():
    monthly, quarterly = monthly_and_quarterly()
    with pytest.raises(ValueError, match="dates are written alike"):
        se.RestrictedVECM(monthly.to_frame().to_timestamp().join(quarterly.to_timestamp(how="end")))
