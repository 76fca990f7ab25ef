import numpy as np
import pandas as pd
import pytest
from statsmodels.tools.sm_exceptions import ConvergenceWarning, EstimationWarning
from statsmodels.tsa.statespace.varmax import VARMAX
from statsmodels.tsa.vector_ar.vecm import VECM

from benchmarks.processes.varma import paper_process, stationary_process, varma_11
from sm_echelon import EchelonVARMA, RestrictedVECM, VECMRestrictionSearch, johansen_test
from sm_echelon.varma.notes import on_the_circle
from tests.support import (
    CASES,
    assert_close,
    cointegrated_varma,
    danish,
    dated,
    doubts_allowed,
    macro,
    normal,
)

NO_MA = {"M*": 0}


@pytest.fixture(scope="module")
def y():
    return cointegrated_varma(400)


@pytest.fixture(scope="module")
def fitted(y):
    return EchelonVARMA(y, kronecker_indices=(2, 1, 1), coint_rank=1).fit()


def test_exact_likelihood_forecasts_and_responses_are_those_of_varmax():
    y = varma_11(2).simulate(200, np.random.default_rng(0)) + 3
    ours = EchelonVARMA(y, kronecker_indices=(1, 1)).fit("exact")
    root = np.linalg.cholesky(ours.sigma_u)[np.tril_indices(2)]
    params = np.concatenate(
        [ours.exog_coefs["const"], ours.ar_coefs.ravel(), ours.ma_coefs.ravel(), root]
    )
    with doubts_allowed():
        model = VARMAX(y, order=(1, 1), tolerance=0)
        same, best = model.smooth(params), model.fit(disp=False, maxiter=200)
    assert ours.llf == pytest.approx(same.llf, abs=1e-6)
    assert ours.llf >= best.llf - 0.01
    assert (ours.aic, ours.bic) == pytest.approx((same.aic, same.bic), abs=1e-5)
    assert_close(ours.resid, same.resid, atol=1e-7)
    assert_close(ours.forecast(6), same.forecast(6))
    assert_close(ours.get_forecast(6).conf_int(), same.get_forecast(6).conf_int())
    for impulse in range(2):
        assert_close(ours.irf(5).irfs[:, :, impulse], same.impulse_responses(5, impulse))
        assert_close(ours.irf(5).orth_irfs[:, :, impulse], same.impulse_responses(5, impulse, True))


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("index", [1, 2])
def test_without_ma_terms_it_is_the_vecm(case, index):
    data = danish()[["lrm", "lry", "ibo"]]
    options = {"coint_rank": 1, "deterministic": case, "seasons": 4}
    with doubts_allowed():
        ours = EchelonVARMA(data, kronecker_indices=[index] * 3, fixed=NO_MA, **options).fit()
    theirs = VECM(data.to_numpy(), k_ar_diff=index - 1, **options).fit()
    assert ours.llf == pytest.approx(theirs.llf, abs=1e-7)
    assert_close(ours.beta[:3], theirs.beta, rtol=1e-5)
    assert_close(ours.alpha, theirs.alpha, rtol=1e-5)


@pytest.mark.parametrize("case", CASES)
def test_without_ma_terms_the_rank_test_is_johansens(case):
    data = macro().iloc[:, :3]
    with doubts_allowed():
        ours = EchelonVARMA(
            data, kronecker_indices=(2, 2, 2), deterministic=case, fixed=NO_MA
        ).fit()
    expected = johansen_test(data, deterministic=case).table
    assert_close(ours.test_coint_rank().table, expected, atol=1e-5)


def test_estimates_are_near_the_truth(fitted):
    truth = fitted._estimates.free.values(paper_process(3).coefficients)
    assert fitted.converged
    assert np.abs((fitted.params - truth) / fitted.bse).max() < 3.5
    assert np.sum(np.abs(fitted.ar_roots - 1) < 1e-6) == 2
    assert np.abs(fitted.ma_roots).min() > 1


def test_the_equation_holds_with_the_reported_matrices(y, fitted):
    u, values = fitted.resid.to_numpy()[-3:], y.to_numpy()[-3:]
    right = fitted.exog_coefs["const"] + fitted.a0 @ u[2]
    for lag in (1, 2):
        right += fitted.ar_coefs[lag - 1] @ values[2 - lag] + fitted.ma_coefs[lag - 1] @ u[2 - lag]
    assert_close(fitted.a0 @ values[2], right)


