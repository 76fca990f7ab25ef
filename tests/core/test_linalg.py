"""The array routines, against NumPy, pandas and their definitions."""

import numpy as np
import pandas as pd
import pytest

from sm_echelon.core import linalg as routines
from sm_echelon.core import rows
from sm_echelon.core.criteria import criterion_penalty
from sm_echelon.core.deterministic import Deterministic, NumberedRows, are_persistent
from tests.support import assert_close, normal, walks


@pytest.mark.parametrize("first", [0, 2, 5])
def test_lags_before_the_sample_are_zero(first):
    frame = pd.DataFrame(normal(6, 2))
    expected = np.hstack([frame.shift(lag, fill_value=0)[first:] for lag in (0, 1, 3, 7)])
    assert_close(routines.lagged(frame.to_numpy(), (0, 1, 3, 7), first), expected)


@pytest.mark.parametrize("shape", [(3, 5), (50, 4), (3000, 4), (9000, 3)])
def test_the_triangular_factor_keeps_the_cross_products(shape):
    matrix = normal(*shape)
    factor = routines.r_factor(matrix)
    assert not np.tril(factor, -1).any()
    assert_close(factor.T @ factor, matrix.T @ matrix)


def test_least_squares_shares_a_coefficient_between_copies_in_any_units():
    x, y = normal(2, 30)
    slope = x @ y / (x @ x)
    coefs = routines.least_squares(np.column_stack([x, 1000 * x]), y)
    assert_close(coefs, [slope / 2, slope / 2000])


def test_a_dependent_column_is_traced_to_those_that_explain_it_in_any_units():
    a, b, c = normal(3, 20)
    matrix = np.column_stack([1e8 * a, b, c, a + c, b])
    floor = 1e-10 * np.linalg.norm(matrix, axis=0)
    assert routines.first_dependent_column(routines.r_factor(matrix), floor) == (3, [0, 2])
    assert routines.independent_columns(matrix) == [0, 1, 2]


def test_roots_of_a_covariance_and_of_an_inverse_information():
    cov = np.cov(normal(3, 20) * [[1], [10], [0]])
    root = routines.covariance_root(cov)
    assert_close(root @ root.T, cov)
    root, is_flat = routines.observed_root(cov[:2, :2] + [[0, 1], [-1, 0]])
    assert_close(root @ root.T, np.linalg.inv(cov[:2, :2]))
    assert not is_flat
    assert routines.observed_root(cov)[1]


def test_a_matrix_without_rows_restricts_nothing():
    assert routines.null_space(np.zeros((0, 3)), 2).shape == (3, 2)


def test_missing_cells_are_interpolated_along_straight_lines():
    frame = pd.DataFrame(normal(9, 2))
    missing = np.zeros((9, 2), bool)
    missing[[1, 2, 3, 6], [0, 0, 0, 1]] = True
    assert_close(rows.interpolated(frame.to_numpy(), missing), frame.mask(missing).interpolate())
    assert list(np.flatnonzero(rows.complete_windows(missing, 1)) + 1) == [5, 8]


def test_only_a_series_without_adjacent_values_counts_as_sparse():
    time = np.arange(60)
    missing = np.column_stack([time % 2, time % 3 == 0, time % 3]).astype(bool)
    assert list(rows.never_twice_in_a_row(missing)) == [0, 2]


def test_the_penalties_of_the_criteria():
    penalties = [criterion_penalty(name, 100) for name in ("aic", "bic", "hqic")]
    assert_close(penalties, [2, 4.605170, 3.054359], rtol=1e-6)


def test_the_backshift_takes_the_terms_to_the_row_before():
    terms = Deterministic("ct", 4)
    columns = terms.columns(terms.names, NumberedRows(9))
    assert_close(columns[1:] @ terms.backshift().T, columns[:-1])
    assert_close(columns[:4, 2:].sum(axis=0), 0)


def test_steps_and_walks_are_persistent_and_noise_and_lines_are_not():
    time = np.arange(200.0)
    columns = np.column_stack([time > 80, walks(200, 1), normal(200), time, time == 9])
    assert list(are_persistent(columns, 2)) == [True, True, False, False, False]
