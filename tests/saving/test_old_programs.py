"""Programs that gave right answers in an earlier release still run, beside the usual libraries."""

import contextlib
import subprocess
import sys
import threading
import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
from statsmodels.tools.sm_exceptions import EstimationWarning, ValueWarning

import sm_echelon as se
from tests.support import (
    ROOT,
    assert_close,
    danish,
    doubts_allowed,
    pair,
    trading_days,
    vecm,
    walks,
)

Y = danish()[["lrm", "lry", "ibo"]]
ROWS = Y.reset_index(drop=True)
FORMAT_1 = ROOT / "tests/saved/from_version_0_1"


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT)


def by_formula(frame):
    return se.RestrictedVECM.from_formula("lrm + lry", frame, coint_rank=1).fit()


HARMLESS = {
    "codes": [f"P{i:02}" for i in range(55)],
    "times of day": [f"{9 + i // 12:02}:{5 * (i % 12):02}" for i in range(55)],
    "vintages": np.repeat(["1988-02-11", "1990-07-03", "1991-01-20"], [20, 20, 15]),
    "time stamps": pd.Timestamp("2020") + pd.to_timedelta(np.arange(55) ** 2, unit="h"),
}
DOUBTFUL = {
    "one missing date": Y.index.where(np.arange(55) != 20),
    "yearly vintages": [f"{year + 1}-03-01" for year in Y.index.year],
    "a stray label": [*Y.index.strftime("%Y-%m-%d")[:-1], "provisional"],
}


@pytest.mark.parametrize("kind", [*HARMLESS, *DOUBTFUL])
def test_an_unused_column_that_is_no_calendar_does_not_stop_a_formula(kind):
    frame = ROWS.assign(period=(HARMLESS | DOUBTFUL)[kind])
    expected = pytest.warns(ValueWarning, match="as they stand")
    with expected if kind in DOUBTFUL else contextlib.nullcontext():
        results = by_formula(frame)
    assert_close(results.params, by_formula(ROWS).params)
    with doubts_allowed():
        assert_close(results.apply(frame).llf, results.llf)


def test_a_real_calendar_still_stops_a_formula():
    dated = Y.reset_index()
    with pytest.raises(ValueError, match="gap"):
        by_formula(dated.drop(20).reset_index(drop=True))
    stacked = pd.concat([dated.assign(country=name) for name in "ab"], ignore_index=True)
    for frame in (
        stacked,
        stacked.drop(columns="country"),
        stacked.sort_values("period", ignore_index=True),
    ):
        with pytest.raises(ValueError, match="stacked"):
            by_formula(frame)


def test_an_integer_that_is_no_label_is_a_position():
    results = vecm(Y.set_axis(range(1950, 2005)))
    with pytest.warns(ValueWarning, match="taken as a position"):
        assert results.predict(10, 60).index[[0, -1]].tolist() == [1960, 2010]
    assert results.predict(1960).index[0] == 1960
    with pytest.warns(ValueWarning, match="count of periods"):
        assert len(results.forecast(2010)) == 2010


@pytest.mark.parametrize(
    "call",
    [
        lambda: vecm(Y).irf(2).conf_int(0.01, method="bootstrap", reps=100),
        lambda: vecm(Y).conf_int(method="bootstrap", reps=9),
        lambda: vecm(Y, weakly_exogenous="ibo").bootstrap_lr_test(9),
        lambda: se.calibrate_penalty(percentile=99, reps=20, n_roots=1, sample_sizes=[30, 40, 50]),
        lambda: se.johansen_test(Y, pvalues="bootstrap", reps=9),
        lambda: se.select_coint_rank(Y, pvalues="wild", reps=9),
        lambda: se.CCAUnitRoot(walks(100, 1)).fit(reps=9),
        lambda: (
            se.DynamicOLSSelect(Y.lrm, Y.lry, leads=0, lags=0)
            .fit(cov_type="bootstrap", cov_kwds={"reps": 50})
            .conf_int(0.01)
        ),
    ],
)
def test_too_few_replications_warn(call):
    with doubts_allowed(), pytest.warns(Warning) as caught:
        call()
    assert any("too few for this level" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    "frame", [Y[1:], pair(80, index=trading_days(80))], ids=["quarters", "days"]
)
def test_an_array_starts_at_the_first_row(frame):
    results = vecm(frame, deterministic="coli", seasons=4 if len(frame) < 80 else 5)
    assert_close(results.apply(frame.to_numpy()).llf, results.llf)
    with pytest.warns(ValueWarning, match="no labels"):
        results.apply(frame.to_numpy()[8:])


def test_whiteness_on_another_array_subtracts_nothing():
    results = vecm(Y.to_numpy())
    assert results.apply(walks(55, 3)).test_whiteness(10).df == 90
    assert results.apply(Y.to_numpy()[5:]).test_whiteness(10).df == results.test_whiteness(10).df


def test_two_bars_across_a_night_continue_a_sample():
    data = Y.set_axis(pd.date_range("2020-01-06 09:00", periods=55, freq="bh"))
    assert len(vecm(data[:47]).append(data[47:49]).resid) == 47
    assert len(vecm(data.iloc[:47, :2], data[["ibo"]][:47]).forecast(2, data[47:49])) == 2


