import numpy as np
import pytest
from scipy.optimize import nnls
from scipy.spatial.transform import Rotation

from odfviewer.core.errors import InputError
from odfviewer.core.gradients import GradientTable
from odfviewer.core.sh import degrees, sh_matrix
from odfviewer.core.sphere import icosphere, unit
from odfviewer.reconstruct.acquisition.schemes import electrostatic
from odfviewer.reconstruct.acquisition.shells import is_multi_shell
from odfviewer.reconstruct.csd.multi_tissue import TissueDeconvolution
from odfviewer.reconstruct.csd.response import zonal_coefficients
from odfviewer.reconstruct.given_response import GivenResponse
from odfviewer.reconstruct.methods import prepare
from odfviewer.reconstruct.settings import ReconstructionSettings

FINE = icosphere(2562).half
FIBER = unit([1, -2, 3])


def scheme(*shells, b0=2):
    turned = [Rotation.from_rotvec([b, 1, count]).apply(electrostatic(count).copy()) for b, count in shells]
    bvals = np.concatenate([np.zeros(b0), *(np.full(count, b, float) for b, count in shells)])
    return GradientTable(bvals, np.vstack([np.zeros((b0, 3)), *turned]))


THREE = scheme((1000, 30), (2000, 45), (3000, 60))
SMALL = scheme(*((750 * n, 3 * n) for n in range(1, 9)))


def white(b, cosines):
    return 1000 * np.exp(-b * (0.3e-3 + 1.4e-3 * cosines**2))


def grey(b):
    return 1500 * np.exp(-b * 0.8e-3)


def water(b):
    return 3000 * np.exp(-b * 3e-3)


def mixed(gradients, fractions, fibers=None):
    b, fractions = gradients.bvals, np.array(fractions, float)
    if fibers is None:  # a lobe that order 8 can hold: a thinner one would make the constraint overstate white matter
        fiber = np.average(white(b, FINE @ gradients.directions.T), axis=0, weights=(FINE @ FIBER) ** 8)
    else:
        fiber = white(b, fibers @ gradients.directions.T)
    return fractions[:, :1] * fiber + fractions[:, 1:] @ [grey(b), water(b)]


def true_responses(gradients):
    b_values = np.unique(gradients.bvals)
    fiber = np.array([zonal_coefficients(lambda cosines, b=b: white(b, cosines), 8) for b in b_values])
    scale = np.sqrt(4 * np.pi)
    return {"wm": fiber, "gm": scale * grey(b_values)[:, None], "csf": scale * water(b_values)[:, None]}


def prepared(gradients, tissues=("wm", "gm", "csf"), sample=None, **settings):
    given = {name: GivenResponse(rows) for name, rows in true_responses(gradients).items() if name in tissues}
    return prepare(gradients, ReconstructionSettings(method="msmt", **settings), lambda: sample, given)


def brain(gradients, kinds=(0, 1, 2)):
    """Noisy voxels of pure tissues, of crossings and of mixtures."""
    rng = np.random.default_rng(0)
    fractions = np.vstack([np.eye(3)[rng.choice(kinds, 900)], rng.dirichlet([1, 1, 1], 200 * (len(kinds) == 3))])
    first, second = unit(rng.standard_normal((2, len(fractions), 3)))
    second[::2] = first[::2]
    signals = (mixed(gradients, fractions, first) + mixed(gradients, fractions, second)) / 2
    return signals + rng.normal(0, 5, signals.shape)


