"""Rasterising lines with smooth edges."""

from __future__ import annotations

import math

import numpy as np

from odfviewer.core.parallel import kernel


@kernel(fastmath=True)
def draw_lines(pixels: np.ndarray, ends: np.ndarray, colors: np.ndarray, matrix: np.ndarray, radius: float) -> None:
    """Lay lines with `ends` (N, 2, 2) and RGB `colors` (N, 3) over premultiplied BGRA `pixels` (H, W, 4).

    `matrix` (6,) takes the ends to pixels: the steps for x and for y, and the origin.
    """
    height, width, reach = pixels.shape[0], pixels.shape[1], radius + 0.5
    for line in range(len(ends)):
        x0 = matrix[0] * ends[line, 0, 0] + matrix[2] * ends[line, 0, 1] + matrix[4] - 0.5
        y0 = matrix[1] * ends[line, 0, 0] + matrix[3] * ends[line, 0, 1] + matrix[5] - 0.5
        dx = matrix[0] * ends[line, 1, 0] + matrix[2] * ends[line, 1, 1] + matrix[4] - 0.5 - x0
        dy = matrix[1] * ends[line, 1, 0] + matrix[3] * ends[line, 1, 1] + matrix[5] - 0.5 - y0
        inverse = 1 / max(dx * dx + dy * dy, 1e-12)
        top, bottom = max(min(y0, y0 + dy) - reach, 0.0), min(max(y0, y0 + dy) + reach, height - 1.0)
        for y in range(math.ceil(top), math.floor(bottom) + 1):
            first, last = 0.0, 1.0  # the part of the line that is within reach of this row
            if abs(dy) > 1e-6:
                first = min(max((y - reach - y0) / dy, 0.0), 1.0)
                last = min(max((y + reach - y0) / dy, 0.0), 1.0)
            left = max(x0 + min(first * dx, last * dx) - reach, 0.0)
            right = min(x0 + max(first * dx, last * dx) + reach, width - 1.0)
            for x in range(math.ceil(left), math.floor(right) + 1):
                along = min(max(((x - x0) * dx + (y - y0) * dy) * inverse, 0.0), 1.0)
                cover = min(reach - math.sqrt((x - x0 - along * dx) ** 2 + (y - y0 - along * dy) ** 2), 1.0)
                if cover > 0:
                    for channel in range(4):
                        new = colors[line, 2 - channel] if channel < 3 else 255.0
                        pixels[y, x, channel] = int(new * cover + pixels[y, x, channel] * (1 - cover) + 0.5)
