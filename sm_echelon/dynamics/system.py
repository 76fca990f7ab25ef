"""A fitted system together with its sample, as arrays: filtering, forecasting and resampling."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal, Protocol

import numpy as np

from sm_echelon.core.linalg import Array, covariance_root, solve_upper
from sm_echelon.core.replication import Draws, Replicator, batch_size, stacked_or_nan
from sm_echelon.core.rows import interpolated, unweighted
from sm_echelon.dynamics.banded import convolve
from sm_echelon.dynamics.coefficients import Coefficients
from sm_echelon.dynamics.kalman import KalmanFiltered, correlation_power, filter_through_gaps
from sm_echelon.dynamics.prediction_errors import (
    Filtered,
    filter_moving_average,
    remaining_state_root,
)
from sm_echelon.dynamics.process import LinearProcess
from sm_echelon.dynamics.volatility import VolatilityFilter, typical_level

# Residuals are drawn with replacement, or keep their dates and get a random factor.
Scheme = Literal["iid", "normal weights", "random signs"]


def scheme_text(scheme: Scheme, reps: int) -> str:
    """Return the name of a bootstrap, for a summary."""
    name = "iid bootstrap" if scheme == "iid" else f"wild bootstrap with {scheme}"
    return f"{name}, {reps} replications"


def scheme_for(wild: bool, weights: Array | None = None) -> Scheme:
    """Return the scheme of a test or an interval, from its ``wild`` option and the row weights."""
    if weights is not None:
        return "random signs"
    return "normal weights" if wild else "iid"


class Refits(Protocol):
    """A fitted specification, estimated again on each of a stack of samples. It is picklable."""

    @property
    def batch(self) -> int:
        """How many samples to draw from one seed."""

    @property
    def batches_per_stack(self) -> int:
        """How many batches `coefficients` should get at once."""

    def coefficients(self, samples: Array) -> Array:
        """Return the flat coefficients and then the error covariance, by sample."""

    def studentised(self, samples: Array) -> Array:
        """Return the parameters, normalised as the original ones, and then their errors."""


@dataclass(frozen=True)
class System:
    """A process, a sample ``y`` and the regressors' contribution to each of its rows.

    The first ``presample`` rows are taken as given. If ``initial_mean`` is set, there are none,
    and the first state is drawn from the stationary distribution with that mean. ``mixing``
    transforms the residuals that a bootstrap draws from. The residuals numbered in ``dummied`` were
    absorbed by impulse dummies, so even a wild bootstrap draws others in their place.

    A row's innovations have the covariance sigma over its entry in ``weights``. ``missing`` marks
    the cells of ``y`` that are only interpolated. ``volatility_level`` is that of the estimation
    sample, if this is another. A ``steady_scale`` takes the place of the volatility filter.
    """

    process: LinearProcess
    y: Array
    forcing: Array
    presample: int
    initial_mean: Array | None = None
    mixing: Array | None = None
    dummied: tuple[int, ...] = ()
    weights: Array | None = None
    missing: Array | None = None
    volatility_level: float | None = None
    steady_scale: float | None = None

    @property
    def stationary_start(self) -> bool:
        return self.initial_mean is not None

    @property
    def has_unknown_start(self) -> bool:
        return self.stationary_start or bool(self.process.ma.any())

    def _weights_until(self, stop: int | None) -> Array | None:
        return None if self.weights is None else self.weights[self.presample : stop]

    def filter(self, stop: int | None = None) -> Filtered | KalmanFiltered:
        """Filter the rows before ``stop``."""
        w = (convolve(-self.process.ar, self.y[:stop]) - self.forcing[:stop])[self.presample :]
        if self.initial_mean is not None:
            w[: self.process.order] -= self.initial_mean[: len(w)]
        weights = self._weights_until(stop)
        if self.missing is None:
            return filter_moving_average(self.process, w, self.stationary_start, weights)
        scales = np.ones(len(w)) if weights is None else 1 / weights
        missing = self.missing[self.presample : stop]
        return filter_through_gaps(self.process, w, self.stationary_start, missing, scales)

    @cached_property
    def filtered(self) -> Filtered | KalmanFiltered:
        return self.filter()

    def _filtered_until(self, row: int) -> Filtered | KalmanFiltered:
        return self.filtered if row == len(self.y) else self.filter(row)

    @cached_property
    def completed(self) -> "System":
        """The same system, with each missing cell at its expectation given all the data."""
        if not isinstance(self.filtered, KalmanFiltered):
            return self
        y = self.y.copy()
        y[self.presample :] += self.filtered.smoothed[0]
        return replace(self, y=y, missing=None)

    @property
    def comparable_errors(self) -> Array:
        """The prediction errors, rescaled to one covariance; NaN in the missing cells."""
        filtered = self.filtered
        return (
            filtered.standardised
            if isinstance(filtered, KalmanFiltered)
            else filtered.homoskedastic
        )

    @cached_property
    def squared_errors(self) -> tuple[Array, Array]:
        """Each row's errors as a quadratic form in the inverse of sigma, and their number."""
        white = self.comparable_errors
        if self.missing is None:
            white = np.linalg.solve(np.linalg.cholesky(self.process.sigma), white.T).T
        return np.nansum(unweighted(white, self.weights) ** 2, axis=1), np.isfinite(white).sum(
            axis=1
        )

    @cached_property
    def volatility(self) -> VolatilityFilter:
        if self.steady_scale is not None:
            return VolatilityFilter.constant(self.steady_scale, len(self.y) - self.presample)
        level = self.volatility_level or typical_level(*self.squared_errors)
        return VolatilityFilter.of(*self.squared_errors, level)

    @property
    def surprises(self) -> Array:
        """Each row's squared errors per series, over the variance that earlier rows suggest."""
        squares, counts = self.squared_errors
        expected = 1.0 if self.weights is None else self.volatility.smooth[:-1]
        return squares / counts.clip(1) / expected

    def scales(self, row: int, steps: int) -> Array | None:
        """Return the multiples of sigma from that row on: by the weights, then by the filter."""
        if self.weights is None:
            return None
        known = 1 / self.weights[row : row + steps]
        return np.append(known, self.volatility.ahead(steps - len(known)))

    def state_at(self, row: int) -> Array:
        """The expected state at a row, given the rows before it."""
        if row == self.presample:
            known = self.process.state_after(self.y[:row], self.y[:0])
            return known if self.initial_mean is None else self.initial_mean
        filtered = self._filtered_until(row)
        if isinstance(filtered, KalmanFiltered):
            known = self.process.state_after(self.y[:row], self.y[:0])
            return known + filtered.state.reshape(known.shape)
        return self.process.state_after(self.y[:row], filtered.last_innovations)

    def state_root(self, row: int) -> Array:
        """Independent directions of the error in `state_at`, shaped (direction, order, K)."""
        if self.missing is not None and row > self.presample:
            filtered = self._filtered_until(row)
            assert isinstance(filtered, KalmanFiltered)
            # Rounding leaves a known state with a covariance that need not be definite.
            scale = np.tile(np.sqrt(self.process.sigma.diagonal()), self.process.order)[:, None]
            values, vectors = np.linalg.eigh(filtered.state_cov / scale / scale.T)
            root = scale * vectors[:, values > 1e-13] * np.sqrt(values[values > 1e-13])
        elif not self.has_unknown_start:
            root = np.zeros((self.process.order * self.process.size, 0))
        elif row == self.presample:
            root = covariance_root(self.process.state_covariance(self.stationary_start))
        else:
            root = remaining_state_root(
                self.process, row - self.presample, self.stationary_start, self._weights_until(row)
            )
        return root.T.reshape(-1, self.process.order, self.process.size)

    @np.errstate(over="ignore", invalid="ignore")
    def forecast(self, row: int, forcing: Array) -> tuple[Array, Array]:
        """The means and variances of the rows from that one on, given those before it."""
        rest = np.zeros_like(forcing)
        mean = self.process.paths(forcing, rest, self.state_at(row))
        variances = self.process.forecast_variances(len(forcing), self.scales(row, len(forcing)))
        for direction in self.state_root(row):
            variances += self.process.paths(rest, rest, direction) ** 2
        return mean, variances

    def paths_from(
        self, row: int, forcing: Array, shocks: Array, rng: np.random.Generator
    ) -> Array:
        """Paths that start at a row, each with its own draw of the state's unknown part.

        The shocks have the covariance sigma, and are scaled to that of each row here.
        """
        if (scales := self.scales(row, shocks.shape[-2])) is not None:
            shocks = shocks * np.sqrt(scales)[:, None]
        root = self.state_root(row)
        noise = rng.standard_normal((len(shocks), len(root)))
        state = self.state_at(row) + np.tensordot(noise, root, axes=1)
        return self.process.paths(forcing, shocks, state)

    def resampled(self, rng: np.random.Generator, count: int, scheme: Scheme = "iid") -> Array:
        """Bootstrap samples, which keep the weights and have the same cells interpolated."""
        residuals = self.comparable_errors
        residuals = residuals - np.nanmean(residuals, axis=0)
        nobs = len(residuals)
        if scheme == "random signs":
            shocks = residuals * rng.choice([-1.0, 1.0], (count, nobs, 1))
        elif scheme == "normal weights":
            shocks = residuals * rng.standard_normal((count, nobs, 1))
        else:
            shocks = residuals[rng.integers(nobs, size=(count, nobs))]
        if scheme != "iid" and self.dummied:
            others = np.delete(residuals, self.dummied, axis=0)
            shocks[:, self.dummied] = rng.choice(others, (count, len(self.dummied)))
        if self.missing is not None:  # a missing error is drawn from the observed ones
            unknown = np.isnan(shocks)
            shocks[unknown] = rng.choice(residuals[np.isfinite(residuals)], unknown.sum())
            spreads, root = correlation_power(self.process.sigma, 0.5)
            shocks = shocks @ root * spreads
        if self.mixing is not None:
            shocks = shocks @ self.mixing.T
        first = self.presample
        samples = np.empty((count, *self.y.shape))
        samples[:, :first] = self.y[:first]
        samples[:, first:] = self.paths_from(first, self.forcing[first:], shocks, rng)
        return interpolated(samples, self.missing)

    def bootstrap(
        self,
        statistic: Callable[[Array], Array],
        replicator: Replicator,
        scheme: Scheme = "iid",
        batch: int | None = None,
        label: str = "bootstrap",
        stream: int = 0,
        batches_per_stack: int = 1,
    ) -> Draws:
        """Return a statistic's draws. It takes a stack of samples, and gives a row for each."""
        batch = batch or batch_size(self.y.size * (self.process.order + 1))
        return replicator.run(
            partial(self.resampled, scheme=scheme),
            batch=batch,
            label=label,
            stream=stream,
            statistic=partial(stacked_or_nan, statistic),
            batches_per_stack=batches_per_stack,
        )


