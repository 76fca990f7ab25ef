"""Tests on the residuals of a fitted system."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.analysis.fitted import FittedSystem
from sm_echelon.base.hypothesis import HypothesisTest, chi_squared_test
from sm_echelon.core.linalg import Array
from sm_echelon.core.options import flag, integer, within_limit
from sm_echelon.dynamics import residual_tests

_MOST_ARCH_REGRESSORS = 500


def for_tests(fit: FittedSystem) -> Array:
    """Return the prediction errors, rescaled to a common covariance; NaN where missing."""
    fit.sample.require_rows(fit.estimates.presample + fit.size + 2, "a residual test")
    return fit.system.comparable_errors


def whiteness(
    fit: FittedSystem, n_dynamic: int, nlags: Any = None, signif: Any = 0.05, adjusted: Any = True
) -> HypothesisTest:
    """Run the portmanteau test. ``n_dynamic`` is subtracted from its degrees of freedom."""
    residuals, fewest = for_tests(fit), n_dynamic // fit.size**2 + 1
    if nlags is None:
        nlags = max(min(max(10, 2 * fit.process.order + 2), fit.nobs // 2), fewest)
    nlags = integer(nlags, "nlags", fewest, fit.nobs - 1, "so that degrees of freedom remain")
    adjusted = flag(adjusted, "adjusted") or fit.sample.missing is not None
    if fit.sample.missing is None:
        statistic, count = (
            residual_tests.portmanteau(residuals, nlags, adjusted),
            fit.size**2 * nlags,
        )
    else:
        statistic, count = residual_tests.pairwise_portmanteau(residuals, nlags)
    df = count - (0 if fit.estimates.held_out else n_dynamic)
    if df < 1:
        raise ValueError(
            f"With these gaps, {nlags} lags leave the test no degrees of freedom. Raise nlags."
        )
    return chi_squared_test(
        "Adjusted portmanteau test" if adjusted else "Portmanteau test",
        f"no residual autocorrelation up to lag {nlags}",
        statistic,
        df,
        signif=signif,
    )


def normality(fit: FittedSystem, signif: Any = 0.05) -> HypothesisTest:
    """The Jarque-Bera test."""
    complete = fit.sample.missing is None
    statistic = (residual_tests.jarque_bera if complete else residual_tests.jarque_bera_with_gaps)(
        for_tests(fit)
    )
    return chi_squared_test(
        "Jarque-Bera test", "normal residuals", statistic, 2 * fit.size, signif=signif
    )


def heteroskedasticity(fit: FittedSystem, nlags: Any = None, signif: Any = 0.05) -> HypothesisTest:
    """The ARCH-LM test."""
    products = fit.size * (fit.size + 1) // 2
    if nlags is None:
        nlags = int(np.clip(min(fit.nobs // 4, _MOST_ARCH_REGRESSORS) // products, 1, 4))
    nlags = integer(nlags, "nlags", 1)
    way_out = "Use fewer lags or series."
    within_limit(nlags * products, _MOST_ARCH_REGRESSORS, "regressors in the ARCH test", way_out)
    needed = fit.estimates.presample + (nlags + 1) * (products + 1) + 1
    fit.sample.require_rows(needed, f"the ARCH test with {nlags} lags", "fewer lags")
    if fit.sample.missing is None:
        statistic, df = residual_tests.arch_lm(for_tests(fit), nlags), nlags * products**2
    else:
        statistic, df = residual_tests.arch_with_gaps(for_tests(fit), nlags)
    return chi_squared_test(
        "ARCH-LM test",
        f"no ARCH effects up to lag {nlags}",
        statistic,
        df,
        signif=signif,
    )


def diagnostics(fit: FittedSystem, n_dynamic: int) -> pd.DataFrame:
    """Tabulate the three tests at their default lags, except any that need a longer sample."""
    rows = {}
    for run in (partial(whiteness, n_dynamic=n_dynamic), normality, heteroskedasticity):
        try:
            test = run(fit)
        except ValueError:
            continue
        rows[test.null] = test.statistic, test.df, test.pvalue
    index = pd.Index(list(rows), name="null hypothesis")
    return pd.DataFrame(list(rows.values()), index, ["statistic", "df", "pvalue"])
