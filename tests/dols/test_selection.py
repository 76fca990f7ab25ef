import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.tools.sm_exceptions import SpecificationWarning

from sm_echelon import DynamicOLSSelect
from sm_echelon.dols.estimation import grid
from tests.support import assert_close, cointegrated, danish, doubts_allowed, pair, reference, walks


def direct_fit(y, x, leads, lags, rows):
    """The long-run coefficients and the sum of squares from one plain regression."""
    changes = np.diff(x, axis=0, prepend=np.nan)
    columns = [x[rows] - x.mean(axis=0), np.ones((len(rows), 1))]
    design = np.hstack(columns + [changes[rows - j] for j in range(-leads, lags + 1)])
    coefs, ssr, *_ = np.linalg.lstsq(design, y[rows] - y.mean(), rcond=None)
    return coefs[: x.shape[1]], ssr[0]


@pytest.mark.parametrize("case", reference("dols_denmark.json")["selected"])
def test_orders_on_the_danish_data(case):
    data = danish()
    options = {name: case[name] for name in ("trend", "max_leads", "max_lags", "symmetric")}
    with doubts_allowed():
        model = DynamicOLSSelect(data["lrm"] * case["y_multiplier"], data.iloc[:, 1:], **options)
        for ic, orders in case["orders"].items():
            results = model.fit(ic, case["sample"])
            assert {"leads": results.leads, "lags": results.lags} == orders
            assert results.selected_orders.loc[ic].to_dict() == orders


@given(
    seed=st.integers(0, 1000),
    size=st.integers(1, 3),
    most=st.tuples(st.integers(0, 4), st.integers(0, 4)),
    level=st.sampled_from([0, 1e8]),
    sample=st.sampled_from(["common", "own"]),
    shape=st.sampled_from(["free", "symmetric", "leads", "lags"]),
)
@settings(max_examples=60)
def test_the_fast_search_is_one_regression_per_candidate(seed, size, most, level, sample, shape):
    x = walks(70, size, seed) + level
    y = x.sum(axis=1) + np.diff(walks(71, 1, seed + 1)[:, 0])
    leads, lags = (most[0], most[0]) if shape == "symmetric" else most
    options = {"max_leads": leads, "max_lags": lags, "symmetric": shape == "symmetric"}
    options |= {"leads": {"leads": leads}, "lags": {"lags": lags}}.get(shape, {})
    with doubts_allowed():
        results = DynamicOLSSelect(y, x, **options).fit(sample=sample, average=True)
    average = 0
    for (i, j), row in results.ic_table.iterrows():
        own, common = np.arange(j + 1, 70 - i), np.arange(lags + 1, 70 - leads)
        assert row["ssr"] == pytest.approx(
            direct_fit(y, x, i, j, own if sample == "own" else common)[1], rel=1e-9
        )
        average += row["weight"] * direct_fit(y, x, i, j, own)[0]
    assert_close(results.params[:size], average)


def test_row_blocks_change_nothing(monkeypatch):
    y = cointegrated(150)
    model = DynamicOLSSelect(y["a"], y[["b", "c"]])
    whole = model.fit().ic_table
    monkeypatch.setattr(grid, "_BLOCK_ROWS", 16)
    assert_close(model.fit().ic_table, whole)


@pytest.mark.parametrize("sample", ["common", "own"])
def test_units_do_not_change_the_choice(sample):
    data = danish()
    with doubts_allowed():
        first = DynamicOLSSelect(data["lrm"], data.iloc[:, 1:]).fit(sample=sample)
        second = DynamicOLSSelect(data["lrm"] * 1e5, data.iloc[:, :0:-1] * [1e-4, 1, 1e6] + 7).fit(
            sample=sample
        )
    assert first.selected_orders.equals(second.selected_orders)
    assert_close(second.tvalues[["lry", "ibo", "ide"]], first.tvalues[:3], rtol=1e-6)


def test_a_very_tight_fit_stays_precise():
    x, noise = walks(200, 1), np.diff(walks(201, 1, seed=1)[:, 0])
    loose, tight = (DynamicOLSSelect(slope * x[:, 0] + noise, x).fit() for slope in (1, 1e6))
    assert_close(tight.ic_table["ssr"], loose.ic_table["ssr"])


@pytest.mark.parametrize(
    ("nobs", "size", "rule", "largest"),
    [
        (300, 1, None, 15),
        (100, 3, None, 6),
        (55, 3, None, 2),
        (300, 1, "k4", 5),
        (100, 1, "K12", 12),
    ],
)
def test_the_maximum_orders(nobs, size, rule, largest):
    data = walks(nobs, size + 1)
    with doubts_allowed():
        table = (
            DynamicOLSSelect(data[:, 0], data[:, 1:], max_leads=rule, max_lags=rule).fit().ic_table
        )
    assert table.index[-1] == (largest, largest)


def test_a_high_maximum_on_one_side_leaves_the_other_its_search():
    with doubts_allowed():
        results = DynamicOLSSelect.from_formula(
            "lrm ~ lry + ibo + ide", danish(), max_leads=6
        ).fit()
    assert results.ic_table.index[-1] == (6, 2)


def test_a_choice_on_the_bound_warns():
    with pytest.warns(SpecificationWarning, match="lags lie on the upper bound"):
        DynamicOLSSelect.from_formula("lrm ~ lry + ibo + ide", danish()).fit()


def test_a_maximum_that_saturates_the_sample_is_refused():
    with pytest.raises(ValueError, match="needs at least 83 rows"):
        DynamicOLSSelect.from_formula("lrm ~ lry + ibo + ide", danish(), max_leads=9, max_lags=9)


def test_the_rows_that_a_regression_needs_and_that_a_date_leaves():
    y = pair(40)

    def model(rows=40, **options):
        return DynamicOLSSelect(y["a"][:rows], y["b"][:rows], **options)

    # Three leads and two lags lose six rows and have eight coefficients, and three rows are spare.
    assert model(17, leads=3, lags=2).fit(cov_type="nonrobust").df_resid == 3
    with pytest.raises(ValueError, match="17"):
        model(16, leads=3, lags=2)
    # A break keeps three rows on each side.
    assert model(leads=0, lags=6, breaks=10).fit().nobs == 33
    assert model(leads=7, lags=0, breaks=30).fit().nobs == 32
    for options in ({"leads": 0, "lags": 7, "breaks": 10}, {"leads": 8, "lags": 0, "breaks": 30}):
        with pytest.raises(ValueError, match=r"30|10"):
            model(**options)
