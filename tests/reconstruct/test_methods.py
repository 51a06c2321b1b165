import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from odfviewer.core.errors import InputError
from odfviewer.core.gradients import GradientTable
from odfviewer.core.sphere import icosphere, unit
from odfviewer.reconstruct.acquisition.schemes import electrostatic
from odfviewer.reconstruct.given_response import GivenResponse
from odfviewer.reconstruct.methods import prepare
from odfviewer.reconstruct.settings import ReconstructionSettings
from odfviewer.reconstruct.tensor import eigenvalue_fit
from odfviewer.simulate.phantoms import crossing_phantom, demo_phantom
from odfviewer.simulate.signals import SimulationSettings, gradient_table, simulate, true_response

METHODS = list(ReconstructionSettings.table()["method"].choices)
FINE = icosphere(10242).half
RESPONSE = true_response(SimulationSettings())


def scheme(*shells, b0=1):
    """A table of (b, count) shells."""
    bvals = np.concatenate([np.zeros(b0), *(np.full(count, b, float) for b, count in shells)])
    return GradientTable(bvals, np.vstack([np.zeros((b0, 3)), *(electrostatic(count) for _, count in shells)]))


def prepared(gradients, response=RESPONSE, **settings):
    if settings.get("method") == "msmt" and response is RESPONSE:
        b0 = np.eye(1, RESPONSE.shape[1]) * 3545
        response = {"wm": GivenResponse(np.vstack([b0, RESPONSE])), "csf": GivenResponse(np.array([[3545.0], [1]]))}
    if settings.get("method") == "sfm":
        pytest.importorskip("sklearn")
    return prepare(gradients, ReconstructionSettings(**settings), None, response)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_finds_an_oblique_fibre_and_skips_bad_voxels(method):
    fiber, simulation = unit([1, -2, 3]), SimulationSettings()
    signals = simulate(simulation, np.tile(fiber, (6, 1, 1)), np.ones((6, 1)))
    signals[1, 5], signals[2, 0], signals[3], signals[4] = np.nan, np.inf, 0, -3
    signals[5, signals[5].argmin()] = -2
    reconstruction = prepared(gradient_table(simulation), method=method)
    odfs = reconstruction.fit(signals)
    assert odfs.dtype == np.float32 and not odfs[1:5].any()
    peaks = FINE[np.argmax(odfs[[0, 5]] @ reconstruction.basis.matrix(FINE), axis=1)]
    assert (np.abs(peaks @ fiber) > np.cos(np.radians(3))).all()
    assert reconstruction.fit(signals[:0]).shape == (0, 45) and not reconstruction.fit(signals[1:3]).any()


def test_eigenvalues_of_known_and_bad_voxels():
    simulation = SimulationSettings(eigenvalue2=0.6, b_value=1000)
    signals = simulate(simulation, np.tile(unit([1, 2, 3]), (4, 1, 1)), np.ones((4, 1)))
    signals[1, 3], signals[2], signals[3] = np.nan, 0, 7
    expected = [[1.7e-3, 0.6e-3, 0.3e-3], [0] * 3, [0] * 3, [0] * 3]
    np.testing.assert_allclose(eigenvalue_fit(gradient_table(simulation))(signals), expected, atol=1e-8)
    assert not eigenvalue_fit(scheme((1000, 81), b0=0))(signals[:, 1:]).any()


@pytest.mark.parametrize(
    ("shells", "method", "shell", "order"),
    [
        ([(1000, 6)], "dti", None, 8),
        ([(1000, 12), (2000, 12)], "dti", None, 8),
        ([(1000, 15)], "csd", 1000, 4),
        ([(1000, 30)], "csd", 1000, 6),
        ([(1000, 64), (2500, 30)], "csd", 1000, 8),
        ([(1000, 90), (2000, 90), (3000, 90), (10000, 256)], "csd", 3000, 8),
        ([(1000, 12), (1000, 12), (1000, 12), (1000, 12)], "dti", None, 8),
        ([(b, count) for b, count in zip(range(500, 4001, 500), range(6, 30, 3), strict=True)], "gqi", None, 8),
    ],
)
def test_automatic_choices(shells, method, shell, order):
    used = prepared(scheme(*shells)).used
    assert (used["method"], used["shell"], used["lmax"]) == (method, shell, order)


@pytest.mark.parametrize(("name", "method", "order"), [("small_101D", "gqi", 8), ("small_25", "csd", 4)])
def test_automatic_choices_on_real_scans_agree_with_the_tensor(dipy_scan, name, method, order):
    signals, gradients = dipy_scan(name)
    automatic = prepare(gradients, ReconstructionSettings(), lambda: signals)
    assert (automatic.used["method"], automatic.used["lmax"]) == (method, order) and automatic.notes
    ours, tensor = (
        FINE[np.argmax(each.fit(signals) @ each.basis.matrix(FINE), axis=1)]
        for each in (automatic, prepared(gradients, method="dti"))
    )
    assert np.median(np.abs(np.sum(ours * tensor, axis=1))) > np.cos(np.radians(12))


