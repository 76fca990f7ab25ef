"""The model of the canonical states at a given rank, as a VARMA and in state-space form."""

from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from sm_echelon.cointegration.normalisation import change_scales, identity_normalised, leading_rows
from sm_echelon.core.linalg import Array, block_diag, inverse_gram, unstacked
from sm_echelon.core.replication import each_or_nan
from sm_echelon.dynamics.coefficients import Coefficients
from sm_echelon.dynamics.system import flat_estimates
from sm_echelon.selection.rank.estimation.two_way import guarded, null_mean
from sm_echelon.subspace.estimation.error_correction import StateRegression, Terms
from sm_echelon.subspace.estimation.state_space import InnovationsModel

# The estimate is noisy, so a series leads a vector only with this share of the largest weight.
WEAK_LEAD = 0.1
# Beta's errors are widened by this multiple of the null mean over the relation's own statistic.
_WIDENING = 0.75


@dataclass(frozen=True)
class StateModel:
    """The estimates in the notation of `error_correction`.

    ``coefficients`` is the same model as a VARMA, whose own alpha is M(1) times this one.
    ``cov`` is that of alpha's entries and then beta's, each row by row.
    """

    alpha: Array
    beta: Array
    unit_rows: list[int]
    cov: Array
    innovations: InnovationsModel
    coefficients: Coefficients

    @property
    def presample(self) -> int:
        """The number of first rows that the VARMA form takes as given."""
        return len(self.coefficients.ma) + 1


def state_model(
    regression: StateRegression, rank: int, backshift: Array, scales: Array
) -> StateModel:
    """Estimate the model. ``backshift`` takes a row of the terms to the row before it."""
    problem = regression.restricted_trend_problem()
    terms = regression.terms
    order = regression.order
    size = problem.n_series
    start = problem.n_short_run
    values, vectors = guarded(problem, regression.products)
    rows = sorted(leading_rows(vectors[:, :rank], scales, WEAK_LEAD))
    beta = identity_normalised(vectors[:, :rank], rows)
    alpha = problem.alpha_given(beta)
    short_run, sigma = problem.given(alpha, beta)
    sigma *= problem.nobs / (problem.nobs - start - rank)
    pi = alpha @ beta[:size].T
    effects = short_run[:, start - order :]
    on_terms = np.insert(
        short_run[:, : start - order], [1] * (terms.powers - 1), alpha @ beta[size:].T, axis=1
    )
    on_terms[:, 0] -= pi @ regression.mean
    drift = np.insert(regression.drift.T, [1] * (terms.powers - 1), 0.0, axis=1)
    transition = regression.transition
    gain = regression.gain
    ma, lags = _annihilating_polynomial(effects, transition, gain, sigma)
    regressors = on_terms.copy()
    shift = np.eye(len(backshift))
    for on_errors, on_changes in zip(ma, lags, strict=True):
        shift = shift @ backshift
        regressors += (on_errors @ on_terms - on_changes @ drift) @ shift
    coefficients = Coefficients(
        a0=np.eye(size),
        alpha=alpha + ma.sum(axis=0) @ alpha,
        lags=lags - ma - ma[::-1].cumsum(axis=0)[::-1] @ pi,
        regressors=regressors,
        ma=ma,
        beta=beta[:size],
        differenced=True,
    )
    design = np.hstack([np.eye(size) + pi, effects])
    innovations = InnovationsModel(
        transition=np.vstack([design, np.hstack([gain @ pi, transition + gain @ effects])]),
        gain=np.vstack([np.eye(size), gain]),
        design=design,
        sigma=sigma,
    )
    df = problem.nobs - size - order - terms.columns.shape[1]
    cov = block_diag(
        np.kron(sigma, inverse_gram(problem.levels[start:] @ beta)),
        _beta_covariance(
            values, vectors, beta, rows, df, null_mean(size - rank + 1, terms.powers), size
        ),
    )
    return StateModel(alpha, beta[:size], rows, cov, innovations, coefficients)


def _annihilating_polynomial(
    effects: Array, transition: Array, gain: Array, sigma: Array
) -> tuple[Array, Array]:
    """Return M and N such that M(L) D v[t] = N(L) (dy[t] - m[t]), without the leading M = I.

    Of all solutions, that of least norm has its further roots inside the unit circle.
    """
    size, order = effects.shape
    degree = -(-order // size) + 1 if order else 0
    if not degree:
        return np.zeros((0, size, size)), np.zeros((0, size, size))
    powers = [effects]
    for _ in range(degree):
        powers.append(powers[-1] @ transition)
    root = np.linalg.cholesky(sigma)
    white = np.linalg.solve(root, np.array(powers))
    solution = np.linalg.lstsq(white[-2::-1].reshape(-1, order).T, -white[-1].T, rcond=None)[0]
    ma = root @ unstacked(solution.T) @ np.linalg.inv(root)
    leading = np.concatenate([np.eye(size)[None], ma])
    lags = [sum(leading[i] @ powers[j - i] @ gain for i in range(j + 1)) for j in range(degree)]
    return ma, np.array(lags)


def _beta_covariance(
    values: Array, vectors: Array, beta: Array, rows: list[int], df: int, mean: float, size: int
) -> Array:
    """Return the covariance of the series' weights; NaN if a relation runs away.

    Each relation is tilted toward each other canonical vector by an independent amount, whose
    variance grows as their eigenvalues draw together.
    """
    rank = beta.shape[1]
    own = values[:rank]
    others = values[rank:, None]
    if rank < size and not np.all(own > others.max()):
        return np.full((size * rank,) * 2, np.nan)
    if rank == size:
        return np.zeros((size * rank,) * 2)
    variances = (
        (1 - own) / (df * (own - others)) * (1 - _WIDENING * mean / (df * np.log1p(-own))) ** 2
    )
    tilts = (vectors[:, rank:] - beta @ vectors[rows, rank:])[:size]
    tilts[rows] = 0.0
    moves = np.kron(tilts, np.linalg.inv(vectors[rows, :rank]).T)
    return moves * variances.ravel() @ moves.T


@dataclass(frozen=True)
class StateRefits:
    """The same block size, order and rank on other samples, for bands of the responses."""

    terms: Terms
    block_size: int
    order: int
    rank: int
    backshift: Array
    batch: int = 20
    batches_per_stack: int = 1

    def coefficients(self, samples: Array) -> Array:
        return each_or_nan(self._coefficients, samples)

    def studentised(self, samples: Array) -> NoReturn:
        raise NotImplementedError("The errors of beta are no basis for a bootstrap-t.")

    def _coefficients(self, y: Array) -> Array:
        regression = StateRegression(y, self.terms, self.block_size, self.order)
        model = state_model(regression, self.rank, self.backshift, change_scales(y))
        return flat_estimates(model.coefficients, model.innovations.sigma)
