"""The voxels for a region that is not drawn: those within a range of values, or those that a bundle crosses."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress, no_progress, part_of
from odfviewer.core.space.resample import resample_volume
from odfviewer.core.space.streamlines import Streamlines, crossed_voxels, streamline_counts
from odfviewer.measures.analysis.batch import measure_field
from odfviewer.measures.analysis.table import MEASURES, chosen
from odfviewer.scene.cache.derived import drawing
from odfviewer.scene.model.geometry import Voxel
from odfviewer.scene.model.layer import Layer
from odfviewer.scene.model.state import State


def values_on_grid(
    state: State, source: str | Layer, progress: Progress = no_progress, only_supported: bool = False
) -> np.ndarray:
    """(X, Y, Z): a measure of the active field, or a layer's image at the voxels' centres. NaN where it has none.

    With `only_supported`, a measure is also NaN where the signal supports no crossing.
    """
    grid = state.grid
    if isinstance(source, Layer):
        volume = source.volume(state)
        is_covered = resample_volume(np.broadcast_to(True, volume.values.shape), volume.affine, grid.shape, grid.affine)
        return np.where(is_covered, resample_volume(volume.values, volume.affine, grid.shape, grid.affine), np.nan)
    field, measure = state.current.field, MEASURES[source]
    start = 0.3 * measure.needs_threshold
    with drawing(part_of(progress, 0, start)):
        settings = state.settings_of(state.active, True) if measure.needs_threshold else state.analysis
    voxels, values = field.masked_voxels(), np.full(grid.shape, np.nan, np.float32)
    names = [source, "supported"] if only_supported else [source]
    measured = measure_field(field, voxels, chosen(field, names), settings, part_of(progress, start, 1))
    is_kept = measured["supported"] > 0 if only_supported else True
    values[tuple(voxels.T)] = np.where(is_kept, measure.defined(measured[source]), np.nan)
    return values


def voxels_in_range(values: np.ndarray, low: float | None, high: float | None, seed: Voxel | None = None) -> np.ndarray:
    """The voxels (M, 3) whose `values` (X, Y, Z) lie from `low` to `high`, both included.

    With a `seed`, only those that are joined to it through the faces of such voxels.
    """
    inside = (values >= (-math.inf if low is None else low)) & (values <= (math.inf if high is None else high))
    if not inside.any():
        known = values[np.isfinite(values)]
        fix = f"The values run from {known.min():.3g} to {known.max():.3g}." if known.size else "It has no value here."
        raise InputError("No voxel has a value in that range.", fix)
    if seed is None:
        return np.argwhere(inside)
    if not inside[seed]:
        has = "has no value" if np.isnan(values[seed]) else f"has the value {values[seed]:.3g}, outside that range"
        raise InputError(f"The selected voxel {has}.", "Select another voxel, or widen the range.")
    from scipy import ndimage

    parts, _ = ndimage.label(inside)
    return np.argwhere(parts == parts[seed])


def bundle_voxels(state: State, batches: Iterable[Streamlines], least: int = 1) -> np.ndarray:
    """The voxels (M, 3) of the scene's grid that at least `least` of the streamlines in `batches` cross."""
    grid, total = state.grid, 0
    counts = np.zeros(grid.shape, np.int32)
    for batch in batches:
        total += len(batch)
        counts += (streamline_counts if least > 1 else crossed_voxels)(batch, grid.shape, grid.affine)
    if not total:
        raise InputError(
            "The layer shows no streamline.", "Have it show all, or those through another voxel or region."
        )
    if not counts.any():
        raise InputError("No streamline crosses the image.", "Check that both are of one subject and in one space.")
    if counts.max() < least:
        raise InputError(f"No voxel is crossed by {least:,} streamlines.", f"Ask for {counts.max():,} or fewer.")
    return np.argwhere(counts >= least)
