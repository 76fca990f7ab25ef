"""The estimates of CCAUnitRoot, and the fitted system under ``criterion="state"``."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NoReturn

import numpy as np

from sm_echelon.analysis.fitted import FittedSystem
from sm_echelon.base.results import NotOfferedError
from sm_echelon.core.linalg import Array, least_squares
from sm_echelon.core.tags import saved_as
from sm_echelon.data.sample import Sample
from sm_echelon.dynamics.coefficients import Coefficients
from sm_echelon.subspace.estimation.counting import Count
from sm_echelon.subspace.estimation.error_correction import Terms
from sm_echelon.subspace.estimation.state_model import StateRefits
from sm_echelon.subspace.estimation.state_space import InnovationsModel


@saved_as("subspace estimates")
@dataclass(frozen=True)
class SubspaceEstimates:
    """The count of unit roots, the state-space model, beta, and the options of the fit."""

    count: Count
    model: InnovationsModel
    bic: Array
    beta: Array
    deterministic_coefs: Array
    integration_orders: list[int]
    criterion: str
    level: float | None
    reps: int
    rank_imposed: bool
    order_imposed: bool
    # Only ``criterion="state"`` has these.
    block_size: int | None = None
    alpha: Array | None = None


def terms_of(sample: Sample, first: int = 1) -> Terms:
    """Return the deterministic terms as arrays, with any weights scaled from row ``first``."""
    columns = sample.columns([], sample.terms.names)
    return Terms(columns, len(sample.terms.trending), sample.row_weights(first))


@dataclass(frozen=True)
class FittedStateModel(FittedSystem):
    """The state-space model written as a VARMA with common factors.

    The alpha of that VARMA is not the model's matrix of loadings, so `error_correction` replaces
    it.
    """

    details: SubspaceEstimates
    has_covariance: ClassVar[bool] = False

    @cached_property
    def error_correction(self) -> Coefficients:
        assert self.details.alpha is not None
        return replace(self.coefficients, alpha=self.details.alpha)

    @property
    def n_changes(self) -> int:
        """The number of states besides the last observation of the series."""
        return len(self.details.model.transition) - self.size

    def trend_in_relations(self, place: int) -> Array:
        """Return the trend's coefficient in each relation. ``place`` is its number among the terms.

        The trend enters through the relations only, so its column is alpha times these.
        """
        coefs = self.coefficients
        scales = np.sqrt(self.estimates.sigma.diagonal())
        return least_squares(coefs.alpha / scales[:, None], coefs.regressors[:, place] / scales)

    @cached_property
    def refits(self) -> StateRefits:
        sample = self.sample
        block_size = self.details.block_size or 1
        return StateRefits(
            terms_of(sample, self.estimates.presample),
            block_size,
            self.n_changes,
            self.rank,
            sample.terms.backshift(),
        )

    def errors_of(
        self, function: Callable[[Coefficients, Array], Array], progress: bool | None = None
    ) -> NoReturn:
        raise NotOfferedError(
            "The states of CCAUnitRoot have no covariance, so there are no asymptotic errors of "
            "this kind. For responses pass method='bootstrap'; otherwise fit RestrictedVECM at "
            "this rank."
        )
