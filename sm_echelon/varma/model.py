"""The echelon VARMA model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Literal, TypeAlias, cast, get_args

import pandas as pd

from sm_echelon.analysis.fitted import FittedSystem
from sm_echelon.analysis.names import parameter_names
from sm_echelon.base.model import Model, read_params, warn_of_choosing, with_inputs
from sm_echelon.base.results import notes_of
from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.options import choice, entry_point, integer, is_auto, listing, permutation
from sm_echelon.core.replication import DEFAULT_BOOTSTRAP, Replicator
from sm_echelon.core.tags import saved_as
from sm_echelon.data.annotations import (
    Data,
    DateColumn,
    Dates,
    JohansenCase,
    Names,
    RowWeights,
    Seed,
)
from sm_echelon.data.degeneracy import check_lags
from sm_echelon.data.events import at_order
from sm_echelon.data.sample import Sample
from sm_echelon.dynamics.coefficients import SystemEstimates, with_parameters
from sm_echelon.relations.directions import parse_relations
from sm_echelon.relations.options import read_normalize_on, require_room_for, unit_rows_at_rank
from sm_echelon.report.doubts import warn_about
from sm_echelon.selection.rank.option import Rank, check_rank, other_setting_notes, rank_source
from sm_echelon.selection.rank.results import RankTestResults
from sm_echelon.selection.row_doubts import with_row_doubts
from sm_echelon.selection.weights import with_weights_settled
from sm_echelon.varma import fitting, specification
from sm_echelon.varma.cointegrating_rank import varma_rank_test
from sm_echelon.varma.estimation.echelon import Echelon
from sm_echelon.varma.indices.dispatch import Rule
from sm_echelon.varma.indices.results import KroneckerSelection
from sm_echelon.varma.indices.selection import select
from sm_echelon.varma.notes import PENALISED_INSTEAD
from sm_echelon.varma.results import EchelonVARMAResults, VARMADetails, results_of
from sm_echelon.varma.specification import VARMASpecification
from sm_echelon.varma.start_params import read_start

Method: TypeAlias = Literal["auto", "mle", "penalized", "ls", "exact"]


@saved_as("echelon varma")
class EchelonVARMA(Model):
    r"""A VARMA in echelon form, stationary or cointegrated.

    .. math::

        A_0 y_t = \nu + A_1 y_{t-1} + \dots + A_p y_{t-p} + B x_t
                  + A_0 u_t + M_1 u_{t-1} + \dots + M_p u_{t-p}

    Row :math:`k` has the degree :math:`p_k`, its Kronecker index, and the indices set the zeros
    that identify the model. With a cointegrating rank, the autoregressive part is

    .. math::

        A_0 \Delta y_t = \alpha \beta' y_{t-1} + \Gamma_1 \Delta y_{t-1} + \dots

    Parameters
    ----------
    endog : DataFrame or array_like
        The series in levels, one row per period. NaN inside a series is a missing value, which is
        handled by the exact likelihood.
    exog : DataFrame or array_like, optional
        Regressors that enter every equation. They are aligned with ``endog`` by label.
    kronecker_indices : sequence of int, mapping, KroneckerSelection or "auto", optional
        The Kronecker index of each series, in the order of the columns or by name. By default
        :func:`select_kronecker_indices` chooses them. A selection, or the indices of a fitted
        model, also set the order of the variables.
    coint_rank : int, "auto", RankSelection or RankTestResults, optional
        The number of cointegrating relations, or a result of :func:`select_coint_rank` or
        :func:`johansen_test`. ``"auto"`` takes the first rank that the VARMA's trace test accepts
        at 5%. By default the model is fitted in levels, with no rank restriction.
    deterministic : {"co", "n", "ci", "coli", "colo"}
        The deterministic terms, in the codes of statsmodels' VECM: an unrestricted constant
        (``"co"``), none (``"n"``), a constant restricted to the relations (``"ci"``), an
        unrestricted constant and a restricted trend (``"coli"``), or an unrestricted constant and
        trend (``"colo"``).
    seasons : int
        The period of centred seasonal dummies, such as 4 for quarterly data; 0 for none.
    relations : list, optional
        Restrictions on the cointegrating vectors, as in :class:`RestrictedVECM`.
    form : {"reverse", "standard"}
        The echelon form. The reverse form puts the zero restrictions within a row's degree on the
        MA matrices, and the standard form puts them on the AR matrices. A cointegrating rank needs
        the reverse form.
    variable_order : list of labels, optional
        The order of the series in the echelon form; by default that of the columns. A sequence of
        ``kronecker_indices`` follows the columns in either case.
    fixed : mapping or list of str, optional
        Coefficients to hold at given values or, in a list, at zero. They are named as in
        ``params``, and ``*`` matches any text, so ``{"M1.*": 0}`` removes the first MA matrix. A
        pattern for a matrix never matches a regressor with a similar name.
    normalize_on : label or list of labels, optional
        The series whose rows of beta form an identity matrix, one per relation. By default they are
        the first series, as in statsmodels. With ``coint_rank="auto"``, only as many are used as
        the rank needs.
    dates : label or array_like, optional
        The column of dates, or one date per row. By default the dates come from a date-like index
        or, failing that, a single date-like column.
    breaks : date or list of dates, optional
        The first period of each new regime. The constant gets a step there and any trend a ramp, as
        in :func:`johansen_test`.
    outliers : date or list of dates, optional
        The periods that get an impulse dummy.
    weights : "auto", Series or array_like, optional
        One positive number per row, proportional to the inverse of its variance, as in statsmodels'
        ``WLS``. ``"auto"`` estimates them, which suits samples with a crisis or changing
        volatility.

    Raises
    ------
    ValueError
        If the indices, the rank, the form and the relations contradict each other, or the sample is
        too short for the indices.

    References
    ----------
    Bartel, H. and Luetkepohl, H. (1998). Estimating the Kronecker indices of cointegrated
    echelon-form VARMA models. Econometrics Journal 1.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import EchelonVARMA
    >>> data = danish_data.load_pandas().data
    >>> model = EchelonVARMA.from_formula(
    ...     "lrm + lry + ibo", data, kronecker_indices=(1, 1, 1), coint_rank=1
    ... )
    >>> model.fit().forecast(8).shape
    (8, 3)
    """

    _spec: VARMASpecification

    @entry_point
    def __init__(
        self,
        endog: Data,
        exog: Data | None = None,
        *,
        kronecker_indices: Data | KroneckerSelection | Literal["auto"] | None = None,
        coint_rank: Rank | Literal["auto"] | None = None,
        deterministic: JohansenCase = "co",
        seasons: int = 0,
        relations: Sequence[Data] | None = None,
        form: Literal["reverse", "standard"] = "reverse",
        variable_order: Names | None = None,
        fixed: Mapping[str, float] | pd.Series | Iterable[str] | None = None,
        normalize_on: Names | None = None,
        dates: DateColumn | None = None,
        breaks: Dates | None = None,
        outliers: Dates | None = None,
        weights: RowWeights | None = None,
    ) -> None:
        terms = Deterministic.from_case(deterministic, seasons)
        sample = specification.checked_data(endog, exog, terms, dates, breaks, outliers, weights)
        sample = sample.with_notes(other_setting_notes(coint_rank, sample.terms))
        names = sample.beta_names
        rank = None if coint_rank is None else check_rank(coint_rank, sample.endog.names)
        spec = VARMASpecification(
            echelon=_read_echelon(kronecker_indices, variable_order, sample.endog.names),
            selection=kronecker_indices
            if isinstance(kronecker_indices, KroneckerSelection)
            else None,
            coint_rank=rank,
            rank_source=rank_source(coint_rank),
            form=choice(form, "form", ["reverse", "standard"]),
            relations=parse_relations(relations, names, sample.endog.width),
            fixed=specification.read_fixed(fixed),
            unit_rows=read_normalize_on(normalize_on, sample.endog.names, rank),
        )
        _check(sample, spec)
        self._set_up(sample, spec)

    @entry_point
    def fit(
        self,
        method: Method = "auto",
        start_params: Data | None = None,
        maxiter: int = 500,
        *,
        progress: bool | None = None,
        use_t: bool | None = None,
        disp: bool | int | None = None,
        reps: int = 999,
        rng: Seed = 0,
        n_jobs: int | None = None,
    ) -> EchelonVARMAResults:
        """Estimate the model, after choosing any indices and rank that were left open.

        Parameters
        ----------
        method : {"auto", "mle", "penalized", "ls", "exact"}
            The estimator. ``"mle"`` maximises the Gaussian likelihood given the first p rows, with
            the earlier innovations integrated out. ``"penalized"`` adds a barrier that keeps the MA
            roots away from the unit circle. ``"auto"`` is ``"mle"``, unless that does not converge
            or has an MA root near the unit circle, in which case it is ``"penalized"``. ``"ls"`` is
            two-stage least squares. ``"exact"`` maximises the likelihood of all rows of a
            stationary model.
        start_params : Series, mapping or array_like, optional
            Starting values, named or ordered as ``params``. A Series or mapping may name only some
            of them.
        maxiter : int
            The largest number of iterations of the optimiser.
        progress : bool, optional
            Whether to show a progress bar. By default one appears in long runs, on a terminal or in
            a notebook.
        use_t : bool, optional
            Whether to use the t and F distributions instead of the normal and chi-squared.
        disp : bool or int, optional
            Accepted for compatibility with statsmodels, and ignored: a fit prints nothing.
        reps : int
            The number of bootstrap replications. ``coint_rank="auto"`` runs a bootstrap where the
            asymptotic p-values are unreliable.
        rng : int, Generator or None
            The seed. The same seed gives the same result, whatever ``n_jobs`` is.
        n_jobs : int, optional
            The number of worker processes; -1 uses every core.

        Returns
        -------
        EchelonVARMAResults
            The estimates, with any selection of indices and test of the rank.

        Raises
        ------
        ValueError
            If ``"exact"`` is used with a rank that imposes unit roots, or ``"ls"`` with missing
            values or ``start_params``.
        """
        method = cast(Method, choice(method, "method", get_args(Method)))
        replicator = Replicator.from_options(reps, rng, n_jobs, progress)
        maxiter = integer(maxiter, "maxiter", 0)
        if method == "ls":
            self._sample.require_complete("method='ls'", "Use method='mle'.")
        if method == "ls" and start_params is not None:
            raise ValueError("method='ls' takes no start_params. Drop them, or use method='mle'.")
        sample, spec, notes, rank_test = _settled(
            self._sample, self._spec, method, maxiter, replicator
        )
        automatic = method == "auto"
        lr_test = None
        fit, used = fitting.estimate_as_asked(sample, spec, method, maxiter, start_params)
        if automatic and used == "penalized":
            notes.append(PENALISED_INSTEAD)
        if spec.relations and used == "ls":
            notes.append(
                Note("Least squares gives no LR test of the relations.", advice="Use method='mle'.")
            )
        elif spec.relations:
            fit, lr_test = fitting.with_relations_tested(
                sample, spec, used, maxiter, fit, automatic
            )
        details = VARMADetails(
            method=used,
            maxiter=maxiter,
            iterations=fit.iterations,
            notes=tuple(notes),
            lr_test=lr_test,
            rank_test=rank_test,
            automatic=automatic,
        )
        results = results_of(with_inputs(self, sample, spec), fit, details)
        results.use_t = use_t
        warn_about(notes_of(results))
        return results

    def _loglike_without_a_fit(self, params: Data) -> float:
        if self._spec.echelon is None or self._spec.coint_rank == "auto":
            warn_of_choosing("indices or rank")
        sample, spec, *_ = _settled(self._sample, self._spec, "auto", 500, DEFAULT_BOOTSTRAP)
        problem = fitting.problem_of(sample, spec, "mle")
        start = problem.least_squares().estimates
        names = parameter_names(sample, start.coefficients)
        named = hasattr(params, "keys")
        if not named or pd.Series(params).size != len(
            start.cov
        ):  # names may show another normalisation
            params = read_params(params, list(names[start.free.positions]))
        return problem.profile_likelihood(read_start(params, start, list(names)), start.sigma)

    def _loglike(self, estimates: SystemEstimates, params: Array) -> float:
        moved = with_parameters(estimates, params)
        if estimates.from_another_sample or not estimates.sigma_is_maximum:
            return FittedSystem(self._sample, moved).system.filtered.llf
        method = "exact" if estimates.stationary_start else "mle"
        problem = fitting.problem_of(self._sample, self._spec, method)
        return problem.profile_likelihood(moved.coefficients, moved.sigma)


def _read_echelon(given: object, order: Names | None, names: list[str]) -> Echelon | None:
    given = None if is_auto(given) else given
    selected = isinstance(given, KroneckerSelection)
    if order is not None and (given is None or selected):
        raise ValueError(
            "variable_order applies to indices that you give; selected ones bring their own order. "
            "Drop it, or pass kronecker_indices as numbers."
        )
    if given is None:
        return None
    given = given.indices if isinstance(given, KroneckerSelection) else given
    carried = getattr(given, "attrs", {}).get("variable_order", [])
    if order is None and set(names) <= set(map(str, carried)):
        order = [label for label in carried if str(label) in names]
    return Echelon(
        specification.read_indices(given, names), permutation(order, names, "variable_order")
    )


def _check(sample: Sample, spec: VARMASpecification) -> None:
    if spec.form == "standard" and spec.coint_rank is not None:
        raise ValueError(
            "form='standard' is for levels only, since its zeros do not survive differencing. Use "
            "form='reverse' with coint_rank."
        )
    if spec.relations and spec.coint_rank is None:
        raise ValueError(
            f"relations need the error-correction form. Pass coint_rank={len(spec.relations)} or "
            "more, such as the coint_rank of the fit that they come from."
        )
    if isinstance(spec.coint_rank, int):
        require_room_for(spec.relations, spec.coint_rank)
    if spec.echelon is None:
        return
    specification.require_size(sample, spec.echelon)
    static = [sample.endog.names[row] for row in spec.echelon.static_rows]
    if static and spec.relations:
        raise ValueError(
            f"The Kronecker index of {listing(static)} is zero, which makes its equation a "
            "relation of its own, so relations cannot be imposed. Raise that index to 1."
        )
    if isinstance(spec.coint_rank, int) and spec.coint_rank < len(static):
        raise ValueError(
            f"coint_rank must be at least {len(static)}, since each zero Kronecker index "
            f"({listing(static)}) is a cointegrating relation. Raise the rank or those indices."
        )


def _require_stationary_form(spec: VARMASpecification, method: str, sample: Sample) -> None:
    if method == "exact" and spec.coint_rank not in (None, "auto", sample.endog.width):
        raise ValueError(
            f"method='exact' needs a stationary model, but the rank {spec.coint_rank} "
            "imposes unit roots. Use method='mle', or leave coint_rank out."
        )


def _settled(
    sample: Sample, spec: VARMASpecification, method: str, maxiter: int, replicator: Replicator
) -> tuple[Sample, VARMASpecification, list[Note], RankTestResults | None]:
    """Choose any indices and rank left open. Also return the notes and the rank test."""
    _require_stationary_form(spec, method, sample)
    sample = with_row_doubts(with_weights_settled(sample))
    spec, notes = _with_indices(sample, spec, replicator.progress)
    assert spec.echelon is not None
    sample = at_order(sample, max(spec.echelon.degree, 1))
    specification.require_size(sample, spec.echelon)
    check_lags(sample, sample.terms.order)
    if spec.coint_rank != "auto":
        return sample, spec, notes, None
    test = varma_rank_test(sample, spec, 0.05, maxiter, method, replicator, decides=True)
    rank = test.coint_rank
    spec = replace(spec, coint_rank=rank, unit_rows=unit_rows_at_rank(spec.unit_rows, rank))
    require_room_for(spec.relations, rank, tested=True)
    _require_stationary_form(spec, method, sample)
    return sample, spec, [*notes, *notes_of(test)], test


def _with_indices(
    sample: Sample, spec: VARMASpecification, progress: bool | None
) -> tuple[VARMASpecification, list[Note]]:
    """Return the specification with its indices selected, if they were left open."""
    if spec.echelon is not None:
        return spec, []
    selection = select(sample, Rule("auto", "auto"), progress=progress)
    echelon = Echelon.descending(selection.indices)
    notes = [note for note in notes_of(selection) if note not in sample.notes]
    static = [sample.endog.names[row] for row in echelon.static_rows]
    too_many = isinstance(spec.coint_rank, int) and spec.coint_rank < len(static)
    if static and (spec.relations or too_many):
        echelon = Echelon.descending([max(index, 1) for index in echelon.indices])
        text = (
            f"The selected index of {', '.join(static)} was raised from 0 to 1, since a zero index "
            f"is a relation that the {'restrictions' if spec.relations else 'rank'} would not "
            "allow."
        )
        notes.append(Note(text, "specification" if too_many else None))
    return replace(spec, echelon=echelon, selection=selection), notes