def flat_estimates(coefficients: Coefficients, sigma: Array) -> Array:
    """The row, or the stack of rows, that `Refits.coefficients` gives."""
    return np.concatenate([coefficients.flat(), sigma.reshape(*sigma.shape[:-2], -1)], axis=-1)


def from_flat(shape: Coefficients, rows: Array) -> tuple[Coefficients, Array]:
    """The inverse of `flat_estimates`."""
    size = len(shape.a0)
    return shape.with_flat(rows), rows[..., -size * size :].reshape(*rows.shape[:-1], size, size)


def simulate_gaussian(
    system: System, row: int, forcing: Array, rng: np.random.Generator, count: int
) -> Array:
    """Paths from a row, with Gaussian innovations."""
    root = np.linalg.cholesky(system.process.sigma)
    return system.paths_from(
        row, forcing, rng.standard_normal((count, *forcing.shape)) @ root.T, rng
    )


def conditional_forecast(system: System, forcing: Array, given: Array) -> tuple[Array, Array]:
    """Means and variances after the sample. ``given`` is shaped like them, with NaN for unknown."""
    row = len(system.y)
    known = ~np.isnan(given)
    mean, variances = system.forecast(row, forcing)
    covariances = _with_each(system, row, known)
    scale = np.sqrt(variances[known])
    root = np.linalg.cholesky(covariances[:, known] / np.outer(scale, scale)).T
    weights = solve_upper(
        root, covariances.reshape(len(scale), -1) / scale[:, None], transpose=True
    )
    surprises = solve_upper(root, (given - mean)[known] / scale, transpose=True)
    mean += (surprises @ weights).reshape(mean.shape)
    variances -= np.einsum("ij,ij->j", weights, weights).reshape(mean.shape)
    return np.where(known, given, mean), np.where(known, 0.0, np.maximum(variances, 0.0))


def _with_each(system: System, row: int, known: Array) -> Array:
    """The covariance of every forecast error with that of each known cell.

    It is the path that the cell's own covariances with the shocks and the state set off.
    """
    process = system.process
    rest = np.zeros(known.shape)
    steps, series = np.nonzero(known)
    with_shocks = process.responses(int(steps.max())) @ process.sigma
    shocks = np.zeros((len(steps), *known.shape))
    for cell, (step, position) in enumerate(zip(steps, series, strict=True)):
        shocks[cell, : step + 1] = with_shocks[step::-1, position]
    if (scales := system.scales(row, len(known))) is not None:
        shocks *= scales[:, None]
    covariances = process.paths(rest, shocks, np.zeros((process.order, process.size)))
    for direction in system.state_root(row):
        path = process.paths(rest, rest, direction)
        covariances += path[known][:, None, None] * path
    return covariances
