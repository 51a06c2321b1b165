import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from odfviewer import InputError
from odfviewer.scene.model.state import VIEW_PARTS
from odfviewer.scene.saving.command_line import render_arguments
from odfviewer.scene.saving.description import build_state, describe_state
from odfviewer.scene.saving.file import read_scene, save_scene, to_json
from odfviewer.scene.saving.migrations import from_version_1
from tests.io.scans import fibre_scan, save
from tests.scene.scenes import front, save_stored_as, sh_of, state_of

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
    assert moved.analyse_selection().values == pytest.approx(state.analyse_selection().values, nan_ok=True)
    assert (moved.camera_of("axial"), moved.pins, moved.regions[0].name) == ((-2, 2, 5, 4), ((0, 0, 1),), "Génu <1>")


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
    for group in ("analysis", "figure", "chosen"):
        assert stored[group].items() <= now[group].items()
    for old, new in zip(stored["fields"], now["fields"], strict=True):
        assert old.items() <= new.items()
    assert all(stored[key] == now[key] for key in ("selection", "pins"))
    assert all(old.items() <= new.items() for old, new in zip(stored["regions"], now["regions"], strict=True))
    (layer,) = now["layers"]
    display = now["display"] | {
        "plane": state.plane,
        "slice": front(state).index,
        "pair": state.pair,
        "azimuth": state.cloud_camera.azimuth,
        "elevation": state.cloud_camera.elevation,
        "map": layer["source"].removeprefix("map:"),
        "map_image": None,
        "map_min": layer["min"],
        "map_max": layer["max"],
        "colormap": layer["colormap"],
        "difference": layer["difference"],
    }
    assert stored["display"].items() <= display.items() and list(state.camera_of("axial")) == stored["camera"]
    assert state.labels == ["Q-ball", "CSD"] and state.analyse_selection().whole.resolved
    assert state.display.show_unsupported  # as its maps did


def test_a_version_2_scene_opens_with_all_that_it_holds():
    path = VERSION_1.with_name("version_2.odfscene")  # never edit it either
    stored, now = json.loads(path.read_text(encoding="utf-8")), described(build_state(read_scene(path)))
    for group in ("analysis", "display", "figure", "chosen", "views"):
        assert stored[group].items() <= now[group].items()
    for group in ("fields", "layers", "regions"):
        assert all(old.items() <= new.items() for old, new in zip(stored[group], now[group], strict=True))
    assert all(stored[key] == now[key] for key in ("grid", "selection", "pins"))


@pytest.mark.parametrize(
    ("name", "shown"), [("image", ["t1.nii"]), ("fa", ["map:fa"]), ("b0", ["map:b0"]), ("none", [])]
)
def test_a_version_1_scene_keeps_its_slice_and_background(tmp_path, name, shown):
    content = json.loads(VERSION_1.read_text(encoding="utf-8"))
    content["display"] |= {"map": name, "map_image": "t1.nii", "plane": "coronal", "slice": 7, "pair": 2}
    save(tmp_path / "t1.nii", np.ones((4, 4, 4), np.float32))
    (tmp_path / "a.odfscene").write_text(json.dumps(content))
    state = build_state(read_scene(tmp_path / "a.odfscene"))
    assert [(layer.file_name, layer.settings.max) for layer in state.shown_layers] == [(one, 0.8) for one in shown]
    assert state.layers[0].source == str(tmp_path / "t1.nii") and state.pair == 2
    assert (front(state).plane, front(state).index, state.selection) == ("coronal", 7, (2, 2, 0))
    assert state.cameras == (None, tuple(content["camera"]), None)


