"""The results of a count of unit roots."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn, Self

import numpy as np
import pandas as pd

from sm_echelon.analysis.checks import roots
from sm_echelon.analysis.checks.residuals import tests_section
from sm_echelon.analysis.cointegrated import CointegratedResults
from sm_echelon.analysis.forecasts.forecast import Forecast, future_labels, make_forecast
from sm_echelon.analysis.sections import half_life_facts, loadings, relations
from sm_echelon.base.model import Model
from sm_echelon.base.results import ModelResults, NotOfferedError, notes_of
from sm_echelon.core.criteria import criterion_penalty
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.options import choice, entry_point
from sm_echelon.core.replication import Replicator
from sm_echelon.core.tags import saved_as
from sm_echelon.data.annotations import Data, Date
from sm_echelon.data.labels import label_index
from sm_echelon.data.new_regressors import require_fitted_with
from sm_echelon.dynamics.coefficients import SystemEstimates
from sm_echelon.relations.directions import equations, relation_names
from sm_echelon.relations.long_run import LongRun
from sm_echelon.report import plotting
from sm_echelon.report.summary import Summary
from sm_echelon.report.tables import lines, table
from sm_echelon.subspace.estimation.counting import HIGHEST_ORDER
from sm_echelon.subspace.fitted import FittedStateModel, SubspaceEstimates

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from sm_echelon.subspace.model import CCAUnitRoot

_SET_BY_A_SYSTEM = (
    "_fit",
    "_coefficients",
    "params",
    "normalized_cov_params",
    "neqs",
    "df_model",
    "df_resid",
    "converged",
)
_INSTEAD = {
    **dict.fromkeys(
        ["ar_coefs", "bse_ar_coefs", "var_rep", "gamma", "bse_gamma", "exog_coefs"],
        "Its dynamics are in state_space; for lag matrices, fit RestrictedVECM or EchelonVARMA.",
    ),
    "test_serial_correlation": "It needs a maximised likelihood. Call test_whiteness().",
}


def _refuse(results: object) -> NoReturn:
    raise NotOfferedError


# NotOfferedError is an AttributeError, so Python goes on to ``__getattr__``, which knows the
# member's name and says what to call instead.
_not_offered = property(_refuse, doc="Not offered by this model; the error says what to call.")


class StateSpace(NamedTuple):
    r"""The matrices of the model :math:`x_{t+1} = \Phi x_t + E u_t`, :math:`y_t = H x_t + u_t`.

    Here :math:`y_t` is the series less their deterministic terms. Under ``criterion="state"``, the
    state is the last observation of the series followed by the changes of the canonical states.

    Attributes
    ----------
    transition : DataFrame
        The transition matrix :math:`\Phi`.
    gain : DataFrame
        The Kalman gain :math:`E`.
    design : DataFrame
        The observation matrix :math:`H`.
    sigma_u : DataFrame
        The covariance of the innovations :math:`u_t`.
    """

    transition: pd.DataFrame
    gain: pd.DataFrame
    design: pd.DataFrame
    sigma_u: pd.DataFrame


@saved_as("cca unit root results")
class CCAUnitRootResults(CointegratedResults):
    """The results of :meth:`CCAUnitRoot.fit`.

    Under ``criterion="state"`` the results have residuals, standard errors and impulse responses
    like those of a VECM, and the parameters are the loadings and the free entries of beta. Under
    the other criteria they offer the count of unit roots, `beta`, `state_space` and forecasts.

    Attributes
    ----------
    nobs : int
        The number of rows in the sample.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import CCAUnitRoot
    >>> data = danish_data.load_pandas().data[["lrm", "lry", "ibo"]]
    >>> CCAUnitRoot(data, seasons=4).fit(coint_rank=1).beta.shape
    (3, 1)
    """

    model: CCAUnitRoot
    _details: SubspaceEstimates
    _fit: FittedStateModel
    _elsewhere = "The results of RestrictedVECM or EchelonVARMA have it."

    def __init__(
        self,
        model: Model,
        estimates: SystemEstimates | None,
        notes: tuple[Note, ...],
        details: SubspaceEstimates,
    ) -> None:
        if estimates is None:
            ModelResults.__init__(self, model, None, notes)
            self._details = details
            self._terms = self._sample.terms
        else:
            super().__init__(model, estimates, notes, details)
        self.nobs = len(self._sample)

    def _fitted_system(self) -> FittedStateModel:
        return FittedStateModel(self._sample, self._estimates, self._details)

    if not TYPE_CHECKING:  # or a type checker would accept every misspelt attribute

        def __getattr__(self, name: str) -> object:
            """Say what to call instead of a member that this fit does not have."""
            if name in _INSTEAD:
                raise NotOfferedError(f"CCAUnitRoot does not offer {name}. {_INSTEAD[name]}")
            of_a_system = hasattr(type(self), name) or name in _SET_BY_A_SYSTEM
            if of_a_system and vars(self).get("_estimates", True) is None:
                raise NotOfferedError(
                    f"criterion={self.criterion!r} gives a count, beta and forecasts, but not the "
                    "other results of a system. Call fit('state', "
                    f"coint_rank={self.coint_rank})."
                )
            return super().__getattr__(name)

    ar_coefs = bse_ar_coefs = var_rep = gamma = bse_gamma = exog_coefs = _not_offered
    test_serial_correlation = _not_offered

    @cached_property
    def normalized_cov_params(self) -> Array:  # type: ignore[override]
        """The covariance of `params`, which only a fit under ``criterion="state"`` has."""
        raise NotOfferedError

    def _refitted(self, model: Any) -> Self:
        order = self.order if self._details.order_imposed else None
        return model.fit("state", self.level, self.coint_rank, order)

    @property
    def _n_dynamic(self) -> int:
        return self.neqs * (self.coint_rank + self._fit.n_changes)

    @property
    def _n_estimated(self) -> int:
        return super()._n_estimated + self.neqs * (2 * self._fit.n_changes + len(self._terms.names))

    def _criterion(self, name: str) -> float:
        return float(-2 * self.llf + criterion_penalty(name, self._fit.nobs) * self._n_estimated)

    def _long_run(self) -> LongRun:
        relations = self._relations
        if self._estimates is None:
            return LongRun(relations, self.nobs)
        run = super()._long_run()
        assert run.cov is not None and run.errors is not None and run.pvalues is not None
        # The trend's coefficients have no standard errors.
        return replace(
            run,
            beta=relations,
            cov=np.pad(run.cov, (0, self.det_coef_coint.size)),
            errors=run.errors.reindex(relations.index),
            pvalues=run.pvalues.reindex(relations.index),
        )

    def _caveats(self, rows: list[int] | None, bootstrapped: bool) -> list[Note]:
        """Leave out the caveat on short samples, since beta's errors already allow for them."""
        return [] if self._estimates is None else super()._caveats(rows, bootstrapped=True)

    def _bootstrap_pvalues(self, rows: list[int] | None, replicator: Replicator) -> None:
        return None

    def _t_ratios(self, alpha: float, method: str, wild: bool, simulation: tuple[Any, ...]) -> None:
        if choice(method, "method", ["asymptotic", "bootstrap"]) == "bootstrap" or wild:
            raise NotOfferedError(
                "CCAUnitRoot has no bootstrap intervals. Its own are widened for short samples; "
                "for a bootstrap, fit RestrictedVECM at this rank."
            )

    @property
    def ar_eigenvalues(self) -> Array:
        """The eigenvalues of the transition matrix of `state_space`, largest first."""
        model = self._details.model
        return roots.inverse_roots(model.transition[None], len(model.transition))

    @property
    def ma_eigenvalues(self) -> Array:
        """The eigenvalues of the filter that gives the states from the series, largest first."""
        model = self._details.model
        return roots.inverse_roots(
            (model.transition - model.gain @ model.design)[None], len(model.transition)
        )

    @property
    def _labels(self) -> pd.Index:
        return label_index(self._sample.endog.labels)

    @property
    def block_size(self) -> int:
        """The length of the past and of the future."""
        return self._details.block_size or self._spec.block_size

    @property
    def criterion(self) -> str:
        """The name of the criterion that counted the unit roots."""
        return self._details.criterion

    @property
    def level(self) -> float | None:
        """The significance level of the tests; None for a penalty."""
        return self._details.level

    @property
    def n_unit_roots(self) -> int:
        """The number of unit roots counted, also when a rank was imposed."""
        return self._details.count.n_unit_roots

    @property
    def coint_rank(self) -> int:
        """The number of series less `n_unit_roots`, or the rank imposed."""
        return self._details.beta.shape[1]

    @property
    def order(self) -> int:
        """The number of canonical states.

        Under ``criterion="state"``, `state_space` also has the last observation among its states.
        """
        if self._estimates is None:
            return len(self._details.model.transition)
        return self._fit.n_changes or self.neqs

    @property
    def order_criteria(self) -> pd.Series:
        """The BIC of each number of states."""
        values = self._details.bic
        return pd.Series(values.copy(), pd.RangeIndex(len(values), name="order"), name="bic")

    @property
    def canonical_correlations(self) -> pd.Series:
        """The canonical correlations of past and future, largest first."""
        values = self._details.count.correlations
        index = pd.RangeIndex(1, len(values) + 1, name="root")
        return pd.Series(values.copy(), index, name="correlation")

    @property
    def table(self) -> pd.DataFrame:
        """The test of each root.

        The columns are ``correlation``, ``statistic``, ``threshold``, ``pvalue`` if the criterion
        has one, and the decision ``unit_root``.
        """
        count = self._details.count
        frame = self.canonical_correlations.iloc[: len(count.statistics)].to_frame()
        frame = frame.assign(statistic=count.statistics, threshold=count.thresholds)
        if count.pvalues is not None:
            frame["pvalue"] = count.pvalues
        return frame.assign(unit_root=frame.index <= count.n_unit_roots)

    @property
    def beta(self) -> pd.DataFrame:
        """The series' weights in each relation, by column. `det_coef_coint` has the trend's."""
        values = self._details.beta.copy()
        return pd.DataFrame(values, self._labels, relation_names(self.coint_rank))

    @property
    def det_coef_coint(self) -> pd.DataFrame:
        """The coefficient of the trend in each relation; there is no row unless ``trend="ct"``."""
        columns = relation_names(self.coint_rank)
        if "trend" not in self._terms.names:
            return pd.DataFrame(np.zeros((0, self.coint_rank)), pd.Index([], dtype=object), columns)
        place = self._terms.names.index("trend")
        if self._estimates is None:
            slopes = -self._details.deterministic_coefs[place] @ self._details.beta
        else:
            slopes = self._fit.trend_in_relations(place)
        return pd.DataFrame([slopes], ["trend"], columns)

    @property
    def _relations(self) -> pd.DataFrame:
        trend = self.det_coef_coint
        values = np.vstack([self._details.beta, trend])
        return pd.DataFrame(values, label_index([*self._labels, *trend.index]), trend.columns)

    @property
    def equilibrium_error(self) -> pd.DataFrame:
        """The value of each relation, with any trend, in each row of the data."""
        series = self._sample.frame("endog") if self._estimates is None else self.filled
        trend = self._sample.columns([], list(self.det_coef_coint.index))
        values = np.hstack([series, trend]) @ self._relations.to_numpy()
        return pd.DataFrame(values, series.index, self.beta.columns)

    @property
    def integration_orders(self) -> pd.Series:
        """The order of integration of each series tested alone; 2 means 2 or more."""
        return pd.Series(self._details.integration_orders, self._labels, name="order")

    @property
    def state_space(self) -> StateSpace:
        """The estimated innovations model."""
        model = self._details.model
        series = self._labels
        states = pd.Index([f"state{number + 1}" for number in range(len(model.transition))])
        return StateSpace(
            pd.DataFrame(model.transition.copy(), states, states),
            pd.DataFrame(model.gain.copy(), states, series),
            pd.DataFrame(model.design.copy(), series, states),
            pd.DataFrame(model.sigma.copy(), series, series),
        )

    @entry_point
    def get_forecast(
        self,
        steps: int | Date = 1,
        exog: Data | None = None,
        *,
        exog_coint: Data | None = None,
        exog_integrated: Data | None = None,
        given: Data | None = None,
        parameter_error: bool = False,
    ) -> Forecast:
        """Forecast the levels, with standard errors and intervals.

        Under a criterion other than ``"state"``, the forecasts come from a state-space model whose
        roots are estimated freely, and not set to 1.

        Parameters
        ----------
        steps : int or date
            The number of periods to forecast, or the last period.
        exog : None
            Must be None, since this model has no regressors.
        exog_coint : None
            Must be None, since this model has no regressors.
        exog_integrated : None
            Must be None, since this model has no regressors.
        given : DataFrame or mapping, optional
            Known or assumed future values of some series, on which the forecasts are conditional.
            It needs ``criterion="state"``.
        parameter_error : bool
            Must be False, since the estimates of the state-space matrices have no covariance.

        Returns
        -------
        Forecast
            The forecasts, their standard errors and their intervals.
        """
        sample = self._sample
        regressors = {"exog_coint": exog_coint, "exog_integrated": exog_integrated}
        if self._estimates is not None or given is not None or parameter_error:
            return super().get_forecast(
                steps, exog, **regressors, given=given, parameter_error=parameter_error
            )
        require_fitted_with(sample, {"exog": exog, **regressors})
        labels = future_labels(sample, steps)
        with np.errstate(over="ignore", invalid="ignore"):
            mean, variances = self._details.model.forecast(len(labels))
        columns = sample.columns([], sample.terms.names, len(sample), len(sample) + len(labels))
        return make_forecast(
            sample, labels, mean + columns @ self._details.deterministic_coefs, variances
        )

    def _equations(self) -> list[str]:
        """Return the model's equations, and a key to their names."""
        if self._estimates is None:
            return [
                "y[t] = terms + H x[t] + u[t],  x[t+1] = Phi x[t] + E u[t]",
                "x holds the states, which are combinations of past values, and u is the "
                "innovation.",
            ]
        key = "dy is the change in y, and u the innovation."
        if self.coint_rank:
            key += " alpha.ec1 is the loading on the relation ec1."
        right = ["alpha ec[t-1]"] * bool(self.coint_rank)
        if not self._fit.n_changes:
            return [f"dy[t] = {' + '.join([*right, 'terms', 'u[t]'])}", key]
        return [
            f"dy[t] = {' + '.join([*right, 'D v[t]', 'terms', 'u[t]'])}",
            "v[t+1] = F v[t] + G (dy[t] - its mean)",
            f"{key} The states v sum up the past changes.",
        ]

    @entry_point
    def summary(self, alpha: float = 0.05) -> Summary:  # type: ignore[override]
        """Summarise the test of each root, the rank, the relations and any residual tests.

        Parameters
        ----------
        alpha : float
            The significance level of the intervals: 0.05 gives 95% intervals.

        Returns
        -------
        Summary
            The tables and notes of the fit.
        """
        estimates = self._details

        orders = [
            f"{name} I({order}){' or more' if order == HIGHEST_ORDER else ''}"
            for name, order in self.integration_orders.items()
        ]
        facts = self._sample.facts()
        if self._estimates is not None:
            facts |= self._sample.weight_facts(self._estimates.presample)
        facts |= {
            "Block size": str(self.block_size),
            "Criterion": _criterion_text(estimates),
            "Each series alone": ", ".join(orders),
            "Unit roots": str(self.n_unit_roots),
            "Cointegrating rank": f"{self.coint_rank}"
            + (" (imposed)" if estimates.rank_imposed else ""),
            "States": f"{self.order} ({'imposed' if estimates.order_imposed else 'by BIC'})",
        }
        sections = [
            lines("Model", self._equations()),
            table("Roots (a unit root has a statistic below its threshold)", self.table),
        ]
        if self._estimates is None:
            sections.append(lines("Cointegrating relations", equations(self._relations)))
        else:
            facts["Log likelihood"] = (
                f"{self.llf:.3f} on the last {self._fit.nobs} rows (not maximised)"
            )
            facts |= half_life_facts(self.half_life)
            coefficients = self._coefficient_table(alpha)
            sections += [
                *relations(self._fit, self._relations, coefficients),
                *loadings(self._fit, coefficients),
            ]
            sections.append(tests_section(self._residual_tests()))
        return Summary("Unit roots by canonical correlations", facts, sections, notes_of(self))

    @entry_point
    def plot(self, *, ax: Axes | None = None) -> Figure:
        """Plot each root against its threshold.

        The plot shows the test statistic under ``criterion="state"``, and the canonical correlation
        under the other criteria.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the plot.
        """
        fig, ax = plotting.single_axes(ax)
        frame = self.table
        shown = "statistic"
        bounds = frame["threshold"].to_numpy()
        numbers = frame.index.to_numpy()
        if self._estimates is None:
            squared = np.isclose(
                frame["statistic"], 1 - frame["correlation"] ** 2, rtol=1e-9, atol=0
            )
            bounds = np.maximum(1 - bounds, 0) ** np.where(squared, 0.5, 1)
            shown = "correlation"
        ax.hlines(bounds, numbers - 0.3, numbers + 0.3, color=plotting.ACCENT, label="threshold")
        for label, face, rows in (
            ("unit root", plotting.LINE, frame["unit_root"]),
            ("stationary", "white", ~frame["unit_root"]),
        ):
            if rows.any():
                style = {"color": plotting.LINE, "markerfacecolor": face, "label": label}
                ax.plot(numbers[rows], frame[shown][rows].to_numpy(), "o", **style)
        plotting.integer_ticks(ax.xaxis, 12)
        ax.set(xlabel="root", ylabel=shown, xlim=(0.5, len(numbers) + 0.5))
        ax.set_title(f"Unit roots: {self.n_unit_roots} ({self.criterion})", fontsize="medium")
        plotting.legend_beside(ax)
        return fig


def _criterion_text(estimates: SubspaceEstimates) -> str:
    """Return the name of the criterion, its settings, and whose statistic it uses."""
    text = estimates.criterion
    if estimates.level is not None:
        text += f" at {100 * estimates.level:.3g}%"
    if estimates.reps:
        text += f", {estimates.reps} replications"
    if estimates.count.bootstrap_lags is not None:
        text += f", {estimates.count.bootstrap_lags} lagged differences"
    if estimates.criterion == "state":
        return (
            f"{text} (sm_echelon's own test, which asks a relation to revert both forwards and "
            "backwards in time)"
        )
    return f"{text} (the statistic of Garcia-Hiernaux, Jerez and Casals)"
