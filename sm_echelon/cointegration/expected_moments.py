"""The E step for a VECM with missing cells: its likelihood and its expected cross-products.

With w[t] = (y[t], ..., y[t-p]), the errors are Phi w[t] less the regressors' part, so they are
linear in the missing cells. Given the data, those cells are normal with a banded precision H.
Cells in the first p rows keep their interpolated values: integrating them out would leave the
likelihood without a maximum.

Everything works on stacks, in the coordinates that make the interpolated design orthonormal. No
step then touches a complete row, and levels far from zero cost no digits.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from sm_echelon.cointegration.reduced_rank import VECMDesign, error_correction_design
from sm_echelon.core.linalg import Array, r_factor, solve_upper, transposed
from sm_echelon.core.progress import count_iteration


@dataclass(frozen=True)
class Moments:
    """For each member of a stack: the log-likelihood, and the design's expected cross-products.

    ``moves`` is what the expectation of each missing cell adds to its interpolated value.
    """

    llf: Array
    products: Array
    moves: Array


class ExpectedMoments:
    """A design with missing cells, and a stack of samples in which those cells are interpolated.

    ``factors`` has the triangular factor of each sample's interpolated design.
    """

    def __init__(self, design: VECMDesign, samples: Array) -> None:
        assert design.missing is not None
        order = design.lags + 1
        size = samples.shape[-1]
        self.nobs = samples.shape[1] - order
        lags = np.arange(order + 1)
        weights = np.ones(self.nobs) if design.weights is None else design.weights[order:]
        times, series = np.nonzero(design.missing[order:])
        self._members = (series == np.arange(size)[:, None]).astype(float)
        self._constant = (self.nobs * size - len(times)) * np.log(2 * np.pi)
        self._list_pairs(times, series, weights, order, size)
        rows = design.rows(samples)
        self.factors = r_factor(rows)
        inverse = np.linalg.inv(self.factors)
        # For each cell, the rows of the design in which it appears, side by side.
        touched = times[:, None] + lags
        roots = np.append(np.sqrt(weights), np.zeros(order))[touched, None]
        near = rows[:, np.minimum(touched, self.nobs - 1)] * roots
        self._near = (near.reshape(len(rows), -1, rows.shape[-1]) @ inverse).reshape(
            len(rows), len(times), lags.size * rows.shape[-1]
        )
        impulses = np.eye(lags.size * size).reshape(-1, lags.size, size)[:, ::-1]
        inside, outside = (
            np.zeros((lags.size, part.shape[1])) for part in (design.inside, design.outside)
        )
        self._to_design = (
            error_correction_design(impulses, inside, outside, design.lags)[:, 0] @ inverse
        )

    def _list_pairs(
        self, times: Array, series: Array, weights: Array, order: int, size: int
    ) -> None:
        """Build the sparse map from Phi' S Phi to the band of H, over cells that share a row."""
        count = len(times)
        lags = np.arange(order + 1)
        partners = np.searchsorted(times, times + order, "right") - np.arange(count)
        self._width = width = int(partners.max(initial=1))
        self._length = -(-max(count, 1) // width) * width
        first, offset = np.nonzero(np.arange(width) < partners[:, None])
        later = times[first + offset]
        apart = later - times[first]
        pair, lag = np.nonzero(
            (lags + apart[:, None] <= order) & (later[:, None] + lags < self.nobs)
        )
        row = lag * size + series[first + offset][pair]
        column = (lag + apart[pair]) * size + series[first][pair]
        places = (first * width + offset)[pair], row * lags.size * size + column
        shape = self._length * width, (lags.size * size) ** 2
        self._to_band = sparse.csr_array((weights[later[pair] + lag], places), shape)
        self._from_band = self._to_band.T
        # Cells that no row links are independent, so H falls apart into clusters.
        starts = np.append(True, np.diff(times) > order)[:count]
        self._places = np.arange(self._length) - np.maximum.accumulate(
            np.append(starts, np.ones(self._length - count)).astype(bool) * np.arange(self._length)
        )
        self._partners = (np.arange(self._length)[:, None] + np.arange(width)) % self._length

    def _posterior_band(self, factor: Array, stack: int) -> Array:
        """Return the band of H's inverse for linked cells, shaped (stack, cell, diagonal).

        If the clusters are small, one solve gives the same column of every cluster's inverse.
        """
        largest = int(self._places.max()) + 1
        if largest > 5 * self._width:
            return band_of_inverse(factor).reshape(stack, self._length, self._width)
        units = np.tile(self._places == np.arange(largest)[:, None], stack).astype(float)
        columns = lapack.dpbtrs(factor, units.T, lower=True, overwrite_b=True)[0].T.reshape(
            largest, stack, -1
        )
        return columns[self._places[:, None], :, self._partners].transpose(2, 0, 1)

    def at(self, errors: Array, sigma: Array, samples: Array | slice = slice(None)) -> Moments:
        """Take the expectations under a stack of parameters, each on one of the samples.

        ``errors`` holds the matrices that turn a row of the orthonormal design into its errors.
        """
        near = self._near[samples]
        to_design = self._to_design[samples]
        size, count = self._members.shape
        stack = len(errors)
        n_lagged = to_design.shape[1]
        count_iteration()
        root = np.linalg.cholesky(sigma)
        white = np.linalg.solve(root, errors)
        phi = white @ transposed(to_design)
        band = (self._to_band @ (transposed(phi) @ phi).reshape(stack, -1).T).T
        band = band.reshape(stack, self._length, self._width)
        band[:, count:, 0] = 1.0
        factor, failed = lapack.dpbtrf(band.reshape(-1, self._width).T, lower=True)
        if failed:
            raise np.linalg.LinAlgError("the data say nothing about some missing values")
        pull = (transposed(phi) @ white).reshape(stack, -1, size, errors.shape[-1])
        pull = pull.swapaxes(1, 2).reshape(stack, size, -1) @ transposed(near)
        slopes = np.zeros((stack, self._length))
        slopes[:, :count] = np.sum(pull * self._members, axis=1)
        moves = -lapack.dpbtrs(factor, slopes.ravel(), lower=True)[0].reshape(stack, -1)
        deviance = np.sum(white**2, axis=(1, 2)) + np.sum(slopes * moves, axis=1) + self._constant
        deviance += 2 * self.nobs * np.log(root.diagonal(axis1=1, axis2=2)).sum(axis=1)
        deviance += 2 * np.log(factor[0]).reshape(stack, -1).sum(axis=1)

        squares = self._posterior_band(factor, stack)
        squares += moves[..., None] * moves[:, self._partners]
        squares[..., 0] /= 2  # the sum with the transpose below counts the diagonal twice
        own = (self._from_band @ squares.reshape(stack, -1).T).T.reshape(stack, n_lagged, n_lagged)
        cross = (self._members * moves[:, None, :count]) @ near
        cross = (
            cross.reshape(stack, size, -1, errors.shape[-1])
            .swapaxes(1, 2)
            .reshape(stack, n_lagged, -1)
        )
        half = transposed(to_design) @ (cross + own @ to_design)
        products = np.eye(half.shape[-1]) + half + transposed(half)
        return Moments(-deviance / 2, products, moves[:, :count])


def band_of_inverse(factor: Array) -> Array:
    """Return the band of the inverse of L L', by (column, diagonal), from LAPACK's banded L.

    The order of L must be a multiple of its number of diagonals. In blocks of that size, with D on
    the diagonal, B below it and F = B / D, the inverse has V[k] = (D D')^-1 + F' V[k+1] F on its
    diagonal and -V[k+1] F below. Doubling solves this recursion for all blocks at once.
    """
    width = len(factor)
    sheared = np.zeros((factor.shape[1] // width, width, 2 * width + 1))
    sheared[..., :width] = factor.T.reshape(-1, width, width)
    flat = sheared.reshape(len(sheared), -1)
    # Rows that are one entry shorter move each column of L to its place: this is [D', B'].
    blocks = flat[:, :-width].reshape(-1, width, 2 * width)
    inverse = solve_upper(blocks[..., :width], np.eye(width)[None])
    steps = inverse @ blocks[..., width:]
    diagonal = inverse @ transposed(inverse)
    reach = steps[:-1]
    span = 1
    while len(reach) and np.abs(reach).max() > 1e-40:
        diagonal[:-span] += reach @ diagonal[span:] @ transposed(reach)
        reach = reach[:-span] @ reach[span:]
        span = 2 * span
    below = np.zeros_like(diagonal)
    below[:-1] = -steps[:-1] @ diagonal[1:]
    flat[:, :-width] = np.concatenate([diagonal, below], axis=-1).reshape(len(flat), -1)
    return sheared[..., :width].reshape(-1, width)
