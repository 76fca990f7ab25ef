import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter
from statsmodels.tools.sm_exceptions import EstimationWarning
from statsmodels.tsa.api import VAR, VECM
from statsmodels.tsa.stattools import acovf

from sm_echelon import RestrictedVECM, backtest
from sm_echelon.analysis.forecasts.backtest_results import diebold_mariano
from sm_echelon.analysis.forecasts.backtest_runs import random_walk
from tests.support import assert_close, danish, vecm, words

DATA = danish().to_period("Q")
MODELS = {"VECM": vecm, "differences": lambda rows: vecm(rows, coint_rank=0, seasons=4)}


@pytest.mark.parametrize("options", [{}, {"refit_every": 5}, {"window": 30, "refit_every": 3}])
def test_no_forecast_sees_its_future(options):
    changed = DATA.copy()
    changed.loc["1985Q1":] += np.random.default_rng(0).normal(0, 0.01, (11, 4))
    before, after = (
        backtest(MODELS, d, horizons=1, **options).errors.droplevel(1) for d in (DATA, changed)
    )
    pd.testing.assert_frame_equal(before[:"1984Q3"], after[:"1984Q3"], rtol=1e-9)
    shift = (changed - DATA).loc["1985Q1"]
    assert_close(after.loc["1984Q4"] - before.loc["1984Q4"], np.tile(shift, 3))


def test_errors_and_scores_by_hand():
    result = backtest(MODELS, DATA, start="1984Q1", horizons=(1, 4), refit_every=2)
    held = vecm(DATA[:"1983Q4"]).append(DATA["1984Q1":"1984Q1"])
    expected = DATA.loc["1985Q1"] - held.forecast(4).iloc[-1]
    assert_close(result.errors.loc[(pd.Period("1984Q1"), 4), "VECM"], expected)
    first = result.errors.xs(1, level="horizon").xs("lrm", axis=1, level="series")
    assert_close(first["random walk"], DATA["lrm"].diff()["1984Q1":])
    row = result.table.loc[("differences", "lrm", 1)]
    losses = first["differences"] ** 2, first["VECM"] ** 2
    assert_close(row["ratio"], np.sqrt(losses[0].mean() / losses[1].mean()))
    assert_close(row["dm_pvalue"], stats.ttest_rel(*losses).pvalue)
    assert result.table.loc[("VECM", "lrm", 4), "forecasts"] == 12


def test_statsmodels_own_models_and_formulas():
    models = {
        "ours": vecm,
        "theirs": lambda rows: VECM(rows, deterministic="co").fit(),
        "VAR": lambda rows: VAR(rows).fit(2),
        "full rank": lambda rows: vecm(rows, coint_rank=4),
    }
    table = backtest(models, DATA, start=45).table
    assert_close(table.loc["theirs", ["rmse", "coverage"]], table.loc["ours", ["rmse", "coverage"]])
    assert_close(table.loc["VAR", "rmse"], table.loc["full rank", "rmse"])
    logs = {
        "VECM": lambda rows: RestrictedVECM.from_formula(
            "lrm + np.log(ibo)", rows, coint_rank=1
        ).fit()
    }
    by_hand = DATA[["lrm"]].assign(rate=np.log(DATA["ibo"]))
    assert_close(
        backtest(logs, DATA, start=45).errors, backtest({"VECM": vecm}, by_hand, start=45).errors
    )


def test_failed_fits_are_counted():
    models = MODELS | {"long": lambda rows: vecm(rows, k_ar_diff=6)}
    with pytest.warns(EstimationWarning, match="8 of 22 fits of 'long' failed"):
        result = backtest(models, DATA, horizons=1)
    assert result.n_failed["long"] == 8 and result.errors["long"].isna().sum().max() == 8
    with pytest.raises(ValueError, match=r"Every fit of 'longer' failed.*Too few rows"):
        backtest({"longer": lambda rows: vecm(rows, k_ar_diff=20)}, DATA)


