import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.coint_tables import c_sja, c_sjt

from sm_echelon.selection.rank.estimation.distributions import (
    MOST_TRENDS,
    rank_critical_values,
    rank_pvalues,
)
from tests.support import CASES, assert_close


@pytest.mark.parametrize(("case", "order"), [("n", -1), ("co", 0), ("colo", 1)])
@pytest.mark.parametrize(("statistic", "table"), [("trace", c_sjt), ("max_eig", c_sja)])
def test_the_critical_values_of_mackinnon_haug_and_michelis_have_their_level(
    case, order, statistic, table
):
    n_trends = np.arange(1, 13)
    published = np.array([table(n, order)[1] for n in n_trends])
    assert_close(rank_pvalues(statistic, published, case, n_trends), 0.05, atol=0.006)


def test_one_drifting_trend_is_chi_squared():
    assert_close(rank_pvalues("trace", np.array([2.0]), "co", np.array([1])), stats.chi2.sf(2, 1))


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("statistic", ["trace", "max_eig"])
def test_critical_values_rise_with_the_trends(case, statistic):
    assert np.all(
        np.diff(rank_critical_values(statistic, 0.05, case, np.arange(1, MOST_TRENDS + 1))) > 0
    )
