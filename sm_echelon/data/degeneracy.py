"""Refuse data in which a column adds nothing: constants, exact combinations, clashing names."""

from collections.abc import Sequence

import numpy as np

from sm_echelon.core.linalg import Array, column_norms, first_dependent_column, lagged, r_factor
from sm_echelon.core.notes import Note
from sm_echelon.core.options import listing
from sm_echelon.data.sample import Sample
from sm_echelon.data.time.spacing import label_text
from sm_echelon.data.time.unread_clocks import clock_as_series_notes

_EPS = np.finfo(float).eps
# A column counts as dependent when the others explain all but this share of its variation.
_TOLERANCE = 1e-7


def check_columns(sample: Sample, stochastic: Sequence[str]) -> Sample:
    """Refuse clashing names, collinear columns, and constant ``stochastic`` arguments."""
    terms = sample.terms
    _check_names(sample)
    n_columns = sum(block.width for block in sample.blocks.values())
    sample.require_rows(n_columns + len(terms.seasonal) + 4, "a model with these columns")
    for argument in stochastic:
        require_variation(sample, argument)
    others = [name for name in sample.blocks if name not in stochastic and name != "endog"]

    names = [name for argument in others for name in sample[argument].names]
    if others:
        design = np.hstack([sample.columns([], terms.names), sample.columns(others, [])])
        require_independent(design, terms.names + names)
    series = sample.columns(stochastic, [])
    series_names = [name for argument in stochastic for name in sample[argument].names]
    # A series that equals another plus a constant or a trend is degenerate in any model.
    broadest = ["const", "trend", *terms.seasonal]
    require_independent(np.hstack([sample.columns([], broadest), series]), broadest + series_names)
    if others:
        require_independent(np.hstack([design, series]), terms.names + names + series_names)
    return _with_calendar_note(sample, terms.seasons).with_notes(
        clock_as_series_notes(series_names, series)
    )


def _with_calendar_note(sample: Sample, seasons: int) -> Sample:
    """Return the sample, with a warning note if ``seasons`` disagrees with its frequency."""
    if not seasons or sample.timeline.per_year in (None, seasons):
        return sample
    text = (
        f"The model has {seasons} seasons, but the dates have {sample.timeline.per_year} periods "
        "a year."
    )
    return sample.with_notes([Note(text, "specification")])


def check_lags(sample: Sample, order: int) -> None:
    """Check that no series is an exact function of the regressors and ``order`` lags."""
    series = sample.endog.names
    inside, outside = sample.regressors(differenced=False)
    names = [*map(str, sample.outside_labels(differenced=False))]
    names += sample.beta_names[len(series) :][: inside.shape[1]]
    names += [f"{name} at lag {lag}" for lag in range(order, 0, -1) for name in series]
    lags = lagged(sample.endog.values, range(order, -1, -1), order)
    require_independent(np.hstack([outside[order:], inside[order:], lags]), names + series)


def require_independent(
    matrix: Array, names: Sequence[str], context: str = "", tolerance: float = _TOLERANCE
) -> None:
    """Refuse the first column that the columns before it explain exactly."""
    rounding = 8 * _EPS * column_norms(matrix)
    has_constant = len(names) > 0 and names[0] == "const"
    if has_constant:
        means = matrix.sum(axis=0) / len(matrix)
        means[0] = 0.0
        matrix = matrix - means
    factor = r_factor(matrix)
    found = first_dependent_column(factor, np.maximum(tolerance * column_norms(factor), rounding))
    if found is None:
        return
    column, sources = found
    name = names[column]
    if not sources or np.ptp(matrix[:, column]) <= rounding[column] / np.sqrt(len(matrix)):
        cause = "is constant, so it duplicates 'const'," if has_constant else "is constant"
        cause += " in the rows that the model uses"
    else:
        cause = f"is an exact linear combination of {listing(names[j] for j in sources)}"
    raise ValueError(
        f"Column {name!r} {cause}{context}. Collinear columns cannot be told apart: drop one of "
        "them, change the deterministic terms if it duplicates those, or make a calendar column "
        "the index."
    )


def require_variation(sample: Sample, argument: str) -> None:
    """Refuse a constant column."""
    block = sample[argument]
    highest = block.values.max(axis=0)
    lowest = block.values.min(axis=0)
    flat = highest - lowest <= 8 * _EPS * np.maximum(highest, -lowest)
    if flat.any():
        raise ValueError(
            f"Column {block.names[int(np.argmax(flat))]!r} in {argument} is constant. Drop it; "
            "an intercept comes from the model's deterministic terms."
        )


def _check_names(sample: Sample) -> None:
    reserved = {"const", "trend", *sample.terms.names}
    owners: dict[str, str] = {}
    for argument, block in sample.blocks.items():
        for name in block.names:
            if name in reserved:
                raise ValueError(
                    f"The column name {name!r} in {argument} clashes with the deterministic term "
                    "of that name. Rename the column, or drop it and let the deterministic, trend "
                    "or seasons option add the term."
                )
            if name in owners:
                raise ValueError(
                    f"The column name {name!r} is a duplicate: it is in both {owners[name]} and "
                    f"{argument}. Drop or rename one of them."
                )
            owners[name] = argument


def require_defined(sample: Sample) -> None:
    """Refuse NaNs that the formula created, so that they are not taken for missing data."""
    if sample.formula is None or all(block.missing is None for block in sample.blocks.values()):
        return
    undefined = sample.formula.undefined().loc[sample.index[0] : sample.index[-1]]
    # A lag leaves the first rows of a term empty, which is no fault.
    rows, columns = np.nonzero((undefined & (~undefined).cummax()).to_numpy())
    if rows.size:
        raise ValueError(
            f"Column {str(undefined.columns[columns[0]])!r} has a missing value (NaN) at "
            f"{label_text(undefined.index[rows[0]])}, which the formula made from values that are "
            "there, as the logarithm of a negative number does. Correct the data, or set them to "
            "NaN."
        )
