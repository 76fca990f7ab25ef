"""Tests of constancy and of autocorrelation, windows, and bootstrap intervals."""

import numpy as np
import pytest
from statsmodels.tools.sm_exceptions import EstimationWarning

import sm_echelon as se
from tests.support import (
    CASES,
    assert_close,
    cointegrated,
    cointegrated_varma,
    danish,
    doubts_allowed,
    german,
    macro,
    pair,
    reference,
    reference_data,
    vecm,
)

STORED = reference("stability.json")


@pytest.mark.parametrize("case", STORED["cases"], ids=lambda case: case["data"])
def test_stored_statistics(case):
    data, gretl, own = reference_data(case["data"])[case["columns"]], case["gretl"], case["own"]
    options = {name: case[name] for name in ("k_ar_diff", "deterministic", "seasons", "coint_rank")}
    results, date = vecm(data, **options), gretl["chow"]["first_date_of_second_regime"]
    split, point = (
        results.test_break(date, k, pvalues="asymptotic") for k in ("sample-split", "break-point")
    )
    assert_close(
        [split.statistic, point.statistic],
        [gretl["chow"]["sample_split"], gretl["chow"]["break_point"]],
        1e-6,
    )
    assert split.df == own["chow_df_sample_split"]
    rao = results.test_serial_correlation(4)
    assert_close([rao.statistic, rao.df[1]], own["rao_F_4_lags"], 1e-6)
    with doubts_allowed():
        nyblom = [results.test_constancy(kind, reps=19).statistic for kind in ("sup", "mean")]
        windows = se.rolling_johansen(data, **options)
    assert_close(nyblom, own["nyblom_sup_mean"], 1e-6)
    for last, eigenvalues in gretl["recursive_eigenvalues_reestimated"].items():
        assert_close(windows.eigenvalues.loc[last], eigenvalues, 1e-6)


def test_constancy_tests_have_power_and_keep_their_size():
    def rejections(change):
        pvalues = []
        for seed in range(20):
            data = pair(200, seed)
            data.loc[100:, "a"] += change * (data["b"] - data.loc[100, "b"])
            results = vecm(data)
            pvalues.append(
                [
                    results.test_constancy("mean", reps=39).pvalue,
                    results.test_break(100, reps=39).pvalue,
                ]
            )
        return np.sum(np.array(pvalues) <= 0.05, axis=0)

    with doubts_allowed():
        assert rejections(0.0).max() <= 3 < rejections(0.6).min()


def test_break_point_test_sees_the_variances():
    steps = pair(200).diff()[1:]
    data = (steps * np.where(steps.index < 100, 1, 3)[:, None]).cumsum()
    assert vecm(data, coint_rank=0).test_break(100, "break-point", reps=99).pvalue == 0.01


def test_chow_drops_dummies_that_vanish_in_a_part():
    plain, dummied = (
        vecm(german(), outliers=dates).test_break("1990Q3", pvalues="asymptotic")
        for dates in (None, ["1975Q1", "1993Q1"])
    )
    assert plain.df == dummied.df == 8
    with pytest.raises(ValueError, match="observations from 1998Q1 are too few"):
        vecm(german()).test_break("1998Q1")


def test_lm_test_in_a_varma():
    data = macro().iloc[:, :3]
    varma = se.EchelonVARMA(data, kronecker_indices=(2, 2, 2), coint_rank=1, fixed={"M*": 0}).fit()
    ours, expected = varma.test_serial_correlation(3), vecm(data).test_serial_correlation(3)
    assert_close([ours.statistic, *ours.df], [expected.statistic, *expected.df], 1e-5)
    y = cointegrated_varma()
    right = se.EchelonVARMA(y, kronecker_indices=(2, 1, 1), coint_rank=1).fit()
    assert vecm(y).test_serial_correlation().pvalue < 0.01 < right.test_serial_correlation().pvalue


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("window", "shift"), [(None, 0), (40, 0), (60, 1e6)])
def test_each_window_is_johansen_test(case, window, shift):
    data, options = 100 * macro().iloc[:, :3] + shift, {"deterministic": case, "seasons": 4}
    with doubts_allowed():
        windows = se.rolling_johansen(data, window, coint_rank=2, **options)
        for last in windows.trace.index[::37]:
            rows = data[:last].iloc[-(window or 0) :]
            test = se.johansen_test(rows, **options).table
            assert_close(windows.trace.loc[last], test["trace"], 1e-6)
            assert_close(windows.trace_pvalues.loc[last], test["trace_pvalue"], atol=1e-6)
            beta = vecm(rows, coint_rank=2, **options).beta
            assert_close(windows.beta.loc[last], beta.T.to_numpy().ravel(), 1e-5)


