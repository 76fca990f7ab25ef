"""An equation that reads like a hypothesis, but only sets the scale of a vector."""

import pytest
from statsmodels.tools.sm_exceptions import SpecificationWarning

import sm_echelon as se
from tests.support import assert_close, danish

OPTIONS = {"deterministic": "ci", "seasons": 4}


def fit(restrictions, coint_rank=1, **options):
    model = se.RestrictedVECM(
        danish(), coint_rank=coint_rank, restrictions=restrictions, **OPTIONS, **options
    )
    return model.fit()


@pytest.mark.parametrize(
    ("equations", "df"),
    [
        ("beta.ec1.lry = -1", 0),
        ("beta.ec1.lry = -1, beta.ec1.ibo = 5", 1),
        ("beta.ec1.lry = -1, beta.ec1.ibo + beta.ec1.ide = 0", 1),
        ("beta.ec1.ibo + beta.ec1.ide = 1", 0),
    ],
)
def test_an_untested_value_warns_and_the_advice_tests_it(equations, df):
    with pytest.warns(SpecificationWarning, match="not tested.*add 'beta.ec1.lrm = 1'"):
        assert fit(equations).lr_test.df == df
    assert fit([equations, "beta.ec1.lrm = 1"]).lr_test.df == df + 1


def test_the_advice_gives_the_test_of_a_unit_elasticity():
    directions = se.RestrictedVECM(
        danish(), coint_rank=1, relations=[["lrm - lry", "ibo", "ide", "const"]], **OPTIONS
    )
    assert_close(fit("beta.ec1.lry = -1, beta.ec1.lrm = 1").llf, directions.fit().llf)


@pytest.mark.parametrize(
    "equations",
    [
        "beta.ec1.lry = 1",
        "beta.ec1.lrm = -1",
        "beta.ec1.ide = 0",
        "beta.ec1.lry = -1, beta.ec1.lrm + beta.ec1.lry = 0",
    ],
)
def test_a_deliberate_normalisation_does_not_warn(equations):
    assert not any("not tested" in note for note in fit(equations).notes)


def test_the_warning_names_the_vector_and_its_leading_series():
    first = "beta.ec1.lrm = 1, beta.ec1.ide = 0"
    with pytest.warns(SpecificationWarning, match="add 'beta.ec2.ibo = 1'"):
        fit([first, "beta.ec2.lrm = beta.ec2.lry = 0, beta.ec2.ide = -1"], coint_rank=2)
