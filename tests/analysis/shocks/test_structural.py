"""Structural shocks."""

import numpy as np
import pandas as pd
import pytest

import sm_echelon as se
from tests.support import (
    assert_close,
    danish,
    doubts_allowed,
    macro,
    pair,
    reference,
    reference_data,
    vecm,
)

US = 100 * macro().iloc[:, :3]
SERIES = list(US.columns)
ONE_TREND = {
    "long_run": {"demand": SERIES, "investment": SERIES},
    "impact": {"investment": "realcons"},
    "shocks": ["trend", "demand", "investment"],
}


def zeros(*rows):
    return np.array([[0.0 if entry == "0" else np.nan for entry in row] for row in rows])


@pytest.mark.parametrize("case", reference("svec.json")["cases"], ids=lambda case: case["name"])
def test_r_vars(case):
    options = {name: case[name] for name in ("k_ar_diff", "deterministic", "seasons", "coint_rank")}
    relations = [np.array(case["H"])] if "H" in case else None
    results = vecm(reference_data(case["data"])[case["columns"]], relations=relations, **options)
    patterns = zeros(*case["impact"]), zeros(*case["long_run"])
    if "expected" in case:
        with pytest.raises(
            ValueError,
            match="contradictory" if "singular" in case["expected"] else "not identified",
        ):
            results.structural(*patterns)
        return
    structural = results.structural(*patterns, reps=99)
    assert_close(structural.impact, case["B"], 1e-6)
    assert_close(structural.long_run_impact, case["long_run_B"], 1e-6)
    assert_close(structural.irf(20).irfs[[4, 20]], [case["irf_4"], case["irf_20"]], 1e-6)
    assert_close(structural.fevd(8).decomp[:, -1], case["fevd_8"], 1e-6)
    test, expected = structural.lr_test, case["lr"] or {"statistic": 0, "df": 0, "pvalue": 1}
    assert_close([test.statistic, test.df], [expected["statistic"], expected["df"]], 1e-6)
    if test.reps:
        assert test.pvalue > expected["pvalue"]
    else:
        assert_close(test.pvalue, expected["pvalue"], 1e-6)
    assert bool(test.reps) == (test.df > 0 and "0" in "".join(case["long_run"]))


def test_no_pattern_is_cholesky_with_the_same_bands():
    results = vecm(danish())
    ours, theirs = results.structural().irf(6), results.irf(6)
    assert_close(ours.irfs, theirs.orth_irfs)
    assert_close(ours.conf_int(reps=39), theirs.conf_int(orth=True, method="bootstrap", reps=39))
    assert_close(results.structural().fevd(4).to_frame(), results.fevd(4).to_frame())


def test_varma_responses_converge_and_its_history_adds_up():
    with doubts_allowed():
        results = se.EchelonVARMA(US, kronecker_indices=(2, 1, 1), coint_rank=2).fit()
    structural = results.structural(**ONE_TREND)
    assert structural.transitory == ["demand", "investment"]
    assert_close(structural.impact @ structural.impact.T, results.sigma_u)
    assert_close(structural.irf(3000).irfs[-1], structural.long_run_impact)
    history = structural.historical_decomposition()
    assert_close(history.to_frame().T.groupby("series", sort=False).sum().T, US[2:])
    responses = structural.irf(results.nobs - 1).irfs
    last = np.einsum("sij,sj->ij", responses, structural.shocks[::-1])
    assert_close(history.contributions.iloc[-1], last.ravel())
    with doubts_allowed():
        bands = structural.irf(2).conf_int(long_run=True, impulse="demand", reps=39)
    assert_close(bands, 0, atol=1e-8)


def test_baseline_of_a_vecm_is_its_path_without_shocks():
    results = vecm(US, coint_rank=2, breaks="1974Q1", deterministic="coli")
    history = results.structural(**ONE_TREND).historical_decomposition()
    assert_close(history.baseline, results.predict(dynamic=True))
    assert len(history.plot(series="realinv").axes) == 1


@pytest.mark.parametrize("extra", [{}, {"trend": "realinv"}])
def test_units_and_column_order_do_not_matter(extra):
    options = ONE_TREND | {"impact": ONE_TREND["impact"] | extra}
    options["raises"] = {"trend": "realgdp", "demand": "realgdp", "investment": "realinv"}
    scale = pd.Series([1e6, 1.0, 1e-5], SERIES)
    plain, moved = (
        vecm(d, coint_rank=2).structural(**options) for d in (US, (US * scale).iloc[:, ::-1])
    )
    assert_close(moved.impact.loc[SERIES].div(scale, axis=0), plain.impact, 1e-6)
    assert_close(moved.shocks, plain.shocks, 1e-5, 1e-6)


