"""The results of an echelon VARMA."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from sm_echelon.analysis.checks.after_estimation import final_checks
from sm_echelon.analysis.cointegrated import CointegratedResults
from sm_echelon.analysis.fitted import FittedSystem
from sm_echelon.analysis.sections import OBSERVED_INFORMATION
from sm_echelon.base.hypothesis import HypothesisTest, brief, chi_squared_test
from sm_echelon.base.model import Model, sample_of, spec_of, with_inputs
from sm_echelon.base.results import notes_of
from sm_echelon.cointegration.identification import overlaps
from sm_echelon.core.criteria import CRITERIA, criterion_penalty
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.options import choice, entry_point, real, significance
from sm_echelon.core.progress import progress_bar
from sm_echelon.core.replication import Replicator, read_progress
from sm_echelon.core.tags import saved_as
from sm_echelon.data.annotations import LagCriterion, Seed
from sm_echelon.dynamics.coefficients import SystemEstimates
from sm_echelon.dynamics.process import forgets, radius, unsorted_eigenvalues
from sm_echelon.relations.options import require_unit_rows
from sm_echelon.report.doubts import warn_about
from sm_echelon.selection.rank.option import rank_text
from sm_echelon.selection.rank.results import RankTestResults
from sm_echelon.varma import fitting
from sm_echelon.varma.cointegrating_rank import varma_rank_test
from sm_echelon.varma.estimation.echelon import Echelon
from sm_echelon.varma.estimation.penalised import BARRIER_WEIGHT, barrier
from sm_echelon.varma.estimation.problem import VARMAFit
from sm_echelon.varma.estimation.refits import VARMARefits
from sm_echelon.varma.indices.results import KroneckerSelection, labelled_indices
from sm_echelon.varma.notes import fit_notes
from sm_echelon.varma.specification import VARMASpecification, arrays_of, structure_of

if TYPE_CHECKING:
    from sm_echelon.varma.model import EchelonVARMA


_METHODS = {
    "mle": "conditional maximum likelihood",
    "penalized": "penalised likelihood",
    "exact": "exact maximum likelihood",
    "ls": "two-stage least squares",
}


@saved_as("varma details")
@dataclass(frozen=True)
class VARMADetails:
    """How a VARMA was fitted. ``notes`` are those on the choice of indices and rank."""

    method: str
    maxiter: int
    iterations: int
    notes: tuple[Note, ...]
    lr_test: HypothesisTest | None
    rank_test: RankTestResults | None
    pruned: tuple[str, ...] = ()
    automatic: bool = False
    long_var_order: int | None = None  # of the first stage of least squares

    @property
    def asked(self) -> str:
        """The method that the user passed."""
        return "auto" if self.automatic else self.method


@dataclass(frozen=True)
class FittedVARMA(FittedSystem):
    """A fitted system, with the specification and the estimator needed to refit it."""

    spec: VARMASpecification
    method: str
    automatic: bool

    @cached_property
    def refits(self) -> VARMARefits:
        arrays = arrays_of(self.sample, self.coefficients.differenced)
        structure = structure_of(self.sample, self.spec, arrays)
        automatic = self.automatic and forgets(radius(-self.process.ma), len(self.sample))
        return VARMARefits(arrays, structure, self.method, self.estimates, automatic)


@saved_as("echelon varma results")
class EchelonVARMAResults(CointegratedResults):
    """The results of :meth:`EchelonVARMA.fit`.

    A fit in levels has full rank, and its `beta` is the identity matrix.

    Attributes
    ----------
    params : Series
        The free coefficients. Entries of the matrices are named ``<term>.<variable>.<equation>``,
        with terms such as ``A0``, ``L1``, ``LD1`` and ``M1``. The long-run coefficients are named
        ``alpha.ec1.<equation>`` and ``beta.ec1.<variable>``.
    nobs : int
        The number of observations in the likelihood.
    df_model, df_resid : int
        The model and residual degrees of freedom.
    neqs : int
        The number of equations.
    converged : bool
        Whether the optimiser converged.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import EchelonVARMA
    >>> data = danish_data.load_pandas().data[["lrm", "lry", "ibo"]]
    >>> results = EchelonVARMA(data, kronecker_indices=(1, 1, 1), coint_rank=1).fit()
    >>> results.ma_coefs.shape, results.params.index[0]
    ((1, 3, 3), 'alpha.ec1.lrm')
    """

    model: EchelonVARMA
    _elsewhere = "The results of RestrictedVECM have it; summary() shows how this model was fitted."

    _details: VARMADetails

    @property
    def _echelon(self) -> Echelon:
        return self._spec.echelon

    @property
    def _n_roots(self) -> int:
        return sum(self._echelon.indices)

    @property
    def _n_dynamic(self) -> int:
        """The number of short-run parameters.

        An equation with Kronecker index zero is itself a cointegrating relation. Its free
        directions within the cointegrating space count as short-run parameters too.
        """
        static = self._echelon.static_rows if self._coefficients.differenced else []
        free = self._echelon.a0_mask() | np.eye(self.neqs, dtype=bool)
        spans = [np.eye(self.neqs)[:, free[row]] for row in static]
        within = overlaps(spans, self.coint_rank, self.neqs)[: len(static)]
        return super()._n_dynamic + sum(within) - len(static)

    @property
    def method(self) -> str:
        """The estimator that was used. After ``method="auto"``, it is the one that was chosen."""
        return self._details.method

    @property
    def penalized_llf(self) -> float | None:
        """The objective of a penalised fit, `llf` less half the barrier; otherwise None."""
        return self._objective(self._estimates) if self.method == "penalized" else None

    def _objective(self, estimates: SystemEstimates) -> float:
        """Return the log-likelihood less any penalty.

        It is recomputed by the Kalman filter, so that the optimiser's rounding does not affect the
        comparison of two fits.
        """
        fit = replace(self._fit, estimates=estimates)
        weight = BARRIER_WEIGHT / 2 if self.method == "penalized" else 0.0
        penalty = weight * barrier(unsorted_eigenvalues(-fit.process.ma)) if weight else 0.0
        return fit.system.filtered.llf - penalty

    def _criteria_facts(self) -> dict[str, str]:
        facts = super()._criteria_facts()
        if self.penalized_llf is None:
            return facts
        facts["Criteria belong to"] = "the penalised estimate, without its barrier"
        return facts | {"Penalised likelihood": f"{self.penalized_llf:.3f}"}

    @property
    def kronecker_indices(self) -> pd.Series:
        """The Kronecker index of each series."""
        return labelled_indices(self._echelon, self._sample.endog.labels)

    @property
    def variable_order(self) -> list[Any]:
        """The order of the variables to which the indices refer."""
        return [self._sample.endog.labels[row] for row in self._echelon.order]

    @property
    def selection(self) -> KroneckerSelection | None:
        """How the indices were selected; None if they were given as numbers."""
        return self._spec.selection

    @property
    def rank_test(self) -> RankTestResults | None:
        """The test that chose the rank under ``coint_rank="auto"``; otherwise None."""
        return self._details.rank_test

    @property
    def lr_test(self) -> HypothesisTest | None:
        """The likelihood-ratio test of the pruned coefficients, or else of `relations`.

        The alternative to `relations` leaves alpha and beta free, so that test also covers any of
        their entries in ``fixed``. The value is None if there is nothing to test, and after least
        squares.
        """
        return self._details.lr_test

    @property
    def pruned(self) -> list[str]:
        """The coefficients that `prune` removed."""
        return list(self._details.pruned)

    @property
    def a0(self) -> pd.DataFrame:
        """The matrix A0."""
        return self._fit.by_equation(self._coefficients.a0)

    @property
    def bse_a0(self) -> pd.DataFrame:
        """Standard errors of `a0`; zero where an entry is fixed."""
        return self._fit.by_equation(self._fit.errors.a0)

    @property
    def ar_coefs(self) -> Array:
        """The matrices A1, ..., Ap of the equation in levels, shaped (p, K, K)."""
        return super().ar_coefs[: self._echelon.degree]

    @property
    def bse_ar_coefs(self) -> Array:
        """Standard errors of `ar_coefs`; zero where an entry is fixed."""
        return super().bse_ar_coefs[: self._echelon.degree]

    @property
    def ma_coefs(self) -> Array:
        """The matrices M1, ..., Mp, shaped (p, K, K)."""
        return self._coefficients.ma[: self._echelon.degree].copy()

    @property
    def bse_ma_coefs(self) -> Array:
        """Standard errors of `ma_coefs`; zero where an entry is fixed."""
        return self._fit.errors.ma[: self._echelon.degree].copy()

    @entry_point
    def test_coint_rank(
        self,
        level: float = 0.05,
        *,
        progress: bool | None = None,
        reps: int = 999,
        rng: Seed = 0,
        n_jobs: int | None = None,
        signif: float | None = None,
    ) -> RankTestResults:
        r"""Test for the cointegrating rank in the VARMA with these Kronecker indices.

        With :math:`L_r` the maximised likelihood at rank :math:`r` among :math:`K` series, the
        trace and maximum-eigenvalue statistics are

        .. math:: 2 (\log L_K - \log L_r), \qquad 2 (\log L_{r+1} - \log L_r).

        They have the same limit distributions as Johansen's (Yap and Reinsel 1995). After
        ``method="auto"`` or ``"penalized"``, every rank is fitted by penalised likelihood.

        Parameters
        ----------
        level : float
            The significance level of the tests.
        progress : bool, optional
            Whether to show a progress bar. By default one appears in long runs, on a terminal or in
            a notebook.
        reps : int
            The number of bootstrap replications. Johansen's bootstrap test is used where the limit
            distribution depends on unknown parameters.
        rng : int, Generator or None
            The seed. The same seed gives the same result, whatever ``n_jobs`` is.
        n_jobs : int, optional
            The number of worker processes; -1 uses every core.
        signif : float, optional
            Another name for ``level``.

        Returns
        -------
        RankTestResults
            Both statistics and their p-values for each rank, and the rank that they choose.

        References
        ----------
        Yap, S. F. and Reinsel, G. C. (1995). Estimation and testing for unit roots in a partially
        nonstationary vector autoregressive moving average model. Journal of the American
        Statistical Association 90.
        """
        level = significance(level, "level")
        test = varma_rank_test(
            self._sample,
            self._spec,
            level,
            self._details.maxiter,
            self._details.asked,
            Replicator.from_options(reps, rng, n_jobs, progress),
        )
        warn_about(notes_of(test))
        return test

    @entry_point
    def prune(
        self, criterion: LagCriterion | float = "bic", *, progress: bool | None = None
    ) -> EchelonVARMAResults:
        """Remove insignificant coefficients and refit.

        The least significant entry of A0, alpha, the lag matrices or the MA matrices is set to
        zero, for as long as that lowers the criterion. Beta and the coefficients of the
        deterministic terms and of ``exog`` are kept.

        Parameters
        ----------
        criterion : {"bic", "aic", "hqic"} or float
            The information criterion, or the penalty per coefficient. For example, 3.84 removes
            coefficients with t ratios below 1.96.
        progress : bool, optional
            Whether to show a progress bar. By default one appears in long runs, on a terminal or in
            a notebook.

        Returns
        -------
        EchelonVARMAResults
            The smaller model, fitted by the same method. Its `lr_test` is against this model, and
            `pruned` lists the coefficients that were removed.

        Raises
        ------
        ValueError
            If this model was fitted by least squares, or its estimates come from another sample.
        """
        self._fit.require_own_sample("Pruning")
        if self.method == "ls":
            raise ValueError(
                "prune() compares likelihoods. Fit with method='mle' or 'exact' first."
            )
        if isinstance(criterion, str):
            name = choice(criterion, "criterion", CRITERIA)
            penalty = criterion_penalty(name, self.nobs)
        else:
            penalty = real(criterion, "criterion", 0.0)
        with progress_bar(None, "pruning", read_progress(progress), "fits") as bar:
            spec, fit, removed = fitting.pruned(
                self._sample,
                self._spec,
                self.method,
                self._details.maxiter,
                self._estimates,
                penalty,
                bar.update,
            )
        notes = self._details.notes
        if removed:
            text = (
                f"Pruning set {len(removed)} coefficients to zero. The LR test and the standard "
                "errors ignore that the data chose them."
            )
            notes += (Note(text),)
        gain = self._objective(self._estimates) - self._objective(fit.estimates)
        if gain < -1e-3:
            text = "The pruned model fits better than the full one, which was at a local maximum."
            advice = "Refit the full model with start_params from this one."
            notes += (Note(text, "convergence", advice),)
        test = chi_squared_test(
            fitting.ratio_test_name(self.method),
            "the pruned coefficients are zero",
            2 * gain,
            len(removed),
        )
        details = replace(
            self._details, iterations=fit.iterations, notes=notes, lr_test=test, pruned=removed
        )
        results = results_of(with_inputs(self.model, self._sample, spec), fit, details)
        results.use_t = self.use_t
        warn_about(notes_of(results))
        return results

    def _fitted_system(self) -> FittedSystem:
        return FittedVARMA(
            self._sample, self._estimates, self._spec, self.method, self._details.automatic
        )

    @property
    def _vectors_differ(self) -> bool:
        fixes_beta = any(pattern.startswith("beta") for pattern in self._spec.fixed)
        return fixes_beta or super()._vectors_differ

    def _caveats(self, rows: list[int] | None, bootstrapped: bool) -> list[Note]:
        """Name the penalised estimator too, since the default may switch to it unasked."""
        penalised = [Note("The estimates maximise a penalised likelihood.")]
        return super()._caveats(rows, bootstrapped) + penalised * (self.method == "penalized")

    def _restriction_tests(self) -> dict[str, float]:
        if self.lr_test is None or not self.lr_test.df:
            return {}
        kind = "Penalised LR test" if self.lr_test.name.startswith("Penalised") else "LR test"
        subject = " of pruning" if self._details.pruned else ""
        return {f"{kind}{subject}, p-value": self.lr_test.pvalue}

    def _refitted(self, model: Any) -> Self:
        return model.fit(self._details.asked, maxiter=self._details.maxiter)

    def _heading(self) -> tuple[str, dict[str, str]]:
        spec = self._spec
        details = self._details
        how = _METHODS[details.method]
        if details.method != "ls":
            how += f", {'' if self.converged else 'not '}converged after {details.iterations} steps"
        elif details.long_var_order:
            how += f", with the residuals of a long VAR of order {details.long_var_order}"
        rank = "not restricted (levels)"
        if spec.coint_rank is not None:
            rank = rank_text(spec.coint_rank, self.rank_test, spec.rank_source)
        facts = {
            **self._echelon.facts(self._sample.endog.names),
            "Indices chosen by": "the user"
            if self.selection is None
            else self.selection.method_text,
            "Form": f"{spec.form} echelon",
            "Cointegrating rank": rank,
            "Method": how,
            "Free coefficients": str(self.df_model),
        }
        if self._estimates.root_with_sigma is not None:
            facts["Standard errors"] = OBSERVED_INFORMATION
        elif details.method != "ls":
            facts["Standard errors"] = "joint, from the expected information"
        if spec.fixed and not details.pruned:
            facts["Fixed"] = ", ".join(f"{name} = {value:g}" for name, value in spec.fixed.items())
        if self.lr_test is not None:
            facts[self.lr_test.name] = f"{brief(self.lr_test)} (null: {self.lr_test.null})"
        return "Echelon VARMA results", facts


def results_of(model: Model, fit: VARMAFit, details: VARMADetails) -> EchelonVARMAResults:
    """Return the results of a fit, with all their notes."""
    sample = sample_of(model)
    spec = spec_of(model)
    require_unit_rows(spec.unit_rows, fit.vectors, sample.endog.names)
    notes = [*sample.notes, *details.notes, *fit_notes(sample, spec, details.method, fit)]
    if details.lr_test is not None:
        notes += notes_of(details.lr_test)
    notes += final_checks(FittedSystem(sample, fit.estimates), fit.llf)
    details = replace(details, long_var_order=fit.long_var_order)
    return EchelonVARMAResults(model, fit.estimates, tuple(notes), details)
