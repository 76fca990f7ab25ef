"""Likelihood-ratio tests of the rank, within the VARMA."""

from dataclasses import replace
from itertools import compress

import numpy as np

from sm_echelon.analysis import design
from sm_echelon.core.notes import Note
from sm_echelon.core.replication import progress_bar
from sm_echelon.data.dataset import Dataset
from sm_echelon.relations.rank_test import (
    RankTestResults,
    crowding_notes,
    effective_case,
    first_accepted,
    inexact_note,
    rank_table,
)
from sm_echelon.varma.estimation.each_rank import fit_each_rank
from sm_echelon.varma.fitting import estimation_of
from sm_echelon.varma.notes import on_the_circle
from sm_echelon.varma.specification import VARMASpecification, with_free_long_run

_CLEARLY_REJECTED = 1e-3
_MOST_STEPS_PER_RANK = 200


def varma_rank_test(
    data: Dataset,
    spec: VARMASpecification,
    level: float,
    maxiter: int,
    method: str,
    progress: bool | None,
) -> RankTestResults:
    """Likelihood-ratio tests of each rank that the indices allow.

    All ranks are fitted alike: with the barrier under ``"auto"`` and ``"penalized"``.
    """
    method = "penalized" if method in ("auto", "penalized") else "mle"
    assert spec.echelon is not None
    base, lowest = with_free_long_run(data, spec), len(spec.echelon.static_rows)
    estimations = [
        estimation_of(
            data,
            replace(
                base, coint_rank=rank, leads=base.leads[:rank] if rank <= len(base.leads) else ()
            ),
            method,
        )
        for rank in range(lowest, data.endog.width + 1)
    ]
    with progress_bar(3 * len(estimations) - 2, "rank test", progress, "fits") as bar:
        optima = fit_each_rank(estimations, min(maxiter, _MOST_STEPS_PER_RANK), bar.update)
    ratios = np.maximum(-np.diff([optimum.point.value for optimum in optima]), 0.0)
    nobs = estimations[0].likelihood.nobs
    case, notes = effective_case(data, spec.terms)
    table = rank_table(ratios, nobs, case, lowest)
    rank = first_accepted(table["trace_pvalue"], level)
    chosen = estimations[rank - lowest].finished(optima[rank - lowest]).estimates.coefficients
    notes += inexact_note(["exog"] if data["exog"].width else [])
    notes += crowding_notes(nobs, sum(spec.echelon.indices), case, len(ratios))
    if lowest:
        notes.append(
            Note(f"Each zero Kronecker index is a relation, so the rank is at least {lowest}.")
        )
    if spec.fixed:
        notes.append(
            Note(f"{len(base.fixed)} fixed short-run coefficients stay fixed; any others are free.")
        )
    # Too low a rank overdifferences, so trouble there is expected and a clear rejection stands.
    unclear = np.append(table["trace_pvalue"] > _CLEARLY_REJECTED, True)
    deciding = list(compress(optima, unclear))
    if not all(optimum.converged for optimum in deciding):
        notes.append(Note("A fit did not converge, so the rank test is unreliable.", "convergence"))
    if any(on_the_circle(optimum.point.ma_radius, nobs) for optimum in optima[rank - lowest :]):
        text = (
            "At an accepted rank an MA root lies on the unit circle, where the limit distributions "
            "of the rank test do not hold. Compare with johansen_test."
        )
        notes.append(Note(text, "estimation"))
    facts = data.facts(spec.terms.description, spec.echelon.degree)
    facts |= {**spec.echelon.facts(data.endog.names), "P-values": "asymptotic"}
    facts["Likelihoods"] = "penalised, at every rank" if method == "penalized" else "plain maxima"
    beta = design.labelled_beta(data, spec.terms, chosen.beta)
    title = "Cointegration rank tests in the echelon VARMA"
    return RankTestResults(
        table=table,
        level=level,
        deterministic=case,
        nobs=nobs,
        k_ar_diff=None,
        beta=beta,
        _title=title,
        _facts=facts,
        _notes=tuple(notes),
    )
