"""Responses to structural shocks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn

import pandas as pd

from sm_echelon.analysis.shocks.irf import ImpulseResponses
from sm_echelon.base.results import NotOfferedError
from sm_echelon.core.linalg import Array
from sm_echelon.core.options import choice
from sm_echelon.core.tags import saved_as
from sm_echelon.data.annotations import IntervalMethod
from sm_echelon.dynamics.responses import Response
from sm_echelon.dynamics.structural import Pattern
from sm_echelon.dynamics.system import from_flat

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@saved_as("structural responses")
@dataclass(frozen=True, repr=False, kw_only=True)
class StructuralResponses(ImpulseResponses):
    r"""Responses to structural shocks of one standard deviation, :math:`\Theta_h = \Psi_h B`.

    They work as :class:`ImpulseResponses`, with shocks for impulses. The shocks are orthogonal, so
    ``orth`` changes nothing. Bands come from refits, in which the shocks are identified again.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import RestrictedVECM
    >>> data = danish_data.load_pandas().data[["lrm", "lry"]]
    >>> structural = RestrictedVECM(data, coint_rank=1).fit().structural(shocks=["money", "real"])
    >>> structural.irf(8).conf_int(impulse="real", response="lrm", reps=99).shape
    (9, 2)
    """

    _SHOCKS: ClassVar[str] = "structural, of one standard deviation"
    _PANEL: ClassVar[str] = "Shock: {}"

    _pattern: Pattern
    _impact: Array
    _shocks: tuple[Any, ...]

    @property
    def _impulses(self) -> tuple[Any, ...]:
        return self._shocks

    def _title(self, cumulative: bool, orth: bool, generalized: bool) -> str:
        return "Cumulative structural responses" if cumulative else "Structural responses"

    def _values(self, response: Response) -> Array:
        if response.generalized:
            raise NotOfferedError(
                "Generalised responses have no structure. Call the fit's own irf()."
            )
        return response.to_shocks(self._fit.coefficients, self._fit.estimates.sigma, self._impact)

    def _of_draws(self, kind: Response, rows: Array) -> Array:
        coefficients, sigma = from_flat(self._fit.coefficients, rows)
        impact = self._pattern.solve(sigma, coefficients.long_run_impact(sigma), self._impact)[0]
        return kind.to_shocks(coefficients, sigma, impact)

    def _errors(self, response: Response, progress: bool | None = None) -> NoReturn:
        raise NotImplementedError(
            "Structural responses have no asymptotic errors. Call conf_int() for bootstrap bands."
        )

    def conf_int(
        self, alpha: float = 0.05, *, method: IntervalMethod = "bootstrap", **options: Any
    ) -> pd.DataFrame:
        """Return pointwise bootstrap bands for the responses.

        The bands are percentiles over refits, in each of which the shocks are identified again.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have coverage ``1 - alpha``.
        method : {"bootstrap"}, default "bootstrap"
            How the bands are computed. Structural responses have no asymptotic bands.
        **options : dict
            The other options of :meth:`ImpulseResponses.conf_int`, such as ``impulse``,
            ``response``, ``cumulative`` and ``reps``.

        Returns
        -------
        DataFrame
            The bands. ``bands["lower"]`` and ``bands["upper"]`` are shaped like `to_frame`.

        Raises
        ------
        NotImplementedError
            If ``method`` is ``"asymptotic"``.
        """
        if method != "asymptotic":
            choice(method, "method", ["bootstrap"])
        return super().conf_int(alpha, method=method, **options)

    def plot(self, *, method: IntervalMethod | None = "bootstrap", **options: Any) -> Figure:
        """Plot the responses and their bands, with a row per response and a column per shock.

        Parameters
        ----------
        method : {"bootstrap"} or None, default "bootstrap"
            How the bands are computed; None leaves them out.
        **options : dict
            The other options of :meth:`ImpulseResponses.plot`, such as ``impulse``, ``response``,
            ``reps`` and ``fig``.

        Returns
        -------
        Figure
            The matplotlib figure that holds the plot.
        """
        return super().plot(method=method, **options)
