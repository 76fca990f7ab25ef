"""What a VARMA's likelihood integrates out: the first state, and any missing cells.

Each unknown moves the innovations by a known response, a row of Z. The likelihood needs only a few
products with Z. Here the responses are whitened, and each row of the sample has its weight.
"""

from functools import lru_cache

import numpy as np

from sm_echelon.core.linalg import Array, identity
from sm_echelon.dynamics.banded import InverseFilter

_CHUNK_ROWS = 48


class FirstState:
    """The responses to each element of the state, cut off where they have died out.

    ``shapes`` has the responses as (unknown, time, K), neither whitened nor weighted.
    """

    def __init__(
        self,
        inverse_filter: InverseFilter,
        order: int,
        reach: int,
        whitener: Array,
        root_weights: Array | None,
    ) -> None:
        size = len(whitener)
        impulses = np.zeros((size, reach, size))
        impulses[:, 0] = identity(size)
        first = inverse_filter.solve(impulses)
        shapes = np.zeros((order, size, reach, size))
        for lag in range(order):
            shapes[lag, :, lag:] = first[:, : reach - lag]
        self.shapes = shapes.reshape(-1, reach, size)
        self._root_weights = root_weights
        white = self.shapes @ whitener.T
        self._white = (white if root_weights is None else white * root_weights[:reach]).reshape(
            order * size, -1
        )

    def gram(self) -> Array:
        return self._white @ self._white.T

    def products(self, white: Array, start: int = 0) -> Array:
        """Return Z times whitened series, which are flat rows that begin in that period."""
        own = self._white[:, start * self.shapes.shape[-1] :][:, : white.shape[-1]]
        return own @ white[..., : own.shape[1]].T

    def subtract(self, values: Array, white: Array) -> None:
        """Take the effect of those values of the unknowns out of flat whitened innovations."""
        white[: self._white.shape[1]] -= values @ self._white

    def folded(self, cov: Array) -> Array:
        """Return the whitened derivative of tr(cov Z Z') / 2 by `shapes`."""
        spread = (cov @ self._white).reshape(self.shapes.shape)
        return (
            spread if self._root_weights is None else spread * self._root_weights[: spread.shape[1]]
        )


class Cells:
    """Where the unknowns stand in a sample with gaps: the state's elements, and then the cells.

    All responses are shifts of 2 K shapes: one to an innovation, and one to a value of each series.
    """

    def __init__(self, missing: Array, order: int) -> None:
        self.nobs, size = missing.shape
        self.rows, self.series = np.nonzero(missing)
        lags, elements = np.divmod(np.arange(order * size), size)
        self._times = np.append(lags, self.rows)
        self._kinds = np.append(elements, size + self.series)
        self.count = len(self._times)
        self.chunks = lru_cache(maxsize=4)(self._chunks)

    def _chunks(self, reach: int) -> list[tuple[int, Array, Array, Array]]:
        """For each stretch of rows: its start, the unknowns that reach it, and two lookups.

        One gives their pairs' places in a flat square matrix. The other gives the place of each
        response among the flat shapes, each of which ends with a row of zeros.
        """
        chunks = []
        for start in range(0, self.nobs, _CHUNK_ROWS):
            rows = np.arange(start, min(start + _CHUNK_ROWS, self.nobs))
            members = np.flatnonzero((self._times <= rows[-1]) & (self._times + reach > start))
            ages = rows - self._times[members, None]
            places = self._kinds[members, None] * (reach + 1) + np.where(
                (ages >= 0) & (ages < reach), ages, reach
            )
            if members.size:
                chunks.append(
                    (start, members, (members[:, None] * self.count + members).ravel(), places)
                )
        return chunks


class StateAndCells:
    """The same products as `FirstState`, by stretches of rows, so that Z is never formed whole."""

    def __init__(
        self,
        cells: Cells,
        inverse_filter: InverseFilter,
        ar: Array,
        reach: int,
        whitener: Array,
        root_weights: Array | None,
    ) -> None:
        size = len(whitener)
        self._count = cells.count
        self._root_weights = root_weights
        reach = min(-(-reach // 8) * 8, cells.nobs)  # few values, so that the chunks are reused
        impulses = np.zeros((2, size, reach, size))
        impulses[:, :, 0] = identity(size)
        impulses[1, :, 1 : len(ar) + 1] = -ar.transpose(2, 0, 1)[:, : reach - 1]
        self.shapes = inverse_filter.solve(impulses.reshape(-1, reach, size))
        table = np.zeros((2 * size, reach + 1, size))
        table[:, :reach] = self.shapes @ whitener.T
        self._chunks = cells.chunks(reach)
        table = table.reshape(-1, size)
        self._blocks = [
            self._weighted(table.take(places, axis=0), start).reshape(len(members), -1)
            for start, members, _, places in self._chunks
        ]

    def _weighted(self, block: Array, start: int) -> Array:
        return (
            block
            if self._root_weights is None
            else block * self._root_weights[start : start + block.shape[1]]
        )

    def gram(self) -> Array:
        gram = np.zeros(self._count**2)
        for (_, _, pairs, _), block in zip(self._chunks, self._blocks, strict=True):
            gram[pairs] += (block @ block.T).ravel()
        return gram.reshape(self._count, -1)

    def products(self, white: Array, start: int = 0) -> Array:
        out = np.zeros((self._count, *white.shape[:-1]))
        for (first, members, _, _), block in zip(self._chunks, self._blocks, strict=True):
            offset = (first - start) * self.shapes.shape[-1]
            low = max(offset, 0)
            high = min(offset + block.shape[1], white.shape[-1])
            if low < high:
                out[members] += block[:, low - offset : high - offset] @ white[..., low:high].T
        return out

    def subtract(self, values: Array, white: Array) -> None:
        for (start, members, _, _), block in zip(self._chunks, self._blocks, strict=True):
            white[start * self.shapes.shape[-1] :][: block.shape[1]] -= values[members] @ block

    def folded(self, cov: Array) -> Array:
        n_shapes, reach, size = self.shapes.shape
        sums = np.zeros((size, n_shapes * (reach + 1)))
        for (start, members, pairs, places), block in zip(self._chunks, self._blocks, strict=True):
            spread = cov.take(pairs).reshape(len(members), -1) @ block
            spread = self._weighted(spread.reshape(*places.shape, size), start).reshape(-1, size)
            for series in range(size):
                sums[series] += np.bincount(places.ravel(), spread[:, series], sums.shape[1])
        return sums.T.reshape(n_shapes, reach + 1, size)[:, :reach]
