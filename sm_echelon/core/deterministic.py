"""Constants, trends, centred seasonal dummies, and the dummies of breaks and outliers."""

import re
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from sm_echelon.core.linalg import Array, partial_out
from sm_echelon.core.options import choice, integer
from sm_echelon.core.tags import saved_as

MOST_SEASONS = 366
# A regressor is persistent if the sample size times its von Neumann ratio is below this, as it
# is for a step dummy and for most random walks.
_PERSISTENT = 25

# For each code: the terms outside the relations, the terms inside them, and a description.
_CODES: dict[str, tuple[tuple[str, ...], tuple[str, ...], str]] = {
    "n": ((), (), "none"),
    "ci": ((), ("const",), "restricted constant"),
    "co": (("const",), (), "unrestricted constant"),
    "coli": (("const",), ("trend",), "constant, restricted trend"),
    "colo": (("const", "trend"), (), "unrestricted constant and trend"),
    "c": (("const",), (), "constant"),
    "ct": (("const", "trend"), (), "constant and trend"),
}
_BROKEN = {"const": "step", "trend": "ramp"}
JOHANSEN_CASES = ("n", "ci", "co", "coli", "colo")
_HINTS: dict[str | None, str] = {
    "nc": " Did you mean 'n'?",
    "c": " Did you mean 'co'?",
    "ct": " Did you mean 'colo'?",
    "lico": " Did you mean 'coli'?",
    "loco": " Did you mean 'colo'?",
    **dict.fromkeys(
        ["coci", "cico"], " A constant cannot be estimated both inside and outside the relations."
    ),
    **dict.fromkeys(
        ["cili", "lici", "cilo", "loci", "li", "lo"],
        " A trend without a free constant is none of Johansen's cases; give it as a regressor.",
    ),
}


class Clock(Protocol):
    """A sample that gives the trend and the season of any row, including future rows."""

    @property
    def origin(self) -> int: ...

    def __len__(self) -> int: ...

    def seasons(self, period: int, start: int, stop: int) -> Array: ...


@dataclass(frozen=True)
class NumberedRows:
    """The `Clock` of a simulated sample, which has row numbers and no dates."""

    nobs: int
    origin: int = 1

    def __len__(self) -> int:
        return self.nobs

    def seasons(self, period: int, start: int, stop: int) -> Array:
        return np.arange(start, stop) % period


@saved_as("event")
@dataclass(frozen=True)
class Event:
    """A break or an outlier. ``time`` is the trend's value at its date, and ``label`` the date.

    An outlier that a search found also records the series in which it was found, and its t ratio.
    """

    time: int
    label: str
    series: str | None = None
    ratio: float | None = None

    def name(self, kind: str) -> str:
        return f"{kind}_" + re.sub(r"\W+", "_", self.label)


