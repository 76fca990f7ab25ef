"""From a VECM's options to its results: settle the lags and the rank, estimate, and check."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from sm_echelon.analysis import design
from sm_echelon.analysis.checks.reported import (
    final_checks,
    weak_normalisation_notes,
    weak_vector_notes,
)
from sm_echelon.analysis.fitted import FittedSystem
from sm_echelon.base.model import inputs_of
from sm_echelon.base.results import notes_of
from sm_echelon.cointegration.identification import degrees_of_freedom
from sm_echelon.cointegration.normalisation import change_scales
from sm_echelon.core.notes import Note
from sm_echelon.core.options import listing
from sm_echelon.data.sample import Dataset
from sm_echelon.relations.directions import naming_order
from sm_echelon.relations.options import leads_at_rank, normalisation_notes, require_leads
from sm_echelon.selection.rank.results import RankTestResults
from sm_echelon.selection.rank.trace_test import RankTest
from sm_echelon.vecm import specification
from sm_echelon.vecm.estimation.general import GeneralHypothesis
from sm_echelon.vecm.estimation.maximum_likelihood import estimate
from sm_echelon.vecm.estimation.separate import Normalisation
from sm_echelon.vecm.restrictions import general_hypothesis, identification_notes
from sm_echelon.vecm.results import RestrictedVECMResults, VECMDetails
from sm_echelon.vecm.specification import VECMSpecification


@dataclass(frozen=True)
class Settled:
    """A specification with its lags and rank chosen, the rank test, and notes on both."""

    spec: VECMSpecification
    rank_test: RankTestResults | None
    lag_table: pd.DataFrame | None
    notes: tuple[Note, ...]


def settle(data: Dataset, spec: VECMSpecification) -> Settled:
    """Choose whatever the user left open."""
    spec, lags, notes = specification.with_lags(data, spec)
    specification.require_size(data, spec.terms, spec.lags)
    specification.check_rank_and_size(data, spec)
    if spec.coint_rank != "auto":
        return Settled(spec, None, lags, tuple(notes))
    test = RankTest.for_a_model().run(data, spec.terms, spec.lags)
    spec = replace(
        spec, coint_rank=test.coint_rank, leads=leads_at_rank(spec.leads, test.coint_rank)
    )
    specification.require_rank_fits(spec, data.endog.width, tested=True)
    return Settled(spec, test, lags, (*notes, *notes_of(test)))


def fit_settled(
    model: Any, settled: Settled, cov_type: str = "conditional", df_adjust: bool = False
) -> RestrictedVECMResults:
    """Fit a model whose specification is the settled one, without warning."""
    data, spec, _ = inputs_of(model)
    names, size = design.beta_names(data, spec.terms), data.endog.width
    preferences = [naming_order(relation) for relation in spec.relations]
    general = general_hypothesis(data, spec) if spec.restrictions else None
    if general and cov_type == "conditional" and not general.normalised[0].beta_stands_alone:
        cov_type = "joint"
    solution = estimate(
        data.endog.values,
        specification.design_of(data, spec),
        general or spec.hypothesis(),
        Normalisation(preferences, change_scales(data.endog.values), spec.leads),
        cov_type,
        df_adjust,
    )
    estimates, vectors = solution.estimates, solution.vectors
    notes = [*data.notes, *settled.notes]
    if general:
        _require_used(spec.leads, general, names)
        notes += identification_notes(general, names)
        df = general.restrictions.df
    else:
        require_leads(spec.leads, vectors, names)
        notes += normalisation_notes(spec.relations, vectors, names, size, bool(spec.leads))
        df = degrees_of_freedom(spec.spans, spec.rank, len(names))
        df += spec.rank * len(spec.weakly_exogenous)
    if general or spec.relations:
        notes += weak_vector_notes(data, estimates, solution.information.joint)
    else:
        notes += weak_normalisation_notes(data, estimates, vectors, solution.information.joint)
    if not estimates.converged:
        text = (
            "The restricted likelihood did not converge, so the LR statistic may be too high. "
            "The restrictions may barely identify the vectors in this sample."
        )
        notes.append(Note(text, "convergence"))
    notes += final_checks(FittedSystem(data, spec.terms, None, estimates), solution.llf)
    details = VECMDetails(
        ratio=solution.ratio,
        df=df,
        df_adjust=df_adjust,
        rank_test=settled.rank_test,
        cov_type=cov_type,
        lag_table=settled.lag_table,
    )
    return RestrictedVECMResults(model, estimates, tuple(notes), details)


def _require_used(leads: tuple[int, ...], hypothesis: GeneralHypothesis, names: list[str]) -> None:
    unused = [names[row] for row in leads if row not in hypothesis.normalised[0].leads]
    if unused:
        raise ValueError(
            f"The restrictions leave no room to normalise on {listing(unused)}. Drop normalize_on, "
            "and write the normalisation into the restrictions."
        )
