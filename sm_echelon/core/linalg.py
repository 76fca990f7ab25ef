"""Small array routines that every model needs. Rows are time.

`r_factor`, `solve_upper`, `column_norms` and `least_squares` also take stacks of matrices.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack

Array: TypeAlias = NDArray[Any]

_QR_BLOCK_ROWS = 4096
# On more cells than this, OpenBLAS runs dgeqrf on several threads, which is slower than dgeqrt.
_THREADED_CELLS = 8192


def transposed(stack: Array) -> Array:
    """Transpose each matrix of a stack."""
    return stack.swapaxes(-1, -2)


def lagged(series: Array, lags: Iterable[int], first: int) -> Array:
    """Rows ``first`` onward of the series at each lag, side by side; zeros before row 0.

    A stack of samples, with time on the second-last axis, gives a stack.
    """
    lags = list(lags)
    *batch, nobs, width = series.shape
    out = np.zeros((*batch, nobs - first, len(lags) * width))
    for slot, lag in enumerate(lags):
        skip = max(lag - first, 0)
        if skip < nobs - first:
            columns = slice(slot * width, (slot + 1) * width)
            out[..., skip:, columns] = series[..., first + skip - lag : nobs - lag, :]
    return out


def side_by_side(matrices: Array) -> Array:
    """Turn matrices (..., p, K, L) into [C1, ..., Cp]."""
    *stack, count, rows, columns = matrices.shape
    return matrices.swapaxes(-3, -2).reshape(*stack, rows, count * columns)


def unstacked(matrix: Array) -> Array:
    """Turn [C1, ..., Cp], with square blocks, into a stack (p, K, K)."""
    size, width = matrix.shape[-2:]
    return matrix.reshape(*matrix.shape[:-1], width // size, size).swapaxes(-3, -2)


def block_diag(*blocks: Array) -> Array:
    """Square blocks down the diagonal, at a twentieth of the cost of SciPy's function."""
    out = np.zeros((sum(map(len, blocks)),) * 2)
    start = 0
    for block in blocks:
        out[start : start + len(block), start : start + len(block)] = block
        start += len(block)
    return out


@lru_cache(maxsize=64)
def identity(size: int, offset: int = 0) -> Array:
    """A shared, read-only matrix with ones on one diagonal."""
    matrix = np.eye(size, k=offset)
    matrix.setflags(write=False)
    return matrix


@lru_cache(maxsize=16)
def _upper_triangle(size: int) -> Array:
    return ~np.tri(size, k=-1, dtype=bool)


def r_factor(matrix: Array) -> Array:
    """The square triangular factor of a QR decomposition, taken in cache-sized row blocks."""
    *stack, nobs, width = matrix.shape
    factor = np.zeros((*stack, width, width))
    if width == 0 or nobs == 0:
        return factor
    if stack:
        factor[..., :nobs, :] = np.linalg.qr(matrix, mode="r")
        return factor
    first = matrix[:_QR_BLOCK_ROWS]
    if first.size < _THREADED_CELLS:
        packed = lapack.dgeqrf(first, lwork=32 * width)[0][:width]
    else:
        packed = lapack.dgeqrt(min(*first.shape, 8 if width < 100 else 32), first)[0][:width]
    np.copyto(factor[: len(packed)], packed, where=_upper_triangle(width)[: len(packed)])
    for start in range(_QR_BLOCK_ROWS, nobs, _QR_BLOCK_ROWS):
        factor = with_rows(factor, matrix[start : start + _QR_BLOCK_ROWS])
    return factor


def with_rows(factor: Array, rows: Array) -> Array:
    """Update a triangular QR factor for additional rows."""
    if len(rows) == 0:
        return factor
    return lapack.dtpqrt(0, min(len(factor), 16), factor, rows)[0]


def solve_upper(factor: Array, rhs: Array, *, transpose: bool = False) -> Array:
    """Solve an upper-triangular system, which may be empty."""
    if rhs.size == 0:
        return np.zeros(rhs.shape)
    if factor.ndim > 2:
        if not transpose:
            return np.linalg.solve(factor, rhs)
        # Reversed, the system is upper-triangular again, so that no pivoting mixes units.
        return np.linalg.solve(transposed(factor)[..., ::-1, ::-1], rhs[..., ::-1, :])[..., ::-1, :]
    if not factor.diagonal().all():
        raise np.linalg.LinAlgError("singular triangular factor")
    # LAPACK's dtrtrs would start OpenBLAS's threads even for a tiny system.
    return blas.dtrsm(1.0, factor, rhs.reshape(len(rhs), -1), trans_a=transpose).reshape(rhs.shape)


def inverse_factor(design: Array) -> Array:
    """The inverse of `r_factor`, which is a square root of `inverse_gram`."""
    return solve_upper(r_factor(design), np.eye(design.shape[1]))


def inverse_gram(design: Array) -> Array:
    """The inverse of design' design, without forming that product."""
    root = inverse_factor(design)
    return root @ root.T


