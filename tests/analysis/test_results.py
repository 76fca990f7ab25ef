"""Everything after the fit, for both models in every corner of their options."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.iolib.summary2 import summary_col
from statsmodels.tools.sm_exceptions import SpecificationWarning
from statsmodels.tsa.api import VAR

from benchmarks.processes.varma import varma_11
from sm_echelon import EchelonVARMA, RestrictedVECM
from tests.support import (
    CASES,
    assert_close,
    cointegrated,
    cointegrated_varma,
    dated,
    doubts_allowed,
)

Y = cointegrated_varma(166)
X = pd.DataFrame({"x": np.sin(np.arange(166.0) ** 2)}, Y.index)
Z = pd.DataFrame({"z": np.arange(166) > 70}, Y.index)
MODELS = {
    "vecm": lambda **options: RestrictedVECM(Y[:-6], X, k_ar_diff=2, **options),
    "vecm without lags": lambda **options: RestrictedVECM(
        Y[:-6], X, exog_coint=Z, k_ar_diff=0, **options
    ),
    "varma": lambda **options: EchelonVARMA(Y[:-6], X, kronecker_indices=(2, 1, 1), **options),
}


@pytest.fixture(
    scope="module",
    params=[
        (m, c, (0, 1, 3)[(i + j) % 3]) for i, m in enumerate(MODELS) for j, c in enumerate(CASES)
    ],
    ids=str,
)
def results(request):
    model, case, rank = request.param
    with doubts_allowed():
        return MODELS[model](coint_rank=rank, deterministic=case, seasons=4).fit()


def future(results):
    return (X.join(Z) if results.model._sample["exog_coint"].width else X)[-6:]


def test_forecasts_are_the_predictions_of_a_sample_that_follows_them(results):
    forecast = results.forecast(6, future(results))
    assert forecast.index.equals(Y.index[-6:])
    longer = results.append(forecast.join(future(results)))
    assert_close(longer.resid[-6:], 0, atol=1e-7)
    assert_close(results.predict("2009Q1", "2011Q2", future(results)), longer.predict("2009Q1"))


def test_append_is_filtering_the_longer_sample(results):
    whole = Y.join(X).join(Z)
    appended, applied = results.append(whole[-6:-2]).append(whole[-2:]), results.apply(whole)
    pd.testing.assert_frame_equal(appended.resid, applied.resid)
    assert_close(appended.resid[:-6], results.resid)
    assert appended.params.equals(results.params)
    assert appended.llf == pytest.approx(applied.llf)


def test_simulations_have_the_mean_and_spread_of_the_forecast(results):
    paths = results.simulate(6, anchor="end", repetitions=2000, exog=future(results), rng=0)
    paths, forecast = paths.to_numpy().reshape(6, 3, -1), results.get_forecast(6, future(results))
    assert (
        np.abs((paths.mean(axis=2) - forecast.predicted_mean) / forecast.se_mean).max(axis=None)
        < 0.09
    )
    assert_close(paths.std(axis=2), forecast.se_mean, rtol=0.07)


def test_responses_decompositions_and_intervals_agree(results):
    irf, se = (
        results.irf(5, order=["c", "a", "b"]),
        results.get_forecast(6, future(results)).se_mean,
    )
    variances = np.cumsum(irf.orth_irfs**2, axis=0)
    if np.abs(results.ma_eigenvalues).max(initial=0) < 0.9:
        assert_close(variances.sum(axis=2), se**2)
    else:  # the filter has not forgotten its start, so the state adds to the error
        assert np.all(se**2 >= variances.sum(axis=2))
    assert_close(results.fevd(6, order=["c", "a", "b"]).decomp.sum(axis=2), 1)
    assert_close(irf.generalized_irfs[:, :, 2], irf.orth_irfs[:, :, 2])
    assert_close(
        irf.to_frame(impulse="a", response="b", cumulative=True).squeeze(),
        irf.irfs[:, 1, 0].cumsum(),
    )
    bands = irf.conf_int(orth=True)
    assert (bands["lower"] <= irf.to_frame(orth=True)).all(axis=None)


@pytest.mark.filterwarnings("ignore:The long-run effects are unreliable")
def test_the_long_run(results):
    trends = 3 - results.coint_rank
    assert results.common_trends.shape == (results.nobs, trends)
    assert_close(results.beta[:3].T @ results.long_run_impact, 0)
    assert_close(results.beta[:3].T @ results.trend_loadings, 0)
    if trends:
        assert_close(results.irf(3000).irfs[-1], results.long_run_impact, atol=1e-6)


def test_the_summary_has_every_residual_test(results):
    assert len(results.diagnostics) == 3
    assert "no ARCH effects" in results.summary().as_text()
    assert results.t_test(np.eye(results.df_model)).tvalue == pytest.approx(
        results.tvalues.to_numpy()
    )


def test_a_stationary_var_has_the_bands_and_decompositions_of_statsmodels():
    y = varma_11(2).simulate(300, np.random.default_rng(0))
    ours, theirs = RestrictedVECM(y, coint_rank=2).fit(df_adjust=True), VAR(y).fit(2)
    irf, expected = ours.irf(6), theirs.irf(6)
    assert_close(ours.fevd(5).decomp, theirs.fevd(5).decomp)
    for name in ("lr_effects", "cum_effects"):
        assert_close(getattr(irf, name), getattr(expected, name))
    root = np.linalg.cholesky(ours.sigma_u)
    assert_close(irf.orth_lr_effects, expected.lr_effects @ root)
    assert_close(irf.orth_cum_effects, expected.cum_effects @ root)
    assert_close(
        ours.ar_roots[np.argsort(ours.ar_roots.round(8))].real, np.sort(theirs.roots.round(8)).real
    )
    for cumulative, errors in ((False, expected.stderr()), (True, expected.cum_effect_stderr())):
        bands = irf.conf_int(cumulative=cumulative)
        assert_close(
            (bands["upper"] - bands["lower"]) / (2 * 1.959963985), errors.reshape(7, 4), rtol=1e-5
        )


@pytest.mark.parametrize("model", ["vecm", "varma"])
def test_bootstrap_bands_are_near_the_asymptotic_ones(model):
    y = varma_11(2).simulate(500, np.random.default_rng(1))
    fitted = (
        RestrictedVECM(y, coint_rank=2)
        if model == "vecm"
        else EchelonVARMA(y, kronecker_indices=(1, 1))
    )
    irf = fitted.fit().irf(2)
    limit, drawn = (
        irf.conf_int(0.32, orth=True, method=m, reps=199) for m in ("asymptotic", "bootstrap")
    )
    assert_close(drawn["upper"] - drawn["lower"], limit["upper"] - limit["lower"], rtol=0.25)
    assert drawn.attrs["n_failed"] == 0


def test_the_residual_tests_find_what_they_look_for():
    rng = np.random.default_rng(0)
    volatility = np.repeat(rng.choice([1, 5], 40), 10)[:, None]
    changing = RestrictedVECM(
        (volatility * rng.standard_normal((400, 2))).cumsum(axis=0), coint_rank=0
    ).fit()
    assert changing.test_heteroskedasticity().pvalue < 1e-6
    assert changing.test_normality().pvalue < 1e-6
    assert (
        RestrictedVECM(cointegrated_varma(600), coint_rank=1, k_ar_diff=0)
        .fit()
        .test_whiteness()
        .pvalue
        < 1e-6
    )
    assert RestrictedVECM(cointegrated(400), coint_rank=1).fit().diagnostics["pvalue"].min() > 0.01


def test_the_portmanteau_df_count_the_free_coefficients():
    vecm = RestrictedVECM(cointegrated(), coint_rank=1, weakly_exogenous=["b"]).fit()
    varma = EchelonVARMA(cointegrated_varma(), kronecker_indices=(2, 1, 1), coint_rank=1).fit()
    assert vecm.test_whiteness(10).df == 90 - 9 - 2
    assert varma.test_whiteness(10).df == 90 - (24 - 9 + 3)


def test_an_exact_trend_and_season_continue():
    exact = (
        np.arange(109)[:, None] ** [1, 2] / 10
        + np.tile([[3, 0], [-1, 2], [0, 1], [5, 0]], (28, 1))[:109]
    )
    y = dated(
        exact[:102] + 1e-3 * np.random.default_rng(0).standard_normal((102, 2)).cumsum(axis=0)
    )
    results = RestrictedVECM(
        y[1:], coint_rank=0, k_ar_diff=0, deterministic="colo", seasons=4
    ).fit()
    assert_close(results.forecast("1997Q1"), exact[102:], atol=0.05)


def test_mistakes_after_the_fit():
    results = MODELS["vecm"](coint_rank=1).fit()
    with pytest.raises(ValueError, match="columns 'x' and 4 rows, from 2010Q1 to 2010Q4"):
        results.forecast(4)
    with pytest.raises(ValueError, match="must follow the sample"):
        results.append(Y[:2], X[:2])
    with pytest.raises(ValueError, match="Did you mean 'a'"):
        results.irf().to_frame(impulse="aa")
    assert results.append(Y[-6:], X[-6:], refit=True).llf == pytest.approx(
        RestrictedVECM(Y, X, k_ar_diff=2, coint_rank=1).fit().llf
    )


def test_apply_keeps_seasons_and_trend_on_their_dates():
    results = RestrictedVECM(Y[1:], coint_rank=1, deterministic="colo", seasons=4).fit()
    assert_close(results.apply(Y[30:].to_timestamp()).resid, results.resid[29:])
    assert_close(results.apply(Y[1:].to_numpy()).resid, results.resid)


def test_whiteness_on_new_rows_subtracts_no_parameters():
    results = RestrictedVECM(Y[:-6], coint_rank=1).fit()
    assert results.append(Y[-6:]).test_whiteness(10).df == 78
    later = cointegrated_varma(300, seed=9)[200:]
    assert results.apply(later).test_whiteness(10).df == 90
    assert results.apply(later).apply(1.001 * Y).test_whiteness(10).df == 78


def test_a_static_row_inside_a_larger_space_counts_in_the_portmanteau_df():
    with doubts_allowed():
        results = EchelonVARMA(Y, kronecker_indices=(1, 1, 0), coint_rank=2).fit()
    assert results.test_whiteness(10).df == 90 - 9


def test_a_simulation_cannot_start_while_the_presample_matters():
    results = EchelonVARMA(Y, kronecker_indices=(2, 1, 1), coint_rank=1).fit()
    with pytest.raises(ValueError, match="1971Q1 or later"):
        results.simulate(3, anchor=3)
    assert results.simulate(3, rng=0)[:2].equals(Y[:2])


def test_the_long_run_of_a_fit_in_levels_warns():
    with doubts_allowed():
        results = EchelonVARMA(Y, kronecker_indices=(2, 1, 1)).fit()
    with pytest.warns(SpecificationWarning, match="long-run effects"):
        assert results.common_trends.empty


def test_each_matrix_has_the_standard_errors_of_its_parameters():
    results = EchelonVARMA(Y, kronecker_indices=(2, 1, 1), coint_rank=1).fit()
    assert results.bse_a0.loc["b", "a"] == results.bse["A0.a.b"]
    assert results.bse_ma_coefs[1, 0, 2] == results.bse["M2.c.a"]
    assert results.bse_ar_coefs[1, 0, 1] == pytest.approx(results.bse["LD1.b.a"])
    assert_close(np.diag(results.bse_sigma_u), np.diag(results.sigma_u) * np.sqrt(2 / results.nobs))
    assert (
        "beta.ec1.b"
        in summary_col([results, results.prune()], model_names=["all", "few"]).as_text()
    )
