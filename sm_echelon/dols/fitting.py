"""Fit dynamic OLS: choose the weights, leads, lags and break date, then estimate."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sm_echelon.core.linalg import Array, column_norms, least_squares
from sm_echelon.core.notes import Note
from sm_echelon.core.options import listing
from sm_echelon.core.replication import simulation_notes
from sm_echelon.data.degeneracy import require_independent
from sm_echelon.data.sample import Sample
from sm_echelon.data.weights import for_a_refit
from sm_echelon.dols import design
from sm_echelon.dols.breaks import estimated_rows
from sm_echelon.dols.estimation import criteria
from sm_echelon.dols.estimation.covariance import Covariance, LeastSquares
from sm_echelon.dols.estimation.grid import Grid, RepeatingGrid
from sm_echelon.dols.results import DOLSEstimates
from sm_echelon.dols.specification import DOLSSpecification, room_for
from sm_echelon.dols.system_view import crisis_doubts, with_system_weights
from sm_echelon.selection.break_date import with_break_and_weights

# The tolerance for an exact fit of y is far tighter than that for collinear regressors.
_EXACT_FIT = 1e-11


@dataclass(frozen=True)
class FitOptions:
    """The checked arguments of ``fit``."""

    ic: str
    compared: str
    average: bool
    cov_type: str
    covariance_of: Callable[[LeastSquares], Covariance]


@dataclass(frozen=True)
class Orders:
    """The candidate leads and lags, their criteria, and the pair that was chosen.

    If a break date was estimated, ``break_range`` holds its first and last plausible row.
    """

    centred: design.Centred
    grid: Grid
    table: dict[str, Array]
    leads: int
    lags: int
    break_range: tuple[int, ...] = ()


def settle(
    sample: Sample, spec: DOLSSpecification, ic: str, compared: str
) -> tuple[Sample, DOLSSpecification, Orders]:
    """Choose whatever the user left open.

    The break date depends on the leads and lags, and they on the date, so each is chosen twice.
    """
    if spec.find_break:
        sample = sample.with_terms(breaks=()).changed(
            weights=for_a_refit(sample.weights, sample.index)
        )
    sample = with_system_weights(sample)
    orders = _chosen_orders(sample, spec, ic, compared)
    if not spec.find_break:
        return sample, spec, orders
    broken = _with_found_break(sample, orders)
    first = (orders.leads, orders.lags)
    orders = _chosen_orders(broken, _within_regimes(broken, spec, orders), ic, compared)
    if (orders.leads, orders.lags) != first:
        broken = _with_found_break(broken, orders)
        orders = replace(orders, centred=design.Centred(broken))
    rows = [
        *estimated_rows(broken.with_terms(breaks=()), orders.leads, orders.lags),
        *broken.break_rows,
    ]
    return broken, spec, replace(orders, break_range=(min(rows), max(rows)))


def _with_found_break(sample: Sample, orders: Orders) -> Sample:
    return with_break_and_weights(
        sample, lambda own: estimated_rows(own, orders.leads, orders.lags)[0], with_system_weights
    )


def _broken_at(sample: Sample, row: int) -> Sample:
    return sample.with_terms(breaks=(sample.event_at(row),))


def _within_regimes(sample: Sample, spec: DOLSSpecification, orders: Orders) -> DOLSSpecification:
    """Lower the bounds of the search until the largest model keeps rows in both regimes."""
    most = [
        min(getattr(spec, side)[1], max(room_for(sample, side)[0] - 2, getattr(orders, side)))
        for side in ("leads", "lags")
    ]
    leads, lags = [min(most)] * 2 if spec.symmetric else most
    return replace(spec, leads=(spec.leads[0], leads), lags=(spec.lags[0], lags))


def _chosen_orders(sample: Sample, spec: DOLSSpecification, ic: str, compared: str) -> Orders:
    centred = design.Centred(sample)
    regression = centred.regression
    leads, lags = (range(low, high + 1) for low, high in (spec.leads, spec.lags))
    grid = Grid(regression, leads, lags, spec.symmetric)
    if sample["exog"].missing is not None and _shares(grid)[:-1].min() <= 1e-7:
        grid = RepeatingGrid(regression, leads, lags, spec.symmetric)
        _require_full_rank(
            sample,
            replace(spec, leads=(0, 0), lags=(0, 0)),
            Grid(regression, range(1), range(1), False),
        )
    else:
        _require_full_rank(sample, spec, grid)
    table = criteria.criteria(grid, own=compared == "own")
    best = np.argmin(table[ic])
    return Orders(centred, grid, table, int(grid.orders[0][best]), int(grid.orders[1][best]))


def _shares(grid: Grid) -> Array:
    """Return the share of each column of the largest model that the earlier ones do not explain."""
    return np.abs(np.diag(grid.factor)) / column_norms(grid.factor)


def fit(
    sample: Sample, spec: DOLSSpecification, options: FitOptions
) -> tuple[Sample, DOLSSpecification, DOLSEstimates, tuple[Note, ...]]:
    """Return the sample and specification with all choices made, the estimates, and the notes."""
    sample, spec, orders = settle(sample, spec, options.ic, options.compared)
    grid = orders.grid
    table = orders.table
    average = None
    if options.average:
        common = table if options.compared == "common" else criteria.criteria(grid, own=False)
        table["weight"], *average = criteria.model_average(grid, common[options.ic])
    coefs, short_run, residuals, cov = _fit_orders(orders.centred, orders, options, average)
    ends = [
        _fit_orders(design.Centred(_broken_at(sample, row)), orders, options, None)
        for row in orders.break_range
    ]
    estimates = DOLSEstimates(
        leads=orders.leads,
        lags=orders.lags,
        coefs=coefs,
        short_run=short_run,
        residuals=residuals,
        covariance=cov,
        candidates={"leads": grid.orders[0], "lags": grid.orders[1], **table},
        ic=options.ic,
        sample=options.compared,
        cov_type=options.cov_type,
        break_range=orders.break_range,
        at_ends=tuple((end[0], end[-1]) for end in ends),
    )
    return (
        sample,
        spec,
        estimates,
        (*sample.notes, *crisis_doubts(sample), *_notes(sample, spec, estimates)),
    )


def _fit_orders(
    centred: design.Centred, orders: Orders, options: FitOptions, average: list[Array] | None
) -> tuple[Array, Array, Array, Covariance]:
    """Return the reported and short-run coefficients, the residuals and the covariance.

    Under model averaging, ``average`` holds the mean of the candidates' estimates and their
    covariance around it. A lead or lag that is collinear with the others gets a NaN coefficient.
    """
    leads = orders.leads
    lags = orders.lags
    regression = centred.regression
    count = centred.regression.levels.shape[1]
    columns, numbers = regression.chosen(leads, lags)
    if numbers[count - 1] != count - 1:
        raise np.linalg.LinAlgError("the long-run regressors are collinear in the observed rows")
    fit = LeastSquares(columns, centred.stationary)
    cov = options.covariance_of(fit)
    coefs = fit.coefs
    residuals = fit.residuals
    if average is not None:
        mean, spread = average
        short_run = least_squares(columns[:, count:-1], columns[:, -1] - columns[:, :count] @ mean)
        coefs = np.append(mean, short_run)
        cov = replace(cov, cov=cov.cov + spread)
        residuals = columns[:, -1] - fit.design @ coefs
    matrix, offset = centred.to_reported(lags)
    cov = replace(cov, cov=matrix @ cov.cov @ matrix.T)
    if cov.draws is not None:
        cov = replace(cov, draws=cov.draws @ matrix.T, draws_cov=matrix @ cov.draws_cov @ matrix.T)
    every = np.full(int(regression.width(leads, lags)), np.nan)
    every[numbers[:-1]] = coefs
    if regression.weights is not None:
        residuals = residuals / np.sqrt(
            regression.weights[regression.kept(regression.own_rows(leads, lags))]
        )
    return matrix @ coefs[:count] + offset, every[count:], residuals, cov


def _require_full_rank(sample: Sample, spec: DOLSSpecification, grid: Grid) -> None:
    """Raise an error that names any collinear column of the largest candidate model."""
    shares = _shares(grid)
    rounding = 8 * np.finfo(float).eps * np.linalg.norm(sample.endog.values)
    if shares[:-1].min() > 1e-7 and shares[-1] > _EXACT_FIT and abs(grid.factor[-1, -1]) > rounding:
        return
    leads = spec.leads[1]
    lags = spec.lags[1]
    rows = grid.common_rows
    names = [
        *map(str, design.level_labels(sample)),
        *design.short_run_names(sample, leads, lags),
    ]
    order = sorted(range(len(names)), key=lambda column: names[column] not in sample.terms.names)
    columns = grid.regression.design(leads, lags, rows)[:, order]
    names = [names[c] for c in order]
    context = f" with {leads} leads and {lags} lags ({sample.timeline.span(rows.start, rows.stop)})"
    try:
        require_independent(columns, names, context)
    except ValueError as error:
        raise ValueError(f"{error} Fewer leads and lags use more rows, which may help.") from None
    y = replace(grid.regression, y=sample.endog.values[:, 0]).design(leads, lags, rows)[:, -1:]
    require_independent(np.hstack([columns, y]), [*names, *sample.endog.names], context, _EXACT_FIT)


def _is_stopped_by_a_date(sample: Sample, side: str, order: int) -> bool:
    most, date = room_for(sample, side)
    return bool(date) and order == most


def _notes(sample: Sample, spec: DOLSSpecification, estimates: DOLSEstimates) -> list[Note]:
    notes = []
    chosen = {"leads": (estimates.leads, spec.leads), "lags": (estimates.lags, spec.lags)}
    at_bound = [
        side
        for side, (order, (low, high)) in chosen.items()
        if low < high == order and not _is_stopped_by_a_date(sample, side, order)
    ]
    if at_bound:
        text = (
            f"The chosen {' and '.join(at_bound)} lie on the upper bound of the search, so more "
            "may be needed."
        )
        advice = f"Raise {' and '.join(f'max_{side}' for side in at_bound)} if the sample allows."
        notes.append(Note(text, "order limit", advice))
    x = sample["exog"].values
    two_valued = np.all((x == x.min(axis=0)) | (x == x.max(axis=0)), axis=0)
    if two_valued.any():
        text = (
            f"{listing(np.array(sample['exog'].names)[two_valued])} takes two values, but is "
            "treated as integrated."
        )
        advice = "Pass a dummy as exog_stationary, or write stationary(...) in a formula."
        notes.append(Note(text, "specification", advice))
    if design.kept_rows(sample) is not None:
        source = "count every row, also those left out"
        if sample["exog"].missing is not None:
            source = "come from straight lines through the gaps"
        text = (
            "Rows with a missing value are left out, and the others count as consecutive. The "
            f"leads and lags {source}."
        )
        notes.append(Note(text))
    if spec.find_break:
        first, last = (sample.event_at(row).label for row in estimates.break_range)
        text = (
            f"The date of the break was estimated, and {first} to {last} fit about as well. "
            "Intervals and p-values hold for those dates too, but standard errors take the date "
            "as known. A date is found even if nothing changed."
        )
        advice = "t_test and wald_test take it as known too. test_break() tests for the break."
        notes.append(Note(text, advice=advice))
    cov = estimates.covariance
    if cov.draws is not None:
        notes += simulation_notes(
            cov.n_failed, cov.n_failed + len(cov.draws), "bootstrap", fewest=19
        )
    elif estimates.cov_type == "ar" and cov.df < 1:
        text = (
            "The residuals are so persistent that the tests have less than one degree of "
            "freedom, and the series may not be cointegrated."
        )
        notes.append(Note(text, "unit root", "See test_cointegration()."))
    return notes
