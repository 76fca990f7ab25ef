"""The tables of estimates in a system's summary."""

import numpy as np
import pandas as pd

from sm_echelon.analysis.fitted import FittedSystem
from sm_echelon.analysis.names import coefficient_names
from sm_echelon.core.linalg import Array
from sm_echelon.relations.directions import equations
from sm_echelon.report.tables import Section, lines, table

OBSERVED_INFORMATION = "joint, from the observed information, since values are missing"


def _in_beta(fit: FittedSystem) -> Array:
    return np.isin(fit.estimates.free.positions, fit.coefficients.positions().beta)


def model_equation(fit: FittedSystem, with_key: bool = True) -> Section:
    """Return the fitted model's equation, and a key to the names in its tables."""
    coefs = fit.coefficients
    has_a0 = not np.array_equal(coefs.a0, np.eye(fit.size))
    a0 = "A0 " if has_a0 else ""
    series, lag = ("dy", "LD") if coefs.differenced else ("y", "L")
    n_ma_lags = len(coefs.ma) if coefs.ma.any() else 0

    right = []
    key = [
        "dy is the change in y, and u the innovation."
        if coefs.differenced
        else "u is the innovation."
    ]
    if coefs.alpha.size:
        right.append("alpha ec[t-1]")
        key.append("alpha.ec1 is the loading on the relation ec1.")
    if len(coefs.lags):
        right += _lag_terms(lag, series, len(coefs.lags))
    if coefs.regressors.size:
        right.append("terms")
        key.append(
            "The terms are the deterministic "
            f"ones{' and the regressors' * (len(fit.sample.blocks) > 1)}."
        )
    right += [f"{a0}u[t]", *_lag_terms("M", "u", n_ma_lags)]

    name = fit.sample.endog.names[0]
    if with_key and len(coefs.lags):
        key.append(f"{lag}1.{name} is the entry of {lag}1 in the column of {name}, and so on.")
    if has_a0:
        key.append("A0 has a unit diagonal, and its entries have the signs of the left-hand side.")
    return lines("Model", [f"{a0}{series}[t] = {' + '.join(right)}", " ".join(key)])


def _lag_terms(matrix: str, series: str, count: int) -> list[str]:
    terms = [f"{matrix}{lag} {series}[t-{lag}]" for lag in range(1, count + 1)]
    return terms if count <= 2 else [terms[0], "...", terms[-1]]


def relations(fit: FittedSystem, beta: pd.DataFrame, coefficients: pd.DataFrame) -> list[Section]:
    """Return the relations as equations, and the table of their free coefficients."""
    return [
        lines("Cointegrating relations", equations(beta)),
        table("Free coefficients of the relations", coefficients[_in_beta(fit)]),
    ]


def loadings(fit: FittedSystem, coefficients: pd.DataFrame) -> list[Section]:
    """Return the table of the free entries of alpha."""
    in_alpha = np.isin(fit.estimates.free.positions, fit.coefficients.positions().alpha)
    return [table("Loadings", coefficients[in_alpha])]


def by_equation(fit: FittedSystem, coefficients: pd.DataFrame) -> list[Section]:
    """Return a table for each equation, with all its coefficients except beta's."""
    names = coefficient_names(fit.sample, fit.coefficients).flat()
    pairs = names[fit.estimates.free.positions]
    in_beta = _in_beta(fit)
    tables = []
    in_a0 = np.isin(fit.estimates.free.positions, fit.coefficients.positions().a0)
    for name in fit.sample.endog.names:
        rows = ~in_beta & np.array([equation == name for _, equation in pairs], bool)
        labels = [
            f"{regressor} (left side)" if on_the_left else regressor
            for (regressor, _), on_the_left in zip(pairs[rows], in_a0[rows], strict=True)
        ]
        block = coefficients[rows].set_axis(labels)
        left = f"the change in {name}" if fit.coefficients.differenced else name
        tables.append(table(f"Equation for {left}", block))
    return tables


def half_life_facts(half_life: pd.Series) -> dict[str, str]:
    """Return the summary's line on the half-lives, if there is a relation."""
    parts = [
        f"{name} {f'{value:.1f}' if value < float('inf') else 'infinite'}"
        for name, value in half_life.items()
    ]
    return {"Half-life, periods": ", ".join(parts)} if parts else {}
