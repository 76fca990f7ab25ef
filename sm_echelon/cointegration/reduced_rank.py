"""Johansen's reduced-rank regression of the differences on the lagged levels."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sm_echelon.core.criteria import criterion_penalty
from sm_echelon.core.linalg import (
    Array,
    lagged,
    least_squares,
    nested_log_dets,
    r_factor,
    solve_upper,
    transposed,
)


def error_correction_design(y: Array, inside: Array, outside: Array, k_ar_diff: int) -> Array:
    """The columns [outside, lagged differences, lagged levels, inside, differences].

    ``inside`` and ``outside`` have a row for each row of ``y`` and are already dated as they
    enter. A stack of samples gives a stack of designs.
    """
    first = k_ar_diff + 1
    changes = np.diff(y, axis=-2)
    blocks = [
        outside[first:],
        lagged(changes, range(1, first), k_ar_diff),
        y[..., k_ar_diff:-1, :],
        inside[first:],
        changes[..., k_ar_diff:, :],
    ]
    shape = blocks[-1].shape[:-1]
    return np.concatenate([np.broadcast_to(b, (*shape, b.shape[-1])) for b in blocks], axis=-1)


@dataclass(frozen=True)
class Canonical:
    """Coordinates b = inverse @ beta in which the likelihood is log|b'Db| - log|b'b|.

    ``unexplained`` is the diagonal of D, one minus Johansen's eigenvalues, in rising order.
    """

    unexplained: Array
    basis: Array
    inverse: Array

    def minimum(self, rank: int) -> float:
        """The criterion without restrictions on beta."""
        return float(np.log(self.unexplained[:rank]).sum())


@dataclass(frozen=True)
class ReducedRank:
    """The triangular factor of an error-correction design, which is all that estimation needs."""

    factor: Array
    n_levels: int
    n_series: int
    nobs: int

    @classmethod
    def from_series(cls, y: Array, inside: Array, outside: Array, k_ar_diff: int) -> Self:
        design = error_correction_design(y, inside, outside, k_ar_diff)
        return cls(r_factor(design), y.shape[1] + inside.shape[1], y.shape[1], len(design))

    @property
    def n_short_run(self) -> int:
        return len(self.factor) - self.n_levels - self.n_series

    @property
    def short_run(self) -> Array:
        return self.factor[:, : self.n_short_run]

    @property
    def levels(self) -> Array:
        return self.factor[:, self.n_short_run : -self.n_series]

    @property
    def changes(self) -> Array:
        return self.factor[:, -self.n_series :]

    def canonical(self, loadings: Array | None = None) -> Canonical:
        """Solve the eigenvalue problem, under alpha = loadings @ a if that is given."""
        start = self.n_short_run
        factor = self.factor[start:, start:]
        if loadings is not None:
            modelled, exogenous = self._split_changes(loadings)
            columns = np.hstack([exogenous, self.levels, modelled])[start:]
            factor = r_factor(columns)[exogenous.shape[1] :, exogenous.shape[1] :]
        q = self.n_levels
        signal = solve_upper(factor[q:, q:], factor[:q, q:].T, transpose=True).T
        rotation, ratios, _ = np.linalg.svd(signal)
        unexplained = np.ones(q)
        unexplained[: len(ratios)] = 1 / (1 + ratios**2)
        levels = factor[:q, :q] / np.sqrt(self.nobs)
        return Canonical(unexplained, solve_upper(levels, rotation), rotation.T @ levels)

    def log_likelihood(self, rank: int) -> float:
        """The maximum at that rank, without restrictions."""
        spreads = np.abs(r_factor(self.changes[self.n_short_run :]).diagonal())
        log_det = 2 * np.log(spreads / np.sqrt(self.nobs)).sum() + self.canonical().minimum(rank)
        return float(-self.nobs / 2 * (self.n_series * (1 + np.log(2 * np.pi)) + log_det))

    def _split_changes(self, loadings: Array) -> tuple[Array, Array]:
        """The changes that carry a, and the combinations that do not adjust.

        ``loadings`` must hold an identity matrix among its rows.
        """
        carriers = identity_rows(loadings)
        modelled = self.changes[:, carriers]
        return modelled, np.delete(self.changes - modelled @ loadings.T, carriers, axis=1)

    def given(self, beta: Array, loadings: Array | None = None) -> tuple[Array, Array, Array]:
        """ML alpha, short-run coefficients (equations by regressors) and error covariance."""
        relations = self.levels @ beta
        loadings = np.eye(self.n_series) if loadings is None else loadings
        modelled, exogenous = self._split_changes(loadings)
        start = self.n_short_run
        free = least_squares(np.hstack([relations, exogenous])[start:], modelled[start:])
        alpha = loadings @ free[: beta.shape[1]].T
        remainder = self.changes - relations @ alpha.T
        short_run = solve_upper(self.factor[:start, :start], remainder[:start]).T
        return alpha, short_run, remainder[start:].T @ remainder[start:] / self.nobs


def identity_rows(matrix: Array) -> list[int]:
    """For each column, the first row that is 1 there and 0 elsewhere."""
    return [int(np.argmax(np.all(matrix == unit, axis=1))) for unit in np.eye(matrix.shape[1])]


def stacked_log_ratios(designs: Array, n_levels: int, n_series: int) -> Array:
    """-log(1 - eigenvalue) for a stack of designs, largest first."""
    width = n_levels + n_series
    lower = transposed(np.asarray(np.linalg.qr(designs, mode="r")))[:, -width:, -width:]
    signal = np.linalg.solve(lower[:, n_levels:, n_levels:], lower[:, n_levels:, :n_levels])
    return np.log1p(np.linalg.eigvalsh(signal @ transposed(signal))[:, ::-1])


def schwert_order(nobs: int) -> int:
    """The most lags that are usually tried: 12 (T / 100)^(1/4), rounded down."""
    return int(12 * (nobs / 100) ** 0.25)


def longest_var_order(nobs: int, size: int, n_regressors: int) -> int:
    """The longest VAR in levels that has at most half as many regressors as rows."""
    return (nobs - 2 * n_regressors) // (2 * size + 1)


def select_var_order(
    y: Array, regressors: Array, orders: range, criterion: str
) -> tuple[int, Array]:
    """The VAR order in levels with the lowest criterion on a common sample, and all the values."""
    longest, size = orders[-1], y.shape[1]
    design = np.hstack(
        [regressors[longest:], lagged(y, range(1, longest + 1), longest), y[longest:]]
    )
    nobs = len(design)
    widths = regressors.shape[1] + size * np.array(orders)
    log_dets = nested_log_dets(r_factor(design), size, widths) - size * np.log(nobs)
    values = log_dets + criterion_penalty(criterion, nobs) * size * widths / nobs
    return orders[int(np.argmin(values))], values
