"""The options that the VECM and the search share."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sm_echelon.cointegration.normalisation import annihilator
from sm_echelon.core.linalg import Array
from sm_echelon.core.options import listing, permutation, within_limit
from sm_echelon.core.tags import saved_as
from sm_echelon.data.sample import Sample
from sm_echelon.relations.directions import (
    Direction,
    Relation,
    naming_order,
    parse_directions,
    require_independent_directions,
    span_of,
)
from sm_echelon.relations.options import require_room_for
from sm_echelon.selection.rank.option import check_rank, other_setting_notes, rank_source
from sm_echelon.selection.var import VAROptions
from sm_echelon.vecm.estimation.separate import Normalisation, SpanRestrictions

_MOST_PARAMETERS = 6_000


@saved_as("vecm specification")
@dataclass(frozen=True, kw_only=True)
class VECMSpecification(VAROptions):
    """A VECM's options. In the model of a result, the lags and the rank are integers."""

    coint_rank: int | str = "auto"
    relations: tuple[Relation, ...] = ()
    weakly_exogenous: tuple[Direction, ...] = ()
    theory: tuple[Direction, ...] = ()
    unit_rows: tuple[int, ...] = ()

    restrictions: tuple[str, ...] = ()
    rank_source: str = "given"

    @property
    def rank(self) -> int:
        assert isinstance(self.coint_rank, int)
        return self.coint_rank

    @property
    def spans(self) -> list[Array]:
        return [span_of(relation) for relation in self.relations]

    def hypothesis(self) -> SpanRestrictions:
        """The rank and the restrictions, as arrays."""
        return SpanRestrictions(self.rank, self.spans, self.loadings())

    def normalisation(self, scales: Array) -> Normalisation:
        """Return the rule that normalises beta. ``scales`` is each series' typical change."""
        return Normalisation(list(map(naming_order, self.relations)), scales, self.unit_rows)

    def loadings(self) -> Array | None:
        """A in alpha = A a, with an identity among its rows; None without weak exogeneity."""
        return annihilator(span_of(self.weakly_exogenous)) if self.weakly_exogenous else None


def read_weakly_exogenous(given: object, sample: Sample) -> tuple[Direction, ...]:
    """Return the ``weakly_exogenous`` option as directions that do not adjust."""
    names = sample.endog.names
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


def _is_table(given: Collection[object]) -> bool:
    return len(given) > 0 and all(isinstance(row, np.ndarray | list | tuple) for row in given)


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


def with_rank_options(
    sample: Sample, options: VAROptions, coint_rank: object, weakly_exogenous: object
) -> tuple[Sample, VECMSpecification]:
    """Check the options that the VECM and the search share, and add any note on the rank."""
    spec = VECMSpecification(
        **vars(options),
        coint_rank=check_rank(coint_rank, sample.endog.names),
        rank_source=rank_source(coint_rank),
        weakly_exogenous=read_weakly_exogenous(weakly_exogenous, sample),
    )
    check_rank_and_size(sample, spec)
    return sample.with_notes(other_setting_notes(coint_rank, sample.terms, spec.k_ar_diff)), spec


def check_rank_and_size(sample: Sample, spec: VECMSpecification) -> None:
    """Check the rank and the number of parameters, unless they are still to be chosen."""
    if isinstance(spec.coint_rank, int):
        require_rank_fits(spec, sample.endog.width)
    if isinstance(spec.k_ar_diff, int):
        count = sample.endog.width * sample.n_regressors(spec.k_ar_diff)
        within_limit(count, _MOST_PARAMETERS, "free parameters", "Use fewer series or lags.")
