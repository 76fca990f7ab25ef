"""VARMA processes with known Kronecker indices: Bartel and Luetkepohl's eight, and random ones."""

from dataclasses import dataclass

import numpy as np

from sm_echelon.core.linalg import Array
from sm_echelon.dynamics.coefficients import Coefficients
from sm_echelon.dynamics.process import free_radius, radius
from sm_echelon.varma.estimation.echelon import Echelon

BURN_IN = 50
# (b1, b2, m1, m2) of the paper's processes 3 to 8.
_PAPER = {
    3: (101 / 140, -0.65, 0.5, 0.0),
    4: (101 / 140, -0.65, 0.5, 0.0),
    5: (101 / 140, -0.65, 2.25, 2.015),
    6: (101 / 140, -0.65, -1.05, 0.035),
    7: (777 / 160, -27 / 160, 0.5, 0.0),
    8: (159 / 1120, -27 / 160, 0.5, 0.0),
}


@dataclass(frozen=True)
class Process:
    """A VARMA whose only regressor is the constant."""

    indices: tuple[int, ...]
    coefficients: Coefficients
    sigma: Array

    @property
    def rank(self) -> int:
        return self.coefficients.beta.shape[1]

    def simulate(self, nobs: int, rng: np.random.Generator) -> Array:
        """A sample, started from zeros, after a burn-in."""
        process = self.coefficients.process(self.sigma)
        shocks = (
            rng.standard_normal((nobs + BURN_IN, process.size)) @ np.linalg.cholesky(self.sigma).T
        )
        rest = np.zeros((process.order, process.size))
        return process.paths(self.coefficients.forcing_coefs()[:, 0], shocks, rest)[BURN_IN:]


def paper_process(number: int) -> Process:
    """Process 1 to 8 of the paper's Table 1."""
    identity = np.eye(3)
    none = np.zeros((0, 3, 3))
    constant = np.zeros((3, 1))
    if number == 1:
        noise = Coefficients(identity, -identity, none, constant, none, identity, True)
        return Process((0, 0, 0), noise, identity)
    if number == 2:
        walks = Coefficients(identity, identity[:, :0], none, constant, none, identity[:, :0], True)
        return Process((1, 1, 1), walks, identity)
    b1, b2, m1, m2 = _PAPER[number]
    a0 = identity.copy()
    gamma = np.zeros((1, 3, 3))
    ma = np.zeros((2, 3, 3))
    a0[1, 0] = -0.5
    gamma[0, 0] = [0.8, 0, 0.8]
    ma[0, 0, 0] = -0.6
    ma[0, 2] = [m1, 0, m1]
    ma[1, 0] = [m2, 0, m2]
    if number == 4:
        constant = np.array([[0.1], [0.2], [0.2]])
    alpha = -np.array([[b1], [b2], [b2]])
    beta = np.array([[1], [-0.6], [0.3]])
    return Process((2, 1, 1), Coefficients(a0, alpha, gamma, constant, ma, beta, True), identity)


def _in_levels(indices: tuple[int, ...], a0: Array, ar: Array, ma: Array) -> Process:
    none = np.zeros((len(a0), 0))
    constant = np.zeros((len(a0), 1))
    return Process(indices, Coefficients(a0, none, ar, constant, ma, none, False), np.eye(len(a0)))


def stationary_process() -> Process:
    """A process with indices (2, 1, 1) and no root near the circle."""
    a0 = np.array([[1, 0, 0], [-0.5, 1, 0], [0.3, 0, 1]])
    ar, ma = np.zeros((2, 2, 3, 3))
    ar[0] = [[0.9, 0, 0], [-0.3, 0.5, -0.2], [0.2, 0.3, -0.4]]
    ar[1, 0] = [-0.5, 0.2, -0.3]
    ma[0] = [[0.3, 0, 0], [0.2, 0.4, 0], [-0.1, 0.3, -0.4]]
    ma[1, 0] = [0.3, 0.1, 0.2]
    return _in_levels((2, 1, 1), a0, ar, ma)


def varma_11(size: int) -> Process:
    """A stationary VARMA(1, 1) in which each series also feels its neighbours."""
    ar = 0.5 * np.eye(size) + 0.15 * np.eye(size, k=1) - 0.1 * np.eye(size, k=-1)
    ma = 0.4 * np.eye(size) + 0.1 * np.eye(size, k=-1)
    return _in_levels((1,) * size, np.eye(size), ar[None], ma[None])


def random_process(rng: np.random.Generator, strength: float = 0.3) -> Process:
    """K from 2 to 5, indices from 0 to 2 in any order, any rank, correlated errors.

    Roots other than the unit roots have modulus at most 0.9. Every state must matter: the
    smallest non-zero canonical correlation of past and future is at least ``strength``.
    """
    size = int(rng.integers(2, 6))
    indices = rng.choice(3, size, p=[0.15, 0.55, 0.3])
    echelon = Echelon.as_given(indices)
    rank = int(rng.integers(len(echelon.static_rows), size + 1))
    while True:
        coefficients = _random_coefficients(echelon, rank, rng)
        mixing = np.eye(size) + 0.4 * rng.standard_normal((size, size))
        sigma = mixing @ mixing.T + 0.2 * np.eye(size)
        process = coefficients.process(sigma)
        if free_radius(process.ar, size - rank) > 0.9 or radius(-process.ma) > 0.9:
            continue
        candidate = Process(echelon.indices, coefficients, sigma)
        if indices.sum() == 0 or _weakest_state(candidate, rng) >= strength:
            return candidate


def _random_coefficients(echelon: Echelon, rank: int, rng: np.random.Generator) -> Coefficients:
    size = len(echelon.indices)
    mask = echelon.free_entries("reverse", rank, 0, 1)
    drawn = mask.with_flat(mask.flat() * rng.uniform(-1, 1, mask.flat().size) * 1.1 / np.sqrt(size))
    drawn.a0[:] = np.eye(size) + echelon.a0_mask() * rng.uniform(-0.7, 0.7, (size, size))
    drawn.beta[:] = np.linalg.qr(rng.standard_normal((size, rank)))[0]
    drawn.beta[:, : len(echelon.static_rows)] = drawn.a0[echelon.static_rows].T
    drawn.alpha[:] = 0.6 * drawn.alpha - mask.alpha * (drawn.a0 @ drawn.beta) * rng.uniform(
        0.1, 0.9, rank
    )
    drawn.alpha[echelon.static_rows] = -np.eye(rank)[: len(echelon.static_rows)]
    drawn.regressors[:] = 0.0
    return drawn


def _weakest_state(process: Process, rng: np.random.Generator) -> float:
    """The last canonical correlation that the indices imply, measured on a long sample."""
    y = process.simulate(6000, rng)
    windows = np.lib.stride_tricks.sliding_window_view(y, 10, axis=0).transpose(0, 2, 1)
    past, future = (
        np.linalg.qr(part.reshape(len(part), -1))[0] for part in np.split(windows, [6], axis=1)
    )
    return float(np.linalg.svd(past.T @ future, compute_uv=False)[sum(process.indices) - 1])
