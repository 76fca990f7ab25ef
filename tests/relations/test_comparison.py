import csv
import re
import warnings
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tools.sm_exceptions import SpecificationWarning
from statsmodels.tsa.vector_ar.vecm import VECM

from sm_echelon import CCAUnitRoot, DynamicOLSSelect, EchelonVARMA, RestrictedVECM, compare
from sm_echelon.relations.long_run import LongRun
from tests.support import (
    assert_close,
    cointegrated,
    cointegrated_varma,
    danish,
    derivatives,
    doubts_allowed,
    normal,
    vecm,
)


def test_all_four_models_are_normalised_alike():
    y = cointegrated(400)
    with doubts_allowed():
        comparison = compare(
            RestrictedVECM(y, coint_rank=1, deterministic="ci").fit(),
            EchelonVARMA(y[["c", "b", "a"]], kronecker_indices=(1, 1, 0), coint_rank=1).fit(),
            CCAUnitRoot(y).fit(reps=99),
            DynamicOLSSelect(y["b"], y[["a", "c"]]).fit(),
        )
    assert comparison.coint_rank.tolist() == [1] * 4
    assert_close(comparison.table.loc["ec1"][:3].T, [[1, -1, 0.5]] * 4, atol=0.05)
    assert comparison.table.loc["ec1", "const"].isna().tolist() == [False, True, True, False]
    for text in (comparison.as_text(), comparison.as_html(), comparison.as_latex()):
        assert "CCAUnitRoot" in text


def test_different_ranks_are_remarked():
    with doubts_allowed():
        fits = [RestrictedVECM(cointegrated(), coint_rank=rank).fit() for rank in (0, 2)]
    assert "ranks differ" in compare(*fits, names=["none", "two"]).as_text()


def test_an_unfitted_model_is_refused():
    with pytest.raises(TypeError, match="fit"):
        compare(RestrictedVECM(cointegrated()))


@pytest.mark.parametrize("rank", [1, 2])
@pytest.mark.parametrize("options", [{}, {"df_adjust": True}, {"cov_type": "joint"}])
def test_standard_errors_are_those_of_a_fit_in_the_common_normalisation(rank, options):
    fits = [
        RestrictedVECM(y, coint_rank=rank, deterministic="ci").fit(**options)
        for y in (danish(), danish().iloc[:, ::-1])
    ]
    errors = compare(*fits).bse_table
    assert_close(errors.iloc[:, 0], fits[0].bse_beta.to_numpy().ravel(order="F"))
    assert_close(errors.iloc[:, 1], errors.iloc[:, 0], rtol=1e-5)


def test_the_journal_layout():
    data = danish()
    fits = [
        RestrictedVECM(data, coint_rank=1, relations=[["lrm - lry", "ibo", "ide"]]).fit(),
        VECM(data.to_period("Q"), deterministic="ci").fit(),
        DynamicOLSSelect(data["lrm"], data.iloc[:, 1:], leads=1, lags=1).fit(),
    ]
    comparison = compare(*fits, labels={"ibo": "Bond rate & yield"})
    rows = list(csv.reader(comparison.as_csv().splitlines()))
    bond = next(number for number, row in enumerate(rows) if row[0] == "Bond rate & yield")
    assert rows[bond][3] == f"{-fits[2].params['ibo']:.4f}***"
    assert rows[bond + 1][2:] == [
        f"({fits[1].stderr_beta[2, 0]:.4f})",
        f"({fits[2].bse['ibo']:.4f})",
    ]
    assert ["Observations", "53", "53", "52"] in rows
    assert_close(comparison.statistics.iloc[2, 0], fits[0].lr_test.pvalue)
    assert r"Bond rate \& yield" in comparison.as_latex()
    assert "*" not in compare(*fits, layout="plain").as_text()
    with pytest.raises(ValueError, match="Did you mean 'ibo'"):
        compare(*fits, labels={"ib0": "Bond rate"})


@pytest.mark.parametrize("name", ["FullyModifiedOLS", "CanonicalCointegratingReg", "DynamicOLS"])
def test_the_estimators_of_arch(name):
    data = danish()
    with warnings.catch_warnings(action="ignore"):
        module = pytest.importorskip("arch.unitroot.cointegration")
        theirs = getattr(module, name)(data["lrm"], data.iloc[:, 1:]).fit()
    comparison = compare(theirs, RestrictedVECM(data, coint_rank=1).fit())
    assert_close(comparison.table.iloc[:, 0], [1, *-theirs.params])
    assert_close(comparison.bse_table.iloc[1:, 0], theirs.std_errors)
    assert_close(comparison.pvalue_table.iloc[1:, 0], theirs.pvalues, atol=1e-12)


