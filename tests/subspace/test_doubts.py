"""Where the notes and limits of CCAUnitRoot begin."""

import re

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import linalg, optimize, stats
from scipy.signal import lfilter

import sm_echelon as se
from sm_echelon.subspace import doubts
from sm_echelon.subspace.estimation.correlations import windows
from sm_echelon.subspace.estimation.counting import Count
from tests.support import (
    assert_close,
    cointegrated,
    cointegrated_varma,
    doubts_allowed,
    normal,
    pair,
    walks,
)


def test_a_mean_is_doubted_beyond_one_standard_deviation_in_any_combination():
    z = stats.zscore(normal(400, 2))

    def named(y):
        return [
            re.search("of (.*) is far", note.text)[1]
            for note in doubts.mean_notes(y, ["a", "b"], 100)
        ]

    assert named(5 * (z + 0.5)) == []
    assert named(5 * (z + np.array([0, 1.3]))) == ["'b'"]
    close = np.column_stack([z[:, 0], z[:, 0] + 0.1 * z[:, 1]])
    assert named(close + np.array([0, 0.13])) == ["a combination of the series"]
    assert named(close + np.array([0, 0.08])) == []
    # A walk that starts at zero has a mean, and no constant.
    assert named(np.column_stack([z[:, 0], np.linspace(0, 1, 400) ** 0.9 - 0.1])) == []


@pytest.mark.parametrize(("share", "period"), [(0.97, 0), (1.03, 4)])
def test_a_seasonal_pattern_counts_from_the_critical_value_of_its_f_test(share, period):
    walk = walks(21, 1)[:, 0]
    pattern = np.resize([1.0, 0, -1, 0], 21)

    def excess(size):
        y = walk + size * pattern
        x = np.column_stack([np.arange(20)[:, None] % 4 == np.arange(1, 4), np.ones(20), y[:-1]])
        return sm.OLS(np.diff(y), x).fit().f_test(np.eye(3, 5)).fvalue - share * stats.f.isf(
            1e-5, 3, 15
        )

    assert doubts._seasonal_period(walk + optimize.brentq(excess, 0.5, 20) * pattern) == period


@pytest.mark.parametrize(
    ("polynomial", "cycles"),
    [
        ([1, 0.99], True),
        ([1, 0, 0.98], True),
        ([1, 0, 0.7], False),
        ([1, -1], False),
        ([1, -1.9, 0.98], False),
        ([1, *[0] * 11, -0.9], True),
    ],
)
def test_only_persistent_roots_of_high_frequency_are_cycles(polynomial, cycles):
    series = lfilter([1], polynomial, normal(400))
    assert doubts._cycles(series) == cycles
    assert doubts._cycles(series + 1000 + 300 * (np.arange(400) == 200) * (not cycles)) == cycles


def test_counts_contradict_each_other_only_beyond_the_rank():
    def count(orders, n_unit_roots):
        return len(doubts.contradiction_notes(["a", "b", "c"], orders, n_unit_roots))

    assert [count([0, 1, 1], 2), count([0, 0, 1], 2), count([0, 0, 0], 0), count([0, 0, 1], 0)] == [
        0,
        1,
        0,
        1,
    ]


def test_a_root_is_explosive_beyond_one_and_a_thousandth():
    notes = [doubts.explosive_fit_notes(np.diag([1, root]), 1) for root in (1.0005, 1.002)]
    assert list(map(len, notes)) == [0, 1]


@pytest.mark.parametrize(
    ("cells", "warns"), [((10, 10, 10), False), ((26, 0, 0), True), ((11, 11, 11), True)]
)
def test_gaps_warn_beyond_a_tenth_of_all_cells_or_a_quarter_of_a_series(cells, warns):
    missing = np.arange(101)[:, None] < np.array(cells)
    assert bool(doubts.gap_notes(missing)[0].doubt) == warns


@pytest.mark.parametrize(("share", "count"), [(0.99, 0), (1.01, 1)])
def test_padding_is_blamed_if_the_mirrored_sample_has_the_unit_root(share, count):
    z = np.column_stack([np.linspace(-1, 1, 60) ** 7 + 0.05 * normal(60), normal(60, seed=1)])
    mirrored = windows(np.vstack([z, z[::-1]]), 2, padded=True)
    gap = np.sin(linalg.subspace_angles(*np.hsplit(mirrored, 2))[-1]) ** 2
    counted = Count(0, np.array([0.6, 0.1]), np.array([0.64, 0.99]), np.full(2, share * gap))
    assert len(doubts.padding_notes(z, 2, counted)) == count
    assert not doubts.padding_notes(np.roll(z, 30, axis=0), 2, counted)


@pytest.mark.parametrize(("block_size", "needed"), [(1, 22), (4, 34)])
def test_the_rows_that_a_block_size_needs(block_size, needed):
    assert se.CCAUnitRoot(cointegrated(needed), block_size=block_size).endog.shape == (needed, 3)
    with pytest.raises(ValueError, match=str(needed)):
        se.CCAUnitRoot(cointegrated(needed - 1), block_size=block_size)


def test_the_results_count_their_parameters_and_give_the_roots_of_their_filter():
    with doubts_allowed():
        results = se.CCAUnitRoot(cointegrated_varma(), block_size=3).fit(coint_rank=1, order=4)
    transition, gain, design, _ = (part.to_numpy() for part in results.state_space)
    assert list(results.state_space.transition.index[:2]) == ["state1", "state2"]
    moduli = np.sort(np.abs(np.linalg.eigvals(transition - gain @ design)))[::-1]
    assert_close(np.abs(results.ma_eigenvalues), moduli[moduli > 1e-7], atol=1e-6)
    # alpha, beta, sigma, two blocks for each state, and the constants.
    count = 3 + 2 + 6 + 3 * (2 * 4 + 1)
    assert_close(results.bic, -2 * results.llf + count * np.log(len(results.resid)))
    assert results.test_whiteness(10).df == 90 - 3 * (1 + 4)


@pytest.mark.parametrize("criterion", ["state", "simulated"])
def test_the_trend_in_a_relation_cancels_that_of_the_series(criterion):
    y = pair(300) + np.outer(np.arange(300), [0.5, 0.2])
    options = {} if criterion == "state" else {"reps": 99}
    with doubts_allowed():
        results = se.CCAUnitRoot(y, trend="ct").fit(criterion, coint_rank=1, **options)
    assert_close(np.polyfit(np.arange(300), results.equilibrium_error["ec1"], 1)[0], 0, atol=0.003)
