"""Checks and remarks on restricted cointegrating vectors that the models share."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from sm_echelon.cointegration.identification import (
    balanced,
    identification_failures,
    matrix_rank,
    overlaps,
)
from sm_echelon.cointegration.normalisation import Vector, block_ratio, change_scales, strong_rows
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.options import listing, positions_of
from sm_echelon.data.sample import Sample
from sm_echelon.relations.directions import Relation, naming_order, relation_names, span_of

# A t ratio above this shows that an entry of beta is not zero. It exceeds the usual 2 because
# the asymptotic standard errors are too small in short samples.
CLEAR_WEIGHT = 3.0


class NormalisationError(ValueError):
    """The restrictions or the estimates do not allow the normalisation that was asked for."""


def require_room_for(relations: Sequence[Relation], rank: int, tested: bool = False) -> None:
    """Refuse more restricted vectors than the rank."""
    if len(relations) > rank:
        source = "the rank test chose" if tested else "coint_rank is"
        raise ValueError(
            f"relations restricts {len(relations)} vectors, but {source} {rank}. Pass "
            f"coint_rank={len(relations)} or more, or restrict fewer vectors."
        )


def read_normalize_on(
    given: object, names: Sequence[str], rank: int | str | None
) -> tuple[int, ...]:
    """Return ``normalize_on`` as rows of beta. Their number is free if the rank is tested."""
    if given is None:
        return ()
    unit_rows = tuple(positions_of(given, names, "normalize_on"))
    if len(set(unit_rows)) < len(unit_rows):
        raise ValueError(f"normalize_on names a series twice: {given!r}. Name each once.")
    if rank is None:
        raise ValueError("normalize_on needs the error-correction form. Pass coint_rank too.")
    if isinstance(rank, int) and len(unit_rows) != rank:
        raise ValueError(
            f"normalize_on names {len(unit_rows)} series, but coint_rank is {rank}. Name one "
            "series for each relation."
        )
    return unit_rows


def unit_rows_at_rank(unit_rows: tuple[int, ...], rank: int) -> tuple[int, ...]:
    """Return the first ``rank`` rows of ``normalize_on``, once a test has chosen the rank."""
    if unit_rows and len(unit_rows) < rank:
        raise ValueError(
            f"normalize_on names {len(unit_rows)} series, but the rank test chose {rank}. Name "
            "more, in your order of preference."
        )
    return unit_rows[:rank]


def require_unit_rows(
    unit_rows: Sequence[int], vectors: Sequence[Vector], names: Sequence[str]
) -> None:
    """Refuse a ``normalize_on`` that the estimated vectors cannot follow."""
    unused = [names[row] for row in unit_rows if row not in {vector.unit_row for vector in vectors}]
    if unused:
        raise NormalisationError(
            f"beta cannot be normalised on {listing(unused)}: the restrictions or the estimates "
            "leave no weight there. Change normalize_on; "
            f"{listing(names[vector.unit_row] for vector in vectors)} would do."
        )


def is_identified(relations: Sequence[Relation], rank: int, size: int) -> bool:
    """Return whether the restrictions fix every vector up to scale; True if there are none."""
    return not relations or max(overlaps([span_of(r) for r in relations], rank, size)) == 1


def differ_between_vectors(relations: Sequence[Relation], rank: int) -> bool:
    """Return whether some vector is restricted otherwise than another, or is left free."""
    if len(relations) < rank:
        return bool(relations)
    spans = balanced([span_of(relation) for relation in relations]) if relations else []
    return any(span.shape[1] < matrix_rank(np.hstack(spans)) for span in spans)


def _identification_notes(
    spans: list[Array], failures: Mapping[int, Sequence[int]], labels: list[str]
) -> list[Note]:
    """Return notes on the vectors that only their normalisation identifies."""
    notes = []
    pinned = "Zeros were added to pin {} down; the LR test does not depend on them."
    if failures and matrix_rank(np.hstack(balanced(spans))) == min(s.shape[1] for s in spans):
        text = (
            f"{', '.join(labels[: len(spans)])} share the same restrictions, so they are not "
            "identified separately. "
        )
        notes.append(Note(text + pinned.format("them")))
    else:
        for failing, others in failures.items():
            admitted = " and ".join(labels[other] for other in others)
            together = " in combination" if len(others) > 1 else ""
            text = (
                f"{labels[failing]} is not identified: it fails Johansen's rank condition, since "
                f"its restrictions also admit {admitted}{together}."
            )
            notes.append(Note(text, "specification", "Restrict it further.", pinned.format("it")))
    if 0 < len(spans) < len(labels):
        free = ", ".join(labels[len(spans) :])
        notes.append(Note(f"Unrestricted, and identified only by normalising zeros: {free}."))
    return notes


def normalisation_notes(
    relations: Sequence[Relation],
    vectors: Sequence[Vector],
    names: Sequence[str],
    n_series: int,
    chosen_by_user: bool,
) -> list[Note]:
    """Return notes on unidentified vectors, and on any change of the normalising series."""
    spans = [span_of(relation) for relation in relations]
    failures = identification_failures(spans)
    notes = _identification_notes(spans, failures, relation_names(len(vectors)))
    if chosen_by_user:
        return notes
    for column, (relation, vector) in enumerate(zip(relations, vectors, strict=False)):
        first = next(row for row in naming_order(relation) if row < n_series)
        if vector.unit_row != first and column not in failures:
            notes.append(moved_normalisation_note([names[first]], [names[vector.unit_row]]))
    unit_rows = [vector.unit_row for vector in vectors]
    if not relations and sorted(unit_rows) != list(range(len(unit_rows))):
        notes.append(
            moved_normalisation_note(
                names[: len(unit_rows)], [names[unit_row] for unit_row in unit_rows]
            )
        )
    return notes


def moved_normalisation_note(usual: Sequence[str], used: Sequence[str]) -> Note:
    """Return the note that beta is normalised on other series than the default ones."""
    return Note(
        f"beta is normalised on {', '.join(used)}, because {', '.join(usual)} cannot carry the "
        "normalisation in this sample."
    )


def weak_block_notes(
    beta: Array, cov: Callable[[], Array], rows: list[int], sample: Sample
) -> list[Note]:
    """Return a note if beta is normalised on a block that is not significantly non-singular.

    ``cov`` gives the joint covariance of beta's entries, and is called only if it is needed.
    """
    names = sample.endog.names
    if not 0 < len(rows) < len(names):
        return []
    strong = strong_rows(beta, change_scales(sample.endog.values), rows)
    if set(strong) == set(rows) or (ratio := block_ratio(beta, cov(), rows, strong)) > CLEAR_WEIGHT:
        return []
    weak = ", ".join(names[row] for row in rows)
    better = [names[row] for row in strong]
    return [weak_note("beta", weak, ratio, f"normalize_on={better}")]


def weak_note(subject: str, series: str, ratio: float, remedy: str) -> Note:
    """Return the note that a vector is normalised on a coefficient that may be zero."""
    return Note(
        f"{subject} is normalised on {series}, whose weight may be zero (t ratio {ratio:.2f}), so "
        "its entries can be huge and their standard errors mislead. The fit and the forecasts are "
        "not affected.",
        advice=f"Consider {remedy}.",
    )
