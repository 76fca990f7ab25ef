"""statsmodels' contract: every public method works, or says what to call instead."""

import inspect
import io
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from statsmodels.tools.sm_exceptions import ValueWarning
from statsmodels.tsa.vector_ar.vecm import VECM

import sm_echelon as se
from sm_echelon.base.constraints import independent_constraints
from tests.fits import fit
from tests.saved.write import examples
from tests.support import assert_close, cointegrated_varma, danish, doubts_allowed, vecm

Y = cointegrated_varma(60)
NOT_OFFERED = [(se.ShrinkageVARMAResults, "pvalues"), (se.StructuralResponses, "generalized_irfs")]


def arguments_for(method, results):
    """A value for each argument without a default."""
    params = getattr(results, "params", pd.Series([0.0]))
    data = getattr(getattr(results, "model", None), "data", None)
    rows = pd.DataFrame() if data is None else pd.DataFrame(data.orig_endog)
    values = {
        "params": params,
        "r_matrix": np.eye(len(params))[:1],
        "nsimulations": 3,
        "nobs": 100,
        "fname": io.BytesIO(),
        "endog": rows[-9:] if method.__name__ == "apply" else rows.to_numpy()[-9:],
        "etext": ["A note."],
        "caused": "a",
        "causing": "b",
        "date": "1976Q2",
    }
    parameters = inspect.signature(method).parameters.values()
    needed = [p.name for p in parameters if p.default is p.empty and p.kind < p.VAR_POSITIONAL]
    quick = {"reps": 39} if any(p.name == "reps" for p in parameters) else {}
    needed += ["date"] if method.__name__ == "test_break" else []
    return [values[name] for name in needed], quick


def test_every_public_member_works_or_names_another():
    stored = examples()
    del stored["weights_and_gaps"]  # its refusals are tested with the missing values
    results = [result for result in stored.values() if not _has_formula(result)]
    called = 0
    for result in results:
        for owner in filter(None, [result, getattr(result, "model", None)]):
            for name in (name for name in dir(owner) if not name.startswith("_")):
                with doubts_allowed():
                    if (type(owner), name) in NOT_OFFERED:
                        with pytest.raises(NotImplementedError):
                            getattr(owner, name)
                        continue
                    try:
                        member = getattr(owner, name)
                    except NotImplementedError as error:
                        assert isinstance(owner, se.CCAUnitRootResults), name
                        assert "fit" in str(error) or "()" in str(error), name
                        continue
                    if not inspect.isroutine(member) or name in ("load", "from_formula"):
                        continue
                    positional, keywords = arguments_for(member, result)
                    called += 1
                    try:
                        member(*positional, **keywords)
                    except NotImplementedError as error:
                        assert re.search(r"\w\(|fit \w", str(error)), (
                            f"{type(owner).__name__}.{name}"
                        )
                    except ValueError as error:
                        assert "there is nothing to" in str(error), name
                    plt.close("all")
    assert called > 150


def _has_formula(result):
    return getattr(getattr(result, "model", None), "formula", None) is not None


@pytest.mark.parametrize("name", ["varma", "vecm", "dols"])
def test_loglike_peaks_at_the_estimates(name):
    results = fit(name, cointegrated_varma(200))
    model, params = results.model, results.params
    assert_close(model.loglike(params[::-1]), results.llf)
    step = 0.2 * results.cov_params().iloc[0] / results.bse.iloc[0]
    falls = [results.llf - model.loglike((params + s).to_numpy()) for s in (step, -step)]
    assert min(falls) > 0
    assert_close(falls[0], falls[1], rtol=0.2)
    with pytest.raises(ValueError, match="parameters of the fit"):
        model.loglike(params[1:])


@pytest.mark.parametrize("method", ["mle", "ls", "exact"])
def test_loglike_after_each_method(method):
    y = cointegrated_varma(200).diff()[1:]
    with doubts_allowed():
        results = se.EchelonVARMA(y[:-5], kronecker_indices=(1, 1, 1)).fit(method)
        longer = results.append(y[-5:])
    for each in (results, longer):
        assert_close(each.model.loglike(each.params), each.llf)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (se.RestrictedVECM, {"coint_rank": 2, "deterministic": "ci", "breaks": 150}),
        (
            se.RestrictedVECM,
            {"coint_rank": 1, "relations": [["a - 0.6*b", "c"]], "weakly_exogenous": "c"},
        ),
        (se.RestrictedVECM, {"coint_rank": 1, "restrictions": "alpha.ec1.a = alpha.ec1.b"}),
        (se.EchelonVARMA, {"coint_rank": 1, "kronecker_indices": (2, 1, 1)}),
        (se.ShrinkageVARMA, {}),
        (lambda y, **o: se.DynamicOLSSelect(y["a"], y["b"], **o), {"leads": 1, "lags": 2}),
    ],
)
def test_loglike_runs_no_fit(model, options, monkeypatch):
    with doubts_allowed():
        results = model(cointegrated_varma(), **options).fit()
    fresh = model(cointegrated_varma(), **options)
    monkeypatch.delattr(type(fresh), "fit")
    monkeypatch.delattr("statsmodels.base.model.LikelihoodModel.fit")
    for params in (results.params[::-1], results.params.to_numpy()):
        assert_close(fresh.loglike(params), results.llf)


