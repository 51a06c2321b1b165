"""An atlas, as coloured patches or their outlines."""

from __future__ import annotations

import numpy as np

from odfviewer.render.paint.colors import pack
from odfviewer.render.slice.layers.picture import CellPicture, faded, layers_below, subdivided
from odfviewer.scene.layers.atlas import Atlas
from odfviewer.scene.model.geometry import SliceGeometry
from odfviewer.scene.model.layer import Layer
from odfviewer.scene.model.state import State
from odfviewer.scene.results.images import image_slice, value_at

_TINT = 0.45
_OUTLINE_PIXELS = 450  # across the image; an outline is one of them wide


def picture(state: State, layer: Layer, index: int, geometry: SliceGeometry) -> CellPicture:
    atlas: Atlas = state.content_of(layer)
    values, to_cells = image_slice(atlas, geometry)
    labels = np.nan_to_num(values.T)
    present = np.unique(labels)
    table = pack(np.array([atlas.color_of(int(value)) for value in present]), present != 0)
    rows = np.searchsorted(present, labels)
    if layer.settings.style == "outline":
        factor = int(np.clip(round(_OUTLINE_PIXELS / max(labels.shape)), 2, 8))
        pixels = _outlines(rows, table[rows], factor)
        to_cells = subdivided(to_cells, factor)
    else:
        is_tint = layer.settings.style == "fill" and bool(layers_below(state, layer))
        pixels = np.ascontiguousarray((faded(table, _TINT) if is_tint else table)[rows])

    def text_at(point: np.ndarray) -> str:
        value = value_at(atlas, geometry, point)
        return atlas.name_of(int(value)) if np.isfinite(value) and value else ""

    return CellPicture(geometry, to_cells, pixels, layer.settings.opacity, False, text_at)


def _outlines(labels: np.ndarray, pixels: np.ndarray, factor: int) -> np.ndarray:
    """`pixels` made `factor` times finer, and kept only along the inside of each label's edge."""
    around = np.pad(labels, 1, constant_values=-1)
    fine = np.zeros((labels.shape[0], factor, labels.shape[1], factor), np.uint32)
    for side, others in ((0, slice(None, -2)), (-1, slice(2, None))):
        fine[:, side] |= (pixels * (around[others, 1:-1] != labels))[:, :, None]
        fine[:, :, :, side] |= (pixels * (around[1:-1, others] != labels))[:, None, :]
    return fine.reshape(labels.shape[0] * factor, -1)
