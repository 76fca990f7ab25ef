"""The rules that choose outliers, dates and lags, and those that doubt a sample's rows."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

import sm_echelon as se
from sm_echelon.base.model import sample_of
from sm_echelon.selection import row_doubts
from sm_echelon.selection.break_date import BreakSearch
from sm_echelon.selection.lags import default_maxlags
from sm_echelon.selection.outliers import _largest_ratios
from sm_echelon.selection.rank.law import _crowding
from tests.support import assert_close, cointegrated, dated, normal, pair, vecm, words

pytestmark = pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")


def sample(y, **options):
    return sample_of(vecm(y, **options).model)


def test_each_outlier_has_the_largest_t_ratio_given_the_earlier_dummies():
    x = normal(30, 6)
    y = normal(30, 2, seed=1)
    y[[3, 10, 11, 20], [0, 1, 0, 0]] += [900, -200, 50, 15]
    found = _largest_ratios(x, y, 9)
    assert len(found) >= 4
    kept = list(range(30))
    for row, series, ratio in found:
        fits = [sm.OLS(column[kept], x[kept]).fit() for column in y.T]
        ratios = np.array([fit.outlier_test()[:, 0] for fit in fits])
        assert_close([ratios[series, kept.index(row)], np.abs(ratios).max()], [ratio, abs(ratio)])
        kept.remove(row)


@pytest.mark.parametrize(("share", "count"), [(0.99, 0), (1.01, 1)])
def test_an_outlier_must_pass_bonferronis_bound(share, count):
    y = np.resize([1.0, -1], (21, 2))
    y[20] = [share * stats.t.isf(0.05 / 84, 19) * np.sqrt(20 / 19 * 21 / 20), 0]
    y[:20] *= np.resize([1, -1], (20, 1))
    assert len(_largest_ratios(np.ones((21, 1)), y, 3)) == count


@pytest.mark.parametrize("case", ["ci", "co", "coli", "colo"])
def test_a_draw_with_a_searched_break_has_the_design_of_that_date(case):
    y = cointegrated(50)
    search = BreakSearch.in_sample(sample(y, deterministic=case))
    row = int(search.rows(y.to_numpy()))
    ratios = search.designs(y.to_numpy()[None]).problem(y.to_numpy()[None]).log_ratios()[0]
    llf = [vecm(y, deterministic=case, breaks=row, coint_rank=rank).llf for rank in range(4)]
    assert_close(48 * ratios, 2 * np.diff(llf), rtol=1e-6)


@pytest.mark.parametrize(("nobs", "lags"), [(400, 15), (60, 7), (12, 0)])
def test_the_most_lags_are_schwerts_or_use_half_of_the_rows(nobs, lags):
    assert default_maxlags(sample(cointegrated(nobs), k_ar_diff=0)) == lags


def test_one_missing_cell_hardly_moves_a_weighted_table_of_lags_with_integrated_regressors():
    y = cointegrated(200)
    holed = y.copy()
    holed.iloc[100, 0] = np.nan
    options = {"exog_integrated": y[["c"]], "weights": np.linspace(0.5, 2, 200), "maxlags": 2}
    whole, gapped = (vecm(data[["a", "b"]], **options).lag_table for data in (y, holed))
    assert_close(gapped, whole, atol=0.03)
    assert_close(gapped.diff()[1:], whole.diff()[1:], atol=0.005)


def test_the_warning_of_crowding_gives_the_size_of_the_uncorrected_test():
    # One trend around a drift is chi-squared.
    ((_, note),) = _crowding(20, 19, "co", 1)
    assert f"up to {100 * stats.chi2.sf(0.05 * 3.8415, 1):.0f}%" in note.text
    assert note.doubt
    assert _crowding(20, 15, "co", 1)[0][1].doubt is None
    assert not _crowding(20, 10, "co", 1)


def test_the_corrected_trace_of_the_recommended_rank_is_reinsel_and_ahns():
    y = cointegrated(60)
    selection = se.select_coint_rank(y, k_ar_diff=2)
    trace = se.johansen_test(y, k_ar_diff=2).table["trace"]
    assert selection.nobs == 57
    assert_close(selection.table["trace"], trace)
    assert_close(selection.table["corrected_trace"], trace * (57 - 9) / 57)
    assert "lower bound" in words(selection)


def test_robust_scores_of_normal_values_are_standard():
    values = normal(4000, 2)
    usable = np.ones((4000, 2), bool)
    usable[:2000, 0] = False
    scores = row_doubts._robust_scores(np.where(usable, 5 + 3 * values, 99), usable)
    assert_close(scores[2000:], values[2000:], rtol=0.05, atol=0.05)


@pytest.mark.parametrize(
    ("jump", "later", "undone"),
    [
        (8, [-5, 0, 0], 11),
        (-8, [2, 2, 2.5], 13),
        (8, [-3.9, 0, 0], None),
        (8, [9, 0, 0], None),
        (3, [-9, 0, 0], None),
        (8, [-2, -2, -1.5], None),
    ],
)
def test_a_rebound_must_undo_half_of_the_jump_and_stand_out_from_noise(jump, later, undone):
    y = cointegrated(30)
    scores = np.zeros((29, 3))
    scores[9:13, 1] = [jump, *later]
    notes = row_doubts._rebound_notes(sample(y, outliers=[10]), scores, np.arange(29) == 9)
    expected = (
        [f"The outlier of b in {y.index[10]} is undone by {y.index[undone]}"] if undone else []
    )
    assert [note.text.split(",")[0] for note in notes] == expected


def test_notes_name_the_rows_that_are_frozen_or_dominate():
    steps = normal(100, 2)
    steps[40:60] = 0
    y = dated(steps.cumsum(axis=0))
    assert f"in 20 of 100 rows, from {y.index[40]} to {y.index[59]}" in words(vecm(y))
    steps = normal(100, 2)
    steps[[50, 70]] = [[60, 0], [0, 40]]
    assert f"dominate this fit ({y.index[50]}, {y.index[70]})" in words(
        vecm(dated(steps.cumsum(axis=0)))
    )


def test_tiny_weights_are_told_how_much_they_inflate_sigma():
    weights = np.where(np.arange(42) >= 38, 3e-10, 3.0)
    assert "covariance 10 times that" in words(vecm(pair(42), weights=weights))
