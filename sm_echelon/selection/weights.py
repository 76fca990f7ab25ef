"""Weights for the rows of a sample, and the doubts about a crisis in a sample that has none."""

from dataclasses import replace

import numpy as np

from sm_echelon.cointegration.reduced_rank import error_correction_design, longest_var_order
from sm_echelon.core.linalg import Array, partial_out
from sm_echelon.core.notes import Note
from sm_echelon.core.options import listing
from sm_echelon.core.rows import never_twice_in_a_row
from sm_echelon.data.sample import Sample
from sm_echelon.dynamics.volatility import VolatilityPath, estimate_path

_MOST_LAGS = 2
# A row whose variance is this multiple of the typical one dominates an unweighted fit.
_DOMINANT = 25
# Changes within this many robust standard deviations cannot do so, and are not looked at again.
_ORDINARY = 4.5
# Nor can a row that holds less than this share of the sum of squares, however long the sample.
_LEAST_SHARE = 0.01
_REBOUND_ROWS = 3
WAYS_OUT = "Pass weights='auto', or set a dip that is undone to NaN."


def with_weights_settled(sample: Sample) -> Sample:
    """Return the sample with its weights estimated, if that was asked for and is still to do."""
    if sample.weights is None or not sample.weights.is_pending:
        return sample
    path = volatility_path(sample)
    values = np.append(np.full(len(sample) - len(path.weights), path.weights[0]), path.weights)
    return sample.changed(weights=replace(sample.weights, values=values, evidence=path.evidence))


def volatility_path(sample: Sample) -> VolatilityPath:
    """Estimate it in the unrestricted VECM with two lagged differences, or fewer in few rows."""
    others = sample.n_regressors(-1)
    longest = longest_var_order(len(sample), sample.n_regressors(0) - others, others)
    lags, size = int(np.clip(longest - 1, 0, _MOST_LAGS)), sample.endog.width
    inside, outside = sample.with_terms(order=lags + 1).regressors(differenced=True)
    rows = error_correction_design(sample.endog.values, inside, outside, lags)
    is_fixed = np.zeros(rows.shape[1] - size, dtype=bool)
    is_fixed[: outside.shape[1]] = is_fixed[len(is_fixed) - len(sample.terms.restricted) :] = True
    x = rows[:, :-size]
    return estimate_path(
        rows[:, -size:], x[:, is_fixed], x[:, ~is_fixed], _observed_changes(sample)[lags:]
    )


def _observed_changes(sample: Sample) -> Array:
    missing = sample.missing
    if missing is None:
        return np.ones((len(sample) - 1, sample.endog.width), dtype=bool)
    return ~(missing[1:] | missing[:-1])


def with_row_doubts(sample: Sample) -> Sample:
    """Return the sample with the doubts about its rows that every system's likelihood shares."""
    return sample.with_notes([*crisis_notes(sample), *_sparse_series_notes(sample)])


def _sparse_series_notes(sample: Sample) -> list[Note]:
    if sample.missing is None or not (sparse := never_twice_in_a_row(sample.missing)).size:
        return []
    text = (
        f"{listing(sample.endog.names[j] for j in sparse)} is hardly ever observed twice in a "
        "row, so its short-run coefficients are weakly identified."
    )
    detail = (
        "Its filled values are less sure than their standard errors say. Each value is taken as "
        "that of its own period, not as a sum or an average."
    )
    return [Note(text, "estimation", detail=detail)]


def crisis_notes(sample: Sample, advice: str = WAYS_OUT) -> list[Note]:
    """Return a doubt if a few rows dominate an unweighted sample, or a dip is only half dummied."""
    if sample.weights is not None:
        return []
    changes, observed = np.diff(sample.endog.values, axis=0), _observed_changes(sample)
    if sample.terms.seasons:
        changes = partial_out(changes, sample.columns([], ["const", *sample.terms.seasonal], 1))
    dummied, rows = np.zeros(len(changes), dtype=bool), np.arange(1, len(sample)) + sample.origin
    for row in sample.terms.impulses.values():
        dummied |= rows == row
    usable = observed & ~dummied[:, None]
    scores = _robust_scores(changes, usable)
    if notes := _rebound_notes(sample, scores * observed, dummied):
        return notes
    # A shock to a spread may be small beside the changes of its series, so look at those too.
    scores = scores * usable
    whole = scores[usable.all(axis=1)]
    combined = _robust_scores(whole @ np.linalg.eigh(whole.T @ whole)[1], np.ones_like(whole))
    ordinary = max(_ORDINARY, np.sqrt(_LEAST_SHARE * len(scores)))
    if max(np.abs(scores).max(), np.abs(combined).max(initial=0.0)) < ordinary:
        return []
    try:
        path = volatility_path(sample)
    except np.linalg.LinAlgError:
        return []
    if path.weights.min() * _DOMINANT >= 1:
        return []
    largest = np.argsort(-path.squares)[:4]
    largest = np.sort(largest[path.squares[largest] > path.squares.max() / 10])
    dates = ", ".join(
        sample.event_at(len(sample) - len(path.weights) + int(row)).label for row in largest
    )
    text = (
        f"A few rows dominate this fit ({dates}), so coefficients, tests and intervals may be far "
        "off."
    )
    detail = (
        f"Their errors are outliers, with a variance of about {1 / path.weights.min():,.0f} times "
        "the usual one."
    )
    return [Note(text, "dominant rows", advice, detail)]


def _robust_scores(values: Array, usable: Array) -> Array:
    """Return the values in standard deviations, judged by the mean absolute deviation."""
    counts = np.maximum(usable.sum(axis=0), 1)
    centred = values - np.einsum("tj,tj->j", values, usable) / counts
    spreads = np.einsum("tj,tj->j", np.abs(centred), usable) / counts * np.sqrt(np.pi / 2)
    return centred / np.where(spreads > 0, spreads, np.inf)


def _rebound_notes(sample: Sample, scores: Array, dummied: Array) -> list[Note]:
    """An impulse makes a fall permanent, so an undummied return looks like error correction."""
    for event in sample.terms.outliers:
        row = sample.row_of(event)
        if not 0 < row < len(scores):
            continue
        later = slice(row, row + _REBOUND_ROWS)
        back = -np.sign(scores[row - 1]) * np.cumsum(scores[later] * ~dummied[later, None], axis=0)
        clear = np.maximum(
            np.abs(scores[row - 1]) / 2, 3.5 * np.sqrt(np.arange(1, len(back) + 1))[:, None]
        )
        steps, series = np.nonzero((back > clear) & (np.abs(scores[row - 1]) > 3.5))
        if steps.size:
            text = (
                f"The outlier of {sample.endog.names[series[0]]} in {event.label} is undone by "
                f"{sample.event_at(row + 1 + int(steps[0])).label}, and that rebound has no "
                "dummy, so it passes for error correction."
            )
            advice = "Set the dip to NaN, or add the rebound to outliers."
            return [
                Note(text, "specification", advice, "Relations are then found that are not there.")
            ]
    return []
