"""The covariance of the long-run coefficients, by each method."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import fft

from sm_echelon.core.linalg import Array, dummied_rows, r_factor, solve_upper
from sm_echelon.core.replication import Replicator, batch_size
from sm_echelon.core.tags import saved_as
from sm_echelon.dols.estimation.long_run_variance import (
    Autoregression,
    automatic_bandwidth,
    kernel_weights,
    lag_products,
    prewhitened,
    sieve_draws,
    toeplitz_form,
)
from sm_echelon.dynamics.banded import InverseFilter, convolve
from sm_echelon.dynamics.process import decay_reach, radius

_PILOT_REPS = 100
_LARGEST_ROOT = 0.98


class LeastSquares:
    """The fit of the last column on the others, of which the first ``count`` are reported.

    ``stationary`` marks the reported columns that neither trend nor wander.
    """

    def __init__(self, columns: Array, stationary: Array) -> None:
        self.stationary = stationary
        count = len(stationary)
        factor = r_factor(columns)
        self.design = columns[:, :-1]
        self.count = count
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

    @cached_property
    def stationary_part(self) -> Array:
        """The combinations of the reported errors that the stationary columns alone cause.

        Each is a stationary coefficient's error, less what it shares with the trending ones'.
        """
        own = self.stationary
        gram = self.inverse_gram
        scale = np.sqrt(gram.diagonal()[~own])[:, None]
        shared = np.linalg.solve(gram[~own][:, ~own] / scale / scale.T, gram[~own][:, own] / scale)
        part = np.eye(self.count)[own]
        part[:, ~own] = -(shared / scale).T
        return part

    def covariance(self, long_run_variance: float, sandwich: Callable[[Array], Array]) -> Array:
        """The long-run variance for the trending columns, and a sandwich for the others.

        A trending column sees only the errors' lowest frequencies; a stationary one sees its own.
        """
        cov = long_run_variance * self.inverse_gram
        if self.stationary.any():
            part = self.stationary_part
            correction = sandwich(self.influence @ part.T) - part @ cov @ part.T
            cov[np.ix_(self.stationary, self.stationary)] += correction
        return cov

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
    order = len(model.coefs)
    cov = (
        fit.nobs
        / fit.df_resid
        * toeplitz_form(_implied_autocovariances(model, fit.nobs), fit.influence)
    )
    spread = np.linalg.solve(model.moments, np.ones(order)).sum()
    df = fit.df_resid / (1 + 2 * float(model.long_run_variance) * spread)
    return Covariance(cov, df, f"AR({order}) sandwich")


def _implied_autocovariances(model: Autoregression, nobs: int) -> Array:
    order = len(model.coefs)
    recursion = -model.coefs[:, None, None]
    reach = min(nobs, decay_reach(radius(-recursion)) + 2 * order)
    start = np.zeros((reach, 1))
    gamma = np.zeros(nobs)
    start[:order] = convolve(recursion, model.moments[:, :1])
    gamma[:reach] = InverseFilter(recursion, reach).solve(start)[:, 0]
    return gamma


def kernel_based(fit: LeastSquares, options: KernelOptions, sandwich: bool) -> Covariance:
    """A kernel long-run variance of the residuals or, for the HAC sandwich, of the scores."""
    residuals = fit.residuals[:, None]
    recolour = np.eye(1)
    if options.prewhiten:
        residuals, recolour = prewhitened(residuals)
    bandwidth = options.bandwidth
    rule = ""
    if isinstance(bandwidth, str):  # from the residuals, since the scores have mixed units
        rule = f" ({bandwidth.title()})"
        bandwidth = automatic_bandwidth(options.kernel, bandwidth, residuals[:, 0])
    weights = kernel_weights(options.kernel, bandwidth, len(residuals))
    if sandwich:
        scores = fit.influence * fit.residuals[:, None]
        recolour = np.eye(fit.count)
        if options.prewhiten:
            scores, recolour = prewhitened(scores)
        cov = recolour @ toeplitz_form(weights, scores) @ recolour.T
        # A row with an impulse dummy has no residual to show its variance, and gets the mean one.
        dummied = fit.influence[dummied_rows(fit.design, fit.root)]
        cov += np.mean(fit.residuals**2) * dummied.T @ dummied
    else:
        gain = float(recolour[0, 0])
        long_run_variance = gain**2 * toeplitz_form(weights, residuals)[0, 0] / fit.nobs
        form = partial(_windowed_form, residuals[:, 0], weights, 1 - 1 / gain)
        cov = fit.covariance(long_run_variance, form)
    if not np.all(np.diag(cov) > 0):
        raise ValueError(
            f"The kernel variance vanishes at bandwidth {bandwidth:.4g}. Use a smaller one, or "
            "cov_type='ar'."
        )
    text = f"{'HAC' if sandwich else 'long-run variance'}, {options.kernel} kernel, "
    text += f"bandwidth {bandwidth:.4g}{rule}"
    if options.prewhiten:
        text += ", prewhitened"
    scale = fit.nobs / fit.df_resid if options.df_adjust else 1.0
    return Covariance(scale * cov, fit.df_resid, text, bandwidth)


def _windowed_form(residuals: Array, weights: Array, root: float, influence: Array) -> Array:
    """The sandwich for errors that are an AR(1) filter, with that root, of the residuals."""
    gamma = np.zeros(len(influence))
    gamma[: len(weights)] = weights * lag_products(residuals) / len(influence)
    backward = InverseFilter(np.full((1, 1, 1), -root), len(influence))
    return toeplitz_form(
        gamma, backward.solve(influence.T[:, :, None].copy(), adjoint=True)[..., 0].T
    )


def sieve_bootstrap(fit: LeastSquares, replicator: Replicator) -> Covariance:
    """The bootstrap-t that holds the regressors fixed and resamples an autoregression's errors.

    Residuals look less persistent than the errors, so a pilot run first measures that bias in the
    autoregression and removes it (Kilian 1998).
    """
    model = Autoregression.of(fit.residuals)
    order = len(model.coefs)

    studentiser = _Studentiser(fit)
    resample = partial(
        _resampled,
        model.innovations(fit.residuals),
        fit.design @ fit.root,
        fit.root[: fit.count],
        studentiser,
    )
    options: dict[str, Any] = {"batch": batch_size(fit.nobs), "label": "bootstrap"}
    pilot = replace(replicator, reps=_PILOT_REPS).run(
        partial(resample, model.coefs), **options, stream=1
    )
    coefs = _corrected(model.coefs, model.coefs - pilot.values[:, :order].mean(axis=0))
    draws = replicator.run(partial(resample, coefs), **options)
    sandwich = partial(toeplitz_form, _implied_autocovariances(model, fit.nobs))
    cov = fit.nobs / fit.df_resid * fit.covariance(float(model.long_run_variance), sandwich)
    errors = studentiser.restored(draws.values[:, order:], model)
    text = f"AR({order}) sieve bootstrap-t, {replicator.reps} replications"
    return Covariance(
        cov=cov,
        df=fit.df_resid,
        description=text,
        bandwidth=None,
        draws=errors,
        draws_cov=cov,
        n_failed=draws.failed,
    )


class _Studentiser:
    """Divides estimation errors by the spread that an autoregression implies for them."""

    def __init__(self, fit: LeastSquares) -> None:
        self._stationary = fit.stationary
        self._to_parts = np.eye(fit.count)
        if fit.stationary.any():
            self._to_parts[fit.stationary] = fit.stationary_part
            weights = fit.influence @ fit.stationary_part.T
            self._length = fft.next_fast_len(2 * fit.nobs, real=True)
            self._power = np.abs(fft.rfft(weights, self._length, axis=0)) ** 2

    def _spreads(self, model: Autoregression) -> Array:
        variances = np.multiply.outer(model.long_run_variance, np.ones(len(self._stationary)))
        if self._stationary.any():
            variances[..., self._stationary] = model.spectrum(self._length) @ self._power
        return np.sqrt(variances)

    def ratios(self, errors: Array, model: Autoregression) -> Array:
        return errors @ self._to_parts.T / self._spreads(model)

    def restored(self, ratios: Array, model: Autoregression) -> Array:
        """The errors that those ratios stand for under the sample's own autoregression."""
        return np.linalg.solve(self._to_parts, (ratios * self._spreads(model)).T).T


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
    studentiser: _Studentiser,
    coefs: Array,
    rng: np.random.Generator,
    count: int,
) -> Array:
    """Each draw's autoregressive coefficients, then its studentised estimation errors."""
    errors = sieve_draws(innovations, coefs, len(basis), rng, count)
    projections = errors @ basis
    model = Autoregression.of(errors - projections @ basis.T)
    return np.hstack([model.coefs, studentiser.ratios(projections @ to_reported.T, model)])
