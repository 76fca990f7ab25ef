"""Choose Kronecker indices from the data."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from sm_echelon.base.results import notes_of
from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.notes import Note
from sm_echelon.core.options import choice, entry_point, integer, real, significance
from sm_echelon.core.progress import progress_bar
from sm_echelon.core.replication import generator, read_progress
from sm_echelon.data.annotations import Data, DateColumn, Dates, JohansenCase, RowWeights, Seed
from sm_echelon.data.degeneracy import check_lags
from sm_echelon.data.events import at_order, most_regime_lags
from sm_echelon.data.labels import label_index
from sm_echelon.data.sample import Sample
from sm_echelon.report.doubts import warn_about
from sm_echelon.selection.row_doubts import with_row_doubts
from sm_echelon.selection.weights import with_weights_settled
from sm_echelon.varma.estimation.long_var import ORDER_RULES, LongVar, longest_order, order_by_rule
from sm_echelon.varma.estimation.units import Units, VARMAArrays
from sm_echelon.varma.indices.description import Procedure
from sm_echelon.varma.indices.dispatch import PENALTIES, Choice, Rule, choose
from sm_echelon.varma.indices.results import KroneckerSelection
from sm_echelon.varma.specification import MOST_INDEX, arrays_of, checked_data

IndexPenalty: TypeAlias = Literal[
    "auto", "bic", "h2", "hlog", "log", "aic", "loglog", "power", "trace"
]

_MOST_LONG_VAR_ORDER = 2 * MOST_INDEX
_CANCORR_PAST = 5


@entry_point
def select_kronecker_indices(
    endog: Data,
    exog: Data | None = None,
    *,
    method: Literal["auto", "pl1", "pl2", "wn", "poskitt", "cancorr", "likelihood"] = "auto",
    deterministic: JohansenCase = "co",
    seasons: int = 0,
    max_index: int | None = None,
    long_var_order: int | Literal["log", "aic", "log1.5", "poskitt"] | None = None,
    penalty: float | IndexPenalty | None = None,
    ties: Literal["margin", "random"] = "margin",
    level: float = 0.05,
    rng: Seed = 0,
    dates: DateColumn | None = None,
    progress: bool | None = None,
    breaks: Dates | None = None,
    outliers: Dates | None = None,
    signif: float | None = None,
    weights: RowWeights | None = None,
) -> KroneckerSelection:
    r"""Choose the Kronecker indices of a VARMA, cointegrated or stationary.

    The residuals of a long VAR of order :math:`h` stand in for the innovations. The rules that work
    equation by equation regress each series on lags of the data and of those residuals, and
    minimise

    .. math:: \Lambda_k(n) = \log \hat\sigma^2_k(n) + C\,n / N

    over the degree :math:`n`. The likelihood rules compare whole systems by
    :math:`-2 \log L + C m`, where :math:`m` is the number of coefficients.

    Parameters
    ----------
    endog : DataFrame or array_like
        The series in levels, one row per period. NaN inside a series is a missing value. ``"auto"``
        and ``"likelihood"`` handle it by the exact likelihood, and the other methods by linear
        interpolation.
    exog : DataFrame or array_like, optional
        Regressors that enter every equation. They are aligned with ``endog`` by label.
    method : {"auto", "pl1", "pl2", "wn", "poskitt", "cancorr", "likelihood"}
        The selection rule. ``"auto"`` runs a local search by penalised likelihood, which starts
        from the best answer of three simpler rules. ``"pl1"``, ``"pl2"`` and ``"wn"`` are the rules
        of Bartel and Luetkepohl (1998), ``"poskitt"`` is that of Poskitt (1992), and ``"cancorr"``
        runs the tests of Tsay (1989). ``"likelihood"`` runs a local search by BIC from the answer
        of PL2, in the given order of the variables.
    deterministic : {"co", "n", "ci", "coli", "colo"}
        The deterministic terms, as in :func:`johansen_test`. The rules work in levels, so a
        restricted constant or trend enters without restriction.
    seasons : int
        The period of centred seasonal dummies, such as 4 for quarterly data; 0 for none.
    max_index : int, optional
        The largest index to try. By default it is half of :math:`h`, rounded up, or :math:`h - 1`
        under ``long_var_order="poskitt"``, and less in a short sample.
    long_var_order : int or {"log", "aic", "log1.5", "poskitt"}, optional
        The order :math:`h` of the long VAR, or a rule for it. ``"aic"`` chooses by AIC from 4 to
        :math:`1.5 \log T`. ``"log"``, the default, takes at least :math:`\log T`, and ``"log1.5"``
        at least :math:`(\log T)^{1.5}`. ``"poskitt"`` chooses by AIC with no such floor, up to
        :math:`(\log T)^{1.5}`. The order is at least 2, since it must exceed the largest index. For
        ``"cancorr"`` it is the length of the past, by default 5.
    penalty : float or str, optional
        The penalty :math:`C`, or its name; each method's default comes first. PL1 and PL2 take
        ``"h2"`` (:math:`h^2`) or ``"hlog"`` (:math:`h \log T`). WN takes ``"log"`` or ``"aic"``.
        Poskitt's rule takes ``"loglog"``, ``"log"``, ``"power"`` or ``"trace"``, which never finds
        unequal indices and warns. ``"auto"`` takes ``"auto"`` or ``"bic"``, and ``"likelihood"``
        takes ``"bic"``.
    ties : {"margin", "random"}
        Which of several tied equations PL2 and WN fix first: the one whose criterion is most
        decisive, or a random one as in Bartel and Luetkepohl (1998).
    level : float
        The significance level of the ``"cancorr"`` tests.
    rng : int, Generator or None
        The seed for ``ties="random"``. The same seed gives the same result.
    dates : label or array_like, optional
        The column of dates, or one date per row. By default the dates come from a date-like index
        or, failing that, a single date-like column.
    progress : bool, optional
        Whether to show a progress bar. By default one appears in long runs, on a terminal or in a
        notebook.
    breaks : date or list of dates, optional
        The first period of each new regime. The constant gets a step there and any trend a ramp, as
        in :func:`johansen_test`.
    outliers : date or list of dates, optional
        The periods that get an impulse dummy.
    signif : float, optional
        Another name for ``level``.
    weights : "auto", Series or array_like, optional
        One positive number per row, proportional to the inverse of its variance, as in statsmodels'
        ``WLS``. ``"auto"`` estimates them, which suits samples with a crisis or changing
        volatility.

    Returns
    -------
    KroneckerSelection
        The indices and their criteria. Pass it to :class:`EchelonVARMA` as ``kronecker_indices``.

    Raises
    ------
    ValueError
        If the penalty does not belong to the method, or the sample is too short.

    References
    ----------
    Bartel, H. and Luetkepohl, H. (1998). Estimating the Kronecker indices of cointegrated
    echelon-form VARMA models. Econometrics Journal 1.

    Poskitt, D. S. (1992). Identification of echelon canonical forms for vector linear processes
    using least squares. Annals of Statistics 20.

    Tsay, R. S. (1989). Identifying multivariate time series models. Journal of Time Series
    Analysis 10.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import select_kronecker_indices
    >>> data = danish_data.load_pandas().data[["lrm", "lry", "ibo"]]
    >>> select_kronecker_indices(data, method="pl2").indices.to_dict()
    {'lrm': 1, 'lry': 1, 'ibo': 1}
    """
    name = choice(method, "method", list(PENALTIES))
    random_ties = choice(ties, "ties", ["margin", "random"]) == "random"
    rule = Rule(
        name,
        _read_penalty(penalty, name),
        significance(level, "level"),
        generator(rng) if random_ties else None,
    )
    if max_index is not None:
        max_index = integer(max_index, "max_index", 1, MOST_INDEX)
    order: int | str | None = None
    if isinstance(long_var_order, str):
        order = choice(long_var_order, "long_var_order", list(ORDER_RULES))
    elif long_var_order is not None:
        fewest = 1 if name == "cancorr" else (max_index or 1) + 1
        why = "" if name == "cancorr" else "since it must exceed the largest index"
        order = integer(long_var_order, "long_var_order", fewest, _MOST_LONG_VAR_ORDER, why)
    terms = Deterministic.from_case(deterministic, seasons)
    sample = checked_data(endog, exog, terms, dates, breaks, outliers, weights)
    sample = with_row_doubts(with_weights_settled(sample))
    selection = select(sample, rule, max_index, order, read_progress(progress))
    warn_about(notes_of(selection))
    return selection


def _read_penalty(penalty: float | str | None, method: str) -> str | float | None:
    names = PENALTIES[method]
    if penalty is None:
        return names[0] if names else None
    if not names:
        raise ValueError(f"method={method!r} has no penalty. Set its level instead.")
    if isinstance(penalty, str):
        return choice(penalty, f"penalty, for method={method!r},", names)
    return real(penalty, "penalty", 0.0)


def select(
    sample: Sample,
    rule: Rule,
    max_index: int | None = None,
    long_var_order: int | str | None = None,
    progress: bool | None = False,
) -> KroneckerSelection:
    """Apply a rule to a checked sample."""
    units, arrays = _standardised(sample)
    order, largest = _sizes(sample, arrays, rule.method, max_index, long_var_order)
    if sample.terms.breaks or sample.terms.outliers:
        first_break = min(sample.break_rows, default=len(sample))
        if long_var_order is None:  # the long VAR must leave rows in the first regime
            order = max(min(order, (first_break - 3) // 2), (max_index or 1) + 1)
            largest = min(largest, order - 1)
        impulses = min(largest, most_regime_lags(sample))
        sample = at_order(sample, impulses, presample=order + largest).changed(notes=sample.notes)
        units, arrays = _standardised(sample)
    check_lags(sample, order)
    long_var = LongVar(arrays, order)
    with progress_bar(None, "selection", progress, "fits") as bar:
        found = choose(replace(rule, report=bar.update), long_var, largest)
    procedure = Procedure(rule, long_var, long_var_order)
    notes = [*sample.notes, *procedure.notes()]
    if sample.missing is not None and found.candidates is None:
        text = "This rule works on interpolated values, which can pass for dynamics."
        advice = "method='auto' compares exact likelihoods."
        notes.append(Note(text, "specification" if sample.missing.mean() > 0.02 else None, advice))
    if found.echelon.degree == largest:
        text = (
            f"A Kronecker index equals the largest one tried, {largest}, so the true one may be "
            "higher."
        )
        advice = "Check the residuals, or call select_kronecker_indices with a larger max_index."
        notes.append(
            Note(text, "order limit" if largest > 1 or max_index is None else None, advice)
        )
    criteria, trail = _tables(found, sample, units.deviance_constant(arrays, largest))
    return KroneckerSelection(
        method=rule.method,
        long_var_order=order,
        max_index=largest,
        penalty=rule.penalty,
        criteria=criteria,
        _echelon=found.echelon,
        _labels=sample.endog.labels,
        _facts=sample.facts(),
        _notes=tuple(notes),
        weights=sample.dated_weights(largest),
        trail=trail,
        _settings=procedure.facts(),
        _is_our_variant=procedure.is_our_variant,
    )


def _standardised(sample: Sample) -> tuple[Units, VARMAArrays]:
    raw = arrays_of(sample, differenced=False)
    units = Units.of(raw)
    return units, units.standardised(raw)


def _sizes(
    sample: Sample, arrays: VARMAArrays, method: str, max_index: int | None, rule: int | str | None
) -> tuple[int, int]:
    """Return the order of the long VAR and the largest index, with defaults that fit the data."""
    size = arrays.size
    n_regressors = arrays.regressors.shape[1]

    def widest(largest: int) -> int:
        if method == "cancorr":
            return size * (largest + 1) + n_regressors
        return size * (2 * largest + 1) + n_regressors

    def require_rows(order: int, largest: int) -> None:
        long_var = size * (order + (largest + 1 if method == "cancorr" else 1)) + n_regressors
        needed = order + largest + max(widest(largest) + size, long_var) + 2
        sample.require_rows(
            needed, "selecting Kronecker indices", "lower max_index or long_var_order"
        )

    fewest = (max_index or 1) + 1
    if isinstance(rule, int):
        order = rule
    else:
        require_rows(fewest, max_index or 1)
        order = order_by_rule(arrays, rule or "log", at_least=fewest)
        if method == "cancorr" and rule is None:
            order = max(min(_CANCORR_PAST, longest_order(arrays)), fewest)
    usual = order - 1 if rule == "poskitt" else -(-order // 2)
    largest = max_index or min(usual, MOST_INDEX)
    while max_index is None and largest > 1 and 2 * widest(largest) > len(sample) - order - largest:
        largest -= 1
    require_rows(order, largest)
    return order, largest


def _tables(found: Choice, sample: Sample, constant: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the criteria and the trail."""
    if found.by_row is None:
        rows = [
            (str(indices), -(deviance + constant) / 2, count, score + constant)
            for indices, (deviance, count, score) in (found.candidates or {}).items()
        ]
        trail = pd.DataFrame(rows, columns=["indices", "llf", "coefficients", "criterion"])
        trail = trail.set_index("indices")
        return trail.sort_values("criterion", kind="stable"), trail
    series = label_index(sample.endog.labels)
    degrees = pd.RangeIndex(found.by_row.criteria.shape[1], name="index")
    rounds = np.array(found.by_row.rounds)
    numbers, rows_tried, tried = np.nonzero(~np.isnan(rounds))
    trail = pd.DataFrame(
        {
            "round": numbers + 1,
            "series": [sample.endog.labels[row] for row in rows_tried],
            "index": tried,
            "criterion": rounds[numbers, rows_tried, tried],
        }
    )
    return pd.DataFrame(found.by_row.criteria, series, degrees), trail
