"""One glyph in the colours of its lobes."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from odfviewer.core.basis import Basis
from odfviewer.render.paint.colors import lobe_colors
from odfviewer.render.paint.glyphs import Glyphs, draw_glyphs

_WHITE = np.full((1, 3), 255.0)


def colors_along(directions: np.ndarray, peaks: np.ndarray, lit: int | None = None) -> np.ndarray:
    """The colour (..., 3) of the nearest of `peaks` (P, 3) to `directions` (..., 3). With `lit`, the rest are grey."""
    numbers = np.argmax(np.abs(directions @ peaks.T), axis=-1) + 1 if len(peaks) else np.zeros(directions.shape[:-1])
    return lobe_colors(numbers * (numbers == lit) if lit else numbers)


@lru_cache(maxsize=4)
def _meridians(basis: Basis, view: bytes, rings: int) -> tuple[np.ndarray, np.ndarray, Any]:
    """World directions (2·rings, rings, 3), round the picture and then away from the viewer; their sines; the basis."""
    phi, theta = (np.indices((2 * rings, rings)) + 0.5) * np.pi / rings
    seen = np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], axis=-1)
    directions = seen @ np.frombuffer(view).reshape(3, 3)
    return directions, np.sin(theta), basis.matrix(directions.reshape(-1, 3))


def draw_lobed_glyph(
    image: np.ndarray,
    glyph: Glyphs,
    centre: np.ndarray,
    radius: float,
    view: np.ndarray,
    peaks: np.ndarray,
    lit: int | None = None,
) -> None:
    """Draw one glyph on a blank `image`, as `draw_glyphs` does, but coloured as by `colors_along`."""
    draw_glyphs(image, replace(glyph, colors=_WHITE, palette=None), centre[None], radius, view, True)
    rings = 32 if radius < 40 else 64 if radius < 150 else 160
    directions, sines, matrix = _meridians(glyph.basis, view.astype(np.float64).tobytes(), rings)
    heights = (np.asarray(glyph.coefficients @ matrix).reshape(sines.shape) - glyph.offsets[0]) * glyph.gains[0]
    # A pixel shows the first direction of its meridian, from the viewer, along which the surface is that far out.
    reach = np.maximum.accumulate(np.maximum(heights, 0) * sines, axis=1)
    ys, xs = np.nonzero(image)
    right, up = (xs + 0.5 - centre[0]) / radius, (centre[1] - ys - 0.5) / radius
    meridian = np.floor(np.arctan2(up, right) * rings / np.pi).astype(np.intp) % (2 * rings)
    step = float(reach.max()) + 1  # keeps the meridians apart in one sorted list
    wanted = np.minimum(np.hypot(right, up), reach[meridian, -1]) + step * meridian
    found = np.searchsorted((reach + step * np.arange(2 * rings)[:, None]).ravel(), wanted)
    pixels = image[ys, xs]
    light = (pixels & 0xFF)[:, None] / 255
    red, green, blue = (colors_along(directions.reshape(-1, 3)[found], peaks, lit) * light).astype(np.uint32).T
    image[ys, xs] = pixels & 0xFF000000 | red << 16 | green << 8 | blue
