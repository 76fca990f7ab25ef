"""The unrestricted VAR behind the rank tests and the VECM: its sample, lags and outliers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from sm_echelon.core.criteria import CRITERIA
from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.options import integer, integer_or_choice, is_auto, within_limit
from sm_echelon.data.annotations import DateColumn, Dates, RowWeights
from sm_echelon.data.degeneracy import check_columns, check_lags
from sm_echelon.data.events import at_order, with_events
from sm_echelon.data.reading import read_sample
from sm_echelon.data.sample import Sample
from sm_echelon.selection.break_date import with_found_break
from sm_echelon.selection.lags import MOST_PER_EQUATION, chosen_lags, default_maxlags, lag_table
from sm_echelon.selection.outliers import with_found_outliers
from sm_echelon.selection.rank.estimation.distributions import MOST_TRENDS
from sm_echelon.selection.row_doubts import with_row_doubts
from sm_echelon.selection.weights import with_weights_settled

_MOST_COLUMNS = {"endog": MOST_TRENDS, "exog": 200, "exog_coint": 50, "exog_integrated": 20}


class _Default(int):
    """An integer that the caller did not pass."""


# The default of ``k_ar_diff``. It equals 1, but can be told from a 1 that the user chose.
ONE_LAG = _Default(1)


@dataclass(frozen=True, kw_only=True)
class VAROptions:
    """The lagged differences or the criterion that chooses them, and whether to find outliers."""

    k_ar_diff: int | str
    maxlags: int | None = None
    find_outliers: bool = False
    default_lags: bool = False


def read_var(
    arguments: Sequence[Any],
    terms: Deterministic,
    k_ar_diff: int | str,
    dates: DateColumn | None,
    breaks: Dates | None = None,
    outliers: Dates | None = None,
    maxlags: int | None = None,
    weights: RowWeights | None = None,
) -> tuple[Sample, VAROptions]:
    """Check the options and the data: endog, then any exog, exog_coint and exog_integrated."""
    lags = integer_or_choice(k_ar_diff, "k_ar_diff", CRITERIA)
    search = is_auto(outliers)
    sample = read_sample(
        dict(zip(_MOST_COLUMNS, arguments, strict=False)), _MOST_COLUMNS, terms, dates, weights
    )
    sample = with_events(sample, breaks, None if search else outliers)
    if search:
        sample.require_complete("outliers='auto'", "Pass weights='auto', or name the dates.")
    require_rows_for_lags(sample, lags if isinstance(lags, int) else 0)
    if maxlags is not None:
        maxlags = integer(maxlags, "maxlags")
        require_rows_for_lags(sample, maxlags, "maxlags")
    stochastic = [name for name in ("endog", "exog_integrated") if name in sample.blocks]
    options = VAROptions(
        k_ar_diff=lags, maxlags=maxlags, find_outliers=search, default_lags=k_ar_diff is ONE_LAG
    )
    return check_columns(sample, stochastic), options


def require_rows_for_lags(sample: Sample, lags: int, option: str = "k_ar_diff") -> None:
    """Refuse a lag order that needs too many regressors, or more rows than the sample has."""
    width = sample.n_regressors(lags)
    within_limit(width, MOST_PER_EQUATION, "regressors per equation", f"Lower {option}.")
    needed = lags + 1 + width + sample.endog.width + 1
    way_out = f"lower {option}" if lags else "fewer series"
    sample.require_rows(needed, f"a VECM with {lags} lagged differences", way_out)


def with_lags(sample: Sample, options: VAROptions) -> tuple[Sample, pd.DataFrame | None]:
    """Return the sample with the given or chosen lag order, and any table of criteria."""
    lags = options.k_ar_diff
    table = None
    if isinstance(lags, str) or options.maxlags is not None:
        most = default_maxlags(sample) if options.maxlags is None else options.maxlags
        table = lag_table(sample, most)
    if isinstance(lags, str):
        lags, note = chosen_lags(table, lags)
        sample = sample.with_notes([note])
    sample = at_order(sample, lags + 1)
    check_lags(sample, lags + 1)
    return sample, table


def settle_var(
    sample: Sample, options: VAROptions, find_break: bool = False
) -> tuple[Sample, pd.DataFrame | None]:
    """Return the sample with weights, lags, outliers and break chosen, and any table of lags."""
    sample, table = with_lags(with_weights_settled(sample), options)
    if options.find_outliers:
        sample = with_found_outliers(sample)
        check_lags(sample, sample.terms.order)
    if find_break:
        sample = with_found_break(sample)
    return with_row_doubts(sample), table
