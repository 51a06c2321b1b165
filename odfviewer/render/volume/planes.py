"""The three slices through the cursor, as images in space, and the glyphs that stand out of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PyQt6.QtGui import QPainter

from odfviewer.core.basis import ShBasis
from odfviewer.core.space.frames import transform_points, voxel_sizes
from odfviewer.render.paint.canvas import Box, Raster, as_image
from odfviewer.render.paint.glyphs import Glyphs
from odfviewer.render.slice.glyphs import glyph_painter, styled_glyphs
from odfviewer.render.slice.layers.picture import LayerPicture, draw_cells
from odfviewer.render.slice.layers.region_fill import fill_picture
from odfviewer.render.slice.layers.table import layer_picture
from odfviewer.render.slice.viewport import Viewport
from odfviewer.render.volume.glyph_meshes import glyph_mesh, stick_tubes
from odfviewer.render.volume.part import VolumePart
from odfviewer.render.volume.shapes import Sheet
from odfviewer.render.volume.sticks import solid_layers, stick_part
from odfviewer.scene.model.geometry import PLANES, Rectangle, SliceGeometry
from odfviewer.scene.model.state import State
from odfviewer.scene.model.voxel_set import VoxelSet

SHARPNESSES = (6, 8, 11, 16, 23, 32)  # pixels a voxel
_LONGEST_SIDE = 1400  # pixels; twice that in a figure
_NEARLY_BLACK = 6
_RIM = 0xFF787878
_GLYPHS = 400  # of FODs around the cursor; a round ODF has three times their triangles
_GLYPHS_IN_A_REGION = 1200


def shown_planes(state: State) -> list[SliceGeometry]:
    """The slices of the 3D view. A plane in which the image is a single row is left out."""
    chosen = state.display.planes_3d
    geometries = [state.geometry_of(plane) for plane in PLANES if chosen in ("all", plane)]
    return [geometry for geometry in geometries if min(geometry.cell_shape) > 1] or geometries[:1]


def plane_corners(geometry: SliceGeometry, frame: Rectangle) -> np.ndarray:
    """The world places (4, 3) of a frame's corners, clockwise from the top left."""
    corners = frame[:2] + np.array([[-1, 1], [1, 1], [1, -1], [-1, -1]]) * frame[2:] / 2
    return transform_points(geometry.affine, geometry.voxels(np.array([geometry.to_cell(at) for at in corners])))


@dataclass(frozen=True, eq=False)
class PlaneImage:
    """A slice as ARGB pixels (H, W): its layers alone, and with its glyphs printed on them."""

    geometry: SliceGeometry
    viewport: Viewport
    bare: np.ndarray
    printed: np.ndarray
    pictures: Sequence[LayerPicture]  # from the bottom up

    def sheet(self, unprinted: np.ndarray) -> Sheet:
        """The image as a shape in space, with no glyph at the `unprinted` voxels (M, 3)."""
        geometry, pixels = self.geometry, self.printed
        if len(voxels := unprinted[geometry.contains(unprinted)]):
            pixels = np.where(_cover(geometry, self.viewport, pixels.shape, voxels), self.bare, pixels)
        rgba = pixels.view(np.uint8).reshape(*pixels.shape, 4).copy()
        rgba[..., 0], rgba[..., 2] = rgba[..., 2].copy(), rgba[..., 0].copy()
        return Sheet(rgba, plane_corners(geometry, self.viewport.frame))


def _cover(geometry: SliceGeometry, viewport: Viewport, shape: tuple[int, ...], voxels: np.ndarray) -> np.ndarray:
    """Pixels (H, W) that are black on `voxels` (M, 3), and 0 elsewhere."""
    cells, pixels = np.zeros(geometry.cell_shape[::-1], np.uint32), np.zeros(shape, np.uint32)
    cells[tuple(geometry.cells(voxels).T[::-1])] = 0xFF000000
    image = as_image(pixels)
    with QPainter(image) as painter:
        draw_cells(painter, viewport.place, geometry, cells)
    return pixels


