import pytest

from sm_echelon import CCAUnitRoot, DynamicOLSSelect, EchelonVARMA, RestrictedVECM, compare
from tests.support import assert_close, cointegrated, doubts_allowed


def test_all_four_models_are_normalised_alike():
    y = cointegrated(400)
    with doubts_allowed():
        comparison = compare(
            RestrictedVECM(y, coint_rank=1, deterministic="ci").fit(),
            EchelonVARMA(y[["c", "b", "a"]], kronecker_indices=(1, 1, 0), coint_rank=1).fit(),
            CCAUnitRoot(y).fit(reps=99),
            DynamicOLSSelect(y["b"], y[["a", "c"]]).fit(),
        )
    assert comparison.coint_rank.tolist() == [1] * 4
    assert_close(comparison.table.loc["ec1"][:3].T, [[1, -1, 0.5]] * 4, atol=0.05)
    assert comparison.table.loc["ec1", "const"].isna().tolist() == [False, True, True, False]
    for text in (comparison.as_text(), comparison.as_html(), comparison.as_latex()):
        assert "CCAUnitRoot" in text


def test_different_ranks_are_remarked():
    with doubts_allowed():
        fits = [RestrictedVECM(cointegrated(), coint_rank=rank).fit() for rank in (0, 2)]
    assert "ranks differ" in compare(*fits, names=["none", "two"]).as_text()


def test_an_unfitted_model_is_refused():
    with pytest.raises(TypeError, match="fit"):
        compare(RestrictedVECM(cointegrated()))
