"""Classes, region statistics and the tuning grid."""

import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from odfviewer.core.basis import ShBasis
from odfviewer.core.errors import Cancelled, InputError
from odfviewer.measures.analysis.batch import Batch
from odfviewer.measures.analysis.classes import otsu, peam_values, with_threshold
from odfviewer.measures.analysis.table import FIBER_CLASSES
from odfviewer.measures.analysis.tuning import tuning_grid
from odfviewer.measures.regions import share_higher, summarise
from odfviewer.measures.settings import AnalysisSettings
from tests.measures.odfs import SPHERICAL, batch_of, in_plane, lobes, qball, random_odfs, row_of

DEFAULTS = AnalysisSettings()


@given(st.lists(st.integers(0, 50), min_size=2, max_size=40).filter(lambda values: len(set(values)) > 1))
def test_otsu_leaves_the_least_variance(values):
    values = np.array(values, float)

    def within(threshold):
        return sum(len(part) * part.var() for part in (values[values <= threshold], values[values > threshold]))

    assert within(otsu(values)) == pytest.approx(min(map(within, np.unique(values)[:-1])))


def test_otsu_without_two_classes():
    assert (otsu([]), otsu([3, 3, np.nan])) == (0, 3)


def test_free_diffusion_is_a_class_of_its_own():
    water = SPHERICAL + np.random.default_rng(0).normal(0, 1e-3, 45).astype(np.float32)
    field = row_of([qball(in_plane(*angles), 3000) for angles in ([0], [20], [0, 90], [0, 70])] + [water, SPHERICAL])
    assert len(peam_values(field, DEFAULTS)) == 4
    batch = Batch.of(field, field.masked_voxels(), with_threshold(field, DEFAULTS))
    classes = [FIBER_CLASSES[int(number)] for number in batch.values("fiber_class")]
    assert classes == ["parallel"] * 2 + ["complex"] * 2 + ["free diffusion"] * 2
    given_threshold = with_threshold(field, AnalysisSettings(peam_threshold=100, free_gfa=0))
    assert batch.with_settings(given_threshold).values("fiber_class").tolist() == [1, 1, 1, 1, 1, 3]
    assert np.isnan(batch.with_settings(DEFAULTS).values("fiber_class")[:4]).all()


def test_the_tensor_shows_free_water_under_a_spiky_fod():
    eigenvalues = np.array([[3.1, 3, 2.9], [0.8, 0.7, 0.7], [4, 1.5, 1.5]]) * 1e-3
    batch = Batch(
        np.tile(lobes(np.eye(3)), (3, 1)), ShBasis(8), AnalysisSettings(peam_threshold=1), lambda: eigenvalues
    )
    assert batch.values("fiber_class").tolist() == [3, 2, 2]


def test_summary():
    summary = summarise(np.array([0, 2, 4, np.nan]), np.array([False, True, True, False]))
    assert (summary.count, summary.share_resolved) == (3, 2 / 3)
    assert dataclasses.astuple(summary.all) == (3, 6, 2, 2)
    assert dataclasses.astuple(summary.resolved) == (2, 6, 3, math.sqrt(2))
    nothing = summarise(np.zeros(0), np.zeros(0, bool))
    assert nothing.count == nothing.all.sum == 0
    assert np.isnan([nothing.share_resolved, nothing.all.mean, nothing.all.sd]).all()


def test_ties_and_gaps_count_for_no_field():
    assert share_higher([[3, 3, 1, 2, np.nan], [1, 1, 2, 2, 9], [0, 2, 1, 1, 9]]) == [0.5, 0.25, 0]
    assert np.isnan(share_higher([[np.nan], [1]])).all()


@pytest.mark.parametrize("changes", [{}, {"sphere": 162, "sampling": "aligned", "normalize": "max"}])
def test_each_cell_of_the_tuning_grid_is_that_setting(changes):
    odfs = random_odfs(20)
    field = row_of([*odfs, 0 * SPHERICAL, -SPHERICAL])
    grid = tuning_grid(field, [(i, 0, 0) for i in range(22)], AnalysisSettings(**changes), "separability")
    assert (grid.values.shape, grid.count) == ((99, 59), 20)
    for row, column in [(0, 0), (8, 7), (18, 20), (98, 58)]:
        batch = batch_of(odfs, na=grid.na[column], nc=grid.nc[row], **changes)
        assert grid.values[row, column] == pytest.approx(batch.values("separability").mean())
        assert grid.resolved_share[row, column] == pytest.approx(batch.resolved.mean())
    assert grid.undersampled[0, 20] == ("sphere" in changes)
    assert grid.undersampled[98, 7]
    assert not grid.undersampled[8, 3]


def test_tuning_nothing_another_measure_or_cancelled():
    field = row_of([SPHERICAL, 0 * SPHERICAL])
    assert np.isnan(tuning_grid(field, [(1, 0, 0)], DEFAULTS, "uncertainty").values).all()
    with pytest.raises(InputError, match="cannot be tuned"):
        tuning_grid(field, [(0, 0, 0)], DEFAULTS, "gfa")

    def cancel(_share):
        raise Cancelled

    with pytest.raises(Cancelled):
        tuning_grid(field, [(0, 0, 0)], DEFAULTS, "uncertainty", cancel)
