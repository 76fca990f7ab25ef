"""The stored cases of other programs, as our arguments."""

from tests.support import danish, macro, outside_data, reference

GRETL = reference("vecm_gretl.json")["cases"]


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
