"""Bringing the JSON of an older scene file up to date. Each step spells out its own version's names and defaults."""

from __future__ import annotations

from typing import Any

_MAP_SETTINGS_1 = {"map_min": "min", "map_max": "max", "map_brightness": "brightness", "colormap": "colormap"}


def from_version_1(content: dict[str, Any]) -> dict[str, Any]:
    """Version 1 had one plane, slice, camera and map, most of them among the display settings."""
    if not isinstance(display := content.get("display") or {}, dict):
        return content  # which the reader then refuses
    display = {"show_unsupported": True} | display  # its maps hid no voxel
    plane = display.pop("plane", "axial")
    views = {
        "arrangement": "slice",
        "plane": plane,
        "slice": display.pop("slice", None),
        "pair": display.pop("pair", None),
        "cloud": {"azimuth": display.pop("azimuth", 20.0), "elevation": display.pop("elevation", 15.0)},
        str(plane): content.get("camera"),
    }
    name, image = display.pop("map", "gfa"), display.pop("map_image", None)
    colors = {new: display.pop(old, None) for old, new in _MAP_SETTINGS_1.items()}
    difference = display.pop("difference", False)
    layers = []
    if image is not None:
        layers.append({"kind": "image", "source": image, **(colors if name == "image" else {"visible": False})})
    if name not in ("none", "image"):
        layers.append({"kind": "map", "source": f"map:{name}", **colors, "difference": difference})
    elif difference:  # it also applied to coloured glyphs and to a row of maps
        layers.append({"kind": "map", "source": "map:gfa", "visible": False, "difference": difference})
    kept = {key: value for key, value in content.items() if key != "camera"}
    return kept | {"version": 2, "display": display, "views": views, "layers": layers}


def from_version_2(content: dict[str, Any]) -> dict[str, Any]:
    """Version 3 only adds entries, such as tracks and the regions' colours, which version 2's reader would refuse."""
    return content | {"version": 3}


MIGRATIONS = {1: from_version_1, 2: from_version_2}