@pytest.mark.parametrize("case", ["n", "co", "coli"])
@pytest.mark.parametrize("rank", [1, 2, 3])
def test_the_errors_of_statsmodels_stand_beside_their_own_coefficients(case, rank):
    data, options = danish().to_period("Q"), {"coint_rank": rank, "deterministic": case}
    with warnings.catch_warnings(action="ignore"):
        fits = [model(data, **options).fit() for model in (RestrictedVECM, VECM)]
    errors = compare(*fits).bse_table
    assert_close(errors.iloc[:, 1], errors.iloc[:, 0], rtol=1e-5)
    with pytest.raises(TypeError, match="no cointegrating vectors"):
        compare(fits[0].irf(2))


def test_the_left_hand_series_of_arch_is_never_guessed_silently():
    data = danish()[["ibo", "lry", "lrm"]]
    with warnings.catch_warnings(action="ignore"):
        module = pytest.importorskip("arch.unitroot.cointegration")
        theirs = module.FullyModifiedOLS(data["lrm"], data[["lry"]]).fit()
    three, two = (RestrictedVECM(y, coint_rank=1).fit() for y in (data, data.iloc[:, 1:]))
    with pytest.warns(UserWarning, match="taken to be ibo"):
        compare(three, theirs)
    for comparison in (compare(two, theirs), compare(three, theirs, dependent="lrm")):
        relation = comparison.table.iloc[:, 1]["ec1"]
        assert_close(-relation["lry"] / relation["lrm"], theirs.params["lry"])


def test_appended_rows_change_no_standard_error(tmp_path):
    results = RestrictedVECM(danish()[:-1], coint_rank=2, normalize_on=["ibo", "ide"]).fit()
    results.append(danish()[-1:]).save(tmp_path / "appended")
    errors = compare(results, type(results).load(tmp_path / "appended")).bse_table
    assert_close(errors.iloc[:, 1], errors.iloc[:, 0])


def test_a_known_vector_has_no_errors_in_any_column_order():
    options = {"coint_rank": 2, "deterministic": "ci", "seasons": 4, "relations": [["ibo - ide"]]}
    for columns in permutations(danish()):
        with doubts_allowed():
            errors = compare(RestrictedVECM(danish()[list(columns)], **options).fit()).bse_table
        assert not ((errors > 0) & (errors < 1e-10)).any(axis=None)


def identified(relations, **options):
    return vecm(
        danish(), coint_rank=2, deterministic="ci", seasons=4, relations=relations, **options
    )


def test_restricted_relations_can_be_shown_as_fitted():
    results = identified([["lrm - lry", "ibo", "const"], ["ibo - ide", "const"]])
    with pytest.warns(SpecificationWarning, match="normalize=False"):
        rotated = compare(results)
    assert "rotated" in rotated.as_latex() and "normalize" not in rotated.as_text()
    shown = compare({"VECM": results}, normalize=False)
    assert_close(shown.table["VECM"], results.beta.T.stack())
    assert_close(shown.bse_table["VECM"], results.bse_beta.T.stack())
    assert "rotated" not in shown.as_text()
    starred = compare(results, normalize=False, method="bootstrap", reps=99).pvalue_table
    assert starred.iloc[:, 0].notna().sum() >= 3


@pytest.mark.parametrize(
    "relations",
    [
        [["lrm - lry", "ibo", "ide", "const"]] * 2,
        [["lrm", "ibo", "ide", "const"], ["lry", "ibo", "const"]],
    ],
)
def test_a_rotation_that_hides_nothing_is_silent(relations):
    assert "rotated" not in compare(identified(relations)).as_text()


def test_tests_of_different_hypotheses_get_different_rows():
    data = cointegrated_varma()
    pruned = EchelonVARMA(data, kronecker_indices=(2, 1, 1), coint_rank=1).fit().prune()
    restricted = vecm(data, relations=[["a - 0.6*b", "c"]])
    tests = compare({"pruned": pruned, "restricted": restricted}).statistics.filter(
        like="LR", axis=0
    )
    assert tests.notna().to_numpy().tolist() == [[True, False], [False, True]]


@pytest.mark.parametrize("report", [compare, lambda results: results.summary(brief=True)])
def test_latex_takes_a_caption_a_label_and_notes(report):
    table = report(vecm(danish()))
    latex = table.as_latex(caption="Money & 5% rates", label="tab:money_1")
    assert latex.startswith("\\begin{table}") and latex.endswith("\\end{table}")
    assert r"\caption{Money \& 5\% rates}\label{tab:money_1}" in latex
    assert "too narrow" in latex and "Pass" not in latex
    assert "too narrow" not in table.as_latex(notes=False)
    own = table.as_latex(notes="Source: A & B.")
    assert r"Source: A \& B." in own and "too narrow" not in own
    assert ("parentheses" in own) == (report is compare)
    with pytest.raises(ValueError, match="label may hold only"):
        table.as_latex(label="a}b")
    with pytest.raises(TypeError, match="notes must be"):
        table.as_latex(notes=3)


