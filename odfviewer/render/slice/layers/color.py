"""An image in colour, such as colour FA."""

from __future__ import annotations

import numpy as np

from odfviewer.render.paint.axes import number
from odfviewer.render.paint.colors import pack
from odfviewer.render.slice.layers.picture import CellPicture, dimming
from odfviewer.scene.layers.color import ColorImage
from odfviewer.scene.model.geometry import SliceGeometry
from odfviewer.scene.model.layer import Layer
from odfviewer.scene.model.state import State
from odfviewer.scene.results.images import image_slice, value_at


def picture(state: State, layer: Layer, index: int, geometry: SliceGeometry) -> CellPicture:
    image: ColorImage = state.content_of(layer)
    settings = layer.settings
    cuts = [image_slice(channel, geometry, smooth=settings.smooth) for channel in image.channels]
    shares = np.minimum(np.abs(np.nan_to_num(np.stack([cut.values.T for cut in cuts], axis=-1))) / image.full, 1)
    colors = shares.reshape(-1, 3) * 255 * (settings.brightness or dimming(state, layer))
    pixels = np.ascontiguousarray(pack(colors, colors.any(axis=1)).reshape(shares.shape[:2]))

    def text_at(point: np.ndarray) -> str:
        values = [value_at(channel, geometry, point) for channel in image.channels]
        return "RGB " + ", ".join(map(number, values)) if np.isfinite(values).all() else ""

    return CellPicture(geometry, cuts[0].to_cells, pixels, settings.opacity, settings.smooth, text_at)
