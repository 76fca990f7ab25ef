"""The steps of the restricted maximisations, against differences and SciPy."""

import numpy as np
import pytest
from scipy import optimize

from sm_echelon.cointegration import restricted_search as general
from sm_echelon.cointegration import switching
from tests.support import assert_close, derivatives, least_squares, normal

SIZE = 6
UNEXPLAINED = np.linspace(0.2, 0.95, SIZE)


def log_ratio(b):
    return np.linalg.slogdet(b.T * UNEXPLAINED @ b)[1] - np.linalg.slogdet(b.T @ b)[1]


@pytest.fixture
def start():
    """Two vectors in spans of three directions, and a free one."""
    bases = np.linalg.qr(normal(2, SIZE, 3))[0]
    b = np.column_stack([bases[0, :, 0], bases[1, :, 0], normal(SIZE, seed=1)])
    return bases, b / np.linalg.norm(b, axis=0)


def test_the_derivatives_are_those_of_the_criterion(start):
    bases, b = start
    x, owners, gradient, hessian = switching._derivatives(UNEXPLAINED[None], bases[None], b[None])
    to_vectors = owners[:, None] == np.arange(3)
    expected = derivatives(lambda step: log_ratio(b + x[0] * step @ to_vectors), len(owners))
    assert len(owners) == 2 + 2 + 3
    assert_close(switching.criterion(UNEXPLAINED[None], b[None]), log_ratio(b))
    assert_close(2 * gradient[0], expected[0], atol=1e-6)
    assert_close(2 * hessian[0], expected[1], atol=1e-5)


def test_a_step_is_newtons_with_the_curvatures_made_positive():
    axes = np.linalg.qr(normal(4, 4))[0]
    curvatures = np.array([[3, 2, 1, 0.5], [3, -2, 1, 0.5]])
    gradients = normal(2, 4, seed=1)
    steps, convex = switching.descent_steps(axes * curvatures[:, None] @ axes.T, gradients)
    assert list(convex) == [True, False]
    assert_close(steps, -(gradients @ axes / np.abs(curvatures)) @ axes.T)


def test_a_sweep_leaves_the_first_vector_at_its_best_given_the_others(start):
    bases, b = start
    swept = switching.sweep(UNEXPLAINED[None], bases[None], b[None].copy())[0]

    def with_first(weights):
        return log_ratio(np.column_stack([bases[0] @ weights, swept[:, 1:]]))

    assert log_ratio(swept) < log_ratio(b)
    assert_close(np.linalg.norm(swept, axis=0), 1)
    assert_close(log_ratio(swept), optimize.minimize(with_first, np.ones(3)).fun, atol=1e-6)


def test_the_free_vectors_are_the_best_given_the_restricted_ones(start):
    given = start[1][:, :2]
    free = switching.best_free(UNEXPLAINED[None], given[None], 1)[0]
    best = optimize.minimize(lambda v: log_ratio(np.column_stack([given, v])), np.ones(SIZE))
    assert_close(log_ratio(np.hstack([given, free])), best.fun, atol=1e-6)


def test_near_the_minimum_a_newton_step_keeps_its_promise(start):
    bases = start[0]
    found = switching.minimise(UNEXPLAINED, [[switching.Span(h, h) for h in bases]], 3, 1e-13)
    b = found.vectors[0] + 1e-3 * np.column_stack([*bases[:, :, 1], np.ones(SIZE)])
    before = np.array([log_ratio(b)])
    _, after, promised = switching.newton(UNEXPLAINED[None], bases[None], b[None], before, 1e-13)
    assert found.converged.all()
    assert_close(before - after, before - found.values, rtol=1e-2, atol=0)
    assert_close(promised, before - after, rtol=0.05, atol=0)


@pytest.fixture
def planes():
    """Affine sets for two loadings and two vectors, and a signal."""
    built = []
    for seed, (rows, count) in enumerate([(3, 3), (4, 2)]):
        axes = np.linalg.qr(normal(2 * rows, count + 1, seed=seed))[0].T.reshape(-1, rows, 2)
        built.append(general.Plane(axes[:1], axes[None, 1:]))
    return normal(1, 4, 3, seed=2), *built


def test_the_bilinear_search_ends_at_a_minimum_which_newton_regains_in_one_step(planes):
    signal, a_plane, b_plane = planes
    steps = []
    a, b, value, settled = general.minimise_bilinear(
        *planes, b_plane.offset, 1e-13, 50, steps.append
    )

    def moved(x):
        return a + a_plane.along(x[None, :3]), b + b_plane.along(x[None, 3:])

    def criterion(x):
        loadings, vectors = moved(x)
        gap = signal[0] - vectors[0] @ loadings[0].T
        return np.linalg.slogdet(np.eye(3) + gap.T @ gap)[1]

    assert settled.all() and len(steps) < 20
    assert_close(value, criterion(np.zeros(5)))
    assert_close(derivatives(criterion, 5)[0], 0, atol=1e-6)
    regained = general._newton(*planes, *moved(np.full(5, 1e-4)))
    assert_close(regained[0], a, atol=1e-6)
    assert_close(regained[1], b, atol=1e-6)


def test_switching_takes_generalised_least_squares_in_turn(planes):
    signal, a_plane, b_plane = planes

    def best(gap, effects):
        root = np.linalg.cholesky(np.linalg.inv(np.eye(3) + gap.T @ gap))
        return least_squares((effects @ root).reshape(len(effects), -1).T, np.ravel(gap @ root))[0]

    a = a_plane.offset[0]
    b = b_plane.offset[0]
    found = general._switch(*planes, a[None], b[None])
    weights = best(signal[0] - b @ a.T, b @ a_plane.basis[0].swapaxes(1, 2))
    a = a + np.tensordot(weights, a_plane.basis[0], 1)
    weights = best(signal[0] - b @ a.T, b_plane.basis[0] @ a.T)
    assert_close(found[0][0], a)
    assert_close(found[1][0], b + np.tensordot(weights, b_plane.basis[0], 1))
