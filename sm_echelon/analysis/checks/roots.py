"""The roots of a fitted VARMA or VECM, and the long run that they imply."""

from functools import cached_property

import numpy as np
import pandas as pd

from sm_echelon.analysis.results import SystemResults
from sm_echelon.cointegration.normalisation import identity_normalised, pivot_rows
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note, warn_about
from sm_echelon.dynamics.process import eigenvalues, free_radius

# An eigenvalue this close to zero is a structural zero, whose root lies at infinity.
_ZERO_EIGENVALUE = 1e-7


class SystemRoots(SystemResults):
    """Roots, lasting effects and common trends."""

    @property
    def long_run_impact(self) -> pd.DataFrame:
        """The lasting effect of each innovation (column) on each level (row)."""
        warn_about(self._long_run_doubts())
        return self._by_equation(self._coefficients.long_run_impact())

    @cached_property
    def _trend_basis(self) -> tuple[Array, list[int]]:
        """The trends' loadings, and the series whose permanent parts the trends are."""
        scales = np.sqrt(np.diag(self._estimates.sigma))[:, None]
        impact = self._coefficients.long_run_impact() / scales * scales.T
        basis = np.linalg.svd(impact)[0][:, : self.neqs - self.coint_rank]
        rows = pivot_rows(basis, range(self.neqs), 1e-3)
        return identity_normalised(basis * scales, rows), rows

    @property
    def common_trends(self) -> pd.DataFrame:
        """The K - r stochastic trends, each the cumulated lasting shocks of one series."""
        warn_about(self._long_run_doubts())
        rows = self._trend_basis[1]
        shocks = self._system.filtered.homoskedastic @ self._coefficients.long_run_impact()[rows].T
        return self._dated(shocks.cumsum(axis=0), self._labels[rows])

    @property
    def trend_loadings(self) -> pd.DataFrame:
        """The weight of each of the `common_trends` in each series."""
        loadings, rows = self._trend_basis
        return self._by_equation(loadings, self._labels[rows])

    @property
    def _n_roots(self) -> int:
        """The most roots that either polynomial can have."""
        return self.neqs * len(self._process.ar)

    def _nonzero_eigenvalues(self, coefs: Array) -> Array:
        values = eigenvalues(coefs)[: self._n_roots]
        return values[np.abs(values) > _ZERO_EIGENVALUE]

    @property
    def ar_eigenvalues(self) -> Array:
        """The inverses of `ar_roots`, largest first: the companion matrix's eigenvalues."""
        return self._nonzero_eigenvalues(self._process.ar)

    @property
    def ma_eigenvalues(self) -> Array:
        """The inverses of `ma_roots`, largest first."""
        return self._nonzero_eigenvalues(-self._process.ma)

    @property
    def ar_roots(self) -> Array:
        """Roots of det(A0 - A1 z - ...). As in statsmodels, stable ones lie outside the circle."""
        return 1 / self.ar_eigenvalues

    @property
    def ma_roots(self) -> Array:
        """Roots of det(A0 + M1 z + ...). Invertible ones lie outside the circle."""
        return 1 / self.ma_eigenvalues

    @property
    def roots_table(self) -> pd.DataFrame:
        """The inverse roots of both polynomials and their moduli."""
        ar, ma = self.ar_eigenvalues, self.ma_eigenvalues
        values = np.concatenate([ar, ma])
        names = [
            f"{kind}.{i + 1}" for kind, n in (("AR", len(ar)), ("MA", len(ma))) for i in range(n)
        ]
        imaginary = np.where(np.abs(values.imag) > 1e-7, values.imag, 0.0)
        return pd.DataFrame(
            {"real": values.real, "imaginary": imaginary, "modulus": np.abs(values)}, names
        )

    def _free_radius(self) -> float:
        """The largest AR eigenvalue besides the unit roots that the rank imposes."""
        return free_radius(self._process.ar, self.neqs - self.coint_rank)

    def _seasonal_notes(self) -> list[Note]:
        per_year, values = self._data.timeline.per_year or 4, self.ar_eigenvalues
        turns = np.abs(np.angle(values[np.abs(values) > 0.95])) * per_year / (2 * np.pi)
        seasonal = np.any((turns > 0.5) & (np.abs(turns - turns.round()) < 0.03))
        text = f"An AR root lies near a seasonal frequency. Consider seasons={per_year}."
        return [Note(text)] * bool(seasonal and not self._terms.seasons)

    def _stability_notes(self) -> list[Note]:
        largest = self._free_radius()
        if largest < 1 - 1e-3:
            return []
        place = "outside" if largest > 1 + 1e-3 else "on"
        way_out = (
            "The rank may be too high, or a series I(2)."
            if self._coefficients.differenced
            else "If the series are integrated, pass coint_rank."
        )
        text = (
            f"An inverse AR root that the model does not impose lies {place} the unit circle "
            f"(modulus {largest:.4f}), so tests and forecasts are unreliable. {way_out}"
        )
        return [Note(text, "specification")]

    def _long_run_doubts(self) -> list[Note]:
        if self._free_radius() < 1 - 5 / self._estimation_nobs:
            return []
        text = (
            "The long-run effects are unreliable: an AR root that the model does not impose lies "
            "near or beyond the unit circle. Fit the error-correction form with a lower coint_rank."
        )
        return [Note(text, "specification")]
