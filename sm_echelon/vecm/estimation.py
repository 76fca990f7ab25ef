"""Maximum likelihood for a VECM with restrictions on beta and alpha, and its covariance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sm_echelon.base.linalg import Array, block_diag, inverse_gram, r_factor, solve_upper
from sm_echelon.cointegration.normalisation import Vector, normalise
from sm_echelon.cointegration.reduced_rank import ReducedRank, identity_rows
from sm_echelon.cointegration.switching import minimise, restricted_beta, whiten
from sm_echelon.dynamics.coefficients import (
    Coefficients,
    SystemEstimates,
    error_correction_coefficients,
    free_parameters,
    untied,
)


@dataclass(frozen=True)
class Hypothesis:
    """A rank, the H of each restricted vector, and A in alpha = A a."""

    rank: int
    spans: Sequence[Array] = ()
    loadings: Array | None = None

    def maximise(self, problem: ReducedRank) -> tuple[Array, float, bool]:
        """Beta, not yet normalised; the likelihood ratio; and whether the search settled."""
        canonical = problem.canonical(self.loadings)
        beta, value, converged = restricted_beta(canonical, self.spans, self.rank, problem.nobs)
        free = canonical if self.loadings is None else problem.canonical()
        return beta, problem.nobs * (value - free.minimum(self.rank)), converged


@dataclass(frozen=True)
class Design:
    """All of a VECM's regression but the series, for fits to other samples."""

    inside: Array
    outside: Array
    lags: int

    def problem(self, y: Array) -> ReducedRank:
        return ReducedRank.from_series(y, self.inside, self.outside, self.lags)


def estimate(
    problem: ReducedRank,
    lags: int,
    hypothesis: Hypothesis,
    preferences: Sequence[Sequence[int]],
    scales: Array,
    df_adjust: bool,
) -> tuple[SystemEstimates, list[Vector], float]:
    """The estimates, the normalisation of their beta, and the likelihood ratio."""
    beta, ratio, converged = hypothesis.maximise(problem)
    beta, vectors = normalise(beta, hypothesis.spans, preferences, scales)
    coefs, sigma = error_correction_coefficients(problem, beta, lags, hypothesis.loadings)
    loadings = np.eye(len(sigma)) if hypothesis.loadings is None else hypothesis.loadings
    where, carriers = coefs.positions(), identity_rows(loadings)
    free = free_parameters(
        [(places, carriers, loadings) for places in where.alpha.T]
        + [untied(np.append(where.lags, where.regressors))]
        + [(places, v.rows, v.directions) for places, v in zip(where.beta.T, vectors, strict=True)]
    )
    n_beta = sum(len(vector.rows) for vector in vectors)
    given_beta = free.positions[: len(free.positions) - n_beta]
    cov = block_diag(
        _covariance_given_beta(problem, coefs, sigma, loadings, given_beta),
        _beta_covariance(problem, coefs.alpha, sigma, vectors),
    )
    if df_adjust:
        long_run = n_beta + len(carriers) * hypothesis.rank
        cov *= problem.nobs / (problem.nobs - problem.n_short_run - long_run // len(sigma))
    return SystemEstimates(coefs, sigma, free, cov, lags + 1, False, converged), vectors, ratio


def _covariance_given_beta(
    problem: ReducedRank, coefs: Coefficients, sigma: Array, loadings: Array, positions: Array
) -> Array:
    """Of alpha and the short-run terms, for which a super-consistent beta is as good as known."""
    start, rank = problem.n_short_run, coefs.beta.shape[1]
    relations = problem.levels @ coefs.beta
    triangle = problem.factor[:start, :start]
    through_alpha = np.vstack([np.eye(rank), -solve_upper(triangle, relations[:start])])
    by_alpha = through_alpha @ inverse_gram(relations[start:]) @ through_alpha.T
    direct = block_diag(np.zeros((rank, rank)), inverse_gram(triangle))
    whitened = solve_upper(np.linalg.cholesky(sigma).T, loadings, transpose=True)
    adjusting = loadings @ inverse_gram(whitened) @ loadings.T
    where = coefs.positions()
    grid = np.hstack([where.alpha, where.regressors, *where.lags])
    places = np.zeros(where.flat().size, dtype=int)
    places[grid.ravel()] = np.arange(grid.size)
    equation, column = np.divmod(places[positions], max(grid.shape[1], 1))
    rows, columns = np.ix_(equation, equation), np.ix_(column, column)
    return sigma[rows] * direct[columns] + adjusting[rows] * by_alpha[columns]


def _beta_covariance(
    problem: ReducedRank, alpha: Array, sigma: Array, vectors: Sequence[Vector]
) -> Array:
    """The inverse of F'(alpha' Sigma^-1 alpha kron R1'R1) F, through a square root of it."""
    levels = problem.levels[problem.n_short_run : -problem.n_series]
    whitened = solve_upper(np.linalg.cholesky(sigma).T, alpha, transpose=True)
    weights = r_factor(whitened)
    roots = [np.kron(weights[:, [j]], levels @ v.directions) for j, v in enumerate(vectors)]
    return inverse_gram(np.hstack(roots)) if roots else np.zeros((0, 0))


def refit(design: Design, hypothesis: Hypothesis, y: Array) -> tuple[Coefficients, Array]:
    """Estimates on another sample of the series, for the bootstrap."""
    problem = design.problem(y)
    beta = hypothesis.maximise(problem)[0]
    return error_correction_coefficients(problem, beta, design.lags, hypothesis.loadings)


def likelihood_ratios(design: Design, hypothesis: Hypothesis, samples: Array) -> Array:
    """The likelihood ratio in each of a stack of samples, as a column."""
    if not np.isfinite(samples).all():
        raise np.linalg.LinAlgError("a sample overflowed")
    problems = [design.problem(sample) for sample in samples]
    rank, nobs = hypothesis.rank, problems[0].nobs
    free = [problem.canonical() for problem in problems]
    restricted = free
    if hypothesis.loadings is not None:
        restricted = [problem.canonical(hypothesis.loadings) for problem in problems]
    values = np.array([canonical.minimum(rank) for canonical in restricted])
    if hypothesis.spans:
        spans = [[whiten(canonical, span) for span in hypothesis.spans] for canonical in restricted]
        unexplained = np.array([canonical.unexplained for canonical in restricted])
        values = minimise(unexplained, spans, rank, 1e-6 / nobs).values
    return nobs * (values - [canonical.minimum(rank) for canonical in free])[:, None]
