"""Treat the regression's data as a VAR, to estimate row weights and the half-life."""

from dataclasses import replace

import numpy as np

from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.linalg import Array, lagged
from sm_echelon.core.notes import Note
from sm_echelon.core.rows import interpolated, never_twice_in_a_row
from sm_echelon.data.sample import Block, Sample
from sm_echelon.dols.design import kept_rows, slope_labels
from sm_echelon.dynamics.process import half_lives
from sm_echelon.dynamics.vecm import vecm_system
from sm_echelon.selection.lags import default_maxlags
from sm_echelon.selection.row_doubts import crisis_notes
from sm_echelon.selection.var import VAROptions, with_lags
from sm_echelon.selection.weights import with_weights_settled


def _as_a_system(sample: Sample) -> Sample:
    """Return y and x as the series of one VAR.

    A dummy in levels affects two successive differences, so the stationary regressors and the
    impulse dummies also enter with one lag.
    """
    series = np.hstack([sample.endog.observed, sample["exog"].observed])
    slopes = slope_labels(sample)
    stationary = sample["exog_stationary"]
    missing = np.isnan(series)
    others = lagged(
        stationary.values[:, [label not in slopes for label in stationary.labels]], (0, 1), 0
    )
    blocks = {
        "endog": Block(
            sample.columns(["endog", "exog"], []),
            (*sample.endog.labels, *sample["exog"].labels),
            missing if missing.any() else None,
        ),
        "exog": Block(others, tuple(range(others.shape[1]))),
    }
    rows = sorted(
        {
            min(sample.row_of(e) + lag, len(sample) - 1)
            for e in sample.terms.outliers
            for lag in (0, 1)
        }
    )
    return sample.changed(blocks=blocks).with_terms(outliers=tuple(map(sample.event_at, rows)))


def with_system_weights(sample: Sample) -> Sample:
    """Return the sample with any automatic weights estimated from y and x together."""
    if sample.weights is None or not sample.weights.is_pending:
        return sample
    return sample.changed(weights=with_weights_settled(_as_a_system(sample)).weights)


def crisis_doubts(sample: Sample) -> list[Note]:
    """Return a warning note if a few rows dominate an unweighted regression."""
    return crisis_notes(_as_a_system(sample))


def half_life_of(errors: Array, sample: Sample) -> float:
    """Return the half-life in an autoregression of the equilibrium error, with BIC's order."""
    missing = None if kept_rows(sample) is None else np.isnan(errors)[:, None]
    block = Block(interpolated(errors[:, None], missing), ("the equilibrium error",))
    alone = replace(sample, blocks={"endog": block}, terms=Deterministic("co", 0))
    most_lags = None
    if missing is not None:
        # Each exact likelihood is costly, so the interpolated series bounds the search. A series
        # that
        # is never seen twice in a row cannot tell its lags apart.
        bound = with_lags(alone, VAROptions(k_ar_diff="bic"))[0].lags + 1
        alone = replace(alone, blocks={"endog": replace(block, missing=missing)})
        most_lags = 0 if never_twice_in_a_row(missing).size else min(bound, default_maxlags(alone))
    alone = with_lags(alone, VAROptions(k_ar_diff="bic", maxlags=most_lags))[0]
    process = vecm_system(block.values, alone.design(), 1).process
    return float(half_lives(process, np.ones((1, 1)))[0])
