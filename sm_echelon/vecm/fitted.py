"""A VECM's estimates joined to its sample and its specification."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sm_echelon.analysis.fitted import FittedSystem
from sm_echelon.dynamics.coefficients import SystemEstimates
from sm_echelon.vecm.estimation.general import GeneralRestrictions
from sm_echelon.vecm.estimation.refits import VECMRefits
from sm_echelon.vecm.restrictions import general_hypothesis
from sm_echelon.vecm.specification import VECMSpecification


@dataclass(frozen=True)
class FittedVECM(FittedSystem):
    """A fitted system, with the restrictions and covariance options needed to refit it."""

    spec: VECMSpecification
    cov_type: str
    df_adjust: bool

    @cached_property
    def general(self) -> GeneralRestrictions | None:
        """The hypothesis of the ``restrictions`` option, if that was given."""
        if not self.spec.restrictions:
            return None
        return replace(general_hypothesis(self.sample, self.spec), near=self.coefficients.beta)

    @cached_property
    def refits(self) -> VECMRefits:
        hypothesis = self.general or self.spec.hypothesis()
        return VECMRefits(
            self.sample.design(), hypothesis, self.estimates, self.cov_type, self.df_adjust
        )

    @cached_property
    def invariant_estimates(self) -> SystemEstimates | None:
        if not 0 < self.rank < len(self.coefficients.beta):
            return None
        if not self.estimates.from_another_sample:
            return self.refits.invariant(self.sample.endog.values)
        return self.estimates.invariant or self._of_the_first_rows()

    @property
    def lacks_joint_covariance(self) -> bool:
        return 0 < self.rank < len(self.coefficients.beta) and self.invariant_estimates is None

    def _of_the_first_rows(self) -> SystemEstimates | None:
        """Recompute the joint covariance from the first rows; None if they are not the fit's.

        Files saved by version 0.1 lack that covariance. After ``append``, the estimation sample is
        still at the start of the data.
        """
        count = self.estimation_nobs + self.estimates.presample
        if count > len(self.sample):
            return None
        design = self.sample.design()
        y = self.sample.endog.values[:count]
        design = replace(design, inside=design.inside[:count], outside=design.outside[:count])
        found = replace(self.refits, design=design).invariant(y)
        return found if np.allclose(found.sigma, self.estimates.sigma, rtol=1e-6, atol=0) else None
