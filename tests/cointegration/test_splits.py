"""Regressions on many splits or windows at once, against one regression for each."""

import numpy as np
import pytest

from sm_echelon.cointegration import splits
from sm_echelon.cointegration.reduced_rank import VECMDesign, longest_var_order, schwert_order
from sm_echelon.cointegration.windows import window_factors
from tests.support import assert_close, least_squares, normal, walks


def test_each_regime_keeps_fifteen_percent_of_the_rows():
    assert list(splits.trimmed(100)) == list(range(15, 86))
    assert list(splits.trimmed(100, 20, taken=[45])) == [*range(20, 26), *range(65, 81)]


@pytest.mark.parametrize("starts", [[3, 9, 10], range(25), range(4, 30)])
def test_tail_sums_start_at_their_splits(starts):
    left, right = normal(2, 32, 2)
    expected = [left[start:].T @ right[start:] for start in starts]
    assert_close(splits.tail_sums(left, right, np.array(starts)), expected)


@pytest.mark.parametrize("seed", range(6))
def test_a_shift_is_dated_by_least_squares_and_moved_to_its_largest_jump(seed):
    y = walks(40, 2, seed) @ [[1, 0.8], [0, 0.5]]
    time = np.arange(2, 40)
    past = np.column_stack([np.ones(38), y[1:-1], y[:-2]])

    def fitted(row):
        x = np.column_stack([time == row, time == row + 1, time >= row, past])
        coefs, errors = least_squares(x, y[2:])
        squares = errors.T @ errors
        jumps = np.diag(coefs @ np.linalg.solve(squares, coefs.T)) / np.diag(np.linalg.inv(x.T @ x))
        return np.linalg.det(squares), row, row + jumps[:2].argmax()

    _, best, jump = min(map(fitted, range(7, 36)))
    design = VECMDesign(y[:, :0], np.ones((40, 1)), 1)
    assert splits.shift_in_a_var(design, 1, False, y) == best
    assert splits.shift_in_a_var(design, 1, True, y) == jump


def test_windows_share_their_work_and_keep_their_cross_products():
    rows = normal(60, 3)
    starts = np.arange(30)
    blocks = list(window_factors(rows, starts, starts + 25))
    assert [len(block) for block in blocks] == [11, 11, 8]
    for start, factor in enumerate(np.concatenate(blocks)):
        window = rows[start : start + 25]
        assert_close(factor.T @ factor, window.T @ window)


def test_the_rules_for_the_longest_autoregression():
    assert [schwert_order(nobs) for nobs in (50, 100, 500)] == [10, 12, 17]
    for nobs in range(30, 45):
        order = longest_var_order(nobs, 3, 2)
        assert 3 * order + 2 <= (nobs - order) / 2
        assert 3 * (order + 1) + 2 > (nobs - order - 1) / 2
