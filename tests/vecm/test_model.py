import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from statsmodels.tools.sm_exceptions import SpecificationWarning
from statsmodels.tsa.vector_ar.vecm import VECM

from sm_echelon import RestrictedVECM
from tests.support import (
    CASES,
    assert_close,
    cointegrated,
    danish,
    doubts_allowed,
    macro,
    reference,
)
from tests.vecm.cases import (
    GRETL,
    RESTRICTED_MACRO,
    arguments_of,
    assert_test_is_gretls,
    data_of,
    five_series_arguments,
    macro_arguments,
)

MONEY = {"coint_rank": 1, "deterministic": "ci", "seasons": 4}
DEMAND = [["lrm - lry", "ibo - ide", "const"]]


@pytest.mark.parametrize("case", GRETL, ids=lambda case: case["id"])
def test_restrictions_match_gretl(case):
    loadings = zip(case["variables"], case["alpha_A"] or [], strict=False)
    results = RestrictedVECM(
        **arguments_of(case),
        coint_rank=case["rank"],
        relations=[text.split() for text in case["H_text"]],
        weakly_exogenous=[name for name, row in loadings if not any(row)],
    ).fit(df_adjust=True)
    assert results.lr_test.statistic == pytest.approx(case["LR"], abs=1e-4)
    assert results.llf == pytest.approx(case["loglik_restricted"], abs=1e-4)
    assert (results.lr_test.df, results.identified) == (case["df"], case["identified"])
    if case["identified"]:
        errors = np.array(case["beta_se"])
        assert np.all(np.abs(results.beta.to_numpy() - case["beta"]) <= 0.01 * errors + 1e-12)
        assert_close(results.bse_beta, errors, rtol=1e-3)
        plain = results.model.fit().bse_beta
        assert_close(plain * np.sqrt(case["nobs"] / case["se_dof"]), results.bse_beta)


@pytest.mark.parametrize("case", reference("vecm_macro.json")["gretl"])
def test_gretl_on_other_data(case):
    with doubts_allowed():
        results = RestrictedVECM(**macro_arguments(case), coint_rank=1).fit(df_adjust=True)
    assert results.llf == pytest.approx(case["llf"][0], abs=1e-6)
    assert_close(results.alpha["ec1"], case["alpha"], rtol=1e-6)
    assert_close(results.beta["ec1"], case["beta"], rtol=1e-6)
    assert_close(results.bse_beta["ec1"][1:], case["bse_beta"], rtol=1e-5)
    assert_close(results.bse_alpha["ec1"], case["bse_alpha"], rtol=1e-5)


@pytest.mark.parametrize("case", reference("vecm_search.json")["hard_optima"])
def test_hard_optima(case):
    relations = [text.split() for text in case["H_text"]]
    with doubts_allowed():
        test = (
            RestrictedVECM(**data_of("dk"), **MONEY | {"coint_rank": 2}, relations=relations)
            .fit()
            .lr_test
        )
    assert (test.statistic, test.df) == (pytest.approx(case["best_LR"], abs=1e-5), case["df"])


@pytest.mark.filterwarnings("ignore:the matrix subclass")  # from statsmodels 0.14
@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("rank", [1, 2])
def test_unrestricted_is_the_vecm_of_statsmodels(case, rank):
    y = macro().iloc[:, :3].to_numpy()
    options = {"coint_rank": rank, "k_ar_diff": 2, "deterministic": case, "seasons": 4}
    with doubts_allowed():
        ours, theirs = RestrictedVECM(y, **options).fit(), VECM(y, **options).fit()
    for name in ("alpha", "sigma_u", "resid", "llf"):
        assert_close(getattr(ours, name), getattr(theirs, name), rtol=1e-5, atol=1e-8)
    assert_close(np.hstack(ours.gamma), theirs.gamma, rtol=1e-5)
    assert_close(ours.bse_alpha, theirs.stderr_alpha, rtol=1e-5)
    assert_close(np.hstack(ours.bse_gamma), theirs.stderr_gamma, rtol=1e-5)
    if rank == 1 or case not in ("ci", "coli"):  # otherwise statsmodels misorders them
        assert_close(ours.bse_beta[:3], theirs.stderr_beta, rtol=1e-4)
    mean, lower, upper = theirs.predict(7, alpha=0.1)
    assert_close(ours.forecast(7), mean)
    assert_close(ours.get_forecast(7).conf_int(0.1), np.hstack([lower, upper]))
    assert_close(ours.irf(6).irfs, theirs.irf(6).irfs, atol=1e-6)
    assert_close(ours.irf(6).orth_irfs, theirs.irf(6).orth_irfs, atol=1e-8)
    assert ours.test_normality().statistic == pytest.approx(theirs.test_normality().test_statistic)
    if case == "co":
        for adjusted in (False, True):
            test, expected = (r.test_whiteness(12, adjusted=adjusted) for r in (ours, theirs))
            assert (test.statistic, test.df) == (
                pytest.approx(expected.test_statistic),
                expected.df,
            )


