"""The forecasts and errors of one fit in a backtest, at consecutive origins."""

import contextlib
import threading
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.tools.sm_exceptions import ModelWarning

from sm_echelon.analysis.results import SystemResults
from sm_echelon.base.model import sample_of
from sm_echelon.base.results import ModelResults
from sm_echelon.core.linalg import Array
from sm_echelon.core.options import listing
from sm_echelon.data.columns import float_values, missing_cells
from sm_echelon.data.new_regressors import names_used
from sm_echelon.data.time.spacing import match_labels
from sm_echelon.report.doubts import collected_doubts

Z_95 = float(special.ndtri(0.975))


class Run(NamedTuple):
    """The forecast errors of one fit and their standard errors, or the reason that it failed.

    ``errors`` and ``spreads``, the standard errors, are shaped (origin, horizon, series).
    ``actual`` holds the outcomes to be forecast, for every row of the data. ``doubts`` quotes every
    warning of the fit, and ``other_warnings`` has those that are no model's doubts about a sample.
    """

    n_origins: int
    actual: Any = None
    errors: Any = None
    spreads: Any = None
    failure: str = ""
    doubts: tuple[str, ...] = ()
    other_warnings: tuple[tuple[str, type[Warning]], ...] = ()
    saw_other_values: bool = False


def _seen(frame: pd.DataFrame, window: int | None, origin: int) -> pd.DataFrame:
    return frame.iloc[max(origin - (window or origin), 0) : origin].copy()


def run_block(
    frame: pd.DataFrame,
    horizons: list[int],
    window: int | None,
    function: Callable[[pd.DataFrame], Any],
    origins: range,
) -> Run:
    """Fit at the first origin, and hold the parameters at the others."""
    with collected_doubts() as doubts, _warnings_of_other_packages() as caught:
        try:
            run = _run(frame, horizons, window, function, origins)
        except (ValueError, ArithmeticError) as error:
            run = Run(len(origins), failure=str(error))
    others = [
        (str(w.message), w.category) for w in caught if not issubclass(w.category, ModelWarning)
    ]
    texts = [*(note.warning for note in doubts), *(str(w.message) for w in caught)]
    return run._replace(doubts=tuple(texts), other_warnings=tuple(others))


def _warnings_of_other_packages() -> Any:
    """Record warnings, but only in the main thread, since all threads share the filters."""
    if threading.current_thread() is threading.main_thread():
        return warnings.catch_warnings(record=True, action="always")
    return contextlib.nullcontext([])


def _run(
    frame: pd.DataFrame,
    horizons: list[int],
    window: int | None,
    function: Callable[[pd.DataFrame], Any],
    origins: range,
) -> Run:
    fitted = function(_seen(frame, window, origins[0]))
    if isinstance(fitted, ModelResults) and hasattr(fitted, "best"):
        raise TypeError("A search does not forecast, but its models do. Return fit().best.")
    holds = hasattr(fitted, "apply") and (
        hasattr(fitted, "resid") or not isinstance(fitted, ModelResults)
    )
    if len(origins) > 1 and not holds:
        raise TypeError(
            f"{type(fitted).__name__} cannot hold its parameters on new rows. Pass refit_every=1."
        )
    _require_no_regressors(fitted)
    means = []
    spreads = []
    for origin in origins:
        seen = _seen(frame, window, origin)
        results = fitted if origin == origins[0] else fitted.apply(seen)
        behind = _rows_left_out(results, seen)
        if behind and hasattr(results, "resid"):
            mean, spread = _forecast_from_a_ragged_edge(results, seen, behind, horizons[-1])
        else:
            mean, spread = _forecast(results, behind + horizons[-1], frame.columns)
        if origin == origins[0]:
            actual = _actual(fitted, frame, mean.columns)
            elsewhere = _ends_elsewhere(fitted, float_values(actual)[origin - 1 - behind])
        means.append(mean.to_numpy()[behind:])
        spreads.append(spread[behind:])
    run = _scored(actual, origins, horizons, np.array(means), np.array(spreads))
    return run._replace(saw_other_values=elsewhere)


def _rows_left_out(results: SystemResults, seen: pd.DataFrame) -> int:
    """Return how many of the last rows the model left out, because they are incomplete."""
    if not isinstance(results, ModelResults):
        return 0
    sample = sample_of(results.model)
    if sample.passed is not None and sample.passed.max() > sample.index[-1]:
        return int(np.sum(sample.passed > sample.index[-1]))
    row = match_labels(sample.index[-1:], seen.index)[0]
    return (
        len(seen) - 1 - int(row)
        if row >= 0 and missing_cells(seen[row + 1 :]).any(axis=1).all()
        else 0
    )


