"""Few directions: parallel fibres are no fault, and a dropout still is."""

import numpy as np

from odfviewer.measures.noise.dropouts import slice_changes
from tests.measures.scans import fibres, table


def test_parallel_fibres_with_six_directions():
    directions = np.array([[1, 1, 0], [1, -1, 0], [1, 0, 1], [1, 0, -1], [0, 1, 1], [0, 1, -1]]) / np.sqrt(2)
    gradients = table((1000, directions))
    sums = np.tile(fibres(gradients, [[1, 0, 0]])[:, None], 5)
    sums[3, 2] *= 0.4
    scores = slice_changes(sums, np.full(5, 200), gradients, np.ones(8, bool)).scores
    assert np.argwhere(scores > 1).tolist() == [[3, 2]]
