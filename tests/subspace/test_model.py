import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.datasets import macrodata
from statsmodels.multivariate.cancorr import CanCorr
from statsmodels.tools.sm_exceptions import SpecificationWarning

from sm_echelon import CCAUnitRoot
from sm_echelon.subspace.estimation import thresholds
from sm_echelon.subspace.estimation.correlations import padded_gaps
from tests.support import assert_close, cointegrated, dated, doubts_allowed, outside_data, walks

QUICK = {"reps": 99}


def noise(nobs, size, seed=0):
    return np.random.default_rng(seed).standard_normal((nobs, size))


def test_correlations_are_those_of_the_padded_blocks():
    z = walks(60, 2)
    z -= z.mean(axis=0)
    padded = np.pad(z, ((5, 5), (0, 0)))
    past, future = (
        np.hstack([padded[j : j + 65] for j in shifts]) for shifts in ((0, 1, 2), (3, 4, 5))
    )
    with doubts_allowed():
        ours = CCAUnitRoot(z, block_size=3).fit(**QUICK).canonical_correlations
    assert_close(ours, CanCorr(past, future).cancorr)
    assert_close(padded_gaps(z[None], 3)[0], 1 - ours[:2] ** 2)


@pytest.mark.parametrize("criterion", ["bootstrap", "simulated"])
def test_mixing_and_adding_100_change_nothing(criterion):
    y = cointegrated(200).to_numpy()
    moved = y @ np.array([[0, 1, 0], [1e6, 0, 1], [0, 2, 1]]) + 100
    with doubts_allowed():
        first, second = (CCAUnitRoot(data).fit(criterion, **QUICK) for data in (y, moved))
    assert_close(first.canonical_correlations, second.canonical_correlations)
    assert_close(first.table, second.table, rtol=1e-6)
    assert first.coint_rank == 1


@pytest.mark.parametrize(
    ("columns", "rank", "published"),
    [
        (["fedfunds", "tb3ms", "tb6ms", "target"], 3, [-1.01, -0.92, -0.93]),
        (["gs5", "target", "gs30"], 1, [-0.30, -0.68]),
    ],
)
def test_equations_25_and_26_of_the_paper(columns, rank, published):
    with pytest.warns(SpecificationWarning, match="far from zero"):
        results = CCAUnitRoot(outside_data("us_rates.csv")[columns], trend="n").fit(
            "gb", coint_rank=rank
        )
    assert_close(results.beta[rank:].to_numpy().ravel(), published, atol=0.015)
    assert (results.integration_orders == 1).all()


def test_simulated_thresholds_hold_their_level_and_are_cached():
    thresholds._cache.clear()
    results = CCAUnitRoot(walks(200, 1)).fit("simulated", level=0.05)
    kept = dict(thresholds._cache)
    samples = walks(200, 4000, seed=9).T[:, :, None]
    fresh = padded_gaps(samples - samples.mean(axis=1, keepdims=True), results.block_size)
    assert np.mean(fresh > results.table.loc[1, "threshold"]) == pytest.approx(0.05, abs=0.018)
    CCAUnitRoot(walks(200, 1, seed=1)).fit("simulated", level=0.1)
    assert all(thresholds._cache[key] is draws for key, draws in kept.items())
    assert len(thresholds._cache) == len(kept)


def test_orders_of_integration():
    shocks = noise(300, 3)
    y = np.column_stack([shocks[:, 0] + 100, shocks[:, 1].cumsum(), shocks[:, 2].cumsum().cumsum()])
    with pytest.warns(SpecificationWarning, match="changes of 'y3'"):
        assert CCAUnitRoot(y).fit(**QUICK).integration_orders.tolist() == [0, 1, 2]


def test_white_noise_is_stationary_and_eight_walks_are_not():
    assert CCAUnitRoot(noise(200, 3) + 100).fit(**QUICK).n_unit_roots == 0
    assert CCAUnitRoot(walks(200, 8)).fit(**QUICK).n_unit_roots == 8


