"""The stored cases of other programs, as our arguments."""

import pytest
from scipy import stats
from statsmodels.datasets import macrodata

from tests.support import danish, macro, outside_data, reference, reference_data

GRETL = reference("vecm_gretl.json")["cases"]
RESTRICTED_MACRO = reference("restricted_macro.json")


def data_of(name):
    """The series and exog of the Danish or the UK data."""
    if name.startswith("dk"):
        return {"endog": danish().rename(columns=str.upper)}
    data = outside_data("UKpppuip.csv")
    return {"endog": data.iloc[:, :5], "exog": data[["doilp0", "doilp1"]]}


def arguments_of(case):
    return data_of(case["id"]) | {
        "k_ar_diff": case["lags_in_levels"] - 1,
        "deterministic": case["statsmodels_deterministic"],
        "seasons": case["seasons"],
    }


def macro_arguments(case):
    data = macro()
    return {
        "endog": data.iloc[:, :3],
        "exog": data["unemp"],
        "exog_coint": data["tbilrate"] if case["exog_coint"] else None,
        "k_ar_diff": case["lags_in_levels"] - 1,
        "deterministic": case["deterministic"],
        "seasons": 4,
    }


def five_series_arguments(case):
    """The model of the spans and equations in restricted_macro.json."""
    return {
        "endog": reference_data("macrodata"),
        "exog": macrodata.load_pandas().data["infl"].to_numpy(),
        "k_ar_diff": 1,
        "deterministic": case["deterministic"],
        "seasons": 4,
    }


def assert_test_is_gretls(results, case):
    """Compare the maximum and the LR test.

    gretl's iterations stop up to 0.002 below the peak. It gives the df only through the p-value,
    and no test where the equations only identify.
    """
    test = results.lr_test
    shortfall = results.llf - case["llf"]
    assert -1e-8 < shortfall < 0.002
    if "lr" in case:
        assert test.statistic + 2 * shortfall == pytest.approx(case["lr"], abs=1e-7)
        assert stats.chi2.sf(case["lr"], test.df) == pytest.approx(case["pvalue"], rel=1e-6)
    else:
        assert test.df == 0
