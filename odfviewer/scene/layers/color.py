"""A layer of an image in colour, such as colour FA. Its content is a `ColorImage`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.field import OdfField
from odfviewer.core.parallel import Progress
from odfviewer.core.settings import setting
from odfviewer.io.formats.table import read_source
from odfviewer.io.images import Volume
from odfviewer.io.settings import InputSettings
from odfviewer.scene.layers.image import filled_points
from odfviewer.scene.layers.overlap import why_volume_unseen
from odfviewer.scene.model.layer import Layer, LayerContent, LayerSettings


@dataclass(frozen=True)
class ColorSettings(LayerSettings):
    brightness: float | None = setting(
        "float",
        None,
        "Brightness",
        "How bright the image is, up to 1. By default it is dimmed behind glyphs and lines.",
        limits=(0.1, 1),
        step=0.05,
        unset="auto",
    )
    smooth: bool = setting("bool", False, "Smooth", "Interpolate between voxels, which are otherwise blocks.")


@dataclass(frozen=True, eq=False)
class ColorImage(Volume):
    """An image in colour. Its `values` are those of each voxel's brightest channel."""

    channels: tuple[Volume, ...]  # red, green and blue, as stored
    full: float  # the value of a channel at its brightest


@dataclass(frozen=True)
class ColorLayer(Layer):
    """Three volumes, shown as red, green and blue. Their signs are ignored."""

    settings: ColorSettings = ColorSettings()

    kind = "color"
    label = "Colour image"
    fills_slice = True
    grid_rank = 1

    @property
    def other_kind(self) -> str | None:
        return "series"

    def read(self, progress: Progress) -> LayerContent:
        source = read_source(self.path, InputSettings(), progress)
        if source.volume_count != 3:
            fix = "Give an image with three: red, green and blue."
            raise InputError(f"It has {source.volume_count} volumes.", fix, self.source)
        channels = [np.nan_to_num(source.volume(index), nan=0, posinf=0, neginf=0) for index in range(3)]
        values = np.maximum.reduce([np.abs(channel) for channel in channels])
        top = float(np.percentile(values[values > 0], 99.5)) if values.any() else 1.0
        full = 1.0 if top <= 1.25 else 255.0 if source.values.dtype.kind in "iu" and top <= 255 else top
        image = ColorImage(values, source.affine, tuple(Volume(each, source.affine) for each in channels), full)
        notes = (*source.notes, f"Its three volumes are shown as red, green and blue, from 0 to {full:.4g}.")
        return LayerContent(image, notes, points=filled_points(image))

    @staticmethod
    def why_unseen(content: LayerContent, grid: OdfField) -> str | None:
        return why_volume_unseen(content, grid)
