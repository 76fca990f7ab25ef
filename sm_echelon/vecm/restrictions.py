"""The ``restrictions`` option: linear equations in the names of alpha's and beta's entries."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sm_echelon.base.constraints import independent_constraints, read_constraints
from sm_echelon.cointegration.linear_restrictions import Affine, LinearRestrictions
from sm_echelon.cointegration.normalisation import annihilator
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.options import nearest_name, real, within_limit
from sm_echelon.data.sample import Sample
from sm_echelon.relations.directions import naming_order, relation_names
from sm_echelon.vecm.estimation.general import GeneralRestrictions
from sm_echelon.vecm.specification import VECMSpecification

_MOST_ENTRIES = 400


def read_restrictions(given: object) -> tuple[str, ...]:
    """Return the equations as text. They are parsed once the rank is known."""
    if isinstance(given, Mapping | pd.Series):
        return tuple(
            f"{name} = {real(value, f'restrictions[{name!r}]')!r}" for name, value in given.items()
        )
    listed = [] if given is None else [given] if isinstance(given, str) else given
    if not isinstance(listed, list | tuple) or not all(isinstance(text, str) for text in listed):
        raise TypeError(
            "restrictions must be equations as text, such as ['beta.ec1.a = 1', "
            f"'alpha.ec1.b = 0']; got {given!r}. relations and weakly_exogenous take matrices."
        )
    return tuple(listed)


def general_hypothesis(sample: Sample, spec: VECMSpecification) -> GeneralRestrictions:
    """Combine ``restrictions``, ``relations`` and ``weakly_exogenous`` in one hypothesis."""
    series = sample.endog.names
    rows = sample.beta_names
    rank = spec.rank
    if rank == 0:
        raise ValueError("restrictions need a coint_rank of 1 or more, but it is 0.")
    within_limit(
        rank * (len(series) + len(rows)),
        _MOST_ENTRIES,
        "entries in alpha and beta",
        "Use relations.",
    )
    alpha, beta = _parsed(
        spec.restrictions, _entries("alpha", series, rank), _entries("beta", rows, rank)
    )
    units = np.eye(rank)
    for direction in spec.weakly_exogenous:
        alpha = np.vstack([alpha, _homogeneous(np.kron(direction.weights, units))])
    for column, span in enumerate(spec.spans):
        beta = np.vstack([beta, _homogeneous(np.kron(annihilator(span).T, units[column]))])
    restrictions = LinearRestrictions(Affine.solving(alpha, rank), Affine.solving(beta, rank))
    others = (
        " with relations or weakly_exogenous" if spec.relations or spec.weakly_exogenous else ""
    )
    if not (restrictions.alpha.possible and restrictions.beta.possible):
        raise ValueError(
            f"The restrictions conflict{others}: no value obeys them all. Drop one side."
        )
    if not restrictions.has_full_rank:
        raise ValueError(
            f"The restrictions{others} force alpha or beta below rank {rank}: a vector is zero in "
            "every series, or repeats the others. Drop some, or lower coint_rank."
        )
    named = [naming_order(relation) for relation in spec.relations] + [[]] * rank
    wishes = [
        [*spec.unit_rows[j : j + 1], *(row for row in named[j] if row < len(series))]
        for j in range(rank)
    ]
    return GeneralRestrictions(restrictions, wishes)


def _entries(matrix: str, rows: Sequence[str], rank: int) -> list[str]:
    return [f"{matrix}.{relation}.{row}" for row in rows for relation in relation_names(rank)]


def _homogeneous(weights: Array) -> Array:
    return np.pad(weights, ((0, 0), (0, 1)))


def _parsed(texts: Sequence[str], alphas: list[str], betas: list[str]) -> tuple[Array, Array]:
    """Return the equations on alpha and those on beta, each as rows of [weights, value]."""
    names = alphas + betas
    split = len(alphas)
    rows = []
    for text in texts:
        for word in re.findall(r"(?<![\w.])[A-Za-z_]\w*\.ec\d+\.[^\s=,+*/()-]+", text):
            if not any(name.startswith(word) for name in names):
                raise ValueError(
                    f"Unknown name {word!r} in restrictions.{_hint(word, names)} The names "
                    f"run from {names[0]!r} to {names[-1]!r}."
                )
        weights, values = read_constraints(text, names, f"the restriction {text!r}")
        if (weights[:, :split].any(axis=1) & weights[:, split:].any(axis=1)).any():
            raise ValueError(f"The restriction {text!r} ties alpha to beta. Restrict each alone.")
        rows.append(np.column_stack([weights, values]))
    every = np.vstack(rows)
    independent_constraints(every[:, :-1], every[:, -1], "restrictions")
    on_alpha = every[:, :split].any(axis=1)
    return np.delete(every[on_alpha], np.s_[split:-1], axis=1), every[~on_alpha, split:]


def _hint(word: str, names: list[str]) -> str:
    matrix, relation, row = word.split(".", 2)
    if not any(name.startswith(f"alpha.{relation}.") for name in names):
        return f" The rank is too low for {relation}: pass a higher coint_rank."
    case = {"const": "ci", "trend": "coli"}.get(row)
    if case and matrix == "beta":
        return f" The relations have no {row}; deterministic={case!r} puts one there."
    return nearest_name(word, names)


def is_identified_by(hypothesis: GeneralRestrictions, n_relations: int) -> bool:
    """Return whether the restrictions identify alpha and beta without added equations.

    The unit coefficient that normalises each vector of ``relations`` does not count as added.
    """
    return all(value == 1 and column < n_relations for _, column, value in hypothesis.normalised[1])


def identification_notes(hypothesis: GeneralRestrictions, rows: Sequence[str]) -> list[Note]:
    """Return notes on the equations that were added to identify the vectors."""
    pinned, added = hypothesis.normalised
    labels = relation_names(hypothesis.rank)
    notes = []
    equations = ", ".join(
        f"beta.{labels[column]}.{rows[row]} = {value:g}" for row, column, value in added
    )
    if any(value == 0 for *_, value in added):
        text = (
            f"The restrictions do not identify the vectors: {len(added)} more are needed. These "
            f"were added, and the LR test does not depend on them: {equations}."
        )
        notes.append(Note(text))
    elif added:
        notes.append(
            Note(f"The restrictions leave only scales open. They were set by {equations}.")
        )
    if not pinned.beta_stands_alone:
        text = (
            "beta is identified with the help of alpha, so it is not superconsistent, and the "
            "standard errors allow for the error in both."
        )
        notes.append(Note(text))
    return notes + _scale_notes(hypothesis, rows)


def _scale_notes(hypothesis: GeneralRestrictions, rows: Sequence[str]) -> list[Note]:
    """Return a doubt if a value that reads like a hypothesis only sets the scale of a vector.

    `t_test` and a VARMA's ``fixed`` read the same equation with a 1 on the leading series.
    """
    beta = hypothesis.restrictions.beta
    rank = hypothesis.rank
    size = len(hypothesis.restrictions.alpha.offset) // rank
    offset = beta.offset.reshape(-1, rank)
    moves = np.asarray(beta.moves.any(axis=0))
    with_a_value = beta.equations[beta.equations[:, -1] != 0, :-1].any(axis=0).reshape(-1, rank)
    has_a_one = (np.isclose(offset, 1) & ~moves).any(axis=0)
    for column in np.flatnonzero(with_a_value.any(axis=0) & ~has_a_one).tolist():
        used = moves[:, column] | (offset[:, column] != 0)
        lead = next(row for row in [*hypothesis.preferences[column], *range(size)] if used[row])
        if with_a_value[lead, column] or not moves[lead, column]:
            continue
        normalised = replace(hypothesis.restrictions, beta=beta.fixing(lead, column, 1.0))
        if normalised.beta.possible and normalised.has_full_rank:
            label = relation_names(rank)[column]
            text = (
                f"The coefficient of {rows[lead]} in {label} is free, so one of the equations only "
                "sets the vector's scale, and is not tested."
            )
            advice = f"To test it, add 'beta.{label}.{rows[lead]} = 1'."
            return [Note(text, "specification", advice)]
    return []