@pytest.mark.parametrize(
    ("words", "shown"),
    [
        ("--map-image T1", ["t1.nii"]),
        ("--map-image T1 --map fa", ["map:fa"]),
        ("--layer T1", ["t1.nii"]),
        ("--layer T1 --map separability", ["t1.nii", "map:separability"]),
        ("--map separability --layer map:fa", ["map:fa", "map:separability"]),
        ("--map none --layer T1", ["t1.nii"]),
        ("--layer map:fa --layer T1 --layer-set 1 visible=off", ["t1.nii"]),
        ("--map none", []),
    ],
)
def test_the_flags_stack_the_layers_and_the_copied_command_stacks_the_same(tmp_path, words, shown):
    t1 = save(tmp_path / "t1.nii", np.ones((40, 40, 40), np.float32), np.eye(4))  # it covers the field
    state = state_of("sample:paper", *(t1 if word == "T1" else word for word in words.split()), "--map-max", 3)
    assert [layer.file_name for layer in state.shown_layers] == shown
    assert [layer.settings.max for layer in state.shown_layers[-1:]] == [3] * bool(shown)
    assert state_of(*render_arguments(state, "x.png")[1:-2]).layers == state.layers


def test_the_copied_command_keeps_every_view():
    views = "cursor=10,20,4", "coronal=1,2,30,40", "3d=10,-20,5,2,0.1,0,0", "cloud=-30,40"
    state = state_of("sample:demo", "--position", 4, 6, 2, *(f"--view-set={view}" for view in views), "--pair", 2)
    assert (state.selection, state.cursor, state.camera_3d.zoom) == ((2, 3, 1), (10, 20, 4), 2)
    assert not state_of(*render_arguments(state, "x.png")[1:-2]).differs(state, *VIEW_PARTS)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": 99}, "newer odfviewer"),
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


@pytest.mark.parametrize("is_migrated", [False, True])
@given(choices=st.data(), value=JSON)
def test_any_edit_opens_or_is_explained(tmp_path, is_migrated, choices, value):
    path, content = tmp_path / "edited.odfscene", json.loads(VERSION_1.read_text(encoding="utf-8"))
    content = from_version_1(content) if is_migrated else content
    parts = [content, content["views"], content["layers"][0]] if is_migrated else [content, content["display"]]
    part = choices.draw(st.sampled_from(parts))
    part[choices.draw(st.sampled_from(list(part)))] = value
    path.write_text(json.dumps(content))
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


def test_marks_keep_their_place_in_the_world_when_the_image_is_stored_anew(tmp_path, cli):
    values, scene = np.tile(sh_of([0, 1, 0]), (6, 3, 2, 1)), tmp_path / "a.odfscene"
    image = save_stored_as(tmp_path / "a.nii", values, "RAS")
    save_scene(state_of(image, "--voxel", 4, 1, 0, "--pin", 5, 0, 1, "--region", "Right: 4-5,1,0"), scene)
    assert "another grid" not in cli("render", scene, "-o", tmp_path / "a.svg")[2]
    save_stored_as(image, values, "LAS")
    state = state_of(scene, "--pin", 5, 2, 0)  # a flag counts along the file as it is now
    assert (state.selection, state.pins) == ((1, 1, 0), ((0, 0, 1), (5, 2, 0)))
    assert state.regions[0].as_text() == "0-1,1,0" and state_of(scene, "--voxel", 4, 1, 0).selection == (4, 1, 0)
    assert "Warning: The image has another grid" in cli("render", scene, "-o", tmp_path / "a.svg")[2]
    save_stored_as(image, values[:4], "RAS")
    state = state_of(scene)
    assert not (state.pins or state.regions) and "were left out: 2." in state.current.dataset.notes[-1]


@pytest.mark.parametrize(
    "change", [{"shape": [0, 3, 2]}, {"shape": [10**6] * 3}, {"affine": [0] * 12}, {"affine": None}]
)
def test_a_damaged_grid_is_refused(study, change):
    scene = study[0] / "a.odfscene"
    content = json.loads(scene.read_text(encoding="utf-8"))
    scene.write_text(json.dumps(content | {"grid": content["grid"] | change}))
    with pytest.raises(InputError, match=r"grid|affine"):
        read_scene(scene)
