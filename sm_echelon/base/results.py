"""The bases of all results: labelled inference, notes, display and saving."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, Self

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.contrast import ContrastResults, WaldTestResults

from sm_echelon.base.constraints import independent_constraints, read_constraints
from sm_echelon.base.model import Model, model_of_results, sample_of, spec_of
from sm_echelon.base.other_names import is_available, replacement
from sm_echelon.base.statsmodels_bases import LikelihoodModelResults, Results
from sm_echelon.core.criteria import criterion_penalty
from sm_echelon.core.linalg import Array, column_norms, covariance_root
from sm_echelon.core.notes import Note
from sm_echelon.core.options import entry_point, flag, listing, positions_of, probability
from sm_echelon.data.annotations import Data, Hypotheses, Names
from sm_echelon.report.summary import Summary
from sm_echelon.saving.saveable import Saveable


class NotOfferedError(NotImplementedError, AttributeError):
    """An error for a member that does not apply to a result. ``hasattr`` gives False for it."""


class Report(Saveable):
    """The base of every object with a summary, which is also what a notebook displays."""

    @property
    def notes(self) -> list[str]:
        """The remarks and warnings that end the summary."""
        return [note.in_full for note in notes_of(self)]

    def summary(self) -> Summary:
        raise NotImplementedError

    def __str__(self) -> str:
        return str(self.summary())

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: see summary()>"

    def _repr_html_(self) -> str:
        return self.summary().as_html()


def notes_of(report: Report) -> tuple[Note, ...]:
    """A report's notes, with the kind of warning that each gives."""
    return getattr(report, "_notes", ())


class ModelResults(Report, Results):
    """The results of a model: the model itself, its estimates, and the notes of the fit."""

    # Where to find the members of other models' results.
    _elsewhere: ClassVar[str] = "The results of EchelonVARMA have it."

    def __init__(self, model: Model, estimates: Any, notes: tuple[Note, ...] = ()) -> None:
        self.model = model
        self._sample = sample_of(model)
        self._spec = spec_of(model)
        self._estimates = estimates
        self._notes = notes
        self._data_attr: list[str] = []
        self._data_in_cache: list[str] = []

    def _state(self) -> dict[str, Any]:
        return {"model": self.model, "estimates": self._estimates, "notes": self._notes}

    if not TYPE_CHECKING:  # or a type checker would accept every misspelt attribute

        def __getattr__(self, name: str) -> object:
            if hasattr(type(self), name):  # a property that refused, and has its own message
                return object.__getattribute__(self, name)
            message = f"{type(self).__name__!r} object has no attribute {name!r}"
            way_out = None if name.startswith("_") else self._instead_of(name)
            raise AttributeError(f"{message}. {way_out}" if way_out else message)

    def _instead_of(self, name: str) -> str | None:
        """Return what to call in place of a member that these results lack, if that is known."""
        call = replacement(name)
        if call is None:
            return None
        return f"Use {call}." if is_available(call, dir(self)) else self._elsewhere

    def predict(self, *args: Any, **kwargs: Any) -> Any:
        """Not offered by these results.

        Parameters
        ----------
        *args : tuple
            Not used.
        **kwargs : dict
            Not used.

        Raises
        ------
        NotImplementedError
            Always.
        """
        raise NotImplementedError(
            f"{type(self).__name__} has no predict(). Call results.forecast(), or "
            "results.best.forecast() after a search."
        )

    def initialize(self, *args: object, **kwargs: object) -> NoReturn:
        """Not offered: results are complete when they are made.

        Parameters
        ----------
        *args : tuple
            Not used.
        **kwargs : dict
            Not used.

        Raises
        ------
        NotImplementedError
            Always.
        """
        raise NotImplementedError("Results cannot be initialised again. Call the model's fit().")

    def remove_data(self) -> NoReturn:
        """Not offered: residuals and forecasts are computed from the stored data.

        Raises
        ------
        NotImplementedError
            Always.
        """
        raise NotImplementedError(
            "These results need their data to be usable. To shrink a file, save summary().as_csv()."
        )


