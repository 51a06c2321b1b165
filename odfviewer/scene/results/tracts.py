"""Which of a layer's streamlines are shown, and the numbers that colour them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from odfviewer.core.field import OdfField
from odfviewer.core.parallel import Progress
from odfviewer.core.space.streamlines import Streamlines, crossed_voxels, streamlines_through
from odfviewer.measures.analysis.batch import Batch
from odfviewer.measures.analysis.prominence import prominence
from odfviewer.measures.analysis.table import MEASURES
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.scene.cache.derived import derived, slow
from odfviewer.scene.model.layer import Layer
from odfviewer.scene.model.regions import Region
from odfviewer.scene.model.state import State
from odfviewer.scene.results.maps import ColorScale, fades, measure_scale, why_missing

_VOXELS_AT_ONCE = 8192


def shown_streamlines(state: State, layer: Layer) -> Streamlines:
    """The streamlines that a layer shows: all, or those through the selected voxel or the chosen region."""
    streamlines, through = state.content_of(layer), layer.settings.through
    if through == "all":
        return streamlines
    if through == "voxel":
        region = Region.of("", np.array(state.selection or ()))
    else:
        region = state.chosen_region or Region.of("", np.zeros((0, 3)))
    return _through(streamlines, region, state.grid.affine.tobytes())


@derived(2)
def _through(streamlines: Streamlines, region: Region, affine: bytes) -> Streamlines:
    if not len(region):
        return streamlines.take(np.zeros(0, np.intp))
    return streamlines.take(streamlines_through(streamlines, *region_mask(region, np.frombuffer(affine).reshape(4, 4))))


def region_mask(region: Region, affine: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The smallest mask that holds a region of the grid with this `affine`, and that mask's own affine."""
    voxels = region.voxels
    low, own = voxels.min(axis=0), np.array(affine, float)
    mask = np.zeros(np.ptp(voxels, axis=0) + 1, bool)
    mask[tuple((voxels - low).T)] = True
    own[:3, 3] += own[:3, :3] @ low
    return mask, own


def streamline_scale(state: State, layer: Layer) -> ColorScale | None:
    """The colour scale of a layer's streamlines, if their colour stands for a measure."""
    name = layer.settings.color
    if name not in MEASURES or why_missing(state, name, state.active):
        return None
    scale = measure_scale(state, name, False)
    return replace(scale, colormap="viridis") if scale.colormap == "gray" else scale


def measure_along(state: State, layer: Layer, index: int) -> np.ndarray:
    """The layer's measure (X, Y, Z) of field `index`, in the voxels that the shown streamlines cross; else NaN.

    It is -inf where a map would show no value either: in a voxel that is not resolved, or not supported.
    """
    name, field = layer.settings.color, state.fields[index].field
    settings = state.settings_of(index, True) if MEASURES[name].needs_threshold else state.analysis
    return _measure_along(shown_streamlines(state, layer), field, name, settings, fades(state, name)).get()


@slow("Measuring along the streamlines", 3)
def _measure_along(
    streamlines: Streamlines,
    field: OdfField,
    name: str,
    settings: AnalysisSettings,
    is_tested: bool,
    progress: Progress,
) -> np.ndarray:
    crossed = crossed_voxels(streamlines, field.shape, field.affine) & field.mask
    voxels, volume = np.argwhere(crossed.T)[:, ::-1], np.full(field.shape, np.nan, np.float32)
    for start in range(0, len(voxels), _VOXELS_AT_ONCE):
        progress(start / len(voxels))
        part = voxels[start : start + _VOXELS_AT_ONCE]
        batch = Batch.of(field, part, settings)
        values = batch.values(name)
        is_blank = (values == 0) & MEASURES[name].needs_resolved
        if is_tested:
            is_blank |= (prominence(batch, field) == 0) & ~np.isnan(values)
        volume[tuple(part.T)] = np.where(is_blank, -np.inf, values)
    return volume
