"""The limit distribution of the rank statistics, and when its p-values are unreliable."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import compress

import numpy as np

from sm_echelon.core.linalg import Array, lies_in_span, partial_out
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
# A regressor is persistent if the sample size times its von Neumann ratio is below this, as it
# is for a step dummy and for most random walks.
_PERSISTENT = 25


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
    (case, notes), terms = effective_case(sample), sample.terms
    limit, n_exogenous = None, sample["exog_integrated"].width
    if terms.breaks or n_exogenous:
        if case not in PIVOTAL_CASES or (terms.breaks and case != terms.code):
            cause = "breaks" if terms.breaks else "exog_integrated"
            reason = (
                f"with {cause}, the limit under deterministic={case!r} depends on unknown "
                "parameters ('ci' and 'coli' have asymptotic p-values)"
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
    text = f"The regressors add up to a constant or a trend, so the p-values are those of {case!r}."
    return case, [] if case == terms.code else [Note(text)]


def _regressor_doubts(sample: Sample, case: str, code: str) -> list[tuple[str, Note]]:
    arguments = [name for name in ("exog", "exog_coint") if sample[name].width]
    if not arguments:
        return []
    text = (
        f"The asymptotic p-values ignore {' and '.join(arguments)}. They hold for stationary "
        "regressors and impulse dummies outside the relations, and are inexact for step dummies, "
        "trending regressors and anything inside them. Pass such terms as breaks or "
        "exog_integrated, or use johansen_test(pvalues='bootstrap')."
    )
    inside, line = sample["exog_coint"].values, np.vander(np.linspace(-1, 1, len(sample)), 2)
    if not all(case != code and lies_in_span(column, line) for column in inside.T):
        return [("the limit ignores exog_coint", Note(text, "specification"))]
    persistent = listing(_persistent_columns(sample, case))
    if persistent:
        reason = f"exog has steps or trends ({persistent})"
        return [(reason, Note(f"{text} Here {reason}.", "specification"))]
    return [("", Note(text))]


def _persistent_columns(sample: Sample, case: str) -> list[str]:
    """Return the columns of exog that are persistent around the case's constant and trend."""
    exog, powers = sample["exog"], 2 if case in ("coli", "colo") else 1
    rest = partial_out(exog.values, np.vander(np.linspace(-1, 1, len(sample)), powers))
    spread = np.sum(rest**2, axis=0)
    varies = spread > 1e-18 * np.sum(exog.values**2, axis=0)
    slow = len(sample) * np.sum(np.diff(rest, axis=0) ** 2, axis=0) < _PERSISTENT * spread
    return list(compress(exog.names, varies & slow))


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
        f"With so many series and lags in {nobs} observations, the asymptotic test may reject a "
        f"true rank in up to {100 * rate:.0f}% of samples at the 5% level, and so finds too many "
        "relations. Use johansen_test(pvalues='bootstrap')."
    )
    reason = f"there are too many series and lags for {nobs} observations"
    return [(reason, Note(text, "specification" if rate > _USELESS_RATE else None))]
