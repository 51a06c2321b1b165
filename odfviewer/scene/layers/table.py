"""The kinds of layer, and reading layers. A new kind is one row here, and its module."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from odfviewer.core.errors import InputError
from odfviewer.core.parallel import Progress, no_progress, part_of
from odfviewer.datasets.contents.identify import identify
from odfviewer.datasets.samples import SAMPLE_PREFIX, WITH_STREAMLINES
from odfviewer.io.files.watching import recording_files
from odfviewer.io.formats.table import format_of
from odfviewer.scene.layers import atlas, image, sticks, streamlines
from odfviewer.scene.layers import map as field_map
from odfviewer.scene.model.layer import MAP_PREFIX, Layer, LayerContent
from odfviewer.scene.model.settings import FIELD_MAPS

KINDS = {
    "map": field_map.KIND,
    "image": image.KIND,
    "series": image.SERIES_KIND,
    "atlas": atlas.KIND,
    "streamlines": streamlines.KIND,
    "sticks": sticks.KIND,
}
_KIND_FOR = {"field": "series"}  # a scan or an SH image is looked through volume by volume

Contents = Mapping[Hashable, LayerContent]


def make_layer(kind: str, source: str, options: Mapping[str, Any] | None = None) -> Layer:
    """A layer with these settings, all of them checked."""
    if kind not in KINDS:
        raise InputError(f"There is no kind of layer {kind!r}.", f"The kinds are {', '.join(KINDS)}.")
    layer = Layer(kind, source, KINDS[kind].settings.from_dict(options or {}))
    if layer.is_file != (KINDS[kind].read is not None) or not (layer.is_file or layer.map_name in FIELD_MAPS):
        raise InputError(f"There is no {kind} {source!r}.", f"Give a file, or map: and one of {', '.join(FIELD_MAPS)}.")
    return layer


def layer_of(source: str, identity: str | None = None, progress: Progress = no_progress) -> Layer:
    """The layer that shows a file, or a map as in "map:fa". Unless its `identity` is known, the file is looked into."""
    if source.startswith(MAP_PREFIX):
        return make_layer("map", source)
    if source == WITH_STREAMLINES:
        return make_layer("streamlines", source)
    identity = identity or identify(source, progress=progress)
    if identity == "volume":
        fix = "Make ODFs from it with `odfviewer structure`, which keeps the volume as their background."
        raise InputError("A TIFF or Zarr volume has no place in the world, so it cannot be a layer.", fix, source)
    if identity == "companion":
        raise InputError("This file only describes an image.", "Give the image that it belongs to.", source)
    if identity == "field" and (source.startswith(SAMPLE_PREFIX) or not format_of(Path(source)).is_image):
        raise InputError("It holds a field, and no image to show as a layer.", "Open it as a field.", source)
    return make_layer(_KIND_FOR.get(identity, identity), source)


def read_layers(layers: Sequence[Layer], progress: Progress = no_progress, already: Contents | None = None) -> Contents:
    """The content of each of `layers` that has a file. What was `already` read is used again."""
    contents = {}
    for number, layer in enumerate(layers):
        read, key = KINDS[layer.kind].read, layer.content_key
        if already and key in already:
            contents[key] = already[key]
        elif read is not None and key not in contents:
            with recording_files() as stamps:
                content = read(layer, part_of(progress, number / len(layers), (number + 1) / len(layers)))
            contents[key] = replace(content, stamps=(*content.stamps, *stamps.values()))
        if check := KINDS[layer.kind].check:
            check(layer, contents[key].data)
    return contents