@pytest.mark.parametrize("method", ["ls", "mle", "exact"])
@pytest.mark.parametrize("form", ["reverse", "standard"])
def test_stationary_fits_ignore_shift_and_scale(method, form):
    y = dated(stationary_process().simulate(300, np.random.default_rng(2)))
    scale, shift = np.array([1e6, 1, 1]), np.array([0, 1e4, 0])
    first, second = (
        EchelonVARMA(data, kronecker_indices=(2, 1, 1), form=form).fit(method)
        for data in (y, y * scale + shift)
    )
    assert second.llf + second.nobs * np.log(1e6) == pytest.approx(first.llf, abs=1e-6)
    assert_close((second.forecast(4) - shift) / scale, first.forecast(4), atol=1e-5)
    dynamic = ~first.params.index.str.startswith("const")
    assert_close(second.tvalues[dynamic], first.tvalues[dynamic], atol=1e-4)


@pytest.mark.parametrize("case", CASES[1:])
def test_error_correction_fits_ignore_shift_and_scale(y, case):
    scale, shift = np.array([1, 1e6, 1]), np.array([1e4, 0, 0])
    first, second = (
        EchelonVARMA(data, kronecker_indices=(2, 1, 1), coint_rank=1, deterministic=case).fit()
        for data in (y, y * scale + shift)
    )
    assert_close(second.beta["ec1"][:3] * scale, first.beta["ec1"][:3])
    assert_close(second.bse_beta["ec1"][:3] * scale, first.bse_beta["ec1"][:3], rtol=1e-5)
    assert_close((second.forecast(4) - shift) / scale, first.forecast(4), atol=1e-5)


def test_column_order_with_the_variable_order_is_the_same_model(y, fitted):
    indices = {"a": 2, "b": 1, "c": 1}
    other = EchelonVARMA(
        y[["c", "b", "a"]], kronecker_indices=indices, variable_order=list(y), coint_rank=1
    ).fit()
    assert other.llf == pytest.approx(fitted.llf, abs=1e-6)
    assert_close(other.forecast(3)[list(y)], fitted.forecast(3), atol=1e-5)


def test_full_rank_is_the_model_in_levels():
    y = stationary_process().simulate(300, np.random.default_rng(3))
    levels, full = (
        EchelonVARMA(y, kronecker_indices=(2, 1, 1), coint_rank=r).fit() for r in (None, 3)
    )
    assert levels.llf == pytest.approx(full.llf, abs=1e-7)
    for name in ("ar_coefs", "bse_ar_coefs", "alpha", "bse_alpha", "gamma", "bse_gamma", "beta"):
        assert_close(getattr(levels, name), getattr(full, name), atol=1e-5)


def test_rank_zero_is_the_model_of_the_changes():
    changes = varma_11(2).simulate(200, np.random.default_rng(4))
    levels = EchelonVARMA(
        changes.cumsum(axis=0), kronecker_indices=(2, 2), coint_rank=0, fixed=["M2.*"]
    )
    assert levels.fit().llf == pytest.approx(
        EchelonVARMA(changes[1:], kronecker_indices=(1, 1)).fit().llf
    )


@pytest.mark.parametrize("case", ["ci", "co", "coli"])
@pytest.mark.parametrize("method", ["ls", "mle"])
def test_a_zero_index_is_a_relation(case, method):
    shocks = np.random.default_rng(5).standard_normal((401, 3))
    trends = (shocks[1:, :2] + 0.5 * shocks[:-1, :2]).cumsum(axis=0)
    y = np.column_stack([trends, 2 + trends @ [1, -0.5] + shocks[1:, 2]])
    model = EchelonVARMA(y, kronecker_indices=(1, 1, 0), coint_rank=1, deterministic=case)
    results = model.fit(method)
    assert_close(results.beta["ec1"][:3], [-1, 0.5, 1], atol=0.03)
    assert_close(results.beta["ec1"][:3], results.a0.iloc[2])
    assert results.alpha.iloc[2, 0] == -1
    assert results.test_coint_rank().table.index.tolist() == [1, 2]


def test_all_indices_zero_is_a_regression_on_the_constant():
    y = np.random.default_rng(0).standard_normal((80, 2))
    results = EchelonVARMA(y, coint_rank="auto", kronecker_indices=(0, 0)).fit()
    assert results.coint_rank == 2
    assert results.ar_coefs.shape == (0, 2, 2)
    assert_close(results.forecast(2), [y.mean(axis=0)] * 2)


def test_everything_automatic(y):
    results = EchelonVARMA(y, coint_rank="auto", deterministic="ci").fit()
    assert results.kronecker_indices.to_dict() == {"a": 2, "b": 1, "c": 1}
    assert results.coint_rank == results.rank_test.coint_rank == 1
    assert "auto" in results.summary().as_text()