def test_covariance_under_weak_exogeneity_is_that_of_gls():
    y = cointegrated()
    results = RestrictedVECM(y, coint_rank=1, weakly_exogenous=["b - 2*c"]).fit()
    assert results.alpha.loc["b", "ec1"] == pytest.approx(2 * results.alpha.loc["c", "ec1"])
    x = np.column_stack([results.equilibrium_error[1:-1], np.ones(len(y) - 2), y.diff()[1:-1]])
    # Columns: alpha of a, alpha of c (which also moves b), then each equation's other terms.
    design = np.hstack([np.kron([[1, 0], [0, 2], [0, 1]], x[:, :1]), np.kron(np.eye(3), x[:, 1:])])
    weights = np.kron(np.linalg.inv(results.sigma_u), np.eye(len(x)))
    errors = np.sqrt(np.diag(np.linalg.inv(design.T @ weights @ design)))
    assert_close(results.bse_alpha.loc[["a", "c"], "ec1"], errors[:2])
    assert_close(results.bse_gamma[0], errors[2:].reshape(3, 4)[:, 1:])


def test_the_maximum_beats_a_general_optimiser():
    y = cointegrated(80, seed=3)

    def llf(weight):
        return (
            RestrictedVECM(y, coint_rank=1, relations=[[{"a": 1, "b": -1, "c": weight}]]).fit().llf
        )

    best = optimize.minimize_scalar(lambda weight: -llf(weight), bounds=(0, 1))
    results = RestrictedVECM(y, coint_rank=1, relations=[["a - b", "c"]]).fit()
    assert results.llf >= -best.fun - 1e-9
    assert results.beta.loc["c", "ec1"] == pytest.approx(best.x, abs=1e-4)


def test_every_way_to_write_a_restriction_agrees():
    matrix = np.array([[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0], [0, 0, 1]])
    expected = RestrictedVECM(danish(), **MONEY, relations=DEMAND).fit()
    frame = pd.DataFrame(matrix, expected.beta.index)
    mappings = [{"lrm": 2, "lry": -2}, "(ibo - ide)/2", "const"]
    for entry in (matrix, matrix.tolist(), frame, mappings, expected.relations[0]):
        assert_close(RestrictedVECM(danish(), **MONEY, relations=[entry]).fit().beta, expected.beta)


def test_a_vector_is_normalised_on_the_first_series_it_names():
    results = RestrictedVECM(
        danish(), **MONEY, relations=[["const", "ide - ibo", "lrm - lry"]]
    ).fit()
    assert results.beta.loc["ide", "ec1"] == 1


def test_shift_scale_and_order_leave_the_test_unchanged():
    options = MONEY | {
        "coint_rank": 2,
        "relations": [["lrm", "lry", "const"], ["ibo - ide", "const"]],
    }
    moved = (danish() * [1e6, 1, 1, 1] + [0, 1e4, 0, 0]).iloc[:, ::-1]
    with doubts_allowed():
        first, second = (RestrictedVECM(data, **options).fit() for data in (danish(), moved))
    assert second.lr_test.statistic == pytest.approx(first.lr_test.statistic, abs=1e-6)
    assert second.tvalues["beta.ec1.lry"] == pytest.approx(first.tvalues["beta.ec1.lry"], rel=1e-4)


