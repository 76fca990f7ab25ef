"""The base of the four models. Only this module and `results` touch statsmodels' private names."""

import copy
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, NoReturn, Self, TypeVar

import numpy as np
import pandas as pd
import patsy
from statsmodels.tools.sm_exceptions import ModelWarning
from statsmodels.tsa.base.tsa_model import TimeSeriesModel

from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.options import listing
from sm_echelon.data.formulas.formula import Formula
from sm_echelon.data.sample import Dataset
from sm_echelon.saving.saveable import Saveable

_Model = TypeVar("_Model", bound="Model")


class Inputs(NamedTuple):
    """All that a model holds."""

    data: Dataset
    spec: Any
    formula: Formula | None


class Model(Saveable, TimeSeriesModel):
    """A checked dataset and a specification, which is a frozen dataclass."""

    _constant_option: ClassVar[str] = "deterministic"
    _needs_several_series: ClassVar[bool] = False
    _data: Dataset
    _spec: Any
    _formula: Formula | None
    # In the model of a result: its estimates and parameters, which give a vector its meaning.
    _fitted: tuple[Any, pd.Series] | None = None

    def _set_up(self, data: Dataset, spec: Any, formula: Formula | None = None) -> None:
        self._data, self._spec, self._formula = data, spec, formula
        exog = data.frame("exog") if data["exog"].width else None
        TimeSeriesModel.__init__(self, data.frame("endog"), exog, hasconst=False)

    def _init_dates(self, dates: Any = None, freq: Any = None) -> None:
        # statsmodels' version warns about, or misdates, indexes that the timeline handles.
        index = self._data.index
        self._index, self._index_generated, self._index_none = index, False, False
        self._index_dates = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
        self._index_int64, self._index_inferred_freq = not self._index_dates, False
        self._index_freq = getattr(index, "freq", None)
        self.data.dates = index if self._index_dates else None
        self.data.freq = getattr(index, "freqstr", None)

    def _state(self) -> dict[str, Any]:
        return {"data": self._data, "spec": self._spec, "formula": self._formula}

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        model = cls.__new__(cls)
        Model._set_up(model, **state)
        return model

    def loglike(self, params: Any) -> float:
        """The log-likelihood at those parameters, maximised over the error covariance.

        That covariance is held instead where it is no maximum: after least squares in a VARMA,
        with an MA root held on the unit circle, and on another sample.

        Parameters
        ----------
        params : Series or array
            Named or ordered as ``fit().params``, whose choice of orders, rank and normalisation
            applies. In the model of a result, that result's choices apply.

        Returns
        -------
        float
        """
        if self._fitted is None:
            with warnings.catch_warnings(action="ignore", category=ModelWarning):
                self._fitted = _fitted_of(self.fit().model)
        assert self._fitted is not None
        estimates, own = self._fitted
        named = isinstance(params, pd.Series | Mapping)
        if np.shape(params if not named else list(params.keys())) != own.shape or (
            named and set(params.keys()) != set(own.index)
        ):
            raise ValueError(
                f"params must hold the {len(own)} parameters of the fit: {listing(own.index, 6)}. "
                "For the parameters of a result, call results.model.loglike()."
            )
        values = pd.Series(params)[own.index] if named else params
        return self._loglike(estimates, np.asarray(values, dtype=float))

    def _loglike(self, estimates: Any, params: Array) -> float:
        raise NotImplementedError

    def score(self, params: Any) -> NoReturn:
        """Not offered: differentiate `loglike`."""
        raise NotImplementedError(
            "score() is not offered. Call statsmodels.tools.numdiff.approx_fprime() on loglike()."
        )

    def hessian(self, params: Any) -> NoReturn:
        """Not offered: the results have the covariance."""
        raise NotImplementedError(
            "hessian() is not offered. Call fit().cov_params() for its inverse."
        )

    def information(self, params: Any) -> NoReturn:
        """Not offered: the results have the covariance."""
        raise NotImplementedError(
            "information() is not offered. Call fit().cov_params() for its inverse."
        )

    def predict(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Not offered: the results predict."""
        raise NotImplementedError(
            "A model does not predict. Call fit(), then predict() or forecast() on the results."
        )

    @property
    def formula(self) -> str | None:
        """The formula that built the model, if one did."""
        if self._formula is None:
            return None
        return f"{self._formula.left} ~ {self._formula.right}".removesuffix(" ~ 1")

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        subset: Any = None,
        *,
        dates: Any = None,
        eval_env: Any = 0,
        **options: Any,
    ) -> Self:
        """Build the model from a patsy formula.

        Parameters
        ----------
        formula : str
            A system is ``"a + b + c"`` or ``"a + b + c ~ exog"``. The implicit intercept adds no
            second constant; ``0`` or ``- 1`` on the right means no constant.
        data : DataFrame
            Sorted by date before the formula is evaluated, so ``x.shift(1)`` is always a lag.
        subset : array, optional
            The rows to use, as booleans or labels. They are chosen before the formula is
            evaluated, as in statsmodels.
        dates : name or labels, optional
            The column of dates, or one date per row. By default a date-like index or, failing
            that, a single date-like column. If that column is already in order and is not named
            here, the results keep the frame's row labels.
        eval_env : int or mapping, default 0
            Where other names are found: so many frames above the caller, or in a mapping.
        **options
            The constructor's options. Those that take further data, such as ``exog_coint``, may
            be names of columns of ``data``.

        Returns
        -------
        model
        """
        if "exog" in options:
            raise TypeError("With a formula, write exog to the right of '~', not as an option.")
        if not isinstance(eval_env, Mapping):
            eval_env = patsy.EvalEnvironment.capture(eval_env, reference=1).namespace
        parsed, source = Formula.capture(formula, data, eval_env, subset, dates)
        if not parsed.has_intercept:
            options = cls._without_constant(options)
        for argument in ("exog_coint", "exog_stationary", "exog_integrated"):
            if options.get(argument) is not None:
                options[argument] = source.extra_argument(options[argument], argument)
        series = parsed.series().reindex(source.index)  # with any holidays, to be noted
        sample, spec, _ = inputs_of(cls(series, **cls._regressor_arguments(parsed, options)))
        sample, notes = replace(sample, source=source.source), source.notes
        labels = source.kept_row_labels()
        if labels is not None:
            sample, parsed = (
                sample.numbered(labels[source.index.get_indexer(sample.index)]),
                parsed.relabelled(labels),
            )
            if spec.terms.seasons and sample.counts_seasons_by_row(spec.terms.seasons):
                text = (
                    "The seasons are counted by row number, which differs from the calendar here. "
                    f"Pass dates={source.source.column!r} to tie them to the dates."
                )
                notes += (Note(text, "value"),)
        if cls._needs_several_series and sample.endog.width == 1 and sample["exog"].width:
            text = (
                f"The formula {formula!r} models one series, with the others as exogenous "
                "regressors. For a system, join the series with '+' and leave '~' out."
            )
            notes += (Note(text, "specification"),)
        return model_from(cls, Inputs(replace(sample, notes=notes + sample.notes), spec, parsed))

    @classmethod
    def _without_constant(cls, options: dict[str, Any]) -> dict[str, Any]:
        """The options for a formula that removes the intercept."""
        name = cls._constant_option
        if options.get(name, "n") != "n":
            raise ValueError(
                f"The formula removes the constant, but {name}={options[name]!r} asks for one. "
                f"Drop '0' or '- 1' from the formula, or pass {name}='n'."
            )
        return {**options, name: "n"}

    @classmethod
    def _regressor_arguments(cls, formula: Formula, options: dict[str, Any]) -> dict[str, Any]:
        """The constructor's keywords, with the formula's right side in its place."""
        regressors, _ = formula.regressors()
        return {**options, "exog": regressors} if regressors.shape[1] else options


def inputs_of(model: Model) -> Inputs:
    """The data, the specification and the formula of a model."""
    return Inputs(**model._state())


def model_from(cls: type[_Model], inputs: Inputs) -> _Model:
    """A model of inputs that are already checked."""
    return cls._from_state(inputs._asdict())


def with_inputs(model: _Model, **changes: Any) -> _Model:
    """A new model with some of ``data``, ``spec`` and ``formula`` replaced."""
    if set(changes) - {"spec"}:
        return model_from(type(model), inputs_of(model)._replace(**changes))
    return _shallow_copy(model, _spec=changes["spec"], _fitted=None)


def model_of_results(model: _Model, estimates: Any, params: pd.Series) -> _Model:
    """A result's own copy of its model, since statsmodels reads the parameters' names there."""
    own = _shallow_copy(model, _fitted=(estimates, params))
    own.data.param_names = list(params.index)
    return own


def _shallow_copy(model: _Model, **attributes: Any) -> _Model:
    # statsmodels' data handling is a third of a small fit, and only its names need to differ.
    other = object.__new__(type(model))
    other.__dict__.update(vars(model), data=copy.copy(model.data), **attributes)
    return other


def _fitted_of(model: Model) -> tuple[Any, pd.Series] | None:
    return model._fitted
