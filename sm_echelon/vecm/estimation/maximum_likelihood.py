"""Maximum likelihood for a VECM with restrictions on beta and alpha, and its covariance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sm_echelon.cointegration.normalisation import Vector, normalise
from sm_echelon.cointegration.reduced_rank import (
    ReducedRank,
    error_correction_design,
    identity_rows,
)
from sm_echelon.cointegration.switching import minimise, restricted_beta, whiten
from sm_echelon.core.linalg import Array
from sm_echelon.dynamics.coefficients import (
    Coefficients,
    SystemEstimates,
    error_correction_coefficients,
    free_parameters,
    untied,
)
from sm_echelon.vecm.estimation.covariance import Information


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


@dataclass(frozen=True)
class Normalisation:
    """What decides the leading ones: see `normalise`."""

    preferences: Sequence[Sequence[int]]
    scales: Array
    leads: Sequence[int] = ()


@dataclass(frozen=True)
class Solution:
    """The estimates, the normalisation of their beta, the likelihood ratio and the maximum."""

    estimates: SystemEstimates
    vectors: list[Vector]
    ratio: float
    llf: float
    information: Information


def estimate(
    y: Array,
    design: Design,
    hypothesis: Hypothesis,
    normalisation: Normalisation,
    cov_type: str,
    df_adjust: bool,
) -> Solution:
    """Maximise the likelihood, normalise beta, and find the covariance."""
    problem = design.problem(y)
    beta, ratio, converged = hypothesis.maximise(problem)
    beta, vectors = normalise(
        beta,
        hypothesis.spans,
        normalisation.preferences,
        normalisation.scales,
        leads=normalisation.leads,
    )
    coefs, sigma = error_correction_coefficients(problem, beta, design.lags, hypothesis.loadings)
    loadings = np.eye(len(sigma)) if hypothesis.loadings is None else hypothesis.loadings
    where, carriers = coefs.positions(), identity_rows(loadings)
    free = free_parameters(
        [(places, carriers, loadings) for places in where.alpha.T]
        + [untied(np.append(where.lags, where.regressors))]
        + [(places, v.rows, v.directions) for places, v in zip(where.beta.T, vectors, strict=True)]
    )
    information = Information(problem, coefs, sigma, free)
    if cov_type == "robust":
        rows = error_correction_design(y, design.inside, design.outside, design.lags)
        fitted = np.hstack([coefs.regressors, *coefs.lags, coefs.alpha @ coefs.beta.T])
        cov = information.robust(rows, rows[:, -len(sigma) :] - rows[:, : -len(sigma)] @ fitted.T)
    else:
        cov = information.joint() if cov_type == "joint" else information.conditional()
    if df_adjust:
        cov *= problem.nobs / (problem.nobs - len(cov) // len(sigma))
    estimates = SystemEstimates(
        coefficients=coefs,
        sigma=sigma,
        free=free,
        cov=cov,
        presample=design.lags + 1,
        stationary_start=False,
        converged=converged,
    )
    return Solution(
        estimates=estimates,
        vectors=vectors,
        ratio=ratio,
        llf=problem.log_likelihood(hypothesis.rank) - ratio / 2,
        information=information,
    )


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
