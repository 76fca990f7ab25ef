"""What the benchmark scripts share: options, replications, timing and printing."""

import argparse
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.core.linalg import Array
from sm_echelon.core.replication import Replicator

__all__ = ["Array"]

PUBLISHED = Path(__file__).parent / "papers/published"
Experiment = Callable[[np.random.Generator], Any]


def parse_options(description: str | None, reps: int, parts: tuple[str, ...] = ()) -> Any:
    """Read --reps, --jobs, --seed and, if the script has parts, which of them to run."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--reps", type=int, default=reps, help="replications (%(default)s)")
    parser.add_argument("--jobs", type=int, default=1, help="worker processes (%(default)s)")
    parser.add_argument("--seed", type=int, default=0)
    if parts:
        parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    return parser.parse_args()


def quietly() -> warnings.catch_warnings:
    """Doubts about single draws are expected by the thousand."""
    return warnings.catch_warnings(action="ignore")


def _batch(experiment: Experiment, rng: np.random.Generator, size: int) -> Array:
    with quietly():
        return np.array([experiment(rng) for _ in range(size)], dtype=float)


def replicate(experiment: Experiment, reps: int, jobs: int, seed: Any, batch: int = 10) -> Array:
    """One row per replication. ``seed`` may be a list that names the cell of a table."""
    replicator = Replicator.from_options(reps, seed, jobs, None)
    draws = replicator.run(partial(_batch, experiment), batch=batch, label="simulation")
    if draws.failed:
        print(f"{draws.failed} of {reps} replications failed")
    return draws.values


def frequency_z(ours: Any, reps: int, published: Any, published_reps: int) -> Any:
    """The difference of two frequencies over its Monte Carlo standard error."""
    pooled = (ours * reps + published * published_reps) / (reps + published_reps)
    variance = pooled * (1 - pooled) * (1 / reps + 1 / published_reps)
    return (ours - published) / np.sqrt(np.maximum(variance, 1e-12))


def frequency_error(frequency: Any, reps: int) -> Any:
    """The Monte Carlo standard error of a frequency."""
    return np.sqrt(frequency * (1 - frequency) / reps)


def seconds(call: Callable[[], Any], budget: float = 2.0) -> tuple[float, Any]:
    """The median time of a call over about ``budget`` seconds, and what it returns."""
    times: list[float] = []
    with quietly():
        while sum(times) < budget:
            start = time.perf_counter()
            result = call()
            times.append(time.perf_counter() - start)
    return float(np.median(times)), result


def peak_megabytes(call: Callable[[], Any]) -> float:
    """The most memory that Python and NumPy hold for a call."""
    tracemalloc.start()
    with quietly():
        call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def show(title: str, table: pd.DataFrame | pd.Series, digits: int = 3) -> None:
    """Print a whole table."""
    print(f"\n{title}\n{table.round(digits).to_string()}", flush=True)
