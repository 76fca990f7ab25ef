"""``rank.options`` build the very model in which the rank was found."""

import pickle
from functools import partial

import numpy as np
import pytest

import sm_echelon as se
from tests.support import ROOT, assert_close, cointegrated, macro, pair, words

pytestmark = pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")
SETTINGS = [
    {},
    {"weights": "auto", "seasons": 4},
    {"weights": "auto", "deterministic": "n"},
    {"weights": "auto", "outliers": "auto", "deterministic": "coli"},
    {"weights": np.linspace(1, 3, 203), "outliers": ["1980Q2"], "deterministic": "ci"},
    {"k_ar_diff": "bic", "deterministic": "colo"},
]


def trace(data, options):
    """The trace statistic of rank 0, from the likelihoods of two models with those options."""
    low, high = (se.RestrictedVECM(data, **options | {"coint_rank": rank}).fit() for rank in (0, 3))
    return 2 * (high.llf - low.llf)


@pytest.mark.parametrize("setting", SETTINGS, ids=lambda setting: " ".join(setting))
@pytest.mark.parametrize("test", [se.select_coint_rank, se.johansen_test])
def test_the_model_has_the_statistic_of_the_test(test, setting):
    data = macro().iloc[:, :3]
    rank = pickle.loads(pickle.dumps(test(data, **setting)))
    assert rank.options["coint_rank"] == rank.coint_rank
    assert_close(trace(data, rank.options), rank.table["trace"][0], rtol=1e-6)
    direct = se.RestrictedVECM(data, **rank.options).fit()
    with_dates = data.rename_axis("date").reset_index()
    formula = " + ".join(data)
    assert_close(
        se.RestrictedVECM.from_formula(formula, data, **rank.options).fit().llf, direct.llf
    )
    by_column = se.RestrictedVECM.from_formula(formula, with_dates, dates="date", **rank.options)
    assert_close(by_column.fit().llf, direct.llf)
    assert_close(se.VECMRestrictionSearch(data, **rank.options).fit().weights, direct.weights)


def test_an_estimated_break_becomes_a_date():
    data = macro().iloc[:, :3]
    rank = se.johansen_test(data, deterministic="ci", breaks="auto", weights="auto", reps=19)
    assert rank.options["breaks"] == rank.breaks and rank.options["weights"] == "auto"
    assert_close(trace(data, rank.options), rank.table["trace"][0])


@pytest.mark.parametrize("name", ["format1/johansen", "format2/rank_selection", "format3/johansen"])
def test_saved_results_have_options(name):
    rank = se.load(ROOT / f"tests/saved/{name}.pickle")
    model = se.RestrictedVECM(cointegrated(), **rank.options).fit()
    assert model.k_ar_diff == rank.k_ar_diff
    assert f"Deterministic: {model._terms.description}" in words(rank.summary())


@pytest.mark.parametrize(
    ("choose", "said"),
    [
        (lambda data: 1, "1 (given)"),
        (lambda data: "auto", "1 (trace test at 5%)"),
        (se.select_coint_rank, "1 (two-way rule at 5%)"),
        (partial(se.johansen_test, level=0.01), "1 (trace test at 1%)"),
    ],
)
@pytest.mark.parametrize("model", [se.RestrictedVECM, se.VECMRestrictionSearch, se.EchelonVARMA])
def test_a_summary_says_how_the_rank_was_chosen(model, choose, said):
    data = pair(150)
    assert f"Cointegrating rank: {said}" in words(
        model(data, coint_rank=choose(data)).fit().summary()
    )
