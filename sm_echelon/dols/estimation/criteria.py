"""The criteria of Choi and Kurozumi (2012), in forms that do not depend on the units of y."""

import numpy as np

from sm_echelon.core.criteria import criterion_penalty
from sm_echelon.core.linalg import Array, solve_upper
from sm_echelon.dols.estimation.grid import Grid

NAMES = {"cp": "Cp", "aic": "AIC", "aicc": "AICc", "bic": "BIC", "hqic": "HQIC"}


def criteria(grid: Grid, own: bool) -> dict[str, Array]:
    """Each candidate's ``nobs``, ``ssr`` and criteria, on its own rows or on the common ones."""
    leads, lags = grid.orders
    nobs, typical = grid.regression.totals(leads, lags)
    width = grid.widths
    if own:
        ssr = grid.own_ssr() / typical
        cp = ssr / (ssr[-1] / nobs[-1]) + width - nobs
    else:
        ssr = grid.common_ssr() / typical[-1]
        nobs = np.full(len(leads), nobs[-1])
        cp = ssr / (ssr[-1] / (nobs[-1] - width[-1])) + 2 * width - nobs
    penalties = {
        name: criterion_penalty(name, nobs) * (width + 1) for name in ("aic", "bic", "hqic")
    }
    penalties["aicc"] = nobs * (nobs + width) / (nobs - width - 2)
    # Rescaling y adds a multiple of nobs, which cancels only per observation if nobs varies.
    values = {
        name: (nobs * np.log(ssr / nobs) + penalty) / (nobs if own else 1)
        for name, penalty in penalties.items()
    }
    values["cp"] = cp
    return {"nobs": nobs, "ssr": ssr, **{name: values[name] for name in NAMES}}


def model_average(grid: Grid, criterion: Array) -> tuple[Array, Array, Array]:
    """Weights exp(-criterion / 2), and the mean and spread of the reported coefficients."""
    weights = np.exp((criterion.min() - criterion) / 2)
    weights /= weights.sum()
    count = grid.regression.levels.shape[1]
    coefs = np.zeros((grid.leads.stop, grid.lags.stop, count))
    for leads, lags, factor in grid.own_factors():
        coefs[leads, lags] = solve_upper(factor[:-1, :-1], factor[:-1, -1])[:count]
    mean = weights @ coefs[grid.orders]
    deviations = coefs[grid.orders] - mean
    return weights, mean, deviations.T @ (weights[:, None] * deviations)
