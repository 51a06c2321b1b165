"""A slice as the window shows it. It is made on a worker thread, and only shown on the GUI thread."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from odfviewer.core.parallel import Progress, no_progress
from odfviewer.render.paint.canvas import Box, Canvas, Raster
from odfviewer.render.slice.chosen_glyph import ChosenGlyph, chosen_glyph
from odfviewer.render.slice.glyphs import PlacedGlyphs, glyph_opacity, is_over_colors, outline_glyphs, placed_glyphs
from odfviewer.render.slice.layers.picture import LayerPicture
from odfviewer.render.slice.layers.region_fill import fill_picture
from odfviewer.render.slice.layers.table import layer_picture
from odfviewer.render.slice.view import SliceLayout, color_scales, draw_layout, screen_layout, shown_fields
from odfviewer.render.slice.viewport import Viewport
from odfviewer.scene.cache.watching import Kept, keep
from odfviewer.scene.model.geometry import SliceGeometry
from odfviewer.scene.model.layer import Layer
from odfviewer.scene.model.settings import FigureSettings
from odfviewer.scene.model.state import State
from odfviewer.scene.results.maps import ColorScale

_EVERY_KEY = FigureSettings()  # the export's switches do not apply to the window
_WHOLE_PIXEL = 0.1  # how near to whole pixels a pan must be for the glyphs to be kept


@dataclass(frozen=True, eq=False)
class GlyphPixels:
    raster: Raster
    viewport: Viewport  # the one that the pixels really show
    fine: bool
    outlined: Raster | None = None  # the same with dark edges, once they have lain on a coloured map


@dataclass(frozen=True, eq=False)
class SlicePicture:
    """A drawn slice. Each list has an entry for each shown field; layers and glyphs are reused independently."""

    state: State
    geometry: SliceGeometry
    box: Box
    density: float
    layout: SliceLayout
    scales: Kept[list[ColorScale]]
    layers: list[dict[Layer | None, Kept[LayerPicture | None]]]  # under None, the regions' values
    glyphs: list[GlyphPixels]
    placed: list[Kept[PlacedGlyphs | None]]
    chosen: list[Kept[ChosenGlyph | None]]

    @property
    def fine(self) -> bool:
        return all(pixels.fine for pixels in self.glyphs)

    def layer_pictures(self, index: int) -> list[LayerPicture]:
        """The layers' pictures of a shown field, from the bottom up."""
        pictures = (kept.value for kept in self.layers[self.layout.indices.index(index)].values())
        return [picture for picture in pictures if picture is not None]

    def has_content_of(self, state: State, geometry: SliceGeometry) -> bool:
        """Whether it shows what `state` does, perhaps through another camera."""
        reads = [self.scales.reads, *(kept.reads for kept in self.placed), *(kept.reads for kept in self.chosen)]
        reads += [kept.reads for own in self.layers for kept in own.values()]
        is_same_slice = geometry == self.geometry and not self.state.differs(state, "fields", "layers")
        return (
            is_same_slice and self.layout.indices == shown_fields(state) and all(read.hold_for(state) for read in reads)
        )


def make_picture(
    state: State,
    geometry: SliceGeometry,
    box: Box,
    density: float,
    fine: bool,
    last: SlicePicture | None = None,
    progress: Progress = no_progress,
) -> SlicePicture:
    """Draw a slice for the window, reusing each part of the `last` picture whose inputs have not changed."""
    scales = keep(last.scales if last else None, progress, color_scales, state)
    if last is not None and (last.geometry != geometry or last.state.fields != state.fields):
        last = None
    layout = screen_layout(box, state, geometry, scales.value)
    if last is not None and last.layout.indices != layout.indices:
        last = None
    picture = SlicePicture(state, geometry, box, density, layout, scales, [], [], [], [])
    for place, (index, viewport) in enumerate(zip(layout.indices, layout.viewports, strict=True)):
        kept = last.layers[place] if last else {}
        picture.layers.append(
            {
                layer: keep(kept.get(layer), progress, layer_picture, state, layer, index, geometry)
                for layer in state.shown_layers
            }
        )
        picture.layers[place][None] = keep(kept.get(None), progress, fill_picture, state, index, geometry)
        placed = keep(last.placed[place] if last else None, progress, placed_glyphs, state, index, geometry)
        old = last.glyphs[place] if last and placed.value is last.placed[place].value else None
        picture.placed.append(placed)
        picture.chosen.append(
            keep(last.chosen[place] if last else None, progress, chosen_glyph, state, index, geometry)
        )
        pixels = _glyph_pixels(placed.value, viewport, density, fine, old)
        if placed.value and pixels.outlined is None and is_over_colors(state):
            outlined = pixels.raster._replace(pixels=pixels.raster.pixels.copy())
            outline_glyphs(outlined, geometry, viewport)
            pixels = replace(pixels, outlined=outlined)
        picture.glyphs.append(pixels)
    return picture


