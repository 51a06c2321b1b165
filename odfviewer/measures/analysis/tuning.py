"""A metric over every Na and Nc, to show whether a finding survives the choice of parameters."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.parallel import Progress, map_chunks, no_progress
from odfviewer.measures.admat.envelope import EMPTY, METRICS, sums_over_nc
from odfviewer.measures.analysis.batch import Batch
from odfviewer.measures.grid import denser_sphere
from odfviewer.measures.regions import evenly_spaced
from odfviewer.measures.settings import AnalysisSettings

MOST_VOXELS = 1000  # a share's standard error is then at most 1.6%


@dataclass(frozen=True, eq=False)
class TuningGrid:
    """A metric's mean for each of `nc` (rows) and `na` (columns); NaN if no voxel has an ODF."""

    na: np.ndarray
    nc: np.ndarray
    values: np.ndarray  # the metric's mean over all voxels, resolved or not
    resolved_share: np.ndarray
    undersampled: np.ndarray  # bool: sectors hold few directions or none, or there are more cells than directions
    count: int  # of the voxels used


def tuning_grid(
    field: OdfField, voxels: ArrayLike, settings: AnalysisSettings, name: str, progress: Progress = no_progress
) -> TuningGrid:
    """One of the three metrics at `voxels` (M, 3), or at MOST_VOXELS evenly spaced ones of them."""
    if name not in METRICS:
        raise InputError(f"The measure {name!r} cannot be tuned.", f"Choose one of {', '.join(METRICS)}.")
    voxels = field.check_voxels(voxels).reshape(-1, 3)
    batch = Batch.of(field, evenly_spaced(voxels[field.mask[tuple(voxels.T)]], MOST_VOXELS), settings)
    if batch.is_aligned:
        batch.posed()  # once, before the columns race for it
    nas, ncs = _all_values("na"), _all_values("nc")
    sums = np.zeros((len(nas), len(ncs), 4))
    undersampled = np.zeros((len(ncs), len(nas)), bool)

    def work(chunk: slice) -> None:
        for column in range(chunk.start, chunk.stop):
            na = int(nas[column])
            turn = batch.with_settings(settings.replace(na=na))
            outline = turn.envelope()
            sums[column] = sums_over_nc(outline, ncs, settings.normalize)
            has_holes = (outline.heights[outline.high > 0] == EMPTY).any()
            is_coarse = denser_sphere(turn.basis, turn.settings) is not None
            undersampled[:, column] = has_holes | is_coarse | (na * ncs > turn.grid.size)

    map_chunks(work, len(nas), 1 if len(batch) > 16 else len(nas), progress)
    count = int(batch.valid.sum())
    means = sums.transpose(2, 1, 0) / (count or np.nan)
    return TuningGrid(nas, ncs, means[METRICS.index(name)], means[3], undersampled, count)


def _all_values(name: str) -> np.ndarray:
    limits = AnalysisSettings.table()[name].limits
    assert limits is not None
    return np.arange(limits[0], limits[1] + 1, dtype=np.int64)
