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
from sm_echelon.dynamics.process import eigenvalues, free_radius
from sm_echelon.subspace.estimation.correlations import CanonicalCorrelations, windows
from sm_echelon.subspace.estimation.counting import Count

_PERIODS = (4, 12, 5, 7)
_SEASONAL_LEVEL = 1e-5
_PERSISTENT = 0.95
_LONGEST_AR = 13
_HUGE_CHANGE = 6.0  # median absolute deviations, or four standard deviations


def mean_notes(y: Array, names: list[str], block_size: int) -> list[Note]:
    """Warn of series that neither start near zero nor move around it."""
    mean = y.mean(axis=0)
    start = y[:block_size].mean(axis=0)
    far = np.minimum(np.abs(start), np.abs(mean)) > y.std(axis=0)
    # A mean can also hide in a relation. Take the combination whose mean stands out most.
    white = solve_upper(r_factor(y - mean), np.column_stack([mean, start]), transpose=True)
    (own, shared), _ = len(y) * white.T @ white
    if not (far.any() or (own > 1 and shared > max(np.sqrt(own), own / 2))):
        return []
    which = listing(np.array(names)[far]) or "a combination of the series"
    text = (
        f"The mean of {which} is far from zero, and in a model without a constant a mean counts "
        "as a unit root."
    )
    return [Note(text, "specification", "Use trend='c' with criterion='bootstrap' or 'simulated'.")]


def contradiction_notes(names: list[str], orders: list[int], n_unit_roots: int) -> list[Note]:
    """Warn if the joint count of unit roots contradicts the tests of the single series."""
    stationary = [name for name, order in zip(names, orders, strict=True) if order == 0]
    if n_unit_roots == 0 and len(stationary) < len(names):
        integrated = listing((name for name in names if name not in stationary), 3)
        text = f"The joint count finds no unit root, but one is found in {integrated} taken alone."
        advice = "Compare with johansen_test, and with a shorter sample."
        return [Note(text, "unit root", advice, "The last rows may rule the count.")]
    if len(stationary) <= len(names) - n_unit_roots:
        return []
    text = (
        f"Taken alone, {listing(stationary, 3)} test as stationary, which implies a rank of at "
        f"least {len(stationary)}, but the joint count is {n_unit_roots} unit roots."
    )
    detail = "The joint test loses power as series are added."
    return [Note(text, "unit root", "Compare with johansen_test.", detail)]


def padding_notes(z: Array, block_size: int, count: Count) -> list[Note]:
    """Warn if a unit root is rejected only because the sample ends far from its mean.

    Padding the series with zeros treats the jump from the last row to zero as a shock. The check
    recomputes the statistic on the sample followed by its mirror image, which has no such jump.
    """
    nobs, size = z.shape
    white = solve_upper(r_factor(z), z.T, transpose=True).T
    if count.n_unit_roots == size or nobs * white[-1] @ white[-1] < special.chdtri(size, 0.05):
        return []
    root = count.n_unit_roots
    both = CanonicalCorrelations.of(
        windows(np.vstack([white, white[::-1]]), block_size, padded=True)
    )
    shrinks = (1 - both.correlations[root] ** 2) / (1 - count.correlations[root] ** 2)
    if count.statistics[root] * shrinks > count.thresholds[root]:
        return []
    text = f"Root {root + 1} is called stationary only because the sample ends far from its mean."
    detail = "This criterion pads the series with zeros, and takes that jump for reversion."
    return [Note(text, "specification", "Use criterion='state', which does not pad.", detail)]


def explosive_null_notes(count: Count) -> list[Note]:
    """Warn if the model from which the bootstrap draws is explosive."""
    counts = " or ".join(map(str, count.explosive_nulls))
    note = Note(
        f"The VECM that the bootstrap fits under {counts} unit roots is explosive, as after a "
        "late collapse or surge, so its thresholds are unreliable.",
        "unit root",
        advice="Use criterion='state'.",
        detail="Where its draws overflowed, they come from random walks instead.",
    )
    return [note] if count.explosive_nulls else []


