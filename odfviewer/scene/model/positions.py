"""Positions and lengths as the user reads and types them."""

from __future__ import annotations

import math
import re

import numpy as np

from odfviewer.core.errors import InputError
from odfviewer.core.space.frames import transform_points, voxel_sizes
from odfviewer.scene.model.geometry import Point, Voxel

_MICROSCOPIC = 0.1  # mm; positions among smaller voxels are in µm
_IN_MM = {"mm": 1.0, "µm": 1e-3, "μm": 1e-3, "um": 1e-3}  # the micro sign, and Greek mu
_NUMBER = r"[-+]?(?:\d{1,9}\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?"


def position_unit(affine: np.ndarray) -> str:
    """The unit that suits a grid: mm, or µm for micro-CT and microscopy."""
    return "µm" if voxel_sizes(affine).min() < _MICROSCOPIC * (1 - 1e-6) else "mm"


def position_numbers(affine: np.ndarray, voxel: Voxel) -> str:
    """A voxel's centre in RAS+, in the grid's `position_unit`, with enough decimals to tell it from its neighbours."""
    unit = _IN_MM[position_unit(affine)]
    decimals = max(1, math.ceil(-math.log10(voxel_sizes(affine).min() / unit / 4)))
    world = transform_points(affine, np.array(voxel)) / unit
    return ", ".join(f"{value:z.{decimals}f}" for value in world).replace("-", "−")


def length_text(millimetres: float) -> str:
    """A round length, as on a scale bar."""
    return f"{millimetres:g} mm" if millimetres >= 1 else f"{millimetres * 1000:g} µm"


def read_position(text: str, unit: str) -> Point:
    """The point in mm that three typed numbers stand for. They are in `unit`, unless they end in another."""
    words = re.findall(r"[mµμu]m$|[^\s,;()\[\]mµμu]+|[mµμu]", text.strip().lower().replace("−", "-"))
    factor = _IN_MM[words.pop() if words and words[-1] in _IN_MM else unit]
    if len(words) != 3 or not all(re.fullmatch(_NUMBER, word) for word in words):
        raise InputError(f"{text!r} is not a position.", f"Type x, y and z in {unit}, such as -24, 10.5, 30.")
    x, y, z = (float(word) * factor for word in words)
    return x, y, z
