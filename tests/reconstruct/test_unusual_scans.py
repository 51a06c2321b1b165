"""Scans that are not an adult brain at b = 1000, simulated from known tensors."""

import shutil
import subprocess

import nibabel as nib
import numpy as np
import pytest
from dipy.core.gradients import gradient_table
from dipy.reconst.dti import TensorModel
from scipy import ndimage

from odfviewer.core.gradients import GradientTable
from odfviewer.core.sphere import unit
from odfviewer.datasets.opening import open_dataset
from odfviewer.reconstruct.acquisition.schemes import electrostatic
from odfviewer.reconstruct.acquisition.spread import spread_doubt
from odfviewer.reconstruct.masking import automatic_mask
from odfviewer.reconstruct.methods import prepare
from odfviewer.reconstruct.settings import ReconstructionSettings
from odfviewer.reconstruct.tensor import eigenvalue_fit

HIGH = ((1000, 30), (3000, 30), (5000, 60), (10000, 60))
FIXED = ((4000, 30), (8000, 60))


def scheme(*shells):
    directions = [electrostatic(n) if np.isscalar(n) else unit(np.array(n, float)) for _, n in shells]
    bvals = [np.full(len(each), float(b)) for (b, _), each in zip(shells, directions, strict=True)]
    return GradientTable(np.concatenate([np.zeros(4), *bvals]), np.vstack([np.zeros((4, 3)), *directions]))


def tissue(gradients, s0, along, across=None, count=300):
    """Signals of tensors with random axes, whose diffusivities are in µm²/ms."""
    across = across or along
    cosines = unit(np.random.default_rng(0).normal(size=(count, 3))) @ gradients.directions.T
    return s0 * np.exp(-gradients.bvals * 1e-3 * (across + (along - across) * cosines**2))


def noisy(signals, sigma, coils=1):
    noise = sigma * np.random.default_rng(1).normal(size=(2 * coils, *signals.shape))
    noise[0] += signals
    return np.linalg.norm(noise, axis=0).astype(np.float32)


def median_eigenvalues(gradients, signals):
    return 1e3 * np.median(eigenvalue_fit(gradients)(signals), axis=0)


def saved(folder, gradients, signals):
    nib.save(nib.Nifti1Image(signals.reshape(10, 10, -1, len(gradients)), np.diag([2, 2, 2, 1])), folder / "dwi.nii")
    np.savetxt(folder / "dwi.b", np.c_[gradients.directions, gradients.bvals])
    return folder / "dwi.nii"


@pytest.mark.parametrize("shells", [HIGH, ((1000, 30), (2000, 30), (3000, 60)), ((700, 20), (2800, 60))])
@pytest.mark.parametrize(("sigma", "coils"), [(10, 1), (25, 1), (50, 1), (10, 4)])
@pytest.mark.parametrize(
    ("s0", "along", "across"), [(2000, 3.0, 3.0), (1000, 0.8, 0.8), (800, 1.7, 0.3), (1200, 1.9, 1.2)]
)
def test_the_noise_floor_does_not_pull_md_down(shells, sigma, coils, s0, along, across):
    gradients = scheme(*shells)
    found = median_eigenvalues(gradients, noisy(tissue(gradients, s0, along, across), sigma, coils))
    assert found.mean() == pytest.approx((along + 2 * across) / 3, rel=0.13 if coils == 1 else 0.2)
    assert found[0] == pytest.approx(along, rel=0.2)


def test_a_floor_that_denoising_has_smoothed():
    gradients = scheme(*HIGH)
    signals = noisy(np.hypot(tissue(gradients, 2000, 3.0), 31), 2)
    assert median_eigenvalues(gradients, signals).mean() == pytest.approx(3, rel=0.1)


@pytest.mark.parametrize(("shells", "along", "across"), [(FIXED, 0.45, 0.1), (HIGH, 0.2, 0.2), (((1000, 30),), 3, 3)])
def test_a_signal_above_the_floor_keeps_the_usual_fit(shells, along, across):
    gradients = scheme(*shells)
    signals = noisy(tissue(gradients, 1000, along, across), 15)
    theirs = TensorModel(gradient_table(gradients.bvals, bvecs=gradients.directions)).fit(signals).evals
    np.testing.assert_allclose(eigenvalue_fit(gradients)(signals), theirs, atol=1e-8)


@pytest.mark.skipif(not shutil.which("dwi2tensor"), reason="needs MRtrix3")
def test_water_has_the_md_of_dwi2tensor(tmp_path):
    gradients = scheme(*HIGH)
    signals = noisy(tissue(gradients, 2000, 3.0), 25)
    saved(tmp_path, gradients, signals)
    subprocess.run(["dwi2tensor", "-quiet", "-grad", "dwi.b", "dwi.nii", "dt.nii"], cwd=tmp_path, check=True)
    theirs = 1e3 * np.median(nib.load(tmp_path / "dt.nii").get_fdata()[..., :3].mean(axis=-1))
    assert median_eigenvalues(gradients, signals).mean() == pytest.approx(theirs, rel=0.07)


@pytest.mark.parametrize(("diffusivity", "is_said"), [(3.0, True), (0.3, False)])
def test_a_lowest_shell_of_noise_is_said(tmp_path, diffusivity, is_said):
    gradients = scheme(*FIXED)
    signals = np.vstack([tissue(gradients, 1000, diffusivity), tissue(gradients, 1000, 0.45, 0.1)])
    notes = open_dataset(saved(tmp_path, gradients, noisy(signals, 15))).notes
    assert any("MD is too low" in note for note in notes) == is_said