def test_loglike_warns_if_it_must_choose():
    model = se.RestrictedVECM(cointegrated_varma(), k_ar_diff="bic")
    with pytest.warns(ValueWarning, match="leaves its lags, outliers or rank open"):
        assert_close(model.loglike(model.fit().params), model.fit().llf)


def test_habits():
    data = danish()
    model = se.RestrictedVECM.from_formula(
        "lrm + lry", data, data.index.year > 1975, coint_rank=1, k_ar_diff=1
    )
    results = model.fit(disp=False)
    assert_close(results.llf, vecm(data.loc["1976":, ["lrm", "lry"]]).llf)
    assert results.predict("1980", "1981").index.equals(data.loc["1980":"1981"].index)
    assert len(results.forecast("1988")) == 5
    assert results.cov_params(column=results.params.index[:2]).shape == (2, 2)
    normal = results.pvalues
    results.use_t = True
    assert (results.pvalues > normal).all()
    assert_close(results.conf_int(), model.fit(use_t=True).conf_int())
    irf = results.irf(3)
    pd.testing.assert_frame_equal(
        irf.to_frame(impulse=0, response=[1]),
        irf.to_frame(impulse="lrm", response="lry"),
        rtol=1e-9,
    )


@pytest.mark.filterwarnings("ignore:the matrix subclass")  # statsmodels 0.14 uses np.bmat
def test_attributes_of_statsmodels_vecm():
    ours, theirs = vecm(danish()), VECM(danish().to_numpy(), deterministic="co").fit()
    assert_close(ours.var_rep, theirs.var_rep)
    assert_close(ours.ma_rep(5), theirs.ma_rep(5))
    assert_close(ours.pvalues_alpha, theirs.pvalues_alpha, rtol=1e-5)
    assert_close(ours.pvalues_beta[1:], theirs.pvalues_beta[1:], rtol=1e-5)
    bands = ours.irf(4).conf_int(orth=True)
    widths = (bands["upper"] - bands["lower"]).to_numpy().reshape(5, 4, 4)
    assert_close(ours.irf(4).stderr(orth=True), widths / (2 * 1.959963985))


def test_var_rep_is_the_reduced_form():
    results = fit("varma", cointegrated_varma(), kronecker_indices=(2, 1, 1))
    assert_close(results.a0.to_numpy() @ results.var_rep, results.ar_coefs)


def test_a_dynamic_prediction_is_a_forecast_from_its_origin():
    results = vecm(danish())
    expected = results.apply(danish()[:"1984"]).forecast(11)
    assert_close(results.predict("1985", dynamic=True), expected)
    assert_close(results.predict("1983", dynamic="1985")[8:], expected)


@pytest.mark.parametrize("code", ["cili", "coci"])
def test_no_other_model_is_suggested_for_a_case(code):
    with pytest.raises(ValueError, match="deterministic must be") as caught:
        vecm(danish(), deterministic=code)
    assert "Did you mean" not in str(caught.value)


def test_wald_test_terms():
    data = danish().assign(q=danish().index.quarter)
    results = se.RestrictedVECM.from_formula(
        "lrm + lry + ibo ~ ide + C(q)", data, coint_rank=1
    ).fit()
    table = results.wald_test_terms(combine_terms=["LD1"]).table
    for term in ("ide", "C(q)", "LD1"):
        rows = np.eye(len(results.params))[results.params.index.str.startswith(term)]
        assert_close(table.loc[term, "statistic"], results.wald_test(rows).statistic)
        assert table.loc[term, "df_constraint"] == len(rows)
    regression = se.DynamicOLSSelect.from_formula("lrm ~ lry + C(q)", data, leads=0, lags=0).fit()
    assert_close(regression.wald_test_terms().table.loc["lry", "pvalue"], regression.pvalues["lry"])


def test_f_test_with_invcov():
    results = vecm(danish())
    rows = np.eye(len(results.params))[:2]
    inverse = np.linalg.inv(results.cov_params(r_matrix=rows))
    assert_close(results.f_test(rows, invcov=inverse).fvalue, results.f_test(rows).fvalue)


@pytest.mark.parametrize("cov_type", ["ar", "bootstrap"])
def test_redundant_constraints_count_once(cov_type):
    model = se.DynamicOLSSelect.from_formula("lrm ~ lry + ibo", danish(), leads=1, lags=1)
    results = model.fit(cov_type=cov_type)
    once, twice = (
        results.wald_test(f"lry = 1, ibo = -3{more}") for more in ("", ", lry + ibo = -2")
    )
    assert_close([twice.statistic, twice.pvalue], [once.statistic, once.pvalue])
    with pytest.raises(ValueError, match="Equation 2 of the hypothesis contradicts"):
        results.wald_test("lry = 1, 2*lry = 1")


def test_a_repeated_constraint_may_differ_by_rounding():
    matrix = np.array([[1.0, 0], [0, 1], [1, 1]])
    assert independent_constraints(matrix, np.array([0.1, 0.2, 0.3 + 1e-12]), "it") == [0, 1]
