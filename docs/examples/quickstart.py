"""US output, consumption and investment: how many long-run relations, and a forecast."""

import numpy as np
import pandas as pd
from statsmodels.datasets import macrodata

from sm_echelon import CCAUnitRoot, DynamicOLSSelect, EchelonVARMA, compare, johansen_test

data = macrodata.load_pandas().data
data.index = pd.period_range("1959Q1", periods=len(data), freq="Q")
system = "np.log(realgdp) + np.log(realcons) + np.log(realinv)"

# Two opinions on the number of relations.
logs = np.log(data[["realgdp", "realcons", "realinv"]])
print(johansen_test(logs, k_ar_diff="aic").summary())
print(CCAUnitRoot.from_formula(system, data).fit().summary())

# One relation by a single regression, with its leads and lags chosen by BIC.
regression = DynamicOLSSelect.from_formula(
    "np.log(realgdp) ~ np.log(realcons) + np.log(realinv)", data
).fit()
print(regression.summary())

# The whole system: Kronecker indices from the data, then maximum likelihood at rank 1.
varma = EchelonVARMA.from_formula(system, data, coint_rank=1).fit()
print(varma.summary())
print(compare(regression, varma))
print(varma.forecast(8))
