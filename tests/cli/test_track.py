"""The `track` command, `odfviewer.track` and `odfviewer.fixels`."""

import nibabel as nib
import numpy as np
import pytest

import odfviewer
from odfviewer.io.layers.streamlines import read_streamlines
from odfviewer.reconstruct.lobes import sh_lobes

AFFINE = np.array([[0, -2.0, 0, 9], [2, 0, 0, -4], [0, 0, 3, 1], [0, 0, 0, 1]])
VOXEL = ("--voxel", 4, 4, 4)
pytestmark = pytest.mark.filterwarnings("ignore::odfviewer.InputNote")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    """Lobe 1 along x and lobe 2 along z, no ODF in the first slice and spheres in the last."""
    monkeypatch.chdir(tmp_path)
    odfs = np.tile([1, 0.6] @ sh_lobes(8, np.eye(3)[::2]), (9, 9, 9, 1)).astype(np.float32)
    odfs[:, :, 0] = odfs[:, :, 8, 1:] = 0
    nib.save(nib.Nifti1Image(odfs, AFFINE), "fod.nii")
    for name, where in {"empty": np.s_[:0], "outside": np.s_[:, :, 0], "region": np.s_[3:5, 3:5, 3:5]}.items():
        mask = np.zeros((9, 9, 9), np.uint8)
        mask[where] = 1
        nib.save(nib.Nifti1Image(mask, AFFINE), f"{name}.nii")


def axes(lines):
    return [int(np.abs(line[-1] - line[0]).argmax()) for line in lines]


@pytest.mark.parametrize("name", ["a.tck", "a.trk", "a.trx"])
def test_every_format_holds_what_python_returns(cli, name):
    for _ in range(2):  # our own file may be replaced
        status, _, said = cli("track", "fod.nii", *VOXEL, "--count", 5, "-o", name)
        assert status == 0 and "5 along lobe 1, 5 along lobe 2" in said
    found = odfviewer.track("fod.nii", (4, 4, 4), count=5)
    assert axes(found["streamlines"]) == [0] * 5 + [2] * 5 and found["lobe"].tolist() == [1] * 5 + [2] * 5
    assert found["settings"]["step"] == 0.5
    np.testing.assert_allclose(read_streamlines(name).points, np.concatenate(found["streamlines"]), atol=1e-4)
    if name == "a.trx":
        lines = pytest.importorskip("trx.trx_file_memmap").load(name).streamlines
    else:
        lines = nib.streamlines.load(name).streamlines
    for read, line in zip(lines, found["streamlines"], strict=True):
        np.testing.assert_allclose(read, line, atol=1e-4)


def test_one_lobe_at_a_position_and_a_region(cli):
    assert cli("track", "fod.nii", "--position", 1, 4, 13, "--lobe", 2, "--count", 4, "-o", "a.tck")[0] == 0
    assert axes(nib.streamlines.load("a.tck").streamlines) == [2] * 4
    assert cli("track", "fod.nii", "--region", "region.nii", "--count", 30, "-o", "b.tck")[0] == 0
    lines = nib.streamlines.load("b.tck").streamlines
    assert len(lines) == 30 and set(axes(lines)) == {0, 2}
    found = odfviewer.track("fod.nii", region=nib.load("region.nii").get_fdata(), count=30)
    np.testing.assert_array_equal(np.concatenate(found["streamlines"]), lines.get_data())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((), "No place was chosen"),
        (("--voxel", 4, 4, 0), "has no lobe to follow"),
        (("--voxel", 4, 4, 8), "its ODF has no peak"),
        (("--voxel", 4, 4, 9), "outside the image"),
        ((*VOXEL, "--lobe", 3), "has no lobe 3. Give --lobe a number from 1 to 2"),
        ((*VOXEL, "--lobe", 0), "cannot be 0"),
        ((*VOXEL, "--cutoff", 99), "Lower --cutoff"),
        (("--region", "empty.nii"), "empty.nii: The region is empty"),
        (("--region", "outside.nii"), "outside.nii: No voxel of the region has an ODF"),
        (("--region", "region.nii", "--lobe", 1), "within one voxel"),
        ((*VOXEL, "-o", "a.vtk"), ".tck, .trk or .trx"),
    ],
)
def test_bad_input_is_explained_and_writes_no_file(cli, tmp_path, words, message):
    before = set(tmp_path.iterdir())
    status, _, said = cli("track", "fod.nii", "-o", "a.tck", *words)
    assert status == 2 and message in said and set(tmp_path.iterdir()) == before


def test_another_programs_tractogram_is_not_replaced(cli, tmp_path):
    nib.streamlines.save(nib.streamlines.Tractogram([np.eye(3)], affine_to_rasmm=np.eye(4)), "mine.tck")
    before = (tmp_path / "mine.tck").read_bytes()
    status, _, said = cli("track", "fod.nii", *VOXEL, "-o", "mine.tck")
    assert status == 2 and "did not write" in said and (tmp_path / "mine.tck").read_bytes() == before


def test_a_lobe_under_the_cutoff_is_warned_of():
    amplitudes = odfviewer.fixels("fod.nii")["amplitude"][:2]
    with pytest.warns(odfviewer.InputWarning, match="Lobe 2: Only 0 of 5"):
        found = odfviewer.track("fod.nii", position=(1, 4, 13), count=5, cutoff=amplitudes.mean())
    assert found["lobe"].tolist() == [1] * 5


@pytest.mark.parametrize(
    "options", [{}, {"position": "here"}, {"region": np.ones(3)}, {"voxel": (4, 4, 4), "steps": 1}], ids=str
)
def test_python_refuses_bad_arguments(options):
    with pytest.raises(odfviewer.InputError):
        odfviewer.track("fod.nii", **options)


def test_fixels_are_offered_as_a_command_and_in_python(cli):
    status, _, said = cli("fixels", "fod.nii", "-o", "fixels")
    assert status == 0 and f"Wrote {2 * 81 * 7} fixels" in said
    assert odfviewer.fixels("fod.nii", peak_threshold=0.9)["lobe"].tolist() == [1] * 81 * 7
