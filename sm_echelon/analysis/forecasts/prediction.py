"""What one does with a fitted VARMA or VECM: forecast, simulate, update, trace responses."""

from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from sm_echelon.analysis import design
from sm_echelon.analysis.checks.residuals import SystemDiagnostics
from sm_echelon.analysis.forecasts.forecast import (
    MOST_STEPS,
    Forecast,
    future_labels,
    make_forecast,
)
from sm_echelon.analysis.shocks.fevd import VarianceDecomposition
from sm_echelon.analysis.shocks.irf import MOST_PERIODS, ImpulseResponses
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note, warn_about
from sm_echelon.core.options import entry_point, flag, integer, permutation, within_limit
from sm_echelon.core.replication import MOST_REPLICATIONS, Draws, Replicator, batch_size
from sm_echelon.data.columns import as_frame, is_labelled
from sm_echelon.data.new_regressors import changes_the_sample, future_values, require_fitted_with
from sm_echelon.data.other_sample import extended_sample, is_mostly_new, other_sample
from sm_echelon.data.time.dates import label_text
from sm_echelon.dynamics.system import Estimator, refit_resampled, simulate_gaussian

_MOST_SIMULATED_VALUES = 200_000_000
_UNUSED_REGRESSORS = Note(
    "Regressors that are given for periods of the sample are not used: the sample's own are. For "
    "other values there, call apply() with the changed data.",
    "value",
)


