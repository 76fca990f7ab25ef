"""What a fitted system reports: tests, notes, tables and their limits."""

import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.signal import lfilter
from statsmodels.tsa.tsatools import lagmat

import sm_echelon as se
from sm_echelon.analysis.checks import roots
from sm_echelon.analysis.shocks import irf
from sm_echelon.base.model import sample_of
from tests.support import assert_close, cointegrated, normal, pair, quarters, vecm, words

pytestmark = pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")
Y = cointegrated(80)


def with_root(root, nobs=100):
    """A stand-in for a fit in levels, of two series whose largest root is given."""
    ar = np.array([[[root.real, -root.imag], [root.imag, root.real]]])
    sample = sample_of(vecm(pair(30, index=quarters(30))).model)
    process = SimpleNamespace(ar=ar)
    coefficients = SimpleNamespace(differenced=False)
    return SimpleNamespace(
        process=process,
        size=2,
        rank=2,
        sample=sample,
        estimation_nobs=nobs,
        coefficients=coefficients,
    )


def test_notes_on_roots_begin_where_they_should():
    def places(root):
        return [
            re.search(r"lies (\w+)", note.text)[1]
            for note in roots.stability_notes(with_root(root))
        ]

    assert [places(root) for root in (0.998, 0.9995, 1.0005, 1.002)] == [
        [],
        ["on"],
        ["on"],
        ["outside"],
    ]
    assert [len(roots.long_run_doubts(with_root(root))) for root in (0.94, 0.96)] == [0, 1]
    seasonal = [
        len(roots.seasonal_notes(with_root(root)))
        for root in (0.97j, -0.97, 0.9j, 0.97, 0.7 + 0.7j)
    ]
    assert seasonal == [1, 1, 0, 0, 0]


def test_the_table_of_roots_counts_from_one():
    table = roots.roots_table(np.array([0.3 + 0.4j, 0.1]), np.array([-0.2 + 0j]))
    assert list(table.index) == ["AR.1", "AR.2", "MA.1"]
    assert_close(table, [[0.3, 0.4, 0.5], [0.1, 0, 0.1], [-0.2, 0, 0.2]])


@pytest.mark.parametrize(
    ("nobs", "lags", "portmanteau", "arch"),
    [(200, 1, 10, 4), (200, 5, 14, 4), (60, 1, 10, 2), (18, 1, 8, 1)],
)
def test_the_default_lags_of_the_residual_tests(nobs, lags, portmanteau, arch):
    table = vecm(cointegrated(nobs), k_ar_diff=lags).diagnostics
    assert [int(null.split()[-1]) for null in table.index[[0, 2]]] == [portmanteau, arch]
    assert list(table["df"]) == [9 * (portmanteau - lags) - 3, 6, 36 * arch]


def test_residual_tests_refuse_just_the_lags_that_leave_no_degrees_of_freedom():
    results = vecm(Y, k_ar_diff=2)
    assert results.test_whiteness(3).df == 27 - 21
    assert results.test_whiteness(76).df == 9 * 76 - 21
    assert results.test_heteroskedasticity(9).df == 9 * 36
    assert results.test_serial_correlation(22).df[0] == 9 * 22
    too_many = {"whiteness": [2, 77], "heteroskedasticity": [10], "serial_correlation": [23]}
    for name, counts in too_many.items():
        for nlags in counts:
            with pytest.raises(ValueError, match="lags"):
                getattr(results, f"test_{name}")(nlags)


def test_the_arch_test_needs_half_of_its_windows_whole():
    def name(step):
        return (
            vecm(Y.mask((np.arange(80) % step == 4)[:, None] & [True, False, False]))
            .test_heteroskedasticity(2)
            .name
        )

    assert [name(20), name(5)] == ["ARCH-LM test", "ARCH portmanteau test"]


def test_for_one_series_the_lm_test_is_breusch_and_godfreys():
    y = pd.Series(lfilter([1], [1, -0.5, 0.3], normal(80)))
    regression = sm.OLS(y[1:].to_numpy(), sm.add_constant(y[:-1].to_numpy())).fit()
    past = lagmat(regression.resid, 3)
    expected = (
        sm.OLS(regression.resid, np.hstack([past, regression.model.exog]))
        .fit()
        .f_test(np.eye(3, 5))
    )
    for results in (
        vecm(y.to_frame("a"), k_ar_diff=0),
        se.EchelonVARMA(y.to_frame("a"), kronecker_indices=[1], fixed={"M*": 0}).fit(),
    ):
        test = results.test_serial_correlation(3)
        assert_close([test.statistic, *test.df], [expected.fvalue, 3, 74], rtol=1e-5)


def test_common_trends_add_up_the_long_run_effects_of_the_errors():
    results = vecm(Y * [1, 10, 0.1], weights=np.linspace(0.5, 2, 80))
    permanent = results.resid.cumsum() @ results.long_run_impact.T
    assert_close(results.common_trends @ results.trend_loadings.T, permanent)


