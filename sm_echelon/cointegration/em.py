"""The maximum of a VECM's likelihood under a hypothesis, by EM where cells are missing.

The M step is the usual reduced-rank regression on the expected cross-products. Those depend on
the hypothesis, so no test may be read off one set of them: each model needs its own maximum.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from sm_echelon.cointegration.expected_moments import ExpectedMoments
from sm_echelon.cointegration.reduced_rank import ReducedRank, VECMDesign
from sm_echelon.core.linalg import Array, transposed
from sm_echelon.core.rows import complete_windows, never_twice_in_a_row

# From a stack of problems, and their numbers in the whole stack, to alpha and beta.
Solver = Callable[[ReducedRank, Array], tuple[Any, ...]]

# The gain in log L at which a run stops: for a reported fit, and for a draw or a candidate.
EXACT = 1e-8
ROUGH = 1e-4
_MOST_CYCLES = 400
# Extrapolation pays once a step gains more than this share of what the one before it gained.
_SLOW = 0.15
_OTHER_OWN_LAG = -0.6
# The least variance of any combination of the errors, as a share of the interpolated series'. It
# applies only where the likelihood may be unbounded: see `may_be_unbounded`.
_LEAST_VARIANCE = 1e-4
# Near that variance EM only crawls, toward no maximum, so a run stops at this gain.
_CRAWLING = 1e-2


@dataclass(frozen=True)
class Maximum:
    """The expected problem that the maximum solves, its likelihood, and whether EM converged.

    ``errors`` turns a row of the design into its errors there, and ``sigma`` is their covariance.
    """

    problem: ReducedRank
    llf: Any
    converged: Any
    errors: Array
    sigma: Array


class _Iterate(NamedTuple):
    """Stacks of parameters, with their likelihoods and the factors of their expected problems."""

    errors: Array
    sigma: Array
    llf: Array
    factor: Array

    def rows(self, chosen: Array) -> "_Iterate":
        return _Iterate(*(part[chosen] for part in self))

    def assign(self, chosen: Array, other: "_Iterate") -> None:
        for part, new in zip(self, other, strict=True):
            part[chosen] = new


def may_be_unbounded(missing: Array, order: int, width: int) -> bool:
    """Return whether fewer than ``width`` rows are observed in full together with their lags.

    Only in such a row can an error be known, and the first row after the initial values is usually
    one. If the coefficients can fit them all exactly in some direction, the likelihood rises
    without bound as that direction's variance falls to zero. The other rows need not resist, since
    their missing cells take up the errors. The E step inverts sigma, and would lose its digits.
    """
    return bool(complete_windows(missing, order).sum() < width)


def _with_least_variance(roots: Array) -> Array:
    """Return Cholesky factors whose squared singular values are at least `_LEAST_VARIANCE`."""
    axes, lengths, _ = np.linalg.svd(roots)
    variances = np.maximum(lengths**2, _LEAST_VARIANCE)
    return np.linalg.cholesky(axes * variances[:, None] @ transposed(axes))


class _Ascent:
    """EM on a stack of runs. Run i works on sample ``samples[i]`` as member ``members[i]``."""

    def __init__(
        self, design: VECMDesign, y: Array, solver: Solver, samples: Array, members: Array
    ) -> None:
        self.moments = ExpectedMoments(design, y)
        self._solver = solver
        self._samples = samples
        self._members = members
        size = y.shape[-1]
        assert design.missing is not None
        width = self.moments.factors.shape[-1]
        self._needs_a_floor = may_be_unbounded(design.missing, design.lags + 1, width)
        self.shape = ReducedRank(
            self.moments.factors[samples], size + design.inside.shape[1], size, self.moments.nobs
        )

    def solved(self, factor: Array, runs: Array) -> tuple[Array, Array]:
        """Return the M step: the matrices that turn a row of the design into errors, and sigma."""
        problem = replace(self.shape, factor=factor)
        alpha, beta = self._solver(problem, self._members[runs])[:2]
        short_run, sigma = problem.given(alpha, beta)
        own = np.broadcast_to(np.eye(problem.n_series), sigma.shape)
        return np.concatenate([-short_run, -alpha @ transposed(beta), own], axis=-1), sigma

    def expected(self, errors: Array, sigma: Array, runs: Array) -> _Iterate:
        base = self.shape.factor[runs]
        samples = slice(None) if len(self.moments.factors) == 1 else self._samples[runs]
        moments = self.moments.at(errors @ transposed(base), sigma, samples)
        root = np.linalg.cholesky(moments.products)
        if self._needs_a_floor:
            size = self.shape.n_series
            root[:, -size:, -size:] = _with_least_variance(root[:, -size:, -size:])
        factor = transposed(root) @ base
        return _Iterate(errors, sigma, moments.llf, factor)

    def step(self, factor: Array, runs: Array) -> _Iterate:
        return self.expected(*self.solved(factor, runs), runs)

    def is_degenerate(self, sigma: Array, runs: Array) -> Array:
        """Return whether each run has come near the least variance."""
        if not self._needs_a_floor:
            return np.zeros(len(runs), dtype=bool)
        size = self.shape.n_series
        whitener = np.linalg.inv(self.shape.factor[runs, -size:, -size:])
        shares = np.linalg.eigvalsh(self.shape.nobs * transposed(whitener) @ sigma @ whitener)
        return np.asarray(shares[:, 0] < 10 * _LEAST_VARIANCE)

    def climb(self, best: _Iterate, tolerance: float) -> Array:
        """Improve the iterates in place, and return which of them settled."""
        runs = np.arange(len(best.llf))
        caps = np.full(len(best.llf), 4.0)
        for _ in range(_MOST_CYCLES):
            start = best.rows(runs)
            first = self.step(start.factor, runs)
            second = self.step(first.factor, runs)
            gain = second.llf - first.llf
            best.assign(runs, second)
            slow = (gain > tolerance) & (gain > _SLOW * (first.llf - start.llf))
            if slow.any():
                self._extrapolate(
                    [each.rows(slow) for each in (start, first, second)], runs[slow], caps, best
                )
            runs = runs[
                gain > np.where(self.is_degenerate(second.sigma, runs), _CRAWLING, tolerance)
            ]
            if runs.size == 0:
                break
        return ~np.isin(np.arange(len(caps)), runs)

    def _extrapolate(self, path: list[_Iterate], runs: Array, caps: Array, best: _Iterate) -> None:
        """Take the squared step of Varadhan and Roland (2008), where it does better."""
        size = self.shape.n_series
        zero, one, two = (np.concatenate([each.errors, each.sigma], axis=-1) for each in path)
        slope = one - zero
        bend = two - 2 * one + zero
        whitener = np.linalg.inv(np.linalg.cholesky(path[2].sigma))
        metric = transposed(path[2].factor), transposed(whitener) * np.sqrt(self.shape.nobs / 2)

        def length(change: Array) -> Array:
            parts = change[..., :-size] @ metric[0], change[..., -size:] @ metric[1]
            return np.linalg.norm(whitener @ np.concatenate(parts, axis=-1), axis=(1, 2))

        reach = np.clip(length(slope) / np.maximum(length(bend), 1e-300), 1, caps[runs])
        far = zero + 2 * reach[:, None, None] * slope + reach[:, None, None] ** 2 * bend
        sound = np.linalg.eigvalsh(whitener @ far[..., -size:] @ transposed(whitener))[:, 0] > 0.05
        far = np.where(sound[:, None, None], far, two)
        # One more step restores the rank and the restrictions.
        landed = self.step(self.expected(far[..., :-size], far[..., -size:], runs).factor, runs)
        better = landed.llf > path[2].llf
        best.assign(runs[better], landed.rows(better))
        factors = np.where(better & sound, np.where(reach == caps[runs], 4.0, 1.0), 0.25)
        caps[runs] = np.maximum(caps[runs] * factors, 2.0)


def maximise(
    design: VECMDesign,
    y: Array,
    solver: Solver,
    tolerance: float = EXACT,
    copies: int = 0,
    start: Array | None = None,
) -> Maximum:
    """Run EM on one sample or on a stack. With ``copies``, that many members share each sample.

    A series that is never observed twice in a row leaves the sign of its own lag open, so each
    member then gets a second start.
    """
    assert design.missing is not None
    stack = y.reshape(-1, *y.shape[-2:])
    sparse = never_twice_in_a_row(design.missing)
    count = len(stack) * max(copies, 1)
    n_starts = 1 + bool(design.lags and sparse.size)
    runs = np.arange(count * n_starts)
    members = runs % count
    ascent = _Ascent(design, stack, solver, members // max(copies, 1), members)
    factor = (
        ascent.shape.factor if start is None else start.reshape(count, *start.shape[-2:])[members]
    )
    best = ascent.step(factor, runs)
    if n_starts > 1:
        other = best.rows(runs[count:])
        other.errors[:, sparse, design.outside.shape[1] + sparse] = -_OTHER_OWN_LAG
        tilted = ascent.expected(other.errors, other.sigma, runs[count:])
        best.assign(runs[count:], ascent.step(tilted.factor, runs[count:]))
    converged = ascent.climb(best, tolerance)
    if (rising := runs[~converged | ascent.is_degenerate(best.sigma, runs)]).size:
        # The caller solves the last problem, which takes one more step. Report where that leads.
        factor = best.factor[rising]
        best.assign(rising, ascent.step(factor, rising)._replace(factor=factor))
    winners = best.llf.reshape(n_starts, count).argmax(axis=0) * count + np.arange(count)
    winners = winners.reshape(y.shape[:-2] + (copies,) * bool(copies))
    return Maximum(
        problem=replace(ascent.shape, factor=best.factor[winners]),
        llf=best.llf[winners],
        converged=converged[winners],
        errors=best.errors[winners],
        sigma=best.sigma[winners],
    )


def expected_series(design: VECMDesign, samples: Array, maximum: Maximum) -> Array:
    """Return a stack of samples with each missing cell at its expectation under their maxima."""
    assert design.missing is not None
    moments = ExpectedMoments(design, samples)
    moves = moments.at(maximum.errors @ transposed(moments.factors), maximum.sigma).moves
    rows, series = np.nonzero(design.missing[design.lags + 1 :])
    filled = samples.copy()
    filled[:, design.lags + 1 + rows, series] += moves
    return filled


def at_ranks(*ranks: int) -> Solver:
    """Return the solver without restrictions, for members that take those ranks in turn."""

    def solver(problem: ReducedRank, members: Array) -> tuple[Array, Array]:
        beta = problem.canonical().basis[..., : max(ranks)]
        rest = slice(problem.n_short_run, None)
        # The canonical variates are orthonormal, so each one's loadings stand alone.
        alpha = transposed(problem.changes[:, rest]) @ problem.levels[:, rest] @ beta / problem.nobs
        kept = np.arange(max(ranks)) < np.array(ranks)[members % len(ranks), None]
        return alpha * kept[:, None], beta

    return solver


def problem_at_rank(design: VECMDesign, y: Array, rank: int) -> ReducedRank:
    """Return the problem whose solution at that rank is the maximum-likelihood estimate."""
    return (
        design.problem(y) if design.missing is None else maximise(design, y, at_ranks(rank)).problem
    )


def maxima_by_rank(
    design: VECMDesign, y: Array, ranks: list[int], tolerance: float = EXACT
) -> Maximum:
    """Return the maxima at rising ranks, along a last axis. None falls short of a lower one."""
    solver = at_ranks(*ranks)
    found = maximise(design, y, solver, tolerance, len(ranks))
    for _ in ranks[1:]:
        short = np.diff(found.llf, prepend=-np.inf) < -100 * tolerance
        if not short.any():
            break
        factor = found.problem.factor
        start = np.where(short[..., None, None], np.roll(factor, 1, axis=-3), factor)
        found = maximise(design, y, solver, tolerance, len(ranks), start)
    return found


def likelihood_ratios(llf: Array) -> Array:
    """Return twice the gain from each rank to the next."""
    return np.maximum(2 * np.diff(llf), 0.0)


def best_covariance(design: VECMDesign, y: Array, to_errors: Array) -> Array:
    """Return the sigma that maximises the likelihood, for a matrix that gives a row's errors."""
    errors = design.rows(y) @ to_errors.T
    sigma = errors.T @ errors / len(errors)
    if design.missing is None:
        return sigma
    moments = ExpectedMoments(design, y[None])
    llf = -np.inf
    errors = to_errors @ moments.factors[0].T
    for _ in range(2 * _MOST_CYCLES):
        found = moments.at(errors[None], sigma[None])
        sigma = errors @ found.products[0] @ errors.T / moments.nobs
        if found.llf[0] - llf < EXACT:
            break
        llf = found.llf[0]
    return sigma
