"""Streamlines as shapes, with no more detail than can be drawn in good time."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from odfviewer.core.space.frames import voxel_sizes
from odfviewer.core.space.streamlines import Streamlines
from odfviewer.measures.analysis.table import MEASURES
from odfviewer.measures.noise.support import has_test
from odfviewer.render.paint.theme import LIGHT, Theme
from odfviewer.render.slice.layers.streamlines import streamline_colors
from odfviewer.render.volume.part import VolumePart
from odfviewer.render.volume.shapes import Lines, Shape, Tubes
from odfviewer.scene.layers.streamlines import StreamlineLayer
from odfviewer.scene.model.layer import Layer
from odfviewer.scene.model.state import State
from odfviewer.scene.results.maps import fades
from odfviewer.scene.results.streamlines.lobe_counts import lobe_sentence
from odfviewer.scene.results.streamlines.tracts import shown_streamlines, streamline_scale

_FEW = 300  # streamlines


class Budget(NamedTuple):
    """How much detail of streamlines may be drawn."""

    points: int
    step: float  # in voxels: points are dropped until they are this far apart, and only then whole streamlines


LINES = Budget(1_200_000, 1.0)
TUBES = Budget(120_000, 1.0)  # ten triangles a point
MOVING = Budget(60_000, 6.0)


def within_budget(streamlines: Streamlines, budget: Budget, voxel_size: float) -> Streamlines:
    """`streamlines` thinned evenly to a budget: first fewer points of each, ends kept, and then fewer lines."""
    count = len(streamlines.points)
    if count <= budget.points:
        return streamlines
    starts = streamlines.offsets[:-1]
    step = float(np.median(np.linalg.norm(streamlines.points[starts + 1] - streamlines.points[starts], axis=1)))
    stride = max(1, min(math.ceil(count / budget.points), int(budget.step * voxel_size / max(step, 1e-6))))
    lengths = np.diff(streamlines.offsets)
    counts = 1 + -(-(lengths - 1) // stride)
    every = math.ceil(counts.sum() / budget.points)
    while counts[::every].sum() > max(budget.points, counts[0]):
        every += 1
    starts, lengths, counts = starts[::every], lengths[::every], counts[::every]
    offsets = np.concatenate([[0], np.cumsum(counts)])
    along = np.arange(offsets[-1]) - np.repeat(offsets[:-1], counts)
    rows = np.repeat(starts, counts) + np.minimum(along * stride, np.repeat(lengths - 1, counts))
    lobes = None if streamlines.lobes is None else streamlines.lobes[::every]
    return Streamlines(streamlines.points[rows], offsets, streamlines.total, streamlines.notes, lobes)


def _shades(streamlines: Streamlines) -> np.ndarray:
    """(P,) a brightness for each streamline, or a bundle of unlit lines would be one flat patch. Thinning keeps it."""
    scattered = streamlines.points[streamlines.offsets[:-1]].sum(axis=1) * 97.3 % 1
    return np.repeat(1 - 0.45 * scattered**2, np.diff(streamlines.offsets))


def streamline_part(state: State, layer: Layer, theme: Theme) -> VolumePart:
    """A layer of streamlines as lines or tubes in the 3D view."""
    settings, chosen = layer.settings, shown_streamlines(state, layer)
    problem, voxel_size = layer.problem(state, state.active), float(voxel_sizes(state.grid.affine).min())
    through = layer.through if isinstance(layer, StreamlineLayer) else None
    if not len(chosen):
        why = f"no streamline crosses the {through}" if through else "no streamline is long enough. Lower the cutoff"
        return VolumePart(note=problem or f"{layer.name}: {why}")
    is_sparse = len(chosen) < _FEW
    is_picked_out = is_sparse and through not in (None, "all")
    width = 2.5 if is_picked_out else 1.5 if is_sparse else 1
    on_white = state.display.planes_3d == "none" and theme.ink == LIGHT.ink

    def lines(streamlines: Streamlines) -> Lines:
        colors = streamline_colors(state, layer, state.active, streamlines, on_white)
        is_true = is_picked_out or streamline_scale(state, layer) is not None  # a measure's colours must be
        if settings.style == "lines" and not is_true:
            colors = (colors * _shades(streamlines)[:, None]).astype(np.uint8)
        return Lines(streamlines.points, streamlines.offsets, colors, width, settings.opacity)

    drawn = within_budget(chosen, TUBES if settings.style == "tubes" else LINES, voxel_size)
    fine, fewer = lines(drawn), within_budget(drawn, MOVING, voxel_size)
    shape = Tubes(fine, (0.15 if is_picked_out else 0.09) * voxel_size) if settings.style == "tubes" else fine
    is_light = len(drawn.points) * (10 if settings.style == "tubes" else 1) <= MOVING.points
    name, note = f"streamlines {layer.file_name}", _note(state, layer, len(drawn), chosen)
    note = "; ".join(filter(None, [note, _grey_note(state, layer, on_white)]))
    coarse = None if is_light else {name: fine if fewer is drawn else lines(fewer)}
    on_top: tuple[Shape, ...] = ()
    if is_picked_out and state.display.planes_3d != "none":  # which would hide most of each
        on_top = Lines(fine.points, fine.offsets, np.zeros(3), width + 3.5, settings.opacity), shape
    elif chosen.lobes is not None and state.display.planes_3d != "none":
        on_top = (shape,)
    return VolumePart({name: shape}, coarse, problem or note, on_top)


def _grey_note(state: State, layer: Layer, on_white: bool) -> str:
    """What the grey parts of the lines mean, which no colour bar says."""
    name = layer.settings.color
    if name == "profile" or streamline_scale(state, layer) is None:
        return ""
    if not (MEASURES[name].needs_resolved or fades(state, name)):
        return ""
    is_tested = fades(state, name) and has_test(state.current.field)
    return f"{'Pale' if on_white else 'Dark'} lines: no {'supported' if is_tested else 'resolved'} crossing"


def _note(state: State, layer: Layer, drawn: int, chosen: Streamlines) -> str:
    """How many of the layer's streamlines are seen, unless all are, and how many follow each lobe."""
    by_lobe = lobe_sentence(state, layer)
    if not isinstance(layer, StreamlineLayer) or layer.through == "all":
        some = f"{layer.name}: {drawn:,} of {chosen.total:,} streamlines" * (drawn < chosen.total)
        return ". ".join(filter(None, [some, by_lobe]))
    read = state.content_of(layer)
    among = (
        f"{read.total:,} streamlines" if layer.can_count_all(read) else f"the {len(read):,} streamlines that were read"
    )
    note = f"{layer.name}: {chosen.total:,} of {among} cross the {layer.through}"
    note += f"; {drawn:,} are drawn" * (drawn < chosen.total)
    return note + (by_lobe and f": {by_lobe.removeprefix(f'{layer.name}: ')}")