@saved_as("deterministic")
@dataclass(frozen=True)
class Deterministic:
    """The deterministic terms of a model. The trend is 1 in the first row of the data.

    A break adds a step dummy to the constant and a ramp to the trend. Each is restricted to the
    relations if its parent term is. As in Johansen, Mosconi and Nielsen (2000), a break also adds
    ``order`` impulse dummies, one for each lag of the model in levels.
    """

    code: str
    seasons: int
    breaks: tuple[Event, ...] = ()
    outliers: tuple[Event, ...] = ()
    order: int = 1
    # In a regression, whether the slopes change at the breaks too.
    broken_slopes: bool = False

    @classmethod
    def from_case(cls, deterministic: object, seasons: object) -> Self:
        """Build the terms from the ``deterministic`` option, one of Johansen's five cases."""
        return cls(_johansen_case(deterministic), _period(seasons))

    @classmethod
    def from_trend(cls, trend: object, seasons: object) -> Self:
        """Build the terms from the ``trend`` option."""
        return cls(choice(trend, "trend", ("n", "c", "ct")), _period(seasons))

    @property
    def restricted(self) -> list[str]:
        """The terms that enter through the cointegrating relations only."""
        return self._broken(_CODES[self.code][1])

    @property
    def unrestricted(self) -> list[str]:
        """The terms that enter every equation freely."""
        return [*self._broken(_CODES[self.code][0]), *self.impulses, *self.seasonal]

    def _broken(self, terms: tuple[str, ...]) -> list[str]:
        return [*terms, *(event.name(_BROKEN[term]) for term in terms for event in self.breaks)]

    def free(self, differenced: bool) -> list[str]:
        """Return the terms with a free coefficient in each equation; in levels, all of them."""
        return self.unrestricted if differenced else self.names

    @property
    def trending(self) -> list[str]:
        """The constant and the trend, with their steps and ramps."""
        outside, inside, _ = _CODES[self.code]
        return self._broken((*outside, *inside))

    @property
    def impulses(self) -> dict[str, int]:
        """The time of each impulse dummy, by name."""
        times = {
            (f"L{lag}." if lag else "") + event.name("impulse"): event.time + lag
            for event in self.breaks
            for lag in range(self.order)
        }
        taken = set(times.values())
        return times | {e.name("impulse"): e.time for e in self.outliers if e.time not in taken}

    @property
    def seasonal(self) -> list[str]:
        return [f"season{number}" for number in range(1, self.seasons)]

    @property
    def names(self) -> list[str]:
        """All terms: constant, trend, steps, ramps, impulses, then seasonal dummies."""
        return [*self.trending, *self.impulses, *self.seasonal]

    @property
    def follows_time(self) -> bool:
        """Whether any term differs from one row to the next."""
        return self.names not in ([], ["const"])

    @property
    def description(self) -> str:
        text = _CODES[self.code][2] + (f", {self.seasons} seasons" if self.seasons else "")
        for kind, events in (("breaks", self.breaks), ("outliers", self.outliers)):
            if events:
                slopes = ", slopes included," if self.broken_slopes and kind == "breaks" else ""
                text += f"; {kind}{slopes} at {', '.join(event.label for event in events)}"
        return text

    def columns(
        self, names: list[str], data: Clock, start: int = 0, stop: int | None = None
    ) -> Array:
        """The named terms in rows ``start`` to ``stop - 1``, which may run past the sample."""
        stop = len(data) if stop is None else stop
        out = np.ones((stop - start, len(names)))
        if names in ([], ["const"]):
            return out
        seasonal = self.seasonal
        if any(name in seasonal for name in names):
            season = data.seasons(self.seasons, start, stop)
        time = data.origin + np.arange(start, stop)
        steps, ramps = ({e.name(kind): e.time for e in self.breaks} for kind in ("step", "ramp"))
        impulses = self.impulses
        for column, name in enumerate(names):
            if name == "trend":
                out[:, column] = time
            elif name in steps:
                out[:, column] = time >= steps[name]
            elif name in ramps:
                out[:, column] = np.maximum(time - ramps[name] + 1, 0)
            elif name in impulses:
                out[:, column] = time == impulses[name]
            elif name != "const":
                out[:, column] = (season == seasonal.index(name)) - 1 / self.seasons
        return out

    def backshift(self) -> Array:
        """The matrix that takes a row of all terms to the row before it, before any break."""
        names = self.names
        matrix = np.eye(len(names))
        if "trend" in names:
            matrix[names.index("trend"), names.index("const")] = -1
        if self.seasons:
            dummies = slice(len(names) - self.seasons + 1, None)
            matrix[dummies, dummies] = np.eye(self.seasons - 1, k=1)
            matrix[-1, dummies] = -1  # centred dummies for all seasons sum to zero
        return matrix


def _johansen_case(given: object) -> str:
    """Return the validated code of one of Johansen's cases.

    The error does not suggest the closest spelling, because similar codes are different models.
    """
    code = given.casefold() if isinstance(given, str) else None
    if code in JOHANSEN_CASES:
        return code
    known = ", ".join(f"{case!r} ({_CODES[case][2]})" for case in JOHANSEN_CASES)
    raise ValueError(f"deterministic must be one of {known}; got {given!r}.{_HINTS.get(code, '')}")


def _period(seasons: object) -> int:
    period = integer(0 if seasons is None else seasons, "seasons", 0, MOST_SEASONS)
    return 0 if period == 1 else period


def term_of(column: str, terms: Deterministic) -> str:
    """Return the term of a regressor. Seasonal dummies form one term, as do a category's."""
    return (
        "seasons" if column in terms.seasonal else re.sub(r"(?<=\S)\[[^][]*\](?=:|$)", "", column)
    )


def polynomial_trend(nobs: int, powers: int) -> Array:
    """Return a constant and, for two ``powers``, a line, scaled for precision."""
    return np.vander(np.linspace(-1, 1, nobs), powers, increasing=True)


def are_persistent(columns: Array, powers: int) -> Array:
    """Return whether each column steps or wanders around that `polynomial_trend`."""
    rest = partial_out(columns, polynomial_trend(len(columns), powers))
    spread = np.sum(rest**2, axis=0)
    varies = spread > 1e-18 * np.sum(columns**2, axis=0)
    slow = len(columns) * np.sum(np.diff(rest, axis=0) ** 2, axis=0) < _PERSISTENT * spread
    return np.asarray(varies & slow)
