import subprocess
import sys
import tracemalloc
import warnings

import nibabel as nib
import numpy as np
import pytest
from dipy.core.gradients import gradient_table
from dipy.core.sphere import Sphere
from dipy.data import default_sphere
from dipy.direction import peaks_from_model
from dipy.reconst import csdeconv, dti, forecast, gqi, rumba, shm

import odfviewer
from odfviewer import InputError, InputNote, InputWarning, from_array, load
from tests.io.scans import DIRECTIONS, FIBRE, LAS, degrees_off, lobe, lobe_sh, save, small_64d

pytestmark = pytest.mark.filterwarnings("ignore::odfviewer.InputWarning", "ignore::PendingDeprecationWarning")

SIGNALS, BVALS, BVECS = small_64d()
TABLE = gradient_table(BVALS, bvecs=BVECS)
OBLIQUE = np.array([[1.6, -1.2, 0, 3], [1.2, 1.6, 0, 4], [0, 0, 2, 5], [0, 0, 0, 1]])
FSL_TO_WORLD = OBLIQUE[:3, :3] / 2 * [-1, 1, 1]
EVERY = np.argwhere(np.ones(SIGNALS.shape[:3]))
TENSOR = 3e-4 * np.eye(3) + 1.4e-3 * np.outer(FIBRE, FIBRE)


def same(one, other):
    return np.array_equal(one.mask, other.mask) and np.allclose(
        one.sample(EVERY, DIRECTIONS), other.sample(EVERY, DIRECTIONS), atol=1e-4
    )


@pytest.fixture
def scan(tmp_path):
    np.savetxt(tmp_path / "dwi.bval", BVALS[None])
    np.savetxt(tmp_path / "dwi.bvec", BVECS.T)
    return save(tmp_path / "dwi.nii", SIGNALS, OBLIQUE)


def test_a_dwi_in_every_form_equals_its_file(scan):
    expected, world = load(scan, method="csa"), np.column_stack([BVECS @ FSL_TO_WORLD.T, BVALS])
    for options in (
        {"bval": BVALS, "bvec": BVECS},
        {"bval": scan.with_suffix(".bval"), "bvec": BVECS.T.tolist()},
        {"grad": TABLE},
        {"grad": world},
    ):
        assert same(from_array(SIGNALS, OBLIQUE, method="csa", **options), expected)
    assert same(field := from_array(nib.load(scan), grad=TABLE, method="csa"), expected)
    assert isinstance(field, odfviewer.OdfField) and isinstance(expected, odfviewer.OdfField)


def test_arrays_given_to_load_take_the_place_of_the_files_beside_it(scan, tmp_path):
    assert same(load(scan, bvec=BVECS[:, [1, 0, 2]], method="csa"), load(scan, permute="yxz", method="csa"))
    mask = np.indices(SIGNALS.shape[:3])[0] < 4
    expected = load(scan, mask=save(tmp_path / "mask.nii", mask.astype(np.uint8), OBLIQUE), method="csa")
    turned = nib.load(tmp_path / "mask.nii").as_reoriented([[0, -1], [1, 1], [2, 1]])
    assert same(load(scan, mask=mask, method="csa"), expected) and same(load(scan, mask=turned, method="csa"), expected)


@pytest.mark.parametrize(
    "values, options",
    [
        (lobe_sh(), {}),
        (lobe_sh("descoteaux07")[0, 0, 0], {"basis": "descoteaux07"}),
        (lobe(DIRECTIONS)[None, None], {"directions": DIRECTIONS}),
        (lobe(DIRECTIONS), {"directions": Sphere(xyz=DIRECTIONS)}),
        (np.tile(TENSOR, (2, 2, 2, 1, 1)), {}),
        (np.tile(TENSOR[np.triu_indices(3)], (2, 2, 2, 1)), {"tensor_order": "fsl"}),
    ],
)
def test_stored_odfs(values, options):
    assert degrees_off(from_array(values, **options)) < 5  # amplitudes are 8° apart


