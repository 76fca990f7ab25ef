"""Unit roots and cointegration from the canonical correlations of past and future."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import compress
from typing import Any, ClassVar, Literal, NoReturn, TypeAlias, cast

import numpy as np

from sm_echelon.base.model import Model, with_inputs
from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.notes import Note
from sm_echelon.core.options import (
    choice,
    entry_point,
    integer,
    is_auto,
    listing,
    significance,
    within_limit,
)
from sm_echelon.core.replication import Replicator
from sm_echelon.core.tags import saved_as
from sm_echelon.data.annotations import Data, DateColumn, RowWeights, Seed, Trend
from sm_echelon.data.degeneracy import check_columns
from sm_echelon.data.formulas.formula import Formula
from sm_echelon.data.reading import read_sample
from sm_echelon.report.doubts import warn_about
from sm_echelon.selection.rank.option import Rank, plain_rank
from sm_echelon.selection.weights import with_weights_settled
from sm_echelon.subspace.estimation.correlations import default_block_size
from sm_echelon.subspace.estimation.counting import Criterion
from sm_echelon.subspace.fitting import fit_by_states, fit_padded, require_rows_for_block
from sm_echelon.subspace.penalties import (
    PUBLISHED,
    Penalty,
    PenaltyName,
    bounds_of,
    published_penalty,
)
from sm_echelon.subspace.results import CCAUnitRootResults

CriterionName: TypeAlias = Literal["state", "bootstrap", "simulated", "ga", "gb", "bauer-wagner"]

_MOST_SERIES = 50
_MOST_PAST_VALUES = 600
_DEFAULT_REPS = {"bootstrap": 399, "simulated": 1999}


@saved_as("subspace specification")
@dataclass(frozen=True)
class SubspaceSpecification:
    """The block size, which is the length of the past and of the future."""

    block_size: int
    block_size_given: bool = False
    relations: ClassVar[tuple[()]] = ()


@saved_as("cca unit root")
class CCAUnitRoot(Model):
    r"""Count unit roots and estimate cointegrating relations by canonical correlation analysis.

    The canonical variates of the past :math:`(y_{t-1}, \dots, y_{t-i})` against the future
    :math:`(y_t, \dots, y_{t+i-1})` are the states of a model. By default the unit roots are counted
    in its error-correction form, in which :math:`v_t` is the change of the state:

    .. math:: \Delta y_t = \alpha \beta' y_{t-1} + D v_t + \Phi d_t + u_t.

    Garcia-Hiernaux, Jerez and Casals (2005) instead count root :math:`j` as a unit root if its
    canonical correlation satisfies :math:`1 - s_j^2 \le G_j`, for a threshold :math:`G_j`. Either
    way, :math:`d` unit roots among :math:`m` series leave :math:`m - d` cointegrating relations.

    Parameters
    ----------
    endog : DataFrame, Series or array_like
        One series or several, in levels. NaN inside a series is a missing value, which is filled by
        linear interpolation.
    trend : {"c", "n", "ct"}
        The deterministic terms, which are first removed by least squares: a constant, none, or a
        constant and a linear trend. The published penalties need ``"n"``.
    seasons : int
        The period of centred seasonal dummies, such as 4 for quarterly data; 0 for none.
    block_size : int, optional
        The length :math:`i` of the past and of the future. Under ``criterion="state"`` the default
        is :math:`2k + 1`, where AIC chooses :math:`k` lagged differences. Under the other criteria
        it is :math:`\log T`, rounded.
    dates : label or array_like, optional
        The column of dates, or one date per row. By default the dates come from a date-like index
        or, failing that, a single date-like column.
    weights : "auto", Series or array_like, optional
        One positive number per row, proportional to the inverse of its variance, as in statsmodels'
        ``WLS``. ``"auto"`` estimates them. Only ``criterion="state"`` takes weights.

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
        endog: Data,
        *,
        trend: Trend = "c",
        seasons: int = 0,
        block_size: int | None = None,
        dates: DateColumn | None = None,
        weights: RowWeights | None = None,
    ) -> None:
        terms = Deterministic.from_trend(trend, seasons)
        sample = read_sample({"endog": endog}, {"endog": _MOST_SERIES}, terms, dates, weights)
        size = sample.endog.width
        given = block_size is not None
        if block_size is None:
            block_size = default_block_size(max(len(sample), 12))
        block_size = integer(block_size, "block_size", 1)
        within_limit(
            block_size * size, _MOST_PAST_VALUES, "values in the past", "Lower block_size."
        )
        require_rows_for_block(sample, block_size if given else 1)
        sample = check_columns(sample, ["endog"])
        self._set_up(sample, SubspaceSpecification(block_size, given))

    @classmethod
    def _regressor_arguments(cls, formula: Formula, options: dict[str, Any]) -> dict[str, Any]:
        regressors, _ = formula.regressors()
        if regressors.shape[1]:
            raise ValueError(
                f"CCAUnitRoot takes no regressors, but the formula has "
                f"{listing(regressors.columns)} to the right of '~'. Join all series with '+'."
            )
        return options

    def loglike(self, params: Data) -> NoReturn:
        """Not offered: the method maximises no likelihood.

        Parameters
        ----------
        params : Series or array_like
            Ignored.

        Raises
        ------
        NotImplementedError
            Always. The results have the likelihood at the estimates, as ``llf``.
        """
        raise NotImplementedError(
            "CCAUnitRoot maximises no likelihood. Read fit().llf, or call "
            "RestrictedVECM(...).loglike()."
        )

    @entry_point
    def fit(
        self,
        criterion: CriterionName | Penalty | None = None,
        level: float | None = None,
        coint_rank: Rank | Literal["auto"] | None = None,
        order: int | None = None,
        *,
        reps: int | None = None,
        rng: Seed = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
        disp: bool | int | None = None,
        signif: float | None = None,
    ) -> CCAUnitRootResults:
        """Count the unit roots, and estimate the state-space model and the relations.

        Parameters
        ----------
        criterion : {"state", "bootstrap", "simulated", "ga", "gb", "bauer-wagner"} or Penalty
            How the unit roots are counted. ``"state"`` is this package's test in the
            error-correction form. The others compare :math:`1 - s_j^2` with a threshold.
            ``"bootstrap"`` resamples a VECM for each count, and so allows for the short-run
            dynamics. ``"simulated"`` takes its thresholds from random walks and white noise. The
            last three names are those of :func:`published_penalty`. The default is ``"state"``, or
            ``"bootstrap"`` if ``reps`` is given or the model has ``trend="n"``.
        level : float, optional
            The significance level of the tests. The default is 0.05, but for ``"simulated"`` it is
            ``10 / T``, kept between 0.01 and 0.1. A penalty takes no level.
        coint_rank : int, RankSelection, RankTestResults or "auto", optional
            The cointegrating rank to impose. By default it follows from the count of unit roots.
        order : int, optional
            The number of states. By default BIC chooses it.
        reps : int, optional
            The number of replications: by default 399 for ``"bootstrap"`` and 1999 for
            ``"simulated"``.
        rng : int, Generator or None
            The seed. The same seed gives the same result, whatever ``n_jobs`` is.
        n_jobs : int, optional
            The number of worker processes; -1 uses every core.
        progress : bool, optional
            Whether to show a progress bar. By default one appears in long runs, on a terminal or in
            a notebook.
        disp : bool or int, optional
            Accepted for compatibility with statsmodels, and ignored: a fit prints nothing.
        signif : float, optional
            Another name for ``level``.

        Returns
        -------
        CCAUnitRootResults
            The count of unit roots, the cointegrating vectors and the state-space model.

        Raises
        ------
        ValueError
            If ``"state"`` is used without a constant, a penalty is given a level or covers too few
            roots, or ``order`` is below the number of unit roots.
        """
        sample = self._sample
        size = self._sample.endog.width
        if criterion is None:
            needs_bootstrap = reps is not None or sample.terms.code == "n"
            criterion = "bootstrap" if needs_bootstrap and sample.weights is None else "state"
        chosen = _read_name(criterion)
        rank = None
        if coint_rank is not None and not is_auto(coint_rank):
            given = plain_rank(coint_rank, sample.endog.names)
            rank = integer(given, "coint_rank", 0, size, "the number of series")
        simulation = reps, rng, n_jobs, progress
        if chosen == "state":
            sample = with_weights_settled(sample)
            model = with_inputs(self, sample, self._spec)
            sample = sample.with_notes(_unused_option_notes(*simulation))
            level = significance(0.05 if level is None else level, "level")
            block_size = self._spec.block_size if self._spec.block_size_given else None
            estimates, details, notes = fit_by_states(sample, block_size, level, rank, order)
        elif sample.weights is not None:
            raise ValueError(
                "The paper's criteria take no weights. Use criterion='state', or drop weights."
            )
        else:
            model = self
            estimates = None
            rule = _read_criterion(chosen, level, len(sample), simulation)
            details, notes = fit_padded(sample, self._spec.block_size, chosen, rule, rank, order)
        warn_about(notes)
        return CCAUnitRootResults(model, estimates, tuple(notes), details)


