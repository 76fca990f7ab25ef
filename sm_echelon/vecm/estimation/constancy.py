"""Statistics for the constancy of a VECM, for a sample or a stack of them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sm_echelon.cointegration.em import ROUGH, expected_series
from sm_echelon.cointegration.reduced_rank import VECMDesign
from sm_echelon.core.linalg import Array, independent_columns, r_factor, solve_upper, transposed
from sm_echelon.vecm.estimation.general import GeneralRestrictions
from sm_echelon.vecm.estimation.maximum_likelihood import maximum_under
from sm_echelon.vecm.estimation.separate import SpanRestrictions


def given_beta(rows: Array, beta: Array, size: int) -> tuple[Array, Array]:
    """The short-run regressors with the relations after them, and the changes."""
    start = rows.shape[-1] - size - beta.shape[-2]
    relations = rows[..., start:-size] @ beta
    return np.concatenate([rows[..., :start], relations], axis=-1), rows[..., -size:]


@dataclass(frozen=True)
class Chow:
    """The rows of the whole regression and of its two parts, and the columns that each can use."""

    design: VECMDesign
    hypothesis: SpanRestrictions | GeneralRestrictions
    parts: list[tuple[slice, list[int]]]
    pooled: bool

    @classmethod
    def at(
        cls,
        row: int,
        design: VECMDesign,
        hypothesis: SpanRestrictions | GeneralRestrictions,
        x: Array,
        pooled: bool,
    ) -> Self:
        """With the second part from that row of the regressors ``x``."""
        spans = (slice(None), slice(row), slice(row, None))
        return cls(design, hypothesis, [(s, independent_columns(x[s])) for s in spans], pooled)

    @property
    def n_restrictions(self) -> int:
        """In each equation."""
        whole, first, second = (len(columns) for _, columns in self.parts)
        return first + second - whole

    def of_samples(self, samples: Array) -> Array:
        """Return the statistics as a column, with beta and any missing values estimated again."""
        if self.design.missing is None:
            problem = self.design.problem(samples)
        else:
            maximum = maximum_under(self.design, samples, self.hypothesis, ROUGH)
            problem = maximum.problem
            samples = expected_series(self.design, samples, maximum)
        beta = self.hypothesis.refit(problem)[1]
        x, changes = given_beta(self.design.rows(samples), beta, samples.shape[-1])
        return self.statistic(x, changes)[:, None]

    def statistic(self, x: Array, changes: Array) -> Array:
        size = changes.shape[-1]
        roots = []
        for rows, columns in self.parts:
            joined = np.concatenate([x[..., rows, columns], changes[..., rows, :]], axis=-1)
            roots.append((r_factor(joined)[..., -size:, -size:], joined.shape[-2]))
        if self.pooled:
            both = r_factor(np.concatenate([root for root, _ in roots[1:]], axis=-2))
            roots[1:] = [(both, roots[0][1])]
        whole, *parts = (
            nobs * np.log(np.diagonal(root, axis1=-2, axis2=-1) ** 2 / nobs).sum(axis=-1)
            for root, nobs in roots
        )
        return whole - sum(parts)


def nyblom_paths(design: VECMDesign, rank: int, y: Array) -> Array:
    """The squared length of beta's cumulated scores after each row."""
    problem = design.problem(y)
    rows = design.rows(y)
    start = problem.n_short_run
    size = problem.n_series
    basis = problem.canonical().basis
    top = problem.factor[..., :start, :]
    rest = rows[..., start:] - rows[..., :start] @ solve_upper(top[..., :start], top[..., start:])
    levels = rest[..., :-size] @ basis
    beta = basis[..., :rank]
    alpha = problem.alpha_given(beta)
    errors = rest[..., -size:] - levels[..., :rank] @ transposed(alpha)
    root = np.linalg.cholesky(transposed(errors) @ errors / problem.nobs)
    directions = np.linalg.qr(np.linalg.solve(root, alpha))[0]
    weighted = errors @ np.linalg.solve(transposed(root), directions)
    paths = np.zeros(errors.shape[:-1])
    for relation in range(rank):
        scores = levels[..., rank:] * weighted[..., [relation]]
        paths += np.sum(scores.cumsum(axis=-2) ** 2, axis=-1)
    return paths / problem.nobs


def nyblom_statistics(design: VECMDesign, rank: int, largest: bool, y: Array) -> Array:
    """The largest or the mean value of each path, as a column."""
    paths = nyblom_paths(design, rank, y)
    return (paths.max(axis=-1) if largest else paths.mean(axis=-1))[..., None]
