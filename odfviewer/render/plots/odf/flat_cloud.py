"""The point cloud without OpenGL: dots behind and before a ray-cast surface."""

from __future__ import annotations

import numpy as np

from odfviewer.render.paint.canvas import Box, Canvas, Raster, draw_dots
from odfviewer.render.paint.colors import rgb
from odfviewer.render.paint.glyphs import Glyphs, draw_glyphs
from odfviewer.render.paint.lobed_glyph import draw_lobed_glyph
from odfviewer.render.volume.shapes import Projection

_SEE_THROUGH = 0.5


def paint_flat_cloud(
    canvas: Canvas,
    box: Box,
    projection: Projection,
    dots: tuple[np.ndarray, np.ndarray, float] | None,
    surface: Glyphs | None,
    peaks: np.ndarray | None = None,
) -> None:
    """Paint a cloud without OpenGL. `dots` are the points (N, 3), their colours (N, 3) and their radius in units.

    With `peaks` (P, 3), the surface has the lobes' colours.
    """
    points, colors, radius = dots or (np.zeros((0, 3)), np.zeros((0, 3)), 0)
    places, depths, origin = projection.place(points), points @ projection.view[2], projection.place(np.zeros(3))
    fog = 0.45 * np.clip(0.3 - depths, 0, 1)[:, None]
    colors = colors * (1 - fog) + rgb(canvas.theme.page) * fog
    order = np.argsort(depths, kind="stable")
    behind, in_front = np.split(order, [np.searchsorted(depths[order], 0)])

    def paint_dots(chosen: np.ndarray) -> None:
        if len(chosen):
            canvas.raster(box, lambda raster: draw_dots(raster, places[chosen], colors[chosen], radius, 0.3))

    def paint_surface(raster: Raster) -> None:
        assert surface is not None
        size = projection.scale * raster.density
        centre = raster.locate(origin[None])
        if peaks is None:
            draw_glyphs(raster.pixels, surface, centre, size, projection.view, not canvas.on_screen)
        else:
            draw_lobed_glyph(raster.pixels, surface, centre[0], size, projection.view, peaks)

    ends = projection.place(1.1 * np.vstack([np.eye(3), -np.eye(3)]))
    canvas.segments([(*origin, *end) for end in ends], canvas.theme.muted, 0.8, 0.7)
    paint_dots(behind)
    if surface is not None:
        canvas.painter.setOpacity(_SEE_THROUGH if dots else 1)
        canvas.raster(box, paint_surface)
        canvas.painter.setOpacity(1)
    paint_dots(in_front)
