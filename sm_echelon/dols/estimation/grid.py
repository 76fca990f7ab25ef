"""The leads-and-lags regression for every pair of orders, from one QR factorisation."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sm_echelon.core.linalg import Array, independent_columns, r_factor, with_rows
from sm_echelon.core.rows import weighted

_BLOCK_ROWS = 4096


@dataclass(frozen=True)
class Regression:
    """y on ``levels``, whose coefficients are reported, and on leads and lags of ``changes``.

    ``changes[t]`` is x[t] - x[t-1]; its first row is never used. Only the rows in which y and x
    are ``observed`` enter, each times the square root of its weight.
    """

    y: Array
    levels: Array
    changes: Array
    weights: Array | None = None
    observed: Array | None = None

    @property
    def n_integrated(self) -> int:
        return self.changes.shape[1]

    def width(self, leads: int | Array, lags: int | Array) -> Array:
        """The number of coefficients."""
        return np.asarray(self.levels.shape[1] + self.n_integrated * (leads + lags + 1))

    def own_rows(self, leads: int, lags: int) -> range:
        return range(lags + 1, len(self.y) - leads)

    def kept(self, rows: range) -> Array:
        """Return the numbers of those rows that enter."""
        numbers = np.arange(rows.start, rows.stop)
        return numbers if self.observed is None else numbers[self.observed[numbers]]

    def totals(self, leads: Array, lags: Array) -> tuple[Array, Array]:
        """Return the number of each candidate's own rows, and their weights' geometric mean."""
        enters = np.ones(len(self.y), dtype=int) if self.observed is None else self.observed
        logs = enters * (0.0 if self.weights is None else np.log(self.weights))
        counts, sums = (
            np.cumsum(x)[len(x) - leads - 1] - np.cumsum(x)[lags] for x in (enters, logs)
        )
        return counts, np.exp(sums / counts)

    def chosen(self, leads: int, lags: int) -> tuple[Array, list[int]]:
        """Return a candidate's design on its own rows, and which of its columns that has."""
        design = self.design(leads, lags, self.own_rows(leads, lags))
        if self.observed is None:
            return design, list(range(design.shape[1]))
        columns = _distinct_columns(design)
        return design[:, columns], columns

    def design(self, leads: int, lags: int, rows: range) -> Array:
        """Those rows of [levels, changes at lags 0, 1, ..., changes at leads 1, ..., y]."""
        start = rows.start
        stop = rows.stop
        shifts = [*range(0, -lags - 1, -1), *range(1, leads + 1)]
        columns = [self.levels[start:stop], *(self.changes[start + s : stop + s] for s in shifts)]
        out = np.empty((len(rows), self.width(leads, lags) + 1), order="F")
        np.concatenate([*columns, self.y[start:stop, None]], axis=1, out=out)
        out = weighted(out, None if self.weights is None else self.weights[start:stop])
        return out if self.observed is None else out[self.observed[start:stop]]


