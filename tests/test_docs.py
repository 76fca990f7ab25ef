import runpy
import subprocess
import sys

import pytest

from tests.support import ROOT, doubts_allowed

run_page = runpy.run_path(str(ROOT / "docs/run_page.py"))["run_page"]
PAGES = [
    p
    for p in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if "```python" in p.read_text("utf-8")
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_pages_print_what_they_show(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with doubts_allowed():
        outputs = run_page(page)
    assert outputs
    for printed, shown in outputs:
        assert printed.split() == shown.split()


@pytest.mark.parametrize(
    ("script", "expected"), [("quickstart.py", "2011Q3"), ("danish_money_demand.py", "0.9288")]
)
@pytest.mark.filterwarnings("error")
def test_example_scripts(script, expected, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "docs/examples" / script))
    assert expected in capsys.readouterr().out


def test_the_manual_builds_without_warnings(tmp_path):
    for module in ("sphinx", "myst_parser", "numpydoc"):
        pytest.importorskip(module)
    command = [sys.executable, "-m", "sphinx", "-q", "-W", "-b", "dummy", ROOT / "docs", tmp_path]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


def test_the_import_loads_nothing_heavy():
    heavy = {"matplotlib", "joblib", "tqdm"}
    code = f"import sys; from sm_echelon import *; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
