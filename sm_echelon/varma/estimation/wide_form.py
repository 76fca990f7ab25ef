"""All coefficients as one matrix in levels, in which the model is a linear regression."""

from functools import lru_cache

import numpy as np

from sm_echelon.core.linalg import Array, identity, lagged, side_by_side
from sm_echelon.dynamics.coefficients import PARTS, Coefficients


def wide(coefs: Coefficients) -> Array:
    """[A0, A1, ..., Ap, regressors inside and outside the relations, M1, ..., Mp], in levels."""
    restricted = coefs.alpha @ coefs.beta[len(coefs.a0) :].T
    parts = [coefs.a0, side_by_side(coefs.levels()), restricted, coefs.regressors]
    return np.concatenate([*parts, side_by_side(coefs.ma)], axis=1)


def entry_effects(coefs: Coefficients, entries: Array) -> tuple[Array, Array]:
    """Each flat entry changes `wide` by (loading)(direction)'. Gives both, by row."""
    size, (n_levels, rank) = len(coefs.a0), coefs.beta.shape
    n_lagged = size * len(coefs.ma)
    first_outside = n_lagged + n_levels
    first_ma = first_outside + coefs.regressors.shape[1]
    columns = identity(first_ma + n_lagged)
    current, lags = columns[:size], columns[size : size + n_lagged]
    levels = np.vstack([lags[:size], columns[size + n_lagged : first_outside]])
    if coefs.differenced:
        current, lags = current + lags[:size], lags[:-size] - lags[size:]
    by_part = [
        current,
        coefs.beta.T @ levels,
        lags,
        columns[first_outside:first_ma],
        columns[first_ma:],
        levels,
    ]
    loadings = np.vstack([identity(size), coefs.alpha.T])
    rows, places = _entry_places(size, rank, tuple(map(len, by_part)))
    return loadings[rows[entries]], np.vstack(by_part)[places[entries]]


@lru_cache(maxsize=64)
def _entry_places(size: int, rank: int, widths: tuple[int, ...]) -> tuple[Array, Array]:
    """For each flat entry, the number of its loading and of its direction."""
    rows, places, start = [], [], 0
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
    return np.hstack([(innovations - y)[first:], predictors[first:], ma_terms])
