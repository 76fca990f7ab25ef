"""Symmetric bootstrap-t intervals for the parameters of a system."""

from dataclasses import replace

import numpy as np

from sm_echelon.analysis.fitted import FittedSystem
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.replication import Draws, Replicator
from sm_echelon.dynamics.system import scheme_for
from sm_echelon.report.doubts import warn_about

# Asymptotic intervals for beta fall clearly short below this many observations.
_SHORT = 200


def t_ratio_draws(fit: FittedSystem, replicator: Replicator, wild: bool) -> Draws:
    """Return |b* - b| / se* for every parameter, from refits with the same restrictions."""
    fit.require_own_sample("A bootstrap")
    count = len(fit.estimates.cov)
    if count == 0:
        return Draws(np.zeros((replicator.reps, 0)), 0)
    draws = fit.bootstrap(
        fit.refits.studentised, replicator, scheme_for(wild, fit.weights), fit.refits.batch
    )
    warn_about(draws.notes("bootstrap"))
    distances = np.abs(draws.values[:, :count] - fit.estimates.free.values(fit.coefficients))
    return replace(draws, values=distances / draws.values[:, count:])


def beta_pvalues(fit: FittedSystem, replicator: Replicator) -> Array:
    """Return the bootstrap p-value of each entry of beta.

    It is NaN for an entry that is fixed, or that depends on several free parameters.
    """
    beta = fit.error_correction.beta
    moves = fit.estimates.free.derivatives(fit.coefficients.positions().beta.ravel()) != 0
    entries = np.flatnonzero(moves.sum(axis=1) == 1)
    pvalues = np.full(beta.size, np.nan)
    if entries.size:
        draws = t_ratio_draws(fit, replicator, wild=False)
        ratios = np.abs(beta.ravel()[entries]) / fit.errors.beta.ravel()[entries]
        pvalues[entries] = Draws(draws.values[:, moves[entries].argmax(axis=1)], 0).upper_pvalue(
            ratios
        )
    return pvalues.reshape(beta.shape)


def short_sample_notes(fit: FittedSystem) -> list[Note]:
    """Return a caution if the sample is too short for the asymptotic intervals of beta."""
    free_beta = np.isin(fit.estimates.free.positions, fit.coefficients.positions().beta).any()
    if not free_beta or fit.estimation_nobs >= _SHORT:
        return []
    return [
        Note(
            f"With {fit.estimation_nobs} observations, the asymptotic intervals for beta are too "
            "narrow.",
            advice="Pass method='bootstrap' to summary(), conf_int() or compare().",
        )
    ]
