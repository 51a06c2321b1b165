import numpy as np
import pytest

import odfviewer
from odfviewer.core.sh import rotation_matrix, sh_matrix
from odfviewer.core.sphere import icosphere
from tests.measures.odfs import SPHERE, SPHERICAL, batch_of, in_plane, lobes, random_odfs, rotation


def share_changed(odfs, turn, order=8, **settings):
    before, after = (batch_of(c, order, nc=20, **settings) for c in (odfs, odfs @ rotation_matrix(order, turn)))
    return (np.array(before.metrics()) != np.array(after.metrics())).any(axis=0)[before.valid].mean()


@pytest.mark.parametrize("order", [2, 8, 16])
def test_the_pose_is_the_same_odf_with_its_maximum_on_z(order):
    odfs = random_odfs(30, order=order)
    coefficients, frames = batch_of(odfs, order).posed()
    for odf, posed, frame in zip(odfs, coefficients, frames, strict=True):
        assert sh_matrix(order, SPHERE) @ posed == pytest.approx(sh_matrix(order, SPHERE @ frame) @ odf, abs=1e-4)
    dense = odfs @ sh_matrix(order, icosphere(10242).half).T
    assert np.all(coefficients @ sh_matrix(order, np.array([0, 0, 1]))[0] >= dense.max(axis=1) - 1e-5)


@pytest.mark.parametrize("order", [4, 8, 16])
@pytest.mark.parametrize("handedness", [1, -1])
def test_turning_or_mirroring_changes_almost_nothing(order, handedness):
    odfs, turn = random_odfs(400, order=order), handedness * rotation(order)
    assert share_changed(odfs, turn, order) > 0.1
    assert share_changed(odfs, turn, order, sampling="aligned") <= 0.01


@pytest.mark.parametrize(
    "odf",
    [
        lobes(in_plane(0)),
        lobes(in_plane(0, 90)),
        lobes(np.eye(3)),
        lobes(in_plane(0, 60, 120)),
        9 * SPHERICAL - lobes([[0, 0, 1]], blur=0.2),
    ],
    ids=["single", "two equal", "three equal", "three in a plane", "oblate"],
)
def test_symmetric_odfs_have_one_result_in_any_orientation(odf):
    batch = batch_of([odf @ rotation_matrix(8, rotation(seed)) for seed in range(40)], nc=20, sampling="aligned")
    assert np.ptp(batch.metrics(), axis=1).max() == 0
    assert np.ptp(batch.values("peam")) < 0.01


@pytest.mark.parametrize("method", ["aqbi", "csa", "csd"])
def test_real_odfs(data, method):
    folder = data / "hardi_mdt"
    field = odfviewer.load(
        folder / "b1k_b2k_example_slices_24_38.nii.gz",
        bval=folder / "b1k_b2k.bval",
        bvec=folder / "b1k_b2k.bvec",
        mask=folder / "b1k_b2k_example_slices_24_38_mask.nii.gz",
        method=method,
    )
    odfs = field.coefficients(field.masked_voxels()[::3])
    assert share_changed(odfs, rotation(0)) > 0.3
    assert share_changed(odfs, rotation(0), sampling="aligned") <= 0.01
