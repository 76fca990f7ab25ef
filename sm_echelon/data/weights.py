"""The ``weights`` option: reading it, and carrying it to the rows that arrive after a fit."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.rows import geometric_mean
from sm_echelon.core.tags import saved_as
from sm_echelon.data.time.spacing import label_text

_WIDEST_RATIO = 1e12
_MARGIN = 2
_SAME_SCALE = "Pass them on the scale of the model's weights argument, not that of results.weights."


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
    steady
        The constant variance that took the filter's place there, if any. It is set with ``level``.
    capped
        Whether the largest automatic weights were cut.
    """

    values: Array
    automatic: bool = False
    evidence: float | None = None
    label: Any = None
    guessed: Array | None = None
    level: float | None = None
    steady: float | None = None
    capped: bool = False

    @property
    def is_pending(self) -> bool:
        return self.automatic and self.evidence is None

    @property
    def known(self) -> Array:
        """The values, with NaN for those that were guessed."""
        return self.values if self.guessed is None else np.where(self.guessed, np.nan, self.values)


def checked_weights(
    values: Array, labels: tuple[Any, ...], index: pd.Index, series: Array
) -> Weights:
    """Return the user's weights, from the values and labels of that argument.

    A row in which all the ``series`` are missing may lack its weight too, and gets its neighbours'.
    """
    if values.shape[1] != 1:
        raise ValueError(
            f"weights has {values.shape[1]} columns, but all series of a row share one weight. "
            "Pass one number per row, or 'auto'."
        )
    blank = np.isnan(series).all(axis=1) & np.isnan(values[:, 0])
    bad = ~(np.isfinite(values[:, 0]) & (values[:, 0] > 0)) & ~blank
    if bad.any():
        raise ValueError(
            f"weights must be positive numbers, but that of {label_text(index[bad.argmax()])} is "
            f"{values[bad.argmax(), 0]:g}. To leave a period out, set all its series to NaN, and "
            "its weight to NaN or any positive number."
        )
    if blank.any():
        rows = np.arange(len(values))
        logs = np.interp(rows, rows[~blank], np.log(values[~blank, 0]))
        values = np.where(blank, np.exp(logs), values[:, 0])[:, None]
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
    return replace(weights, level=None, steady=None)


def on_the_models_scale(given: Array, earlier: Array, unit: float) -> tuple[Array, list[Note]]:
    """Return weights for ``apply``, and a doubt if they seem to be on another scale.

    ``earlier`` has the model's own weights for the same rows, or NaN. The attribute ``weights`` of
    its results shows them divided by ``unit``, and those values are converted back.
    """
    factors = (given / earlier)[np.isfinite(earlier)]
    if len(factors) < 2 or not np.allclose(factors, factors[0], rtol=1e-6, atol=0):
        return given, []
    if np.isclose(factors[0] * unit, 1, rtol=1e-6):
        return given * unit, []
    if np.isclose(factors[0], 1, rtol=1e-6):
        return given, []
    text = (
        f"The weights are {factors[0]:.3g} times those of the fit, which changes the variance of "
        "these rows."
    )
    return given, [Note(text, "value", _SAME_SCALE)]


def new_weight_notes(given: Array, own: Array, unit: float) -> list[Note]:
    """Return a doubt if new weights lie in the range of ``own`` only when scaled by ``unit``."""
    typical = geometric_mean(given)
    low = own.min() / _MARGIN
    high = own.max() * _MARGIN
    if low <= typical <= high or not low <= typical * unit <= high:
        return []
    text = (
        f"The new weights are near {typical:.3g}, but those of the fit were passed near {unit:.3g}."
    )
    return [Note(text, "value", _SAME_SCALE)]
