import joblib
import numpy as np
import pytest
from statsmodels.tools.sm_exceptions import EstimationWarning

import sm_echelon as se
from sm_echelon.core.replication import Draws, Replicator, percentile_bounds
from sm_echelon.report.doubts import warn_about
from sm_echelon.subspace.estimation import thresholds
from tests.support import assert_close, cointegrated, cointegrated_varma, danish, normal, vecm


def everything_that_simulates(n_jobs):
    y, options = cointegrated(), {"reps": 120, "n_jobs": n_jobs}
    thresholds._cache.clear()
    vecm = se.RestrictedVECM(y, coint_rank=1, relations=[["a - b", "c"]]).fit()
    varma = se.EchelonVARMA(cointegrated_varma(), kronecker_indices=(2, 1, 1), coint_rank=1).fit()
    parts = [
        se.johansen_test(y, pvalues="wild", **options).table,
        vecm.bootstrap_lr_test(**options).pvalue,
        vecm.irf(2).conf_int(method="bootstrap", **options),
        varma.irf(2).conf_int(method="bootstrap", reps=40, n_jobs=n_jobs),
        varma.simulate(3, repetitions=120, rng=1, n_jobs=n_jobs),
        se.CCAUnitRoot(y["b"]).fit(**options).table,
        se.CCAUnitRoot(y["b"]).fit("simulated", **options).table,
        se.calibrate_penalty(n_roots=1, sample_sizes=[40, 80, 160], **options).thresholds(90),
        se.DynamicOLSSelect(y["a"], y[["b", "c"]])
        .fit(cov_type="bootstrap", cov_kwds=options)
        .conf_int(),
    ]
    return np.concatenate([np.ravel(part).astype(float) for part in parts])


@pytest.fixture(scope="module")
def serial():
    return everything_that_simulates(1)


def test_two_workers_give_the_same_numbers(serial):
    assert_close(everything_that_simulates(2), serial, rtol=1e-10)


def test_a_dask_cluster_gives_the_same_numbers(serial):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
        distributed.get_task_stream(client) as stream,
        joblib.parallel_config(backend="dask"),
    ):
        assert_close(everything_that_simulates(None), serial, rtol=1e-10)
    assert len(stream.data) > 0


def test_failures_are_counted_and_reported():
    def every_fourth_fails(rng, count):
        return np.where(np.arange(count) % 4, rng.random(count), np.nan)

    draws = Replicator(40, 0).run(every_fourth_fails, batch=8, label="test")
    assert (len(draws.values), draws.failed) == (30, 10)
    with pytest.warns(EstimationWarning, match="10 of 40"):
        warn_about(draws.notes("test"))


@pytest.mark.parametrize("count", [19, 99, 150])
def test_critical_values_agree_with_pvalues(count):
    draws = Draws(np.random.default_rng(0).random(count), 0)
    bound = draws.critical_value(0.05)
    assert draws.upper_pvalue(bound + 1e-12) <= 0.05 < draws.upper_pvalue(bound)


def test_the_progress_bar_shows_when_asked(capsys):
    se.johansen_test(cointegrated(), pvalues="bootstrap", reps=19, progress=True)
    assert "bootstrap of rank 0" in capsys.readouterr().err


def test_bands_and_restrictions_show_progress(capsys):
    model = se.RestrictedVECM(danish(), coint_rank=1, restrictions="alpha.ec1.lrm = -alpha.ec1.lry")
    responses = model.fit(progress=True).irf(2)
    responses.conf_int(progress=True)
    responses.conf_int(method="bootstrap", reps=39, progress=True)
    printed = capsys.readouterr().err
    assert all(label in printed for label in ("restrictions", "standard errors", "responses"))


def test_bootstrap_tails_are_the_right_order_statistics():
    draws = np.random.default_rng(0).permutation(np.arange(1.0, 200))
    assert_close(percentile_bounds(draws, 0.025), [5, 195])
    assert_close(Draws(draws, 0).upper_pvalue(190), 11 / 200)


@pytest.mark.parametrize("scheme", ["normal weights", "random signs"])
def test_a_wild_bootstrap_keeps_the_variances_at_their_dates(scheme):
    steps = np.random.default_rng(0).standard_normal((200, 2)) * np.repeat([1, 5], 100)[:, None]
    system = vecm(steps.cumsum(axis=0), coint_rank=0, k_ar_diff=0)._fit.system
    changes = np.diff(system.resampled(np.random.default_rng(0), 50, scheme), axis=1)
    assert 4 < changes[:, 100:].std() / changes[:, :99].std() < 6


@pytest.mark.parametrize("tail", [0.001, 0.033, 0.3])
def test_bounds_between_order_statistics_are_weibulls_quantiles(tail):
    draws = normal(50, 2, 3)
    expected = np.quantile(draws, [tail, 1 - tail], axis=0, method="weibull")
    assert_close(percentile_bounds(draws, tail), expected)


@pytest.mark.parametrize(("level", "fewest"), [(0.05, 19), (0.03, 33), (0.01, 99)])
def test_a_test_needs_enough_successful_draws_to_reject(level, fewest):
    replicator = Replicator(fewest + 1, 0).for_level(level)
    assert len(replicator.notes(1, "bootstrap")) == 1
    failed, few = replicator.notes(4, "bootstrap", runs=2)
    assert failed.text.startswith(f"4 of {2 * fewest + 2} ")
    assert few.text.startswith(f"{2 * fewest - 2} bootstrap") and f"{2 * fewest}:" in few.text
