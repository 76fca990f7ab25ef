import numpy as np
import pytest

from sm_echelon import EchelonVARMA
from sm_echelon.cointegration.normalisation import (
    block_ratio,
    change_scales,
    identity_normalised,
    normalise,
    pivot_rows,
)
from sm_echelon.relations.directions import linear_text
from tests.support import (
    assert_close,
    cointegrated,
    danish,
    derivatives,
    doubts_allowed,
    normal,
    pair,
    vecm,
    walks,
)


def varma(y, **options):
    with doubts_allowed():
        return EchelonVARMA(y, kronecker_indices=[2] * y.shape[1], fixed="M*", **options).fit()


@pytest.mark.parametrize("n_restricted", [0, 1, 3])
def test_the_basis_of_beta_decides_nothing(n_restricted):
    rng, span = np.random.default_rng(0), np.eye(6)[:, :5]
    beta = rng.standard_normal((6, 3))
    beta[5, :n_restricted] = 0.0
    arguments = [span] * n_restricted, [[]] * n_restricted, np.ones(6)
    expected = normalise(beta, *arguments)[0]
    for rows in ([2, 1, 0], [1, 0, 4], [0, 1, 2], [3, 0, 1]):
        assert_close(normalise(identity_normalised(beta, rows), *arguments)[0], expected)


@pytest.mark.parametrize("fit", [vecm, varma])
def test_normalize_on_is_a_change_of_column_order(fit):
    ours = fit(danish(), coint_rank=2, normalize_on=["ide", "lry"])
    expected = vecm(danish()[["ide", "lry", "lrm", "ibo"]], coint_rank=2)
    assert_close(ours.beta, expected.beta.loc[ours.beta.index], rtol=1e-4)
    assert_close(ours.llf, expected.llf)
    assert not any("cannot carry" in note for note in ours.notes)


@pytest.mark.parametrize("fit", [vecm, varma])
def test_normalize_on_within_a_relation(fit):
    relations = [["lrm - lry", "ibo"]]
    assert fit(danish(), coint_rank=1, relations=relations, normalize_on="ibo").beta.iloc[2, 0] == 1
    with pytest.raises(ValueError, match="cannot be normalised on 'ide'"):
        fit(danish(), coint_rank=1, relations=relations, normalize_on="ide")


def test_normalize_on_must_suit_the_rank():
    with pytest.raises(ValueError, match="names 1 series, but coint_rank is 2"):
        vecm(danish(), coint_rank=2, normalize_on="ibo")
    with pytest.raises(ValueError, match="Pass coint_rank"):
        EchelonVARMA(danish(), normalize_on="ibo")
    assert vecm(pair(200), coint_rank="auto", normalize_on=["b", "a"]).beta.loc["b", "ec1"] == 1


@pytest.mark.parametrize("seed", range(1, 6))
def test_a_series_too_weak_for_the_identity_block_is_noted(seed):
    y = pair(300).assign(c=np.random.default_rng(seed).standard_normal(300).cumsum())
    weak = vecm(y[["c", "a", "b"]], k_ar_diff=0)
    assert weak.beta.loc["c", "ec1"] == 1
    assert any("normalize_on=['a']" in note for note in weak.notes)
    assert vecm(y, k_ar_diff=0).notes == []


def test_the_ratio_of_a_block_is_that_of_its_determinant_by_the_delta_method():
    beta = normal(4, 2)
    cov = np.cov(normal(8, 30, seed=1))

    def determinant(change):
        moved = beta + change.reshape(4, 2)
        return np.linalg.det(moved[[0, 1]]) / np.linalg.det(moved[[1, 3]])

    gradient = derivatives(determinant, 8, 1e-6)[0]
    expected = abs(determinant(np.zeros(8))) / np.sqrt(gradient @ cov @ gradient)
    assert_close(block_ratio(beta, cov, [0, 1], [1, 3]), expected, rtol=1e-6)


def test_scales_are_the_standard_deviations_of_the_changes():
    y = walks(30, 2) + np.arange(30)[:, None]
    assert_close(change_scales(y), np.diff(y, axis=0).std(axis=0))


def test_leading_rows_depend_on_the_space_and_not_on_its_basis():
    beta = np.linalg.qr(np.array([[1.0, 0], [0, 1], [1, 1]]))[0]
    for basis in (np.eye(2), [[1, 1], [0, 0.01]], [[0.01, 0], [1, 1]]):
        assert pivot_rows(beta @ basis, range(3), 0.9) == [0, 1]


def test_normalize_on_must_not_repeat_a_series():
    with pytest.raises(ValueError, match="names a series twice"):
        vecm(cointegrated(), coint_rank=2, normalize_on=["a", "a"])


def test_a_constant_is_written_as_a_number_unless_it_stands_alone():
    assert linear_text([1, -2.5], ["a", "const"]) == "a - 2.5000"
    assert linear_text([1], ["const"]) == "const"


def test_normalize_on_gives_each_vector_its_own_series_under_general_restrictions():
    options = {"coint_rank": 2, "normalize_on": ["c", "b"]}
    results = vecm(cointegrated(), restrictions="alpha.ec1.c = 0, alpha.ec2.c = 0", **options)
    assert_close(results.beta.loc[["c", "b"]], np.eye(2))
