"""The regressors of a VARMA or VECM, and the names of its coefficients."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sm_echelon.cointegration.reduced_rank import Design
from sm_echelon.core.deterministic import Deterministic
from sm_echelon.core.linalg import Array, block_diag, lagged
from sm_echelon.data.sample import Dataset, label_index
from sm_echelon.dynamics.coefficients import Coefficients
from sm_echelon.relations.directions import relation_names


def regressors(
    data: Dataset,
    terms: Deterministic,
    differenced: bool,
    stop: int | None = None,
    future: dict[str, Array] | None = None,
) -> tuple[Array, Array]:
    """The regressors inside and outside the relations, for rows 0 to ``stop - 1``.

    Those inside are lagged once, like the levels beside them.
    """
    stop = len(data) if stop is None else stop
    values = {}
    for argument in ("exog", "exog_coint", "exog_integrated"):
        known = data[argument].values
        ahead = (future or {}).get(argument, np.empty((max(stop - len(data), 0), 0)))
        values[argument] = np.vstack([known, ahead]) if stop > len(data) else known
    restricted = terms.restricted if differenced else []
    inside = [
        _once_lagged(values["exog_integrated"], stop),
        _once_lagged(values["exog_coint"], stop),
        terms.columns(restricted, data, -1, stop - 1),
    ]
    integrated = values["exog_integrated"][:stop]
    outside = [
        terms.columns(outside_terms(terms, differenced), data, 0, stop),
        values["exog"][:stop],
    ]
    if integrated.size:
        changes = np.diff(integrated, axis=0, prepend=integrated[:1])
        outside.append(lagged(changes, range(terms.order), 0))
    return np.hstack(inside), np.hstack(outside)


def _once_lagged(values: Array, stop: int) -> Array:
    return np.vstack([np.zeros((1, values.shape[1])), values])[:stop]


def vecm_design(data: Dataset, terms: Deterministic, lags: int) -> Design:
    """The regressors of a VECM with that many lagged differences."""
    return Design(*regressors(data, terms, differenced=True), lags)


def n_regressors(data: Dataset, terms: Deterministic, lags: int) -> int:
    """The regressors of one equation of a VECM at full rank."""
    others = (
        len(replace(terms, order=lags + 1).names) + data["exog"].width + data["exog_coint"].width
    )
    return data.endog.width * (lags + 1) + data["exog_integrated"].width * (lags + 2) + others


def outside_labels(data: Dataset, terms: Deterministic, differenced: bool) -> list[Any]:
    """The regressors outside the relations."""
    prefixes = ["D", *(f"LD{lag}" for lag in range(1, terms.order))]
    changes = [f"{prefix}.{name}" for prefix in prefixes for name in data["exog_integrated"].names]
    return [*outside_terms(terms, differenced), *data["exog"].labels, *changes]


def outside_terms(terms: Deterministic, differenced: bool) -> list[str]:
    """The deterministic terms with free coefficients; in levels, that is all of them."""
    return terms.unrestricted if differenced else terms.names


def beta_labels(data: Dataset, terms: Deterministic) -> list[Any]:
    """The rows of beta."""
    return [
        *data.endog.labels,
        *data["exog_integrated"].labels,
        *data["exog_coint"].labels,
        *terms.restricted,
    ]


def beta_names(data: Dataset, terms: Deterministic) -> list[str]:
    """The rows of beta, as directions and parameters name them."""
    return [str(label) for label in beta_labels(data, terms)]


def labelled_beta(data: Dataset, terms: Deterministic, values: Array) -> pd.DataFrame:
    """A matrix in the shape of beta, by variable and relation."""
    rows = label_index(beta_labels(data, terms))
    return pd.DataFrame(
        values.copy(), rows, label_index(relation_names(values.shape[1])), copy=False
    )


def n_inside(data: Dataset, terms: Deterministic) -> int:
    """The rows of beta besides the series."""
    return len(beta_labels(data, terms)) - data.endog.width


def regressor_backshift(data: Dataset, terms: Deterministic, differenced: bool) -> Array:
    """Takes [inside, outside] to the row before. Exog stays at its first value."""
    names = terms.names
    restricted = terms.restricted if differenced else []
    order = [names.index(name) for name in [*restricted, *outside_terms(terms, differenced)]]
    return block_diag(terms.backshift()[np.ix_(order, order)], np.eye(data["exog"].width))


def coefficient_names(data: Dataset, terms: Deterministic, shape: Coefficients) -> Coefficients:
    """Each entry as a pair (regressor, equation), in the shapes of the coefficients."""
    series = data.endog.names
    relations = relation_names(shape.alpha.shape[1])
    outside = list(map(str, outside_labels(data, terms, shape.differenced)))
    rows = beta_names(data, terms)[: len(shape.beta)]

    def block(prefix: str, columns: list[str]) -> list[tuple[str, str]]:
        return [(prefix + column, equation) for equation in series for column in columns]

    lag = "LD" if shape.differenced else "L"
    pairs = block("A0.", series) + block("alpha.", relations)
    pairs += [pair for i in range(len(shape.lags)) for pair in block(f"{lag}{i + 1}.", series)]
    pairs += block("", outside)
    pairs += [pair for i in range(len(shape.ma)) for pair in block(f"M{i + 1}.", series)]
    pairs += [(f"beta.{relation}", row) for row in rows for relation in relations]
    return shape.with_flat(np.fromiter(pairs, dtype=object, count=len(pairs)))


def parameter_names(data: Dataset, terms: Deterministic, shape: Coefficients) -> Array:
    """The dotted name of each flat entry."""
    return np.array(
        [".".join(pair) for pair in coefficient_names(data, terms, shape).flat()], object
    )
