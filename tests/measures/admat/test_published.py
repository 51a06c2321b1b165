"""The noise-free values of Sun et al. 2016 and Sun 2014, from DIPY's q-ball."""

import numpy as np
import pytest

from odfviewer import measure
from tests.measures.odfs import SPHERE, SPHERICAL, batch_of, in_plane, qball, rotation


@pytest.mark.parametrize(("angle", "separability"), [(90, 0.5), (70, 0.2), (50, 0), (30, 0)])
def test_separability_of_two_fibres(angle, separability):
    batch = batch_of(qball(in_plane(0, angle), 5000))
    assert batch.values("separability")[0] == pytest.approx(separability)
    assert batch.values("length_ratio")[0] == pytest.approx(0.9 if separability else 0)
    assert batch.resolved[0] == bool(separability)


def test_dividing_by_the_maximum_does_not_give_the_published_values():
    batch = batch_of([qball(in_plane(0, angle), 5000) for angle in (90, 70)], normalize="max")
    assert batch.values("separability") == pytest.approx([0.3, 0.1])


@pytest.mark.parametrize("sampling", ["fixed", "aligned"])
def test_a_sphere(sampling):
    batch = batch_of(SPHERICAL, sampling=sampling)
    assert batch.values("uncertainty")[0] == pytest.approx(1.57, abs=0.005)
    assert [batch.values(name)[0] for name in ("separability", "peak_count", "peam", "gfa", "ga")] == [0] * 5


def test_single_fibres_have_the_published_steps_of_uncertainty():
    # These powers of the cosine stay in the outermost ring out to 3°, 18° and 26°.
    result = measure(np.abs(SPHERE[:, 0]) ** np.array([[100], [2], [1]]), SPHERE)
    assert result.uncertainty == pytest.approx([0.17, 0.35, 0.52], abs=0.005)


def test_three_equal_fibres_sum_three_pairs():
    batch = batch_of(qball(np.eye(3), 5000))
    assert batch.values("peak_count")[0] == 3
    assert batch.values("length_ratio_total")[0] == pytest.approx(3 * 0.9)


@pytest.mark.parametrize(
    ("axes", "thesis"),
    [
        (in_plane(0), 0.02),
        (in_plane(0, 30), 0.37),
        (in_plane(0, 50), 1.82),
        (in_plane(0, 70), 14.95),
        (in_plane(0, 90), 16.57),
        (np.eye(3), 21.31),
    ],
)
def test_peam_is_near_the_thesis(axes, thesis):
    margin = 0.01 if len(axes) == 1 else 0.2
    assert batch_of(qball(axes, 3000)).values("peam")[0] == pytest.approx(thesis, rel=0.08, abs=margin)


def test_a_weaker_second_fibre_lowers_peam():
    equal, unequal = batch_of([qball(in_plane(0, 90), 3000, f) for f in ([0.5, 0.5], [1 / 3, 2 / 3])]).values("peam")
    assert 2 < unequal < equal / 3


def test_aligned_sampling_removes_the_peam_of_a_fibre_between_grid_points():
    odfs = [qball(rotation(seed)[:1], 3000) for seed in range(10)]
    assert batch_of(odfs).values("peam").max() > 0.2
    assert batch_of(odfs, sampling="aligned").values("peam").max() < 0.04
