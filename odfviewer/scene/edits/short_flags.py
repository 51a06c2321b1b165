"""The flags that are short for a setting of the view in front, or of the highest map."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

from odfviewer.core.messages import phrase
from odfviewer.core.settings import Settings, setting
from odfviewer.scene.layers.map import MapSettings
from odfviewer.scene.model.map_tables import FIELD_MAPS

LAYER_SETTING_OF = {
    "map_min": "min",
    "map_max": "max",
    "map_brightness": "brightness",
    "colormap": "colormap",
    "difference": "difference",
}


def _as_layer_setting(flag: str) -> Any:
    row = MapSettings.table()[LAYER_SETTING_OF[flag]]
    return dataclasses.field(default=row.default, metadata={"setting": row})


@dataclass(frozen=True)
class ViewFlags(Settings):
    plane: str = setting(
        "choice",
        "axial",
        "Plane",
        "The plane of the slice: the image's own that is nearest to it. A thin slab opens in its own plane.",
        choices={"axial": "Axial", "coronal": "Coronal", "sagittal": "Sagittal"},
    )
    slice: int | None = setting(
        "int", None, "Slice", "The slice's index, from 0. By default the selected voxel's.", limits=(0, 10**6)
    )
    azimuth: float = setting(
        "float",
        20.0,
        "Azimuth",
        "How far the point cloud is turned sideways from the slice's view.",
        limits=(-180, 180),
        unit="°",
    )
    elevation: float = setting(
        "float",
        15.0,
        "Elevation",
        "How far the point cloud is tipped from the slice's view.",
        limits=(-90, 90),
        unit="°",
    )
    pair: int | None = setting(
        "int",
        None,
        "Pair",
        "With three or more lobes, show this pair of them, from 1.",
        limits=(1, 1000),
        unset="all lobes",
    )


@dataclass(frozen=True)
class MapFlags(Settings):
    map: str | None = setting(
        "choice",
        None,
        "Map",
        phrase(
            "The map behind the glyphs: none, image (see {--map-image}), b0 (or the source volume), shell, l0, "
            "dec (direction colours), tissues, or a measure. "
            "By default it shows the anatomy; with {--map-min}, {--map-max} or {--difference}, GFA."
        ),
        choices=lambda: {"none": "None", "image": "Image", **FIELD_MAPS},
    )
    map_image: str | None = setting("path", None, "Image", "A 3D image, on any grid, to show as the map.", unset="none")
    map_min: float | None = _as_layer_setting("map_min")
    map_max: float | None = _as_layer_setting("map_max")
    map_brightness: float | None = _as_layer_setting("map_brightness")
    colormap: str | None = _as_layer_setting("colormap")
    difference: bool = _as_layer_setting("difference")
