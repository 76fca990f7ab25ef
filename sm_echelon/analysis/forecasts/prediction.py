"""Predictions and simulations of a fitted system, over any span of periods."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.analysis.fitted import NO_JOINT_COVARIANCE, FittedSystem
from sm_echelon.analysis.forecasts.forecast import (
    MOST_STEPS,
    Forecast,
    future_labels,
    make_forecast,
    require_few_steps,
)
from sm_echelon.analysis.forecasts.scenarios import read_given
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.options import integer
from sm_echelon.core.replication import Replicator, batch_size
from sm_echelon.data.annotations import Data, Date
from sm_echelon.data.columns import as_frame, as_pandas, is_labelled
from sm_echelon.data.new_regressors import changes_the_sample, future_values, require_fitted_with
from sm_echelon.data.time.spacing import label_text
from sm_echelon.dynamics.coefficients import Coefficients
from sm_echelon.dynamics.system import conditional_forecast, simulate_gaussian
from sm_echelon.dynamics.volatility import DOMINANT
from sm_echelon.report.doubts import warn_about

_UNUSED_REGRESSORS = Note(
    "Regressors that are given for periods of the sample are not used: the sample's own are.",
    "value",
    advice="For other values there, call apply() with the changed data.",
)


def forecast(
    fit: FittedSystem,
    steps: int | Date,
    regressors: Mapping[str, Any],
    given: Data | None,
    parameter_error: bool,
) -> Forecast:
    """Forecast from the end of the sample, conditional on any ``given`` values."""
    nobs = len(fit.sample)
    labels = future_labels(fit.sample, steps)
    scenario = None if given is None else read_given(fit.sample, given, len(labels), regressors)
    stop = nobs + len(labels if scenario is None else scenario)
    x = _regressors_until(fit, stop, regressors)[nobs:]

    def moments(own: FittedSystem) -> tuple[Array, Array]:
        forcing = x @ own.coefficients.forcing_coefs().T
        if scenario is None or np.isnan(scenario).all():
            return own.system.forecast(nobs, forcing)
        return conditional_forecast(own.system, forcing, scenario)

    def mean_under(coefficients: Coefficients, sigma: Array) -> Array:
        estimates = replace(fit.estimates, coefficients=coefficients, sigma=sigma)
        return moments(replace(fit, estimates=estimates))[0]

    mean, variances = moments(fit)
    if parameter_error:
        if fit.lacks_joint_covariance:
            raise ValueError(NO_JOINT_COVARIANCE.warning)
        variances = variances + fit.errors_of(mean_under) ** 2
    made = make_forecast(fit.sample, labels, mean[: len(labels)], variances[: len(labels)])
    return replace(made, _given=scenario, _notes=_warn_of_a_last_shock(fit))


def _warn_of_a_last_shock(fit: FittedSystem) -> tuple[Note, ...]:
    """Warn if a weighted sample ends in a crisis, and return that note.

    A fit without weights has already warned of such a row.
    """
    if fit.sample.weights is None or (surprise := fit.system.surprises[-1]) <= DOMINANT:
        return ()
    note = Note(
        f"The sample ends in a shock of {np.sqrt(surprise):,.0f} standard deviations, in "
        f"{fit.sample.event_at(len(fit.sample) - 1).label}, which the forecast carries on as in "
        "calm times.",
        "dominant rows",
        advice="If you expect it to be undone, forecast from the period before.",
    )
    warn_about([note])
    return (note,)


def predict(
    fit: FittedSystem,
    start: Date | None,
    end: Date | None,
    dynamic: bool | Date,
    regressors: Mapping[str, Any],
) -> Forecast:
    """Predict one step ahead until ``dynamic`` or the sample's end, and recursively after."""
    timeline = fit.sample.timeline
    presample = fit.estimates.presample
    first = presample if start is None else fit.sample.locate(start, "start", MOST_STEPS)
    is_late_row = isinstance(start, int | np.integer) and start >= presample
    if is_late_row and timeline.is_dated and not fit.sample.is_a_year(start):
        first = max(first, presample)  # incomplete rows at the start were left out
    last = max(len(timeline) - 1, first)
    if end is not None:
        last = fit.sample.locate(end, "end", MOST_STEPS, last=True)
    if first < presample:
        raise ValueError(
            f"The first {presample} rows are initial values and have no prediction. start must "
            f"be {label_text(timeline.index[presample])} or later."
        )
    if last < first:
        raise ValueError(f"end={end!r} is before start; give the earlier period first.")
    require_few_steps(fit.sample, max(last + 1 - len(timeline), 1))
    origin = min(_dynamic_row(fit, dynamic, first), len(timeline))
    forcing = _forcing(fit, slice(first, last + 1), regressors)
    filtered = fit.system.filtered
    mean = (fit.system.y[presample:] - filtered.errors)[: origin - presample]
    variances = filtered.variances[: origin - presample]
    if last >= origin:
        _require_settled(fit, origin, "dynamic")
        ahead = fit.system.forecast(origin, forcing[origin:])
        mean = np.vstack([mean, ahead[0]])
        variances = np.vstack([variances, ahead[1]])
    rows = slice(first - presample, last - presample + 1)
    labels = timeline.labels(first, last + 1)
    made = make_forecast(fit.sample, labels, mean[rows], variances[rows], first)
    from_the_end = last >= origin == len(timeline)
    return replace(made, _notes=_warn_of_a_last_shock(fit)) if from_the_end else made


