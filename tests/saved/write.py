"""Write one saved file per result type, with what it must still report when opened.

Run as ``python -m tests.saved.write`` when the format version rises. Keep the older folders.
"""

import json
from pathlib import Path

import numpy as np

import sm_echelon as se
from sm_echelon.saving.saveable import FORMAT_VERSION
from tests.fits import ALL, fit
from tests.support import cointegrated_varma, doubts_allowed

ATTRIBUTES = "params bse beta resid table criteria irfs decomp se_mean exclusion "
ATTRIBUTES += "coefficients pvalue trail ic_table"


def examples():
    data = cointegrated_varma(48, seed=3).assign(era=["p", "q", "q"] * 16)
    y = data[["a", "b", "c"]]

    def local(values):
        return values + 1

    with doubts_allowed():
        results = {name: fit(name, y) for name in ALL}
        vecm = se.RestrictedVECM.from_formula(
            "local(a) + b + c ~ era",
            data,
            coint_rank=1,
            relations=[["b - c", "local(a)"]],
            weakly_exogenous=["c"],
        ).fit()
        varma = se.EchelonVARMA(y, coint_rank="auto").fit().prune()
        broken = se.RestrictedVECM(
            y, deterministic="ci", breaks="1975Q1", outliers="auto", maxlags=2
        ).fit()
        general = se.RestrictedVECM(y, coint_rank=1, restrictions="alpha.ec1.a = alpha.ec1.b").fit()
        structural = broken.structural(impact={"one": ["b", "c"], "two": ["c", "a"]}, reps=19)
        shrinkage = se.ShrinkageVARMA(y).fit()
        dols = se.DynamicOLSSelect.from_formula("a ~ b + era", data).fit(
            average=True, cov_type="bootstrap", cov_kwds={"reps": 19}
        )
        holed = y.mask(np.arange(144).reshape(48, 3) % 19 == 7)
        weighted = se.RestrictedVECM(holed[:40], coint_rank=1, weights=np.linspace(1, 9, 40)).fit()
        weighted = weighted.append(holed[40:])
        found = se.DynamicOLSSelect(
            holed["a"], y["b"], leads=1, lags=0, breaks="auto", break_slopes=True
        ).fit()
        states = se.CCAUnitRoot(y).fit(coint_rank=1)
    return results | {
        "weights_and_gaps": weighted,
        "dols_break": found,
        "break_test": found.test_break(reps=19),
        "cca_states": states,
        "vecm_formula": vecm,
        "varma_automatic": varma,
        "dols_bootstrap": dols,
        "forecast": results["vecm"].get_forecast(2),
        "irf": results["vecm"].irf(2),
        "fevd": vecm.fevd(2),
        "test": vecm.lr_test,
        "variable_tests": vecm.test_variables(),
        "cointegration_tests": dols.test_cointegration(),
        "comparison": se.compare(vecm, results["vecm"]),
        "penalty": se.published_penalty(),
        "shrinkage": shrinkage,
        "breaks": broken,
        "rank_selection": se.select_coint_rank(y, k_ar_diff=1),
        "rolling": se.rolling_johansen(y, 40),
        "restrictions": general,
        "structural": structural,
        "structural_irf": structural.irf(2),
        "structural_fevd": structural.fevd(2),
        "history": structural.historical_decomposition(),
        "f_test": broken.test_serial_correlation(),
        "backtest": se.backtest({"vecm": lambda rows: fit("vecm", rows)}, y, refit_every=8),
    }


def fingerprint(result):
    """The sum of the absolute numbers in each of its main attributes."""
    sums = {}
    for name in ATTRIBUTES.split():
        value = getattr(result, name, None)
        if value is not None:  # a selection has a trail only from format 4 on
            value = value.select_dtypes("number") if hasattr(value, "columns") else value
            sums[name] = float(np.nansum(np.abs(np.asarray(value, float))))
    return sums


if __name__ == "__main__":
    folder, results = Path(__file__).parent / f"format{FORMAT_VERSION}", examples()
    folder.mkdir()
    for name, result in results.items():
        result.save(folder / f"{name}.pickle")
    expected = {name: fingerprint(result) for name, result in results.items()}
    (folder / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")
