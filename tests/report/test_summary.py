import csv
import html
import io
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import sm_echelon as se
from sm_echelon import compare
from sm_echelon.report.tables import format_number
from tests.fits import ALL, fit
from tests.support import (
    assert_close,
    cointegrated,
    cointegrated_varma,
    danish,
    doubts_allowed,
    vecm,
    walks,
    words,
)

HOSTILE = [["a_b&c", "<b>", "x^2"], ["a,b", "=1+1", "\\$~{%#\u03b2\u5229" + "long" * 12]]


def reports(names):
    data = cointegrated_varma(80).set_axis(names, axis=1) * [1e-9, 1, 1e9]
    fits = {name: fit(name, data) for name in ALL}
    vecm = fits["vecm"]
    others = [vecm.test_variables(), vecm.irf(2), vecm.fevd(2), vecm.get_forecast(2)]
    others += [fits["dols"].test_cointegration(), compare(vecm, fits["dols"])]
    return [report.summary() for report in (*fits.values(), *others)]


@pytest.fixture(scope="module", params=HOSTILE, ids=["markup", "spreadsheet"])
def case(request):
    return request.param, reports(request.param)


def test_names_stay_text(case):
    names, summaries = case
    for summary in summaries:
        cells = [cell for row in csv.reader(io.StringIO(summary.as_csv())) for cell in row]
        for name in names:
            assert name in summary.as_text()
            assert html.escape(name) in summary.as_html()
            assert any(name in cell for cell in cells)
        assert "<b>" not in summary.as_html()
        assert not any(cell.startswith(("=", "+", "@")) for cell in cells)
        assert not re.search(r"(?<!\\)[_^#%~<]", summary.as_latex())


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_compiles(case, tmp_path):
    body = "\n".join(summary.as_latex() for summary in case[1])
    (tmp_path / "t.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}", "utf-8"
    )
    run = subprocess.run(
        ["pdflatex", "-halt-on-error", "t.tex"],
        cwd=tmp_path,
        capture_output=True,
        stdin=subprocess.DEVNULL,
    )
    assert run.returncode == 0, run.stdout[-600:]


@pytest.mark.parametrize("name", ALL)
def test_a_notebook_shows_the_summary_and_fit_prints_nothing(name, capsys):
    results = fit(name, cointegrated_varma(80))
    assert results._repr_html_() == results.summary()._repr_html_() == results.summary().as_html()
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("value", [1.23456e-12, -0.00123456, 123.456, 1.23456e15])
def test_numbers_keep_their_digits(value):
    assert float(format_number(value)) == pytest.approx(value, rel=0.03)
    assert len(format_number(value)) <= 11


def test_a_column_has_one_format_and_headings_are_words():
    data = cointegrated_varma(80) * [1e-3, 1, 1e3]
    for name in ALL:
        for table in fit(name, data).summary().tables[1:]:
            header, *rows = table.data
            assert not any("_" in str(cell) for cell in header[1:])
            for column in zip(*rows, strict=True):
                decimals = [re.fullmatch(r"-?\d+\.(\d+)(e?).*", cell) for cell in column]
                assert len({(len(m[1]), m[2]) for m in decimals if m}) <= 1


def test_a_notebook_leaves_dollar_signs_alone():
    text = fit("vecm", cointegrated_varma(80).add_suffix(" in $")).summary().as_html()
    assert text.startswith('<div class="tex2jax_ignore mathjax_ignore"')


