"""The covariance of the long-run coefficients, by each method."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from sm_echelon.base.linalg import Array, r_factor, solve_upper
from sm_echelon.base.replication import Replicator, batch_size
from sm_echelon.base.tags import saved_as
from sm_echelon.dols.long_run_variance import (
    Autoregression,
    automatic_bandwidth,
    kernel_weights,
    prewhitened,
    toeplitz_form,
)
from sm_echelon.dynamics.banded import InverseFilter, convolve
from sm_echelon.dynamics.process import radius

_BURN_IN = 30
_PILOT_REPS = 100
_LARGEST_ROOT = 0.98


class LeastSquares:
    """The fit of the last column on the others, of which the first ``count`` are reported."""

    def __init__(self, columns: Array, count: int) -> None:
        factor = r_factor(columns)
        self.design, self.count = columns[:, :-1], count
        self.nobs, self.width = self.design.shape
        self.coefs = solve_upper(factor[:-1, :-1], factor[:-1, -1])
        self.residuals = columns[:, -1] - self.design @ self.coefs
        self.root = solve_upper(factor[:-1, :-1], np.eye(self.width))

    @cached_property
    def inverse_gram(self) -> Array:
        return self.root[: self.count] @ self.root[: self.count].T

    @property
    def influence(self) -> Array:
        """The weight of each error in each reported coefficient."""
        return self.design @ (self.root @ self.root[: self.count].T)

    @property
    def df_resid(self) -> int:
        return self.nobs - self.width


@saved_as("long-run covariance")
@dataclass(frozen=True)
class Covariance:
    """A covariance, the degrees of freedom of its t ratios, and the method in words.

    The bootstrap's ``draws`` are estimation errors, each rescaled from its own long-run variance
    to the sample's, and ``draws_cov`` is the covariance that studentises them.
    """

    cov: Array
    df: float
    description: str
    bandwidth: float | None = None
    draws: Array | None = None
    draws_cov: Array | None = None
    n_failed: int = 0


@dataclass(frozen=True)
class KernelOptions:
    """``bandwidth`` is a number or the name of a rule."""

    kernel: str = "bartlett"
    bandwidth: float | str = "andrews"
    prewhiten: bool = False
    df_adjust: bool = True


def nonrobust(fit: LeastSquares) -> Covariance:
    """For errors without autocorrelation."""
    variance = fit.residuals @ fit.residuals / fit.df_resid
    return Covariance(variance * fit.inverse_gram, fit.df_resid, "plain OLS")


def autoregressive(fit: LeastSquares) -> Covariance:
    """The sandwich with the errors' covariance implied by an autoregression; Satterthwaite's df."""
    model = Autoregression.of(fit.residuals)
    order, recursion = len(model.coefs), -model.coefs[:, None, None]
    decay = -np.log(np.clip(radius(-recursion), 1e-3, 1 - 1e-12))
    reach = int(min(fit.nobs, 60 / decay + 2 * order))  # beyond it the autocovariances vanish
    start, gamma = np.zeros((reach, 1)), np.zeros(fit.nobs)
    start[:order] = convolve(recursion, model.moments[:, :1])
    gamma[:reach] = InverseFilter(recursion, reach).solve(start)[:, 0]
    cov = fit.nobs / fit.df_resid * toeplitz_form(gamma, fit.influence)
    spread = np.linalg.solve(model.moments, np.ones(order)).sum()
    df = fit.df_resid / (1 + 2 * float(model.long_run_variance) * spread)
    return Covariance(cov, df, f"AR({order}) sandwich")


def kernel_based(fit: LeastSquares, options: KernelOptions, sandwich: bool) -> Covariance:
    """A kernel long-run variance of the residuals or, for the HAC sandwich, of the scores."""
    residuals = fit.residuals[:, None]
    series, recolour = (fit.influence * residuals if sandwich else residuals), None
    if options.prewhiten:
        (series, recolour), residuals = prewhitened(series), prewhitened(residuals)[0]
    bandwidth, rule = options.bandwidth, ""
    if isinstance(bandwidth, str):  # from the residuals, since the scores have mixed units
        rule = f" ({bandwidth.title()})"
        bandwidth = automatic_bandwidth(options.kernel, bandwidth, residuals[:, 0])
    form = toeplitz_form(kernel_weights(options.kernel, bandwidth, len(series)), series)
    if recolour is not None:
        form = recolour @ form @ recolour.T
    cov = form if sandwich else form[0, 0] / fit.nobs * fit.inverse_gram
    if not np.all(np.diag(cov) > 0):
        raise ValueError(
            f"The kernel variance vanishes at bandwidth {bandwidth:.4g}. Use a smaller one, or "
            "cov_type='ar'."
        )
    text = f"{'HAC' if sandwich else 'long-run variance'}, {options.kernel} kernel, "
    text += f"bandwidth {bandwidth:.4g}{rule}" + ", prewhitened" * options.prewhiten
    scale = fit.nobs / fit.df_resid if options.df_adjust else 1.0
    return Covariance(scale * cov, fit.df_resid, text, bandwidth)


def sieve_bootstrap(fit: LeastSquares, replicator: Replicator) -> Covariance:
    """The bootstrap-t that holds the regressors fixed and resamples an autoregression's errors.

    Residuals look less persistent than the errors, so a pilot run first measures that bias in the
    autoregression and removes it (Kilian 1998).
    """
    model = Autoregression.of(fit.residuals)
    order = len(model.coefs)
    innovations = convolve(-model.coefs[:, None, None], fit.residuals[:, None])[order:]
    resample = partial(
        _resampled, innovations - innovations.mean(), fit.design @ fit.root, fit.root[: fit.count]
    )
    options: dict[str, Any] = {"batch": batch_size(fit.nobs), "label": "bootstrap"}
    pilot = replace(replicator, reps=_PILOT_REPS).run(
        partial(resample, model.coefs), **options, stream=1
    )
    coefs = _corrected(model.coefs, model.coefs - pilot.values[:, :order].mean(axis=0))
    draws = replicator.run(partial(resample, coefs), **options)
    cov = float(model.long_run_variance) * fit.nobs / fit.df_resid * fit.inverse_gram
    errors = np.sqrt(model.long_run_variance) * draws.values[:, order:]
    text = f"AR({order}) sieve bootstrap-t, {replicator.reps} replications"
    return Covariance(cov, fit.df_resid, text, None, errors, cov, draws.failed)


def _corrected(coefs: Array, correction: Array) -> Array:
    """As much of the correction as leaves the autoregression clearly stationary."""
    for share in 0.8 ** np.arange(20):
        if radius((coefs + share * correction)[:, None, None]) < _LARGEST_ROOT:
            return coefs + share * correction
    return coefs


def _resampled(
    innovations: Array,
    basis: Array,
    to_reported: Array,
    coefs: Array,
    rng: np.random.Generator,
    count: int,
) -> Array:
    """Each draw's autoregressive coefficients, then its studentised estimation errors."""
    length = len(basis) + _BURN_IN
    shocks = innovations[rng.integers(len(innovations), size=(count, length))]
    errors = InverseFilter(-coefs[:, None, None], length).solve(shocks)[:, _BURN_IN:, 0]
    projections = errors @ basis
    model = Autoregression.of(errors - projections @ basis.T)
    ratios = projections @ to_reported.T / np.sqrt(model.long_run_variance)[:, None]
    return np.hstack([model.coefs, ratios])
