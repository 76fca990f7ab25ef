"""Count the unit roots of a sample and estimate its state-space model.

The count uses either the error-correction form of the states or the statistic of Garcia-Hiernaux,
Jerez and Casals (2005).
"""

from dataclasses import replace

import numpy as np

from sm_echelon.cointegration.normalisation import change_scales, identity_normalised, leading_rows
from sm_echelon.core.linalg import Array, complement, partial_out
from sm_echelon.core.notes import Note
from sm_echelon.core.options import integer, listing
from sm_echelon.core.rows import geometric_mean
from sm_echelon.data.degeneracy import check_lags
from sm_echelon.data.sample import Sample
from sm_echelon.dynamics.coefficients import SystemEstimates, free_parameters, untied
from sm_echelon.relations.options import moved_normalisation_note
from sm_echelon.selection.row_doubts import crisis_notes, tiny_weight_notes
from sm_echelon.subspace import doubts
from sm_echelon.subspace.estimation.counting import (
    Count,
    Criterion,
    count_unit_roots,
    integration_order,
)
from sm_echelon.subspace.estimation.detrending import Detrender
from sm_echelon.subspace.estimation.error_correction import (
    block_size_by_aic,
    count_by_states,
    longest_block,
    order_by_states,
)
from sm_echelon.subspace.estimation.state_model import WEAK_LEAD, StateModel, state_model
from sm_echelon.subspace.estimation.state_space import States
from sm_echelon.subspace.fitted import SubspaceEstimates, terms_of
from sm_echelon.subspace.penalties import Penalty, penalty_doubts


def require_rows_for_block(sample: Sample, block_size: int) -> None:
    """Refuse a sample so short that some correlations would be 1 by construction."""
    size = sample.endog.width
    needed = max(2 * block_size * (size + 1), 4 * size + 8) + len(sample.terms.names) + 1
    way_out = "lower block_size" if block_size > 1 else "fewer series"
    sample.require_rows(needed, f"a block size of {block_size} with {size} series", way_out)