@pytest.mark.filterwarnings("ignore:'b' does not change")
def test_windows_in_which_a_series_is_pegged():
    data = pair(200)
    data.loc[80:140, "b"] = data.loc[80, "b"]
    with pytest.warns(EstimationWarning, match="windows have no result"):
        windows = se.rolling_johansen(data, 40)
    assert windows.trace.loc[120:140].isna().all(axis=None)
    assert_close(windows.trace.loc[150], se.johansen_test(data.loc[111:150]).table["trace"])
    assert len(windows.plot().axes) == 2


@pytest.mark.parametrize(
    "options",
    [
        {"coint_rank": 2, "normalize_on": ["ibo", "lrm"], "deterministic": "ci"},
        {
            "coint_rank": 2,
            "relations": [["lrm - lry", "ibo"], ["ibo", "ide"]],
            "weakly_exogenous": "lry",
        },
        {"coint_rank": 2, "relations": [["lrm - lry", "ibo", "ide"]], "breaks": "1983Q1"},
        {"coint_rank": 0},
        {"coint_rank": 4},
    ],
)
@pytest.mark.parametrize("cov_type", ["conditional", "robust"])
def test_stacked_refits_are_ordinary_fits(options, cov_type):
    def fit(data):
        with doubts_allowed():
            return se.RestrictedVECM(data, **options).fit(cov_type=cov_type, df_adjust=True)

    data = danish() * [1e5, 1e5, 1e-4, 1e-4]
    results = fit(data)
    samples = results._fit.system.resampled(np.random.default_rng(0), 3)
    for sample, row in zip(samples, results._fit.refits.studentised(samples), strict=True):
        again = fit(0 * data + sample)
        assert_close((row[: again.df_model] - again.params) / again.bse, 0, atol=1e-2)
        assert_close(row[again.df_model :], again.bse, 1e-2)


def test_bootstrap_intervals_and_their_summary():
    results = vecm(danish(), deterministic="ci", seasons=4)
    bounds, usual = results.conf_int(method="bootstrap", reps=199), results.conf_int()
    assert_close(bounds.mean(axis=1), results.params)
    widening = (bounds[1] - bounds[0]) / (usual[1] - usual[0])
    assert (widening.filter(like="beta") > 1.3).all()
    assert "too narrow" in " ".join(str(results.summary()).split())
    shown = str(results.summary(method="bootstrap", reps=199))
    assert f"{bounds.loc['beta.ec1.ibo', 1]:.4f}" in shown
    assert "narrow" not in shown


def test_bootstrap_intervals_of_a_varma_without_ma_terms():
    data = danish()[["lrm", "ibo", "lry"]]
    options = {"coint_rank": 1, "normalize_on": "ibo"}
    varma = se.EchelonVARMA(data, kronecker_indices=(2, 2, 2), fixed={"M*": 0}, **options).fit()
    expected = se.RestrictedVECM(data, **options).fit(cov_type="joint")
    ours, theirs = (r.conf_int(method="bootstrap", reps=19) for r in (varma, expected))
    assert_close(ours, theirs.loc[ours.index], 1e-2, 1e-3)


@pytest.mark.parametrize("cov_type", ["conditional", "robust"])
def test_refits_adjust_their_errors_for_degrees_of_freedom_as_the_fit_does(cov_type):
    y = pair(60)
    results = se.RestrictedVECM(y, coint_rank=1).fit(cov_type=cov_type, df_adjust=True)
    (row,) = results._fit.refits.studentised(y.to_numpy()[None])
    assert_close(row, np.append(results.params, results.bse))


def test_the_windows_begin_where_the_regression_has_enough_rows():
    y = pair(40)
    # Two initial values, and seven columns with the changes.
    expanding = se.rolling_johansen(y)
    assert list(expanding.nobs) == list(range(14, 39))
    with doubts_allowed():
        assert list(se.rolling_johansen(y, 10).nobs) == [8] * 31
    with pytest.raises(ValueError, match="between 10 and 40"):
        se.rolling_johansen(y, 9)
    shares = np.array(expanding.summary().tables[1].data[1:])[:, 1].astype(float)
    assert_close(shares, (expanding.trace_pvalues <= 0.05).mean(), atol=1e-4)


def test_tests_of_constancy_count_what_may_change():
    results = vecm(cointegrated(100), coint_rank=2, deterministic="ci")
    assert results.test_constancy("sup", reps=19).df == 2 * (4 - 2)
    test = results.test_constancy("lr", reps=19)
    assert test.df == 2 * 4
    assert list(test.path.index) == list(results.resid.index[14:85])
    assert results.test_break(50, "break-point", pvalues="asymptotic").df == 3 * 5 + 6
