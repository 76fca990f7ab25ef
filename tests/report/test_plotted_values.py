"""The numbers that each plot draws, read back from its lines, bands, bars and markers."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.stattools import acf

import sm_echelon as se
from tests.support import assert_close, cointegrated, cointegrated_varma, pair, quarters, vecm

dates = pytest.importorskip("matplotlib.dates")
pytestmark = pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")

Y = cointegrated(60)
PAIR = pair(80, index=quarters(80))


@pytest.fixture(scope="module")
def results():
    return vecm(Y)


def days(index):
    """Periods as matplotlib places them."""
    return dates.date2num(pd.PeriodIndex(index).to_timestamp())


def labelled(ax, label):
    (artist,) = [artist for artist in ax.get_children() if artist.get_label() == label]
    return artist


def assert_line(line, x, y):
    assert_close(line.get_xydata(), np.column_stack([x, y]))


def assert_level(line, level):
    assert_close(line.get_ydata(), [level, level])


def assert_band(band, x, lower, upper):
    """The outline's lowest and highest point above each x."""
    outline = pd.DataFrame(band.get_paths()[0].vertices).groupby(0)[1]
    expected = np.column_stack([x, lower, upper])
    assert_close(outline.agg(["min", "max"]).reset_index(), expected)


def bar_sizes(bars):
    """Each bar's centre, bottom and height."""
    return [[bar.get_center()[0], bar.get_y(), bar.get_height()] for bar in bars]


def test_diagnostics_show_standardised_residuals_their_correlations_and_quantiles(results):
    axes = np.reshape(results.plot_diagnostics(5).axes, (3, 3))
    limit = np.full(2, 1.96 / np.sqrt(58))
    for (history, correlogram, qq), name in zip(axes, Y, strict=True):
        scores = stats.zscore(results.resid[name].to_numpy())
        assert history.get_ylabel() == name
        assert_line(history.lines[0], days(Y.index[2:]), scores)
        bars = np.column_stack([np.arange(1, 6), np.zeros(5), acf(scores, nlags=5)[1:]])
        assert_close(bar_sizes(correlogram.patches), bars)
        assert_band(correlogram.collections[0], [0.5, 5.5], -limit, limit)
        assert_line(qq.lines[1], stats.norm.ppf(np.arange(0.5, 58) / 58), np.sort(scores))


def test_a_correlogram_counts_only_the_residuals_that_exist():
    holed = Y.copy()
    holed.iloc[20:30, 0] = np.nan
    history, correlogram, qq = vecm(holed).plot_diagnostics(3).axes[:3]
    scores = history.lines[0].get_ydata()
    assert list(np.flatnonzero(np.isnan(scores))) == list(range(18, 28))
    expected = acf(scores, nlags=3, missing="conservative")[1:]
    assert_close([bar.get_height() for bar in correlogram.patches], expected)
    limit = np.full(2, 1.96 / np.sqrt(48))
    assert_band(correlogram.collections[0], [0.5, 3.5], -limit, limit)
    assert len(qq.lines[1].get_xdata()) == 48


def test_a_correlogram_ends_at_the_last_lag_of_the_sample():
    assert len(vecm(Y.iloc[:16, :2]).plot_diagnostics(50).axes[1].patches) == 13


def test_roots_are_the_eigenvalues_of_the_two_polynomials():
    fitted = se.EchelonVARMA(PAIR, kronecker_indices=(1, 1), coint_rank=1).fit()
    ax = fitted.plot_roots().axes[0]
    # Psi_1 = A + M and Psi_2 = A Psi_1 in a VARMA(1, 1).
    _, first, second = fitted.ma_rep(2)
    ar = second @ np.linalg.inv(first)
    for label, matrix in {"AR (1 at 1)": ar, "MA": ar - first}.items():
        drawn = np.sort_complex(labelled(ax, label).get_xydata() @ [1, 1j])
        assert_close(np.abs(drawn - np.sort_complex(np.linalg.eigvals(matrix))), 0, atol=1e-7)
    circle = ax.lines[0].get_xydata()
    assert_close(np.hypot(*circle.T), 1)
    assert_close([circle.min(axis=0), circle.max(axis=0)], [[-1, -1], [1, 1]])


def test_relations_are_drawn_with_the_mean_of_each_regime():
    fitted = vecm(Y, coint_rank=2, deterministic="co", breaks=Y.index[25])
    for ax, name in zip(fitted.plot_relations().axes, ["ec1", "ec2"], strict=True):
        errors = Y @ fitted.beta[name]
        path, before, after, boundary = ax.lines
        assert ax.get_title().startswith(name)
        assert_line(path, days(Y.index), errors)
        assert_line(before, days(Y.index[[0, 24]]), [errors[:25].mean()] * 2)
        assert_line(after, days(Y.index[[25, -1]]), [errors[25:].mean()] * 2)
        assert_close(boundary.get_xydata()[:, 0], days(Y.index[[25, 25]]))


