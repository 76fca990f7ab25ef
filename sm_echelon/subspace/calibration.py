"""Calibrate a penalty function to given innovations, as Garcia-Hiernaux et al. (2005) do."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal, Protocol

import numpy as np

from sm_echelon.core.linalg import Array, least_squares
from sm_echelon.core.options import choice, entry_point, integer, probability, real
from sm_echelon.core.replication import Replicator
from sm_echelon.data.annotations import Data, Seed, Trend
from sm_echelon.data.columns import as_frame, float_values
from sm_echelon.dynamics.banded import InverseFilter
from sm_echelon.report.doubts import warn_about
from sm_echelon.subspace.estimation.correlations import default_block_size
from sm_echelon.subspace.estimation.detrending import Detrender
from sm_echelon.subspace.estimation.thresholds import RootStatistic
from sm_echelon.subspace.penalties import Curve, Penalty

Innovations = Callable[[np.random.Generator, tuple[int, ...]], Array]

# The stationary root and the percentile behind the first, second and later curves.
_RECIPES = {"ga": [(0.95, 90.0)] * 3, "gb": [(0.975, 90.0), (0.95, 75.0), (0.95, 60.0)]}
_MOST_ROOTS = 20


class Distribution(Protocol):
    """A frozen SciPy distribution."""

    def rvs(self, *args: object, **kwargs: object) -> Any: ...


@entry_point
def calibrate_penalty(
    innovations: Distribution | Innovations | Data | None = None,
    *,
    n_roots: int = 2,
    like: Literal["gb", "ga"] = "gb",
    root: float | None = None,
    percentile: float | None = None,
    trend: Trend = "n",
    sample_sizes: Sequence[int] | None = None,
    reps: int = 1000,
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Penalty:
    r"""Fit a penalty for :class:`CCAUnitRoot` to your own distribution of innovations.

    For root :math:`j` and each sample size :math:`T`, the function simulates :math:`j - 1` random
    walks and one AR(1) with a root near 1. It takes a percentile :math:`y_T` of :math:`1 - s_j^2`,
    where :math:`s_j` is the :math:`j`-th canonical correlation at the block size :math:`i`, and
    fits

    .. math:: \log y_T = \alpha + \beta_T \log T + \beta_i \log i.

    Parameters
    ----------
    innovations : distribution, callable or array_like, optional
        A frozen SciPy distribution, a function ``f(rng, shape)``, or residuals to resample. The
        innovations must have mean zero; residuals are centred. By default they are Gaussian.
    n_roots : int
        The number of roots to calibrate, which is the most series that the penalty can be used for.
    like : {"gb", "ga"}
        The published penalty whose stationary roots and percentiles are used.
    root : float, optional
        The root of the AR(1) for every :math:`j`, instead of those of ``like``.
    percentile : float, optional
        The percentile for every :math:`j`, from 1 to below 100, instead of those of ``like``.
        The paper states 90 for the first curve of :math:`G_b`, but it is ``percentile=82`` that
        gives that curve back.
    trend : {"n", "c", "ct"}
        The terms removed from each simulated sample: none, a constant, or a constant and a trend.
        Use the same in the model.
    sample_sizes : sequence of int, optional
        At least three sample sizes to simulate. By default they run from ``20 * n_roots`` to 500,
        in steps of 20.
    reps : int
        The number of replications for each root and sample size.
    rng : int, Generator or None
        The seed. The same seed gives the same result, whatever ``n_jobs`` is.
    n_jobs : int, optional
        The number of worker processes; -1 uses every core.
    progress : bool, optional
        Whether to show a progress bar. By default one appears in long runs, on a terminal or in a
        notebook.

    Returns
    -------
    Penalty
        The fitted thresholds. Pass them to :meth:`CCAUnitRoot.fit` as ``criterion``.

    Raises
    ------
    ValueError
        If the innovations do not have mean zero, or there are too few sample sizes.

    References
    ----------
    Garcia-Hiernaux, A., Jerez, M. and Casals, J. (2005). Unit roots and cointegrating matrix
    estimation using subspace methods.

    Examples
    --------
    >>> from scipy import stats
    >>> from sm_echelon import calibrate_penalty
    >>> penalty = calibrate_penalty(stats.t(3), n_roots=1, reps=200)
    >>> penalty.coefficients.columns.tolist()
    ['alpha', 'beta_T', 'beta_i', 'bounds']
    """
    draw = _read_innovations(innovations)
    n_roots = integer(n_roots, "n_roots", 1, _MOST_ROOTS)
    recipe = choice(like, "like", list(_RECIPES))
    code = choice(trend, "trend", ["n", "c", "ct"])
    if percentile is not None and not 1 <= real(percentile, "percentile") < 100:
        raise ValueError(f"percentile must lie from 1 to below 100, such as 90; got {percentile}.")
    replicator = Replicator.from_options(reps, rng, n_jobs, progress)
    sizes = _read_sizes(sample_sizes, n_roots)
    logs = np.log([[np.e, nobs, default_block_size(nobs)] for nobs in sizes])
    # The block size grows with T, so it takes many sample sizes to separate the two effects.
    used = 3 if np.ptp(logs[:, 2]) and len(sizes) >= 10 else 2
    curves = []
    failed = 0
    fewest = 1
    for number in range(1, n_roots + 1):
        near_one, share = _RECIPES[recipe][min(number, 3) - 1]
        near_one = near_one if root is None else probability(root, "root")
        squared = (recipe, number) != ("ga", 1)
        share = share if percentile is None else percentile
        enough = replicator.for_level(min(share, 100 - share) / 100)
        points = []
        fewest = max(fewest, enough.fewest)
        for nobs in sizes:
            terms = Detrender.without_seasons(nobs, code)
            sampler = partial(_near_unit_root, draw, nobs, number, near_one)
            statistic = RootStatistic(terms, default_block_size(nobs), number)
            draws = statistic.draws(sampler, number, enough, f"root {number}, T = {nobs}")
            gap = np.percentile(draws.values, share)
            points.append(gap if squared else 1 - np.sqrt(1 - gap))
            failed += draws.failed
        alpha, by_nobs, *by_block = least_squares(logs[:, :used], np.log(points)).tolist()
        curves.append(Curve((alpha, by_nobs, sum(by_block, 0.0)), squared))
    warn_about(
        replace(replicator, fewest=fewest).notes(failed, "calibration", len(sizes) * n_roots)
    )
    return Penalty(f"calibrated like {recipe}", code, tuple(curves), (sizes[0], sizes[-1]))


def _read_sizes(given: Sequence[int] | None, n_roots: int) -> list[int]:
    if given is None:
        return list(range(20 * n_roots, 501, 20))
    fewest = 12 * (n_roots + 1)
    why = f"for {n_roots} roots"
    sizes = sorted({integer(nobs, "Each of sample_sizes", fewest, 100_000, why) for nobs in given})
    if len(sizes) < 3:
        raise ValueError("sample_sizes needs at least three different sizes, to fit a curve.")
    return sizes


def _read_innovations(given: Any) -> Innovations:
    if given is None:
        return np.random.Generator.standard_normal
    if callable(given) or hasattr(given, "rvs"):
        draw = partial(_from_distribution, given) if hasattr(given, "rvs") else given
        trial = np.asarray(draw(np.random.default_rng(0), (100, 100, 1)))
        if abs(trial.mean()) > 0.06 * trial.std():  # six standard errors
            raise ValueError(
                f"The innovations have a mean near {trial.mean():.3g}, which would act as a drift. "
                "Shift them to mean zero."
            )
        return draw
    values = float_values(as_frame(given, "innovations", "e"))
    if len(values) < 10 or not np.isfinite(values).all() or not np.ptp(values, axis=0).all():
        raise ValueError("Residuals to resample must be at least 10 finite values that vary.")
    return partial(_resampled, ((values - values.mean(axis=0)) / values.std(axis=0)).ravel())


def _from_distribution(law: Any, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    return law.rvs(size=shape, random_state=rng)


def _resampled(values: Array, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    return rng.choice(values, shape)


def _near_unit_root(
    draw: Innovations, nobs: int, size: int, root: float, rng: np.random.Generator, count: int
) -> Array:
    shocks = np.array(draw(rng, (count, nobs, size)), dtype=float)
    if shocks.shape != (count, nobs, size):
        raise ValueError("innovations(rng, shape) must return an array of that shape.")
    return InverseFilter(-np.diag([1.0] * (size - 1) + [root])[None], nobs).solve(shocks)
