"""General linear restrictions on alpha and beta."""

import io
import re

import numpy as np
import pandas as pd
import pytest

import sm_echelon as se
from tests.support import assert_close, danish, doubts_allowed, reference, reference_data, vecm
from tests.vecm.cases import RESTRICTED_MACRO, assert_test_is_gretls, five_series_arguments

CASES = reference("restrictions.json")["cases"]
MONEY = {"coint_rank": 2, "deterministic": "ci", "seasons": 4}
ACROSS = [
    "beta.ec1.lrm = 1, beta.ec1.lry = -1",
    "beta.ec1.ibo + beta.ec1.ide = 0",
    "beta.ec2.ibo = 1, beta.ec2.lrm = beta.ec2.lry = 0",
    "beta.ec1.ibo + 5*beta.ec2.ide = 1",
]


def written(case):
    def name(match):
        return f"{'alpha' if match[1] == 'a' else 'beta'}.ec{match[2]}.{match[3]}"

    return [re.sub(r"([ab])\[(\d),(\w+)\]", name, text) for text in case["restrictions"]]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
@pytest.mark.parametrize("order", [1, -1])
def test_gretl_urca_and_the_best_known_maximum(case, order):
    data = reference_data(case["data"])
    options = {name: case[name] for name in ("k_ar_diff", "deterministic", "seasons", "coint_rank")}
    exog = data[case["exog"]] if case["exog"] else None
    results = vecm(data[case["columns"][::order]], exog, restrictions=written(case), **options)
    assert results.lr_test.df == case["gretl"]["df"]
    assert results.lr_test.statistic <= case["own_best"]["lr"] + 1e-5
    assert results.llf >= case["own_best"]["loglike"] - 1e-5
    assert results.identified == case["identified"]
    assert results.converged
    assert (results.bse > 0).all()
    if "alpha" in case["gretl"]:
        assert_close(results.alpha.loc[case["columns"]], case["gretl"]["alpha"], 1e-3, 1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_what_relations_can_express_has_the_same_maximum(seed):
    rng, data = np.random.default_rng(seed), danish()
    rank, names = int(rng.integers(1, 4)), [*data.columns, "const"]
    leads, relations, equations = rng.permutation(names[:4])[:rank], [], []
    for vector, lead in enumerate(leads[: rng.integers(1, rank + 1)], start=1):
        excluded = rng.permutation([n for n in names if n != lead])[: rng.integers(1, 4)]
        relations.append([str(lead), *(n for n in names if n != lead and n not in excluded)])
        equations += [f"beta.ec{vector}.{n} = 0" for n in excluded] + [
            f"beta.ec{vector}.{lead} = 1"
        ]
    options = MONEY | {"coint_rank": rank}
    exogenous = ["ide"][: seed % 2]
    equations += [f"alpha.ec{j + 1}.{name} = 0" for name in exogenous for j in range(rank)]
    expected = vecm(data, relations=relations, weakly_exogenous=exogenous, **options)
    results = vecm(data, restrictions=equations, **options)
    assert_close(results.llf, expected.llf, atol=1e-6, rtol=0)
    assert results.lr_test.df == expected.lr_test.df
    if expected.identified:
        assert_close(results.bse, expected.bse[results.bse.index], 1e-3)


def test_the_users_scale_stays_and_units_do_not_matter():
    plain = vecm(danish(), restrictions=ACROSS, **MONEY)
    scale = pd.Series({"lrm": 1e5, "lry": 1e5, "ibo": 1e-3, "ide": 1e-3})
    equations = [
        "beta.ec1.lrm = 2e-5, beta.ec1.lry = -2e-5",
        "beta.ec1.ibo + beta.ec1.ide = 0",
        "beta.ec2.ibo = 1000, beta.ec2.lrm = beta.ec2.lry = 0",
        "beta.ec1.ibo / 2 + 5*beta.ec2.ide = 1000",
    ]
    moved = vecm(danish() * scale, restrictions=equations, **MONEY)
    assert moved.beta.loc["lrm", "ec1"] == 2e-5
    assert_close(moved.lr_test.statistic, plain.lr_test.statistic)
    assert_close(moved.beta[:4].mul(scale, axis=0), plain.beta[:4] * [2, 1], 1e-5)


def test_they_combine_with_relations_and_weak_exogeneity():
    relations = [["lrm - lry", "ibo - ide", "const"], ["ibo", "ide", "const"]]
    mixed = vecm(
        danish(),
        relations=relations,
        weakly_exogenous="lry",
        restrictions=[ACROSS[3], "beta.ec1.lrm = beta.ec2.ibo = 1"],
        **MONEY,
    )
    expected = vecm(danish(), restrictions=[*ACROSS, "alpha.ec1.lry = alpha.ec2.lry = 0"], **MONEY)
    assert_close(mixed.params, expected.params, 1e-5)
    with pytest.raises(ValueError, match="conflict with relations"):
        vecm(danish(), relations=relations, restrictions="beta.ec2.lrm = 1", **MONEY)


def test_known_alpha_and_known_beta():
    free = vecm(danish())
    for entries in (free.alpha.add_prefix("alpha."), free.beta.add_prefix("beta.")):
        known = {f"{column}.{row}": value for (column, row), value in entries.unstack().items()}
        results = vecm(danish(), restrictions=known)
        assert results.lr_test.df == 3
        assert_close(results.beta, free.beta, 1e-5)
    assert vecm(danish(), restrictions={"beta.ec1.lrm": 1, "alpha.ec1.lrm": -0.1}).lr_test.df == 1


def test_alpha_that_identifies_gives_joint_errors():
    results = vecm(danish(), restrictions="alpha.ec1.ibo = alpha.ec2.lrm = 0", **MONEY)
    assert (results.cov_type, results.lr_test.df) == ("joint", 0)
    assert_close(results.llf, vecm(danish(), **MONEY).llf)


def test_bootstraps_and_saving():
    relations = [["lrm - lry", "ibo - ide", "const"]]
    options, file = MONEY | {"coint_rank": 1}, io.BytesIO()
    vecm(danish(), restrictions=["beta.ec1.lrm + beta.ec1.lry = 0", ACROSS[1]], **options).save(
        file
    )
    file.seek(0)
    results, expected = se.load(file), vecm(danish(), relations=relations, **options)
    assert_close(results.bootstrap_lr_test(39).pvalue, expected.bootstrap_lr_test(39).pvalue)
    assert_close(*(r.conf_int(method="bootstrap", reps=19) for r in (results, expected)), 1e-3)
    with doubts_allowed():
        assert 0.1 < vecm(danish(), restrictions=ACROSS, **MONEY).bootstrap_lr_test(39).pvalue < 0.8


def test_weakly_exogenous_takes_the_a_matrix():
    matrix = pd.DataFrame([[1, 0], [0, 0], [0, 1], [0, 1]], danish().columns)
    expected = vecm(danish(), weakly_exogenous=["lry", "ibo - ide"])
    for given in (matrix[::-1], matrix.to_numpy(), matrix.to_numpy().tolist()):
        assert_close(vecm(danish(), weakly_exogenous=given).alpha, expected.alpha)


@pytest.mark.parametrize(
    ("restrictions", "message"),
    [
        ("beta.ec1.LRM = 1", "Did you mean 'beta.ec1.lrm'"),
        ("beta.ec3.lrm = 1", "Unknown name"),
        ("beta.ec1.lrm = alpha.ec1.lrm", "ties alpha to beta"),
        (["beta.ec1.lrm = 1", "beta.ec1.lrm = 2"], "Equation 2 of restrictions contradicts"),
        ([f"alpha.ec1.{name} = 0" for name in danish()], "below rank 2"),
        ("beta.ec1.lrm * beta.ec1.lry = 1", "Cannot read"),
    ],
)
def test_refusals(restrictions, message):
    with pytest.raises(ValueError, match=message):
        se.RestrictedVECM(danish(), restrictions=restrictions, **MONEY)


def test_equations_that_only_identify_leave_the_portmanteau_test_alone():
    plain = vecm(danish(), coint_rank=2).test_whiteness()
    for equations in ("alpha.ec1.lrm = -1", "alpha.ec1.lry = 0, alpha.ec2.ibo = 0"):
        test = vecm(danish(), coint_rank=2, restrictions=equations).test_whiteness()
        assert_close([test.df, test.pvalue], [plain.df, plain.pvalue], 1e-5)


@pytest.mark.parametrize("case", RESTRICTED_MACRO["equations"], ids=lambda case: case["name"])
def test_gretl_on_five_us_series(case):
    with doubts_allowed():
        model = se.RestrictedVECM(
            **five_series_arguments(case), coint_rank=2, restrictions=written(case)
        )
        assert_test_is_gretls(model.fit(), case)