@pytest.mark.parametrize(("steps", "history", "shown"), [(3, None, 24), (7, None, 28), (3, 5, 5)])
def test_a_forecast_and_its_band_start_from_the_last_observation(results, steps, history, shown):
    forecast = results.get_forecast(steps)
    figure = forecast.plot(alpha=0.2, history=history)
    ahead = days(pd.period_range(Y.index[-1], periods=steps + 1))
    for ax, name in zip(figure.axes, Y, strict=True):
        mean = np.append(Y[name].iloc[-1], forecast.predicted_mean[name])
        half = stats.norm.ppf(0.9) * np.append(0, forecast.se_mean[name])
        assert ax.get_title() == name
        assert_line(labelled(ax, "observed"), days(Y.index[-shown:]), Y[name][-shown:])
        assert_line(labelled(ax, "forecast"), ahead, mean)
        assert_band(labelled(ax, "80% interval"), ahead, mean - half, mean + half)


def test_a_scenario_marks_the_values_given(results):
    forecast = results.get_forecast(3, given={"b": [11.0, np.nan, 12.0]})
    free, given, _ = (labelled(ax, "given") for ax in forecast.plot().axes)
    assert_line(given, days(forecast.predicted_mean.index), [11, np.nan, 12])
    assert np.isnan(free.get_ydata()).all()


def test_responses_have_a_row_for_each_series_and_a_column_for_each_shock(results):
    responses = results.irf(4)
    figure = responses.plot(impulse=["c", "a"], orth=True, cumulative=True, alpha=0.1)
    values = np.cumsum(results.ma_rep(4) @ np.linalg.cholesky(results.sigma_u), axis=0)
    halves = stats.norm.ppf(0.95) * responses.stderr(orth=True, cumulative=True)
    for ax, (row, column) in zip(figure.axes, np.ndindex(3, 2), strict=True):
        value = values[:, row, [2, 0][column]]
        half = halves[:, row, [2, 0][column]]
        assert_level(ax.lines[0], 0)
        assert_line(ax.lines[1], range(5), value)
        assert_band(ax.collections[0], range(5), value - half, value + half)
    assert [ax.get_title() for ax in figure.axes] == ["Shock to c", "Shock to a", "", "", "", ""]
    assert [ax.get_ylabel() for ax in figure.axes] == ["a", "", "b", "", "c", ""]
    assert figure.get_suptitle() == "Cumulative orthogonalised responses, 90% asymptotic bands"


def test_structural_responses_have_their_bootstrap_bands(results):
    shocks = results.structural(shocks=["b", "c", "a"])
    responses = shocks.irf(3)
    (ax,) = responses.plot(impulse="c", response="a", reps=39).axes
    assert_line(ax.lines[1], range(4), (results.ma_rep(3) @ shocks.impact["c"].to_numpy())[:, 0])
    bands = responses.conf_int(impulse="c", response="a", method="bootstrap", reps=39)
    assert_band(ax.collections[0], range(4), bands["lower"], bands["upper"])
    assert not responses.plot(impulse="c", response="a", method=None).axes[0].collections


def test_variance_shares_are_stacked_to_one(results):
    squares = np.cumsum((results.ma_rep(2) @ np.linalg.cholesky(results.sigma_u)) ** 2, axis=0)
    shares = squares / squares.sum(axis=2, keepdims=True)
    for row, ax in enumerate(results.fevd(3).plot().axes):
        assert [bars.get_label() for bars in ax.containers] == list(Y)
        for shock, bars in enumerate(ax.containers):
            below = shares[:, row, :shock].sum(axis=1)
            expected = np.column_stack([[1, 2, 3], below, shares[:, row, shock]])
            assert_close(bar_sizes(bars), expected)


