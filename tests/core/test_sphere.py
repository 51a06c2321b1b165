import numpy as np
import pytest
from dipy.core.sphere import unit_icosahedron

from odfviewer.core.basis import SampledBasis
from odfviewer.core.sphere import ICOSPHERE_SIZES, icosphere, unit


@pytest.mark.parametrize("size", ICOSPHERE_SIZES)
def test_faces_close_the_sphere_and_point_outwards(size):
    sphere = icosphere(size)
    volumes = np.linalg.det(sphere.vertices[sphere.faces]) / 6
    assert len(np.unique(sphere.vertices.round(9), axis=0)) == size
    assert len(volumes) == 2 * size - 4
    assert volumes.min() > 0
    assert 2.5 < volumes.sum() < 4 * np.pi / 3


def test_vertices_are_dipys():
    theirs = unit_icosahedron.subdivide(n=3).vertices
    np.testing.assert_allclose((icosphere(642).vertices @ theirs.T).max(axis=1), 1)


@pytest.mark.parametrize("symmetric", [True, False])
def test_sampled_basis_is_exact_on_its_points_and_close_between(symmetric):
    points = icosphere(642).half if symmetric else icosphere(642).vertices
    basis, values = SampledBasis(points, symmetric), points[None, :, 0] ** 2
    between = unit(np.random.default_rng(0).normal(size=(500, 3)))
    np.testing.assert_allclose(values @ basis.matrix(points), values, atol=1e-6)
    np.testing.assert_allclose((values @ basis.matrix(between))[0], between[:, 0] ** 2, atol=0.01)
