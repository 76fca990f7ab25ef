"""Check a VARMA's options, and turn them and its sample into arrays for the estimators."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.analysis.names import parameter_names
from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.options import integer, listing, nearest_name, position_of, real, within_limit
from sm_echelon.core.tags import saved_as
from sm_echelon.data.annotations import Data, DateColumn, Dates, RowWeights
from sm_echelon.data.degeneracy import check_columns
from sm_echelon.data.events import with_events
from sm_echelon.data.reading import read_sample
from sm_echelon.data.sample import Sample
from sm_echelon.dynamics.coefficients import Coefficients
from sm_echelon.relations.directions import Relation, naming_order, span_of
from sm_echelon.varma.estimation.echelon import Echelon
from sm_echelon.varma.estimation.structure import MOST_PARAMETERS, Structure
from sm_echelon.varma.estimation.units import VARMAArrays

MOST_INDEX = 60
_MOST_MISSING = 2_000
_MOST_COLUMNS = {"endog": 20, "exog": 200}
_ANY_OF_A_MATRIX = re.compile(r"(A|L|LD|M|alpha|beta)\d*\*")


@saved_as("varma specification")
@dataclass(frozen=True)
class VARMASpecification:
    """A VARMA's options. In the model of a result, the indices and the rank are chosen."""

    echelon: Echelon | None
    selection: Any
    coint_rank: int | str | None
    form: str
    relations: tuple[Relation, ...]
    fixed: dict[str, float]
    unit_rows: tuple[int, ...] = ()
    rank_source: str = "given"


def checked_data(
    endog: Data,
    exog: Data | None,
    terms: Deterministic,
    dates: DateColumn | None,
    breaks: Dates | None,
    outliers: Dates | None,
    weights: RowWeights | None,
) -> Sample:
    """Return the sample of a VARMA, with its breaks and outliers."""
    sample = read_sample({"endog": endog, "exog": exog}, _MOST_COLUMNS, terms, dates, weights)
    return check_columns(with_events(sample, breaks, outliers), ["endog"])


def arrays_of(sample: Sample, differenced: bool) -> VARMAArrays:
    """Return the series and regressors of the model in levels or in error-correction form."""
    if sample.missing is not None:
        within_limit(
            int(sample.missing.sum()),
            _MOST_MISSING,
            "missing values in a VARMA",
            "RestrictedVECM has no such limit.",
        )
    inside, outside = sample.regressors(differenced)
    constant = None
    if "const" in sample.terms.names:
        constant = "outside" if "const" in sample.terms.free(differenced) else "inside"
    backshift = sample.backshift(differenced)
    return VARMAArrays(
        y=sample.endog.values,
        inside=inside,
        outside=outside,
        constant=constant,
        backshift=backshift,
        weights=sample.row_weights(0),
        missing=sample.missing,
    )


def read_indices(given: Any, names: list[str]) -> tuple[int, ...]:
    """Return the Kronecker indices from a sequence in column order or a mapping by name."""
    if isinstance(given, Mapping | pd.Series):
        by_row = {position_of(name, names, "kronecker_indices"): i for name, i in given.items()}
        absent = [name for row, name in enumerate(names) if row not in by_row]
        if absent:
            raise ValueError(f"kronecker_indices lacks {listing(absent)}. Give each series one.")
        given = [by_row[row] for row in range(len(names))]
    if isinstance(given, str) or np.ndim(given) != 1:
        raise TypeError(
            f"kronecker_indices must hold one integer per series, such as {(1,) * len(names)}, or "
            f"be None to select them; got {given!r}. select_kronecker_indices offers other methods."
        )
    if len(given) != len(names):
        raise ValueError(
            f"kronecker_indices has {len(given)} entries, but there are {len(names)} series: "
            f"{listing(names)}. Give each series one."
        )
    return tuple(
        integer(index, f"The entry of kronecker_indices for {name!r}", 0, MOST_INDEX)
        for name, index in zip(names, given, strict=True)
    )


def read_fixed(given: Mapping[str, float] | Iterable[str] | None) -> dict[str, float]:
    """The ``fixed`` option: values by name, or names to hold at zero."""
    if given is None:
        return {}
    if not isinstance(given, Mapping | pd.Series):
        given = dict.fromkeys([given] if isinstance(given, str) else given, 0.0)
    return {str(name): real(value, f"fixed[{name!r}]") for name, value in given.items()}


def require_size(sample: Sample, echelon: Echelon) -> None:
    """Refuse indices that need too many parameters, or more rows than the sample has."""
    size = sample.endog.width
    n_regressors = len(sample.terms.names) + sample["exog"].width
    count = echelon.n_coefficients() + size * n_regressors
    within_limit(count, MOST_PARAMETERS, "free parameters", "Use lower indices or fewer series.")
    needed = (2 * max(echelon.degree, 1) + 2) * (size + 1) + n_regressors
    sample.require_rows(
        needed, f"a VARMA with Kronecker indices {echelon.indices}", "lower indices"
    )


def structure_of(sample: Sample, spec: VARMASpecification, arrays: VARMAArrays) -> Structure:
    """Return the restrictions as arrays, for a model whose indices and rank are chosen."""
    assert spec.echelon is not None and not isinstance(spec.coint_rank, str)
    structure = Structure(
        echelon=spec.echelon,
        form=spec.form,
        rank=spec.coint_rank,
        spans=[span_of(relation) for relation in spec.relations],
        preferences=[naming_order(relation) for relation in spec.relations],
        unit_rows=spec.unit_rows,
    )
    if not spec.fixed:
        return structure
    mask = structure.mask(arrays)
    fixed = {}
    free = _free_entries(sample, mask)
    for pattern, value in spec.fixed.items():
        matches = _matching(pattern, free, mask)
        if not matches:
            raise ValueError(
                f"fixed names {pattern!r}, which is not a free coefficient of this model."
                f"{nearest_name(pattern, free)} The names are those of params: {listing(free, 6)}."
            )
        fixed.update({free[name]: value for name in matches})
    return replace(structure, fixed=fixed)


def with_free_long_run(sample: Sample, spec: VARMASpecification) -> VARMASpecification:
    """Return the specification in reverse form, without any restriction on alpha or beta.

    The other fixed coefficients stay, if that form has them.
    """
    assert spec.echelon is not None
    n_outside = len(sample.terms.unrestricted) + sample["exog"].width
    short_run = spec.echelon.free_entries("reverse", 0, len(sample.terms.restricted), n_outside)
    free = _free_entries(sample, short_run) if spec.form == "reverse" else {}
    fixed = {
        name: value
        for pattern, value in spec.fixed.items()
        for name in _matching(pattern, free, short_run)
    }
    return replace(spec, form="reverse", relations=(), fixed=fixed)


def _free_entries(sample: Sample, mask: Coefficients) -> dict[str, int]:
    names = parameter_names(sample, mask)
    return {names[position]: int(position) for position in np.flatnonzero(mask.flat())}


def _matching(pattern: str, free: dict[str, int], shape: Coefficients) -> list[str]:
    """Return the names that match a pattern. A pattern for a matrix never matches a regressor."""
    if pattern in free:
        return [pattern]
    expression = re.compile(".*".join(map(re.escape, pattern.split("*"))))
    matches = [name for name in free if expression.fullmatch(name)]
    of_regressors = set(shape.positions().regressors.flat)
    of_matrices = [name for name in matches if free[name] not in of_regressors]
    if _ANY_OF_A_MATRIX.match(pattern) or (of_matrices and not pattern.startswith("*")):
        return of_matrices
    return matches
