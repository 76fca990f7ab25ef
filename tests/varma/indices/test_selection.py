import numpy as np
import pytest

from benchmarks.processes.varma import paper_process, stationary_process
from sm_echelon import EchelonVARMA, select_kronecker_indices
from sm_echelon.varma.indices.dispatch import PENALTIES
from tests.support import assert_close, cointegrated_varma, danish, dated, doubts_allowed, walks

METHODS = list(PENALTIES)


@pytest.mark.parametrize("method", METHODS)
def test_white_noise_and_random_walks(method):
    y = walks(400, 3, seed=3)
    assert select_kronecker_indices(y, method=method, level=0.01).indices.tolist() == [1, 1, 1]
    assert select_kronecker_indices(
        np.diff(y, axis=0), method=method, level=0.01
    ).indices.tolist() == [0, 0, 0]


@pytest.mark.parametrize("method", ["auto", "pl2", "poskitt", "cancorr", "likelihood"])
def test_long_samples_give_the_true_indices(method):
    for process in (paper_process(3), stationary_process()):
        y = process.simulate(1200, np.random.default_rng(1))
        assert sorted(select_kronecker_indices(y, method=method).indices) == [1, 1, 2]


@pytest.mark.parametrize("method", METHODS)
def test_units_and_shifts_do_not_matter(method):
    y = cointegrated_varma(120, seed=5)
    with doubts_allowed():
        first = select_kronecker_indices(y, method=method)
        second = select_kronecker_indices(y * [1e6, 1, 1e-4] + [0, 1e4, 3], method=method)
    assert first.indices.equals(second.indices)


@pytest.mark.parametrize("method", ["auto", "pl1", "pl2"])
def test_column_order_does_not_matter(method):
    y = cointegrated_varma(200, seed=6)
    with doubts_allowed():
        first, second = (
            select_kronecker_indices(d, method=method) for d in (y, y[["c", "b", "a"]])
        )
    assert first.indices.to_dict() == second.indices.to_dict()


def test_pl1_criterion_is_one_regression_per_degree():
    y, h, most = cointegrated_varma(150).to_numpy(), 5, 2
    selection = select_kronecker_indices(y, method="pl1", long_var_order=h, max_index=most + 1)

    def residuals(target, columns):
        design = np.column_stack([np.ones(len(target)), *columns])
        return target - design @ np.linalg.lstsq(design, target, rcond=None)[0]

    u = np.vstack([np.zeros((h, 3)), residuals(y[h:], [y[h - i : -i] for i in range(1, h + 1)])])
    first, values = h + most + 1, []
    for degree in range(most + 1):
        lags = [series[first - i : -i] for series in (y, u) for i in range(1, degree + 1)]
        errors = residuals(y[first:, 0], [(y - u)[first:, 1:], *lags])
        values.append(np.log(np.mean(errors**2)) + h**2 * degree / len(errors))
    assert_close(np.diff(selection.criteria.iloc[0, : most + 1]), np.diff(values))


def test_the_variable_order_of_pl2_reaches_the_model():
    y = cointegrated_varma(800)
    reversed_columns = y[["c", "b", "a"]]
    selection = select_kronecker_indices(reversed_columns, method="pl2")
    assert selection.variable_order[0] == "a"
    carried = EchelonVARMA(reversed_columns, kronecker_indices=selection, coint_rank=1).fit()
    direct = EchelonVARMA(y, kronecker_indices=(2, 1, 1), coint_rank=1).fit()
    assert carried.llf == pytest.approx(direct.llf, abs=1e-6)
    again = EchelonVARMA(
        reversed_columns, kronecker_indices=carried.kronecker_indices, coint_rank=1
    )
    assert again.fit().params.index.equals(carried.params.index)
    assert list(carried.a0) == list(carried.kronecker_indices.index) == ["c", "b", "a"]


def test_random_ties_follow_the_seed():
    y = dated(paper_process(3).simulate(150, np.random.default_rng(2)))

    def found(seed):
        return tuple(select_kronecker_indices(y, method="pl2", ties="random", rng=seed).indices)

    assert len({found(seed) for seed in range(12)}) > 1
    assert found(3) == found(3)


@pytest.mark.parametrize("rule", ["aic", "log", "log1.5"])
@pytest.mark.parametrize(
    ("method", "penalty"), [(m, p) for m in ("pl2", "wn", "poskitt") for p in PENALTIES[m]]
)
def test_defaults_fit_the_danish_sample(rule, method, penalty):
    with doubts_allowed():
        selection = select_kronecker_indices(
            danish(), method=method, penalty=penalty, long_var_order=rule, seasons=4
        )
    assert selection.indices.max() <= selection.max_index < selection.long_var_order
    assert 2 * (4 * selection.long_var_order + 4) <= 55 - selection.long_var_order


def test_a_penalty_of_another_method_is_refused():
    with pytest.raises(ValueError, match="'h2', 'hlog'"):
        select_kronecker_indices(danish(), method="pl2", penalty="loglog")


@pytest.mark.filterwarnings("ignore:Poskitt's trace penalty")
@pytest.mark.parametrize("penalty", PENALTIES["poskitt"])
def test_every_penalty_of_poskitt_finds_random_walks(penalty):
    selection = select_kronecker_indices(walks(1000, 3, seed=1), method="poskitt", penalty=penalty)
    assert selection.indices.tolist() == [1, 1, 1]
