"""Seeded replications on joblib, for every bootstrap and simulation."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any, Self, TypeAlias

import numpy as np

from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.options import flag, integer, within_limit
from sm_echelon.core.progress import progress_bar

MOST_REPLICATIONS = 1_000_000
MOST_DRAWN_VALUES = 200_000_000
_BATCH_CELLS = 400_000

Seed: TypeAlias = (
    int
    | np.integer[Any]
    | np.random.Generator
    | np.random.SeedSequence
    | np.random.RandomState
    | None
)
# A task takes a generator and a count, and returns a row per replication, with NaN if it failed.
Task = Callable[[np.random.Generator, int], Array]


class AllFailedError(ValueError):
    """No replication of a simulation succeeded."""


@dataclass(frozen=True)
class Draws:
    """The successful replications, the number that failed, and the fewest that a test needs."""

    values: Array
    failed: int
    fewest: int = 1

    def notes(self, what: str) -> tuple[Note, ...]:
        """Return warning notes if replications failed, or too few succeeded."""
        return simulation_notes(self.failed, self.failed + len(self.values), what, self.fewest)

    def upper_pvalue(self, observed: Array | Sequence[float] | float) -> Array:
        """Return (1 + the number of draws >= ``observed``) / (1 + the number of draws)."""
        return (1 + np.sum(self.values >= observed, axis=0)) / (1 + len(self.values))

    def critical_values(self, level: float) -> Array:
        """For each column, the largest value whose `upper_pvalue` exceeds the level."""
        ordered = np.sort(self.values, axis=0)[::-1]
        rank = int(np.sum((1 + np.arange(len(ordered) + 1)) / (1 + len(ordered)) <= level))
        return ordered[max(rank, 1) - 1]

    def critical_value(self, level: float) -> float:
        """Return the critical value of a scalar statistic."""
        return float(self.critical_values(level).item())


def percentile_bounds(draws: Array, tail: float) -> Array:
    """Return the interpolated order statistics (n + 1) * tail from each end of the n draws."""
    count = len(draws)
    ordered = np.sort(np.ascontiguousarray(draws.reshape(count, -1).T), axis=1)
    places = np.clip((count + 1) * np.array([tail, 1 - tail]) - 1, 0, count - 1)
    below, above = (ordered[:, rounded(places).astype(int)] for rounded in (np.floor, np.ceil))
    return (below + (above - below) * (places % 1)).T.reshape(2, *draws.shape[1:])


def simulation_notes(failed: int, reps: int, what: str, fewest: int = 1) -> tuple[Note, ...]:
    """Return warning notes if replications failed, or fewer than ``fewest`` succeeded."""
    notes = []
    if failed:
        text = (
            f"{failed} of {reps} {what} replications failed, by exploding or by not converging, "
            "and the results rest on the others."
        )
        notes.append(Note(text, "estimation", "A smaller model is usually more stable."))
    if reps - failed < fewest:
        text = (
            f"{reps - failed} {what} replications are too few for this level, which needs at least "
            f"{fewest}: intervals are too narrow, and tests cannot reject."
        )
        notes.append(Note(text, "value", "Raise reps."))
    return tuple(notes)


@dataclass(frozen=True)
class Replicator:
    """The options of a simulation. The draws depend on ``reps`` and ``seed`` alone."""

    reps: int
    seed: int
    n_jobs: int | None = None
    progress: bool | None = False
    fewest: int = 1

    @classmethod
    def from_options(
        cls, reps: object, rng: Seed, n_jobs: int | None, progress: bool | None
    ) -> Self:
        """Check the user's options."""
        if n_jobs is not None and integer(n_jobs, "n_jobs", -1024) == 0:
            raise ValueError("n_jobs must not be 0. Use 1 for no workers, or -1 for all cores.")
        return cls(
            integer(reps, "reps", 1, MOST_REPLICATIONS),
            _seed_of_integer(rng) if type(rng) is int else _seed(rng),
            n_jobs,
            read_progress(progress),
        )

    def for_level(self, level: float) -> Self:
        """Return a copy that records the fewest replications that a test at ``level`` needs."""
        return replace(self, fewest=int(np.ceil(1 / level - 1e-9)) - 1)

    def notes(self, failed: int, what: str, runs: int = 1) -> tuple[Note, ...]:
        """Return the `simulation_notes` for ``runs`` simulations taken together."""
        return simulation_notes(failed, self.reps * runs, what, self.fewest * runs)

    def require_memory(self, values_per_draw: int, way_out: str = "Lower reps.") -> None:
        """Refuse a simulation whose draws would not fit in memory."""
        within_limit(self.reps * values_per_draw, MOST_DRAWN_VALUES, "simulated values", way_out)

    def run(
        self,
        task: Task,
        *,
        batch: int,
        label: str,
        stream: int = 0,
        statistic: Callable[[Array], Array] = np.asarray,
        batches_per_stack: int = 1,
    ) -> Draws:
        """Run the task in batches, each with its own seed. ``stream`` tells related runs apart.

        The ``statistic`` is applied to the task's rows, for several batches at once if asked.
        """
        sizes = [min(batch, self.reps - done) for done in range(0, self.reps, batch)]
        seeds = np.random.SeedSequence(self.seed, spawn_key=(stream,)).spawn(len(sizes))
        batches = list(zip(seeds, sizes, strict=True))
        stacks = [
            batches[first : first + batches_per_stack]
            for first in range(0, len(batches), batches_per_stack)
        ]
        parts = []
        with progress_bar(self.reps, label, self.progress) as bar:
            for part in self._each(partial(_run_stack, task, statistic), stacks):
                self.require_memory(part[0].size)
                parts.append(part[np.isfinite(part.reshape(len(part), -1)).all(axis=1)])
                bar.update(len(part))
        succeeded = sum(map(len, parts))
        if not succeeded:
            raise AllFailedError(
                f"All {self.reps} replications of the {label} failed, so the fitted model cannot "
                "generate usable samples. It may be explosive: try fewer lags or another rank."
            )

        return Draws(
            np.concatenate([part for part in parts if len(part)]),
            self.reps - succeeded,
            self.fewest,
        )

    def map(
        self, function: Callable[..., Any], jobs: list[tuple[Any, ...]], label: str
    ) -> Iterator[Any]:
        """Yield the function's value for each tuple of arguments, using ``n_jobs`` workers."""
        with progress_bar(len(jobs), label, self.progress, "fits") as bar:
            for value in self._each(function, jobs):
                bar.update(1)
                yield value

    def _each(
        self, function: Callable[..., Any], arguments: Iterable[Iterable[Any]]
    ) -> Iterable[Any]:
        import joblib  # on use, to keep the package's import quick

        jobs = (joblib.delayed(function)(*job) for job in arguments)
        try:
            parallel = joblib.Parallel(n_jobs=self.n_jobs, return_as="generator")
        except ValueError:  # a backend that cannot stream results
            parallel = joblib.Parallel(n_jobs=self.n_jobs)
        return parallel(jobs)


