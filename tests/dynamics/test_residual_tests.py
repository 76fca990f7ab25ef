"""The statistics of the residual tests, against SciPy, statsmodels and their definitions."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox

from sm_echelon.dynamics import residual_tests as statistics
from tests.support import assert_close, least_squares, normal

ERRORS = np.random.default_rng(0).gamma(2, size=(60, 2))
HOLED = np.where(normal(60, 2) > 1.3, np.nan, ERRORS)


@pytest.mark.parametrize(("adjusted", "column"), [(False, "bp_stat"), (True, "lb_stat")])
def test_for_one_series_the_portmanteau_statistics_are_box_and_pierces_and_ljungs(adjusted, column):
    expected = acorr_ljungbox(ERRORS[:, 0], [5], boxpierce=True)[column].item()
    expected *= 60 / 62 if adjusted else 1  # Hosking has T squared for T (T + 2)
    assert_close(statistics.portmanteau(ERRORS[:, :1], 5, adjusted), expected)
    assert_close(statistics.pairwise_portmanteau(ERRORS[:, :1], 5, adjusted), [expected, 5])


def test_with_gaps_each_autocorrelation_has_its_own_pairs():
    scores = pd.DataFrame(stats.zscore(HOLED, nan_policy="omit"))
    products = [scores[i] * scores[j].shift(lag + 1) for i, j, lag in np.ndindex(2, 2, 3)]
    expected = sum(each.count() * each.mean() ** 2 for each in products)
    assert_close(statistics.pairwise_portmanteau(HOLED, 3), [expected, 12])


def test_jarque_and_bera_add_up_over_the_series():
    expected = sum(stats.jarque_bera(column[~np.isnan(column)]).statistic for column in HOLED.T)
    assert_close(statistics.jarque_bera_with_gaps(HOLED), expected)
    assert_close(statistics.jarque_bera(ERRORS[:, :1]), stats.jarque_bera(ERRORS[:, 0]).statistic)


def test_the_arch_statistic_is_luetkepohls():
    a, b = (ERRORS - ERRORS.mean(axis=0)).T
    products = np.column_stack([a * a, a * b, b * b])
    errors = least_squares(
        np.column_stack([np.ones(58), products[1:-1], products[:-2]]), products[2:]
    )[1]
    unexplained = np.trace(np.linalg.solve(np.cov(products[2:].T), np.cov(errors.T)))
    assert_close(statistics.arch_lm(ERRORS, 2), 58 * (3 - unexplained))


def test_with_gaps_arch_is_autocorrelation_in_the_squares_and_products():
    a, b = HOLED.T
    expected = statistics.pairwise_portmanteau(np.column_stack([a * a, a * b, b * b]), 2)
    assert_close(statistics.arch_with_gaps(HOLED, 2), expected)
