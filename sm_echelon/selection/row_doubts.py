"""Doubts about the rows of a sample: a crisis, frozen prices, or weights that mislead."""

import numpy as np
from scipy import linalg

from sm_echelon.cointegration.em import may_be_unbounded
from sm_echelon.core.linalg import Array, partial_out
from sm_echelon.core.notes import Note
from sm_echelon.core.options import listing
from sm_echelon.core.rows import geometric_mean, never_twice_in_a_row
from sm_echelon.data.sample import Sample
from sm_echelon.data.weights import Weights
from sm_echelon.dynamics.volatility import DOMINANT, frozen_rows
from sm_echelon.selection.weights import observed_changes, volatility_path

# Changes within this many robust standard deviations cannot dominate a fit, and are not looked at
# again.
_ORDINARY = 4.5
# Nor can a row that holds less than this share of the sum of squares, however long the sample.
_LEAST_SHARE = 0.01
_REBOUND_ROWS = 3
# From this share of rows without any change, rank tests find false relations, weighted or not.
_FROZEN_SHARE = 0.2
# The same holds if one series alone stands still for this share of the rows, and this many, on end.
_PEGGED_SHARE = 1 / 3
_PEGGED_ROWS = 10
# Tiny weights may raise the innovations' covariance by this factor without a warning.
_MOST_INFLATION = 1.2
# An innovation with less than this share of the variance of the changes is as good as zero.
_SINGULAR_SHARE = 2e-3
WAYS_OUT = "Pass weights='auto', or set a dip that is undone to NaN."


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


def unbounded_notes(sample: Sample, *sigmas: Array) -> list[Note]:
    """Return a doubt if the gaps have let an innovation's variance fall to zero in some fit."""
    if sample.missing is None:
        return []
    width = sample.n_regressors(sample.lags) + sample.endog.width
    if not may_be_unbounded(sample.missing, sample.lags + 1, width):
        return []
    of_changes = np.atleast_2d(np.cov(np.diff(sample.endog.values, axis=0).T))
    if min(linalg.eigvalsh(sigma, of_changes).min() for sigma in sigmas) > _SINGULAR_SHARE:
        return []
    text = (
        "With these gaps the likelihood has no maximum, but rises as the innovation covariance "
        "turns singular, so shocks, short-run terms and tests are unreliable."
    )
    detail = "The estimation was stopped short of that point."
    return [Note(text, "estimation", "Use fewer lags, or fewer series with gaps.", detail)]


def crisis_notes(sample: Sample, advice: str = WAYS_OUT) -> list[Note]:
    """Return a doubt if some rows are frozen, or count for too much with or without weights."""
    changes = np.diff(sample.endog.values, axis=0)
    observed = observed_changes(sample)
    if notes := _frozen_notes(sample, changes, observed):
        return notes
    pegged = _pegged_notes(sample, changes, observed)
    return pegged + _heavy_row_notes(sample, changes, observed, advice)


def _heavy_row_notes(sample: Sample, changes: Array, observed: Array, advice: str) -> list[Note]:
    weights = sample.weights
    if weights is not None and (weights.automatic or np.ptp(weights.values) > 0):
        return _ceiling_notes(sample, weights)

    if sample.terms.seasons:
        changes = partial_out(changes, sample.columns([], ["const", *sample.terms.seasonal], 1))
    dummied = np.zeros(len(changes), dtype=bool)
    for time in sample.terms.impulses.values():
        dummied |= np.arange(1, len(sample)) + sample.origin == time
    usable = observed & ~dummied[:, None]
    scores = _robust_scores(changes, usable)
    if notes := _rebound_notes(sample, scores * observed, dummied):
        return notes
    return _dominant_row_notes(sample, advice) if _has_extremes(scores * usable, usable) else []


def _has_extremes(scores: Array, usable: Array) -> bool:
    """Return whether any change is large enough to call for an estimate of the volatility."""
    # A shock to a spread may be small beside the changes of its series, so look at those too.
    whole = scores[usable.all(axis=1)]
    combined = _robust_scores(whole @ np.linalg.eigh(whole.T @ whole)[1], np.ones_like(whole))
    ordinary = max(_ORDINARY, np.sqrt(_LEAST_SHARE * len(scores)))
    return bool(max(np.abs(scores).max(), np.abs(combined).max(initial=0.0)) >= ordinary)


