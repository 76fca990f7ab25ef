"""The columns of a leads-and-lags regression, and their names."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sm_echelon.core.linalg import Array, lies_in_span
from sm_echelon.data.sample import Sample
from sm_echelon.dols.estimation.grid import Regression

_MOST_LEVELS = 51
REGRESSORS = ["exog", "exog_stationary"]


class Shift(NamedTuple):
    """A coefficient that applies in each row times that row's entry in ``rows``, usually 0 or 1.

    It adds to the slope of the regressor numbered ``owner``, or to the constant if that is None.
    """

    label: Any
    owner: int | None
    rows: Array


def slope_breaks(sample: Sample, stop: int | None = None) -> list[Shift]:
    """Return the changes of slope that ``break_slopes`` asks for, in the rows before ``stop``."""
    events = sample.terms.breaks if sample.terms.broken_slopes else ()
    rows = np.arange(stop or len(sample))
    return [
        Shift(f"{name}:{event.name('step')}", owner, rows >= sample.row_of(event))
        for event in events
        for owner, name in enumerate(sample["exog"].names)
    ]


def interactions(x: Array, others: Array, labels: Sequence[Any]) -> list[Shift]:
    """Return the products such as ``x:post`` of a regressor and a dummy, and the regimes' dummies.

    The dummy may be coded in any way, so long as it takes few values.
    """
    slopes = [
        Shift(label, owner, factor)
        for label, column in zip(labels, others.T, strict=True)
        for owner in range(x.shape[1] if ":" in str(label) or "*" in str(label) else 0)
        if (factor := _few_valued_ratio(column, x[:, owner])) is not None
    ]
    if not slopes:
        return []
    # A product shows its dummy only in the rows where the regressor is known and not zero.
    factors = np.column_stack([shift.rows for shift in slopes])
    known = np.flatnonzero(np.isfinite(factors).all(axis=1))
    _, first, regime = np.unique(factors[known], axis=0, return_index=True, return_inverse=True)
    dummies = [
        Shift(label, None, column)
        for label, column in zip(labels, others.T, strict=True)
        if np.ptp(column) > 0
        and np.array_equal(column[known], column[known[first]][regime.ravel()])
        and label not in [s.label for s in slopes]
    ]
    for row in np.setdiff1d(np.arange(len(x)), known):
        alike = known[
            np.all([d.rows[known] == d.rows[row] for d in dummies] or [known >= 0], axis=0)
        ]
        alike = alike if alike.size else known
        factors[row] = factors[alike[np.abs(alike - row).argmin()]]
    return [s._replace(rows=own) for s, own in zip(slopes, factors.T, strict=True)] + dummies


def _few_valued_ratio(column: Array, x: Array) -> Array | None:
    ratio = np.divide(column, x, out=np.full(len(x), np.nan), where=np.abs(x) > 0).round(10)
    values, counts = np.unique(ratio[np.isfinite(ratio)], return_counts=True)
    return ratio if 1 < len(values) <= _MOST_LEVELS and counts.min() > 1 else None


def shifts_of(sample: Sample) -> list[Shift]:
    """Return all changes of slope, and the dummies of those that come from a formula."""
    others = sample["exog_stationary"]
    return slope_breaks(sample) + (
        interactions(sample["exog"].observed, others.observed, others.labels)
        if others.width
        else []
    )


def slope_labels(sample: Sample) -> set[Any]:
    """Return the labels of the columns that change a slope."""
    return {shift.label for shift in shifts_of(sample) if shift.owner is not None}


def kept_rows(sample: Sample) -> Array | None:
    """Return the rows in which y and every integrated regressor are observed; None if all are."""
    masks = [block.missing for block in (sample.endog, sample["exog"]) if block.missing is not None]
    return np.asarray(~np.hstack(masks).any(axis=1)) if masks else None


def level_labels(sample: Sample) -> list[Any]:
    """Return the labels of the reported coefficients.

    The order is: slopes, changes of slope, stationary regressors, deterministic terms.
    """
    changes = [shift.label for shift in slope_breaks(sample)]
    return [
        *sample["exog"].labels,
        *changes,
        *sample["exog_stationary"].labels,
        *sample.terms.names,
    ]


def deterministic_columns(sample: Sample, lags: int, stop: int) -> Array:
    """Return the deterministic terms before row ``stop``. The trend is 1 in the first row used."""
    terms = sample.terms
    columns = sample.columns([], terms.names, 0, stop)
    if "trend" in terms.names:
        columns[:, terms.names.index("trend")] = np.arange(stop) - lags
    return columns


def level_columns(
    sample: Sample, lags: int, regressors: Array | None = None, rows: Array | None = None
) -> Array:
    """Return the regressors of the reported coefficients, in the sample or for new data."""
    if regressors is None or rows is None:
        regressors = sample.columns(REGRESSORS, [])
        rows = np.arange(len(sample))
    count = sample["exog"].width
    stop = int(rows.max()) + 1
    changes = [
        regressors[:, shift.owner] * shift.rows[rows] for shift in slope_breaks(sample, stop)
    ]
    return np.column_stack(
        [
            regressors[:, :count],
            *changes,
            regressors[:, count:],
            deterministic_columns(sample, lags, stop)[rows],
        ]
    )


def has_constant(sample: Sample) -> bool:
    """Whether there is a constant, or regressors such as a full set of dummies add up to one."""
    return "const" in sample.terms.names or lies_in_span(
        np.ones(len(sample)), level_columns(sample, 0)
    )


def short_run_names(sample: Sample, leads: int, lags: int) -> list[str]:
    """Return the names of the current, lagged and led differences, in the order of the design."""
    prefixes = [
        "D",
        *(f"LD{lag + 1}" for lag in range(lags)),
        *(f"FD{j + 1}" for j in range(leads)),
    ]
    return [f"{prefix}.{name}" for prefix in prefixes for name in sample["exog"].names]


class Centred:
    """The regression on centred columns, which keeps its precision for levels as large as 1e8."""

    def __init__(self, sample: Sample) -> None:
        self._terms = terms = sample.terms
        y = sample.endog.values[:, 0]
        x = sample["exog"].values
        levels = level_columns(sample, 0)
        self._constant = level_labels(sample).index("const") if "const" in terms.names else None
        self._means = np.zeros(levels.shape[1])
        self._y_mean = 0.0
        if self._constant is not None:
            self._means = levels.mean(axis=0)
            self._y_mean = float(y.mean())
            self._means[self._constant] = 0.0
        trending = {
            *sample["exog"].labels,
            *terms.trending,
            *(shift.label for shift in shifts_of(sample)),
        }
        self.stationary = np.array([label not in trending for label in level_labels(sample)])
        changes = np.diff(x, axis=0, prepend=x[:1])
        self.regression = Regression(
            y - self._y_mean,
            levels - self._means,
            changes,
            sample.row_weights(0),
            kept_rows(sample),
        )

    def to_reported(self, lags: int) -> tuple[Array, Array]:
        """Return the matrix and offset that map centred coefficients to the reported ones."""
        matrix = np.eye(len(self._means))
        offset = np.zeros(len(self._means))
        if self._constant is not None:
            matrix[self._constant] -= self._means
            offset[self._constant] = self._y_mean
            if "trend" in self._terms.names:
                matrix[self._constant, self._constant + 1] += lags
        return matrix, offset


def gaussian_loglike(residuals: Array) -> float:
    """Return the Gaussian log-likelihood of the residuals, with the variance concentrated out."""
    return float(-len(residuals) / 2 * (np.log(2 * np.pi * np.mean(residuals**2)) + 1))


def regression_facts(sample: Sample, start: int = 0, stop: int | None = None) -> dict[str, str]:
    """Return the opening lines of a summary, with the changes of regime on one of their own."""
    others = sample["exog_stationary"].labels
    shifts = {shift.label for shift in shifts_of(sample)}
    groups = {
        "Changes of regime": [label for label in others if label in shifts],
        "Stationary": [label for label in others if label not in shifts],
    }
    facts: dict[str, str] = {}
    for title, text in sample.facts(start, stop).items():
        if title == "Stationary":
            facts |= {name: ", ".join(map(str, own)) for name, own in groups.items() if own}
        else:
            facts[title] = text
    return facts
