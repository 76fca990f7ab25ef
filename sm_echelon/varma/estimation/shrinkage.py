"""Error-correction VARMAs under normal priors, and the evidence for each.

On centred series with changes of unit size, and all K of Johansen's vectors held fixed,

    dz[t] = nu + B x[t] + alpha beta' z[t-1] + sum Gamma_i dz[t-i] + u[t] + sum M_i u[t-i].
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from sm_echelon.cointegration.reduced_rank import schwert_order
from sm_echelon.core.linalg import Array, partial_out, solve_upper
from sm_echelon.core.rows import rescaled, weighted
from sm_echelon.dynamics.coefficients import (
    Coefficients,
    FreeParameters,
    SystemEstimates,
    free_parameters,
    untied,
)
from sm_echelon.varma.estimation.likelihood import Point
from sm_echelon.varma.estimation.long_var import longest_order
from sm_echelon.varma.estimation.optimiser import Optimiser, Optimum
from sm_echelon.varma.estimation.penalised import PenalisedLikelihood
from sm_echelon.varma.estimation.units import Units, VARMAArrays

PRESAMPLE = 5
# Lagged differences and MA lags.
SHAPES = ((4, 0), (1, 2))
# Prior standard deviations: on the diagonal and off it at lag 1, and of a strong relation's alpha.
TIGHTNESS = {"tight": (0.4, 0.15, 0.4), "medium": (0.5, 0.4, 0.4), "loose": (1.2, 1.2, 1.2)}
_WEAK_LOADING = 0.03
_DRIFT = 0.3
_ROUGH = 0.02
_MOST_ROUGH_STEPS = 80
# Candidates this near the best are finished exactly, so that rounding decides nothing.
_CONTENDING = 3.0
_SAME_CURVATURE = 0.01  # a change in the deviance, per row


@dataclass(frozen=True)
class Prior:
    """One candidate: its lags, its tightness, and how many relations may have large loadings."""

    k_ar_diff: int
    ma_lags: int
    tightness: str
    n_strong: int


@dataclass(frozen=True)
class Posterior:
    """A candidate's mode and curvature. ``score`` is -2 log evidence, up to a constant."""

    prior: Prior
    optimum: Optimum
    free: FreeParameters
    precisions: Array
    information: Array
    score: float


class _ReusingLikelihood(PenalisedLikelihood):
    """Steers by the last information matrix of its shape, while the deviance has hardly moved.

    Candidates of one shape differ only in their priors, and share the dictionary ``last``.
    """

    def __init__(
        self, arrays: VARMAArrays, order: int, precisions: Array, last: dict[float, Array]
    ) -> None:
        super().__init__(arrays, order, PRESAMPLE, precisions)
        self._last = last

    def information(self, point: Point, free: FreeParameters) -> Array:
        for deviance, information in self._last.items():
            if abs(point.value - point.penalty - deviance) < _SAME_CURVATURE * self.nobs:
                return information
        return self.exact_information(point, free)

    def exact_information(self, point: Point, free: FreeParameters) -> Array:
        information = super().information(point, free)
        self._last.clear()
        self._last[point.value - point.penalty] = information
        return information