def test_contributions_are_stacked_upward_and_downward_from_zero(results):
    history = results.structural().historical_decomposition()
    (ax,) = history.plot(series="b").axes
    parts = history.contributions["b"].to_numpy()
    time = days(Y.index[2:])
    assert_line(labelled(ax, "all shocks"), time, Y["b"][2:] - history.baseline["b"])
    assert [area.get_label() for area in ax.collections[:3]] == list(Y)
    for area, (side, shock) in zip(ax.collections, np.ndindex(2, 3), strict=True):
        sign = [1, -1][side]
        sizes = np.clip(sign * parts, 0, None)
        start = sign * sizes[:, :shock].sum(axis=1)
        end = start + sign * sizes[:, shock]
        # The outline runs forward along one edge and back along the other, with two points a step.
        heights = area.get_paths()[0].vertices[:, 1]
        assert_close(heights[1 : 2 * len(time) + 1 : 2], start)
        assert_close(heights[-2 : -2 * len(time) - 2 : -2], end)
    assert len(ax.figure.legends[0].texts) == 4


def test_filled_values_have_their_intervals():
    holed = Y.copy()
    holed.iloc[[10, 30, 31], 1] = np.nan
    fitted = vecm(holed)
    (ax,) = fitted.plot_filled(alpha=0.2).axes
    time = days(Y.index[[10, 30, 31]])
    values = fitted.filled["b"].iloc[[10, 30, 31]]
    half = stats.norm.ppf(0.9) * fitted.filled_se["b"].iloc[[10, 30, 31]]
    assert ax.get_title() == "b"
    assert_line(labelled(ax, "observed"), days(Y.index), holed["b"])
    assert_line(labelled(ax, "filled"), time, values)
    ends = np.column_stack([time, values - half, time, values + half])
    assert_close(np.reshape(labelled(ax, "80% interval").get_segments(), (3, 4)), ends)


def test_volatility_is_the_inverse_root_of_the_weights_beside_the_size_of_the_errors():
    fitted = vecm(Y, weights=np.repeat([4.0, 0.25], 30))
    ax = fitted.plot_volatility().axes[0]
    deviations = 1 / np.sqrt(fitted.weights[-58:])
    assert_close(deviations.iloc[-1] / deviations.iloc[0], 4)
    assert_line(labelled(ax, "standard deviation"), days(Y.index[2:]), deviations)
    errors = fitted.resid.to_numpy()
    squares = np.diag(errors @ np.linalg.solve(fitted.sigma_u, errors.T))
    assert_line(labelled(ax, "size of the errors"), days(Y.index[2:]), np.sqrt(squares / 3))
    assert 0 < ax.get_ylim()[0] < deviations.min()


def test_a_backtest_shows_each_models_rmse_over_the_first_ones():
    models = {"VECM": vecm, "changes": lambda rows: vecm(rows, coint_rank=0)}
    scores = se.backtest(models, Y, start=50, horizons=[1, 3], refit_every=20)
    rmse = np.sqrt((scores.errors**2).groupby("horizon").mean())
    for ax, name in zip(scores.plot().axes, Y, strict=True):
        assert ax.get_title() == name
        assert len(ax.lines) == 3  # with the random walk
        for line in ax.lines:
            assert_line(line, [1, 3], rmse[line.get_label(), name] / rmse["VECM", name])


def test_windows_show_the_free_coefficients_and_the_trace_over_its_critical_value():
    figure = se.rolling_johansen(Y, 55, coint_rank=2, normalize_on=["a", "c"]).plot()
    last = vecm(Y[-55:], coint_rank=2, deterministic="co", normalize_on=["a", "c"])
    for ax, name in zip(figure.axes[:2], ["ec1", "ec2"], strict=True):
        (line,) = ax.lines
        assert line.get_label() == "b"
        assert_close(line.get_xydata()[:, 0], days(Y.index[54:]))
        assert_close(line.get_ydata()[-1], last.beta.loc["b", name])
    assert figure.axes[1].get_title() == "ec2, normalised on c"
    ratios = [labelled(figure.axes[2], f"rank {rank}").get_ydata()[0] for rank in range(3)]
    trace = se.johansen_test(Y[:55], deterministic="co").table["trace"]
    # The 5% critical values of MacKinnon, Haug and Michelis, as statsmodels has them.
    assert_close(ratios, trace / [29.7961, 15.4943, 3.8415], rtol=0.01)
    assert_level(figure.axes[2].lines[-1], 1)


def test_windows_hide_the_spikes_of_a_coefficient_but_show_its_bulk():
    ax = (
        se.rolling_johansen(np.random.default_rng(0).normal(size=(200, 2)).cumsum(0), 20)
        .plot()
        .axes[0]
    )
    values = ax.lines[0].get_ydata()
    low, high = np.quantile(values, [0.1, 0.9])
    assert values.min() < low - (high - low) < high + (high - low) < values.max()
    assert_close(ax.get_ylim(), [low - (high - low), high + (high - low)])


