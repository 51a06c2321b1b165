"""The table of regions, against plain NumPy."""

import numpy as np

from odfviewer.measures.regions import group_statistics


def test_group_statistics_are_numpys():
    rng = np.random.default_rng(0)
    values, groups = rng.normal(size=500).astype(np.float32), rng.integers(0, 7, 500)
    values[::9], groups[1] = np.nan, 8
    found = group_statistics(values, groups, 9)
    for group in range(7):
        own = values[(groups == group) & np.isfinite(values)].astype(float)
        expected = len(own), own.mean(), own.std(ddof=1), *np.quantile(own, [0.5, 0.25, 0.75])
        np.testing.assert_allclose(found[:, group], expected)
    np.testing.assert_array_equal(found[:, 7], [0, *[np.nan] * 5])
    np.testing.assert_array_equal(found[:, 8], [1, values[1], np.nan, *[values[1]] * 3])
