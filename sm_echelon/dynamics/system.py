"""A fitted system together with its sample, as arrays: filtering, forecasting and resampling."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal, Protocol

import numpy as np

from sm_echelon.core.linalg import Array, covariance_root
from sm_echelon.core.replication import Draws, Replicator, batch_size, stacked_or_nan
from sm_echelon.dynamics.banded import convolve
from sm_echelon.dynamics.coefficients import Coefficients
from sm_echelon.dynamics.filtering import Filtered, filter_moving_average, remaining_state_root
from sm_echelon.dynamics.process import LinearProcess

# Residuals are drawn with replacement, or keep their dates and get a random factor.
Scheme = Literal["iid", "normal weights", "random signs"]


def scheme_text(scheme: Scheme, reps: int) -> str:
    """Return the name of a bootstrap, for a summary."""
    name = "iid bootstrap" if scheme == "iid" else f"wild bootstrap with {scheme}"
    return f"{name}, {reps} replications"


def scheme_for(wild: bool) -> Scheme:
    """Return the scheme that a ``wild`` option stands for, in all but the two-way rule."""
    return "normal weights" if wild else "iid"


class Refits(Protocol):
    """A fitted specification, estimated again on each of a stack of samples. It is picklable."""

    @property
    def batch(self) -> int:
        """How many samples to stack."""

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
    """

    process: LinearProcess
    y: Array
    forcing: Array
    presample: int
    initial_mean: Array | None = None
    mixing: Array | None = None
    dummied: tuple[int, ...] = ()

    @property
    def stationary_start(self) -> bool:
        return self.initial_mean is not None

    @property
    def has_unknown_start(self) -> bool:
        return self.stationary_start or bool(self.process.ma.any())

    def filter(self, stop: int | None = None) -> Filtered:
        """Filter the rows before ``stop``."""
        w = (convolve(-self.process.ar, self.y[:stop]) - self.forcing[:stop])[self.presample :]
        if self.initial_mean is not None:
            w[: self.process.order] -= self.initial_mean[: len(w)]
        return filter_moving_average(self.process, w, self.stationary_start)

    @cached_property
    def filtered(self) -> Filtered:
        return self.filter()

    def state_at(self, row: int) -> Array:
        """The expected state at a row, given the rows before it."""
        if row == self.presample:
            known = self.process.state_after(self.y[:row], self.y[:0])
            return known if self.initial_mean is None else self.initial_mean
        filtered = self.filtered if row == len(self.y) else self.filter(row)
        return self.process.state_after(self.y[:row], filtered.last_innovations)

    def state_root(self, row: int) -> Array:
        """Independent directions of the error in `state_at`, shaped (direction, order, K)."""
        if not self.has_unknown_start:
            root = np.zeros((self.process.order * self.process.size, 0))
        elif row == self.presample:
            root = covariance_root(self.process.state_covariance(self.stationary_start))
        else:
            root = remaining_state_root(self.process, row - self.presample, self.stationary_start)
        return root.T.reshape(-1, self.process.order, self.process.size)

    @np.errstate(over="ignore", invalid="ignore")
    def forecast(self, row: int, forcing: Array) -> tuple[Array, Array]:
        """The means and variances of the rows from that one on, given those before it."""
        rest = np.zeros_like(forcing)
        mean = self.process.paths(forcing, rest, self.state_at(row))
        variances = self.process.forecast_variances(len(forcing))
        for direction in self.state_root(row):
            variances += self.process.paths(rest, rest, direction) ** 2
        return mean, variances

    def paths_from(
        self, row: int, forcing: Array, shocks: Array, rng: np.random.Generator
    ) -> Array:
        """Paths that start at a row, each with its own draw of the state's unknown part."""
        root = self.state_root(row)
        noise = rng.standard_normal((len(shocks), len(root)))
        state = self.state_at(row) + np.tensordot(noise, root, axes=1)
        return self.process.paths(forcing, shocks, state)

    def resampled(self, rng: np.random.Generator, count: int, scheme: Scheme = "iid") -> Array:
        """Bootstrap samples, from residuals drawn with replacement or given random weights."""
        residuals = self.filtered.homoskedastic
        residuals = residuals - residuals.mean(axis=0)
        if self.mixing is not None:
            residuals = residuals @ self.mixing.T
        if scheme == "random signs":
            shocks = residuals * rng.choice([-1.0, 1.0], (count, len(residuals), 1))
        elif scheme == "normal weights":
            shocks = residuals * rng.standard_normal((count, len(residuals), 1))
        else:
            shocks = residuals[rng.integers(len(residuals), size=(count, len(residuals)))]
        if scheme != "iid" and self.dummied:
            others = np.delete(residuals, self.dummied, axis=0)
            shocks[:, self.dummied] = rng.choice(others, (count, len(self.dummied)))
        first = self.presample
        samples = np.empty((count, *self.y.shape))
        samples[:, :first] = self.y[:first]
        samples[:, first:] = self.paths_from(first, self.forcing[first:], shocks, rng)
        return samples

    def bootstrap(
        self,
        statistic: Callable[[Array], Array],
        replicator: Replicator,
        scheme: Scheme = "iid",
        batch: int | None = None,
        label: str = "bootstrap",
        stream: int = 0,
    ) -> Draws:
        """Return a statistic's draws. It takes a stack of samples, and gives a row for each."""
        batch = batch or batch_size(self.y.size * (self.process.order + 1))
        task = partial(self._statistics, statistic, scheme)
        return replicator.run(task, batch=batch, label=label, stream=stream)

    def _statistics(
        self,
        statistic: Callable[[Array], Array],
        scheme: Scheme,
        rng: np.random.Generator,
        count: int,
    ) -> Array:
        return stacked_or_nan(statistic, self.resampled(rng, count, scheme))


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
