"""Weights with frozen prices, with a crisis at the end, given by the user, and in CCAUnitRoot."""

import pickle
import re
from functools import partial

import numpy as np
import pytest
from statsmodels.tools.sm_exceptions import SpecificationWarning, ValueWarning

import sm_echelon as se
from sm_echelon.base.model import sample_of
from sm_echelon.dynamics.volatility import VolatilityFilter
from sm_echelon.selection.weights import observed_changes
from tests.support import (
    assert_close,
    cointegrated,
    dated,
    doubts_allowed,
    pair,
    quarters,
    vecm,
    words,
)

SYSTEMS = {
    "vecm": partial(se.RestrictedVECM, coint_rank=1, k_ar_diff=1),
    "varma": partial(se.EchelonVARMA, kronecker_indices=(1, 1), coint_rank=1),
    "shrinkage": se.ShrinkageVARMA,
    "cca": se.CCAUnitRoot,
}
EVERY = SYSTEMS | {
    "dols": lambda data, **options: se.DynamicOLSSelect(
        data["a"], data["b"], leads=0, lags=0, **options
    )
}
each_system = pytest.mark.parametrize("model", SYSTEMS.values(), ids=SYSTEMS)
each_model = pytest.mark.parametrize("model", EVERY.values(), ids=EVERY)


def with_frozen_rows(count, jitter=0.0):
    data = pair(200 - count).to_numpy()
    frozen = data[[79] * count] + jitter * np.random.default_rng(1).normal(size=(count, 2))
    return dated(np.vstack([data[:80], frozen, data[80:]]))


def with_a_last_shock():
    data = pair(160, index=quarters(160))
    data.iloc[-1] -= 40
    return data


@each_model
def test_frozen_rows_get_the_weight_of_their_neighbours(model):
    weights = model(with_frozen_rows(20), weights="auto").fit().weights
    assert weights.iloc[80:100].sum() < 0.2 * weights.sum()


@each_model
def test_nearly_frozen_rows_leave_a_third_of_the_rows_effective(model):
    with (
        doubts_allowed(),
        pytest.warns(se.DominantRowsWarning, match=r"calm rows \(199\dQ. to 199\dQ.\)"),
    ):
        results = model(with_frozen_rows(20, 1e-3), weights="auto").fit()
    weights = results.weights.iloc[3:]
    assert_close(weights.sum() ** 2 / (weights**2).sum(), 197 / 3)
    assert re.search(
        r"Effective rows: 6[3-8] of .* Heaviest rows: 199\dQ", words(results.summary())
    )


@pytest.mark.parametrize("weights", [None, "auto"])
@each_model
def test_a_long_peg_warns(model, weights):
    with (
        doubts_allowed(),
        pytest.warns(
            SpecificationWarning, match="No series changes in 41 of 200 rows, from 1990Q1 to 2000Q1"
        ),
    ):
        model(with_frozen_rows(41), weights=weights).fit()


@each_system
def test_a_last_shock_widens_the_first_interval_and_warns(model):
    data = with_a_last_shock()
    with doubts_allowed():
        results = model(data, weights="auto").fit()
    for forecast in (partial(results.get_forecast, 2), partial(results.get_prediction, end=161)):
        with pytest.warns(se.DominantRowsWarning, match="ends in a shock.* in 2029Q4"):
            found = forecast()
        assert found.se_mean.iloc[-2].min() > 10
        assert "ends in a shock" in words(found.summary())
    with pytest.warns(se.DominantRowsWarning):
        results.simulate(2, anchor="end")
    assert results.get_prediction().notes == []


def test_a_surprise_widens_one_row_only():
    squares = np.append(np.full(50, 2.0), 200.0)
    volatility = VolatilityFilter.of(squares, np.full(51, 2), 1.0)
    ahead = volatility.ahead(3)
    assert_close(ahead[0], volatility.smooth[-1] + 100 - 5 * volatility.smooth[-2])
    assert_close(ahead[1:] - 1.5, [0.9, 0.81] * (volatility.smooth[-1:] - 1.5))


@pytest.mark.parametrize("weights", ["auto", np.linspace(1, 1.01, 150)], ids=["auto", "given"])
@each_system
def test_a_crisis_that_is_appended_to_a_calm_fit_warns(model, weights):
    data = pair(160, index=quarters(160))
    data.iloc[155:] -= 40
    results = model(data[:150], weights=weights).fit()
    with doubts_allowed(), pytest.warns(se.DominantRowsWarning, match="errors of 2028Q4"):
        results.append(data[150:])
    with doubts_allowed():
        assert results.append(
            data[150:], refit=True, weights=None if isinstance(weights, str) else np.ones(10)
        ).get_forecast(1)


