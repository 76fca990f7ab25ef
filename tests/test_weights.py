"""Row weights: against weighted least squares, identities, and the method's check values."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.datasets import macrodata
from statsmodels.tools.sm_exceptions import SpecificationWarning, ValueWarning

import sm_echelon as se
from benchmarks.processes.varma import varma_11
from tests.support import assert_close, doubts_allowed

US = np.log(macrodata.load_pandas().data[["realgdp", "realcons", "realinv"]])
US.index = pd.period_range("1959Q1", periods=len(US), freq="Q")
GIVEN = pd.Series(np.exp(np.random.default_rng(0).normal(1, 0.7, len(US))), US.index, name="w")
CALLS = {
    "vecm": lambda y, **o: se.RestrictedVECM(y, k_ar_diff="bic", **o).fit(),
    "varma": lambda y, **o: se.EchelonVARMA(
        y, kronecker_indices=(1, 1, 1), coint_rank="auto", **o
    ).fit(),
    "shrinkage": lambda y, **o: se.ShrinkageVARMA(y, **o).fit(),
    "search": lambda y, **o: se.VECMRestrictionSearch(y, coint_rank=1, **o).fit(),
    "dols": lambda y, **o: se.DynamicOLSSelect(y.iloc[:, 0], y.iloc[:, 1:], **o).fit(),
    "johansen": se.johansen_test,
    "two-way": se.select_coint_rank,
    "indices": lambda y, **o: se.select_kronecker_indices(y, max_index=1, **o),
}


def numbers(results):
    for name in ("params", "table", "criteria"):
        if hasattr(results, name):
            return pd.DataFrame(getattr(results, name)).select_dtypes("number")
    raise AssertionError


def walks(seed, nobs=140, size=2):
    steps = np.random.default_rng(seed).standard_normal((nobs, size))
    return pd.DataFrame(steps.cumsum(axis=0), pd.period_range("1990Q1", periods=nobs, freq="Q"))


def test_check_values():
    results = se.RestrictedVECM(US, k_ar_diff=2, coint_rank=1, weights="auto").fit()
    weights = results.weights
    assert "evidence 97.9" in str(results.summary())
    assert [str(weights.idxmin()), str(weights.idxmax())] == ["1981Q1", "2004Q2"]
    assert_close(
        [weights.min(), weights.max(), weights.iloc[-1]], [0.3265, 4.3080, 0.4304], atol=5e-5
    )
    table = se.select_coint_rank(US, k_ar_diff=1, weights="auto").table
    assert_close(table["statistic"], [26.186, 5.807, 1.091], atol=5e-4)
    results = se.RestrictedVECM(US, coint_rank=1, weights="auto").fit()
    responses, sigma = results.ma_rep(3), results.sigma_u.to_numpy()
    parts, factors = [np.diag(r @ sigma @ r.T) for r in responses], [1.9117, 1.8406, 1.7766, 1.7190]
    expected = [sum(factors[h - j] * parts[j] for j in range(h + 1)) for h in range(4)]
    # Those factors go with weights that are normalised over the rows of two lagged differences.
    unit = weights.iloc[0] / results.weights.iloc[0]
    assert_close(results.get_forecast(4).se_mean ** 2, unit * np.array(expected), rtol=5e-5)


def test_full_rank_is_weighted_least_squares():
    results = se.RestrictedVECM(US, coint_rank=3, weights=GIVEN[::-1]).fit(df_adjust=True)
    x = sm.add_constant(pd.concat([US.shift(), US.diff().shift()], axis=1, keys=["l", "d"]))[2:]
    for row, name in enumerate(US):
        peer = sm.WLS(US[name].diff()[2:], x, GIVEN[2:]).fit()
        assert_close(results.alpha.iloc[row], peer.params[1:4], atol=1e-9)
        assert_close(results.gamma[0, row], peer.params[4:], atol=1e-9)
        assert_close(results.bse_gamma[0, row], peer.bse[4:])
        assert_close(results.resid[name], peer.resid, atol=1e-10)
    assert_close(np.log(results.weights[2:]).mean(), 0, atol=1e-12)
    assert_close(results.weights / GIVEN, results.weights.iloc[0] / GIVEN.iloc[0])


@pytest.mark.parametrize("name", CALLS)
def test_equal_weights_change_nothing_and_others_do_on_any_scale(name):
    with doubts_allowed():
        plain, equal, given, scaled = (
            CALLS[name](US[80:], weights=w) for w in (None, np.full(123, 7.0), GIVEN, 1e3 * GIVEN)
        )
    assert_close(numbers(equal), numbers(plain), rtol=1e-12)
    assert_close(numbers(scaled), numbers(given), rtol=1e-4, atol=1e-6)
    assert not numbers(given).equals(numbers(plain))
    assert_close(pickle.loads(pickle.dumps(given)).weights, scaled.weights)
    assert str(GIVEN[90:].idxmin()) in str(given.summary())


@pytest.mark.parametrize("weights", [GIVEN, "auto"])
def test_a_varma_without_ma_terms_is_the_vecm(weights):
    vecm = se.RestrictedVECM(US, coint_rank=1, weights=weights).fit(cov_type="joint")
    options = {"kronecker_indices": (2, 2, 2), "fixed": "M*", "coint_rank": 1}
    varma = se.EchelonVARMA(US, weights=weights, **options).fit()
    assert_close(varma.llf, vecm.llf)
    assert_close(varma.bse[vecm.bse.index], vecm.bse, rtol=1e-3)
    assert_close(varma.get_forecast(5).se_mean, vecm.get_forecast(5).se_mean, rtol=1e-5)
    assert_close(varma.diagnostics, vecm.diagnostics, rtol=1e-4)
    assert_close(vecm.model.loglike(vecm.params), vecm.llf)


def test_a_weighted_moving_average_has_the_dense_likelihood_and_forecast():
    rng = np.random.default_rng(1)
    y, given = varma_11(2).simulate(60, rng), np.exp(rng.normal(0, 0.8, 60))
    results = se.EchelonVARMA(y, kronecker_indices=(1, 1), deterministic="n", weights=given).fit(
        "mle"
    )
    ar, ma, sigma = results.ar_coefs[0], results.ma_coefs[0], results.sigma_u.to_numpy()
    scales = np.append(1.0, 1 / results.weights[1:])
    theta = np.kron(np.eye(59, 60, 1), np.eye(2)) + np.kron(np.eye(59, 60), ma)
    cov, w = theta @ np.kron(np.diag(scales), sigma) @ theta.T, (y[1:] - y[:-1] @ ar.T).ravel()
    assert_close(results.llf, stats.multivariate_normal(cov=cov).logpdf(w))
    last = scales[-1] * sigma @ np.linalg.solve(cov, w)[-2:]
    assert_close(results.forecast(1).iloc[0], ar @ y[-1] + ma @ last)
    assert results.model.loglike(results.params + 0.01) < results.llf


def test_estimated_weights_ignore_units_origin_and_mixing():
    mixed = US @ np.array([[1e3, 0, 2], [5, 1, 0], [0, -1, 1]]) + 40
    assert_close(*(se.johansen_test(y, weights="auto").weights for y in (US, mixed)), rtol=1e-6)


def test_constant_normal_errors_mostly_keep_equal_weights_and_raise_no_doubt():
    tests = [se.johansen_test(walks(seed), weights="auto") for seed in range(60)]
    assert sum(np.ptp(test.weights) == 0 for test in tests) >= 55
    assert not any(se.johansen_test(walks(seed)).notes for seed in range(60))


@pytest.mark.parametrize("name", [*CALLS, "cca"])
def test_a_crisis_is_named_unless_it_is_weighted(name):
    data = walks(0, size=3)
    data.loc["2020Q2", 0] -= 40
    if name == "cca":
        with doubts_allowed():
            assert "2020Q2" in " ".join(se.CCAUnitRoot(data).fit().notes)
        return
    with doubts_allowed():
        plain, weighted = CALLS[name](data), CALLS[name](data, weights="auto")
    assert any("2020Q2" in note and "weights='auto'" in note for note in plain.notes)
    assert not any("dominate" in note for note in weighted.notes)
    assert weighted.weights["2020Q2"] < 1 / 25


def test_one_large_change_does_not_dominate_a_long_sample():
    changes = np.random.default_rng(0).standard_normal((20_000, 2))
    changes[5000] = 10
    assert not any("dominate" in note for note in se.johansen_test(changes.cumsum(axis=0)).notes)
    changes[5000] = 60
    with pytest.warns(SpecificationWarning, match="dominate"):
        se.johansen_test(changes.cumsum(axis=0))


def test_a_dummied_dip_needs_its_rebound_too():
    dip, jump = walks(1), walks(1)
    dip.loc["2020Q2", 0] -= 12
    jump.loc["2020Q2":, 0] -= 12
    with pytest.warns(SpecificationWarning, match="undone by 2020Q3"):
        se.johansen_test(dip, outliers="2020Q2")
    assert not se.johansen_test(dip, outliers=["2020Q2", "2020Q3"]).notes
    assert not se.johansen_test(jump, outliers="2020Q2").notes


def test_dummied_jumps_leave_no_trace_in_shrinkage_or_in_the_recommended_rank():
    calm, jumping = walks(2), walks(2)
    jumping.loc["2020Q2":] -= 50
    tables = [
        se.select_coint_rank(y, outliers="2020Q2", k_ar_diff=0).table for y in (calm, jumping)
    ]
    assert tables[1]["statistic"].max() < 20
    results = se.ShrinkageVARMA(jumping, outliers="2020Q2").fit()
    assert results.outliers == [pd.Period("2020Q2")]
    assert results.get_forecast(1).se_mean.max(axis=None) < 1.2
    assert se.select_coint_rank(jumping, outliers="auto").coint_rank == 0


@pytest.mark.parametrize("name", ["vecm", "varma", "shrinkage"])
def test_new_rows_continue_estimated_weights_from_their_past_alone(name):
    with doubts_allowed():
        results = CALLS[name](US[:180], weights="auto")
    assert_close(results.apply(US[:180]).llf, results.llf)
    whole, parts = results.append(US[180:]), results.append(US[180:190]).append(US[190:])
    assert_close(whole.weights[:180], results.weights)
    for other in (parts, results.apply(US), pickle.loads(pickle.dumps(whole))):
        assert_close(other.weights, whole.weights, rtol=1e-6)
        assert_close(other.get_forecast(3).se_mean, whole.get_forecast(3).se_mean, rtol=1e-6)
    assert_close(whole.get_prediction(180, 180).se_mean, results.get_forecast(1).se_mean, rtol=1e-6)
    direct = se.johansen_test(US, weights="auto").weights
    with doubts_allowed():
        assert_close(
            np.ptp(np.log(results.append(US[180:], refit=True).weights / direct)), 0, atol=1e-9
        )


def test_new_rows_bring_the_users_weights_or_are_warned_of():
    frame = US.assign(w=GIVEN)
    model = se.RestrictedVECM.from_formula(
        "realgdp + realcons + realinv", frame[:180], coint_rank=1, weights="w"
    )
    results, direct = model.fit(), se.RestrictedVECM(US, coint_rank=1, weights=GIVEN).fit()
    assert_close(results.append(frame[180:], refit=True).llf, direct.llf)
    assert_close(results.append(US[180:], weights=GIVEN).llf, results.apply(frame).llf)
    with pytest.warns(ValueWarning, match="pass weights"):
        guessed = results.append(US[180:])
    with pytest.raises(ValueError, match="2004Q1 has none"):
        guessed.apply(US, refit=True)
    with pytest.raises(ValueError, match="without weights"):
        se.RestrictedVECM(US[:180], coint_rank=1).fit().append(US[180:], weights=GIVEN)


def test_a_backtest_does_not_see_later_volatility():
    later = US.copy()
    later.iloc[-3:] += np.array([[0.3], [-0.2], [0.4]])
    models = {"vecm": lambda y: se.RestrictedVECM(y, coint_rank=1, weights="auto").fit()}
    first, second = (
        se.backtest(models, y, start=170, horizons=[1], refit_every=10).errors for y in (US, later)
    )
    assert_close(first[:-3], second[:-3])


def test_simulations_and_scenarios_have_the_spread_of_the_forecast():
    results = se.RestrictedVECM(US, coint_rank=1, weights="auto").fit()
    paths = results.simulate(3, anchor="end", repetitions=4000, rng=0)["realgdp"]
    assert_close(paths.std(axis=1), results.get_forecast(3).se_mean["realgdp"], rtol=0.04)


def test_bootstraps_and_plots():
    options = {"coint_rank": 1, "relations": [["realgdp", "realcons"]], "weights": "auto"}
    with doubts_allowed():
        results = se.RestrictedVECM(US, **options).fit()
    assert results.bootstrap_lr_test(99).name.startswith("Wild")
    impact = results.structural().stderr(199)["impact"].iloc[0, 0]
    assert_close(impact, np.sqrt(results.sigma_u.iloc[0, 0] / 402), rtol=0.3)
    with pytest.raises(ValueError, match="weights already"):
        results.test_break("1984Q1", "break-point")
    line = results.plot_volatility().axes[0].lines[0]
    assert_close(line.get_ydata(), results.weights[2:] ** -0.5)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ("automatic", "Did you mean 'auto'"),
        (2.0, "one positive number per row"),
        (GIVEN.mask(US.index == "1980Q1", 0.0), "1980Q1 is 0"),
        (GIVEN.mask(US.index == "1980Q1"), "1980Q1 is nan"),
        (np.ones(7), "weights"),
        (US, "3 columns"),
    ],
)
def test_bad_weights(weights, message):
    with pytest.raises((ValueError, TypeError), match=message):
        se.RestrictedVECM(US, weights=weights)


def test_dynamic_ols_is_weighted_least_squares():
    model = se.DynamicOLSSelect(US["realcons"], US["realgdp"], leads=1, lags=0, weights=GIVEN)
    results, changes = model.fit(cov_type="nonrobust"), US["realgdp"].diff()
    x = np.column_stack([US["realgdp"], np.ones(len(US)), changes, changes.shift(-1)])[1:-1]
    peer = sm.WLS(US["realcons"][1:-1], x, GIVEN[1:-1]).fit()
    assert_close([results.params, results.bse], [peer.params[:2], peer.bse[:2]])
    assert_close(results.resid, peer.resid, atol=1e-10)
    assert_close([results.llf, results.rsquared, results.aic], [peer.llf, peer.rsquared, peer.aic])
    assert_close(
        [model.loglike(results.params), results.ic_table["ssr"].item()], [peer.llf, results.ssr]
    )
    assert "simulated" in str(results.test_cointegration(reps=19).summary())
