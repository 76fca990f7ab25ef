"""Fit a VECM: choose the lags and the rank, estimate, and check the estimates."""

from dataclasses import replace

from sm_echelon.analysis.checks.after_estimation import (
    final_checks,
    weak_normalisation_notes,
    weak_vector_notes,
)
from sm_echelon.analysis.fitted import FittedSystem
from sm_echelon.base.model import Model, sample_of, spec_of
from sm_echelon.base.results import notes_of
from sm_echelon.cointegration.identification import degrees_of_freedom
from sm_echelon.cointegration.normalisation import change_scales
from sm_echelon.core.notes import Note
from sm_echelon.core.options import listing
from sm_echelon.core.replication import Replicator
from sm_echelon.data.sample import Sample
from sm_echelon.relations.options import (
    NormalisationError,
    normalisation_notes,
    require_unit_rows,
    unit_rows_at_rank,
)
from sm_echelon.selection.rank.likelihood_ratios import RankTest
from sm_echelon.selection.var import require_rows_for_lags, settle_var
from sm_echelon.vecm import specification
from sm_echelon.vecm.estimation.general import GeneralRestrictions
from sm_echelon.vecm.estimation.maximum_likelihood import VECMFit, estimate
from sm_echelon.vecm.restrictions import general_hypothesis, identification_notes
from sm_echelon.vecm.results import RestrictedVECMResults, VECMDetails, with_lag_order_checked
from sm_echelon.vecm.specification import VECMSpecification


def settle(
    sample: Sample, spec: VECMSpecification, replicator: Replicator
) -> tuple[Sample, VECMSpecification, VECMDetails]:
    """Choose whatever the user left open. The details hold the lag criteria and the rank test."""
    sample, lags = settle_var(sample, spec)
    spec = replace(spec, k_ar_diff=sample.lags, find_outliers=False)
    require_rows_for_lags(sample, sample.lags)
    specification.check_rank_and_size(sample, spec)
    if spec.coint_rank != "auto":
        return sample, spec, VECMDetails(lag_table=lags)
    test = RankTest.for_a_model(replicator).run(sample)
    spec = replace(
        spec,
        coint_rank=test.coint_rank,
        unit_rows=unit_rows_at_rank(spec.unit_rows, test.coint_rank),
    )
    specification.require_rank_fits(spec, sample.endog.width, tested=True)
    return sample, spec, VECMDetails(rank_test=test, lag_table=lags)


def _valid_cov_type(asked: str, sample: Sample, general: GeneralRestrictions | None) -> str:
    """Return the covariance asked for, or the joint one where only that is valid."""
    if asked == "robust":
        way_out = "Pass weights='auto', or call conf_int(method='bootstrap', wild=True)."
        sample.require_complete("cov_type='robust'", way_out)
        return asked
    ties_alpha_to_beta = general is not None and not general.normalised[0].beta_stands_alone
    return "joint" if ties_alpha_to_beta or sample.missing is not None else asked


def _estimation_notes(solution: VECMFit, asked_cov_type: str | None) -> list[Note]:
    """Return the notes on convergence, and on the standard errors with missing values."""
    converged = solution.estimates.converged
    if solution.observed is None:
        text = "The restricted likelihood did not converge, so the LR statistic may be too high."
        detail = "The restrictions may barely identify the vectors in this sample."
        return [] if converged else [Note(text, "convergence", detail=detail)]
    notes = []
    if asked_cov_type != "joint":
        text = (
            "With missing values the standard errors are the joint ones, which allow for the "
            "error in beta. Those of a constant or trend can be far larger than the conditional "
            "ones of complete data."
        )
        notes.append(Note(text))
    if solution.observed.is_flat:
        text = (
            "With these gaps the likelihood is flat in some direction, so some standard errors are "
            "unreliable."
        )
        advice = "Use fewer lags, and no dummy for a period whose values are missing."
        notes.append(Note(text, "estimation", advice))
    if not converged:
        text = "With these gaps the likelihood did not converge."
        notes.append(Note(text, "convergence", "Use fewer lags or series."))
    return notes


def fit_settled(
    model: Model, details: VECMDetails, progress: bool | None = False
) -> RestrictedVECMResults:
    """Fit a model whose lags and rank are already chosen. Record notes, but issue no warning."""
    sample = sample_of(model)
    spec = spec_of(model)
    names = sample.beta_names
    size = sample.endog.width

    general = None
    if spec.restrictions:
        general = replace(general_hypothesis(sample, spec), progress=progress)
    details = replace(details, cov_type=_valid_cov_type(details.cov_type, sample, general))
    solution = estimate(
        sample.endog.values,
        sample.design(),
        general or spec.hypothesis(),
        spec.normalisation(change_scales(sample.endog.values)),
        details.cov_type,
        details.df_adjust,
    )
    estimates = solution.estimates
    vectors = solution.vectors
    notes = list(notes_of(details.rank_test) if details.rank_test else sample.notes)
    if general:
        _require_used(spec.unit_rows, general, names)
        notes += identification_notes(general, names)
        df = general.restrictions.df
    else:
        require_unit_rows(spec.unit_rows, vectors, names)
        notes += normalisation_notes(spec.relations, vectors, names, size, bool(spec.unit_rows))
        df = degrees_of_freedom(spec.spans, spec.rank, len(names))
        df += spec.rank * len(spec.weakly_exogenous)
    if general or spec.relations:
        notes += weak_vector_notes(sample, estimates, solution.joint_cov)
    else:
        notes += weak_normalisation_notes(sample, estimates, vectors, solution.joint_cov)
    notes += _estimation_notes(solution, details.asked_cov_type)
    llf = solution.observed.llf if solution.observed else None
    notes += final_checks(FittedSystem(sample, estimates), solution.llf, llf)
    details = replace(details, ratio=solution.ratio, df=df, llf=llf)
    return with_lag_order_checked(RestrictedVECMResults(model, estimates, tuple(notes), details))


def _require_used(
    unit_rows: tuple[int, ...], hypothesis: GeneralRestrictions, names: list[str]
) -> None:
    unused = [names[row] for row in unit_rows if row not in hypothesis.normalised[0].unit_rows]
    if unused:
        raise NormalisationError(
            f"The restrictions leave no room to normalise on {listing(unused)}. Drop normalize_on, "
            "and write the normalisation into the restrictions."
        )
