"""The ODFs that streamlines have reached, and the scale of a field's lobes.

The tracker sees each ODF less its smallest amplitude, if that is positive. An FOD is thus unchanged, and a q-ball
loses the sphere that its lobes stand on.
"""

from __future__ import annotations

from functools import lru_cache
from weakref import WeakKeyDictionary

import numpy as np

from odfviewer.core.basis import Basis, ShBasis
from odfviewer.core.field import OdfField
from odfviewer.core.sphere import icosphere
from odfviewer.tracking.compass import even_matrix, padded_size

_SAMPLED_VOXELS = 256
_MARGIN = 1.15  # a peak may lie between the directions that are tried
_ROUNDING = 1e-4  # of the amplitude; an ODF that varies less is a sphere
_heights: WeakKeyDictionary[OdfField, float] = WeakKeyDictionary()


class Reached:
    """A growing table of ODFs. `rows` (X, Y, Z) int32 gives each voxel's row, or 0, a row of zeros, if it is unread."""

    def __init__(self, field: OdfField) -> None:
        self._field = field
        self.mask = np.require(field.mask, bool, ["C", "W"])
        self.rows = np.zeros(field.shape, np.int32)
        self.odfs = np.zeros((4096, padded_size(field.basis)), np.float32)
        self.ceilings = np.zeros(len(self.odfs), np.float32)  # no amplitude of the row is higher
        self.size = 1

    def read(self, voxels: np.ndarray) -> None:
        """Fill the next rows from `voxels` (M, 3)."""
        end = self.size + len(voxels)
        if end > len(self.odfs):
            self.odfs, self.ceilings = _grown(self.odfs, self.size, 2 * end), _grown(self.ceilings, self.size, 2 * end)
        odfs, heights = _lobes_alone(self._field, voxels)
        self.odfs[self.size : end, : odfs.shape[1]], self.ceilings[self.size : end] = odfs, _MARGIN * heights
        self.size = end


def tall_lobe(field: OdfField) -> float:
    """The height that the tallest lobe reaches in one voxel of twenty, judged from a fixed sample of the mask."""
    if field not in _heights:
        inside = np.flatnonzero(field.mask)
        chosen = np.random.default_rng(0).choice(inside, min(len(inside), _SAMPLED_VOXELS), replace=False)
        heights = _lobes_alone(field, np.column_stack(np.unravel_index(np.sort(chosen), field.shape)))[1]
        _heights[field] = float(np.percentile(heights[heights > 0], 95)) if heights.any() else 0.0
    return _heights[field]


def _lobes_alone(field: OdfField, voxels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients (M, C) of the ODFs less their floors, and the height (M,) of what is left."""
    matrix, sphere = _tables(field.basis)
    odfs = field.coefficients(voxels)
    amplitudes = matrix @ odfs.T
    floors, tops = np.maximum(amplitudes.min(axis=0), 0), amplitudes.max(axis=0)
    has_lobe = tops - floors > _ROUNDING * np.abs(tops)
    return (odfs - floors[:, None] * sphere) * has_lobe[:, None], (tops - floors) * has_lobe


@lru_cache(maxsize=4)
def _tables(basis: Basis) -> tuple[np.ndarray, np.ndarray]:
    """The matrix (N, C) that gives enough amplitudes to find the extremes, and the coefficients of the unit sphere."""
    if isinstance(basis, ShBasis):
        directions = icosphere(642 if basis.order <= 10 else 2562).half
        sphere = np.sqrt(4 * np.pi) * (np.arange(basis.size) == 0)
    else:
        directions, sphere = basis.directions, np.ones(basis.size)
    return np.ascontiguousarray(even_matrix(basis, directions).T), sphere.astype(np.float32)


def _grown(array: np.ndarray, used: int, size: int) -> np.ndarray:
    grown = np.zeros((size, *array.shape[1:]), array.dtype)
    grown[:used] = array[:used]
    return grown
