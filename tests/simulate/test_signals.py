import numpy as np
import pytest
from dipy.core.gradients import gradient_table
from dipy.sims.voxel import multi_tensor
from hypothesis import given
from hypothesis import strategies as st

from odfviewer.io.settings import InputSettings
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.simulate.phantoms import PHANTOMS, crossing_phantom, demo_phantom, paper_phantom, thesis_phantom
from odfviewer.simulate.signals import S0, SimulationSettings, crossing_directions, simulate


def angles(phantom):
    return np.degrees(np.arccos(np.abs(np.sum(phantom.directions[..., 0, :] * phantom.directions[..., 1, :], axis=-1))))


def test_signals_are_those_of_dipy():
    settings = SimulationSettings(fibers=3, angle=55, fraction1=0.5, fraction2=0.3, fraction3=0.2, eigenvalue1=1.5)
    phantom = crossing_phantom(settings)
    table = gradient_table(phantom.gradients.bvals, bvecs=phantom.gradients.directions)
    eigenvalues = np.tile([1.5e-3, 0.3e-3, 0.3e-3], (3, 1))
    theirs, _ = multi_tensor(
        table, eigenvalues, S0=S0, angles=crossing_directions(55), fractions=[50, 30, 20], snr=None
    )
    np.testing.assert_allclose(phantom.signals[0, 0, 0], theirs, rtol=1e-5)


@given(st.floats(0, 90))
def test_every_pair_crosses_at_the_angle(angle):
    directions, cosine = crossing_directions(angle), np.cos(np.radians(angle))
    np.testing.assert_allclose(directions @ directions.T, cosine + (1 - cosine) * np.eye(3), atol=1e-9)


@pytest.mark.parametrize("snr", [30, 20, 10])
@pytest.mark.parametrize("angle", [0, 30, 90])
def test_decibels_are_those_of_the_papers_equation(snr, angle):
    settings = SimulationSettings(b_value=5000, snr=snr)
    fibres = np.tile(crossing_directions(angle)[:2], (500, 1, 1)), np.full((500, 2), 0.5)
    noisy, clean = (simulate(each, *fibres)[:, 1:] for each in (settings, settings.noise_free()))
    assert 20 * np.log10(np.linalg.norm(clean) / np.linalg.norm(noisy - clean)) == pytest.approx(snr, abs=0.1)


def test_noise_without_signal_is_rayleigh():
    noise = simulate(SimulationSettings(snr=20, snr_unit="ratio"), np.zeros((500, 1, 3)), np.zeros((500, 1)))
    assert noise.mean() == pytest.approx(S0 / 20 * np.sqrt(np.pi / 2), rel=0.01)


def test_the_seed_alone_decides_the_noise():
    first, again, other = (crossing_phantom(SimulationSettings(snr=20, seed=seed)).signals for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).mean() > 0.99 and (first[0] != first[1]).mean() > 0.99


def test_its_flags_can_stand_beside_the_others():
    assert not SimulationSettings.table().keys() & {*InputSettings.table(), *AnalysisSettings.table()}


def test_the_papers_quadrants():
    picture = angles(paper_phantom())[:, ::-1, 0].T  # rows from the top
    np.testing.assert_allclose(picture, np.kron([[50, 70], [90, 30]], np.ones((5, 5))))


def test_the_thesis_phantom():
    phantom = thesis_phantom()
    crossing = phantom.fractions[..., 1] > 0
    assert crossing.shape == (16, 16, 1) and not crossing[0, 15] and not crossing[15, 0]
    np.testing.assert_allclose([angles(phantom)[crossing].min(), angles(phantom)[crossing].max()], [48.6, 90])


def test_the_demo_has_something_of_everything():
    phantom = demo_phantom()
    middle = phantom.mask.shape[2] // 2
    assert phantom.focus[2] == middle and angles(phantom)[phantom.focus] == pytest.approx(70)
    first, second, third = phantom.fractions[phantom.focus]
    assert first > 1.2 * second > 0 == third
    counts = np.count_nonzero(phantom.fractions[:, :, middle], axis=-1)[phantom.mask[:, :, middle]]
    assert (np.bincount(counts, minlength=4) > 15).all()


@pytest.mark.parametrize("name", PHANTOMS)
def test_ground_truth_is_consistent(name):
    make, settings = PHANTOMS[name]
    phantom = make(settings.noise_free())
    np.testing.assert_allclose(np.linalg.norm(phantom.directions, axis=-1), phantom.fractions > 0, atol=1e-9)
    np.testing.assert_allclose(phantom.signals[..., 0], S0 * phantom.mask, rtol=1e-5)
