"""What release 1.1.0 wrote is still read, and today's outputs keep its keys, types and values."""

import contextlib
import csv
import json
import shutil
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest

from odfviewer.datasets.opening import open_dataset
from odfviewer.workflows.structure.run import write_structure
from tests.workflows.stored_outputs import two_chunk_plan, write_outputs, write_volume

RELEASED = Path(__file__).with_name("released_1.1.0")
NAMES = sorted(
    path.relative_to(RELEASED).as_posix()
    for path in RELEASED.rglob("*")
    if path.suffix in (".json", ".csv") and path.name != "checkpoints.json"
)


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    with contextlib.chdir(folder := tmp_path_factory.mktemp("outputs")):
        write_outputs()
    return folder


def cell(text):
    try:
        return float(text)
    except ValueError:
        return text


def read(path):
    text = path.read_text(encoding="utf-8-sig")
    if path.suffix == ".json":
        return json.loads(text)
    return [{name: cell(value) for name, value in row.items()} for row in csv.DictReader(text.splitlines())]


def assert_kept(old, new, place):
    """Keys may be added. The release's number, and sentences meant for people, may change."""
    assert type(new) is type(old), place
    if isinstance(old, dict):
        assert old.keys() <= new.keys(), place
        for key in old.keys() - {"software", "reasons", "notes"}:
            assert_kept(old[key], new[key], f"{place}/{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), place
        for number, pair in enumerate(zip(old, new, strict=True)):
            assert_kept(*pair, f"{place}/{number}")
    else:
        assert new == (pytest.approx(old, rel=1e-3, abs=1e-6) if isinstance(old, float) else old), place


@pytest.mark.parametrize("name", NAMES)
def test_an_output_keeps_its_keys_types_and_values(today, name):
    assert_kept(read(RELEASED / name), read(today / name), name)


def test_the_sidecar_of_an_sh_image_is_read():
    dataset = open_dataset(RELEASED / "odf.nii.gz")
    assert (dataset.origins["basis"], dataset.origins["frame"]) == ("sidecar", "sidecar")
    assert (dataset.used.basis, dataset.used.frame) == ("mrtrix3", "world")


def test_the_background_of_structure_odfs_is_found():
    background = nib.load(RELEASED / "structure_background.nii.gz").get_fdata()
    np.testing.assert_array_equal(open_dataset(RELEASED / "structure.nii.gz").anatomy.values, background)


def test_a_checkpoint_is_resumed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_volume()
    shutil.copytree(RELEASED / "resumed.nii.gz.chunks", "resumed.nii.gz.chunks")
    assert write_structure("resumed.nii.gz", two_chunk_plan()).resumed == 2
    expected = nib.load(RELEASED / "structure.nii.gz").get_fdata()
    np.testing.assert_allclose(nib.load("resumed.nii.gz").get_fdata(), expected, atol=1e-6)


@pytest.mark.parametrize(
    "command",
    ["reconstruct sample:paper --method csa -o odf.nii.gz", "maps odf.nii.gz --metrics gfa -o maps"],
    ids=["image", "maps"],
)
def test_a_released_output_is_known_as_ours_and_can_be_written_again(cli, tmp_path, monkeypatch, command):
    monkeypatch.chdir(shutil.copytree(RELEASED, tmp_path / "copy"))
    assert cli(*command.split())[0] == 0
