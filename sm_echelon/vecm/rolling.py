"""Johansen's analysis on rolling or expanding windows."""

from typing import Any

import numpy as np

from sm_echelon.cointegration.normalisation import identity_normalised
from sm_echelon.cointegration.reduced_rank import ReducedRank
from sm_echelon.cointegration.windows import window_factors
from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.linalg import Array, column_norms
from sm_echelon.core.notes import Note
from sm_echelon.core.options import entry_point, integer
from sm_echelon.data.annotations import Data, DateColumn, JohansenCase, LagCriterion, Names
from sm_echelon.data.time.spacing import label_text
from sm_echelon.relations.options import read_normalize_on
from sm_echelon.report.doubts import warn_about
from sm_echelon.selection.rank.law import rank_law
from sm_echelon.selection.rank.option import Rank, plain_rank
from sm_echelon.selection.row_doubts import crisis_notes
from sm_echelon.selection.var import read_var, with_lags
from sm_echelon.vecm.rolling_results import RollingJohansenResults


@entry_point
def rolling_johansen(
    endog: Data,
    window: int | None = None,
    *,
    k_ar_diff: int | LagCriterion = 1,
    deterministic: JohansenCase = "co",
    seasons: int = 0,
    coint_rank: Rank = 1,
    min_nobs: int | None = None,
    normalize_on: Names | None = None,
    dates: DateColumn | None = None,
) -> RollingJohansenResults:
    r"""Compute the rank statistics and cointegrating vectors on rolling or expanding windows.

    The results for a window are those of :func:`johansen_test` on its :math:`N` observations:

    .. math:: \text{trace}_r = -N \sum_{i > r} \log(1 - \lambda_i).

    Parameters
    ----------
    endog : DataFrame or array_like
        The series in levels, one row per period. No value may be missing inside a series.
    window : int, optional
        The number of rows in each window, including the initial values. By default the windows
        expand.
    k_ar_diff : int or {"aic", "bic", "hqic"}
        The number of lagged differences, or the criterion that chooses it. It is one less than the
        number of lags in levels, and may be 0. A criterion chooses it once, on the whole sample.
    deterministic : {"co", "n", "ci", "coli", "colo"}
        The deterministic terms, in the codes of statsmodels' VECM: an unrestricted constant
        (``"co"``), none (``"n"``), a constant restricted to the relations (``"ci"``), an
        unrestricted constant and a restricted trend (``"coli"``), or an unrestricted constant and
        trend (``"colo"``).
    seasons : int
        The period of centred seasonal dummies, such as 4 for quarterly data; 0 for none.
    coint_rank : int, RankSelection or RankTestResults
        The number of cointegrating vectors to report in ``beta``.
    min_nobs : int, optional
        The number of rows in the first window. By default it is ``window`` or, for expanding
        windows, about two rows for each regressor.
    normalize_on : label or list of labels, optional
        The series whose rows of beta form an identity matrix in every window. By default they are
        the first series.
    dates : label or array_like, optional
        The column of dates, or one date per row. By default the dates come from a date-like index
        or, failing that, a single date-like column.

    Returns
    -------
    RollingJohansenResults
        The eigenvalues, trace tests and cointegrating vectors of each window.

    Raises
    ------
    ValueError
        If values are missing, or a window is too short for the model.

    References
    ----------
    Hansen, H. and Johansen, S. (1999). Some tests for parameter constancy in cointegrated
    VAR-models. Econometrics Journal 2.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import rolling_johansen
    >>> data = danish_data.load_pandas().data[["lrm", "lry", "ibo"]]
    >>> rolling_johansen(data, 40).trace.shape
    (16, 3)
    """
    terms = Deterministic.from_case(deterministic, seasons)
    sample, options = read_var([endog], terms, k_ar_diff, dates)
    sample.require_complete("rolling_johansen", "Call johansen_test on each window instead.")
    notes = crisis_notes(
        sample, "For a window that holds them, call johansen_test(weights='auto')."
    )
    sample = with_lags(sample, options)[0]
    notes = [*sample.notes, *notes]
    names = sample.endog.names
    size = sample.endog.width
    presample = sample.lags + 1
    rank = integer(plain_rank(coint_rank, names), "coint_rank", 0, size, "the number of series")
    unit_rows = read_normalize_on(normalize_on, names, rank) or tuple(range(rank))
    rows = sample.design().rows(sample.endog.values)
    starts, stops = _windows(len(sample), window, min_nobs, presample, rows.shape[1])
    n_levels = len(sample.beta_labels)
    parts = [
        _solve(factors, n_levels, size, unit_rows)
        for factors in window_factors(rows, starts, stops - presample)
    ]
    eigenvalues, beta = (np.concatenate(part) for part in zip(*parts, strict=True))
    nobs = stops - starts - presample
    singular = np.isnan(eigenvalues[:, 0])
    if singular.any():
        text = (
            f"{singular.sum()} windows have no result, since a series is constant or collinear in "
            f"them; the first ends at {label_text(sample.index[stops[singular][0] - 1])}."
        )
        notes.append(Note(text, "estimation"))
    notes = [
        *notes,
        *rank_law(sample, nobs[len(nobs) // 2], size * presample, size).notes,
    ]
    warn_about(notes)
    kind = "expanding" if window is None else f"of {window} rows"
    facts = sample.facts() | {"Lagged differences": str(sample.lags)}
    return RollingJohansenResults(
        _index=sample.index[stops - 1],
        _nobs=nobs,
        _eigenvalues=eigenvalues,
        _beta=beta,
        _labels=tuple(sample.beta_labels),
        _unit_rows=unit_rows,
        _case=terms.code,
        _facts=facts | {"Windows": f"{len(stops)}, {kind}"},
        _notes=tuple(notes),
    )


def _windows(
    nobs: int, window: Any, min_nobs: Any, presample: int, width: int
) -> tuple[Array, Array]:
    """Return the first row of each window, and the row after its last."""
    fewest = presample + width + 1
    why = "given the model and the sample"
    longest = nobs if window is None else integer(window, "window", fewest, nobs, why)
    first = longest if window is not None else min(presample + 2 * width, nobs)
    if min_nobs is not None:
        first = integer(min_nobs, "min_nobs", fewest, longest, why)
    stops = np.arange(first, nobs + 1)
    return np.maximum(stops - longest, 0), stops


def _solve(
    factors: Array, n_levels: int, size: int, unit_rows: tuple[int, ...]
) -> tuple[Array, Array]:
    """Return the eigenvalues and normalised beta of each window; NaN for a singular window."""
    spreads = np.abs(np.diagonal(factors, axis1=1, axis2=2))
    regular = (spreads > 1e-12 * column_norms(factors)).all(axis=1)
    eigenvalues = np.full((len(factors), size), np.nan)
    beta = np.full((len(factors), n_levels, len(unit_rows)), np.nan)
    canonical = ReducedRank(factors[regular], n_levels, size, nobs=1).canonical()
    eigenvalues[regular] = 1 - canonical.unexplained[:, :size]
    beta[regular] = identity_normalised(canonical.basis[..., : len(unit_rows)], unit_rows)
    return eigenvalues, beta
