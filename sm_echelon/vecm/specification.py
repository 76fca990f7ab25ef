"""The options that the rank test, the VECM and the search share."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sm_echelon.analysis import design
from sm_echelon.cointegration.distributions import MOST_TRENDS
from sm_echelon.cointegration.normalisation import echelon_basis
from sm_echelon.cointegration.reduced_rank import (
    ReducedRank,
    longest_var_order,
    schwert_order,
    select_var_order,
)
from sm_echelon.core.criteria import CRITERIA
from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.options import integer_or_choice, within_limit
from sm_echelon.core.tags import saved_as
from sm_echelon.data.dataset import Dataset
from sm_echelon.data.degeneracy import check_columns, check_lags
from sm_echelon.data.reading import make_dataset
from sm_echelon.relations.directions import (
    Direction,
    Relation,
    parse_directions,
    require_independent_directions,
    span_of,
)
from sm_echelon.relations.options import check_rank, require_room_for
from sm_echelon.vecm.estimation.maximum_likelihood import Design, Hypothesis

_MOST_COLUMNS = {"endog": MOST_TRENDS, "exog": 200, "exog_coint": 50}
_MOST_REGRESSORS = 2_000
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

    def hypothesis(self, size: int) -> Hypothesis:
        """The rank and the restrictions, as arrays."""
        return Hypothesis(self.rank, self.spans, self.loadings(size))

    def loadings(self, size: int) -> Array | None:
        """A in alpha = A a, with an identity among its rows; None without weak exogeneity."""
        if not self.weakly_exogenous:
            return None
        basis, pivots = echelon_basis(span_of(self.weakly_exogenous), range(size))
        loadings = np.eye(size)
        loadings[pivots] -= basis.T
        return np.delete(loadings, pivots, axis=1)


def read_inputs(
    arguments: dict[str, Any], k_ar_diff: Any, deterministic: Any, seasons: Any, dates: Any
) -> tuple[Dataset, VECMSpecification]:
    """Check the data, the lags and the deterministic terms."""
    terms = Deterministic.from_case(deterministic, seasons)
    lags = integer_or_choice(k_ar_diff, "k_ar_diff", CRITERIA)
    data = make_dataset(arguments, _MOST_COLUMNS, dates)
    require_size(data, terms, lags if isinstance(lags, int) else 0)
    data = check_columns(data, terms, ["endog"])
    return data, VECMSpecification(terms, lags)


def read_weakly_exogenous(given: Any, data: Dataset) -> tuple[Direction, ...]:
    """The ``weakly_exogenous`` option."""
    directions = parse_directions(given, data.endog.names, "weakly_exogenous")
    require_independent_directions(directions, "weakly_exogenous")
    return directions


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


def with_lags(data: Dataset, spec: VECMSpecification) -> tuple[VECMSpecification, list[Note]]:
    """The specification with its lags chosen, if a criterion was given for them."""
    notes = []
    if isinstance(spec.k_ar_diff, str):
        size, others = data.endog.width, n_regressors(data, spec.terms, -1)
        longest = min(
            schwert_order(len(data)),
            longest_var_order(len(data), size, others),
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


def design_of(data: Dataset, spec: VECMSpecification) -> Design:
    """The regressors of a specification whose lags are settled."""
    return Design(*design.regressors(data, spec.terms, differenced=True), spec.lags)


def reduced_rank_of(data: Dataset, spec: VECMSpecification) -> ReducedRank:
    """Its regression on the sample."""
    return design_of(data, spec).problem(data.endog.values)


def with_rank_options(
    data: Dataset, spec: VECMSpecification, coint_rank: Any, weakly_exogenous: Any
) -> VECMSpecification:
    """The specification with the options that the model and the search share, checked."""
    spec = replace(
        spec,
        coint_rank=check_rank(coint_rank, data.endog.width),
        weakly_exogenous=read_weakly_exogenous(weakly_exogenous, data),
    )
    check_rank_and_size(data, spec)
    return spec


def check_rank_and_size(data: Dataset, spec: VECMSpecification) -> None:
    """What can be checked of the lags and the rank, as far as they are known."""
    if isinstance(spec.coint_rank, int):
        require_rank_fits(spec, data.endog.width)
    if isinstance(spec.k_ar_diff, int):
        count = data.endog.width * n_regressors(data, spec.terms, spec.lags)
        within_limit(count, _MOST_PARAMETERS, "free parameters", "Use fewer series or lags.")
