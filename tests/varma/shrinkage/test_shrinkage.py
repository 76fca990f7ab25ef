import re

import numpy as np
import pandas as pd
import pytest

from benchmarks.processes.varma import paper_process
from sm_echelon import ShrinkageVARMA
from sm_echelon.varma.estimation import shrinkage
from sm_echelon.varma.estimation.units import VARMAArrays
from tests.support import assert_close, danish, doubts_allowed, macro, pair, real_systems, shuffled


@pytest.fixture(scope="module")
def results():
    return ShrinkageVARMA(macro().iloc[:-4, :3]).fit()


@pytest.mark.parametrize(("data", "seasons"), real_systems()[:5])
def test_units_origin_and_order_do_not_matter(data, seasons):
    scale = 10.0 ** np.arange(data.shape[1])
    with doubts_allowed():
        base, moved = (
            ShrinkageVARMA(y, seasons=seasons).fit().get_forecast(8)
            for y in (data, shuffled((data + 1000) * scale, 1))
        )
    means = moved.predicted_mean[data.columns] / scale - 1000
    assert_close((means - base.predicted_mean) / base.se_mean, 0, atol=1e-4)
    assert_close(moved.se_mean[data.columns] / scale, base.se_mean, rtol=1e-5)


def test_with_flat_priors_it_is_least_squares(monkeypatch):
    monkeypatch.setattr(shrinkage, "SHAPES", ((4, 0),))
    monkeypatch.setattr(shrinkage, "TIGHTNESS", {"flat": (1e5, 1e5, 1e5)})
    monkeypatch.setattr(shrinkage, "_WEAK_LOADING", 1e5)
    y, x = macro().iloc[:, :2], macro()["unemp"]
    ours = ShrinkageVARMA(y, x, shrink_drift=False).fit()
    design = np.column_stack([*(y.shift(lag) for lag in range(1, 6)), np.ones(len(y)), x])[5:]
    coefs = np.linalg.lstsq(design, y[5:], rcond=None)[0]
    assert_close(np.hstack([*ours.ar_coefs, ours.exog_coefs]), coefs.T, atol=1e-6)
    variances = np.linalg.inv(design.T @ design).diagonal()[-1] * np.diag(ours.sigma_u)
    assert_close(ours.bse.filter(like="unemp"), np.sqrt(variances), rtol=1e-5)
    assert_close(ours.effective_df, ours.df_model, rtol=1e-5)


def test_the_evidence_finds_large_ma_roots_and_a_relation():
    y = paper_process(6).simulate(300, np.random.default_rng(0))
    best = ShrinkageVARMA(y).fit().candidates.iloc[0]
    assert (best["ma_lags"], best["strong_relations"]) == (2, 1)


def test_a_large_drift_can_be_left_unshrunk():
    y = pd.DataFrame(np.cumsum(3 + np.random.default_rng(0).standard_normal((60, 2)), axis=0))
    with doubts_allowed():
        steps = ShrinkageVARMA(y, shrink_drift=False).fit().forecast(8).diff().mean()
    assert_close(steps, y.diff().mean(), rtol=0.05)


def test_after_the_fit(results):
    later = macro().iloc[-4:, :3]
    assert_close(results.append(later).fittedvalues[-4:-3], results.forecast(1))
    variances = np.cumsum(results.irf(3).orth_irfs ** 2, axis=0).sum(axis=2)
    assert_close(variances, results.get_forecast(4).se_mean ** 2, rtol=1e-6)
    assert results.irf(3).stderr()[1:].min() > 0
    assert results.simulate(3, anchor="end", rng=0).index.equals(later.index[:3])
    assert_close(results.model.loglike(results.params), results.llf)


def test_no_rank_and_no_invalid_tests(results):
    assert not hasattr(results, "coint_rank") and not hasattr(results, "pvalues")
    text = results.summary(coefficients=True).as_text()
    assert "Strong relations" in text and "P>" not in text and "p-value" not in text
    with pytest.raises(NotImplementedError, match="conf_int"):
        results.f_test("const.realgdp = 0")
    with pytest.raises(ValueError, match="second time"):
        results.irf(2).conf_int(method="bootstrap")


def test_a_sample_too_short_for_the_long_candidates():
    with doubts_allowed():
        forecast = ShrinkageVARMA(danish()[:30], seasons=4).fit().get_forecast(1)
    assert np.all(forecast.se_mean.iloc[0] > 0.3 * danish()[:30].diff().std())


def test_the_score_is_laplaces_approximation_under_the_stated_priors():
    y = pair(80).to_numpy()
    candidates = shrinkage.Shrinkage(
        VARMAArrays(y, y[:, :0], np.ones((80, 1)), "outside", np.eye(1)), True
    )
    posterior = candidates._posterior(shrinkage.Prior(1, 2, "tight", 1), None, 100, 1e-9)
    by_lag = np.array([0.4, 0.15, 0.15, 0.4])
    # Loadings, the lagged changes, the drifts, and two MA lags.
    spreads = np.concatenate([[0.4, 0.03, 0.4, 0.03], by_lag, [0.3, 0.3], by_lag, by_lag / 2])
    assert_close(posterior.precisions, spreads**-2)
    relative = posterior.information * np.outer(spreads, spreads)
    occam = np.linalg.slogdet(relative)[1] + 2 * np.log(75)
    assert_close(posterior.score, posterior.optimum.point.value + occam)
    shares = shrinkage.effective_parameters(posterior).flat()[posterior.free.positions]
    assert_close(shares, 1 - np.diag(np.linalg.inv(relative)))
    assert 0 < shares.min() < shares.max() < 1
    assert_close(np.std(candidates.arrays.y @ posterior.optimum.point.coefs.beta, axis=0), 1)


def test_the_criteria_and_the_portmanteau_test_count_effective_parameters(results):
    assert_close(results.aic, -2 * results.llf + 2 * (results.effective_df + 6))
    assert results.effective_df - 3.5 < 90 - results.test_whiteness(10).df < results.effective_df
    evidence = results.candidates["log_evidence"]
    assert_close(evidence, -(results._details.scores - results._details.scores.min()) / 2)


def test_each_deterministic_term_needs_two_more_rows():
    def needed(seasons):
        with pytest.raises(ValueError, match="at least") as raised:
            ShrinkageVARMA(macro().iloc[:12, :3], seasons=seasons)
        return int(re.search(r"at least (\d+)", str(raised.value))[1])

    assert needed(4) - needed(0) == 2 * 3
