"""Two-stage least squares: each row regressed on the long autoregression's residuals."""

from dataclasses import replace

import numpy as np

from sm_echelon.cointegration.identification import overlaps
from sm_echelon.cointegration.normalisation import Vector, reachable
from sm_echelon.cointegration.switching import restricted_beta
from sm_echelon.core.linalg import (
    Array,
    inverse_gram,
    lagged,
    least_squares,
    partial_out,
    r_factor,
)
from sm_echelon.core.rows import rescaled, unweighted, weighted
from sm_echelon.dynamics.coefficients import Coefficients
from sm_echelon.varma.estimation.echelon import Echelon
from sm_echelon.varma.estimation.long_var import LongVar
from sm_echelon.varma.estimation.units import VARMAArrays
from sm_echelon.varma.estimation.wide_form import entry_effects, wide, wide_regressors


def starting_beta(
    long_var: LongVar, echelon: Echelon, rank: int, spans: list[Array], order: int
) -> Array:
    """Static rows by least squares, then Johansen's estimate of the rest in a VAR of that order."""
    arrays = long_var.arrays
    static = echelon.static_rows
    size = arrays.size
    n_inside = arrays.inside.shape[1]
    beta = np.zeros((size + n_inside, rank))
    for column, row in enumerate(static):
        others = np.flatnonzero(echelon.a0_mask()[row])
        predictable = (arrays.y - long_var.innovations)[:, others]
        rows = np.hstack([predictable, arrays.regressors, arrays.y[:, [row]]])[long_var.order :]
        rows = weighted(rows, arrays.weights)
        weights = least_squares(rows[:, :-1], rows[:, -1])
        beta[row, column] = 1.0
        beta[[*others, *range(size, size + n_inside)], column] = -weights[: len(others) + n_inside]
    if rank > len(static):
        problem = arrays.reduced_rank(order - 1)
        kept = np.delete(np.arange(len(beta)), static)
        if static:  # the static relations are known, so they join the short-run regressors
            known = problem.levels @ beta[:, : len(static)]
            columns = [problem.short_run, known, problem.levels[:, kept], problem.changes]
            problem = replace(problem, factor=r_factor(np.hstack(columns)), n_levels=len(kept))
        found = restricted_beta(problem.canonical(), spans, rank - len(static), problem.nobs)[0]
        beta[kept, len(static) :] = found
    return beta


def refined_beta(arrays: VARMAArrays, beta: Array, vectors: list[Vector], order: int) -> Array:
    """Johansen's estimate within each vector's normalisation, in a VAR of that order.

    Least squares on integrated regressors is biased enough to spoil its standard errors. Where the
    space leaves a vector open, as it may a static row, the vector stays nearest to ``beta``.
    """
    problem = arrays.reduced_rank(order - 1)
    spans = [np.column_stack([vector.offset, vector.directions]) for vector in vectors]
    found = restricted_beta(problem.canonical(), spans, len(spans), problem.nobs)[0]
    refined = np.empty_like(beta)
    for column, dimension in enumerate(overlaps(spans, len(spans), len(beta))):
        choices = reachable(found, column, spans[column], dimension, np.ones(arrays.size))
        nearest = (
            choices @ least_squares(choices, beta[:, column]) if dimension > 1 else choices[:, 0]
        )
        unit_row = vectors[column].unit_row
        refined[:, column] = vectors[column].through(
            nearest * vectors[column].offset[unit_row] / nearest[unit_row]
        )
    return refined


class RowwiseLeastSquares:
    """The regressions for the entries that ``mask`` frees, with beta and the others held."""

    def __init__(self, long_var: LongVar, mask: Coefficients, proxies: bool) -> None:
        """Without ``proxies`` there are no MA terms, and no rows are lost to the first stage."""
        arrays: VARMAArrays = long_var.arrays
        self._long_var = long_var
        order = len(mask.ma)
        self._first = order + long_var.order * proxies
        self._innovations = long_var.innovations * proxies
        predictors = np.hstack([lagged(arrays.y, range(1, order + 1), 0), arrays.regressors])
        self._regressors = wide_regressors(
            arrays.y, predictors, self._innovations, order, self._first
        )
        self.entries = np.flatnonzero(replace(mask, beta=np.zeros_like(mask.beta)).flat())

    def fit(self, coefs: Coefficients) -> Coefficients:
        flat = coefs.flat()
        loadings, directions = entry_effects(coefs, self.entries)
        errors = self._innovations[self._first :] - self._regressors @ wide(coefs).T
        width = self._regressors.shape[1]
        factor = r_factor(weighted(np.hstack([self._regressors, errors]), self._long_var.weights))
        for row in range(len(coefs.a0)):
            own = loadings[:, row] != 0
            design = factor[:, :width] @ directions[own].T
            flat[self.entries[own]] += least_squares(design, factor[:, width + row])
        return coefs.with_flat(flat)

    def covariance(self, coefs: Coefficients, sigma: Array) -> Array:
        """The covariance of the entries, which allows for the first stage.

        The residuals differ from the innovations by the innovations' projection on the long
        autoregression's regressors, so each innovation also acts through that projection.
        """
        loadings, directions = entry_effects(coefs, self.entries)
        weights = rescaled(self._long_var.weights, len(coefs.ma))
        series = weighted(self._regressors @ directions.T, weights)
        bread = np.zeros((len(loadings), len(loadings)))
        for row in range(len(sigma)):
            own = np.flatnonzero(loadings[:, row])
            bread[np.ix_(own, own)] = inverse_gram(series[:, own])
        channels = [(series, loadings)]
        skipped = self._first - self._long_var.order
        if skipped > 0 and self._innovations.any():
            design = self._long_var.design()
            padded = np.vstack([np.zeros((skipped, series.shape[1])), series])
            channels = [(padded, loadings)]
            for lag, matrix in enumerate([coefs.a0 - np.eye(len(sigma)), *coefs.ma]):
                led = unweighted(lagged(weighted(padded, weights)[::-1], [lag], 0)[::-1], weights)
                channels.append((led - partial_out(led, design), loadings @ matrix))
        meat = sum((a.T @ b) * (p @ sigma @ q.T) for a, p in channels for b, q in channels)
        return bread @ meat @ bread
