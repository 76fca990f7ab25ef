import numpy as np
import pytest
from scipy import signal, stats
from statsmodels.tools.sm_exceptions import SpecificationWarning

from sm_echelon import CCAUnitRoot, calibrate_penalty, published_penalty
from sm_echelon.subspace.estimation.correlations import padded_gaps
from tests.support import assert_close, walks

SIZES = [60, 120, 250, 500]


def test_check_values_at_210_rows():
    assert_close(
        published_penalty("ga").thresholds(210), [0.0970, 0.2205, 0.2641, 0.2631, 0.3056], atol=5e-5
    )
    assert_close(
        published_penalty("gb").thresholds(210), [0.1070, 0.1707, 0.1993, 0.1972, 0.2447], atol=5e-5
    )
    assert_close(published_penalty("bauer-wagner").thresholds(210), np.log(210) ** 2 / 210)


@pytest.mark.parametrize(
    ("name", "root", "switch", "after"),
    [("ga", 3, 88, 0.369), ("gb", 4, 88, 0.326), ("gb", 5, 121, 0.299)],
)
def test_the_cubics_nearly_meet_the_power_laws(name, root, switch, after):
    penalty = published_penalty(name)
    assert penalty.thresholds(switch)[root] == pytest.approx(after, abs=5e-4)
    assert penalty.thresholds(switch - 1)[root] == pytest.approx(after, abs=0.035)


def test_the_first_statistic_of_ga_is_not_squared():
    table = CCAUnitRoot(walks(200, 2), trend="n").fit("ga").table
    assert_close(table["statistic"], 1 - table["correlation"] ** [1, 2])


def test_alternatives_replace_one_curve():
    other = published_penalty("gb", first="G5", second="G4").thresholds(210)
    assert_close(other[:2], published_penalty("ga").thresholds(210)[:2])
    assert_close(other[2:], published_penalty("gb").thresholds(210)[2:])


@pytest.mark.parametrize(("like", "root"), [("ga", 0.95), ("gb", 0.975)])
def test_a_calibrated_curve_is_the_percentile_that_it_aims_at(like, root):
    # Over a short range the power law's own error is negligible.
    penalty = calibrate_penalty(like=like, n_roots=1, sample_sizes=[170, 200, 235])
    shocks = np.random.default_rng(1).standard_normal((3000, 200, 1))
    gaps = padded_gaps(signal.lfilter([1], [1, -root], shocks, axis=1), 5)
    statistics = 1 - np.sqrt(1 - gaps) if like == "ga" else gaps
    assert np.mean(statistics <= penalty.thresholds(200)[1]) == pytest.approx(0.9, abs=0.03)


@pytest.mark.parametrize(
    "innovations", [stats.t(3), lambda rng, shape: rng.laplace(size=shape), np.arange(50.0) ** 2]
)
def test_a_calibrated_penalty_is_a_criterion(innovations):
    penalty = calibrate_penalty(innovations, n_roots=1, trend="c", sample_sizes=SIZES, reps=100)
    y = walks(300, 1, seed=1) + 100
    assert [CCAUnitRoot(d).fit(penalty).n_unit_roots for d in (y, np.diff(y, axis=0))] == [1, 0]
    with pytest.raises(ValueError, match="n_roots=2"):
        CCAUnitRoot(walks(300, 2)).fit(penalty)


def test_published_penalties_warn_where_they_mislead():
    noise = np.diff(walks(200, 1), axis=0)
    with pytest.warns(SpecificationWarning, match="mean of 'y1' is far from zero"):
        assert CCAUnitRoot(noise + 100, trend="n").fit("gb").n_unit_roots == 1
    with pytest.warns(SpecificationWarning, match="holds for other deterministic terms"):
        CCAUnitRoot(noise).fit("gb")
    with pytest.raises(ValueError, match="at least 30 rows"):
        CCAUnitRoot(walks(28, 3), trend="n").fit("gb")


def test_a_mean_inside_a_relation_warns_too():
    x, noise = walks(300, 1, seed=4)[:, 0], np.diff(walks(301, 1, seed=5)[:, 0])
    assert CCAUnitRoot(np.c_[x + noise, x], trend="n").fit("gb").coint_rank == 1
    with pytest.warns(SpecificationWarning, match="far from zero"):
        CCAUnitRoot(np.c_[x + noise + 3, x], trend="n").fit("gb")


def test_innovations_with_a_mean_are_refused():
    with pytest.raises(ValueError, match="mean zero"):
        calibrate_penalty(stats.chi2(3))
