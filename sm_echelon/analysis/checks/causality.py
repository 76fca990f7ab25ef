"""Granger and instantaneous causality, in an unrestricted VAR in levels."""

import numpy as np

from sm_echelon.base.hypothesis import HypothesisTest, chi_squared_test, f_test
from sm_echelon.cointegration.em import Maximum, at_ranks, maximise
from sm_echelon.cointegration.reduced_rank import VECMDesign
from sm_echelon.core.linalg import Array, lagged, r_factor, solve_upper
from sm_echelon.core.notes import Note
from sm_echelon.core.options import listing, series_positions
from sm_echelon.core.rows import never_twice_in_a_row, weighted
from sm_echelon.data.annotations import Names
from sm_echelon.data.degeneracy import check_lags
from sm_echelon.data.events import at_order, for_a_new_fit
from sm_echelon.data.sample import Sample
from sm_echelon.dynamics.observed_information import unrestricted_information
from sm_echelon.report.doubts import warn_about


def granger(
    sample: Sample, order: int, caused: Names, causing: Names | None, signif: float
) -> HypothesisTest:
    """Test ``order`` lags of the causing series, in a VAR with one further, untested lag."""
    names = sample.endog.names
    size = sample.endog.width
    targets = _group(caused, names, "caused")
    sources = (
        _others(targets, names, "caused") if causing is None else _group(causing, names, "causing")
    )
    both = [names[row] for row in targets if row in sources]
    if both:
        raise ValueError(f"{listing(both)} is both caused and causing. Name it in only one.")
    sample = _for_a_var(sample, order + 1)
    nobs = len(sample) - order - 1
    n_restrictions = order * len(sources) * len(targets)
    wald = _granger_wald if sample.missing is None else _granger_wald_with_gaps
    statistic, notes = wald(sample, targets, sources)
    width = _design(sample).outside.shape[1] + size * (order + 1)
    warn_about(notes)
    return f_test(
        f"Granger causality test, in a VAR({order + 1}) whose last lag is free",
        f"no Granger causality from {_joined(sources, names)} to {_joined(targets, names)}",
        statistic / n_restrictions,
        (n_restrictions, size * (nobs - width)),
        signif,
        notes,
    )


def instantaneous(
    sample: Sample, order: int, causing: Names | None, signif: float
) -> HypothesisTest:
    """The Wald test that the errors of a group are uncorrelated with all others."""
    names = sample.endog.names
    group = _group(causing, names, "causing")
    rest = _others(group, names, "causing")
    sample = _for_a_var(sample, order)
    wald = _correlation_wald if sample.missing is None else _correlation_wald_with_gaps
    statistic, notes = wald(sample, group, rest)
    warn_about(notes)
    return chi_squared_test(
        f"Instantaneous causality test, in a VAR({order})",
        f"errors of {_joined(group, names)} uncorrelated with those of {_joined(rest, names)}",
        statistic,
        len(group) * len(rest),
        signif,
        notes,
    )


def _for_a_var(sample: Sample, order: int) -> Sample:
    """Return the sample with its dummies set up for that many lags, if it can bear them."""
    sample = at_order(for_a_new_fit(sample), order)
    needed = order + sample.n_regressors(order - 1) + sample.endog.width + 1
    sample.require_rows(needed, f"a causality test with {order} lags", "fewer lags")
    check_lags(sample, order)
    return sample


def _design(sample: Sample) -> VECMDesign:
    """Return the VAR in its error-correction form of full rank, with every regressor free."""
    others = np.hstack(sample.regressors(differenced=False))
    return VECMDesign(
        others[:, :0], others, sample.lags, sample.row_weights(sample.lags + 1), sample.missing
    )


