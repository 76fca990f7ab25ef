"""Estimates joined to their sample: what every topic module works on."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.analysis import design
from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.linalg import Array, dummied_rows, inverse_factor
from sm_echelon.core.replication import Draws, Replicator, batch_size
from sm_echelon.data.formulas.formula import Formula
from sm_echelon.data.sample import Dataset, label_index
from sm_echelon.dynamics.coefficients import Coefficients, SystemEstimates
from sm_echelon.dynamics.process import LinearProcess
from sm_echelon.dynamics.responses import delta_method
from sm_echelon.dynamics.system import Estimator, System, of_resampled


@dataclass(frozen=True)
class FittedSystem:
    """``estimator`` gives the function that a bootstrap refits with.

    ``invariant`` gives the same fit with a covariance that carries over to any normalisation of
    beta, if the reported one does not.
    """

    data: Dataset
    terms: Deterministic
    formula: Formula | None
    estimates: SystemEstimates
    estimator: Callable[[], Estimator] | None = None
    invariant: Callable[[], SystemEstimates | None] | None = None

    @property
    def coefficients(self) -> Coefficients:
        return self.estimates.coefficients

    @property
    def size(self) -> int:
        return self.data.endog.width

    @property
    def nobs(self) -> int:
        return len(self.data) - self.estimates.presample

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
    def system(self) -> System:
        differenced, coefs = self.coefficients.differenced, self.coefficients.forcing_coefs()
        x = np.hstack(design.regressors(self.data, self.terms, differenced))
        mean = None
        if self.estimates.stationary_start:
            backshift = design.regressor_backshift(self.data, self.terms, differenced)
            mean = self.process.state_mean_map(coefs, backshift) @ backshift @ x[0]
            mean = mean.reshape(-1, self.size)
        return System(
            process=self.process,
            y=self.data.endog.values,
            forcing=x @ coefs.T,
            presample=self.estimates.presample,
            initial_mean=mean,
        )

    @cached_property
    def long_run_impact(self) -> Array:
        return self.coefficients.long_run_impact(self.estimates.sigma)

    @cached_property
    def errors(self) -> Coefficients:
        """The standard error of every coefficient."""
        return self.estimates.free.standard_errors(self.coefficients, self.estimates.cov)

    @cached_property
    def invariant_estimates(self) -> SystemEstimates | None:
        if self.invariant is None or self.estimates.estimation_nobs is not None:
            return self.estimates.invariant
        return self.invariant()

    def errors_of(self, function: Callable[[Coefficients, Array], Array]) -> Array:
        """Standard errors of a function of the estimates that ignores how beta is normalised."""
        estimates = self.invariant_estimates or self.estimates
        return delta_method(function, estimates, self.estimation_nobs)

    @cached_property
    def error_correction(self) -> Coefficients:
        return self.coefficients.in_error_correction_form(design.n_inside(self.data, self.terms))

    @cached_property
    def error_correction_errors(self) -> Coefficients:
        if self.coefficients.differenced:
            return self.errors
        n_inside = design.n_inside(self.data, self.terms)

        def entries(coefs: Coefficients, sigma: Array) -> Array:
            return coefs.in_error_correction_form(n_inside).flat()

        return self.error_correction.with_flat(self.errors_of(entries))

    @property
    def labels(self) -> pd.Index:
        return label_index(self.data.endog.labels)

    def by_equation(self, values: Array, columns: Any = None) -> pd.DataFrame:
        """A matrix with a row for each series, and by default a column for each."""
        columns = self.labels if columns is None else label_index(columns)
        return pd.DataFrame(values.copy(), self.labels, columns)

    def dated(self, values: Array, columns: Any = None) -> pd.DataFrame:
        """Rows that end with the sample."""
        index = self.data.index[len(self.data) - len(values) :]
        return pd.DataFrame(values.copy(), index, self.labels if columns is None else columns)

    def as_beta(self, values: Array) -> pd.DataFrame:
        """A matrix in the shape of beta."""
        return design.labelled_beta(self.data, self.terms, values)

    def require_own_sample(self, what: str) -> None:
        """Refuse estimates that were carried over from another sample."""
        if self.estimates.estimation_nobs is not None:
            raise ValueError(
                f"{what} needs parameters that were estimated on this sample. Use the original "
                "results, or pass refit=True to append or apply."
            )

    def bootstrap(self, replicator: Replicator) -> Draws:
        """Flat coefficients and error covariances, refitted to resampled series."""
        estimator = self.refitter()
        replicator.require_memory(self.coefficients.flat().size + self.size**2)
        return self.resample(estimator.coefficients, replicator, batch=estimator.batch)

    def refitter(self) -> Estimator:
        self.require_own_sample("A bootstrap")
        assert self.estimator is not None
        return self.estimator()

    def resample(
        self,
        function: Callable[[Array], Array],
        replicator: Replicator,
        wild: bool = False,
        batch: int | None = None,
    ) -> Draws:
        """A function of stacks of samples, which are drawn from this fit."""
        self.require_own_sample("A bootstrap")
        system = self.system
        if wild:
            outside = design.regressors(self.data, self.terms, self.coefficients.differenced)[1]
            used = outside[system.presample :]
            system = replace(system, dummied=tuple(dummied_rows(used, inverse_factor(used))))
        task = partial(of_resampled, function, system, wild)
        batch = batch or batch_size(self.system.y.size * (self.process.order + 1))
        return replicator.run(task, batch=batch, label="bootstrap")


def fitted_system_of(results: Any) -> FittedSystem:
    """The system behind any system's results."""
    return results._fit  # noqa: SLF001
