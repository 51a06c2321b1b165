import numpy as np
import pytest
from dipy.core.gradients import gradient_table
from dipy.core.sphere import Sphere
from dipy.reconst import csdeconv, dti, gqi, sfm, shm

from odfviewer.core.sh import sh_matrix
from odfviewer.core.sphere import icosphere
from odfviewer.reconstruct.csd.response import fiber_eigenvalues
from odfviewer.reconstruct.csd.single_tissue import constraint_directions
from odfviewer.reconstruct.lobes import sh_lobes
from odfviewer.reconstruct.methods import prepare
from odfviewer.reconstruct.settings import ReconstructionSettings
from odfviewer.reconstruct.tensor import eigenvalue_fit, tensor_odf
from odfviewer.simulate.phantoms import crossing_phantom
from odfviewer.simulate.signals import SimulationSettings

pytestmark = pytest.mark.filterwarnings("ignore:.*legacy descoteaux07", "ignore:Number of parameters")
DIRECTIONS = icosphere(642).half
SPHERE = Sphere(xyz=DIRECTIONS)


def table(gradients):
    return gradient_table(gradients.bvals, bvecs=gradients.directions)


def reconstruct(signals, gradients, response=None, **settings):
    reconstruction = prepare(gradients, ReconstructionSettings(**settings), lambda: signals, response)
    return reconstruction.fit(signals) @ reconstruction.basis.matrix(DIRECTIONS), reconstruction


def worst_error(ours, theirs):
    """The largest difference, as a share of that voxel's peak."""
    return np.max(np.abs(ours - theirs) / np.abs(theirs).max(axis=1, keepdims=True))


@pytest.mark.parametrize(("method", "model"), [("aqbi", shm.QballModel), ("csa", shm.CsaOdfModel)])
@pytest.mark.parametrize(("order", "smoothing"), [(8, 0.006), (6, 0), (4, 0.1)])
def test_qball(dipy_scan, method, model, order, smoothing):
    signals, gradients = dipy_scan("small_64D")
    ours, _ = reconstruct(signals, gradients, method=method, lmax=order, regularization=smoothing)
    assert worst_error(ours, model(table(gradients), order, smooth=smoothing).fit(signals).odf(SPHERE)) < 1e-4


@pytest.mark.parametrize(("order", "weight", "count"), [(8, 1, 1000), (8, 0.3, 101), (6, 1, 7), (4, 2, 1), (2, 1, 30)])
def test_csd(dipy_scan, order, weight, count):
    signals, gradients = dipy_scan("small_64D")
    response = reconstruct(signals, gradients, lmax=order)[1].response
    ours, _ = reconstruct(signals[:count], gradients, response, lmax=order, regularization=weight)
    fiber = csdeconv.AxSymShResponse(1, response[0])
    model = csdeconv.ConstrainedSphericalDeconvModel(table(gradients), fiber, sh_order_max=order, lambda_=weight)
    assert worst_error(ours, model.fit(signals[:count]).odf(SPHERE)) < 1e-5


def test_csd_of_the_human_scan(human):
    volume, gradients = human
    signals = volume[35:70, 40:60, 1].reshape(-1, len(gradients))
    ours, reconstruction = reconstruct(signals, gradients)
    shell = gradients.bvals > 1500
    shell_table = gradient_table(gradients.bvals[shell], bvecs=gradients.directions[shell])
    model = csdeconv.ConstrainedSphericalDeconvModel(
        shell_table, csdeconv.AxSymShResponse(1, reconstruction.response[0])
    )
    assert worst_error(ours, model.fit(signals[:, shell]).odf(SPHERE)) < 1e-5


