"""An echelon VARMA fitted to bootstrap samples, each from the original estimate."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sm_echelon.core.linalg import Array
from sm_echelon.core.replication import batch_size, each_or_nan
from sm_echelon.dynamics.coefficients import SystemEstimates
from sm_echelon.dynamics.system import Estimator, flat_estimates
from sm_echelon.varma.estimation.optimiser import Optimum
from sm_echelon.varma.estimation.problem import Estimation
from sm_echelon.varma.estimation.structure import Structure
from sm_echelon.varma.estimation.units import Sample

_BATCH = 20


@dataclass(frozen=True)
class VARMARefits:
    """A fitted model's regressors, structure and method. Each method takes one sample."""

    sample: Sample
    structure: Structure
    method: str
    estimates: SystemEstimates

    def estimator(self) -> Estimator:
        shape = flat_estimates(self.estimates.coefficients, self.estimates.sigma).shape
        return Estimator(
            partial(each_or_nan, self.coefficients, shape=shape),
            partial(each_or_nan, self.studentised, shape=(2 * len(self.estimates.cov),)),
            min(batch_size(self.sample.y.size), _BATCH),
        )

    def coefficients(self, y: Array) -> Array:
        estimation = Estimation(replace(self.sample, y=y), self.structure, self.method)
        if self.method == "ls":
            estimates = estimation.least_squares().estimates
            return flat_estimates(estimates.coefficients, estimates.sigma)
        return flat_estimates(*estimation.in_user_units(self._optimum(estimation).point))

    def studentised(self, y: Array) -> Array:
        structure = replace(self.structure, leads=self._leads())
        estimation = Estimation(replace(self.sample, y=y), structure, self.method)
        by_ls = self.method == "ls"
        fit = (
            estimation.least_squares() if by_ls else estimation.finished(self._optimum(estimation))
        )
        free = fit.estimates.free
        if not np.array_equal(free.positions, self.estimates.free.positions):
            raise np.linalg.LinAlgError("the sample cannot bear the original normalisation")
        errors = np.sqrt(fit.estimates.cov.diagonal())
        return np.append(free.values(fit.estimates.coefficients), errors)

    def _leads(self) -> tuple[int, ...]:
        """The row of each vector that is held at one."""
        coefs, free = self.estimates.coefficients, self.estimates.free
        held = ~np.isin(
            coefs.positions().beta, [*free.positions, *free.tied, *self.structure.fixed]
        )
        return tuple(int(np.argmax(column)) for column in (held & (coefs.beta == 1)).T)

    def _optimum(self, estimation: Estimation) -> Optimum:
        start = self.estimates.coefficients, self.estimates.sigma
        optimum = estimation.maximise(250, (start,), search=False, tolerance=1e-5)
        if not optimum.converged:
            raise np.linalg.LinAlgError("no convergence")
        return optimum