def test_relations_from_the_search_get_an_lr_test(y, fitted):
    theory = ["a - 0.6*b + 0.3*c"]
    search = VECMRestrictionSearch(y, coint_rank=1, k_ar_diff=5, theory=theory).fit()
    restricted = EchelonVARMA(
        y, kronecker_indices=(2, 1, 1), coint_rank=1, relations=search.best.relations
    ).fit()
    assert_close(restricted.beta["ec1"], [1, -0.6, 0.3])
    assert restricted.lr_test.df == 2
    assert restricted.lr_test.statistic == pytest.approx(
        2 * (fitted.llf - restricted.llf), abs=1e-5
    )


def test_relations_without_ma_terms_give_the_restricted_vecm():
    options = {
        "coint_rank": 2,
        "deterministic": "ci",
        "relations": [["lrm - lry", "ide", "const"], ["ibo - ide", "const"]],
    }
    with doubts_allowed():
        varma = EchelonVARMA(danish(), kronecker_indices=[2] * 4, fixed=NO_MA, **options).fit()
        vecm = RestrictedVECM(danish(), **options).fit()
    assert varma.lr_test.df == vecm.lr_test.df
    assert varma.lr_test.statistic == pytest.approx(vecm.lr_test.statistic, abs=1e-5)
    assert_close(varma.beta, vecm.beta, rtol=1e-4)


def test_prune_drops_true_zeros_and_tests_them(fitted):
    truth = pd.Series(
        fitted._estimates.free.values(paper_process(3).coefficients), fitted.params.index
    )
    pruned = fitted.prune()
    assert len(pruned.pruned) >= 8
    assert (truth[pruned.pruned] == 0).all()
    assert pruned.bic < fitted.bic
    assert pruned.lr_test.df == fitted.df_model - pruned.df_model
    assert pruned.lr_test.statistic == pytest.approx(2 * (fitted.llf - pruned.llf), abs=1e-6)
    assert pruned.test_whiteness().df == fitted.test_whiteness().df + pruned.lr_test.df
    assert fitted.prune(0.0).pruned == []


@pytest.mark.parametrize("name", ["A0.a.b", "alpha.ec1.b", "beta.ec1.c", "const.a", "M1.a.a"])
def test_fixing_a_coefficient_at_its_estimate_changes_nothing(y, fitted, name):
    fixed = {name: fitted.params[name]}
    again = EchelonVARMA(y, kronecker_indices=(2, 1, 1), coint_rank=1, fixed=fixed).fit()
    assert again.llf == pytest.approx(fitted.llf, abs=1e-6)
    assert_close(again.params, fitted.params.drop(name), atol=1e-4)


def test_start_params_by_name_or_position(fitted):
    for start in (fitted.params, fitted.params.to_numpy()):
        assert fitted.model.fit(start_params=start, maxiter=8).llf == pytest.approx(fitted.llf)


def test_non_convergence_warns_and_shows(fitted):
    with pytest.warns(ConvergenceWarning):
        results = fitted.model.fit(maxiter=1)
    assert not results.converged
    assert "not converged" in results.summary().as_text()


def test_an_ma_root_on_the_circle_warns_and_stays_invertible():
    noise = np.random.default_rng(0).standard_normal((150, 2))
    with pytest.warns(EstimationWarning, match="unit circle"):
        results = EchelonVARMA(noise, kronecker_indices=(1, 1), coint_rank=0).fit("mle")
    assert np.abs(results.ma_roots).min() >= 1 - 1e-9


def test_a_non_invertible_least_squares_estimate_is_repaired():
    model = EchelonVARMA(
        paper_process(5).simulate(300, np.random.default_rng(0)),
        kronecker_indices=(2, 1, 1),
        coint_rank=1,
    )
    with pytest.warns(EstimationWarning, match="not invertible"):
        assert np.abs(model.fit("ls").ma_roots).min() > 1


def test_further_starts_find_the_better_maximum_on_real_data():
    indices = {"realgdp": 1, "realcons": 2, "realinv": 2}
    order = ["realcons", "realinv", "realgdp"]
    model = EchelonVARMA(
        macro().iloc[:, :3], kronecker_indices=indices, variable_order=order, coint_rank=1
    )
    with doubts_allowed():
        single_start = model.fit(start_params={})
    assert model.fit().llf > single_start.llf + 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kronecker_indices": (1, 1)}, "2 entries, but there are 3 series"),
        ({"kronecker_indices": (1, -1, 1)}, "for 'b' must be between"),
        ({"kronecker_indices": {"a": 1, "b": 1}}, "lacks 'c'"),
        ({"kronecker_indices": (1, 0, 0), "coint_rank": 1}, "at least 2"),
        ({"kronecker_indices": (60, 60, 60)}, "at least .* rows"),
        ({"coint_rank": 1, "form": "standard"}, "levels only"),
        ({"relations": [["a - b"]]}, "coint_rank=1"),
        ({"kronecker_indices": (1, 1, 1), "fixed": ["M1.a.d"]}, "Did you mean"),
        (
            {"kronecker_indices": (1, 1, 1), "coint_rank": 1, "fixed": ["beta.ec1.a"]},
            "normalisation",
        ),
    ],
)
def test_impossible_specifications(y, options, message):
    with pytest.raises(ValueError, match=message):
        EchelonVARMA(y, **options).fit()