def test_a_summary_too_long_for_a_float_keeps_its_caption():
    latex = vecm(danish()).summary().as_latex(caption="All of it")
    assert r"\caption{All of it}" in latex and r"\begin{table}" not in latex


def test_compare_keeps_each_models_doubts_in_its_own_normalisation():
    money = danish().to_period("Q")
    weak, sound = vecm(money, coint_rank=2), vecm(money, coint_rank=2, normalize_on=["lrm", "ibo"])
    odd = vecm(money, coint_rank=2, seasons=3)
    notes = " ".join(compare(weak, sound, odd, names=["A", "B", "C"]).notes)
    assert "A, B, C: beta is normalised on lrm, lry, whose weight may be zero" in notes
    assert "C: The model has 3 seasons" in notes
    assert "A, B, C: With 53 observations" in notes


def test_compare_takes_its_stars_from_the_bootstrap():
    money = danish().to_period("Q")
    own, other = vecm(money, coint_rank=2), vecm(money, coint_rank=2, normalize_on=["lrm", "ibo"])
    table = compare(own, other, method="bootstrap", reps=99).pvalue_table
    assert_close(table.iloc[:, 0], table.iloc[:, 1])
    bounds = own.conf_int(0.1, "bootstrap", reps=99).filter(like="beta", axis=0)
    assert list(bounds[0] * bounds[1] > 0) == list(table.iloc[:, 0].dropna() <= 0.1)
    assert "***" in compare(own).as_text()
    assert not re.search(r"\d\*\*\*", compare(own, method="bootstrap", reps=99).as_text())


def test_compare_bootstraps_dynamic_ols_and_gives_others_no_stars():
    money = danish().to_period("Q")
    model = DynamicOLSSelect(money["lrm"], money.iloc[:, 1:], leads=1, lags=1)
    foreign = VECM(money.to_numpy(), deterministic="co").fit()
    foreign.names = list(money)
    table = compare(model.fit(), foreign, method="bootstrap", reps=999)
    expected = model.fit(cov_type="bootstrap").pvalues["ide"]
    assert table.pvalue_table.loc[("ec1", "ide")].iloc[0] == pytest.approx(expected, abs=0.04)
    assert table.pvalue_table.iloc[:, 1].isna().all()


@pytest.mark.parametrize("layout", ["journal", "plain"])
def test_compare_has_digits_and_leaves_the_caption_to_the_user(layout):
    table = compare(vecm(danish()), digits=2, layout=layout)
    assert re.search(r"-0\.98\b", table.as_text())
    assert "Long-run relations compared" not in table.as_latex()
    assert r"\penalty" not in table.as_latex()


def test_a_new_normalisation_gets_its_errors_by_the_delta_method():
    beta = normal(4, 2)
    cov = np.cov(normal(8, 30, seed=1))
    found = LongRun(pd.DataFrame(beta), 50, cov, df=7).on_rows([1, 3])

    def normalised(change):
        moved = beta + change.reshape(4, 2)
        return (moved @ np.linalg.inv(moved[[1, 3]]))[[0, 2]]

    slopes = derivatives(normalised, 8, 1e-6)[0].reshape(8, 4)
    errors = np.sqrt(np.diag(slopes.T @ cov @ slopes)).reshape(2, 2)
    assert_close(found.errors.iloc[[0, 2]], errors, rtol=1e-6)
    assert_close(
        found.pvalues.iloc[[0, 2]],
        2 * stats.t.sf(np.abs(normalised(np.zeros(8))) / errors, 7),
        rtol=1e-6,
    )


def test_the_pvalues_of_statsmodels_vecm_are_its_own_and_equal_kinds_are_numbered():
    foreign = VECM(cointegrated().to_numpy(), deterministic="co").fit()
    table = compare(foreign, foreign).pvalue_table
    assert [name[-3:] for name in table] == ["(1)", "(2)"]
    ratios = np.real(foreign.beta / np.where(foreign.stderr_beta == 0, 1, foreign.stderr_beta))
    assert_close(table.iloc[1:, 0], 2 * stats.norm.sf(np.abs(ratios[1:, 0])), rtol=1e-6, atol=0)


def test_compare_takes_its_models_as_a_list_or_by_name():
    results = vecm(cointegrated())
    assert list(compare({"A": results, "B": results}).table) == ["A", "B"]
    assert list(compare([results, results], names=["A", "B"]).table) == ["A", "B"]
