"""The setting in which a rank was found, as the options of a model."""

import re
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.core.deterministic import JOHANSEN_CASES, Deterministic
from sm_echelon.data.sample import Sample


def model_options(
    rank: int,
    lags: int | None,
    terms: Deterministic,
    dates: dict[str, list[Any]],
    weights: pd.Series | None,
    automatic_weights: bool,
) -> dict[str, Any]:
    """Return the keywords that build that model. ``dates`` has the breaks and the outliers."""
    if automatic_weights:
        weights_option: Any = "auto"
    elif weights is None or np.ptp(weights.to_numpy()) == 0:
        weights_option = None
    else:
        weights_option = weights.copy()
    return {
        "coint_rank": rank,
        **({} if lags is None else {"k_ar_diff": lags}),
        "deterministic": terms.code,
        "seasons": terms.seasons,
        "weights": weights_option,
        **{name: own or None for name, own in dates.items()},
    }


def weights_are_repeatable(sample: Sample) -> bool:
    """Return whether ``weights="auto"`` gives a model with these terms the sample's weights.

    It does not if outliers were searched for, because the weights were estimated before them.
    """
    searched = any(event.ratio is not None for event in sample.terms.outliers)
    return sample.weights is not None and sample.weights.automatic and not searched


def terms_described(facts: dict[str, str]) -> Deterministic:
    """Return the terms of a test from a saved file that holds them only as its summary's text."""
    description = facts["Deterministic"].split(";")[0]
    seasons = re.search(r", (\d+) seasons", description)
    candidates = (Deterministic(case, int(seasons[1]) if seasons else 0) for case in JOHANSEN_CASES)
    return next(terms for terms in candidates if terms.description == description)
