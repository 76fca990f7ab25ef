"""The VARMA on real systems, at every rank and in shuffled column orders."""

from itertools import permutations

import numpy as np
import pytest
from statsmodels.tsa.vector_ar.vecm import VECM

from sm_echelon import EchelonVARMA
from sm_echelon.varma.estimation.problem import VARMAProblem
from tests.support import CASES, assert_close, danish, doubts_allowed, real_systems, shuffled, vecm


def without_ma(y, **options):
    with doubts_allowed():
        return EchelonVARMA(y, kronecker_indices=[2] * y.shape[1], fixed={"M*": 0}, **options).fit()


@pytest.mark.parametrize(("data", "seasons"), real_systems())
def test_without_ma_terms_it_is_the_vecm(data, seasons):
    for rank in range(data.shape[1] + 1):
        # The cases take turns here; benchmarks/accuracy/panel_identities.py crosses them all.
        case = CASES[(rank + len(data) + 2) % 5]
        y = shuffled(data, rank)
        options = {"coint_rank": rank, "deterministic": case, "seasons": seasons}
        ours = without_ma(y, **options)
        expected = vecm(y, **options)
        assert_close(ours.llf, expected.llf, rtol=0, atol=1e-5)
        spread = expected.get_forecast(4).se_mean
        assert_close((ours.forecast(4) - expected.forecast(4)) / spread, 0, atol=1e-3)


@pytest.mark.parametrize(("data", "seasons"), real_systems()[::2])
def test_with_ma_terms_it_fits_no_worse_than_the_vecm_inside_it(data, seasons):
    for rank in range(data.shape[1] + 1):
        case, y = CASES[(rank + len(data)) % 5], shuffled(data, rank)
        options = {"coint_rank": rank, "deterministic": case, "seasons": seasons}
        with doubts_allowed():
            ours = EchelonVARMA(y, kronecker_indices=[1] * y.shape[1], **options).fit()
        assert ours.llf >= vecm(y, k_ar_diff=0, **options).llf - 1e-6


def test_rank_three_has_the_likelihood_of_gretl():
    assert_close(without_ma(danish(), coint_rank=3).llf, 653.1213, atol=1e-4)


def test_every_column_order_gives_the_forecasts_of_statsmodels():
    for columns in permutations(danish()):
        y = danish()[list(columns)]
        expected = VECM(y.to_numpy(), coint_rank=2, deterministic="co").fit().predict(4)
        assert_close(without_ma(y, coint_rank=2).forecast(4), expected, rtol=1e-4)


@pytest.mark.parametrize("count", [1, 2])
def test_restrictions_that_do_not_identify(count):
    relations = [["lrm - lry", "ibo", "ide", "const"]] * count
    options = {"coint_rank": 2, "deterministic": "ci", "seasons": 4, "relations": relations}
    assert_close(without_ma(danish(), **options).llf, vecm(danish(), **options).llf)


def test_a_reported_model_that_is_not_the_estimated_one_is_refused(monkeypatch):
    def zeroing(self, coefs, vectors):
        coefs.beta[-1] = 0.0
        return coefs

    monkeypatch.setattr(VARMAProblem, "_exact_entries", zeroing)
    with pytest.raises(ValueError, match="but the estimation reached"):
        without_ma(danish(), coint_rank=2)


def test_a_pattern_for_a_matrix_spares_a_regressor():
    y = danish()[["lrm", "lry"]]
    exog = danish()[["ibo", "ide"]].set_axis(["M2", "Loans"], axis=1)
    for indices, pattern in [((1, 1), "M*"), ((2, 2), "M2.*"), ((2, 2), "L*")]:
        with doubts_allowed():
            model = EchelonVARMA(y, exog, kronecker_indices=indices, coint_rank=1, fixed=[pattern])
            assert np.all(model.fit().exog_coefs != 0)
    with doubts_allowed():
        fit = EchelonVARMA(y, exog, kronecker_indices=(1, 1), fixed=["M2.*", "Loa*"]).fit()
    assert np.all(fit.exog_coefs[["M2", "Loans"]] == 0)
