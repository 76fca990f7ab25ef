"""Long-run variances and sandwiches, against statsmodels and the formulas of their papers."""

import numpy as np
import pytest
from scipy import linalg, special
from scipy.signal import freqz, lfilter
from statsmodels.stats.sandwich_covariance import S_hac_simple
from statsmodels.tsa.arima_process import arma_acovf
from statsmodels.tsa.stattools import acovf

from sm_echelon.dols.estimation import covariance
from sm_echelon.dols.estimation import long_run_variance as lrv
from tests.support import assert_close, least_squares, normal, walks

SERIES = lfilter([1], [1, -0.6], normal(70))


def yule_walker(series, order):
    """The coefficients, and the standard deviation of the innovations."""
    gamma = acovf(series, demean=False, nlag=order)
    coefs = linalg.solve_toeplitz(gamma[:-1], gamma[1:])
    return coefs, np.sqrt(gamma[0] - coefs @ gamma[1:])


@pytest.mark.parametrize(
    ("kernel", "constant", "order", "pilot"),
    [("bartlett", 1.1447, 1, 3), ("parzen", 2.6614, 2, 3), ("quadratic-spectral", 1.3221, 2, 3)],
)
def test_the_bandwidths_of_andrews_and_of_newey_and_west(kernel, constant, order, pilot):
    def bandwidth(alpha):
        # The kernels with a cut-off count the lags that they use, which is one less.
        return constant * (70 * alpha) ** (1 / (2 * order + 1)) - (kernel != "quadratic-spectral")

    rho = np.polyfit(SERIES[:-1], SERIES[1:], 1)[0]
    alpha = 4 * rho**2 / ((1 - rho) ** 2 * (1 + rho) ** 2 if order == 1 else (1 - rho) ** 4)
    assert_close(lrv.automatic_bandwidth(kernel, "andrews", SERIES), bandwidth(alpha))
    lags = np.abs(np.arange(-pilot, pilot + 1))
    gamma = acovf(SERIES, demean=False)[lags]
    alpha = (lags**order @ gamma / gamma.sum()) ** 2
    assert_close(lrv.automatic_bandwidth(kernel, "newey-west", SERIES), bandwidth(alpha))


def test_a_bandwidth_stays_within_the_sample():
    assert_close(lrv.automatic_bandwidth("parzen", "andrews", np.arange(30.0)), 29)


def test_the_quadratic_spectral_kernel_is_andrews():
    x = np.array([1e-5, 0.3, 1, 2.5])
    z = 6 * np.pi * x / 5
    assert_close(lrv.quadratic_spectral(x), 3 * special.spherical_jn(1, z) / z, rtol=1e-12, atol=0)


def test_the_autoregression_is_yule_and_walkers():
    model = lrv.Autoregression.of(SERIES)
    coefs, spread = yule_walker(SERIES, 4)
    assert_close(model.coefs, coefs)
    assert_close(model.long_run_variance, (spread / (1 - coefs.sum())) ** 2)
    response = freqz(spread, [1, *-coefs], 2 * np.pi * np.arange(9) / 16)[1]
    assert_close(model.spectrum(16), np.abs(response) ** 2)
    innovations = lfilter([1, *-coefs], [1], SERIES)[4:]
    assert_close(model.innovations(SERIES)[:, 0], innovations - innovations.mean())


def test_sieve_draws_start_in_the_stationary_law():
    draws = lrv.sieve_draws(
        np.array([[-1.0], [1]]), np.array([0.6]), 2, np.random.default_rng(0), 5000
    )
    assert_close(np.cov(draws.T), np.array([[1, 0.6], [0.6, 1]]) / 0.64, rtol=0.07)


def test_prewhitening_is_a_var_whose_root_is_capped():
    series = np.column_stack([SERIES, np.roll(SERIES, 1) + normal(70, seed=1)])
    coefs, errors = least_squares(series[:-1], series[1:])
    residuals, recolour = lrv.prewhitened(series)
    assert_close(residuals, errors)
    assert_close(recolour @ (np.eye(2) - coefs.T), np.eye(2))
    assert_close(lrv.prewhitened(1.1 ** np.arange(9.0)[:, None])[1], 1 / 0.03)


