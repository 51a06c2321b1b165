import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from odfviewer import InputError
from odfviewer.scene.description import build_state, describe_state
from odfviewer.scene.file import read_scene, save_scene, to_json
from tests.io.scans import fibre_scan, save
from tests.scene.scenes import state_of

VERSION_1 = Path(__file__).with_name("version_1.odfscene")  # never edit it: users hold files like it
DETAILS = ("--voxel", 1, 2, 0, "--pin", 0, 0, 1, "--region", "Génu <1>: 0-1,1,0", "--na", 12, "--view", -2, 2, 5, 4)


def described(state):
    return json.loads(json.dumps(to_json(describe_state(state))))


@pytest.fixture
def study(tmp_path):
    """A folder with a scan, a mask and a scene of them."""
    (tmp_path / "study/scans").mkdir(parents=True)
    scan = fibre_scan(tmp_path / "study/scans")
    mask = save(tmp_path / "study/scans/mask.nii", np.ones((3, 3, 2), np.uint8))
    state = state_of(scan, scan, "--mask", mask, "--method", "csa", "--set", 2, "method=aqbi", "--dpi", 600, *DETAILS)
    save_scene(state, tmp_path / "study/a.odfscene")
    return tmp_path / "study", state


def test_a_scene_comes_back_whole_even_when_its_folder_has_moved(study, tmp_path):
    folder, state = study
    assert str(tmp_path) not in (folder / "a.odfscene").read_text(encoding="utf-8")
    assert described(build_state(read_scene(folder / "a.odfscene"))) == described(state)
    moved = build_state(read_scene(shutil.move(folder, tmp_path / "moved") / "a.odfscene"))
    assert moved.voxel.values == pytest.approx(state.voxel.values, nan_ok=True)
    assert (moved.camera, moved.pins, moved.regions[0].name) == ((-2, 2, 5, 4), ((0, 0, 1),), "Génu <1>")


def test_moved_inputs_are_named_and_can_be_relocated(study, tmp_path, cli):
    scene, output = study[0] / "a.odfscene", tmp_path / "a.svg"
    shutil.move(study[0] / "scans", tmp_path / "elsewhere")
    status, _, error = cli("render", scene, "-o", output)
    assert status == 2 and "scans" in error and "--relocate" in error and not output.exists()
    assert cli("render", scene, "--relocate", tmp_path / "elsewhere", "--dpi", 50, "-o", output)[0] == 0


def test_a_version_1_scene_opens_with_all_that_it_holds():
    stored = json.loads(VERSION_1.read_text(encoding="utf-8"))
    state = build_state(read_scene(VERSION_1))
    now = described(state)
    for group in ("analysis", "display", "figure", "chosen"):
        assert stored[group].items() <= now[group].items()
    for old, new in zip(stored["fields"], now["fields"], strict=True):
        assert old.items() <= new.items()
    assert all(stored[key] == now[key] for key in ("camera", "selection", "pins", "regions"))
    assert state.labels == ["Q-ball", "CSD"] and state.voxel.whole.resolved


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": 2}, "newer odfviewer"),
        ({"format": "other"}, "not an odfviewer scene"),
        ({"analysis": {"na": 1}}, "from 2 to 60"),
        ({"display": {"colour": "red"}}, "no setting 'colour'"),
        ({"selection": [1, 2]}, "3 numbers"),
        ({"fields": []}, '"input"'),
    ],
)
def test_a_wrong_scene_is_refused_by_name(tmp_path, change, words):
    path = tmp_path / "wrong.odfscene"
    path.write_text(json.dumps(json.loads(VERSION_1.read_text(encoding="utf-8")) | change))
    with pytest.raises(InputError, match=words) as caught:
        read_scene(path)
    assert caught.value.path == str(path) and caught.value.fix


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(["input", "na", "active"]), inner),
    max_leaves=6,
)


@given(st.sampled_from(list(json.loads(VERSION_1.read_text(encoding="utf-8")))), JSON)
def test_any_edit_opens_or_is_explained(tmp_path, key, value):
    path = tmp_path / "edited.odfscene"
    path.write_text(json.dumps(json.loads(VERSION_1.read_text(encoding="utf-8")) | {key: value}))
    try:
        assert build_state(read_scene(path)).fields
    except InputError as error:
        assert error.fix


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_scene_saved_by_a_windows_editor_opens(tmp_path, encoding):
    (tmp_path / "a.odfscene").write_text(VERSION_1.read_text(encoding="utf-8"), encoding=encoding, newline="\r\n")
    assert read_scene(tmp_path / "a.odfscene") == read_scene(VERSION_1)


def test_a_failed_save_leaves_the_old_file(study, monkeypatch):
    folder, state = study
    before = (folder / "a.odfscene").read_bytes()

    def fill_the_disk(path, *_, **__):
        path.write_bytes(b"{")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_text", fill_the_disk)
    with pytest.raises(InputError, match="No space left"):
        save_scene(state, folder / "a.odfscene")
    assert (folder / "a.odfscene").read_bytes() == before
    assert sorted(path.name for path in folder.iterdir()) == ["a.odfscene", "scans"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "gbk"])
def test_a_name_in_a_scene_is_read_exactly_or_refused(tmp_path, encoding):
    content, path = json.loads(VERSION_1.read_text(encoding="utf-8")), tmp_path / "edited.odfscene"
    label = content["fields"][0]["label"] = "胼胝体" if encoding == "gbk" else "\u200fשלום\u200b1"
    path.write_bytes(json.dumps(content, ensure_ascii=False).encode(encoding))
    if encoding == "gbk":
        with pytest.raises(InputError, match="save it again as UTF-8"):
            read_scene(path)
    else:
        assert to_json(read_scene(path))["fields"][0]["label"] == label
