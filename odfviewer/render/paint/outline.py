"""A dark edge round whatever has been drawn on a transparent image."""

from __future__ import annotations

import math
import sys

import numpy as np

_ALPHA = 3 if sys.byteorder == "little" else 0


def add_outline(pixels: np.ndarray, width: float) -> None:
    """Lay black under `pixels` (H, W) of premultiplied ARGB, reaching `width` pixels beyond what they show."""
    alpha = pixels[..., None].view(np.uint8)[..., _ALPHA]
    cover = np.ascontiguousarray(alpha)
    for step in range(math.ceil(width)):
        share = min(width - step, 1)  # a part of a pixel is a paler pixel
        source = cover.copy() if share == 1 else (cover * np.uint16(256 * share) >> 8).astype(np.uint8)
        for own, other in ((cover, source), (cover.T, source.T)):
            np.maximum(own[1:], other[:-1], out=own[1:])
            np.maximum(own[:-1], other[1:], out=own[:-1])
    alpha[:] = cover