class SystemAnalysis(SystemDiagnostics):
    """The methods that `EchelonVARMAResults` and `RestrictedVECMResults` share."""

    def _estimator(self) -> Estimator:
        """A picklable function that fits this specification to another sample of the series."""
        raise NotImplementedError

    def _refitted(self, model: Any) -> Self:
        """Fit this specification to another model's data."""
        raise NotImplementedError

    def _forcing_until(self, stop: int, exog: Any, exog_coint: Any) -> Array:
        """The regressors' contribution to each row before ``stop``."""
        data, formula = self._data, self.model._formula
        if stop <= len(data):
            if exog is not None or exog_coint is not None:
                warn_about([_UNUSED_REGRESSORS])
            return self._system.forcing[:stop]
        if exog_coint is None and is_labelled(exog) and data["exog_coint"].width:
            exog_coint, exog = exog, exog if data["exog"].width else None
        require_fitted_with(data, {"exog": exog, "exog_coint": exog_coint})
        labels = data.timeline.labels(len(data), stop)
        # exog_coint enters lagged, so its last row is optional.
        rows = 0 if exog_coint is None else len(as_frame(exog_coint, "exog_coint", "z"))
        optional = rows == len(labels) - 1
        future = {
            "exog": future_values(data, formula, "exog", exog, labels),
            "exog_coint": future_values(
                data, formula, "exog_coint", exog_coint, labels[: len(labels) - optional]
            ),
        }
        x = design.regressors(data, self._terms, self._coefficients.differenced, stop, future)
        return np.hstack(x) @ self._coefficients.forcing_coefs().T

    @entry_point
    def get_forecast(self, steps: Any = 1, exog: Any = None, *, exog_coint: Any = None) -> Forecast:
        """Forecasts of the levels, with standard errors and intervals.

        Parameters
        ----------
        steps : int or date
            How many periods, or the last one.
        exog : DataFrame or array, optional
            Future regressors, matched by date and name. A formula model takes raw columns.
        exog_coint : DataFrame or array, optional
            Future regressors of the relations; they may also be columns of ``exog``.

        Returns
        -------
        Forecast
        """
        nobs, labels = len(self._data), future_labels(self._data, steps)
        forcing = self._forcing_until(nobs + len(labels), exog, exog_coint)[nobs:]
        with np.errstate(over="ignore", invalid="ignore"):
            mean, variances = self._system.forecast(nobs, forcing)
        return make_forecast(self._data, labels, mean, variances)

    @entry_point
    def forecast(self, steps: Any = 1, exog: Any = None, *, exog_coint: Any = None) -> pd.DataFrame:
        """Dated forecasts of the levels; the arguments are those of `get_forecast`."""
        return self.get_forecast(steps, exog, exog_coint=exog_coint).predicted_mean

    @entry_point
    def get_prediction(
        self,
        start: Any = None,
        end: Any = None,
        exog: Any = None,
        *,
        exog_coint: Any = None,
        dynamic: Any = False,
    ) -> Forecast:
        """One-step predictions within the sample and forecasts after it, with standard errors.

        Parameters
        ----------
        start, end : date or int, optional
            The first and last period, by default those of `fittedvalues`. ``"1980"`` covers that
            whole year. An integer is a row number, unless the index itself holds integers.
        exog, exog_coint : optional
            As in `get_forecast`, for the periods after the sample.
        dynamic : bool, int or date
            From there on, predictions take the place of the observed series. True means
            ``start``, and an integer counts from ``start``, as in statsmodels.

        Returns
        -------
        Forecast
        """
        timeline, presample = self._data.timeline, self._estimates.presample
        first = presample if start is None else timeline.locate(start, "start", MOST_STEPS)
        last = max(len(timeline) - 1, first)
        if end is not None:
            last = timeline.locate(end, "end", MOST_STEPS, last=True)
        if first < presample:
            raise ValueError(
                f"The first {presample} rows are initial values and have no prediction. start must "
                f"be {label_text(timeline.index[presample])} or later."
            )
        if last < first:
            raise ValueError(f"end={end!r} is before start; give the earlier period first.")
        integer(
            last + 1 - len(timeline),
            "The number of periods after the sample",
            -len(timeline),
            MOST_STEPS,
        )
        origin = min(self._dynamic_row(dynamic, first), len(timeline))
        forcing = self._forcing_in(slice(first, last + 1), exog, exog_coint)
        filtered = self._system.filtered
        mean = (self._system.y[presample:] - filtered.errors)[: origin - presample]
        variances = filtered.variances(self._estimates.sigma)[: origin - presample]
        if last >= origin:
            self._require_settled(origin, "dynamic")
            with np.errstate(over="ignore", invalid="ignore"):
                ahead = self._system.forecast(origin, forcing[origin:])
            mean, variances = np.vstack([mean, ahead[0]]), np.vstack([variances, ahead[1]])
        rows = slice(first - presample, last - presample + 1)
        labels = timeline.labels(first, last + 1)
        return make_forecast(self._data, labels, mean[rows], variances[rows], first)

    def _dynamic_row(self, dynamic: Any, first: int) -> int:
        if dynamic is None or isinstance(dynamic, bool | np.bool_):
            return first if dynamic else len(self._data)
        if isinstance(dynamic, int | np.integer):
            return first + integer(dynamic, "dynamic")
        row = self._data.timeline.locate(dynamic, "dynamic", MOST_STEPS)
        return max(row, self._estimates.presample)

    def _forcing_in(self, rows: slice, exog: Any, exog_coint: Any) -> Array:
        """`_forcing_until` those rows end, with a warning if it passes over given values."""
        forcing = self._forcing_until(rows.stop, exog, exog_coint)
        if rows.stop > len(self._data) and any(
            changes_the_sample(self._data, self.model._formula, given, rows)
            for given in (exog, exog_coint)
        ):
            warn_about([_UNUSED_REGRESSORS])
        return forcing

    def _require_settled(self, row: int, name: str) -> None:
        presample = self._estimates.presample
        settled = presample + self._process.order
        if presample < row < settled and self._system.has_unknown_start:
            raise ValueError(
                f"{name} must be the first period, or {label_text(self._data.index[settled])} or "
                "later: before that, the time before the sample still matters."
            )

    @entry_point
    def predict(
        self,
        start: Any = None,
        end: Any = None,
        exog: Any = None,
        *,
        exog_coint: Any = None,
        dynamic: Any = False,
    ) -> pd.DataFrame:
        """Dated predictions of the levels; the arguments are those of `get_prediction`."""
        prediction = self.get_prediction(start, end, exog, exog_coint=exog_coint, dynamic=dynamic)
        return prediction.predicted_mean

    @entry_point
    def simulate(
        self,
        nsimulations: int,
        *,
        anchor: Any = "start",
        repetitions: int | None = None,
        exog: Any = None,
        exog_coint: Any = None,
        rng: Any = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Simulate the levels from the fitted model, with Gaussian innovations.

        Parameters
        ----------
        nsimulations : int
            The number of periods.
        anchor : "start", "end", date or int
            The first period. ``"end"`` continues the sample. Rows that the model takes as
            initial values are the observed ones.
        repetitions : int, optional
            The number of paths; the columns are then (series, repetition).
        exog, exog_coint : optional
            As in `get_forecast`, for the periods after the sample.
        rng : int or Generator, optional
        n_jobs, progress : optional

        Returns
        -------
        DataFrame
        """
        steps = integer(nsimulations, "nsimulations", 1, MOST_STEPS)
        count = (
            1 if repetitions is None else integer(repetitions, "repetitions", 1, MOST_REPLICATIONS)
        )
        size = steps * self.neqs
        within_limit(count * size, _MOST_SIMULATED_VALUES, "simulated values", "Simulate in parts.")
        timeline = self._data.timeline
        first = {"start": 0, None: 0, "end": len(timeline)}.get(anchor)
        first = timeline.locate(anchor, "anchor", 1) if first is None else first
        first = integer(first, "The row of anchor", 0, len(timeline))
        row = max(first, self._estimates.presample)
        self._require_settled(row, "anchor")
        forcing = self._forcing_in(slice(first, max(first + steps, row + 1)), exog, exog_coint)[
            row:
        ]
        task = partial(simulate_gaussian, self._system, row, forcing)
        replicator = Replicator.from_options(count, rng, n_jobs, progress)
        draws = replicator.run(task, batch=batch_size(size), label="simulation")
        if draws.failed:
            raise ValueError("The simulation overflows, since the model is explosive. Shorten it.")
        initial = np.broadcast_to(self._system.y[first:row], (count, row - first, self.neqs))
        paths = np.concatenate([initial, draws.values], axis=1)[:, :steps]
        columns = self._labels
        if repetitions is not None:
            columns = pd.MultiIndex.from_product([columns, range(count)])
        values = paths.transpose(1, 2, 0).reshape(steps, -1)
        return pd.DataFrame(values, timeline.labels(first, first + steps), columns)

    @entry_point
    def append(
        self, endog: Any, exog: Any = None, *, exog_coint: Any = None, refit: bool = False
    ) -> Self:
        """Results for the sample extended by new rows, with the same parameters.

        Parameters
        ----------
        endog : DataFrame or array
            The rows that follow the sample. A formula model takes raw columns, and regressors
            may be columns of this frame.
        exog, exog_coint : optional
        refit : bool
            Estimate the same specification again instead.
        """
        arguments = {"endog": endog, "exog": exog, "exog_coint": exog_coint}
        return self._on_other_sample(arguments, appended=True, refit=refit)

    @entry_point
    def apply(
        self, endog: Any, exog: Any = None, *, exog_coint: Any = None, refit: bool = False
    ) -> Self:
        """Results for another sample, with the same parameters; the arguments are as in `append`.

        Nothing of the old sample is used: a formula sees the new rows alone. The trend and the
        seasons continue by date.
        """
        arguments = {"endog": endog, "exog": exog, "exog_coint": exog_coint}
        return self._on_other_sample(arguments, appended=False, refit=refit)

    def _on_other_sample(self, arguments: dict[str, Any], appended: bool, refit: bool) -> Self:
        refit, formula = flag(refit, "refit"), self.model._formula
        if appended:
            data, formula = extended_sample(self._data, formula, arguments)
        else:
            data, formula = other_sample(self._data, formula, arguments, self._terms, refit)
        if refit:
            own = replace(data, home=None, offset=0, format_1=False)
            return self._refitted(self.model._with(data=own, formula=formula))
        warn_about(data.notes)
        model = self.model._with(data=data, formula=formula)
        data.require_rows(self._estimates.presample + self._process.order, "filtering")
        prefix = "The parameters, standard errors and likelihood-ratio tests come from "
        note = Note(f"{prefix}the sample {self._data.timeline.span()}.")
        reused = any(old.text.startswith(prefix) for old in self._notes)
        notes = self._notes if reused else (*self._notes, note)
        notes += tuple(note for note in data.notes if note not in notes)
        held_out = is_mostly_new(data)
        estimates = replace(
            self._estimates, estimation_nobs=self._estimation_nobs, held_out=held_out
        )
        results = type(self)(model, estimates, notes, self._details)
        results.use_t = self.use_t
        return results

    @entry_point
    def irf(self, periods: int = 10, *, order: Any = None) -> ImpulseResponses:
        """Impulse responses up to horizon ``periods``.

        Parameters
        ----------
        periods : int
        order : list of names, optional
            The Cholesky order of orthogonal shocks. Results stay in the data's column order.

        Returns
        -------
        ImpulseResponses
        """
        periods = integer(periods, "periods", 0, MOST_PERIODS)
        return ImpulseResponses(self, periods, permutation(order, self._data.endog.names, "order"))

    @entry_point
    def fevd(self, periods: int = 10, *, order: Any = None) -> VarianceDecomposition:
        """Variance decompositions of the forecasts 1 to ``periods`` steps ahead; see `irf`."""
        responses = self.irf(integer(periods, "periods", 1, MOST_PERIODS) - 1, order=order)
        variances = np.cumsum(responses.orth_irfs**2, axis=0).transpose(1, 0, 2)
        shares = variances / variances.sum(axis=2, keepdims=True)
        return VarianceDecomposition(shares, self._data.endog.labels, responses._order)

    def _bootstrap(self, replicator: Replicator) -> Draws:
        self._require_own_sample("A bootstrap")
        width = self._coefficients.flat().size + self.neqs**2
        task = partial(refit_resampled, self._system, self._estimator(), width)
        return replicator.run(
            task, batch=min(batch_size(self._system.y.size), 20), label="bootstrap"
        )

    def _require_own_sample(self, what: str) -> None:
        if self._estimates.estimation_nobs is not None:
            raise ValueError(
                f"{what} needs parameters that were estimated on this sample. Use the original "
                "results, or pass refit=True to append or apply."
            )
