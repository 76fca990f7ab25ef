"""The demand for money in Denmark, after Johansen and Juselius (1990)."""

from statsmodels.datasets import danish_data

from sm_echelon import RestrictedVECM, VECMRestrictionSearch, johansen_test

# Real money, real income, the bond rate and the deposit rate, 1974Q1 to 1987Q3.
data = danish_data.load_pandas().data[["lrm", "lry", "ibo", "ide"]].to_period("Q")
options = {"k_ar_diff": 1, "deterministic": "ci", "seasons": 4}

# The maximum-eigenvalue test finds one relation; the trace test narrowly finds none.
print(johansen_test(data, **options).summary())

unrestricted = RestrictedVECM(data, coint_rank=1, **options).fit()
print(unrestricted.test_variables().summary())

theory = {"velocity": "lrm - lry", "spread": "ibo - ide"}
search = VECMRestrictionSearch(data, coint_rank=1, theory=theory, **options).fit()
print(search.summary())
print(search.best.bootstrap_lr_test().summary())

# Do the interest rates adjust to the relation?
demand = RestrictedVECM(
    data, coint_rank=1, relations=search.best.relations, weakly_exogenous=["ibo", "ide"], **options
).fit()
print(demand.summary())
