"""The named types of the public arguments, for editors and type checkers."""

import datetime
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
import pandas as pd

from sm_echelon.core import replication


class ConvertsToArray(Protocol):
    """An array, or a table of another library such as polars or pyarrow."""

    def __array__(self) -> Any: ...


# One row per period, and one column per variable.
Data: TypeAlias = pd.DataFrame | pd.Series | ConvertsToArray | Mapping[Any, Any] | Sequence[Any]
# One period: a date, its text such as "2020Q2", or a row number.
Date: TypeAlias = str | int | np.integer[Any] | datetime.date | np.datetime64 | pd.Period
Dates: TypeAlias = Date | Iterable[Date]
# The ``dates`` option: the name of a column, a pair of names, or one date per row.
DateColumn: TypeAlias = Hashable | Data
# The label of a column, or several.
Names: TypeAlias = Hashable | Iterable[Hashable]
# Linear hypotheses R b = q: equations as text, the matrix R, or the pair (R, q).
Hypotheses: TypeAlias = str | Data
RowWeights: TypeAlias = Literal["auto"] | Data
Seed: TypeAlias = replication.Seed

JohansenCase: TypeAlias = Literal["co", "n", "ci", "coli", "colo"]
Trend: TypeAlias = Literal["c", "n", "ct"]
LagCriterion: TypeAlias = Literal["aic", "bic", "hqic"]
PValueMethod: TypeAlias = Literal["asymptotic", "bootstrap", "wild"]
IntervalMethod: TypeAlias = Literal["asymptotic", "bootstrap"]