def explosive_fit_notes(transition: Array, n_unit_roots: int) -> list[Note]:
    """Warn if the fitted model has a root beyond the unit circle."""
    largest = free_radius(transition[None], n_unit_roots)
    text = (
        f"The fitted model is explosive, with a root of modulus {largest:.4f}, so its forecasts "
        "and responses are unreliable."
    )
    advice = "After a late collapse or surge, pass weights='auto' or end the sample before it."
    return [Note(text, "unit root", advice)] if largest > 1 + 1e-3 else []


def cycle_notes(z: Array, names: list[str]) -> list[Note]:
    """Warn of a fixed seasonal pattern, or of a root near -1 or at a seasonal frequency."""
    notes = []
    periods = {name: _seasonal_period(series) for name, series in zip(names, z.T, strict=True)}
    for period in sorted(set(periods.values()) - {0}):
        text = (
            f"There is a seasonal pattern of period {period} in "
            f"{listing(name for name in names if periods[name] == period)}, and it counts as a "
            "unit root."
        )
        advice = f"Pass seasons={period}, or use seasonally adjusted data."
        notes.append(Note(text, "specification", advice))
    cyclical = [
        n for n, series in zip(names, z.T, strict=True) if not periods[n] and _cycles(series)
    ]
    if cyclical:
        text = (
            f"There is a root near -1 or at a seasonal frequency in {listing(cyclical)}, and it "
            "counts as a unit root."
        )
        advice = "Sum the series over the season first, or adjust it."
        notes.append(Note(text, "specification", advice))
    return notes


def _seasonal_period(series: Array) -> int:
    """Return the period whose seasonal dummies are most significant in an AR(1); 0 if none is."""
    changes = np.diff(series)
    dates = np.arange(len(series) - 1)
    best = 0
    lowest = _SEASONAL_LEVEL
    for period in _PERIODS:
        df = len(changes) - period - 1
        if df < 2 * period:
            continue
        dummies = dates[:, None] % period == np.arange(1, period)
        columns = np.column_stack([np.ones(len(changes)), series[:-1], dummies, changes])
        without, including = nested_log_dets(r_factor(columns), 1, [2, period + 1])
        pvalue = special.fdtrc(period - 1, df, np.expm1(without - including) * df / (period - 1))
        if pvalue < lowest:
            best = period
            lowest = pvalue
    return best


def _cycles(series: Array) -> bool:
    # A collapse and its rebound would pass for a root near -1, so huge changes are cut back.
    changes = np.diff(series)
    centre = np.median(changes)
    limit = _HUGE_CHANGE * np.median(np.abs(changes - centre)) or np.inf
    cut = np.append(0.0, changes - np.clip(changes, centre - limit, centre + limit)).cumsum()
    y = (series - cut)[:, None]
    constant = np.ones((len(series), 1))
    orders = range(1, max(min(_LONGEST_AR, len(y) // 8), 1) + 1)
    order = select_var_order(y, constant, orders, "bic")
    design = np.hstack([lagged(y, range(1, order + 1), order), constant[order:]])
    roots = eigenvalues(least_squares(design, y[order:])[:order, :, None])
    # Long autoregressions have large roots by chance, so the threshold rises with the order.
    persistent = np.abs(roots) > _PERSISTENT ** min(4 / order, 1)
    return bool(np.any(persistent & (np.abs(np.angle(roots)) > np.pi / 7)))


def gap_notes(missing: Array | None) -> list[Note]:
    """Note that missing values are interpolated, and warn if they are many."""
    if missing is None:
        return []
    text = "The count and the estimates use straight lines through the missing values"
    if missing.mean() <= 0.1 and missing.mean(axis=0).max() <= 0.25:
        return [Note(f"{text}.")]
    advice = "johansen_test uses the exact likelihood."
    return [
        Note(
            f"{text}, and with so many, relations are missed and intervals too narrow.",
            "specification",
            advice,
        )
    ]
