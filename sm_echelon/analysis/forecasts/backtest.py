"""Out-of-sample forecasts of any models, from rolling origins."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.analysis.forecasts.backtest_results import BacktestResults
from sm_echelon.analysis.forecasts.backtest_runs import Z_95, Run, random_walk, run_block
from sm_echelon.core.notes import Note
from sm_echelon.core.options import entry_point, integer, listing, probability
from sm_echelon.core.replication import Replicator
from sm_echelon.data.annotations import Data, Date, DateColumn
from sm_echelon.data.columns import missing_cells
from sm_echelon.data.table import DateSource, in_time_order, read_table
from sm_echelon.data.time.calendars import calendar_of
from sm_echelon.data.time.spacing import holidays, is_dated, label_text
from sm_echelon.data.time.timeline import Timeline
from sm_echelon.report.doubts import warn_about, warn_the_caller
from sm_echelon.saving.saveable import plain_label

RANDOM_WALK = "random walk"
_MOST_HORIZON = 1_000
_OPENING = 40  # the characters by which kinds of warning are told apart


@entry_point
def backtest(
    models: Mapping[str, Callable[[pd.DataFrame], Any]],
    data: Data,
    *,
    start: float | Date = 0.6,
    horizons: int | Sequence[int] = (1, 4, 8),
    refit_every: int = 1,
    window: int | None = None,
    dates: DateColumn | None = None,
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
        For each model's name, a function that takes a DataFrame and returns fitted results: those
        of this package, or of statsmodels' VAR, VECM or state-space models. The first model is the
        reference, and a random walk without drift is added last. Models that need future regressors
        are not supported.
    data : DataFrame
        The series, with one row per period.
    start : float, int or date, default 0.6
        The share or the number of rows in the first fit, or the first period to forecast.
    horizons : int or sequence of int, default (1, 4, 8)
        The forecast horizons to score.
    refit_every : int, default 1
        The number of origins per fit. Between fits, the results' ``apply`` carries the parameters
        to the new rows.
    window : int, optional
        The length of a rolling estimation window. By default the sample expands.
    dates : name or array_like, optional
        The column of dates, or one date per row. By default the dates come from a date-like index
        or, failing that, from a single date-like column.
    n_jobs : int, optional
        The number of worker processes; -1 uses every core.
    progress : bool, optional
        Whether to show a progress bar. By default one appears in long runs, in a terminal or a
        notebook.

    Returns
    -------
    BacktestResults
        The forecast errors, their RMSEs, and Diebold-Mariano tests against the reference.

    Raises
    ------
    ValueError
        If ``start`` leaves too few rows before or after it, or every fit of a model fails.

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
    frame, source, notes, passed = _read_rows(data, dates)
    listed: Any = [horizons] if np.ndim(horizons) == 0 else horizons
    horizons = sorted({integer(h, "Each of horizons", 1, _MOST_HORIZON) for h in listed})
    first = _first_origin(source.as_date(start), frame.index, passed, source, horizons)
    step = integer(refit_every, "refit_every", 1)
    window = None if window is None else integer(window, "window", 2)
    origins = range(first, len(frame) - horizons[0] + 1)
    blocks = [origins[i : i + step] for i in range(0, len(origins), step)]
    runner = partial(run_block, frame, horizons, window)
    jobs = [(function, block) for function in functions.values() for block in blocks]
    done = []
    actual = None
    for run in Replicator.from_options(1, 0, n_jobs, progress).map(runner, jobs, "backtest"):
        actual = run.actual if actual is None else actual
        # Only the reference's first copy of the data is kept, so that memory does not grow.
        done.append(run if run.failure else run._replace(actual=run.actual[:0].copy()))
    outcomes = {
        name: done[i * len(blocks) : (i + 1) * len(blocks)] for i, name in enumerate(functions)
    }
    for name, own in outcomes.items():
        notes += _model_notes(name, own)
    assert actual is not None
    for name, own in outcomes.items():
        notes += _lacking_series_notes(name, own, actual.columns)
    outcomes.setdefault(RANDOM_WALK, [random_walk(actual, horizons, window, origins)])
    warn_about(notes)
    _repeat_other_warnings(done)
    facts = {
        "Origins": f"{len(origins)}, from {label_text(frame.index[first - 1])} to "
        f"{label_text(frame.index[origins[-1] - 1])}",
        "Refitted": "at every origin" if step == 1 else f"every {step} origins",
        "Sample": "expanding" if window is None else f"the last {window} rows",
    }
    return _results(
        outcomes,
        actual.columns,
        frame.index[first - 1 : origins[-1]],
        horizons,
        facts,
        notes,
    )


def _read_models(models: object) -> dict[str, Callable[[pd.DataFrame], Any]]:
    if not isinstance(models, Mapping) or not models or not all(map(callable, models.values())):
        raise TypeError(
            "models must map names to functions that fit, as in "
            "{'VECM': lambda rows: RestrictedVECM(rows).fit()}."
        )
    return {str(name): function for name, function in models.items()}


def _read_rows(
    data: Data, dates: DateColumn | None
) -> tuple[pd.DataFrame, DateSource, tuple[Note, ...], pd.Index]:
    """Return the rows without holidays, the source of their dates, notes, and the full index."""
    table = read_table(data, "data", "y", dates)
    frame, notes = in_time_order(table, "data")
    Timeline(frame.index, calendar_of(frame.index))  # refuses a gap
    return frame[~holidays(frame.index, missing_cells(frame))], table.source, notes, frame.index


def _first_origin(
    start: Date | float | None,
    index: pd.Index,
    passed: pd.Index,
    source: DateSource,
    horizons: list[int],
) -> int:
    """The number of rows before the first forecast."""
    timeline = Timeline(index, calendar_of(index, holidays=True))

    if (
        isinstance(start, int | np.integer)
        and timeline.is_dated
        and start >= len(passed)
        and timeline.could_be_a_year(int(start))
    ):
        start = str(start)
    if isinstance(start, float):
        first = int(probability(start, "start, as a share,") * len(index))
    elif isinstance(start, int | np.integer) and (is_dated(index) or start < len(index)):
        first = int(index.isin(passed[:start]).sum()) if 0 < start < len(passed) else int(start)
    else:
        first = timeline.locate(start, "start", 1, spelling=source.spelling)
    if not horizons or not 3 <= first <= len(index) - horizons[-1]:
        raise ValueError(
            f"start leaves {first} of {len(index)} rows for the first fit. It must leave at "
            f"least 3 before it, and the longest of horizons={horizons} after it."
        )
    return first


def _model_notes(name: str, blocks: list[Run]) -> tuple[Note, ...]:
    failures = [block.failure for block in blocks if block.failure]
    if len(failures) == len(blocks):
        raise ValueError(f"Every fit of {name!r} failed. The first said: {failures[0]}")
    notes = []
    if failures:
        text = f"{len(failures)} of {len(blocks)} fits of {name!r} failed, and are left out."
        notes.append(Note(text, "estimation", advice=f"The first said: {failures[0]}"))
    kinds = [_one_of_each_kind(block.doubts) for block in blocks]
    for kind, example in _one_of_each_kind(
        text for block in blocks for text in block.doubts
    ).items():
        count = sum(kind in own for own in kinds)
        text = f"{count} of {len(blocks)} fits of {name!r} warned."
        notes.append(Note(text, advice=f"The first said: {example}"))
    if any(block.saw_other_values for block in blocks):
        text = (
            f"{name!r} was fitted to other values or rows than it was given, but is scored on the "
            "data as they are."
        )
        advice = "Transform the series before the backtest, or in a formula."
        notes.append(Note(text, "value", advice))
    return tuple(notes)


def _one_of_each_kind(messages: Iterable[str]) -> dict[str, str]:
    """Return the first message of each kind. Those of a kind open alike, but for their numbers."""
    examples: dict[str, str] = {}
    for message in messages:
        examples.setdefault(re.sub(r"[\d.,]+", "", message)[:_OPENING], message)
    return examples


def _repeat_other_warnings(runs: list[Run]) -> None:
    """Issue each kind of warning from the user's functions once, except a model's doubts."""
    categories = dict(warning for run in runs for warning in run.other_warnings)
    for message in _one_of_each_kind(categories).values():
        warn_the_caller(message, categories[message])


def _lacking_series_notes(name: str, blocks: list[Run], series: pd.Index) -> tuple[Note, ...]:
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
    outcomes: dict[str, list[Run]],
    series: pd.Index,
    origins: pd.Index,
    horizons: list[int],
    facts: dict[str, str],
    notes: tuple[Note, ...],
) -> BacktestResults:
    """Collect every model's errors on the reference model's series; NaN where it has none."""
    errors, spreads = np.full((2, len(outcomes), len(origins), len(horizons), len(series)), np.nan)
    for number, blocks in enumerate(outcomes.values()):
        stop = 0
        for block in blocks:
            rows = slice(stop, stop + block.n_origins)
            stop = stop + block.n_origins
            if block.failure:
                continue
            places = block.actual.columns.get_indexer(series)
            for whole, part in ((errors, block.errors), (spreads, block.spreads)):
                whole[number, rows] = np.where(places >= 0, part[..., places], np.nan)
    return BacktestResults(
        _errors=errors,
        _covered=np.where(np.isnan(errors + spreads), np.nan, np.abs(errors) <= Z_95 * spreads),
        _failed={name: sum(bool(b.failure) for b in blocks) for name, blocks in outcomes.items()},
        _origins=origins,
        _horizons=horizons,
        _series=tuple(map(plain_label, series)),
        _facts=facts,
        _notes=notes,
    )
