import numpy as np
import pytest
from dipy.core.gradients import gradient_table as dipy_table
from dipy.sims.voxel import multi_tensor

from odfviewer.core.gradients import GradientTable
from odfviewer.core.sphere import unit
from odfviewer.simulate.phantoms import crossing_phantom, trials_phantom
from odfviewer.simulate.signals import S0, SimulationSettings

B_VALUES = np.tile([1000.0, 0, 3000, 8000], 10)
TABLE = GradientTable(B_VALUES, unit(np.random.default_rng(0).normal(size=(40, 3))) * (B_VALUES > 0)[:, None])


def test_three_unequal_fibres_in_water_on_any_table_are_dipys():
    phantom = crossing_phantom(SimulationSettings(fibers=3, fraction1=1, fraction3=0.5, free_water=0.2), TABLE)
    eigenvalues = 1e-3 * np.array([*[[1.7, 0.3, 0.3]] * 3, [3, 3, 3]])
    sticks = np.vstack([phantom.directions[0, 0, 0], [0, 0, 1]])
    table = dipy_table(TABLE.bvals, bvecs=TABLE.directions)
    expected, _ = multi_tensor(table, eigenvalues, S0=S0, angles=sticks, fractions=[40, 20, 20, 20], snr=None)
    np.testing.assert_allclose(phantom.signals[0, 0, 0], expected, rtol=1e-5)
    np.testing.assert_allclose(phantom.fractions[0, 0, 0], [0.4, 0.2, 0.2])


@pytest.mark.parametrize("dispersion", [0.01, 0.2, 1])
def test_dispersion_is_a_sum_over_watson_distributed_axons(dispersion):
    order = np.arange(40_000) + 0.5
    x, turn = order / len(order), order * np.pi * (3 - np.sqrt(5))
    axons = np.column_stack([x, np.sqrt(1 - x**2) * np.cos(turn), np.sqrt(1 - x**2) * np.sin(turn)])
    signals = S0 * np.exp(-B_VALUES * (0.3e-3 + 1.4e-3 * (axons @ TABLE.directions.T) ** 2))
    expected = np.average(signals, axis=0, weights=np.exp(x**2 / np.tan(np.pi / 2 * dispersion)))
    phantom = crossing_phantom(SimulationSettings(fibers=1, dispersion=dispersion), TABLE)
    np.testing.assert_allclose(phantom.signals[0, 0, 0], expected, atol=0.3)


def test_decibels_are_those_of_the_weighted_volumes_wherever_the_b0s_are():
    clean, noisy = (trials_phantom(SimulationSettings(snr=snr), 400, TABLE).signals for snr in (None, 20))
    clean, noisy = clean[..., B_VALUES > 0], noisy[..., B_VALUES > 0]
    assert 10 * np.log10(np.sum(clean**2) / np.sum((noisy - clean) ** 2)) == pytest.approx(20, abs=0.2)


def test_trials_keep_their_angle_and_point_everywhere():
    phantom = trials_phantom(SimulationSettings(angle=35), 1003)
    first, second, _ = phantom.directions[phantom.mask].transpose(1, 0, 2)
    assert len(first) == 1003 and phantom.mask[phantom.focus]
    np.testing.assert_allclose(np.sum(first * second, axis=1), np.cos(np.radians(35)))
    np.testing.assert_allclose(first.T @ first / 1003, np.eye(3) / 3, atol=0.04)
