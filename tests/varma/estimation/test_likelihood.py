from dataclasses import replace

import numpy as np
import pytest

from sm_echelon import EchelonVARMA
from sm_echelon.dynamics.system import System
from sm_echelon.varma.estimation import likelihood
from sm_echelon.varma.estimation.echelon import Echelon
from sm_echelon.varma.estimation.optimiser import whitener_of
from sm_echelon.varma.fitting import problem_of
from tests.support import assert_close, cointegrated_varma


def starting_point(method="mle", **options):
    y = cointegrated_varma(90)
    model = EchelonVARMA(y.diff() if method == "exact" else y, **options)
    estimation = problem_of(model._sample, model._spec, method)
    coefs, free, _ = estimation._as_reported(estimation._two_stage(with_ma=True)[0])
    coefs = replace(coefs, ma=0.5 * coefs.ma, lags=0.8 * coefs.lags)
    whitener = whitener_of(estimation.long_var.sigma)
    return estimation.likelihood, estimation.likelihood.at(coefs, whitener, 2.0), free


@pytest.mark.parametrize(
    "options",
    [
        {"kronecker_indices": (2, 1, 1)},
        {"kronecker_indices": (2, 1, 1), "form": "standard", "seasons": 4},
        {"kronecker_indices": (2, 1, 1), "coint_rank": 1, "deterministic": "coli"},
        {"kronecker_indices": (2, 1, 0), "coint_rank": 2, "deterministic": "ci"},
        {"kronecker_indices": (2, 1, 1), "method": "exact", "deterministic": "colo"},
    ],
)
def test_gradient_equals_finite_differences(options):
    function, point, free = starting_point(**options)
    numeric = []
    for step in 1e-6 * np.eye(len(free.positions)):
        up, down = (
            function.at(free.moved(point.coefs, s), point.whitener, 2.0) for s in (step, -step)
        )
        numeric.append((up.value - down.value) / 2e-6)
    assert_close(function.gradient(point, free)[0], numeric, rtol=1e-5, atol=1e-4)


def test_information_does_not_depend_on_its_blocks_of_time(monkeypatch):
    function, point, free = starting_point(kronecker_indices=(2, 1, 1), coint_rank=1)
    whole = function.information(point, free)
    monkeypatch.setattr(likelihood, "_STRETCH_CELLS", 1)
    assert_close(function.information(point, free), whole)


@pytest.mark.parametrize(
    ("indices", "count"),
    [((1, 1, 1), 18), ((1, 1, 2), 22), ((1, 2, 1), 23), ((2, 1, 1), 24), ((2, 2, 1), 30)],
)
def test_number_of_free_coefficients(indices, count):
    echelon = Echelon.as_given(indices)
    assert echelon.n_coefficients() == count
    for form in ("reverse", "standard"):
        assert echelon.free_entries(form, None, 0, 0).flat().sum() == count


@pytest.mark.parametrize(
    "options",
    [
        {"kronecker_indices": (2, 1, 1), "form": "standard"},
        {"kronecker_indices": (2, 1, 0), "coint_rank": 2, "deterministic": "ci"},
        {"kronecker_indices": (2, 1, 1), "method": "exact", "seasons": 4},
    ],
)
def test_the_optimisers_likelihood_is_the_filters(options):
    """Two forms stay: one has cheap derivatives, and the other gives the prediction errors."""
    function, point, _ = starting_point(**options)
    x, coefs = function.arrays.regressors, point.coefs.forcing_coefs()
    mean = None
    if function.exact:
        mean = (point.state_mean_map @ function.arrays.backshift @ x[0]).reshape(-1, 3)
    system = System(point.process, function.arrays.y, x @ coefs.T, len(x) - function.nobs, mean)
    assert_close(-2 * system.filtered.llf - function.y.size * np.log(2 * np.pi), point.value, 1e-10)
