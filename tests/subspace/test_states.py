"""The default criterion, and the system that it gives."""

import pickle

import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.datasets import macrodata, nile
from statsmodels.tools.sm_exceptions import ValueWarning

import sm_echelon as se
from sm_echelon.subspace.doubts import contradiction_notes
from tests.support import (
    ROOT,
    assert_close,
    cointegrated,
    cointegrated_varma,
    danish,
    doubts_allowed,
    macro,
    pair,
    vecm,
    walks,
    words,
)

MACRO = macrodata.load_pandas().data


def fit(data, *criterion, coint_rank=None, **options):
    with doubts_allowed():
        return se.CCAUnitRoot(data, **options).fit(*criterion, coint_rank=coint_rank)


# From an independent prototype of the method.
@pytest.mark.parametrize(
    ("data", "options", "sizes", "correlation", "statistics", "pvalue", "rank"),
    [
        (danish(), {}, (3, 4), 0.9916, [25.648, 9.974, 5.591, 0.828], 0.048, 1),
        (danish(), {"seasons": 4}, (3, 4), 0.9933, [19.935, 10.205, 5.481, 0], 0.2675, 0),
        (MACRO[["infl", "tbilrate"]][1:], {}, (11, 2), 0.9717, [19.205, 7.847], 0.002, 2),
        (np.log(MACRO["realgdp"]), {"trend": "ct"}, (5, 2), 0.9743, [3.552], 0.470, 0),
        (MACRO["tbilrate"], {}, (11, 2), 0.9638, [2.973], 0.202, 0),
        (nile.load_pandas().data["volume"], {}, (3, 2), 0.5619, [7.759], 0.020, 1),
    ],
)
def test_check_values(data, options, sizes, correlation, statistics, pvalue, rank):
    results = fit(data, **options)
    assert (results.criterion, results.block_size, results.order, results.coint_rank) == (
        "state",
        *sizes,
        rank,
    )
    assert_close(results.canonical_correlations[1], correlation, atol=5e-5)
    assert_close(results.table["statistic"][::-1], statistics, atol=5e-4)
    assert_close(results.table["pvalue"].iloc[-1], pvalue, atol=5e-4)


def test_check_values_of_the_model():
    results = fit(danish())
    assert_close(results.beta["ec1"], [1, -1.1161, 4.8698, -3.7063], atol=5e-5)
    assert_close(results.bse_beta["ec1"], [0, 0.1695, 0.9009, 1.6810], atol=5e-5)
    assert_close(results.alpha["ec1"], [-0.2756, 0.1590, -0.0221, 0.0354], atol=5e-5)
    assert_close(results.params["alpha.ec1.lrm"], -0.2756, atol=5e-5)
    assert_close([results.llf, len(results.resid)], [631.172, 52], atol=5e-4)
    assert_close(
        results.get_forecast(4).summary_frame("lrm").iloc[-1, :2], [12.0293, 0.0620], atol=5e-5
    )


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("rank", range(4))
def test_the_system_is_the_state_space_model(trend, rank):
    y = macro().iloc[:, :3]
    results = fit(y, coint_rank=rank, trend=trend, seasons=4)
    transition, gain, design, _ = map(np.asarray, results.state_space)
    responses = [design @ np.linalg.matrix_power(transition, j) @ gain for j in range(8)]
    assert_close(results.irf(8).irfs[1:], responses, atol=1e-7)
    assert np.sum(np.abs(results.ar_eigenvalues - 1) < 1e-7) == 3 - rank
    assert_close(results.fittedvalues + results.resid, y[-len(results.resid) :])
    assert_close(results.resid[10:].mean() / results.resid.std(), 0, atol=0.1)
    ahead = results.forecast(3)
    assert_close(pickle.loads(pickle.dumps(results)).append(ahead[:1]).forecast(2), ahead[1:])
    moved = fit(1e3 * y.iloc[:, ::-1] + 1e5, coint_rank=rank, trend=trend, seasons=4)
    assert_close(moved.table["statistic"], results.table["statistic"], 1e-6)
    assert_close((moved.forecast(3)[y.columns] - 1e5) / 1e3, ahead)


