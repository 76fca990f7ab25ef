import numpy as np
import pytest
from statsmodels.regression.linear_model import OLS

from sm_echelon import EchelonVARMA, RestrictedVECM, johansen_test
from tests.support import CASES, assert_close, danish, doubts_allowed, macro, pair, vecm, walks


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


def derived_errors(results, names):
    rows = results.sigma_u.index.get_indexer(names)
    stacks = np.vstack([results.irf(12).stderr(), results.bse_ar_coefs])[:, rows][:, :, rows]
    forecasts = results.get_forecast(8, parameter_error=True).se_mean[names]
    return np.append(stacks, forecasts)


@pytest.mark.parametrize(
    "options",
    [{}, {"relations": [["realinv", "realcons"]]}, {"restrictions": "alpha.ec1.realgdp = 0"}],
)
def test_errors_of_responses_ignore_the_column_order(options, tmp_path):
    y, names = macro().iloc[:, :3], ["realgdp", "realcons", "realinv"]
    fits = [vecm(data[:-2], **options) for data in (y, y.iloc[:, ::-1])]
    with doubts_allowed():
        joint = RestrictedVECM(y[:-2], coint_rank=1, **options).fit(cov_type="joint")
    for fit in fits:
        assert_close(derived_errors(fit, names), derived_errors(joint, names), 1e-5)
    fits[1].append(y[-2:-1]).save(tmp_path / "appended")
    appended = type(joint).load(tmp_path / "appended").append(y[-1:])
    assert_close(derived_errors(appended, names), derived_errors(joint.append(y[-2:]), names), 1e-5)


def test_a_nearly_singular_normalisation_costs_no_digits():
    y = macro().iloc[:, :4]
    beta = vecm(y, coint_rank=2).beta.to_numpy()
    # Mix the series so that the relations' weights on the first two are almost proportional.
    wanted = np.array([[1.0, 1.0], [1.0, 1.0 + 1e-6], [1.0, -1.0], [0.5, 2.0]])
    completed = (np.hstack([b, np.eye(4)[:, 2:]]) for b in (wanted[::-1], beta))
    mixing = np.linalg.solve(next(completed).T, next(completed).T)[::-1]
    y = (y @ mixing.T).set_axis(list("abcd"), axis=1)
    weak, strong = vecm(y, coint_rank=2), vecm(y, coint_rank=2, normalize_on=["c", "d"])
    assert weak.beta.abs().max(axis=None) > 1e4
    assert_close(weak.long_run_impact, strong.long_run_impact, 1e-6)
    assert_close(derived_errors(weak, list(y)), derived_errors(strong, list(y)), 1e-5)


def test_a_row_with_an_impulse_dummy_keeps_its_variance():
    model = RestrictedVECM(pair(300), coint_rank=1, outliers=150)
    names, plain = ["impulse_150.a", "impulse_150.b"], model.fit()
    assert_close(model.fit(cov_type="robust").bse[names], plain.bse[names], rtol=0.01)
    wild = plain.conf_int(method="bootstrap", wild=True, reps=299).loc[names]
    assert_close(wild[1] - wild[0], 2 * 1.96 * plain.bse[names], rtol=0.25)
    with pytest.raises(ValueError, match="method='bootstrap'"):
        plain.conf_int(wild=True)


@pytest.mark.parametrize(
    "options", [{"relations": [["noise", "a", "b"]]}, {"restrictions": "beta.ec1.noise = 1"}]
)
def test_a_restricted_vector_on_a_weak_series_gets_the_same_note(options):
    y = pair(200).assign(noise=walks(200, 1, 5))[["noise", "a", "b"]]
    free, restricted = (next(filter(is_on_weight, vecm(y, **o).notes)) for o in ({}, options))
    assert restricted.startswith("ec1 is normalised on noise")
    assert free.split("(")[1][:12] == restricted.split("(")[1][:12]
    assert not any(map(is_on_weight, vecm(y, relations=[["a", "b", "noise"]]).notes))


def is_on_weight(note):
    return "whose weight may be zero" in note


@pytest.mark.parametrize("cov_type", ["joint", "robust"])
def test_levels_far_from_zero_keep_the_errors_of_the_short_run(cov_type):
    near, far = (
        RestrictedVECM(danish() + shift, coint_rank=2, deterministic="ci").fit(cov_type=cov_type)
        for shift in (0, 1e4)
    )
    assert_close(far.bse_gamma, near.bse_gamma, 1e-5)
