"""The barrier, and the default method that falls back on it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from statsmodels.tools.sm_exceptions import EstimationWarning

from sm_echelon import EchelonVARMA, select_kronecker_indices
from sm_echelon.dynamics.process import companion
from sm_echelon.varma.estimation.optimiser import whitener_of
from sm_echelon.varma.fitting import problem_of
from tests.support import assert_close, cointegrated_varma, danish, doubts_allowed

NOISE = np.random.default_rng(1).standard_normal((120, 2))
OVERDIFFERENCED = {"kronecker_indices": (1, 1), "coint_rank": 0}


def test_gradient_equals_finite_differences():
    model = EchelonVARMA(cointegrated_varma(90), kronecker_indices=(2, 1, 1), coint_rank=1)
    estimation = problem_of(model._sample, model._spec, "penalized")
    coefs, free, _ = estimation._as_reported(estimation._two_stage(with_ma=True)[0])
    function, whitener = estimation.likelihood, whitener_of(estimation.long_var.sigma)
    point = function.at(replace(coefs, ma=0.5 * coefs.ma), whitener, 1.0)
    numeric = []
    for step in 1e-6 * np.eye(len(free.positions)):
        up, down = (function.at(free.moved(point.coefs, s), whitener, 1.0) for s in (step, -step))
        numeric.append((up.value - down.value) / 2e-6)
    assert point.penalty > 0.1
    assert_close(function.gradient(point, free)[0], numeric, rtol=1e-5, atol=1e-4)


def test_auto_is_the_plain_maximum_where_that_is_clear():
    model = EchelonVARMA(cointegrated_varma(), kronecker_indices=(2, 1, 1), coint_rank=1)
    results = model.fit()
    assert (results.method, results.notes, results.penalized_llf) == ("mle", [], None)
    pd.testing.assert_series_equal(results.params, model.fit("mle").params, rtol=1e-9)
    assert model.fit("penalized").llf < results.llf


def test_auto_leaves_the_circle_and_says_which_estimate_it_reports():
    model = EchelonVARMA(NOISE, **OVERDIFFERENCED)
    results = model.fit()
    assert results.method == "penalized" and results.converged
    assert np.abs(results.ma_eigenvalues).max() < 0.95
    assert_close(results.params, model.fit("penalized").params, rtol=1e-4, atol=1e-6)
    assert "penalised estimate" in results.notes[0] and "Criteria belong to" in str(results)
    matrix = companion(-results.ma_coefs)
    barrier = -np.linalg.slogdet(np.eye(4) - np.kron(matrix, matrix))[1]
    assert_close(results.penalized_llf, results.llf - 6 * barrier)
    assert_close(results.model.loglike(results.params), results.llf)


def test_the_penalised_fit_ignores_units_origin_and_order():
    base = EchelonVARMA(NOISE, **OVERDIFFERENCED).fit().forecast(3)
    moved = EchelonVARMA((NOISE * [1e3, 1e-2] + 50)[:, ::-1], **OVERDIFFERENCED).fit().forecast(3)
    assert_close((moved.to_numpy()[:, ::-1] - 50) / [1e3, 1e-2], base, atol=1e-4)


def test_ratio_tests_compare_estimates_of_one_kind():
    options = {"kronecker_indices": (1, 1, 1, 1), "coint_rank": 1, "deterministic": "ci"}
    with doubts_allowed():
        free = EchelonVARMA(danish(), **options).fit("penalized")
        relations = [["lrm - lry", "ibo - ide", "const"]]
        restricted = EchelonVARMA(danish(), relations=relations, **options).fit("penalized")
        pruned = free.prune()
        higher = EchelonVARMA(danish(), **options | {"coint_rank": 2}).fit("penalized")
        table = free.test_coint_rank().table
    for smaller in (restricted, pruned):
        assert smaller.method == "penalized" and smaller.lr_test.name.startswith("Penalised")
        gain = 2 * (free.penalized_llf - smaller.penalized_llf)
        assert_close(smaller.lr_test.statistic, gain, atol=1e-5)
    assert_close(
        table.loc[1, "max_eig"], 2 * (higher.penalized_llf - free.penalized_llf), atol=1e-4
    )


def test_new_rows_warn_if_the_filter_does_not_forget():
    with doubts_allowed():
        plain = EchelonVARMA(NOISE[:100], **OVERDIFFERENCED).fit("mle")
    for call in (lambda: plain.append(NOISE[100:]), lambda: plain.apply(NOISE)):
        with pytest.warns(EstimationWarning, match="does not forget"):
            call()
    assert EchelonVARMA(NOISE[:100], **OVERDIFFERENCED).fit().append(NOISE[100:]).nobs == 119


def test_the_four_danish_series_get_a_usable_automatic_fit():
    with doubts_allowed():
        results = EchelonVARMA(danish(), coint_rank=1, deterministic="ci", seasons=4).fit()
    assert results.converged and np.abs(results.ma_eigenvalues).max() < 0.98
    assert not any("unreliable" in note for note in results.notes)


def test_long_steps_show_progress(capsys):
    y = cointegrated_varma(120)
    with doubts_allowed():
        select_kronecker_indices(y, progress=True)
        EchelonVARMA(y, kronecker_indices=(1, 1, 1), coint_rank="auto").fit(progress=True).prune(
            progress=True
        )
    shown = capsys.readouterr().err
    assert all(label in shown for label in ("selection", "rank test", "pruning"))
