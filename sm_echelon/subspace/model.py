"""Unit roots and cointegration from the canonical correlations of past and future."""

from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from sm_echelon.base.model import Model
from sm_echelon.cointegration.normalisation import change_scales, identity_normalised, leading_rows
from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.linalg import Array, complement
from sm_echelon.core.notes import Note
from sm_echelon.core.options import (
    choice,
    entry_point,
    integer,
    listing,
    significance,
    within_limit,
)
from sm_echelon.core.replication import Replicator
from sm_echelon.core.tags import saved_as
from sm_echelon.data.degeneracy import check_columns, check_lags
from sm_echelon.data.formulas.formula import Formula
from sm_echelon.data.reading import read_sample
from sm_echelon.data.sample import Sample
from sm_echelon.relations.options import moved_normalisation_note
from sm_echelon.report.doubts import warn_about
from sm_echelon.selection.rank.option import plain_rank
from sm_echelon.subspace import doubts
from sm_echelon.subspace.estimation.correlations import default_block_size
from sm_echelon.subspace.estimation.counting import Criterion, count_unit_roots, integration_order
from sm_echelon.subspace.estimation.detrending import Detrender
from sm_echelon.subspace.estimation.state_space import States
from sm_echelon.subspace.penalties import (
    PUBLISHED,
    Penalty,
    bounds_of,
    penalty_doubts,
    published_penalty,
)
from sm_echelon.subspace.results import CCAUnitRootResults, SubspaceEstimates

_MOST_SERIES = 50
_MOST_PAST_VALUES = 600
_DEFAULT_REPS = {"bootstrap": 399, "simulated": 1999}
# The estimate is noisy, so a series leads a vector only with this share of the largest weight.
_WEAK_LEAD = 0.1


@saved_as("subspace specification")
@dataclass(frozen=True)
class SubspaceSpecification:
    """The length of the past and of the future."""

    block_size: int


@saved_as("cca unit root")
class CCAUnitRoot(Model):
    r"""Count unit roots by the canonical correlations of past and future, and find the relations.

    Each unit root drives one correlation :math:`s_j` between :math:`(y_{t-1}, \dots, y_{t-i})` and
    :math:`(y_t, \dots, y_{t+i-1})` to 1. Root :math:`j` is a unit root if

    .. math:: 1 - s_j^2 \le G_j,

    and :math:`d` unit roots among :math:`m` series leave :math:`m - d` cointegrating relations.

    Parameters
    ----------
    endog : DataFrame, Series or array
        One series or several, in levels.
    trend : {"c", "n", "ct"}
        The terms removed by least squares first. The published penalties need ``"n"``.
    seasons : int
        The period of centred seasonal dummies, which are removed too.
    block_size : int, optional
        :math:`i`, by default :math:`\log T`, rounded.
    dates : name or labels, optional
        The column of dates, or one date per row. By default a date-like index or, failing that,
        a single date-like column.

    References
    ----------
    Garcia-Hiernaux, A., Jerez, M. and Casals, J. (2005). Unit roots and cointegrating matrix
    estimation using subspace methods.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import CCAUnitRoot
    >>> results = CCAUnitRoot.from_formula("lry + ibo", danish_data.load_pandas().data).fit()
    >>> results.n_unit_roots, results.integration_orders.tolist()
    (2, [1, 1])
    """

    _constant_option = "trend"
    _spec: SubspaceSpecification

    @entry_point
    def __init__(
        self,
        endog: Any,
        *,
        trend: str = "c",
        seasons: int = 0,
        block_size: int | None = None,
        dates: Any = None,
    ) -> None:
        terms = Deterministic.from_trend(trend, seasons)
        sample = read_sample({"endog": endog}, {"endog": _MOST_SERIES}, terms, dates)
        size = sample.endog.width
        if block_size is None:
            block_size = default_block_size(max(len(sample), 12))
        block_size = integer(block_size, "block_size", 1)
        within_limit(
            block_size * size, _MOST_PAST_VALUES, "values in the past", "Lower block_size."
        )
        # With fewer rows, some correlations are 1 by construction.
        needed = max(2 * block_size * (size + 1), 4 * size + 8) + len(terms.names) + 1
        sample.require_rows(
            needed, f"a block size of {block_size} with {size} series", "lower block_size"
        )
        sample = check_columns(sample, ["endog"])
        self._set_up(sample, SubspaceSpecification(block_size))

    @classmethod
    def _regressor_arguments(cls, formula: Formula, options: dict[str, Any]) -> dict[str, Any]:
        regressors, _ = formula.regressors()
        if regressors.shape[1]:
            raise ValueError(
                f"CCAUnitRoot takes no regressors, but the formula has "
                f"{listing(regressors.columns)} to the right of '~'. Join all series with '+'."
            )
        return options

    def loglike(self, params: Any) -> NoReturn:
        """Not offered: the method has no likelihood."""
        raise NotImplementedError(
            "CCAUnitRoot has no likelihood. Call RestrictedVECM(...).loglike()."
        )

    @entry_point
    def fit(
        self,
        criterion: str | Penalty = "bootstrap",
        level: float | None = None,
        coint_rank: Any = None,
        order: int | None = None,
        *,
        reps: int | None = None,
        rng: Any = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
        disp: Any = None,
        signif: float | None = None,
    ) -> CCAUnitRootResults:
        """Count the unit roots, and estimate the state-space model and the relations.

        Parameters
        ----------
        criterion : {"bootstrap", "simulated", "ga", "gb", "bauer-wagner"} or Penalty
            ``"bootstrap"`` resamples a VECM for each count, and so allows for the short-run
            dynamics. ``"simulated"`` takes its thresholds from random walks and white noise. The
            others are published penalties.
        level, signif : float, optional
            By default 0.05 for the bootstrap, and ``10 / T`` within 0.01 to 0.1 for simulated
            thresholds. Penalties have none.
        coint_rank : int, optional
            The rank for `beta`, instead of the one counted.
        order : int, optional
            The number of states, by default chosen by BIC.
        reps : int, optional
            By default 399 for the bootstrap and 1999 for simulated thresholds.
        rng, n_jobs, progress : optional
        disp : optional
            Accepted as in statsmodels; a fit prints nothing.

        Returns
        -------
        CCAUnitRootResults
        """
        sample, terms, block_size = self._sample, self._sample.terms, self._spec.block_size
        y, size = sample.endog.values, sample.endog.width
        criterion = _read_name(criterion)
        rule = _read_criterion(criterion, level, len(sample), (reps, rng, n_jobs, progress))
        if coint_rank is not None:
            coint_rank = plain_rank(coint_rank, self._sample.endog.names)
            coint_rank = integer(coint_rank, "coint_rank", 0, size, "the number of series")
        if order is not None:
            order = integer(order, "order", 0, block_size * size, "the length of the past")
        notes = list(sample.notes)
        if isinstance(criterion, Penalty):
            notes += penalty_doubts(criterion, sample)
        check_lags(sample, 2 * block_size - 1)
        columns = Detrender.on(terms, sample)
        count = count_unit_roots(y, columns, block_size, rule)
        n_trends = count.n_unit_roots if coint_rank is None else size - coint_rank
        if order is not None and order < n_trends:
            raise ValueError(
                f"order must be at least {n_trends}, the number of unit roots; got {order}."
            )
        z = columns.removed_from(y)
        states = States(z, block_size, padded=terms.code == "n")
        bic = states.bic()
        n_states = n_trends + int(np.argmin(bic[n_trends:])) if order is None else order
        loadings = states.model(n_states, with_padding=True).trend_loadings(n_trends)
        beta, unit_rows = _relations(loadings, change_scales(y))
        if unit_rows != list(range(len(unit_rows))):
            names = sample.endog.names
            notes.append(
                moved_normalisation_note(
                    names[: len(unit_rows)], [names[unit_row] for unit_row in unit_rows]
                )
            )
        orders = [integration_order(y[:, [j]], columns, block_size, rule) for j in range(size)]
        notes += _data_notes(sample, z, orders, block_size)
        if np.any((count.statistics <= count.thresholds) != (np.arange(size) < count.n_unit_roots)):
            direction = "down from the last root" if rule.rule == "bootstrap" else "up from root 1"
            text = f"The count runs {direction} and stops early, so it overrules some single tests."
            notes.append(Note(text))
        notes += doubts.contradiction_notes(sample.endog.names, orders, count.n_unit_roots)
        notes += rule.replicator.notes(count.n_failed, "simulation", size)
        simulated = isinstance(rule.rule, str)
        estimates = SubspaceEstimates(
            count=count,
            model=states.model(n_states),
            bic=bic,
            beta=beta,
            deterministic_coefs=columns.estimator @ y,
            integration_orders=orders,
            criterion=criterion.name if isinstance(criterion, Penalty) else criterion,
            level=rule.level if simulated else None,
            reps=rule.replicator.reps if simulated else 0,
            rank_imposed=coint_rank is not None,
            order_imposed=order is not None,
        )
        warn_about(notes)
        return CCAUnitRootResults(self, estimates, tuple(notes))


