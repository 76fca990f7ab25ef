"""One volatility path for all series: weights for a sample, and a filter for its future.

The model is Var u[t] = sigma / w[t]. Both parts work on d[t] = u[t]' sigma^-1 u[t] / k[t], where
k[t] counts the errors of row t that were observed. The method is this package's own; the kernel is
a scalar form of the adaptive estimator of Boswijk and Zu (2022).
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from sm_echelon.core.linalg import Array, independent_columns, r_factor, solve_upper
from sm_echelon.core.rows import geometric_mean, identity_where_missing, weighted

_ROUNDS = 4
_WIDTHS = (2, 4, 8, 16, 32)
_KERNELS = [
    np.exp(-((np.arange(-4 * b, 4 * b + 1) / b) ** 2) / 2) * (np.arange(-4 * b, 4 * b + 1) != 0)
    for b in _WIDTHS
]
# A row's own error raises its variance only beyond this tail of the chi-squared distribution.
_TAIL = 1e-3
# The filter: its degrees of freedom, its persistence, and the weight of the latest row.
_DF, _PERSISTENCE, _REACTION = 6, 0.9, 0.3


@dataclass(frozen=True)
class VolatilityPath:
    """Weights with geometric mean 1, their evidence (0 if they are equal), and each row's k d."""

    weights: Array
    evidence: float
    squares: Array


def estimate_path(changes: Array, fixed: Array, dynamic: Array, usable: Array) -> VolatilityPath:
    """Alternate between a weighted regression and the smoothing of its squared errors.

    The changes are regressed on ``fixed``, and from the second round also on ``dynamic``, so that
    an outlier cannot hide as a regressor. ``usable`` marks the changes that were observed.
    """
    weights, evidence, both = np.ones(len(changes)), 0.0, np.hstack([fixed, dynamic])
    fixed, both = (x[:, independent_columns(x)] for x in (fixed, both))
    for round_ in range(_ROUNDS):
        squares, counts = _squared_errors(changes, both if round_ else fixed, weights, usable)
        weights, evidence = _best_path(squares, counts)
        if round_ and evidence == 0:
            break
    return VolatilityPath(weights, evidence, squares)


def _squared_errors(changes: Array, x: Array, weights: Array, usable: Array) -> tuple[Array, Array]:
    """Return k d and k of a weighted regression. A row with an impulse dummy has no error."""
    width, rows = x.shape[1], weighted(np.hstack([x, changes]), weights)
    factor = r_factor(rows)
    basis = solve_upper(factor[:width, :width], rows[:, :width].T, transpose=True).T
    errors = rows[:, width:] - basis @ factor[:width, width:]
    usable = usable & (np.einsum("ij,ij->i", basis, basis) < 1 - 1e-8)[:, None]
    counts, partial = usable.sum(axis=1), usable.any(axis=1) & ~usable.all(axis=1)
    root = factor[width:, width:] / np.sqrt(max(int(np.count_nonzero(counts)), 1))
    if not root.diagonal().all():
        raise np.linalg.LinAlgError("the regressors fit a series exactly")
    if partial.any():  # interpolated changes are too smooth, so the observed ones set each scale
        observed = np.sum(usable * errors**2, axis=0) / np.maximum(usable.sum(axis=0), 1)
        root = root * np.sqrt(np.where(usable.any(axis=0), observed, 1.0) / np.sum(root**2, axis=0))
    squares = np.sum(solve_upper(root, errors.T, transpose=True) ** 2, axis=0) * (counts > 0)
    if partial.any():
        seen, own = (
            (errors * usable)[partial, :, None],
            identity_where_missing(root.T @ root, ~usable[partial]),
        )
        squares[partial] = np.sum(seen * np.linalg.solve(own, seen), axis=(1, 2))
    return squares / weights, counts


def _best_path(squares: Array, counts: Array) -> tuple[Array, float]:
    """Return the weights of the kernel that predicts each row best from the others."""
    nobs, total, n_errors = len(squares), squares.sum(), counts.sum()
    if np.count_nonzero(counts) < 3:
        return np.ones(nobs), 0.0
    floor = squares / special.chdtri(np.arange(counts.max() + 1).clip(1), _TAIL)[counts]
    paths = [overall := (total - squares) / (n_errors - counts)]
    for kernel in _KERNELS:
        above, below = (
            np.convolve(part, kernel)[len(kernel) // 2 :][:nobs] for part in (squares, counts)
        )
        paths.append(np.divide(above, below, out=overall.copy(), where=below > 0))
    # A stretch without any change, such as a peg, must not get an infinite weight.
    variances = np.maximum(np.maximum(paths, floor), 1e-8 * total / n_errors)
    scores = np.log(variances) @ counts + (1 / variances) @ squares + np.log(nobs)
    evidence = float(n_errors * (np.log(total / n_errors) + 1) - scores.min())
    best = variances[scores.argmin()]
    return (geometric_mean(best) / best, evidence) if evidence > 0 else (np.ones(nobs), 0.0)


def typical_level(squares: Array, counts: Array) -> float:
    """Return the level to which the filter reverts, from k d and k in the estimation sample."""
    seen = counts > 0
    medians = special.fdtri(np.arange(1, counts.max() + 1), _DF, 0.5)
    return float(np.median(squares[seen] / counts[seen] / medians[counts[seen] - 1]))


@dataclass(frozen=True)
class VolatilityFilter:
    """The variance of each row given the rows before it, as a multiple of sigma.

    ``scales`` has one more entry than there are rows. It reverts to ``long_run``.
    """

    scales: Array
    long_run: float

    @classmethod
    def of(cls, squares: Array, counts: Array, level: float) -> "VolatilityFilter":
        """Run over k d and k. Each row's effect is bounded, so one outlier soon fades."""
        path = [level]
        for square, count in zip(squares.tolist(), counts.tolist(), strict=True):
            now = path[-1]
            seen = (_DF + count) * square / count / (_DF + square / now) if count else now
            path.append((1 - _PERSISTENCE) * level + _PERSISTENCE * now + _REACTION * (seen - now))
        to_variance = _DF / (_DF - 2)
        return cls(to_variance * np.array(path), to_variance * level)

    def ahead(self, steps: int) -> Array:
        """Return the scales of that many rows after the sample."""
        return self.long_run + _PERSISTENCE ** np.arange(steps) * (self.scales[-1] - self.long_run)
