"""The volatility path and its filter, on arrays."""

import numpy as np
from scipy import stats

from sm_echelon.dynamics.volatility import _squared_errors, typical_level
from tests.support import assert_close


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
