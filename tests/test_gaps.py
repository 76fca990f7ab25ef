"""Missing values: against statsmodels' Kalman filter, dense algebra and identities."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from statsmodels.datasets import macrodata
from statsmodels.tsa.statespace.varmax import VARMAX

import sm_echelon as se
from benchmarks.processes.varma import varma_11
from sm_echelon.cointegration.em import maxima_by_rank
from sm_echelon.cointegration.expected_moments import band_of_inverse
from sm_echelon.cointegration.reduced_rank import VECMDesign
from sm_echelon.vecm.estimation.maximum_likelihood import maximum_under, ratio_with_gaps
from sm_echelon.vecm.estimation.separate import SpanRestrictions
from tests.support import assert_close, cointegrated, doubts_allowed, reference

US = 100 * np.log(macrodata.load_pandas().data[["realinv", "realgdp", "realcons"]])
US = (US - US.mean()).set_axis(pd.period_range("1959Q1", periods=len(US), freq="Q"))
T, J = np.indices(US.shape)
SCATTERED = (T >= 3) & ((7 * T + 3 * J) % 10 == 0)
PATTERNS = {
    "one_date": (T == 120) & (J < 2),
    "scattered": SCATTERED & (T < 202),
    "block": (T >= 80) & (T < 100),
    "every_third": (J == 0) & (T >= 3) & (T % 3 != 1),
}
HOLED = US.mask(PATTERNS["scattered"])
PEER = reference("missing.json")["vecm"]


def vecm(data=HOLED, coint_rank=1, **options):
    with doubts_allowed():
        return se.RestrictedVECM(data, coint_rank=coint_rank, **options).fit()


def with_holes(y, share, seed=0):
    holes = np.random.default_rng(seed).random(np.shape(y)) < share
    holes[[0, 1, -1]] = False
    return pd.DataFrame(y).mask(holes)


def test_reference_values_that_end_with_a_gap():
    """A model would leave that last row out, so this goes to the numerics."""
    peer, y = PEER["scattered"], US.to_numpy()
    design = VECMDesign(np.zeros((203, 0)), np.ones((203, 1)), 1, missing=SCATTERED)
    assert_close(maxima_by_rank(design, y, [0, 1, 2, 3]).llf, peer["llf_by_rank"], atol=1e-5)
    restricted = maximum_under(design, y, SpanRestrictions(1, (), np.eye(3)[:, [0, 2]]))
    assert_close(
        ratio_with_gaps(design, y, restricted, 1), peer["lr_alpha_realgdp_zero"], atol=1e-5
    )


@pytest.mark.parametrize("name", ["one_date", "block", "every_third"])
def test_reference_values(name):
    data, peer = US.mask(PATTERNS[name]), PEER[name]
    with doubts_allowed():
        test = se.johansen_test(data)
    llf = np.array(peer["llf_by_rank"])
    assert_close(test.table["trace"], 2 * (llf[-1] - llf[:-1]), atol=1e-5)
    assert_close([vecm(data, rank).llf for rank in range(4)], llf, atol=1e-5)
    results = vecm(data)
    assert f"{peer['n_missing']} of 609 cells" in results.notes[0]
    assert_close(results.apply(data).llf, results.llf, rtol=1e-12)
    errors = np.append(results.bse_alpha, results.bse_beta[1:])
    assert_close(errors, peer["se_alpha_then_beta"], rtol=1e-3)
    assert_close(results.alpha["ec1"], peer["alpha"], atol=1e-5)
    assert_close(results.filled.to_numpy()[PATTERNS[name]][:4], peer["first_cells"], atol=1e-3)
    assert_close(
        results.filled_se.to_numpy()[PATTERNS[name]][:4] ** 2, peer["first_variances"], rtol=1e-3
    )
    assert results.filled.mask(PATTERNS[name]).equals(data)
    assert not results.filled_se.to_numpy()[~PATTERNS[name]].any()
    assert results.resid.isna().equals(data[2:].isna())


def test_every_way_to_a_restriction_has_its_own_maximum():

    by_name, by_equation = (
        vecm(weakly_exogenous="realgdp"),
        vecm(restrictions="alpha.ec1.realgdp = 0"),
    )
    expected = 2 * (vecm().llf - by_name.llf)
    found = [r.lr_test.statistic for r in (by_name, by_equation)]
    assert_close(
        [*found, vecm().test_variables().weak_exogeneity["lr"]["realgdp"]], expected, atol=1e-4
    )
    assert_close(by_equation.bse[by_name.bse.index], by_name.bse, rtol=5e-3)


def test_the_search_finds_the_exact_ratios_of_a_full_search():
    model = se.VECMRestrictionSearch(HOLED, coint_rank=2, deterministic="coli")
    quick, full = model.fit(), model.fit(exhaustive=True)
    assert quick.table["relations"].tolist() == full.table["relations"].tolist()
    assert_close(quick.table["lr"], [m.lr_test.statistic for m in quick.models], atol=1e-4)
    assert_close(
        quick.table["lr"],
        [2 * (vecm(coint_rank=2, deterministic="coli").llf - m.llf) for m in quick.models],
        atol=1e-4,
    )


def test_the_band_of_an_inverse():
    rng, width, order = np.random.default_rng(0), 4, 44
    band = np.vstack([rng.uniform(1, 2, order), rng.normal(0, 0.5, (width - 1, order))])
    band *= np.arange(order) + np.arange(width)[:, None] < order
    lower = sum(np.diag(band[d, : order - d], -d) for d in range(width))
    found, inverse = band_of_inverse(band), np.linalg.inv(lower @ lower.T)
    for d in range(width):
        assert_close(found[: order - d, d], np.diag(inverse, -d), atol=1e-10)


@pytest.mark.parametrize("name", ["scattered", "block"])
def test_the_exact_varma_is_varmax(name):
    y = pd.DataFrame(varma_11(3).simulate(len(US), np.random.default_rng(2))).mask(PATTERNS[name])
    dated = y.set_axis(US.index)
    results = se.EchelonVARMA(dated, kronecker_indices=(1, 1, 1), deterministic="n").fit("exact")
    with doubts_allowed():
        peer = VARMAX(y.to_numpy(), order=(1, 1), trend="n")
    root = np.linalg.cholesky(results.sigma_u)[np.tril_indices(3)]
    params = np.concatenate([results.ar_coefs, results.ma_coefs, root], axis=None)
    smoothed = peer.smooth(params, cov_type="approx")
    assert_close(results.llf, smoothed.llf, rtol=1e-9)
    assert np.abs(peer.score(params)).max() < 5e-3
    assert_close(results.filled, smoothed.smoothed_state[:3].T, atol=1e-7)
    assert_close(results.filled_se**2, np.diagonal(smoothed.smoothed_state_cov)[:, :3], atol=1e-7)
    assert_close(results.resid, smoothed.resid, atol=1e-7)
    assert_close(results.get_forecast(3).se_mean, smoothed.get_forecast(3).se_mean, rtol=1e-6)
    assert_close(
        np.append(results.bse_ar_coefs, results.bse_ma_coefs), smoothed.bse[:18], rtol=2e-3
    )


@pytest.mark.parametrize(
    "options", [{}, {"weights": "auto"}, {"breaks": "1984Q1", "deterministic": "coli"}]
)
def test_a_varma_without_ma_terms_is_the_vecm(options):
    peer = vecm(**options)
    with doubts_allowed():
        varma = se.EchelonVARMA(
            HOLED, kronecker_indices=(2, 2, 2), fixed="M*", coint_rank=1, **options
        ).fit()
    assert_close(varma.llf, peer.llf, atol=1e-6)
    assert_close(varma.bse[peer.bse.index], peer.bse, rtol=5e-3)
    assert_close(varma.bse_sigma_u, peer.bse_sigma_u, rtol=1e-3)
    assert_close(varma.filled, peer.filled, atol=1e-3)
    assert_close(
        varma.irf(4).stderr(orth=True), peer.irf(4).stderr(orth=True), rtol=5e-3, atol=1e-9
    )
    for results in (varma, peer):
        assert_close(results.model.loglike(results.params), peer.llf, atol=1e-5)


def test_units_origin_and_order_do_not_matter():
    results, scale = vecm(k_ar_diff="aic"), pd.Series([1e4, 1e-3, 1.0], US.columns)
    other = vecm(((HOLED + 1e5) * scale).iloc[:, ::-1], k_ar_diff="aic", normalize_on="realinv")
    assert_close(other.filled[US.columns] / scale - 1e5, results.filled, atol=1e-4)
    assert_close(
        other.tvalues.filter(like="alpha")[::-1], results.tvalues.filter(like="alpha"), rtol=1e-3
    )
    # The normality test uses a Cholesky factor, as in statsmodels, so the order matters to it.
    assert_close(other.diagnostics.iloc[[0, 2]], results.diagnostics.iloc[[0, 2]], rtol=1e-4)


def test_the_table_of_lags_holds_exact_likelihoods():
    table = vecm(maxlags=1).lag_table["aic"]
    llf = [vecm(HOLED[1 - lags :], 3, k_ar_diff=lags).llf for lags in (0, 1)]
    assert_close(201 * (table[1] - table[0]), -2 * (llf[1] - llf[0]) + 18, atol=1e-2)


@pytest.mark.parametrize(
    "fit",
    [
        vecm,
        lambda y: se.EchelonVARMA(y, coint_rank="auto", weights="auto").fit(),
        lambda y: se.ShrinkageVARMA(y).fit(),
        lambda y: se.CCAUnitRoot(y).fit(coint_rank=1),
    ],
)
def test_new_rows_are_filtered_through_their_gaps(fit):
    data = with_holes(cointegrated(110, 3), 0.05).set_axis(US.index[:110])
    data.iloc[[89, 99]], data.iloc[-2, 1] = cointegrated(110, 3).to_numpy()[[89, 99]], np.nan
    with doubts_allowed():
        results = fit(data[:90])
    appended = pickle.loads(pickle.dumps(results.append(data[90:100]).append(data[100:])))
    assert_close(appended.filled, results.apply(data).filled, atol=1e-9)
    assert appended.model.data.orig_endog.isna().equals(data.isna())
    if np.ptp(results.weights) == 0:  # later rows move the volatility, which a scenario holds
        given = results.get_forecast(23, given=data[90:])
        assert_close(given.predicted_mean[:20], appended.filled[90:], atol=1e-6)
        assert_close(given.se_mean[:20], appended.filled_se[90:], atol=1e-6)
        assert_close(given.se_mean[20:], appended.get_forecast(3).se_mean, atol=1e-6)
    assert "Missing values" in str(appended.summary())


def test_a_dip_set_to_nan_makes_no_relation():
    rng, found = np.random.default_rng(0), 0
    for _ in range(30):
        y = rng.normal(size=(140, 2)).cumsum(axis=0)
        y[121, 0] = np.nan
        found += se.select_coint_rank(y).coint_rank > 0
    assert found <= 4


def test_the_two_way_rule_hardly_moves_for_one_cell():
    tables = [
        se.select_coint_rank(y, k_ar_diff=1).table for y in (US, US.mask((T == 50) & (J == 1)))
    ]
    assert_close(*tables, rtol=0.03, atol=0.03)


def test_residual_tests_keep_their_size():
    pvalues = [
        vecm(with_holes(cointegrated(200, seed), 0.2, seed)).diagnostics["pvalue"]
        for seed in range(40)
    ]
    assert np.all(np.mean(np.array(pvalues) < 0.05, axis=0) <= 0.15)
    assert np.all(np.mean(np.array(pvalues) < 0.5, axis=0) > 0.25)


def test_bootstraps_cut_the_same_holes():
    data = with_holes(cointegrated(150, 1), 0.3)
    results = vecm(data, weakly_exogenous="c")
    bounds, rows = (
        results.conf_int(method="bootstrap", reps=59),
        results.params.index.str.startswith("LD1"),
    )
    assert_close(np.median((bounds[1] - results.params)[rows] / results.bse[rows]), 2.05, atol=0.25)
    assert_close(results.bootstrap_lr_test(99).pvalue, results.lr_test.pvalue, atol=0.2)
    spread = results.structural().stderr(99)["impact"].iloc[0, 0]
    assert_close(spread, results.irf(0).stderr(orth=True)[0, 0, 0], rtol=0.3)
    assert (
        se.johansen_test(data, pvalues="wild", reps=39).coint_rank
        == se.johansen_test(data).coint_rank
    )


def test_decompositions_add_up_to_the_filled_series_and_the_plot_shows_the_gaps():
    results = vecm()
    parts = results.structural().historical_decomposition().to_frame()["realgdp"]
    assert_close(parts.sum(axis=1), results.filled["realgdp"][2:], atol=1e-8)
    assert_close(results.equilibrium_error, results.filled @ results.beta)
    assert len(results.plot_filled(series="realgdp").axes[0].lines[1].get_xdata()) == 20
    assert len(results.plot_diagnostics().axes) == 9


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: vecm().test_serial_correlation(), "LM test is not offered"),
        (lambda: vecm().test_break("1980Q1", "break-point"), "Use kind='sample-split'"),
        (lambda: vecm().test_constancy(), "constancy is not offered"),
        (lambda: vecm(outliers="auto"), "outliers='auto' is not offered"),
        (lambda: se.RestrictedVECM(HOLED).fit(cov_type="robust"), "'robust' is not offered"),
        (lambda: se.EchelonVARMA(HOLED).fit("ls"), "method='ls' is not offered"),
        (partial(se.rolling_johansen, HOLED), "johansen_test on each window"),
        (lambda: vecm(US.iloc[:, :2], exog=HOLED["realcons"]), "does not explain its regressors"),
        (lambda: vecm(US.drop(US.index[50])), "NaN for its values"),
        (lambda: vecm(US.mask((J == 0) & (T % 50 != 2))), "series with the most gaps"),
        (
            lambda: se.RestrictedVECM.from_formula("realinv + np.log(realgdp.diff() + 2)", US),
            "formula made",
        ),
    ],
)
def test_what_has_no_sound_form_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_formulas_and_backtests_take_gaps():
    results = se.RestrictedVECM.from_formula(
        "realinv + realgdp + realcons", HOLED, coint_rank=1
    ).fit()
    assert_close(results.llf, vecm().llf)
    scores = se.backtest({"vecm": vecm}, HOLED, start=185, horizons=[1], refit_every=9)
    assert not scores.n_failed.any()
    assert np.isfinite(scores.table["rmse"]).all()


@pytest.mark.parametrize("name", ["scattered", "every_third"])
@pytest.mark.parametrize("compared", ["common", "own"])
def test_dynamic_ols_keeps_the_observed_rows_and_distinct_changes(name, compared):
    data = US.mask(PATTERNS[name]).drop(columns="realgdp")[4:]
    with doubts_allowed():
        results = se.DynamicOLSSelect(
            data["realcons"], data["realinv"], max_leads=3, max_lags=4
        ).fit("aic", compared)
    changes = data["realinv"].interpolate().diff()
    shifted = [changes.shift(lag) for lag in range(-results.leads, results.lags + 1)]
    rows = pd.concat([data.assign(const=1.0), *shifted], axis=1).dropna()
    x, y = rows.drop(columns="realcons").to_numpy(), rows["realcons"]
    coefs, _, rank, _ = np.linalg.lstsq(x, y, rcond=1e-9)
    assert_close(results.params, coefs[:2])
    assert results.resid.index.equals(rows.index)
    assert results.df_resid == len(rows) - rank
    assert results.equilibrium_error.isna().equals(data.isna().any(axis=1))
    assert_close(results.model.loglike(results.params), results.llf)
    if compared == "own":
        assert_close(
            results.ic_table.loc[(results.leads, results.lags), ["ssr", "nobs"]],
            [results.ssr, len(rows)],
        )
    assert np.isfinite(results.test_cointegration().table["pvalue"]).all()
    assert "Half-life" in str(results.summary())


def test_a_series_seen_every_third_row_gets_the_higher_of_two_maxima():
    shocks = np.random.default_rng(5).standard_normal((121, 2))
    alternating = lfilter([1], [1, 0.9], shocks @ [1, 0.7])
    y = np.column_stack([alternating, shocks[:, 1]]).cumsum(axis=0)
    rows = np.arange(len(y))
    y[(rows >= 2) & (rows % 3 != 0), 0] = np.nan
    results = vecm(y)
    # EM from the interpolated series alone stops at -249.7, with a positive coefficient.
    assert results.llf > -240
    assert_close(np.asarray(results.gamma[0])[0, 0], -0.9, atol=0.15)


def test_missing_initial_values_have_the_variances_of_a_brownian_bridge():
    y = cointegrated()
    y.iloc[1:4, 1] = np.nan
    results = vecm(y, k_ar_diff=4)
    shares = results.filled_se.iloc[:5, 1] ** 2 / results.sigma_u.iloc[1, 1]
    assert_close(shares, [0, 3 / 4, 1, 3 / 4, 0])


def test_the_adjustment_for_degrees_of_freedom_reaches_the_errors_of_responses():
    y = cointegrated(50)
    y.iloc[20, 0] = np.nan
    with doubts_allowed():
        model = se.RestrictedVECM(y, coint_rank=1, deterministic="co")
        plain, adjusted = (model.fit(df_adjust=flag) for flag in (False, True))
    factor = np.sqrt(48 / (48 - 17 // 3))  # 17 parameters in 3 equations, as gretl counts
    assert_close(adjusted.bse, factor * plain.bse)
    assert_close(adjusted.irf(2).stderr(), factor * plain.irf(2).stderr(), rtol=1e-5)
