"""Likelihood-ratio tests of the rank, within the VARMA."""

from dataclasses import replace
from itertools import compress

import numpy as np

from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.progress import progress_bar
from sm_echelon.core.replication import Replicator
from sm_echelon.data.degeneracy import check_lags
from sm_echelon.data.events import for_a_new_fit, outlier_table
from sm_echelon.data.sample import Sample
from sm_echelon.relations.directions import labelled_beta
from sm_echelon.selection.lags import at_aic_order
from sm_echelon.selection.rank.law import RankLaw, rank_law
from sm_echelon.selection.rank.likelihood_ratios import RankTest
from sm_echelon.selection.rank.results import RankTestResults, by_rank, first_accepted, rank_columns
from sm_echelon.selection.rank.setting import weights_are_repeatable
from sm_echelon.varma.estimation.each_rank import fit_each_rank
from sm_echelon.varma.estimation.optimiser import Optimum
from sm_echelon.varma.fitting import problem_of
from sm_echelon.varma.notes import on_the_circle
from sm_echelon.varma.specification import VARMASpecification, with_free_long_run

_CLEARLY_REJECTED = 1e-3
_MOST_STEPS_PER_RANK = 200


def varma_rank_test(
    sample: Sample,
    spec: VARMASpecification,
    level: float,
    maxiter: int,
    method: str,
    replicator: Replicator,
    decides: bool = False,
) -> RankTestResults:
    """Likelihood-ratio tests of each rank that the indices allow.

    All ranks are fitted alike: with the barrier under ``"auto"`` and ``"penalized"``. Johansen's
    bootstrap steps in where there is no limit law, or where a poor one ``decides`` the rank.
    """
    method = "penalized" if method in ("auto", "penalized") else "mle"
    assert spec.echelon is not None
    if sample.home is not None:
        sample = for_a_new_fit(sample)
        check_lags(sample, sample.terms.order)
    base = with_free_long_run(sample, spec)
    lowest = len(spec.echelon.static_rows)
    nobs = len(sample) - max(spec.echelon.degree, 1)
    size = sample.endog.width
    law = rank_law(sample, nobs, sum(spec.echelon.indices), size - lowest)
    if not law.pivotal or (decides and law.far_off):
        return _bootstrap_in_long_var(sample, level, lowest, law, replicator)
    problems = [
        problem_of(sample, _at_rank(base, rank), method) for rank in range(lowest, size + 1)
    ]
    with progress_bar(2 * len(problems) - 2, "rank test", replicator.progress, "ranks") as bar:
        optima = fit_each_rank(problems, min(maxiter, _MOST_STEPS_PER_RANK), bar.update)
    ratios = np.maximum(-np.diff([optimum.point.value for optimum in optima]), 0.0)
    nobs = problems[0].likelihood.nobs
    table = by_rank(rank_columns(ratios, nobs, law.moments), lowest)
    notes = list(law.notes)
    rank = first_accepted(table["trace_pvalue"], level)
    chosen = problems[rank - lowest].finished(optima[rank - lowest]).estimates.coefficients
    if lowest:
        notes.append(
            Note(f"Each zero Kronecker index is a relation, so the rank is at least {lowest}.")
        )
    if spec.fixed:
        notes.append(
            Note(f"{len(base.fixed)} fixed short-run coefficients stay fixed; any others are free.")
        )
    notes += _reliability_notes(optima, table["trace_pvalue"].to_numpy(), rank - lowest, nobs)
    facts = sample.facts(spec.echelon.degree)
    facts |= {**spec.echelon.facts(sample.endog.names), "P-values": law.description}
    facts["Likelihoods"] = "penalised, at every rank" if method == "penalized" else "plain maxima"
    beta = labelled_beta(sample, chosen.beta)
    title = "Cointegration rank tests in the echelon VARMA"
    return RankTestResults(
        table=table,
        level=level,
        deterministic=law.case,
        nobs=nobs,
        k_ar_diff=None,
        beta=beta,
        _title=title,
        _facts=facts,
        _notes=tuple(notes),
        _outliers=outlier_table(sample),
        _moments=None if law.limit is None else law.moments,
        _terms=sample.terms,
        _automatic_weights=weights_are_repeatable(sample),
        _breaks=sample.dated_timeline.index[sample.break_rows],
        weights=sample.dated_weights(spec.echelon.degree),
    )


def _at_rank(spec: VARMASpecification, rank: int) -> VARMASpecification:
    unit_rows = spec.unit_rows[:rank] if rank <= len(spec.unit_rows) else ()
    return replace(spec, coint_rank=rank, unit_rows=unit_rows)


def _reliability_notes(
    optima: list[Optimum], pvalues: Array, accepted: int, nobs: int
) -> list[Note]:
    """Warn of trouble in the fits that decide the rank. ``accepted`` is a place among them."""
    notes = []
    # Too low a rank overdifferences, so trouble there is expected and a clear rejection stands.
    unclear = np.append(pvalues > _CLEARLY_REJECTED, True)
    if not all(optimum.converged for optimum in compress(optima, unclear)):
        notes.append(Note("A fit did not converge, so the rank test is unreliable.", "convergence"))
    if any(on_the_circle(optimum.point.ma_radius, nobs) for optimum in optima[accepted:]):
        text = (
            "At an accepted rank an MA root lies on the unit circle, where the limit distributions "
            "of the rank test do not hold."
        )
        notes.append(Note(text, "estimation", "Compare with johansen_test."))
    return notes


def _bootstrap_in_long_var(
    sample: Sample,
    level: float,
    lowest: int,
    law: RankLaw,
    replicator: Replicator,
) -> RankTestResults:
    sample, table = at_aic_order(sample)
    text = f"The rank test is Johansen's bootstrap, in a VAR with AIC's lags, since {law.far_off}."

    options = RankTest(level, "bootstrap", replicator, lowest_rank=lowest)
    test = options.run(sample.changed(notes=(Note(text),)))
    return replace(test, lag_table=table)
