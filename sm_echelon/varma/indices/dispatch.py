"""The rules that choose Kronecker indices, on a standardised sample."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sm_echelon.varma.estimation.echelon import Echelon
from sm_echelon.varma.estimation.long_var import LongVar
from sm_echelon.varma.indices.bartel_luetkepohl import pl1, pl2, white_noise
from sm_echelon.varma.indices.cancorr import canonical_correlation_indices
from sm_echelon.varma.indices.likelihood_search import IndexSearch, Indices
from sm_echelon.varma.indices.poskitt import poskitt, poskitt_penalty
from sm_echelon.varma.indices.row_regressions import RowChoice, RowRegressions

# Each method's named penalties, the default first.
PENALTIES = {
    "auto": ("auto", "bic"),
    "pl1": ("h2", "hlog"),
    "pl2": ("h2", "hlog"),
    "wn": ("log", "aic"),
    "poskitt": ("loglog", "log", "power", "trace"),
    "cancorr": (),
    "likelihood": ("bic",),
}
# BIC drops weak states in short samples. This share of it did best on simulated processes.
_AUTO_SHARE = 0.6


@dataclass(frozen=True)
class Rule:
    """A method and its settings. ``rng`` is set if ties are broken at random.

    ``report`` is told of each candidate that is fitted.
    """

    method: str
    penalty: str | float | None
    level: float = 0.05
    rng: np.random.Generator | None = None
    report: Callable[[int], None] | None = None


@dataclass(frozen=True)
class Choice:
    """The form chosen, and either criteria by row and degree or the candidates fitted."""

    echelon: Echelon
    by_row: RowChoice | None = None
    # For each vector: -2 log L without its constant, the coefficients, and the criterion.
    candidates: dict[Indices, tuple[float, int, float]] | None = None


def penalty_value(penalty: str | float | None, long_var: LongVar) -> float:
    """A named penalty as a number."""
    if not isinstance(penalty, str):
        return float(penalty or 0.0)
    h = long_var.order
    log = float(np.log(len(long_var.arrays.y)))
    named = {"h2": h**2, "hlog": h * log, "log": log, "bic": log, "aic": 2.0}
    return {**named, "auto": _AUTO_SHARE * log}[penalty]


def choose(rule: Rule, long_var: LongVar, max_index: int) -> Choice:
    """Apply a rule."""
    if rule.method == "cancorr":
        found = canonical_correlation_indices(
            long_var.arrays, long_var.order, max_index, rule.level
        )
        return Choice(Echelon.as_given(found.indices), found)
    rows = RowRegressions(long_var, max_index)
    if rule.method in ("auto", "likelihood"):
        return _by_likelihood(rule, long_var, rows)
    found = _by_row_regressions(rule, long_var, rows)
    form = Echelon.as_given if rule.method == "poskitt" else Echelon.descending
    return Choice(form(found.indices), found)


def _by_row_regressions(rule: Rule, long_var: LongVar, rows: RowRegressions) -> RowChoice:
    if rule.method == "poskitt":
        cost = poskitt_penalty(rule.penalty or 0.0, len(long_var.arrays.y))
        return poskitt(rows, cost)
    penalty = penalty_value(rule.penalty, long_var)
    if rule.method == "pl1":
        return pl1(rows, penalty)
    if rule.method == "pl2":
        return pl2(rows, penalty, rule.rng)
    longest_ar = max(long_var.order - rows.max_index - 1, 1)
    return white_noise(rows, penalty, longest_ar, rule.rng)


def starting_vectors(rule: Rule, long_var: LongVar, rows: RowRegressions) -> list[Indices]:
    """PL2's answer and, for ``"auto"``, those of Poskitt's rule and the correlation tests."""
    pl2 = _by_row_regressions(Rule("pl2", "h2", rng=rule.rng), long_var, rows)
    starts = [tuple(pl2.indices.tolist())]
    if rule.method == "auto":
        # Those two depend on the order of the variables, so they get one that the data set.
        order = np.lexsort((np.diag(long_var.sigma), -pl2.indices))
        ordered = LongVar(
            replace(long_var.arrays, y=long_var.arrays.y[:, order], missing=None), long_var.order
        )
        for other in (Rule("poskitt", "loglog"), Rule("cancorr", None)):
            found = np.array(choose(other, ordered, rows.max_index).echelon.indices)
            starts.append(tuple(found[np.argsort(order)].tolist()))
    return starts


def _by_likelihood(rule: Rule, long_var: LongVar, rows: RowRegressions) -> Choice:
    search = IndexSearch(long_var, rows, rule.method == "auto", rule.report)
    penalty = penalty_value(rule.penalty, long_var)
    best = search.climb(starting_vectors(rule, long_var, rows), penalty)
    candidates = {
        indices: (found.deviance, found.n_coefficients, search.score(indices, penalty))
        for indices, found in search.candidates.items()
        if np.isfinite(found.deviance)
    }
    return Choice(search.form(best), candidates=candidates)
