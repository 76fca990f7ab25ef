"""Refuse data in which a column adds nothing: constants, exact combinations, clashing names."""

from collections.abc import Sequence

import numpy as np

from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.linalg import Array, column_norms, first_dependent_column, lagged, r_factor
from sm_echelon.core.notes import Note
from sm_echelon.core.options import listing
from sm_echelon.data.sample import Dataset

_EPS = np.finfo(float).eps
# A column counts as dependent when the others explain all but this share of its variation.
_TOLERANCE = 1e-7


def check_columns(data: Dataset, terms: Deterministic, stochastic: Sequence[str]) -> Dataset:
    """Check all columns against each other; the ``stochastic`` arguments must vary freely."""
    _check_names(data, terms)
    n_columns = sum(block.width for block in data.blocks.values())
    data.require_rows(n_columns + len(terms.seasonal) + 4, "a model with these columns")
    for argument in stochastic:
        require_variation(data, argument)
    others = [name for name in data.blocks if name not in stochastic and name != "endog"]
    values = [data[argument].values for argument in others]
    names = [name for argument in others for name in data[argument].names]
    if others:
        design = np.hstack([terms.columns(terms.names, data), *values])
        require_independent(design, terms.names + names)
    series = [data[argument].values for argument in stochastic]
    series_names = [name for argument in stochastic for name in data[argument].names]
    # Whatever the model's terms, a shifted or tilted copy of a series has no shocks of its own.
    broadest = ["const", "trend", *terms.seasonal]
    require_independent(
        np.hstack([terms.columns(broadest, data), *series]), broadest + series_names
    )
    if others:
        require_independent(np.hstack([design, *series]), terms.names + names + series_names)
    return _with_calendar_note(data, terms.seasons)


def _with_calendar_note(data: Dataset, seasons: int) -> Dataset:
    """The data, with a doubt if the seasons are not those of its calendar."""
    if not seasons or data.timeline.per_year in (None, seasons):
        return data
    text = f"seasons={seasons}, but the dates have {data.timeline.per_year} periods a year."
    return data.with_notes([Note(text, "specification")])


def check_lags(data: Dataset, terms: Deterministic, order: int) -> None:
    """Check that no series is an exact function of the regressors and ``order`` lags."""
    endog, exog, inside = data.endog, data["exog"], data["exog_coint"]
    design = [
        terms.columns(terms.names, data, order),
        exog.values[order:],
        lagged(inside.values, [1], order),
        lagged(data["exog_integrated"].values, range(order + 1), order),
        lagged(endog.values, range(order, -1, -1), order),
    ]
    names = terms.names + exog.names + inside.names
    names += [
        f"{x} at lag {lag}" for lag in range(order + 1) for x in data["exog_integrated"].names
    ]
    names += [f"{name} at lag {lag}" for lag in range(order, 0, -1) for name in endog.names]
    require_independent(np.hstack(design), names + endog.names)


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


def require_variation(data: Dataset, argument: str) -> None:
    """Refuse a constant column."""
    block = data[argument]
    flat = np.ptp(block.values, axis=0) <= 8 * _EPS * np.abs(block.values).max(axis=0)
    if flat.any():
        raise ValueError(
            f"Column {block.names[int(np.argmax(flat))]!r} in {argument} is constant. Drop it; "
            "an intercept comes from the model's deterministic terms."
        )


def _check_names(data: Dataset, terms: Deterministic) -> None:
    reserved = {"const", "trend", *terms.names}
    owners: dict[str, str] = {}
    for argument, block in data.blocks.items():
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
