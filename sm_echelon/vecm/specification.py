"""The options that the rank test, the VECM and the search share."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.analysis import design
from sm_echelon.cointegration.normalisation import annihilator
from sm_echelon.cointegration.reduced_rank import Design, ReducedRank
from sm_echelon.core.criteria import CRITERIA
from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.options import integer, integer_or_choice, listing, permutation, within_limit
from sm_echelon.core.tags import saved_as
from sm_echelon.data.degeneracy import check_columns, check_lags
from sm_echelon.data.events import at_order, is_auto, with_events
from sm_echelon.data.reading import make_dataset
from sm_echelon.data.sample import Dataset
from sm_echelon.relations.directions import (
    Direction,
    Relation,
    parse_directions,
    require_independent_directions,
    span_of,
)
from sm_echelon.relations.options import check_rank, require_room_for
from sm_echelon.selection.lags import (
    MOST_PER_EQUATION,
    chosen_lags,
    default_maxlags,
    lag_table,
)
from sm_echelon.selection.outliers import with_found_outliers
from sm_echelon.selection.rank.estimation.distributions import MOST_TRENDS
from sm_echelon.selection.rank.recommendation import other_setting_notes
from sm_echelon.vecm.estimation.separate import Hypothesis

_MOST_COLUMNS = {"endog": MOST_TRENDS, "exog": 200, "exog_coint": 50, "exog_integrated": 20}
_MOST_PARAMETERS = 6_000


@saved_as("vecm specification")
@dataclass(frozen=True)
class VECMSpecification:
    """A model's options. In a result's own model, the lags and the rank are settled."""

    terms: Deterministic
    k_ar_diff: int | str
    coint_rank: int | str = "auto"
    relations: tuple[Relation, ...] = ()
    weakly_exogenous: tuple[Direction, ...] = ()
    theory: tuple[Direction, ...] = ()
    leads: tuple[int, ...] = ()
    maxlags: int | None = None
    find_outliers: bool = False
    restrictions: tuple[str, ...] = ()

    @property
    def lags(self) -> int:
        assert isinstance(self.k_ar_diff, int)
        return self.k_ar_diff

    @property
    def rank(self) -> int:
        assert isinstance(self.coint_rank, int)
        return self.coint_rank

    @property
    def spans(self) -> list[Array]:
        return [span_of(relation) for relation in self.relations]

    def hypothesis(self) -> Hypothesis:
        """The rank and the restrictions, as arrays."""
        return Hypothesis(self.rank, self.spans, self.loadings())

    def loadings(self) -> Array | None:
        """A in alpha = A a, with an identity among its rows; None without weak exogeneity."""
        return annihilator(span_of(self.weakly_exogenous)) if self.weakly_exogenous else None


def read_inputs(
    arguments: dict[str, Any],
    terms: Deterministic,
    k_ar_diff: Any,
    dates: Any,
    breaks: Any = None,
    outliers: Any = None,
    maxlags: Any = None,
) -> tuple[Dataset, VECMSpecification]:
    """Check the data, the lags and the dates of breaks and outliers."""
    lags = integer_or_choice(k_ar_diff, "k_ar_diff", CRITERIA)
    search = is_auto(outliers)
    data = make_dataset(arguments, _MOST_COLUMNS, dates)
    terms = with_events(terms, data, breaks, None if search else outliers)
    require_size(data, terms, lags if isinstance(lags, int) else 0)
    if maxlags is not None:
        maxlags = integer(maxlags, "maxlags")
        require_size(data, terms, maxlags, "maxlags")
    data = check_columns(
        data, terms, [name for name in ("endog", "exog_integrated") if name in data.blocks]
    )
    return data, VECMSpecification(terms, lags, maxlags=maxlags, find_outliers=search)


def read_weakly_exogenous(given: Any, data: Dataset) -> tuple[Direction, ...]:
    """The ``weakly_exogenous`` option."""
    names = data.endog.names
    if isinstance(given, pd.DataFrame):
        given = given.iloc[
            np.argsort(permutation(list(given.index), names, "The index of A"))
        ].to_numpy()
    if isinstance(given, np.ndarray | list | tuple) and _is_table(given):
        matrix = np.asarray(given, dtype=float)
        if len(matrix) != len(names) or not np.isfinite(matrix).all():
            raise ValueError(
                f"The A matrix in weakly_exogenous, with alpha = A a, has shape {matrix.shape}. It "
                f"needs finite numbers in one row for each of {listing(names)}."
            )
        given = [dict(zip(names, column, strict=True)) for column in annihilator(matrix).T]
    directions = parse_directions(given, names, "weakly_exogenous")
    require_independent_directions(directions, "weakly_exogenous")
    return directions


def _is_table(given: Any) -> bool:
    return len(given) > 0 and all(isinstance(row, np.ndarray | list | tuple) for row in given)


def require_size(data: Dataset, terms: Deterministic, lags: int, option: str = "k_ar_diff") -> None:
    """Refuse more lags than the limit or the sample can bear."""
    width = design.n_regressors(data, terms, lags)
    within_limit(width, MOST_PER_EQUATION, "regressors per equation", f"Lower {option}.")
    needed = lags + 1 + width + data.endog.width + 1
    way_out = f"lower {option}" if lags else "fewer series"
    data.require_rows(needed, f"a VECM with {lags} lagged differences", way_out)


def require_rank_fits(spec: VECMSpecification, size: int, tested: bool = False) -> None:
    """Refuse restrictions that contradict the rank."""
    require_room_for(spec.relations, spec.rank, tested)
    adjusting = size - len(spec.weakly_exogenous)
    if spec.rank > adjusting:
        source = "the rank test chose" if tested else "coint_rank is"
        raise ValueError(
            f"weakly_exogenous leaves {adjusting} series to adjust, but {source} {spec.rank}. Name "
            "fewer, or pass a lower coint_rank."
        )


def with_lags(
    data: Dataset, spec: VECMSpecification
) -> tuple[VECMSpecification, pd.DataFrame | None, list[Note]]:
    """The specification with its lags and then its outliers settled, and any table of lags."""
    lags, table, notes = spec.k_ar_diff, None, []
    if isinstance(lags, str) or spec.maxlags is not None:
        most = default_maxlags(data, spec.terms) if spec.maxlags is None else spec.maxlags
        table = lag_table(data, spec.terms, most)
    if isinstance(lags, str):
        lags, note = chosen_lags(table, lags)
        notes.append(note)
    terms, dropped = at_order(spec.terms, data, lags + 1)
    check_lags(data, terms, lags + 1)
    if spec.find_outliers:
        terms, note = with_found_outliers(data, terms, lags)
        check_lags(data, terms, lags + 1)
        notes.append(note)
    return replace(spec, terms=terms, k_ar_diff=lags, find_outliers=False), table, notes + dropped


def design_of(data: Dataset, spec: VECMSpecification) -> Design:
    """The regressors of a specification whose lags are settled."""
    return design.vecm_design(data, spec.terms, spec.lags)


def reduced_rank_of(data: Dataset, spec: VECMSpecification) -> ReducedRank:
    """Its regression on the sample."""
    return design_of(data, spec).problem(data.endog.values)


def with_rank_options(
    data: Dataset, spec: VECMSpecification, coint_rank: Any, weakly_exogenous: Any
) -> tuple[Dataset, VECMSpecification]:
    """The options that the model and the search share, checked, and any remark on the rank."""
    spec = replace(
        spec,
        coint_rank=check_rank(coint_rank, data.endog.names),
        weakly_exogenous=read_weakly_exogenous(weakly_exogenous, data),
    )
    check_rank_and_size(data, spec)
    return data.with_notes(other_setting_notes(coint_rank, spec.terms, spec.k_ar_diff)), spec


def check_rank_and_size(data: Dataset, spec: VECMSpecification) -> None:
    """What can be checked of the lags and the rank, as far as they are known."""
    if isinstance(spec.coint_rank, int):
        require_rank_fits(spec, data.endog.width)
    if isinstance(spec.k_ar_diff, int):
        count = data.endog.width * design.n_regressors(data, spec.terms, spec.lags)
        within_limit(count, _MOST_PARAMETERS, "free parameters", "Use fewer series or lags.")
