"""patsy's ``center`` and ``standardize``, for columns with empty rows at either end."""

from typing import Any

import numpy as np
import patsy


class _Standardize:
    def __init__(self) -> None:
        self._sample: Any = None

    def memorize_chunk(self, values: Any, *args: Any, **options: Any) -> None:
        self._sample = np.ma.masked_invalid(np.asarray(values, dtype=float))

    def memorize_finish(self) -> None:
        return None

    def transform(
        self, values: Any, center: bool = True, rescale: bool = True, ddof: int = 0
    ) -> Any:
        mean = self._sample.mean(axis=0)
        spread = self._sample.std(axis=0, ddof=ddof)
        values = values - np.ma.filled(mean, np.nan) * center
        return values / np.ma.filled(spread, np.nan) if rescale else values


class _Center(_Standardize):
    def transform(
        self, values: Any, center: bool = True, rescale: bool = False, ddof: int = 0
    ) -> Any:
        return super().transform(values, center, rescale, ddof)


TRANSFORMS = {
    "center": patsy.stateful_transform(_Center),
    **dict.fromkeys(["standardize", "scale"], patsy.stateful_transform(_Standardize)),
}
