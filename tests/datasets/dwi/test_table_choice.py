"""The frames of gradient tables, and scans that have two tables."""

import json

import numpy as np
import pytest

from odfviewer.core.space.frames import voxel_axes
from odfviewer.datasets.orientation import check_orientation
from tests.datasets.made_scans import LPS, RAS, doubts_of, notes_of, rings, scheme, signals, write_pair
from tests.io.scans import LAS, degrees_off, opened, run, save

BVALS, WORLD = scheme()
QSIPREP = "sub-01_space-ACPC_desc-preproc_dwi"


def is_right(dataset):
    return np.abs(np.sum(dataset.scan.gradients.directions * WORLD, axis=1))[2:].min() > 0.9999


def write_table(path, vectors, bvals=BVALS, header=""):
    np.savetxt(path, np.column_stack([vectors, bvals]), header=header, comments="")
    return path


def test_qsiprep_s_two_tables(tmp_path):
    image = write_pair(save(tmp_path / f"{QSIPREP}.nii.gz", signals(BVALS, WORLD), LPS), BVALS, WORLD * [-1, -1, 1])
    pair = {name: tmp_path / f"{QSIPREP}.{name}" for name in ("bval", "bvec")}
    assert is_right(opened(image)) and "--frame fsl" in doubts_of(opened(image))
    write_table(tmp_path / f"{QSIPREP}.b", WORLD)
    dataset = opened(image)
    assert degrees_off(dataset.field) < 2 and not doubts_of(dataset)
    assert "disagree" in notes_of(dataset) and f"{QSIPREP}.b was taken" in notes_of(dataset)
    for settings in (pair, {"frame": "voxel"}, {"flip": "x"}):
        assert is_right(opened(image, **settings))


def test_another_pipeline_s_lps_output_follows_fsl(tmp_path):
    (tmp_path / "dataset_description.json").write_text(json.dumps({"GeneratedBy": [{"Name": "other"}]}))
    image = write_pair(save(tmp_path / f"{QSIPREP}.nii", signals(BVALS, WORLD), LPS), BVALS, WORLD * [1, -1, 1])
    assert is_right(opened(image))
    write_table(tmp_path / f"{QSIPREP}.b", WORLD)
    assert is_right(opened(image)) and "table" not in notes_of(opened(image)) + doubts_of(opened(image))


@pytest.mark.parametrize("mirror", [[-1, 1, 1], [1, 1, -1]])
@pytest.mark.parametrize("wrong", ["bvec", "b"])
def test_the_fibres_decide_between_two_tables(tmp_path, wrong, mirror):
    image = save(tmp_path / "a.nii", signals(BVALS, WORLD, rings(RAS), noise=20), RAS)
    write_pair(image, BVALS, WORLD * [-1, 1, 1] * (mirror if wrong == "bvec" else 1))
    write_table(tmp_path / "a.b", WORLD * (mirror if wrong == "b" else 1))
    dataset = opened(image, method="dti")
    assert is_right(dataset) and not doubts_of(dataset)
    assert f"better with a.{'b' if wrong == 'bvec' else 'bvec'}, which" in notes_of(dataset)
    assert is_right(opened(image, method="dti", **check_orientation(dataset).ranking[0].changes))
    given = opened(image, method="dti", **{"grad" if wrong == "b" else "bvec": tmp_path / f"a.{wrong}"})
    assert not is_right(given) and "better with the second" in doubts_of(given)


@pytest.mark.parametrize(("vectors", "bvals"), [(WORLD * [1, -1, 1], BVALS), (WORLD, BVALS / 2)])
def test_tables_that_the_data_cannot_tell_apart_are_doubted(tmp_path, vectors, bvals):
    image = write_pair(save(tmp_path / "a.nii", signals(BVALS, WORLD)), BVALS, WORLD * [-1, 1, 1])
    write_table(tmp_path / "a.b", vectors, bvals)
    assert is_right(opened(image)) and "a.bvec and a.b, disagree" in doubts_of(opened(image))


def test_a_pair_that_was_pasted_into_one_file_does_not_mirror_an_ras_scan(tmp_path):
    image = write_pair(save(tmp_path / "a.nii", signals(BVALS, WORLD), RAS), BVALS, WORLD * [-1, 1, 1])
    write_table(tmp_path / "a.b", WORLD * [-1, 1, 1])
    assert is_right(opened(image)) and "a.bvec and a.b, disagree" in doubts_of(opened(image))


