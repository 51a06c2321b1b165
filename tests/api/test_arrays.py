"""Arrays in place of files, and a field's peaks, label and file."""

import nibabel as nib
import numpy as np
import pytest
from dipy.core.gradients import gradient_table
from dipy.data import default_sphere, get_fnames
from dipy.io.gradients import read_bvals_bvecs

import odfviewer

pytestmark = pytest.mark.filterwarnings("ignore::odfviewer.InputWarning")
DWI, BVAL, BVEC = map(str, get_fnames(name="small_64D"))
VOXEL = (5, 4, 5)


@pytest.fixture(scope="module")
def field():
    return odfviewer.load(DWI, bval=BVAL, bvec=BVEC, method="csa", label="Mine")


def test_a_saved_field_opens_the_same_and_replaces_no_other_file(field, tmp_path):
    field.save(path := tmp_path / "odf.nii.gz")
    again = odfviewer.load(path)
    np.testing.assert_allclose(again.sample(VOXEL, default_sphere), field.sample(VOXEL, default_sphere), atol=1e-6)
    (other := tmp_path / "other.nii").write_bytes(b"mine")
    for target in (path, other):
        with pytest.raises(odfviewer.InputError):
            again.save(target)
    assert other.read_bytes() == b"mine"


def test_the_peaks_of_a_field_are_those_of_its_voxels(field):
    expected = np.array(field.inspect(VOXEL)["peaks"])
    peaks = field.peaks()[VOXEL]
    lengths = np.linalg.norm(peaks[: len(expected)], axis=1)
    np.testing.assert_allclose(peaks[: len(expected)] / lengths[:, None], expected, atol=1e-3)
    np.testing.assert_allclose(lengths, field.sample(VOXEL, expected), rtol=0.01)
    assert not peaks[len(expected) :].any()


@pytest.mark.parametrize("as_image", [False, True])
def test_an_attached_dwi_may_be_an_array(field, tmp_path, as_image):
    field.save(path := tmp_path / "odf.nii.gz")
    image, (bvals, bvecs) = nib.load(DWI), read_bvals_bvecs(BVAL, BVEC)
    table = {"grad": gradient_table(bvals, bvecs=bvecs)} if as_image else {"bval": bvals, "bvec": bvecs}
    given = odfviewer.load(path, dwi=image if as_image else image.get_fdata(), **table)
    expected = odfviewer.load(path, dwi=DWI, bval=BVAL, bvec=BVEC)
    assert given.inspect(VOXEL)["crossing_evidence"] == pytest.approx(expected.inspect(VOXEL)["crossing_evidence"])
    np.testing.assert_allclose(given.signal.gradients.directions, expected.signal.gradients.directions, atol=1e-6)
    with pytest.raises(odfviewer.InputError, match="no gradients"):
        odfviewer.load(path, dwi=image)


def test_a_response_may_be_an_array(tmp_path):
    np.savetxt(path := tmp_path / "response.txt", [rows := [300.0, -90.0, 20.0]])
    fields = [odfviewer.load("sample:small_64D", method="csd", response=given) for given in (rows, path, None)]
    given, of_file, estimated = (field.sample(VOXEL, default_sphere) for field in fields)
    assert np.array_equal(given, of_file) and not np.allclose(given, estimated)
    with pytest.raises(odfviewer.InputError, match="not a response"):
        odfviewer.load("sample:small_64D", response=[-1, 2])


def test_a_layer_may_be_an_array_and_a_field_has_its_label(qapp, field, tmp_path):
    values = np.random.default_rng(0).uniform(1, 2, field.shape).astype(np.float32)
    nib.save(image := nib.Nifti1Image(values, field.affine), path := tmp_path / "layer1.nii")
    pictures = [odfviewer.figure(field, layer=layer, dpi=72)._repr_png_() for layer in (path, values, [image], None)]
    assert pictures[0] == pictures[1] == pictures[2] != pictures[3]
    assert {row["field"] for row in odfviewer.regions(field, metrics="gfa")} == {"Mine"}
    with pytest.raises(odfviewer.InputError, match="has shape"):
        odfviewer.figure(field, layer=values[1:])


def test_measure_takes_a_sphere(field):
    values = field.sample(VOXEL, default_sphere)
    assert vars(odfviewer.measure(values, default_sphere)) == vars(odfviewer.measure(values, default_sphere.vertices))


def test_structure_finds_the_axis_of_streaks(tmp_path):
    streaks = np.broadcast_to(np.random.default_rng(0).normal(size=(24, 1, 24)), (24, 24, 24))
    options = {"voxel_size": 2, "block": (12, 24, 24), "sigma_d": 2, "sigma_n": 4}
    field = odfviewer.structure(streaks, **options)
    strongest = field.peaks()[:, 0, 0, 0]
    assert field.shape == (2, 1, 1) and field.affine[0, 0] == pytest.approx(0.024)
    assert np.all(np.abs(strongest[:, 1]) > 0.999 * np.linalg.norm(strongest, axis=1))
    written = odfviewer.structure(streaks, output=tmp_path / "odf.nii.gz", **options)
    np.testing.assert_array_equal(written.peaks(), field.peaks())
    with pytest.raises(odfviewer.InputError, match="voxel_size"):
        odfviewer.structure(streaks)
