"""Residuals that are zero in nearly every row."""

import numpy as np
import pytest

from sm_echelon.dols.estimation.residual_statistics import adf_statistics
from tests.support import assert_close, walks


@pytest.mark.parametrize("rule", ["aic", "maic"])
@pytest.mark.parametrize("row", [0, 3, 20, 40, 42])
def test_a_single_spike_has_a_finite_statistic_and_leaves_the_others_alone(rule, row):
    series = walks(43, 2).T.copy()
    series[0] = np.arange(43) == row
    found = adf_statistics(series, None, 9, rule)
    assert np.isfinite(found).all()
    assert_close(found[1], adf_statistics(series[1:], None, 9, rule)[0])
