"""What was released keeps working: its names, its arguments and its saved results."""

import json

import numpy as np
import pytest

import sm_echelon as se
from tests.saved.interface import FOLDER, interface
from tests.support import assert_close, doubts_allowed

RELEASES = sorted(FOLDER.glob("format*"))


@pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)
def test_released_names_and_arguments(folder):
    released, now = json.loads((folder / "interface.json").read_text()), interface(folder)
    assert len(released) > 400
    assert [name for name in released if name not in now] == []
    for name, arguments in released.items():
        if arguments:
            positional = [argument for argument in arguments if argument[0] != "*"]
            assert now[name][: len(positional)] == positional, name
            assert {a.lstrip("*") for a in arguments} <= {a.lstrip("*") for a in now[name]}, name


@pytest.mark.parametrize("name", ["vecm", "varma", "varma_automatic", "search"])
def test_format_1_systems_do_what_new_ones_do(name):
    results = se.load(FOLDER / f"format1/{name}.pickle")
    results = getattr(results, "best", results)
    with doubts_allowed():
        ahead = results.forecast(3)
        assert_close(results.append(ahead[:1]).forecast(2), ahead[1:], 1e-5)
        assert f"{results.llf:.3f}" in str(results.summary())
        assert_close(results.structural().irf(2).irfs, results.irf(2).orth_irfs)
        assert np.isfinite(results.conf_int(method="bootstrap", alpha=0.2, reps=9)).all(axis=None)
        assert results.test_serial_correlation(1).df[0] == 9
    assert results.outliers == []
