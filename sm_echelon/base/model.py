"""The base of the four models. Only this module and `results` touch statsmodels' private names."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar, NoReturn, Self, TypeVar

import numpy as np
import pandas as pd
import patsy

from sm_echelon.base.statsmodels_bases import TimeSeriesModel
from sm_echelon.core.linalg import Array
from sm_echelon.core.notes import Note
from sm_echelon.core.options import is_auto, listing
from sm_echelon.data.annotations import Data, DateColumn
from sm_echelon.data.degeneracy import require_defined
from sm_echelon.data.events import listed_dates
from sm_echelon.data.formulas.formula import Formula
from sm_echelon.data.sample import Sample
from sm_echelon.data.time.spacing import is_dated
from sm_echelon.report.doubts import warn_about
from sm_echelon.saving.saveable import Saveable

_Model = TypeVar("_Model", bound="Model")


class Model(Saveable, TimeSeriesModel):
    """A model: a validated sample, and a specification held in a frozen dataclass."""

    _constant_option: ClassVar[str] = "deterministic"
    _needs_several_series: ClassVar[bool] = False
    _sample: Sample
    _spec: Any
    # Set only in ``results.model``: the estimates and parameters, whose layout `loglike` follows.
    _fitted: tuple[Any, pd.Series] | None = None

    def _set_up(self, sample: Sample, spec: object) -> None:
        self._sample = sample
        self._spec = spec
        exog = sample.frame("exog") if sample["exog"].width else None
        TimeSeriesModel.__init__(self, sample.frame("endog"), exog, hasconst=False)

    def _init_dates(self, dates: object = None, freq: object = None) -> None:
        # statsmodels' version warns about, or misdates, indexes that the timeline handles.
        index = self._sample.index
        self._index = index
        self._index_generated = False
        self._index_none = False
        self._index_dates = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
        self._index_int64 = not self._index_dates
        self._index_inferred_freq = False
        self._index_freq = getattr(index, "freq", None)
        self.data.dates = index if self._index_dates else None
        self.data.freq = getattr(index, "freqstr", None)

    def _state(self) -> dict[str, Any]:
        return {"sample": self._sample, "spec": self._spec}

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        model = cls.__new__(cls)
        Model._set_up(model, **state)
        return model

    def loglike(self, params: Data) -> float:
        """Return the log-likelihood at given parameters, maximised over the error covariance.

        The covariance is instead held at its fitted value wherever that value is not the maximiser:
        in a VARMA estimated by least squares or with an MA root held on the unit circle, and in
        results applied to another sample.

        Parameters
        ----------
        params : Series or array_like
            The parameters, named or ordered as the ``params`` of a fit. ``results.model`` uses the
            orders, rank and normalisation of those results. Any other model first chooses the
            orders or rank that it leaves open, with a warning.

        Returns
        -------
        float
            The Gaussian log-likelihood.

        Raises
        ------
        ValueError
            If the names or the number of the parameters are not those of the fit.
        """
        if self._fitted is None:
            return self._loglike_without_a_fit(params)
        estimates, own = self._fitted
        return self._loglike(estimates, read_params(params, list(own.index)))

    def _loglike(self, estimates: Any, params: Array) -> float:
        raise NotImplementedError

    def _loglike_without_a_fit(self, params: Data) -> float:
        raise NotImplementedError

    def score(self, params: Data) -> NoReturn:
        """Not offered: differentiate `loglike` numerically instead.

        Parameters
        ----------
        params : Series or array_like
            Not used.

        Raises
        ------
        NotImplementedError
            Always.
        """
        raise NotImplementedError(
            "score() is not offered. Call statsmodels.tools.numdiff.approx_fprime() on loglike()."
        )

    def hessian(self, params: Data) -> NoReturn:
        """Not offered: ``fit().cov_params()`` gives the covariance of the estimates.

        Parameters
        ----------
        params : Series or array_like
            Not used.

        Raises
        ------
        NotImplementedError
            Always.
        """
        raise NotImplementedError(
            "hessian() is not offered. Call fit().cov_params() for its inverse."
        )

    def information(self, params: Data) -> NoReturn:
        """Not offered: ``fit().cov_params()`` gives the covariance of the estimates.

        Parameters
        ----------
        params : Series or array_like
            Not used.

        Raises
        ------
        NotImplementedError
            Always.
        """
        raise NotImplementedError(
            "information() is not offered. Call fit().cov_params() for its inverse."
        )

    def predict(self, *args: object, **kwargs: object) -> NoReturn:
        """Not offered: call ``predict`` or ``forecast`` on the results of ``fit``.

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
            "A model does not predict. Call fit(), then predict() or forecast() on the results."
        )

    @property
    def formula(self) -> str | None:
        """The formula that built the model, if one did."""
        formula = self._sample.formula
        return None if formula is None else f"{formula.left} ~ {formula.right}".removesuffix(" ~ 1")

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Data,
        subset: Data | None = None,
        *,
        dates: DateColumn | None = None,
        eval_env: int | Mapping[str, Any] = 0,
        **options: Any,
    ) -> Self:
        """Build the model from a patsy formula.

        Parameters
        ----------
        formula : str
            The model. A system is ``"a + b + c"`` or ``"a + b + c ~ exog"``. The implicit intercept
            adds no second constant; ``0`` or ``- 1`` on the right means no constant.
        data : DataFrame
            The columns that the formula names. The rows are sorted by date before the formula is
            evaluated, so ``x.shift(1)`` is always a lag.
        subset : array_like, optional
            The rows to use, as booleans or labels. They are chosen before the formula is evaluated,
            as in statsmodels.
        dates : name or array_like, optional
            The column of dates, or one date per row. By default the dates come from a date-like
            index or, failing that, from a single date-like column. If that column is already in
            order and is not named here, the results keep the frame's row labels.
        eval_env : int or mapping, default 0
            Where to look up names that are not columns: in the scope this many stack frames above
            the caller, or in a mapping.
        **options : dict
            The constructor's options. Those that take further data, such as ``exog_coint`` and
            ``weights``, may be names of columns of ``data``.

        Returns
        -------
        Model
            A model of this class, ready to fit.

        Raises
        ------
        ValueError
            If the formula cannot be parsed, or uses an unknown name.
        """
        if "exog" in options:
            raise TypeError("With a formula, write exog to the right of '~', not as an option.")
        if isinstance(eval_env, Mapping):
            scope = eval_env
        else:
            scope = patsy.EvalEnvironment.capture(eval_env, reference=1).namespace
        parsed, source = Formula.capture(formula, data, scope, subset, dates)
        if not parsed.has_intercept:
            options = cls._without_constant(options)
        for argument in ("exog_coint", "exog_stationary", "exog_integrated", "weights"):
            if options.get(argument) is not None and not (
                argument == "weights" and is_auto(options[argument])
            ):
                options[argument] = source.extra_argument(options[argument], argument)
        # Restore the holidays and the user's row order, because integer dates count those rows.
        series = parsed.series().reindex(source.passed if is_dated(source.index) else source.index)
        model = cls(series, **cls._regressor_arguments(parsed, options))
        sample = replace(sample_of(model), source=source.source)
        notes = source.notes
        labels = source.kept_row_labels()
        if labels is not None:
            sample = sample.numbered(labels[source.index.get_indexer(sample.index)])
            parsed = parsed.relabelled(labels)
            notes += _row_number_notes(sample, labels[0], options)
            if _counts_seasons_by_row(sample):
                text = (
                    "The seasons are counted by row number, which differs from the calendar here."
                )
                advice = f"Pass dates={source.source.column!r} to tie them to the dates."
                notes += (Note(text, "value", advice),)
        if cls._needs_several_series and sample.endog.width == 1 and sample["exog"].width:
            text = "The formula models one series, with the others as exogenous regressors."
            advice = "For a system, join the series with '+' and leave '~' out."
            notes += (Note(text, "specification", advice),)
        sample = sample.changed(notes=notes + sample.notes, formula=parsed)
        require_defined(sample)
        return model_from(cls, sample, spec_of(model))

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
        """Return the constructor's keywords, with the formula's right side as the regressors."""
        regressors, _ = formula.regressors()
        return {**options, "exog": regressors} if regressors.shape[1] else options


