"""A slow, plain VECM with hand-made dummies and dense algebra, to check the package against.

It knows rows only by their position in one long history, and shares no code with the package.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import linalg


@dataclass
class PlainVECM:
    """``y`` and the regressors cover the whole history, whose rows name the events."""

    y: np.ndarray
    rank: int
    lags: int
    case: str
    seasons: int = 0
    breaks: list = field(default_factory=list)
    outliers: list = field(default_factory=list)
    regressors: dict = field(default_factory=dict)
    weights: np.ndarray | None = None

    def inside_and_outside(self, t):
        """The regressors of row t, in the relations and outside them."""
        constant = [1.0, *(float(t >= b) for b in self.breaks)]
        trend = [t, *(max(t - b + 1, 0) for b in self.breaks)]
        inside = {"ci": constant, "coli": trend}.get(self.case, [])
        outside = {"co": constant, "coli": constant, "colo": constant + trend}.get(self.case, [])
        impulses = {b + lag for b in self.breaks for lag in range(self.lags + 1)}
        outside = outside + [float(t == row) for row in sorted(impulses | set(self.outliers))]
        outside += [(t % self.seasons == s) - 1 / self.seasons for s in range(1, self.seasons)]
        if "exog" in self.regressors:
            outside.append(self.regressors["exog"][t])
        if "exog_coint" in self.regressors:
            inside = [*inside, self.regressors["exog_coint"][t - 1]]
        if "exog_integrated" in self.regressors:
            w = self.regressors["exog_integrated"]
            inside = [*inside, w[t - 1]]
            outside += [w[t - lag] - w[t - lag - 1] for lag in range(self.lags + 1)]
        return inside, outside

    def fit(self, start, stop):
        """Johansen's estimate on those rows, from his moment matrices."""
        y, rows = self.y, []
        for t in range(start + self.lags + 1, stop):
            inside, outside = self.inside_and_outside(t)
            past = [y[t - lag] - y[t - lag - 1] for lag in range(1, self.lags + 1)]
            rows.append([y[t] - y[t - 1], np.append(y[t - 1], inside), np.hstack([*past, outside])])
        weights = np.ones(len(y)) if self.weights is None else self.weights
        self.roots = np.sqrt(weights / np.exp(np.log(weights[start + self.lags + 1 : stop]).mean()))
        roots = self.roots[start + self.lags + 1 : stop, None]
        changes, levels, short = (np.array(part) * roots for part in zip(*rows, strict=True))
        r0, r1 = (z - short @ np.linalg.lstsq(short, z, rcond=None)[0] for z in (changes, levels))
        explained = r1.T @ r0 @ np.linalg.solve(r0.T @ r0, r0.T @ r1)
        beta = linalg.eigh(explained, r1.T @ r1)[1][:, ::-1][:, : self.rank]
        self.pi = r0.T @ r1 @ beta @ beta.T
        rest = changes - levels @ self.pi.T
        self.short = np.linalg.lstsq(short, rest, rcond=None)[0].T
        errors = rest - short @ self.short.T
        self.sigma = errors.T @ errors / len(errors)
        return self

    def _as_one_equation(self, start, stop):
        """L and d such that the errors of those rows, stacked, are L vec(y) - d."""
        size, first = self.y.shape[1], start + self.lags + 1
        matrix, shifts = np.zeros((stop - first, size, stop - start, size)), []
        for row, t in enumerate(range(first, stop)):
            matrix[row, :, t - start] = np.eye(size)
            matrix[row, :, t - start - 1] = -np.eye(size) - self.pi[:, :size]
            for lag in range(1, self.lags + 1):
                gamma = self.short[:, (lag - 1) * size : lag * size]
                matrix[row, :, t - start - lag] -= gamma
                matrix[row, :, t - start - lag - 1] += gamma
            inside, outside = self.inside_and_outside(t)
            shifts.append(self.pi[:, size:] @ inside + self.short[:, self.lags * size :] @ outside)
        return matrix.reshape((stop - first) * size, -1), np.concatenate(shifts)

    def residuals(self, start, stop):
        matrix, shifts = self._as_one_equation(start, stop)
        return (matrix @ self.y[start:stop].ravel() - shifts).reshape(-1, self.y.shape[1])

    def given(self, start, values, ahead=None):
        """For rows from ``start`` with NaN for unknown: means, standard errors and likelihood.

        ``ahead`` has the variances of the last rows, as multiples of sigma.
        """
        matrix, shifts = self._as_one_equation(start, start + len(values))
        nobs, unknown = len(values) - self.lags - 1, np.isnan(values).ravel()
        roots = self.roots[start + self.lags + 1 :][:nobs].copy()
        if ahead is not None:
            roots[-len(ahead) :] = ahead**-0.5
        whitener = np.kron(np.diag(roots), np.linalg.inv(np.linalg.cholesky(self.sigma)))
        mean, spread = np.nan_to_num(values).ravel(), np.zeros(values.size)
        effects, errors = whitener @ matrix[:, unknown], whitener @ (matrix @ mean - shifts)
        cov = np.linalg.inv(effects.T @ effects)
        mean[unknown], spread[unknown] = -cov @ effects.T @ errors, np.sqrt(cov.diagonal())
        errors = errors + effects @ mean[unknown]
        deviance = (len(errors) - unknown.sum()) * np.log(2 * np.pi) + errors @ errors
        deviance -= 2 * np.log(whitener.diagonal()).sum() + np.linalg.slogdet(cov)[1]
        return mean.reshape(values.shape), spread.reshape(values.shape), -deviance / 2