def test_the_vector_that_is_not_identified_is_named():
    relations = [["lrm", "lry", "ibo", "ide"], ["ibo - ide"]]
    with pytest.warns(SpecificationWarning, match="ec1 is not identified.*admit ec2"):
        results = RestrictedVECM(danish(), coint_rank=2, relations=relations).fit()
    alone = RestrictedVECM(danish(), coint_rank=2, relations=relations[1:]).fit()
    assert not results.identified
    assert results.lr_test.df == alone.lr_test.df == 2
    assert results.llf == pytest.approx(alone.llf)


def test_routine_tables_equal_single_fits():
    options = MONEY | {"coint_rank": 2}
    tests = RestrictedVECM(danish(), **options).fit().test_variables()
    singles = {
        "exclusion": {"relations": [["lrm", "ibo", "ide", "const"]] * 2},
        "stationarity": {"relations": [["lry", "const"]]},
        "weak_exogeneity": {"weakly_exogenous": ["lry"]},
    }
    for name, restriction in singles.items():
        with doubts_allowed():
            test = RestrictedVECM(danish(), **options, **restriction).fit().lr_test
        assert_close(getattr(tests, name).loc["lry"], [test.statistic, test.df, test.pvalue])


@pytest.mark.parametrize("wild", [False, True])
def test_bootstrap_lr_test_agrees_with_the_limit_in_a_long_sample(wild):
    options = {"relations": [["a - b", "c"]], "weakly_exogenous": ["c"], "k_ar_diff": 0}
    results = RestrictedVECM(cointegrated(500, seed=2), coint_rank=1, **options).fit()
    test = results.bootstrap_lr_test(399, wild=wild)
    assert_close(test.statistic, results.lr_test.statistic)
    assert (test.reps, test.n_failed) == (399, 0)
    assert test.pvalue == pytest.approx(results.lr_test.pvalue, abs=0.075)  # three standard errors


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"relations": [["lrm - lyr"]]}, "Did you mean 'lry'"),
        ({"relations": [["lrm", "const"]]}, "deterministic='ci'"),
        ({"relations": [["lrm"], ["lry"]]}, "restricts 2 vectors"),
        ({"relations": [["lrm", "lry", "lrm - lry"]]}, "linearly dependent"),
        ({"relations": [["lrm = lry"]]}, "no '='"),
        ({"relations": [np.ones((3, 1))]}, "one row for each"),
        ({"weakly_exogenous": ["lrm", "lry", "ibo", "ide"]}, "leaves 0 series"),
    ],
)
def test_impossible_restrictions(options, message):
    with pytest.raises(ValueError, match=message):
        RestrictedVECM(danish(), coint_rank=1, **options)


@pytest.mark.parametrize(
    "relations",
    [
        [["ibo", "lry", "lrm"], ["ide"], ["ibo - ide", "ide"]],
        [["lrm", "lry"], ["lrm", "ide"], ["ide"]],
    ],
)
def test_nested_restrictions_keep_the_vectors_independent(relations):
    options = {"coint_rank": 3, "deterministic": "n", "seasons": 4}
    with doubts_allowed():
        free, *fits = (
            RestrictedVECM(danish(), **options, relations=r).fit()
            for r in (None, relations, relations[::-1])
        )
    for results in fits:
        assert 2 * (free.llf - results.llf) == pytest.approx(fits[0].lr_test.statistic, abs=1e-6)


@pytest.mark.parametrize("case", RESTRICTED_MACRO["spans"], ids=lambda case: case["name"])
def test_restrictions_match_gretl_on_five_us_series(case):
    options = {name: case[name] for name in ("coint_rank", "relations", "weakly_exogenous")}
    with doubts_allowed():
        results = RestrictedVECM(**five_series_arguments(case), **options).fit(df_adjust=True)
    assert_test_is_gretls(results, case)
    assert results.identified == ("bse_beta" in case)
    if results.identified:
        errors = np.reshape(case["bse_beta"], (case["coint_rank"], -1)).T
        beta = np.reshape(case["beta"], errors.shape)
        assert np.all(np.abs(results.beta.to_numpy() - beta) <= 0.01 * errors + 1e-12)
        assert_close(results.bse_beta, errors, rtol=1e-3)
