"""What a referee would mark in the tables and plots."""

import re
from itertools import pairwise

import numpy as np
import pytest
from statsmodels.tsa.vector_ar.vecm import VECM

import sm_echelon as se
from tests.support import assert_close, danish, doubts_allowed, pair, vecm

MONEY = danish().to_period("Q")


def test_compare_keeps_each_models_doubts_in_its_own_normalisation():
    weak, sound = vecm(MONEY, coint_rank=2), vecm(MONEY, coint_rank=2, normalize_on=["lrm", "ibo"])
    odd = vecm(MONEY, coint_rank=2, seasons=3)
    notes = " ".join(se.compare(weak, sound, odd, names=["A", "B", "C"]).notes)
    assert "A, B, C: beta is normalised on lrm, lry, whose weight may be zero" in notes
    assert "C: The model has 3 seasons" in notes
    assert "A, B, C: With 53 observations" in notes


def test_compare_takes_its_stars_from_the_bootstrap():
    own, other = vecm(MONEY, coint_rank=2), vecm(MONEY, coint_rank=2, normalize_on=["lrm", "ibo"])
    table = se.compare(own, other, method="bootstrap", reps=99).pvalue_table
    assert_close(table.iloc[:, 0], table.iloc[:, 1])
    bounds = own.conf_int(0.1, "bootstrap", reps=99).filter(like="beta", axis=0)
    assert list(bounds[0] * bounds[1] > 0) == list(table.iloc[:, 0].dropna() <= 0.1)
    assert "***" in se.compare(own).as_text()
    assert not re.search(r"\d\*\*\*", se.compare(own, method="bootstrap", reps=99).as_text())


def test_compare_bootstraps_dynamic_ols_and_gives_others_no_stars():
    model = se.DynamicOLSSelect(MONEY["lrm"], MONEY.iloc[:, 1:], leads=1, lags=1)
    foreign = VECM(MONEY.to_numpy(), deterministic="co").fit()
    foreign.names = list(MONEY)
    table = se.compare(model.fit(), foreign, method="bootstrap", reps=999)
    expected = model.fit(cov_type="bootstrap").pvalues["ide"]
    assert table.pvalue_table.loc[("ec1", "ide")].iloc[0] == pytest.approx(expected, abs=0.04)
    assert table.pvalue_table.iloc[:, 1].isna().all()


@pytest.mark.parametrize("layout", ["journal", "plain"])
def test_compare_has_digits_and_leaves_the_caption_to_the_user(layout):
    table = se.compare(vecm(MONEY), digits=2, layout=layout)
    assert re.search(r"-0\.98\b", table.as_text())
    assert "Long-run relations compared" not in table.as_latex()
    assert r"\penalty" not in table.as_latex()


def test_html_never_splits_a_number():
    page = vecm(MONEY).summary().as_html()
    cells = re.findall(r'<td style="([^"]*)">-?\d+\.\d+</td>', page.split("</table>", 1)[1])
    assert cells
    assert all("nowrap" in style for style in cells)
    assert "overflow-x:auto" in page.splitlines()[0]


def test_a_row_has_one_precision():
    results = vecm(
        MONEY, deterministic="ci", seasons=4, relations=[["lrm - lry", "ibo - ide", "const"]]
    )
    rows = [
        line.split(",")
        for line in results.summary().as_csv().splitlines()
        if line.startswith("alpha.ec1")
    ]
    assert len(rows) == 4
    assert all(len({len(row[i].split(".")[1]) for i in (1, 2, 5, 6)}) == 1 for row in rows)


@pytest.mark.parametrize("pvalues", ["asymptotic", "bootstrap"])
def test_the_rank_table_has_critical_values_that_agree_with_its_pvalues(pvalues):
    test = se.johansen_test(MONEY, pvalues=pvalues, reps=99, level=0.2)
    for section in test.summary().tables[1:3]:
        assert section.data[0][3] == "Critical value"
        statistic, bound, pvalue = np.array([row[2:] for row in section.data[1:]], float).T
        assert list(statistic > bound) == list(pvalue <= 0.2)


def test_a_brief_summary_shows_the_loadings():
    assert "alpha.ec1.lrm" in vecm(MONEY).summary(brief=True).as_text()


def test_the_structural_summary_names_its_scheme_and_shows_errors():
    results = vecm(MONEY.iloc[:, :2])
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


def test_root_plot_ticks_do_not_touch():
    figure = vecm(MONEY).plot_roots()
    figure.canvas.draw()
    boxes = [label.get_window_extent() for label in figure.axes[0].get_xticklabels()]
    assert min(right.x0 - left.x1 for left, right in pairwise(boxes)) > 2


def test_bands_and_restrictions_show_progress(capsys):
    model = se.RestrictedVECM(MONEY, coint_rank=1, restrictions="alpha.ec1.lrm = -alpha.ec1.lry")
    responses = model.fit(progress=True).irf(2)
    responses.conf_int(progress=True)
    responses.conf_int(method="bootstrap", reps=39, progress=True)
    printed = capsys.readouterr().err
    assert all(label in printed for label in ("restrictions", "standard errors", "responses"))
