"""Patterns of zeros for structural shocks: reading them, and checking identification."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.core.linalg import Array
from sm_echelon.core.options import listing, permutation, position_of, positions_of
from sm_echelon.data.annotations import Names
from sm_echelon.dynamics.structural import NEGLIGIBLE, Pattern, Subspaces
from sm_echelon.saving.saveable import plain_label


def shock_names(
    impact: object, long_run: object, shocks: Names | None, series: tuple[Any, ...]
) -> tuple[Any, ...]:
    """Return the shocks' names: ``shocks`` if given, or else the names in the patterns."""
    size = len(series)
    if shocks is not None:
        names = (
            list(shocks)
            if isinstance(shocks, Iterable) and not isinstance(shocks, str)
            else [shocks]
        )
        if len(names) != size or len(set(map(str, names))) != size:
            raise ValueError(
                f"shocks must be {size} different names, one per series; got {shocks!r}."
            )
        return tuple(map(plain_label, names))
    if impact is None and long_run is None:
        return series
    patterns = sorted((impact, long_run), key=lambda pattern: len(_named(pattern)) < size)
    names = list(
        dict.fromkeys(plain_label(name) for pattern in patterns for name in _named(pattern))
    )
    if len(names) > size:
        raise ValueError(
            f"The patterns name {len(names)} shocks, {listing(names)}, but {size} series have "
            f"{size}. Check the spelling."
        )
    spare = (f"shock{number}" for number in range(len(names) + 1, 2 * size + 1))
    return (*names, *(name for name in spare if name not in names))[:size]


def _named(pattern: object) -> list[Any]:
    if isinstance(pattern, pd.DataFrame):
        return [] if isinstance(pattern.columns, pd.RangeIndex) else list(pattern.columns)
    return list(pattern) if isinstance(pattern, Mapping) else []


def read_zeros(given: object, what: str, series: list[str], shocks: list[str]) -> Array:
    """Return a boolean matrix, shaped (series, shock), that is True at each restricted entry."""
    zeros = np.zeros((len(series), len(shocks)), dtype=bool)
    if given is None:
        return zeros
    if isinstance(given, Mapping):
        for shock, unmoved in given.items():
            rows = _unmoved_rows(unmoved, series, f"{what}[{shock!r}]")
            zeros[rows, position_of(shock, shocks, what)] = True
        return zeros
    form = (
        f"{what} must be {len(series)} x {len(series)}, series by shocks, with 0 for a restriction "
        "and NaN for a free entry"
    )
    try:
        frame = given if isinstance(given, pd.DataFrame) else pd.DataFrame(given)
        values = frame.astype(float).to_numpy()
    except (TypeError, ValueError):
        raise TypeError(f"{form}; or map each shock to the series that it does not move.") from None
    if values.shape != zeros.shape:
        raise ValueError(f"{form}; got the shape {values.shape}.")
    if np.any((values != 0) & ~np.isnan(values)):
        raise ValueError(f"{form}. Other values cannot be imposed.")
    rows, columns = (
        list(range(len(names)))
        if isinstance(axis, pd.RangeIndex)
        else list(permutation(list(axis), names, f"{what}'s {side}"))
        for axis, names, side in (
            (frame.index, series, "index"),
            (frame.columns, shocks, "columns"),
        )
    )
    zeros[np.ix_(rows, columns)] = values == 0
    return zeros


def _unmoved_rows(given: object, series: list[str], what: str) -> list[int]:
    """Return the rows that one shock leaves at zero, from names or a column of 0 and NaN."""
    if isinstance(given, Mapping | pd.Series):
        column = pd.Series(given).dropna()
        if (column != 0).any():
            raise ValueError(f"{what} may hold only 0 and NaN. Other values cannot be imposed.")
        positions_of(list(given.keys()), series, what)
        given = list(column.index)
    return [] if given is None else positions_of(given, series, what)


def cholesky_pattern(shocks: list[str], series: list[str]) -> tuple[Array, dict[str, str]]:
    """Return the zeros and the sign rules of a recursive scheme.

    If the shocks are named after the series, their order is the Cholesky order.
    """
    zeros = np.where(np.tri(len(series)), np.nan, 0.0)
    if set(shocks) != set(series):
        return zeros, {}
    return zeros[[shocks.index(name) for name in series]], {name: name for name in series}