def test_exact_needs_a_stationary_model(fitted):
    with pytest.raises(ValueError, match="method='mle'"):
        fitted.model.fit("exact")


def test_least_squares_intervals_cover_a_static_relation():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(30):
        shocks = rng.multivariate_normal([0, 0], [[1, -0.8], [-0.8, 1]], 501)
        a = (shocks[1:, 0] + 0.5 * shocks[:-1, 0]).cumsum()
        model = EchelonVARMA(
            np.c_[a, a + shocks[1:, 1]], kronecker_indices=(1, 0), coint_rank=1, deterministic="ci"
        )
        low, high = model.fit("ls").conf_int().loc["beta.ec1.y1"]
        covered += low <= -1 <= high
    assert covered >= 24


def test_least_squares_with_a_fixed_entry_of_beta_is_the_same_restriction():
    options = {"kronecker_indices": [1] * 4, "coint_rank": 1, "deterministic": "ci"}
    fixed = EchelonVARMA(danish(), **options, fixed=NO_MA | {"beta.ec1.lry": -1})
    related = EchelonVARMA(
        danish(), **options, fixed=NO_MA, relations=[["lrm - lry", "ibo", "ide", "const"]]
    )
    assert_close(fixed.fit("ls").beta, related.fit("ls").beta)


def test_tests_free_alpha_however_it_was_named(y):
    options = {"kronecker_indices": (2, 1, 1), "coint_rank": 1, "relations": [["a - 0.6*b", "c"]]}
    with doubts_allowed():
        tests = [
            EchelonVARMA(y, **options, fixed=[name]).fit().lr_test
            for name in ("alpha.ec1.c", "al*.c")
        ]
    assert tests[0] == tests[1] and tests[0].df == 2


def test_residual_tests_ignore_the_column_order():
    y = cointegrated_varma(120)
    first, second = (
        EchelonVARMA(data, kronecker_indices=(1, 1, 1), coint_rank=1).fit("penalized")
        for data in (y, y.iloc[:, ::-1])
    )
    for name in ("test_serial_correlation", "test_whiteness", "test_heteroskedasticity"):
        assert_close(getattr(first, name)(3).statistic, getattr(second, name)(3).statistic, 1e-3)


def test_least_squares_errors_allow_for_beta():
    options = {"coint_rank": 2, "normalize_on": ["lrm", "lry"]}
    with doubts_allowed():
        ours = EchelonVARMA(danish(), kronecker_indices=[2] * 4, fixed="M*", **options).fit("ls")
        joint = RestrictedVECM(danish(), **options).fit(cov_type="joint")
    assert_close(ours.bse[joint.params.index], joint.bse, 1e-4)
    assert_close(ours.irf(8).stderr(), joint.irf(8).stderr(), 1e-4)


def test_an_entry_fixed_at_one_is_not_taken_for_the_normalisation():
    options = {"coint_rank": 1, "normalize_on": "b", "fixed": {"beta.ec1.a": 1.0}}
    y = cointegrated_varma(200) * [-1 / 0.6, 1, 1]
    results = EchelonVARMA(y, kronecker_indices=(2, 1, 1), **options).fit()
    low, high = results.conf_int(method="bootstrap", reps=19).loc["beta.ec1.c"]
    assert low < -0.5 < high


def test_a_loading_fixed_under_an_arbitrary_normalisation_is_noted():
    def notes(fixed):
        with doubts_allowed():
            model = EchelonVARMA(danish(), kronecker_indices=[1] * 4, coint_rank=2, fixed=fixed)
            return " ".join(model.fit().notes)

    assert "zeros are restrictions" in notes(["M*", "alpha.ec1.lry"])
    assert "zeros are restrictions" not in notes(["M*", "alpha.*.lry"])


def test_the_rows_that_a_varma_needs_and_where_a_root_is_on_the_circle():
    y = cointegrated_varma(27)
    options = {"kronecker_indices": (2, 1, 1), "exog": normal(27), "deterministic": "colo"}
    assert EchelonVARMA(y, **options).endog.shape == (27, 3)
    with pytest.raises(ValueError, match="27"):
        EchelonVARMA(y[:26], **options | {"exog": normal(26)})
    cases = [(0.994, 100), (0.996, 100), (0.998, 5000), (0.9995, 5000)]
    assert [on_the_circle(*case) for case in cases] == [False, True, False, True]