def test_a_trend_stationary_series_needs_its_trend():
    y = noise(200, 1)[:, 0] + 0.1 * np.arange(200)
    assert CCAUnitRoot(y, trend="ct").fit(**QUICK).n_unit_roots == 0


def test_another_normalisation_when_the_last_series_are_cointegrated():
    y = cointegrated(400).assign(free=walks(400, 1, seed=7))[["free", "a", "b", "c"]]
    results = CCAUnitRoot(y).fit(**QUICK)
    assert_close(results.beta["ec1"], [0, 1, -1, 0.5], atol=0.05)
    assert "normalised on a" in results.notes[0]


def test_seasonal_patterns_and_negative_roots_warn():
    seasonal = dated(noise(200, 1) + np.tile([5, -2, 1, -4], 50)[:, None])
    with pytest.warns(SpecificationWarning, match="Pass seasons=4"):
        CCAUnitRoot(seasonal).fit(**QUICK)
    assert CCAUnitRoot(seasonal, seasons=4).fit(**QUICK).n_unit_roots == 0
    with doubts_allowed():
        results = CCAUnitRoot(lfilter([1], [1, 1], noise(200, 1), axis=0)).fit(**QUICK)
    assert any("near -1" in note for note in results.notes)


@pytest.mark.parametrize("trend", ["n", "c"])
def test_the_state_space_model_recovers_an_arma_and_forecasts_like_it(trend):
    shocks = noise(20_000, 1)
    y = lfilter([1, 0.3], [1, -0.7], shocks, axis=0) + 50 * (trend == "c")
    results = CCAUnitRoot(y, trend=trend).fit("simulated", level=0.05, reps=19)
    model, forecast = results.state_space, results.get_forecast(3)
    assert results.order == 1
    assert_close(
        [model.transition, model.design @ model.gain, model.sigma_u],
        [[[0.7]], [[1.0]], [[1.0]]],
        atol=0.03,
    )
    first = 0.7 * (y[-1, 0] - 50 * (trend == "c")) + 0.3 * shocks[-1, 0]
    assert_close(
        forecast.predicted_mean["y1"] - 50 * (trend == "c"), first * 0.7 ** np.arange(3), atol=0.08
    )
    assert_close(forecast.se_mean["y1"] ** 2, [1, 2, 2.49], rtol=0.05)


def test_padding_does_not_inflate_the_innovation_variance():
    results = CCAUnitRoot(walks(2000, 1, seed=3), trend="n").fit("gb")
    assert_close(results.state_space.sigma_u, 1, rtol=0.1)


def test_forecasts_continue_trend_and_seasons():
    exact = 0.5 * np.arange(108) + np.tile([5, -2, 1, -4], 27)
    y = dated(exact[:102, None] + 0.01 * noise(102, 1))
    forecast = CCAUnitRoot(y, trend="ct", seasons=4).fit(**QUICK).forecast(6)
    assert str(forecast.index[0]) == "1995Q3"
    assert_close(forecast["a"], exact[102:], atol=0.02)


def test_a_sample_too_short_for_the_block_size_is_refused():
    with pytest.raises(ValueError, match="lower block_size"):
        CCAUnitRoot(walks(33, 5)).fit("bootstrap")
    assert CCAUnitRoot(walks(33, 5)).fit().block_size == 1


def test_a_drift_does_not_pass_for_a_seasonal_pattern():
    y = dated(walks(200, 1) + 5 * np.arange(200)[:, None])
    with_dummies, without = (CCAUnitRoot(y, seasons=s).fit(**QUICK) for s in (4, 0))
    assert_close(with_dummies.forecast(8), without.forecast(8), atol=0.5)


def test_counts_that_contradict_each_other_warn():
    with pytest.warns(SpecificationWarning, match="test as stationary"):
        CCAUnitRoot(macrodata.load_pandas().data[["tbilrate", "infl", "unemp"]]).fit("bootstrap")
