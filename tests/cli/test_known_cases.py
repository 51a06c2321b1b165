"""Inputs after public bug reports and the formats' own documentation, run as a user runs them."""

import csv
import json

import nibabel as nib
import numpy as np
import pytest
import tifffile
import zarr
from scipy.io import savemat

from odfviewer.core.sphere import unit
from odfviewer.workflows.structure.plan import make_plan
from odfviewer.workflows.structure.settings import StructureSettings
from tests.cli.volumes import fibers
from tests.datasets.contents.test_lookalikes import in_unit, mif, peaks, with_rounding_noise
from tests.datasets.made_scans import LPS, MD, las_scan, ring_fods, scheme, signals, write_pair
from tests.io.scans import LAS, lobe_sh, run, save

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")

A, B = np.array([0.6, 0.64, 0.48]), unit([1.0, 2, 3])
BVALS, WORLD = scheme(count=60)


@pytest.fixture
def inspect(cli):
    def report(path, *flags, voxel=(2, 2, 2)):
        status, out, errors = cli("inspect", path, "--voxel", *voxel, "--json", *flags)
        assert status == 0, errors
        return json.loads(out) | {"stderr": errors}

    return report


def degrees(report, fibre):
    return np.degrees(np.arccos(min(abs(unit(report["peaks"][0]) @ fibre), 1)))


def write_table(path, vectors, bvals=BVALS, header=""):
    np.savetxt(path, np.column_stack([vectors, bvals]), header=header, comments="")
    return path


def test_two_tables(inspect, tmp_path):
    image = save(tmp_path / "sub-01_space-ACPC_desc-preproc_dwi.nii.gz", signals(BVALS, WORLD, A), LPS)
    table = write_table(write_pair(image, BVALS, WORLD * [-1, -1, 1]).with_suffix("").with_suffix(".b"), WORLD)
    report = inspect(image)
    assert degrees(report, A) < 2 and "disagree" in report["stderr"] and f"{table.name} was taken" in report["stderr"]


def test_mif_strides(mrtrix, inspect, tmp_path):
    source, image = save(tmp_path / "in.nii", signals(BVALS, WORLD, B, (6, 7, 8))), tmp_path / "dwi.mif"
    bvec, bval, table = tmp_path / "dwi.bvec", tmp_path / "dwi.bval", write_table(tmp_path / "t.b", WORLD)
    run("mrconvert", source, "-grad", table, "-strides", "-3,-1,2,4", image, "-export_grad_fsl", bvec, bval)
    assert degrees(inspect(image, "--bval", bval, "--bvec", bvec), B) < 2


def test_camino(inspect, tmp_path):
    write_table(tmp_path / "dwi.scheme", WORLD * [-1, 1, 1], header="VERSION: BVECTOR")
    assert degrees(inspect(save(tmp_path / "dwi.nii", signals(BVALS, WORLD, B))), B) < 2


@pytest.mark.parametrize(
    ("command", "output", "flags"),
    [("render", "a.png", ()), ("maps", "maps", ("--metrics", "gfa")), ("reconstruct", "a.nii", ())],
)
def test_wrong_basis(cli, inspect, tmp_path, command, output, flags):
    image = save(tmp_path / "fod.nii", ring_fods("descoteaux07-legacy"), np.eye(4))
    status, _, errors = cli(command, image, "-o", tmp_path / output, *flags)
    assert status == 0 and "Warning" in errors and "give --basis descoteaux07-legacy --frame world." in errors
    if command == "reconstruct":
        assert "basis" in inspect(tmp_path / output)["settings"]["assumed"]
        assert "Warning" not in cli(command, image, "-o", tmp_path / output, "--no-orientation-check")[2]


def test_response_shells(mrtrix, cli, tmp_path):
    bvals, vectors = scheme((1000, 2000, 3000), 60)
    image = las_scan(tmp_path, signals(bvals, vectors, A), bvals, vectors)
    mask, directions = save(tmp_path / "m.nii", np.ones((5, 5, 5))), save(tmp_path / "d.nii", np.tile(A, (5, 5, 5, 1)))
    run("mrconvert", image, "-fslgrad", tmp_path / "dwi.bvec", tmp_path / "dwi.bval", tmp_path / "scan.mif")

    def reconstruct(shells, *flags):
        response = tmp_path / f"{shells}.txt"
        run("amp2response", tmp_path / "scan.mif", mask, directions, response, "-shells", shells, "-force")
        status, _, _ = cli("reconstruct", image, "--response", response, "-o", tmp_path / "fod.nii", *flags)
        return np.sqrt(4 * np.pi) * nib.load(tmp_path / "fod.nii").dataobj[2, 2, 2, 0] if status == 0 else status

    for shells, *flags in (["0,1000,2000,3000"], ["0,1000,2000", "--shell", 2000], ["1000", "--shell", 1000]):
        assert reconstruct(shells, *flags) == pytest.approx(1.01, abs=0.03)
    assert reconstruct("1000") in (2, pytest.approx(1.01, abs=0.03)) and reconstruct("1000", "--shell", 3000) == 2


