import nibabel as nib
import numpy as np
import pytest

from odfviewer import InputError
from odfviewer.core.space.frames import transform_points
from odfviewer.core.sphere import unit
from odfviewer.datasets.contents.identify import identify
from odfviewer.io.formats.scanner.dsi_sphere import default_vertices
from odfviewer.io.layers.sticks import read_sticks
from tests.io.dsi_files import newer_format, read_matrices, write_matrices
from tests.io.scans import FIBRE, LAS, lobe_sh, run, save

MIRRORED = FIBRE * [-1, 1, 1]


def test_a_peaks_image_is_in_the_world_unless_it_is_fsls_or_says_otherwise(tmp_path):
    peaks = np.full((3, 2, 2, 6), np.nan, np.float32)
    peaks[2, 1, 0] = [*(2 * FIBRE), 0, 0.5, 0]
    peaks[0, 0, 1, :3] = 0
    sticks = read_sticks(save(tmp_path / "peaks.nii", peaks))
    assert sticks.voxels.tolist() == [[2, 1, 0]] * 2 and sticks.shape == (3, 2, 2)
    np.testing.assert_allclose(sticks.vectors, [2 * FIBRE, [0, 0.5, 0]], atol=1e-6)
    np.testing.assert_allclose(read_sticks(save(tmp_path / "dti_V1.nii", peaks)).vectors[0], 2 * MIRRORED, atol=1e-6)
    (tmp_path / "peaks.json").write_text('{"frame": "voxel"}')
    np.testing.assert_allclose(read_sticks(tmp_path / "peaks.nii").vectors[0], 2 * MIRRORED, atol=1e-6)
    for values, cause in [(peaks[..., :4], "4 volumes"), (peaks * 0, "no direction")]:
        with pytest.raises(InputError, match=f"bad.nii: .*{cause}"):
            read_sticks(save(tmp_path / "bad.nii", values))


def test_fixels_agree_with_mrtrix(mrtrix, tmp_path):
    heights = np.arange(18, dtype=np.float32).reshape(3, 3, 2, 1)
    fod, folder = save(tmp_path / "fod.nii", lobe_sh() * heights), tmp_path / "fixels"
    run("fod2fixel", fod, folder, "-peak_amp", "peak_amp.mif", "-afd", "afd.mif")
    sticks = read_sticks(folder)
    stored = transform_points(np.linalg.inv(LAS) @ sticks.affine, sticks.voxels).round().astype(int)
    np.testing.assert_allclose(np.abs(sticks.vectors), heights[tuple(stored.T)] * FIBRE, rtol=0.02)
    assert len(stored) == 17 and np.abs(unit(sticks.vectors) @ FIBRE).min() > 0.999
    assert "afd.mif" in read_sticks(folder / "afd.mif").notes[0]
    np.testing.assert_array_equal(read_sticks(folder / "index.mif").vectors, sticks.vectors)
    assert identify(folder) == identify(folder / "afd.mif") == "sticks"
    assert identify(save(folder / "fa.nii", heights[..., 0] / 20)) == "image"
    run("mrconvert", folder / "directions.mif", "-coord", 0, "0:9", tmp_path / "few.mif")
    (tmp_path / "few.mif").replace(folder / "directions.mif")
    with pytest.raises(InputError, match=r"index\.mif: It points to more than the 10"):
        read_sticks(folder)


def test_dsi_studios_peaks_as_vertices_or_vectors(tmp_path):
    grid = {"dimension": [4, 3, 2], "voxel_size": [2.0, 2, 3], "mask": (np.arange(24) == 6).astype(np.uint8)}
    nearest = np.argmax(default_vertices() @ FIBRE)
    for peak in ({"index0": np.int16(nearest)}, {"dir0": FIBRE[:, None]}):
        path = write_matrices(tmp_path / "a.fz", grid | {"fa0": 0.5} | peak)
        sticks = read_sticks(path)
        assert sticks.voxels.tolist() == [[2, 1, 0]] and identify(path) == "sticks"
        np.testing.assert_allclose(sticks.vectors[0], FIBRE * [-0.5, -0.5, 0.5], atol=0.04)


@pytest.mark.parametrize("name", ["dsistudio", "INDI_rhesus"])
def test_a_real_fib_gives_the_same_sticks_as_an_fz(data, tmp_path, name):
    matrices = read_matrices(fib := data / f"dsistudio/{name}.fib.gz")
    np.testing.assert_allclose(default_vertices(), matrices["odf_vertices"].T, atol=1e-6)
    old, new = (
        read_sticks(fib),
        read_sticks(write_matrices(tmp_path / "a.fz", newer_format(matrices, matrices["fa0"] > 0))),
    )
    first = np.count_nonzero(matrices["fa0"] > 0)
    np.testing.assert_array_equal(old.voxels[:first], new.voxels[:first])
    np.testing.assert_allclose(old.vectors[:first], new.vectors[:first], atol=matrices["fa0"].max() / 255)


def test_real_peaks_and_fixels_agree(data):
    peaks, fixels = (read_sticks(data / f"tracts/made_demo_slab_{name}") for name in ("peaks.nii.gz", "fixels"))
    assert len(fixels.voxels) == 43272

    def longest(sticks):
        order = np.argsort(np.linalg.norm(sticks.vectors, axis=1))
        places = transform_points(sticks.affine, sticks.voxels).round()
        return {tuple(places[row]): sticks.vectors[row] for row in order}

    one, other = longest(peaks), longest(fixels)
    assert np.median([abs(unit(one[place]) @ unit(other[place])) for place in one.keys() & other.keys()]) > 0.99


def test_dipys_peaks(data):
    from dipy.io.peaks import load_pam

    pam = load_pam(path := data / "hardi_mdt/made_csd_crop.pam5")
    sticks, axes = read_sticks(path), nib.load(data / "hardi_mdt/b1k_b2k_example_slices_24_38.nii.gz").affine[:3, :3]
    first = pam.peak_values[..., 0] > 0
    expected = (pam.peak_dirs * pam.peak_values[..., None])[first][:, 0] @ unit(axes.T)
    np.testing.assert_allclose(sticks.vectors[: first.sum()], expected, atol=1e-3)
