"""A VECM whose vectors are restricted one by one, with the same restrictions on all loadings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sm_echelon.cointegration.normalisation import SINGULAR, Vector, normalise
from sm_echelon.cointegration.reduced_rank import ReducedRank, identity_rows
from sm_echelon.cointegration.switching import restricted_beta
from sm_echelon.core.linalg import Array
from sm_echelon.dynamics.coefficients import Coefficients, FreeParameters, free_parameters, untied


@dataclass(frozen=True)
class LongRunSolution:
    """The blocks are those of `free_parameters`, with places in the flat alpha and beta."""

    alpha: Array
    beta: Array
    alpha_blocks: list[tuple[Array, list[int], Array]]
    beta_blocks: list[tuple[Array, list[int], Array]]
    vectors: list[Vector]
    ratio: float = 0.0
    converged: bool = True

    def free_parameters(self, coefs: Coefficients) -> FreeParameters:
        where = coefs.positions()
        return free_parameters(
            [
                (where.alpha.ravel()[places], rows, moves)
                for places, rows, moves in self.alpha_blocks
            ]
            + [untied(np.append(where.lags, where.regressors))]
            + [
                (where.beta.ravel()[places], rows, moves)
                for places, rows, moves in self.beta_blocks
            ]
        )


@dataclass(frozen=True)
class Normalisation:
    """What decides the leading ones: see `normalise`."""

    preferences: Sequence[Sequence[int]]
    scales: Array
    unit_rows: Sequence[int] = ()
    tolerance: float = SINGULAR


@dataclass(frozen=True)
class SpanRestrictions:
    """A rank, the H of each restricted vector, and A in alpha = A a."""

    rank: int
    spans: Sequence[Array] = ()
    loadings: Array | None = None

    @property
    def restricts(self) -> bool:
        return bool(self.spans) or self.loadings is not None

    def maximise(self, problem: ReducedRank) -> tuple[Array, Any, Any]:
        """Beta, not yet normalised; the likelihood ratio; and whether the search settled."""
        canonical = problem.canonical(self.loadings)
        beta, value, converged = restricted_beta(canonical, self.spans, self.rank, problem.nobs)
        free = canonical if self.loadings is None else problem.canonical()
        return beta, problem.nobs * (value - free.minimum(self.rank)), converged

    def refit(self, problem: ReducedRank) -> tuple[Array, Array, Any]:
        """Alpha, beta in any basis, and the likelihood ratio, for a problem or a stack of them."""
        beta, ratio, _ = self.maximise(problem)
        return problem.alpha_given(beta, self.loadings), beta, ratio

    def solve(self, problem: ReducedRank, normalisation: Normalisation) -> LongRunSolution:
        """The maximum as it is reported."""
        beta, ratio, converged = self.maximise(problem)
        found = self.laid_out(beta, problem.n_series, normalisation)
        alpha = problem.alpha_given(found.beta, self.loadings)
        return replace(found, alpha=alpha, ratio=float(ratio), converged=converged)

    def laid_out(self, beta: Array, size: int, normalisation: Normalisation) -> LongRunSolution:
        """Return a beta in its normalisation, with the parameters of that form and a zero alpha."""
        beta, vectors = normalise(
            beta,
            self.spans,
            normalisation.preferences,
            normalisation.scales,
            normalisation.tolerance,
            normalisation.unit_rows,
        )
        loadings = np.eye(size) if self.loadings is None else self.loadings
        alphas = np.arange(size * self.rank).reshape(size, self.rank)
        betas = np.arange(beta.size).reshape(beta.shape)
        carriers = identity_rows(loadings)
        return LongRunSolution(
            alpha=np.zeros(alphas.shape),
            beta=beta,
            alpha_blocks=[(places, carriers, loadings) for places in alphas.T],
            beta_blocks=[(p, v.rows, v.directions) for p, v in zip(betas.T, vectors, strict=True)],
            vectors=vectors,
        )
