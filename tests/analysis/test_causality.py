"""Granger and instantaneous causality."""

import numpy as np
import pytest
from statsmodels.tsa.vector_ar.vecm import VECM

import sm_echelon as se
from tests.support import CASES, assert_close, danish, german, macro, reference, vecm

STORED = reference("stability.json")


@pytest.mark.parametrize("case", CASES)
def test_equal_to_statsmodels(case):
    data, options = danish(), {"deterministic": case, "seasons": 4, "k_ar_diff": 2}
    exog = np.random.default_rng(0).standard_normal((len(data), 1))
    ours, theirs = vecm(data, exog, **options), VECM(data, exog, **options).fit()
    calls = [
        ("test_granger_causality", "lrm"),
        ("test_granger_causality", ["ibo", "ide"], "lry"),
        ("test_granger_causality", 1, [0, 3]),
        ("test_inst_causality", "ibo"),
    ]
    for name, *arguments in calls:
        test, expected = (getattr(results, name)(*arguments) for results in (ours, theirs))
        assert_close(
            [test.statistic, test.pvalue, test.crit_value],
            [expected.test_statistic, expected.pvalue, expected.crit_value],
            1e-6,
        )
        assert test.df == expected.df


@pytest.mark.parametrize("case", STORED["jmulti"])
def test_jmulti(case):
    results = vecm(
        german(), k_ar_diff=3, deterministic=case["deterministic"], seasons=case["seasons"]
    )
    test = results.test_granger_causality("R", "Dp")
    assert_close([test.statistic, *test.df], case["granger_Dp_to_R"], atol=1e-4)
    assert_close(results.test_inst_causality("R").statistic, case["instantaneous"], atol=1e-4)


def test_two_against_two_is_the_wald_test():
    results = vecm(danish(), coint_rank=4)
    sigma, pairs = results.sigma_u.to_numpy(), [(0, 2), (0, 3), (1, 2), (1, 3)]
    cov = [
        [sigma[i, k] * sigma[j, m] + sigma[i, m] * sigma[j, k] for k, m in pairs] for i, j in pairs
    ]
    values = sigma[:2, 2:].ravel()
    assert_close(
        results.test_inst_causality(["lrm", "lry"]).statistic,
        53 * values @ np.linalg.solve(cov, values),
    )


def test_varma_uses_a_long_autoregression():
    data = macro().iloc[:, :3]
    plain = se.EchelonVARMA(data, kronecker_indices=(2, 2, 2), fixed={"M*": 0}, coint_rank=1).fit()
    assert plain.test_granger_causality("realinv") == vecm(data).test_granger_causality("realinv")
    test = (
        se.EchelonVARMA(data, kronecker_indices=(2, 1, 1), coint_rank=1)
        .fit()
        .test_granger_causality("realinv")
    )
    assert test == vecm(data, k_ar_diff=test.df[0] // 2 - 1).test_granger_causality("realinv")
    assert test.df[0] >= 6


def test_refusals():
    results = vecm(german())
    with pytest.raises(ValueError, match="both caused and causing"):
        results.test_granger_causality("R", ["R", "Dp"])
    with pytest.raises(ValueError, match="names every series"):
        results.test_inst_causality(["R", "Dp"])