def simulate(
    fit: FittedSystem,
    nsimulations: int,
    anchor: Date,
    regressors: Mapping[str, Any],
    replicator: Replicator,
) -> pd.DataFrame:
    """Simulate Gaussian paths, with a column per (series, repetition)."""
    steps = integer(nsimulations, "nsimulations", 1, MOST_STEPS)
    count = replicator.reps
    size = steps * fit.size
    timeline = fit.sample.timeline
    replicator.require_memory(size, "Simulate in parts.")
    ends: dict[object, int] = {"start": 0, None: 0, "end": len(timeline)}
    first = ends.get(anchor)
    first = fit.sample.locate(anchor, "anchor", 1) if first is None else first
    first = integer(first, "The row of anchor", 0, len(timeline))
    row = max(first, fit.estimates.presample)
    _require_settled(fit, row, "anchor")
    if row == len(timeline):
        _warn_of_a_last_shock(fit)
    forcing = _forcing(fit, slice(first, max(first + steps, row + 1)), regressors)[row:]
    task = partial(simulate_gaussian, fit.system, row, forcing)
    draws = replicator.run(task, batch=batch_size(size), label="simulation")
    if draws.failed:
        raise ValueError("The simulation overflows, since the model is explosive. Shorten it.")
    initial = np.broadcast_to(fit.system.y[first:row], (count, row - first, fit.size))
    paths = np.concatenate([initial, draws.values], axis=1)[:, :steps]
    columns = pd.MultiIndex.from_product([fit.labels, range(count)])
    values = paths.transpose(1, 2, 0).reshape(steps, -1)
    return pd.DataFrame(values, timeline.labels(first, first + steps), columns)


def _dynamic_row(fit: FittedSystem, dynamic: bool | Date, first: int) -> int:
    if dynamic is None or isinstance(dynamic, bool | np.bool_):
        return first if dynamic else len(fit.sample)
    if isinstance(dynamic, int | np.integer) and not fit.sample.is_a_year(dynamic):
        return first + integer(dynamic, "dynamic")
    return max(fit.sample.locate(dynamic, "dynamic", MOST_STEPS), fit.estimates.presample)


def _require_settled(fit: FittedSystem, row: int, name: str) -> None:
    settled = fit.estimates.presample + fit.process.order
    if fit.estimates.presample < row < settled and fit.system.has_unknown_start:
        raise ValueError(
            f"{name} must be the first period, or {label_text(fit.sample.index[settled])} or "
            "later: before that, the time before the sample still matters."
        )


def _forcing(fit: FittedSystem, rows: slice, regressors: Mapping[str, Any]) -> Array:
    """Return the regressors' contribution to each equation, in rows 0 to ``rows.stop - 1``."""
    sample = fit.sample
    given = [values for values in regressors.values() if values is not None]
    if rows.stop <= len(sample):
        warn_about([_UNUSED_REGRESSORS] if given else [])
        return fit.system.forcing[: rows.stop]
    x = _regressors_until(fit, rows.stop, regressors)
    if rows.start < len(sample) and any(changes_the_sample(sample, g, rows) for g in given):
        warn_about([_UNUSED_REGRESSORS])
    return x @ fit.coefficients.forcing_coefs().T


def _regressors_until(fit: FittedSystem, stop: int, regressors: Mapping[str, Any]) -> Array:
    future = _future_regressors(fit, fit.sample.timeline.labels(len(fit.sample), stop), regressors)
    return np.hstack(fit.sample.regressors(fit.coefficients.differenced, stop, future))


def _future_regressors(
    fit: FittedSystem, labels: pd.Index, regressors: Mapping[str, Any]
) -> dict[str, Array]:
    sample = fit.sample
    given = dict(regressors)
    if is_labelled(as_pandas(given["exog"])[0]):  # it may hold the other regressors too
        lacking = [name for name, values in given.items() if values is None and sample[name].width]
        given |= dict.fromkeys(lacking, given["exog"])
        if lacking and not sample["exog"].width:
            given["exog"] = None
    require_fitted_with(sample, given)
    needed = dict.fromkeys(given, labels)
    inside = given["exog_coint"]
    if inside is not None and len(as_frame(inside, "exog_coint", "z")) == len(labels) - 1:
        needed["exog_coint"] = labels[:-1]  # it enters lagged, so its last row is optional
    return {name: future_values(sample, name, given[name], needed[name]) for name in given}