class ParameterResults(ModelResults, LikelihoodModelResults):
    """Results with named parameters and their covariance, all as pandas objects."""

    scale = 1.0
    _use_t_by_default: ClassVar[bool] = False
    _use_t: bool | None = None
    llf: Any

    @property
    def use_t(self) -> bool:
        """Whether tests and intervals use t and F instead of the normal and chi-squared."""
        return self._use_t_by_default if self._use_t is None else self._use_t

    @use_t.setter
    def use_t(self, value: bool | None) -> None:
        self._use_t = None if value is None else flag(value, "use_t")

    def _state(self) -> dict[str, Any]:
        return {**super()._state(), "use_t": self.use_t}

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        results = cls(**{name: value for name, value in state.items() if name != "use_t"})
        results.use_t = state.get("use_t")
        return results

    def _set_parameters(self, names: list[str], values: Array, cov: Array) -> None:
        index = pd.Index(names, dtype=object)
        if not index.is_unique:
            raise ValueError(
                f"The column names make the parameter name {listing(index[index.duplicated()][:1])}"
                " ambiguous. Rename the columns in it."
            )
        self.params = pd.Series(values.copy(), index)
        self.normalized_cov_params = cov
        self.model = model_of_results(self.model, self._estimates, self.params)

    def _series(self, values: Array) -> pd.Series:
        return pd.Series(values, self.params.index)

    @property
    def _df_inference(self) -> Any:
        return getattr(self, "df_resid_inference", self.df_resid)

    def _null_distribution(self) -> Any:
        """The distribution of a t ratio."""
        return stats.t(self._df_inference) if self.use_t else stats.norm

    def cov_params(
        self,
        r_matrix: Data | None = None,
        column: Names | None = None,
        scale: float | None = None,
        cov_p: Data | None = None,
        other: Data | None = None,
    ) -> Any:
        """Return the covariance of the parameters, or of linear combinations of them.

        Parameters
        ----------
        r_matrix : array_like, optional
            A matrix :math:`R`, to get the covariance :math:`RVR'` of :math:`Rb`.
        column : name, int or list, optional
            The parameters to include, by name or position. It cannot be combined with ``r_matrix``.
        scale : float, optional
            A factor by which to multiply the estimated covariance.
        cov_p : array_like, optional
            A covariance of the parameters to use instead of the estimated one.
        other : array_like, optional
            A second matrix :math:`S`, to get :math:`RVS'`. It needs ``r_matrix``.

        Returns
        -------
        DataFrame, ndarray or float
            The covariance :math:`V`, labelled by parameter. It is an array if ``r_matrix`` or
            positions are given, and a number for a single parameter.
        """
        if r_matrix is None and column is None:
            cov = super().cov_params(scale=scale, cov_p=cov_p, other=other)
            return pd.DataFrame(cov, self.params.index, self.params.index)
        if column is not None and np.asarray(column).dtype.kind in "UO":
            rows = positions_of(column, list(self.params.index), "column")
            chosen = self.cov_params(scale=scale, cov_p=cov_p).iloc[rows, rows]
            return chosen.iloc[0, 0] if isinstance(column, str) else chosen
        return super().cov_params(r_matrix, column, scale, cov_p, other)

    @cached_property
    def bse(self) -> pd.Series:
        """Standard errors of `params`."""
        return self._series(np.sqrt(np.diag(self.normalized_cov_params)))

    @cached_property
    def tvalues(self) -> pd.Series:
        """Each parameter divided by its standard error."""
        return self.params / self.bse

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values of `tvalues`."""
        return self._series(2 * self._null_distribution().sf(np.abs(self.tvalues.to_numpy())))

    @entry_point
    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return confidence intervals for the parameters.

        Each is the estimate plus or minus its standard error times a normal quantile, or a t
        quantile if `use_t` is set.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have coverage ``1 - alpha``.

        Returns
        -------
        DataFrame
            One row per parameter, with the bounds in columns 0 and 1 as in statsmodels.
        """
        half = self._null_distribution().ppf(1 - probability(alpha, "alpha") / 2) * self.bse
        return pd.DataFrame({0: self.params - half, 1: self.params + half})

    def wald_test(
        self,
        r_matrix: Hypotheses,
        cov_p: Data | None = None,
        invcov: Data | None = None,
        use_f: bool | None = None,
        df_constraints: int | None = None,
        scalar: bool = True,
    ) -> ContrastResults:
        """Test linear hypotheses jointly with a Wald test.

        .. math:: W = (Rb - q)' (RVR')^{-1} (Rb - q)

        Here :math:`b` is ``params`` and :math:`V` its covariance. A hypothesis that the others
        imply is dropped, and adds no degree of freedom.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            The hypotheses :math:`Rb = q`: equations in the names of ``params``, separated by
            commas; the matrix :math:`R`, with :math:`q = 0`; or the pair ``(R, q)``.
        cov_p : array_like, optional
            A covariance of the parameters to use instead of the estimated one.
        invcov : array_like, optional
            A matrix to use in place of :math:`(RVR')^{-1}`. No hypothesis is then dropped.
        use_f : bool, optional
            Whether to divide :math:`W` by the number of hypotheses and use the F distribution,
            instead of the chi-squared. By default it follows `use_t`.
        df_constraints : int, optional
            The number of hypotheses, if it is not the rank of :math:`RVR'`.
        scalar : bool, default True
            Whether the statistic is a scalar instead of an array.

        Returns
        -------
        ContrastResults
            The test as statsmodels reports it, with ``statistic`` and ``pvalue``.

        Raises
        ------
        ValueError
            If the hypotheses cannot be parsed, contradict each other, or restrict nothing.
        """
        matrix, values = self._constraints(r_matrix)
        if invcov is None:
            kept = independent_constraints(matrix, values, "the hypothesis")
            if not kept:
                raise ValueError("The hypothesis restricts nothing. Name a parameter in it.")
            matrix = matrix[kept]
            values = values[kept]
            # statsmodels' pseudo-inverse would drop a constraint that is in very different units.
            cov = self.normalized_cov_params if cov_p is None else np.asarray(cov_p)
            scale = column_norms((matrix @ covariance_root(cov)).T)
            matrix = matrix / scale[:, None]
            values = values / scale
        test = self._unlabelled().wald_test(
            (matrix, values), cov_p, invcov, use_f, df_constraints, scalar
        )
        if cov_p is None and invcov is None:
            statistic = float(np.squeeze(test.statistic))
            statistic *= test.df_num if test.distribution == "F" else 1
            pvalue = self._wald_pvalue(matrix, statistic)
            test.pvalue = test.pvalue if pvalue is None else pvalue
        return test

    def _wald_pvalue(self, contrasts: Array, statistic: float) -> float | None:
        """Return a p-value to replace the asymptotic one, or None to keep that."""
        return None

    def _terms_of_params(self) -> list[str]:
        """The term that each parameter belongs to."""
        raise NotImplementedError

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Sequence[tuple[str, Hypotheses]] | None = None,
        combine_terms: Sequence[str] | None = None,
        scalar: bool = True,
    ) -> WaldTestResults:
        """Test, for each term, that its coefficients are zero in all equations.

        A term is one regressor, all the seasonal dummies, or all the dummies of a categorical
        variable. Each test is a `wald_test`.

        Parameters
        ----------
        skip_single : bool, default False
            Whether to leave out the terms that have only one coefficient.
        extra_constraints : list of tuple, optional
            Further tests, each a pair of a label and hypotheses as `wald_test` takes them.
        combine_terms : list of str, optional
            For each text, add a joint test of all the terms whose names contain it.
        scalar : bool, default True
            Accepted as in statsmodels. The statistics are always scalars.

        Returns
        -------
        WaldTestResults
            The tests as statsmodels reports them, one per row of ``table``.
        """
        terms = pd.Index(self._terms_of_params())
        rows = np.eye(len(self.params))
        hypotheses = [(term, rows[terms == term]) for term in terms.unique()]
        if skip_single:
            hypotheses = [(term, matrix) for term, matrix in hypotheses if len(matrix) > 1]
        for part in combine_terms or ():
            chosen = terms.str.contains(part, regex=False)
            if not chosen.any():
                raise ValueError(
                    f"No term holds {part!r}, from combine_terms. The terms are "
                    f"{listing(terms.unique())}."
                )
            hypotheses.append((part, rows[chosen]))
        hypotheses += extra_constraints or []
        tests = [self.wald_test(matrix) for _, matrix in hypotheses]
        columns = {
            "statistic": [test.statistic for test in tests],
            "pvalue": [float(test.pvalue) for test in tests],
            "df_constraint": [int(t.df_num if self.use_t else t.df_denom) for t in tests],
        }
        if self.use_t:
            columns["df_denom"] = [test.df_denom for test in tests]
        table = pd.DataFrame(columns, [name for name, _ in hypotheses])
        return WaldTestResults(None, "F" if self.use_t else "chi2", None, table=table)

    def t_test_pairwise(self, *args: object, **kwargs: object) -> NoReturn:
        """Not offered: name the pairs in `t_test`.

        Parameters
        ----------
        *args : tuple
            Not used.
        **kwargs : dict
            Not used.

        Raises
        ------
        NotImplementedError
            Always.
        """
        raise NotImplementedError(
            "t_test_pairwise() is not offered. Call t_test() with the difference of two names in "
            "params."
        )

    def t_test(
        self, r_matrix: Hypotheses, cov_p: Data | None = None, use_t: bool | None = None
    ) -> ContrastResults:
        r"""Test each linear hypothesis separately with a t ratio.

        .. math:: t_i = (R_i b - q_i) / \sqrt{R_i V R_i'}

        Here :math:`b` is ``params`` and :math:`V` its covariance.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            The hypotheses :math:`Rb = q`: equations in the names of ``params``, separated by
            commas; the matrix :math:`R`, with :math:`q = 0`; or the pair ``(R, q)``.
        cov_p : array_like, optional
            A covariance of the parameters to use instead of the estimated one.
        use_t : bool, optional
            Whether to use the t distribution instead of the normal. By default it follows the
            results' own `use_t`.

        Returns
        -------
        ContrastResults
            The tests as statsmodels reports them, with ``effect``, ``sd``, ``tvalue`` and
            ``pvalue``.

        Raises
        ------
        ValueError
            If the hypotheses cannot be parsed.
        """
        return self._unlabelled().t_test(self._constraints(r_matrix), cov_p, use_t)

    def _unlabelled(self) -> LikelihoodModelResults:
        """The same estimates as arrays, which statsmodels' tests need."""
        plain = LikelihoodModelResults(
            self.model, self.params.to_numpy(), self.normalized_cov_params, use_t=self.use_t
        )
        plain.df_resid = self._df_inference
        return plain

    def _constraints(self, r_matrix: Hypotheses) -> tuple[Array, Array]:
        """R and q of linear hypotheses given in any form that `t_test` takes."""
        return read_constraints(r_matrix, self.params.index, "the hypothesis")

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
        """Akaike's criterion, ``-2 llf + 2 k``, for k estimated parameters."""
        return self._criterion("aic")

    @property
    def bic(self) -> float:
        """Schwarz's criterion, ``-2 llf + k log(nobs)``, for k estimated parameters."""
        return self._criterion("bic")

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's criterion, ``-2 llf + 2 k log(log(nobs))``, for k parameters."""
        return self._criterion("hqic")

    def _criteria_facts(self) -> dict[str, str]:
        values = {"Log likelihood": self.llf, "AIC": self.aic, "BIC": self.bic, "HQIC": self.hqic}
        return {name: f"{value:.3f}" for name, value in values.items()}
