"""Johansen's reduced-rank regression of the differences on the lagged levels."""

from dataclasses import dataclass
from typing import Any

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
from sm_echelon.core.rows import weighted


def error_correction_design(y: Array, inside: Array, outside: Array, k_ar_diff: int) -> Array:
    """The columns [outside, lagged differences, lagged levels, inside, differences].

    ``inside`` and ``outside`` have a row for each row of ``y`` and are already dated as they
    enter. A stack of samples gives a stack of designs.
    """
    first = k_ar_diff + 1
    changes = np.diff(y, axis=-2)
    blocks = [
        outside[..., first:, :],
        lagged(changes, range(1, first), k_ar_diff),
        y[..., k_ar_diff:-1, :],
        inside[..., first:, :],
        changes[..., k_ar_diff:, :],
    ]
    if y.ndim > 2:
        blocks = [np.broadcast_to(b, (*y.shape[:-2], *b.shape[-2:])) for b in blocks]
    return np.concatenate(blocks, axis=-1)


@dataclass(frozen=True)
class Canonical:
    """Coordinates b = inverse @ beta in which the likelihood is log|b'Db| - log|b'b|.

    ``unexplained`` is the diagonal of D, one minus Johansen's eigenvalues, in rising order.
    """

    unexplained: Array
    basis: Array
    inverse: Array

    def minimum(self, rank: int) -> Any:
        """The criterion without restrictions on beta."""
        return np.log(self.unexplained[..., :rank]).sum(axis=-1)


@dataclass(frozen=True)
class ReducedRank:
    """The triangular factor of an error-correction design, which is all that estimation needs.

    It may be a stack of factors, one per sample; all results are then stacks.
    """

    factor: Array
    n_levels: int
    n_series: int
    nobs: int

    @property
    def n_short_run(self) -> int:
        return self.factor.shape[-1] - self.n_levels - self.n_series

    @property
    def short_run(self) -> Array:
        return self.factor[..., : self.n_short_run]

    @property
    def levels(self) -> Array:
        return self.factor[..., self.n_short_run : -self.n_series]

    @property
    def changes(self) -> Array:
        return self.factor[..., -self.n_series :]

    def whitened(self, loadings: Array | None = None) -> tuple[Array, Array, Array]:
        """Triangular roots of the levels and of the errors, and Pi' in their coordinates."""
        start = self.n_short_run
        q = self.n_levels
        factor = self.factor[..., start:, start:]
        if loadings is not None:
            modelled, exogenous = self._split_changes(loadings)
            columns = np.concatenate([exogenous, self.levels, modelled], axis=-1)[..., start:, :]
            skip = exogenous.shape[-1]
            factor = r_factor(columns)[..., skip:, skip:]
        errors = factor[..., q:, q:]
        signal = transposed(solve_upper(errors, transposed(factor[..., :q, q:]), transpose=True))
        return factor[..., :q, :q], errors, signal

    def canonical(self, loadings: Array | None = None) -> Canonical:
        """Solve the eigenvalue problem, under alpha = loadings @ a if that is given."""
        levels, _, signal = self.whitened(loadings)
        rotation, ratios, _ = np.linalg.svd(signal)
        unexplained = np.ones(signal.shape[:-1])
        unexplained[..., : ratios.shape[-1]] = 1 / (1 + ratios**2)
        levels = levels / np.sqrt(self.nobs)
        return Canonical(unexplained, solve_upper(levels, rotation), transposed(rotation) @ levels)

    def log_ratios(self) -> Array:
        """-log(1 - eigenvalue), largest first, without the vectors."""
        signal = self.whitened()[2]
        return np.log1p(np.linalg.eigvalsh(transposed(signal) @ signal)[..., ::-1])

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
        modelled = self.changes[..., carriers]
        return modelled, np.delete(self.changes - modelled @ loadings.T, carriers, axis=-1)

    def alpha_given(self, beta: Array, loadings: Array | None = None) -> Array:
        """The maximum-likelihood alpha."""
        loadings = np.eye(self.n_series) if loadings is None else loadings
        modelled, exogenous = self._split_changes(loadings)
        columns = np.concatenate([self.levels @ beta, exogenous], axis=-1)
        start = self.n_short_run
        free = least_squares(columns[..., start:, :], modelled[..., start:, :])
        return loadings @ transposed(free[..., : beta.shape[-1], :])

    def given(self, alpha: Array, beta: Array) -> tuple[Array, Array]:
        """The short-run coefficients (equations by regressors) and the error covariance."""
        start = self.n_short_run
        remainder = self.changes - self.levels @ beta @ transposed(alpha)
        short_run = solve_upper(self.factor[..., :start, :start], remainder[..., :start, :])
        errors = remainder[..., start:, :]
        return transposed(short_run), transposed(errors) @ errors / self.nobs


@dataclass(frozen=True)
class VECMDesign:
    """All of a VECM's regression but the series, for fits to other samples.

    With ``missing`` cells, `rows` and `problem` are those of the interpolated series: see `em`.
    """

    inside: Array
    outside: Array
    lags: int
    weights: Array | None = None
    missing: Array | None = None

    def rows(self, y: Array) -> Array:
        return weighted(
            error_correction_design(y, self.inside, self.outside, self.lags), self.weights
        )

    def problem(self, y: Array) -> ReducedRank:
        rows = self.rows(y)
        size = y.shape[-1]
        return ReducedRank(r_factor(rows), size + self.inside.shape[-1], size, rows.shape[-2])


def identity_rows(matrix: Array) -> list[int]:
    """For each column, the first row that is 1 there and 0 elsewhere."""
    return [int(np.argmax(np.all(matrix == unit, axis=1))) for unit in np.eye(matrix.shape[1])]


def schwert_order(nobs: int) -> int:
    """The most lags that are usually tried: 12 (T / 100)^(1/4), rounded down."""
    return int(12 * (nobs / 100) ** 0.25)


def longest_var_order(nobs: int, size: int, n_regressors: int) -> int:
    """The longest VAR in levels that has at most half as many regressors as rows."""
    return (nobs - 2 * n_regressors) // (2 * size + 1)


def select_var_order(
    y: Array, regressors: Array, orders: range, criterion: str, weights: Array | None = None
) -> int:
    """Return the VAR order in levels that has the lowest criterion on a common sample."""
    longest = orders[-1]
    size = y.shape[1]
    rows = np.hstack([regressors[longest:], lagged(y, range(1, longest + 1), longest), y[longest:]])
    widths = regressors.shape[1] + size * np.array(orders)
    penalties = criterion_penalty(criterion, len(rows)) * size * widths / len(rows)
    return orders[
        int(np.argmin(nested_log_dets(r_factor(weighted(rows, weights)), size, widths) + penalties))
    ]
