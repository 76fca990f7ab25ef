"""The user's starting values, as coefficients."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from sm_echelon.cointegration.normalisation import identity_normalised
from sm_echelon.core.options import listing, position_of, real
from sm_echelon.data.annotations import Data
from sm_echelon.dynamics.coefficients import Coefficients, SystemEstimates


def read_start(given: Data, first: SystemEstimates, names: list[str]) -> Coefficients:
    """Return the initial estimates ``first``, overwritten with the user's starting values.

    ``names`` has the name of each entry of the flattened coefficients.
    """
    coefs = first.coefficients
    free = first.free
    if not isinstance(given, Mapping | pd.Series):
        own = [names[position] for position in free.positions]
        if np.asarray(given).shape != (len(own),):
            raise ValueError(
                f"start_params has shape {np.asarray(given).shape}, but the model has {len(own)} "
                f"parameters: {listing(own, 6)}. A Series may name only some of them."
            )
        given = dict(zip(own, np.asarray(given).tolist(), strict=True))
    values = {
        position_of(name, names, "start_params"): real(value, f"start_params[{name!r}]")
        for name, value in given.items()
    }
    unnamed = ~np.isin(coefs.positions().beta[: len(coefs.a0)], list(values))
    unit_rows = np.flatnonzero(unnamed.all(axis=1)).tolist()
    if not len(free.tied) and 0 < len(unit_rows) == coefs.beta.shape[1]:
        # The rows of beta that the user left out show the normalisation, so switch to it.
        alpha = coefs.alpha @ coefs.beta[unit_rows].T
        if np.linalg.matrix_rank(coefs.beta[unit_rows]) == len(unit_rows):
            coefs = replace(coefs, alpha=alpha, beta=identity_normalised(coefs.beta, unit_rows))
    settable = np.append(free.positions, coefs.positions().beta)
    flat = coefs.flat()
    for position, value in values.items():
        if position not in settable and value != flat[position]:
            raise ValueError(f"start_params sets {names[position]!r}, which is not free. Drop it.")
        flat[position] = value
    flat[free.tied] += free.weights @ (flat - coefs.flat())[free.positions]
    return coefs.with_flat(flat)
