"""The cointegrating relations of a fit from this or another package, in a common form."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import stats

from sm_echelon.cointegration.normalisation import identity_normalised
from sm_echelon.core.linalg import Array, block_diag
from sm_echelon.relations.directions import relation_names


@dataclass(frozen=True)
class LongRun:
    """A labelled beta, with its standard errors and the fit's tests where they are available.

    ``cov`` is the covariance of beta's entries, flattened row by row. If the model's standard
    errors treat alpha as known, ``information`` holds the two Kronecker factors of beta's
    information matrix: one for its rows and one for its columns. ``vectors_differ`` says whether
    the model restricts one vector otherwise than another.
    """

    beta: pd.DataFrame
    nobs: int
    cov: Array | None = None
    information: tuple[Array, Array] | None = None
    errors: pd.DataFrame | None = None
    pvalues: pd.DataFrame | None = None
    df: float = np.inf
    tests: dict[str, float] = field(default_factory=dict)
    vectors_differ: bool = False

    def rotation_hides_restrictions(self, rows: list[int]) -> bool:
        """Return whether normalising on those rows mixes vectors with different restrictions."""
        block = np.abs(self.beta.to_numpy()[rows])
        n_entries = np.sum(block > 1e-10 * block.max(axis=1, keepdims=True))
        return self.vectors_differ and bool(n_entries > len(rows))

    def on_rows(self, rows: list[int]) -> Self:
        """Return the same relations, normalised to an identity block in those rows."""
        old = self.beta.to_numpy()
        beta = self.beta.copy()
        beta[:] = identity_normalised(old, rows)
        if (
            np.allclose(old[rows], np.eye(len(rows)), rtol=0, atol=1e-12)
            and self.errors is not None
        ):
            return self
        if self.cov is None:
            return replace(self, beta=beta, errors=None, pvalues=None)
        rotation = np.linalg.inv(old[rows])
        jacobian = np.kron(np.eye(len(old)) - beta.to_numpy() @ np.eye(len(old))[rows], rotation.T)
        cov = jacobian @ self.cov @ jacobian.T
        spread = np.sqrt(np.maximum(cov.diagonal(), 0.0)).reshape(old.shape)
        restricted = spread <= 1e-7 * np.abs(beta.to_numpy())
        if self.information is not None:
            cov = _given_alpha(
                cov, self.information[0], old[rows] @ self.information[1] @ old[rows].T
            )
        errors = np.sqrt(np.maximum(cov.diagonal(), 0.0)).reshape(old.shape)
        errors[restricted] = 0.0
        if self.errors is not None:
            errors[self.errors.isna().all(axis=1)] = np.nan
        ratios = np.abs(beta) / np.where(errors > 0, errors, np.nan)
        pvalues = 2 * (stats.t(self.df) if np.isfinite(self.df) else stats.norm).sf(ratios)
        labels = beta.index, beta.columns
        return replace(
            self,
            beta=beta,
            errors=pd.DataFrame(errors, *labels),
            pvalues=pd.DataFrame(pvalues, *labels),
        )


def _given_alpha(cov: Array, by_row: Array, by_column: Array) -> Array:
    """Return beta's covariance given alpha, in the directions that ``cov`` leaves free.

    This covariance depends on the normalisation, so the delta method alone would not reproduce the
    standard errors of a refit.
    """
    information = np.kron(by_row, by_column)
    scale = np.sqrt(information.diagonal())
    values, vectors = np.linalg.eigh(cov * np.outer(scale, scale))
    free = vectors[:, values > 1e-13 * values.max(initial=0.0)] / scale[:, None]
    return free @ np.linalg.solve(free.T @ information @ free, free.T)


def long_run_of(result: Any, left: str = "y") -> LongRun:
    """Return the relations of any supported result. ``left`` names arch's dependent series."""
    if hasattr(result, "_long_run"):
        long_run = result._long_run()  # noqa: SLF001
        frames = {name: getattr(long_run, name) for name in ("beta", "errors", "pvalues")}
        return replace(
            long_run, **{k: v.rename(index=str) for k, v in frames.items() if v is not None}
        )
    if isinstance(getattr(result, "beta", None), pd.DataFrame):
        return LongRun(result.beta.rename(index=str), int(getattr(result, "nobs", 0)))
    if hasattr(result, "det_coef_coint"):
        return _of_statsmodels(result)
    if is_from_arch(result):
        return _of_arch(result, left)
    way_out = "Call fit() first." if hasattr(result, "fit") else "It has no cointegrating vectors."
    raise TypeError(
        f"compare() takes fitted results with relations, not {type(result).__name__}. {way_out}"
    )


def is_from_arch(result: object) -> bool:
    """Whether it is one of arch's cointegrating regressions, which do not name their series."""
    return all(hasattr(result, name) for name in ("long_run_variance", "params", "std_errors"))


def _of_statsmodels(result: Any) -> LongRun:
    names = [str(name) for name in result.names or [f"y{j + 1}" for j in range(result.neqs)]]
    names += [
        term for code, term in (("ci", "const"), ("li", "trend")) if code in result.deterministic
    ]
    values = np.real(np.vstack([result.beta, result.det_coef_coint]))
    names += [f"z{j + 1}" for j in range(len(values) - len(names))]

    def frame(values: Array) -> pd.DataFrame:
        return pd.DataFrame(np.real(values), names, relation_names(result.coint_rank))

    errors = frame(_errors_in_place(result))
    pvalues = frame(2 * stats.norm.sf(np.abs(values / errors.where(errors > 0).to_numpy())))
    return LongRun(frame(values), int(result.nobs), errors=errors, pvalues=pvalues)


def _errors_in_place(result: Any) -> Array:
    """Return statsmodels' standard errors of beta, each in the position of its coefficient.

    statsmodels 0.15 computes them row by row but stores them column by column. Correctly placed,
    they are the product of a factor for each row and a known factor for each column, which shows
    whether they need reordering.
    """
    errors = np.real(result.stderr_coint).copy()
    rank = result.coint_rank
    alpha = np.real(result.alpha)
    free = errors[rank:]
    information = alpha.T @ np.linalg.solve(np.real(result.sigma_u), alpha)
    by_row = free / np.sqrt(np.diag(np.linalg.inv(information)))
    if not np.allclose(by_row, by_row[:, :1], rtol=1e-4, atol=0):
        errors[rank:] = free.ravel(order="F").reshape(free.shape)
    return errors


def _of_arch(result: Any, left: str) -> LongRun:
    params = result.params.rename(index=str)
    count = len(params)
    cov = block_diag(np.zeros((1, 1)), np.asarray(result.cov)[:count, :count])
    beta = pd.DataFrame(np.append(1.0, -params), [left, *params.index], relation_names(1))
    return LongRun(beta, len(result.resid), cov).on_rows([0])