def test_the_solution_is_that_of_an_exact_solver():
    responses, rows = true_responses(THREE), np.rint(THREE.bvals / 1000).astype(int)
    signals = brain(THREE)[-12:]
    ours = TissueDeconvolution(THREE.directions, rows, responses["wm"], [responses["csf"][:, 0]], 8)(signals)
    degree, _ = degrees(8)
    gains = responses["wm"][rows][:, degree // 2] * np.sqrt(4 * np.pi / (2 * degree + 1))
    design = np.column_stack([sh_matrix(8, THREE.directions) * gains, responses["csf"][rows]])
    limits = np.block([[sh_matrix(8, icosphere(642).half), np.zeros((321, 1))], [np.eye(46)[-1]]])
    orthogonal, triangle = np.linalg.qr(design)
    whitened = np.linalg.solve(triangle.T, limits.T)
    for found, signal in zip(ours, signals @ orthogonal, strict=True):  # by the dual problem
        exact = np.linalg.solve(triangle, signal + whitened @ nnls(whitened, -signal, maxiter=10_000)[0])
        np.testing.assert_allclose(found, exact, atol=3e-3)


@pytest.mark.parametrize("gradients", [THREE, SMALL, scheme((700, 20), (1500, 30), (3000, 60), b0=0)])
@pytest.mark.parametrize("unit_of_signal", [1e-6, 1e5])
def test_known_mixtures_are_found_in_any_unit(gradients, unit_of_signal):
    truth = [[1, 0, 0], [0.5, 0.3, 0.2], [0.6, 0, 0.4], [0, 1, 0], [0, 0.5, 0.5], [0, 0, 1]]
    given = {name: GivenResponse(unit_of_signal * rows) for name, rows in true_responses(gradients).items()}
    reconstruction = prepare(gradients, ReconstructionSettings(method="msmt"), None, given)
    fitted = reconstruction.fit_with_fractions(unit_of_signal * mixed(gradients, truth))
    np.testing.assert_allclose(fitted[:, 45:], truth, atol=0.02)
    peaks = FINE[np.argmax(fitted[:3, :45] @ sh_matrix(8, FINE).T, axis=1)]
    assert (np.abs(peaks @ FIBER) > np.cos(np.radians(4))).all()


def test_pure_water_has_fractions_but_no_fod_and_a_bad_voxel_has_neither():
    signals = mixed(THREE, [[0, 0, 1], [1, 0, 0], [0, 0, 0]])
    signals[1, 7] = np.nan
    fitted = prepared(THREE).fit_with_fractions(signals)
    assert not fitted[:, :45].any() and np.isnan(fitted[1:, 45:]).all()
    np.testing.assert_allclose(fitted[0, 45:], [0, 0, 1], atol=0.002)


@pytest.mark.parametrize(
    ("gradients", "options", "words"),
    [
        (scheme((2000, 60)), {}, "--response-gm is ignored"),
        (THREE, {"shell": 2000}, "only two tissues"),
        (THREE, {"tissues": ("wm", "csf")}, "Only white matter and free water"),
    ],
)
def test_two_tissues(gradients, options, words):
    reconstruction = prepared(gradients, **options)
    fractions = reconstruction.fit_with_fractions(mixed(gradients, [[0.7, 0, 0.3]]))[0, 45:]
    np.testing.assert_allclose(fractions, [0.7, np.nan, 0.3], atol=0.03)
    assert words in " ".join(reconstruction.notes)


@pytest.mark.parametrize("gradients", [THREE, SMALL, scheme((2000, 60))])
def test_estimated_responses_are_the_true_ones(gradients):
    reconstruction = prepared(gradients, (), brain(gradients))
    assert len(reconstruction.responses) == min(3, len(gradients.shells) + 1) and not reconstruction.doubts
    for tissue, rows in reconstruction.responses.items():
        truth = true_responses(gradients)[tissue]
        np.testing.assert_allclose(rows, truth, atol=0.02 * truth[0, 0])


@pytest.mark.parametrize(("kinds", "lacking"), [((0,), "free water"), ((0, 1), "free water"), ((0, 2), "grey matter")])
def test_a_tissue_that_the_scan_lacks_is_doubted(kinds, lacking):
    assert any(lacking in doubt for doubt in prepared(THREE, (), brain(THREE, kinds)).doubts)


def test_swapped_and_misplaced_responses_are_noticed():
    wm, gm, csf = map(GivenResponse, true_responses(THREE).values())
    settings = ReconstructionSettings(method="msmt")
    assert "swapped" in prepare(THREE, settings, None, {"wm": wm, "gm": csf, "csf": gm}).doubts[0]
    for given, words in (
        ({"wm": gm, "csf": csf}, "not that of a fibre"),
        ({"wm": wm, "csf": wm}, "depends on direction"),
        ({"wm": GivenResponse(wm.rows[1:]), "csf": csf}, "3 rows"),
        ({"wm": GivenResponse(wm.rows[-1:]), "csf": csf}, "1 row,"),
    ):
        with pytest.raises(InputError, match=words):
            prepare(THREE, settings, None, given)


@pytest.mark.parametrize(
    ("gradients", "sample", "words"),
    [
        (scheme((2000, 60), b0=0), None, "b0 volume or a second shell"),
        (scheme(*((b, 1) for b in range(500, 3000, 50))), None, "needs shells"),
        (THREE, np.zeros((0, len(THREE))), "no response can be estimated"),
        (THREE, mixed(THREE, [[0, 0, 1]] * 30), "no response can be estimated"),
    ],
)
def test_what_cannot_be_fitted_is_explained(gradients, sample, words):
    with pytest.raises(InputError, match=words):
        prepared(gradients, (), sample)


def test_small_shells_are_called_shells_and_a_grid_is_not(dipy_scan):
    automatic = prepare(SMALL, ReconstructionSettings(), None)
    assert automatic.used["method"] == "gqi" and "8 shells" in automatic.notes[0] and "msmt" in automatic.notes[0]
    assert is_multi_shell(THREE) and not is_multi_shell(scheme((2000, 60)))
    steps = np.array([step for step in np.ndindex(7, 7, 4) if np.square(np.subtract(step, (3, 3, 0))).sum() <= 9])
    steps = Rotation.from_rotvec([0.3, 0.2, 0.1]).apply(steps - (3, 3, 0))
    for grid in (dipy_scan("small_101D")[1], GradientTable(400 * np.square(steps).sum(axis=1), unit(steps))):
        assert not is_multi_shell(grid)
