"""`odfviewer structure`, run as a user runs it."""

import hashlib
import json
import subprocess
import sys
import tracemalloc

import nibabel as nib
import numpy as np
import pytest
import tifffile
from scipy.spatial.transform import Rotation

import odfviewer
from odfviewer.core.errors import Cancelled
from odfviewer.core.sphere import icosphere, unit
from odfviewer.datasets.opening import open_dataset
from odfviewer.io.volumes.opening import stamp_of
from odfviewer.workflows.structure import plan as structure_plan
from odfviewer.workflows.structure.plan import StructurePlan, make_plan
from odfviewer.workflows.structure.run import write_structure
from odfviewer.workflows.structure.settings import StructureSettings
from tests.cli.volumes import FIBER, SHAPE, SIZE, SIZED, UNSIZED, fibers, nifti, page_by_page, slices, stack, zarr_array

FLAGS = ("--sigma-d", 2, "--sigma-n", 2, "--block", 12)
GIVEN_SIZE = ("--voxel-size", ",".join(map(str, SIZE)))
SETTINGS = StructureSettings(sigma_d=2, sigma_n=2, block="12", chunk=12)
VALUES = fibers()


def read(path):
    return np.asarray(nib.load(path).dataobj)


def peaks(path, voxels):
    directions = icosphere(10242).half
    return directions[odfviewer.load(path).sample(voxels, directions).argmax(axis=-1)]


def degrees(a, b):
    return np.degrees(np.arccos(np.minimum(np.abs(unit(a) @ unit(b)), 1)))


@pytest.fixture
def volume(tmp_path):
    return nifti(tmp_path / "volume.nii", VALUES)


@pytest.fixture
def output(tmp_path):
    (tmp_path / "out").mkdir()
    return tmp_path / "out" / "odf.nii.gz"


@pytest.fixture(scope="module")
def unchunked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unchunked")
    write_structure(folder / "odf.nii", make_plan(nifti(folder / "v.nii", VALUES), SETTINGS.replace(chunk=100)))
    return nib.load(folder / "odf.nii")


@pytest.mark.parametrize("kind", [*SIZED, *UNSIZED])
def test_an_oblique_fibre_keeps_its_direction_in_every_format(cli, tmp_path, output, unchunked, kind):
    words = ["structure", (SIZED | UNSIZED)[kind](tmp_path, VALUES), "-o", output, *FLAGS, "--chunk", 24]
    if kind in UNSIZED:
        status, _, errors = cli(*words)
        assert status == 2 and "--voxel-size" in errors and str(words[1]) in errors
        words += GIVEN_SIZE
    assert cli(*words)[0] == 0
    assert degrees(peaks(output, (1, 1, 1)), FIBER) < 1.5
    np.testing.assert_allclose(read(output), unchunked.get_fdata(), atol=1e-4)
    np.testing.assert_allclose(nib.load(output).affine, unchunked.affine, atol=1e-7)
    np.testing.assert_array_equal(open_dataset(str(output)).anatomy.values, VALUES)
    assert sorted(path.name for path in output.parent.iterdir()) == ["odf.json", "odf.nii.gz", "odf_background.nii.gz"]


def test_a_mirrored_turned_and_sheared_nifti_gives_world_directions(cli, tmp_path, output, mrtrix):
    affine = np.eye(4)
    shear = np.array([[-1.5, 0.2, 0], [0, 1.2, 0], [0, 0, 2]]) / 1000
    affine[:3, :3], affine[:3, 3] = Rotation.from_rotvec([0.4, -0.9, 0.3]).as_matrix() @ shear, (3, -2, 1)
    assert cli("structure", nifti(tmp_path / "v.nii", fibers(affine=affine), affine), "-o", output, *FLAGS)[0] == 0
    np.testing.assert_allclose(nib.load(output).affine @ (1, 0, 2, 1), affine @ (17.5, 5.5, 29.5, 1), atol=1e-6)
    subprocess.run(["sh2peaks", output, tmp_path / "peaks.nii", "-num", "1", "-quiet"], check=True)
    assert np.median(degrees(read(tmp_path / "peaks.nii").reshape(-1, 3), FIBER)) < 1.5


