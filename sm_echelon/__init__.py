"""Specification of cointegrated time-series models, for statsmodels.

The names in ``__all__`` are the public interface. Every submodule is private, and is imported when
one of its names is first used. Editors and type checkers read ``__init__.pyi`` instead.
"""

from importlib import import_module as _import_module

# statsmodels installs its warning filters here. Later, they would land on top of the user's.
_import_module("statsmodels.tools.sm_exceptions")

__version__ = "0.4.0"

_HOMES = {
    "AutocorrelationWarning": "report.warning_classes",
    "BacktestResults": "analysis.forecasts.backtest_results",
    "BreakTest": "base.hypothesis",
    "CCAUnitRoot": "subspace.model",
    "CCAUnitRootResults": "subspace.results",
    "CointegrationTests": "dols.residual_tests",
    "Comparison": "relations.comparison",
    "DominantRowsWarning": "report.warning_classes",
    "DynamicOLSSelect": "dols.model",
    "DynamicOLSSelectResults": "dols.results",
    "EchelonVARMA": "varma.model",
    "EchelonVARMAResults": "varma.results",
    "Forecast": "analysis.forecasts.forecast",
    "HistoricalDecomposition": "analysis.shocks.history",
    "HypothesisTest": "base.hypothesis",
    "ImpulseResponses": "analysis.shocks.irf",
    "KroneckerSelection": "varma.indices.results",
    "NoRestrictionWarning": "report.warning_classes",
    "OrderLimitWarning": "report.warning_classes",
    "Penalty": "subspace.penalties",
    "RankSelection": "selection.rank.recommendation",
    "RankTestResults": "selection.rank.results",
    "RestrictedVECM": "vecm.model",
    "RestrictedVECMResults": "vecm.results",
    "RollingJohansenResults": "vecm.rolling",
    "ShrinkageVARMA": "varma.shrinkage.model",
    "ShrinkageVARMAResults": "varma.shrinkage.results",
    "StateSpace": "subspace.results",
    "StructuralResponses": "analysis.shocks.structural_irf",
    "StructuralResults": "analysis.shocks.structural",
    "Summary": "report.summary",
    "UnitRootWarning": "report.warning_classes",
    "VECMRestrictionSearch": "vecm.search.model",
    "VECMRestrictionSearchResults": "vecm.search.results",
    "VariableTests": "vecm.variable_tests",
    "VarianceDecomposition": "analysis.shocks.fevd",
    "backtest": "analysis.forecasts.backtest",
    "calibrate_penalty": "subspace.calibration",
    "compare": "relations.comparison",
    "johansen_test": "selection.rank.johansen",
    "load": "saving.saveable",
    "published_penalty": "subspace.penalties",
    "rolling_johansen": "vecm.rolling",
    "select_coint_rank": "selection.rank.two_way_rule",
    "select_kronecker_indices": "varma.indices.selection",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    if name == "_restore":  # every saved file calls it, and may hold any of the classes
        for module in _HOMES.values():
            _import_module(f"{__name__}.{module}")
        home = "saving.saveable"
    elif name in _HOMES:
        home = _HOMES[name]
    else:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(_import_module(f"{__name__}.{home}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
