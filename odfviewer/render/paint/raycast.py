"""The ray caster, which turns glyphs into lit pixels.

A glyph is the surface r(u)·u, seen in parallel projection. Measure θ from the line of sight and φ around it. The ray
through a pixel at distance ρ and azimuth φ from the glyph's centre stays in the half-plane φ, and its depth ρ·cot θ
falls as θ rises. So the pixel shows the first θ at which the reach r·sin θ gets to ρ: a search in a running maximum,
with no triangles and no depth buffer, at a cost that follows the pixels.

The grid has rows θ = row·π/rings and columns φ = column·π/rings - π. Its tables hold 16 bits a node, so that one
look-up gets two neighbours. Rays go in squares of 4 x 4 pixels, one in each lane of a vector, and each stage runs over
a queue of squares, so that the processor need not wait for one look-up before it starts the next.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import pi
from typing import Any

from odfviewer.core.kernels.simd import (
    WIDTH,
    Cell,
    Memory,
    Value,
    clip,
    dot,
    larger,
    loop,
    mix,
    smaller,
    vector_kernel,
    when,
    where,
    wide,
)
from odfviewer.render.paint import shading, squares

BY_DIRECTION, BY_AMPLITUDE, BY_GLYPH = range(3)
SIN, COS, COS_PHI, SIN_PHI, WIDENED_SIN = range(5)  # the rows of `angles`
MARGIN = 2 * WIDTH  # of a table's row, beyond its 2·rings columns
LARGEST_REACH = 65535

_NEGATIVE_GREY = 205.0
_QUEUE = 48  # vectors of rays; with the tables they stay in the first cache


@dataclass
class _Caster:
    """The arguments of `cast_glyphs`, in order, and its stages."""

    image: Memory  # (H, W) uint32
    first_row: Value
    last_row: Value
    amplitudes: Memory  # (G, rings²) for the first half turn of φ; (G, 2·rings²) for both, if glyphs are not symmetric
    glyphs: Memory  # (G, 7): centre x and y, the offset and gain that turn an amplitude into pixels, and a colour
    reach: Memory  # this and the next two are room for tables of (rings + 1, 2·rings + MARGIN), the first row zero
    light: Memory
    radii: Memory
    angles: Memory  # (5, 2·rings + MARGIN)
    view: Memory  # (3, 3): the world directions that point right, down and at the viewer
    rays: Memory  # (R, 2): where in a pixel its rays go, from its centre
    palette: Memory  # (256,) 0xRRGGBB, for BY_AMPLITUDE
    colouring: Value
    show_negative: Value
    smooth: Value  # whether to light the nodes and interpolate, and not each ray by the flat cell that it meets
    radius: Value  # in pixels, of the amplitude that takes the palette's last colour
    per_pixel: Value  # the tables' units of length
    smallness: Value  # from 0 to 1: how much of its shading a glyph gives up for brightness

    def run(self) -> None:
        self.rings, self.stride = self.reach.shape[0] - 1, self.reach.shape[1]
        self.per_radian = self.rings * (1 / pi)
        self.bisections = dot([where(self.rings > 2**power, 1, 0) for power in range(10)], [1] * 10)
        self.cos_phi, self.sin_phi, self.rho, self.across, self.cover = (
            Memory.scratch(_QUEUE * WIDTH, float) for _ in range(5)
        )
        self.node, self.near, self.far = (Memory.scratch(_QUEUE * WIDTH, int) for _ in range(3))
        band = squares.Band(self.image, self.first_row, self.last_row)
        for number in loop(0, self.glyphs.shape[0]):
            glyph = self.glyphs.after(number, self.glyphs.shape[1])
            width, height = self.fill_reach(self.amplitudes.after(number, self.amplitudes.shape[1]), glyph[2], glyph[3])
            left, top, right, bottom = band.around(glyph[0], glyph[1], width + 0.1, height + 0.1)
            with when((left < right) & (top < bottom) & (width + height > 0)):
                with when(self.smooth):
                    self.fill_light()
                self.cast(band, glyph, left, top, right, bottom)

    def cast(self, band: squares.Band, glyph: Memory, left: Value, top: Value, right: Value, bottom: Value) -> None:
        lefts, tops = Memory.scratch(_QUEUE, int), Memory.scratch(_QUEUE, int)
        x, y, rays = glyph[0], glyph[1], self.rays.shape[0]
        column, row = Cell(left), Cell(top)
        total, at_once = ((right - left + 3) >> 2) * ((bottom - top + 3) >> 2), _QUEUE // rays
        for start in loop(0, total, at_once):
            count = Cell(0)
            for _ in loop(start, smaller(start + at_once, total)):
                lefts[count.value], tops[count.value] = column.value, row.value
                touches = self.aim(*squares.pixel_centres(column.value, row.value, x, y), count.value * rays)
                count.value += where(touches, 1, 0)
                ends = column.value + 4 >= right
                column.value, row.value = where(ends, left, column.value + 4), row.value + where(ends, 4, 0)
            self.search(count.value * rays)
            for square in loop(0, count.value):
                band.lay(lefts[square], tops[square], self.shade_square(square * rays, glyph))

    def fill_reach(self, amplitudes: Memory, offset: Value, gain: Value) -> tuple[Value, Value]:
        """Fill the running maximum, and return half the glyph's width and height. The lowest bit marks r < 0."""
        rings, stride, limit = self.rings, self.stride, LARGEST_REACH // 2
        symmetric = self.amplitudes.shape[1].equals(rings * rings)
        gain, floor = gain * self.per_pixel * 0.5, where(self.show_negative, -limit, 0)
        shift, pole = -offset * gain, amplitudes[0]
        width, height = Cell(wide(0.0)), Cell(wide(0.0))
        for turn in loop(0, 2):
            source = amplitudes.after(rings * rings * turn)
            step = where(symmetric & (turn > 0), -rings, rings)  # the second half turn is the first, upside down
            for start in loop(0, rings, WIDTH):
                within = smaller(start, rings - WIDTH)
                column, most = within + rings * turn, Cell(wide(0))
                for row in loop(1, rings):
                    signed = clip(source.run(row * step + within) * gain + shift, floor, limit)
                    here = (abs(signed) * self.angles[WIDENED_SIN * stride + row]).truncated() << 1
                    most.value = larger(most.value, where(signed < 0, here | 1, here))
                    self.reach[row * stride + column] = most.value
                    with when(self.smooth):
                        self.radii[row * stride + column + 1] = abs(signed)
                self.reach[rings * stride + column] = most.value
                for end in (0, rings * stride):  # the far pole is never seen, so the near one may stand for it
                    self.radii[end + column + 1] = wide(abs(clip(pole * gain + shift, floor, limit)))
                for extent, table in ((width, COS_PHI), (height, SIN_PHI)):
                    extent.value = larger(extent.value, most.value * abs(self.angles.run(table * stride + column)))
        for row in loop(0, (rings + 1) * stride, stride):
            self.reach[row + 2 * rings] = self.reach[row]
        scale = 1.01 / self.per_pixel
        return width.value.fold(larger) * scale, height.value.fold(larger) * scale

    def fill_light(self) -> None:
        """Light every node: the diffuse part in the low byte, and the specular part in the high one."""
        rings, stride, radii = self.rings, self.stride, self.radii
        for row in loop(0, (rings + 1) * stride, stride):
            radii[row], radii[row + 2 * rings + 1] = radii[row + 2 * rings], radii[row + 1]
        half_step = self.per_radian * 0.5
        for row in loop(1, rings):
            sin, cos = self.angles[SIN * stride + row], self.angles[COS * stride + row]
            for column in loop(0, 2 * rings, WIDTH):
                at = row * stride + column + 1
                r = radii.run(at)
                along = (radii.run(at + stride) - radii.run(at - stride)) * half_step
                around = (radii.run(at - 1) - radii.run(at + 1)) * (half_step / sin)
                azimuth = (self.angles.run(table * stride + column) for table in (COS_PHI, SIN_PHI))
                diffuse, shine = shading.light_on(r * sin - along * cos, around, r * cos + along * sin, *azimuth)
                self.light[at - 1] = (diffuse * 255 + 0.5).truncated() | ((shine * 255 + 0.5).truncated() << 8)
        for row in loop(stride, rings * stride, stride):
            self.light[row + 2 * rings] = self.light[row]
        beside = [self.light[stride + (rings >> 1) * quarter] for quarter in range(4)]
        low, high = (dot([(light >> shift) & 255 for light in beside], [1] * 4) >> 2 for shift in (0, 8))
        for column in loop(0, 2 * rings + 1, WIDTH):  # the pole has no azimuth, so it takes its neighbours' mean
            self.light[column] = wide(low | (high << 8))

    def aim(self, xs: Value, ys: Value, first: Value) -> Value:
        """Queue a square's rays from place `first` on, and return whether any touches the outline."""
        rays = self.rays.shape[0]
        sharpness = (rays * 1.0).sqrt() / self.per_pixel
        outline = self.reach.after(self.rings, self.stride)
        touched = Cell(wide(0.0))
        for ray in loop(0, rays):
            x, y, at = xs + self.rays[2 * ray], ys + self.rays[2 * ray + 1], (first + ray) * WIDTH
            squared = x * x + y * y + 1e-8
            inverse = squared.inverse_root()
            cos_phi, sin_phi, rho = x * inverse, y * inverse, squared * inverse * self.per_pixel
            column = clip((_azimuth(cos_phi, sin_phi) + pi) * self.per_radian, 0.0, 2 * self.rings - 0.001)
            node = column.truncated()
            pair = outline.gather(node)
            edge, rise = _between(pair, column - node), _rise(pair) * self.per_radian
            outer = larger(rho, edge)
            inside = (edge - rho) * outer * (outer * outer + rise * rise).inverse_root()  # at right angles to the edge
            cover = clip(inside * sharpness + 0.5, 0.0, 1.0)
            self.cos_phi[at], self.sin_phi[at], self.rho[at] = cos_phi, sin_phi, smaller(rho, edge * 0.999)
            self.node[at], self.across[at], self.cover[at] = node, column - node, cover * (1.0 / rays)
            self.near[at], self.far[at] = wide(0), pair
            touched.value += cover
        return (touched.value > 0).any()

    def search(self, count: Value) -> None:
        """Bisect for the cell in which each ray meets the surface, keeping the reach on its near and far side."""
        remaining = Cell(self.rings)
        for _ in loop(0, self.bisections):
            half = remaining.value >> 1
            remaining.value -= half
            for at in loop(0, count * WIDTH, WIDTH):
                node = self.node.run(at)
                probe = node + half * self.stride
                pair = self.reach.gather(probe)
                short = _between(pair, self.across.run(at)) < self.rho.run(at)
                self.node[at] = where(short, probe, node)
                self.near[at] = where(short, pair, self.near.run(at))
                self.far[at] = where(short, self.far.run(at), pair)

    def shade_square(self, first: Value, glyph: Memory) -> Value:
        sums = [Cell(wide(0.0)) for _ in range(4)]
        for ray in loop(first, first + self.rays.shape[0]):
            cover = self.cover.run(ray * WIDTH)
            for total, part in zip(sums, [*self.shade(ray * WIDTH, glyph), wide(1.0)], strict=True):
                total.value += cover * part
        boost = mix(1.0, (sums[3].value + 1e-6).inverse_root(), self.smallness)  # see `small_glyphs`
        return squares.packed(*(total.value * boost for total in sums))

    def shade(self, at: Value, glyph: Memory) -> list[Value]:
        rho, across, node = self.rho.run(at), self.across.run(at), self.node.run(at)
        cos_phi, sin_phi, pairs = self.cos_phi.run(at), self.sin_phi.run(at), (self.near.run(at), self.far.run(at))
        near, far = (_between(pair, across) for pair in pairs)
        down = clip((rho - near) / (far - near + 1e-3), 0.0, 1.0)
        row = ((node + 0.5) * (1.0 / self.stride)).truncated()
        sin, cos = _sine_and_cosine((row + down) * (1 / self.per_radian))

        diffuse, shine = Cell(wide(0.0)), Cell(wide(0.0))
        with when(self.smooth):
            corners = self.light.gather(node), self.light.gather(node + self.stride)
            for cell, shift in ((diffuse, 0), (shine, 8)):
                upper, lower = (_between((pair >> shift) & 0x00FF00FF, across) for pair in corners)
                cell.value = mix(upper, lower, down) * (1 / 255)
        with when(~self.smooth):
            along = (far - near) * self.per_radian * sin
            around = mix(_rise(pairs[0]), _rise(pairs[1]), down) * -self.per_radian
            diffuse.value, shine.value = shading.light_on(rho - along * cos, around, along * sin, cos_phi, sin_phi)

        colour = [Cell(wide(glyph[4 + channel])) for channel in range(3)]

        def take(channels: list[Value]) -> None:
            for cell, channel in zip(colour, channels, strict=True):
                cell.value = channel

        with when(self.colouring.equals(BY_DIRECTION)):
            seen = sin * cos_phi, sin * sin_phi, cos
            take(shading.direction_color([dot(seen, [self.view[3 * n + k] for n in range(3)]) for k in range(3)]))
        with when(self.colouring.equals(BY_AMPLITUDE)):
            share = rho / (sin * (self.per_pixel * self.radius) + 1e-6)
            take(squares.unpacked(self.palette.gather(clip(share * 255, 0.0, 255.0).truncated())))
        with when(self.show_negative):
            negative = (where(across < 0.5, pairs[1], pairs[1] >> 16) & 1) > 0
            take([where(negative, _NEGATIVE_GREY, cell.value) for cell in colour])

        highlight = shine.value * (shading.SHINE * (1 - self.smallness))
        ambient = mix(shading.AMBIENT, shading.FLAT_AMBIENT, self.smallness)
        brightness = mix(ambient, 1.0, diffuse.value) * (1 - highlight)
        return [cell.value * brightness + highlight * 255 for cell in colour]


