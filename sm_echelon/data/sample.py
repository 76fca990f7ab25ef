"""The sample of a model: its rows, dates and weights, and the regressors built from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from sm_echelon.cointegration.reduced_rank import VECMDesign
from sm_echelon.core.deterministic import Deterministic, Event
from sm_echelon.core.linalg import Array, block_diag, lagged
from sm_echelon.core.notes import Note
from sm_echelon.core.rows import effective_rows, geometric_mean
from sm_echelon.core.tags import saved_as
from sm_echelon.data.annotations import Date
from sm_echelon.data.formulas.formula import Formula
from sm_echelon.data.labels import label_index
from sm_echelon.data.table import DateSource
from sm_echelon.data.time.calendars import calendar_of
from sm_echelon.data.time.spacing import label_text
from sm_echelon.data.time.timeline import Timeline
from sm_echelon.data.weights import Weights
from sm_echelon.report.doubts import warn_about

IN_RELATIONS = ("endog", "exog_integrated", "exog_coint")
_MOST_STEPS_BY_POSITION = 500
_WEIGHTS_SHOWN = 4
_TITLES = {
    "endog": "Series",
    "exog": "Regressors",
    "exog_coint": "In the relations",
    "exog_integrated": "Exogenous I(1)",
    "exog_stationary": "Stationary",
}


@saved_as("columns")
@dataclass(frozen=True)
class Block:
    """The values of one data argument, and its column labels.

    ``missing`` marks the cells that had no value. They hold a linear interpolation, which the
    estimators use only as a starting point.
    """

    values: Array
    labels: tuple[Any, ...]
    missing: Array | None = None

    @property
    def observed(self) -> Array:
        """A copy of the values, with NaN where they are missing."""
        return (
            self.values.copy()
            if self.missing is None
            else np.where(self.missing, np.nan, self.values)
        )

    @property
    def names(self) -> list[str]:
        return [str(label) for label in self.labels]

    @property
    def width(self) -> int:
        return len(self.labels)


@saved_as("dataset")
@dataclass(frozen=True)
class Sample:
    """The rows of a model: their dates, one block per data argument, and the deterministic terms.

    Attributes
    ----------
    origin
        The value of the trend in the first row. Breaks and outliers are placed by that value.
    home
        The sample on which the model was estimated, if it is now applied to these rows.
    holidays, format_1
        See `calendar_of`.
    dates
        The dates of a sample that keeps its row numbers as labels.
    passed
        The labels as the user passed them, if rows were then sorted or left out.
    """

    index: pd.Index
    blocks: dict[str, Block]
    terms: Deterministic
    notes: tuple[Note, ...] = ()
    origin: int = 1
    home: "Sample | None" = None
    holidays: bool = False
    format_1: bool = False
    source: DateSource | None = None
    dates: pd.Index | None = None
    passed: pd.Index | None = None
    formula: Formula | None = None
    weights: Weights | None = None

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, argument: str) -> Block:
        return self.blocks.get(argument) or self._no_columns

    @cached_property
    def _no_columns(self) -> Block:
        return Block(np.empty((len(self), 0)), ())

    @property
    def endog(self) -> Block:
        return self.blocks["endog"]

    def frame(self, argument: str) -> pd.DataFrame:
        """Return a labelled copy of one block."""
        block = self[argument]
        return pd.DataFrame(block.observed, self.index, label_index(block.labels))

    def changed(self, **changes: Any) -> Self:
        """Return the same rows with other terms or notes, without reading the calendar again."""
        other = replace(self, **changes)
        vars(other).update({k: v for k, v in vars(self).items() if k.endswith("timeline")})
        return other

    def with_notes(self, notes: Sequence[Note]) -> Self:
        """Return the same rows, with more remarks for the summary."""
        return self.changed(notes=tuple(dict.fromkeys([*self.notes, *notes]))) if notes else self

    def with_terms(self, **changes: Any) -> Self:
        """Return the same rows, with some fields of the deterministic terms replaced."""
        return self.changed(terms=replace(self.terms, **changes))

    # Dates

    @cached_property
    def timeline(self) -> Timeline:
        index = (self.home or self).index
        timeline = Timeline(index, calendar_of(index, self.holidays, self.format_1))
        if self.home is None:
            return timeline
        return timeline.moved_to(self.index, self.origin - self.home.origin)

    @cached_property
    def dated_timeline(self) -> Timeline:
        """The timeline of the dates, also where row numbers are the labels."""
        if self.dates is None:
            return self.timeline
        return Timeline(self.dates, calendar_of(self.dates))

    def seasons(self, period: int, start: int, stop: int) -> Array:
        """Return the season, from 0, of each of those rows."""
        if self.home is not None and self.home.timeline.is_dated and not self.timeline.is_dated:
            shift = self.origin - self.home.origin  # rows without dates take the model's
            return self.home.timeline.seasons(period, start + shift, stop + shift)
        return self.timeline.seasons(period, start, stop)

    def as_date(self, key: Date) -> Date:
        """Return an integer such as 198001 as text, if the sample's dates were written so."""
        return key if self.source is None else self.source.as_date(key)

    def is_a_year(self, key: Date, reach: int = _MOST_STEPS_BY_POSITION) -> bool:
        """Return whether an integer names a year, in any argument that names a row.

        It does if it is a year in or near the sample, unless it is also a row of the user's data,
        or within ``reach`` rows after them.
        """
        if not isinstance(key, int | np.integer) or not self.dated_timeline.could_be_a_year(
            int(key)
        ):
            return False
        if self.timeline.is_dated:
            return bool(key >= len(self._passed) + reach)
        return self.dates is None or not self.index[0] <= key <= self.index[-1] + reach

    def locate(self, key: Date, name: str, most_steps: int, last: bool = False) -> int:
        """Return the row of a date, a year, a label, or a position in the user's data."""
        key = self.as_date(key)
        spelling = self.source.spelling if self.source else None
        if self.is_a_year(key) and self.dated_timeline.is_dated:
            key = str(key)
        if self.is_a_year(key) or not isinstance(key, int | np.integer):
            return self.dated_timeline.locate(key, name, most_steps, last, spelling)

        number = int(key)
        warn_about(self.position_notes(number, name))
        is_position = self.timeline.is_dated or number < min(self.index[0], 0)
        if self._is_no_label(number) or (is_position and self.passed is not None):
            return self.timeline.row_at(number, self._passed.sort_values(), last)
        return self.timeline.locate(number, name, most_steps, last, spelling)

    def position_notes(self, key: int, name: str) -> list[Note]:
        """Return a doubt if an integer that is taken as a row could well mean another."""
        advice = "Write the date as text to be sure."
        if self._is_no_label(key):
            text = (
                f"{key} in {name} is no label of the data's index, so it is taken as a position: "
                f"row {key}, counted from 0."
            )
            return [Note(text, "value")]
        if self.dated_timeline.is_dated and key in self.dated_timeline.index.year:
            return [
                Note(
                    f"{key} in {name} is taken as a row, though it could be a year.",
                    "value",
                    advice,
                )
            ]
        n_dropped = int(np.sum(self._passed < self.index[0]))
        if self.timeline.is_dated and key >= 0 and n_dropped:
            text = (
                f"{key} in {name} counts the rows as they were passed, including the {n_dropped} "
                "incomplete first ones that the model leaves out."
            )
            return [Note(text, "value", advice)]
        return []

    @property
    def _passed(self) -> pd.Index:
        return self.index if self.passed is None else self.passed

    def _is_no_label(self, key: int) -> bool:
        """Return whether an integer can only be a position, on an index that holds integers."""
        if self.timeline.is_dated or key < 0 or key in self._passed:
            return False
        return key < self.index[-1] and key < len(self._passed) + _MOST_STEPS_BY_POSITION

    def row_of(self, event: Event) -> int:
        """Return the row of a break or an outlier, which may lie outside this sample."""
        return event.time - self.origin

    def event_at(self, row: int) -> Event:
        """Return an event in that row, labelled by its year, quarter or month if it has one."""
        timeline = self.dated_timeline
        label = timeline.index[row]
        unit = {1: "M", 3: "Q", 12: "Y"}.get(timeline.spacing.months) if timeline.spacing else None
        if unit and isinstance(label, pd.Timestamp):
            label = label.tz_localize(None).to_period(unit)
        return Event(self.origin + row, label_text(label))

    @property
    def break_rows(self) -> list[int]:
        return [self.row_of(event) for event in self.terms.breaks]

    def numbered(self, labels: pd.Index) -> Self:
        """Return the same rows labelled by row numbers, with their dates kept beside them."""
        notes = tuple(note for note in self.notes if note not in self.timeline.notes)
        if len(labels) > 1:
            step = labels[1] - labels[0]
            labels = pd.RangeIndex(labels[0], labels[-1] + 1, step, name=labels.name)
        return replace(self, index=labels, dates=self.index, notes=notes, passed=None)

    # Weights and missing cells

    @property
    def missing(self) -> Array | None:
        return self.endog.missing

    @property
    def n_observed(self) -> int:
        """The number of values in the series that has the fewest."""
        return len(self) - (0 if self.missing is None else int(self.missing.sum(axis=0).max()))

    def row_weights(self, first: int, stop: int | None = None) -> Array | None:
        """Return all weights, scaled for a model that fits those rows; None if they are equal.

        Their geometric mean is 1 over those rows of the estimation sample.
        """
        if self.weights is None:
            return None
        own = (self.home or self).weights
        assert own is not None and not own.is_pending
        if np.ptp(self.weights.values) == 0 and np.all(own.values == self.weights.values[0]):
            return None
        return self.weights.values / geometric_mean(own.values[first:stop])

    def weight_unit(self, first: int) -> float:
        """Return the weight, on the scale on which it was given, that `row_weights` shows as 1."""
        own = (self.home or self).weights
        assert own is not None
        return geometric_mean(own.values[first:])

    def dated_weights(self, first: int, stop: int | None = None) -> pd.Series:
        """Return `row_weights` as a labelled Series, with ones if the weights are equal."""
        values = self.row_weights(first, stop)
        return pd.Series(
            np.ones(len(self)) if values is None else values, self.index, name="weight"
        )

    def require_complete(self, what: str, way_out: str) -> None:
        """Refuse missing values, for a method that is not valid with them."""
        if self.missing is not None:
            row, column = np.argwhere(self.missing)[0]
            raise ValueError(
                f"{what} is not offered with missing values, and {self.endog.names[column]!r} has "
                f"one (NaN) at {self.event_at(int(row)).label}. {way_out}"
            )

    # Regressors

    @property
    def lags(self) -> int:
        """The number of lagged differences for which the deterministic terms are set up."""
        return self.terms.order - 1

    def columns(
        self,
        arguments: Sequence[str],
        terms: Sequence[str],
        start: int = 0,
        stop: int | None = None,
    ) -> Array:
        """Return those blocks and deterministic terms side by side. Only terms run past the end."""
        blocks = [self[argument].values[start:stop] for argument in arguments]
        deterministic = self.terms.columns(list(terms), self, start, stop)
        return np.concatenate([*blocks, deterministic], axis=1) if blocks else deterministic

    def regressors(
        self, differenced: bool, stop: int | None = None, future: Mapping[str, Array] | None = None
    ) -> tuple[Array, Array]:
        """Return the regressors inside and outside the relations, for rows 0 to ``stop - 1``.

        Those inside are lagged once, like the levels beside them. ``future`` has the values of
        each data argument after the sample.
        """
        stop = len(self) if stop is None else stop

        def values(argument: str) -> Array:
            known = self[argument].values
            ahead = [future[argument]] if future and stop > len(self) else []
            return np.vstack([known, *ahead])

        lagged_once = [name for name in ("exog_integrated", "exog_coint") if name in self.blocks]
        inside = [
            np.vstack([np.zeros(self[name].width), values(name)])[:stop] for name in lagged_once
        ]
        inside.append(self.columns([], self.terms.restricted if differenced else [], -1, stop - 1))
        outside = [self.columns([], self.terms.free(differenced), 0, stop)]
        if "exog" in self.blocks:
            outside.append(values("exog")[:stop])
        if "exog_integrated" in self.blocks:
            integrated = values("exog_integrated")[:stop]
            changes = np.diff(integrated, axis=0, prepend=integrated[:1])
            outside.append(lagged(changes, range(self.terms.order), 0))
        return np.concatenate(inside, axis=1), np.concatenate(outside, axis=1)

    def design(self) -> VECMDesign:
        """Return the regressors of the VECM."""
        weights = self.row_weights(self.terms.order)
        return VECMDesign(*self.regressors(differenced=True), self.lags, weights, self.missing)

    def backshift(self, differenced: bool) -> Array:
        """Return the matrix that lags a row of `regressors` once, holding exog constant."""
        terms = self.terms
        used = [*(terms.restricted if differenced else []), *terms.free(differenced)]
        order = [terms.names.index(name) for name in used]
        return block_diag(terms.backshift()[np.ix_(order, order)], np.eye(self["exog"].width))

    def outside_labels(self, differenced: bool) -> list[Any]:
        """Return the labels of the regressors outside the relations."""
        prefixes = ["D", *(f"LD{lag}" for lag in range(1, self.terms.order))]
        changes = [f"{p}.{name}" for p in prefixes for name in self["exog_integrated"].names]
        return [*self.terms.free(differenced), *self["exog"].labels, *changes]

    @property
    def beta_labels(self) -> list[Any]:
        """The rows of beta: the series, and then the regressors inside the relations."""
        labels = [label for argument in IN_RELATIONS for label in self[argument].labels]
        return [*labels, *self.terms.restricted]

    @property
    def beta_names(self) -> list[str]:
        return [str(label) for label in self.beta_labels]

    def n_regressors(self, lags: int) -> int:
        """Return the number of regressors in one equation of a VECM at full rank."""
        others = len(replace(self.terms, order=lags + 1).names)
        others += self["exog"].width + self["exog_coint"].width
        return self.endog.width * (lags + 1) + self["exog_integrated"].width * (lags + 2) + others

    # Summaries and messages

    def facts(self, start: int = 0, stop: int | None = None) -> dict[str, str]:
        """Return the opening lines of a summary: columns, rows used and deterministic terms."""
        facts = {_TITLES[name]: ", ".join(block.names) for name, block in self.blocks.items()}
        nobs = (len(self) if stop is None else stop) - start
        facts["Sample"] = f"{self.dated_timeline.span(start, stop)} ({nobs} observations)"
        facts["Deterministic"] = self.terms.description
        return facts | self.weight_facts(start, stop)

    def weight_facts(self, start: int, stop: int | None = None) -> dict[str, str]:
        """Return a summary's lines on the weights of those rows, if there are any."""
        weights = self.weights
        if weights is None:
            return {}
        values = self.row_weights(start, stop)
        if values is None:
            reason = ", since the variance seems constant" if weights.automatic else ""
            return {"Weights": f"equal{reason}"}

        def listed(keys: Array) -> str:
            rows = start + np.argsort(keys, kind="stable")[:_WEIGHTS_SHOWN]
            return ", ".join(f"{self.event_at(int(row)).label} ({values[row]:.2g})" for row in rows)

        fitted = values[start:stop]
        source = f"estimated (evidence {weights.evidence:.1f})" if weights.automatic else "given"
        return {
            "Weights": f"{source}; variances are those of a row of weight 1, the geometric mean",
            "Effective rows": f"{effective_rows(fitted):.0f} of {len(fitted)}",
            "Heaviest rows": listed(-fitted),
            "Lightest rows": listed(fitted),
        }

    def require_rows(self, needed: int, purpose: str, way_out: str = "") -> None:
        """Refuse a sample that is too short, saying how many rows would do."""
        if self.n_observed < needed:
            or_else = f", or {way_out}" if way_out else ""
            which = "" if self.missing is None else " of the series with the most gaps"
            raise ValueError(
                f"Too few rows: {purpose} needs at least {needed} rows, and the sample has "
                f"{self.n_observed} observations{which}. Use a longer sample{or_else}."
            )
