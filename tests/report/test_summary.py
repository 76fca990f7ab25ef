import csv
import html
import io
import re
import shutil
import subprocess

import pandas as pd
import pytest

from sm_echelon import compare
from sm_echelon.report.tables import format_number
from tests.fits import ALL, fit
from tests.support import cointegrated_varma, walks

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
