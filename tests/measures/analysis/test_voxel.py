import numpy as np
import pytest

from odfviewer.core.basis import SampledBasis
from odfviewer.core.sh import rotation_matrix
from odfviewer.measures.admat.envelope import METRICS
from odfviewer.measures.analysis.batch import Batch
from odfviewer.measures.analysis.voxel import analyse_voxel, rotation_range
from odfviewer.measures.settings import AnalysisSettings
from tests.measures import reference
from tests.measures.odfs import SPHERE, SPHERICAL, batch_of, in_plane, lobes, qball, random_odfs, rotation, row_of

ORIGIN = (0, 0, 0)
DEFAULTS = AnalysisSettings()


@pytest.mark.parametrize(
    "changes", [{}, {"sampling": "aligned", "nc": 100}, {"na": 30, "sphere": 162, "normalize": "max"}, {"na": 60}]
)
def test_the_panels_show_the_numbers_of_the_maps(changes):
    ties = [qball(axes, 5000) for axes in (np.eye(3), in_plane(0, 60, 120), in_plane(0, 90))]
    field, settings = row_of([*random_odfs(20), *ties]), AnalysisSettings(peam_threshold=5, **changes)
    batch = Batch.of(field, field.masked_voxels(), settings)
    for row, voxel in enumerate(field.masked_voxels()):
        analysis = analyse_voxel(field, voxel, settings)
        values = analysis.values
        assert all(np.float32(value) == batch.values(name)[row] for name, value in values.items())
        assert [getattr(analysis.whole, name) for name in METRICS] == [values[name] for name in METRICS]
        assert analysis.amplitudes == pytest.approx(np.maximum(field.sample(voxel, analysis.directions), 0), abs=1e-4)
        residuals = analysis.peam_radii - analysis.peam.curve(analysis.whole.angles)
        assert 321 * np.mean(residuals**2) == pytest.approx(values["peam"], rel=1e-3)
        count = len(analysis.peaks)
        assert len(analysis.pairs) == (count * (count - 1) // 2 if count >= 3 else 0)
        if analysis.pairs:
            sums = np.sum([[getattr(admat, name) for name in METRICS] for _, admat in analysis.pairs], axis=0)
            assert sums * [1, 1, 2 / (count - 1)] == pytest.approx([values[f"{name}_total"] for name in METRICS])


@pytest.mark.parametrize("na", [9, 25])
def test_the_matrix_agrees_with_the_plain_method(na):
    field, settings = row_of(random_odfs(10)), AnalysisSettings(na=na, sphere=642, weight_base=3)
    for voxel in field.masked_voxels():
        analysis = analyse_voxel(field, voxel, settings)
        admat, counts = analysis.whole, reference.counts(reference.normalised(analysis.amplitudes), SPHERE, na, 10)
        assert np.array_equal(admat.counts, counts)
        assert np.array_equal(admat.filled, reference.filled(counts))
        assert np.array_equal(admat.empty_columns, ~counts.any(axis=0))
        assert admat.weighted[2] == pytest.approx(counts[0] + counts[1] / 3 + counts[2] / 9)


def test_runs_and_widths():
    directions = in_plane(0, *range(15, 90, 10))
    field = row_of([1, 0.85, 0.55, 0.25, 0.25, 0.65, 0.75, 0.75, 0], SampledBasis(directions, False))
    admat = analyse_voxel(field, ORIGIN, DEFAULTS).whole
    assert (admat.first_row, admat.last_row) == (2, 6)
    assert admat.runs(4) == [(0, 3), (5, 8)]
    assert np.degrees(admat.widths(3)) == pytest.approx([20, 30])


def test_status():
    field = row_of([lobes(in_plane(0, 90)), lobes(in_plane(0), blur=0.1), SPHERICAL, -SPHERICAL, 0 * SPHERICAL])
    analyses = [analyse_voxel(field, (i, 0, 0), DEFAULTS) for i in range(5)]
    assert [a and a.status for a in analyses] == ["resolved", "not resolved", "isotropic", None, None]
    assert np.all(analyses[2].radii == 1)
    assert analyses[2].peaks.shape == (0, 3)
    assert analyses[2].peam.curve(0.5) == 1


def test_the_rotation_range_holds_most_other_orientations():
    odf = qball(in_plane(0, 70), 5000)
    ranges = rotation_range(row_of(odf), ORIGIN, AnalysisSettings(nc=20, sampling="aligned"))
    turned = batch_of([odf @ rotation_matrix(8, rotation(seed)) for seed in range(100)], nc=20)
    for name, (low, high) in ranges.items():
        assert np.mean((turned.values(name) >= np.float32(low)) & (turned.values(name) <= np.float32(high))) > 0.9
    assert 0 < ranges["separability"][1] - ranges["separability"][0] <= 0.15
    assert rotation_range(row_of(0 * odf), ORIGIN, DEFAULTS) is None
    assert rotation_range(row_of(np.ones(642), SampledBasis(SPHERE, False)), ORIGIN, DEFAULTS) is None
