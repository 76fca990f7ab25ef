"""Specification of cointegrated time-series models, for statsmodels.

The names in ``__all__`` are the public interface. Every submodule is private.
"""

from sm_echelon.analysis.forecasts.backtest import backtest
from sm_echelon.analysis.forecasts.backtest_results import BacktestResults
from sm_echelon.analysis.forecasts.forecast import Forecast
from sm_echelon.analysis.shocks.fevd import VarianceDecomposition
from sm_echelon.analysis.shocks.history import HistoricalDecomposition
from sm_echelon.analysis.shocks.irf import ImpulseResponses
from sm_echelon.analysis.shocks.structural import StructuralResults
from sm_echelon.analysis.shocks.structural_irf import StructuralResponses
from sm_echelon.base.hypothesis import HypothesisTest
from sm_echelon.dols.model import DynamicOLSSelect
from sm_echelon.dols.residual_tests import CointegrationTests
from sm_echelon.dols.results import DynamicOLSSelectResults
from sm_echelon.relations.comparison import Comparison, compare
from sm_echelon.relations.rank_selection import RankSelection
from sm_echelon.relations.rank_test import RankTestResults
from sm_echelon.report.summary import Summary
from sm_echelon.saving.saveable import _restore as _restore
from sm_echelon.saving.saveable import load
from sm_echelon.subspace.calibration import calibrate_penalty
from sm_echelon.subspace.model import CCAUnitRoot
from sm_echelon.subspace.penalties import Penalty, published_penalty
from sm_echelon.subspace.results import CCAUnitRootResults, StateSpace
from sm_echelon.varma.indices.results import KroneckerSelection
from sm_echelon.varma.indices.selection import select_kronecker_indices
from sm_echelon.varma.model import EchelonVARMA
from sm_echelon.varma.results import EchelonVARMAResults
from sm_echelon.varma.shrinkage.model import ShrinkageVARMA
from sm_echelon.varma.shrinkage.results import ShrinkageVARMAResults
from sm_echelon.vecm.johansen import johansen_test
from sm_echelon.vecm.model import RestrictedVECM
from sm_echelon.vecm.recommended_rank import select_coint_rank
from sm_echelon.vecm.results import RestrictedVECMResults
from sm_echelon.vecm.rolling import rolling_johansen
from sm_echelon.vecm.rolling_results import RollingJohansenResults
from sm_echelon.vecm.search.model import VECMRestrictionSearch
from sm_echelon.vecm.search.results import VECMRestrictionSearchResults
from sm_echelon.vecm.variable_tests import VariableTests

__version__ = "0.2.0"

__all__ = [
    "BacktestResults",
    "CCAUnitRoot",
    "CCAUnitRootResults",
    "CointegrationTests",
    "Comparison",
    "DynamicOLSSelect",
    "DynamicOLSSelectResults",
    "EchelonVARMA",
    "EchelonVARMAResults",
    "Forecast",
    "HistoricalDecomposition",
    "HypothesisTest",
    "ImpulseResponses",
    "KroneckerSelection",
    "Penalty",
    "RankSelection",
    "RankTestResults",
    "RestrictedVECM",
    "RestrictedVECMResults",
    "RollingJohansenResults",
    "ShrinkageVARMA",
    "ShrinkageVARMAResults",
    "StateSpace",
    "StructuralResponses",
    "StructuralResults",
    "Summary",
    "VECMRestrictionSearch",
    "VECMRestrictionSearchResults",
    "VariableTests",
    "VarianceDecomposition",
    "backtest",
    "calibrate_penalty",
    "compare",
    "johansen_test",
    "load",
    "published_penalty",
    "rolling_johansen",
    "select_coint_rank",
    "select_kronecker_indices",
]