SPHERE = Sphere(xyz=DIRECTIONS)
TWO_SHELLS = gradient_table(BVALS.round(-3) * np.resize([1, 2], len(BVALS)), bvecs=BVECS)
MODELS = {
    "csa": lambda: shm.CsaOdfModel(TABLE, 6),
    "csd": lambda: csdeconv.ConstrainedSphericalDeconvModel(TABLE, ([1.7e-3, 3e-4, 3e-4], 200), sh_order_max=6),
    "gqi": lambda: gqi.GeneralizedQSamplingModel(TABLE),
    "forecast": lambda: forecast.ForecastModel(TWO_SHELLS, sh_order_max=6, dec_alg="WLS"),
    "rumba": lambda: rumba.RumbaSDModel(TABLE, n_iter=5, sphere=SPHERE),
    "dti": lambda: dti.TensorModel(TABLE),
}


@pytest.mark.parametrize("name", MODELS)
def test_a_dipy_fit_opens_as_dipy_draws_it(name):
    mask = np.array([True, False, True]).reshape(3, 1, 1)
    fit = MODELS[name]().fit(SIGNALS[4:7, 5:6, 5:6], mask=mask)
    field = from_array(fit, OBLIQUE)
    ours, theirs = field.sample((2, 0, 0), DIRECTIONS @ FSL_TO_WORLD.T), fit.odf(sphere=SPHERE)[2, 0, 0]
    ours = np.maximum(ours, 0) if name == "forecast" else ours  # as DIPY clips it
    assert np.array_equal(field.mask, mask) and np.corrcoef(ours, theirs)[0, 1] > 0.99
    assert name == "dti" or np.allclose(ours, theirs, rtol=1e-3, atol=1e-5)


@pytest.mark.parametrize(
    "options",
    [{}, {"sh_basis_type": "tournier07", "legacy": False}, {"legacy": False}, {"return_sh": False, "return_odf": True}],
)
def test_peaks_and_metrics_bring_their_basis(options):
    signals, model = SIGNALS[4:6, 5:6, 5:6], MODELS["csa"]()
    field = from_array(peaks_from_model(model, signals, default_sphere, 0.5, 25, **options))
    assert np.allclose(
        field.sample((1, 0, 0), default_sphere), model.fit(signals[1, 0, 0]).odf(default_sphere), atol=1e-4
    )


