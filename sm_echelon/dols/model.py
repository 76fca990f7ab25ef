"""Dynamic OLS with leads and lags chosen by a criterion."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.base.model import Model, read_params, warn_of_choosing
from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.linalg import Array, column_norms, least_squares, partial_out
from sm_echelon.core.notes import Note
from sm_echelon.core.options import choice, entry_point, flag, listing
from sm_echelon.core.replication import simulation_notes
from sm_echelon.core.tags import saved_as
from sm_echelon.data.alignment import align
from sm_echelon.data.degeneracy import check_columns, require_independent, require_variation
from sm_echelon.data.events import at_order, with_events
from sm_echelon.data.formulas.formula import Formula
from sm_echelon.data.reading import read_sample
from sm_echelon.data.sample import Sample
from sm_echelon.dols import design
from sm_echelon.dols.estimation import criteria
from sm_echelon.dols.estimation.covariance import Covariance, LeastSquares
from sm_echelon.dols.estimation.grid import Grid
from sm_echelon.dols.residual_tests import MOST_REGRESSORS
from sm_echelon.dols.results import DOLSEstimates, DynamicOLSSelectResults
from sm_echelon.dols.specification import DOLSSpecification, read_covariance, read_orders, room_for
from sm_echelon.report.doubts import warn_about

# y may follow its regressors far more tightly than regressors may follow each other.
_EXACT_FIT = 1e-11


@saved_as("dynamic ols")
class DynamicOLSSelect(Model):
    r"""A cointegrating regression whose leads and lags are chosen by a criterion.

    .. math::

        y_t = \beta' x_t + \gamma' z_t + \mu_t
              + \sum_{j=-\text{leads}}^{\text{lags}} \pi_j' \Delta x_{t-j} + e_t

    Parameters
    ----------
    endog : Series or array
        One integrated series.
    exog : DataFrame or array
        The integrated regressors :math:`x`, aligned by label.
    trend : {"c", "n", "ct"}
        The trend is 1 in the first row that the regression uses.
    seasons : int
        The period of centred seasonal dummies.
    leads, lags : int, optional
        Fix an order instead of choosing it.
    max_leads, max_lags : int or {"k4", "k12"}, optional
        The rules are 4 and 12 times :math:`(T/100)^{1/4}`, rounded down. The default is ``"k12"``,
        lowered until the largest model has at most half as many coefficients as rows.
    symmetric : bool
        Try only equal leads and lags.
    exog_stationary : DataFrame or array, optional
        Stationary regressors and dummies :math:`z`, which get no leads or lags. In a formula,
        write ``stationary(z)``; categorical terms count as stationary by themselves.
    dates : name or labels, optional
        The column of dates, or one date per row. By default a date-like index or, failing that,
        a single date-like column.
    breaks : date or list of dates, optional
        The first period of each new regime. The constant gets a step there, and any trend a ramp.
    outliers : date or list of dates, optional
        Periods that get an impulse dummy.

    References
    ----------
    Choi, I. and Kurozumi, E. (2012). Model selection criteria for the leads-and-lags cointegrating
    regression. Journal of Econometrics 169.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import DynamicOLSSelect
    >>> data = danish_data.load_pandas().data
    >>> model = DynamicOLSSelect.from_formula("lrm ~ lry + ibo + ide", data, leads=1, lags=1)
    >>> model.fit().params.round(3).to_dict()
    {'lry': 1.218, 'ibo': -3.413, 'ide': 1.736, 'const': 4.885}
    """

    _constant_option = "trend"
    _spec: DOLSSpecification

    @entry_point
    def __init__(
        self,
        endog: Any,
        exog: Any,
        *,
        trend: str = "c",
        seasons: int = 0,
        leads: int | None = None,
        lags: int | None = None,
        max_leads: int | str | None = None,
        max_lags: int | str | None = None,
        symmetric: bool = False,
        exog_stationary: Any = None,
        dates: Any = None,
        breaks: Any = None,
        outliers: Any = None,
    ) -> None:
        terms = Deterministic.from_trend(trend, seasons)
        sample = read_sample(
            {"endog": endog, "exog": exog, "exog_stationary": exog_stationary},
            {"endog": 50, "exog": MOST_REGRESSORS, "exog_stationary": 500},
            replace(terms, order=0),
            dates,
        )
        if sample.endog.width != 1:
            raise ValueError(
                f"endog must be one series, but has the columns {listing(sample.endog.names)}. "
                "Pass the others as exog, or write 'y ~ x1 + x2'."
            )
        if sample["exog"].width == 0:
            raise ValueError("exog needs at least one integrated regressor, as in 'y ~ x'.")
        sample = at_order(with_events(sample, breaks, outliers), 0, presample=1)
        orders = {"leads": leads, "lags": lags, "max_leads": max_leads, "max_lags": max_lags}
        spec, capped = read_orders(sample, flag(symmetric, "symmetric"), orders)
        require_variation(sample, "endog")
        sample = check_columns(sample, ["exog"])
        self._set_up(sample.with_notes(capped), spec)

    @classmethod
    def _regressor_arguments(cls, formula: Formula, options: dict[str, Any]) -> dict[str, Any]:
        regressors, marked = formula.regressors()
        stationary = regressors.loc[:, marked]
        if options.get("exog_stationary") is not None and any(marked):
            both = align({"data": stationary, "exog_stationary": options["exog_stationary"]})
            stationary = pd.concat(both.frames.values(), axis=1)
        arguments = {**options, "exog": regressors.loc[:, np.logical_not(marked)]}
        return {**arguments, "exog_stationary": stationary} if any(marked) else arguments

    @entry_point
    def fit(
        self,
        ic: str = "bic",
        sample: str = "common",
        average: bool = False,
        cov_type: str = "ar",
        cov_kwds: dict[str, Any] | None = None,
        *,
        use_t: bool | None = None,
        disp: Any = None,
    ) -> DynamicOLSSelectResults:
        """Choose the orders, and fit them on all the rows that they allow.

        Parameters
        ----------
        ic : {"bic", "aic", "aicc", "cp", "hqic"}
        sample : {"common", "own"}
            Compare candidates on the largest model's rows or, as in the paper, each on its own.
        average : bool
            Weight every candidate's estimate by ``exp(-ic / 2)``, with ``ic`` from the common
            sample. The covariance is the chosen model's plus the spread between the candidates.
        cov_type : {"ar", "bootstrap", "kernel", "HAC", "nonrobust"}
            A sandwich from an autoregression of the residuals; the sieve bootstrap-t; a kernel
            long-run variance; a kernel sandwich that allows heteroskedasticity; plain OLS.
        cov_kwds : dict, optional
            For the bootstrap: ``reps`` (999), ``rng`` (0), ``n_jobs``, ``progress``. For kernels:
            ``kernel`` (``"bartlett"``, ``"parzen"``, ``"quadratic-spectral"`` or ``"qs"``),
            ``bandwidth`` or ``maxlags`` (``"andrews"``, ``"newey-west"`` or a number),
            ``prewhiten`` (False) and ``df_adjust`` (True).
        use_t : bool, optional
            False gives normal and chi-squared quantiles instead of t and F.
        disp : optional
            Accepted as in statsmodels; a fit prints nothing.

        Returns
        -------
        DynamicOLSSelectResults
        """
        ic = choice(ic, "ic", list(criteria.NAMES))
        compared, average = choice(sample, "sample", ["common", "own"]), flag(average, "average")
        cov_type, covariance_of = read_covariance(cov_type, cov_kwds)
        spec, centred = self._spec, design.Centred(self._sample)
        grid = self._grid(centred)
        table = criteria.criteria(grid, own=compared == "own")
        leads, lags = (int(orders[np.argmin(table[ic])]) for orders in grid.orders)
        weighted = None
        if average:
            common = table if compared == "common" else criteria.criteria(grid, own=False)
            table["weight"], *weighted = criteria.model_average(grid, common[ic])
        coefs, short_run, residuals, cov = _fit_orders(
            centred, leads, lags, covariance_of, weighted
        )
        table = {"leads": grid.orders[0], "lags": grid.orders[1], **table}
        estimates = DOLSEstimates(
            leads=leads,
            lags=lags,
            coefs=coefs,
            short_run=short_run,
            residuals=residuals,
            covariance=cov,
            candidates=table,
            ic=ic,
            sample=compared,
            cov_type=cov_type,
        )
        notes = (*self._sample.notes, *_notes(self._sample, spec, estimates))
        warn_about(notes)
        results = DynamicOLSSelectResults(self, estimates, notes)
        results.use_t = use_t
        return results

    def _grid(self, centred: design.Centred) -> Grid:
        spec = self._spec
        leads, lags = (range(low, high + 1) for low, high in (spec.leads, spec.lags))
        grid = Grid(centred.regression, leads, lags, spec.symmetric)
        _require_full_rank(self._sample, spec, grid)
        return grid

    def _loglike_without_a_fit(self, params: Any) -> float:
        grid = self._grid(design.Centred(self._sample))
        if len(grid.orders[0]) > 1:
            warn_of_choosing("leads and lags")
        best = np.argmin(criteria.criteria(grid, own=False)["bic"])
        params = read_params(params, list(map(str, design.level_labels(self._sample))))
        return self._loglike_at(int(grid.orders[0][best]), int(grid.orders[1][best]), params)

    def _loglike(self, estimates: DOLSEstimates, params: Array) -> float:
        return self._loglike_at(estimates.leads, estimates.lags, params)

    def _loglike_at(self, leads: int, lags: int, params: Array) -> float:
        regression = design.Centred(self._sample).regression
        rows = regression.own_rows(leads, lags)
        errors = self._sample.endog.values[:, 0] - design.level_columns(self._sample, lags) @ params
        changes = regression.design(leads, lags, rows)[:, len(params) : -1]
        return design.gaussian_loglike(partial_out(errors[rows.start : rows.stop], changes))


def _fit_orders(
    centred: design.Centred,
    leads: int,
    lags: int,
    covariance_of: Callable[[LeastSquares], Covariance],
    weighted: list[Array] | None,
) -> tuple[Array, Array, Array, Covariance]:
    """Reported and short-run coefficients, residuals and covariance; maybe around an average."""
    regression, count = centred.regression, centred.regression.levels.shape[1]
    columns = regression.design(leads, lags, regression.own_rows(leads, lags))
    fit = LeastSquares(columns, centred.stationary)
    cov, coefs, residuals = covariance_of(fit), fit.coefs, fit.residuals
    if weighted is not None:
        mean, spread = weighted
        short_run = least_squares(columns[:, count:-1], columns[:, -1] - columns[:, :count] @ mean)
        coefs, cov = np.append(mean, short_run), replace(cov, cov=cov.cov + spread)
        residuals = columns[:, -1] - fit.design @ coefs
    matrix, offset = centred.to_reported(lags)
    cov = replace(cov, cov=matrix @ cov.cov @ matrix.T)
    if cov.draws is not None:
        cov = replace(cov, draws=cov.draws @ matrix.T, draws_cov=matrix @ cov.draws_cov @ matrix.T)
    return matrix @ coefs[:count] + offset, coefs[count:], residuals, cov


def _require_full_rank(sample: Sample, spec: DOLSSpecification, grid: Grid) -> None:
    """Name the column of the largest model that the others explain, if there is one."""
    shares = np.abs(np.diag(grid.factor)) / column_norms(grid.factor)
    rounding = 8 * np.finfo(float).eps * np.linalg.norm(sample.endog.values)
    if shares[:-1].min() > 1e-7 and shares[-1] > _EXACT_FIT and abs(grid.factor[-1, -1]) > rounding:
        return
    leads, lags, rows = spec.leads[1], spec.lags[1], grid.common_rows
    names = [
        *map(str, design.level_labels(sample)),
        *design.short_run_names(sample, leads, lags),
    ]
    order = sorted(range(len(names)), key=lambda column: names[column] not in sample.terms.names)
    columns, names = grid.regression.design(leads, lags, rows)[:, order], [names[c] for c in order]
    context = f" with {leads} leads and {lags} lags ({sample.timeline.span(rows.start, rows.stop)})"
    try:
        require_independent(columns, names, context)
    except ValueError as error:
        raise ValueError(f"{error} Fewer leads and lags use more rows, which may help.") from None
    y = sample.endog.values[rows.start : rows.stop]
    require_independent(np.hstack([columns, y]), [*names, *sample.endog.names], context, _EXACT_FIT)


def _is_stopped_by_a_date(sample: Sample, spec: DOLSSpecification, side: str, order: int) -> bool:
    most, date = room_for(sample, side)
    return bool(date) and order == most


def _notes(sample: Sample, spec: DOLSSpecification, estimates: DOLSEstimates) -> list[Note]:
    notes = []
    chosen = {"leads": (estimates.leads, spec.leads), "lags": (estimates.lags, spec.lags)}
    at_bound = [
        side
        for side, (order, (low, high)) in chosen.items()
        if low < high == order and not _is_stopped_by_a_date(sample, spec, side, order)
    ]
    if at_bound:
        text = (
            f"The chosen {' and '.join(at_bound)} lie on the upper bound of the search, so more "
            f"may be needed. Raise {' and '.join(f'max_{side}' for side in at_bound)} "
            "if the sample allows."
        )
        notes.append(Note(text, "specification"))
    x = sample["exog"].values
    two_valued = np.all((x == x.min(axis=0)) | (x == x.max(axis=0)), axis=0)
    if two_valued.any():
        text = (
            f"{listing(np.array(sample['exog'].names)[two_valued])} takes two values, but is "
            "treated as integrated. Pass a dummy as exog_stationary, or write stationary(...) in "
            "a formula."
        )
        notes.append(Note(text, "specification"))
    cov = estimates.covariance
    if cov.draws is not None:
        notes += simulation_notes(
            cov.n_failed, cov.n_failed + len(cov.draws), "bootstrap", fewest=19
        )
    elif estimates.cov_type == "ar" and cov.df < 1:
        text = (
            "The residuals are so persistent that the tests have less than one degree of freedom. "
            "The series may not be cointegrated: see test_cointegration()."
        )
        notes.append(Note(text, "specification"))
    return notes
