import numpy as np
import pytest
from statsmodels.regression.linear_model import OLS

from sm_echelon import EchelonVARMA, RestrictedVECM, johansen_test
from tests.support import CASES, assert_close, danish, doubts_allowed, pair, walks


@pytest.mark.parametrize("case", CASES)
def test_joint_errors_are_those_of_the_varma_without_ma_terms(case):
    options = {"coint_rank": 2, "deterministic": case, "seasons": 4}
    with doubts_allowed():
        ours = RestrictedVECM(danish(), **options).fit(cov_type="joint")
        varma = EchelonVARMA(
            danish(), kronecker_indices=[2] * 4, fixed="M*", normalize_on=["lrm", "lry"], **options
        ).fit()
    assert_close(ours.bse, varma.bse[ours.params.index], rtol=1e-3)


def test_robust_errors_at_full_rank_are_whites():
    y = danish()
    with doubts_allowed():
        ours = RestrictedVECM(y, coint_rank=4).fit(cov_type="robust")
    design = np.column_stack([y[1:-1], y.diff()[1:-1], np.ones(53)])
    expected = OLS(y["lry"].diff()[2:].to_numpy(), design).fit(cov_type="HC0").bse
    assert_close(ours.bse[ours.params.index.str.endswith(".lry")], expected)


def test_joint_and_robust_intervals_cover_the_constant_under_drift():
    covered = []
    for seed in range(150):
        y = pair(300, seed, drift=0.5) + 20
        model = RestrictedVECM(y, coint_rank=1, k_ar_diff=0)
        fits = [model.fit(cov_type=kind) for kind in ("conditional", "joint", "robust")]
        covered.append([abs(f.params["const.a"] - 0.5) <= 1.96 * f.bse["const.a"] for f in fits])
    conditional, joint, robust = np.mean(covered, axis=0)
    assert conditional < 0.85 < 0.9 < min(joint, robust)


@pytest.mark.parametrize(
    ("terms", "options", "case"),
    [
        ("0 + C(q)", {}, "co"),
        ("C(q) + t", {}, "colo"),
        ("0 + C(q)", {"exog_coint": "t"}, "coli"),
    ],
)
def test_regressors_that_add_up_to_a_term_count_as_that_term(terms, options, case):
    data = pair(200, drift=0.3).assign(q=np.arange(200) % 4, t=np.arange(200.0))
    with doubts_allowed():
        ours = RestrictedVECM.from_formula(f"a + b ~ {terms}", data, **options).fit().rank_test
    expected = johansen_test(data[["a", "b"]], deterministic=case, seasons=4)
    assert_close(ours.table, expected.table)
    assert_close(ours.critical_values, expected.critical_values)


def test_many_series_in_few_rows_name_the_bootstrap():
    with pytest.warns(UserWarning, match="pvalues='bootstrap'"):
        johansen_test(walks(250, 29))
    assert johansen_test(danish()).notes == []
