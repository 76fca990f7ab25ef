"""The penalties of the information criteria."""

from typing import Any

import numpy as np

from sm_echelon.core.linalg import Array

CRITERIA = ("bic", "aic", "hqic")


def criterion_penalty(name: str, nobs: Array | int) -> Any:
    """Return the penalty per parameter that the criterion adds to -2 log L."""
    return {"aic": 2.0, "bic": np.log(nobs), "hqic": 2 * np.log(np.log(nobs))}[name]