def _dominant_row_notes(sample: Sample, advice: str) -> list[Note]:
    try:
        path = volatility_path(sample)
    except np.linalg.LinAlgError:  # the lags fit a series exactly, which the model's checks report
        return []
    if path.weights.min() * DOMINANT >= 1:
        return []
    largest = np.argsort(-path.squares)[:4]
    largest = np.sort(largest[path.squares[largest] > path.squares.max() / 10])
    first = len(sample) - len(path.weights)
    dates = ", ".join(sample.event_at(first + int(row)).label for row in largest)
    text = (
        f"A few rows dominate this fit ({dates}), so coefficients, tests and intervals may be far "
        "off."
    )
    detail = (
        f"Their errors are outliers, with a variance of about {1 / path.weights.min():,.0f} times "
        "the usual one."
    )
    return [Note(text, "dominant rows", advice, detail)]


def _span_of_rows(sample: Sample, rows: Array) -> str:
    return " to ".join(dict.fromkeys(sample.event_at(int(row)).label for row in rows[[0, -1]]))


def _frozen_notes(sample: Sample, changes: Array, observed: Array) -> list[Note]:
    if (
        np.count_nonzero(changes[:, 0] == 0) < _FROZEN_SHARE * len(changes)
        and sample.missing is None
    ):
        return []
    rows = 1 + np.flatnonzero(frozen_rows(changes, observed))
    if len(rows) < _FROZEN_SHARE * len(changes):
        return []
    text = (
        f"No series changes in {len(rows)} of {len(sample)} rows, from "
        f"{_span_of_rows(sample, rows)}, so tests find relations that are not there."
    )
    advice = "Leave out a period of fixed prices, or use a lower frequency."
    return [Note(text, "specification", advice, "Weights do not cure this.")]


def _pegged_notes(sample: Sample, changes: Array, observed: Array) -> list[Note]:
    """A long peg looks like mean reversion, and weights that all series share cannot undo that."""
    least = max(_PEGGED_SHARE * len(changes), _PEGGED_ROWS)
    still = observed & (changes == 0)
    for column in np.flatnonzero(still.sum(axis=0) >= least):
        spells = np.cumsum(observed[:, column] & ~still[:, column])
        longest = np.bincount(spells[still[:, column]]).argmax()
        rows = 1 + np.flatnonzero(still[:, column] & (spells == longest))
        # A series that moves only once or twice is a dummy, not a price that was set free.
        if len(rows) >= least and spells[-1] > 2:
            text = (
                f"{sample.endog.names[column]!r} does not change in {len(rows)} of {len(sample)} "
                f"rows, from {_span_of_rows(sample, rows)}, so tests may find relations that are "
                "not there."
            )
            advice = "Leave out that period, or that series."
            return [Note(text, "specification", advice, "Weights do not cure this.")]
    return []


def _ceiling_notes(sample: Sample, weights: Weights) -> list[Note]:
    if not weights.capped:
        return []
    heaviest = np.flatnonzero(weights.values >= weights.values.max() * (1 - 1e-9))
    text = (
        f"A few calm rows ({_span_of_rows(sample, heaviest)}) would take most of the weight, and "
        "count for much although their weights were cut."
    )
    advice = "If prices were fixed or stale then, leave those rows out."
    return [Note(text, "dominant rows", advice)]


def tiny_weight_notes(sample: Sample, first: int) -> list[Note]:
    """Return a doubt if tiny given weights inflate sigma, which is that of their geometric mean."""
    if sample.weights is None or sample.weights.automatic:
        return []
    weights = sample.weights.values[first:]
    median = np.median(weights)
    if geometric_mean(np.maximum(median / DOMINANT / weights, 1)) <= _MOST_INFLATION:
        return []
    text = (
        f"Tiny weights make the innovation covariance {median / geometric_mean(weights):.3g} "
        "times that of a typical row, and inflate the responses to a shock."
    )
    advice = "To leave periods out, name them in outliers or set them to NaN."
    return [Note(text, "value", advice)]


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
