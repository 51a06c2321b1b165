"""The regions of a slice, each coloured by its mean or median of the chosen measure."""

from __future__ import annotations

import numpy as np

from odfviewer.render.slice.layers.picture import CellPicture, scalar_pixels, value_text
from odfviewer.scene.model.geometry import SliceGeometry
from odfviewer.scene.model.layer import ScalarSettings
from odfviewer.scene.model.map_tables import ALL_MEASURES
from odfviewer.scene.model.state import State
from odfviewer.scene.results.maps import ColorScale, SliceMap
from odfviewer.scene.results.regions.region_cells import RegionCells


def _values(state: State) -> tuple[np.ndarray, ColorScale] | None:
    """The values (shown region, field) and their scale. A measure of classes gives the share of its first."""
    if not (state.display.region_fill and state.shown_regions):
        return None
    cells = RegionCells.of(state, (state.display.region_measure,))
    rows = [row for row, region in enumerate(state.regions) if region.visible]
    values = np.array([[cells.value(row, field, 0) for field in range(len(state.fields))] for row in rows])
    if not len(finite := values[np.isfinite(values)]):
        return None
    how = "share" if cells.table.measures[0] not in ALL_MEASURES else "median" if cells.median else "mean"
    low, high = min(float(finite.min()), 0), float(finite.max())
    label = f"{cells.title(0)}, region's {how}" + " where supported" * cells.supported
    return values, ColorScale(label, low, high if high > low else low + 1, "viridis")


def fill_scale(state: State) -> ColorScale | None:
    """The scale that all fields and slices share, if regions are coloured by value."""
    found = _values(state)
    return found[1] if found else None


def fill_picture(state: State, index: int, geometry: SliceGeometry) -> CellPicture | None:
    """The regions' values in field `index`. Where regions overlap, the smallest is on top."""
    if (found := _values(state)) is None:
        return None
    values, scale = found
    grid = np.full(geometry.cell_shape, np.nan, np.float32)
    for region, value in sorted(zip(state.shown_regions, values[:, index], strict=True), key=lambda one: -len(one[0])):
        grid[tuple(geometry.cells(region.in_slice(geometry.axis, geometry.index)).T)] = value

    def text_at(point: np.ndarray) -> str:
        voxel = geometry.voxel_at(point)
        return value_text(scale.label, float(grid[tuple(geometry.cells(voxel))])) if voxel else ""

    pixels = scalar_pixels(SliceMap(grid), scale, ScalarSettings(), np.isfinite(grid))
    return CellPicture(geometry, np.eye(3), pixels, 1, False, text_at)
