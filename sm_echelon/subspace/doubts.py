"""Features of the data that the canonical correlations would mistake for a unit root."""

import numpy as np
from scipy import special

from sm_echelon.cointegration.reduced_rank import select_var_order
from sm_echelon.core.linalg import (
    Array,
    lagged,
    least_squares,
    nested_log_dets,
    r_factor,
    solve_upper,
)
from sm_echelon.core.notes import Note
from sm_echelon.core.options import listing
from sm_echelon.dynamics.process import eigenvalues

_PERIODS = (4, 12, 5, 7)
_SEASONAL_LEVEL = 1e-5
_PERSISTENT = 0.95
_LONGEST_AR = 13


def mean_notes(y: Array, names: list[str], block_size: int) -> list[Note]:
    """Warn of series that neither start near zero nor move around it."""
    mean, start = y.mean(axis=0), y[:block_size].mean(axis=0)
    far = np.minimum(np.abs(start), np.abs(mean)) > y.std(axis=0)
    # A mean can also hide in a relation. Take the combination whose mean stands out most.
    white = solve_upper(r_factor(y - mean), np.column_stack([mean, start]), transpose=True)
    (own, shared), _ = len(y) * white.T @ white
    if not (far.any() or (own > 1 and shared > max(np.sqrt(own), own / 2))):
        return []
    which = listing(np.array(names)[far]) or "a combination of the series"
    text = (
        f"The mean of {which} is far from zero, and with trend='n' a mean counts as a unit root. "
        "Use trend='c' with criterion='bootstrap' or 'simulated'."
    )
    return [Note(text, "specification")]


def contradiction_notes(names: list[str], orders: list[int], n_unit_roots: int) -> list[Note]:
    """A stationary series is a relation by itself, so the count should leave room for it."""
    stationary = [name for name, order in zip(names, orders, strict=True) if order == 0]
    if len(stationary) <= len(names) - n_unit_roots:
        return []
    text = (
        f"Taken alone, {listing(stationary)} test as stationary, which implies a rank of at least "
        f"{len(stationary)}, but the joint count is {n_unit_roots} unit roots. The joint test "
        "loses power as series are added: compare with johansen_test."
    )
    return [Note(text, "specification")]


def cycle_notes(z: Array, names: list[str]) -> list[Note]:
    """Warn of a fixed seasonal pattern, or of a root near -1 or at a seasonal frequency."""
    notes = []
    periods = {name: _seasonal_period(series) for name, series in zip(names, z.T, strict=True)}
    for period in sorted(set(periods.values()) - {0}):
        text = (
            f"There is a seasonal pattern of period {period} in "
            f"{listing(name for name in names if periods[name] == period)}, and it counts as a "
            f"unit root. Pass seasons={period}, or use seasonally adjusted data."
        )
        notes.append(Note(text, "specification"))
    cyclical = [
        n for n, series in zip(names, z.T, strict=True) if not periods[n] and _cycles(series)
    ]
    if cyclical:
        text = (
            f"There is a root near -1 or at a seasonal frequency in {listing(cyclical)}, and it "
            "counts as a unit root. Sum the series over the season first, or adjust it."
        )
        notes.append(Note(text, "specification"))
    return notes


def _seasonal_period(series: Array) -> int:
    """The period whose dummies add most clearly to an AR(1); 0 if none does."""
    changes, dates = np.diff(series), np.arange(len(series) - 1)
    best, lowest = 0, _SEASONAL_LEVEL
    for period in _PERIODS:
        df = len(changes) - period - 1
        if df < 2 * period:
            continue
        dummies = dates[:, None] % period == np.arange(1, period)
        columns = np.column_stack([np.ones(len(changes)), series[:-1], dummies, changes])
        without, including = nested_log_dets(r_factor(columns), 1, [2, period + 1])
        pvalue = special.fdtrc(period - 1, df, np.expm1(without - including) * df / (period - 1))
        if pvalue < lowest:
            best, lowest = period, pvalue
    return best


def _cycles(series: Array) -> bool:
    y, constant = series[:, None], np.ones((len(series), 1))
    orders = range(1, max(min(_LONGEST_AR, len(y) // 8), 1) + 1)
    order = select_var_order(y, constant, orders, "bic")
    design = np.hstack([lagged(y, range(1, order + 1), order), constant[order:]])
    roots = eigenvalues(least_squares(design, y[order:])[:order, :, None])
    # Long autoregressions have roots of large modulus by chance, so the bar rises with the order.
    persistent = np.abs(roots) > _PERSISTENT ** min(4 / order, 1)
    return bool(np.any(persistent & (np.abs(np.angle(roots)) > np.pi / 7)))
