"""Slips that would leave every result plausible: a wrong index, a wrong sign, a swapped tail."""

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter
from statsmodels.tsa.stattools import acovf

import sm_echelon as se
from sm_echelon.analysis.forecasts.backtest_results import diebold_mariano
from sm_echelon.cointegration.reduced_rank import VECMDesign
from sm_echelon.core.replication import Draws, percentile_bounds
from sm_echelon.dols.estimation import covariance
from sm_echelon.selection.rank.likelihood_ratios import rank_statistics
from tests.support import assert_close, cointegrated, vecm


@pytest.mark.parametrize("rank", [0, 1, 2])
def test_the_bootstraps_rank_statistics_are_those_of_the_tested_rank(rank):
    y = cointegrated().to_numpy()
    design, expected = VECMDesign(y[:, :0], np.ones((len(y), 1)), 1), se.johansen_test(y).table
    assert_close(
        rank_statistics(design, rank, y[None])[0], expected.loc[rank, ["trace", "max_eig"]]
    )


@pytest.mark.parametrize("pvalues", ["bootstrap", "wild"])
def test_bootstrap_pvalues_of_the_rank_approach_the_asymptotic_ones(pvalues):
    y, columns = cointegrated(600, seed=2), ["trace_pvalue", "max_eig_pvalue"]
    drawn = se.johansen_test(y, deterministic="ci", pvalues=pvalues, reps=499).table
    expected = se.johansen_test(y, deterministic="ci").table
    assert_close(drawn.loc[:1, columns], expected.loc[:1, columns], atol=0.07)  # the true rank is 1
    drawn = se.select_coint_rank(y, pvalues=pvalues, reps=199).table["pvalue"]
    assert_close(drawn[:2], se.select_coint_rank(y).table["pvalue"][:2], atol=0.1)


def test_the_sieve_makes_its_autoregression_more_persistent(monkeypatch):
    used, resampled = [], covariance._resampled

    def recording(innovations, basis, to_reported, studentiser, coefs, rng, count):
        used.append(coefs.sum())
        return resampled(innovations, basis, to_reported, studentiser, coefs, rng, count)

    monkeypatch.setattr(covariance, "_resampled", recording)
    x, errors = np.random.default_rng(0).standard_normal((2, 100))
    y = x.cumsum() + lfilter([1], [1, -0.7], errors)
    se.DynamicOLSSelect(y, x.cumsum(), leads=0, lags=0).fit(
        cov_type="bootstrap", cov_kwds={"reps": 19}
    )
    estimated, corrected = used[0], used[-1]
    assert 0.03 < corrected - estimated < 0.25  # residuals look less persistent than the errors


@pytest.mark.parametrize("horizon", [1, 2, 4])
def test_diebold_and_mariano_add_the_autocovariances(horizon):
    losses = 0.3 + lfilter(np.ones(4), [1], np.random.default_rng(0).standard_normal(80))
    gamma, count = acovf(losses, nlag=3), len(losses)
    ratio = losses.mean() / np.sqrt((gamma[0] + 2 * gamma[1:horizon].sum()) / count)
    ratio *= np.sqrt((count + 1 - 2 * horizon + horizon * (horizon - 1) / count) / count)
    assert_close(diebold_mariano(losses, horizon), 2 * stats.t.sf(abs(ratio), count - 1))


def test_diebold_and_mariano_fall_back_on_bartletts_weights():
    losses = 0.1 + np.resize([1.0, -1.0], 40) + 0.1 * np.random.default_rng(0).standard_normal(40)
    gamma = acovf(losses, nlag=1)
    assert gamma[0] + 2 * gamma[1] < 0
    ratio = losses.mean() / np.sqrt((gamma[0] + gamma[1]) / 40) * np.sqrt((37 + 2 / 40) / 40)
    assert_close(diebold_mariano(losses, 2), 2 * stats.t.sf(abs(ratio), 39))


def test_bootstrap_tails_are_the_right_order_statistics():
    draws = np.random.default_rng(0).permutation(np.arange(1.0, 200))
    assert_close(percentile_bounds(draws, 0.025), [5, 195])
    assert_close(Draws(draws, 0).upper_pvalue(190), 11 / 200)


@pytest.mark.parametrize("scheme", ["normal weights", "random signs"])
def test_a_wild_bootstrap_keeps_the_variances_at_their_dates(scheme):
    steps = np.random.default_rng(0).standard_normal((200, 2)) * np.repeat([1, 5], 100)[:, None]
    system = vecm(steps.cumsum(axis=0), coint_rank=0, k_ar_diff=0)._fit.system
    changes = np.diff(system.resampled(np.random.default_rng(0), 50, scheme), axis=1)
    assert 4 < changes[:, 100:].std() / changes[:, :99].std() < 6