def fit_by_states(
    sample: Sample, block_size: int | None, level: float, rank: int | None, order: int | None
) -> tuple[SystemEstimates, SubspaceEstimates, list[Note]]:
    """Fit under ``criterion="state"``. The block size, the rank and the order may be left open."""
    if sample.terms.code == "n":
        raise ValueError(
            "criterion='state' needs a constant, since its distributions have no case without one. "
            "Use trend='c', or criterion='bootstrap' without weights."
        )
    y = sample.endog.values
    size = sample.endog.width
    terms = terms_of(sample)
    check_lags(sample, 1)
    length = block_size or block_size_by_aic(y, terms)
    if order is not None:
        most = block_size or longest_block(y, terms)
        order = integer(order, "order", 0, most * size, "the length of the past")
        length = block_size or max(length, -(-order // size), min(most, 1 + (order != size)))
    check_lags(sample, 2 * length - 1)
    count, regression = count_by_states(y, terms, length, level, order)
    n_trends = count.n_unit_roots if rank is None else size - rank
    _require_states_for(order, n_trends)
    model = state_model(regression, size - n_trends, sample.terms.backshift(), change_scales(y))
    if terms.weights is not None:  # only now are the rows known over which the weights are scaled
        sigma = model.innovations.sigma / geometric_mean(terms.weights[model.presample :])
        model = replace(model, innovations=replace(model.innovations, sigma=sigma))
    orders = [order_by_states(y[:, [j]], terms, block_size, level) for j in range(size)]
    sample = sample.with_notes([*crisis_notes(sample), *tiny_weight_notes(sample, model.presample)])
    notes = _notes(
        sample, count, model.unit_rows, orders, partial_out(y, terms.columns), length, False
    )
    notes += doubts.explosive_fit_notes(model.innovations.transition, n_trends)
    if length == 1 and order not in (None, size):
        text = (
            f"With a block size of 1 the model is a VAR(1), so its order is {size} and not the "
            f"{order} that was imposed."
        )
        notes.append(Note(text, "specification", "Raise block_size, or leave order out."))
    if not count.statistics.all():
        notes.append(
            Note(
                "A statistic of 0 belongs to a combination that moves away from its mean, not back."
            )
        )
    if np.isnan(model.cov).any():
        text = (
            "The rank takes in a combination that does not revert, so beta has no standard errors."
        )
        notes.append(Note(text, "estimation", "Lower coint_rank."))
    details = SubspaceEstimates(
        count=count,
        model=model.innovations,
        bic=regression.states.bic(),
        beta=model.beta,
        deterministic_coefs=np.zeros((0, size)),
        integration_orders=orders,
        criterion="state",
        level=level,
        reps=0,
        rank_imposed=rank is not None,
        order_imposed=order is not None and (length > 1 or order == size),
        block_size=length,
        alpha=model.alpha,
    )
    return _as_a_system(model), details, notes


def _as_a_system(model: StateModel) -> SystemEstimates:
    """Return the VARMA form. Its parameters are the loadings and the free entries of beta."""
    where = model.coefficients.positions()
    coefs = model.coefficients
    is_free = np.ones(model.beta.shape, dtype=bool)
    is_free[model.unit_rows] = False
    kept = np.append(np.ones(model.alpha.size, dtype=bool), is_free)
    return SystemEstimates(
        coefficients=coefs,
        sigma=model.innovations.sigma,
        free=free_parameters([untied(np.append(where.alpha, where.beta)[kept])]),
        cov=model.cov[np.ix_(kept, kept)],
        presample=model.presample,
        stationary_start=False,
        converged=True,
        sigma_is_maximum=False,
    )


def fit_padded(
    sample: Sample,
    block_size: int,
    criterion: str | Penalty,
    rule: Criterion,
    rank: int | None,
    order: int | None,
) -> tuple[SubspaceEstimates, list[Note]]:
    """Fit by the statistic of Garcia-Hiernaux et al., which pads the series with zeros."""
    require_rows_for_block(sample, block_size)
    y = sample.endog.values
    size = sample.endog.width
    terms = sample.terms
    if order is not None:
        order = integer(order, "order", 0, block_size * size, "the length of the past")
    if isinstance(criterion, Penalty):
        sample = sample.with_notes(penalty_doubts(criterion, sample))
    check_lags(sample, 2 * block_size - 1)
    columns = Detrender.on(terms, sample)
    count = count_unit_roots(y, columns, block_size, rule)
    n_trends = count.n_unit_roots if rank is None else size - rank
    _require_states_for(order, n_trends)
    z = columns.removed_from(y)
    states = States(z, block_size, padded=terms.code == "n")
    bic = states.bic()
    n_states = n_trends + int(np.argmin(bic[n_trends:])) if order is None else order
    loadings = states.model(n_states, with_padding=True).trend_loadings(n_trends)
    beta, unit_rows = _relations(loadings, change_scales(y))
    orders = [integration_order(y[:, [j]], columns, block_size, rule) for j in range(size)]
    sample = sample.with_notes(
        crisis_notes(sample, "Pass weights='auto' and use criterion='state'.")
    )
    notes = _notes(sample, count, unit_rows, orders, z, block_size, rule.rule == "bootstrap")
    notes += doubts.padding_notes(z, block_size, count) + doubts.explosive_null_notes(count)
    notes += rule.replicator.notes(count.n_failed, "simulation", size)
    simulated = isinstance(rule.rule, str)
    details = SubspaceEstimates(
        count=count,
        model=states.model(n_states),
        bic=bic,
        beta=beta,
        deterministic_coefs=columns.estimator @ y,
        integration_orders=orders,
        criterion=criterion.name if isinstance(criterion, Penalty) else criterion,
        level=rule.level if simulated else None,
        reps=rule.replicator.reps if simulated else 0,
        rank_imposed=rank is not None,
        order_imposed=order is not None,
    )
    return details, notes


def _require_states_for(order: int | None, n_trends: int) -> None:
    if order is not None and order < n_trends:
        raise ValueError(
            f"order must be at least {n_trends}, the number of unit roots; got {order}."
        )


def _relations(loadings: Array, scales: Array) -> tuple[Array, list[int]]:
    """Return beta, orthogonal to the loadings of the trends, and the rows it is normalised on."""
    beta = complement(loadings / scales[:, None]) / scales[:, None]
    unit_rows = sorted(leading_rows(beta, scales, WEAK_LEAD))
    return identity_normalised(beta, unit_rows), unit_rows


def _notes(
    sample: Sample,
    count: Count,
    unit_rows: list[int],
    orders: list[int],
    z: Array,
    block_size: int,
    counts_down: bool,
) -> list[Note]:
    """Return the notes that all criteria share. ``z`` is y less its deterministic terms."""
    names = sample.endog.names
    notes = [*sample.notes, *doubts.gap_notes(sample.missing)]

    if unit_rows != list(range(len(unit_rows))):
        notes.append(
            moved_normalisation_note(names[: len(unit_rows)], [names[row] for row in unit_rows])
        )
    if sample.terms.code == "n":
        notes += doubts.mean_notes(sample.endog.values, names, block_size)
    cycles = doubts.cycle_notes(z, names)
    higher = [name for name, order in zip(names, orders, strict=True) if order > 1]
    if higher and not cycles:  # differencing leaves a cycle in place
        text = (
            f"A unit root is also found in the changes of {listing(higher, 3)}, and the rank "
            "holds only for I(1) series."
        )
        detail = "In a short sample this may be low power."
        notes.append(Note(text, "unit root", "Difference an I(2) series first.", detail))
    notes += cycles
    if np.any(
        (count.statistics <= count.thresholds) != (np.arange(len(names)) < count.n_unit_roots)
    ):
        direction = "down from the last root" if counts_down else "up from root 1"
        text = f"The count runs {direction} and stops early, so it overrules some single tests."
        notes.append(Note(text))
    return notes + doubts.contradiction_notes(names, orders, count.n_unit_roots)
