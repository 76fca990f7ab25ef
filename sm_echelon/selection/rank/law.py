"""The limit distribution of the rank statistics, and when its p-values are unreliable."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import compress

import numpy as np

from sm_echelon.core.deterministic import Deterministic, are_persistent, polynomial_trend
from sm_echelon.core.linalg import Array, lies_in_span
from sm_echelon.core.notes import Note
from sm_echelon.core.options import listing
from sm_echelon.data.sample import Sample
from sm_echelon.selection.rank.estimation.distributions import (
    rank_critical_values,
    rank_pvalues,
    tabled_moments,
)
from sm_echelon.selection.rank.estimation.simulated_limits import (
    PIVOTAL_CASES,
    Limit,
    simulated_moments,
)

# The true sizes of a nominal 5% test above which the results carry a note, and a warning.
_NOTABLE_RATE = 0.25
_USELESS_RATE = 0.5


@dataclass(frozen=True)
class RankLaw:
    """The limit distribution of the rank statistics in one model.

    ``limit`` describes a distribution that must be simulated, and is None for Johansen's tabulated
    cases. ``far_off`` says why the asymptotic p-values are unreliable, if they are. If the
    statistics are not ``pivotal``, their limit depends on unknown parameters.
    """

    case: str
    limit: Limit | None
    notes: tuple[Note, ...]
    far_off: str | None
    pivotal: bool = True

    @property
    def moments(self) -> Array:
        return tabled_moments(self.case) if self.limit is None else simulated_moments(self.limit)

    @property
    def description(self) -> str:
        return "asymptotic" if self.limit is None else "asymptotic, simulated for this design"


def rank_law(sample: Sample, nobs: int, lag_terms: int, n_trends: int) -> RankLaw:
    """Return the limit distribution for ``nobs`` rows and ``lag_terms`` lagged regressors."""
    case, notes = effective_case(sample)
    terms = sample.terms
    limit = None
    n_exogenous = sample["exog_integrated"].width
    if terms.breaks or n_exogenous:
        if case not in PIVOTAL_CASES or (terms.breaks and case != terms.code):
            cause = "breaks" if terms.breaks else "exogenous I(1) series"
            reason = (
                f"with {cause} and these deterministic terms its limit depends on unknown "
                "parameters"
            )
            return RankLaw(case, None, (), reason, pivotal=False)
        fractions = tuple(row / len(sample) for row in sample.break_rows)
        limit = Limit(case, fractions, n_exogenous, sample.endog.width)
    reasons = []
    for reason, note in (
        *_regressor_doubts(sample, case, terms.code),
        *_crowding(nobs, lag_terms, case, n_trends),
    ):
        notes.append(note)
        reasons += [reason] if note.doubt else []
    return RankLaw(case, limit, tuple(notes), reasons[0] if reasons else None)


def effective_case(sample: Sample) -> tuple[str, list[Note]]:
    """Return Johansen's case, counting regressors that span a constant or trend as such."""
    terms = sample.terms
    if not (sample["exog"].width or sample["exog_coint"].width):
        return terms.code, []
    outside = sample.columns(["exog"], terms.unrestricted)
    everything = np.hstack([outside, sample.columns(["exog_coint"], terms.restricted)])
    const, trend = sample.columns([], ["const", "trend"]).T
    if lies_in_span(const, outside):
        case = "co"
        if lies_in_span(trend, everything):
            case = "colo" if lies_in_span(trend, outside) else "coli"
    else:
        case = "ci" if lies_in_span(const, everything) else terms.code
    described = Deterministic(case, 0).description
    text = (
        "The regressors add up to a constant or a trend, so the p-values are those of the case "
        f"{case!r} ({described})."
    )
    return case, [] if case == terms.code else [Note(text)]


def _regressor_doubts(sample: Sample, case: str, code: str) -> list[tuple[str, Note]]:
    arguments = [name for name in ("exog", "exog_coint") if sample[name].width]
    if not arguments:
        return []
    advice = "Pass pvalues='bootstrap' to johansen_test, which keeps the model as it is."
    line = polynomial_trend(len(sample), 2)
    if not all(
        case != code and lies_in_span(column, line) for column in sample["exog_coint"].values.T
    ):
        text = (
            "The asymptotic p-values are inexact, since they ignore the regressors in the "
            "relations."
        )
        return [
            (
                "the limit ignores the regressors in the relations",
                Note(text, "specification", advice),
            )
        ]
    slow = are_persistent(sample["exog"].values, 2 if case in ("coli", "colo") else 1)
    if slow.any():
        reason = (
            "the regressors have steps or trends "
            f"({listing(compress(sample['exog'].names, slow), 3)})"
        )
        text = f"The asymptotic p-values are inexact, since {reason}."
        return [(reason, Note(text, "specification", advice))]
    text = (
        "The asymptotic p-values ignore the regressors, which is right for stationary ones and "
        "for impulse dummies."
    )
    return [("", Note(text))]


@lru_cache(maxsize=256)
def _true_size(case: str, n_trends: int, factor: float) -> float:
    trends = np.array([n_trends])
    bound = rank_critical_values("trace", 0.05, case, trends) * factor
    return float(rank_pvalues("trace", bound, case, trends)[0])


def _crowding(nobs: int, lag_terms: int, case: str, n_trends: int) -> list[tuple[str, Note]]:
    """Warn if there are so many series and lags that the asymptotic test is oversized.

    The true size is estimated by assuming that the statistic is inflated by the factor of Reinsel
    and Ahn (1992).
    """
    if n_trends == 0:
        return []
    rate = _true_size(case, n_trends, 1 - lag_terms / nobs)
    if rate < _NOTABLE_RATE:
        return []
    text = (
        f"With so many series and lags in {nobs} observations, the asymptotic 5% test may reject "
        f"a true rank in up to {100 * rate:.0f}% of samples."
    )
    advice = "Use johansen_test(pvalues='bootstrap')."
    reason = f"there are too many series and lags for {nobs} observations"
    return [(reason, Note(text, "specification" if rate > _USELESS_RATE else None, advice))]
