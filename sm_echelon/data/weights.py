"""The ``weights`` option: reading it, and carrying it to the rows that arrive after a fit."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.core.linalg import Array
from sm_echelon.core.tags import saved_as
from sm_echelon.data.time.spacing import label_text

_WIDEST_RATIO = 1e12


@saved_as("row weights")
@dataclass(frozen=True)
class Weights:
    """One weight per row, on any scale.

    Attributes
    ----------
    automatic, evidence
        Whether the fit estimates the weights and, once it has, the evidence for them against a
        constant variance.
    label
        The name of the user's column of weights, which is also looked for in new rows.
    guessed
        The new rows that came without a weight, and got theirs from the fitted volatility filter.
    level
        That filter's level in the estimation sample. It is set by ``append`` and ``apply``.
    """

    values: Array
    automatic: bool = False
    evidence: float | None = None
    label: Any = None
    guessed: Array | None = None
    level: float | None = None

    @property
    def is_pending(self) -> bool:
        return self.automatic and self.evidence is None

    @property
    def known(self) -> Array:
        """The values, with NaN for those that were guessed."""
        return self.values if self.guessed is None else np.where(self.guessed, np.nan, self.values)


def checked_weights(values: Array, labels: tuple[Any, ...], index: pd.Index) -> Weights:
    """Return the user's weights, from the values and labels of that argument."""
    if values.shape[1] != 1:
        raise ValueError(
            f"weights has {values.shape[1]} columns, but all series of a row share one weight. "
            "Pass one number per row, or 'auto'."
        )
    bad = ~(np.isfinite(values[:, 0]) & (values[:, 0] > 0))
    if bad.any():
        raise ValueError(
            f"weights must be positive numbers, but that of {label_text(index[bad.argmax()])} is "
            f"{values[bad.argmax(), 0]:g}. To leave a period out, set its series to NaN."
        )
    if values.max() > _WIDEST_RATIO * values.min():
        raise ValueError(
            f"The weights differ by a factor of {values.max() / values.min():.0e}, which rounding "
            "cannot bear. To leave a period out, set its series to NaN."
        )
    return Weights(values[:, 0], label=labels[0])


def for_a_refit(weights: Weights | None, index: pd.Index) -> Weights | None:
    """Return the weights with which a specification is estimated again on those rows."""
    if weights is None:
        return None
    if weights.automatic:
        return Weights(np.ones(len(index)), automatic=True)
    unknown = np.isnan(weights.values)
    if unknown.any():
        raise ValueError(
            f"The model has your weights, but the row of {label_text(index[unknown.argmax()])} has "
            "none. Pass weights for the new rows, on the scale of the first ones."
        )
    return replace(weights, level=None)