def long_reports():
    names = [f"real_gross_domestic_product_area_{j:02}" for j in range(6)]
    data = pd.DataFrame(walks(300, 6), columns=names)
    results = fit("vecm", data, k_ar_diff=8, coint_rank=2)
    others = [fit("johansen", data), fit("search", data.iloc[:, :4]), results.fevd(3)]
    dols = fit("dols", data)
    return [results, *others, dols, compare(results, others[1], dols, fit("vecm", data))]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_long_names_and_long_tables_stay_on_the_page(tmp_path):
    body = "\n".join(report.summary().as_latex() for report in long_reports())
    (tmp_path / "t.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    )
    command = ["pdflatex", "-halt-on-error", "t.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL)
    assert run.returncode == 0
    assert b"Overfull" not in run.stdout


@pytest.mark.parametrize(
    ("name", "options", "equation"),
    [
        (
            "vecm",
            {"k_ar_diff": 3},
            "dy[t] = alpha ec[t-1] + LD1 dy[t-1] + ... + LD3 dy[t-3] + terms + u[t]",
        ),
        ("vecm", {"k_ar_diff": 0, "coint_rank": 0, "deterministic": "n"}, "dy[t] = u[t]"),
        ("search", {}, "dy[t] = alpha ec[t-1] + LD1 dy[t-1] + terms + u[t]"),
        (
            "varma",
            {"kronecker_indices": (2, 1, 1), "coint_rank": None},
            "A0 y[t] = L1 y[t-1] + L2 y[t-2] + terms + A0 u[t] + M1 u[t-1] + M2 u[t-2]",
        ),
        ("cca", {}, "x[t+1] = Phi x[t] + E u[t]"),
    ],
)
def test_the_equation_stands_above_the_tables(name, options, equation):
    assert equation in words(fit(name, cointegrated_varma(), **options).summary())


def test_the_printed_equation_gives_the_residuals():
    data = cointegrated_varma()
    results = fit("varma", data, kronecker_indices=(2, 1, 1), coint_rank=None)
    y, u, a0 = data.to_numpy()[::-1], results.resid.to_numpy()[::-1], results.a0.to_numpy()
    right = results.exog_coefs["const"] + a0 @ u[0]
    for lag in (1, 2):
        right += results.ar_coefs[lag - 1] @ y[lag] + results.ma_coefs[lag - 1] @ u[lag]
    assert_close(a0 @ y[0], right, atol=1e-6)
    assert f"A0.a (left side) {results.a0.loc['b', 'a']:.4f}" in words(results.summary())


@pytest.mark.parametrize("name", ["vecm", "varma", "search"])
def test_the_summary_names_the_portmanteau_test_that_it_shows(name):
    results = fit(name, cointegrated())
    test = getattr(results, "best", results).test_whiteness(adjusted=True)
    assert f"Adjusted portmanteau: no autocorrelation to lag 10 {test.statistic:.4f}" in words(
        results.summary()
    )


def test_a_test_without_a_pvalue_gives_no_verdict():
    test = se.HypothesisTest("LR test", "it holds", 50.0, 1, np.nan)
    assert test.conclusion == "no verdict"
    assert "reject" not in str(test.summary()) and "nan" not in f"{test!r} {test.summary()}"


def test_summaries_keep_the_note_on_too_few_replications():
    data = cointegrated()
    with doubts_allowed():
        regression = se.DynamicOLSSelect(data["a"], data[["b", "c"]])
        summaries = [
            fit("vecm", data).summary(0.01, method="bootstrap", reps=49),
            regression.fit(cov_type="bootstrap", cov_kwds={"reps": 49}).summary(0.01),
            se.compare(fit("vecm", data), method="bootstrap", reps=49),
        ]
    assert all("49 bootstrap replications are too few" in words(summary) for summary in summaries)


def test_a_crash_in_a_residual_test_is_not_hidden(monkeypatch):
    def crash(*_):
        raise ValueError("a bug")

    results = fit("vecm", cointegrated())
    monkeypatch.setattr("sm_echelon.dynamics.residual_tests.arch_lm", crash)
    with pytest.raises(ValueError, match="a bug"):
        results.summary()


def test_html_never_splits_a_number():
    page = vecm(danish()).summary().as_html()
    cells = re.findall(r'<td style="([^"]*)">-?\d+\.\d+</td>', page.split("</table>", 1)[1])
    assert cells
    assert all("nowrap" in style for style in cells)
    assert "overflow-x:auto" in page.splitlines()[0]


def test_a_row_has_one_precision():
    results = vecm(
        danish(), deterministic="ci", seasons=4, relations=[["lrm - lry", "ibo - ide", "const"]]
    )
    rows = [
        line.split(",")
        for line in results.summary().as_csv().splitlines()
        if line.startswith("alpha.ec1")
    ]
    assert len(rows) == 4
    assert all(len({len(row[i].split(".")[1]) for i in (1, 2, 5, 6)}) == 1 for row in rows)


def test_a_brief_summary_shows_the_loadings():
    assert "alpha.ec1.lrm" in vecm(danish()).summary(brief=True).as_text()
