import numpy as np
import pytest
from dipy.core.geometry import cart2sphere
from dipy.reconst.shm import real_sh_descoteaux, real_sh_tournier
from scipy.spatial.transform import Rotation

from odfviewer.core.sh import coefficient_count, rotation_matrix, sh_matrix, to_mrtrix3
from odfviewer.core.sphere import unit

DIRECTIONS = unit(np.vstack([np.eye(3), -np.eye(3), np.random.default_rng(0).normal(size=(50, 3))]))


@pytest.mark.parametrize(
    ("name", "function", "legacy"),
    [
        ("mrtrix3", real_sh_tournier, False),
        ("tournier07-legacy", real_sh_tournier, True),
        ("descoteaux07", real_sh_descoteaux, False),
        ("descoteaux07-legacy", real_sh_descoteaux, True),
    ],
)
@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_each_basis_matches_dipy(name, function, legacy):
    _, theta, phi = cart2sphere(*DIRECTIONS.T)
    expected = function(20, theta, phi, legacy=legacy)[0]
    np.testing.assert_allclose(sh_matrix(20, DIRECTIONS) @ to_mrtrix3(20, name).T, expected, atol=1e-11)


@pytest.mark.parametrize("order", [0, 2, 8, 16, 20])
@pytest.mark.parametrize("mirror", [1, -1])
def test_rotation_carries_amplitudes_with_their_directions(order, mirror):
    rotation = Rotation.random(random_state=order).as_matrix() @ np.diag([mirror, 1, 1])
    coefficients = np.random.default_rng(1).normal(size=coefficient_count(order))
    turned = coefficients @ rotation_matrix(order, rotation)
    before = sh_matrix(order, DIRECTIONS) @ coefficients
    np.testing.assert_allclose(sh_matrix(order, DIRECTIONS @ rotation.T) @ turned, before, atol=1e-9)
