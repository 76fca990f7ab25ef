import numpy as np
import pytest
from statsmodels.tools.sm_exceptions import SpecificationWarning

from benchmarks.processes.vecm import eight_variables, omtzigt_sample
from sm_echelon import VECMRestrictionSearch
from sm_echelon.vecm.search.branch_and_bound import Search
from sm_echelon.vecm.search.candidates import Directions
from tests.support import assert_close, cointegrated, danish, doubts_allowed, reference, walks
from tests.vecm.cases import data_of

MONEY = {
    "deterministic": "ci",
    "seasons": 4,
    "theory": {"velocity": "lrm - lry", "spread": "ibo - ide"},
}


@pytest.mark.parametrize("case", reference("vecm_search.json")["searches"])
def test_reference_searches(case):
    options = {name: case[name] for name in ("deterministic", "theory")}
    search = VECMRestrictionSearch(
        **data_of(case["data"]), coint_rank=case["rank"], seasons=4, **options
    ).fit()
    assert search.n_candidates == case["candidates"]
    assert search.trail.query("vectors == 1")["passed"].sum() == case["accepted_singles"]
    assert search.table["df"].tolist() == [model["df"] for model in case["top5"]]
    assert_close(search.table["lr"], [model["LR"] for model in case["top5"]], atol=1e-5)


def test_danish_money_demand_reads_in_the_theory_names():
    search = VECMRestrictionSearch(danish(), coint_rank=1, **MONEY).fit()
    assert search.best.lr_test.statistic == pytest.approx(0.9288, abs=5e-5)
    assert "ec1 = velocity + 5.8838 spread - 6.2137" in search.summary().as_text()
    assert len(search.trail) == search.n_fits


@pytest.mark.parametrize("seed", range(12))
def test_branch_and_bound_equals_the_full_search(seed):
    rng = np.random.default_rng(seed)
    y = omtzigt_sample((0.6, 0.2), int(rng.choice([80, 200])), rng).drop(columns="t")
    rank = int(rng.integers(1, 4))
    model = VECMRestrictionSearch(
        y,
        coint_rank=rank,
        deterministic="coli" if rank < 3 else "colo",
        theory=[None, ["x1 + x2 + x3"], ["x4 + x5", "x1 - x2"]][seed % 3],
        weakly_exogenous=["x2"] * (seed % 4 == 1),
    )
    options = {
        "rank_by": "bic" if seed % 2 else "df",
        "screen_level": "theorem3" if seed % 5 == 4 else 0.01,
    }
    with doubts_allowed():
        fast, full = model.fit(**options), model.fit(exhaustive=True, **options)
    assert fast.table["relations"].tolist() == full.table["relations"].tolist()
    assert_close(fast.table["lr"], full.table["lr"], atol=1e-5)
    assert fast.n_fits <= full.n_fits
    assert (fast.table["pvalue"] >= 0.05).all()
    for ratio in fast.table["lr"]:  # each refitted model is one that the search tested
        assert np.abs(fast.trail["lr"] - ratio).min() < 1e-5


def test_column_order_and_units_do_not_matter():
    options = MONEY | {"theory": ["ibo - ide"], "coint_rank": 2}
    with doubts_allowed():
        first = VECMRestrictionSearch(danish(), **options).fit()
        second = VECMRestrictionSearch(
            (danish() * [1e6, 1e-3, 1, 1]).iloc[:, ::-1], **options
        ).fit()
    assert_close(first.table[["df", "lr"]], second.table[["df", "lr"]], atol=1e-5)
    for one, other in zip(first.models, second.models, strict=True):
        assert list(map(set, one.relations)) == list(map(set, other.relations))


def test_eight_variables_need_few_fits():
    y = eight_variables(200, np.random.default_rng(0))
    search = VECMRestrictionSearch(y, coint_rank=4, deterministic="coli").fit()
    assert (search.n_candidates, len(search.models)) == (380, 5)
    assert search.n_fits < 2000


def test_without_an_accepted_model_best_is_unrestricted():
    with pytest.warns(SpecificationWarning, match="No restricted model"):
        search = VECMRestrictionSearch(cointegrated(400), coint_rank=1).fit()
    assert search.table.empty and search.models == [] and search.best.relations == []
    assert "Unrestricted model" in search.summary().as_text()


@pytest.mark.parametrize("rank", [0, 2])
def test_nothing_to_restrict(rank):
    y = np.diff(walks(100, 2), axis=0) if rank else walks(100, 2)
    with pytest.warns(SpecificationWarning, match="nothing to restrict"):
        assert VECMRestrictionSearch(y).fit().coint_rank == rank


def test_large_searches_are_refused_or_stopped():
    with pytest.raises(ValueError, match=r"candidate restrictions.*limit is 50,000"):
        VECMRestrictionSearch(walks(200, 25), coint_rank=3)
    with pytest.raises(ValueError, match="max_fits=50"):
        VECMRestrictionSearch(danish(), coint_rank=2, **MONEY).fit(max_fits=50)


def test_progress_shows_when_asked(capsys):
    VECMRestrictionSearch(danish(), coint_rank=1, **MONEY).fit(progress=True)
    assert "search" in capsys.readouterr().err


def test_floors_and_glances_bound_the_ratios_that_they_spare(monkeypatch):
    seen = []
    monkeypatch.setattr(Search, "branch_and_bound", lambda self: seen.append(self._trials) or [])
    with doubts_allowed():
        VECMRestrictionSearch(danish(), coint_rank=2, deterministic="ci").fit()
    (trials,) = seen
    pairs = [(i, i + 1) for i in range(len(trials.candidates) - 1)]
    trials.glance_at(pairs)
    trials.fit(pairs)
    floors, ratios, bounds = np.transpose(
        [[trials.floor(p), trials.ratios[p], trials.bounds[p]] for p in pairs]
    )
    assert np.all(floors <= ratios + 1e-4) and np.all(ratios <= bounds + 1e-4)
    # Both are attained: by two single series, and by vectors that have no free weight.
    assert_close([floors[0], bounds[0]], ratios[0], rtol=1e-6)


def test_the_bic_of_a_model_is_its_ratio_less_its_saved_parameters():
    with doubts_allowed():
        table = VECMRestrictionSearch(danish(), coint_rank=1).fit(rank_by="bic").table
    assert_close(table["bic"], table["lr"] - np.log(53) * table["df"])
    assert table["bic"].is_monotonic_increasing


def test_candidates_are_the_distinct_spans_that_hold_a_series():
    directions = Directions(np.array([[1.0], [-1], [0]]), 2)
    found = [candidate.columns for candidate in directions.candidates(2)]
    assert found == [(0,), (1,), (3,), (0, 1), (0, 2), (1, 2), (2, 3)]
    assert_close(directions.basis(0b1011), np.eye(3)[:, :2])
