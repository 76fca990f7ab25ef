"""Formatting DataFrames as tables of text, with readable headings and consistent precision."""

import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.report.escaping import one_line

_HEADINGS = {
    "eigenvalue": "Eigenvalue",
    "trace": "Trace",
    "trace_pvalue": "Trace p-value",
    "max_eig": "Max. eigenvalue",
    "max_eig_pvalue": "Max. eigenvalue p-value",
    "pvalue": "p-value",
    "lr": "LR",
    "df": "df",
    "llf": "Log likelihood",
    "bic": "BIC",
    "aic": "AIC",
    "hqic": "HQIC",
    "rmse": "RMSE",
    "ma_lags": "MA lags",
    "dm_pvalue": "Diebold-Mariano p-value",
    "k_ar_diff": "Lagged differences",
    "mean": "Forecast",
    "mean_se": "Standard error",
    "mean_ci_lower": "Lower bound",
    "mean_ci_upper": "Upper bound",
    "beta_T": "Power of T",
    "beta_i": "Power of i",
    "critical_value": "Critical value",
}
# statsmodels' own headings, which its users know.
_AS_THEY_ARE = re.compile(r"coef|std err|[tz]|P>.*|\[.*|.*\]")
# An estimate, its standard error and its bounds share one precision.
_ESTIMATES = {"coef", "std err", "posterior_sd", "mean", "mean_se"}
_BOUNDS = re.compile(r"\[.*|.*\]|mean_ci_.*")
# These have no units, so a tiny one is as good as zero.
_UNIT_FREE = re.compile(
    r".*pvalue|P>.*|[tz]|real|imaginary|modulus|eigenvalue|.*trace.*|max_eig|lr|statistic"
    r"|correlation|critical_value|probability|log_evidence|ratio|coverage"
)


def format_number(value: float) -> str:
    """Four decimals, or scientific notation where those would hide the number."""
    return "0" if value == 0 else format(value, number_format([value]))


def number_format(values: Iterable[float], unit_free: bool = False) -> str:
    """Return one format that shows each of the values to at least two significant digits."""
    sizes = np.abs(np.array(list(values), dtype=float))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    if sizes.size == 0:
        return ".4f"
    smallest = 1.0 if unit_free else sizes[sizes > 1e-13 * sizes.max()].min()
    if sizes.max() < 1e6 and smallest >= 1e-3:
        return ".4f"
    return ".6f" if sizes.size > 1 and sizes.max() < 1e3 and smallest >= 1e-5 else ".3e"


def number_text(value: float, spec: str) -> str:
    """A number in that format, with no sign on a zero."""
    text = format(value, spec)
    return text.lstrip("-") if float(text) == 0 else text


def _format_of(frame: pd.DataFrame, unit_free: bool = False) -> str:
    return number_format(
        (v for v in frame.to_numpy(object).flat if isinstance(v, float)), unit_free
    )


def _cells(values: list[Any], spec: str) -> list[str]:

    def cell(value: object) -> str:
        if isinstance(value, bool | np.bool_):
            return "yes" if value else "no"
        if isinstance(value, float):
            return "" if np.isnan(value) else number_text(value, spec)
        return "" if value is None else one_line(str(value))

    return list(map(cell, values))


@dataclass(frozen=True)
class Section:
    """A titled table whose cells are already formatted as text.

    ``left`` marks the left-aligned columns, and the first ``n_stubs`` columns are row labels. A
    horizontal rule is drawn above each row in ``rules``.
    """

    title: str
    header: list[str]
    rows: list[list[str]]
    left: list[bool]
    n_stubs: int = 1
    rules: tuple[int, ...] = ()

    @property
    def all_rows(self) -> list[list[str]]:
        """The header, if there is one, and the rows."""
        return [self.header, *self.rows] if self.header else self.rows


def table(title: str, frame: pd.DataFrame) -> Section:
    """Format a frame of statistics, turning column names such as ``pvalue`` into headings."""
    labels = [str(label) for label in frame.columns]
    estimates = _format_of(frame.loc[:, [label in _ESTIMATES for label in labels]])
    specs = [
        estimates
        if label in _ESTIMATES or _BOUNDS.fullmatch(label)
        else _format_of(frame.iloc[:, [column]], _UNIT_FREE.fullmatch(label) is not None)
        for column, label in enumerate(labels)
    ]
    return _section(title, frame, list(map(_heading, frame.columns)), specs)


def table_by_name(
    title: str, frame: pd.DataFrame, unit_free: bool = False, digits: int | None = None
) -> Section:
    """Format a frame whose columns are the user's names, which are printed unchanged."""
    spec = _format_of(frame, unit_free) if digits is None else f".{digits}f"
    return _section(title, frame, list(map(str, frame.columns)), [spec] * frame.shape[1])


def _heading(label: Hashable) -> str:
    name = str(label or "") if not isinstance(label, int) else str(label)
    if name in _HEADINGS or _AS_THEY_ARE.fullmatch(name):
        return _HEADINGS.get(name, name)
    return name[:1].upper() + name[1:].replace("_pvalue", " p-value").replace("_", " ")


def _section(title: str, frame: pd.DataFrame, header: list[str], specs: list[str]) -> Section:
    depth = frame.index.nlevels
    stubs = [list(map(str, frame.index.get_level_values(level))) for level in range(depth)]
    values = [column.tolist() for _, column in frame.items()]
    columns = [
        *([one_line(text) for text in stub] for stub in stubs),
        *map(_cells, values, specs),
    ]
    words = [any(isinstance(value, str) for value in column) for column in values]
    return Section(
        title=one_line(title),
        header=[one_line(text) for text in [*map(_heading, frame.index.names), *header]],
        rows=[list(row) for row in zip(*columns, strict=True)],
        left=[True] * depth + words,
        n_stubs=depth,
    )


def lines(title: str, texts: Iterable[str]) -> Section:
    """A section of sentences or equations."""
    return Section(one_line(title), [], [[one_line(text)] for text in texts], [True], n_stubs=0)
