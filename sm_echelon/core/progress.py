"""Progress bars: for loops of known length, and for the iterations that missing values need."""

import contextlib
import sys
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Protocol

_DELAY_SECONDS = 2


class Bar(Protocol):
    """What the package uses of tqdm."""

    def update(self, count: int) -> None: ...

    def close(self) -> None: ...


class _NoBar:
    """A silent replacement for tqdm, which starts a thread even when it is disabled."""

    def update(self, count: int) -> None:
        return None

    def close(self) -> None:
        return None


def _new_bar(total: int | None, label: str, progress: bool | None, unit: str) -> Bar:
    """Return a bar. By default it shows on a terminal or in a notebook, after two seconds."""
    watched = "ipykernel" in sys.modules or getattr(sys.stderr, "isatty", bool)()
    if not (watched if progress is None else progress):
        return _NoBar()
    from tqdm import tqdm

    delay = 0 if progress else _DELAY_SECONDS
    return tqdm(total=total, desc=label, unit=f" {unit}", delay=delay, leave=False)


@dataclass
class _Iterations:
    """The bar of one public call. It opens at the first iteration, and rests beside other bars."""

    progress: bool | None
    bar: Bar | None = None
    other_bars: int = 0


_ITERATIONS: ContextVar[_Iterations | None] = ContextVar("iterations", default=None)


@contextlib.contextmanager
def progress_bar(
    total: int | None, label: str, progress: bool | None, unit: str = "reps"
) -> Iterator[Bar]:
    """Yield the bar of a loop."""
    iterations = _ITERATIONS.get() or _Iterations(progress)
    # A caller who asked for no bars means those of inner simulations too.
    bar = _new_bar(total, label, False if iterations.progress is False else progress, unit)
    iterations.other_bars += 1
    try:
        yield bar
    finally:
        iterations.other_bars -= 1
        bar.close()


@contextlib.contextmanager
def iterations_shown(progress: bool | None) -> Iterator[None]:
    """Show each `count_iteration` within, unless an enclosing call does so already."""
    if _ITERATIONS.get() is not None:
        yield
        return
    iterations = _Iterations(progress)
    token = _ITERATIONS.set(iterations)
    try:
        yield
    finally:
        _ITERATIONS.reset(token)
        if iterations.bar is not None:
            iterations.bar.close()


def count_iteration() -> None:
    """Report one step toward the maximum of a likelihood with missing values."""
    iterations = _ITERATIONS.get()
    if iterations is None or iterations.other_bars:
        return
    if iterations.bar is None:
        iterations.bar = _new_bar(None, "likelihood with gaps", iterations.progress, "steps")
    iterations.bar.update(1)
