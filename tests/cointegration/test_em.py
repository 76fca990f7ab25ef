"""EM for missing cells, on arrays."""

import numpy as np
import pytest

from sm_echelon.cointegration import em, expected_moments
from sm_echelon.cointegration.reduced_rank import VECMDesign
from sm_echelon.core.rows import interpolated
from tests.support import assert_close, normal, pair, vecm


@pytest.fixture(scope="module")
def sample():
    """A design in which the first series is seen every third row, and its interpolated series."""
    y = pair(91).to_numpy()
    missing = np.zeros(y.shape, bool)
    missing[:, 0] = np.arange(91) % 3 > 0
    return VECMDesign(y[:, :0], np.ones((91, 1)), 0, missing=missing), interpolated(y, missing)


def test_extrapolation_reaches_the_maximum_of_plain_em_in_far_fewer_steps(sample, monkeypatch):
    def run():
        steps = []
        monkeypatch.setattr(expected_moments, "count_iteration", lambda: steps.append(1))
        maximum = em.maximise(*sample, em.at_ranks(1))
        assert maximum.converged
        return maximum.llf, len(steps)

    llf, n_steps = run()
    monkeypatch.setattr(em, "_SLOW", np.inf)
    plain_llf, n_plain_steps = run()
    assert_close(llf, plain_llf, rtol=0, atol=1e-5)
    assert n_steps < n_plain_steps / 2


def test_the_best_covariance_at_the_maximum_is_the_maximums_own(sample):
    maximum = em.maximise(*sample, em.at_ranks(1), 1e-11)
    assert_close(em.best_covariance(*sample, maximum.errors), maximum.sigma, rtol=1e-3)


def test_expected_series_are_the_kalman_smoothers(sample):
    design, y = sample
    maximum = em.maximise(design, y[None], em.at_ranks(1))
    results = vecm(np.where(design.missing, np.nan, y), k_ar_diff=0, deterministic="co")
    assert_close(em.expected_series(design, y[None], maximum)[0], results.filled, atol=1e-3)


def test_the_floor_lifts_only_the_variances_below_it():
    axes = np.linalg.qr(normal(3, 3))[0]
    (root,) = em._with_least_variance(np.linalg.cholesky(axes * [2, 0.5, 1e-9] @ axes.T)[None])
    assert_close(root @ root.T, axes * [2, 0.5, 1e-4] @ axes.T)
