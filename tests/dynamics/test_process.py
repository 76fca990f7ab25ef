"""A linear process and its filters, against a plain recursion and dense Gaussian algebra."""

import numpy as np
import pytest
from scipy import stats

from sm_echelon.dynamics import process
from sm_echelon.dynamics.process import LinearProcess
from sm_echelon.dynamics.responses import _stacked_responses, covariance_directions
from sm_echelon.dynamics.structural import Subspaces, _misfit
from sm_echelon.dynamics.system import System, simulate_gaussian
from tests.support import assert_close, derivatives, normal

SIGMA = np.array([[1, 0.6], [0.6, 4]])
VARMA = LinearProcess(0.3 * normal(2, 2, 2), 0.4 * normal(1, 2, 2, seed=1), SIGMA)


def recursion(shocks):
    """The series from rest."""
    y = np.zeros((len(shocks) + 2, 2))
    for t, (now, before) in enumerate(zip(shocks, [np.zeros(2), *shocks], strict=False)):
        y[t + 2] = VARMA.ar[0] @ y[t + 1] + VARMA.ar[1] @ y[t] + now + VARMA.ma[0] @ before
    return y[2:]


def loadings(nobs):
    """The matrix that takes the stacked shocks to the stacked series."""
    return np.transpose([recursion(unit.reshape(-1, 2)).ravel() for unit in np.eye(2 * nobs)])


def test_paths_and_variances_do_not_depend_on_their_blocks(monkeypatch):
    monkeypatch.setattr(process, "_MOST_CELLS", 1)
    shocks = normal(33, 2)
    assert_close(VARMA.paths(np.zeros(2), shocks, np.zeros((2, 2))), recursion(shocks))
    scales = np.array([3, 0.5, 2, 2])
    cov = loadings(4) @ np.kron(np.diag(scales), SIGMA) @ loadings(4).T
    assert_close(VARMA.forecast_variances(4, scales).ravel(), np.diag(cov))


@pytest.mark.parametrize("size", [3, 7])
def test_steins_equation_is_solved_directly_and_by_doubling(size):
    left, forcing, right = normal(3, size, size) / size
    solution = process.solve_stein(left, forcing, right)
    assert_close(solution, left @ solution @ right + forcing)


def test_the_limits_for_roots():
    assert_close([process.clear_radius(nobs) for nobs in (100, 4000)], [0.98, 0.995])
    assert 1e-18 < 0.9 ** process.decay_reach(0.9) < 1e-17
    assert_close(process.free_radius(np.diag([-1.1, 1.0, 0.9])[None], 1), 1.1)
    assert_close(process.free_radius(np.diag([-0.5, 1.0, 0.9])[None], 2), 0.5)


def weighted_system(missing=None):
    """Eight rows after two of zeros, with the shock before them unknown; and their covariance."""
    weights = np.linspace(0.5, 2, 10)
    moving_average = np.eye(9, k=1)[:8, :, None, None] * np.eye(2)
    moving_average = moving_average + np.eye(9)[:8, :, None, None] * VARMA.ma[0]
    autoregression = np.eye(16) - sum(np.kron(np.eye(8, k=-i), VARMA.ar[i - 1]) for i in (1, 2))
    effects = np.linalg.solve(autoregression, moving_average.swapaxes(1, 2).reshape(16, 18))
    cov = effects @ np.kron(np.diag([1, *1 / weights[2:]]), SIGMA) @ effects.T
    y = np.vstack([np.zeros((2, 2)), normal(8, 2)])
    return System(VARMA, y, np.zeros((10, 2)), 2, weights=weights, missing=missing), cov


@pytest.mark.parametrize("holes", [[], [3, 4, 5]])
@pytest.mark.parametrize("row", [2, 5])
def test_a_weighted_forecast_is_gaussian_conditioning(holes, row):
    missing = np.isin(np.arange(-4, 16), holes).reshape(10, 2)
    system, cov = weighted_system(missing if holes else None)
    past = np.setdiff1d(np.arange(2 * row - 4), holes)
    future = np.arange(2 * row - 4, 16)
    gain = cov[np.ix_(future, past)] @ np.linalg.inv(cov[np.ix_(past, past)])
    mean, variances = system.forecast(row, np.zeros((10 - row, 2)))
    assert_close(mean.ravel(), gain @ system.y[2:].ravel()[past])
    assert_close(
        variances.ravel(), np.diag(cov[np.ix_(future, future)] - gain @ cov[np.ix_(past, future)])
    )


