"""The groups of voxels by evidence, and the interval of a paired difference."""

import numpy as np
import pytest
from scipy import ndimage, stats

from odfviewer.measures.analysis.method_comparison import evidence_groups, paired_difference


def test_doubtful_and_untested_voxels_are_in_neither_group():
    crossing, plain = evidence_groups(-np.log10([0.001, 0.02, 0.19, 0.21, np.nan]), 0.01)
    assert crossing.tolist() == [1, 0, 0, 0, 0] and plain.tolist() == [0, 0, 0, 1, 0]


def test_the_interval_along_a_line_is_students_of_its_eighths():
    values, voxels = np.random.default_rng(0).normal(size=64), np.argwhere(np.ones((1, 64, 1)))
    expected = stats.ttest_1samp(values.reshape(8, 8).mean(axis=1) - 1, 0).confidence_interval()
    assert paired_difference(values, np.ones(64), voxels) == pytest.approx((values.mean() - 1, *expected, 64), abs=1e-4)
    few = paired_difference(values, np.r_[np.ones(31), np.full(33, np.nan)], voxels)
    assert few.pairs == 31 and np.isnan(few.low) and few.mean == pytest.approx(values[:31].mean() - 1)


@pytest.mark.parametrize("width", [0, 1, 2])
def test_the_interval_covers_the_truth_when_neighbours_are_alike(width):
    rng, voxels = np.random.default_rng(0), np.argwhere(np.ones((30, 30, 1)))
    fields = (ndimage.gaussian_filter(rng.normal(size=(40, 40)), width, mode="wrap")[:30, :30] for _ in range(400))
    found = [paired_difference(field.ravel(), np.zeros(900), voxels) for field in fields]
    assert 0.87 < np.mean([one.low < 0 < one.high for one in found]) < 0.98
