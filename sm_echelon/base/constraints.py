"""Linear hypotheses on named parameters: reading them, and dropping the redundant ones."""

from collections.abc import Sequence

import numpy as np
import patsy

from sm_echelon.core.linalg import Array, column_norms, least_squares
from sm_echelon.core.options import listing
from sm_echelon.data.annotations import Hypotheses


def read_constraints(given: Hypotheses, names: Sequence[str], what: str) -> tuple[Array, Array]:
    """Return R and q of the hypotheses R x = q, given as text, a matrix R, or a pair (R, q)."""
    try:
        parsed = patsy.DesignInfo(list(names)).linear_constraint(given)
    except patsy.PatsyError as error:
        raise ValueError(f"Cannot read {what}: {error}\nThe names are {listing(names)}.") from error
    return parsed.coefs, parsed.constants[:, 0]


def independent_constraints(matrix: Array, values: Array, what: str) -> list[int]:
    """Return the rows that the earlier ones do not imply, and raise on a contradiction."""
    weights = matrix / column_norms(matrix)
    lengths = column_norms(weights.T)
    weights = weights / lengths[:, None]
    values = values / lengths
    kept: list[int] = []
    basis = np.empty((0, matrix.shape[1]))
    for row, constraint in enumerate(weights):
        new = constraint - (basis @ constraint) @ basis
        new -= (basis @ new) @ basis
        if np.linalg.norm(new) > 1e-10:
            kept.append(row)
            basis = np.vstack([basis, new / np.linalg.norm(new)])
            continue
        parts = least_squares(weights[kept].T, constraint) * values[kept]
        if abs(parts.sum() - values[row]) > 1e-8 * (np.abs(parts).sum() + abs(values[row])):
            raise ValueError(
                f"Equation {row + 1} of {what} contradicts the ones before it. Correct or drop it."
            )
    return kept
