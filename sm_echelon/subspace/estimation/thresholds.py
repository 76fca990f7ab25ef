"""Null distributions of 1 - s**2: under random walks, and under a VECM fitted to the data."""

import contextlib
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from sm_echelon.cointegration.reduced_rank import VECMDesign, longest_var_order, select_var_order
from sm_echelon.core.linalg import Array, r_factor, solve_upper
from sm_echelon.core.replication import (
    AllFailedError,
    Draws,
    Replicator,
    batch_size,
    stacked_or_nan,
)
from sm_echelon.dynamics.process import free_radius
from sm_echelon.dynamics.vecm import vecm_system
from sm_echelon.subspace.estimation.correlations import padded_gaps
from sm_echelon.subspace.estimation.detrending import Detrender

Sampler = Callable[[np.random.Generator, int], Array]

_LAG_MULTIPLE = 2
_MOST_CACHED = 256
# A null model explodes if its largest root grows by this factor over the sample.
_EXPLODED = 100.0
_cache: OrderedDict[tuple[object, ...], Draws] = OrderedDict()


@dataclass(frozen=True)
class RootStatistic:
    """1 - s**2 of one correlation, after the terms are removed."""

    detrender: Detrender
    block_size: int
    root: int

    def __call__(self, samples: Array) -> Array:
        return padded_gaps(self.detrender.removed_from(samples), self.block_size)[
            :, [self.root - 1]
        ]

    def batch(self, size: int) -> int:
        """Return how many samples of that many series to stack."""
        return batch_size(
            max(len(self.detrender.columns) * size, (2 * self.block_size * size) ** 2)
        )

    def draws(self, sampler: Sampler, size: int, replicator: Replicator, label: str) -> Draws:
        task = partial(_statistics, self, sampler)
        return replicator.run(task, batch=self.batch(size), label=label, stream=self.root)


def _statistics(
    statistic: RootStatistic, sampler: Sampler, rng: np.random.Generator, count: int
) -> Array:
    return stacked_or_nan(statistic, sampler(rng, count))


def _walks(nobs: int, size: int, n_walks: int, rng: np.random.Generator, count: int) -> Array:
    samples = rng.standard_normal((count, nobs, size))
    samples[:, :, :n_walks] = samples[:, :, :n_walks].cumsum(axis=1)
    return samples


def simulated_draws(statistic: RootStatistic, size: int, replicator: Replicator) -> Draws:
    """Under ``statistic.root`` random walks beside white noises. They depend on the shape alone."""
    detrender = statistic.detrender
    root = statistic.root
    nobs = len(detrender.columns)
    terms_key = detrender.terms
    key = (nobs, size, root, statistic.block_size, terms_key, replicator.reps, replicator.seed)
    if key not in _cache:
        sampler = partial(_walks, nobs, size, root)
        _cache[key] = statistic.draws(sampler, size, replicator, f"simulation of root {root}")
        if len(_cache) > _MOST_CACHED:
            _cache.popitem(last=False)
    return _cache[key]


class Bootstrap:
    """Resamples VECMs of each rank, fitted to series that are free of their deterministic terms."""

    def __init__(self, z: Array, trend: str) -> None:
        nobs, size = z.shape
        self._z = solve_upper(r_factor(z), z.T, transpose=True).T  # any mixing leaves s unchanged
        # The estimated mean is not the equilibrium's, so a constant stays inside the relations.
        self._inside = np.ones((nobs, int(trend != "n")))
        # Detrending biases the full-rank estimates enough to make the test reject too often.
        self._free_short_run = trend != "ct"
        longest = min(2 * round(float(np.log(nobs))), longest_var_order(nobs, size, 1))
        orders = range(1, max(longest, 1) + 1)
        by_aic = select_var_order(self._z, self._inside, orders, "aic") - 1
        # An MA term needs a longer autoregression than prediction does, where rows allow one.
        self.explosive: list[int] = []  # the counts whose null model explodes
        self.lags = max(by_aic, min(_LAG_MULTIPLE * by_aic, longest, nobs // (5 * size) - 1))

    def draws(self, statistic: RootStatistic, replicator: Replicator) -> Draws:
        """Draw under ``statistic.root`` unit roots; from random walks if that model explodes."""
        size = self._z.shape[1]
        inside = self._inside
        fitted = partial(
            vecm_system,
            self._z,
            VECMDesign(inside, inside[:, :0], self.lags),
            size - statistic.root,
        )
        system = fitted(free_short_run=self._free_short_run)
        if free_radius(system.process.ar, statistic.root) >= 1:
            system = fitted()
        if free_radius(system.process.ar, statistic.root) > _EXPLODED ** (1 / len(self._z)):
            self.explosive.append(statistic.root)
        label = f"bootstrap of root {statistic.root}"
        batch = statistic.batch(size)
        with contextlib.suppress(AllFailedError):
            draws = system.bootstrap(
                statistic, replicator, batch=batch, label=label, stream=statistic.root
            )
            if not draws.failed or len(draws.values) >= replicator.fewest:
                return draws
        self.explosive += [statistic.root] * (statistic.root not in self.explosive)
        return simulated_draws(statistic, size, replicator)
