"""An echelon VARMA fitted to bootstrap samples, each from the original estimate."""

from dataclasses import dataclass, replace

import numpy as np

from sm_echelon.core.linalg import Array
from sm_echelon.core.replication import batch_size, each_or_nan
from sm_echelon.dynamics.coefficients import SystemEstimates
from sm_echelon.dynamics.process import forgets
from sm_echelon.dynamics.system import flat_estimates
from sm_echelon.varma.estimation.optimiser import Optimum
from sm_echelon.varma.estimation.problem import VARMAProblem
from sm_echelon.varma.estimation.stacked_descent import StackedDescent
from sm_echelon.varma.estimation.stacked_likelihood import StackedLikelihood
from sm_echelon.varma.estimation.structure import Structure
from sm_echelon.varma.estimation.units import VARMAArrays

# The batch decides which draws a seed gives, so it must not change.
_BATCH = 20
_BATCHES_PER_STACK = 5


@dataclass(frozen=True)
class VARMARefits:
    """A fitted model's regressors, structure and method."""

    arrays: VARMAArrays
    structure: Structure
    method: str
    estimates: SystemEstimates
    # The user asked for "auto", so a draw that ends on the unit circle is penalised.
    automatic: bool = False

    @property
    def batch(self) -> int:
        return min(batch_size(self.arrays.y.size), _BATCH)

    @property
    def batches_per_stack(self) -> int:
        if not self._can_stack:
            return 1
        n_parameters = len(self.estimates.cov)
        cells = self.batch * max(self.arrays.y.size, n_parameters**2 // 10)
        return batch_size(cells, _BATCHES_PER_STACK)

    @property
    def _can_stack(self) -> bool:
        """Whether the stacked likelihood applies. Restrictions on beta bar its centring."""
        beta = self.estimates.coefficients.positions().beta
        restricts_beta = len(self.structure.spans) or any(p in beta for p in self.structure.fixed)
        has_parameters = len(self.estimates.cov) > 0
        is_conditional = self.method in ("mle", "penalized") and self.arrays.missing is None
        return is_conditional and has_parameters and not restricts_beta

    def coefficients(self, samples: Array) -> Array:
        """Let the samples descend together, and fit one by one those that do not settle."""
        if not self._can_stack:
            return each_or_nan(self._coefficients, samples)
        problem = VARMAProblem(self.arrays, self.structure, self.method)
        likelihood = StackedLikelihood(problem, self.estimates, samples)
        descent = StackedDescent(likelihood, len(samples), self.method == "penalized")
        rows = descent.estimates(self.automatic)
        unsettled = np.isnan(rows).any(axis=1)
        rows[unsettled] = each_or_nan(self._coefficients, samples[unsettled])
        return rows

    def studentised(self, samples: Array) -> Array:
        return each_or_nan(self._studentised, samples)

    def _coefficients(self, y: Array) -> Array:
        arrays = replace(self.arrays, y=y)
        if self.method == "ls":
            estimates = VARMAProblem(arrays, self.structure, "ls").least_squares().estimates
            return flat_estimates(estimates.coefficients, estimates.sigma)
        problem, optimum = self._optimum(arrays, self.structure, self.method)
        return flat_estimates(*problem.in_user_units(optimum.point))

    def _studentised(self, y: Array) -> Array:
        structure = replace(self.structure, unit_rows=self._unit_rows())
        arrays = replace(self.arrays, y=y)
        if self.method == "ls":
            fit = VARMAProblem(arrays, structure, "ls").least_squares()
        else:
            problem, optimum = self._optimum(arrays, structure, self.method)
            fit = problem.finished(optimum)
        free = fit.estimates.free
        if not np.array_equal(free.positions, self.estimates.free.positions):
            raise np.linalg.LinAlgError("the sample cannot bear the original normalisation")
        errors = np.sqrt(fit.estimates.cov.diagonal())
        return np.append(free.values(fit.estimates.coefficients), errors)

    def _unit_rows(self) -> tuple[int, ...]:
        """The row of each vector that is held at one."""
        coefs = self.estimates.coefficients
        free = self.estimates.free
        held = ~np.isin(
            coefs.positions().beta, [*free.positions, *free.tied, *self.structure.fixed]
        )
        return tuple(int(np.argmax(column)) for column in (held & (coefs.beta == 1)).T)

    def _optimum(
        self, arrays: VARMAArrays, structure: Structure, method: str
    ) -> tuple[VARMAProblem, Optimum]:
        problem = VARMAProblem(arrays, structure, method)
        start = (self.estimates.coefficients, self.estimates.sigma)
        optimum = problem.maximise(250, (start,), search=False, tolerance=1e-5)
        clear = optimum.converged and forgets(optimum.point.ma_radius, len(arrays.y))
        if self.automatic and method == "mle" and not clear:
            return self._optimum(arrays, structure, "penalized")
        if not optimum.converged:
            raise np.linalg.LinAlgError("no convergence")
        return problem, optimum
