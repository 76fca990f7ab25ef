"""The bases of all results: labelled inference, notes, display and saving."""

from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pandas as pd
import patsy
from scipy import stats
from statsmodels.base.model import LikelihoodModelResults, Results

from sm_echelon.base.criteria import criterion_penalty
from sm_echelon.base.linalg import Array
from sm_echelon.base.notes import Note
from sm_echelon.base.options import listing, positions_of, probability
from sm_echelon.base.saving import Saveable
from sm_echelon.base.summary import Summary


class Report(Saveable):
    """Anything with a summary, which is also how a notebook shows it."""

    @property
    def notes(self) -> list[str]:
        """The remarks and doubts that end the summary."""
        return [note.text for note in getattr(self, "_notes", ())]

    def summary(self) -> Summary:
        raise NotImplementedError

    def __str__(self) -> str:
        return str(self.summary())

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: see summary()>"

    def _repr_html_(self) -> str:
        return self.summary().as_html()


class ModelResults(Report, Results):
    """A model, a frozen dataclass of what was estimated, and the notes of the fit."""

    def __init__(self, model: Any, estimates: Any, notes: tuple[Note, ...] = ()) -> None:
        self.model = model
        self._estimates = estimates
        self._notes = notes
        self._data_attr: list[str] = []
        self._data_in_cache: list[str] = []

    def _state(self) -> dict[str, Any]:
        return {"model": self.model, "estimates": self._estimates, "notes": self._notes}

    def predict(self, *args: Any, **kwargs: Any) -> Any:
        """Not offered by these results."""
        raise NotImplementedError(
            f"{type(self).__name__} has no predict(). Use forecast(), or a search's best model."
        )

    def remove_data(self) -> NoReturn:
        """Not offered: residuals and forecasts are computed from the stored data."""
        raise NotImplementedError("These results need their data to be usable.")


class ParameterResults(ModelResults, LikelihoodModelResults):
    """Results with named parameters and their covariance, all as pandas objects.

    The model must be this result's own, since statsmodels reads parameter names from it.
    """

    scale = 1.0
    _use_t = False
    llf: Any

    def _set_parameters(self, names: list[str], values: Array, cov: Array) -> None:
        index = pd.Index(names, dtype=object)
        if not index.is_unique:
            raise ValueError(
                f"The column names make the parameter name {listing(index[index.duplicated()][:1])}"
                " ambiguous. Rename the columns in it."
            )
        self.params = pd.Series(values.copy(), index)
        self.normalized_cov_params = cov
        self.model.data.param_names = names

    def _series(self, values: Array) -> pd.Series:
        return pd.Series(values, self.params.index)

    def _null_distribution(self) -> Any:
        """The distribution of a t ratio."""
        return stats.t(self.df_resid_inference) if self.use_t else stats.norm

    def cov_params(
        self,
        r_matrix: Any = None,
        column: Any = None,
        scale: float | None = None,
        cov_p: Any = None,
        other: Any = None,
    ) -> Any:
        """The covariance of `params`; the arguments are those of statsmodels."""
        if r_matrix is None and column is None:
            cov = super().cov_params(scale=scale, cov_p=cov_p, other=other)
            return pd.DataFrame(cov, self.params.index, self.params.index)
        if column is not None and np.asarray(column).dtype.kind == "U":
            column = np.squeeze(positions_of(column, list(self.params.index), "column"))
        return super().cov_params(r_matrix, column, scale, cov_p, other)

    @cached_property
    def bse(self) -> pd.Series:
        """Standard errors of `params`."""
        return self._series(np.sqrt(np.diag(self.normalized_cov_params)))

    @cached_property
    def tvalues(self) -> pd.Series:
        """Each parameter over its standard error."""
        return self.params / self.bse

    @cached_property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values of `tvalues`."""
        return self._series(2 * self._null_distribution().sf(np.abs(self.tvalues.to_numpy())))

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Confidence intervals at level ``1 - alpha``, in columns 0 and 1 as in statsmodels."""
        half = self._null_distribution().ppf(1 - probability(alpha, "alpha") / 2) * self.bse
        return pd.DataFrame({0: self.params - half, 1: self.params + half})

    def wald_test(
        self, r_matrix: Any, cov_p: Any = None, *args: Any, scalar: bool = True, **kwargs: Any
    ) -> Any:
        """Wald test of linear hypotheses, as in statsmodels, with a scalar statistic."""
        matrix, values = self._constraints(r_matrix)
        # statsmodels' pseudo-inverse would drop a constraint that is in very different units.
        cov = self.normalized_cov_params if cov_p is None else np.asarray(cov_p)
        scale = np.sqrt(np.einsum("ij,ij->i", matrix @ cov, matrix))[:, None]
        scaled = (matrix / scale, values / scale) if scale.all() else (matrix, values)
        return self._unlabelled().wald_test(scaled, cov_p, *args, scalar=scalar, **kwargs)

    def t_test(self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None) -> Any:
        """t tests of linear hypotheses, as in statsmodels."""
        return self._unlabelled().t_test(self._constraints(r_matrix), cov_p, use_t)

    def _unlabelled(self) -> LikelihoodModelResults:
        """The same estimates as arrays, which statsmodels' tests need."""
        plain = LikelihoodModelResults(
            self.model, self.params.to_numpy(), self.normalized_cov_params, use_t=self.use_t
        )
        plain.df_resid = getattr(self, "df_resid_inference", self.df_resid)
        return plain

    def _constraints(self, r_matrix: Any) -> tuple[Array, Array]:
        """R and q of linear hypotheses given in any form that `t_test` takes."""
        try:
            parsed = patsy.DesignInfo(list(self.params.index)).linear_constraint(r_matrix)
        except patsy.PatsyError as error:
            raise ValueError(
                f"Cannot read the hypothesis: {error}\nThe names are {listing(self.params.index)}."
            ) from error
        return parsed.coefs, parsed.constants

    def _coefficient_table(self, alpha: float) -> pd.DataFrame:
        ratio = "t" if self.use_t else "z"
        bounds = self.conf_int(alpha)
        return pd.DataFrame(
            {
                "coef": self.params,
                "std err": self.bse,
                ratio: self.tvalues,
                f"P>|{ratio}|": self.pvalues,
                f"[{alpha / 2:g}": bounds[0],
                f"{1 - alpha / 2:g}]": bounds[1],
            }
        )

    @property
    def coef_table(self) -> pd.DataFrame:
        """Estimates, standard errors, tests and 95% intervals."""
        return self._coefficient_table(0.05)

    def _criterion(self, name: str) -> float:
        return float(-2 * self.llf + criterion_penalty(name, self.nobs) * self._n_estimated)

    @property
    def _n_estimated(self) -> int:
        return self.df_model

    @property
    def aic(self) -> float:
        """Akaike's criterion, ``-2 llf + 2 k``."""
        return self._criterion("aic")

    @property
    def bic(self) -> float:
        """Schwarz's criterion, ``-2 llf + k log(nobs)``."""
        return self._criterion("bic")

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's criterion, ``-2 llf + 2 k log(log(nobs))``."""
        return self._criterion("hqic")

    def _criteria_facts(self) -> dict[str, str]:
        values = {"Log likelihood": self.llf, "AIC": self.aic, "BIC": self.bic, "HQIC": self.hqic}
        return {name: f"{value:.3f}" for name, value in values.items()}
