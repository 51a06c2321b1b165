"""The compiled loop that draws sticks and dots."""

from __future__ import annotations

from odfviewer.core.kernels.simd import Memory, Value, clip, loop, vector_kernel, when
from odfviewer.render.paint import squares


@vector_kernel(squares)
def cast_sticks(
    image: Memory, first_row: Value, last_row: Value, sticks: Memory, thickness: Value, shading: Value
) -> None:
    """Draw round-ended, lit sticks over some rows of `image` (H, W) uint32.

    `sticks` (S, 7) float32 holds centre x and y, half the length in x and y, and a colour.
    """
    band, outer = squares.Band(image, first_row, last_row), thickness + 0.5
    for number in loop(0, sticks.shape[0]):
        cx, cy, hx, hy, *colour = (sticks[7 * number + n] for n in range(7))
        left, top, right, bottom = band.around(cx, cy, abs(hx) + outer, abs(hy) + outer)
        inverse = 1 / (hx * hx + hy * hy + 1e-9)
        for row in loop(top, bottom, 4):
            for column in loop(left, right, 4):
                x, y = squares.pixel_centres(column, row, cx, cy)
                along = clip((x * hx + y * hy) * inverse, -1.0, 1.0)
                x, y = x - along * hx, y - along * hy
                squared = x * x + y * y
                with when((squared < outer * outer).any()):
                    cover = clip(outer - squared.sqrt(), 0.0, 1.0)
                    light = cover * (1 - squared * (shading / (outer * outer)))
                    red, green, blue = (channel * light for channel in colour)
                    band.lay(column, row, squares.packed(red, green, blue, cover))
