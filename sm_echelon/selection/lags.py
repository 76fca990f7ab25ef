"""The lag order of the unrestricted VAR, by information criteria on a common sample."""

import numpy as np
import pandas as pd

from sm_echelon.cointegration.em import ROUGH, at_ranks, maximise
from sm_echelon.cointegration.reduced_rank import VECMDesign, longest_var_order, schwert_order
from sm_echelon.core.criteria import CRITERIA, criterion_penalty
from sm_echelon.core.linalg import Array, nested_log_dets, r_factor
from sm_echelon.core.notes import Note
from sm_echelon.data.degeneracy import check_lags
from sm_echelon.data.events import at_order, most_regime_lags
from sm_echelon.data.sample import Sample

MOST_PER_EQUATION = 2_000


def default_maxlags(sample: Sample) -> int:
    """Return the most lagged differences to try: Schwert's rule, capped to fit each regime."""
    others = sample.n_regressors(-1)
    per_lag = sample.n_regressors(0) - others
    longest = min(
        schwert_order(len(sample)),
        longest_var_order(sample.n_observed, per_lag, others),
        (MOST_PER_EQUATION - others) // per_lag,
        most_regime_lags(sample),
    )
    return max(longest - 1, 0)


def lag_table(sample: Sample, maxlags: int) -> pd.DataFrame:
    """Return each criterion, per observation, for 0 to ``maxlags`` lagged differences.

    All candidates leave out the same initial values, in the sample and in each regime.
    """
    sample = at_order(sample, maxlags + 1)
    check_lags(sample, maxlags + 1)
    size = sample.endog.width
    nobs = len(sample) - maxlags - 1
    widths = sample.n_regressors(maxlags) - (size + sample["exog_integrated"].width) * np.arange(
        maxlags, -1, -1
    )
    log_dets = _log_dets(sample, widths) if sample.missing is None else _log_dets_with_gaps(sample)
    criteria = {
        name: log_dets + criterion_penalty(name, nobs) * size * widths / nobs for name in CRITERIA
    }
    return pd.DataFrame(criteria, pd.RangeIndex(maxlags + 1, name="k_ar_diff"))


def _log_dets(sample: Sample, widths: Array) -> Array:
    """Return log det sigma for each number of lags, from one factorisation."""
    y = sample.endog.values
    n_integrated = sample["exog_integrated"].width
    problem = sample.design().problem(y)
    size = y.shape[1]
    lags = np.arange(sample.lags + 1)
    # With the columns sorted by the lag at which they enter, each candidate is a leading block.
    entering = np.zeros(problem.factor.shape[1], dtype=int)
    changes = np.append(np.repeat(lags, n_integrated), np.repeat(lags[1:], size))
    entering[problem.n_short_run - len(changes) : problem.n_short_run] = changes
    entering[-size:] = len(lags)
    factor = r_factor(problem.factor[:, np.argsort(entering, kind="stable")])
    return nested_log_dets(factor, size, widths) - size * np.log(problem.nobs)


def _log_dets_with_gaps(sample: Sample) -> Array:
    """Return each candidate's exact log-likelihood, put on the scale of log det sigma."""
    longest = sample.design()
    y = sample.endog.values
    values = []
    assert longest.missing is not None
    for skip in range(sample.lags, -1, -1):
        width = longest.outside.shape[1] - skip * sample["exog_integrated"].width
        weights = None if longest.weights is None else longest.weights[skip:]
        design = VECMDesign(
            longest.inside[skip:],
            longest.outside[skip:, :width],
            sample.lags - skip,
            weights,
            longest.missing[skip:],
        )
        values.append(maximise(design, y[skip:], at_ranks(y.shape[1]), ROUGH).llf)
    observed = ~longest.missing[sample.lags + 1 :]
    return (-2 * np.array(values) - observed.sum() * (1 + np.log(2 * np.pi))) / len(observed)


def chosen_lags(table: pd.DataFrame, criterion: str) -> tuple[int, Note]:
    """Return the number of lagged differences that a criterion chooses, and a note on it."""
    lags = int(np.argmin(table[criterion].to_numpy()))
    most = len(table) - 1
    chosen = f"{criterion.upper()} chose {lags} lagged difference{'s' * (lags != 1)}"
    if lags < most:
        return lags, Note(f"{chosen}, from 0 to {most}.")
    advice = "Check the residuals, or raise maxlags."
    return lags, Note(f"{chosen}, which is the most tried.", "order limit", advice)


def at_aic_order(sample: Sample) -> tuple[Sample, pd.DataFrame]:
    """Return the sample with the lag order that AIC chooses, and the table of criteria."""
    table = lag_table(sample, default_maxlags(sample))
    return at_order(sample, chosen_lags(table, "aic")[0] + 1), table
