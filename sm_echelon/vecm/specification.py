"""The options that the rank test, the VECM and the search share."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sm_echelon.analysis import design
from sm_echelon.cointegration.distributions import MOST_TRENDS
from sm_echelon.cointegration.normalisation import echelon_basis
from sm_echelon.cointegration.reduced_rank import ReducedRank, select_var_order
from sm_echelon.core.criteria import CRITERIA
from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.options import integer_or_choice, within_limit
from sm_echelon.core.tags import saved_as
from sm_echelon.data.dataset import Dataset, make_dataset
from sm_echelon.data.degeneracy import check_columns, check_lags
from sm_echelon.relations.directions import (
    Direction,
    Relation,
    parse_directions,
    require_independent_directions,
    span_of,
)
from sm_echelon.relations.options import require_room_for

_MOST_COLUMNS = {"endog": MOST_TRENDS, "exog": 200, "exog_coint": 50}
_MOST_REGRESSORS = 2_000


@saved_as("vecm specification")
@dataclass(frozen=True)
class Specification:
    """A model's options. In a result's own model, the lags and the rank are settled."""

    terms: Deterministic
    k_ar_diff: int | str
    coint_rank: int | str = "auto"
    relations: tuple[Relation, ...] = ()
    weakly_exogenous: tuple[Direction, ...] = ()
    theory: tuple[Direction, ...] = ()
    leads: tuple[int, ...] = ()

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

    def loadings(self, size: int) -> Array | None:
        """A in alpha = A a, with an identity among its rows; None without weak exogeneity."""
        if not self.weakly_exogenous:
            return None
        basis, pivots = echelon_basis(span_of(self.weakly_exogenous), range(size))
        loadings = np.eye(size)
        loadings[pivots] -= basis.T
        return np.delete(loadings, pivots, axis=1)


def read_inputs(
    arguments: dict[str, Any], k_ar_diff: Any, deterministic: Any, seasons: Any
) -> tuple[Dataset, Specification]:
    """Check the data, the lags and the deterministic terms."""
    terms = Deterministic.from_case(deterministic, seasons)
    lags = integer_or_choice(k_ar_diff, "k_ar_diff", CRITERIA)
    data = make_dataset(arguments, _MOST_COLUMNS)
    require_size(data, terms, lags if isinstance(lags, int) else 0)
    data = check_columns(data, terms, ["endog"])
    return data, Specification(terms, lags)


def read_weakly_exogenous(given: Any, data: Dataset) -> tuple[Direction, ...]:
    """The ``weakly_exogenous`` option."""
    directions = parse_directions(given, data.endog.names, "weakly_exogenous")
    require_independent_directions(directions, "weakly_exogenous")
    return directions


def beta_names(data: Dataset, terms: Deterministic) -> list[str]:
    """The names that directions may use."""
    return [str(label) for label in design.beta_labels(data, terms)]


def n_regressors(data: Dataset, terms: Deterministic, lags: int) -> int:
    """The regressors of one equation at full rank."""
    others = len(terms.names) + data["exog"].width + data["exog_coint"].width
    return data.endog.width * (lags + 1) + others


def require_size(data: Dataset, terms: Deterministic, lags: int) -> None:
    """Refuse more lags than the limit or the sample can bear."""
    width = n_regressors(data, terms, lags)
    within_limit(width, _MOST_REGRESSORS, "regressors per equation", "Lower k_ar_diff.")
    needed = lags + 1 + width + data.endog.width + 1
    way_out = "lower k_ar_diff" if lags else "fewer series"
    data.require_rows(needed, f"a VECM with {lags} lagged differences", way_out)


def require_rank_fits(spec: Specification, size: int, tested: bool = False) -> None:
    """Refuse restrictions that contradict the rank."""
    require_room_for(spec.relations, spec.rank, tested)
    adjusting = size - len(spec.weakly_exogenous)
    if spec.rank > adjusting:
        source = "the rank test chose" if tested else "coint_rank is"
        raise ValueError(
            f"weakly_exogenous leaves {adjusting} series to adjust, but {source} {spec.rank}. Name "
            "fewer, or pass a lower coint_rank."
        )


def with_lags(data: Dataset, spec: Specification) -> tuple[Specification, list[Note]]:
    """The specification with its lags chosen, if a criterion was given for them."""
    notes = []
    if isinstance(spec.k_ar_diff, str):
        size, others = data.endog.width, n_regressors(data, spec.terms, -1)
        longest = min(
            int(12 * (len(data) / 100) ** 0.25),
            (len(data) - 2 * others) // (2 * size + 1),  # at most half as many regressors as rows
            (_MOST_REGRESSORS - others) // size,
        )
        orders = range(1, max(longest, 1) + 1)
        check_lags(data, spec.terms, orders[-1])
        regressors = np.hstack(design.regressors(data, spec.terms, differenced=True))
        order, _ = select_var_order(data.endog.values, regressors, orders, spec.k_ar_diff)
        text = f"{spec.k_ar_diff.upper()} chose k_ar_diff={order - 1}, from 0 to {orders[-1] - 1}."
        if order == orders[-1]:
            notes.append(
                Note(f"{text} That is the most tried: check the residuals.", "specification")
            )
        else:
            notes.append(Note(text))
        spec = replace(spec, k_ar_diff=order - 1)
    check_lags(data, spec.terms, spec.lags + 1)
    return spec, notes


def reduced_rank_of(data: Dataset, spec: Specification) -> ReducedRank:
    """The regression of a specification whose lags are settled."""
    inside, outside = design.regressors(data, spec.terms, differenced=True)
    return ReducedRank.from_series(data.endog.values, inside, outside, spec.lags)
