"""Out-of-sample forecasts of any models, from rolling origins."""

import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.tools.sm_exceptions import ModelWarning

from sm_echelon.analysis.forecasts.backtest_results import BacktestResults
from sm_echelon.base.model import inputs_of
from sm_echelon.base.results import ModelResults
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.options import entry_point, integer, listing, probability
from sm_echelon.core.replication import Replicator
from sm_echelon.data.columns import float_values, missing_cells
from sm_echelon.data.reading import holidays
from sm_echelon.data.table import DateSource, in_time_order, read_table
from sm_echelon.data.time.calendars import calendar_of
from sm_echelon.data.time.spacing import is_dated, label_text
from sm_echelon.data.time.timeline import Timeline
from sm_echelon.report.doubts import warn_about
from sm_echelon.saving.saveable import plain_label

RANDOM_WALK = "random walk"
_MOST_HORIZON = 1_000
_Z_95 = float(special.ndtri(0.975))


@entry_point
def backtest(
    models: Mapping[str, Callable[[pd.DataFrame], Any]],
    data: Any,
    *,
    start: Any = 0.6,
    horizons: Any = (1, 4, 8),
    refit_every: int = 1,
    window: int | None = None,
    dates: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> BacktestResults:
    r"""Compare forecasts on data that the models have not seen.

    At each origin :math:`t`, a model gets the rows up to :math:`t` and forecasts. Its score for a
    series and a horizon is

    .. math:: \text{RMSE} = \sqrt{\operatorname{mean}_t (y_{t+h} - \hat y_{t+h|t})^2}.

    Parameters
    ----------
    models : mapping
        From a name to a function that takes a frame and returns fitted results: ours, or those of
        statsmodels' VAR, VECM or state-space models. The first is the reference, and a random
        walk without drift is added last. A model may not need future regressors.
    data : DataFrame
    start : float, int or date
        The share or the number of rows in the first fit, or the first period to forecast.
    horizons : int or sequence of int
    refit_every : int
        The number of origins per fit. In between, the results' ``apply`` holds the parameters.
    window : int, optional
        The most rows that a fit sees. By default the sample expands.
    dates : name or labels, optional
        As in the models.
    n_jobs, progress : optional

    Returns
    -------
    BacktestResults

    References
    ----------
    Diebold, F. X. and Mariano, R. S. (1995). Comparing predictive accuracy. Journal of Business
    and Economic Statistics 13.

    Harvey, D., Leybourne, S. and Newbold, P. (1997). Testing the equality of prediction mean
    squared errors. International Journal of Forecasting 13.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import RestrictedVECM, backtest
    >>> data = danish_data.load_pandas().data[["lrm", "lry", "ibo"]]
    >>> models = {"VECM": lambda rows: RestrictedVECM(rows, coint_rank=1).fit()}
    >>> backtest(models, data, horizons=1).table.columns.tolist()
    ['rmse', 'ratio', 'coverage', 'dm_pvalue', 'forecasts']
    """
    functions = _read_models(models)
    frame, source, notes = _read_rows(data, dates)
    listed = [horizons] if np.ndim(horizons) == 0 else horizons
    horizons = sorted({integer(h, "Each of horizons", 1, _MOST_HORIZON) for h in listed})
    first = _first_origin(source.as_date(start), frame.index, source, horizons)
    step = integer(refit_every, "refit_every", 1)
    window = None if window is None else integer(window, "window", 2)
    origins = range(first, len(frame) - horizons[0] + 1)
    blocks = [origins[i : i + step] for i in range(0, len(origins), step)]
    runner = partial(_run_block, frame, horizons, window)
    jobs = [(function, block) for function in functions.values() for block in blocks]
    done = Replicator.from_options(1, 0, n_jobs, progress).map(runner, jobs, "backtest")
    outcomes = {
        name: done[i * len(blocks) : (i + 1) * len(blocks)] for i, name in enumerate(functions)
    }
    for name, own in outcomes.items():
        notes += _model_notes(name, own)
    reference = next(o for o in next(iter(outcomes.values())) if o.actual is not None)
    for name, own in outcomes.items():
        notes += _lacking_series_notes(name, own, reference.actual.columns)
    if RANDOM_WALK not in outcomes:
        outcomes[RANDOM_WALK] = [
            _random_walk(reference.actual, horizons, window, b) for b in blocks
        ]
    warn_about(notes)
    facts = {
        "Origins": f"{len(origins)}, from {label_text(frame.index[first - 1])} to "
        f"{label_text(frame.index[origins[-1] - 1])}",
        "Refitted": "at every origin" if step == 1 else f"every {step} origins",
        "Sample": "expanding" if window is None else f"the last {window} rows",
    }
    return _results(
        outcomes,
        reference.actual.columns,
        frame.index[first - 1 : origins[-1]],
        horizons,
        facts,
        notes,
    )


class _Block(NamedTuple):
    """One fit's errors and spreads by (origin, horizon, series), or why there are none."""

    n_origins: int
    actual: Any = None
    errors: Any = None
    spreads: Any = None
    failure: str = ""
    doubt: str = ""
    saw_other_values: bool = False


def _read_models(models: Any) -> dict[str, Callable[[pd.DataFrame], Any]]:
    if not isinstance(models, Mapping) or not models or not all(map(callable, models.values())):
        raise TypeError(
            "models must map names to functions that fit, as in "
            "{'VECM': lambda rows: RestrictedVECM(rows).fit()}."
        )
    return {str(name): function for name, function in models.items()}


def _read_rows(data: Any, dates: Any) -> tuple[pd.DataFrame, DateSource, tuple[Note, ...]]:
    table = read_table(data, "data", "y", dates)
    frame, notes = in_time_order(table, "data")
    Timeline(frame.index, calendar_of(frame.index))  # refuses a gap
    return frame[~holidays(frame.index, missing_cells(frame))], table.source, notes


def _first_origin(start: Any, index: pd.Index, source: DateSource, horizons: list[int]) -> int:
    """The number of rows before the first forecast."""
    if isinstance(start, float):
        first = int(probability(start, "start, as a share,") * len(index))
    elif isinstance(start, int | np.integer) and (is_dated(index) or start < len(index)):
        first = int(start)
    else:
        timeline = Timeline(index, calendar_of(index, holidays=True))
        first = timeline.locate(start, "start", 1, spelling=source.spelling)
    if not horizons or not 3 <= first <= len(index) - horizons[-1]:
        raise ValueError(
            f"start leaves {first} of {len(index)} rows for the first fit. It must leave at "
            f"least 3 before it, and the longest of horizons={horizons} after it."
        )
    return first


def _seen(frame: pd.DataFrame, window: int | None, origin: int) -> pd.DataFrame:
    return frame.iloc[max(origin - (window or origin), 0) : origin].copy()


def _run_block(
    frame: pd.DataFrame,
    horizons: list[int],
    window: int | None,
    function: Callable[[pd.DataFrame], Any],
    origins: range,
) -> _Block:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            fitted = function(_seen(frame, window, origins[0]))
            if len(origins) > 1 and not hasattr(fitted, "apply"):
                raise TypeError(
                    f"{type(fitted).__name__} cannot hold its parameters on new rows. Pass "
                    "refit_every=1."
                )
            held = [fitted, *(fitted.apply(_seen(frame, window, origin)) for origin in origins[1:])]
            _require_no_regressors(fitted)
            forecasts = [_forecast(results, horizons[-1], frame.columns) for results in held]
            actual = _actual(fitted, frame, forecasts[0][0].columns)
        except (ValueError, ArithmeticError) as error:
            return _Block(len(origins), failure=str(error))
    doubts = [str(w.message) for w in caught if issubclass(w.category, ModelWarning)]
    means, spreads = (np.array([pair[part] for pair in forecasts]) for part in (0, 1))
    return _scored(actual, origins, horizons, means, spreads)._replace(
        doubt=next(iter(doubts), ""),
        saw_other_values=_ends_elsewhere(fitted, float_values(actual)[origins[0] - 1]),
    )


def _require_no_regressors(results: Any) -> None:
    data = inputs_of(results.model).data if isinstance(results, ModelResults) else None
    if data is not None and len(data.blocks) > 1:
        raise TypeError(
            "A backtest has no future regressors to give. Model them as series, or use the options "
            "deterministic, seasons, breaks and outliers."
        )


def _ends_elsewhere(results: Any, last_row: Array) -> bool:
    """Whether the model's own sample ends with other values than those that it is scored on."""
    endog: Any = getattr(getattr(results, "model", None), "endog", None)
    own = np.ravel(np.asarray(endog)[-1]) if np.ndim(endog) else last_row
    return own.shape == last_row.shape and not np.allclose(own, last_row, 1e-9, 0, equal_nan=True)


def _scored(
    actual: pd.DataFrame, origins: range, horizons: list[int], means: Array, spreads: Array
) -> _Block:
    steps = np.array(horizons) - 1
    values = np.vstack([float_values(actual), np.full((horizons[-1], actual.shape[1]), np.nan)])
    errors = values[np.add.outer(origins, steps)] - means[:, steps]
    return _Block(len(origins), actual, errors, spreads[:, steps])


def _forecast(results: Any, steps: int, columns: pd.Index) -> tuple[pd.DataFrame, Array]:
    """The means by series, and their standard errors or NaN."""
    if hasattr(results, "get_forecast"):
        forecast = results.get_forecast(steps)
        mean, spread = forecast.predicted_mean, np.asarray(forecast.se_mean)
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
        mean, spread = pd.DataFrame(np.real(values), columns=names), np.real(values - lower) / _Z_95
    elif hasattr(results, "forecast"):
        mean, spread = results.forecast(steps), np.array(np.nan)
    else:
        raise TypeError(
            f"A function in models returned {type(results).__name__}, which does not forecast. "
            "Return the results of fit()."
        )
    mean = pd.DataFrame(mean)
    if isinstance(mean.columns, pd.RangeIndex) and mean.shape[1] == len(columns):
        mean = mean.set_axis(columns, axis=1)
    return mean, np.broadcast_to(spread.reshape(mean.shape) if spread.ndim else spread, mean.shape)


def _actual(results: Any, frame: pd.DataFrame, series: pd.Index) -> pd.DataFrame:
    """What the forecasts aim at: columns of the data, or a formula's transformation of them."""
    if series.isin(frame.columns).all():
        return frame[series]
    formula = inputs_of(results.model).formula if isinstance(results, ModelResults) else None
    if formula is None:
        raise TypeError(
            f"A model forecasts {listing(series)}, which are not the data's columns. Keep their "
            "names, and transform them before the backtest or in a formula."
        )
    return formula.series(frame[formula.columns_read(formula.left)])


def _random_walk(
    actual: pd.DataFrame, horizons: list[int], window: int | None, origins: range
) -> _Block:
    seen = [float_values(_seen(actual, window, origin)) for origin in origins]
    means = np.array([np.tile(rows[-1], (horizons[-1], 1)) for rows in seen])
    variances = np.array([np.nanmean(np.diff(rows, axis=0) ** 2, axis=0) for rows in seen])
    spreads = np.sqrt(np.arange(1, horizons[-1] + 1)[:, None] * variances[:, None])
    return _scored(actual, origins, horizons, means, spreads)


def _model_notes(name: str, blocks: list[_Block]) -> tuple[Note, ...]:
    failures, doubts = (
        [b.failure for b in blocks if b.failure],
        [b.doubt for b in blocks if b.doubt],
    )
    if len(failures) == len(blocks):
        raise ValueError(f"Every fit of {name!r} failed. The first said: {failures[0]}")
    notes = []
    if failures:
        text = f"{len(failures)} of {len(blocks)} fits of {name!r} failed, and are left out."
        notes.append(Note(f"{text} The first said: {failures[0]}", "estimation"))
    if doubts:
        notes.append(
            Note(f"{len(doubts)} of {len(blocks)} fits of {name!r} warned, first: {doubts[0]}")
        )
    if any(block.saw_other_values for block in blocks):
        text = (
            f"{name!r} was fitted to other values or rows than it was given, but is scored on the "
            "data as they are. Transform the series before the backtest, or in a formula."
        )
        notes.append(Note(text, "value"))
    return tuple(notes)


def _lacking_series_notes(name: str, blocks: list[_Block], series: pd.Index) -> tuple[Note, ...]:
    own = next(block.actual.columns for block in blocks if not block.failure)
    lacking = series[~series.isin(own)]
    if len(lacking) == len(series):
        raise ValueError(
            f"{name!r} forecasts {listing(own)}, and the reference {listing(series)}. Give the "
            "models the same series, with the same transformations."
        )
    text = f"{name!r} does not forecast {listing(lacking)}, so its mean ratios cover fewer series."
    return (Note(text),) if len(lacking) else ()


def _results(
    outcomes: dict[str, list[_Block]],
    series: pd.Index,
    origins: pd.Index,
    horizons: list[int],
    facts: dict[str, str],
    notes: tuple[Note, ...],
) -> BacktestResults:
    """All models on the reference's series; NaN where one has no forecast."""
    errors, spreads = np.full((2, len(outcomes), len(origins), len(horizons), len(series)), np.nan)
    for number, blocks in enumerate(outcomes.values()):
        stop = 0
        for block in blocks:
            rows, stop = slice(stop, stop + block.n_origins), stop + block.n_origins
            if block.failure:
                continue
            places = block.actual.columns.get_indexer(series)
            for whole, part in ((errors, block.errors), (spreads, block.spreads)):
                whole[number, rows] = np.where(places >= 0, part[..., places], np.nan)
    return BacktestResults(
        _errors=errors,
        _covered=np.where(np.isnan(errors + spreads), np.nan, np.abs(errors) <= _Z_95 * spreads),
        _failed={name: sum(bool(b.failure) for b in blocks) for name, blocks in outcomes.items()},
        _origins=origins,
        _horizons=horizons,
        _series=tuple(map(plain_label, series)),
        _facts=facts,
        _notes=notes,
    )