@pytest.mark.parametrize(("trend", "case"), [("c", "co"), ("ct", "coli")])
def test_with_a_block_of_one_it_is_a_vecm_without_lags(trend, case):
    y = cointegrated()
    ours, theirs = (
        fit(y, block_size=1, trend=trend, coint_rank=1),
        vecm(y, k_ar_diff=0, deterministic=case),
    )
    expected = se.select_coint_rank(y, k_ar_diff=0, deterministic=case).table
    assert_close(ours.table[["statistic", "pvalue"]][::-1], expected[["statistic", "pvalue"]])
    assert_close(ours.beta, theirs.beta[:3])
    assert_close(ours.resid, theirs.resid, atol=1e-8)
    assert_close(ours.forecast(4), theirs.forecast(4))


def test_after_the_fit():
    y = cointegrated_varma()
    results = fit(y[:-8])
    assert results.test_whiteness().pvalue > 0.01
    assert_close(results.apply(y).resid[:-8], results.resid)
    with doubts_allowed():
        assert_close(
            results.append(y[-8:], refit=True).beta, fit(y, coint_rank=results.coint_rank).beta
        )
    assert_close(results.fevd(4).decomp.sum(axis=2), 1)
    assert results.simulate(5, anchor="end", rng=0).index.equals(y.index[-8:-3])
    bands, responses = (
        results.irf(3).conf_int(method="bootstrap", reps=39),
        results.irf(3).to_frame(),
    )
    assert (
        np.mean((bands["lower"] <= responses + 1e-9) & (responses <= bands["upper"] + 1e-9)) > 0.9
    )
    assert_close(se.compare(results, vecm(y)).bse_table.iloc[:3, 0], results.bse_beta["ec1"])
    assert se.backtest({"cca": fit}, y, start=280, refit_every=10).n_failed.sum() == 0
    assert "Loadings" in str(results.summary())


def test_what_has_no_sound_form_says_what_to_call():
    results = fit(cointegrated_varma())
    for call, advice in [
        (lambda: results.gamma, "state_space"),
        (lambda: results.test_serial_correlation(), "test_whiteness"),
        (lambda: results.irf(2).stderr(), "bootstrap"),
        (lambda: results.get_forecast(2, parameter_error=True), "RestrictedVECM"),
        (lambda: results.conf_int(method="bootstrap"), "RestrictedVECM"),
        (lambda: fit(cointegrated(), "simulated").resid, r"fit\('state', coint_rank=1\)"),
        (lambda: se.load(ROOT / "tests/saved/format1/cca.pickle").irf(2).irfs, "state"),
    ]:
        with pytest.raises(NotImplementedError, match=advice):
            call()
    with pytest.raises(ValueError, match="needs a constant"):
        fit(walks(100, 1), "state", trend="n")


def test_the_rule_for_the_default():
    model = se.CCAUnitRoot(walks(100, 1))
    assert (model.fit().criterion, model.fit(reps=19).criterion) == ("state", "bootstrap")
    assert fit(walks(100, 1), trend="n").criterion == "bootstrap"
    with pytest.warns(ValueWarning, match="'reps' is not used"):
        model.fit("state", reps=99)
    assert model.fit(order=3).order == 3


def surging(rng):
    steps = rng.standard_normal(71)
    steps[-5:] += 3
    return steps.cumsum()


def booming(rng):
    steps = rng.standard_normal((71, 3))
    steps[-10:, 0] += 1.25 ** np.arange(10)
    return steps.cumsum(axis=0)


def test_a_late_surge_is_not_stationarity_and_padding_says_when_it_is_fooled():
    rng = np.random.default_rng(0)
    samples = [surging(rng) for _ in range(40)]
    assert sum(fit(y, trend="ct").n_unit_roots == 0 for y in samples) <= 6
    with doubts_allowed():
        padded = [se.CCAUnitRoot(y, trend="ct").fit(reps=39) for y in samples]
    fooled = ["ends far from its mean" in " ".join(r.notes) for r in padded if r.n_unit_roots == 0]
    assert len(fooled) > 20
    assert np.mean(fooled) > 0.8


def test_a_late_boom_is_no_relation_and_stops_no_bootstrap():
    rng = np.random.default_rng(0)
    samples = [booming(rng) for _ in range(40)]
    with doubts_allowed():
        assert sum(se.select_coint_rank(y).coint_rank > 0 for y in samples) <= 12
        notes = [" ".join(se.CCAUnitRoot(y).fit(reps=39).notes) for y in samples[:10]]
    assert any("explosive" in text for text in notes)


