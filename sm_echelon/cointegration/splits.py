"""What a break would add to a regression, for many dates at once, from cumulated sums.

A split is the first row of the new regime. Everything also takes stacks of samples.
"""

from collections.abc import Iterable

import numpy as np

from sm_echelon.cointegration.reduced_rank import VECMDesign
from sm_echelon.core.deterministic import polynomial_trend
from sm_echelon.core.linalg import Array, r_factor, transposed
from sm_echelon.core.options import within_limit
from sm_echelon.core.rows import weighted

TRIMMING = 0.15
# Keeps a date usable at which the new columns repeat a dummy that the model already has.
_RIDGE = 1e-10
_MOST_SUMS = 100_000_000


def trimmed(nobs: int, fewest: int = 1, taken: Iterable[int] = ()) -> Array:
    """Return the splits that leave each regime 15% of the rows, and at least that many.

    ``taken`` has the splits of the breaks that the model already has.
    """
    margin = max(int(TRIMMING * nobs), fewest)
    splits = np.arange(margin, nobs - margin + 1)
    for split in taken:
        splits = splits[np.abs(splits - split) >= margin]
    if splits.size == 0:
        raise ValueError(
            f"Too few rows to search for a break: each regime needs {margin} of the {nobs} "
            "observations. Use a longer sample, or fewer series or breaks."
        )
    return splits


def orthonormal(columns: Array) -> Array:
    """Return a basis whose leading columns span the leading ones of the matrix."""
    return columns @ np.linalg.inv(r_factor(columns))


def tail_sums(left: Array, right: Array, splits: Array) -> Array:
    """Return the sum of left[t]' right[t] from each split on, shaped (..., split, left, right)."""
    if len(splits) <= 20:
        stops = [*splits[1:], None]
        parts = np.stack(
            [
                transposed(left[..., a:b, :]) @ right[..., a:b, :]
                for a, b in zip(splits, stops, strict=True)
            ],
            axis=-3,
        )
        return np.flip(np.flip(parts, -3).cumsum(axis=-3), -3)
    within_limit(
        left.shape[-2] * left.shape[-1] * right.shape[-1],
        _MOST_SUMS,
        "sums in the search for a break",
        "Use fewer lags.",
    )
    rows = slice(None, splits[0] - 1 if splits[0] else None, -1)
    sums = left[..., rows, :, None] * right[..., rows, None, :]
    return np.cumsum(sums, axis=-3, out=sums)[..., left.shape[-2] - 1 - splits, :, :]


def unexplained(own: Array, cross: Array) -> Array:
    """Return the cross-product of new columns, less what an orthonormal basis explains of it."""
    return own - cross @ transposed(cross) + _RIDGE * np.eye(own.shape[-1])


def beta_break_ratios(
    design: VECMDesign, rank: int, breaking: Array, splits: Array, y: Array
) -> Array:
    """Return the likelihood ratio, by split, of new relations with the same loadings and short run.

    The series change their weights, and so do the regressors in ``breaking``.
    """
    rows = design.rows(y)
    size = y.shape[-1]
    factor = r_factor(rows)
    start = rows.shape[-1] - 2 * size - design.inside.shape[1]
    inverse = np.linalg.inv(factor)
    others = weighted(breaking[design.lags + 1 :], design.weights)
    others = np.broadcast_to(others, (*y.shape[:-2], *others.shape))
    z = orthonormal(np.concatenate([others, rows[..., start : start + size]], axis=-1))
    cross = tail_sums(z, rows @ inverse, splits)
    own = unexplained(tail_sums(z, z, splits), cross[..., :-size])
    errors = cross[..., -size:]
    # In these coordinates the errors without a break have the identity for their cross-product.
    changes = factor[..., start:, -size:] @ inverse[..., -size:, -size:]
    whitener = np.linalg.inv(r_factor(changes))
    left = np.eye(size) - transposed(errors) @ np.linalg.solve(own, errors)
    after = np.linalg.eigvalsh(
        transposed(whitener)[..., None, :, :] @ left @ whitener[..., None, :, :]
    )
    before = np.linalg.eigvalsh(transposed(whitener) @ whitener)[..., None, :]
    return rows.shape[-2] * np.log(before[..., :rank] / after[..., :rank]).sum(axis=-1)


def shift_in_a_var(design: VECMDesign, powers: int, moves_to_jump: bool, y: Array) -> Array:
    """Return the row of y at which a break leaves the unrestricted VAR the least det sigma.

    A break is a step, for two ``powers`` a ramp, and an impulse for each lag in levels. Those
    impulses also cover a jump that comes a little later, so the date may move to that jump.
    """
    basis = orthonormal(design.rows(y))
    size = y.shape[-1]
    order = design.lags + 1
    nobs = basis.shape[-2]
    splits = trimmed(nobs, 2 * order + powers)
    z = orthonormal(weighted(polynomial_trend(nobs, powers), design.weights))
    impulses = splits[:, None] + np.arange(order)
    own = np.tile(np.eye(powers + order), (len(splits), 1, 1))
    own[:, :powers, :powers] = tail_sums(z, z, splits)
    own[:, powers:, :powers] = z[impulses]
    own[:, :powers, powers:] = transposed(z[impulses])
    cross = np.concatenate([tail_sums(z, basis, splits), basis[..., impulses, :]], axis=-2)
    given_regressors = unexplained(own, cross[..., :-size])
    errors = cross[..., -size:]
    ratios = _determinants(given_regressors - errors @ transposed(errors)) / _determinants(
        given_regressors
    )
    best = ratios.argmin(axis=-1)
    if not moves_to_jump:
        return order + splits[best]
    chosen = best[..., None, None, None]
    inverse = np.linalg.inv(np.take_along_axis(given_regressors, chosen, -3)[..., 0, :, :])
    errors = np.take_along_axis(errors, chosen, -3)[..., 0, :, :]
    effects = inverse @ errors
    white = effects @ np.linalg.inv(np.eye(size) - transposed(errors) @ effects)
    sizes = np.sum(white * effects, axis=-1) / np.diagonal(inverse, axis1=-2, axis2=-1)
    return order + splits[best] + sizes[..., powers:].argmax(axis=-1)


def _determinants(matrices: Array) -> Array:
    """Eliminate across the whole stack, which for tiny definite matrices beats LAPACK's loop."""
    rest = np.moveaxis(matrices, (-2, -1), (0, 1)).copy()
    product = np.ones(matrices.shape[:-2])
    while len(rest):
        product *= rest[0, 0]
        rest = rest[1:, 1:] - rest[1:, :1] * (rest[:1, 1:] / rest[0, 0])
    return product
