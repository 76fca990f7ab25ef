"""Weights for the rows of a sample."""

from dataclasses import replace

import numpy as np

from sm_echelon.cointegration.reduced_rank import error_correction_design, longest_var_order
from sm_echelon.core.linalg import Array
from sm_echelon.data.sample import Sample
from sm_echelon.dynamics.volatility import VolatilityPath, estimate_path

_MOST_LAGS = 2


def with_weights_settled(sample: Sample) -> Sample:
    """Return the sample with its weights estimated, if that was asked for and is still to do."""
    if sample.weights is None or not sample.weights.is_pending:
        return sample
    path = volatility_path(sample)
    values = np.append(np.full(len(sample) - len(path.weights), path.weights[0]), path.weights)
    weights = replace(sample.weights, values=values, evidence=path.evidence, capped=path.capped)
    return sample.changed(weights=weights)


def volatility_path(sample: Sample) -> VolatilityPath:
    """Estimate it in the unrestricted VECM with two lagged differences, or fewer in few rows."""
    others = sample.n_regressors(-1)
    longest = longest_var_order(len(sample), sample.n_regressors(0) - others, others)
    lags = int(np.clip(longest - 1, 0, _MOST_LAGS))
    size = sample.endog.width
    inside, outside = sample.with_terms(order=lags + 1).regressors(differenced=True)
    rows = error_correction_design(sample.endog.values, inside, outside, lags)
    is_fixed = np.zeros(rows.shape[1] - size, dtype=bool)
    is_fixed[: outside.shape[1]] = is_fixed[len(is_fixed) - len(sample.terms.restricted) :] = True
    x = rows[:, :-size]
    return estimate_path(
        rows[:, -size:], x[:, is_fixed], x[:, ~is_fixed], observed_changes(sample)[lags:]
    )


def observed_changes(sample: Sample) -> Array:
    """Return whether each series is observed both in a row and in the row before it."""
    missing = sample.missing
    if missing is None:
        return np.ones((len(sample) - 1, sample.endog.width), dtype=bool)
    return ~(missing[1:] | missing[:-1])