def test_workers_and_a_date_column_change_nothing():
    column = DATA.rename(index=str).reset_index()[::-1]
    expected = backtest(MODELS, DATA, refit_every=6).table
    pd.testing.assert_frame_equal(backtest(MODELS, column, refit_every=6, n_jobs=2).table, expected)


def test_one_model_in_two_column_orders_gets_no_pvalue():
    models = {"one": vecm, "other": lambda rows: vecm(rows.iloc[:, ::-1])}
    table = backtest(models, danish(), refit_every=11).table.loc["other"]
    assert_close(table["ratio"], np.ones(len(table)))
    assert table["dm_pvalue"].isna().all()


def test_models_of_other_values_or_series_are_not_scored_silently():
    def run(function):
        return backtest({"levels": vecm, "other": function}, danish(), refit_every=11)

    with pytest.warns(UserWarning, match="fitted to other values"):
        run(lambda rows: vecm(np.log(rows)))
    with pytest.raises(ValueError, match="same transformations"):
        run(lambda rows: RestrictedVECM.from_formula("np.log(lrm) + np.log(lry)", rows).fit())
    assert "does not forecast 'ide'" in run(lambda rows: vecm(rows.iloc[:, :3])).notes[-1]


def test_regressors_are_refused_with_a_way_out():
    with pytest.raises(TypeError, match="no future regressors"):
        backtest({"exog": lambda rows: vecm(rows[["lrm", "lry"]], rows[["ibo"]])}, DATA)


@pytest.mark.parametrize("horizon", [1, 2, 4])
def test_diebold_and_mariano_add_the_autocovariances(horizon):
    losses = 0.3 + lfilter(np.ones(4), [1], np.random.default_rng(0).standard_normal(80))
    gamma, count = acovf(losses, nlag=3), len(losses)
    ratio = losses.mean() / np.sqrt((gamma[0] + 2 * gamma[1:horizon].sum()) / count)
    ratio *= np.sqrt((count + 1 - 2 * horizon + horizon * (horizon - 1) / count) / count)
    assert_close(diebold_mariano(losses, horizon), 2 * stats.t.sf(abs(ratio), count - 1))


def test_diebold_and_mariano_fall_back_on_bartletts_weights():
    losses = 0.1 + np.resize([1.0, -1.0], 40) + 0.1 * np.random.default_rng(0).standard_normal(40)
    gamma = acovf(losses, nlag=1)
    assert gamma[0] + 2 * gamma[1] < 0
    ratio = losses.mean() / np.sqrt((gamma[0] + gamma[1]) / 40) * np.sqrt((37 + 2 / 40) / 40)
    assert_close(diebold_mariano(losses, 2), 2 * stats.t.sf(abs(ratio), 39))


def test_a_random_walk_goes_on_from_the_last_value_seen_in_its_window():
    actual = pd.DataFrame({"a": [9.0, 0, 1, 3, 6, 10, 15], "b": [9.0, 0, 2, 4, np.nan, 5, 7]})
    run = random_walk(actual, [1, 2], 4, range(5, 6))
    assert_close(run.errors[0], [[4, 1], [9, 3]])
    assert_close(run.spreads[0] ** 2, [[14 / 3, 2 * 4], [2 * 14 / 3, 3 * 4]])


def test_the_summary_names_the_last_row_that_the_first_and_last_fit_saw():
    scores = backtest({"VECM": vecm}, DATA, start=50, horizons=[2, 3], refit_every=9)
    assert f"4, from {DATA.index[49]} to {DATA.index[52]}" in words(scores)
    assert "every 9 origins" in words(scores)
    assert list(scores.table["forecasts"][:2]) == [4, 3]
    with pytest.raises(ValueError, match="start"):
        backtest({"VECM": vecm}, DATA, start=53, horizons=[2, 3])


def test_diebold_and_mariano_need_more_losses_than_the_horizon_and_one():
    assert np.isnan(diebold_mariano(np.array([1.0, 2, 4]), 2))
    assert np.isfinite(diebold_mariano(np.array([1.0, 2, 4, 3]), 2))