def test_an_appended_result_of_version_0_1_has_the_right_parameter_error():
    old = se.load(FORMAT_1 / "appended.pickle")
    new = vecm(Y[:-4], deterministic="colo").append(Y[-4:])
    assert_close(*(r.get_forecast(2, parameter_error=True).se_mean for r in (old, new)), 1e-5)
    elsewhere = se.load(FORMAT_1 / "applied.pickle")
    with pytest.raises(ValueError, match="Fit the model again"):
        elsewhere.get_forecast(1, parameter_error=True)
    with pytest.warns(EstimationWarning, match="Fit the model again"):
        elsewhere.irf(1).stderr()


def test_a_bootstrap_rank_test_of_version_0_1_knows_its_replications():
    assert se.load(FORMAT_1 / "bootstrap_rank.pickle").reps == 99


def test_warning_filters_set_after_the_import_hold():
    fit = "se.CCAUnitRoot(np.random.default_rng(0).normal(size=(100, 2)).cumsum(0)).fit('gb')"
    start = "import warnings, numpy as np, sm_echelon as se; warnings.simplefilter({!r}); "
    assert python(start.format("ignore") + fit).stderr == ""
    assert python(start.format("error") + fit).returncode == 1


def test_a_backtest_on_threads_blames_each_model_and_leaves_warnings_alone():
    first_in, second_in, first_out = (threading.Event() for _ in range(3))

    def calm(rows):
        first_in.set()
        second_in.wait(2)
        threading.Timer(0.2, first_out.set).start()
        return se.RestrictedVECM(rows, coint_rank=1).fit()

    def doubtful(rows):  # starts after the other and ends after it
        first_in.wait(2)
        second_in.set()
        first_out.wait(2)
        return se.RestrictedVECM(rows, coint_rank=1, seasons=3).fit()

    with warnings.catch_warnings(record=True, action="always") as seen:
        with joblib.parallel_config(backend="threading"):
            test = se.backtest(
                {"calm": calm, "doubtful": doubtful}, Y, start=54, horizons=1, n_jobs=2
            )
        warnings.warn("the user's own", stacklevel=1)
    assert [str(warning.message) for warning in seen] == ["the user's own"]
    assert [note[:30] for note in test.notes] == ["1 of 1 fits of 'doubtful' warn"]


def test_a_logger_may_stand_in_for_stderr():
    class Logger:
        def write(self, text): ...

    with contextlib.redirect_stderr(Logger()):
        assert len(se.select_kronecker_indices(Y, method="pl2").indices) == 3


def test_editing_the_labels_of_one_output_spares_later_fits():
    data = Y.set_axis(["m", "y", "i"], axis=1)
    with contextlib.suppress(ValueError):  # pandas 3 refuses the edit
        vecm(data).forecast(1).columns.values[0] = "Money"
    assert list(vecm(data).beta.index) == ["m", "y", "i"]


def test_polars_without_pyarrow_keeps_an_enum_and_takes_a_subset(monkeypatch):
    pl = pytest.importorskip("polars")

    def without_pyarrow(*args, **kwargs):
        raise ModuleNotFoundError("pyarrow")

    for kind in (pl.DataFrame, pl.Series):
        monkeypatch.setattr(kind, "to_pandas", without_pyarrow)
    levels = pl.Series(["z", "a", "m"] * 20).cast(pl.Enum(["z", "m", "a"]))
    frame = pl.DataFrame(dict(zip("ab", pair(60).to_numpy().T, strict=True))).with_columns(g=levels)
    later = pl.Series(np.arange(60) >= 10)
    results = se.RestrictedVECM.from_formula("a + b ~ g", frame, later, coint_rank=1).fit()
    assert (list(results.exog_coefs)[1:], results.nobs) == (["g[T.m]", "g[T.a]"], 48)


def test_small_habits():
    forecast = vecm(Y).get_forecast(2)
    assert_close(forecast.summary_frame(np.int64(1)), forecast.summary_frame("lry"))
    assert_close(forecast.summary_frame(-2), forecast.summary_frame("lry"))
    with doubts_allowed():
        assert (
            se.EchelonVARMA(Y, kronecker_indices=(1, 1, 1), coint_rank=1)
            .fit(use_t=True)
            .prune()
            .use_t
        )
        notes = se.EchelonVARMA(Y.iloc[:, :2], kronecker_indices=(1, 1), coint_rank=0).fit().notes
    assert not any("alpha are fixed" in note for note in notes)


def test_level_and_signif_are_one_option():
    assert se.select_coint_rank(Y, signif=0.1).level == se.johansen_test(Y, signif=0.1).level == 0.1
    assert vecm(Y).test_whiteness(level=0.1).signif == 0.1
    with pytest.raises(TypeError, match="got both"):
        vecm(Y).test_normality(0.05, level=0.1)


def test_an_automatic_rank_takes_the_options_of_its_bootstrap():
    with doubts_allowed():
        fits = [
            se.RestrictedVECM(Y, breaks="1983Q1").fit(reps=19, rng=1),
            se.VECMRestrictionSearch(Y, breaks="1983Q1").fit(reps=19, rng=1).best,
            se.EchelonVARMA(Y, kronecker_indices=(1, 1, 1), coint_rank="auto", breaks="1983Q1").fit(
                reps=19
            ),
        ]
    assert [results.rank_test.reps for results in fits] == [19] * 3


def test_cholesky_shocks_of_many_series():
    results = vecm(walks(400, 30), coint_rank=10, k_ar_diff=0)
    assert_close(results.structural().impact, np.linalg.cholesky(results.sigma_u), atol=1e-7)