def test_the_shell_is_named_and_only_it_is_read():
    gradients = scheme((1000, 30), (3000, 60))
    reconstruction = prepared(gradients)
    assert "the one at 3000" in reconstruction.notes[0]
    signals = np.ones((2, 91), np.float32)
    signals[1, 1:31] = np.nan
    first, second = reconstruction.fit(signals)
    assert first[0] > 0 and np.allclose(first, second, atol=1e-9)
    assert prepared(gradients, shell=1040).used["shell"] == 1000


@pytest.mark.parametrize("rows", [2, 3])
def test_response_rows_are_matched_to_shells(rows):
    response = np.array([[9.0, 0, 0], [5, -1, 0.2], [3, -2, 0.5]])[-rows:]
    for shell, row in ((1000, -2), (3000, -1)):
        reconstruction = prepared(scheme((1000, 60), (3000, 60)), response, shell=shell)
        np.testing.assert_array_equal(reconstruction.response[0], response[row])
        assert reconstruction.used["lmax"] == 4


@pytest.mark.parametrize(
    ("gradients", "settings", "words"),
    [
        (scheme((1000, 30)), {"lmax": 7}, "even"),
        (scheme((1000, 30), (2000, 30)), {"shell": 3000}, "1000, 2000"),
        (scheme((1000, 30), b0=0), {"method": "csa"}, "needs a b0"),
        (scheme((1000, 30), b0=0), {"method": "dti"}, "needs a b0"),
        (scheme((1000, 30), b0=0), {"method": "sfm"}, "needs a b0"),
        (scheme(b0=3), {}, "Every volume is a b0"),
        (scheme((1000, 3)), {}, "at least 6"),
        (scheme((1000, 30)), {"subset": 31}, "at most 30"),
        (scheme((1000, 30)), {"response": np.ones((4, 3))}, "4 rows"),
        (scheme((1000, 30)), {"response": np.array([[100.0]])}, "not that of a fibre"),
        (scheme((1000, 30)), {"response": np.array([[100.0, 20]])}, "not that of a fibre"),
    ],
)
def test_what_cannot_be_done_is_explained(gradients, settings, words):
    with pytest.raises(InputError, match=words) as caught:
        prepared(gradients, **settings)
    assert caught.value.fix


@pytest.mark.parametrize("method", ["aqbi", "csd"])
def test_methods_that_need_no_b0(method):
    phantom = crossing_phantom()
    signals = phantom.signals[0, :1, 0]
    without = GradientTable(phantom.gradients.bvals[1:], phantom.gradients.directions[1:])
    ours = prepared(without, method=method).fit(signals[:, 1:])
    np.testing.assert_allclose(unit(ours), unit(prepared(phantom.gradients, method=method).fit(signals)), atol=1e-5)


def test_sfm_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn", None)
    with pytest.raises(InputError, match=r"scikit-learn.*'sfm'"):
        prepare(scheme((1000, 30)), ReconstructionSettings(method="sfm"), None, RESPONSE)


def test_csd_does_not_depend_on_thread_or_neighbours():
    phantom = demo_phantom()
    signals, fit = phantom.signals[phantom.mask][:1500], prepared(phantom.gradients).fit
    with ThreadPoolExecutor(4) as pool:
        parts = list(pool.map(fit, np.array_split(signals[::-1], 13)))
    np.testing.assert_allclose(np.vstack(parts)[::-1], fit(signals), atol=1e-6)


@given(
    simulation=st.builds(
        SimulationSettings,
        fibers=st.integers(1, 3),
        angle=st.floats(0, 90),
        eigenvalue1=st.floats(0, 3),
        eigenvalue2=st.floats(0, 3),
        b_value=st.floats(100, 10000),
        direction_count=st.integers(6, 100),
        scheme=st.sampled_from(["icosahedral", "electrostatic"]),
        snr=st.none() | st.floats(2, 100),
    ),
    method=st.sampled_from([None, "aqbi", "csa", "csd", "gqi"]),
)
def test_any_slider_position_gives_odfs(simulation, method):
    phantom = crossing_phantom(simulation)
    odfs = prepared(phantom.gradients, phantom.response, method=method).fit(phantom.signals[phantom.mask])
    assert np.isfinite(odfs).all() and (odfs[:, 0] > 0).all()


@pytest.mark.parametrize("settings", [{"method": name} for name in METHODS] + [{"recovery": "cs"}], ids=str)
def test_a_voxel_gets_the_same_numbers_alone_as_in_its_slice(settings):
    gradients = scheme((3000, 60))
    signals = np.random.default_rng(0).uniform(0.1, 0.6, (24, 61)).astype(np.float32)
    signals[:, 0] = 1
    fit = prepared(gradients, **settings).fit
    np.testing.assert_array_equal(np.vstack([fit(signals[[row]]) for row in range(24)]), fit(signals))