def _counts_seasons_by_row(sample: Sample) -> bool:
    """Return whether seasons counted by row number would differ from those of the dates."""
    period = sample.terms.seasons
    stop = len(sample)
    if not period:
        return False
    by_date = sample.dated_timeline.seasons(period, 0, stop)
    return bool(np.ptp((sample.seasons(period, 0, stop) - by_date) % period))


def _row_number_notes(
    sample: Sample, first_label: int, options: dict[str, Any]
) -> tuple[Note, ...]:
    """Return a doubt if a break or outlier given by position is also the label of another row."""
    given = [key for name in ("breaks", "outliers") for key in listed_dates(options.get(name))]
    labels = [key for key in given if isinstance(key, int | np.integer) and key in sample.index]
    if not labels or first_label == 0:
        return ()
    text = (
        f"{labels[0]} in breaks or outliers is taken as a position, counted from 0, and not as "
        "the row with that label."
    )
    return (Note(text, "value", "Write the date as text to be sure."),)


def read_params(params: Data, names: list[str]) -> Array:
    """Return the ``params`` of `Model.loglike` in the order of those names."""
    values: Data | None = params
    if isinstance(params, pd.Series | Mapping):
        values = [params[name] for name in names] if set(params.keys()) == set(names) else None
    if np.asarray(values).shape != (len(names),):
        raise ValueError(
            f"params must hold the {len(names)} parameters of the fit: {listing(names, 6)}. For "
            "the parameters of a result, call results.model.loglike()."
        )
    return np.asarray(values, dtype=float)


def warn_of_choosing(what: str) -> None:
    """Warn that `Model.loglike` must first select the orders or the rank."""
    text = (
        f"This model leaves its {what} open, so each call of loglike() first chooses as fit() "
        "would."
    )
    advice = "Call results.model.loglike(), which keeps the choices of a fit."
    warn_about([Note(text, "value", advice)])


def sample_of(model: Model) -> Sample:
    """Return the sample of a model."""
    return model._sample


def spec_of(model: Model) -> Any:
    """Return the specification of a model."""
    return model._spec


def model_from(cls: type[_Model], sample: Sample, spec: object) -> _Model:
    """Return a model of a sample and a specification that are already checked."""
    return cls._from_state({"sample": sample, "spec": spec})


def with_inputs(model: _Model, sample: Sample, spec: object) -> _Model:
    """Return a model of the same class, with another sample or specification."""
    if sample.blocks is not model._sample.blocks:
        return model_from(type(model), sample, spec)
    return _shallow_copy(model, _sample=sample, _spec=spec, _fitted=None)


def model_of_results(model: _Model, estimates: object, params: pd.Series) -> _Model:
    """Return a copy of the model for one result; statsmodels reads parameter names from it."""
    own = _shallow_copy(model, _fitted=(estimates, params))
    own.data.param_names = list(params.index)
    return own


def _shallow_copy(model: _Model, **attributes: object) -> _Model:
    # Rebuilding statsmodels' data object takes a third of a small fit's time, so it is copied.
    other = object.__new__(type(model))
    other.__dict__.update(vars(model), data=copy.copy(model.data), **attributes)
    return other
