"""Canonical variates and the models built on them, against plain regressions."""

import numpy as np
import pytest
from scipy import linalg
from scipy.signal import lfilter

from sm_echelon.core.deterministic import Deterministic, NumberedRows
from sm_echelon.subspace.estimation.correlations import CanonicalCorrelations, padded_gaps, windows
from sm_echelon.subspace.estimation.detrending import Detrender
from sm_echelon.subspace.estimation.error_correction import StateRegression, Terms, longest_block
from sm_echelon.subspace.estimation.state_model import _annihilating_polynomial, _beta_covariance
from sm_echelon.subspace.estimation.state_space import InnovationsModel, States
from sm_echelon.subspace.estimation.thresholds import Bootstrap
from tests.support import assert_close, least_squares, normal

Z = lfilter([1, 0.5], [1, -0.7], normal(80, 2), axis=0) @ [[1, 0.5], [0, 1]]


def test_the_variates_of_the_past_are_white_and_have_their_correlations():
    blocks = windows(Z, 2, padded=False)
    assert_close(blocks, np.hstack([Z[1:-2], Z[:-3], Z[2:-1], Z[3:]]))
    found = CanonicalCorrelations.of(blocks)
    variates = blocks[:, :4] @ found.past_weights
    assert_close(variates.T @ variates / 77, np.eye(4))
    assert_close(
        np.mean(least_squares(blocks[:, 4:], variates)[1] ** 2, axis=0), 1 - found.correlations**2
    )


def test_stacked_gaps_are_the_squared_sines_of_the_principal_angles():
    angles = linalg.subspace_angles(*np.hsplit(windows(Z, 3, padded=True), 2))
    assert_close(padded_gaps(Z[None], 3)[0], np.sin(angles[:-3:-1]) ** 2)


def test_the_states_criterion_filter_and_model_are_regressions_on_the_variates():
    states = States(Z, 2, padded=False)
    blocks = windows(Z, 2, padded=False)
    x = (
        np.hstack([Z[1:], Z[:-1]])
        @ CanonicalCorrelations.of(blocks - blocks.mean(axis=0)).past_weights
    )
    ones = np.ones((78, 1))
    errors = [least_squares(np.hstack([ones, x[:-1, :order]]), Z[2:])[1] for order in range(5)]
    log_dets = [np.linalg.slogdet(e.T @ e / 78)[1] for e in errors]
    assert_close(states.bic(), log_dets + 4 * np.arange(5) * np.log(80) / 80)
    coefs = least_squares(np.hstack([x[:-1, :3], Z[2:], ones]), x[1:, :3])[0]
    assert_close(np.hstack(states.filter(3)), coefs[:5].T)
    model = states.model(3)
    assert_close(Z[2:] - model.mean - x[:-1, :3] @ model.design.T, errors[3])
    assert_close(model.sigma, errors[3].T @ errors[3] / (78 - 1 - 4))
    coefs = least_squares(np.hstack([x[:-1, :3], errors[3], ones]), x[1:, :3])[0]
    assert_close(np.column_stack([model.transition, model.gain, model.drift]), coefs.T)

    state = x[-1, :3]
    cov = np.zeros((3, 3))
    for mean, variances in zip(*model.forecast(3), strict=True):
        assert_close(mean, model.mean + model.design @ state)
        assert_close(variances, np.diag(model.sigma + model.design @ cov @ model.design.T))
        state = model.drift + model.transition @ state
        cov = model.transition @ cov @ model.transition.T + model.gain @ model.sigma @ model.gain.T


def test_a_window_is_weighted_by_the_mean_variance_of_its_future_rows():
    weights = np.random.default_rng(0).uniform(0.2, 5, 80)
    own = 2 / (1 / weights[2:-1] + 1 / weights[3:])
    blocks = windows(Z, 2, padded=False)
    blocks = (blocks - np.average(blocks, axis=0, weights=own)) * np.sqrt(own)[:, None]
    expected = np.cos(linalg.subspace_angles(*np.hsplit(blocks, 2)))[::-1]
    assert_close(States(Z, 2, False, weights).correlations, expected)


@pytest.mark.parametrize("count", [1, 2])
def test_trends_load_on_the_eigenvectors_of_the_roots_nearest_to_one(count):
    vectors = normal(4, 4)
    design = normal(3, 4, seed=1)
    transition = vectors * [0.99, 1.03, 0.94, -1] @ np.linalg.inv(vectors)
    loadings = InnovationsModel(transition, design.T, design, np.eye(3)).trend_loadings(count)
    assert loadings.shape == (3, count)
    assert_close(linalg.subspace_angles(loadings, design @ vectors[:, :count]), 0, atol=1e-7)


def test_the_annihilating_polynomial_removes_the_state():
    effects = normal(2, 3)
    transition = 0.4 * normal(3, 3, seed=1)
    gain = normal(3, 2, seed=2)
    ma, lags = _annihilating_polynomial(effects, transition, gain, np.cov(Z.T))
    states = [np.ones(3)]
    for row in Z[:3]:
        states.append(transition @ states[-1] + gain @ row)
    seen = np.array(states) @ effects.T
    assert len(ma) == 3
    assert_close(
        seen[3] + np.einsum("lij,lj->i", ma, seen[2::-1]), np.einsum("lij,lj->i", lags, Z[2::-1])
    )


def test_the_variance_of_a_vector_follows_from_the_gap_between_its_eigenvalues():
    vectors = np.array([[2.0, 1], [-1, 3]])
    beta = vectors[:, :1] / 2
    cov = _beta_covariance(np.array([0.4, 0.1]), vectors, beta, [0], 100, 8, 2)
    # Tilting (2, -1) toward (1, 3) moves the ratio of its entries by 7/4.
    widening = 1 + 0.75 * 8 / (-100 * np.log(0.6))
    assert_close(cov, [[0, 0], [0, 0.6 / (100 * 0.3) * (7 / 4 * widening) ** 2]])


def test_blocks_and_factors_count_the_rows_that_are_left():
    columns = np.column_stack([np.ones(80), np.arange(80), np.arange(80) % 2 - 0.5])
    terms = Terms(columns, 2)
    assert longest_block(Z, terms) == 77 // 8
    assert StateRegression(Z, terms, 3, order=2).factor == 78 - 2 - 2 - 1
    assert_close(terms.differenced().columns, columns[1:, [0, 2]])


def test_a_detrender_removes_a_line_and_seasonal_means_exactly():
    detrender = Detrender.on(Deterministic("ct", 4), NumberedRows(30))
    coefs = normal(5, 2)
    assert_close(detrender.estimator @ detrender.columns @ coefs, coefs)
    assert_close(detrender.removed_from(Z[:30]), least_squares(detrender.columns, Z[:30])[1])


@pytest.mark.parametrize(("nobs", "lags"), [(40, 3), (300, 4)])
def test_the_bootstrap_doubles_the_lags_of_aic_as_far_as_the_rows_allow(nobs, lags):
    z = lfilter([1], [1, 0, 0, -0.95], normal(nobs, 2), axis=0)
    assert Bootstrap(z, "c").lags == lags
