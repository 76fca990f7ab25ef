import numpy as np
import pytest
from statsmodels.tools.sm_exceptions import SpecificationWarning
from statsmodels.tsa.vector_ar.vecm import VECM

from sm_echelon import johansen_test, select_coint_rank
from sm_echelon.cointegration.reduced_rank import VECMDesign
from sm_echelon.selection.rank.likelihood_ratios import rank_statistics
from tests.support import (
    CASES,
    assert_close,
    cointegrated,
    danish,
    doubts_allowed,
    macro,
    reference,
    walks,
)
from tests.vecm.cases import (
    GRETL,
    RESTRICTED_MACRO,
    arguments_of,
    five_series_arguments,
    macro_arguments,
)

MACRO = reference("vecm_macro.json")


@pytest.mark.parametrize("case", GRETL, ids=lambda case: case["id"])
def test_statistics_and_pvalues_match_gretl(case):
    test = johansen_test(**arguments_of(case))
    assert test.nobs == case["nobs"]
    for name in ("trace", "max_eig"):
        assert_close(test.table[name], case[name], rtol=0, atol=1e-6)
        assert_close(test.table[f"{name}_pvalue"], case[f"{name}_pvalue_asymptotic"], atol=0.01)


@pytest.mark.parametrize("case", MACRO["gretl"])
def test_gretl_on_other_data(case):
    with doubts_allowed():
        table = johansen_test(**macro_arguments(case)).table
    assert_close(table[["trace", "max_eig"]].to_numpy().ravel(), case["statistics"], atol=1e-6)
    if "pvalues" in case:
        assert_close(
            table[["trace_pvalue", "max_eig_pvalue"]].to_numpy().ravel(), case["pvalues"], atol=0.01
        )


@pytest.mark.parametrize("case", MACRO["urca"])
def test_urca(case):
    test = johansen_test(macro().iloc[:, :3], k_ar_diff=2, deterministic=case["deterministic"])
    assert_close(test.table["trace"], case["trace"], rtol=1e-6)


@pytest.mark.parametrize("case", CASES)
def test_zero_lags_give_the_likelihood_ratios_of_statsmodels_vecm(case):
    y = cointegrated().to_numpy()
    llf = [
        VECM(y, k_ar_diff=0, coint_rank=rank, deterministic=case).fit().llf for rank in (1, 2, 3)
    ]
    table = johansen_test(y, k_ar_diff=0, deterministic=case).table
    assert_close(table["max_eig"][1:], 2 * np.diff(llf), atol=1e-7)


@pytest.mark.parametrize("pvalues", ["asymptotic", "bootstrap", "wild"])
def test_mixing_and_shifting_change_nothing(pvalues):
    y = cointegrated()
    moved = y.to_numpy() @ np.array([[0, 1, 0], [1e6, 0, 1], [0, 2, 1]]) + 1e4
    first, second = (
        johansen_test(d, deterministic="ci", pvalues=pvalues, reps=99) for d in (y, moved)
    )
    assert_close(first.table, second.table, rtol=1e-6)
    assert first.coint_rank == 1


@pytest.mark.parametrize("pvalues", ["bootstrap", "wild"])
def test_bootstrap_agrees_with_the_limit_in_a_long_sample(pvalues):
    y = walks(600, 2, seed=4)
    limit = johansen_test(y, deterministic="ci").table.loc[0, "trace_pvalue"]
    drawn = johansen_test(y, deterministic="ci", pvalues=pvalues).table.loc[0, "trace_pvalue"]
    assert 0.05 < limit < 0.95
    assert drawn == pytest.approx(limit, abs=0.05)  # three standard errors of 999 draws


@pytest.mark.parametrize("criterion", ["aic", "bic", "hqic"])
def test_lag_selection(criterion):
    y = np.cumsum(np.random.default_rng(1).standard_normal((500, 2)), axis=0)
    assert johansen_test(y, k_ar_diff=criterion).k_ar_diff == 0
    for t in range(3, len(y)):
        y[t] += 0.6 * y[t - 2]
    assert johansen_test(y, k_ar_diff=criterion).k_ar_diff == 2


def test_critical_values_decide_as_the_pvalues_do():
    test = johansen_test(danish(), deterministic="ci", seasons=4)
    for name, critical in test.critical_values.items():
        assert (test.table[name] > critical).equals(test.table[f"{name}_pvalue"] < 0.05)


def test_forty_series_have_pvalues():
    with pytest.warns(SpecificationWarning, match="bootstrap"):
        test = johansen_test(walks(400, 40), k_ar_diff=0)
    assert test.table["trace_pvalue"].between(0, 1).all()


def test_inexact_pvalues_are_said_to_be_so():
    data = danish()
    with pytest.warns(SpecificationWarning, match="inexact"):
        johansen_test(data.iloc[:, :3], exog_coint=data["ide"])
    step = (np.arange(55) > 36).astype(float)
    with pytest.warns(SpecificationWarning, match="regressors have steps or trends"):
        johansen_test(data, step)
    assert "right for stationary ones" in johansen_test(data, np.diff(step, prepend=0)).notes[0]


@pytest.mark.parametrize("pvalues", ["asymptotic", "bootstrap"])
def test_the_rank_table_has_critical_values_that_agree_with_its_pvalues(pvalues):
    test = johansen_test(danish(), pvalues=pvalues, reps=99, level=0.2)
    for section in test.summary().tables[1:3]:
        assert section.data[0][3] == "Critical value"
        statistic, bound, pvalue = np.array([row[2:] for row in section.data[1:]], float).T
        assert list(statistic > bound) == list(pvalue <= 0.2)


@pytest.mark.parametrize("rank", [0, 1, 2])
def test_the_bootstraps_rank_statistics_are_those_of_the_tested_rank(rank):
    y = cointegrated().to_numpy()
    design, expected = VECMDesign(y[:, :0], np.ones((len(y), 1)), 1), johansen_test(y).table
    assert_close(
        rank_statistics(design, rank, y[None])[0], expected.loc[rank, ["trace", "max_eig"]]
    )


@pytest.mark.parametrize("pvalues", ["bootstrap", "wild"])
def test_bootstrap_pvalues_of_the_rank_approach_the_asymptotic_ones(pvalues):
    y, columns = cointegrated(600, seed=2), ["trace_pvalue", "max_eig_pvalue"]
    drawn = johansen_test(y, deterministic="ci", pvalues=pvalues, reps=499).table
    expected = johansen_test(y, deterministic="ci").table
    assert_close(drawn.loc[:1, columns], expected.loc[:1, columns], atol=0.07)  # the true rank is 1
    drawn = select_coint_rank(y, pvalues=pvalues, reps=199).table["pvalue"]
    assert_close(drawn[:2], select_coint_rank(y).table["pvalue"][:2], atol=0.1)


@pytest.mark.parametrize("deterministic", ["ci", "co", "coli"])
def test_gretl_on_five_us_series(deterministic):
    case = next(c for c in RESTRICTED_MACRO["spans"] if c["deterministic"] == deterministic)
    with doubts_allowed():
        table = johansen_test(**five_series_arguments(case)).table
    assert_close(np.ravel(table[["trace", "max_eig"]]), case["statistics"], atol=1e-6)
    assert_close(np.ravel(table[["trace_pvalue", "max_eig_pvalue"]]), case["pvalues"], atol=0.01)
