"""Intervals and standard errors that are borrowed from statsmodels, or built as it builds them."""

import numpy as np
from scipy import stats
from statsmodels.tsa.api import VECM

import sm_echelon as se
from tests.support import assert_close, danish, doubts_allowed

DATA = danish()[["lrm", "lry", "ibo", "ide"]]


def test_a_shrinkage_interval_leaves_half_of_alpha_in_each_tail():
    with doubts_allowed():
        results = se.ShrinkageVARMA(DATA.iloc[:, :2]).fit()
    bounds = results.conf_int(0.2)
    assert_close(stats.norm.cdf(bounds[0], results.params, results.bse), 0.1)
    assert_close(stats.norm.sf(bounds[1], results.params, results.bse), 0.1)


def test_compare_puts_statsmodels_standard_errors_beside_their_coefficients():
    with doubts_allowed():
        theirs = VECM(DATA, coint_rank=2, deterministic="ci").fit()
        ours = se.RestrictedVECM(DATA, coint_rank=2, deterministic="ci").fit()
        tables = [se.compare([results]) for results in (theirs, ours)]
    assert_close(*(np.asarray(table.bse_table, dtype=float) for table in tables), rtol=1e-4)