@pytest.fixture
def regression():
    """A constant, a walk and a stationary regressor."""
    x = np.column_stack([np.ones(70), walks(70, 1, seed=1), normal(70, seed=2)])
    fit = covariance.LeastSquares(np.column_stack([x, SERIES]), np.array([False, False, True]))
    return fit, x, least_squares(x, SERIES)[1]


def test_the_autoregressive_sandwich_and_its_degrees_of_freedom(regression):
    fit, x, errors = regression
    coefs, spread = yule_walker(errors, 4)
    gamma = arma_acovf([1, *-coefs], [1], 70, spread**2)
    found = covariance.autoregressive(fit)
    assert_close(
        found.cov, 70 / 67 * np.linalg.pinv(x) @ linalg.toeplitz(gamma) @ np.linalg.pinv(x).T
    )
    # Satterthwaite: 2 over the relative variance of the long-run variance, by the delta method.
    of_the_sum = spread**2 * np.linalg.inv(linalg.toeplitz(gamma[:4])).sum()
    assert_close(found.df, 2 * 67 / (2 + 4 * of_the_sum / (1 - coefs.sum()) ** 2))


def test_a_prewhitened_kernel_gives_a_stationary_regressor_its_sandwich(regression):
    fit, x, errors = regression
    (root,), white = least_squares(errors[:-1, None], errors[1:])
    gamma = np.zeros(70)
    gamma[:4] = [1, 0.75, 0.5, 0.25] * acovf(white, demean=False, nlag=3) * 69 / 70
    colour = np.linalg.inv(np.eye(70) - root * np.eye(70, k=-1))
    influence = np.linalg.pinv(x) @ colour
    options = covariance.KernelOptions(bandwidth=3, prewhiten=True, df_adjust=False)
    found = covariance.kernel_based(fit, options, sandwich=False).cov
    long_run = (2 * gamma.sum() - gamma[0]) / (1 - root) ** 2 * np.linalg.inv(x.T @ x)
    assert_close(found[:2], long_run[:2])
    # The stationary coefficient, less what it shares with the trending ones.
    own = np.append(-np.linalg.solve(long_run[:2, :2], long_run[:2, 2]), 1)
    assert_close(own @ found @ own, own @ influence @ linalg.toeplitz(gamma) @ influence.T @ own)


def test_a_prewhitened_sandwich_is_that_of_andrews_and_monahan(regression):
    fit, x, errors = regression
    scores = x * errors[:, None]
    coefs, white = least_squares(scores[:-1], scores[1:])
    bread = np.linalg.inv((np.eye(3) - coefs.T) @ x.T @ x)
    options = covariance.KernelOptions(bandwidth=3, prewhiten=True)
    found = covariance.kernel_based(fit, options, sandwich=True).cov
    assert_close(found, 70 / 67 * bread @ S_hac_simple(white, 3) @ bread.T)


def test_a_bias_correction_shrinks_until_the_autoregression_is_stationary():
    assert_close(covariance._corrected(np.array([0.5]), np.array([0.1])), 0.6)
    assert_close(covariance._corrected(np.array([0.9]), np.array([0.12])), 0.9 + 0.64 * 0.12)


def test_the_studentiser_scales_each_error_by_its_own_spread(regression):
    fit, x, errors = regression
    model = lrv.Autoregression.of(errors)
    studentiser = covariance._Studentiser(fit)
    ratios = studentiser.ratios(np.eye(3), model)
    assert_close(studentiser.restored(ratios, model), np.eye(3))
    assert_close(np.diag(ratios)[:2], model.long_run_variance**-0.5)
    influence = ratios[:, 2] @ np.linalg.pinv(x)
    cov = linalg.toeplitz(arma_acovf([1, *-model.coefs], [1], 70, model.variance))
    # It sums over half of 144 frequencies; the common factor cancels when a ratio is restored.
    assert_close(influence @ cov @ influence, 1 / 72, rtol=0.03)
