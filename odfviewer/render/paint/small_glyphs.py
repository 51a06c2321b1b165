"""Glyphs of a few pixels, of which a whole slice has thousands: sixteen at a time, one in each lane of a vector.

Rays would miss their thin lobes. So a glyph is cut into polar cells smaller than a pixel, each with the colour that a
ray through it would meet (see `raycast`) and the share of it that lies within the outline, and a pixel is the sum of
its cells by area. The areas depend only on where in a pixel the glyph's centre lies. That is rounded to a quarter of a
pixel and glyphs are sorted by it, so all lanes do the same sums and none looks anything up.

A screen's light goes with about the square of a pixel's value, so a lobe that covers a quarter of a pixel would show
with a sixteenth of its light. Pixels take the root of their cover to make up for that.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from odfviewer.core.kernels import lane_products
from odfviewer.core.kernels.simd import (
    WIDTH,
    Cell,
    Memory,
    Value,
    clip,
    larger,
    loop,
    smaller,
    transposed,
    vector_kernel,
    when,
    where,
    wide,
)
from odfviewer.render.paint import squares

LARGEST_SIDE = 12  # pixels of a sprite, in which the glyph's centre lies within half a pixel of the middle
MOST_RINGS = 24
_PLACES = 4  # of the centre, along each side of a pixel
_STEP = 0.7  # pixels from one circle of cells to the next
_MOST_CIRCLES = 8  # of the largest sprite
_SAMPLES = 3 * _PLACES  # along each side of a pixel, to measure areas


class Areas(NamedTuple):
    """A sparse matrix from cells to pixels, for each place of the centre. Pixels go square by square."""

    starts: np.ndarray  # (places² · side² + 1,) into the other two
    cells: np.ndarray
    shares: np.ndarray  # of the pixel


def sprite_side(reach: float) -> int:
    """The side, in whole squares of pixels, of the sprite of a glyph that reaches this far."""
    return 4 * int(np.ceil((2 * reach + 1) / 4))


def circles_in(side: int) -> int:
    return int(np.ceil((side - 1) / 2 / _STEP))


@cache
def areas(side: int, rings: int) -> Areas:
    """Cell `column · circles + circle` is centred on its column's azimuth."""
    half, circles = (side - 1) * _SAMPLES // 2, circles_in(side)
    y, x = np.indices((2 * half, 2 * half)).reshape(2, -1)
    rho, phi = np.hypot(x - half + 0.5, y - half + 0.5), np.arctan2(y - half + 0.5, x - half + 0.5)
    cells = np.rint((phi / np.pi + 1) * rings).astype(int) % (2 * rings) * circles + (rho / _SAMPLES // _STEP).astype(
        int
    )
    x, y, cells, count = x[rho < half], y[rho < half], cells[rho < half], 2 * rings * circles
    shifts = np.arange(_PLACES)[:, None] * (_SAMPLES // _PLACES)
    columns, rows = (x + shifts) // _SAMPLES, (y + shifts) // _SAMPLES
    by_column, by_row = (columns // 4 * 16 + columns % 4) * count + cells, (rows // 4 * 4 * side + rows % 4 * 4) * count
    tallies = np.concatenate([np.bincount(a + b, minlength=side * side * count) for a in by_row for b in by_column])
    entries = np.flatnonzero(tallies)
    starts = np.searchsorted(entries, np.arange(_PLACES**2 * side * side + 1) * count)
    shares = tallies[entries] / _SAMPLES**2
    return Areas(starts.astype(np.int32), (entries % count).astype(np.int32), shares.astype(np.float32))


def in_groups(centres: np.ndarray, side: int) -> tuple[np.ndarray, np.ndarray]:
    """Order glyphs (G, 2) in groups of `WIDTH` with the same place in a pixel; -1 fills up a group.

    Returns that order, and (3, its length) int32: each sprite's left, its top, and its centre's place.
    """
    x, y = np.floor((centres.T - (side - 1) / 2) * _PLACES + 0.5).astype(np.int32)
    places = (y % _PLACES * _PLACES + x % _PLACES).astype(np.uint8)
    fillers = np.repeat(np.arange(_PLACES**2, dtype=np.uint8), -np.bincount(places, minlength=_PLACES**2) % WIDTH)
    order = np.argsort(np.concatenate([places, fillers]), kind="stable")
    order[order >= len(places)] = -1
    return order, np.array([x[order] // _PLACES, y[order] // _PLACES, places[order]], np.int32)


@vector_kernel(squares, lane_products)
def draw_groups(
    image: Memory,
    first_row: Value,
    last_row: Value,
    coefficients: Memory,
    blocks: Memory,
    symmetric: Value,
    corners: Memory,
    glyphs: Memory,
    widths: Memory,
    colours: Memory,
    starts: Memory,
    cells: Memory,
    shares: Memory,
    side: Value,
    circles: Value,
) -> None:
    """Draw G glyphs, ordered by `in_groups`, over some rows of `image` (H, W) uint32.

    `blocks` turns `coefficients` into amplitudes on the grid of `raycast`, without its first row. `corners` (4, G) is
    what `in_groups` gives and then each glyph's row of `coefficients`. `glyphs` (5, G) holds the offset and the gain
    that turn an amplitude into pixels, and a tint from 0 to 1. `widths` (rings,) is sin θ, and `colours`
    (2·rings, rings) is 0xRRGGBB at each column and row.
    """
    amplitudes = Memory.scratch(2 * MOST_RINGS**2 * WIDTH, float)
    band, count, rings = squares.Band(image, first_row, last_row), glyphs.shape[1], widths.shape[0]
    paint = Memory.scratch(4 * 2 * MOST_RINGS * _MOST_CIRCLES * WIDTH, float)
    sprites = Memory.scratch(LARGEST_SIDE**2 * WIDTH, int)
    for group in loop(0, count, WIDTH):
        offset, gain, *tint = (glyphs.run(row * count + group) for row in range(5))
        for node, values in lane_products.amplitudes(
            coefficients, corners.after(3 * count + group).__getitem__, blocks
        ):
            amplitudes[node * WIDTH] = values
        for column in loop(0, 2 * rings):
            reach = _reach(amplitudes, symmetric, column, widths, offset, gain * (1 / _STEP))
            _paint_column(paint.after(column, 4 * WIDTH * circles), reach, colours.after(column, rings), rings, circles)
        first = starts.after(corners[2 * count + group], side * side)
        for square in loop(0, side * side, WIDTH):
            for pixel in loop(square, square + WIDTH):
                sums = [Cell(wide(0.0)) for _ in range(4)]
                for entry in loop(first[pixel], first[pixel + 1]):
                    for channel, total in enumerate(sums):
                        total.value += paint.run((4 * cells[entry] + channel) * WIDTH) * shares[entry]
                *colour, cover = (total.value for total in sums)
                boost = (cover + 1e-6).inverse_root()
                red, green, blue = (channel * (part * boost) for channel, part in zip(colour, tint, strict=True))
                sprites[pixel * WIDTH] = squares.packed(red, green, blue, cover * boost)
            for number, pixels in enumerate(transposed([sprites.run((square + n) * WIDTH) for n in range(WIDTH)])):
                sprites[(square + number) * WIDTH] = pixels
        for lane in loop(0, WIDTH):
            left, top = corners[group + lane], corners[count + group + lane]
            for y in loop(0, side, 4):
                for x in loop(0, side, 4):
                    band.lay(left + x, top + y, sprites.run((y * side + 4 * x + lane) * WIDTH))


def _reach(amplitudes: Memory, symmetric: Value, column: Value, widths: Memory, offset: Value, gain: Value) -> Memory:
    """The running maximum of r·sin θ down a column, in circles."""
    rings = widths.shape[0]
    half, second = (rings - 1) * rings, column >= rings
    mirrored = second & symmetric  # the second half turn of a symmetric glyph is the first, upside down
    start = where(mirrored, half + column - 2 * rings, where(second, half + column - rings, column))
    step = where(mirrored, -rings, rings)
    reach, most = Memory.scratch(MOST_RINGS * WIDTH, float), Cell(wide(0.0))
    for row in loop(1, rings):
        amplitude = amplitudes.run((start + (row - 1) * step) * WIDTH)
        most.value = larger((amplitude - offset) * gain * widths[row], most.value)
        reach[row * WIDTH] = most.value
    return reach


def _paint_column(paint: Memory, reach: Memory, colours: Memory, rings: Value, circles: Value) -> None:
    """Premultiplied red, green and blue, and the cover, of each cell of a column."""
    edge = reach.run((rings - 1) * WIDTH)
    for circle in loop(0, circles):
        outer = clip(edge, circle, circle + 1)
        cover = (outer * outer - circle * circle) * (1.0 / (2 * circle + 1))
        colour = Cell(wide(0))
        with when((cover > 0).any()):
            rho = smaller((outer + circle) * 0.5, edge * 0.9)
            for row in loop(1, rings):
                back = rings - row
                colour.value = where(reach.run(back * WIDTH) >= rho, colours[back], colour.value)
        for channel, part in enumerate([*squares.unpacked(colour.value), wide(1.0)]):
            paint[(4 * circle + channel) * WIDTH] = part * cover
