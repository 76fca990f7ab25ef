"""The volatility path and its filter, on arrays."""

import numpy as np
from scipy import stats

from sm_echelon.dynamics.volatility import (
    VolatilityFilter,
    _best_path,
    _squared_errors,
    steady_scale,
    typical_level,
)
from tests.support import assert_close, normal


def test_a_row_with_an_impulse_dummy_counts_no_errors():
    changes = np.random.default_rng(0).standard_normal((40, 2))
    is_dummied = np.arange(40) == 7
    regressors = np.column_stack([np.ones(40), is_dummied])
    squares, counts = _squared_errors(changes, regressors, np.ones(40), np.ones((40, 2), bool))
    assert list(counts) == list(np.where(is_dummied, 0, 2))
    errors = changes[~is_dummied] - changes[~is_dummied].mean(axis=0)
    distances = np.diag(errors @ np.linalg.solve(errors.T @ errors / 39, errors.T))
    assert_close(squares, np.insert(distances, 7, 0))


def test_the_typical_level_judges_each_row_by_its_own_number_of_errors():
    counts = np.array([1, 1, 1, 3])
    assert_close(typical_level(2.5 * counts * stats.f.median(counts, 6), counts), 2.5)


def test_partly_observed_rows_are_measured_by_their_own_series():
    changes = normal(30, 2) @ [[1, 0.7], [0, 2]]
    usable = np.ones((30, 2), bool)
    usable[:10, 1] = False
    weights = np.linspace(0.5, 2, 30)
    squares, counts = _squared_errors(changes, np.ones((30, 1)), weights, usable)
    errors = changes - np.average(changes, axis=0, weights=weights)
    scaled = errors * np.sqrt(weights)[:, None]
    scores = errors / np.sqrt(np.mean(scaled**2, axis=0, where=usable))
    unit = scaled / np.linalg.norm(scaled, axis=0)
    assert list(counts) == [1] * 10 + [2] * 20
    assert_close(squares[:10], scores[:10, 0] ** 2)
    assert_close(squares[10:], np.diag(scores @ np.linalg.solve(unit.T @ unit, scores.T))[10:])


def test_the_path_is_the_kernel_mean_that_predicts_each_row_best():
    counts = np.resize([2, 2, 1], 60)
    squares = np.random.default_rng(0).chisquare(counts) * np.repeat([1, 20], 30)
    squares[10] = 200
    distances = np.abs(np.subtract.outer(np.arange(60), np.arange(60)))
    kernels = [np.ones((60, 60))]
    kernels += [stats.norm.pdf(distances / b) * (distances <= 4 * b) for b in (2, 4, 8, 16, 32)]
    kernels = np.array(kernels) * (distances > 0)
    paths = np.maximum(
        kernels @ squares / (kernels @ counts), squares / stats.chi2.isf(0.001, counts)
    )

    def deviance(variances):
        return np.sum(counts * np.log(variances) + squares / variances)

    best = min(paths, key=deviance)
    weights, evidence = _best_path(squares, counts)
    assert_close(weights, stats.gmean(best) / best)
    assert_close(evidence, deviance(squares.sum() / counts.sum()) - deviance(best) - np.log(60))
    assert steady_scale(squares, counts) is None
    assert_close(steady_scale(3.0 * counts, counts), 3)


def test_the_filter_follows_the_score_of_a_t_law_and_a_surprise_lasts_one_row():
    filtered = VolatilityFilter.of(np.array([3.0, 0, 80]), np.array([2, 0, 2]), 2.0)
    # By hand, with six degrees of freedom, persistence 0.9 and reaction 0.3.
    first = 2 + 0.3 * (8 * 1.5 / 7.5 - 2)
    second = 0.2 + 0.9 * first
    third = 0.2 + 0.9 * second + 0.3 * (8 * 40 / (6 + 80 / second) - second)
    surprise = 40 - 5 * 1.5 * second
    assert_close(filtered.scales, [3, 1.5 * first, 1.5 * second, 1.5 * third + surprise])
    decaying = 3 + (1.5 * third - 3) * np.array([1, 0.9, 0.81])
    assert_close(filtered.ahead(3), decaying + np.array([surprise, 0, 0]))
    assert_close(VolatilityFilter.constant(2.0, 3).scales, [2, 2, 2, 2])
