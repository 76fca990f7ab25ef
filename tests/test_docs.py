import re
import runpy
import subprocess
import sys

import pytest

import sm_echelon
from tests.support import ROOT, doubts_allowed

run_page = runpy.run_path(str(ROOT / "docs/run_page.py"))["run_page"]
NUMBER = re.compile(r"-?\d+\.\d+|\d+ steps")
MARKDOWN = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
PAGES = [page for page in MARKDOWN if "```python" in page.read_text("utf-8")]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_pages_print_what_they_show(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with doubts_allowed():
        outputs = run_page(page)
    assert outputs
    for printed, shown in outputs:
        assert NUMBER.sub("#", printed).split() == NUMBER.sub("#", shown).split()
        for ours, theirs in zip(NUMBER.findall(printed), NUMBER.findall(shown), strict=True):
            # Another processor may round the last digit the other way.
            last_digit = 10.0 ** -len(theirs.partition(".")[2])
            assert theirs.endswith("steps") or abs(float(ours) - float(theirs)) < 1.5 * last_digit


@pytest.mark.filterwarnings("error")
def test_quickstart(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "docs/examples/quickstart.py"))
    assert "2011Q3" in capsys.readouterr().out


def test_the_reference_lists_every_public_name():
    api = prose(ROOT / "docs/api.md")
    listed = re.findall(r"\[`(\w+)`\]\(\.\./(.+?)\)", api)
    assert sorted(name for name, _ in listed) == sorted(sm_echelon.__all__)
    for name, source in listed:
        assert re.search(rf"^(class|def) {name}\b", (ROOT / source).read_text("utf-8"), re.M), name

    guides = runpy.run_path(str(ROOT / "docs/reference_pages.py"))["guides_by_name"](api)
    for name in sm_echelon.__all__:
        assert guides[name]
        assert all("(api.md#" in prose(ROOT / f"docs/{guide}.md") for guide in guides[name]), name


@pytest.mark.parametrize("page", MARKDOWN, ids=lambda page: page.name)
def test_pages_read_well_without_sphinx(page):
    assert "```{" not in page.read_text("utf-8")
    # Markdown eats the backslash of a spacing command before the equation is typeset.
    assert not re.findall(r"\\[,;:!]|\\operatorname", prose(page))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_text_for_a_package_index_has_no_links():
    assert "file: docs/description.md" in (ROOT / "setup.cfg").read_text("utf-8")
    assert "](" not in prose(ROOT / "docs/description.md")


def test_the_build_finds_broken_links_and_overwritten_pages(tmp_path):
    build = runpy.run_path(str(ROOT / "docs/build.py"))
    (tmp_path / "part").mkdir()
    (tmp_path / "index.html").write_text('<h1 id="top"></h1><a href="part/page.html?v=1"></a>')
    links = ["../index.html#top", "#", "mailto:a", "../index.html#gone", "gone.html"]
    (tmp_path / "part/page.html").write_text("".join(f'<a href="{to}"></a>' for to in links))
    assert [problem.split()[-1] for problem in build["broken_links"](tmp_path)] == links[-2:]

    assert not build["overwritten_pages"](tmp_path)
    (tmp_path / "search.md").touch()
    assert len(build["overwritten_pages"](tmp_path)) == 1


def test_the_import_loads_nothing_heavy():
    heavy = {"matplotlib", "joblib", "tqdm"}
    code = f"import sys; from sm_echelon import *; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
