"""The parts of the VARMA's optimiser. A fault in one seldom moves an easy maximum."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import statsmodels.api as sm

import sm_echelon as se
from sm_echelon.dynamics.process import eigenvalues
from sm_echelon.varma.estimation import (
    each_rank,
    likelihood,
    long_var,
    multistart,
    optimiser,
    penalised,
    stacked_descent,
)
from sm_echelon.varma.estimation.pruning import weakest_coefficients
from sm_echelon.varma.fitting import is_clear, problem_of
from tests.support import (
    assert_close,
    cointegrated,
    cointegrated_varma,
    derivatives,
    least_squares,
    normal,
    walks,
)


def bfgs(inverse, step, change):
    shift = np.eye(len(step)) - np.outer(step, change) / (step @ change)
    return shift @ inverse @ shift.T + np.outer(step, step) / (step @ change)


def problem(method="mle", y=None, **options):
    y = cointegrated_varma(90) if y is None else y
    model = se.EchelonVARMA(y, **{"kronecker_indices": (1, 1, 1), "coint_rank": 1} | options)
    return problem_of(model._sample, model._spec, method)


def started(estimation):
    """An optimiser, its first point and its parameters."""
    coefs, free = estimation.for_optimiser(estimation.own_start(with_ma=True))
    runner = optimiser.Optimiser(estimation.likelihood, free, estimation.mask)
    return runner, runner.start(coefs, estimation.long_var.sigma), free


def run(value, iterations=5, converged=True, ma_radius=0.5, outrun=False):
    point = SimpleNamespace(value=value, ma_radius=ma_radius)
    return optimiser.Optimum(point, converged, iterations, outrun=outrun)


def test_both_secant_updates_are_bfgs():
    first = np.cov(normal(4, 9))
    steps = normal(3, 4, seed=1)
    changes = steps @ np.cov(normal(4, 9, seed=2))
    expected = np.linalg.inv(first + 0.5 * np.diag(np.diag(first)))
    stacked = expected[None].copy()
    pairs = list(zip(steps, changes, strict=True))
    for step, change in pairs:
        expected = bfgs(expected, step, change)
        stacked = stacked_descent._updated(stacked, step[None], change[None])
    assert_close(stacked[0], expected)
    solved = optimiser._secant_solve(optimiser._Solver(first, 0.5), pairs, np.arange(4.0))
    assert_close(solved, expected @ np.arange(4))


def test_the_information_on_the_whitener_is_the_curvature_of_the_expected_deviance():
    sigma = np.cov(normal(3, 9))
    whitener = optimiser.whitener_of(sigma)

    def half_deviance(change):
        moved = whitener.copy()
        moved[np.tril_indices(3)] += change
        return np.trace(moved @ sigma @ moved.T) / 2 - np.log(np.linalg.det(moved))

    assert_close(
        optimiser.whitener_information(whitener, sigma), derivatives(half_deviance, 6)[1], atol=1e-6
    )


@pytest.mark.parametrize("method", ["mle", "exact", "penalized"])
@pytest.mark.parametrize("has_gaps", [False, True])
def test_the_whole_gradient_is_the_slope_of_the_weighted_likelihood(method, has_gaps):
    y = cointegrated_varma(70).diff()[1:]
    y = y.mask(has_gaps & np.isin(np.arange(207), [30, 34, 150]).reshape(69, 3))
    options = {"kronecker_indices": (2, 1, 1), "coint_rank": None, "deterministic": "colo"}
    runner, point, _ = started(problem(method, y, weights=np.linspace(0.5, 2, 69), **options))
    gradient = runner._gradient(point)
    for step in 1e-6 * normal(3, len(gradient)):
        rise = runner._step(point, step).value - runner._step(point, -step).value
        assert_close(2 * gradient @ step, rise, rtol=1e-5, atol=0)


@pytest.mark.parametrize("has_gaps", [False, True])
def test_weighted_information_does_not_depend_on_its_blocks(has_gaps, monkeypatch):
    y = cointegrated_varma(150)
    y = y.mask(has_gaps & np.isin(np.arange(450), [30, 190, 400]).reshape(150, 3))
    estimation = problem(y=y, weights=np.linspace(0.5, 2, 150))
    _, point, free = started(estimation)
    whole = estimation.likelihood.information(point, free)
    monkeypatch.setattr(likelihood, "_STRETCH_CELLS", 1)
    assert_close(estimation.likelihood.information(point, free), whole)


def test_the_information_is_the_gram_of_the_slopes_of_the_shocks():
    estimation = problem(y=cointegrated_varma(300))
    runner, point, free = started(estimation)
    steps = 1e-6 * np.eye(len(free.positions), len(free.positions) + 6)
    slopes = [runner._step(point, step).innovations - point.innovations for step in steps]
    slopes = np.reshape(slopes @ point.whitener.T, (len(steps), -1)) / 1e-6
    scale = np.outer(*2 * [np.linalg.norm(slopes, axis=1)])
    # They differ by the error in the first state, which matters in a few of 300 rows.
    assert_close(
        estimation.likelihood.information(point, free) / scale, slopes @ slopes.T / scale, atol=0.01
    )


def test_a_refitted_start_is_at_the_best_linear_coefficients():
    estimation = problem()
    runner, point, free = started(estimation)
    where = point.coefs.positions()
    linear = np.isin(free.positions, np.append(where.alpha, where.regressors))
    refitted = runner.start(free.moved(point.coefs, 0.3 * linear), point.process.sigma, refit=True)
    gradient = estimation.likelihood.gradient(replace(refitted), free)[0]
    assert refitted.value < point.value
    assert_close(
        estimation.likelihood.at(refitted.coefs, point.whitener, 1).innovations.mean(axis=0),
        0,
        atol=0.05,
    )
    assert np.abs(gradient[linear]).max() < 0.2 * np.abs(gradient[~linear]).max()


def test_a_line_search_backs_off_to_the_minimum_of_a_parabola():
    runner = started(problem())[0]
    runner._step = lambda point, step: None if step > 4 else SimpleNamespace(value=(step - 1) ** 2)
    origin = SimpleNamespace(value=1.0)
    assert_close(runner._line_search(origin, 1.5, 3)[1], 1)
    assert_close(runner._line_search(origin, 3, 6)[1], 1 / 3)
    assert_close(runner._line_search(origin, 8, 16)[1], 1 / 8)
    assert runner._line_search(origin, -1, 2)[0] is None


@pytest.mark.parametrize("method", ["mle", "penalized"])
def test_a_regular_problem_converges_in_a_few_steps(method):
    runner, point, _ = started(
        problem(method, cointegrated_varma(400), kronecker_indices=(2, 1, 1))
    )
    optimum = runner.run(point, 100, 1e-9)
    assert optimum.converged and not optimum.repaired
    assert optimum.iterations <= 15  # beyond that the search takes a run for doubtful
    assert_close(runner._gradient(optimum.point), 0, atol=1e-2)


def test_shrinking_scales_all_roots_by_one_factor():
    estimation = problem(kronecker_indices=(2, 2, 2), coint_rank=3)
    _, point, free = started(estimation)
    coefs = replace(
        point.coefs, ma=normal(2, 3, 3), alpha=normal(3, 3), beta=np.eye(3) + np.eye(3, k=1)
    )
    before = np.abs(eigenvalues(-coefs.ma))
    after = np.abs(eigenvalues(-optimiser.with_ma_radius(coefs, free, 0.9).ma))
    assert_close(after, 0.9 * before / before[0])
    before = np.abs(eigenvalues(coefs.levels()))
    after = np.abs(eigenvalues(optimiser._stationary(coefs, free).levels()))
    assert_close(after, 0.995 * before / before[0])


def test_a_run_is_given_up_when_it_joins_its_rival_or_cannot_catch_up():
    def path(first, last, penalties=(0, 0)):
        values = zip(np.linspace(first, last, 6), np.linspace(*penalties, 6), strict=True)
        return [SimpleNamespace(value=value, penalty=penalty) for value, penalty in values]

    rival = optimiser.Rival(100, has_converged=True)
    assert rival.settles(path(200, 100.01), 0.01, 50)
    assert not rival.settles(path(200, 100.01), 1, 50)
    # Ten behind, and gaining two a step.
    assert [rival.settles(path(120, 110), 1, left) for left in (4, 6)] == [True, False]
    assert not rival.settles(path(120, 110)[1:], 1, 1)
    # Less its penalty it is six behind the bound, and gains three a step.
    bounded = optimiser.Rival(bound=97)
    assert [bounded.settles(path(120, 110, (2, 7)), 1, left) for left in (1.9, 2.1)] == [
        True,
        False,
    ]


def test_which_runs_are_doubtful_agree_and_win():
    runs = [run(1), run(1, iterations=16), run(1, converged=False), run(1, ma_radius=0.99)]
    assert [multistart.is_doubtful(each) for each in runs] == [False, True, True, True]
    assert [multistart.agree(each, run(1.01)) for each in runs] == [True, True, True, False]
    assert not multistart.agree(run(1), run(1.1))
    race = multistart.Race(None, 10, 1e-9)
    race.runs = [run(3), run(2 - 1e-6, converged=False), run(2), run(2 - 1e-6), run(0, outrun=True)]
    assert race.best is race.runs[2]


def test_the_last_run_of_a_race_gets_the_steps_that_are_left():
    estimation = problem(kronecker_indices=(2, 1, 1))
    race = multistart.Race(estimation, 2, 1e-12)
    race.enter_own(with_ma=True)
    assert race.finish(5).iterations == 5


def test_a_start_at_another_rank_keeps_pi():
    coefs = started(problem())[1].coefs
    larger = each_rank._at_rank(coefs, np.hstack([2 * coefs.beta, normal(3, 1)]))
    smaller = each_rank._at_rank(larger, -3 * coefs.beta)
    assert np.linalg.matrix_rank(larger.beta) == 2
    for other in (larger, smaller):
        assert_close(other.alpha @ other.beta.T, coefs.alpha @ coefs.beta.T)


def test_pruning_adds_up_to_the_wald_statistic_of_all_that_it_removes():
    estimates = problem(kronecker_indices=(2, 1, 1)).maximum_likelihood(100).estimates
    removed = weakest_coefficients(estimates, 4, [])
    chosen = np.isin(estimates.free.positions, list(removed))
    values = estimates.free.values(estimates.coefficients)[chosen]
    assert len(removed) > 2 and max(removed.values()) < 4
    assert_close(
        sum(removed.values()), values @ np.linalg.solve(estimates.cov[chosen][:, chosen], values)
    )


def test_the_barrier_and_its_curvature():
    assert_close(penalised.barrier(np.array([0.5, -0.2])), -np.log(0.75 * 0.96 * 1.1**2))
    estimation = problem("penalized")
    runner, point, free = started(estimation)
    steps = 1e-6 * np.eye(len(free.positions), len(free.positions) + 6)
    slope = np.array([runner._step(point, step).penalty - point.penalty for step in steps]) / 1e-6
    function = estimation.likelihood
    added = function.objective_information(point, free) - function.information(point, free)
    assert_close(added, np.outer(slope, slope) / 24, rtol=1e-3, atol=1e-4)


def test_least_squares_errors_without_ma_terms_are_those_of_ols():
    y = cointegrated(80)
    results = se.EchelonVARMA(y, kronecker_indices=(1, 1, 1), fixed={"M*": 0}).fit("ls")
    x = sm.add_constant(y[:-1].to_numpy())
    expected = [sm.OLS(y[name][1:].to_numpy(), x).fit().bse * np.sqrt(75 / 79) for name in y]
    assert_close(np.sort(results.bse), np.sort(expected, axis=None), rtol=0.03)


@pytest.mark.parametrize(
    ("rule", "order"), [("aic", 4), ("log", 6), ("log1.5", 15), ("poskitt", 1)]
)
def test_the_order_of_the_long_autoregression_for_random_walks(rule, order):
    # log 500 is 6.2, and its power 1.5 is 15.5.
    assert long_var.order_by_rule(problem(y=walks(500, 3)).arrays, rule) == order


def test_the_weighted_long_autoregression_is_least_squares():
    weights = np.linspace(0.5, 2, 90)
    fitted = long_var.LongVar(problem(weights=weights).arrays, 2)
    y = fitted.arrays.y
    roots = np.sqrt(fitted.weights[2:, None])
    errors = least_squares(roots * np.column_stack([np.ones(88), y[1:-1], y[:-2]]), roots * y[2:])[
        1
    ]
    assert_close(fitted.innovations[2:] * roots, errors)
    assert_close(fitted.sigma, errors.T @ errors / 88)


def test_standard_units_come_back_and_keep_the_backshift():
    estimation = problem(deterministic="colo", seasons=4)
    coefs = started(estimation)[1].coefs
    assert_close(estimation.units.to_standard(estimation.units.to_user(coefs)).flat(), coefs.flat())
    x = estimation.arrays.regressors
    assert_close(np.mean(x**2, axis=0), 1)
    assert_close(x[:, 1:].mean(axis=0), 0)
    assert_close(x[1:] @ estimation.arrays.backshift.T, x[:-1])


def test_the_information_is_symmetric_where_entries_are_tied():
    estimation = problem(kronecker_indices=(1, 1, 0), coint_rank=2)
    _, point, free = started(estimation)
    information = estimation.likelihood.information(point, free)
    assert len(free.tied) > 0
    assert_close(information, information.T)


def test_a_fit_without_ma_terms_is_clear_even_if_it_did_not_converge():
    stopped = SimpleNamespace(converged=False)
    fits = [SimpleNamespace(ma_radius=radius, estimates=stopped) for radius in (0, 0.5)]
    assert [is_clear(fit, 100) for fit in fits] == [True, False]
