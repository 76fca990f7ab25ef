"""Coefficients as journals print them: stars, and standard errors beneath in parentheses."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from sm_echelon.report.escaping import one_line
from sm_echelon.report.tables import Section, number_format, number_text

STARS = "Standard errors in parentheses. * p < 0.10, ** p < 0.05, *** p < 0.01."
_COUNTS = ("Observations", "Rank")
_PRINTED = {"Portmanteau, p-value": "Adjusted portmanteau, p-value"}


def journal_section(
    coefs: pd.DataFrame,
    errors: pd.DataFrame,
    pvalues: pd.DataFrame,
    statistics: pd.DataFrame,
    labels: Mapping[str, str],
    digits: int | None,
) -> Section:
    """Return a table of starred coefficients, with standard errors beneath and statistics last.

    Every frame has a column per model. The first three have a row per (relation, variable).
    """
    shared = number_format(np.append(coefs, errors)) if digits is None else f".{digits}f"
    several = coefs.index.get_level_values(0).nunique() > 1
    rows: list[list[str]] = []
    rules = []
    heading = None
    for (relation, name), row in coefs.iterrows():
        if several and relation != heading:
            heading = relation
            rules.append(len(rows))
            rows.append([labels.get(relation, f"Relation {relation[2:]}"), *[""] * len(row)])
        if row.isna().all():
            continue
        starred = map(partial(_starred, spec=shared), row, pvalues.loc[relation, name])
        rows.append([one_line(labels.get(name, name)), *starred])
        beneath = [f"({e:{shared}})" if e > 0 else "" for e in errors.loc[relation, name]]
        if any(beneath):
            rows.append(["", *beneath])
    rules.append(len(rows))
    for name, row in statistics.iterrows():
        spec = ".0f" if name in _COUNTS else ".3f"
        rows.append(
            [
                _PRINTED.get(name, name),
                *("" if np.isnan(value) else format(value, spec) for value in row),
            ]
        )
    return Section(
        title="",
        header=["", *(one_line(str(model)) for model in coefs)],
        rows=rows,
        left=[True] + [False] * coefs.shape[1],
        rules=tuple(rules),
    )


def _starred(value: float, pvalue: float, spec: str) -> str:
    stars = sum(pvalue < level for level in (0.10, 0.05, 0.01))
    return "" if np.isnan(value) else number_text(value, spec) + "*" * stars


def with_errors_beneath(title: str, values: pd.DataFrame, errors: pd.DataFrame) -> Section:
    """Return a matrix with each standard error in parentheses beneath its entry."""
    spec = number_format(np.append(values, errors))
    rows = []
    for (name, row), spreads in zip(values.iterrows(), errors.to_numpy(), strict=True):
        rows.append([one_line(str(name)), *(number_text(value, spec) for value in row)])
        rows.append(["", *(f"({spread:{spec}})" if spread > 0 else "" for spread in spreads)])
    header = ["", *(one_line(str(label)) for label in values.columns)]
    return Section(title, header, rows, [True] + [False] * values.shape[1], rules=(len(rows),))
