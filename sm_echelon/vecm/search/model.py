"""The automatic search for restrictions on a VECM's cointegrating vectors."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, NoReturn

import numpy as np

from sm_echelon.base.model import Model, model_from, with_inputs
from sm_echelon.base.results import notes_of
from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.notes import Note
from sm_echelon.core.options import choice, entry_point, flag, integer, significance
from sm_echelon.core.progress import progress_bar
from sm_echelon.core.replication import Replicator
from sm_echelon.core.tags import saved_as
from sm_echelon.data.annotations import (
    Data,
    DateColumn,
    Dates,
    JohansenCase,
    LagCriterion,
    Names,
    RowWeights,
    Seed,
)
from sm_echelon.relations.directions import Direction, Relation, parse_direction
from sm_echelon.report.doubts import warn_about
from sm_echelon.selection.rank.option import Rank
from sm_echelon.selection.var import ONE_LAG, read_var
from sm_echelon.vecm.fitting import fit_settled, settle
from sm_echelon.vecm.model import RestrictedVECM
from sm_echelon.vecm.search.branch_and_bound import Search, Settings
from sm_echelon.vecm.search.candidates import Directions, require_few_candidates
from sm_echelon.vecm.search.results import Outcome, VECMRestrictionSearchResults
from sm_echelon.vecm.search.trials import Trials, TrialsWithGaps
from sm_echelon.vecm.specification import VECMSpecification, with_rank_options

_MOST_TOP = 1_000
_MOST_THEORY = 40


@saved_as("vecm restriction search")
class VECMRestrictionSearch(Model):
    r"""Find the most restricted identified cointegrating vectors that the data accept.

    Each vector is confined to a span of unit vectors and theory directions,

    .. math:: \beta = (H_1 \varphi_1, \dots, H_m \varphi_m, \psi), \qquad m \le r.

    Every span is tested alone, those that pass are combined where the combination is identified,
    and the accepted models are ranked by degrees of freedom and then by p-value.

    Parameters
    ----------
    endog : DataFrame or array_like
        The series in levels, one row per period. NaN inside a series is a missing value, which is
        handled by the exact likelihood.
    exog : DataFrame or array_like, optional
        Regressors that enter every equation, outside the cointegrating relations. They are aligned
        with ``endog`` by label.
    coint_rank : int, "auto", RankSelection or RankTestResults
        The number of cointegrating relations, or a result of :func:`select_coint_rank` or
        :func:`johansen_test`. ``"auto"`` takes the first rank that the trace test accepts at 5%,
        and bootstraps the test where its asymptotic p-values are unreliable.
    k_ar_diff : int or {"aic", "bic", "hqic"}
        The number of lagged differences, or the criterion that chooses it. It is one less than the
        number of lags in levels, and may be 0.
    deterministic : {"co", "n", "ci", "coli", "colo"}
        The deterministic terms, in the codes of statsmodels' VECM: an unrestricted constant
        (``"co"``), none (``"n"``), a constant restricted to the relations (``"ci"``), an
        unrestricted constant and a restricted trend (``"coli"``), or an unrestricted constant and
        trend (``"colo"``).
    seasons : int
        The period of centred seasonal dummies, such as 4 for quarterly data; 0 for none.
    exog_coint : DataFrame or array_like, optional
        Regressors inside the cointegrating relations, lagged once like the levels.
    theory : list or mapping, optional
        The linear combinations that theory suggests, such as ``"lrm - lry"``. A mapping gives each
        a name, as in ``{"velocity": "lrm - lry"}``.
    weakly_exogenous : list or array_like, optional
        The series that do not adjust to any relation, as in :class:`RestrictedVECM`. This
        restriction is imposed on every model, and is part of every test.
    dates : label or array_like, optional
        The column of dates, or one date per row. By default the dates come from a date-like index
        or, failing that, a single date-like column.
    breaks : date or list of dates, optional
        The first period of each new regime. The constant gets a step there and any trend a ramp, as
        in :func:`johansen_test`.
    outliers : date, list of dates or "auto", optional
        The periods that get an impulse dummy. ``"auto"`` searches the unrestricted VAR for them.
    exog_integrated : DataFrame or array_like, optional
        Weakly exogenous I(1) series that do not cointegrate among themselves. Their lagged levels
        enter the relations, and their current and lagged changes enter each equation.
    maxlags : int, optional
        The largest number of lagged differences that a criterion tries, and the last row of
        ``lag_table``. By default it follows Schwert's rule, as far as the sample allows.
    weights : "auto", Series or array_like, optional
        One positive number per row, proportional to the inverse of its variance, as in statsmodels'
        ``WLS``. ``"auto"`` estimates them, which suits samples with a crisis or changing
        volatility.

    Raises
    ------
    ValueError
        If there are too many candidate spans to search, or the sample is too short for the lags.

    References
    ----------
    Omtzigt, P. (2003). Automatic identification and restriction of the cointegration space. UvA
    Econometrics Discussion Paper 2002/16.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import VECMRestrictionSearch
    >>> search = VECMRestrictionSearch.from_formula(
    ...     "lrm + lry + ibo + ide", danish_data.load_pandas().data,
    ...     coint_rank=1, deterministic="ci", seasons=4,
    ...     theory={"velocity": "lrm - lry", "spread": "ibo - ide"},
    ... ).fit()
    >>> search.table.loc[0, "relations"]
    '[velocity, spread, const]'
    >>> search.best.relations
    [['lrm - lry', 'ibo - ide', 'const']]
    """

    _needs_several_series = True
    _spec: VECMSpecification

    @entry_point
    def __init__(
        self,
        endog: Data,
        exog: Data | None = None,
        *,
        coint_rank: Rank | Literal["auto"] = "auto",
        k_ar_diff: int | LagCriterion = ONE_LAG,
        deterministic: JohansenCase = "co",
        seasons: int = 0,
        exog_coint: Data | None = None,
        theory: Names | Data | None = None,
        weakly_exogenous: Names | Data | None = None,
        dates: DateColumn | None = None,
        breaks: Dates | None = None,
        outliers: Dates | Literal["auto"] | None = None,
        exog_integrated: Data | None = None,
        maxlags: int | None = None,
        weights: RowWeights | None = None,
    ) -> None:
        arguments = endog, exog, exog_coint, exog_integrated
        terms = Deterministic.from_case(deterministic, seasons)
        sample, var = read_var(
            arguments, terms, k_ar_diff, dates, breaks, outliers, maxlags, weights
        )
        sample, spec = with_rank_options(sample, var, coint_rank, weakly_exogenous)
        names = sample.beta_names
        spec = replace(spec, theory=_read_theory(theory, names))
        if isinstance(spec.coint_rank, int) and spec.coint_rank:
            require_few_candidates(len(names) + len(spec.theory), len(names) - spec.coint_rank)
        self._set_up(sample, spec)

    @entry_point
    def fit(
        self,
        top: int = 5,
        level: float = 0.05,
        screen_level: float | Literal["theorem3"] = 0.01,
        rank_by: Literal["df", "bic"] = "df",
        exhaustive: bool = False,
        *,
        max_fits: int = 50_000,
        progress: bool | None = None,
        disp: bool | int | None = None,
        reps: int = 999,
        rng: Seed = 0,
        n_jobs: int | None = None,
        signif: float | None = None,
    ) -> VECMRestrictionSearchResults:
        """Search for the most restricted models that the likelihood-ratio test accepts.

        Parameters
        ----------
        top : int
            The number of distinct models to return.
        level : float
            The significance level. A model is accepted if its p-value is at least this.
        screen_level : float or "theorem3"
            The significance level for the single vectors and partial models from which larger
            models are built. ``"theorem3"`` uses the bound on the LR statistic in Theorem 3 of
            Omtzigt (2003), under which no acceptable model is lost.
        rank_by : {"df", "bic"}
            The order of the accepted models: by degrees of freedom and then p-value, or by
            ``lr - df * log(nobs)``.
        exhaustive : bool
            Whether to run Omtzigt's full search. The default, branch and bound, finds the same
            models in far fewer fits.
        max_fits : int
            The largest number of hypotheses that the search may fit.
        progress : bool, optional
            Whether to show a progress bar. By default one appears in long runs, on a terminal or in
            a notebook.
        disp : bool or int, optional
            Accepted for compatibility with statsmodels, and ignored: a fit prints nothing.
        reps : int
            The number of bootstrap replications. ``coint_rank="auto"`` runs a bootstrap where the
            asymptotic p-values are unreliable.
        rng : int, Generator or None
            The seed. The same seed gives the same result, whatever ``n_jobs`` is.
        n_jobs : int, optional
            The number of worker processes; -1 uses every core.
        signif : float, optional
            Another name for ``level``.

        Returns
        -------
        VECMRestrictionSearchResults
            The accepted models, best first, and a record of every hypothesis tested.

        Raises
        ------
        ValueError
            If the search needs more than ``max_fits`` fits.
        """
        if isinstance(screen_level, str):
            choice(screen_level, "screen_level, if not a number,", ["theorem3"])
        settings = Settings(
            integer(top, "top", 1, _MOST_TOP),
            significance(level, "level"),
            None if isinstance(screen_level, str) else significance(screen_level, "screen_level"),
            choice(rank_by, "rank_by", ["df", "bic"]) == "bic",
        )
        exhaustive = flag(exhaustive, "exhaustive")
        max_fits = integer(max_fits, "max_fits", 1)
        replicator = Replicator.from_options(reps, rng, n_jobs, progress)
        sample, spec, details = settle(self._sample, self._spec, replicator)
        design = sample.design()
        y = sample.endog.values
        theory = np.array([d.weights for d in spec.theory]).reshape(-1, len(sample.beta_labels)).T
        directions = Directions(theory, y.shape[1])
        kind = Trials if design.missing is None else TrialsWithGaps
        with progress_bar(None, "search", replicator.progress, "fits") as bar:
            trials = kind(design, y, spec.rank, spec.loadings(), directions, max_fits, bar.update)
            search = Search(trials, settings)
            found = search.exhaustive() if exhaustive else search.branch_and_bound()
        spans = _relations(trials, spec)

        def fitted(relations: tuple[Relation, ...]) -> Any:
            own = replace(spec, relations=relations, theory=())
            return fit_settled(model_from(RestrictedVECM, sample, own), details)

        models = [fitted(tuple(spans[m] for m in search.by_place(members))) for members in found]
        best = models[0] if models else fitted(())
        outcome = Outcome.of(trials, search, settings, exhaustive, spans, models, best)
        all_notes = (*notes_of(best), *_search_notes(trials, spec, bool(models), settings.level))
        warn_about(all_notes)
        return VECMRestrictionSearchResults(with_inputs(self, sample, spec), outcome, all_notes)

    def loglike(self, params: Data) -> NoReturn:
        """Not offered: each model that the search finds has its own likelihood.

        Parameters
        ----------
        params : Series or array_like
            Ignored.

        Raises
        ------
        NotImplementedError
            Always. Call ``fit().best.model.loglike()`` instead.
        """
        raise NotImplementedError(
            "A search has no one likelihood. Call fit().best.model.loglike()."
        )


def _read_theory(given: Any, names: list[str]) -> tuple[Direction, ...]:
    if given is None:
        return ()
    if isinstance(given, Mapping):
        if any(isinstance(value, int | float) for value in given.values()):
            raise TypeError(
                "A mapping in theory gives each direction a name, as in {'spread': 'a - b'}. Put a "
                "mapping of weights in a list: [{'a': 1, 'b': -1}]."
            )
        named: list[tuple[str | None, Any]] = [(str(alias), d) for alias, d in given.items()]
    else:
        named = [(None, direction) for direction in ([given] if isinstance(given, str) else given)]
    integer(len(named), "The number of directions in theory", 0, _MOST_THEORY)
    for alias, _ in named:
        if alias in names:
            raise ValueError(f"The name {alias!r} in theory is also a variable's. Choose another.")
    return tuple(parse_direction(direction, names, "theory", alias) for alias, direction in named)


def _relations(trials: Trials, spec: VECMSpecification) -> list[Relation]:
    """Return the directions of each candidate span, sorted by the first variable in each."""
    size = trials.directions.size
    known = [Direction(unit, (row,)) for row, unit in enumerate(np.eye(size))] + list(spec.theory)
    return [
        tuple(sorted((known[column] for column in candidate.columns), key=lambda d: min(d.named)))
        for candidate in trials.candidates
    ]


def _search_notes(trials: Trials, spec: VECMSpecification, found: bool, level: float) -> list[Note]:
    if not trials.candidates:
        outcome = _nothing_to_restrict(spec.rank)
    elif not found:
        outcome = Note(
            f"No restricted model is accepted at {100 * level:g}%, so the unrestricted model is "
            "reported.",
            "no restriction",
            advice="Try theory directions, another coint_rank or a lower level.",
        )
    else:
        outcome = Note(
            "The p-values are asymptotic and ignore the search.",
            advice="In a short sample, check a model with its bootstrap_lr_test().",
        )
    if not trials.n_unconverged:
        return [outcome]
    text = (
        f"{trials.n_unconverged} of {len(trials.ratios)} fits did not converge, so an acceptable "
        "model may have been missed."
    )
    return [outcome, Note(text, "convergence")]


def _nothing_to_restrict(rank: int) -> Note:
    if rank == 0:
        reason = "no relation"
        advice = (
            "Try **select_coint_rank(data, weights='auto').options, or pass coint_rank=1 if "
            "theory expects a relation."
        )
    else:
        reason = "every series stationary"
        advice = (
            "Try **select_coint_rank(data, weights='auto').options, or pass "
            f"coint_rank={rank - 1} if the series share a trend."
        )
    return Note(
        f"At rank {rank}, with {reason}, there is nothing to restrict.", "no restriction", advice
    )