def dummied_rows(design: Array, root: Array) -> Array:
    """Return the rows with leverage 1, such as that of an impulse dummy: their residual is 0.

    ``root`` is the design's `inverse_factor`, which a fitted regression already has.
    """
    basis = design @ root
    return np.flatnonzero(np.einsum("ij,ij->i", basis, basis) > 1 - 1e-8)


def column_norms(matrix: Array) -> Array:
    """Euclidean length of each column; one for a column of zeros."""
    norms = np.sqrt(np.einsum("...ij,...ij->...j", matrix, matrix))
    return norms + (norms == 0)


def least_squares(design: Array, response: Array) -> Array:
    """Least-squares coefficients, whatever the columns' units, and finite if they are collinear."""
    width = design.shape[-1]
    if design.ndim > 2:  # in a stack, collinear columns raise or overflow
        top = r_factor(np.concatenate([design, response], axis=-1))[..., :width, :]
        return solve_upper(top[..., :width], top[..., width:])
    targets = response.reshape(len(response), -1)
    factor = r_factor(np.hstack([design, targets]))
    triangle = factor[:width, :width]
    rhs = factor[:width, width:]
    norms = column_norms(triangle)
    if np.all(np.abs(np.diag(triangle)) > 1e-11 * norms):
        coefficients = solve_upper(triangle, rhs)
    else:
        coefficients = np.linalg.lstsq(triangle / norms, rhs, rcond=1e-11)[0] / norms[:, None]
    return coefficients.reshape(width, *response.shape[1:])


def partial_out(series: Array, design: Array) -> Array:
    """Residuals of the series on the design."""
    return series - design @ least_squares(design, series)


def lies_in_span(column: Array, design: Array) -> bool:
    """Whether the design's columns explain the column exactly."""
    remainder = partial_out(column, design)
    return bool(np.linalg.norm(remainder) <= 1e-9 * np.linalg.norm(column))


def nested_log_dets(factor: Array, n_responses: int, widths: Iterable[int]) -> Array:
    """Return log det of the residual cross-products, for each number of leading regressors.

    ``factor`` is the triangular QR factor of [regressors, responses].
    """
    tail = factor[:, -n_responses:]
    diagonals = np.abs([np.diag(r_factor(tail[width:])) for width in widths])
    if not diagonals.all():
        raise np.linalg.LinAlgError("the regressors fit a response exactly")
    return 2 * np.log(diagonals).sum(axis=1)


def null_space(matrix: Array, dimension: int) -> Array:
    """Return the right singular vectors of the ``dimension`` smallest singular values."""
    width = matrix.shape[1]
    if len(matrix) == 0:
        return np.eye(width)[:, width - dimension :]
    return np.linalg.svd(matrix)[2][width - dimension :].T


def complement(basis: Array) -> Array:
    """An orthonormal basis of the directions orthogonal to independent columns."""
    return np.linalg.qr(basis, mode="complete")[0][:, basis.shape[1] :]


def covariance_root(cov: Array) -> Array:
    """A matrix L with L L' = cov, for a positive semi-definite matrix in any units."""
    scale = np.sqrt(np.diag(cov))
    scale = np.where(scale > 0, scale, 1.0)
    values, vectors = np.linalg.eigh(cov / np.outer(scale, scale))
    return scale[:, None] * vectors * np.sqrt(np.maximum(values, 0.0))


def observed_root(information: Array) -> tuple[Array, bool]:
    """Return a square root of an information matrix's inverse, and whether it is near singular.

    The matrix comes from finite differences. It must be scaled to be close to the identity, so that
    the same floor suits all its eigenvalues.
    """
    values, vectors = np.linalg.eigh((information + information.T) / 2)
    return vectors / np.sqrt(np.maximum(values, 1e-4)), bool(values.min(initial=1.0) < 1e-4)


def first_dependent_column(factor: Array, floor: Array) -> tuple[int, list[int]] | None:
    """Find the first column that the earlier ones explain, given the triangular QR factor.

    A column is explained if its residual norm is at most its ``floor``. Return its position and
    those of the earlier columns that explain it, or None.
    """
    flat = np.flatnonzero(np.abs(np.diag(factor)) <= floor)
    if flat.size == 0:
        return None
    column = int(flat[0])
    earlier = factor[:column, :column]
    shares = np.abs(solve_upper(earlier, factor[:column, column])) * column_norms(earlier)
    return column, np.flatnonzero(shares > 1e-5 * shares.max(initial=0.0)).tolist()


def independent_columns(matrix: Array, tolerance: float = 1e-10) -> list[int]:
    """The columns that the earlier ones do not explain."""
    kept = [int(column) for column in np.flatnonzero(matrix.any(axis=0))]
    factor = r_factor(matrix)
    while True:
        part = r_factor(factor[:, kept])
        flat = np.flatnonzero(np.abs(part.diagonal()) <= tolerance * column_norms(part))
        if flat.size == 0:
            return kept
        del kept[flat[0]]
