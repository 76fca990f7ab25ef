"""Tests on the residuals of a fitted system."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sm_echelon.analysis.fitted import FittedSystem
from sm_echelon.base.hypothesis import HypothesisTest, chi_squared_test
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.options import flag, integer, significance, within_limit
from sm_echelon.core.rows import complete_windows
from sm_echelon.dynamics import residual_tests
from sm_echelon.dynamics.kalman import KalmanFiltered
from sm_echelon.report.tables import Section, lines, table

_MOST_ARCH_REGRESSORS = 500
_PLAINLY_AUTOCORRELATED = 0.001


def for_tests(fit: FittedSystem) -> Array:
    """Return the prediction errors, rescaled to a common covariance; NaN where missing."""
    fit.sample.require_rows(_fewest_rows(fit), "a residual test")
    return fit.system.comparable_errors


def _fewest_rows(fit: FittedSystem) -> int:
    return fit.estimates.presample + fit.size + 2


def whiteness(
    fit: FittedSystem,
    n_dynamic: int,
    nlags: int | None = None,
    signif: float = 0.05,
    adjusted: bool = True,
) -> HypothesisTest:
    """Run the portmanteau test. ``n_dynamic`` is subtracted from its degrees of freedom."""
    residuals = for_tests(fit)
    if nlags is None:
        nlags = _portmanteau_lags(fit, n_dynamic)
    fewest = n_dynamic // fit.size**2 + 1
    nlags = integer(nlags, "nlags", fewest, fit.nobs - 1, "so that degrees of freedom remain")
    test = _portmanteau(fit, residuals, n_dynamic, nlags, flag(adjusted, "adjusted"))
    if test is None:
        raise ValueError(
            f"With these gaps, {nlags} lags leave the test no degrees of freedom. Raise nlags."
        )
    return replace(test, signif=significance(signif, "signif"))


def default_whiteness(fit: FittedSystem, n_dynamic: int) -> HypothesisTest | None:
    """Return the adjusted test at its default lags, or None if the sample is too short for it."""
    nlags = _portmanteau_lags(fit, n_dynamic)
    if nlags >= fit.nobs or fit.sample.n_observed < _fewest_rows(fit):
        return None
    return _portmanteau(fit, for_tests(fit), n_dynamic, nlags, adjusted=True)


def _portmanteau_lags(fit: FittedSystem, n_dynamic: int) -> int:
    usual = min(max(10, 2 * fit.process.order + 2), fit.nobs // 2)
    return max(usual, n_dynamic // fit.size**2 + 1)


def _portmanteau(
    fit: FittedSystem, residuals: Array, n_dynamic: int, nlags: int, adjusted: bool
) -> HypothesisTest | None:
    """Return the test, or None if gaps leave it no degrees of freedom."""
    if fit.sample.missing is None:
        statistic = residual_tests.portmanteau(residuals, nlags, adjusted)
        count = fit.size**2 * nlags
    else:
        statistic, count = residual_tests.pairwise_portmanteau(residuals, nlags, adjusted)
    df = count - (0 if fit.estimates.held_out else n_dynamic)
    if df < 1:
        return None
    name = "Adjusted portmanteau test" if adjusted else "Portmanteau test"
    return chi_squared_test(name, f"no residual autocorrelation up to lag {nlags}", statistic, df)


def normality(fit: FittedSystem, signif: float = 0.05) -> HypothesisTest:
    """The Jarque-Bera test."""
    residuals = for_tests(fit)
    if isinstance(fit.system.filtered, KalmanFiltered):
        statistic = residual_tests.jarque_bera_with_gaps(fit.system.filtered.triangular)
    else:
        statistic = residual_tests.jarque_bera(residuals)
    return chi_squared_test(
        "Jarque-Bera test", "normal residuals", statistic, 2 * fit.size, signif=signif
    )


def heteroskedasticity(
    fit: FittedSystem, nlags: int | None = None, signif: float = 0.05
) -> HypothesisTest:
    """Run the ARCH-LM test or, if gaps spoil most rows, a portmanteau test of the squares."""
    products = _n_products(fit)
    nlags = integer(_arch_lags(fit) if nlags is None else nlags, "nlags", 1)
    way_out = "Use fewer lags or series."
    within_limit(nlags * products, _MOST_ARCH_REGRESSORS, "regressors in the ARCH test", way_out)
    needed = _rows_for_arch(fit, nlags)
    fit.sample.require_rows(needed, f"the ARCH test with {nlags} lags", "fewer lags")
    residuals = for_tests(fit)
    n_windows = complete_windows(np.isnan(residuals), nlags).sum()
    if fit.sample.missing is None or n_windows >= max(needed, fit.nobs / 2):
        name = "ARCH-LM test"
        statistic = residual_tests.arch_lm(residuals, nlags)
        df = nlags * products**2
    else:
        name = "ARCH portmanteau test"
        statistic, df = residual_tests.arch_with_gaps(residuals, nlags)
    return chi_squared_test(
        name,
        f"no ARCH effects up to lag {nlags}",
        statistic,
        df,
        signif=signif,
    )


def _n_products(fit: FittedSystem) -> int:
    return fit.size * (fit.size + 1) // 2


def _arch_lags(fit: FittedSystem) -> int:
    return int(np.clip(min(fit.nobs // 4, _MOST_ARCH_REGRESSORS) // _n_products(fit), 1, 4))


def _rows_for_arch(fit: FittedSystem, nlags: int) -> int:
    return fit.estimates.presample + (nlags + 1) * (_n_products(fit) + 1) + 1


def default_tests(fit: FittedSystem, n_dynamic: int) -> list[HypothesisTest]:
    """Run the three tests at their default lags, except any that the sample's size rules out."""
    nobs = fit.sample.n_observed
    if nobs < _fewest_rows(fit):
        return []
    tests = [default_whiteness(fit, n_dynamic), normality(fit)]
    if _n_products(fit) <= _MOST_ARCH_REGRESSORS and nobs >= _rows_for_arch(fit, _arch_lags(fit)):
        tests.append(heteroskedasticity(fit))
    return [test for test in tests if test is not None]


def tabulated(tests: list[HypothesisTest]) -> pd.DataFrame:
    """Return a row for each test, labelled by its null hypothesis."""
    rows = [(test.statistic, test.df, test.pvalue) for test in tests]
    index = pd.Index([test.null for test in tests], name="null hypothesis")
    return pd.DataFrame(rows, index, ["statistic", "df", "pvalue"])


def tests_section(tests: list[HypothesisTest], title: str = "Residual tests") -> Section:
    """Return the tests as a summary prints them, each under its own name."""
    if not tests:
        return lines(title, ["The sample is too short for any."])
    labels = [
        f"{test.name.removesuffix(' test')}: "
        f"{test.null.replace('residual ', '').replace('up to', 'to')}"
        for test in tests
    ]
    return table(title, tabulated(tests).set_axis(labels))


def default_lag_notes(fit: FittedSystem, n_dynamic: int) -> list[Note]:
    """Return a doubt if the residuals show plainly that the default of one lag is too few."""
    test = default_whiteness(fit, n_dynamic)
    if test is None or test.pvalue >= _PLAINLY_AUTOCORRELATED:
        return []
    weights = "" if fit.sample.weights else ", and weights='auto' if the volatility changes"
    return [
        Note(
            "The residuals are autocorrelated with the default of one lagged difference (p < "
            "0.001), so tests and intervals are unreliable.",
            "autocorrelation",
            advice=f"Pass k_ar_diff='aic'{weights}.",
        )
    ]
