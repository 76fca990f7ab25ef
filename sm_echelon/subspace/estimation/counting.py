"""Count the unit roots among the canonical correlations, by any criterion."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, Self, TypeVar

import numpy as np

from sm_echelon.core.linalg import Array
from sm_echelon.core.replication import Replicator
from sm_echelon.core.tags import saved_as
from sm_echelon.subspace.estimation.correlations import CanonicalCorrelations, windows
from sm_echelon.subspace.estimation.detrending import Detrender
from sm_echelon.subspace.estimation.thresholds import Bootstrap, RootStatistic, simulated_draws

HIGHEST_ORDER = 2
# From the rows, the block size and the number of roots: each root's threshold, and whether that
# bounds 1 - s**2 rather than 1 - s.
Bounds = Callable[[int, int, int], list[tuple[float, bool]]]


@dataclass(frozen=True)
class Criterion:
    """The bounds of a penalty, or the name of a simulated criterion with its level."""

    rule: str | Bounds
    level: float
    replicator: Replicator


@saved_as("unit root count")
@dataclass(frozen=True)
class Count:
    """All correlations, and for each of the leading ones how it was judged."""

    n_unit_roots: int
    correlations: Array
    statistics: Array
    thresholds: Array
    pvalues: Array | None = None
    n_failed: int = 0
    bootstrap_lags: int | None = None
    explosive_nulls: tuple[int, ...] = ()


def count_unit_roots(
    y: Array, detrender: Detrender, block_size: int, criterion: Criterion
) -> Count:
    """Penalties and simulated thresholds count up from root 1; the bootstrap tests down."""
    z = detrender.removed_from(y)
    nobs, size = z.shape
    correlations = CanonicalCorrelations.of(windows(z, block_size, padded=True)).correlations
    gaps = 1 - correlations[:size] ** 2
    if callable(criterion.rule):
        thresholds, squared = map(
            np.array, zip(*criterion.rule(nobs, block_size, size), strict=True)
        )
        statistics = np.where(squared, gaps, 1 - correlations[:size])
        return Count(_leading(statistics <= thresholds), correlations, statistics, thresholds)
    by_root = [RootStatistic(detrender, block_size, root) for root in range(1, size + 1)]
    lags = None
    replicator = criterion.replicator
    if criterion.rule == "simulated":
        draws = [simulated_draws(statistic, size, replicator) for statistic in by_root]
    else:
        bootstrap = Bootstrap(z, detrender.terms.code)
        lags = bootstrap.lags
        draws = [bootstrap.draws(s, replicator) for s in by_root]
    pvalues = np.array([d.upper_pvalue(gap)[0] for d, gap in zip(draws, gaps, strict=True)])
    thresholds = np.array([d.critical_value(criterion.level) for d in draws])
    accepted = pvalues > criterion.level
    count = _leading(accepted) if lags is None else size - _leading(~accepted[::-1])
    return Count(
        n_unit_roots=count,
        correlations=correlations,
        statistics=gaps,
        thresholds=thresholds,
        pvalues=pvalues,
        n_failed=sum(d.failed for d in draws),
        bootstrap_lags=lags,
        explosive_nulls=() if lags is None else tuple(bootstrap.explosive),
    )


def _leading(flags: Array) -> int:
    return int(np.cumprod(flags).sum())


class _Removable(Protocol):
    """Deterministic terms that can be taken out of a series, and out of its changes."""

    def removed_from(self, y: Array) -> Array: ...

    def differenced(self) -> Self: ...


_Terms = TypeVar("_Terms", bound=_Removable)


def order_by_differencing(
    y: Array, terms: _Terms, has_unit_root: Callable[[Array, _Terms], bool]
) -> int:
    """Difference one series until no unit root is left, or `HIGHEST_ORDER` is reached."""
    for order in range(HIGHEST_ORDER):
        if np.linalg.norm(terms.removed_from(y)) <= 1e-9 * np.linalg.norm(y - y.mean()):
            return order
        try:
            if not has_unit_root(y, terms):
                return order
        except np.linalg.LinAlgError:  # the changes follow an exact recursion
            return order
        y = np.diff(y, axis=0)
        terms = terms.differenced()
    return HIGHEST_ORDER


def integration_order(y: Array, detrender: Detrender, block_size: int, criterion: Criterion) -> int:
    """Return one series' order of integration, by the paper's statistic."""

    def has_unit_root(series: Array, terms: Detrender) -> bool:
        return count_unit_roots(series, terms, block_size, criterion).n_unit_roots > 0

    return order_by_differencing(y, detrender, has_unit_root)
