"""However a scan is stored, it gives the same ODFs in the world."""

import gzip
import io

import nibabel as nib
import numpy as np
import pytest
from nibabel.orientations import axcodes2ornt, ornt_transform
from scipy.io import loadmat

import odfviewer
from odfviewer.core.space.frames import transform_points
from odfviewer.core.sphere import icosphere, unit
from odfviewer.datasets.dwi.sampling import sample_voxels
from odfviewer.io.images import read_volume
from odfviewer.measures.analysis.batch import Batch
from odfviewer.measures.settings import AnalysisSettings
from tests.io.scans import DIPY_BASES, DIRECTIONS, dipy_matrix, opened, refusal, run, save, small_64d

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")

RAS = np.diag([2.0, 2.0, 2.0, 1.0])
TILT = nib.affines.from_matvec(nib.eulerangles.euler2mat(0.4, 0.2, -0.3))
STORAGES = ["RAS", "LAS", "PSL", "oblique"]


def stored_as(storage, values):
    """The same voxels in another order; or tilted, each keeping its world-frame ODF. And where each RAS voxel went."""
    image = nib.Nifti1Image(values, RAS)
    voxels = np.argwhere(np.ones(values.shape[:3]))
    if storage == "oblique":
        return nib.Nifti1Image(values, TILT @ RAS), voxels
    image = image.as_reoriented(ornt_transform(axcodes2ornt("RAS"), axcodes2ornt(storage)))
    return image, transform_points(np.linalg.solve(image.affine, RAS), voxels).round().astype(int)


def voxel_axes(image):
    return image.affine[:3, :3] / 2


def mif_voxels(image, voxels, field):
    """MRtrix3 puts the header's axes in near-RAS order."""
    return transform_points(np.linalg.solve(field.affine, image.affine), voxels).round().astype(int)


@pytest.fixture(scope="module")
def scan(tmp_path_factory):
    """A real crop as RAS with a world-frame table, and its ODFs."""
    signals, bvals, vectors = small_64d()
    signals, folder = signals[:, :9, :8], tmp_path_factory.mktemp("scan")
    np.savetxt(folder / "a.b", np.column_stack([vectors, bvals]))
    field = odfviewer.load(save(folder / "a.nii", signals, RAS))
    return signals, bvals, vectors, field


def assert_same(field, voxels, reference):
    everywhere = np.argwhere(np.ones(reference.shape))
    expected = reference.sample(everywhere, DIRECTIONS)
    assert expected.any(axis=1).mean() > 0.5
    np.testing.assert_allclose(field.sample(voxels, DIRECTIONS), expected, atol=2e-3 * expected.max())
    ours, theirs = Batch.of(field, voxels, AnalysisSettings()), Batch.of(reference, everywhere, AnalysisSettings())
    # The metrics count bins, so a rounding error can tip a rare voxel.
    for name in ("length_ratio", "separability", "uncertainty"):
        assert np.isclose(ours.values(name), theirs.values(name), atol=1e-3, equal_nan=True).mean() > 0.99
    cosines = np.abs(np.sum(unit(ours.peaks()[:, 0]) * unit(theirs.peaks()[:, 0]), axis=1))
    assert np.mean(cosines[theirs.peaks()[:, 0].any(axis=1)] > 0.9999) > 0.99


@pytest.mark.parametrize("storage", STORAGES)
def test_a_dwi_in_any_storage(mrtrix, tmp_path, scan, storage):
    signals, bvals, vectors, reference = scan
    image, voxels = stored_as(storage, signals)
    nib.save(image, tmp_path / "a.nii")
    np.savetxt(tmp_path / "world.txt", np.column_stack([vectors, bvals]))
    export = ["-export_grad_fsl", tmp_path / "a.bvec", tmp_path / "a.bval"]
    run("mrinfo", tmp_path / "a.nii", "-grad", tmp_path / "world.txt", *export)
    assert_same(odfviewer.load(tmp_path / "a.nii"), voxels, reference)

    run("mrconvert", tmp_path / "a.nii", tmp_path / "b.mif", "-fslgrad", *export[1:])
    dataset = opened(tmp_path / "b.mif")
    assert dataset.origins == {"frame": "file"}
    assert_same(dataset.field, mif_voxels(image, voxels, dataset.field), reference)


@pytest.mark.parametrize("basis", DIPY_BASES)
@pytest.mark.parametrize("storage", STORAGES)
def test_sh_in_any_storage_basis_and_frame(mrtrix, tmp_path, scan, storage, basis):
    reference = scan[3]
    amplitudes = reference.sample(np.moveaxis(np.indices(reference.shape), 0, -1), DIRECTIONS)
    axes = voxel_axes(stored_as(storage, amplitudes)[0])
    fsl = axes * [-np.sign(np.linalg.det(axes)), 1, 1]
    for frame, turn in (("voxel", axes), ("fsl", fsl), ("world", np.eye(3))):
        image, voxels = stored_as(storage, amplitudes @ np.linalg.pinv(dipy_matrix(DIRECTIONS @ turn, 8, basis)))
        nib.save(image, tmp_path / f"{frame}.nii")
        assert_same(odfviewer.load(tmp_path / f"{frame}.nii", basis=basis, frame=frame), voxels, reference)
    run("mrconvert", tmp_path / "world.nii", tmp_path / "b.mif", "-strides", "0,0,0,1")
    field = odfviewer.load(tmp_path / "b.mif", basis=basis)
    assert_same(field, mif_voxels(image, voxels, field), reference)


