"""Simulated VECMs with known restrictions: Omtzigt's (2003), and one with eight variables."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

BURN_IN = 100


def omtzigt_sample(roots: tuple[float, ...], nobs: int, rng: np.random.Generator) -> pd.DataFrame:
    """x1 + x2 + x3 + 0.02 t and x3 + x4 + x5 are stationary. The column ``t`` is that trend."""
    polynomial = np.poly(roots)
    length = nobs + BURN_IN
    shocks = 0.01 * rng.standard_normal((5, length))
    t = np.arange(1.0, length + 1)

    def adjusting(target: np.ndarray, errors: np.ndarray) -> np.ndarray:
        return lfilter([1], polynomial, errors - polynomial.sum() * np.append(0, target[:-1]))

    x2, x4, x5 = shocks[[1, 3, 4]].cumsum(axis=1)
    x3 = adjusting(x4 + x5, shocks[2])
    x1 = adjusting(x2 + x3 + 0.02 * t, shocks[0])
    return pd.DataFrame({"x1": x1, "x2": x2, "x3": x3, "x4": x4, "x5": x5, "t": t})[BURN_IN:]


def eight_variables(nobs: int, rng: np.random.Generator) -> pd.DataFrame:
    """Four random walks, and four series that each adjust to two of them; one also to a trend."""
    shocks = rng.standard_normal((8, nobs + BURN_IN))
    walks = shocks[4:].cumsum(axis=1)
    targets = walks + np.roll(walks, 1, axis=0) * np.array([[1], [-1], [1], [0.5]])
    targets[0] += 0.2 * np.arange(nobs + BURN_IN)
    pulls = 0.32 * np.pad(targets, ((0, 0), (1, 0)))[:, :-1]
    series = np.vstack([lfilter([1], np.poly([0.6, 0.2]), shocks[:4] + pulls), walks])
    return pd.DataFrame(series.T[BURN_IN:], columns=[f"x{j + 1}" for j in range(8)])


def random_system(rng: np.random.Generator) -> tuple[np.ndarray, int, str]:
    """A sample of `random_process`, its rank and its deterministic case."""
    y, beta, case = random_process(rng)
    return y, beta.shape[1], case


def random_process(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, str]:
    """A sample of a newly drawn process, its beta and its deterministic case.

    It has 2 to 6 series and 60 to 400 rows. Stationary coordinates with roots from 0.5 to 0.9 feed
    back on random walks. Up to two more AR factors follow, with roots up to 0.7, and in a third of
    the processes an MA factor with roots within 0.8. A fifth have t(5) errors, and a fifth a
    variance that doubles or halves.
    """
    size = int(rng.integers(2, 7))
    nobs = int(rng.choice([60, 100, 200, 400]))
    rank = int(rng.integers(size + 1))
    length = nobs + BURN_IN
    case = str(rng.choice(["ci", "co", "coli"], p=[0.5, 0.3, 0.2]))
    kind = rng.integers(5)
    shocks = rng.standard_t(5, (length, size)) if kind == 0 else rng.standard_normal((length, size))
    if kind == 1:
        shocks[-int(nobs * rng.uniform(0.3, 0.7)) :] *= np.sqrt(rng.choice([0.5, 2.0]))
    x = shocks @ (np.eye(size) + 0.4 * np.tril(rng.standard_normal((size, size)), -1)).T

    def filtered(x: np.ndarray, roots: np.ndarray, moving_average: bool) -> np.ndarray:
        axes = np.linalg.qr(rng.standard_normal((size, size)))[0]
        ratios = [([1, -r], [1]) if moving_average else ([1], [1, -r]) for r in roots]
        return (axes @ [lfilter(*f, z) for f, z in zip(ratios, (x @ axes).T, strict=True)]).T

    if rng.integers(3) == 0:
        x = filtered(x, rng.uniform(-0.8, 0.8, size), moving_average=True)
    for _ in range(rng.integers(3)):
        x = filtered(x, rng.uniform(-0.3, 0.7, size), moving_average=False)
    for column in range(rank):
        x[:, column] = lfilter([1], [1, -rng.uniform(0.5, 0.9)], x[:, column])
    x[1:, rank:] += x[:-1, :rank] @ (0.15 * rng.standard_normal((rank, size - rank)))
    x[:, rank:] = x[:, rank:].cumsum(axis=0)
    trending = {"ci": size, "co": rank, "coli": 0}[case]
    x[:, trending:] += np.outer(np.arange(length), 0.3 * rng.standard_normal(size - trending))
    mixing = rng.standard_normal((size, size))
    return x[BURN_IN:] @ mixing, np.linalg.inv(mixing)[:, :rank], case