def _regression(sample: Sample) -> tuple[Array, Array]:
    """Return the weighted regressors and responses of the VAR in levels.

    Deterministic and exogenous regressors come first, then the lags from most recent to oldest.
    """
    y = sample.endog.values
    design = _design(sample)
    order = sample.lags + 1
    x = np.hstack([design.outside[order:], lagged(y, range(1, order + 1), order)])
    return weighted(x, design.weights), weighted(y[order:], design.weights)


def _granger_wald(
    sample: Sample, targets: list[int], sources: list[int]
) -> tuple[float, list[Note]]:
    x, y = _regression(sample)
    size = y.shape[1]
    first = x.shape[1] - size * (sample.lags + 1)
    tested = [first + lag * size + row for lag in range(sample.lags) for row in sources]
    factor = r_factor(np.hstack([np.delete(x, tested, axis=1), x[:, tested], y[:, targets]]))
    tail = factor[x.shape[1] - len(tested) :, x.shape[1] :]
    explained = solve_upper(tail[len(tested) :], tail[: len(tested)].T, transpose=True)
    return len(y) * float(np.sum(explained**2)), []


def _correlation_wald(
    sample: Sample, group: list[int], rest: list[int]
) -> tuple[float, list[Note]]:
    x, y = _regression(sample)
    root = r_factor(np.hstack([x, y]))[x.shape[1] :, x.shape[1] :]
    one, other = (np.linalg.qr(root[:, columns])[0] for columns in (group, rest))
    squares = np.linalg.svd(one.T @ other, compute_uv=False) ** 2  # canonical correlations
    return len(y) * float(np.sum(squares / (1 + squares))), []


def _fit_with_gaps(sample: Sample) -> tuple[Maximum, Array, list[Note]]:
    """Return the VAR's maximum, a root of the covariance of its estimates, and notes."""
    y = sample.endog.values
    design = _design(sample)
    maximum = maximise(design, y, at_ranks(y.shape[1]))
    information = unrestricted_information(design, y, maximum)
    notes = [
        Note("With missing values, the test uses the observed information of the exact likelihood.")
    ]
    assert sample.missing is not None
    if information.is_flat or not maximum.converged or never_twice_in_a_row(sample.missing).size:
        text = (
            "These gaps leave the lags of the test's VAR weakly identified, so its p-value is "
            "unreliable."
        )
        advice = "Test at a frequency at which every series is observed."
        notes.append(Note(text, "estimation", advice))
    return maximum, information.root, notes


def _granger_wald_with_gaps(
    sample: Sample, targets: list[int], sources: list[int]
) -> tuple[float, list[Note]]:
    maximum, root, notes = _fit_with_gaps(sample)
    size = sample.endog.width
    coefs = -maximum.errors[:, :-size]
    # Off the diagonal, A1 is Pi + Gamma1, and each later matrix a difference of two Gammas. So
    # all but the last are zero where every Gamma equals -Pi.
    entries = np.arange(coefs.size).reshape(coefs.shape)[targets, -size * (sample.lags + 1) :]
    entries = entries.reshape(len(targets), -1, size)[..., sources]
    gammas = entries[:, :-1].ravel()
    pi = np.broadcast_to(entries[:, -1:], entries[:, :-1].shape).ravel()
    return _wald(coefs.flat[gammas] + coefs.flat[pi], root[gammas] + root[pi]), notes


def _correlation_wald_with_gaps(
    sample: Sample, group: list[int], rest: list[int]
) -> tuple[float, list[Note]]:
    maximum, root, notes = _fit_with_gaps(sample)
    sigma = maximum.sigma
    entries = np.arange(sigma.size).reshape(sigma.shape)[np.ix_(group, rest)].ravel()
    return _wald(sigma.flat[entries], root[-sigma.size :][entries]), notes


def _wald(values: Array, root: Array) -> float:
    """Return the statistic of values whose covariance is root root'."""
    return float(np.sum(solve_upper(r_factor(root.T), values, transpose=True) ** 2))


def _group(given: Names, names: list[str], what: str) -> list[int]:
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
