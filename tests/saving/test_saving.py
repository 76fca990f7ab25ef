import copy
import json
import os
import pickle
import pickletools

import pandas as pd
import pytest

import sm_echelon as se
from sm_echelon.saving import saveable as saving
from tests.data.test_frames import CLEAN, INDEXES
from tests.fits import fit
from tests.saved.write import examples, fingerprint
from tests.support import ROOT

SAVED = sorted((ROOT / "tests/saved").glob("format*/*.pickle"))


@pytest.fixture(scope="module")
def results():
    return examples()


def test_every_result_survives_saving_pickling_and_copying(results, tmp_path):
    for result in results.values():
        result.save(tmp_path / "file")
        copies = [type(result).load(tmp_path / "file"), pickle.loads(pickle.dumps(result))]
        for other in (*copies, copy.deepcopy(result)):
            assert type(other) is type(result)
            assert str(other) == str(result)
            assert fingerprint(other) == pytest.approx(fingerprint(result), rel=1e-10)


def test_every_public_result_type_has_a_stored_file():
    stored = {
        type(se.load(path))
        for path in SAVED
        if path.parent.name == f"format{saving.FORMAT_VERSION}"
    }
    public = [getattr(se, name) for name in se.__all__]
    assert stored == {cls for cls in public if hasattr(cls, "summary")}


@pytest.mark.parametrize("path", SAVED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_stored_files_open_whole(path):
    result, expected = se.load(path), json.loads((path.parent / "expected.json").read_text())
    assert fingerprint(result) == pytest.approx(expected[path.stem], rel=1e-8)
    assert result.summary().as_text()


def test_a_file_names_one_function_and_holds_plain_data(results):
    for result in results.values():
        named = [
            arg for op, arg, _ in pickletools.genops(pickle.dumps(result, 3)) if op.name == "GLOBAL"
        ]
        assert named == ["sm_echelon _restore"]


def test_a_loaded_formula_model_forecasts_from_raw_columns(results):
    future = pd.DataFrame({"era": ["q", "q"]})
    loaded = pickle.loads(pickle.dumps(results["vecm_formula"]))
    pd.testing.assert_frame_equal(
        loaded.forecast(2, future), results["vecm_formula"].forecast(2, future)
    )


@pytest.mark.parametrize("kind", INDEXES)
def test_dates_survive(kind):
    results = fit("vecm", CLEAN.set_axis(INDEXES[kind][0]))
    loaded = pickle.loads(pickle.dumps(results))
    pd.testing.assert_frame_equal(loaded.predict(), results.predict())
    pd.testing.assert_frame_equal(loaded.forecast(3), results.forecast(3))


def test_a_newer_format_is_refused(results, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(saving, "FORMAT_VERSION", saving.FORMAT_VERSION + 1)
        content = pickle.dumps(results["vecm"])
    with pytest.raises(ValueError, match="Upgrade sm_echelon"):
        pickle.loads(content)


def test_a_failed_save_leaves_the_file_intact(results, tmp_path, monkeypatch):
    def disk_full(descriptor):
        raise OSError("No space left on device")

    path = tmp_path / "file"
    path.write_text("earlier")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match="No space"):
        results["vecm"].save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]