def test_a_large_array_is_not_copied():
    values = np.empty((60, 60, 60, 45))
    values[:] = lobe_sh()[0, 0, 0]
    tracemalloc.start()
    field = from_array(values, LAS, orientation_check=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    values[0, 0, 0] *= 2
    assert peak < values.nbytes / 10
    assert np.allclose(field.sample((0, 0, 0), DIRECTIONS), 2 * field.sample((1, 0, 0), DIRECTIONS), atol=1e-5)


@pytest.mark.parametrize(
    "arguments, options, words",
    [
        (("dwi.nii",), {}, "Use load"),
        ((SIGNALS,), {}, "gradient table"),
        ((SIGNALS, np.eye(3)), {"grad": TABLE}, "4 × 4"),
        ((SIGNALS, np.diag([1, 0, 1, 1])), {"grad": TABLE}, "flat"),
        ((SIGNALS,), {"bval": BVALS}, "no b-vectors"),
        ((SIGNALS,), {"bvec": BVECS}, "no b-values"),
        ((SIGNALS,), {"bval": BVALS[1:], "bvec": BVECS}, "64 b-values"),
        ((SIGNALS,), {"grad": TABLE, "bvec": BVECS}, "Two gradient tables"),
        ((SIGNALS,), {"grad": TABLE, "mask": np.ones((3, 3, 3))}, "shape"),
        ((SIGNALS,), {"grad": TABLE, "mask": np.zeros((10, 10, 10))}, "no voxel"),
        ((SIGNALS,), {"directions": DIRECTIONS}, "321 directions"),
        ((SIGNALS * 1j,), {}, "real numbers"),
        (([[1, 2], [3]],), {}, "differ in length"),
        ((np.zeros((0, 45)),), {}, "empty"),
        ((3.0,), {}, "single number"),
        ((dti.TensorModel(TABLE),), {}, "fit()"),
        ((SIGNALS,), {"bvecs": BVECS}, "no setting 'bvecs'"),
    ],
)
def test_bad_arguments(arguments, options, words):
    with pytest.raises(InputError) as caught:
        from_array(*arguments, **options)
    assert words in str(caught.value)


def test_notes_and_doubts_are_warnings_at_the_callers_line():
    def caught(**options):
        with warnings.catch_warnings(record=True) as found:
            warnings.simplefilter("always")
            load("sample:demo", **options)
            from_array(TENSOR)
        assert {warning.filename for warning in found} == {__file__}
        return [warning.category for warning in found]

    assert set(caught()) == set(caught(flip="x", orientation_check=False)) == {InputNote}
    assert caught(flip="x").count(InputWarning) == 1


def test_neither_qt_nor_vtk_is_loaded():
    code = (
        "import sys, odfviewer; [getattr(odfviewer, name) for name in odfviewer.__all__];"
        "odfviewer.from_array([1, 0, 0, -0.5, 0, 0], content='sh');"
        "sys.exit(any(name.startswith(('PyQt', 'vtk', 'pyvista')) for name in sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_peaks_and_eigenvectors_are_no_tensors():
    eigenvectors = dti.TensorModel(TABLE).fit(SIGNALS[:3, :3, :2]).evecs
    for values in (eigenvectors, np.tile(FIBRE, (4, 4, 2, 5, 1))):
        with pytest.raises(InputError, match="peaks or eigenvectors"):
            from_array(values, OBLIQUE)


def test_a_mask_that_lost_its_unit_is_read_in_the_image_s():
    image, marks = nib.Nifti1Image(lobe_sh(), np.diag([1e-3, 1e-3, 1e-3, 1]) @ OBLIQUE), np.zeros((3, 3, 2), np.uint8)
    image.header.set_xyzt_units("meter")
    marks[1:, 2] = 1
    with pytest.warns(InputNote, match="1000-fold"):
        field = from_array(image, mask=nib.Nifti1Image(marks, image.affine))
    np.testing.assert_array_equal(field.mask, marks)


def test_a_gradient_table_s_own_b0_threshold_holds():
    bvals, bvecs = np.maximum(BVALS, 150), np.where(BVALS[:, None] < 50, FIBRE, BVECS)
    table = gradient_table(bvals, bvecs=bvecs, b0_threshold=160)
    assert same(
        from_array(SIGNALS, OBLIQUE, grad=table, method="csa"), from_array(SIGNALS, OBLIQUE, grad=TABLE, method="csa")
    )


def test_the_frame_that_is_assumed_of_a_sphere_is_told():
    with pytest.warns(InputNote) as notes:
        from_array(np.tile(lobe(default_sphere.vertices), (2, 2, 2, 1)), OBLIQUE, directions=default_sphere)
    assert any('frame="fsl"' in str(note.message) for note in notes)


def test_a_table_that_is_given_as_an_array_is_compared_with_the_images_own(tmp_path):
    np.savez(tmp_path / "a.npz", dwi=SIGNALS, bvals=BVALS, bvecs=BVECS, affine=LAS)
    for factor in (1, 2):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            load(tmp_path / "a.npz", bval=factor * BVALS, method="dti")
        sentence = "the one given and the image's own, disagree in their b-values"
        assert any(sentence in str(warning.message) for warning in caught) == (factor == 2)


def test_an_image_with_no_orientation_says_so_as_its_file_does(tmp_path):
    with pytest.warns(InputNote, match="gives no orientation"):
        from_array(nib.load(save(tmp_path / "a.nii", lobe_sh(), None)))


def test_an_array_in_the_wrong_place_is_named_and_not_printed():
    with pytest.raises(InputError, match=r"cannot be an array\. "):
        from_array(SIGNALS, grad=TABLE, noise=SIGNALS)
    with pytest.raises(InputError, match="Give it as grad"):
        from_array(SIGNALS, bvec=TABLE)
