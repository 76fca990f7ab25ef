"""Estimates joined to their sample, from which forecasts, responses and tests are computed."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from sm_echelon.core.linalg import Array, dummied_rows, inverse_factor
from sm_echelon.core.notes import Note
from sm_echelon.core.replication import Draws, Replicator
from sm_echelon.data.labels import label_index
from sm_echelon.data.sample import Sample
from sm_echelon.dynamics.coefficients import Coefficients, SystemEstimates
from sm_echelon.dynamics.process import LinearProcess
from sm_echelon.dynamics.responses import delta_method
from sm_echelon.dynamics.system import Refits, Scheme, System
from sm_echelon.dynamics.volatility import steady_scale
from sm_echelon.relations.directions import labelled_beta
from sm_echelon.report.doubts import warn_about

NO_JOINT_COVARIANCE = Note(
    "This saved result was applied to other rows without the joint covariance of its estimates, "
    "so these standard errors can be far off.",
    "estimation",
    advice="Fit the model again.",
)


@dataclass(frozen=True)
class FittedSystem:
    """A sample and estimates. Each model's subclass knows how to estimate them again."""

    sample: Sample
    estimates: SystemEstimates
    # Whether the covariance covers every coefficient, as the delta method needs.
    has_covariance: ClassVar[bool] = True

    @property
    def coefficients(self) -> Coefficients:
        return self.estimates.coefficients

    @property
    def size(self) -> int:
        return self.sample.endog.width

    @property
    def nobs(self) -> int:
        return len(self.sample) - self.estimates.presample

    @property
    def estimation_nobs(self) -> int:
        return self.estimates.estimation_nobs or self.nobs

    @property
    def rank(self) -> int:
        return self.error_correction.beta.shape[1]

    @cached_property
    def process(self) -> LinearProcess:
        return self.coefficients.process(self.estimates.sigma)

    @cached_property
    def weights(self) -> Array | None:
        return self.sample.row_weights(self.estimates.presample)

    @cached_property
    def system(self) -> System:
        differenced = self.coefficients.differenced
        coefs = self.coefficients.forcing_coefs()
        x = np.hstack(self.sample.regressors(differenced))
        mean = None
        if self.estimates.stationary_start:
            backshift = self.sample.backshift(differenced)
            mean = self.process.state_mean_map(coefs, backshift) @ backshift @ x[0]
            mean = mean.reshape(-1, self.size)
        system = System(
            process=self.process,
            y=self.sample.endog.values,
            forcing=x @ coefs.T,
            presample=self.estimates.presample,
            initial_mean=mean,
            weights=self.weights,
            missing=self.sample.missing,
            volatility_level=None if self.sample.weights is None else self.sample.weights.level,
        )
        weights = self.sample.weights
        if weights is None or weights.automatic:
            return system
        # Given weights say nothing of the future, so the errors decide whether it needs the filter.
        if weights.level is not None:
            return replace(system, steady_scale=weights.steady)
        if self.weights is None:
            return system
        return replace(system, steady_scale=steady_scale(*system.squared_errors))

    @cached_property
    def long_run_impact(self) -> Array:
        return self.coefficients.long_run_impact(self.estimates.sigma)

    @cached_property
    def errors(self) -> Coefficients:
        """The standard error of every coefficient."""
        return self.estimates.free.standard_errors(self.coefficients, self.estimates.cov)

    @property
    def invariant_estimates(self) -> SystemEstimates | None:
        """The same estimates, with a covariance that is valid in any normalisation of beta.

        It is None if the reported covariance is already valid in any normalisation.
        """
        return None

    @property
    def lacks_joint_covariance(self) -> bool:
        """Whether these are applied results from version 0.1, which saved no joint covariance."""
        return False

    def errors_of(
        self, function: Callable[[Coefficients, Array], Array], progress: bool | None = None
    ) -> Array:
        """Return the delta-method standard errors of a function of the estimates.

        The function must not depend on how beta is normalised.
        """
        warn_about([NO_JOINT_COVARIANCE] if self.lacks_joint_covariance else [])
        estimates = self.invariant_estimates or self.estimates
        return delta_method(function, estimates, self.estimation_nobs, progress)

    @cached_property
    def error_correction(self) -> Coefficients:
        return self.coefficients.in_error_correction_form(len(self.sample.beta_labels) - self.size)

    @cached_property
    def error_correction_errors(self) -> Coefficients:
        if self.coefficients.differenced:
            return self.errors
        n_inside = len(self.sample.beta_labels) - self.size

        def entries(coefs: Coefficients, sigma: Array) -> Array:
            return coefs.in_error_correction_form(n_inside).flat()

        return self.error_correction.with_flat(self.errors_of(entries))

    @property
    def labels(self) -> pd.Index:
        return label_index(self.sample.endog.labels)

    def by_equation(self, values: Array, columns: Iterable[Hashable] | None = None) -> pd.DataFrame:
        """Label a matrix with a row for each series and, by default, a column for each."""
        columns = self.labels if columns is None else label_index(columns)
        return pd.DataFrame(values.copy(), self.labels, columns)

    def dated(self, values: Array, columns: Iterable[Hashable] | None = None) -> pd.DataFrame:
        """Label rows with the last dates of the sample."""
        index = self.sample.index[len(self.sample) - len(values) :]
        return pd.DataFrame(values.copy(), index, self.labels if columns is None else columns)

    def as_beta(self, values: Array) -> pd.DataFrame:
        """Label a matrix with the rows and columns of beta."""
        return labelled_beta(self.sample, values)

    def require_own_sample(self, what: str) -> None:
        """Refuse estimates that were carried over from another sample."""
        if self.estimates.from_another_sample:
            raise ValueError(
                f"{what} needs parameters that were estimated on this sample. Use the original "
                "results, or pass refit=True to append or apply."
            )

    @property
    def refits(self) -> Refits:
        """The estimator that fits this specification to bootstrap samples."""
        raise NotImplementedError

    def bootstrap(
        self,
        statistic: Callable[[Array], Array],
        replicator: Replicator,
        scheme: Scheme = "iid",
        batch: int | None = None,
    ) -> Draws:
        """Return the draws of a statistic in samples that this fit generates."""
        self.require_own_sample("A bootstrap")
        system = self.system
        if scheme != "iid":
            used = self.sample.regressors(self.coefficients.differenced)[1][system.presample :]
            system = replace(system, dummied=tuple(dummied_rows(used, inverse_factor(used))))
        return system.bootstrap(statistic, replicator, scheme, batch)

    def bootstrap_estimates(self, replicator: Replicator) -> Draws:
        """Return the flattened coefficients and error covariance of each bootstrap refit.

        The residuals are drawn with replacement even in a weighted fit, because a wild bootstrap
        with random signs would give the error covariance no sampling variation.
        """
        self.require_own_sample("A bootstrap")
        replicator.require_memory(self.coefficients.flat().size + self.size**2)
        refits = self.refits
        return self.system.bootstrap(
            refits.coefficients,
            replicator,
            batch=refits.batch,
            batches_per_stack=refits.batches_per_stack,
        )


def fitted_system_of(results: Any) -> FittedSystem:
    """Return the `FittedSystem` that a results object holds."""
    return results._fit  # noqa: SLF001
