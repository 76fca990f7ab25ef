from sm_echelon.analysis.forecasts.backtest import backtest as backtest
from sm_echelon.analysis.forecasts.backtest_results import BacktestResults as BacktestResults
from sm_echelon.analysis.forecasts.forecast import Forecast as Forecast
from sm_echelon.analysis.shocks.fevd import VarianceDecomposition as VarianceDecomposition
from sm_echelon.analysis.shocks.history import HistoricalDecomposition as HistoricalDecomposition
from sm_echelon.analysis.shocks.irf import ImpulseResponses as ImpulseResponses
from sm_echelon.analysis.shocks.structural import StructuralResults as StructuralResults
from sm_echelon.analysis.shocks.structural_irf import StructuralResponses as StructuralResponses
from sm_echelon.base.hypothesis import BreakTest as BreakTest
from sm_echelon.base.hypothesis import HypothesisTest as HypothesisTest
from sm_echelon.dols.model import DynamicOLSSelect as DynamicOLSSelect
from sm_echelon.dols.residual_tests import CointegrationTests as CointegrationTests
from sm_echelon.dols.results import DynamicOLSSelectResults as DynamicOLSSelectResults
from sm_echelon.relations.comparison import Comparison as Comparison
from sm_echelon.relations.comparison import compare as compare
from sm_echelon.report.summary import Summary as Summary
from sm_echelon.saving.saveable import load as load
from sm_echelon.selection.rank.johansen import johansen_test as johansen_test
from sm_echelon.selection.rank.recommendation import RankSelection as RankSelection
from sm_echelon.selection.rank.results import RankTestResults as RankTestResults
from sm_echelon.selection.rank.two_way_rule import select_coint_rank as select_coint_rank
from sm_echelon.subspace.calibration import calibrate_penalty as calibrate_penalty
from sm_echelon.subspace.model import CCAUnitRoot as CCAUnitRoot
from sm_echelon.subspace.penalties import Penalty as Penalty
from sm_echelon.subspace.penalties import published_penalty as published_penalty
from sm_echelon.subspace.results import CCAUnitRootResults as CCAUnitRootResults
from sm_echelon.subspace.results import StateSpace as StateSpace
from sm_echelon.varma.indices.results import KroneckerSelection as KroneckerSelection
from sm_echelon.varma.indices.selection import select_kronecker_indices as select_kronecker_indices
from sm_echelon.varma.model import EchelonVARMA as EchelonVARMA
from sm_echelon.varma.results import EchelonVARMAResults as EchelonVARMAResults
from sm_echelon.varma.shrinkage.model import ShrinkageVARMA as ShrinkageVARMA
from sm_echelon.varma.shrinkage.results import ShrinkageVARMAResults as ShrinkageVARMAResults
from sm_echelon.vecm.model import RestrictedVECM as RestrictedVECM
from sm_echelon.vecm.results import RestrictedVECMResults as RestrictedVECMResults
from sm_echelon.vecm.rolling import RollingJohansenResults as RollingJohansenResults
from sm_echelon.vecm.rolling import rolling_johansen as rolling_johansen
from sm_echelon.vecm.search.model import VECMRestrictionSearch as VECMRestrictionSearch
from sm_echelon.vecm.search.results import (
    VECMRestrictionSearchResults as VECMRestrictionSearchResults,
)
from sm_echelon.vecm.variable_tests import VariableTests as VariableTests

__version__: str

from sm_echelon.report.warning_classes import AutocorrelationWarning as AutocorrelationWarning
from sm_echelon.report.warning_classes import DominantRowsWarning as DominantRowsWarning
from sm_echelon.report.warning_classes import NoRestrictionWarning as NoRestrictionWarning
from sm_echelon.report.warning_classes import OrderLimitWarning as OrderLimitWarning
from sm_echelon.report.warning_classes import UnitRootWarning as UnitRootWarning
