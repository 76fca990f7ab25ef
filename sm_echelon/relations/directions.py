"""Linear combinations written with names, and the restrictions built from them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import patsy

from sm_echelon.cointegration.identification import balanced, generic_beta, matrix_rank
from sm_echelon.core.linalg import Array
from sm_echelon.core.options import listing, position_of, real
from sm_echelon.core.tags import saved_as
from sm_echelon.data.labels import label_index
from sm_echelon.data.sample import Sample
from sm_echelon.report.tables import format_number

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_RESTRICTED_BY = {"const": "ci", "trend": "coli"}


@saved_as("direction")
@dataclass(frozen=True)
class Direction:
    """A linear combination of the variables in the relations.

    ``weights`` has one entry per row of beta. ``named`` lists the rows in the order in which the
    user wrote them, and ``alias`` is an optional name for printing.
    """

    weights: Array
    named: tuple[int, ...]
    alias: str | None = None

    def written(self, names: Sequence[str]) -> str | dict[str, float]:
        """Return the direction as text if that parses back exactly, or else as a mapping."""
        terms = {names[row]: float(self.weights[row]) for row in self.named}
        text = _sum_of(
            (
                weight,
                name if abs(weight) == 1 else f"{abs(weight)!r}".removesuffix(".0") + f"*{name}",
            )
            for name, weight in terms.items()
        )
        try:
            same = np.array_equal(_from_text(text, names, "")[0], self.weights)
        except ValueError:
            same = False
        return text if same else terms

    def label(self, names: Sequence[str]) -> str:
        """A short form for equations: the alias, the name, or the sum in brackets."""
        if self.alias is not None:
            return self.alias
        text = self._sum(names)
        return text if text in names else f"({text})"

    def definition(self, names: Sequence[str]) -> str:
        """Return the sum as text, written ``alias = sum`` if the direction has an alias."""
        return self._sum(names) if self.alias is None else f"{self.alias} = {self._sum(names)}"

    def _sum(self, names: Sequence[str]) -> str:
        return linear_text(self.weights[list(self.named)], [names[row] for row in self.named])


# The directions that span one restricted vector.
Relation = tuple[Direction, ...]


def span_of(directions: Sequence[Direction]) -> Array:
    """Return the matrix H, with a column per direction, of the restriction beta = H phi."""
    return np.column_stack([direction.weights for direction in directions])


def naming_order(relation: Relation) -> list[int]:
    """Return the rows of beta that a relation mentions, in order of first mention."""
    return list(dict.fromkeys(row for direction in relation for row in direction.named))


def relations_text(relations: Sequence[Relation], names: Sequence[str]) -> str:
    """The directions of each vector, in brackets."""
    return ", ".join(
        f"[{', '.join(d.alias or d.definition(names) for d in relation)}]" for relation in relations
    )


def _sum_of(terms: Iterable[tuple[float, str]]) -> str:
    """Join (signed weight, text of its magnitude) pairs."""
    text = " ".join(f"{'-' if weight < 0 else '+'} {term}" for weight, term in terms)
    return text[2:] if text.startswith("+") else "-" + text[2:]


def linear_text(weights: Array, names: Sequence[str]) -> str:
    """Format a linear combination, without zero terms and with the constant as a number."""
    terms = []
    for weight, name in zip(weights, names, strict=True):
        if name == "const" and len(names) > 1:
            term = format_number(abs(weight))
        else:
            unit = abs(abs(weight) - 1) < 1e-12
            term = name if unit else f"{format_number(abs(weight))} {name}"
        if weight != 0:
            terms.append((weight, term))
    return _sum_of(terms) if terms else "0"


def equations(beta: pd.DataFrame) -> list[str]:
    """Each cointegrating vector as an equation."""
    names = [str(label) for label in beta.index]
    return [f"{name} = {linear_text(column, names)}" for name, column in beta.items()]


def relation_names(rank: int) -> list[str]:
    """The column labels of beta."""
    return [f"ec{number + 1}" for number in range(rank)]


def labelled_beta(sample: Sample, values: Array) -> pd.DataFrame:
    """Return a matrix in the shape of beta, by variable and relation."""
    columns = label_index(relation_names(values.shape[1]))
    return pd.DataFrame(values.copy(), label_index(sample.beta_labels), columns, copy=False)


def parse_direction(
    given: object, names: Sequence[str], what: str, alias: str | None = None
) -> Direction:
    """Read a direction: text, a column label, or a mapping from names to weights."""
    if isinstance(given, Mapping | pd.Series):
        weights = np.zeros(len(names))
        named = []
        for name, weight in given.items():
            named.append(_row_of(name, names, what))
            weights[named[-1]] += real(weight, f"The weight of {name!r} in {what}")
    elif str(given) in names or isinstance(given, int | np.integer):
        named = [_row_of(given, names, what)]
        weights = np.eye(len(names))[named[0]]
    elif isinstance(given, str):
        weights, named = _from_text(given, names, what)
    else:
        raise TypeError(
            f"Each direction in {what} must be text such as 'a - b' or a mapping from names to "
            f"weights; got {given!r}."
        )
    if not weights.any() or not np.isfinite(weights).all():
        raise ValueError(f"The direction {given!r} in {what} must have finite, non-zero weights.")
    return Direction(weights, tuple(row for row in dict.fromkeys(named) if weights[row]), alias)


def _row_of(name: object, names: Sequence[str], what: str) -> int:
    if name in _RESTRICTED_BY and name not in names and what != "weakly_exogenous":
        raise ValueError(
            f"{what} names {name!r}, which is part of the relations only with "
            f"deterministic={_RESTRICTED_BY[str(name)]!r}. Pass that, or leave {name!r} out."
        )
    return position_of(name, names, what)


def _from_text(text: str, names: Sequence[str], what: str) -> tuple[Array, list[int]]:
    """Swap each name for a plain placeholder, so that patsy can do the arithmetic."""
    known = "|".join(re.escape(name) for name in sorted(names, key=len, reverse=True) if name)
    token = re.compile(
        rf"(?P<factor>(?<=/)\s*{_NUMBER}|{_NUMBER}(?=\s*\*))"
        rf"""|Q\((?P<quote>['"])(?P<quoted>.*?)(?P=quote)\)"""
        rf"|(?P<name>{known})(?![\w.])|(?P<number>{_NUMBER})(?![\w.])"
        r"|(?P<unknown>[^\s()*/+,=-]+)"
    )
    named: list[int] = []

    def placeholder(match: re.Match[str]) -> str:
        name = match["quoted"] or match["name"] or match["unknown"]
        if name is None:
            return match[0]
        named.append(_row_of(name, names, what))
        return f" v{named[-1]}_ "

    way_out = f"Write a weighted sum of {listing(names)}, such as 'a - 0.5*b'."
    plain = token.sub(placeholder, text)
    try:
        design = patsy.DesignInfo([f"v{row}_" for row in range(len(names))])
        parsed = design.linear_constraint(plain)
    except (patsy.PatsyError, ValueError, ZeroDivisionError) as error:
        raise ValueError(f"Cannot read the direction {text!r} in {what}. {way_out}") from error
    if len(parsed.coefs) != 1 or parsed.constants.any() or "=" in plain:
        raise ValueError(
            f"The direction {text!r} in {what} must be one sum, with no '=' and no number on its "
            f"own (the intercept is 'const'). {way_out}"
        )
    return parsed.coefs[0], named


def parse_directions(given: Any, names: Sequence[str], what: str) -> tuple[Direction, ...]:
    """Read a list of directions; a single one may stand alone."""
    if given is None:
        return ()
    if isinstance(given, str | Mapping | int | np.integer):
        given = [given]
    return tuple(parse_direction(item, names, what) for item in given)


def require_independent_directions(directions: Sequence[Direction], what: str) -> None:
    """Refuse a direction that the others already span."""
    if directions and matrix_rank(balanced([span_of(directions)])[0]) < len(directions):
        raise ValueError(
            f"The directions in {what} are linearly dependent. Drop the redundant one."
        )


def parse_relations(given: object, names: Sequence[str], n_series: int) -> tuple[Relation, ...]:
    """Read the ``relations`` option."""
    if given is None:
        return ()
    if not isinstance(given, list | tuple):
        raise TypeError(
            "relations must be a list with one entry per restricted vector, each a list of "
            "directions or an H matrix, such as [['a - b', 'c']]."
        )
    relations = []
    for vector, entry in zip(relation_names(len(given)), given, strict=True):
        what = f"relations ({vector})"
        relation = _parse_relation(entry, names, what)
        require_independent_directions(relation, what)
        if not relation or not span_of(relation)[:n_series].any():
            raise ValueError(f"{what} names none of the series. A relation needs at least one.")
        relations.append(relation)
    if relations:
        beta = generic_beta(balanced([span_of(r) for r in relations]), len(relations), len(names))
        if matrix_rank(beta[:n_series]) < len(relations):
            raise ValueError(
                "The restrictions in relations force the vectors to be linearly dependent in the "
                "series. Give each vector a direction that the others lack, or drop one."
            )
    return tuple(relations)


def _parse_relation(entry: object, names: Sequence[str], what: str) -> Relation:
    if isinstance(entry, str):
        raise TypeError(
            f"Each entry of relations is the list of directions that span one vector; got the "
            f"text {entry!r}. Write [[{entry!r}, ...]] for one vector, or [[{entry!r}], [...]] for "
            "several."
        )
    if isinstance(entry, pd.DataFrame):
        return tuple(parse_direction(column, names, what) for _, column in entry.items())
    if isinstance(entry, Mapping | pd.Series):
        return (parse_direction(entry, names, what),)
    if not isinstance(entry, np.ndarray) and not _is_matrix(entry, names):
        return parse_directions(entry, names, what)
    matrix = np.asarray(entry, dtype=float)
    if matrix.ndim not in (1, 2) or len(matrix) != len(names):
        raise ValueError(
            f"The H matrix in {what} has shape {matrix.shape}, but needs one row for each of "
            f"{listing(names)}."
        )
    columns = matrix.reshape(len(names), -1).T
    return tuple(parse_direction(dict(zip(names, c, strict=True)), names, what) for c in columns)


def _is_matrix(entry: object, names: Sequence[str]) -> bool:
    """Whether a list holds numbers, as opposed to directions or integer column labels."""
    if not isinstance(entry, list | tuple) or not entry:
        return False
    if all(str(item) in names for item in entry):
        return False
    return all(isinstance(item, list | tuple | np.ndarray | int | float) for item in entry)
