"""Which of a layer's streamlines are shown, and the numbers that colour them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from odfviewer.core.field import OdfField
from odfviewer.core.parallel import Progress
from odfviewer.core.space.frames import transform_points
from odfviewer.core.space.streamlines import Streamlines, crossed_voxels, followed_lobes, streamlines_through
from odfviewer.io.layers.streamlines import MOST_POINTS
from odfviewer.measures.analysis.batch import Batch
from odfviewer.measures.analysis.prominence import prominence
from odfviewer.measures.analysis.table import MEASURES
from odfviewer.measures.settings import AnalysisSettings
from odfviewer.scene.cache.derived import derived, drawing, slow
from odfviewer.scene.layers.sharing import computed_once
from odfviewer.scene.layers.streamlines import StreamlineLayer, StreamlineSettings
from odfviewer.scene.layers.tracks import TrackLayer, lobe_directions
from odfviewer.scene.model.layer import Layer
from odfviewer.scene.model.regions import Region
from odfviewer.scene.model.state import State
from odfviewer.scene.results.maps import ColorScale, fades, measure_scale, why_missing
from odfviewer.scene.results.streamlines.bundles import profile_scale

_VOXELS_AT_ONCE = 8192


def shown_streamlines(state: State, layer: Layer, index: int | None = None) -> Streamlines:
    """The streamlines that a layer shows in field `index`, by default the active one. Call it off the GUI thread.

    Those through a voxel or a region are picked from the whole file, and their `total` is how many cross it.
    If they are coloured by lobe, they have `lobes`.
    """
    if isinstance(layer, TrackLayer):
        return layer.tracks(state, state.active if index is None else index)
    assert isinstance(layer, StreamlineLayer)
    if (region := crossed_region(state, layer)) is None:
        return state.content_of(layer)
    file = StreamlineLayer(layer.source, StreamlineSettings(reference=layer.settings.reference))  # whatever its looks
    affine = state.grid.affine
    crossing = computed_once(
        _through(state.content_of(layer), file, region, layer.through == "voxel", affine.tobytes())
    )
    if layer.settings.color != "lobe" or state.selection is None:
        return crossing
    centre = transform_points(affine, np.array(state.selection, float))
    peaks = lobe_directions(state, state.active if index is None else index, state.selection)
    return _with_lobes(crossing, tuple(centre.tolist()), peaks.tobytes())


def crossed_region(state: State, layer: StreamlineLayer) -> Region | None:
    """The voxels of which a streamline must cross one to be shown; None if the layer shows all."""
    if layer.through == "all":
        return None
    if layer.through == "voxel":
        return Region.of("", np.array(state.selection or ()))
    return state.chosen_region or Region.of("", np.zeros((0, 3)))


class Picking(NamedTuple):
    """How to get every streamline of a layer from those in memory. It does not change with the layer's looks."""

    file: StreamlineLayer | None = None  # None for tracks, which are all in memory
    region: Region | None = None  # that they must cross
    affine: bytes = b""  # of the region's grid

    def batches(self, read: Streamlines, progress: Progress) -> Iterator[Streamlines]:
        batches = iter([read]) if self.file is None else self.file.batches(read, progress)
        if self.region is None:
            return batches
        return _crossing(batches, self.region, np.frombuffer(self.affine).reshape(4, 4))


def streamline_source(state: State, layer: Layer, index: int) -> tuple[Streamlines, Picking]:
    """A layer's streamlines in memory, for field `index`, and how to get all that it stands for."""
    if not isinstance(layer, StreamlineLayer):
        return shown_streamlines(state, layer, index), Picking()
    file = StreamlineLayer(layer.source, StreamlineSettings(reference=layer.settings.reference))
    return state.content_of(layer), Picking(file, crossed_region(state, layer), state.grid.affine.tobytes())


def all_shown_streamlines(state: State, layer: Layer, progress: Progress) -> Iterator[Streamlines]:
    """Every streamline that a layer stands for, in batches: also those of its file that are too many to be drawn."""
    with drawing(progress):
        read, picking = streamline_source(state, layer, state.active)
    return picking.batches(read, progress)


def _crossing(batches: Iterator[Streamlines], region: Region, affine: np.ndarray) -> Iterator[Streamlines]:
    if len(region):
        mask = region_mask(region, affine)
        yield from (batch.take(streamlines_through(batch, *mask)) for batch in batches)


@slow("Picking the streamlines", 4)
def _through(
    read: Streamlines, file: StreamlineLayer, region: Region, keeps_all: bool, affine: bytes, progress: Progress
) -> Streamlines:
    parts: list[Streamlines] = []
    total, every = 0, 1
    for part in _crossing(file.batches(read, progress), region, np.frombuffer(affine).reshape(4, 4)):
        parts.append(part.take(np.arange(-total % every, len(part), every)))
        total += len(part)
        if not keeps_all and sum(len(one.points) for one in parts) > MOST_POINTS:
            kept = Streamlines.joined(parts)
            parts, every = [kept.take(np.arange(0, len(kept), 2))], 2 * every
    return replace(Streamlines.joined(parts), total=total)


@derived(3)
def _with_lobes(streamlines: Streamlines, centre: tuple[float, ...], peaks: bytes) -> Streamlines:
    return replace(
        streamlines, lobes=followed_lobes(streamlines, np.array(centre), np.frombuffer(peaks).reshape(-1, 3))
    )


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
    if name == "profile":
        return profile_scale(state)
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
    return _measure_along(shown_streamlines(state, layer, index), field, name, settings, fades(state, name)).get()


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
