"""Johansen's tests for the cointegrating rank."""

from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.analysis import design
from sm_echelon.base.results import notes_of
from sm_echelon.cointegration.normalisation import change_scales, normalise
from sm_echelon.core.notes import Note
from sm_echelon.core.options import choice, entry_point, significance
from sm_echelon.core.replication import Replicator, failure_notes
from sm_echelon.data.dataset import Dataset
from sm_echelon.relations.rank_test import (
    RankTestResults,
    crowding_notes,
    effective_case,
    first_accepted,
    inexact_note,
    rank_table,
)
from sm_echelon.report.doubts import warn_about
from sm_echelon.vecm.estimation.rank_bootstrap import draw_statistics
from sm_echelon.vecm.specification import (
    VECMSpecification,
    design_of,
    read_inputs,
    reduced_rank_of,
    with_lags,
)


@entry_point
def johansen_test(
    endog: Any,
    exog: Any = None,
    *,
    k_ar_diff: int | str = 1,
    deterministic: str = "co",
    seasons: int = 0,
    exog_coint: Any = None,
    level: float = 0.05,
    pvalues: str = "asymptotic",
    reps: int = 999,
    rng: Any = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
    dates: Any = None,
) -> RankTestResults:
    r"""Trace and maximum-eigenvalue tests for the cointegrating rank, with p-values.

    With :math:`\lambda_1 \ge \dots \ge \lambda_K` the squared canonical correlations of the changes
    and the lagged levels, given the short-run terms, the statistics for rank :math:`r` are

    .. math:: -N \sum_{i > r} \log(1 - \lambda_i), \qquad -N \log(1 - \lambda_{r+1}).

    Parameters
    ----------
    endog : DataFrame or array
        The series in levels, one row per period.
    exog : DataFrame or array, optional
        Regressors outside the relations.
    k_ar_diff : int or {"aic", "bic", "hqic"}
        Lagged differences: one less than the lags in levels. It may be 0.
    deterministic : {"co", "n", "ci", "coli", "colo"}
        An unrestricted constant; none; a restricted constant; a constant and a restricted trend;
        an unrestricted constant and trend.
    seasons : int
        The period of centred seasonal dummies.
    exog_coint : DataFrame or array, optional
        Regressors inside the relations, lagged once like the levels.
    level : float
    pvalues : {"asymptotic", "bootstrap", "wild"}
        Gamma approximations to the limit laws, or the bootstrap of Cavaliere, Rahbek and Taylor
        (2012), which resamples the model of each rank. ``"wild"`` allows for changing variances.
    reps, rng, n_jobs, progress
        For the bootstrap.
    dates : name or labels, optional
        The column of dates, or one date per row. By default a date-like index or, failing that,
        a single date-like column.

    Returns
    -------
    RankTestResults

    References
    ----------
    Johansen, S. (1995). Likelihood-Based Inference in Cointegrated Vector Autoregressive Models.
    Oxford University Press.

    Cavaliere, G., Rahbek, A. and Taylor, A. M. R. (2012). Bootstrap determination of the
    co-integration rank in vector autoregressive models. Econometrica 80.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import johansen_test
    >>> data = danish_data.load_pandas().data[["lrm", "lry", "ibo", "ide"]]
    >>> johansen_test(data, deterministic="ci", seasons=4).table["trace"].round(2).tolist()
    [49.14, 19.06, 8.69, 2.35]
    """
    level = significance(level, "level")
    pvalues = choice(pvalues, "pvalues", ["asymptotic", "bootstrap", "wild"])
    replicator = Replicator.from_options(reps, rng, n_jobs, progress)
    if pvalues != "asymptotic":
        replicator = replicator.for_level(level)
    arguments = {"endog": endog, "exog": exog, "exog_coint": exog_coint}
    data, spec = read_inputs(arguments, k_ar_diff, deterministic, seasons, dates)
    spec, notes = with_lags(data, spec)
    test = rank_test(data, spec, level, [*data.notes, *notes], pvalues, replicator)
    warn_about(notes_of(test))
    return test


def rank_test(
    data: Dataset,
    spec: VECMSpecification,
    level: float,
    notes: list[Note],
    pvalues: str = "asymptotic",
    replicator: Replicator | None = None,
) -> RankTestResults:
    """The tests for a specification whose lags are settled."""
    problem, size = reduced_rank_of(data, spec), data.endog.width
    canonical = problem.canonical()
    ratios = -problem.nobs * np.log(canonical.unexplained[:size])
    case, case_notes = effective_case(data, spec.terms)
    table = rank_table(ratios, problem.nobs, case)
    if pvalues == "asymptotic":
        regressors = [name for name in ("exog", "exog_coint") if data[name].width]
        notes = (
            notes
            + case_notes
            + inexact_note(regressors, "johansen_test(pvalues='bootstrap') allows for them.")
        )
        notes += crowding_notes(problem.nobs, size * (spec.lags + 1), case, size)
    else:
        assert replicator is not None
        notes = notes + _use_bootstrap(table, data, spec, pvalues == "wild", replicator)
        pvalues = (
            f"{'wild' if pvalues == 'wild' else 'iid'} bootstrap, {replicator.reps} replications"
        )
    rank = first_accepted(table["trace_pvalue"], level)
    beta, _ = normalise(canonical.basis[:, :rank], [], [], change_scales(data.endog.values))
    facts = data.facts(spec.terms.description, spec.lags + 1)
    return RankTestResults(
        table=table,
        level=level,
        deterministic=case,
        nobs=problem.nobs,
        k_ar_diff=spec.lags,
        beta=design.labelled_beta(data, spec.terms, beta),
        _title="Johansen cointegration rank tests",
        _facts={**facts, "Lagged differences": str(spec.lags), "P-values": pvalues},
        _notes=tuple(notes),
    )


def _use_bootstrap(
    table: pd.DataFrame, data: Dataset, spec: VECMSpecification, wild: bool, replicator: Replicator
) -> list[Note]:
    """Replace the table's p-values; gives the doubts about the new ones."""
    regression = design_of(data, spec)
    failed, explosive = 0, []
    for rank in table.index:
        draws, explodes = draw_statistics(data.endog.values, regression, rank, wild, replicator)
        observed = table.loc[rank, ["trace", "max_eig"]].to_numpy(float)
        table.loc[rank, ["trace_pvalue", "max_eig_pvalue"]] = draws.upper_pvalue(observed)
        failed += draws.failed
        if explodes:
            explosive.append(str(rank))
    notes = list(failure_notes(failed, replicator.reps * len(table), "bootstrap"))
    if explosive:
        text = (
            f"The model of rank {', '.join(explosive)} has an explosive root, so its bootstrap "
            "p-values are unreliable. A series may be I(2), or k_ar_diff too high."
        )
        notes.append(Note(text, "specification"))
    return notes