def _read_name(given: Any) -> str | Penalty:
    if isinstance(given, Penalty):
        return given
    name = choice(given, "criterion, if not a Penalty,", [*_DEFAULT_REPS, *PUBLISHED])
    return published_penalty(name) if name in PUBLISHED else name


def _read_criterion(
    rule: str | Penalty, level: Any, nobs: int, simulation: tuple[Any, ...]
) -> Criterion:
    reps, *others = simulation
    if isinstance(rule, Penalty):
        if level is not None:
            raise ValueError(
                f"The penalty {rule.name!r} has no level. Drop level, or use criterion='bootstrap' "
                "or 'simulated'."
            )
        return Criterion(bounds_of(rule), 0.0, Replicator.from_options(reps or 1, *others))
    if level is None:
        level = 0.05 if rule == "bootstrap" else float(np.clip(10 / nobs, 0.01, 0.1))
    replicator = Replicator.from_options(_DEFAULT_REPS[rule] if reps is None else reps, *others)
    replicator = replicator.for_level(significance(level, "level"))
    return Criterion(rule, float(level), replicator)


def _relations(loadings: Array, scales: Array) -> tuple[Array, list[int]]:
    """The vectors that annul the trends, and the series that carry their identity block."""
    beta = complement(loadings / scales[:, None]) / scales[:, None]
    unit_rows = sorted(leading_rows(beta, scales, _WEAK_LEAD))
    return identity_normalised(beta, unit_rows), unit_rows


def _data_notes(sample: Sample, z: Array, orders: list[int], block_size: int) -> list[Note]:
    names = sample.endog.names
    notes = (
        doubts.mean_notes(sample.endog.values, names, block_size)
        if sample.terms.code == "n"
        else []
    )
    cycles = doubts.cycle_notes(z, names)
    notes += cycles
    higher = [name for name, order in zip(names, orders, strict=True) if order > 1]
    if higher and not cycles:  # differencing leaves a cycle in place
        text = (
            f"A unit root is also found in the changes of {listing(higher)}. The rank holds for "
            "I(1) series: difference an I(2) series first. In a short sample this may be low power."
        )
        notes.append(Note(text, "specification"))
    return notes