def test_b0_at_65(inspect, tmp_path):
    bvals, vectors = scheme(count=60, references=(55, 65))
    assert degrees(inspect(las_scan(tmp_path, signals(bvals, vectors, A), bvals, vectors)), A) < 2


def test_no_b0(inspect, tmp_path):
    bvals, vectors = scheme(count=60, references=())
    image, mask = las_scan(tmp_path, signals(bvals, vectors, A), bvals, vectors), np.ones((5, 5, 5))
    report = inspect(image, "--method", "csd", "--mask", save(tmp_path / "mask.nii", mask))
    assert degrees(report, A) < 2 and not {"fa", "md"} & report.keys()


def test_short_vectors(inspect, tmp_path):
    report = inspect(las_scan(tmp_path, signals(BVALS, WORLD, A), BVALS, 0.835 * WORLD))
    assert report["settings"]["shell"] == 2000 and report["md"] == pytest.approx(MD, rel=1e-3)


def test_microns(cli, inspect, tmp_path):
    image = write_pair(in_unit(tmp_path / "dwi.nii", signals(BVALS, WORLD, A), 100, "micron"), BVALS, WORLD)
    assert cli("reconstruct", image, "-o", tmp_path / "fod.nii")[0] == 0
    for path in (image, tmp_path / "fod.nii"):
        assert inspect(path)["world"] == pytest.approx([-0.2, 0.2, 0.2])


def test_peaks(cli, tmp_path):
    image = save(tmp_path / "a.nii", with_rounding_noise(peaks()).reshape(8, 8, 3, 15))
    status, _, errors = cli("inspect", image, "--voxel", 2, 2, 2)
    assert status == 2 and "look like peaks" in errors


def test_empty_entry(inspect, tmp_path):
    image = mif(tmp_path / "sh.mif", lobe_sh(shape=(5, 5, 5)), "directions: ")
    assert inspect(image, "--content", "sh")["settings"]["lmax"] == 8


@pytest.mark.parametrize(("parts", "kept"), [("mag phase", "mag"), ("imag mag real", "mag"), ("real", "real")])
def test_phase(cli, tmp_path, parts, kept):
    (folder := tmp_path / "bids/sub-01/dwi").mkdir(parents=True)
    write_pair(folder / "sub-01_dwi.nii", BVALS, WORLD)
    for part in parts.split():
        save(folder / f"sub-01_part-{part}_dwi.nii.gz", signals(BVALS, WORLD, A))
    status, _, errors = cli("maps", tmp_path / "bids", "-o", tmp_path / "out", "--metrics", "fa")
    assert status == 0 and ("left out" in errors) == (parts != kept)
    with (tmp_path / "out/cohort.csv").open() as table:
        assert {row["scan"] for row in csv.DictReader(table)} == {f"sub-01_part-{kept}_dwi"}


def test_mriread(inspect, tmp_path):
    struct = {"vol": lobe_sh(shape=(7, 6, 8)), "vox2ras": LAS, "vox2ras0": LAS, "volsize": [7, 6, 8]}
    savemat(tmp_path / "mri.mat", {"mri": struct})
    assert inspect(tmp_path / "mri.mat", voxel=(5, 6, 7))["world"] == [-10, 12, 14]


def test_tiff_slabs(cli, tmp_path):
    for slab in np.split(fibers(shape=(28, 20, 24)).T, 3):
        tifffile.imwrite(tmp_path / "stack.tif", slab, append=True)
    assert cli("structure", tmp_path / "stack.tif", "--voxel-size", 5, "--block", 4, "-o", tmp_path / "a.nii")[0] == 0
    assert nib.load(tmp_path / "a.nii").shape[:3] == (7, 5, 6)


@pytest.mark.parametrize(
    ("metadata", "pixels", "per"), [({"unit": "micron"}, 2, None), ({"unit": "um", "spacing": 1.0}, 2e4, "CENTIMETER")]
)
def test_imagej(tmp_path, metadata, pixels, per):
    options = {"resolution": (pixels, pixels), "resolutionunit": per, "metadata": {"axes": "ZYX", **metadata}}
    tifffile.imwrite(tmp_path / "a.tif", np.ones((24, 20, 28), np.uint8), imagej=True, **options)
    assert make_plan(tmp_path / "a.tif", StructureSettings()).describe()["voxel_size"] == [0.5, 0.5, 1]


def test_zarr_axes(tmp_path):
    array = {"shape": (28, 20, 24), "dtype": "u2", "dimension_names": list("xyz")}
    zarr.create_array(tmp_path / "plain.zarr", **array)
    group = zarr.open_group(tmp_path / "scan.zarr", mode="w")
    group.create_array("scale0/image", **array)
    image = {"axes": [{"name": name} for name in "xyz"], "datasets": [{"path": "scale0/image"}]}
    group.attrs["ome"] = {"multiscales": [image]}
    for name in ("scan.zarr", "scan.zarr/scale0/image", "plain.zarr"):
        assert make_plan(tmp_path / name, StructureSettings(voxel_size="5")).volume.shape == (28, 20, 24)
