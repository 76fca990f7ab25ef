"""The lag order of the unrestricted VAR, by information criteria on a common sample."""

import numpy as np
import pandas as pd

from sm_echelon.analysis import design
from sm_echelon.cointegration.reduced_rank import longest_var_order, schwert_order, var_log_dets
from sm_echelon.core.criteria import CRITERIA, criterion_penalty
from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.linalg import lagged
from sm_echelon.core.notes import Note
from sm_echelon.data.degeneracy import check_lags
from sm_echelon.data.events import at_order, most_regime_lags
from sm_echelon.data.sample import Dataset

MOST_PER_EQUATION = 2_000


def default_maxlags(data: Dataset, terms: Deterministic) -> int:
    """Schwert's rule, as far as the sample and its regimes leave room."""
    others = design.n_regressors(data, terms, -1)
    per_lag = design.n_regressors(data, terms, 0) - others
    longest = min(
        schwert_order(len(data)),
        longest_var_order(len(data), per_lag, others),
        (MOST_PER_EQUATION - others) // per_lag,
        most_regime_lags(terms, data),
    )
    return max(longest - 1, 0)


def lag_table(data: Dataset, terms: Deterministic, maxlags: int) -> pd.DataFrame:
    """Each criterion, per observation, for 0 to ``maxlags`` lagged differences.

    All candidates leave out the same initial values, in the sample and in each regime.
    """
    orders, (terms, _) = range(1, maxlags + 2), at_order(terms, data, maxlags + 1)
    check_lags(data, terms, orders[-1])
    columns = [
        terms.columns(terms.names, data),
        data["exog"].values,
        lagged(data["exog_coint"].values, [1], 0),
    ]
    y, nobs = data.endog.values, len(data) - orders[-1]
    log_dets, widths = var_log_dets(y, np.hstack(columns), orders, data["exog_integrated"].values)
    criteria = {
        name: log_dets + criterion_penalty(name, nobs) * y.shape[1] * widths / nobs
        for name in CRITERIA
    }
    return pd.DataFrame(criteria, pd.RangeIndex(maxlags + 1, name="k_ar_diff"))


def chosen_lags(table: pd.DataFrame, criterion: str) -> tuple[int, Note]:
    """The lagged differences that a criterion chooses, and a note that says so."""
    lags, most = int(np.argmin(table[criterion].to_numpy())), len(table) - 1
    text = f"{criterion.upper()} chose k_ar_diff={lags}, from 0 to {most}."
    if lags < most:
        return lags, Note(text)
    return lags, Note(f"{text} That is the most tried: check the residuals.", "specification")