def plane_image(state: State, geometry: SliceGeometry, sharpness: int, for_figure: bool) -> PlaneImage:
    """The active field's slice, at up to `sharpness` pixels a voxel.

    Outside the mask, what is black is left transparent. The rest gets a rim, which tells one plane from the next.
    """
    frame = state.whole_frame(geometry)
    scale = min(sharpness / geometry.spacing, _LONGEST_SIDE * (2 if for_figure else 1) / max(frame[2:]))
    width, height = (max(1, round(side * scale)) for side in frame[2:])
    viewport = Viewport(Box(0, 0, width, height), (frame.x, frame.y), scale)
    inside = _cover(geometry, viewport, (height, width), geometry.marked_voxels(state.current.occupied))
    layers = [layer for layer in state.shown_layers if not layer.has_streamlines]
    if any(layer.draws_lines for layer in layers) and not state.current.has_extent:
        inside[:] = 0xFF000000  # with no mask to lie on, sticks would be all rim
    drawn = [(layer, own) for layer in layers if (own := layer_picture(state, layer, state.active, geometry))]
    fill = list(filter(None, [fill_picture(state, state.active, geometry)]))
    pictures = [picture for _, picture in drawn] + fill
    solid = solid_layers(state)
    solid = solid if solid and state.display.glyphs_3d == "cursor" else []
    bare = inside.copy()
    image = as_image(bare)
    with QPainter(image) as painter:
        for picture in [picture for layer, picture in drawn if layer not in solid] + fill:
            picture.draw(painter, viewport.place)
    blue, green, red, _ = np.moveaxis(bare.view(np.uint8).reshape(height, width, 4), -1, 0)
    bare[(inside == 0) & (np.maximum(np.maximum(red, green), blue) <= _NEARLY_BLACK)] = 0
    bare[bare != 0] |= 0xFF000000  # over black, as in a flat slice: a sheet cannot be translucent
    is_hole = np.pad(bare == 0, 1, constant_values=True)
    bare[(bare != 0) & (is_hole[2:, 1:-1] | is_hole[:-2, 1:-1] | is_hole[1:-1, 2:] | is_hole[1:-1, :-2])] = _RIM
    printed = bare.copy()
    glyph_painter(state, state.active, geometry, viewport, for_figure)(Raster(printed, (0, 0), 1))
    return PlaneImage(geometry, viewport, bare, printed, pictures)


@dataclass(frozen=True, eq=False)
class MeshGlyphs:
    """The glyphs that are drawn as solids, and their voxels."""

    voxels: np.ndarray  # (M, 3)
    part: VolumePart


NO_SOLID_GLYPHS = MeshGlyphs(np.zeros((0, 3), int), VolumePart())


def solid_glyphs(state: State, for_figure: bool) -> MeshGlyphs:
    """The field's solid glyphs, with the solid sticks of the layers."""
    glyphs = _field_glyphs(state, for_figure)
    if not solid_layers(state):
        return glyphs
    own, sticks = glyphs.part, stick_part(state, shown_planes(state), for_figure)
    coarse = {**(own.coarse or own.shapes), **(sticks.coarse or {})}
    return MeshGlyphs(glyphs.voxels, VolumePart({**own.shapes, **sticks.shapes}, coarse, own.note))


def _field_glyphs(state: State, for_figure: bool) -> MeshGlyphs:
    """The solid glyphs: of the planes' glyphs or the chosen region's, those nearest to the cursor."""
    where, opened = state.display.glyphs_3d, state.current
    if where == "none" or state.display.glyphs == "none":
        return NO_SOLID_GLYPHS
    if where == "region":
        if state.chosen_region is None:
            return MeshGlyphs(NO_SOLID_GLYPHS.voxels, VolumePart(note="Draw or load a region to see its glyphs"))
        voxels = state.chosen_region.voxels
        voxels = voxels[opened.field.mask[tuple(voxels.T)]]
    else:
        cuts = [geometry.marked_voxels(opened.field.mask) for geometry in shown_planes(state)]
        voxels = np.concatenate([np.array([state.cursor_voxel]), *cuts])
        voxels = voxels[np.unique(np.ravel_multi_index(voxels.T, opened.field.shape), return_index=True)[1]]
        voxels = voxels[opened.field.mask[tuple(voxels.T)]]
    basis, affine = opened.field.basis, state.grid.affine
    is_sharp = isinstance(basis, ShBasis) and basis.order > 12
    most = (_GLYPHS_IN_A_REGION if where == "region" else _GLYPHS) // (3 if opened.is_round or is_sharp else 1)
    distances = np.linalg.norm((voxels - state.cursor_voxel) @ affine[:3, :3].T, axis=1)
    nearest = voxels[np.argsort(distances, kind="stable")[:most]]
    if not len(nearest):
        return NO_SOLID_GLYPHS
    note = f"Glyphs: the {most:,} nearest to the cursor, of {len(voxels):,}" * (
        where == "region" and len(voxels) > most
    )
    styled = styled_glyphs(state, state.active, VoxelSet(opened.field, nearest))
    centres, radius = transform_points(affine, nearest), state.display.glyph_size * voxel_sizes(affine).min() / 2
    if not isinstance(styled, Glyphs):
        return MeshGlyphs(
            nearest, VolumePart({"glyphs": stick_tubes(styled.peaks, styled.colors, centres, radius)}, note=note)
        )
    size = 2562 if is_sharp or len(nearest) <= 60 or (for_figure and len(nearest) <= _GLYPHS) else 642
    coarse = None if for_figure or len(nearest) <= 60 else {"glyphs": glyph_mesh(styled, centres, radius, 162)}
    return MeshGlyphs(nearest, VolumePart({"glyphs": glyph_mesh(styled, centres, radius, size)}, coarse, note))
