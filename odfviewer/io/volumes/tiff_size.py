"""The voxel size that a TIFF states in OME's or ImageJ's metadata."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import tifffile

from odfviewer.io.files.units import UM_PER_UNIT
from odfviewer.io.volumes.stored import placeholder_doubt

_NO_SIZE = "It does not state its voxel size: a TIFF's resolution tags alone are usually placeholders."
_TAG_UNITS = {2: "inch", 3: "cm", 4: "mm", 5: "um"}  # by ResolutionUnit
_SMALLEST_PIXEL = 1e-3  # µm


def voxel_size(tiff: Any, image: int, notes: list[str]) -> tuple[Sequence[float], str | None]:
    """The voxel size along x, y and z in µm, and any doubt of it. `image` counts an OME file's images."""
    numbers: list[Any] = [None]
    if tiff.is_ome:
        images = tifffile.xml2dict(tiff.ome_metadata)["OME"]["Image"]
        pixels = (images[image] if isinstance(images, list) else images)["Pixels"]
        numbers = [pixels.get(f"PhysicalSize{axis}") for axis in "XYZ"]
        units = [pixels.get(f"PhysicalSize{axis}Unit", "µm") for axis in "XYZ"]
    elif tiff.imagej_metadata:
        numbers, units = _of_imagej(tiff)
    if not all(isinstance(number, int | float) for number in numbers):
        return (1, 1, 1), _NO_SIZE
    factors = [_micrometres(unit) for unit in units]
    doubt = placeholder_doubt(numbers) if all(factors) else "Its voxel size has no unit of length."
    if doubt:
        return (1, 1, 1), doubt
    if not tiff.is_ome and "spacing" not in tiff.imagej_metadata:
        notes.append(f"It gives no spacing of the slices, by which ImageJ means 1, or {factors[2]:g} µm.")
    return np.multiply(numbers, factors).tolist(), None


def _micrometres(unit: Any) -> float:
    return UM_PER_UNIT.get(str(unit).strip().lower(), 0.0)


def _of_imagej(tiff: Any) -> tuple[list[Any], list[Any]]:
    """The three voxel sizes in ImageJ's metadata, and their units."""
    imagej, tags = tiff.imagej_metadata, tiff.pages[0].tags
    units = [imagej.get(key, imagej.get("unit")) for key in ("unit", "yunit", "zunit")]
    ratios = [tags.valueof(f"{axis}Resolution", (0, 1)) for axis in "XY"]
    numbers = [length / count if count else None for count, length in ratios]
    # The resolution is in ImageJ's own unit, unless its tag names one. Inches are just the tag's default.
    tag_unit = _TAG_UNITS.get(int(tags.valueof("ResolutionUnit", 1)))
    if tag_unit == "inch" and not 0 < (numbers[0] or 0) * _micrometres(units[0]) < _SMALLEST_PIXEL:
        tag_unit = None
    spacing = imagej.get("spacing", 1)  # ImageJ leaves out a spacing of 1
    spacing = abs(spacing) if isinstance(spacing, int | float) else None
    if tag_unit and _micrometres(units[0]) and all(number != 1 for number in numbers):
        # A writer may have left the tag as it was, so the reading that is nearer to the slices' spacing wins.
        depth = (spacing or 0) * _micrometres(units[2])
        ratios = [(numbers[0] or 0) * _micrometres(unit) / depth for unit in (tag_unit, units[0])] if depth else [0]
        if min(ratios) <= 0 or abs(math.log(ratios[0])) <= abs(math.log(ratios[1])):
            units[:2] = tag_unit, tag_unit
    return [*numbers, spacing], units