@pytest.mark.parametrize("chunk", [1, 24, 36])
def test_the_chunk_does_not_change_a_bit(cli, volume, output, unchunked, chunk):
    cli("structure", volume, "-o", output, *FLAGS, "--chunk", chunk)
    np.testing.assert_array_equal(read(output), unchunked.get_fdata())


def test_memory_follows_the_chunk_and_not_the_volume(tmp_path, monkeypatch, unchunked):
    monkeypatch.setattr(structure_plan, "BACKGROUND_VOXELS", 1000)
    monkeypatch.setattr("odfviewer.core.parallel.WORKERS", 1)
    highest = []
    for copies in (2, 20):
        path = nifti(tmp_path / f"{copies}.nii", np.tile(VALUES, (1, 1, 2 * copies)))
        plan = make_plan(path, SETTINGS.replace(block="60", lmax=2))
        tracemalloc.start()
        write_structure(tmp_path / "odf.nii", plan)
        highest.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert highest[1] < 1.2 * highest[0]


def test_the_background_is_the_mean_of_each_cell_and_lies_on_the_volume(volume, output, monkeypatch):
    monkeypatch.setattr(structure_plan, "BACKGROUND_VOXELS", 500)
    plan = make_plan(volume, SETTINGS)
    write_structure(output, plan)
    background, steps = open_dataset(str(output)).anatomy, np.array(plan.background_steps)
    assert 250 < background.values.size <= 500 and np.any(12 % steps)
    for cell in np.ndindex(background.values.shape):
        inside = VALUES[tuple(map(slice, cell * steps, cell * steps + steps))]
        assert background.values[cell] == pytest.approx(inside.mean(), abs=0.51)
    np.testing.assert_allclose(background.affine[:3, 3], (steps - 1) / 2 * SIZE / 1000, rtol=1e-5)


def test_the_odfs_open_without_their_background(cli, volume, output):
    cli("structure", volume, "-o", output, *FLAGS)
    output.with_name("odf_background.nii.gz").unlink()
    dataset = open_dataset(str(output))
    assert dataset.anatomy is None and "odf_background.nii.gz" in dataset.notes[-1]


def test_flat_blocks_have_no_odf_and_the_others_a_density(cli, tmp_path, output):
    values = VALUES.astype(np.float32)
    values[12:], values[0, 0, 0] = 0.1, np.nan
    cli("structure", nifti(tmp_path / "v.nii", values), "-o", output, *FLAGS)
    odfs = read(output)
    assert np.isfinite(odfs).all() and not odfs[2].any()
    np.testing.assert_allclose(odfs[0, ..., 0], 1 / np.sqrt(4 * np.pi), rtol=1e-6)


@pytest.mark.parametrize("kind", ["same grid", "coarse", "in the world"])
def test_a_mask_selects_voxels_within_a_block(cli, tmp_path, output, kind):
    values, marked = VALUES.copy(), np.zeros(SHAPE, np.uint8)
    values[:, 21:], marked[:18, 30:] = fibers((1, 0, 0))[:, 21:], 1
    mirrored = np.diag([-3 * SIZE[0], 3 * SIZE[1], 3 * SIZE[2], 1000]) / 1000
    mirrored[:3, 3] = np.multiply((16, 31, 1), SIZE) / 1000
    mask = {
        "same grid": lambda: zarr_array(tmp_path / "mask.zarr", marked),
        "coarse": lambda: stack(tmp_path / "mask.tif", marked[::6, ::6, ::6], compression="zlib"),
        "in the world": lambda: nifti(tmp_path / "mask.nii.gz", np.ones((6, 4, 10), np.uint8), mirrored),
    }[kind]()
    words = ["structure", nifti(tmp_path / "v.nii", values), "-o", output, *FLAGS, "--block", "6,42,30", "--chunk", 12]
    assert cli(*words, "--mask", mask)[0] == 0
    assert odfviewer.load(output).mask.ravel().tolist() == [True] * 3 + [False] * 3
    masked = odfviewer.load(output).sample((1, 0, 0), [(1, 0, 0), FIBER])
    cli(*words)
    unmasked = odfviewer.load(output).sample((1, 0, 0), [(1, 0, 0), FIBER])
    assert masked[1] < 0.05 * masked[0] and unmasked[1] > 0.3 * unmasked[0]


