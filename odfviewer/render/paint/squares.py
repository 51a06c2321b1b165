"""Laying squares of 4 x 4 pixels over an image of premultiplied 0xAARRGGBB, in vector kernels."""

from __future__ import annotations

from dataclasses import dataclass

from odfviewer.core.kernels.simd import WIDTH, Memory, Value, clip, lanes, larger, loop, smaller, when


def pixel_centres(left: Value, top: Value, x: Value, y: Value) -> tuple[Value, Value]:
    """Of the square whose first pixel is (`left`, `top`), as seen from (`x`, `y`)."""
    return lanes([n % 4 + 0.5 for n in range(WIDTH)]) + (left - x), lanes([n // 4 + 0.5 for n in range(WIDTH)]) + (
        top - y
    )


@dataclass
class Band:
    """The rows `first` up to `last` of `image` (H, W) uint32. No other is touched, as another thread may have it."""

    image: Memory
    first: Value
    last: Value

    def around(self, x: Value, y: Value, half_width: Value, half_height: Value) -> tuple[Value, Value, Value, Value]:
        """Left, top, right and bottom of the band's pixels that a box touches."""
        width = self.image.shape[1]
        return (
            clip(x - half_width, 0, width).truncated(),
            clip(y - half_height, self.first, self.last).truncated(),
            clip(x + half_width + 1, 0, width).truncated(),
            clip(y + half_height + 1, self.first, self.last).truncated(),
        )

    def lay(self, left: Value, top: Value, above: Value) -> None:
        """Lay `packed` pixels over the square whose first pixel is (`left`, `top`), as far as it is in the band."""
        width = self.image.shape[1]
        corner = self.image.after(top, width).after(left)
        whole = (left >= 0) & (left + 4 <= width) & (top >= self.first) & (top + 4 <= self.last)
        with when(whole):
            corner.set_square(width, _over(corner.square(width), above))
        with when(~whole):
            spare = Memory.scratch(WIDTH, int)
            spare[0] = above
            for row in loop(larger(self.first - top, 0), smaller(self.last - top, 4)):
                line = corner.after(row, width)
                for column in loop(larger(-left, 0), smaller(width - left, 4)):
                    line[column] = _over(line[column], spare[4 * row + column])


def packed(red: Value, green: Value, blue: Value, cover: Value) -> Value:
    """Pixels from a premultiplied colour, 0 to 255, and its `cover`, 0 to 1."""
    alpha = smaller(cover * 255 + 0.5, 255.0)
    pixels = alpha.truncated() << 24
    for channel, shift in ((red, 16), (green, 8), (blue, 0)):
        pixels |= smaller(channel + 0.5, alpha).truncated() << shift
    return pixels


def unpacked(pixels: Value) -> list[Value]:
    """Red, green and blue."""
    return [(pixels >> shift) & 255 for shift in (16, 8, 0)]


def _over(below: Value, above: Value) -> Value:
    left = 256 - (above >> 24)
    blue_red, green_alpha = ((((below >> shift) & 0x00FF00FF) * left >> 8) & 0x00FF00FF for shift in (0, 8))
    return above + (blue_red | (green_alpha << 8))
