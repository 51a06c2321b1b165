import numpy as np

from odfviewer.core.space.frames import transform_points
from odfviewer.simulate.phantoms import bundles_phantom, bundles_streamlines


def test_the_3d_phantom_crosses_in_every_plane_and_its_streamlines_follow_its_fibres():
    phantom, streamlines = bundles_phantom(), bundles_streamlines()
    crossing = phantom.directions[phantom.fractions[..., 1] > 0]
    normals = np.cross(crossing[:, 0], crossing[:, 1])
    assert np.all(np.sum(np.abs(normals) > 0.8, axis=0) > 30) and phantom.fractions[phantom.focus].min() > 0.25
    voxels = tuple(np.round(transform_points(np.linalg.inv(phantom.affine), streamlines.points)).astype(int).T)
    cosines = np.abs(np.einsum("pfi,pi->pf", phantom.directions[voxels], streamlines.tangents())).max(axis=1)
    assert np.mean(cosines > np.cos(np.radians(10))) > 0.9
