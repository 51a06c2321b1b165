"""The table of the kinds of layer, and the functions that make and read layers of any kind."""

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
from odfviewer.scene.layers.atlas import AtlasLayer
from odfviewer.scene.layers.color import ColorLayer
from odfviewer.scene.layers.image import ImageLayer, SeriesLayer
from odfviewer.scene.layers.map import MapLayer
from odfviewer.scene.layers.sticks import StickLayer
from odfviewer.scene.layers.streamlines import StreamlineLayer
from odfviewer.scene.layers.tracks import TrackLayer
from odfviewer.scene.model.layer import Layer, LayerContent
from odfviewer.scene.model.map_tables import FIELD_MAPS

KINDS: dict[str, type[Layer]] = {
    kind.kind: kind
    for kind in (MapLayer, ImageLayer, SeriesLayer, ColorLayer, AtlasLayer, StreamlineLayer, TrackLayer, StickLayer)
}
_KIND_FOR = {"field": "series"}  # a scan or an SH image is looked through volume by volume

Contents = Mapping[Hashable, LayerContent]


def computed_kind(source: str) -> str | None:
    """The kind of layer that computes a source such as "map:fa"; None if the source is a file's name."""
    return next((name for name, kind in KINDS.items() if kind.prefix and source.startswith(kind.prefix)), None)


def make_layer(kind: str, source: str, options: Mapping[str, Any] | None = None) -> Layer:
    """A layer with these settings, all of them checked."""
    if kind not in KINDS:
        raise InputError(f"There is no kind of layer {kind!r}.", f"The kinds are {', '.join(KINDS)}.")
    layer = KINDS[kind](source, KINDS[kind].settings.from_dict(options or {}))
    if computed_kind(source) != (None if layer.is_file else kind) or not layer.has_valid_source():
        if kind == TrackLayer.kind:
            raise InputError(f"There is no layer {source!r}.", "Give track:voxel or track:region.")
        raise InputError(f"There is no {kind} {source!r}.", f"Give a file, or map: and one of {', '.join(FIELD_MAPS)}.")
    return layer


def layer_of(source: str, identity: str | None = None, progress: Progress = no_progress) -> Layer:
    """The layer that shows a file, or a map as in "map:fa". Unless its `identity` is known, the file is looked into."""
    if kind := computed_kind(source):
        return make_layer(kind, source)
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


def read_layers(
    layers: Sequence[Layer],
    progress: Progress = no_progress,
    already: Contents | None = None,
    keep_missing: bool = False,
) -> Contents:
    """The content of each of `layers` that has a file. What was `already` read is used again.

    A file that cannot be read raises its `InputError`. With `keep_missing`, its content holds that error instead.
    """
    contents = {}
    for number, layer in enumerate(layers):
        if not layer.is_file:
            continue
        key = layer.content_key
        if already and key in already and already[key].error is None:
            contents[key] = already[key]
        elif key not in contents:
            step = part_of(progress, number / len(layers), (number + 1) / len(layers))
            contents[key] = _read(layer, step, keep_missing)
        if contents[key].error is None:
            layer.check(contents[key].data)
    return contents


def _read(layer: Layer, progress: Progress, keep_missing: bool) -> LayerContent:
    try:
        with recording_files() as stamps:
            content = layer.read(progress)
    except InputError as error:
        if not keep_missing:
            raise
        return LayerContent(None, error=error)
    return replace(content, stamps=(*content.stamps, *stamps.values()))
