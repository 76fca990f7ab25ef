"""What restrictions beta = (H1 phi1, ..., Hm phim, psi) imply, whatever the data."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from sm_echelon.core.linalg import Array, column_norms, complement, null_space

RANK_TOLERANCE = 1e-9


def matrix_rank(matrix: Array) -> int:
    """The rank of a matrix whose entries are of order one."""
    return int(np.sum(np.linalg.svd(matrix, compute_uv=False) > RANK_TOLERANCE))


def balancing_scales(directions: Array) -> Array:
    """Row scales that bring the weights of the directions near one, so ranks ignore units."""
    mixed = np.abs(directions[:, np.count_nonzero(directions, axis=0) > 1])
    largest = (mixed / column_norms(mixed)).max(axis=1, initial=0.0)
    return 1 / np.where(largest > 0, largest, 1.0)


def balanced(spans: Sequence[Array]) -> list[Array]:
    """The spans with balanced rows and columns of unit length."""
    if not spans:
        return []
    scales = balancing_scales(np.hstack(spans))[:, None]
    return [scales * span / column_norms(scales * span) for span in spans]


def generic_beta(spans: Sequence[Array], rank: int, size: int, seed: int = 0) -> Array:
    """A random beta that obeys the restrictions, and so has their generic properties."""
    rng = np.random.default_rng(seed)
    beta = rng.standard_normal((size, rank))
    for column, span in enumerate(spans):
        beta[:, column] = span @ rng.standard_normal(span.shape[1])
    return beta / column_norms(beta)


def overlaps(spans: Sequence[Array], rank: int, size: int) -> list[int]:
    """For each of the ``rank`` vectors, the dimension of its span within the cointegrating space.

    It is 1 exactly when the restrictions identify the vector.
    """
    spans = balanced(spans)
    outside = complement(generic_beta(spans, rank, size)) if spans else np.empty((size, 0))
    inside = [span.shape[1] - matrix_rank(outside.T @ span) for span in spans]
    return inside + [rank] * (rank - len(spans))


def degrees_of_freedom(spans: Sequence[Array], rank: int, size: int) -> int:
    """The number of restrictions on the cointegrating space, identified or not."""
    pairs = zip(spans, overlaps(spans, rank, size), strict=False)
    return sum(size - rank - (span.shape[1] - inside) for span, inside in pairs)


def identification_failures(spans: Sequence[Array]) -> dict[int, tuple[int, ...]]:
    """Johansen's (1995) rank condition: each failing vector, with the vectors it can absorb."""
    spans = balanced(spans)
    if not spans:
        return {}
    beta = generic_beta(spans, len(spans), len(spans[0]))
    failures = {}
    for vector, span in enumerate(spans):
        others = [other for other in range(len(spans)) if other != vector]
        # At a generic beta one rank settles what the condition asks of every subset.
        if matrix_rank(np.hstack([span, beta[:, others]])) < span.shape[1] + len(others):
            failures[vector] = _smallest_dependent_set(span, beta, others)
    return failures


def _smallest_dependent_set(span: Array, beta: Array, others: list[int]) -> tuple[int, ...]:
    for count in range(1, min(len(others), 3) + 1):
        for subset in combinations(others, count):
            if matrix_rank(np.hstack([span, beta[:, subset]])) < span.shape[1] + count:
                return subset
    return tuple(others)


def equivalence_key(spans: Sequence[Array], rank: int) -> tuple[bytes, ...]:
    """A key that two sets of restrictions share exactly when they are the same model.

    Each span is widened to all that every beta of the model lets its vector reach. Spans to be
    compared must be balanced alike.
    """
    size = len(spans[0])
    betas = [generic_beta(spans, rank, size, seed) for seed in range(size)]
    keys = []
    for span in spans:
        stacks = np.array([np.hstack([span, beta]) for beta in betas])
        vectors, values, _ = np.linalg.svd(stacks)
        unreachable = np.hstack(list(vectors[:, :, np.sum(values[0] > RANK_TOLERANCE) :])).T
        widened = null_space(unreachable, size - matrix_rank(unreachable))
        # The offset keeps simple fractions away from the rounding boundaries.
        keys.append(np.floor(1e6 * widened @ widened.T + 0.318).astype(np.int64).tobytes())
    return tuple(sorted(keys))
