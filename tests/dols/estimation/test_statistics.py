"""Criteria and test statistics of the regression, against one plain regression for each case."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import special, stats
from scipy.signal import lfilter
from statsmodels.tsa.stattools import acovf
from statsmodels.tsa.tsatools import lagmat

from sm_echelon.dols.estimation.bootstrap_inference import BootstrapT, wald_pvalue
from sm_echelon.dols.estimation.covariance import Covariance
from sm_echelon.dols.estimation.criteria import criteria, model_average
from sm_echelon.dols.estimation.grid import Grid, Regression
from sm_echelon.dols.estimation.long_run_variance import Autoregression
from sm_echelon.dols.estimation.residual_statistics import StaticRegression, adf_statistics
from sm_echelon.dols.estimation.sup_f import BreakRegression
from tests.support import assert_close, least_squares, normal, walks

X = np.column_stack([np.ones(50), walks(50, 1)])
WEIGHTS = np.linspace(0.5, 3, 50)


def dickey_fuller(series, weights, maxlag):
    """The t ratio at the lag that Ng and Perron's criterion picks, on common rows."""
    changes = np.diff(series)
    past = lagmat(changes, maxlag)[maxlag:]
    level = series[maxlag:-1]
    own = weights[maxlag + 1 :]
    found = []
    for lags in range(maxlag + 1):
        fit = sm.WLS(changes[maxlag:], np.column_stack([level, past[:, :lags]]), own).fit()
        variance = fit.ssr / fit.nobs
        tau = fit.params[0] ** 2 * (own @ level**2) / variance
        found.append((np.log(variance) + 2 * (tau + lags) / fit.nobs, fit.tvalues[0]))
    return min(found)[1]


def test_the_modified_criterion_is_ng_and_perrons():
    series = lfilter([1, -0.5], [1, -0.95], normal(12, 50))
    expected = [dickey_fuller(row, WEIGHTS, 3) for row in series]
    assert_close(adf_statistics(series, WEIGHTS, 3, "maic"), expected)


def test_gregory_and_hansen_take_the_least_ratio_over_weighted_regressions():
    y = walks(50, 1, seed=1)[:, 0]
    broken = [np.hstack([X, X * (np.arange(50) >= row)[:, None]]) for row in range(7, 44)]
    expected = min(dickey_fuller(sm.WLS(y, x, WEIGHTS).fit().resid, WEIGHTS, 1) for x in broken)
    assert_close(
        StaticRegression(X, WEIGHTS).gregory_hansen(y[None], 1, [0, 1]), expected, rtol=1e-6
    )


def test_a_thinned_design_keeps_its_ends_and_its_total_variance():
    weights = np.repeat([1, 4.0], 450)
    thinned = StaticRegression(np.arange(900.0)[:, None], weights).thinned()
    assert_close(thinned.columns[[0, -1], 0], [0, 899])
    assert_close(thinned.weights[10] / thinned.weights[-10], 1 / 4)
    assert_close(np.sum(1 / thinned.weights), np.sum(1 / weights) * 900 / 300)


def test_shins_draws_around_a_constant_have_the_mean_of_the_kpss_law():
    draws = StaticRegression(X[:, :1], None).shin_draws(np.random.default_rng(0), 3000)
    assert_close(draws.mean(), 1 / 6, rtol=0.06)


def test_sup_f_divides_each_gain_by_the_hybrid_long_run_variance():
    y = lfilter([1], [1, -0.5], normal(50, seed=3)) + 2 * (np.arange(50) >= 25)
    rows = np.arange(7, 44)
    null = least_squares(X, y)[1]
    broken = np.array(
        [least_squares(np.column_stack([X, np.arange(50) >= row]), y)[1] for row in rows]
    )
    gains = null @ null - np.sum(broken**2, axis=1)
    best = broken[gains.argmax()]
    rho = best[1:] @ best[:-1] / (best[:-1] @ best[:-1])
    z = 1.2 * np.pi * np.arange(1, 50) / (1.3221 * (200 * rho**2 / (1 - rho) ** 4) ** 0.2)
    gamma = acovf(null, demean=False)
    variance = gamma[0] + 2 * gamma[1:] @ (3 * special.spherical_jn(1, z) / z)
    regression = BreakRegression(np.column_stack([X, y]), [0], rows)
    assert_close(regression.statistics(regression.residuals)[0], gains / variance, rtol=1e-6)
    near = rows[gains.max() - gains <= 7.35 * Autoregression.of(best).long_run_variance]
    assert regression.date_and_range() == (rows[gains.argmax()], near[0], near[-1])


@pytest.mark.parametrize("own", [False, True])
def test_criteria_are_those_of_one_weighted_regression_for_each_candidate(own):
    changes = np.diff(X[:, 1:], axis=0, prepend=0)
    y = X[:, 1] + normal(50, seed=1)
    grid = Grid(Regression(y, X, changes, WEIGHTS), range(2), range(3), False)

    def fitted(leads, lags):
        rows = np.arange(lags + 1, 50 - leads) if own else np.arange(3, 49)
        x = np.hstack([X[rows], *(changes[rows + shift] for shift in range(-lags, leads + 1))])
        return sm.WLS(y[rows], x, WEIGHTS[rows] / stats.gmean(WEIGHTS[rows])).fit()

    fits = [fitted(*orders) for orders in np.ndindex(2, 3)]
    ssr, n, k = np.array([[fit.ssr, fit.nobs, len(fit.params)] for fit in fits]).T
    found = criteria(grid, own)
    penalties = {"aic": 2 * (k + 1), "bic": np.log(n) * (k + 1), "aicc": n * (n + k) / (n - k - 2)}
    for name, penalty in penalties.items():
        assert_close(found[name] * (n if own else 1), n * np.log(ssr / n) + penalty)
    mallows = ssr * n[-1] / ssr[-1] + k - n if own else ssr / fits[-1].scale + 2 * k - n
    assert_close(found["cp"], mallows)
    if own:
        coefs = np.array([fit.params[:2] for fit in fits])
        weights, mean, spread = model_average(grid, np.arange(6.0))
        assert_close(weights, special.softmax(-np.arange(6) / 2))
        assert_close(mean, weights @ coefs)
        assert_close(spread, np.cov(coefs.T, aweights=weights, ddof=0))


def test_bootstrap_laws_of_normal_draws_are_the_normal_and_the_chi_squared():
    cov = np.array([[4, 1.5], [1.5, 1]])
    draws = normal(20000, 2) @ np.linalg.cholesky(cov).T
    covariance = Covariance(cov, 1, "", draws=draws, draws_cov=cov)
    contrasts = np.array([[1, 2], [0, 3.0]])
    assert_close(BootstrapT(covariance, contrasts).ppf(0.95), 1.645, atol=0.03)
    assert_close(BootstrapT(covariance, contrasts).sf(np.ones(2)), stats.norm.sf(1), atol=0.005)
    assert_close(wald_pvalue(covariance, contrasts, 3), stats.chi2.sf(3, 2), atol=0.01)