def test_frames_are_matched_by_name():
    results, names = vecm(US, coint_rank=2), ONE_TREND["shocks"]
    impact = pd.DataFrame(zeros("***", "**0", "***"), SERIES, names)
    long_run = pd.DataFrame(zeros("*00", "*00", "*00"), SERIES, names)
    by_frames = results.structural(impact[::-1], long_run.iloc[:, ::-1])
    pd.testing.assert_frame_equal(by_frames.impact, results.structural(**ONE_TREND).impact)


def test_over_identified_pattern_that_is_not_recursive():
    results = vecm(danish())
    structural = results.structural(zeros("**00", "*0*0", "*00*", "0***"))
    assert structural.lr_test.df == 1
    assert_close((structural.shocks**2).mean(), 1)
    with pytest.raises(ValueError, match="only locally"):  # a cycle has two solutions
        results.structural(zeros("**00", "0**0", "00**", "*00*"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"long_run": ONE_TREND["long_run"]},
            "'demand', 'investment' are not identified: 1 zero is missing",
        ),
        ({"impact": zeros("*0*", "**0", "0**")}, "only locally identified.*add 1 zero to 'shock1'"),
        ({"long_run": dict.fromkeys("abc", SERIES)}, "rank 2 allows 2"),
        ({"impact": {"a": SERIES}}, "contradictory: they leave 'a' no effect"),
        ({"impact": {"a": "gdp"}}, "Unknown name 'gdp'"),
        ({"impact": np.eye(3)}, "Other values"),
        ({"impact": np.zeros((2, 2))}, "3 x 3"),
        ({"shocks": ["a", "a", "b"]}, "3 different names"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        vecm(US, coint_rank=2).structural(**options)


def test_zeros_that_weak_exogeneity_implies_do_not_count():
    results = vecm(US, coint_rank=2, weakly_exogenous="realcons")
    with pytest.raises(ValueError, match="1 zero is missing"):
        results.structural(**ONE_TREND)


def test_every_form_of_a_pattern_is_read_by_name():
    polars = pytest.importorskip("polars")
    results, shocks = vecm(US, coint_rank=2), ["a", "b", "c"]
    pattern = pd.DataFrame(zeros("00*", "0**", "***"), SERIES, shocks[::-1])
    for form in (pattern.to_dict(), dict(pattern.items()), polars.DataFrame(dict(pattern.items()))):
        assert_close(results.structural(form, shocks=shocks).impact, results.irf(0).orth_irfs[0])
    with pytest.raises(ValueError, match="cannot be imposed"):
        results.structural({"b": {"realgdp": 0.5}})


def test_shocks_named_after_the_series_set_the_cholesky_order():
    results, order = vecm(US, coint_rank=2), ["realinv", "realgdp", "realcons"]
    impact = results.structural(shocks=order).impact
    assert_close(impact[SERIES], results.irf(0, order=order).orth_irfs[0])


def test_appended_rows_do_not_pass_for_the_sample_of_the_test():
    appended = vecm(US[:-20], coint_rank=2).append(US[-20:])
    assert "original fit" in str(appended.structural(zeros("*00", "0*0", "***")).summary())


def test_long_run_bands_warn_of_explosive_refits():
    growing = 1.05 ** np.arange(60)[:, None] * [1.0, 1.0] + pair(60, 3)
    with doubts_allowed():
        responses = vecm(growing, coint_rank=2).irf(4)
    with pytest.warns(UserWarning) as caught:
        responses.conf_int(long_run=True, method="bootstrap", reps=99)
    assert any("refits are explosive" in str(warning.message) for warning in caught)


def test_the_structural_summary_names_its_scheme_and_shows_errors():
    results = vecm(danish().iloc[:, :2])
    assert "recursive (Cholesky), in the order lry, lrm" in str(
        results.structural(shocks=["lry", "lrm"])
    )
    shocks = results.structural(long_run={"real": [], "money": ["lrm", "lry"]}, reps=49)
    assert "zeros: 2 in the long run" in str(shocks)
    with doubts_allowed():
        errors = shocks.stderr(49)
        assert f"({errors['impact'].iloc[0, 0]:.4f})" in str(shocks.summary(stderr=True))
    assert (errors["long_run_impact"]["money"] == 0).all()


def test_structural_errors_agree_with_the_delta_method():
    results = vecm(pair(1500))
    errors, expected = results.structural().stderr(399), results.irf(200).stderr(orth=True)
    assert_close(errors["impact"], expected[0], rtol=0.15)
    assert_close(errors["long_run_impact"], expected[-1], rtol=0.15)
