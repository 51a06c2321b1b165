import numpy as np
import pytest
from scipy.spatial.distance import jensenshannon
from scipy.stats import entropy

from odfviewer.core.basis import SampledBasis
from odfviewer.core.sh import sh_matrix
from odfviewer.core.sphere import icosphere
from odfviewer.measures.analysis.batch import Batch
from odfviewer.measures.analysis.similarity import SIMILARITIES, compare, matched_angles
from odfviewer.measures.settings import AnalysisSettings
from tests.measures.odfs import SPHERE, SPHERICAL, batch_of, in_plane, lobes, random_odfs, rotation

PERFECT = dict.fromkeys(SIMILARITIES, 0) | {"acc": 1, "peak_count_agreement": 1}


def densities(odfs, order=8):
    values = np.maximum(odfs @ sh_matrix(order, SPHERE).T, 0)
    return values / values.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("order", [4, 8])
def test_against_the_definitions(order):
    own, other = random_odfs(20, 1, order), random_odfs(20, 2)
    p, q = densities(own, order), densities(other)
    assert (q == 0).any()
    padded, shape = np.pad(own, ((0, 0), (0, 45 - own.shape[1])))[:, 1:], other[:, 1:]
    expected = {
        "acc": np.sum(padded * shape, axis=1) / np.linalg.norm(padded, axis=1) / np.linalg.norm(shape, axis=1),
        "jsd": jensenshannon(p, q, 2, axis=1) ** 2,
        "mse": np.mean((p - q) ** 2, axis=1),
        "rmse": np.sqrt(np.mean((p - q) ** 2, axis=1)),
        "nmse": np.sum((p - q) ** 2, axis=1) / np.sum(q**2, axis=1),
    }
    for name, values in expected.items():
        assert compare(name, batch_of(own, order), batch_of(other)) == pytest.approx(values, rel=1e-4), name
    assert np.isfinite(compare("skl", batch_of(own, order), batch_of(other))).all()


def test_skl_of_positive_odfs():
    own, other = (random_odfs(20, seed) + 5 * SPHERICAL for seed in (1, 2))
    p, q = densities(own), densities(other)
    expected = (entropy(p, q, axis=1) + entropy(q, p, axis=1)) / 2
    assert compare("skl", batch_of(own), batch_of(other)) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("name", SIMILARITIES)
def test_an_odf_is_like_itself_at_any_scale_and_order(name):
    odfs = random_odfs(300)
    values = compare(name, batch_of(np.pad(odfs * 4, ((0, 0), (0, 21))), order=10), batch_of(odfs))
    assert values == pytest.approx(np.full(300, PERFECT[name]), abs=1e-6)


@pytest.mark.parametrize("name", SIMILARITIES)
def test_only_voxels_with_both_odfs_count(name):
    odf = lobes(in_plane(0))
    values = compare(name, batch_of([odf, odf, 0 * odf, odf * np.nan]), batch_of([odf, -SPHERICAL, odf, odf]))
    assert np.isnan(values).tolist() == [False, True, True, True]
    assert compare(name, batch_of(np.zeros((0, 45))), batch_of(np.zeros((0, 45)))).shape == (0,)


@pytest.mark.parametrize("symmetric", [True, False])
def test_stored_amplitudes_compare_like_their_sh(symmetric):
    own, other = random_odfs(20, 1), batch_of(random_odfs(20, 2))
    directions = icosphere(2562).vertices[: 1281 if symmetric else None] @ rotation(0)
    sampled = Batch(own @ sh_matrix(8, directions).T, SampledBasis(directions, symmetric), AnalysisSettings())
    assert compare("acc", sampled, other) == pytest.approx(compare("acc", batch_of(own), other), abs=0.01)
    for name in ("jsd", "nmse"):
        assert compare(name, sampled, other) == pytest.approx(compare(name, batch_of(own), other), rel=0.04)
    assert np.median(compare("angular_error", sampled, batch_of(own))) < 0.5


def test_spheres():
    own, other = batch_of([SPHERICAL, SPHERICAL]), batch_of([SPHERICAL, lobes(in_plane(0))])
    assert compare("acc", own, other).tolist() == compare("peak_count_agreement", own, other).tolist() == [1, 0]
    assert np.isnan(compare("angular_error", own, other)).all()


def test_peaks_are_matched_one_to_one():
    own = np.array([in_plane(92, 184, 0), in_plane(3, 8, 0), in_plane(80, 0, 0)]) * [[[1], [1], [0]]]
    own[2, 1] = 0
    assert matched_angles(own, np.tile(in_plane(0, 90), (3, 1, 1))) == pytest.approx([3, (3 + 82) / 2, 10])
    turned, fixed = (batch_of(lobes(in_plane(angle, angle + 90), [1, 0.7])) for angle in (12, 0))
    assert compare("angular_error", turned, fixed)[0] == pytest.approx(12, abs=0.5)
