"""The results of a shrinkage VARMA."""

from __future__ import annotations

from dataclasses import astuple, dataclass
from typing import TYPE_CHECKING, Any, NoReturn, Self

import numpy as np
import pandas as pd
from scipy import special

from sm_echelon.analysis import sections
from sm_echelon.analysis.fitted import FittedSystem
from sm_echelon.analysis.results import SystemResults
from sm_echelon.base.results import NotOfferedError, notes_of
from sm_echelon.core.linalg import Array
from sm_echelon.core.options import flag
from sm_echelon.core.tags import saved_as
from sm_echelon.report.summary import Summary
from sm_echelon.report.tables import table, table_by_name
from sm_echelon.varma.estimation.shrinkage import Posterior, effective_parameters

if TYPE_CHECKING:
    from sm_echelon.varma.shrinkage.model import ShrinkageVARMA


_NO_TESTS = (
    "Shrinkage biases the coefficients toward zero, so their tests are not valid. Call conf_int() "
    "for posterior intervals, or test in RestrictedVECM or EchelonVARMA."
)
_CANDIDATES_SHOWN = 5


@saved_as("shrinkage details")
@dataclass(frozen=True)
class ShrinkageDetails:
    """Each candidate's prior and score, best first, and the best one's effective parameters."""

    priors: list[tuple[int, int, str, int]]
    scores: Array
    n_effective: float
    n_dynamic: float

    @classmethod
    def of(cls, candidates: list[Posterior]) -> Self:
        shares = effective_parameters(candidates[0])
        total = float(shares.flat().sum())
        return cls(
            priors=[astuple(candidate.prior) for candidate in candidates],
            scores=np.array([candidate.score for candidate in candidates]),
            n_effective=total,
            n_dynamic=total - float(shares.regressors.sum()),
        )


class FittedShrinkage(FittedSystem):
    """A posterior mode. It cannot be bootstrapped, since a refit would shrink it again."""

    @property
    def refits(self) -> NoReturn:
        raise ValueError(
            "A bootstrap would shrink the estimates a second time. Use method='asymptotic', whose "
            "bands come from the posterior."
        )


@saved_as("shrinkage varma results")
class ShrinkageVARMAResults(SystemResults):
    """The results of :meth:`ShrinkageVARMA.fit`: the posterior mode, as a VARMA in levels.

    Forecasts, simulations, updates and impulse responses work as for the other models. There is no
    cointegrating rank and there are no p-values; `bse` and `conf_int` describe the posterior.

    Attributes
    ----------
    params : Series
        The coefficients, named ``L1.<variable>.<equation>``, ``M1.<variable>.<equation>`` and
        ``const.<equation>``.
    nobs : int
        The number of observations in the likelihood.
    df_model, df_resid : int
        The model and residual degrees of freedom, which ignore the shrinkage; see `effective_df`.
    neqs : int
        The number of equations.
    converged : bool
        Whether the search for the posterior mode converged.

    Examples
    --------
    >>> from statsmodels.datasets import danish_data
    >>> from sm_echelon import ShrinkageVARMA
    >>> results = ShrinkageVARMA(danish_data.load_pandas().data[["lrm", "lry"]]).fit()
    >>> results.candidates.columns.tolist()
    ['k_ar_diff', 'ma_lags', 'tightness', 'strong_relations', 'log_evidence', 'probability']
    """

    model: ShrinkageVARMA
    _elsewhere = (
        "ShrinkageVARMA is for forecasting. For relations, tests and structural shocks, fit "
        "RestrictedVECM or EchelonVARMA."
    )

    _details: ShrinkageDetails

    @property
    def candidates(self) -> pd.DataFrame:
        """Every candidate, best first, with its log marginal likelihood less the best one's.

        ``strong_relations`` counts the relations with a wide prior on their loadings. It is not an
        estimate of the cointegrating rank.
        """
        details = self._details
        columns = ["k_ar_diff", "ma_lags", "tightness", "strong_relations"]
        frame = pd.DataFrame(details.priors, columns=columns).rename_axis("candidate")
        evidence = (details.scores[0] - details.scores) / 2
        return frame.assign(log_evidence=evidence, probability=special.softmax(evidence))

    @property
    def effective_df(self) -> float:
        """The effective number of coefficients, after shrinkage.

        The information criteria and the portmanteau test count parameters in this way.
        """
        return self._details.n_effective

    @property
    def _n_estimated(self) -> Any:
        return self.effective_df + self.neqs * (self.neqs + 1) // 2

    @property
    def _n_dynamic(self) -> int:
        return round(self._details.n_dynamic)

    @property
    def ma_coefs(self) -> Array:
        """The matrices M1, ..., Mq, shaped (q, K, K)."""
        return self._coefficients.ma.copy()

    @property
    def pvalues(self) -> NoReturn:
        """Not offered: shrinkage invalidates p-values."""
        raise NotOfferedError(_NO_TESTS)

    def t_test(self, *args: object, **kwargs: object) -> NoReturn:
        """Not offered: shrinkage invalidates t tests.

        Parameters
        ----------
        *args : tuple
            Ignored.
        **kwargs : dict
            Ignored.

        Raises
        ------
        NotImplementedError
            Always. Call `conf_int` for posterior intervals.
        """
        raise NotOfferedError(_NO_TESTS)

    def wald_test(self, *args: object, **kwargs: object) -> NoReturn:
        """Not offered: shrinkage invalidates Wald tests.

        Parameters
        ----------
        *args : tuple
            Ignored.
        **kwargs : dict
            Ignored.

        Raises
        ------
        NotImplementedError
            Always. Test the hypothesis in :class:`RestrictedVECM` or :class:`EchelonVARMA`.
        """
        raise NotOfferedError(_NO_TESTS)

    def _coefficient_table(self, alpha: float) -> pd.DataFrame:
        bounds = self.conf_int(alpha).set_axis([f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"], axis=1)
        return pd.DataFrame({"coef": self.params, "posterior_sd": self.bse}).join(bounds)

    def _fitted_system(self) -> FittedSystem:
        return FittedShrinkage(self._sample, self._estimates)

    def _refitted(self, model: Any) -> Self:
        return model.fit()

    def summary(self, alpha: float = 0.05, *, coefficients: bool = False) -> Summary:
        """Summarise the chosen priors and lag orders, and the best candidates.

        Parameters
        ----------
        alpha : float
            The posterior probability outside each interval: 0.05 gives 95% intervals.
        coefficients : bool
            Whether to add a table of coefficients for each equation.

        Returns
        -------
        Summary
            The tables and notes of the fit.
        """
        lags, ma_lags, tightness, n_strong = self._details.priors[0]
        drift = "shrunk" if self._spec.shrink_drift else "free"
        facts = self._sample.facts(self._estimates.presample) | {
            "Lagged differences": str(lags),
            "MA lags": str(ma_lags),
            "Priors": f"{tightness}, with a {drift} drift",
            "Strong relations": f"{n_strong} (not a cointegrating rank)",
            "Effective coefficients": f"{self.effective_df:.1f} of {self.df_model}",
            "Log likelihood": f"{self.llf:.3f} (at the posterior mode)",
        }
        coefficients = flag(coefficients, "coefficients")
        tables = [
            sections.model_equation(self._fit, with_key=coefficients),
            table("Candidates, best first", self.candidates.head(_CANDIDATES_SHOWN)),
        ]
        if coefficients:
            tables += sections.by_equation(self._fit, self._coefficient_table(alpha))
        tables.append(table_by_name("Innovation covariance", self.sigma_u))

        return Summary("Shrinkage VARMA results", facts, tables, notes_of(self))