def _glyph_pixels(
    placed: PlacedGlyphs | None,
    viewport: Viewport,
    density: float,
    fine: bool,
    last: GlyphPixels | None,
) -> GlyphPixels:
    if last is not None and last.raster.density == density and (last.fine or not fine):
        if last.viewport == viewport:
            return last
        if placed and (panned := _panned(placed, viewport, last)):
            return panned
    box = viewport.box
    left, top, right, bottom = (round(edge * density) for edge in (box.x, box.y, box.right, box.bottom))
    pixels = np.zeros((max(bottom - top, 1), max(right - left, 1)), np.uint32)
    raster = Raster(pixels, (left / density, top / density), density)
    if placed is None:
        return GlyphPixels(raster, viewport, True)
    placed.paint(raster, viewport, fine)
    return GlyphPixels(raster, viewport, fine or not placed.has_draft(viewport.scale * density))


def _panned(placed: PlacedGlyphs, viewport: Viewport, last: GlyphPixels) -> GlyphPixels | None:
    """The last pixels moved along, with only the uncovered edges drawn anew; None if the change is no such pan."""
    old, then = last.raster, last.viewport
    exact = (viewport.place(np.array(then.centre)) - then.box.centre) * old.density
    shift = np.round(exact)
    if (viewport.box, viewport.scale) != (then.box, then.scale) or np.abs(exact - shift).max() > _WHOLE_PIXEL:
        return None
    (height, width), (dx, dy) = old.pixels.shape, shift.astype(int).tolist()
    if abs(dx) > width / 3 or abs(dy) > height / 3:
        return None
    moved = replace(then, centre=tuple(then.point_at(*(then.box.centre - shift / old.density)).tolist()))
    top, bottom, left, right = max(dy, 0), height + min(dy, 0), max(dx, 0), width + min(dx, 0)
    pixels = np.empty_like(old.pixels)
    pixels[top:bottom, left:right] = old.pixels[top - dy : bottom - dy, left - dx : right - dx]
    edges = (0, top, 0, width), (bottom, height, 0, width), (top, bottom, 0, left), (top, bottom, right, width)
    for y0, y1, x0, x1 in edges:
        if y1 > y0 and x1 > x0:
            origin = old.origin[0] + x0 / old.density, old.origin[1] + y0 / old.density
            edge = Raster(np.zeros((y1 - y0, x1 - x0), np.uint32), origin, old.density)
            placed.paint(edge, moved, last.fine)
            pixels[y0:y1, x0:x1] = edge.pixels
    return GlyphPixels(old._replace(pixels=pixels), moved, last.fine)


def draw_picture(canvas: Canvas, box: Box, state: State, picture: SlicePicture) -> SliceLayout:
    """Show `picture` under the markers of `state`. If the camera has moved on, the pixels are moved to match it."""
    if picture.state.differs(state, "fields", "layers", "display.convention") or picture.layout.indices != shown_fields(
        state
    ):
        state = picture.state
    layout = screen_layout(box, state, picture.geometry, picture.scales.value)

    def show_pixels(index: int, viewport: Viewport) -> None:
        for layer in picture.layer_pictures(index):
            layer.draw(canvas.painter, viewport.place)
        place = layout.indices.index(index)
        raster, then = picture.glyphs[place].raster, picture.glyphs[place].viewport
        if is_over_colors(state):
            raster = picture.glyphs[place].outlined or raster
        canvas.painter.setOpacity(glyph_opacity(state, picture.geometry, viewport))
        if viewport == picture.layout.viewports[place]:
            canvas.show(raster)
        else:
            x, y = viewport.place(then.point_at(*raster.origin))
            zoom = viewport.scale / then.scale
            canvas.show(raster, Box(x, y, raster.box.width * zoom, raster.box.height * zoom))
        canvas.painter.setOpacity(1)
        if (chosen := picture.chosen[place].value) and chosen.voxel == state.selection:
            chosen.draw(canvas, viewport, state.lit_lobe if index == state.active else None)

    draw_layout(canvas, layout, state.replace(figure=_EVERY_KEY), show_pixels)
    return layout