def test_weighted_prediction_errors_are_those_of_the_dense_factor():
    system, cov = weighted_system()
    root = np.linalg.cholesky(cov)
    white = np.linalg.solve(root, system.y[2:].ravel()).reshape(8, 2)
    blocks = np.array([root[i : i + 2, i : i + 2] for i in range(0, 16, 2)])
    assert_close(system.filtered.errors, np.einsum("tij,tj->ti", blocks, white))
    assert_close(system.filtered.variances, np.sum(blocks**2, axis=2))
    assert_close(system.squared_errors[0], np.sum(white**2, axis=1) / system.weights[2:])
    gapless = weighted_system(np.zeros((10, 2), bool))[0]
    assert_close(gapless.filtered.triangular, white)
    assert_close(gapless.squared_errors[0], system.squared_errors[0])


def test_the_smoother_is_gaussian_conditioning():
    holes = [3, 4, 5, 10]
    system, cov = weighted_system(np.isin(np.arange(-4, 16), holes).reshape(10, 2))
    seen = np.setdiff1d(np.arange(16), holes)
    gain = np.linalg.solve(cov[np.ix_(seen, seen)], cov[seen]).T
    assert_close(system.completed.y[2:].ravel(), gain @ system.y[2:].ravel()[seen])
    assert_close(system.filtered.smoothed[1].ravel(), np.diag(cov - gain @ cov[seen]))


@pytest.mark.parametrize("has_gap", [False, True])
def test_resampled_shocks_have_mean_zero_and_the_covariance_of_the_errors(has_gap):
    white = normal(200, 2)
    white = white - white.mean(axis=0)
    white = white @ np.linalg.inv(np.linalg.cholesky(white.T @ white / 200)).T
    y = white @ np.linalg.cholesky(SIGMA).T + 5
    missing = np.arange(400).reshape(200, 2) == 101 if has_gap else None
    mixing = np.array([[1, 0], [2, 1]])
    noise = LinearProcess(np.zeros((1, 2, 2)), np.zeros((0, 2, 2)), SIGMA)
    system = System(noise, y, np.zeros((200, 2)), 0, mixing=mixing, missing=missing)
    shocks = system.resampled(np.random.default_rng(0), 200).reshape(-1, 2)
    assert_close(shocks.mean(axis=0), 0, atol=0.05)
    assert_close(np.cov(shocks.T), mixing @ SIGMA @ mixing.T, rtol=0.03)


def test_simulated_paths_have_the_covariance_of_the_model():
    system, cov = weighted_system()
    paths = simulate_gaussian(system, 2, np.zeros((3, 2)), np.random.default_rng(0), 20000)
    scale = np.outer(np.diag(cov), np.diag(cov))[:6, :6] ** 0.5
    assert_close(np.cov(paths.reshape(-1, 6).T) / scale, cov[:6, :6] / scale, atol=0.03)


def test_stacked_responses_are_those_of_the_recursion():
    impact = np.linalg.cholesky(SIGMA)
    stacked = _stacked_responses(VARMA.ar[None], VARMA.ma[None], impact[None], 3)
    assert_close(stacked.reshape(8, 2), loadings(4)[:, :2] @ impact)


def test_the_errors_of_a_covariance_are_wisharts():
    directions = np.reshape(list(covariance_directions(SIGMA, 50)), (3, 4))
    assert_close(np.sum(directions**2, axis=0), stats.wishart(50, SIGMA / 50).var().ravel())


def test_a_structural_step_is_newtons_on_the_misfit():
    spaces = Subspaces(
        np.linalg.qr(normal(1, 3, 3))[0][..., [0, 1, 2, 1, 2, 2]], np.array([0, 0, 0, 1, 1, 2])
    )
    point = np.array([1, 0.1, -0.05, 0.9, 0.1, 1.05])

    def misfit(change):
        q = spaces.rotation((point + change)[None])[0]
        return np.linalg.slogdet(q @ q.T)[1] + np.trace(np.linalg.inv(q @ q.T)) - 3

    gradient, hessian = derivatives(misfit, 6)
    assert_close(_misfit(spaces.rotation(point[None])), misfit(0))
    assert_close(spaces.step(point[None])[0], -np.linalg.solve(hessian, gradient), atol=1e-6)


def test_the_likelihood_of_weighted_noise_counts_the_weights_as_they_are():
    weights = np.linspace(1, 5, 6)
    errors = normal(6, 2)
    noise = LinearProcess(np.zeros((1, 2, 2)), np.zeros((0, 2, 2)), SIGMA)
    system = System(noise, errors, np.zeros((6, 2)), 0, weights=weights)
    law = stats.multivariate_normal(cov=np.kron(np.diag(1 / weights), SIGMA))
    assert_close(system.filtered.llf, law.logpdf(errors.ravel()))
