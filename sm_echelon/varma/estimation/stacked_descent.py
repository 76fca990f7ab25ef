"""Quasi-Newton steps for all samples of a stacked likelihood at once.

Each sample is steered by its own information matrix, with BFGS updates. The precision suits
percentile bands, and is too rough for a difference of two maxima.
"""

import numpy as np
from scipy.linalg import lapack

from sm_echelon.core.linalg import Array
from sm_echelon.dynamics.process import clear_radius
from sm_echelon.varma.estimation.stacked_likelihood import Evaluation, StackedLikelihood

# A promised fall in -2 log L of this size is a step of about a tenth of a standard error.
_TOLERANCE = 0.02
_MOST_STEPS = 250
_SHORTEST_STEP = 1e-5
# The information is computed anew after a fall of this size, and at every tenth step.
_LARGE_FALL = 8.0
_RENEWAL = 10
_DAMPING = 1e-3
_GROUP = 25
_PATIENCE_AT_CIRCLE = 3


class StackedDescent:
    """The runs of ``count`` samples, each from the original estimate."""

    def __init__(self, likelihood: StackedLikelihood, count: int, penalised: bool) -> None:
        self._likelihood = likelihood
        self._parameters = np.tile(likelihood.start, (count, 1))
        self._barrier = np.full(count, penalised)
        self._lengths = np.ones(count)
        self._steps_at_circle = np.zeros(count, dtype=int)
        self._ma_radius = np.zeros(count)
        self._damping = 1 + 1e-10 * np.eye(len(likelihood.start))
        self._damping[likelihood.nonlinear, likelihood.nonlinear] += _DAMPING
        everyone = np.arange(count)
        first = self._evaluate(self._parameters, everyone)
        self._values = first.value
        self._gradients = first.gradient
        self._first_inverses = self._inverse_hessians(everyone, first.white_ma, first.shocks)
        self._inverses = self._first_inverses.copy()

    def estimates(self, automatic: bool) -> Array:
        """Return a row of estimates for each sample, with NaN where its run did not settle.

        If ``automatic``, a run that stays or stops at the unit circle restarts with the barrier.
        """
        everyone = np.arange(len(self._values))
        settled = np.zeros(len(everyone), dtype=bool)
        active = everyone
        for step in range(1, _MOST_STEPS + 1):
            directions = -(self._inverses[active] @ self._gradients[active, :, None])[..., 0]
            promised = -np.einsum("ni,ni->n", directions, self._gradients[active])
            arrived = promised < _TOLERANCE
            at_circle = self._steps_at_circle[active]
            done = arrived & (at_circle == 0)
            self._parameters[active[done]] += directions[done]
            settled[active[done]] = True
            stuck = at_circle >= np.where(arrived, 1, _PATIENCE_AT_CIRCLE)
            restarting = automatic & stuck & ~self._barrier[active]
            going = (
                ~restarting & (promised >= _TOLERANCE) & (self._lengths[active] > _SHORTEST_STEP)
            )
            if going.any():
                self._try(active[going], directions[going], promised[going], step % _RENEWAL == 0)
            if restarting.any():
                self._restart_with_barrier(active[restarting])
            active = active[going | restarting]
            if not active.size:
                break
        self._parameters[~settled] = self._likelihood.start
        rows = self._likelihood.in_user_units(self._parameters, everyone)
        return np.where(settled[:, None], rows, np.nan)

    def _evaluate(self, parameters: Array, numbers: Array) -> Evaluation:
        """Evaluate in groups of like MA roots, which need responses of like length."""
        order = np.argsort(self._ma_radius[numbers], kind="stable")
        parts = [
            self._likelihood.evaluate(
                parameters[group], numbers[group], self._barrier[numbers[group]]
            )
            for group in np.array_split(order, -(-len(order) // _GROUP))
        ]
        back = np.argsort(order)
        return Evaluation(*(np.concatenate(field)[back] for field in zip(*parts, strict=True)))

    def _restart_with_barrier(self, numbers: Array) -> None:
        self._parameters[numbers] = self._likelihood.start
        self._barrier[numbers] = True
        self._lengths[numbers] = 1.0
        self._steps_at_circle[numbers] = 0
        self._inverses[numbers] = self._first_inverses[numbers]
        first = self._evaluate(self._parameters[numbers], numbers)
        self._values[numbers] = first.value
        self._gradients[numbers] = first.gradient

    def _try(self, numbers: Array, directions: Array, promised: Array, renew: bool) -> None:
        """Take each step that lowers the value enough, and shorten the others for the next try."""
        lengths = self._lengths[numbers]
        steps = lengths[:, None] * directions
        trial = self._evaluate(self._parameters[numbers] + steps, numbers)
        fall = self._values[numbers] - trial.value
        due = lengths * promised
        good = fall > 1e-4 * due
        shorter = lengths * np.clip(np.nan_to_num(0.5 * due / (due - fall)), 0.1, 0.5)
        self._lengths[numbers] = np.where(good, 1.0, shorter)

        moved = numbers[good]
        changes = trial.gradient[good] - self._gradients[moved]
        self._inverses[moved] = _updated(self._inverses[moved], steps[good], changes)
        self._parameters[moved] += steps[good]
        self._values[moved] = trial.value[good]
        self._gradients[moved] = trial.gradient[good]
        self._ma_radius[moved] = trial.ma_radius[good]
        # The barrier's sum ends with the sample, so it is exact only for roots that die out by
        # then.
        nobs = self._likelihood.nobs
        limits = np.where(self._barrier[moved], 0.05 ** (1 / nobs), clear_radius(nobs))
        at_circle = self._ma_radius[moved] > limits
        self._steps_at_circle[moved] = np.where(at_circle, self._steps_at_circle[moved] + 1, 0)

        stale = good & (renew | (fall > _LARGE_FALL))
        if stale.any():
            self._inverses[numbers[stale]] = self._inverse_hessians(
                numbers[stale], trial.white_ma[stale], trial.shocks[stale]
            )

    def _inverse_hessians(self, numbers: Array, white_ma: Array, shocks: Array) -> Array:
        """Return the inverses; NaN where there is none, which ends that sample's run."""
        matrices = self._likelihood.hessian(self._parameters[numbers], numbers, white_ma, shocks)
        matrices *= self._damping
        for matrix in matrices:
            factor, failed = lapack.dpotrf(matrix.T, lower=True)
            root = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
            matrix[:] = np.nan if failed else root.T @ root
        return matrices


def _updated(inverses: Array, steps: Array, changes: Array) -> Array:
    """Apply the BFGS update to inverse Hessians, in place, as one product of rank two."""
    curvatures = np.sum(steps * changes, axis=1, keepdims=True)
    scales = np.divide(1, curvatures, out=np.zeros_like(curvatures), where=curvatures > 1e-10)
    predicted = (inverses @ changes[..., None])[..., 0]
    overshoot = scales * np.sum(predicted * changes, axis=1, keepdims=True)
    partners = scales * (steps * (1 + overshoot) / 2 - predicted)
    inverses += np.stack([steps, partners], axis=2) @ np.stack([partners, steps], axis=1)
    return inverses
