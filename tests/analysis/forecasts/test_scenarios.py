import numpy as np
import pandas as pd
import pytest

from sm_echelon import EchelonVARMA, RestrictedVECM, ShrinkageVARMA
from tests.support import assert_close, cointegrated_varma, danish, doubts_allowed, vecm

Y = cointegrated_varma(200)
FITS = {
    "vecm": lambda: vecm(Y[:-6], k_ar_diff=2, deterministic="coli", seasons=4),
    "varma": lambda: EchelonVARMA(Y[:-6], kronecker_indices=(2, 1, 1), coint_rank=1).fit(),
    "shrinkage": lambda: ShrinkageVARMA(Y[:-6]).fit(),
}


@pytest.mark.parametrize("name", FITS)
def test_it_is_gaussian_conditioning_on_the_stacked_errors(name):
    results = FITS[name]()
    psi, mean = results.ma_rep(5), results.forecast(6).to_numpy().ravel()
    loadings = np.block([[psi[t - s] * (t >= s) for s in range(6)] for t in range(6)])
    cov = loadings @ np.kron(np.eye(6), results.sigma_u) @ loadings.T
    given = Y[-6:].where(np.random.default_rng(0).random((6, 3)) < 0.35)
    known = given.notna().to_numpy().ravel()
    gain = np.linalg.solve(cov[known][:, known], cov[known]).T
    ours = results.get_forecast(6, given=given[["c", "a", "b"]][::-1])
    assert_close(np.ravel(ours.predicted_mean), mean + gain @ (np.ravel(given) - mean)[known], 1e-6)
    assert_close(np.ravel(ours.se_mean) ** 2, np.diag(cov - gain @ cov[known]), 1e-6, atol=1e-8)
    assert_close(results.forecast(2, given=given), ours.predicted_mean[:2])


def test_whole_rows_given_are_rows_appended_also_while_the_state_is_unknown():
    with doubts_allowed():
        short = FITS["varma"]().apply(Y[:5])
    ours, expected = short.get_forecast(5, given=Y[5:7]), short.append(Y[5:7]).get_forecast(3)
    assert_close(ours.conf_int()[2:], expected.conf_int())


@pytest.mark.parametrize("labels", ["dates", "numbers", "column"])
def test_the_ragged_edge(labels):
    data = danish().copy()
    data.iloc[-2:, :2] = np.nan
    expected = vecm(data[:-2]).forecast(3, given=data[-2:])
    data = {"dates": data, "numbers": data.reset_index(drop=True), "column": data.reset_index()}[
        labels
    ]
    results = RestrictedVECM.from_formula("lrm + lry + ibo + ide", data, coint_rank=1).fit()
    assert "given=data" in results.notes[0]
    assert_close(results.forecast(3, given=data), expected)
    assert_close(expected["ibo"][:2], danish()["ibo"][-2:])


def test_a_formula_takes_raw_or_transformed_values():
    results = RestrictedVECM.from_formula("lrm + np.log(ibo)", danish(), coint_rank=1).fit()
    raw = results.forecast(3, given={"ibo": 0.1})
    assert_close(raw["np.log(ibo)"], np.log(0.1))
    assert_close(results.forecast(3, given={"np.log(ibo)": [np.log(0.1)] * 3}), raw)


def test_mistakes():
    results = vecm(danish())
    with pytest.raises(ValueError, match="Did you mean 'ibo'"):
        results.forecast(2, given=pd.DataFrame({"ib0": [0.1]}))
    with pytest.raises(ValueError, match="no row after the sample"):
        results.forecast(2, given=danish())


def test_the_error_of_the_parameters_is_that_of_least_squares():
    y = danish()[["ibo", "ide"]]
    results = RestrictedVECM(y, coint_rank=2, k_ar_diff=0).fit()
    design = np.column_stack([y, np.ones(len(y))])
    leverage = design[-1] @ np.linalg.solve(design[:-1].T @ design[:-1], design[-1])
    wider = results.get_forecast(parameter_error=True).se_mean
    assert_close(wider, results.get_forecast().se_mean * np.sqrt(1 + leverage), rtol=1e-6)


def test_periods_may_skip_but_dates_a_year_apart_may_be_annual_values():
    results, sparse = FITS["vecm"](), Y[-6::4][["a"]]
    expected = results.forecast(6, given=sparse.reindex(Y.index[-6:]))
    assert_close(results.forecast(6, given=sparse), expected)
    assert_close(results.forecast(6, given={"a": sparse["a"].rename(str).to_dict()}), expected)
    for annual in (sparse.to_timestamp(), sparse.asfreq("Y")):
        with pytest.raises(ValueError, match=r"given is annual.*list them all"):
            results.forecast(6, given=annual)


def test_a_ragged_edge_is_sent_from_append_to_given_and_shown_there():
    results, ragged = FITS["vecm"](), Y[-6:].copy()
    ragged.iloc[2:, 0] = np.nan
    with pytest.raises(ValueError, match="given="):
        results.append(ragged)
    forecast = results.get_forecast(8, given=ragged)
    assert "2 of a, 6 of b, 6 of c" in str(forecast.summary())
    marks = next(line for line in forecast.plot().axes[0].lines if line.get_label() == "given")
    assert_close(marks.get_ydata()[:6], ragged["a"])
