"""One VARMA specification as arrays: its free parameters and the normalisation of its beta."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sm_echelon.cointegration.normalisation import Vector, echelon_basis, normalise
from sm_echelon.core.linalg import Array
from sm_echelon.dynamics.coefficients import Coefficients, FreeParameters, free_parameters, untied
from sm_echelon.varma.estimation.echelon import Echelon
from sm_echelon.varma.estimation.units import Units, VARMAArrays

# A series leads a vector only if its weight is at least this share of the largest one.
WEAK_LEAD = 0.02
MOST_PARAMETERS = 2_500


class NotFreeError(ValueError):
    """An entry of beta that was to be fixed is already set by the normalisation."""

    def __init__(self, position: int) -> None:
        super().__init__(position)
        self.position = position


@dataclass(frozen=True)
class Structure:
    """The echelon form, the rank (None for levels), restrictions on beta, and fixed entries."""

    echelon: Echelon
    form: str = "reverse"
    rank: int | None = None
    spans: Sequence[Array] = ()
    preferences: Sequence[Sequence[int]] = ()
    fixed: Mapping[int, float] = field(default_factory=dict)
    unit_rows: Sequence[int] = ()

    def mask(self, arrays: VARMAArrays) -> Coefficients:
        """True where an entry is free, before beta is normalised."""
        widths = arrays.inside.shape[1], arrays.outside.shape[1]
        mask = self.echelon.free_entries(self.form, self.rank, *widths)
        flat = mask.flat()
        flat[list(self.fixed)] = False
        return mask.with_flat(flat)

    def vectors(
        self,
        beta: Array,
        scales: Array,
        spans: Sequence[Array],
        tolerance: float,
        unit_rows: Sequence[int] = (),
    ) -> list[Vector]:
        """A normalisation that suits beta. Static rows of A0 come first, as they are."""
        size = len(beta)
        static = self.echelon.static_rows
        identity = np.eye(size)
        vectors = []
        for row in static:
            free = [
                *np.flatnonzero(self.echelon.a0_mask()[row]).tolist(),
                *range(len(scales), size),
            ]
            vectors.append(Vector(row, identity[row], identity[:, free], free))
        kept = [row for row in range(size) if row not in static]
        if beta.shape[1] > len(static):
            rest = beta[kept, len(static) :]
            wanted = [kept.index(row) for row in unit_rows if row in kept][: rest.shape[1]]
            _, others = normalise(
                rest, spans, self.preferences, np.delete(scales, static), tolerance, wanted
            )
            embed = identity[:, kept]
            vectors += [
                Vector(
                    kept[v.unit_row],
                    embed @ v.offset,
                    embed @ v.directions,
                    [kept[r] for r in v.rows],
                )
                for v in others
            ]
        return vectors

    def reported_vectors(self, user_beta: Array, units: Units, mask: Coefficients) -> list[Vector]:
        """The normalisation that the user sees, with the entries that the user fixed."""
        vectors = self.vectors(user_beta, units.y_scale, self.spans, WEAK_LEAD, self.unit_rows)
        for (row, column), position in np.ndenumerate(mask.positions().beta):
            if position in self.fixed:
                if row not in vectors[column].rows:
                    raise NotFreeError(int(position))
                vectors[column] = vectors[column].fixing(row, self.fixed[position])
        return vectors

    def parameters(self, mask: Coefficients, vectors: Sequence[Vector]) -> FreeParameters:
        """The free entries outside beta, then those of each vector."""
        where = mask.positions()
        static = self.echelon.static_rows
        blocks = [untied(np.flatnonzero(replace(mask, beta=np.zeros_like(mask.beta)).flat()))]
        for column, vector in enumerate(vectors):
            places = where.beta[:, column]
            directions = vector.directions
            if column < len(static):
                in_a0 = directions[: len(mask.a0)] / vector.offset[vector.unit_row]
                places = np.append(places, where.a0[static[column]])
                directions = np.vstack([directions, in_a0])
            blocks.append((places, vector.rows, directions))
        return free_parameters(blocks)

    def normalised(self, coefs: Coefficients, vectors: Sequence[Vector]) -> Coefficients:
        """The same model with beta in that normalisation, or as near as fixed entries allow."""
        if not vectors:
            return coefs
        beta = np.column_stack([_nearest_in_span(coefs.beta, j, v) for j, v in enumerate(vectors)])
        size = len(coefs.a0)
        rotation = np.linalg.lstsq(*_equilibrated(beta[:size], coefs.beta[:size]), rcond=None)[0]
        a0 = coefs.a0.copy()
        alpha = coefs.alpha @ rotation.T
        for column, row in enumerate(self.echelon.static_rows):
            a0[row] = beta[:size, column] / beta[row, column]
            alpha[row] = -np.eye(len(vectors))[column] / beta[row, column]
        return replace(coefs, a0=a0, alpha=alpha, beta=beta)


def in_standard_units(vector: Vector, units: Units) -> Vector:
    """The same set of vectors, as weights on the standardised regressors."""
    directions, rows = echelon_basis(units.standard_beta(vector.directions), vector.rows)
    offset = units.standard_beta(vector.offset[:, None])[:, 0]
    return Vector(vector.unit_row, offset - directions @ offset[rows], directions, rows)


def on_largest_entries(vectors: Sequence[Vector], beta: Array, size: int) -> list[Vector]:
    """The same restrictions on each vector, with its 1 on the series of the largest weight."""
    rescaled = []
    for column, vector in enumerate(vectors):
        weights = np.abs(_nearest_in_span(beta, column, vector)[:size])
        order = [*np.argsort(-weights, kind="stable").tolist(), *range(size, len(beta))]
        basis, rows = echelon_basis(np.column_stack([vector.offset, vector.directions]), order)
        rescaled.append(Vector(rows[0], basis[:, 0], basis[:, 1:], rows[1:]))
    return rescaled


def _equilibrated(design: Array, target: Array) -> tuple[Array, Array]:
    lengths = np.linalg.norm(design, axis=1, keepdims=True)
    lengths[lengths == 0] = 1.0
    return design / lengths, target / lengths


def _nearest_in_span(beta: Array, column: int, vector: Vector) -> Array:
    """The member of a normalised family that lies in the span of beta, or closest to it."""
    pinned = np.ones(len(beta), dtype=bool)
    pinned[vector.rows] = False
    design = (beta - vector.directions @ beta[vector.rows])[pinned]
    lengths = np.linalg.norm(beta, axis=0)
    weights = np.linalg.lstsq(design / lengths, vector.offset[pinned], rcond=1e-13)[0] / lengths
    return vector.through(beta @ weights)