@dataclass(frozen=True)
class Grid:
    """The candidates: every pair of these orders or, if ``symmetric``, the equal pairs."""

    regression: Regression
    leads: range
    lags: range
    symmetric: bool

    @cached_property
    def orders(self) -> tuple[Array, Array]:
        """The leads and the lags of each candidate. The largest comes last."""
        leads, lags = (o.ravel() for o in np.meshgrid(self.leads, self.lags, indexing="ij"))
        return (leads[leads == lags], lags[leads == lags]) if self.symmetric else (leads, lags)

    @property
    def widths(self) -> Array:
        """The number of each candidate's coefficients."""
        return self.regression.width(*self.orders)

    @property
    def common_rows(self) -> range:
        return self.regression.own_rows(self.leads[-1], self.lags[-1])

    @cached_property
    def factor(self) -> Array:
        """The triangular factor of the largest model, built in blocks to bound the memory."""
        rows = self.common_rows
        largest = (self.leads[-1], self.lags[-1])
        factor = r_factor(self.regression.design(*largest, rows[:_BLOCK_ROWS]))
        for first in range(_BLOCK_ROWS, len(rows), _BLOCK_ROWS):
            factor = with_rows(factor, self.regression.design(*largest, rows[first:][:_BLOCK_ROWS]))
        return factor

    def common_ssr(self) -> Array:
        """Each candidate's residual sum of squares on the largest model's rows."""
        step = self.regression.n_integrated
        end = int(self.regression.width(0, self.lags[-1]))
        corner = self.factor[end:, end:]
        ssr = np.empty((self.leads.stop, self.lags.stop))
        for lags in reversed(self.lags):
            ssr[:, lags] = np.cumsum(corner[::-1, -1] ** 2)[::-1][::step]
            # Without its last lag, that lag's rows of the factor are further observations.
            first = int(self.regression.width(0, lags - 1))
            corner = with_rows(corner, self.factor[first : first + step, end:])
        return ssr[self.orders]

    def own_factors(self) -> Iterator[tuple[int, int, Array]]:
        """Leads, lags and the triangular factor of each candidate on its own rows."""
        regression = self.regression
        most_leads = self.leads[-1]
        step = regression.n_integrated
        widest = self.factor
        for lags in reversed(self.lags):
            if lags < self.lags[-1]:
                widest = _without_columns(widest, int(regression.width(0, lags)), step)
                first_row = regression.own_rows(most_leads, lags)[:1]
                widest = with_rows(widest, regression.design(most_leads, lags, first_row))
            factor = widest
            for leads in reversed(range(lags, self.leads.stop) if self.symmetric else self.leads):
                if leads < most_leads:
                    factor = _without_columns(factor, len(factor) - 1 - step, step)
                    last_row = regression.own_rows(leads, lags)[-1:]
                    factor = with_rows(factor, regression.design(leads, lags, last_row))
                if leads == lags or not self.symmetric:
                    yield leads, lags, factor

    def own_ssr(self) -> Array:
        """Each candidate's residual sum of squares on its own rows."""
        ssr = np.empty((self.leads.stop, self.lags.stop))
        for leads, lags, factor in self.own_factors():
            ssr[leads, lags] = factor[-1, -1] ** 2
        return ssr[self.orders]


class RepeatingGrid(Grid):
    """The same where changes repeat each other, as those of an interpolated quarterly series do.

    Each candidate keeps its distinct columns, and so needs a factorisation of its own.
    """

    @cached_property
    def _on_common_rows(self) -> list[Array]:
        regression = self.regression
        factors = []
        first_lead = int(regression.width(0, self.lags[-1]))
        for leads, lags in zip(*self.orders, strict=True):
            own = self.factor[
                :,
                np.r_[
                    : regression.width(0, lags),
                    first_lead : first_lead + leads * regression.n_integrated,
                    -1,
                ],
            ]
            factors.append(r_factor(own[:, _distinct_columns(own)]))
        return factors

    @property
    def widths(self) -> Array:
        return np.array([len(factor) - 1 for factor in self._on_common_rows])

    def common_ssr(self) -> Array:
        return np.array([factor[-1, -1] ** 2 for factor in self._on_common_rows])

    def own_factors(self) -> Iterator[tuple[int, int, Array]]:
        for leads, lags in zip(*self.orders, strict=True):
            yield leads, lags, r_factor(self.regression.chosen(leads, lags)[0])


def _distinct_columns(design: Array) -> list[int]:
    return [*independent_columns(design[:, :-1], 1e-7), design.shape[1] - 1]


def _without_columns(factor: Array, first: int, count: int) -> Array:
    """The triangular factor of the same rows without some adjacent columns."""
    stop = first + count
    smaller = np.zeros((len(factor) - count,) * 2, order="F")
    smaller[:first, :first] = factor[:first, :first]
    smaller[:first, first:] = factor[:first, stop:]
    smaller[first:, first:] = with_rows(factor[stop:, stop:], factor[first:stop, stop:])
    return smaller
