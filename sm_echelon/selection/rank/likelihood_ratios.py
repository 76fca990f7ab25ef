"""Johansen's tests on a checked sample, with asymptotic or bootstrap p-values."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from sm_echelon.cointegration.em import ROUGH, likelihood_ratios, maxima_by_rank
from sm_echelon.cointegration.normalisation import change_scales, normalise
from sm_echelon.cointegration.reduced_rank import VECMDesign
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.replication import Replicator
from sm_echelon.data.events import outlier_table
from sm_echelon.data.sample import Sample
from sm_echelon.dynamics.system import scheme_for
from sm_echelon.relations.directions import labelled_beta
from sm_echelon.selection.break_date import BreakSearch
from sm_echelon.selection.rank.law import rank_law
from sm_echelon.selection.rank.null_bootstrap import NullBootstrap
from sm_echelon.selection.rank.results import RankTestResults, by_rank, n_rejected, rank_columns
from sm_echelon.selection.rank.setting import weights_are_repeatable
from sm_echelon.selection.row_doubts import unbounded_notes

# With more series, a bootstrap that only chooses the rank stops when both tests have accepted one.
_MOST_IN_FULL = 10


@dataclass(frozen=True)
class RankTest:
    """The options of Johansen's tests.

    Besides the values that the user can pass, ``pvalues`` may be ``"auto"``, which bootstraps only
    where the asymptotic p-values are unreliable.
    """

    level: float
    pvalues: str
    replicator: Replicator
    small_sample: bool = False
    lowest_rank: int = 0
    # Whether the sample's break was estimated, so that each draw must search for its own.
    found_break: bool = False

    @classmethod
    def for_a_model(cls, replicator: Replicator) -> Self:
        """Return the test that ``coint_rank="auto"`` runs."""
        return cls(0.05, "auto", replicator)

    def run(self, sample: Sample) -> RankTestResults:
        """Run the tests in the VAR with the sample's lags and deterministic terms."""
        regression = sample.design()
        terms = sample.terms
        lags = sample.lags
        y = sample.endog.values
        size = sample.endog.width
        nobs = len(y) - lags - 1
        ratios, vectors, notes = ratios_by_rank(sample, regression)
        ratios = ratios[self.lowest_rank :]
        notes = [*sample.notes, *notes]
        lag_terms = (size + sample["exog_integrated"].width) * (lags + 1)
        factor = 1 - lag_terms / nobs if self.small_sample else 1.0
        law = rank_law(sample, nobs, 0 if self.small_sample else lag_terms, len(ratios))
        if self.found_break:
            law = replace(
                law,
                pivotal=False,
                far_off="the date of the break was estimated, and each draw searches for it again",
            )
        moments = law.moments if law.pivotal else np.full((size, 4), np.nan)
        columns = rank_columns(ratios, nobs, moments, factor)
        source = law.description
        reps = 0
        bounds = None
        forced = not law.pivotal or (self.pvalues == "auto" and law.far_off is not None)

        if forced and self.pvalues in ("auto", "asymptotic"):
            notes.append(Note(f"The rank test is bootstrapped, since {law.far_off}."))
        if forced or self.pvalues in ("bootstrap", "wild"):
            scheme = scheme_for(self.pvalues == "wild", regression.weights)
            bootstrap = NullBootstrap(y, regression, scheme, self.replicator.for_level(self.level))
            refits = BreakSearch.in_sample(sample) if self.found_break else regression
            pvalues, bounds = self._bootstrap(bootstrap, ratios, refits)
            columns["trace_pvalue"], columns["max_eig_pvalue"] = pvalues.T
            notes += bootstrap.notes()
            reps = self.replicator.reps
            source = bootstrap.description
        else:
            notes += law.notes
        if terms.breaks and not self.found_break:
            notes.append(Note("The p-values take the dates of the breaks as known beforehand."))
        rank = self.lowest_rank + n_rejected(columns["trace_pvalue"], self.level)
        beta, _ = normalise(vectors[rank][:, :rank], [], [], change_scales(y))
        facts = sample.facts(lags + 1)
        facts |= {"Lagged differences": str(lags), "P-values": source}
        if self.small_sample:
            facts["Small-sample factor"] = f"{factor:.4f} (Reinsel and Ahn)"
        return RankTestResults(
            table=by_rank(columns, self.lowest_rank),
            level=self.level,
            deterministic=law.case,
            nobs=nobs,
            k_ar_diff=lags,
            beta=labelled_beta(sample, beta),
            _title="Johansen cointegration rank tests",
            _facts=facts,
            _notes=tuple(notes),
            reps=reps,
            _outliers=outlier_table(sample) if terms.outliers else None,
            _moments=None if law.pivotal and law.limit is None else moments,
            _terms=terms,
            _automatic_weights=weights_are_repeatable(sample),
            _breaks=sample.dated_timeline.index[sample.break_rows] if terms.breaks else None,
            weights=sample.dated_weights(lags + 1),
            _bootstrap_bounds=None if bounds is None else factor * bounds,
        )

    def _bootstrap(
        self, bootstrap: NullBootstrap, ratios: Array, refits: VECMDesign | BreakSearch
    ) -> tuple[Array, Array]:
        """Return the p-values and the critical values, by rank and statistic."""
        pvalues = np.full((len(ratios), 2), np.nan)
        bounds = np.full((len(ratios), 2), np.nan)
        may_stop = self.pvalues == "auto" and self.lowest_rank + len(ratios) > _MOST_IN_FULL
        for row in range(len(ratios)):
            rank = self.lowest_rank + row
            draws = bootstrap.draws(rank, partial(rank_statistics, refits, rank))
            pvalues[row] = draws.upper_pvalue([ratios[row:].sum(), ratios[row]])
            bounds[row] = draws.critical_values(self.level)
            if may_stop and (pvalues > self.level).any(axis=0).all():
                break
        return pvalues, bounds


def ratios_by_rank(sample: Sample, design: VECMDesign) -> tuple[Array, Sequence[Array], list[Note]]:
    """Return the LR statistic of each rank against the next, each rank's beta, and any notes."""
    y = sample.endog.values
    size = y.shape[1]
    if design.missing is None:
        problem = design.problem(y)
        canonical = problem.canonical()
        return (
            -problem.nobs * np.log(canonical.unexplained[:size]),
            [canonical.basis] * (size + 1),
            [],
        )
    found = maxima_by_rank(design, y, list(range(size + 1)))
    text = "The likelihood did not converge at every rank, so the tests are unreliable."
    notes = [] if found.converged.all() else [Note(text, "convergence")]
    notes += unbounded_notes(sample, *found.sigma)
    return likelihood_ratios(found.llf), list(found.problem.canonical().basis), notes


def rank_statistics(design: VECMDesign | BreakSearch, rank: int, samples: Array) -> Array:
    """Return the trace and the maximum-eigenvalue statistic of each sample."""
    if isinstance(design, BreakSearch):
        design = design.designs(samples)
    if design.missing is not None:
        llf = maxima_by_rank(
            design, samples, sorted({rank, rank + 1, samples.shape[-1]}), ROUGH
        ).llf
        return np.maximum(2 * (llf[:, [-1, 1]] - llf[:, :1]), 0.0)
    problem = design.problem(samples)
    ratios = problem.nobs * problem.log_ratios()
    return np.column_stack([ratios[:, rank:].sum(axis=1), ratios[:, rank]])
