"""Granger and instantaneous causality, in an unrestricted VAR in levels."""

from typing import Any

import numpy as np

from sm_echelon.base.hypothesis import HypothesisTest, chi_squared_test, f_test
from sm_echelon.core.linalg import Array, lagged, r_factor, solve_upper
from sm_echelon.core.options import listing, series_positions
from sm_echelon.core.rows import weighted
from sm_echelon.data.degeneracy import check_lags
from sm_echelon.data.events import at_order, for_a_new_fit
from sm_echelon.data.sample import Sample


def granger(sample: Sample, order: int, caused: Any, causing: Any, signif: Any) -> HypothesisTest:
    """Test ``order`` lags of the causing series, in a VAR with one further, untested lag."""
    names, size = sample.endog.names, sample.endog.width
    targets = _group(caused, names, "caused")
    sources = (
        _others(targets, names, "caused") if causing is None else _group(causing, names, "causing")
    )
    both = [names[row] for row in targets if row in sources]
    if both:
        raise ValueError(f"{listing(both)} is both caused and causing. Name it in only one.")
    x, y = _regression(sample, order + 1)
    first = x.shape[1] - size * (order + 1)
    tested = [first + lag * size + row for lag in range(order) for row in sources]
    factor = r_factor(np.hstack([np.delete(x, tested, axis=1), x[:, tested], y[:, targets]]))
    tail = factor[x.shape[1] - len(tested) :, x.shape[1] :]
    explained = solve_upper(tail[len(tested) :], tail[: len(tested)].T, transpose=True)
    return f_test(
        f"Granger causality test, in a VAR({order + 1}) whose last lag is free",
        f"no Granger causality from {_joined(sources, names)} to {_joined(targets, names)}",
        len(y) * float(np.mean(explained**2)),
        (explained.size, size * (len(y) - x.shape[1])),
        signif,
    )


def instantaneous(sample: Sample, order: int, causing: Any, signif: Any) -> HypothesisTest:
    """The Wald test that the errors of a group are uncorrelated with all others."""
    names = sample.endog.names
    group = _group(causing, names, "causing")
    rest = _others(group, names, "causing")
    x, y = _regression(sample, order)
    root = r_factor(np.hstack([x, y]))[x.shape[1] :, x.shape[1] :]
    one, other = (np.linalg.qr(root[:, columns])[0] for columns in (group, rest))
    squares = np.linalg.svd(one.T @ other, compute_uv=False) ** 2  # canonical correlations
    return chi_squared_test(
        f"Instantaneous causality test, in a VAR({order})",
        f"errors of {_joined(group, names)} uncorrelated with those of {_joined(rest, names)}",
        len(y) * float(np.sum(squares / (1 + squares))),
        len(group) * len(rest),
        signif,
    )


def _regression(sample: Sample, order: int) -> tuple[Array, Array]:
    """Return the weighted regressors and responses of a VAR in levels.

    Deterministic and exogenous regressors come first, then the lags from most recent to oldest.
    """
    sample, y = at_order(for_a_new_fit(sample), order), sample.endog.values
    needed = order + sample.n_regressors(order - 1) + y.shape[1] + 1
    sample.require_rows(needed, f"a causality test with {order} lags", "fewer lags")
    check_lags(sample, order)
    others = np.hstack(sample.regressors(differenced=False))[order:]
    x, weights = (
        np.hstack([others, lagged(y, range(1, order + 1), order)]),
        sample.row_weights(order),
    )
    return weighted(x, weights), weighted(y[order:], weights)


def _group(given: Any, names: list[str], what: str) -> list[int]:
    rows = [] if given is None else list(dict.fromkeys(series_positions(given, names, what)))
    if not rows:
        raise ValueError(f"{what} must name at least one of {listing(names)}.")
    return rows


def _others(rows: list[int], names: list[str], what: str) -> list[int]:
    if len(rows) == len(names):
        raise ValueError(
            f"{what} names every series, which leaves none to test against. Name fewer."
        )
    return [row for row in range(len(names)) if row not in rows]


def _joined(rows: list[int], names: list[str]) -> str:
    return ", ".join(names[row] for row in rows)
