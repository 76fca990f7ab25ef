"""The conditional likelihood of one VARMA on a stack of bootstrap samples.

It is the function of `likelihood.py` and `penalised.py`, arranged so that one matrix product serves
many samples. The equations are whitened, so the innovations have the identity for covariance. The q
innovations before the sample are the unknowns, and stand in front of each series of innovations.
A sample's parameters are its changes from the original fit, and then the whitener's lower triangle.
"""

from typing import NamedTuple

import numpy as np

from sm_echelon.core.linalg import Array, identity, lagged, side_by_side, transposed, unstacked
from sm_echelon.core.rows import rescaled
from sm_echelon.dynamics.block_filter import BlockFilter, block_rows, in_whole_blocks
from sm_echelon.dynamics.coefficients import Coefficients, SystemEstimates
from sm_echelon.dynamics.process import companion
from sm_echelon.dynamics.system import flat_estimates
from sm_echelon.varma.estimation.optimiser import whitener_information, whitener_of
from sm_echelon.varma.estimation.penalised import BARRIER_WEIGHT
from sm_echelon.varma.estimation.problem import VARMAProblem
from sm_echelon.varma.estimation.wide_form import by_entry, entry_effects, wide, wide_regressors

_NEGLIGIBLE = 1e-6
# The responses to the unknowns enter squared, so they can be cut earlier.
_NEGLIGIBLE_RESPONSE = 1e-4
_LARGEST_GAIN = 1e10
_CACHE_CELLS = 100_000


class Evaluation(NamedTuple):
    """By sample: -2 log L with any barrier, infinite where inadmissible, and what goes with it."""

    value: Array
    gradient: Array
    ma_radius: Array
    white_ma: Array
    shocks: Array


