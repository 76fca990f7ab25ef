import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.coint_tables import c_sja, c_sjt

from sm_echelon.selection.rank.estimation import simulated_limits, two_way
from sm_echelon.selection.rank.estimation.distributions import (
    MOST_TRENDS,
    rank_critical_values,
    rank_pvalues,
)
from tests.support import CASES, ROOT, assert_close, normal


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


@pytest.mark.parametrize("case", ["n", "ci", "coli"])
def test_a_simulated_path_has_the_statistics_of_its_regression(case):
    shocks = normal(1, 3, 40)
    paths = shocks.cumsum(axis=-1) - shocks
    time = np.arange(40)
    steps = np.column_stack([time >= 0, time >= 15]) * 1.0
    nothing = steps[:, :0]
    outside, inside = {
        "n": (nothing, nothing),
        "ci": (nothing, steps),
        "coli": (steps, steps.cumsum(axis=0)),
    }[case]
    found = simulated_limits._on_grid(case, np.array([15]), paths, shocks[:, 1:])[0]
    for trends in (1, 2):
        x = np.hstack([inside, paths[0, : trends + 1].T])
        x = x - outside @ np.linalg.pinv(outside) @ x if outside.size else x
        own = shocks[0, 1 : trends + 1]
        values = np.linalg.eigvalsh(own @ x @ np.linalg.pinv(x) @ own.T)
        assert_close(found[trends - 1], [values.sum(), values.max()])


def test_breaks_on_the_grid_leave_each_regime_three_steps():
    starts = simulated_limits._first_steps((0.001, 0.5, 0.501, 0.999), 200)
    assert list(starts) == [3, 100, 103, 197]


def test_the_two_way_rank_skips_at_most_five_accepted_nulls():
    def rank(*rejected):
        return two_way.two_way_rank(np.where(np.isin(np.arange(12), rejected), 0.01, 0.5), 0.05)

    assert [rank(), rank(0, 1), rank(0, 6), rank(0, 7)] == [0, 2, 7, 1]
    assert_close(two_way.two_way(np.array([10, 10, 10]), np.array([12, 8, 1])), [10, 8, 5])
    assert [two_way.most_lags(*sizes) for sizes in [(125, 2, 1), (64, 8, 1), (20, 8, 1)]] == [
        5,
        2,
        0,
    ]


@pytest.mark.parametrize("powers", [1, 2])
def test_two_way_critical_values_have_their_level_and_lie_above_the_means(powers):
    bounds = two_way.two_way_critical_values(3, powers, 0.1)
    assert_close(two_way.two_way_pvalues(bounds, powers), 0.1)
    table = pd.read_csv(ROOT / "sm_echelon/selection/rank/estimation/two_way_moments.csv")
    assert_close(two_way.null_mean(3, powers), table.iloc[2, 2 * powers - 1])
    assert two_way.null_mean(3, powers) < bounds[0]
