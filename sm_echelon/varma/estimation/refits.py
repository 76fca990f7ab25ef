"""An echelon VARMA fitted to bootstrap samples, each from the original estimate."""

from dataclasses import dataclass, replace

import numpy as np

from sm_echelon.core.linalg import Array
from sm_echelon.core.replication import batch_size, each_or_nan
from sm_echelon.dynamics.coefficients import SystemEstimates
from sm_echelon.dynamics.system import flat_estimates
from sm_echelon.varma.estimation.optimiser import Optimum
from sm_echelon.varma.estimation.problem import VARMAProblem
from sm_echelon.varma.estimation.structure import Structure
from sm_echelon.varma.estimation.units import SystemArrays

_BATCH = 20


@dataclass(frozen=True)
class VARMARefits:
    """A fitted model's regressors, structure and method. The samples are fitted one by one."""

    arrays: SystemArrays
    structure: Structure
    method: str
    estimates: SystemEstimates

    @property
    def batch(self) -> int:
        return min(batch_size(self.arrays.y.size), _BATCH)

    def coefficients(self, samples: Array) -> Array:
        return each_or_nan(self._coefficients, samples)

    def studentised(self, samples: Array) -> Array:
        return each_or_nan(self._studentised, samples)

    def _coefficients(self, y: Array) -> Array:
        problem = VARMAProblem(replace(self.arrays, y=y), self.structure, self.method)
        if self.method == "ls":
            estimates = problem.least_squares().estimates
            return flat_estimates(estimates.coefficients, estimates.sigma)
        return flat_estimates(*problem.in_user_units(self._optimum(problem).point))

    def _studentised(self, y: Array) -> Array:
        structure = replace(self.structure, unit_rows=self._unit_rows())
        problem = VARMAProblem(replace(self.arrays, y=y), structure, self.method)
        by_ls = self.method == "ls"
        fit = problem.least_squares() if by_ls else problem.finished(self._optimum(problem))
        free = fit.estimates.free
        if not np.array_equal(free.positions, self.estimates.free.positions):
            raise np.linalg.LinAlgError("the sample cannot bear the original normalisation")
        errors = np.sqrt(fit.estimates.cov.diagonal())
        return np.append(free.values(fit.estimates.coefficients), errors)

    def _unit_rows(self) -> tuple[int, ...]:
        """The row of each vector that is held at one."""
        coefs, free = self.estimates.coefficients, self.estimates.free
        held = ~np.isin(
            coefs.positions().beta, [*free.positions, *free.tied, *self.structure.fixed]
        )
        return tuple(int(np.argmax(column)) for column in (held & (coefs.beta == 1)).T)

    def _optimum(self, problem: VARMAProblem) -> Optimum:
        start = self.estimates.coefficients, self.estimates.sigma
        optimum = problem.maximise(250, (start,), search=False, tolerance=1e-5)
        if not optimum.converged:
            raise np.linalg.LinAlgError("no convergence")
        return optimum
