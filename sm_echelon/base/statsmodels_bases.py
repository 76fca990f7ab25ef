"""statsmodels' base classes, with typed stand-ins that only a type checker sees.

statsmodels has no type hints, so a checker allows any attribute on a subclass of one of its
classes, even a misspelt one such as ``results.forcast``. Each stand-in declares the members that
our classes inherit or call through ``super()``. At run time the names are statsmodels' own classes.
"""

from typing import TYPE_CHECKING, Any

__all__ = ["LikelihoodModelResults", "Results", "TimeSeriesModel"]

if TYPE_CHECKING:
    from statsmodels.stats.contrast import ContrastResults

    from sm_echelon.core.linalg import Array
    from sm_echelon.data.annotations import Data, Hypotheses

    class TimeSeriesModel:
        """The base of the models."""

        data: Any
        endog: Array
        exog: Array | None
        k_constant: int
        # statsmodels gives one name for a single series and a list for several.
        endog_names: Any
        exog_names: Any

        def __init__(self, endog: Data, exog: Data | None = None, **kwargs: Any) -> None: ...

        def initialize(self) -> None: ...

        def fit(self, *args: Any, **kwargs: Any) -> Any: ...

    class Results:
        """The base of the results of every model."""

    class LikelihoodModelResults(Results):
        """The base of the results that have parameters and their covariance."""

        df_model: int
        df_resid: int
        nobs: int

        def __init__(self, *args: Any, **kwargs: Any) -> None: ...

        def cov_params(self, *args: Any, **kwargs: Any) -> Any: ...

        def t_test(self, *args: Any, **kwargs: Any) -> ContrastResults: ...

        def wald_test(self, *args: Any, **kwargs: Any) -> ContrastResults: ...

        def f_test(
            self, r_matrix: Hypotheses, cov_p: Data | None = None, invcov: Data | None = None
        ) -> ContrastResults: ...

else:
    from statsmodels.base.model import LikelihoodModelResults, Results
    from statsmodels.tsa.base.tsa_model import TimeSeriesModel
