"""One volatility path for all series: weights for a sample, and a filter for its future.

The model is Var u[t] = sigma / w[t]. Both parts work on d[t] = u[t]' sigma^-1 u[t] / k[t], where
k[t] counts the errors of row t that were observed. The method is this package's own; the kernel is
a scalar form of the adaptive estimator of Boswijk and Zu (2022).
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from sm_echelon.core.linalg import Array, independent_columns, r_factor, solve_upper
from sm_echelon.core.rows import effective_rows, geometric_mean, identity_where_missing, weighted

# A row whose variance is this multiple of the usual one dominates a fit or a forecast.
DOMINANT = 25
_ROUNDS = 4
_WIDTHS = (2, 4, 8, 16, 32)
_KERNELS = [
    np.exp(-((np.arange(-4 * b, 4 * b + 1) / b) ** 2) / 2) * (np.arange(-4 * b, 4 * b + 1) != 0)
    for b in _WIDTHS
]
# A row's own error raises its variance only beyond this tail of the chi-squared distribution.
_TAIL = 1e-3
# The largest weights are cut until the effective number of rows is this share of all rows.
_LEAST_EFFECTIVE = 1 / 3
# The filter: its degrees of freedom, its persistence, and the weight of the latest row.
_DF = 6
_PERSISTENCE = 0.9
_REACTION = 0.3
# What a row's d has beyond this multiple of its expectation goes into the next row's variance.
_SURPRISE = 5


@dataclass(frozen=True)
class VolatilityPath:
    """Weights with geometric mean 1, their evidence (0 if they are equal), and each row's k d.

    ``capped`` says whether the largest weights were cut.
    """

    weights: Array
    evidence: float
    squares: Array
    capped: bool


def estimate_path(changes: Array, fixed: Array, dynamic: Array, usable: Array) -> VolatilityPath:
    """Alternate between a weighted regression and the smoothing of its squared errors.

    The changes are regressed on ``fixed``, and from the second round also on ``dynamic``, so that
    an outlier cannot hide as a regressor. ``usable`` marks the changes that were observed.
    """
    both = np.hstack([fixed, dynamic])
    both = both[:, independent_columns(both)]
    fixed = fixed[:, independent_columns(fixed)]
    # A row of fixed or stale prices says nothing of the variance, and gets that of its neighbours.
    usable = usable & ~frozen_rows(changes, usable)[:, None]
    weights = np.ones(len(changes))
    for round_ in range(_ROUNDS):
        squares, counts = _squared_errors(changes, both if round_ else fixed, weights, usable)
        weights, evidence = _best_path(squares, counts)
        capped = effective_rows(weights) < _LEAST_EFFECTIVE * len(weights)
        if capped:
            weights = _under_a_ceiling(weights)
        if round_ and evidence == 0:
            break
    return VolatilityPath(weights, evidence, squares, capped)


def frozen_rows(changes: Array, observed: Array) -> Array:
    """Return whether, in each row, some change is observed and none differs from zero."""
    return np.asarray(observed.any(axis=1) & ~np.any(observed & (changes != 0), axis=1))


def _under_a_ceiling(weights: Array) -> Array:
    """Cut the largest weights just far enough to leave the least effective number of rows."""

    def spare_rows(log_ceiling: float) -> float:
        cut = np.minimum(weights, np.exp(log_ceiling))
        return effective_rows(cut) - _LEAST_EFFECTIVE * len(weights)

    log_ceiling = optimize.brentq(spare_rows, np.log(weights.min()), np.log(weights.max()) + 1)
    cut = np.minimum(weights, np.exp(log_ceiling))
    return cut / geometric_mean(cut)


def _squared_errors(changes: Array, x: Array, weights: Array, usable: Array) -> tuple[Array, Array]:
    """Return k d and k of a weighted regression. A row with an impulse dummy has no error."""
    width = x.shape[1]
    rows = weighted(np.hstack([x, changes]), weights)
    factor = r_factor(rows)
    basis = solve_upper(factor[:width, :width], rows[:, :width].T, transpose=True).T
    errors = rows[:, width:] - basis @ factor[:width, width:]
    usable = usable & (np.einsum("ij,ij->i", basis, basis) < 1 - 1e-8)[:, None]
    counts = usable.sum(axis=1)
    partial = usable.any(axis=1) & ~usable.all(axis=1)
    root = factor[width:, width:] / np.sqrt(max(int(np.count_nonzero(counts)), 1))
    if not root.diagonal().all():
        raise np.linalg.LinAlgError("the regressors fit a series exactly")
    if partial.any():  # interpolated changes are too smooth, so the observed ones set each scale
        observed = np.sum(usable * errors**2, axis=0) / np.maximum(usable.sum(axis=0), 1)
        root = root * np.sqrt(np.where(usable.any(axis=0), observed, 1.0) / np.sum(root**2, axis=0))
    squares = np.sum(solve_upper(root, errors.T, transpose=True) ** 2, axis=0) * (counts > 0)
    if partial.any():
        seen = (errors * usable)[partial, :, None]
        own = identity_where_missing(root.T @ root, ~usable[partial])
        squares[partial] = np.sum(seen * np.linalg.solve(own, seen), axis=(1, 2))
    return squares / weights, counts


def _best_path(squares: Array, counts: Array) -> tuple[Array, float]:
    """Return the weights of the kernel that predicts each row best from the others."""
    nobs = len(squares)
    total = squares.sum()
    n_errors = counts.sum()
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


def steady_scale(squares: Array, counts: Array) -> float | None:
    """Return the mean of d, or None if there is evidence that the variance changes."""
    evidence = _best_path(squares, counts)[1]
    return None if evidence else float(squares.sum() / counts.sum())


def typical_level(squares: Array, counts: Array) -> float:
    """Return the level to which the filter reverts, from k d and k in the estimation sample."""
    seen = counts > 0
    medians = special.fdtri(np.arange(1, counts.max() + 1), _DF, 0.5)
    return float(np.median(squares[seen] / counts[seen] / medians[counts[seen] - 1]))


@dataclass(frozen=True)
class VolatilityFilter:
    """The variance of each row given the rows before it, as a multiple of sigma.

    It has two parts, each with one more entry than there are rows. The ``smooth`` part reverts to
    ``long_run``. The ``excess`` is what a surprise in the row before adds to one row only.
    """

    smooth: Array
    excess: Array
    long_run: float

    @classmethod
    def of(cls, squares: Array, counts: Array, level: float) -> "VolatilityFilter":
        """Run over k d and k. The smooth part bounds each row's effect, so an outlier fades."""
        path = [level]
        for square, count in zip(squares.tolist(), counts.tolist(), strict=True):
            now = path[-1]
            seen = (_DF + count) * square / count / (_DF + square / now) if count else now
            path.append((1 - _PERSISTENCE) * level + _PERSISTENCE * now + _REACTION * (seen - now))
        to_variance = _DF / (_DF - 2)
        smooth = to_variance * np.array(path)
        surprises = np.maximum(squares / counts.clip(1) - _SURPRISE * smooth[:-1], 0.0)
        return cls(smooth, np.append(0.0, surprises), to_variance * level)

    @classmethod
    def constant(cls, scale: float, nobs: int) -> "VolatilityFilter":
        """Return the filter that gives every row one variance."""
        return cls(np.full(nobs + 1, scale), np.zeros(nobs + 1), scale)

    @property
    def scales(self) -> Array:
        return self.smooth + self.excess

    def ahead(self, steps: int) -> Array:
        """Return the scales of that many rows after the sample."""
        later = np.arange(steps)
        smooth = self.long_run + _PERSISTENCE**later * (self.smooth[-1] - self.long_run)
        return smooth + self.excess[-1] * (later == 0)
