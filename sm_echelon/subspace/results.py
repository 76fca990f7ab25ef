"""The results of a count of unit roots."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sm_echelon.analysis.forecasts.forecast import Forecast, future_labels, make_forecast
from sm_echelon.base.results import ModelResults
from sm_echelon.core.linalg import Array
from sm_echelon.core.options import entry_point
from sm_echelon.core.tags import saved_as
from sm_echelon.data.labels import label_index
from sm_echelon.relations.directions import equations, relation_names
from sm_echelon.report import plotting
from sm_echelon.report.summary import Summary
from sm_echelon.report.tables import lines, table
from sm_echelon.subspace.estimation.counting import HIGHEST_ORDER, Count
from sm_echelon.subspace.estimation.state_space import InnovationsModel


@saved_as("subspace estimates")
@dataclass(frozen=True)
class SubspaceEstimates:
    """The count, the model and the relations, with how they were reached."""

    count: Count
    model: InnovationsModel
    bic: Array
    beta: Array
    deterministic_coefs: Array
    integration_orders: list[int]
    criterion: str
    level: float | None
    reps: int
    rank_imposed: bool
    order_imposed: bool


class StateSpace(NamedTuple):
    r"""The matrices of :math:`x_{t+1} = \Phi x_t + E u_t`, :math:`y_t = H x_t + u_t`.

    The series are free of their deterministic terms.

    Attributes
    ----------
    transition, gain, design, sigma_u : DataFrame
        :math:`\Phi`, :math:`E`, :math:`H` and the covariance of :math:`u_t`.
    """

    transition: pd.DataFrame
    gain: pd.DataFrame
    design: pd.DataFrame
    sigma_u: pd.DataFrame


@saved_as("cca unit root results")
class CCAUnitRootResults(ModelResults):
    """What :meth:`CCAUnitRoot.fit` returns.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import CCAUnitRoot
    >>> data = danish_data.load_pandas().data[["lrm", "lry", "ibo"]]
    >>> CCAUnitRoot(data, seasons=4).fit(coint_rank=1).beta.shape
    (3, 1)
    """

    _estimates: SubspaceEstimates

    @property
    def _labels(self) -> pd.Index:
        return label_index(self._sample.endog.labels)

    @property
    def nobs(self) -> int:
        """The number of rows."""
        return len(self._sample)

    @property
    def block_size(self) -> int:
        """The length of the past and of the future."""
        return self._spec.block_size

    @property
    def criterion(self) -> str:
        """The name of the criterion."""
        return self._estimates.criterion

    @property
    def level(self) -> float | None:
        """The level of a simulated criterion."""
        return self._estimates.level

    @property
    def n_unit_roots(self) -> int:
        """The number of unit roots counted, also when a rank was imposed."""
        return self._estimates.count.n_unit_roots

    @property
    def coint_rank(self) -> int:
        """The number of series less `n_unit_roots`, or the rank imposed."""
        return self._estimates.beta.shape[1]

    @property
    def order(self) -> int:
        """The number of states."""
        return len(self._estimates.model.transition)

    @property
    def order_criteria(self) -> pd.Series:
        """The BIC of each number of states."""
        values = self._estimates.bic
        return pd.Series(values.copy(), pd.RangeIndex(len(values), name="order"), name="bic")

    @property
    def canonical_correlations(self) -> pd.Series:
        """All correlations of past and future, largest first."""
        values = self._estimates.count.correlations
        index = pd.RangeIndex(1, len(values) + 1, name="root")
        return pd.Series(values.copy(), index, name="correlation")

    @property
    def table(self) -> pd.DataFrame:
        """``correlation``, ``statistic``, ``threshold``, any ``pvalue`` and ``unit_root``."""
        count = self._estimates.count
        frame = self.canonical_correlations.iloc[: len(count.statistics)].to_frame()
        frame = frame.assign(statistic=count.statistics, threshold=count.thresholds)
        if count.pvalues is not None:
            frame["pvalue"] = count.pvalues
        return frame.assign(unit_root=frame.index <= count.n_unit_roots)

    @property
    def beta(self) -> pd.DataFrame:
        """The cointegrating vectors, by column."""
        values = self._estimates.beta.copy()
        return pd.DataFrame(values, self._labels, relation_names(self.coint_rank))

    @property
    def equilibrium_error(self) -> pd.DataFrame:
        """The value of each relation in each row of the data."""
        sample = self._sample
        return pd.DataFrame(
            sample.endog.values @ self._estimates.beta, sample.index, self.beta.columns
        )

    @property
    def integration_orders(self) -> pd.Series:
        """How often each series must be differenced, up to 2, until no unit root is found."""
        return pd.Series(self._estimates.integration_orders, self._labels, name="order")

    @property
    def state_space(self) -> StateSpace:
        """The estimated innovations model."""
        model, series = self._estimates.model, self._labels
        states = pd.Index([f"state{number + 1}" for number in range(self.order)])
        return StateSpace(
            pd.DataFrame(model.transition.copy(), states, states),
            pd.DataFrame(model.gain.copy(), states, series),
            pd.DataFrame(model.design.copy(), series, states),
            pd.DataFrame(model.sigma.copy(), series, series),
        )

    @entry_point
    def get_forecast(self, steps: Any = 1) -> Forecast:
        """Forecasts from the state-space model, whose roots are estimated and not set to 1.

        Parameters
        ----------
        steps : int or date
            How many periods, or the last one.

        Returns
        -------
        Forecast
        """
        sample, terms = self._sample, self._sample.terms
        labels = future_labels(sample, steps)
        with np.errstate(over="ignore", invalid="ignore"):
            mean, variances = self._estimates.model.forecast(len(labels))
        columns = sample.columns([], terms.names, len(sample), len(sample) + len(labels))
        return make_forecast(
            sample, labels, mean + columns @ self._estimates.deterministic_coefs, variances
        )

    @entry_point
    def forecast(self, steps: Any = 1) -> pd.DataFrame:
        """Dated forecasts of the levels; see `get_forecast`."""
        return self.get_forecast(steps).predicted_mean

    def summary(self) -> Summary:
        """Each correlation and the decision on it, the rank, and the relations."""
        estimates, count = self._estimates, self._estimates.count
        criterion = estimates.criterion
        if estimates.level is not None:
            criterion += f" at {100 * estimates.level:.3g}%, {estimates.reps} replications"
        if count.bootstrap_lags is not None:
            criterion += f", k_ar_diff={count.bootstrap_lags}"
        orders = [
            f"{name} I({order}){' or more' if order == HIGHEST_ORDER else ''}"
            for name, order in self.integration_orders.items()
        ]
        facts = self._sample.facts() | {
            "Block size": str(self.block_size),
            "Criterion": criterion,
            "Each series alone": ", ".join(orders),
            "Unit roots": str(self.n_unit_roots),
            "Cointegrating rank": f"{self.coint_rank}"
            + (" (imposed)" if estimates.rank_imposed else ""),
            "States": f"{self.order} ({'imposed' if estimates.order_imposed else 'by BIC'})",
        }
        title = "Canonical correlations (a unit root has a statistic below its threshold)"
        sections = [
            table(title, self.table),
            lines("Cointegrating relations", equations(self.beta)),
        ]
        return Summary("Unit roots by canonical correlations", facts, sections, self.notes)

    @entry_point
    def plot(self, *, ax: Any = None) -> Any:
        """A Figure of the correlations against their thresholds."""
        fig, ax = plotting.single_axes(ax)
        frame = self.table
        squared = np.isclose(frame["statistic"], 1 - frame["correlation"] ** 2, rtol=1e-9, atol=0)
        bounds = np.maximum(1 - frame["threshold"].to_numpy(), 0) ** np.where(squared, 0.5, 1)
        roots = frame.index.to_numpy()
        ax.hlines(bounds, roots - 0.3, roots + 0.3, color=plotting.ACCENT, label="threshold")
        for label, face, rows in (
            ("unit root", plotting.LINE, frame["unit_root"]),
            ("stationary", "white", ~frame["unit_root"]),
        ):
            if rows.any():
                style = {"color": plotting.LINE, "markerfacecolor": face, "label": label}
                ax.plot(roots[rows], frame["correlation"][rows].to_numpy(), "o", **style)
        plotting.integer_ticks(ax.xaxis, 12)
        ax.set(xlabel="root", ylabel="canonical correlation", xlim=(0.5, len(roots) + 0.5))
        ax.set_title(f"Unit roots: {self.n_unit_roots} ({self.criterion})", fontsize="medium")
        plotting.legend_beside(ax)
        return fig
