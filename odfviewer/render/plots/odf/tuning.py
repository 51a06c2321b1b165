"""A metric over every Na and Nc, which shows whether a finding survives their choice."""

from __future__ import annotations

import numpy as np

from odfviewer.render.paint.axes import Axes, color_bar_height, color_bar_width, draw_color_bar, plot_area
from odfviewer.render.paint.canvas import SMALL, Box, Canvas, Raster
from odfviewer.render.paint.colors import colorize, pack
from odfviewer.render.paint.column import Column
from odfviewer.render.plots.common.probe import Hit, Probe, explain_empty, nothing
from odfviewer.scene.model.map_tables import ALL_MEASURES
from odfviewer.scene.model.state import State
from odfviewer.scene.results import many_voxels
from odfviewer.scene.results.maps import ColorScale, title_of
from odfviewer.scene.results.readout import value_text, voxel_text


def _subject(state: State) -> str:
    if state.display.tuning_scope == "region" and state.chosen_region is not None:
        return f"Mean over {state.chosen_region.name}"
    return f"Voxel {voxel_text(state.selection or (0, 0, 0))}"


def tuning_height(state: State, width: float) -> float:
    (heading := Column.measuring(width - 12)).paragraph(_subject(state), size=SMALL, bold=True)
    return heading.y + 180


def draw_tuning(canvas: Canvas, box: Box, state: State) -> Probe:
    over_region = state.display.tuning_scope == "region"
    region = state.chosen_region
    if over_region and region is None:
        canvas.notice(box, "Paint a region with the brush, or make or load one from the Regions menu.")
        return nothing
    slow = many_voxels.tuning(state) if state.fields else None
    grid = slow.get() if slow else None
    if grid is None or not np.isfinite(grid.values).any():
        return explain_empty(canvas, box, state)
    theme, measure = canvas.theme, ALL_MEASURES[state.display.tuning_measure]
    scale = ColorScale(
        title_of(measure.name), 0, measure.range[1] or 1, measure.colormap, marks_unresolved=measure.needs_resolved
    )
    key_width, x_title = (
        min(color_bar_width(scale), box.width - 8),
        "Na (hatched: under-sampled)" if grid.undersampled.any() else "Na",
    )
    key_height = color_bar_height(scale, key_width) + 4 if state.figure.color_bar or canvas.on_screen else 0
    heading = Column(canvas, box.inset(6, 4, 6, 0))
    heading.paragraph(_subject(state), size=SMALL, bold=True)
    plot = plot_area(box.inset(0, 0, 0, key_height), x_title, heading.y - box.y + 5)
    axes = Axes(plot, (grid.na[0] - 0.5, grid.na[-1] + 0.5), (grid.nc[0] - 0.5, grid.nc[-1] + 0.5))
    pixels = pack(colorize(grid.values, scale, (grid.resolved_share == 0) & measure.needs_resolved))[::-1]

    def paint(raster: Raster) -> None:
        rows, columns = (
            np.clip(((np.arange(count) + 0.5) / raster.density + start - edge) / side * cells, 0, cells - 1).astype(int)
            for count, start, edge, side, cells in zip(
                raster.pixels.shape,
                raster.origin[::-1],
                (plot.y, plot.x),
                (plot.height, plot.width),
                pixels.shape,
                strict=True,
            )
        )
        raster.pixels[:] = pixels[rows][:, columns]

    canvas.raster(plot, paint)
    if grid.undersampled.any():
        # A column is under-sampled from some Nc upwards, so the area has a staircase for its lower edge.
        floors = axes.y_range[1] - grid.undersampled.sum(axis=0)
        stairs = axes.place((grid.na[:, None] + (-0.5, 0.5)).ravel(), floors.repeat(2))
        outline = np.vstack([stairs, [(plot.right, plot.y), (plot.x, plot.y)]])
        canvas.polygon(outline, fill="#000000", opacity=0.22)  # or white lines would not show on yellow
        canvas.hatch(outline, "#ffffff")
        canvas.line(stairs, "#ffffff", 0.8)
    axes.draw(canvas, x_title, "Nc")
    x, y = axes.place(state.analysis.na, state.analysis.nc)
    for color, width in (("#000000", 3.4), (theme.highlight, 1.8)):
        canvas.rectangle(Box(x - 4, y - 4, 8, 8), line=color, width=width)
    if key_height:
        key = Box(box.centre[0] - key_width / 2, box.bottom - key_height + 1, key_width, key_height)
        draw_color_bar(Column(canvas, key), scale)

    def probe(x: float, y: float) -> Hit | None:
        if not plot.contains(x, y):
            return None
        na, nc = (
            int(np.clip(round(v), ticks[0], ticks[-1]))
            for v, ticks in zip(axes.value_at(x, y), (grid.na, grid.nc), strict=True)
        )
        cell = nc - grid.nc[0], na - grid.na[0]
        text = f"Na {na}, Nc {nc}: {value_text(measure, grid.values[cell])}, {grid.resolved_share[cell]:.0%} resolved"
        if grid.undersampled[cell]:
            text += "\nUnder-sampled: the sphere has too few points for so many cells"
        return Hit(f"{text}\nClick to use these.", analysis={"na": na, "nc": nc})

    return probe
