"""A layer of an image on any grid. Its content is a `Volume`."""

from __future__ import annotations

from odfviewer.core.parallel import Progress
from odfviewer.io.images import read_volume
from odfviewer.scene.layers.layer import Layer, LayerContent, LayerKind, ScalarSettings


def _read(layer: Layer, progress: Progress) -> LayerContent:
    return LayerContent(read_volume(layer.source, progress))


KIND = LayerKind("Image", ScalarSettings, _read)
