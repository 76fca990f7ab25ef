"""Row weights and missing cells as arrays. Both are None in a sample that has neither."""

import numpy as np

from sm_echelon.core.linalg import Array, lagged


def weighted(rows: Array, weights: Array | None) -> Array:
    """Multiply the last rows of a sample by the square roots of their weights."""
    if weights is None:
        return rows
    return rows * np.sqrt(weights[len(weights) - rows.shape[-2] :, None])


def unweighted(rows: Array, weights: Array | None) -> Array:
    """Undo `weighted`."""
    return rows if weights is None else weighted(rows, 1 / weights)


def geometric_mean(values: Array) -> float:
    """Return the exponential of the mean logarithm."""
    return float(np.exp(np.log(values).mean()))


def effective_rows(weights: Array) -> float:
    """Return Kish's effective number of rows, which is their number if the weights are equal."""
    return float(weights.sum() ** 2 / np.sum(weights**2))


def rescaled(weights: Array | None, first: int) -> Array | None:
    """Scale the weights to geometric mean 1 from row ``first``, so log L needs no Jacobian."""
    return None if weights is None else weights / geometric_mean(weights[first:])


def reversed_weights(weights: Array | None) -> Array | None:
    """Return the weights with time turned around. A change keeps its weight, which moves a row."""
    return None if weights is None else np.roll(weights[::-1], 1)


def neighbours(missing: Array) -> tuple[Array, Array]:
    """Return, for each missing cell, the rows of its series' nearest values before and after it."""
    numbers = np.arange(len(missing))[:, None]
    before = np.maximum.accumulate(np.where(missing, 0, numbers))
    after = np.minimum.accumulate(np.where(missing, len(missing), numbers)[::-1])[::-1]
    return before[missing], after[missing]


def interpolated(y: Array, missing: Array | None) -> Array:
    """Return the series, or a stack of samples, with straight lines through the missing cells.

    The first and the last row must be complete.
    """
    if missing is None:
        return y
    rows, columns = np.nonzero(missing)
    before, after = neighbours(missing)
    start = y[..., before, columns]
    end = y[..., after, columns]
    filled = y.copy()
    filled[..., rows, columns] = start + (end - start) * (rows - before) / (after - before)
    return filled


def never_twice_in_a_row(missing: Array) -> Array:
    """Return the series rarely observed in adjacent rows, like quarterly ones in monthly data."""
    return np.flatnonzero(np.mean(~(missing[1:] | missing[:-1]), axis=0) < 0.05)


def complete_windows(missing: Array, n_lags: int) -> Array:
    """Return whether each row after the first ``n_lags`` is complete, and so are its lags."""
    lacking = np.asarray(missing.any(axis=1, keepdims=True))
    return np.asarray(~lagged(lacking, range(n_lags + 1), n_lags).any(axis=1))


def identity_where_missing(matrices: Array, missing: Array) -> Array:
    """Return a matrix per period, with the identity's row and column for each missing series."""
    return np.where(missing[:, :, None] | missing[:, None], np.eye(missing.shape[1]), matrices)