@pytest.mark.parametrize(("order", "count", "tolerance"), [(14, 321, 1e-5), (10, 45, 0.01)])
def test_csd_of_high_order_and_beyond_the_number_of_directions(order, count, tolerance):
    phantom = crossing_phantom(SimulationSettings(b_value=5000, direction_count=count, snr=30))
    signals = phantom.signals[0, :, 0]
    ours, _ = reconstruct(signals, phantom.gradients, phantom.response, lmax=order)
    model = csdeconv.ConstrainedSphericalDeconvModel(
        table(phantom.gradients),
        csdeconv.AxSymShResponse(1, phantom.response[0, : order // 2 + 1]),
        sh_order_max=order,
        reg_sphere=Sphere(xyz=constraint_directions(order)),
    )
    assert worst_error(ours, model.fit(signals).odf(SPHERE)) < tolerance


@pytest.mark.parametrize("name", ["small_64D", "small_101D", "small_25"])
def test_eigenvalues(dipy_scan, name):
    signals, gradients = dipy_scan(name)
    signals = signals[(signals > 0).all(axis=1)]
    theirs = dti.TensorModel(table(gradients)).fit(signals).evals
    ours = eigenvalue_fit(gradients)(signals)
    raised = ours.mean(axis=1) > theirs.mean(axis=1) + 1e-8  # fluid, whose high shells are in the noise floor
    assert raised.mean() <= (0.04 if name == "small_101D" else 0)
    np.testing.assert_allclose(ours[~raised], theirs[~raised], atol=1e-8)


def test_dti(dipy_scan):
    signals, gradients = dipy_scan("small_25")
    fit = dti.TensorModel(table(gradients)).fit(signals)
    ours, _ = reconstruct(signals, gradients, method="dti", lmax=16)
    assert worst_error(ours[fit.fa < 0.7], fit.odf(SPHERE)[fit.fa < 0.7]) < 0.01


def test_tensor_odf_is_zero_where_there_is_no_tensor():
    odfs = tensor_odf(np.array([np.eye(3), -np.eye(3), np.zeros((3, 3)), np.full((3, 3), np.nan)]), 8)
    np.testing.assert_allclose(odfs[0], np.eye(45)[0] / np.sqrt(4 * np.pi), atol=1e-6)
    assert not odfs[1:].any()


def test_gqi(dipy_scan):
    signals, gradients = dipy_scan("small_101D")
    ours, reconstruction = reconstruct(signals, gradients)
    theirs = gqi.GeneralizedQSamplingModel(table(gradients), method="standard").fit(signals).odf(SPHERE)
    assert reconstruction.used["method"] == "gqi"
    assert worst_error(ours * len(gradients), theirs) < 0.01


def test_sfm_of_a_real_scan(dipy_scan):
    pytest.importorskip("sklearn")
    signals, gradients = dipy_scan("small_64D")
    response = reconstruct(signals, gradients)[1].response
    signals = np.vstack([signals[::30], np.ones(len(gradients)), ~gradients.is_b0 * signals[0]])
    ours, _ = reconstruct(signals, gradients, response, method="sfm")
    eigenvalues = fiber_eigenvalues(response[0], gradients.shells[0].b)
    model = sfm.SparseFascicleModel(table(gradients), sphere=SPHERE, response=eigenvalues)
    model.solver.set_params(max_iter=100_000)  # DIPY stops some voxels before they converge
    weights = model.fit(signals[:-2]).beta
    theirs, has_fascicles = weights @ sh_lobes(8, DIRECTIONS) @ sh_matrix(8, DIRECTIONS).T, weights.any(axis=1)
    assert worst_error(ours[:-2][has_fascicles], theirs[has_fascicles]) < 1e-4
    assert has_fascicles.mean() > 0.8 and not ours[np.r_[~has_fascicles, True, True]].any()


def test_sfm_has_its_lobes_where_dipy_has_its_fascicles():
    pytest.importorskip("sklearn")
    phantom = crossing_phantom(SimulationSettings(angle=90, fraction1=0.7, fraction2=0.3, snr=30))
    signals = phantom.signals[0, :, 0]
    ours, _ = reconstruct(signals, phantom.gradients, phantom.response, method="sfm")
    model = sfm.SparseFascicleModel(table(phantom.gradients), sphere=SPHERE, response=[1.7e-3, 0.3e-3, 0.3e-3])
    weights = model.fit(signals).beta
    x, y, z = np.argmax(np.abs(DIRECTIONS), axis=0)
    along_x, along_y = (weights @ (np.abs(DIRECTIONS[:, axis]) > 0.9) for axis in (0, 1))
    np.testing.assert_allclose(ours[:, y] / ours[:, x], along_y / along_x, atol=0.05)
    assert (ours.argmax(axis=1) == x).all() and (np.abs(ours[:, z]) < 0.1 * ours[:, x]).all()