@pytest.mark.parametrize("has_water", [False, True])
@pytest.mark.parametrize(
    ("shells", "white", "grey", "water"),
    [
        (FIXED, (0.45, 0.1), 0.3, 2.0),
        (((3000, 30), (6000, 45)), (0.35, 0.08), 0.4, 2.0),
        (((400, 20), (1000, 30), (2600, 60)), (1.8, 0.7), 1.2, 3.0),
        (HIGH, (1.7, 0.3), 0.8, 3.0),
    ],
)
def test_grey_matter_is_not_called_water(shells, white, grey, water, has_water):
    gradients = scheme(*shells)
    parts = [tissue(gradients, 1000, grey, count=600), tissue(gradients, 700, *white)]
    signals = noisy(np.vstack(parts + has_water * [tissue(gradients, 1800, water, count=100)]), 12)
    msmt = prepare(gradients, ReconstructionSettings(method="msmt"), lambda: signals)
    _, gm, csf = msmt.fit_with_fractions(signals[:30])[:, -3:].mean(axis=0)
    assert gm > 0.8 and csf < 0.1
    assert any("free water" in doubt for doubt in msmt.doubts) != has_water
    assert not has_water or msmt.fit_with_fractions(signals[-30:])[:, -1].mean() > 0.9


def test_one_shell_with_no_water_fits_grey_matter_and_leaves_water_missing():
    gradients = scheme((4000, 60))
    signals = noisy(np.vstack([tissue(gradients, 1000, 0.35), tissue(gradients, 700, 0.45, 0.1)]), 12)
    msmt = prepare(gradients, ReconstructionSettings(method="msmt"), lambda: signals)
    _, gm, csf = msmt.fit_with_fractions(signals[:30])[:, -3:].T
    assert gm.mean() > 0.8 and np.isnan(csf).all() and "only white and grey" in msmt.doubts[0]


@pytest.mark.parametrize(("cord", "muscle"), [(300, 40), (160, 0), (330, 90)])
@pytest.mark.parametrize(("radius", "canal", "shift"), [(4.5, 8, 0), (3, 5, 0), (4.5, 8, 3.5), (6, 14, 0)])
@pytest.mark.parametrize("slices", [3, 12])
def test_a_spinal_cord_is_kept_with_its_csf(cord, muscle, radius, canal, shift, slices):
    x, y, _ = np.indices((64, 48, slices)) - 23.5
    is_cord, is_canal = np.hypot(x, y - shift) < radius, np.hypot(x, y) < canal
    mask = automatic_mask(noisy(np.select([is_cord, is_canal], [cord, 1200.0], muscle), 15))
    assert mask[is_cord].mean() > 0.95 and mask[~is_canal].mean() < 0.02


@pytest.mark.parametrize(("wall", "inside"), [(6, 6), (9, 9), (9, 2)])
def test_the_background_of_a_noisy_phantom_is_dropped(wall, inside):
    radius = np.hypot(*(np.indices((64, 64, 10))[:2] - 31.5))
    mask = automatic_mask(noisy(np.select([radius < 18, radius < 23], [inside, wall], 0.0), 1))
    assert mask[radius < 22].mean() > 0.99 and not mask[radius > 25].any()


def test_the_background_of_the_real_phantom_is_dropped(data):
    mask = automatic_mask(nib.load(data / "dicom/siemens_xa60_enhanced_ref.nii.gz").get_fdata()[..., 0])
    assert 0.25 < mask.mean() < 0.5 and ndimage.binary_closing(mask[..., 5])[22:42, 22:42].all()


EVEN = electrostatic(120)
SIX = [[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 0.05], [1, -1, 0], [0, 1, 1]]
BADLY_SPREAD = [SIX, EVEN[abs(EVEN[:, 2]) > 0.7], EVEN[abs(EVEN[:, 2]) < 0.4], EVEN[EVEN[:, 0] * EVEN[:, 1] > 0.02]]


@pytest.mark.parametrize("method", ["dti", "csd", "aqbi", "csa", "gqi", "msmt"])
@pytest.mark.parametrize("directions", BADLY_SPREAD)
def test_badly_spread_directions_are_doubted(method, directions):
    gradients = scheme((1000, directions))
    signals = noisy(tissue(gradients, 1000, 1.7, 0.3), 5)
    assert "badly spread" in prepare(gradients, ReconstructionSettings(method=method), lambda: signals).doubts[0]


def test_one_bad_shell_is_doubted_only_where_it_stands_alone():
    gradients = scheme((1000, 60), (3000, BADLY_SPREAD[1]))
    assert "this shell" in prepare(gradients, ReconstructionSettings(method="csa", shell=3000), None).doubts[0]
    assert not prepare(gradients, ReconstructionSettings(method="dti"), None).doubts


def test_usual_schemes_are_not_doubted():
    pairs = [[1, 1, 0], [1, 0, 1], [0, 1, 1]]
    classic = [[*pairs, [1, -1, 0], [1, 0, -1], [0, 1, -1]], [*pairs, *np.eye(3)]]
    for directions in (*classic, *map(electrostatic, (6, 7, 12, 20, 64))):
        assert spread_doubt(unit(np.array(directions, float))) is None
