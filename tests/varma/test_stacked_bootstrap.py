"""The stacked likelihood is the plain one, and its descent ends where the optimiser does."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import sm_echelon as se
from sm_echelon.core.replication import Replicator
from sm_echelon.dynamics.banded import InverseFilter
from sm_echelon.dynamics.block_filter import BlockFilter
from sm_echelon.varma.estimation import stacked_descent
from sm_echelon.varma.estimation.likelihood import Likelihood
from sm_echelon.varma.estimation.penalised import PenalisedLikelihood
from sm_echelon.varma.estimation.problem import VARMAProblem
from sm_echelon.varma.estimation.stacked_likelihood import StackedLikelihood
from tests.support import assert_close, cointegrated_varma, doubts_allowed, macro, normal

US = macro()[["realgdp", "realcons", "realinv"]]
WEIGHTS = np.random.default_rng(0).uniform(0.3, 3, len(US))
CASES = ["n", "ci", "co", "coli", "colo"]


def fitted(indices=(2, 1, 1), method="penalized", **options):
    with doubts_allowed():
        return se.EchelonVARMA(US, kronecker_indices=indices, **options).fit(method)


@pytest.mark.parametrize("order", [1, 3, 9])
def test_the_block_filter_is_the_recursion(order):
    rng = np.random.default_rng(order)
    coefs = rng.normal(0, 0.3 / order, (2, order, 3, 3))
    series, loadings = rng.standard_normal((2, 4, 72)), rng.standard_normal((2, 4, 3))
    forcing = series[..., None] * loadings[:, :, None]
    plain = np.array(
        [InverseFilter(c, 72).solve(w.copy()) for c, w in zip(coefs, forcing, strict=True)]
    )
    blocks = BlockFilter(coefs, 1e-16)
    assert_close(blocks.solve(forcing), plain, atol=1e-12)
    assert_close(blocks.solve_scaled(series, loadings), plain.reshape(2, 4, -1), atol=1e-12)


DESIGNS = [
    ((2, 1, 1), rank, case, WEIGHTS if number % 2 else None)
    for number, (rank, case) in enumerate(product([0, 1, 2], CASES))
] + [((2, 1, 1), None, "co", WEIGHTS), ((1, 1, 0), 2, "ci", None), ((1, 0, 1), 1, "co", WEIGHTS)]


@pytest.mark.parametrize(("indices", "rank", "case", "weights"), DESIGNS)
def test_the_value_and_gradient_are_the_plain_ones(indices, rank, case, weights):
    fit = fitted(indices, coint_rank=rank, deterministic=case, weights=weights)._fit
    rng = np.random.default_rng(1)
    samples = fit.system.resampled(rng, 2)
    problem = VARMAProblem(fit.refits.arrays, fit.refits.structure)
    stacked = StackedLikelihood(problem, fit.estimates, samples)
    free = problem.for_optimiser(problem.units.to_standard(fit.coefficients))[1]
    parameters = stacked.start + rng.normal(0, 1e-4, (2, len(stacked.start)))
    found = stacked.evaluate(parameters, np.arange(2), np.array([False, True]))
    hessians = stacked.hessian(parameters, np.arange(2), found.white_ma, found.shocks)
    coefs, whiteners = stacked.unpacked(parameters, np.arange(2))
    for number, y in enumerate(samples):
        centred = (y - y.mean(axis=0) * (case != "n")) / problem.units.y_scale
        arguments = replace(problem.arrays, y=centred), max(indices), problem.presample
        plain = PenalisedLikelihood(*arguments) if number else Likelihood(*arguments, False)
        point = plain.at(problem.mask.with_flat(coefs.flat()[number]), whiteners[number], 1.0)
        by_parameter, by_whitener = plain.gradient(point, free)
        gradient = np.append(by_parameter, by_whitener[np.tril_indices(3)])
        assert_close(found.value[number], point.value, atol=1e-3)
        # In standard errors, as the descent sees it.
        scales = np.sqrt(hessians[number].diagonal())
        assert_close(found.gradient[number] / scales, gradient / scales, atol=2e-3)
        expected = 2 * plain.information(point, free).diagonal()
        assert_close(np.median(scales[: len(expected)] ** 2 / expected), 1, atol=0.1)


@pytest.mark.parametrize(
    "options",
    [
        {"coint_rank": 1, "deterministic": "ci", "weights": WEIGHTS},
        {"coint_rank": 2, "method": "auto"},
        {"coint_rank": 1, "fixed": {"alpha.ec1.realcons": 0.0}},
    ],
)
def test_the_descent_ends_near_the_optimisers_maximum(options):
    fit = fitted((1, 1, 1), **options)._fit
    samples = fit.system.resampled(np.random.default_rng(2), 20)
    with np.errstate(all="ignore"):
        stacked = fit.refits.coefficients(samples)
        plain = np.array([fit.refits._coefficients(y) for y in samples])
    # Both sets of rows end with the MA matrices, beta and sigma. Beta's scale is arbitrary.
    columns = np.append(fit.coefficients.positions().ma, np.arange(-9, 0))
    errors = np.abs(stacked - plain)[:, columns] / plain[:, columns].std(axis=0)
    assert np.median(errors.max(axis=1)) < 0.1


def test_a_seed_gives_the_same_draws_however_many_are_stacked():
    fit = fitted((1, 1, 1), coint_rank=1)._fit
    replicator = Replicator(50, 0)
    draws = [
        fit.system.bootstrap(lambda y: y[:, -1], replicator, batch=20, batches_per_stack=count)
        for count in (1, 5)
    ]
    assert_close(draws[0].values, draws[1].values)


@pytest.fixture(scope="module")
def stack():
    """A stacked likelihood of a well-identified model, on ten bootstrap samples."""
    weights = np.linspace(0.5, 2, 400)
    with doubts_allowed():
        model = se.EchelonVARMA(
            cointegrated_varma(400), kronecker_indices=(2, 1, 1), coint_rank=1, weights=weights
        )
        fit = model.fit("mle")._fit
    samples = fit.system.resampled(np.random.default_rng(0), 10)
    return StackedLikelihood(
        VARMAProblem(fit.refits.arrays, fit.refits.structure), fit.estimates, samples
    )


@pytest.mark.parametrize("penalised", [False, True])
def test_a_regular_stack_settles_without_the_fallback_in_a_few_steps(stack, penalised, monkeypatch):
    monkeypatch.setattr(stacked_descent, "_MOST_STEPS", 15)
    descent = stacked_descent.StackedDescent(stack, 10, penalised)
    assert np.isfinite(descent.estimates(automatic=True)).all()
    found = stack.evaluate(descent._parameters, np.arange(10), np.full(10, penalised))
    hessians = stack.hessian(descent._parameters, np.arange(10), found.white_ma, found.shocks)
    steps = np.linalg.solve(hessians, found.gradient[..., None])[..., 0]
    assert np.sum(steps * found.gradient, axis=1).max() < 0.02


def test_the_stacked_hessian_is_near_the_mean_curvature(stack):
    everyone = np.arange(10)
    start = np.tile(stack.start, (10, 1))
    plain = np.zeros(10, bool)
    found = stack.evaluate(start, everyone, plain)
    hessian = stack.hessian(start, everyone, found.white_ma, found.shocks).mean(axis=0)
    for step in 1e-4 * normal(4, len(hessian)) / np.sqrt(np.diag(hessian)):
        change = stack.evaluate(start + step, everyone, plain).gradient - found.gradient
        assert_close(change.mean(axis=0) @ step, step @ hessian @ step, rtol=0.1, atol=0)
