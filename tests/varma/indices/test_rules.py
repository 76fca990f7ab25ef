"""The criteria for Kronecker indices, against regressions written out in full."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, stats
from scipy.signal import lfilter
from statsmodels.tsa.tsatools import lagmat

import sm_echelon as se
from sm_echelon.varma.estimation.long_var import LongVar
from sm_echelon.varma.estimation.units import VARMAArrays
from sm_echelon.varma.indices import cancorr
from sm_echelon.varma.indices.bartel_luetkepohl import _whiteness
from sm_echelon.varma.indices.dispatch import penalty_value
from sm_echelon.varma.indices.likelihood_search import IndexCandidate, IndexSearch
from sm_echelon.varma.indices.poskitt import poskitt, poskitt_penalty
from sm_echelon.varma.indices.row_regressions import RowRegressions
from tests.support import (
    assert_close,
    cointegrated,
    cointegrated_varma,
    doubts_allowed,
    least_squares,
    normal,
    pair,
)

Y = cointegrated_varma(120).to_numpy()
ARRAYS = VARMAArrays(Y, Y[:, :0], np.ones((120, 1)), "outside", np.eye(1))
LONG_VAR = LongVar(ARRAYS, 4)


def shifted(series, *lags):
    """The rows that the regressions of degree up to two use."""
    return np.hstack([series[6 - lag : 120 - lag] for lag in lags])


@pytest.mark.parametrize("horizon", [0, 2])
def test_the_canonical_correlation_test_is_tsays(horizon):
    weights = np.linspace(0.5, 2, 120)
    past, future = cancorr._blocks(replace(ARRAYS, weights=weights), 3, horizon)
    rows = np.arange(3, 120 - horizon)
    roots = (
        np.mean([1 / weights[rows + lead] for lead in range(horizon + 1)], axis=0)[:, None] ** -0.5
    )
    x, y = (
        least_squares(roots, roots * np.hstack([Y[rows + shift] for shift in shifts]))[1]
        for shifts in ([-1, -2, -3], range(horizon + 1))
    )
    assert_close(future, y)
    assert_close(linalg.subspace_angles(past, x), 0, atol=1e-6)
    y = y[:, [0, -1]]
    squares, vectors = linalg.eigh(y.T @ least_squares(x, y)[1], y.T @ y)
    variate = y @ vectors[:, -1]
    own, fitted = (
        np.correlate(v, v, "full")[len(v) - 1 :] / (v @ v)
        for v in (variate, x @ least_squares(x, variate)[0])
    )
    inflation = 1 + 2 * own[1 : horizon + 1] @ fitted[1 : horizon + 1]
    statistic = -(len(rows) - 1 - 5) * np.log(1 - (1 - squares[-1]) / inflation)
    assert_close(
        cancorr._zero_correlation_pvalue(past, future[:, [0, -1]], horizon),
        stats.chi2.sf(statistic, 8),
        rtol=1e-5,
        atol=0,
    )


def test_whiteness_is_the_best_penalised_gain_of_an_autoregression():
    errors = lfilter([1], [1, 0, -0.5], normal(100))
    variances = [
        np.mean(least_squares(lagmat(errors, p, "both"), errors[p:])[1] ** 2) for p in (1, 2, 3)
    ]
    expected = 100 * np.log(variances / np.mean(errors**2)) + 4 * np.arange(1, 4)
    assert_close(_whiteness(errors, 4, 3), expected.min())


def test_a_row_leaves_out_what_the_indices_of_the_others_exclude():
    u = LONG_VAR.innovations
    rows = RowRegressions(LONG_VAR, 2)
    ones = np.ones((114, 1))
    # With indices (2, 1, 1), the first row has the others' innovations at lag 2 only.
    first = np.hstack([ones, shifted(Y, 1, 2), shifted(u, 1)[:, :1], shifted(u, 2)])
    others = np.hstack([ones, shifted(Y - u, 0)[:, :1], shifted(Y, 1), shifted(u, 1)])
    errors = [least_squares(x, Y[6:, row])[1] for row, x in enumerate([first, others, others])]
    errors = errors / np.sqrt(np.diag(LONG_VAR.sigma))[:, None]
    assert_close(rows.residuals(rows.columns(0, 2, {1: 1, 2: 1})), errors[0])
    assert_close(rows.log_determinant((2, 1, 1)), np.linalg.slogdet(errors @ errors.T / 114)[1])


def test_poskitts_criterion_charges_for_each_coefficient():
    u = LONG_VAR.innovations
    found = poskitt(RowRegressions(LONG_VAR, 2), poskitt_penalty(3.0, 120))
    x = np.hstack([np.ones((114, 1)), shifted(Y - u, 0)[:, :1], shifted(Y, 1), shifted(u, 1)])
    variance = np.mean(least_squares(x, Y[6:, 1])[1] ** 2) / LONG_VAR.sigma[1, 1]
    assert_close(found.rounds[0][1, 1], np.log(variance) + 7 * 3 / 114)


def test_the_named_penalties():
    log = np.log(120)
    named = {"h2": 16, "hlog": 4 * log, "log": log, "bic": log, "aic": 2, "auto": 0.6 * log}
    assert_close([penalty_value(name, LONG_VAR) for name in named], list(named.values()))
    assert_close(poskitt_penalty("loglog", 120)(None), log * np.log(log))
    assert_close(poskitt_penalty("power", 120)(None), log * np.exp(np.sqrt(np.log(log)) / 2))
    assert_close(poskitt_penalty("trace", 120)(np.diag([2, 0.5])), 1 + 4.25 * log)


def test_the_search_moves_one_index_or_swaps_two():
    search = IndexSearch(LONG_VAR, RowRegressions(LONG_VAR, 2), False, None)
    moved = [(1, 0, 0), (2, 1, 0), (2, 0, 1)]
    assert sorted(search._neighbours((2, 0, 0), 1)) == sorted([*moved, (0, 2, 0), (0, 0, 2)])


def test_the_automatic_search_corrects_its_penalty_for_a_short_sample():
    search = IndexSearch(LONG_VAR, RowRegressions(LONG_VAR, 2), True, None)
    search.candidates[2, 1, 1] = IndexCandidate(100, 24, 7)
    assert_close(search.score((2, 1, 1), 3), 107 + 3 * 24 * 118 / (118 - 8 - 1 - 3))


def test_the_table_of_candidates_has_their_likelihoods_and_bic():
    y = pair(100)
    with doubts_allowed():
        table = se.select_kronecker_indices(y, method="likelihood", max_index=1).criteria
        llf = se.EchelonVARMA(y, kronecker_indices=(1, 1)).fit("mle").llf
    assert_close(table["criterion"], -2 * table["llf"] + np.log(100) * table["coefficients"])
    assert_close(table.loc["(1, 1)", "llf"], llf, atol=0.05)


@pytest.mark.parametrize(
    ("nobs", "order", "largest"), [(200, 7, 4), (50, 7, 2), (45, 7, 2), (40, 7, 1)]
)
def test_the_largest_index_is_half_of_the_long_order_or_uses_half_of_the_rows(nobs, order, largest):
    with doubts_allowed():
        selection = se.select_kronecker_indices(
            cointegrated(nobs), method="pl1", long_var_order=order
        )
    assert selection.max_index == largest
    assert selection.trail["round"].min() == 1
