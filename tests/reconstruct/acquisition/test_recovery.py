import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from odfviewer.core.gradients import GradientTable
from odfviewer.core.sh import sh_matrix
from odfviewer.core.sphere import icosphere
from odfviewer.reconstruct.acquisition import recovery
from odfviewer.reconstruct.acquisition.schemes import electrostatic, even_subset, icosahedral
from odfviewer.reconstruct.methods import prepare
from odfviewer.reconstruct.settings import ReconstructionSettings
from odfviewer.simulate.phantoms import crossing_phantom
from odfviewer.simulate.signals import SimulationSettings

FULL = icosahedral(81)


def smallest_angle(directions):
    return np.degrees(np.arccos(np.abs(np.triu(directions @ directions.T, 1)).max()))


@pytest.mark.parametrize("count", [6, 7, 16, 30, 64, 150, 321])
def test_electrostatic_directions_come_near_the_packing_bound(count):
    w = np.pi / 6 * count / (count - 1)  # Fejes Tóth's bound for 2 x count points
    assert smallest_angle(electrostatic(count)) > 0.8 * np.degrees(np.arccos((np.tan(w) ** -2 - 1) / 2))


@given(st.integers(6, 81))
def test_a_subset_has_no_repeats_even_if_the_table_has(count):
    table = np.vstack([FULL, -FULL])
    chosen = even_subset(table, count)
    assert len(chosen) == count and smallest_angle(table[chosen]) > 15


@pytest.mark.parametrize("count", [16, 21, 30])
def test_a_subset_is_better_conditioned_than_random_ones(count):
    rng = np.random.default_rng(0)
    chance = [np.linalg.cond(sh_matrix(4, rng.permutation(FULL)[:count])) for _ in range(100)]
    assert np.linalg.cond(sh_matrix(4, FULL[even_subset(FULL, count)])) < np.quantile(chance, 0.05)


def test_a_subset_is_plain_aqbi_of_those_volumes():
    phantom = crossing_phantom(SimulationSettings(snr=20))
    signals, volumes = phantom.signals[phantom.mask], np.r_[0, 1 + even_subset(FULL, 25)]
    fewer = GradientTable(phantom.gradients.bvals[volumes], phantom.gradients.directions[volumes])
    ours = prepare(phantom.gradients, ReconstructionSettings(method="aqbi", subset=25), None).fit(signals)
    plain = prepare(fewer, ReconstructionSettings(method="aqbi", lmax=8), None).fit(signals[:, volumes])
    np.testing.assert_allclose(ours, plain, atol=1e-6)


@pytest.mark.parametrize("count", [16, 30, 60])
def test_the_sparsest_fit_is_that_of_a_general_solver(count):
    phantom = crossing_phantom(SimulationSettings(direction_count=count, snr=30))
    sensing, signal = sh_matrix(6, phantom.gradients.directions[1:]), phantom.signals[0, 0, 0, 1:] / 1000
    bound, both_signs = recovery.MISFIT * np.linalg.norm(signal), np.hstack([sensing, -sensing])
    constraint = {"type": "ineq", "fun": lambda c: 1 - np.sum((both_signs @ c - signal) ** 2) / bound**2}
    start = np.linalg.pinv(both_signs) @ signal + 1
    best = minimize(np.sum, start, bounds=[(0, None)] * 56, constraints=constraint, options={"maxiter": 500})
    ours = recovery.sparsest_fit(sensing, signal[None])[0]
    assert best.success and np.abs(ours).sum() == pytest.approx(best.fun, rel=0.005)
    assert np.linalg.norm(sensing @ ours - signal) < 1.02 * bound


def test_delaunay_follows_the_steps_of_the_thesis():
    """The same steps with an explicit transform and scipy's nearest-neighbour interpolation."""
    from scipy.interpolate import NearestNDInterpolator

    acquired = electrostatic(29)
    signal = np.exp(-3 * (acquired @ [0.6, 0.8, 0]) ** 2)
    method = recovery.delaunay(acquired)
    before = np.argsort(-np.abs(acquired[:, 2]))
    density = np.abs(np.cos(2 * np.pi * np.outer(range(29), range(29)) / 29) @ signal[before]) / 29
    interpolate = NearestNDInterpolator(np.vstack([acquired[before], -acquired[before]]), np.tile(density, 2))
    after = recovery._sequence(method.directions)
    expected = np.empty(len(after))
    expected[after] = np.abs(np.fft.fft(interpolate(method.directions[after])))
    np.testing.assert_allclose(method.recover(signal[None])[0], np.r_[signal, expected[29:]], atol=1e-12)
    assert (np.diff(np.abs(method.directions[after, 2])) < 1e-5).all()
    assert len(after) > 45 and method.weights[0] == 3 * method.weights[-1]


@pytest.mark.parametrize("name", recovery.RECOVERIES)
def test_recovery_implies_aqbi_and_keeps_a_right_angled_crossing(name):
    phantom = crossing_phantom(SimulationSettings(angle=90))
    signals = phantom.signals[0, :1, 0]
    recovered = prepare(phantom.gradients, ReconstructionSettings(subset=40, recovery=name), None)
    plain = prepare(phantom.gradients, ReconstructionSettings(subset=40, method="aqbi"), None)
    assert recovered.used == {**plain.used, "recovery": name}
    assert not np.allclose(recovered.fit(signals), plain.fit(signals), atol=1e-4)
    directions = icosphere(642).half
    amplitudes = (recovered.fit(signals) @ recovered.basis.matrix(directions))[0]
    assert np.abs(directions[amplitudes.argmax(), :2]).max() > np.cos(np.radians(15))


def test_other_methods_say_that_they_leave_recovery_out():
    reconstruction = prepare(crossing_phantom().gradients, ReconstructionSettings(method="csa", recovery="cs"), None)
    assert reconstruction.used["recovery"] is None and "CSA: --recovery" in reconstruction.notes[0]
