"""A VECM fitted to a stack of bootstrap samples at once."""

from dataclasses import dataclass, replace

import numpy as np

from sm_echelon.cointegration.em import ROUGH
from sm_echelon.cointegration.normalisation import STRONG, change_scales
from sm_echelon.cointegration.reduced_rank import ReducedRank, VECMDesign
from sm_echelon.core.linalg import Array, column_norms, least_squares, transposed
from sm_echelon.core.replication import batch_size
from sm_echelon.dynamics.coefficients import SystemEstimates, error_correction_coefficients
from sm_echelon.dynamics.system import flat_estimates
from sm_echelon.vecm.estimation.covariance import Information, df_factor
from sm_echelon.vecm.estimation.general import GeneralRestrictions
from sm_echelon.vecm.estimation.maximum_likelihood import (
    covariance,
    estimate,
    likelihood_ratio,
    maximum_under,
)
from sm_echelon.vecm.estimation.separate import Normalisation, SpanRestrictions


@dataclass(frozen=True)
class VECMRefits:
    """A fitted model's regression and restrictions. ``samples`` are stacks."""

    design: VECMDesign
    hypothesis: SpanRestrictions | GeneralRestrictions
    estimates: SystemEstimates
    cov_type: str
    df_adjust: bool

    @property
    def batches_per_stack(self) -> int:
        return 1

    @property
    def batch(self) -> int:
        per_equation = self.estimates.coefficients.flat().size // len(self.estimates.sigma)
        return batch_size(len(self.design.outside) * per_equation, most=250)

    def invariant(self, y: Array) -> SystemEstimates:
        """The fit to its own sample, for the delta method.

        The conditional covariance leaves out how the errors in alpha and beta offset each other,
        which depends on the normalisation. Around a nearly singular one, rounding loses that too.
        """
        relations = self.hypothesis.spans if isinstance(self.hypothesis, SpanRestrictions) else ()
        strong = Normalisation([()] * len(relations), change_scales(y), tolerance=STRONG)
        cov_type = "joint" if self.cov_type == "conditional" else self.cov_type
        return estimate(y, self.design, self.hypothesis, strong, cov_type, self.df_adjust).estimates

    def _problem(self, samples: Array) -> ReducedRank:
        if self.design.missing is None:
            return self.design.problem(samples)
        return maximum_under(self.design, samples, self.hypothesis, ROUGH).problem

    def likelihood_ratios(self, samples: Array) -> Array:
        """Return the LR statistic of each sample, shaped (samples, 1)."""
        return np.reshape(likelihood_ratio(self.design, samples, self.hypothesis), (-1, 1))

    def coefficients(self, samples: Array) -> Array:
        problem = self._problem(samples)
        alpha, beta, _ = self.hypothesis.refit(problem)
        return flat_estimates(
            *error_correction_coefficients(problem, alpha, beta, self.design.lags)
        )

    def studentised(self, samples: Array) -> Array:
        problem = self._problem(samples)
        free = self.estimates.free
        alpha, beta = self._as_reported(problem)
        stack, sigmas = error_correction_coefficients(problem, alpha, beta, self.design.lags)
        rows = []
        for flat, sigma, factor, y in zip(
            stack.flat(), sigmas, problem.factor, samples, strict=True
        ):
            coefs = self.estimates.coefficients.with_flat(flat)
            information = Information(replace(problem, factor=factor), coefs, sigma, free)
            variances = covariance(information, self.design, y, coefs, sigma, free, self.cov_type)[
                0
            ].diagonal()
            if self.df_adjust:
                variances = variances * df_factor(problem, len(variances))
            rows.append(np.append(free.values(coefs), np.sqrt(variances)))
        return np.array(rows).reshape(len(samples), 2 * len(free.positions))

    def _as_reported(self, problem: ReducedRank) -> tuple[Array, Array]:
        """Alpha and beta, in the basis that obeys all the linear equations of the reported beta."""
        if isinstance(self.hypothesis, GeneralRestrictions):
            return self.hypothesis.refit_as_reported(problem)
        alpha, beta, _ = self.hypothesis.refit(problem)
        coefs = self.estimates.coefficients
        free = self.estimates.free
        rank = beta.shape[-1]
        if rank == 0:
            return alpha, beta
        entries = coefs.positions().beta.ravel()
        through_parameters = free.derivatives(entries) @ (free.positions[:, None] == entries)
        equations = (np.eye(entries.size) - through_parameters)[~np.isin(entries, free.positions)]
        weights = equations.reshape(len(equations), -1, rank)
        terms, sizes = (
            np.einsum("eij,nik->nekj", w, b).reshape(len(beta), len(equations), rank**2)
            for w, b in ((weights, beta), (np.abs(weights), np.abs(beta)))
        )
        scale = column_norms(transposed(sizes))[..., None]
        targets = (equations @ coefs.beta.ravel())[:, None] / scale
        rotation = least_squares(terms / scale, targets).reshape(-1, rank, rank)
        return transposed(np.linalg.solve(rotation, transposed(alpha))), beta @ rotation