def test_criteria_are_drawn_by_series_with_the_chosen_index_circled():
    selection = se.select_kronecker_indices(cointegrated_varma(), method="pl1")
    ax = selection.plot().axes[0]
    for name, values in selection.criteria.iterrows():
        assert_line(labelled(ax, name), values.index, values)
    lowest = np.column_stack([selection.indices, selection.criteria.min(axis=1)])
    assert_close(labelled(ax, "chosen").get_offsets(), lowest)


def test_candidates_are_drawn_by_their_distance_from_the_best():
    selection = se.select_kronecker_indices(PAIR, method="likelihood")
    ax = selection.plot().axes[0]
    excess = selection.criteria["criterion"] - selection.criteria["criterion"].min()
    shown = excess[excess <= 60][:12]
    assert len(shown) > 3
    assert list(ax.lines[0].get_ydata()) == list(shown.index)
    assert_close(ax.lines[0].get_xdata(), shown)
    assert_close(
        [segment[:, 0] for segment in ax.collections[0].get_segments()], np.outer(shown, [0, 1])
    )
    assert_line(labelled(ax, "chosen"), [0], [0])


@pytest.mark.parametrize("criterion", [None, "ga", "gb"])
def test_each_root_stands_on_the_side_of_its_threshold_that_its_verdict_says(criterion):
    model = se.CCAUnitRoot(cointegrated(200) - 10)
    fitted = model.fit(criterion) if criterion else model.fit()
    ax = fitted.plot().axes[0]
    table = fitted.table
    assert fitted.n_unit_roots == 2
    assert_line(labelled(ax, "unit root"), [1, 2], table[ax.get_ylabel()].iloc[:2])
    assert_line(labelled(ax, "stationary"), table.index[2:], table[ax.get_ylabel()].iloc[2:])
    centres, heights = np.mean(labelled(ax, "threshold").get_segments(), axis=1).T
    assert_close(centres, table.index)
    if criterion:  # The statistic is one less a power of the correlation.
        powers = np.log(1 - table["statistic"]) / np.log(table["correlation"])
        assert_close(1 - heights**powers, table["threshold"])
    else:
        assert_close(heights, table["threshold"])


def test_the_map_of_a_criterion_has_leads_in_rows_and_a_star_on_the_minimum():
    y = PAIR["a"] + 2 * PAIR["b"].diff().shift().fillna(0)
    fitted = se.DynamicOLSSelect(y, PAIR["b"], max_leads=2, max_lags=3).fit()
    ax = fitted.plot_selection("bic").axes[0]
    values = fitted.ic_table["bic"]
    excess = [[values[leads, lags] - values.min() for lags in range(4)] for leads in range(3)]
    assert_close(ax.collections[0].get_array().reshape(3, 4), excess)
    corners = ax.collections[0].get_coordinates()
    assert_close(corners[0, :, 0], np.arange(-0.5, 4))
    assert_close(corners[:, 0, 1], np.arange(-0.5, 3))
    leads, lags = values.idxmin()
    assert leads < lags
    assert_line(ax.lines[0], [lags], [leads])


def test_dynamic_ols_draws_its_equilibrium_error_and_its_volatility():
    weights = np.repeat([9.0, 1.0], 40)
    fitted = se.DynamicOLSSelect(PAIR["a"], PAIR["b"], leads=1, lags=1, weights=weights).fit()
    errors = PAIR["a"] - fitted.params["const"] - fitted.params["b"] * PAIR["b"]
    path, mean = fitted.plot_equilibrium_error().axes[0].lines
    assert_line(path, days(PAIR.index), errors)
    assert_level(mean, errors.mean())
    (line,) = fitted.plot_volatility().axes[0].lines
    assert_line(line, days(fitted.weights.index), 1 / np.sqrt(fitted.weights))


def test_a_break_test_draws_its_path_its_range_and_the_critical_value_of_its_level():
    fitted = se.DynamicOLSSelect(PAIR["a"], PAIR["b"], leads=1, lags=1).fit()
    test = fitted.test_break(reps=199)
    ax = test.plot().axes[0]
    assert_line(labelled(ax, "statistic"), days(test.path.index), test.path)
    span = labelled(ax, "range of dates")
    assert_close(
        [span.get_x(), span.get_x() + span.get_width()], days(list(test.date_range)), 1e-12
    )
    # The line passes the statistic just where the level passes the p-value.
    for signif in (test.pvalue - 0.006, test.pvalue + 0.001):
        ax = fitted.test_break(signif=signif, reps=199).plot().axes[0]
        bound = labelled(ax, f"{100 * signif:g}% critical value").get_ydata()[0]
        assert (test.statistic > bound) == (test.pvalue <= signif)
