import numpy as np
import pytest

from sm_echelon import DynamicOLSSelect
from tests.support import assert_close, cointegrated

DATA = cointegrated().assign(z=np.sin(np.arange(120.0) ** 2), era=["p", "q", "r"] * 40)


def fitted(formula, data=DATA, **options):
    return DynamicOLSSelect.from_formula(formula, data, leads=1, lags=1, **options).fit()


def test_one_row_by_name():
    results = fitted("a ~ b + c", trend="ct")
    row = DATA[["c", "b"]].iloc[30]
    assert_close(results.predict(row), results.predict().iloc[30])
    assert_close(results.predict(row.to_dict()), results.predict([row["b"], row["c"]]))


def test_stationary_regressors_beside_a_formula_and_newest_first():
    results = fitted("a ~ b + c + era", exog_stationary="z", trend="ct")
    backward = DATA[:-4:-1]
    assert_close(
        results.predict(backward.drop(columns="z"), {"z": backward["z"].to_numpy()}),
        results.predict()[-3:],
    )


def test_numbered_rows_with_a_trend():
    data = DATA.reset_index(drop=True).assign(b=lambda d: d["b"].shift(1))
    results = fitted("a ~ b + c", data, trend="ct")
    assert_close(results.predict(data), results.predict())
    with pytest.raises(ValueError, match="Number new rows from 120"):
        results.predict(data[-3:].reset_index(drop=True))


def test_scattered_rows_are_refused_only_if_the_formula_reads_neighbours():
    plain, lagging = fitted("a ~ np.log(b + 50) + c"), fitted("a ~ b.shift(1) + c")
    assert_close(plain.predict(DATA[10:40:10]), plain.predict()[10:40:10])
    assert_close(lagging.predict(DATA[10:13]), lagging.predict()[9:12])
    with pytest.raises(ValueError, match="consecutive"):
        lagging.predict(DATA[10:40:10])


def test_a_full_set_of_dummies_counts_as_a_constant_in_the_residual_tests():
    tables = [fitted(f"a ~ {start} + b + c + era").test_cointegration().table for start in "01"]
    assert_close(*(table[["statistic", "pvalue"]] for table in tables))


def test_joint_tests_do_not_depend_on_the_units():
    fits = [fitted("a ~ b + c", DATA.assign(b=DATA["b"] * scale)) for scale in (1, 1e9)]
    assert_close(*(results.wald_test("b = 0, c = -0.5").statistic for results in fits))


def test_a_marker_anywhere_in_a_term_makes_it_stationary():
    results = fitted("a ~ b + np.abs(stationary(z)) + stationary(z).shift(1)")
    assert results.beta.index.tolist() == ["a", "b", "const"]
    assert "z.shift(1)" in results.params
