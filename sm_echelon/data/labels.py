"""Indexes of column labels."""

from collections.abc import Hashable, Iterable
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

# Before version 3, pandas lets users edit the labels of an index in place.
_LABELS_CAN_BE_EDITED = int(pd.__version__.split(".")[0]) < 3


def label_index(labels: Iterable[Hashable]) -> pd.Index:
    """An index of column labels in which tuples stay tuples."""
    labels = tuple(labels)
    if all(type(label) is str for label in labels):
        return _text_index(labels).copy(deep=_LABELS_CAN_BE_EDITED)
    return pd.Index(list(labels), tupleize_cols=False)


@lru_cache(maxsize=256)
def _text_index(labels: tuple[str, ...]) -> pd.Index:
    # pandas takes longer to infer the type of a few labels than a small model takes to fit.
    return pd.Index(list(labels))


def ordered_product(levels: list[Any], names: list[str]) -> pd.MultiIndex:
    """Return a product MultiIndex with sorted codes, so that pandas indexes it without warning."""
    codes = np.indices([len(level) for level in levels]).reshape(len(levels), -1)
    return pd.MultiIndex(levels, codes, names=names)