def _run_stack(
    task: Task, statistic: Callable[[Array], Array], *batches: tuple[np.random.SeedSequence, int]
) -> Array:
    # Overflow in an explosive draw ends as NaN, which is counted as a failure.
    with np.errstate(all="ignore"):
        parts = [task(np.random.default_rng(seed), size) for seed, size in batches]
        return statistic(np.concatenate(parts) if parts[1:] else parts[0])


def _seed(rng: Seed) -> int:
    return int(generator(rng).integers(2**63))


_seed_of_integer = lru_cache(maxsize=16)(_seed)


def generator(rng: Seed) -> np.random.Generator:
    """The generator for an ``rng`` argument."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise TypeError(
            f"rng must be a non-negative integer, a numpy Generator or None; got {rng!r}."
        ) from error


def read_progress(progress: bool | None) -> bool | None:
    """Check and return the ``progress`` option."""
    return None if progress is None else flag(progress, "progress")


def batch_size(cells_per_draw: int, most: int = 100) -> int:
    """Return a batch size large enough to spread Python's overhead, yet fitting in cache."""
    return int(np.clip(_BATCH_CELLS // cells_per_draw, 1, most))


def each_or_nan(function: Callable[[Array], Array], samples: Array) -> Array:
    """Apply a function to each sample; one that cannot be estimated gives a row of NaN."""
    rows = {}
    for number, sample in enumerate(samples):
        with contextlib.suppress(np.linalg.LinAlgError):
            if np.isfinite(sample).all() and np.isfinite(row := function(sample)).all():
                rows[number] = row
    out = np.full((len(samples), max(map(len, rows.values()), default=1)), np.nan)
    for number, row in rows.items():
        out[number] = row
    return out


def stacked_or_nan(function: Callable[[Array], Array], samples: Array) -> Array:
    """Apply a function to a stack of samples, isolating any sample on which it fails."""
    with contextlib.suppress(np.linalg.LinAlgError):
        if np.isfinite(samples).all():
            return function(samples)
    return each_or_nan(partial(_as_stack_of_one, function), samples)


def _as_stack_of_one(function: Callable[[Array], Array], sample: Array) -> Array:
    return function(sample[None])[0]


DEFAULT_BOOTSTRAP = Replicator(999, _seed_of_integer(0))
