"""Which layers a command line comes to, and that they last."""

import json

import nibabel as nib
import numpy as np
import pytest

from odfviewer.cli.main import main
from odfviewer.core.errors import InputError
from odfviewer.scene.edits.layer_edits import set_layer, set_map
from odfviewer.scene.edits.layer_regions import regions_of_layer
from odfviewer.scene.results.layer_notes import layer_notes
from odfviewer.scene.saving.command_line import render_arguments
from odfviewer.scene.saving.file import save_scene
from tests.io.scans import fibre_scan
from tests.scene.layer_files import write_layer_files
from tests.scene.scenes import save_stored_as, sh_of, state_of


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return write_layer_files(tmp_path_factory.mktemp("layers"))


def stack(state):
    return [layer.map_name or layer.kind for layer in state.shown_layers]


def test_inputs_in_any_order_become_a_field_and_layers_that_do_not_hide_each_other(files):
    state = state_of(*(files[name] for name in ("tracts", "atlas", "t1", "fod", "peaks")))
    assert [spec.input for spec in state.specs] == [str(files["fod"])]
    assert stack(state) == ["image", "streamlines", "atlas", "sticks"]
    assert stack(state_of(files["fod"], files["mask"])) == ["l0", "image"]
    assert stack(state_of(files["fod"], files["series"])) == ["series"]
    assert stack(state_of(files["fod"], "--layer", files["fod"])) == ["series"]


def test_set_counts_every_input(files):
    assert state_of(files["t1"], files["fod"], "--set", 2, "label=Mine").labels == ["Mine"]


def test_odfs_that_all_have_one_integral_show_their_gfa(tmp_path):
    assert stack(state_of(save_stored_as(tmp_path / "a.nii", np.tile(sh_of((1, 0, 0)), (4, 4, 4, 1))))) == ["gfa"]


def test_a_crossing_map_keeps_anatomy_under_it(files):
    state = state_of("sample:demo")
    steps = {
        "separability": ["fa", "separability"],
        "uncertainty": ["fa", "uncertainty"],
        "b0": ["b0"],
        "length_ratio": ["b0", "length_ratio"],
        "none": [],
        "crossing_angle": ["b0", "crossing_angle"],
    }
    assert {name: stack(state := set_map(state, name)) for name in steps} == steps
    assert stack(state_of("sample:demo", "--map", "separability")) == ["fa", "separability"]
    assert stack(state_of(files["fod"], files["t1"], "--map", "separability")) == ["image", "separability"]
    assert stack(set_map(state_of(files["fod"], files["mask"]), "separability")) == ["l0", "image", "separability"]
    assert stack(set_map(state_of("sample:demo", "--map", "dec"), "separability")) == ["fa", "separability"]


def test_a_scans_files_open_together(tmp_path):
    scan = fibre_scan(tmp_path, pair="other")
    (sidecar := tmp_path / "scan.json").write_text(json.dumps({"EchoTime": 0.08}))
    state = state_of(sidecar, tmp_path / "other.bvec", scan, tmp_path / "other.bval")
    assert state.specs[0].settings.bval == str(tmp_path / "other.bval") and stack(state) == ["fa"]


@pytest.mark.parametrize("name", ["peaks", "t1", "atlas", "tracts"])
def test_a_file_with_no_odfs_is_viewed_alone_and_says_so(files, tmp_path, capsys, qapp, name):
    assert main(["render", str(files[name]), "--dpi", "50", "-o", str(tmp_path / "a.png")]) == 0
    assert "The measures need ODFs" in capsys.readouterr().err
    state = state_of(files[name])
    assert [layer.source for layer in state.layers] == [str(files[name])]
    assert state_of(*render_arguments(state, "")[1:-2]).layers == state.layers


def test_every_layer_is_in_the_scene_file_and_the_command_line(files, tmp_path):
    names = ("t1", "series", "mask", "atlas", "names", "peaks", "tracts", "fod")
    state = state_of(*(files[name] for name in names), "--map", "separability")
    options = {"series": {"volume": 2, "threshold": -1.5}, "atlas": {"style": "outline"}, "image": {"smooth": True}}
    for index, layer in enumerate(state.layers):
        state = set_layer(state, index, opacity=0.5, **options.get(layer.kind, {}))
    assert len(state.layers) == 7 and state.layers[4].settings.lookup == str(files["names"])
    save_scene(state, tmp_path / "a.odfscene")
    assert state_of(tmp_path / "a.odfscene").layers == state.layers
    assert state_of(*render_arguments(state, "")[1:-2]).layers == state.layers
    assert len(state_of(files["t1"], tmp_path / "a.odfscene").layers) == 8


def test_a_layer_that_misses_the_field_says_so_and_leaves_the_anatomy(files, tmp_path, capsys, qapp):
    assert main(["render", str(files["fod"]), str(files["far"]), "--dpi", "50", "-o", str(tmp_path / "a.png")]) == 0
    assert "Warning: far.nii lies outside the field" in capsys.readouterr().err
    assert stack(state_of(files["fod"], files["far"])) == ["l0", "image"]
    dot = np.zeros((90, 90, 90), np.uint8)
    dot[7, 7, 7] = 1
    nib.save(nib.Nifti1Image(dot, np.eye(4)), tmp_path / "dot.nii")
    assert layer_notes(state_of(files["fod"], tmp_path / "dot.nii")) == {}
    nib.save(nib.Nifti1Image(1 - dot, np.diag([2000, 2000, 2000, 1])), tmp_path / "microns.nii")
    assert "Check the unit" in layer_notes(state_of(files["fod"], tmp_path / "microns.nii"))["microns.nii"][0]


def test_regions_take_an_atlass_names_and_an_images_threshold(files):
    state = state_of(files["fod"], files["atlas"], files["names"], files["t1"], "--layer-set", 2, "threshold=1000")
    image, atlas = (regions_of_layer(state, layer) for layer in state.layers[1:])
    assert [(one.name, *one.voxels[:, 0].take([0, -1])) for one in atlas] == [("Left", 0, 4), ("Right", 5, 9)]
    labels = state.layers[2].volume(state).labels.values()
    assert {(one.name, one.color) for one in atlas} <= {(one.name, "#" + bytes(one.color).hex()) for one in labels}
    assert [(one.name, *one.voxels[:, 0].take([0, -1])) for one in image] == [("t1 ≥ 1000", 5, 9)]


def test_the_regions_of_a_label_image_are_named_by_the_table_beside_it(files, tmp_path):
    (tmp_path / "own.nii").write_bytes(files["atlas"].read_bytes())
    (tmp_path / "own.txt").write_text("3 Left\n")
    regions = state_of(files["fod"], "--regions", tmp_path / "own.nii").regions
    assert [region.name for region in regions] == ["Left", "own 8"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["series", "--layer-set", 1, "volume=4"], "no volume 4"),
        (["t1", "--layer-set", 1, "kind=atlas"], "not whole numbers"),
        (["t1", "names"], "This is a lookup table"),
        (["--layer", "names"], "only describes an image"),
        (["t1", "--layer-set", 2, "opacity=1"], "names layer '2'"),
    ],
)
def test_bad_layers_are_refused(files, words, cause):
    with pytest.raises(InputError, match=cause):
        state_of(files["fod"], *(files.get(word, word) for word in words))
