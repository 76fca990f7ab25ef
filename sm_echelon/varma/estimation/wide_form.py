"""All coefficients as one matrix in levels, in which the model is a linear regression."""

from functools import lru_cache

import numpy as np

from sm_echelon.core.linalg import Array, identity, lagged, side_by_side, transposed
from sm_echelon.dynamics.coefficients import PARTS, Coefficients


def wide(coefs: Coefficients) -> Array:
    """[A0, A1, ..., Ap, regressors inside and outside the relations, M1, ..., Mp], in levels."""
    restricted = coefs.alpha @ transposed(coefs.beta[..., coefs.a0.shape[-1] :, :])
    parts = [coefs.a0, side_by_side(coefs.levels()), restricted, coefs.regressors]
    return np.concatenate([*parts, side_by_side(coefs.ma)], axis=-1)


def entry_effects(coefs: Coefficients, entries: Array) -> tuple[Array, Array]:
    """Each flat entry changes `wide` by (loading)(direction)'. Gives both, by row.

    A stack of coefficients gives stacks.
    """
    *stack, order, size, _ = coefs.ma.shape
    n_levels, rank = coefs.beta.shape[-2:]
    n_lagged = size * order
    first_outside = n_lagged + n_levels
    first_ma = first_outside + coefs.regressors.shape[-1]
    columns = identity(first_ma + n_lagged)
    current = columns[:size]
    lags = columns[size : size + n_lagged]
    levels = np.vstack([lags[:size], columns[size + n_lagged : first_outside]])
    if coefs.differenced:
        current = current + lags[:size]
        lags = lags[:-size] - lags[size:]
    by_part = [
        current,
        columns[:rank],  # a place for those of alpha
        lags,
        columns[first_outside:first_ma],
        columns[first_ma:],
        levels,
    ]
    directions = np.zeros((*stack, 1, 1)) + np.concatenate(by_part)
    directions[..., size : size + rank, :] = transposed(coefs.beta) @ levels
    loadings = np.zeros((*stack, 1, 1)) + np.eye(size + rank, size)
    loadings[..., size:, :] = transposed(coefs.alpha)
    rows, places = _entry_places(size, rank, tuple(map(len, by_part)))
    return loadings.take(rows[entries], axis=-2), directions.take(places[entries], axis=-2)


def by_entry(
    effects: tuple[Array, Array], a0_inverse: Array, reduced: Array, by_reduced: Array
) -> Array:
    """Turn derivatives by the reduced form, A0^-1 times the rest of `wide`, into those by entry."""
    loadings, directions = effects
    by_a0 = -by_reduced @ transposed(reduced)
    by_wide = transposed(a0_inverse) @ np.concatenate([by_a0, by_reduced], axis=-1)
    return np.einsum("...k,...k->...", directions @ transposed(by_wide), loadings)


@lru_cache(maxsize=64)
def _entry_places(size: int, rank: int, widths: tuple[int, ...]) -> tuple[Array, Array]:
    """For each flat entry, the number of its loading and of its direction."""
    rows = []
    places = []
    start = 0
    for part, width in zip(PARTS, widths, strict=True):
        if part == "beta":  # by (variable, relation)
            place, row = np.divmod(np.arange(width * rank), max(rank, 1))
            row = row + size
        elif part in ("lags", "ma"):  # by (lag, equation, variable)
            lag, row, variable = np.indices((width // size, size, size)).reshape(3, -1)
            place = lag * size + variable
        else:
            row, place = np.divmod(np.arange(size * width), max(width, 1))
        rows.append(row)
        places.append(start + place)
        start += width
    return np.concatenate(rows), np.concatenate(places)


def wide_regressors(
    y: Array, predictors: Array, innovations: Array, order: int, first: int = 0
) -> Array:
    """Return what multiplies each column of `wide`, from that row on."""
    ma_terms = lagged(innovations, range(1, order + 1), first)
    current = (innovations - y)[..., first:, :]
    return np.concatenate([current, predictors[..., first:, :], ma_terms], axis=-1)
