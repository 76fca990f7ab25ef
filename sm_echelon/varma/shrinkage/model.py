"""The shrinkage VARMA model."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.analysis.checks.after_estimation import require_same_likelihood
from sm_echelon.analysis.checks.roots import seasonal_notes
from sm_echelon.analysis.fitted import FittedSystem
from sm_echelon.analysis.names import parameter_names
from sm_echelon.base.model import Model, read_params, with_inputs
from sm_echelon.cointegration.normalisation import change_scales
from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.options import entry_point, flag
from sm_echelon.core.progress import progress_bar
from sm_echelon.core.replication import read_progress
from sm_echelon.core.tags import saved_as
from sm_echelon.data.annotations import Data, DateColumn, Dates, RowWeights
from sm_echelon.data.degeneracy import check_columns, check_lags
from sm_echelon.data.events import at_order, with_events
from sm_echelon.data.reading import read_sample
from sm_echelon.data.sample import Sample
from sm_echelon.dynamics.coefficients import SystemEstimates, with_parameters
from sm_echelon.dynamics.process import radius
from sm_echelon.report.doubts import warn_about
from sm_echelon.selection.row_doubts import tiny_weight_notes, with_row_doubts
from sm_echelon.selection.weights import with_weights_settled
from sm_echelon.varma.estimation.echelon import Echelon
from sm_echelon.varma.estimation.problem import VARMAProblem
from sm_echelon.varma.estimation.shrinkage import PRESAMPLE, SHAPES, TIGHTNESS, Shrinkage
from sm_echelon.varma.estimation.structure import Structure
from sm_echelon.varma.shrinkage.results import ShrinkageDetails, ShrinkageVARMAResults
from sm_echelon.varma.specification import arrays_of

_MOST_COLUMNS = {"endog": 12, "exog": 200}
# Weak loadings leave roots a little beyond 1, which does no harm at the usual horizons.
_EXPLOSIVE = 1.02


@saved_as("shrinkage specification")
@dataclass(frozen=True)
class ShrinkageSpecification:
    """Whether the constant has a prior."""

    shrink_drift: bool


@saved_as("shrinkage varma")
class ShrinkageVARMA(Model):
    r"""A VARMA for forecasting, shrunk toward independent random walks.

    .. math::

        \Delta z_t = \nu + B x_t + \alpha \beta' z_{t-1} + \sum_{i \le p} \Gamma_i \Delta z_{t-i}
                     + u_t + \sum_{i \le q} M_i u_{t-i}

    :math:`z` is the standardised series, and :math:`\beta` holds all of Johansen's vectors. The
    other coefficients have normal priors around zero. Laplace's approximation to the marginal
    likelihood chooses between :math:`(p, q) = (4, 0)` and :math:`(1, 2)`, how tight the priors are,
    and how many relations may have large loadings. There is no index search and no rank test.

    Parameters
    ----------
    endog : DataFrame or array_like
        The series in levels, one row per period. NaN inside a series is a missing value, which is
        handled by the exact likelihood.
    exog : DataFrame or array_like, optional
        Regressors that enter every equation. Their coefficients are not shrunk.
    seasons : int
        The period of centred seasonal dummies, such as 4 for quarterly data; 0 for none.
    shrink_drift : bool
        Whether to shrink the constant toward zero. Pass False for series whose drift is large
        compared with their shocks.
    dates : label or array_like, optional
        The column of dates, or one date per row. By default the dates come from a date-like index
        or, failing that, a single date-like column.
    outliers : date or list of dates, optional
        The periods that get an impulse dummy. Its coefficients are not shrunk.
    weights : "auto", Series or array_like, optional
        One positive number per row, proportional to the inverse of its variance, as in statsmodels'
        ``WLS``. ``"auto"`` estimates them, which suits samples with a crisis or changing
        volatility.

    References
    ----------
    The recipe is this package's own. Its priors decay with the lag as in Litterman, R. B. (1986).
    Forecasting with Bayesian vector autoregressions. Journal of Business and Economic Statistics 4.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import ShrinkageVARMA
    >>> data = danish_data.load_pandas().data[["lrm", "lry", "ibo"]]
    >>> ShrinkageVARMA(data, seasons=4).fit().forecast(8).shape
    (8, 3)
    """

    _spec: ShrinkageSpecification

    @entry_point
    def __init__(
        self,
        endog: Data,
        exog: Data | None = None,
        *,
        seasons: int = 0,
        shrink_drift: bool = True,
        dates: DateColumn | None = None,
        outliers: Dates | None = None,
        weights: RowWeights | None = None,
    ) -> None:
        terms = Deterministic.from_case("co", seasons)
        sample = read_sample({"endog": endog, "exog": exog}, _MOST_COLUMNS, terms, dates, weights)
        sample = at_order(with_events(sample, None, outliers), 1, PRESAMPLE)
        needed = (
            PRESAMPLE
            + 3 * sample.endog.width
            + 2 * (len(sample.terms.names) + sample["exog"].width)
            + 4
        )
        sample.require_rows(needed, "a shrinkage VARMA")
        sample = check_columns(sample, ["endog"])
        self._set_up(sample, ShrinkageSpecification(flag(shrink_drift, "shrink_drift")))

    @classmethod
    def _without_constant(cls, options: dict[str, Any]) -> dict[str, Any]:
        raise ValueError(
            "ShrinkageVARMA always has a constant. Drop '0' or '- 1' from the formula."
        )

    @entry_point
    def fit(
        self, *, progress: bool | None = None, disp: bool | int | None = None
    ) -> ShrinkageVARMAResults:
        """Fit every candidate, and keep the one with the highest marginal likelihood.

        Parameters
        ----------
        progress : bool, optional
            Whether to show a progress bar. By default one appears in long runs, on a terminal or in
            a notebook.
        disp : bool or int, optional
            Accepted for compatibility with statsmodels, and ignored: a fit prints nothing.

        Returns
        -------
        ShrinkageVARMAResults
            The posterior mode of the best candidate, with all of them ranked in ``candidates``.
        """
        sample = self._settled()
        check_lags(sample, 1)
        problem = Shrinkage(arrays_of(sample, differenced=True), self._spec.shrink_drift)
        count = len(SHAPES) * len(TIGHTNESS) * (sample.endog.width + 1)
        with progress_bar(count, "candidates", read_progress(progress), "fits") as bar:
            candidates = problem.candidates(bar.update)
        estimates, llf = problem.estimates(candidates[0])
        fit = FittedSystem(sample, estimates)
        require_same_likelihood(fit, llf)
        notes = (
            *sample.notes,
            *_doubts(fit),
            *seasonal_notes(fit),
            *tiny_weight_notes(sample, PRESAMPLE),
        )
        warn_about(notes)
        return ShrinkageVARMAResults(
            with_inputs(self, sample, self._spec), estimates, notes, ShrinkageDetails.of(candidates)
        )

    def _settled(self) -> Sample:
        return with_row_doubts(with_weights_settled(at_order(self._sample, 1, PRESAMPLE)))

    def _loglike_without_a_fit(self, params: Data) -> float:
        """Return the log-likelihood at the lag orders that the number of parameters implies."""
        sample = self._settled()
        size = self._sample.endog.width
        arrays = arrays_of(sample, differenced=False)
        shapes = []
        for lags, ma_lags in SHAPES:
            structure = Structure(Echelon.as_given([lags + 1] * size))
            free = structure.mask(arrays)
            free.ma[ma_lags:] = False
            shapes.append((abs(free.flat().sum() - pd.Series(params).size), structure, free))
        _, structure, free = min(shapes, key=lambda shape: shape[0])
        flat = np.zeros(free.flat().size)
        flat[free.flat()] = read_params(params, list(parameter_names(sample, free)[free.flat()]))
        coefs = replace(free.with_flat(flat), a0=np.eye(size))
        problem = VARMAProblem(arrays, structure, presample=PRESAMPLE)
        return problem.profile_likelihood(coefs, np.diag(change_scales(arrays.y) ** 2))

    def _loglike(self, estimates: SystemEstimates, params: Array) -> float:
        moved = with_parameters(estimates, params)
        return FittedSystem(self._sample, moved).system.filtered.llf


def _doubts(fit: FittedSystem) -> list[Note]:
    notes = []
    largest = radius(fit.process.ar)
    if not fit.estimates.converged:
        text = "The chosen candidate did not converge."
        notes.append(Note(text, "convergence", "Check the data for outliers and breaks."))
    if largest > _EXPLOSIVE:
        text = f"An inverse AR root has modulus {largest:.4f}, so long forecasts explode."
        advice = "Take logarithms of series that grow, or difference those that are I(2)."
        notes.append(Note(text, "unit root", advice))
    return notes