def interrupt(output, plan, after=10):
    def progress(_share):
        if len(list(output.parent.glob("*.chunks/[!.]*.npz"))) >= after:
            raise Cancelled

    with pytest.raises(Cancelled):
        write_structure(output, plan, progress=progress)
    return sorted(output.parent.glob("*.chunks/*.npz"))


def test_an_interrupted_run_resumes_and_redoes_a_damaged_chunk(tmp_path, output, unchunked, monkeypatch):
    plan = make_plan(nifti(tmp_path / "v.nii.gz", VALUES), SETTINGS)
    saved = interrupt(output, plan)
    assert [path.name for path in output.parent.iterdir()] == ["odf.nii.gz.chunks"]
    saved[0].write_bytes(saved[0].read_bytes()[:-40])
    analysed, analyse = [], StructurePlan.analyse
    monkeypatch.setattr(StructurePlan, "analyse", lambda *arguments: analysed.append(1) or analyse(*arguments))
    summary = write_structure(output, plan)
    assert summary.resumed == len(saved) - 1 and len(analysed) == 36 - summary.resumed
    np.testing.assert_array_equal(read(output), unchunked.get_fdata())
    np.testing.assert_array_equal(read(output.with_name("odf_background.nii.gz")), VALUES)
    assert not list(output.parent.glob("*.chunks"))


@pytest.mark.parametrize("change", [{"sigma_n": 2.5}, {"fa_threshold": 0.1}, {"chunk": 24}, {"voxel_size": "2"}, {}])
def test_chunks_of_other_settings_or_another_volume_are_not_used(volume, output, change):
    interrupt(output, make_plan(volume, SETTINGS))
    if not change:
        nifti(volume, VALUES[::-1])
    assert write_structure(output, make_plan(volume, SETTINGS.replace(**change))).resumed == 0


@pytest.mark.parametrize(
    ("manifest", "message"), [({"format": "odfviewer-checkpoints", "version": 2}, "newer"), ([], "did not make")]
)
def test_a_newer_or_foreign_folder_of_chunks_is_left_alone(cli, volume, output, manifest, message):
    folder = output.with_name(output.name + ".chunks")
    folder.mkdir()
    (folder / "checkpoints.json").write_text(json.dumps(manifest))
    status, _, errors = cli("structure", volume, "-o", output, *FLAGS)
    assert status == 2 and message in errors and json.loads((folder / "checkpoints.json").read_text()) == manifest


def cut(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    return path


def changed(folder, name, plane=None):
    (folder / name).unlink() if plane is None else tifffile.imwrite(folder / name, plane)
    return folder


def written(path, text="hello"):
    path.write_text(text)
    return path


def damaged_zarr(folder):
    path = zarr_array(folder / "v.zarr", VALUES)
    written(path / "c/0/0/0")
    return path


BAD_VOLUMES = {
    "no such file": lambda folder: folder / "absent.tif",
    "not known": lambda folder: written(folder / "v.raw"),
    "not a TIFF": lambda folder: written(folder / "v.tif"),
    "not a NIfTI": lambda folder: written(folder / "v.nii"),
    "not a Zarr": lambda folder: written(folder / "zarr.json").parent,
    "damaged": damaged_zarr,
    "no TIFF slices": lambda folder: folder,
    "cut short:": lambda folder: cut(nifti(folder / "v.nii", VALUES)),
    "cut short or": lambda folder: cut(nifti(folder / "v.nii.gz", VALUES)),
    "cut short": lambda folder: cut(stack(folder / "v.tif", VALUES)),
    "stack is cut short": lambda folder: cut(page_by_page(folder / "v.tif", VALUES)),
    "single slice": lambda folder: stack(folder / "v.tif", VALUES[..., 0]),
    "grey values": lambda folder: stack(folder / "v.tif", VALUES[:3], photometric="rgb"),
    "not one 3D": lambda folder: nifti(folder / "v.nii", np.stack([VALUES] * 2, -1)),
    "complex": lambda folder: nifti(folder / "v.nii", VALUES.astype(np.complex64)),
    "at least 3": lambda folder: nifti(folder / "v.nii", VALUES[..., :2]),
    "is flat": lambda folder: nifti(folder / "v.nii", np.ones_like(VALUES)),
    "missing between scan2_6.tif and scan2_8.tif": lambda folder: changed(slices(folder / "v", VALUES), "scan2_7.tif"),
    "5 × 4 uint16": lambda folder: changed(slices(folder / "v", VALUES), "scan2_7.tif", VALUES[:4, :5, 0]),
    "dark.tif: Its name": lambda folder: changed(slices(folder / "v", VALUES), "dark.tif", VALUES.T[0]),
}


@pytest.mark.parametrize("message", BAD_VOLUMES)
def test_a_bad_volume_is_explained_and_leaves_nothing(cli, tmp_path, output, message):
    path = BAD_VOLUMES[message](tmp_path)
    status, _, errors = cli("structure", path, "-o", output, *FLAGS, *GIVEN_SIZE)
    assert status == 2 and message in errors and str(path) in errors and not list(output.parent.iterdir())


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--voxel-size 1,2", "one positive number or three"),
        ("--voxel-size nan", "one positive number or three"),
        ("--voxel-size 0.0012", "Check the voxel size"),
        ("--voxel-size 1200", "Check the voxel size"),
        ("--block 2.5", "whole number"),
        ("--block 0", "whole number"),
        ("--scheduler=", "is empty"),
        ("--lmax 7", "even"),
        ("--fa-threshold 1", "lower the FA threshold"),
        ("--mask MASK", "spans the whole volume"),
        ("-o VOLUME", "replace an input"),
    ],
)
def test_bad_settings_are_explained_and_leave_nothing(cli, tmp_path, volume, output, flags, message):
    files = {"MASK": stack(tmp_path / "mask.tif", VALUES[:9]), "VOLUME": volume}
    status, _, errors = cli("structure", volume, "-o", output, *FLAGS, *(files.get(w, w) for w in flags.split()))
    assert status == 2 and message in errors and not list(output.parent.iterdir())


