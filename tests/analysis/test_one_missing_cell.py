"""One missing cell changes no more than one cell's worth, and many do not stop a study."""

import pickle

import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tools.sm_exceptions import EstimationWarning

import sm_echelon as se
from sm_echelon.cointegration.em import at_ranks, expected_series, maximise
from tests.support import (
    assert_close,
    cointegrated,
    cointegrated_varma,
    dated,
    macro,
    pair,
    quarters,
    vecm,
    words,
)

pytestmark = pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")
MODELS = {
    "vecm": lambda y: se.RestrictedVECM(y, coint_rank=1, k_ar_diff=3).fit(cov_type="joint"),
    "varma": lambda y: se.EchelonVARMA(y, kronecker_indices=(2, 1, 1), coint_rank=1).fit(),
    "cca": lambda y: se.CCAUnitRoot(y).fit(coint_rank=1),
}


def skewed_sample():
    """The errors are correlated and skewed, so that the two standardisations differ."""
    data = cointegrated_varma(1000)
    return data + np.random.default_rng(0).exponential(0.5, (1000, 1)) * [1, 2, -1]


def reported(results):
    tests = [
        results.test_whiteness(),
        results.test_whiteness(adjusted=True),
        results.test_normality(),
        results.test_heteroskedasticity(),
        results.test_granger_causality("a"),
        results.test_inst_causality("a"),
    ]
    if isinstance(results, se.RestrictedVECMResults):
        tests.append(results.test_break(500, pvalues="asymptotic"))
    return {test.name: (test.statistic, np.ravel(test.df)[0]) for test in tests}


@pytest.mark.parametrize("model", MODELS)
def test_no_reported_number_jumps(model):
    complete = skewed_sample()
    full = MODELS[model](complete)
    for row, column in ((1, 0), (400, 2)):
        holed = complete.copy()
        holed.iloc[row, column] = np.nan
        other = MODELS[model](holed)
        assert reported(other).keys() == reported(full).keys()
        assert_close(
            list(reported(other).values()), list(reported(full).values()), rtol=0.05, atol=0.5
        )
        assert np.abs((other.params - full.params) / full.bse).max() < 0.3
        assert_close(other.get_forecast(4).se_mean, full.get_forecast(4).se_mean, rtol=0.01)
        # The VARMA's observed and expected information differ by sampling error.
        assert_close(other.bse, full.bse, rtol=0.25 if model == "varma" else 0.03)


def test_the_summary_says_why_the_standard_errors_are_joint():
    complete = cointegrated() + 50
    holed = complete.copy()
    holed.iloc[40, 0] = np.nan
    results = vecm(holed)
    assert "since values are missing" in words(results) and "far larger" in words(results)
    refitted = pickle.loads(pickle.dumps(results)).apply(complete, refit=True)
    assert_close(refitted.bse, vecm(complete).bse)


def test_a_gap_in_the_first_rows_gives_a_varma_the_errors_of_the_vecm():
    data = macro().iloc[:, :3]
    data.iloc[1, 2] = np.nan
    varma = se.EchelonVARMA(data, kronecker_indices=[2] * 3, coint_rank=2, fixed={"M*": 0}).fit()
    assert_close(varma.bse_gamma, vecm(data, coint_rank=2).bse_gamma, rtol=1e-3)


def monthly_and_quarterly(seed):
    rng = np.random.default_rng(seed)
    y = rng.standard_normal((151, 4)).cumsum(axis=0)
    y[:, -1] = y[:, 0] + rng.standard_normal(151)
    y[np.arange(151) % 3 > 0, 2:] = np.nan
    return y


@pytest.mark.parametrize("seed", [2, 3])
def test_an_unbounded_likelihood_is_stopped_and_reported(seed):
    with pytest.warns(EstimationWarning, match="covariance turns singular"):
        results = se.RestrictedVECM(monthly_and_quarterly(seed), coint_rank=2, k_ar_diff=2).fit()
    assert_close(results.llf, results._fit.system.filtered.llf, rtol=0, atol=1e-5)


def with_scattered_gaps(data, share=0.05):
    blank = np.random.default_rng(0).random(data.shape) < share
    blank[[0, -1]] = False
    return data.mask(blank)


def test_causality_through_the_relation_is_found_with_gaps():
    data = with_scattered_gaps(pair(200, index=quarters(200)))
    results = vecm(data, k_ar_diff=0, weights=np.linspace(1, 2, 200))
    forwards = results.test_granger_causality("a", "b")
    assert forwards.pvalue < 0.001 < 0.05 < results.test_granger_causality("b", "a").pvalue
    other = vecm(data[["b", "a"]] * [1e3, 1e-2] + 500, k_ar_diff=0, weights=np.linspace(1, 2, 200))
    assert_close(other.test_granger_causality("a").statistic, forwards.statistic, rtol=1e-3)
    assert_close(
        other.test_inst_causality("a").statistic,
        results.test_inst_causality("b").statistic,
        rtol=1e-3,
    )


def test_a_break_is_found_with_gaps():
    gap, walk = np.random.default_rng(0).standard_normal((2, 200))
    gap = np.append(lfilter([1], [1, -0.9], gap[:100]), lfilter([1], [1, 0.3], gap[100:]))
    broken = dated(np.column_stack([walk.cumsum() + gap, walk.cumsum()]))
    assert vecm(with_scattered_gaps(broken)).test_break(100, reps=39).conclusion == "reject"
    stable = vecm(with_scattered_gaps(pair(200, index=quarters(200))))
    assert stable.test_break(100, reps=39).conclusion == "fail to reject"


def test_the_bootstrap_of_a_break_fills_in_as_the_fit_does():
    results = vecm(with_scattered_gaps(cointegrated(), 0.15))
    design, y = results._sample.design(), results._sample.endog.values[None]
    assert_close(
        expected_series(design, y, maximise(design, y, at_ranks(1)))[0], results.filled, atol=1e-3
    )


@pytest.mark.parametrize(
    "call",
    [
        se.select_coint_rank,
        se.johansen_test,
        lambda y, **options: se.EchelonVARMA(y, kronecker_indices=(1, 1, 1)).fit(**options),
    ],
)
def test_calls_with_gaps_show_progress(call, capsys):
    data = with_scattered_gaps(cointegrated())
    call(data, progress=True)
    assert "likelihood with gaps" in capsys.readouterr().err
    call(data, progress=False)
    assert capsys.readouterr().err == ""
