"""The measures of many voxels at once, by name."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from odfviewer.core.field import OdfField
from odfviewer.core.parallel import Progress, no_progress
from odfviewer.measures.analysis.stages import Stages, join_chunks
from odfviewer.measures.analysis.table import measure_named
from odfviewer.measures.settings import AnalysisSettings

T = TypeVar("T")

FLAGS = {"valid": "valid", "resolved": "resolved", "is_supported": "supported"}
"""The names by which `measure_field` gives a batch's properties of (M,) bool. "supported" itself names a measure."""

_FIELD_CHUNK = 4096


class Batch(Stages):
    """The measures of M voxels. `values`, `defined_values`, `valid`, `resolved` and `peaks` are the results."""

    def values(self, name: str) -> np.ndarray:
        """One measure (M,) float32 as saved maps hold it. NaN where the voxel lacks it; but see `Measure.no_value`."""
        measure = measure_named(name)
        known = np.isfinite(self.eigenvalues()[:, 0]) if measure.needs_tensor else self.valid | (not measure.needs_odf)
        return np.where(known, measure.function(self), np.nan).astype(np.float32, copy=False)

    def defined_values(self, name: str) -> np.ndarray:
        """One measure (M,) float32 for statistics and differences: NaN wherever it has no value."""
        return measure_named(name).defined(self.values(name))


def map_field(
    work: Callable[[Batch, slice], T],
    field: OdfField,
    voxels: np.ndarray,
    settings: AnalysisSettings,
    progress: Progress = no_progress,
) -> T:
    """Join `work(batch, chunk)` over chunks of `voxels` (M, 3), so that memory is bounded by the results."""
    return join_chunks(
        lambda chunk: work(Batch.of(field, voxels[chunk], settings), chunk), len(voxels), _FIELD_CHUNK, progress
    )


def measure_field(
    field: OdfField,
    voxels: np.ndarray,
    names: Sequence[str],
    settings: AnalysisSettings,
    progress: Progress = no_progress,
) -> dict[str, np.ndarray]:
    """The values (M,) at `voxels` (M, 3) of each of `names`: measures, and FLAGS."""

    def work(batch: Batch, _: slice) -> tuple[np.ndarray, ...]:
        return tuple(getattr(batch, FLAGS[name]) if name in FLAGS else batch.values(name) for name in names)

    return dict(zip(names, map_field(work, field, voxels, settings, progress), strict=True))
