"""US investment and consumption: is there a long-run relation, what is it, and what comes next?"""

import numpy as np
import pandas as pd
from statsmodels.datasets import macrodata

import sm_echelon as se

data = 100 * np.log(macrodata.load_pandas().data[["realinv", "realcons"]])
data.index = pd.period_range("1959Q1", periods=len(data), freq="Q")

print("1. How many relations? Rank 0 is rejected and rank 1 is not, by all three tests.\n")
rank = se.select_coint_rank(data)
print(rank.table.filter(like="pvalue").round(3))

print("\n2. The relation. Investment moves 1.2% with each 1% of consumption, in all models.\n")
regression = se.DynamicOLSSelect.from_formula("realinv ~ realcons", data).fit()
vecm = se.RestrictedVECM(data, **rank.options).fit()
varma = se.EchelonVARMA(data, coint_rank=rank).fit()
print(se.compare(regression, vecm, varma, names=["DOLS", "VECM", "VARMA"]))

print("\n3. The VARMA chose its own form, with fewer coefficients than the VECM.\n")
print(varma.summary(brief=True))

print("\n4. Investment ends the sample far below the relation, so it is forecast to rise.\n")
forecast = varma.get_forecast(8)
print(forecast.summary_frame("realinv").iloc[[0, 3, 7]].round(1))
forecast.plot().savefig("quickstart.png")
print("\nThe picture is in quickstart.png.")