class StackedLikelihood:
    """All samples share the original fit's scales and normalisation; each has its own centre.

    The methods take the parameters of some samples, and the ``numbers`` of those samples.
    """

    def __init__(self, problem: VARMAProblem, estimates: SystemEstimates, samples: Array) -> None:
        self._units = units = problem.units
        self._size = problem.likelihood.size
        self._order = problem.likelihood.order
        self.nobs = problem.likelihood.nobs
        self._shape, free = problem.for_optimiser(units.to_standard(estimates.coefficients))
        self._entries = np.append(free.positions, free.tied)
        self._moves = free.derivatives(np.arange(self._shape.flat().size))
        self._lower = np.tril_indices(self._size)

        means = samples.mean(axis=1) * (units.constant is not None)
        self._offsets = (means - units.y_mean) / units.y_scale
        copies = self._shape.with_flat(np.tile(self._shape.flat(), (len(samples), 1)))
        self._origins = self._shifted(copies, -self._offsets).flat()
        self._rows = self._rows_of(problem, (samples - means[:, None]) / units.y_scale)

        weights = rescaled(problem.arrays.weights, problem.presample)
        self._is_weighted = weights is not None
        by_row = np.ones(self.nobs) if weights is None else weights[problem.presample :]
        by_row = np.append(np.ones(self._order), in_whole_blocks(by_row[:, None], self._order))
        self._cell_weights = by_row.repeat(self._size)

        whitener = whitener_of(estimates.sigma / np.outer(units.y_scale, units.y_scale))
        self.start = np.append(np.zeros(len(free.positions)), whitener[self._lower])
        where = self._shape.positions()
        self.nonlinear = np.flatnonzero(np.isin(free.positions, np.append(where.ma, where.a0)))

    def _rows_of(self, problem: VARMAProblem, y: Array) -> Array:
        """Return each sample's series, their lags and the regressors, side by side."""
        series = lagged(y, range(self._order + 1), problem.presample)
        regressors = np.tile(problem.arrays.regressors[problem.presample :], (len(y), 1, 1))
        return in_whole_blocks(np.concatenate([series, regressors], axis=2), self._order)

    def _shifted(self, coefs: Coefficients, shifts: Array) -> Coefficients:
        """Turn the coefficients, in place, into those of series with these constants added."""
        if self._units.constant == "inside":
            coefs.beta[:, self._size] -= np.einsum(
                "nk,nkr->nr", shifts, coefs.beta[:, : self._size]
            )
        elif self._units.constant == "outside":
            impact = coefs.a0 - coefs.levels().sum(axis=1)
            coefs.regressors[..., 0] += np.einsum("nij,nj->ni", impact, shifts)
        return coefs

    def unpacked(self, parameters: Array, numbers: Array) -> tuple[Coefficients, Array]:
        """Return the coefficients and the whiteners."""
        count = self._moves.shape[1]
        whitener = np.zeros((len(parameters), self._size, self._size))
        whitener[:, *self._lower] = parameters[:, count:]
        flat = self._origins[numbers] + parameters[:, :count] @ self._moves.T
        return self._shape.with_flat(flat), whitener

    def in_user_units(self, parameters: Array, numbers: Array) -> Array:
        """Return the rows that `Refits.coefficients` gives."""
        coefs, whitener = self.unpacked(parameters, numbers)
        user = self._units.to_user(self._shifted(coefs, self._offsets[numbers]))
        root = self._units.y_scale[:, None] * np.linalg.inv(whitener)
        return flat_estimates(user, root @ transposed(root))

    def evaluate(self, parameters: Array, numbers: Array, barrier: Array) -> Evaluation:
        """Return the value and its gradient. ``barrier`` marks the samples that are penalised."""
        size = self._size
        n_state = size * self._order
        coefs, whitener = self.unpacked(parameters, numbers)
        root = np.linalg.inv(whitener)
        a0_inverse = np.linalg.inv(coefs.a0)
        reduced = a0_inverse @ wide(coefs)[..., size:]
        white_ma = whitener[:, None] @ unstacked(reduced[..., -n_state:]) @ root[:, None]
        diagonal = np.einsum("nii->ni", whitener)
        ma_radius = _radii(white_ma)
        admissible = ma_radius < np.where(barrier, 1, 1 + 5 / self.nobs)
        admissible &= diagonal.min(axis=1) > 0
        white_ma[~admissible] = 0  # one NaN would end the filter's loops for every sample

        rows = self._rows[numbers]
        to_errors = np.concatenate([whitener, -whitener @ reduced[..., :-n_state]], axis=2)
        errors = rows @ transposed(to_errors)
        value, shocks, by_errors, by_ma = self._of_errors(errors, white_ma, barrier)
        value -= 2 * self.nobs * np.log(diagonal).sum(axis=1)
        value[~(admissible & np.isfinite(value))] = np.inf

        by_to_errors = transposed(by_errors) @ rows
        by_parts = [-by_to_errors[..., size:], side_by_side(by_ma @ transposed(root)[:, None])]
        by_reduced = transposed(whitener) @ np.concatenate(by_parts, axis=2)
        by_entries = by_entry(entry_effects(coefs, self._entries), a0_inverse, reduced, by_reduced)
        # The derivative by the whitener R, times R'.
        relative = by_to_errors @ transposed(to_errors) - 2 * self.nobs * identity(size)
        relative += (by_ma @ transposed(white_ma) - transposed(white_ma) @ by_ma).sum(axis=1)
        by_whitener = (relative @ transposed(root))[:, *self._lower]
        gradient = np.hstack([by_entries @ self._moves[self._entries], by_whitener])
        return Evaluation(value, gradient, ma_radius, white_ma, shocks)

    def _of_errors(
        self, errors: Array, ma: Array, barrier: Array
    ) -> tuple[Array, Array, Array, Array]:
        """Return the value less log|Sigma|, the shocks, and the derivatives by errors and by ma."""
        count, nobs, size = errors.shape
        n_state = size * self._order
        forward = BlockFilter(ma, _NEGLIGIBLE)
        shocks = np.zeros((count, 1, len(self._cell_weights)))
        shocks[:, 0, n_state:] = forward.solve(errors[:, None]).reshape(count, -1)

        responses = forward.state_responses(nobs, _NEGLIGIBLE_RESPONSE)
        reach = responses.shape[2]
        weighted = responses * self._cell_weights[:reach]
        gram = responses @ transposed(weighted)
        overflows = ~(np.einsum("nii->n", gram) < _LARGEST_GAIN)
        gram[overflows] = identity(n_state)
        # This both estimates the unknowns and is half the derivative of log|gram| by the responses.
        pull = np.linalg.inv(gram) @ weighted
        shocks[..., :reach] -= shocks[..., :reach] @ transposed(pull) @ responses
        value = shocks[:, 0] ** 2 @ self._cell_weights + np.linalg.slogdet(gram)[1]
        value[overflows] = np.inf
        if barrier.any():
            value += _add_barrier(responses, BARRIER_WEIGHT * barrier, size, pull)

        if reach < len(self._cell_weights):  # the slopes are quadratic in the responses
            block = block_rows(self._order) * size
            reach = n_state + block * -(-(reach - n_state) // (2 * block))
        backward = BlockFilter(transposed(ma), _NEGLIGIBLE)
        _, through_responses = self._traced_back(
            backward, responses[..., :reach], pull[..., :reach]
        )
        by_errors, by_ma = self._traced_back(backward, shocks, shocks * self._cell_weights)
        shocks = shocks.reshape(count, -1, size)
        return value, shocks, 2 * by_errors[:, 0], 2 * (by_ma + through_responses)

    def _traced_back(self, backward: BlockFilter, x: Array, by_x: Array) -> tuple[Array, Array]:
        """Turn the derivative by filtered flat series into those by their forcing and by ma."""
        count, columns, _ = x.shape
        order = self._order
        size = self._size
        by_x = by_x.reshape(count, columns, -1, size)
        adjoint = np.zeros_like(by_x)
        adjoint[:, :, order:] = backward.solve(by_x[:, :, : order - 1 : -1])[:, :, ::-1]
        # The zeros in front of each column keep its lags from reaching the column before it.
        later = transposed(adjoint.reshape(count, -1, size)[:, order:])
        x = x.reshape(count, -1, size)
        by_ma = [-later @ x[:, order - lag : -lag] for lag in range(1, order + 1)]
        return adjoint[:, :, order:], np.stack(by_ma, axis=1)

    def hessian(self, parameters: Array, numbers: Array, white_ma: Array, shocks: Array) -> Array:
        """Return twice the information, but for the unknowns' share. It only steers."""
        size = self._size
        order = self._order
        coefs, whitener = self.unpacked(parameters, numbers)
        root = np.linalg.inv(whitener)
        loadings, directions = entry_effects(coefs, self._entries)
        loadings = loadings @ transposed(whitener @ np.linalg.inv(coefs.a0))
        rows = np.pad(self._rows[numbers], ((0, 0), (order, 0), (0, 0)))
        innovations = shocks @ transposed(root)
        regressors = wide_regressors(rows[..., :size], rows[..., size:], innovations, order, order)
        fold = self._moves[self._entries]
        count = fold.shape[1]
        hessian = np.zeros((len(parameters), len(self.start), len(self.start)))
        parts = (part.astype(np.float32) for part in (white_ma, loadings, directions, regressors))
        gram = self._gram(*parts)
        hessian[:, :count, :count] = gram if len(fold) == count else fold.T @ gram @ fold
        sigma = root @ transposed(root)
        hessian[:, count:, count:] = self.nobs * whitener_information(whitener, sigma)
        return 2 * hessian

    def _gram(self, ma: Array, loadings: Array, directions: Array, regressors: Array) -> Array:
        """Return J'J for the shocks' derivatives J by the entries, a few samples at a time."""
        roots = np.sqrt(self._cell_weights[self._size * self._order :], dtype=ma.dtype)
        roots = roots[: self.nobs * self._size]
        whole = BlockFilter(ma, _NEGLIGIBLE)
        at_once = max(_CACHE_CELLS // (len(self._entries) * len(roots)), 1)
        grams = []
        for first in range(0, len(ma), at_once):
            few = slice(first, first + at_once)
            series = directions[few] @ transposed(regressors[few])
            jacobian = whole.of_models(few).solve_scaled(series, loadings[few])[..., : len(roots)]
            if self._is_weighted:
                jacobian *= roots
            grams.append(jacobian @ transposed(jacobian))
        return np.concatenate(grams)


def _radii(ma: Array) -> Array:
    """Return the largest inverse MA root of each sample; infinity where there is none."""
    finite = np.isfinite(ma).all(axis=(1, 2, 3))
    radii = np.full(len(ma), np.inf)
    radii[finite] = np.abs(np.linalg.eigvals(companion(-ma[finite]))).max(axis=1)
    return radii


def _add_barrier(responses: Array, weights: Array, size: int, pull: Array) -> Array:
    """Return the barrier, and add half its derivative by the responses to ``pull``.

    It is the sum of tr(C^k)^2 / k, and the responses hold the powers of the companion matrix C.
    """
    _, n_state, reach = responses.shape
    cells = np.arange(n_state)[:, None]
    powers = np.arange(1, (reach - n_state) // size + 1)
    traces = responses[:, cells, cells + powers * size].sum(axis=1)
    slopes = weights[:, None] * traces / powers
    pull[:, cells, cells + powers * size] += slopes[:, None]
    return (slopes * traces).sum(axis=1)
