"""A summary's remarks describe the model at hand, and no other."""

import numpy as np
import pytest

import sm_echelon as se
from tests.support import assert_close, cointegrated_varma, danish, doubts_allowed, pair, words


@pytest.mark.parametrize(
    "options",
    [{"coint_rank": 0}, {"coint_rank": 4}, {"coint_rank": 1, "relations": [["ibo - ide"]]}],
)
def test_no_caveat_on_the_constant_if_beta_is_not_estimated(options):
    model = se.RestrictedVECM(danish(), seasons=4, **options)
    with doubts_allowed():
        results = model.fit()
        assert_close(results.bse, model.fit(cov_type="joint").bse, rtol=1e-5)
    assert "too small" not in words(results.summary())


@pytest.mark.parametrize(("deterministic", "caveat"), [("n", False), ("ci", False), ("co", True)])
def test_the_caveat_concerns_only_an_unrestricted_constant(deterministic, caveat):
    with doubts_allowed():
        results = se.RestrictedVECM(
            danish(), coint_rank=1, deterministic=deterministic, seasons=4
        ).fit()
    assert ("too small for a constant" in words(results.summary())) == caveat


@pytest.mark.parametrize("rank", [0, 1])
def test_the_subspace_key_names_a_loading_only_if_there_is_one(rank):
    with doubts_allowed():
        results = se.CCAUnitRoot(danish()).fit(coint_rank=rank)
    assert ("alpha.ec1" in words(results.summary())) == bool(rank)


@pytest.mark.parametrize("column", [0, 1])
def test_only_gaps_in_a_regressor_are_said_to_be_interpolated(column):
    data = pair(120)
    data.iloc[50, column] = np.nan
    results = se.DynamicOLSSelect(data.iloc[:, 0], data.iloc[:, 1], leads=1, lags=1).fit()
    assert any("straight lines" in note for note in results.notes) == bool(column)


@pytest.mark.parametrize("method", ["mle", "penalized"])
def test_a_comparison_names_a_penalised_estimate(method):
    data = cointegrated_varma()
    model = se.EchelonVARMA(data, kronecker_indices=[1] * data.shape[1], coint_rank=1)
    with doubts_allowed():
        table = se.compare({"VARMA": model.fit(method)})
    assert ("penalised likelihood" in table.as_latex()) == (method == "penalized")
