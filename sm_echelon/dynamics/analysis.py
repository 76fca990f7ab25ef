"""What one does with a fitted VARMA or VECM: forecast, simulate, update, trace responses."""

from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from sm_echelon.base.columns import as_frame, is_labelled
from sm_echelon.base.dates import label_text
from sm_echelon.base.linalg import Array
from sm_echelon.base.newdata import future_values, other_sample
from sm_echelon.base.notes import Note
from sm_echelon.base.options import entry_point, flag, integer, permutation, within_limit
from sm_echelon.base.replication import MOST_REPLICATIONS, Draws, Replicator, batch_size
from sm_echelon.dynamics import design
from sm_echelon.dynamics.diagnostics import SystemDiagnostics
from sm_echelon.dynamics.fevd import VarianceDecomposition
from sm_echelon.dynamics.forecast import MOST_STEPS, Forecast, future_labels, make_forecast
from sm_echelon.dynamics.irf import MOST_PERIODS, ImpulseResponses
from sm_echelon.dynamics.system import Estimator, refit_resampled, simulate_gaussian

_MOST_SIMULATED_VALUES = 200_000_000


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
            return self._system.forcing[:stop]
        if exog_coint is None and is_labelled(exog) and data["exog_coint"].width:
            exog_coint, exog = exog, exog if data["exog"].width else None
        for argument, given in (("exog", exog), ("exog_coint", exog_coint)):
            if given is not None and data[argument].width == 0:
                raise ValueError(f"The model was fitted without {argument}; do not pass it.")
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
            mean = self._process.paths(forcing, np.zeros_like(forcing), self._system.state_at(nobs))
            variances = np.einsum("tii->ti", self._process.forecast_covariances(len(labels)))
        return make_forecast(self._data, labels, mean, variances)

    @entry_point
    def forecast(self, steps: Any = 1, exog: Any = None, *, exog_coint: Any = None) -> pd.DataFrame:
        """Dated forecasts of the levels; the arguments are those of `get_forecast`."""
        return self.get_forecast(steps, exog, exog_coint=exog_coint).predicted_mean

    @entry_point
    def predict(
        self, start: Any = None, end: Any = None, exog: Any = None, *, exog_coint: Any = None
    ) -> pd.DataFrame:
        """One-step predictions within the sample, and forecasts after it.

        Parameters
        ----------
        start, end : date or int, optional
            The first and last period, by default those of `fittedvalues`. An integer is a row
            number, unless the index itself holds integers.
        exog, exog_coint : optional
            As in `get_forecast`, for the periods after the sample.

        Returns
        -------
        DataFrame
        """
        timeline, presample = self._data.timeline, self._estimates.presample
        first = presample if start is None else timeline.locate(start, "start", MOST_STEPS)
        last = (
            max(len(timeline) - 1, first)
            if end is None
            else timeline.locate(end, "end", MOST_STEPS)
        )
        if first < presample:
            raise ValueError(
                f"The first {presample} rows are initial values and have no prediction. start must "
                f"be {label_text(timeline.index[presample])} or later."
            )
        if last < first:
            raise ValueError(f"end={end!r} is before start; give the earlier period first.")
        values = self.fittedvalues.to_numpy()
        if last >= len(timeline):
            ahead = self.forecast(last - len(timeline) + 1, exog, exog_coint=exog_coint)
            values = np.vstack([values, ahead])
        chosen = values[first - presample : last - presample + 1]
        return pd.DataFrame(chosen, timeline.labels(first, last + 1), self._labels)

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
        settled = self._estimates.presample + self._process.order
        if self._estimates.presample < row < settled and self._system.has_unknown_start:
            raise ValueError(
                f"anchor must be 'start', or {label_text(timeline.index[settled])} or later: "
                "before that, the time before the sample still matters."
            )
        forcing = self._forcing_until(max(first + steps, row + 1), exog, exog_coint)[row:]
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

        Trends and seasons stay tied to the dates.
        """
        arguments = {"endog": endog, "exog": exog, "exog_coint": exog_coint}
        return self._on_other_sample(arguments, appended=False, refit=refit)

    def _on_other_sample(self, arguments: dict[str, Any], appended: bool, refit: bool) -> Self:
        data, formula = other_sample(self._data, self.model._formula, arguments, appended=appended)
        numbered_alike = is_labelled(arguments["endog"]) or self._data.index[0] == 0
        same_clock = data.timeline.is_dated == self._data.timeline.is_dated and numbered_alike
        if self._terms.seasons and not (appended or same_clock):
            raise ValueError(
                "The model's seasons are tied to its index, so the new data need the same kind: "
                f"the sample starts at {label_text(self._data.index[0])}. Give them an index."
            )
        model = self.model._with(data=data, formula=formula)
        if flag(refit, "refit"):
            return self._refitted(model)
        data.require_rows(self._estimates.presample + self._process.order, "filtering")
        prefix = "The parameters, standard errors and likelihood-ratio tests come from "
        note = Note(f"{prefix}the sample {self._data.timeline.span()}.")
        reused = any(old.text.startswith(prefix) for old in self._notes)
        notes = self._notes if reused else (*self._notes, note)
        seen = np.isin(data.endog.values, self._data.endog.values).all(axis=1).sum()
        held_out = self._estimates.held_out or bool(
            2 * min(seen, self._estimation_nobs) < len(data)
        )
        estimates = replace(
            self._estimates, estimation_nobs=self._estimation_nobs, held_out=held_out
        )
        return type(self)(model, estimates, notes, self._details)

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