def test_a_header_s_table_against_the_pair_beside_it(mrtrix, tmp_path):
    image = save(tmp_path / "in.nii", signals(BVALS, WORLD, rings(LAS)))
    run("mrconvert", image, "-grad", write_table(tmp_path / "t.b", WORLD[:, [1, 0, 2]]), tmp_path / "a.mif")
    dataset = opened(write_pair(tmp_path / "a.mif", BVALS, WORLD * [-1, 1, 1]), method="dti")
    assert is_right(dataset) and "the image's own and a.bvec, disagree" in notes_of(dataset)


@pytest.mark.parametrize("strides", ["-3,-1,2,4", "1,2,3,4", "-1,-2,3,4", "2,3,4,1", "3,-4,-2,1", "-2,1,-3,4"])
def test_an_fsl_pair_follows_the_axes_of_a_mif_on_disk(mrtrix, tmp_path, strides):
    affine = np.array([[1.9, -0.6, 0, 3], [0.6, 1.9, 0, 1], [0, 0, 2.5, 0], [0, 0, 0, 1]])
    image = save(tmp_path / "in.nii", signals(BVALS, WORLD, shape=(3, 4, 5)), affine)
    table, pair = write_table(tmp_path / "t.b", WORLD), {name: tmp_path / f"a.{name}" for name in ("bvec", "bval")}
    run("mrconvert", image, "-grad", table, "-strides", strides, tmp_path / "a.mif", "-export_grad_fsl", *pair.values())
    for dataset in (opened(tmp_path / "a.mif", **pair), opened(tmp_path / "a.mif")):
        assert is_right(dataset) and "disagree" not in notes_of(dataset) + doubts_of(dataset)


@pytest.mark.parametrize("affine", [LAS, RAS[[1, 0, 2, 3]], RAS], ids=["LAS", "ARS", "RAS"])
def test_a_camino_scheme_is_along_the_image_s_axes(tmp_path, affine):
    image = save(tmp_path / "a.nii", signals(BVALS, WORLD), affine)
    vectors = WORLD @ voxel_axes(affine)
    write_table(tmp_path / "a.scheme", vectors, 1e6 * BVALS, "# from the scanner\nVERSION: BVECTOR")
    assert is_right(opened(image)) and bool(doubts_of(opened(image))) == (affine is RAS)
    write_table(tmp_path / "a.scheme", vectors, 1e6 * BVALS)  # known by its suffix and its unit
    assert is_right(opened(image))
    strength = np.sqrt(1e6 * BVALS / (0.04 - 0.01 / 3)) / (2.6751525e8 * 0.01)
    timings = np.column_stack([strength, np.tile([0.04, 0.01, 0.08], (len(BVALS), 1))])
    assert is_right(opened(image, grad=write_table(tmp_path / "a.txt", vectors, timings)))


def test_a_scheme_that_still_has_fsl_s_mirror(tmp_path):
    image = save(tmp_path / "a.nii", signals(BVALS, WORLD, rings(RAS)), RAS)
    write_table(tmp_path / "a.scheme", WORLD * [-1, 1, 1], header="VERSION: BVECTOR")
    dataset = opened(image, method="dti")
    assert is_right(dataset) and "read in the fsl frame" in notes_of(dataset)


PSL = np.array([[0, 0, -2.0, 0], [-2, 0, 0, 0], [0, 2, 0, 0], [0, 0, 0, 1]])
TILT = np.array([[1, 0, 0, 0], [0, 0.96, -0.28, 0], [0, 0.28, 0.96, 0], [0, 0, 0, 1]])


@pytest.mark.parametrize("storage", [RAS, LAS, LPS, PSL], ids=["RAS", "LAS", "LPS", "PSL"])
def test_the_fibres_tell_dsi_studio_s_b_table_from_one_in_the_world(tmp_path, storage):
    affine, table = TILT @ storage, tmp_path / "b_table.txt"
    fibres = rings(affine)
    image = save(tmp_path / "a.nii", signals(BVALS, WORLD, fibres) * fibres.any(axis=-1, keepdims=True), affine)
    for vectors, frame in ((WORLD, "world"), (WORLD @ TILT[:3, :3] * [-1, -1, 1], "voxel")):
        np.savetxt(table, np.column_stack([BVALS, vectors]), delimiter="\t")
        dataset = opened(image, grad=table, method="dti")
        assert is_right(dataset) and dataset.used.frame == frame and not doubts_of(dataset)

    uniform = save(tmp_path / "b.nii", signals(BVALS, WORLD), affine)
    flags = doubts_of(opened(uniform, grad=table, method="dti")).split("give ")[1].rstrip(".").replace("--", "").split()
    assert is_right(opened(uniform, grad=table, method="dti", **dict(zip(flags[::2], flags[1::2], strict=True))))
