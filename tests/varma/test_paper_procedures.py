"""A selection says which rules it used, and shows the numbers that the papers compute."""

import numpy as np
import pytest
from statsmodels.tsa.api import VAR

import sm_echelon as se
from tests.support import assert_close, doubts_allowed, macro, walks, words

US = macro()[["realgdp", "realcons", "realinv"]]


def lags(series, count, first):
    return np.hstack([series[first - lag : -lag] for lag in range(1, count + 1)])


def residuals(y, x):
    x = np.column_stack([np.ones(len(y)), x])
    return y - x @ np.linalg.lstsq(x, y, rcond=None)[0]


@pytest.mark.parametrize(
    ("options", "said", "unsaid"),
    [
        (
            {"method": "pl2"},
            ["our variant of Bartel", "largest margin", "h^2 = 25"],
            "at random, as",
        ),
        ({"method": "pl2", "ties": "random"}, ["at random", "5 (AIC from order 4"], "variant"),
        ({"method": "pl1", "penalty": 7, "long_var_order": 6}, ["7 (given)", "6 (given)"], "Ties"),
        ({"method": "pl1", "penalty": "hlog"}, [f"{5 * np.log(203):.4g}"], "variant"),
        ({"method": "poskitt"}, ["our variant of Poskitt", "has another penalty", "8.874"], "Ties"),
        ({"method": "cancorr"}, ["Length of the past: 5", "0.05"], "Penalty"),
    ],
)
def test_the_summary_names_the_rules(options, said, unsaid):
    with doubts_allowed():
        text = words(se.select_kronecker_indices(US, **options).summary())
    assert [part for part in said if part not in text] == []
    assert unsaid not in text


def test_a_criterion_is_relative_to_the_long_vars_variance():
    y = US.to_numpy()
    found = se.select_kronecker_indices(y, method="pl1", long_var_order=5, max_index=3)
    u = np.vstack([np.zeros((5, 3)), residuals(y[5:], lags(y, 5, 5))])
    errors = residuals(y[8:, 0], np.hstack([(y - u)[8:, 1:], lags(y, 1, 8), lags(u, 1, 8)]))
    published = np.log(np.mean(errors**2)) + 25 / len(errors)
    assert_close(found.criteria.iloc[0, 1] + np.log(np.mean(u[5:, 0] ** 2)), published)


@pytest.mark.parametrize("method", ["pl1", "pl2", "wn", "poskitt", "cancorr"])
def test_the_trail_ends_in_the_criteria(method):
    with doubts_allowed():
        found = se.select_kronecker_indices(US, method=method)
    last = found.trail.groupby(["series", "index"])["criterion"].last()
    shown = found.criteria.stack().dropna()
    assert_close(last[shown.index], shown)
    assert set(found.trail.query("round == 1")["series"]) == set(US)


def test_the_first_round_of_pl2_is_pl1():
    trail = se.select_kronecker_indices(US, method="pl2").trail
    first = se.select_kronecker_indices(US, method="pl1").criteria
    assert_close(trail.query("round == 1")["criterion"], first.to_numpy().ravel())
    assert trail.groupby("round")["series"].nunique().tolist() == [3, 2, 1]


def test_poskitts_first_stage_has_no_floor():
    with doubts_allowed():
        found = se.select_kronecker_indices(
            US.diff().dropna(), method="poskitt", penalty="power", long_var_order="poskitt"
        )
    growth = US.diff().dropna().to_numpy()
    assert found.long_var_order == VAR(growth).select_order(12).aic < 4
    assert found.max_index == found.long_var_order - 1
    assert "come closest" not in words(found.summary())


def test_a_shortened_long_var_gets_a_note():
    y = np.random.default_rng(0).standard_normal((80, 5)).cumsum(axis=0)
    found = se.select_kronecker_indices(y, method="pl2", long_var_order="log1.5")
    assert f"order {found.long_var_order} where its rule asks for at least 9" in found.notes[0]


def test_the_trace_penalty_warns():
    with pytest.warns(UserWarning, match="never finds unequal indices"):
        se.select_kronecker_indices(US.diff().dropna(), method="poskitt", penalty="trace")


def test_least_squares_names_its_long_var():
    with doubts_allowed():
        results = se.EchelonVARMA(US.diff().dropna(), kronecker_indices=(1, 1, 1)).fit("ls")
    assert "long VAR of order 5" in words(results.summary())


@pytest.mark.parametrize("weights", [None, "auto"])
def test_a_zero_loading_has_one_maximum_under_any_normalisation(weights):
    options = {
        "kronecker_indices": (1, 2, 1),
        "variable_order": ["realcons", "realgdp", "realinv"],
        "coint_rank": 1,
        "weights": weights,
        "fixed": {"alpha.ec1.realcons": 0.0, "alpha.ec1.realgdp": 0.0},
    }
    with doubts_allowed():
        fits = [se.EchelonVARMA(US, normalize_on=on, **options).fit("mle") for on in US]
    assert all(fit.converged for fit in fits)
    assert_close([fit.llf for fit in fits], fits[0].llf, atol=1e-4)


def test_an_order_that_cannot_be_imposed_warns():
    with pytest.warns(UserWarning, match="order is 3 and not the 2 that was imposed"):
        se.CCAUnitRoot(walks(200, 3), block_size=1).fit(order=2, coint_rank=1)


def test_a_published_penalty_shows_where_its_cubics_apply():
    assert "root 3 below T = 88" in words(se.published_penalty("gb").summary())


def test_the_82nd_percentile_gives_back_the_published_first_curve():
    ours = se.calibrate_penalty(n_roots=1, percentile=82, reps=200)
    for nobs in (50, 100, 210):
        published = se.published_penalty("gb").thresholds(nobs)
        assert_close(ours.thresholds(nobs)[1], published[1], rtol=0.1)