def _rise(pair: Value) -> Value:
    return (pair >> 16) - (pair & 0xFFFF)


def _between(pair: Value, share: Value) -> Value:
    return (pair & 0xFFFF) + share * _rise(pair)


def _azimuth(cos: Value, sin: Value) -> Value:
    """From -π to π, good to 5e-4."""
    t = smaller(abs(cos), abs(sin))
    angle = t * (1.000974 + t * t * (0.150512 + t * t * 0.135647))
    angle = where(abs(sin) > abs(cos), pi / 2 - angle, angle)
    angle = where(cos < 0, pi - angle, angle)
    return where(sin < 0, -angle, angle)


def _sine_and_cosine(angle: Value) -> tuple[Value, Value]:
    """From 0 to π, good to 1e-4. The sine is also good in proportion near its zeros."""
    arch, off = angle * (pi - angle), pi / 2 - angle
    sin = arch * (1 / pi + arch * (0.032251 + arch * 0.001214))
    return sin, off * (0.99970 + off * off * (-0.16567 + off * off * 0.007514))


@vector_kernel(shading, squares)
def cast_glyphs(*arguments: Any) -> None:
    """Draw glyphs over some rows of an image. `_Caster` lists the arguments; `rings` is at least `WIDTH`."""
    _Caster(*arguments).run()
