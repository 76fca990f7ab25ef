"""What the linters cannot check of the package's layout."""

import ast
from collections import Counter

from tests.support import ROOT


def test_no_two_classes_share_a_name():
    trees = [ast.parse(path.read_text("utf-8")) for path in ROOT.glob("sm_echelon/**/*.py")]
    names = Counter(n.name for tree in trees for n in ast.walk(tree) if isinstance(n, ast.ClassDef))
    assert len(names) > 50
    assert [name for name, count in names.items() if count > 1] == []
