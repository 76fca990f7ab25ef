"""The names of a system's coefficients."""

import numpy as np

from sm_echelon.core.linalg import Array
from sm_echelon.data.sample import Sample
from sm_echelon.dynamics.coefficients import Coefficients
from sm_echelon.relations.directions import relation_names


def coefficient_names(sample: Sample, shape: Coefficients) -> Coefficients:
    """Return a (regressor, equation) pair for each coefficient, in the coefficients' shapes."""
    series = sample.endog.names
    relations = relation_names(shape.alpha.shape[1])
    outside = list(map(str, sample.outside_labels(shape.differenced)))
    rows = sample.beta_names[: len(shape.beta)]

    def block(prefix: str, columns: list[str]) -> list[tuple[str, str]]:
        return [(prefix + column, equation) for equation in series for column in columns]

    lag = "LD" if shape.differenced else "L"
    pairs = block("A0.", series) + block("alpha.", relations)
    pairs += [pair for i in range(len(shape.lags)) for pair in block(f"{lag}{i + 1}.", series)]
    pairs += block("", outside)
    pairs += [pair for i in range(len(shape.ma)) for pair in block(f"M{i + 1}.", series)]
    pairs += [(f"beta.{relation}", row) for row in rows for relation in relations]
    return shape.with_flat(np.fromiter(pairs, dtype=object, count=len(pairs)))


def parameter_names(sample: Sample, shape: Coefficients) -> Array:
    """Return the name of each coefficient, such as ``alpha.ec1.y``, in flattened order."""
    return np.array([".".join(pair) for pair in coefficient_names(sample, shape).flat()], object)