def test_only_a_cluster_and_zarr_need_the_extra(cli, tmp_path, volume, output, monkeypatch):
    store = zarr_array(tmp_path / "v.zarr", VALUES)
    for name in ("dask", "distributed", "zarr"):
        monkeypatch.setitem(sys.modules, name, None)
    for words in ([store], [volume, "--scheduler", "unused"]):
        status, _, errors = cli("structure", *words, "-o", output, *FLAGS)
        assert status == 2 and "extra 'large'" in errors
    assert cli("structure", volume, "-o", output, *FLAGS, "--chunk", 24)[0] == 0


def test_the_simulated_crossing_agrees_with_its_truth(cli, tmp_path):
    status, printed, _ = cli("simulate", "crossing-cylinders", "--angle", 60, "-o", tmp_path)
    assert status == 0 and cli(*printed.split("odfviewer ")[1].split())[0] == 0
    assert cli("compare", tmp_path / "truth_fod.nii.gz", tmp_path / "odf.nii.gz", "-o", tmp_path)[0] == 0
    assert read(tmp_path / "acc.nii.gz").item() > 0.95
    assert degrees(*read(tmp_path / "truth_peaks.nii.gz").reshape(3, 3)[:2]) == pytest.approx(60)
    np.testing.assert_allclose(*(nib.load(tmp_path / name).affine for name in ("odf.nii.gz", "truth_fod.nii.gz")), 1e-6)


def test_the_plies_of_a_real_composite(cli, data, output):
    words = ["--voxel-size", 1, "--sigma-d", 1.5, "--sigma-n", 4, "--block", "150,10,150"]
    assert cli("structure", data / "microct/fibers_150x150x150.tif", "-o", output, *words)[0] == 0
    first, middle, last = peaks(output, [(0, 1, 0), (0, 7, 0), (0, 13, 0)])
    assert max(degrees(first, (0, 0, 1)), degrees(middle, (1, 0, 0)), degrees(last, (0, 0, 1))) < 12


def test_chunks_are_named_as_release_1_0_0_named_them(volume, output):
    plan = make_plan(volume, SETTINGS)
    settings = {"input": "volume.nii", "method": "structure tensor", "voxel_size": list(SIZE), "block": [12] * 3}
    settings |= {name: getattr(SETTINGS, name) for name in ("sigma_d", "sigma_n", "fa_threshold", "lmax", "mask")}
    identity = ["1.0.0", {"volume": stamp_of(plan.volume)}, settings, [12] * 3, [1] * 3]
    key = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:16]
    assert interrupt(output, plan, after=1)[0].name.startswith(key)
