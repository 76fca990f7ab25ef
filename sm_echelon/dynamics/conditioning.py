"""Forecasts given some of their own future values, by Gaussian conditioning."""

import numpy as np

from sm_echelon.core.linalg import Array, solve_upper
from sm_echelon.dynamics.system import System


def conditional_forecast(system: System, forcing: Array, given: Array) -> tuple[Array, Array]:
    """Means and variances after the sample. ``given`` is shaped like them, with NaN for unknown."""
    row = len(system.y)
    known = ~np.isnan(given)
    mean, variances = system.forecast(row, forcing)
    covariances = _with_each(system, row, known)
    scale = np.sqrt(variances[known])
    root = np.linalg.cholesky(covariances[:, known] / np.outer(scale, scale)).T
    weights = solve_upper(
        root, covariances.reshape(len(scale), -1) / scale[:, None], transpose=True
    )
    surprises = solve_upper(root, (given - mean)[known] / scale, transpose=True)
    mean += (surprises @ weights).reshape(mean.shape)
    variances -= np.einsum("ij,ij->j", weights, weights).reshape(mean.shape)
    return np.where(known, given, mean), np.where(known, 0.0, np.maximum(variances, 0.0))


def _with_each(system: System, row: int, known: Array) -> Array:
    """The covariance of every forecast error with that of each known cell.

    It is the path that the cell's own covariances with the shocks and the state set off.
    """
    process = system.process
    rest = np.zeros(known.shape)
    steps, series = np.nonzero(known)
    with_shocks = process.responses(int(steps.max())) @ process.sigma
    shocks = np.zeros((len(steps), *known.shape))
    for cell, (step, position) in enumerate(zip(steps, series, strict=True)):
        shocks[cell, : step + 1] = with_shocks[step::-1, position]
    if (scales := system.scales(row, len(known))) is not None:
        shocks *= scales[:, None]
    covariances = process.paths(rest, shocks, np.zeros((process.order, process.size)))
    for direction in system.state_root(row):
        path = process.paths(rest, rest, direction)
        covariances += path[known][:, None, None] * path
    return covariances