def _forecast_from_a_ragged_edge(
    results: SystemResults, seen: pd.DataFrame, behind: int, steps: int
) -> tuple[pd.DataFrame, Array]:
    """Forecast from the last complete row, conditional on the values observed after it."""
    sample = sample_of(results.model)
    used = seen.columns.intersection(list(names_used(sample)))
    given = {name: seen[name].to_numpy()[-behind:] for name in used}
    forecast = results.get_forecast(behind + steps, given=given or None)
    return forecast.predicted_mean, forecast.se_mean.to_numpy()


def _require_no_regressors(results: SystemResults) -> None:
    sample = sample_of(results.model) if isinstance(results, ModelResults) else None
    if sample is not None and len(sample.blocks) > 1:
        raise TypeError(
            "A backtest has no future regressors to give. Model them as series, or use the options "
            "deterministic, seasons, breaks and outliers."
        )


def _ends_elsewhere(results: SystemResults, last_row: Array) -> bool:
    """Return whether the model's last observation differs from that of the scored data."""
    endog: Any = getattr(getattr(results, "model", None), "endog", None)
    own = np.ravel(np.asarray(endog)[-1]) if np.ndim(endog) else last_row
    return own.shape == last_row.shape and not np.allclose(own, last_row, 1e-9, 0, equal_nan=True)


def _scored(
    actual: pd.DataFrame, origins: range, horizons: list[int], means: Array, spreads: Array
) -> Run:
    steps = np.array(horizons) - 1
    values = np.vstack([float_values(actual), np.full((horizons[-1], actual.shape[1]), np.nan)])
    errors = values[np.add.outer(origins, steps)] - means[:, steps]
    return Run(len(origins), actual, errors, spreads[:, steps])


def _forecast(results: Any, steps: int, columns: pd.Index) -> tuple[pd.DataFrame, Array]:
    """Return the forecasts by series, and their standard errors or NaN."""
    if hasattr(results, "get_forecast"):
        forecast = results.get_forecast(steps)
        mean = forecast.predicted_mean
        spread = np.asarray(forecast.se_mean)
        if isinstance(mean, pd.Series):
            mean = mean.rename(results.model.endog_names)
    elif hasattr(results, "k_ar") and hasattr(results, "names"):  # statsmodels' VAR and VECM
        if hasattr(results, "coint_rank"):
            values, lower, _ = results.predict(steps, alpha=0.05)
        else:
            values, lower, _ = results.forecast_interval(
                results.endog[-max(results.k_ar, 1) :], steps
            )
        names = results.names if set(results.names or [None]) <= set(columns) else None
        mean = pd.DataFrame(np.real(values), columns=names)
        spread = np.real(values - lower) / Z_95
    elif hasattr(results, "forecast"):
        mean = results.forecast(steps)
        spread = np.array(np.nan)
    else:
        raise TypeError(
            f"A function in models returned {type(results).__name__}, which does not forecast. "
            "Return the results of fit()."
        )
    mean = pd.DataFrame(mean)
    if isinstance(mean.columns, pd.RangeIndex) and mean.shape[1] == len(columns):
        mean = mean.set_axis(columns, axis=1)
    return mean, np.broadcast_to(spread.reshape(mean.shape) if spread.ndim else spread, mean.shape)


def _actual(results: SystemResults, frame: pd.DataFrame, series: pd.Index) -> pd.DataFrame:
    """Return the outcomes to forecast: columns of the data, or a formula's transformations."""
    if series.isin(frame.columns).all():
        return frame[series]
    formula = sample_of(results.model).formula if isinstance(results, ModelResults) else None
    if formula is None:
        raise TypeError(
            f"A model forecasts {listing(series)}, which are not the data's columns. Keep their "
            "names, and transform them before the backtest or in a formula."
        )
    return formula.series(frame[formula.columns_read(formula.left)])


def random_walk(
    actual: pd.DataFrame, horizons: list[int], window: int | None, origins: range
) -> Run:
    """Forecast each series by its last known value."""
    values = float_values(actual)
    means = []
    spreads = []
    for origin in origins:
        rows = values[max(origin - (window or origin), 0) : origin]
        age = np.argmax(~np.isnan(rows[::-1]), axis=0)
        squares = np.ma.masked_invalid(np.diff(rows, axis=0) ** 2).mean(axis=0).filled(np.nan)
        means.append(np.tile(rows[-1 - age, np.arange(len(age))], (horizons[-1], 1)))
        spreads.append(np.sqrt((np.arange(1, horizons[-1] + 1)[:, None] + age) * squares))
    return _scored(actual, origins, horizons, np.array(means), np.array(spreads))
