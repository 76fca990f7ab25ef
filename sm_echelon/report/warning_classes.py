"""The frequent kinds of warning, so that a user can filter one and keep the others."""

from statsmodels.tools.sm_exceptions import SpecificationWarning


class AutocorrelationWarning(SpecificationWarning):
    """The lag order was left at its default, and the residuals are plainly autocorrelated.

    Examples
    --------
    >>> import warnings
    >>> from sm_echelon import AutocorrelationWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", AutocorrelationWarning)
    """


class DominantRowsWarning(SpecificationWarning):
    """A few periods, such as those of a crisis, decide the estimates or the forecasts.

    Examples
    --------
    >>> import warnings
    >>> from sm_echelon import DominantRowsWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", DominantRowsWarning)
    """


class NoRestrictionWarning(SpecificationWarning):
    """The restriction search had nothing to restrict, or accepted no restriction.

    Examples
    --------
    >>> import warnings
    >>> from sm_echelon import NoRestrictionWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", NoRestrictionWarning)
    """


class OrderLimitWarning(SpecificationWarning):
    """A criterion chose the most lags or leads, or the largest Kronecker index, that it tried.

    Examples
    --------
    >>> import warnings
    >>> from sm_echelon import OrderLimitWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", OrderLimitWarning)
    """


class UnitRootWarning(SpecificationWarning):
    """The data show a unit or explosive root that the model or the count does not allow for.

    Examples
    --------
    >>> import warnings
    >>> from sm_echelon import UnitRootWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", UnitRootWarning)
    """