class Shrinkage:
    """All candidates on one sample, whose first regressor is the constant."""

    def __init__(self, arrays: VARMAArrays, shrink_drift: bool) -> None:
        weights = rescaled(arrays.weights, PRESAMPLE)
        changes = partial_out(
            *(weighted(x, weights) for x in (np.diff(arrays.y, axis=0), arrays.outside[1:]))
        )
        self.units = replace(Units.of(arrays), y_scale=changes.std(axis=0))
        self.arrays = self.units.standardised(arrays)
        self._shrink_drift = shrink_drift
        self.nobs = len(arrays.y) - PRESAMPLE
        self._last_information: dict[int, dict[float, Array]] = defaultdict(dict)
        self._beta = self._all_relations()
        self._start_sigma = np.atleast_2d(np.corrcoef(changes.T))

    def _all_relations(self) -> Array:
        """Johansen's vectors at BIC's lag order, strongest first, each with unit variance."""
        z = self.arrays.y
        longest = min(schwert_order(len(z)), longest_order(self.arrays))
        order = self.arrays.var_order(range(1, max(longest, 1) + 1), "bic")
        beta = self.arrays.reduced_rank(order - 1).canonical().basis
        return beta / (z @ beta).std(axis=0)

    def candidates(self, report: Callable[[int], None]) -> list[Posterior]:
        """Each candidate's posterior, best first."""
        found = []
        for (lags, ma_lags), tightness in product(SHAPES, TIGHTNESS):
            earlier = None
            for n_strong in range(self.arrays.size + 1):
                prior = Prior(lags, ma_lags, tightness, n_strong)
                posterior = self._if_proper(prior, earlier, _MOST_ROUGH_STEPS, _ROUGH)
                earlier = None if posterior is None else posterior.optimum.point
                found.append(posterior)
                report(1)
        finished: list[Posterior] = []
        for rough in sorted(filter(None, found), key=lambda posterior: posterior.score):
            contends = not finished or rough.score < finished[0].score + _CONTENDING
            exact = (
                self._if_proper(rough.prior, rough.optimum.point, 300, 1e-11) if contends else rough
            )
            finished += [] if exact is None else [exact]
        if not finished:
            raise np.linalg.LinAlgError("every candidate fits some combination exactly")
        return sorted(finished, key=lambda posterior: posterior.score)

    def _if_proper(
        self, prior: Prior, start: Point | None, maxiter: int, tolerance: float
    ) -> Posterior | None:
        """None for a candidate with no mode: in few rows, it may fit a combination exactly."""
        size = self.arrays.size
        width = size * (prior.k_ar_diff + 1 + prior.ma_lags) + self.arrays.outside.shape[1]
        try:
            posterior = self._posterior(prior, start, maxiter, tolerance)
        except np.linalg.LinAlgError:
            return None
        sigma = posterior.optimum.point.process.sigma
        collapsed = np.linalg.eigvalsh(sigma)[0] < 1e-6 * np.linalg.eigvalsh(self._start_sigma)[0]
        unbounded = self.nobs < width + size
        return None if unbounded and (collapsed or not posterior.optimum.converged) else posterior

    def _spreads(self, prior: Prior) -> Coefficients:
        """Each entry's prior standard deviation: zero if it is held, infinite if it is free."""
        size = self.arrays.size
        order = max(prior.k_ar_diff + 1, prior.ma_lags)
        own, cross, strong = TIGHTNESS[prior.tightness]
        by_lag = np.where(np.eye(size), own, cross) / np.arange(1, order + 1)[:, None, None]
        regressors = np.full((size, self.arrays.outside.shape[1]), np.inf)
        if self._shrink_drift:
            regressors[:, 0] = _DRIFT
        return Coefficients(
            a0=np.zeros((size, size)),
            alpha=np.tile(
                np.where(np.arange(size) < prior.n_strong, strong, _WEAK_LOADING), (size, 1)
            ),
            lags=by_lag[: order - 1],
            regressors=regressors,
            ma=by_lag * (np.arange(order) < prior.ma_lags)[:, None, None],
            beta=np.zeros((size, size)),
            differenced=True,
        )

    def _posterior(
        self, prior: Prior, start: Point | None, maxiter: int, tolerance: float
    ) -> Posterior:
        shape = self._spreads(prior)
        size = self.arrays.size
        spreads = shape.flat()
        free = free_parameters([untied(np.flatnonzero(spreads))])
        precisions = np.divide(1, spreads**2, out=np.zeros_like(spreads), where=spreads > 0)
        last = self._last_information[prior.ma_lags]
        likelihood = _ReusingLikelihood(self.arrays, len(shape.ma), precisions, last)
        optimiser = Optimiser(likelihood, free, shape)
        if start is None:
            zero = replace(
                shape.with_flat(np.zeros_like(spreads)), a0=np.eye(size), beta=self._beta
            )
            point = optimiser.start(zero, self._start_sigma, refit=True)
        else:
            point = optimiser.resume(start.coefs, start.process.sigma)
        optimum = optimiser.run(point, maxiter, tolerance)
        own = precisions[free.positions]
        information = likelihood.exact_information(optimum.point, free) + np.diag(own)
        # The vectors were estimated too, which the evidence does not see.
        charge = np.log(self.nobs) * sum(size - j for j in range(prior.n_strong))
        score = (
            optimum.point.value
            + np.linalg.slogdet(information)[1]
            - np.log(own[own > 0]).sum()
            + charge
        )
        return Posterior(
            prior=prior,
            optimum=optimum,
            free=free,
            precisions=own,
            information=information,
            score=float(score),
        )

    def estimates(self, posterior: Posterior) -> tuple[SystemEstimates, float]:
        """The mode in levels and in the user's units, with its covariance; and its likelihood."""
        point = posterior.optimum.point
        scale = self.units.y_scale

        def in_levels(standard: Coefficients) -> Coefficients:
            user = self.units.to_user(standard)
            none = np.zeros((len(scale), 0))
            ma = user.ma[: posterior.prior.ma_lags]
            return replace(
                user, alpha=none, lags=user.levels(), ma=ma, beta=none, differenced=False
            )

        coefs = in_levels(point.coefs)
        np.fill_diagonal(coefs.a0, 1.0)
        free = free_parameters([untied(np.arange(coefs.a0.size, coefs.flat().size))])
        root = solve_upper(
            np.linalg.cholesky(posterior.information).T, np.eye(len(posterior.information))
        )
        moved = [free.values(in_levels(posterior.free.moved(point.coefs, step))) for step in root.T]
        changes = np.array(moved) - free.values(coefs)  # exact, since the map is linear
        estimates = SystemEstimates(
            coefficients=coefs,
            sigma=point.process.sigma * np.outer(scale, scale),
            free=free,
            cov=changes.T @ changes,
            presample=PRESAMPLE,
            stationary_start=False,
            converged=posterior.optimum.converged,
            sigma_is_maximum=False,
        )
        constant = self.units.deviance_constant(self.arrays, PRESAMPLE)
        return estimates, -(point.value - point.penalty + constant) / 2


def effective_parameters(posterior: Posterior) -> Coefficients:
    """The share of each coefficient that the data, and not the prior, determine."""
    shares = np.zeros(posterior.optimum.point.coefs.flat().size)
    shares[posterior.free.positions] = (
        1 - posterior.precisions * np.linalg.inv(posterior.information).diagonal()
    )
    return posterior.optimum.point.coefs.with_flat(shares)
