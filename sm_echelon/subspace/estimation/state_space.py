"""The innovations model whose states are the canonical variates of the past."""

from dataclasses import dataclass, field

import numpy as np
from scipy import linalg

from sm_echelon.core.linalg import Array, lagged, least_squares, nested_log_dets, r_factor
from sm_echelon.core.rows import weighted
from sm_echelon.core.tags import saved_as
from sm_echelon.dynamics.process import LinearProcess
from sm_echelon.subspace.estimation.correlations import CanonicalCorrelations, windows


@saved_as("innovations model")
@dataclass(frozen=True)
class InnovationsModel:
    """x[t+1] = drift + transition x[t] + gain e[t] and z[t] = mean + design x[t] + e[t]."""

    transition: Array
    gain: Array
    design: Array
    sigma: Array
    # Only the paper's model has these, which its forecasts need.
    mean: Array = field(default_factory=lambda: np.zeros(0))
    drift: Array = field(default_factory=lambda: np.zeros(0))
    next_state: Array = field(default_factory=lambda: np.zeros(0))

    def forecast(self, steps: int) -> tuple[Array, Array]:
        """Means and variances, from the VAR(1) that (z[t], x[t+1]) follows."""
        size = len(self.sigma)
        on_state = np.vstack([self.design, self.transition])
        on_shock = np.vstack([np.eye(size), self.gain])
        ar = np.hstack([np.zeros((len(on_state), size)), on_state])[None]
        process = LinearProcess(ar, ar[:0], on_shock @ self.sigma @ on_shock.T)
        rest = np.zeros((steps, len(on_state)))
        state = (on_state @ self.next_state)[None]
        paths = process.paths(np.append(self.mean, self.drift), rest, state)
        variances = process.forecast_variances(steps)
        return paths[:, :size], variances[:, :size]

    def trend_loadings(self, n_unit_roots: int) -> Array:
        """The design's columns for the states that carry the roots nearest to 1."""
        distances = np.sort(np.abs(np.linalg.eigvals(self.transition) - 1))
        if 0 < n_unit_roots < len(distances):
            inner, outer = distances[n_unit_roots - 1 : n_unit_roots + 1]
            if outer - inner > 1e-9:  # otherwise the count splits a complex pair
                bound = (inner + outer) / 2
                _, basis, _ = linalg.schur(
                    self.transition, sort=lambda x, y: np.hypot(x - 1, y) < bound
                )
                return self.design @ basis[:, :n_unit_roots]
        return self.design[:, :n_unit_roots]


class States:
    """The variates of the past by date. Padded blocks suit a zero mean; others get intercepts."""

    def __init__(
        self, z: Array, block_size: int, padded: bool, weights: Array | None = None
    ) -> None:
        self._row_weights = weights
        blocks = windows(z, block_size, padded)
        by_window = None
        if weights is not None:  # a window has the mean variance of its future rows
            variances = lagged(1 / weights[:, None], range(block_size), 2 * block_size - 1)
            by_window = 1 / variances.mean(axis=1)
        if not padded:
            blocks = blocks - np.average(blocks, axis=0, weights=by_window)
        analysis = CanonicalCorrelations.of(weighted(blocks, by_window))
        self.correlations = analysis.correlations
        self._padded = padded
        self._nobs = len(z)
        self._first = 0 if padded else block_size
        self._z = np.vstack([z, np.zeros((block_size + 1, z.shape[1]))])
        self._variates = lagged(self._z, range(1, block_size + 1), 0) @ analysis.past_weights

    def _regression(self, stop: int) -> tuple[Array, Array, Array]:
        observed = self._z[self._first : stop]
        intercept = np.ones((len(observed), int(not self._padded)))
        return intercept, self._variates[self._first : stop + 1], observed

    def bic(self) -> Array:
        """log det of the errors' covariance plus 2 n m log(T) / T, for each number of states n."""
        intercept, states, observed = self._regression(self._nobs)
        rows, size = observed.shape
        orders = np.arange(states.shape[1] + 1)
        factor = r_factor(
            weighted(np.hstack([intercept, states[:-1], observed]), self._row_weights)
        )
        log_dets = nested_log_dets(factor, size, intercept.shape[1] + orders) - size * np.log(rows)
        return log_dets + 2 * orders * size * np.log(self._nobs) / self._nobs

    def filter(self, order: int) -> tuple[Array, Array]:
        """Return F and G in x[t+1] = F x[t] + G z[t], for the leading variates."""
        intercept, states, observed = self._regression(self._nobs)
        states = states[:, :order]
        if order == 0:
            return np.zeros((0, 0)), np.zeros((0, observed.shape[1]))
        regressors = weighted(np.hstack([states[:-1], observed, intercept]), self._row_weights)
        coefs = least_squares(regressors, weighted(states[1:], self._row_weights))
        return coefs[:order].T.copy(), coefs[order : order + observed.shape[1]].T

    def model(self, order: int, with_padding: bool = False) -> InnovationsModel:
        """Regress the series, and then the next state, on the leading variates.

        The paper's relations need the regressions to run on into the padding. Forecasts must not:
        the fall to zero would count as an innovation.
        """
        stop = len(self._z) - 1 if with_padding and self._padded else self._nobs
        intercept, states, observed = self._regression(stop)
        states = states[:, :order]
        size = observed.shape[1]
        regressors = np.hstack([states[:-1], intercept])
        observation = least_squares(regressors, observed)
        errors = observed - regressors @ observation
        motion = least_squares(np.hstack([errors, regressors]), states[1:])
        fitted_past = self._variates.shape[1] if order else 0
        return InnovationsModel(
            transition=motion[size : size + order].T,
            gain=motion[:size].T,
            design=observation[:order].T,
            # The states were fitted too, from every value of the past.
            sigma=errors.T @ errors / (len(errors) - intercept.shape[1] - fitted_past),
            mean=observation[order:].sum(axis=0),
            drift=motion[size + order :].sum(axis=0),
            next_state=states[-1],
        )