def test_a_sample_that_ends_in_a_collapse_fits_and_warns_if_it_explodes():
    rng = np.random.default_rng(4)
    shocks = rng.normal(size=(144, 3)) * [0.3, 0.25, 0.12]
    shocks += rng.normal(size=(144, 1)) * [0.35, 0.3, 0.1]
    y = (lfilter([1], [1, -0.5], shocks, axis=0) + np.array([0.6, 0.7, 0.3])).cumsum(0)
    y[-1] -= [9, 10, 13]
    for criterion in ("state", "bootstrap"):
        assert np.isfinite(fit(y, criterion).forecast(4)).all(axis=None)
    growing = lfilter([1], [1, -1.05], np.random.default_rng(0).standard_normal(80))
    assert "fitted model is explosive" in " ".join(fit(growing, coint_rank=1).notes)


def test_no_unit_root_among_integrated_series_warns():
    data = 100 * np.log(MACRO[["realgdp", "realcons", "realdpi"]][104:])
    data.iloc[-1] -= [9, 10, 13]
    for results in (fit(data), fit(data, "bootstrap")):
        assert results.coint_rank < 3 or "finds no unit root" in " ".join(results.notes)
    assert "found in 'b' taken alone" in contradiction_notes(["a", "b"], [0, 1], 0)[0].text


@pytest.mark.parametrize("seed", range(10))
def test_a_collapse_is_no_season(seed):
    growth = lfilter([1], [1, -0.8], np.random.default_rng(seed).normal(0, 0.17, 143)) + 0.3
    growth[-3:] = [0, -13, 5]
    assert "season" not in " ".join(fit(growth.cumsum()).notes)


def test_a_trend_stands_in_the_relations():
    data = pair(300).assign(a=lambda frame: frame["a"] + 0.5 * np.arange(300))
    results = se.CCAUnitRoot(data, trend="ct", block_size=1).fit(coint_rank=1)
    same = se.RestrictedVECM(data, coint_rank=1, deterministic="coli", k_ar_diff=0).fit()
    assert_close(results.equilibrium_error, same.equilibrium_error, atol=1e-6)
    table = se.compare(results, same)
    assert_close(table.table.iloc[:, 0], table.table.iloc[:, 1])
    assert np.isnan(table.bse_table.iloc[-1, 0])
    for criterion in ("state", "simulated"):
        other = se.CCAUnitRoot(data, trend="ct", block_size=3).fit(criterion, coint_rank=1)
        assert other.equilibrium_error.std().item() < 2
        assert f"{-other.det_coef_coint.iloc[0, 0]:.4f} trend" in words(other.summary())


def test_at_rank_two_a_block_of_one_gives_alpha_the_errors_of_the_vecm():
    y = macro().iloc[:, :3]
    with doubts_allowed():
        results = se.CCAUnitRoot(y, block_size=1).fit(coint_rank=2)
    assert_close(results.bse_alpha, vecm(y, coint_rank=2, k_ar_diff=0).bse_alpha, rtol=0.03)


def test_at_rank_two_a_block_of_one_gives_beta_errors_near_those_of_the_vecm():
    rng = np.random.default_rng(0)
    walk = rng.standard_normal(1000).cumsum()
    slow, fast = rng.standard_normal((1000, 2)).T
    errors = np.column_stack([5 * lfilter([1], [1, -0.8], slow) + 3 * fast, fast, 0 * fast])
    y = walk[:, None] + errors
    with doubts_allowed():
        results = se.CCAUnitRoot(y, block_size=1).fit(coint_rank=2)
    assert_close(results.bse_beta, vecm(y, coint_rank=2, k_ar_diff=0).bse_beta, rtol=0.25)


def test_a_seasonal_pattern_leaves_the_residuals_alone():
    y = 100 * macro().iloc[:, :3]
    by_quarter = np.array([[5, -3, 2], [-4, 6, 1], [1, 1, -7], [-2, -4, 4]])
    with doubts_allowed():
        plain = se.CCAUnitRoot(y, seasons=4).fit(coint_rank=1)
        seasonal = se.CCAUnitRoot(y + by_quarter[y.index.quarter - 1], seasons=4).fit(coint_rank=1)
    assert_close(seasonal.resid[20:], plain.resid[20:], atol=1e-2)