def _read_name(given: object) -> str | Penalty:
    if isinstance(given, Penalty):
        return given
    name = choice(given, "criterion, if not a Penalty,", ["state", *_DEFAULT_REPS, *PUBLISHED])
    return published_penalty(cast(PenaltyName, name)) if name in PUBLISHED else name


def _read_criterion(
    rule: str | Penalty, level: float | None, nobs: int, simulation: tuple[Any, ...]
) -> Criterion:
    reps, *others = simulation
    if isinstance(rule, Penalty):
        if level is not None:
            raise ValueError(
                f"The penalty {rule.name!r} has no level. Drop level, or use criterion='bootstrap' "
                "or 'simulated'."
            )
        return Criterion(
            bounds_of(rule), 0.0, Replicator.from_options(1 if reps is None else reps, *others)
        )
    if level is None:
        level = 0.05 if rule == "bootstrap" else float(np.clip(10 / nobs, 0.01, 0.1))
    replicator = Replicator.from_options(_DEFAULT_REPS[rule] if reps is None else reps, *others)
    replicator = replicator.for_level(significance(level, "level"))
    return Criterion(rule, float(level), replicator)


def _unused_option_notes(
    reps: int | None, rng: Seed, n_jobs: int | None, progress: bool | None
) -> list[Note]:
    Replicator.from_options(1 if reps is None else reps, rng, n_jobs, progress)
    given = {
        "reps": reps is not None,
        "rng": not (isinstance(rng, int) and rng == 0),
        "n_jobs": n_jobs is not None,
    }
    unused = listing(compress(given, given.values()))
    text = f"The state criterion simulates nothing, so {unused} is not used."
    return [Note(text, "value", "For the bootstrap, pass criterion='bootstrap'.")] if unused else []
