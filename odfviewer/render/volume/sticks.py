"""Layers of sticks in the 3D view: lit tubes that stand out of the planes, or fill the chosen region."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from odfviewer.core.space.frames import transform_points, voxel_sizes
from odfviewer.io.layers.sticks import Sticks
from odfviewer.render.slice.layers.sticks import rows_in_slice, styled_sticks
from odfviewer.render.volume.part import VolumePart
from odfviewer.render.volume.shapes import Lines, Shape, Tubes
from odfviewer.scene.layers.sticks import StickLayer
from odfviewer.scene.model.geometry import SliceGeometry
from odfviewer.scene.model.layer import Layer
from odfviewer.scene.model.state import State

_MOST_TUBES = 12_000  # of a layer; the rest are lines
_RADIUS = 0.085  # in voxels


def solid_layers(state: State) -> list[Layer]:
    """The layers of sticks that are drawn as solids."""
    layers = [layer for layer in state.shown_layers if isinstance(layer, StickLayer) and layer.settings.opacity > 0]
    return [] if state.display.glyphs_3d == "none" else [*layers]


def stick_part(state: State, planes: Sequence[SliceGeometry], for_figure: bool) -> VolumePart:
    """The sticks of the `solid_layers`. Those far from the cursor are lines, as all are while the view moves."""
    shapes: dict[str, Shape] = {}
    coarse: dict[str, Shape] = {}
    for number, layer in enumerate(solid_layers(state), 1):
        sticks: Sticks = state.content_of(layer)
        rows, _, reach, colors = styled_sticks(state, layer, _wanted_rows(state, sticks, planes))
        if not len(rows):
            continue
        centres = transform_points(sticks.affine, sticks.voxels[rows])
        ends = np.stack([centres - reach, centres + reach], axis=1)
        cursor = transform_points(state.grid.affine, np.array(state.cursor_voxel))
        order = np.argsort(np.linalg.norm(centres - cursor, axis=1), kind="stable")
        near, far = np.split(order, [_MOST_TUBES * (5 if for_figure else 1)])
        radius = _RADIUS * float(voxel_sizes(sticks.affine).min())
        shapes[f"sticks {number}"] = Tubes(_lines(ends[near], colors[near]), radius)
        if len(far):
            shapes[f"far sticks {number}"] = _lines(ends[far], colors[far])
        coarse[f"sticks {number}"] = _lines(ends, colors)
    return VolumePart(shapes, coarse)


def _wanted_rows(state: State, sticks: Sticks, planes: Sequence[SliceGeometry]) -> np.ndarray:
    """The sticks in the chosen region, or else those of the planes and of the cursor's voxel."""
    voxels = np.array([state.cursor_voxel])
    wanted = np.zeros(len(sticks.voxels), bool)
    if state.display.glyphs_3d == "region":
        voxels = voxels[:0] if state.chosen_region is None else state.chosen_region.voxels
    else:
        for plane in planes:
            wanted[rows_in_slice(sticks, plane)] = True
    marked = np.zeros(np.add(state.grid.shape, 2), bool)  # with a border for the sticks that are off the grid
    marked[tuple(voxels.T + 1)] = True
    on_grid = np.rint(transform_points(np.linalg.inv(state.grid.affine) @ sticks.affine, sticks.voxels))
    return np.flatnonzero(wanted | marked[tuple(np.clip(on_grid, -1, state.grid.shape).astype(np.intp).T + 1)])


def _lines(ends: np.ndarray, colors: np.ndarray) -> Lines:
    return Lines(ends.reshape(-1, 3), 2 * np.arange(len(ends) + 1), colors.repeat(2, axis=0))
