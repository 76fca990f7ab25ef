"""The two-way rule."""

from dataclasses import replace

import numpy as np
import pytest

import sm_echelon as se
from tests.support import assert_close, cointegrated, danish, dated, doubts_allowed, walks


def test_danish_figures_of_an_independent_implementation():
    selection = se.select_coint_rank(danish())
    assert selection.k_ar_diff == 1
    assert_close(selection.table["statistic"], [24.239, 8.614, 5.594, 0.472], atol=5e-4)
    assert_close(selection.table["pvalue"][0], 0.081, atol=0.004)
    for name, corrected in (("trace", False), ("corrected_trace", True)):
        test = se.johansen_test(danish(), small_sample=corrected).table
        assert_close(selection.table[[name, f"{name}_pvalue"]], test[["trace", "trace_pvalue"]])


def test_units_origin_order_and_seasonal_means_do_not_matter():
    data = danish()
    moved = (1e3 * data + 1e6 + np.resize([5, -3, 8, 0], len(data))[:, None]).iloc[:, ::-1]
    tables = [se.select_coint_rank(d, seasons=4, deterministic="coli").table for d in (data, moved)]
    assert_close(*tables, rtol=1e-6)


@pytest.mark.parametrize("pvalues", ["asymptotic", "wild", "bootstrap"])
def test_known_ranks(pvalues):
    for data, rank in (
        (cointegrated(), 1),
        (dated(walks(200, 3)), 0),
        (cointegrated().diff()[1:], 3),
    ):
        with doubts_allowed():
            assert se.select_coint_rank(data, pvalues=pvalues, reps=99).coint_rank == rank


def test_fifty_series():
    y = walks(1000, 50)
    y[:, 0] = y[:, 1] + np.diff(y[:, 0], prepend=0)
    assert se.select_coint_rank(y).coint_rank == 1


def test_the_smallest_eigenvalues_of_many_walks_do_not_set_the_rank():
    selection = se.select_coint_rank(walks(300, 12), k_ar_diff=0)
    for rejected, rank in (([0, 10], 1), ([5], 6), ([6], 0), ([2, 8, 11], 12)):
        table = selection.table.assign(pvalue=1.0 - selection.table.index.isin(rejected))
        assert replace(selection, table=table).coint_rank == rank


def test_models_take_the_selection():
    data = cointegrated()
    selection = se.select_coint_rank(data)
    assert se.RestrictedVECM(data, coint_rank=selection).fit().coint_rank == 1
    assert (
        se.VECMRestrictionSearch(data, coint_rank=selection, theory="a - b").fit().coint_rank == 1
    )
    assert (
        se.EchelonVARMA(data, kronecker_indices=(1, 1, 1), coint_rank=selection)
        .fit("ls")
        .coint_rank
        == 1
    )
    with pytest.raises(ValueError, match="chosen for 3 series"):
        se.RestrictedVECM(data[["a", "b"]], coint_rank=selection)


@pytest.mark.parametrize("model", [se.RestrictedVECM, se.VECMRestrictionSearch])
def test_a_model_says_if_the_rank_was_chosen_in_another_setting(model):
    y = cointegrated()
    options = {"k_ar_diff": 2, "deterministic": "ci", "seasons": 4}
    rank = se.select_coint_rank(y, **options)
    with doubts_allowed():
        same, other = (model(y, coint_rank=rank, **given).fit().notes for given in (options, {}))
    assert not any("was chosen" in note for note in same)
    assert "(restricted constant, 4 seasons) and a lag order of 2" in other[0]
