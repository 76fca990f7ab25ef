"""The tables of estimates in a system's summary."""

import numpy as np
import pandas as pd

from sm_echelon.analysis.fitted import FittedSystem
from sm_echelon.analysis.names import coefficient_names
from sm_echelon.core.linalg import Array
from sm_echelon.relations.directions import equations
from sm_echelon.report.tables import Section, lines, table


def _in_beta(fit: FittedSystem) -> Array:
    return np.isin(fit.estimates.free.positions, fit.coefficients.positions().beta)


def relations(fit: FittedSystem, coefficients: pd.DataFrame) -> list[Section]:
    """Return the relations as equations, and the table of their free coefficients."""
    if not fit.coefficients.differenced:
        return []
    return [
        lines("Cointegrating relations", equations(fit.as_beta(fit.coefficients.beta))),
        table("Free coefficients of the relations", coefficients[_in_beta(fit)]),
    ]


def loadings(fit: FittedSystem, coefficients: pd.DataFrame) -> list[Section]:
    """Return the table of the free entries of alpha."""
    in_alpha = np.isin(fit.estimates.free.positions, fit.coefficients.positions().alpha)
    return [table("Loadings", coefficients[in_alpha])]


def by_equation(fit: FittedSystem, coefficients: pd.DataFrame) -> list[Section]:
    """Return a table for each equation, with all its coefficients except beta's."""
    names = coefficient_names(fit.sample, fit.coefficients).flat()
    pairs, in_beta, tables = names[fit.estimates.free.positions], _in_beta(fit), []
    for name in fit.sample.endog.names:
        rows = ~in_beta & np.array([equation == name for _, equation in pairs], bool)
        block = coefficients[rows].set_axis([regressor for regressor, _ in pairs[rows]])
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
