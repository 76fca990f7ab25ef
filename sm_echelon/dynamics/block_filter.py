"""The inverse of an MA polynomial, for a stack of models, by matrix products over blocks of rows.

Each block of rows is solved from rest by one product. What the blocks pass on to one another is
then summed by doubling, so that no loop runs over time.
"""

from copy import copy
from typing import Self

import numpy as np

from sm_echelon.core.linalg import Array, identity, transposed

_ROWS = 8


def block_rows(order: int) -> int:
    """Return the length of a block, which must hold the whole state."""
    return max(_ROWS, order)


def in_whole_blocks(rows: Array, order: int) -> Array:
    """Return rows shaped (..., time, width), with zeros that fill the last block."""
    *stack, nobs, width = rows.shape
    filled = np.zeros((*stack, nobs + -nobs % block_rows(order), width), rows.dtype)
    filled[..., :nobs, :] = rows
    return filled


class BlockFilter:
    """Solves x[t] + C1 x[t-1] + ... + Cq x[t-q] = w[t], for matrices shaped (model, q, K, K).

    Series have whole blocks, and the precision of the matrices. Influences of earlier rows that
    have decayed below ``negligible`` are dropped.
    """

    def __init__(self, coefs: Array, negligible: float) -> None:
        count, order, self._size, _ = coefs.shape
        self._rows = block_rows(order)
        self._n_state = order * self._size
        self._negligible = negligible
        taps = transposed(coefs[:, ::-1]).reshape(count, self._n_state, self._size)
        n_cells = self._n_state + self._rows * self._size
        responses = np.tile(identity(n_cells).astype(coefs.dtype), (count, 1, 1))
        for start in range(self._n_state, n_cells, self._size):
            stop = start + self._size
            earlier = responses[:, :stop, start - self._n_state : start]
            responses[:, :stop, start:stop] -= earlier @ taps
        # A block's responses to each cell of the q rows before it, and to each cell of its forcing.
        self._to_state = responses[:, : self._n_state, self._n_state :]
        self._to_forcing = responses[:, self._n_state :, self._n_state :]

    def of_models(self, chosen: slice) -> Self:
        """Return the filter of some of the models."""
        part = copy(self)
        part._to_state = self._to_state[chosen]  # noqa: SLF001
        part._to_forcing = self._to_forcing[chosen]  # noqa: SLF001
        return part

    def solve(self, forcing: Array) -> Array:
        """Filter series shaped (model, column, time, K), from rest."""
        cells = self._rows * self._size
        blocks = forcing.reshape(len(forcing), -1, cells) @ self._to_forcing
        return self._linked(blocks.reshape(*forcing.shape[:2], -1, cells)).reshape(forcing.shape)

    def solve_scaled(self, series: Array, loadings: Array, before: Array | float = 0.0) -> Array:
        """Filter scalar series (model, column, time) times their loadings (model, column, K).

        The result has the rows of each column end to end. ``before`` has the q rows before them.
        """
        count, columns, nobs = series.shape
        by_series = self._to_forcing.reshape(count, self._rows, self._size, -1).swapaxes(1, 2)
        responses = loadings @ by_series.reshape(count, self._size, -1)
        responses = responses.reshape(count, columns, self._rows, self._rows * self._size)
        blocks = series.reshape(count, columns, nobs // self._rows, self._rows) @ responses
        return self._linked(blocks, before).reshape(count, columns, nobs * self._size)

    def state_responses(self, nobs: int, cut: float) -> Array:
        """Return the responses to each cell of the q rows before the sample, those rows first.

        They are flat, and end at the sample's end or with the block where all fall below ``cut``.
        """
        responses = self._to_state
        power = responses[..., -self._n_state :]
        while responses.shape[2] < nobs * self._size and np.abs(power).max() > cut:
            responses = np.concatenate([responses, power @ responses], axis=2)
            power = power @ power
        own = np.broadcast_to(identity(self._n_state), power.shape)
        return np.concatenate([own, responses[..., : nobs * self._size]], axis=2)

    def _linked(self, blocks: Array, before: Array | float = 0.0) -> Array:
        """Add to blocks (model, column, block, cell), each solved from rest, their inheritance."""
        count, columns, n_blocks, _ = blocks.shape
        states = np.empty((count, n_blocks, columns, self._n_state), blocks.dtype)
        states[:, 0] = before
        states[:, 1:] = blocks[:, :, :-1, -self._n_state :].swapaxes(1, 2)
        in_a_row = states.reshape(count, n_blocks * columns, self._n_state)
        power = self._to_state[..., -self._n_state :]
        distance = columns
        while distance < n_blocks * columns and np.abs(power).max() > self._negligible:
            in_a_row[:, distance:] += in_a_row[:, :-distance] @ power
            power = power @ power
            distance *= 2
        by_column = states.swapaxes(1, 2).reshape(in_a_row.shape)
        blocks += (by_column @ self._to_state).reshape(blocks.shape)
        return blocks
