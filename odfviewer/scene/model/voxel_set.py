"""The ODFs of a set of voxels, usually a slice, with all that is computed from them."""

from __future__ import annotations

from functools import cache, cached_property

import numpy as np

from odfviewer.core.basis import ShBasis
from odfviewer.core.field import OdfField
from odfviewer.core.kernels import lane_products
from odfviewer.core.parallel import map_chunks
from odfviewer.core.sphere import icosphere
from odfviewer.measures.analysis.batch import Batch
from odfviewer.measures.settings import AnalysisSettings


@cache
def _probe_matrix(basis: ShBasis) -> np.ndarray:
    return basis.matrix(icosphere(642 if basis.order <= 12 else 2562).half)


class VoxelSet:
    """The `coefficients` (M, C) of a field at `voxels` (M, 3), and the last analysis of them."""

    def __init__(self, field: OdfField, voxels: np.ndarray) -> None:
        self.field = field
        self.voxels = voxels
        self.coefficients = field.coefficients(voxels)
        self._batch: tuple[AnalysisSettings, Batch] | None = None
        self._counterpart: VoxelSet | None = None

    def in_field(self, field: OdfField) -> VoxelSet:
        """The same voxels in another field on this grid."""
        if field is self.field:
            return self
        counterpart = self._counterpart
        if counterpart is None or counterpart.field is not field:
            counterpart = self._counterpart = VoxelSet(field, self.voxels)
        return counterpart

    @cached_property
    def extremes(self) -> np.ndarray:
        """(2, M): each ODF's smallest and largest amplitude. Glyphs are scaled by these at every zoom."""
        basis, count, width = self.field.basis, len(self.voxels), lane_products.WIDTH
        lows, highs = extremes = np.zeros((2, count + width), np.float32)
        is_small = isinstance(basis, ShBasis) and basis.size <= lane_products.MOST_COEFFICIENTS
        blocks = lane_products.in_blocks(_probe_matrix(basis)) if is_small else None

        def work(chunk: slice) -> None:
            stored = self.coefficients[chunk]
            if blocks is not None:
                lane_products.find_extremes(
                    np.require(stored, np.float32, ["C", "W"]), blocks, lows[chunk], highs[chunk]
                )
            else:
                amplitudes = stored @ _probe_matrix(basis) if isinstance(basis, ShBasis) else stored
                lows[chunk], highs[chunk] = amplitudes.min(axis=1), amplitudes.max(axis=1)

        map_chunks(work, count, 64 * width)
        return extremes[:, :count]

    def batch(self, settings: AnalysisSettings) -> Batch:
        """The analysis of these voxels with `settings`, reusing the stages of the last one that still hold."""
        last = self._batch
        if last is None:
            last = settings, Batch.of(self.field, self.voxels, settings, self.coefficients)
        elif last[0] != settings:
            last = settings, last[1].with_settings(settings)
        self._batch = last
        return last[1]