@each_system
def test_nearly_equal_weights_give_the_unweighted_intervals(model):
    data = pair(200)
    weights = np.where(np.arange(200) == 50, 0.999, 1.0)
    plain, weighted = model(data[:190]).fit(), model(data[:190], weights=weights[:190]).fit()
    assert_close(weighted.get_forecast(8).se_mean, plain.get_forecast(8).se_mean, rtol=0.03)
    later = pickle.loads(pickle.dumps(weighted.apply(data, weights=weights)))
    assert_close(later.get_forecast(8).se_mean, weighted.get_forecast(8).se_mean, rtol=1e-3)


def test_given_weights_keep_the_filter_where_the_variance_changes():
    steps = np.random.default_rng(0).normal(size=(200, 2)) * np.repeat([1, 4], [160, 40])[:, None]
    results = se.RestrictedVECM(
        steps.cumsum(axis=0), coint_rank=0, k_ar_diff=0, weights=np.linspace(1, 1.01, 200)
    ).fit()
    assert (
        results.get_forecast(1).se_mean.min(axis=None)
        > 1.15 * np.sqrt(np.diag(results.sigma_u)).max()
    )


@each_system
def test_tiny_weights_warn(model):
    weights = np.where(np.arange(120) // 5 == 20, 1e-8, 1.0)
    with pytest.warns(ValueWarning, match=r"covariance 2\.\d+ times that of a typical row"):
        model(pair(120), weights=weights).fit()


@each_system
def test_the_results_own_weights_can_be_passed_back(model):
    data, weights = pair(120), 1e4 * np.exp(np.random.default_rng(1).normal(0, 0.3, size=120))
    results = model(data, weights=weights).fit()
    for given in (weights, results.weights):
        again = results.apply(data, weights=given)
        assert_close(again.get_prediction().se_mean, results.get_prediction().se_mean)
    with pytest.warns(ValueWarning, match="2 times those of the fit"):
        results.apply(data, weights=2 * weights)
    with pytest.warns(ValueWarning, match="new weights are near 1"):
        results.append(data[-1:].to_numpy(), weights=1.0)


def test_a_blank_row_needs_no_weight():
    data = pair(120, index=quarters(120)).assign(w=np.exp(np.linspace(0, 1, 120)))
    blank = data.copy()
    blank.loc["2000Q2"] = np.nan
    fit = partial(se.RestrictedVECM.from_formula, "a + b", coint_rank=1, weights="w")
    assert_close(fit(blank).fit().llf, fit(blank.assign(w=data["w"])).fit().llf)
    assert_close(
        fit(data[:40]).fit().append(blank[40:]).weights,
        fit(data[:40]).fit().append(data[40:]).weights,
    )


def test_equal_given_weights_do_not_silence_the_warning():
    with pytest.warns(se.DominantRowsWarning, match="dominate"):
        se.RestrictedVECM(
            with_a_last_shock(), coint_rank=0, k_ar_diff=0, weights=np.ones(160)
        ).fit()


def test_weighted_states_of_one_row_are_the_weighted_vecm():
    data, weights = cointegrated(), np.exp(np.random.default_rng(0).normal(0, 0.5, size=120))
    with doubts_allowed():
        states = se.CCAUnitRoot(data, block_size=1, weights=weights).fit(coint_rank=1)
    same = vecm(data, k_ar_diff=0, weights=weights)
    assert_close(states.forecast(4), same.forecast(4))
    assert_close(states.sigma_u * (119 - 2) / 119, same.sigma_u)
    assert_close(states.weights, same.weights)


def test_weights_stop_the_false_relations_of_cca_unit_root():
    scales = np.repeat([1, 3], [150, 50])[:, None]
    false = np.zeros(2)
    with doubts_allowed():
        for seed in range(30):
            y = np.cumsum(scales * np.random.default_rng(seed).normal(size=(200, 4)), axis=0)
            false += [se.CCAUnitRoot(y, weights=w).fit().coint_rank > 0 for w in (None, "auto")]
    assert false[0] >= 10 and false[1] <= 4


def test_the_papers_criteria_refuse_weights():
    with pytest.raises(ValueError, match="criterion='state', or drop weights"):
        se.CCAUnitRoot(pair(100), weights="auto").fit("simulated")


def test_a_missing_value_hides_the_changes_into_and_out_of_it():
    y = cointegrated()
    y.iloc[50, 0] = np.nan
    observed = observed_changes(sample_of(se.RestrictedVECM(y, coint_rank=1)))
    assert np.argwhere(~observed).tolist() == [[49, 0], [50, 0]]
