"""The ODFs of a set of voxels, usually a slice, with all that is computed from them."""

from __future__ import annotations

from functools import cache, cached_property

import numpy as np

from odfviewer.core.basis import ShBasis
from odfviewer.core.field import OdfField
from odfviewer.core.parallel import map_chunks
from odfviewer.core.sphere import icosphere
from odfviewer.measures.batch import Batch
from odfviewer.measures.settings import AnalysisSettings


@cache
def _probe_matrix(basis: ShBasis) -> np.ndarray:
    return np.ascontiguousarray(basis.matrix(icosphere(642 if basis.order <= 12 else 2562).half).T)


class VoxelSet:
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
        basis = self.field.basis
        extremes = np.zeros((2, len(self.voxels)), np.float32)

        def work(chunk: slice) -> None:
            stored = self.coefficients[chunk].T
            amplitudes = _probe_matrix(basis) @ stored if isinstance(basis, ShBasis) else stored
            extremes[:, chunk] = amplitudes.min(axis=0), amplitudes.max(axis=0)

        map_chunks(work, len(self.voxels), 512)
        return extremes

    def batch(self, settings: AnalysisSettings) -> Batch:
        """The analysis with `settings`, which keeps what it can of the last one."""
        last = self._batch
        if last is None:
            last = settings, Batch.of(self.field, self.voxels, settings, self.coefficients)
        elif last[0] != settings:
            last = settings, last[1].with_settings(settings)
        self._batch = last
        return last[1]
