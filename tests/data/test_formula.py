import numpy as np
import pandas as pd
import patsy
import pytest
from patsy.parse_formula import parse_formula
from scipy import stats
from statsmodels.tools.sm_exceptions import SpecificationWarning

import sm_echelon as se
from sm_echelon import CCAUnitRoot, DynamicOLSSelect, RestrictedVECM
from sm_echelon.data.formulas.parsing import _count_terms
from tests.support import assert_close, cointegrated, pair

DATA = (cointegrated(100) + 50).assign(
    x=np.sin(np.arange(100.0) ** 2) + 2, era=["p", "q", "q", "r", "p"] * 20
)


def vecm(formula, data=DATA, **options):
    return RestrictedVECM.from_formula(formula, data, coint_rank=1, **options).fit()


def test_a_formula_is_the_frame_that_it_describes():
    frame = pd.DataFrame({"a": np.log(DATA["a"]), "b": DATA["b"]})
    expected = RestrictedVECM(frame, DATA["x"].shift(1), coint_rank=1).fit()
    for data in (DATA, DATA[::-1]):
        assert_close(vecm("np.log(a) + b ~ x.shift(1)", data).params, expected.params)


def test_local_names_are_found():
    def twice(values):
        return 2 * values

    assert RestrictedVECM.from_formula("twice(a) + b", DATA).endog_names == ["twice(a)", "b"]


def test_the_intercept():
    assert vecm("a + b + c ~ 1").exog_coefs.columns.tolist() == ["const"]
    assert vecm("a + b + c ~ 0").exog_coefs.columns.tolist() == []
    with pytest.raises(ValueError, match="removes the constant"):
        vecm("a + b ~ x - 1", deterministic="ci")


def test_future_exog_comes_as_raw_columns():
    formula = "a + b + c ~ center(np.log(x)) + x.shift(1) + era"
    results, whole = vecm(formula, DATA[:-3]), DATA[-3:]
    with pytest.raises(ValueError, match="columns 'x', 'era' and 3 rows, from 1994Q2 to 1994Q4"):
        results.forecast(3)
    assert_close(
        results.forecast(3, whole[["era", "x"]])[:1], results.append(whole).fittedvalues[-3:-2]
    )


@pytest.mark.parametrize(
    ("model", "formula", "message"),
    [
        (RestrictedVECM, "a + bb", "Did you mean 'b'"),
        (RestrictedVECM, "a - b", "joined by '[+]'"),
        (RestrictedVECM, "a + era", "text or categories"),
        (CCAUnitRoot, "a ~ b", "takes no regressors"),
        (DynamicOLSSelect, "a + b ~ c", "one series"),
        (DynamicOLSSelect, "a ~ era", "at least one integrated"),
    ],
)
def test_mistakes(model, formula, message):
    with pytest.raises(ValueError, match=message):
        model.from_formula(formula, DATA)


def test_a_missing_value_inside_is_never_dropped():
    data = DATA.copy()
    data.loc["1980Q1", "era"] = None
    with pytest.raises(ValueError, match=r"era.*missing value.*1980Q1"):
        vecm("a + b ~ era", data)


def test_arrays_from_the_scope_are_sorted_with_the_data():
    backward = DATA[::-1]
    both, quarter = backward[["b", "c"]].to_numpy(), backward.index.quarter  # noqa: F841
    ours = DynamicOLSSelect.from_formula("a ~ both + C(quarter)", backward, leads=0, lags=0).fit()
    expected = DynamicOLSSelect.from_formula("a ~ b + c", DATA, seasons=4, leads=0, lags=0).fit()
    assert_close(ours.params[:2], expected.params[:2])


def test_large_integers_do_not_overflow():
    whole = (DATA[["a", "b"]] * 1e8).round()
    assert_close(*(vecm("a + I(b**2)", data).tvalues for data in (whole, whole.astype(int))))


def test_centring_allows_empty_rows_at_the_ends():
    scaled = vecm("a + b + c ~ standardize(x.shift(1))").model.exog
    assert_close([scaled.mean(), scaled.std()], [0, 1])


def test_a_date_column_that_runs_backward_sets_the_order():
    backward = DATA[::-1].rename(index=str).reset_index(names="when")
    pd.testing.assert_frame_equal(
        vecm("a + b", backward).resid, vecm("a + b").resid.rename_axis("when")
    )


def test_new_data_that_a_formula_would_misread_are_refused():
    results = vecm("a + b + c ~ np.log(x)")
    with pytest.raises(ValueError, match="raw or transformed"):
        results.forecast(2, [2.0, 3.0])
    with pytest.raises(ValueError, match="whole sample"):
        vecm("a + b + c ~ I(x - x.mean())").forecast(2, {"x": [9.0, 9.0]})


def test_a_regression_formula_for_a_vecm_warns():
    with pytest.warns(SpecificationWarning, match="models one series"):
        vecm("a ~ b + c")


@pytest.mark.parametrize(
    "formula", ["a * b * c", "(a + b):(c + d + e)", "(a + b + c + d) ** 2", "(a + b) * c"]
)
def test_the_terms_of_a_formula_are_counted_without_expanding_it(formula):
    expanded = patsy.ModelDesc.from_formula(f"0 + {formula}").rhs_termlist
    assert _count_terms(parse_formula(formula)) == len(expanded)


def test_centring_and_scaling_use_the_samples_moments():
    y = pair(40)
    model = se.RestrictedVECM.from_formula("center(a) + standardize(b)", y, coint_rank=1)
    assert_close(model.endog, np.column_stack([y["a"] - y["a"].mean(), stats.zscore(y["b"])]))