def test_the_errors_of_sigma_are_wisharts_and_pvalues_are_two_sided():
    results = vecm(Y)
    sigma = results.sigma_u.to_numpy()
    assert_close(results.bse_sigma_u**2, stats.wishart(78, sigma / 78).var())
    assert_close(
        results.pvalues_alpha, 2 * stats.norm.sf(np.abs(results.alpha / results.bse_alpha))
    )
    assert_close(np.abs(results.ar_roots * results.ar_eigenvalues - 1), 0)
    assert (results.df_model, results.df_resid) == (17, 3 * 78 - 17)
    assert_close([results.aic, results.bic], -2 * results.llf + 23 * np.array([2, np.log(78)]))
    assert_close(results.fittedvalues + results.resid, Y[2:])


def test_critical_values_are_quantiles_of_the_tests_laws():
    results = vecm(Y)
    chi_squared = results.test_normality(0.1)
    fisher = results.test_granger_causality("a", signif=0.1)
    assert_close(chi_squared.crit_value, stats.chi2.ppf(0.9, 6))
    assert_close(fisher.crit_value, stats.f.ppf(0.9, *fisher.df))
    assert fisher.df == (4, 3 * (77 - 10))


def test_a_sample_too_short_for_a_causality_test_is_told_what_it_needs():
    assert vecm(Y[:17]).test_granger_causality("a").df == (4, 12)
    with pytest.raises(ValueError, match="17"):
        vecm(Y[:16]).test_granger_causality("a")


def test_a_bootstrap_summary_has_symmetric_intervals_that_agree_with_its_pvalues():
    results = vecm(Y)
    bounds = results.conf_int(0.1, "bootstrap", reps=39)
    assert_close(bounds.mean(axis=1), results.params)
    assert (bounds[0] < bounds[1]).all()
    lines = results.summary(0.1, method="bootstrap", reps=39).as_csv().splitlines()
    rows = np.array([line.split(",")[1:] for line in lines if line.startswith("alpha.ec1,")], float)
    assert_close(rows[:, 4:], bounds.filter(like="alpha", axis=0), atol=1e-4)
    assert list(rows[:, 3] <= 0.1) == list(rows[:, 4] * rows[:, 5] > 0)


@pytest.mark.parametrize(
    ("lags", "terms"),
    [(0, ""), (2, "LD1 dy[t-1] + LD2 dy[t-2] + "), (3, "LD1 dy[t-1] + ... + LD3 dy[t-3] + ")],
)
def test_the_printed_equation_lists_the_lags(lags, terms):
    text = words(vecm(Y, k_ar_diff=lags).summary(brief=True))
    assert f"dy[t] = alpha ec[t-1] + {terms}terms + u[t] " in text


def test_tables_of_forecasts_and_decompositions_are_labelled_arrays():
    results = vecm(Y)
    forecast = results.get_forecast(2)
    frame = forecast.summary_frame(-1, alpha=0.2)
    assert_close(
        frame.iloc[:, 2:].T,
        stats.norm.interval(0.8, forecast.predicted_mean["c"], forecast.se_mean["c"]),
    )
    assert_close(forecast.summary_frame(2, alpha=0.2), frame)
    with pytest.raises(ValueError, match="endog"):
        forecast.summary_frame(3)
    assert list(results.fevd(3).to_frame().index) == [1, 2, 3]
    history = results.structural().historical_decomposition()
    last, sizes = (
        np.array(table.data[1:])[:, 1:].astype(float) for table in history.summary().tables[1:]
    )
    assert_close(last.ravel(), history.contributions.iloc[-1], atol=1e-4)
    assert_close(sizes.ravel(), np.sqrt((history.contributions**2).mean()), atol=1e-4)


def test_bootstrap_bands_do_not_depend_on_how_many_draws_are_held_at_once(monkeypatch):
    responses = vecm(Y).irf(2)
    whole = responses.conf_int(method="bootstrap", reps=39)
    monkeypatch.setattr(irf, "_CELLS_AT_ONCE", 200)
    assert_close(responses.conf_int(method="bootstrap", reps=39), whole)


def test_a_simulation_from_the_start_begins_with_the_initial_values():
    results = vecm(Y)
    for anchor, first, kept in [("start", 0, 2), (1, 1, 1), (5, 5, 0)]:
        path = results.simulate(4, anchor=anchor, rng=0)
        assert path.index.equals(Y.index[first : first + 4])
        assert list((path == Y[first : first + 4]).all(axis=1)) == [row < kept for row in range(4)]
    assert_close(results.simulate(1, rng=0), Y[:1])


def test_an_integer_for_dynamic_counts_from_the_start():
    results = vecm(Y)
    path = results.predict(10, 15, dynamic=2)
    assert_close(path[:2], results.fittedvalues[8:10])
    assert_close(path[2:], results.apply(Y[:12]).forecast(4))


def test_the_arch_test_takes_the_whole_windows_only_if_they_are_half_of_the_rows():
    y = pair(60).mask((np.arange(60) % 4 == 2)[:, None] & [True, False])
    assert vecm(y, k_ar_diff=0).test_heteroskedasticity(2).name == "ARCH portmanteau test"
    y = pair(60).mask((np.arange(60) == 30)[:, None] & [True, False])
    assert vecm(y, k_ar_diff=0).test_heteroskedasticity(2).name == "ARCH-LM test"