def require_identified(
    pattern: Pattern, sigma: Array, xi: Array, rank: int, shocks: list[str]
) -> None:
    """Refuse zeros that are contradictory, or that leave several impact matrices."""
    size = len(shocks)
    names = np.array(shocks)
    transitory = names[pattern.long_run.all(axis=0)]
    if rank == size and pattern.long_run.any():
        raise ValueError(
            "At full rank no shock lasts, so long_run restricts nothing. Fit a lower coint_rank to "
            "the series in levels, or put the zeros in impact."
        )
    if len(transitory) > rank:
        raise ValueError(
            f"The zeros are contradictory: {listing(transitory)} would be transitory, but rank "
            f"{rank} allows {rank}. Free the long run of {len(transitory) - rank} of them."
        )
    spaces = pattern.subspaces(sigma[None], xi[None])
    # With many series a random triangular matrix is nearly singular, so try the recursive one.
    recursive = pattern.df == 0 and not pattern.shortfalls.any() and pattern.counts.max() < size
    q = spaces.recursive(pattern.order) if recursive else np.zeros((1, size, size))
    if _null_directions(q[0])[0]:
        q = spaces.rotation(spaces.random(1)[:, 0])
    missing, involved = _null_directions(q[0])
    if missing:
        room = involved.sum() - missing
        left = (
            f"room for only {room} independent shock{'s' * int(room > 1)}" if room else "no effect"
        )
        raise ValueError(
            f"The zeros are contradictory: they leave {listing(names[involved])} {left}. Remove "
            f"{_zeros(missing)} or more."
        )
    missing, involved = _null_directions(spaces.jacobian(q)[0])
    lacking = [
        f"{_zeros(n)} to {name!r}" for name, n in zip(shocks, pattern.shortfalls, strict=True) if n
    ]
    way_out = f" For a recursive scheme, add {', '.join(lacking)}." if lacking else ""
    if missing:
        raise ValueError(
            f"The shocks {listing(names[np.unique(spaces.owners[involved])])} are not identified: "
            f"{_zeros(missing)} {'is' if missing == 1 else 'are'} missing. Zeros that the rank or "
            f"other zeros imply do not count.{way_out}"
        )
    if lacking and (pattern.df == 0 or _has_a_twin(pattern, spaces, q)):
        raise ValueError(
            "The shocks are only locally identified, so several impact matrices, or none, may fit "
            f"equally well: {_zeros(pattern.shortfalls.sum())} must be added or moved.{way_out}"
        )


def _zeros(count: int) -> str:
    return f"{count} zero{'s' * int(count != 1)}"


def _null_directions(matrix: Array) -> tuple[int, Array]:
    """Return the dimension of the null space, and which columns enter it."""
    _, values, vectors = np.linalg.svd(matrix)
    null = vectors[int(np.sum(values > 1e-9 * max(values[0], 1.0))) :]
    return len(null), np.linalg.norm(null, axis=0) > 1e-6


def _has_a_twin(pattern: Pattern, spaces: Subspaces, q: Array) -> bool:
    """Return whether a second matrix with these zeros gives the same covariance as ``q``."""
    moved = np.linalg.solve(q, spaces.basis)
    parts = [
        np.linalg.qr(moved[..., spaces.owners == shock])[0] for shock in range(len(pattern.counts))
    ]
    around = Subspaces(np.concatenate(parts, axis=-1), spaces.owners)
    found, misfits, _ = around.descend(around.random(48))
    distances = np.abs(np.abs(found[0]) - np.eye(q.shape[-1])).max(axis=(1, 2))
    return bool(np.any((misfits[0] < 1e-13) & (distances > 1e-3)))


def read_raises(raises: object) -> dict[Any, Any]:
    """Return the ``raises`` option as a dict. `with_signs` checks its names."""
    if raises is not None and not isinstance(raises, Mapping):
        raise TypeError(f"raises must map a shock to the series that it raises; got {raises!r}.")
    return dict(raises or {})


def with_signs(
    impact: Array, xi: Array, raises: dict[Any, Any], series: list[str], shocks: list[str]
) -> Array:
    """Flip the columns of the impact matrix so that each shock raises its series.

    That series is the one named in ``raises``, or else the one on the diagonal.
    """
    scale = np.linalg.norm(impact, axis=1, keepdims=True)
    now = impact / scale
    lasting = xi @ impact / scale
    largest = now[np.abs(now).argmax(axis=0), np.arange(len(now))]
    decisive = np.where(np.abs(now.diagonal()) > NEGLIGIBLE, now.diagonal(), largest)
    for shock, name in raises.items():
        column = position_of(shock, shocks, "raises")
        row = position_of(name, series, "raises")
        effects = [m[row, column] for m in (now, lasting) if abs(m[row, column]) > NEGLIGIBLE]
        if not effects:
            raise ValueError(
                f"{shock!r} moves {name!r} neither on impact nor in the long run. Name another "
                "series in raises."
            )
        decisive[column] = effects[0]
    return impact * np.sign(decisive) + 0.0
