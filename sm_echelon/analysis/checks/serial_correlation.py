"""The LM test for autocorrelated errors, in Rao's F form."""

from dataclasses import replace

import numpy as np

from sm_echelon.analysis.checks.residuals import for_tests
from sm_echelon.analysis.fitted import FittedSystem
from sm_echelon.base.hypothesis import HypothesisTest, f_test
from sm_echelon.core.linalg import Array, lagged, partial_out
from sm_echelon.core.options import integer, within_limit

_STEP = 1e-4  # in standard errors
_MOST_COLUMNS = 2_000


def error_derivatives(fit: FittedSystem) -> Array:
    """Return the residuals' derivatives with respect to each parameter outside beta.

    They are central differences, known up to scale, and shaped (row, equation, parameter).
    """
    estimates = fit.estimates
    free = fit.estimates.free
    moving = np.flatnonzero(~np.isin(free.positions, fit.coefficients.positions().beta))
    out = np.empty((fit.nobs, fit.size, len(moving)))

    def residuals(parameter: int, sign: int) -> Array:
        change = np.zeros(len(free.positions))
        change[parameter] = sign * _STEP * np.sqrt(estimates.cov[parameter, parameter])
        moved = replace(estimates, coefficients=free.moved(fit.coefficients, change))
        return replace(fit, estimates=moved).system.comparable_errors

    for column, parameter in enumerate(moving.tolist()):
        out[..., column] = residuals(parameter, 1) - residuals(parameter, -1)
    return out


def serial_correlation(
    fit: FittedSystem, regressors: Array, nlags: int | None, signif: float
) -> HypothesisTest:
    """Run the LM test for autocorrelation up to ``nlags``.

    ``regressors`` is either a matrix that all equations share, or the array of `error_derivatives`.
    """
    errors = for_tests(fit)
    size = fit.size
    nobs = fit.nobs
    shared = regressors.ndim == 2
    own = regressors.shape[-1] / (1 if shared else size)
    most = int((nobs - own) // size) - 1
    fit.sample.require_rows(len(fit.sample) + size * (1 - most), "the LM test")
    nlags = integer(
        min(4, most) if nlags is None else nlags, "nlags", 1, most, "given the sample's length"
    )
    added = size * nlags
    columns = regressors.shape[-1] + added * (1 if shared else size)
    within_limit(columns, _MOST_COLUMNS, "regressors in the LM test", "Use fewer lags.")
    whitener = np.linalg.inv(np.linalg.cholesky(errors.T @ errors))
    errors = errors @ whitener.T
    past = lagged(errors, range(1, nlags + 1), 0)
    if shared:
        rests = [partial_out(errors, x) for x in (regressors, np.hstack([regressors, past]))]
    else:
        rests = [_system_residuals(errors, whitener @ regressors, x) for x in (past[:, :0], past)]
    before, after = (np.linalg.slogdet(rest.T @ rest)[1] for rest in rests)
    spread = size**2 + added**2 - 5
    power = np.sqrt((size**2 * added**2 - 4) / spread) if spread > 0 else 1.0
    df = float(power * (nobs - own - added - (size - added + 1) / 2) - size * added / 2 + 1)
    return f_test(
        "LM test for autocorrelation (Rao's F)",
        f"no residual autocorrelation up to lag {nlags}",
        np.expm1((before - after) / power) * df / (size * added),
        (size * added, df),
        signif,
    )


def _system_residuals(errors: Array, derivatives: Array, shared: Array) -> Array:
    """Return the residuals of the LM test's auxiliary regression, for all equations jointly.

    The whitened errors are regressed on ``derivatives``, whose coefficients are common to all
    equations, and on ``shared``, whose coefficients are free in each equation.
    """
    nobs, size, count = derivatives.shape
    joined = np.concatenate([derivatives, errors[..., None]], axis=-1).reshape(nobs, -1)
    rest = partial_out(joined, shared).reshape(nobs * size, count + 1)
    return partial_out(rest[:, -1], rest[:, :-1]).reshape(nobs, size)
