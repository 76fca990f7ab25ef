"""Bootstrap distributions of t ratios and Wald statistics for any linear hypothesis."""

import numpy as np

from sm_echelon.core.linalg import Array
from sm_echelon.core.replication import Draws
from sm_echelon.dols.estimation.covariance import Covariance


def _contrasted(covariance: Covariance, contrasts: Array) -> tuple[Array, Array]:
    """The draws' t ratios for each contrast, and the contrasts' correlation."""
    assert covariance.draws is not None and covariance.draws_cov is not None
    cov = contrasts @ covariance.draws_cov @ contrasts.T
    scale = np.sqrt(np.diag(cov))
    return covariance.draws @ contrasts.T / scale, cov / np.outer(scale, scale)


class BootstrapT:
    """The symmetric distribution of each contrast's t ratio, with SciPy's method names."""

    def __init__(self, covariance: Covariance, contrasts: Array) -> None:
        self._sizes = np.abs(_contrasted(covariance, contrasts)[0])

    def sf(self, values: Array) -> Array:
        return Draws(self._sizes, 0).upper_pvalue(values) / 2

    def ppf(self, probability: float) -> Array:

        return np.quantile(self._sizes, 2 * probability - 1, axis=0, method="weibull")


def wald_pvalue(covariance: Covariance, contrasts: Array, statistic: float) -> float:
    """The share of draws whose Wald statistic is at least as large."""
    ratios, correlation = _contrasted(covariance, contrasts)
    draws = np.einsum("ni,ni->n", ratios @ np.linalg.pinv(correlation, hermitian=True), ratios)
    return float(Draws(draws, 0).upper_pvalue(statistic))