def test_the_response_sample_is_a_few_slices_whatever_the_storage():
    mask = np.random.default_rng(0).random((90, 100, 40)) < 0.7
    positions = []
    for storage in STORAGES[:3]:
        image = stored_as(storage, mask.astype(np.uint8))[0]
        positions.append(transform_points(image.affine, sample_voxels(image.get_fdata() > 0, image.affine)))
    np.testing.assert_array_equal(positions[1:], positions[:1] * 2)
    assert len(positions[0]) == 20_000 and len(set(positions[0][:, 2])) == 4


def test_sagittal_from_its_fsl_pair_and_from_dicom(data):
    image = data / "sagittal/4_DWI_SagAPmosaic.nii.gz"
    pair, dicom = odfviewer.load(image), odfviewer.load(image, grad=data / "sagittal/scanner_frame_from_dicom.b")
    voxels = pair.masked_voxels()[::20]
    expected = dicom.coefficients(voxels)
    np.testing.assert_allclose(pair.coefficients(voxels), expected, atol=2e-3 * expected.max())


def median_angle(field, voxels, axes):
    sphere = icosphere(2562).half
    peaks = sphere[field.sample(voxels, sphere).argmax(axis=1)]
    return np.median(np.degrees(np.arccos(np.minimum(np.abs(np.sum(peaks * unit(axes), axis=1)), 1))))


def test_src_agrees_with_dsi_studios_own_peaks(data):
    fib = loadmat(io.BytesIO(gzip.decompress((data / "dsistudio/dsistudio.fib.gz").read_bytes())))
    strength, index = (fib[name].reshape(72, 72, 36, order="F") for name in ("fa0", "index0"))
    voxels = np.argwhere(strength >= np.sort(strength, axis=None)[-1000])
    axes = fib["odf_vertices"].T[index[tuple(voxels.T)]] * [-1, -1, 1]
    assert median_angle(odfviewer.load(data / "dsistudio/dsistudio.src.gz"), voxels, axes) < 8


def hardi(data):
    folder = data / "hardi_mdt"
    pair = {"bval": folder / "b1k_b2k.bval", "bvec": folder / "b1k_b2k.bvec"}
    return odfviewer.load(folder / "b1k_b2k_example_slices_24_38.nii.gz", **pair)


def test_pam5_agrees_with_the_scan_that_it_came_from(data):
    field = odfviewer.load(data / "hardi_mdt/made_csd_crop.pam5")
    voxels = field.masked_voxels()
    assert (
        median_angle(
            hardi(data), voxels + np.array([34, 44, 1]), DIRECTIONS[field.sample(voxels, DIRECTIONS).argmax(1)]
        )
        < 6
    )


def test_fiber_cup_from_both_of_its_tables(data):
    image, bval = data / "fibercup/acq-averaged_b-1500.nii.gz", data / "fibercup/made_b1500.bval"
    fsl = odfviewer.load(image, bval=bval, bvec=data / "fibercup/made_fsl.bvec")
    voxels = np.argwhere(read_volume(data / "fibercup/wm.nii.gz").values)
    assert fsl.mask[tuple(voxels.T)].mean() > 0.95
    peaks = DIRECTIONS[fsl.sample(voxels, DIRECTIONS).argmax(axis=1)]
    assert np.mean(np.abs(peaks[:, 2]) < 0.35) > 0.9  # the phantom is flat
    assert median_angle(odfviewer.load(image, grad=data / "fibercup/grad64.txt", shell=1500), voxels, peaks) < 5


OPENS = {"fod_template.mif.gz", "f64be_strides.mif.gz", "i16be_scaled.mif", "pair.mih", "made_csd_crop.pam5"}
OPENS |= {"4_DWI_SagAPmosaic.nii.gz", "dsistudio.src.gz"}
OPENS |= {"made_dwi.nii.gz", "made_fod.nii.gz", "helix-DTI.nhdr", "helix-DWI.nhdr", "made_dcm2niix_oblique.nhdr"}
OPENS |= {"siemens_xa60_enhanced", "siemens_xa60_enhanced_ref.nii.gz", "toshiba_oblique"}
OPENS |= {"grad64.txt", "dmipy_bvecs_hcp_wu_minn.txt", "dipy_gtab_isbi2013_2shell.txt"}  # x y z, so point clouds
VOLUMES = {"wm.nii.gz", "b1k_b2k_example_slices_24_38_mask.nii.gz", "mask.mif", "voxel1.mih"}
VOLUMES |= {"made_fa.nii.gz", "made_mask.nii.gz", "CerebrA.nii.gz", "aparc+aseg.mgz"}


def test_every_real_file_opens_or_is_explained(data):
    for path in sorted(data.glob("*/*")):
        if path.name in OPENS:
            field = odfviewer.load(path)
            assert field.coefficients(field.masked_voxels()[::97]).any(), path
            continue
        error = refusal(path)
        if path.name in VOLUMES:
            assert "single 3D image" in error.cause and read_volume(path).values.ndim == 3
        elif path.name.endswith("_peaks.nii.gz"):
            assert "look like peaks" in error.cause
        elif path.name.endswith(".nii.gz"):
            assert opened(path, **error.options[0][1]).used.method == "csd"
    assert ".src.gz" in refusal(data / "dsistudio/dsistudio.fib.gz").fix
