"""Classes and region statistics."""

import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from odfviewer.core.basis import ShBasis
from odfviewer.measures.analysis.batch import Batch
from odfviewer.measures.analysis.classes import otsu, peam_values, with_threshold
from odfviewer.measures.analysis.table import FIBER_CLASSES
from odfviewer.measures.regions import share_higher, summarise
from odfviewer.measures.settings import AnalysisSettings
from tests.measures.odfs import SPHERICAL, in_plane, lobes, qball, row_of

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
