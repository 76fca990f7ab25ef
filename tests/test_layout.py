"""What the linters cannot check of the package's layout."""

import ast
import re
import subprocess
import sys
from collections import Counter

import pytest

import sm_echelon
from tests.support import ROOT


def test_no_two_classes_share_a_name():
    trees = [ast.parse(path.read_text("utf-8")) for path in ROOT.glob("sm_echelon/**/*.py")]
    names = Counter(n.name for tree in trees for n in ast.walk(tree) if isinstance(n, ast.ClassDef))
    assert len(names) > 50
    assert [name for name, count in names.items() if count > 1] == []


def test_the_stub_imports_each_public_name_from_its_home():
    imports = re.findall(
        r"from (\S+) import \(?\s*(\w+)", (ROOT / "sm_echelon/__init__.pyi").read_text()
    )
    assert {name: home for home, name in imports} == {
        name: getattr(sm_echelon, name).__module__ for name in sm_echelon.__all__
    }


def test_a_plain_pickle_opens_in_a_fresh_interpreter():
    path = ROOT / "tests/saved/format1/search.pickle"
    code = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb')).best.llf)"
    printed = subprocess.check_output([sys.executable, "-c", code, path], text=True, cwd=ROOT)
    assert float(printed) == pytest.approx(sm_echelon.load(path).best.llf)
